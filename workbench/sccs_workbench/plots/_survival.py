"""The fit of the mixture behind the correction for event-dependent observation."""

import numpy as np

from .._api.fit import Fit
from .._results.masking import hidden_counts
from .._results.survival import early_ends, end_counts
from .._support.errors import require_kind
from . import _parts as parts
from ._description import GREY, INK, SKY, Axis, Description, Layer
from ._figure import Figure, draw


def survival(fit: Fit, *, mask_below: int = 0, into: Figure | None = None) -> Figure:
    """Early ends of observation by time since the event, against those of the chosen mixture.

    Each bar spans twice the time of the one before, but for the first two.

    Args:
        fit: A fit with the correction for event-dependent observation.
        mask_below: Counts from 1 to just under this are left out of the figure and of its data.
            Totals can still give them away, so release the figures of `export.report` instead.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with the data sources "observed" and "expected".
    """
    return draw(describe_survival(fit, mask_below), into)


def describe_survival(fit: Fit, mask_below: int) -> Description:
    require_kind("fit", fit, Fit)
    frame = fit.results.frame
    counts = end_counts(frame)
    left = np.arange(len(counts), dtype=float)
    hidden = hidden_counts(counts.observed, mask_below)
    shown = counts.observed[~hidden]
    top = parts.ceiling([shown, counts.expected])
    bars = {
        "left": left[~hidden],
        "right": left[~hidden] + 1,
        "bottom": np.zeros(len(shown)),
        "top": shown,
    }
    crosses = {"x": left[hidden] + 0.5, "y": np.full(hidden.sum(), 0.03 * top)}
    layers = [
        Layer("observed", "quad", bars, SKY, outline="white"),
        Layer("masked", "scatter", crosses, GREY, marker="x", size=6),
        Layer("expected", "line", parts.stairs(left, left + 1, y=counts.expected), INK, width=2),
    ]
    edges = [0, *counts.until]
    ticks = {
        float(n): f"{edge:,.0f}" if edge >= 1 else f"{edge:.2g}" for n, edge in enumerate(edges)
    }
    label = f"Time from event to end of observation ({fit.cases.unit})"
    return Description(
        parts.titled("Early ends of observation", fit.cases),
        Axis(label, 0, len(counts), ticks=ticks, grid=False),
        Axis("Cases", 0, top),
        layers,
        {
            "observed": "Observed",
            "expected": f"Fitted: {early_ends(frame).best.form.name}",
            "masked": "Small count, masked",
        },
        height=280,
    )
