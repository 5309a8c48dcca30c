"""Observed against expected counts: those of a check, and the early ends of observation."""

import numpy as np
import pandas as pd

from .._data.cases.cases import Cases
from .._support.arrays import Floats
from .._terms.clock import NUMBERS
from . import parts
from .description import GREY, INK, SKY, Axis, Description, Layer
from .parts import TimeScale

_LABELS = {
    "exposure": ("Events around {}", "Time since exposure ({})", "Events"),
    "observation": ("Observation left after the event", "Time left ({})", "Events"),
    "trend": ("Events by {} period", "", "Events"),  # its clock names the axis
    "recurrences": (
        "Gaps between recurrences",
        "Time between two events of a case ({})",
        "Pairs",
    ),
}


def describe_check(
    counts: pd.DataFrame, cases: Cases, check: str, term: str | None, shown_name: str | None
) -> Description:
    """`term` is the name of the term or clock that the check is of, and `shown_name` its label."""
    title, x_label, y_label = _LABELS[check]
    if check == "trend" and term:
        time = TimeScale.along(term, cases)
    else:
        time = TimeScale(NUMBERS, x_label.format(cases.unit))
    left, right = (time.positions(counts[edge] + cases.day / 2) for edge in ("after", "until"))
    x = time.axis(left.min(), right.max())
    return _bars(title.format(shown_name), counts, cases, left, right, x, y_label, "Expected")


def describe_survival(counts: pd.DataFrame, cases: Cases, mixture: str) -> Description:
    """The bins double in length, and are drawn equally wide."""
    left = np.arange(len(counts), dtype=float)
    ticks = {
        float(n): f"{edge:,.0f}" if edge >= 1 else f"{edge:.2g}"
        for n, edge in enumerate([0, *counts.until])
    }
    label = f"Time from event to end of observation ({cases.unit})"
    x = Axis(label, 0, len(counts), ticks=ticks, grid=False)
    title = "Early ends of observation"
    return _bars(title, counts, cases, left, left + 1, x, "Cases", f"Fitted: {mixture}")


def _bars(
    title: str,
    counts: pd.DataFrame,
    cases: Cases,
    left: Floats,
    right: Floats,
    x: Axis,
    y_label: str,
    expected_label: str,
) -> Description:
    hidden = counts.observed.isna().to_numpy()
    shown = counts.observed[~hidden]
    top = parts.ceiling([shown, counts.expected])
    bars = {
        "left": left[~hidden],
        "right": right[~hidden],
        "bottom": np.zeros(len(shown)),
        "top": shown,
    }
    crosses = {"x": (left[hidden] + right[hidden]) / 2, "y": np.full(hidden.sum(), 0.03 * top)}
    layers = [
        Layer("observed", "quad", bars, SKY, outline="white"),
        Layer("masked", "scatter", crosses, GREY, marker="x", size=6),
        Layer("expected", "line", parts.stairs(left, right, y=counts.expected), INK, width=2),
    ]
    return Description(
        title,
        x,
        Axis(y_label, 0, top),
        layers,
        {"observed": "Observed", "expected": expected_label, "masked": "Small count, masked"},
        height=260,
        is_synthetic=cases.synthetic,
    )
