"""The levels of one term together: their curves, and the ratio of two."""

from typing import Any

import pandas as pd

from .._api.fit import Fit
from .._support.errors import InputError
from .._support.levels import Level
from . import _parts as parts
from . import _reading as read
from ._arguments import require_effect
from ._description import BY_ROW, INK, PURPLE, Axis, Description, Layer
from ._figure import Figure, draw
from ._origin import Origin

_MOST_LEVELS = 24


def levels(fit: Fit, term: str, *, into: Figure | None = None) -> Figure:
    """A term's effect in each event type, dose or covariate level (the first 24).

    Args:
        fit: The fit to draw.
        term: An exposure's name, "age", "season" or "calendar".
        into: A figure of the same kind of term, to redraw in place.

    Returns:
        A Bokeh figure, with a line and a 95% pointwise band for each level. Among several,
        a band that runs off the axes is not shaded, and has dotted limits.

    Example:
        >>> import sccs_workbench as sccs
        >>> model = sccs.Model(sccs.Exposure("mmr", smooth=(0, 50), by="type"))
        >>> fit = model.fit(sccs.example("convulsion-types").cases())
        >>> sccs.plots.levels(fit, "mmr").title.text
        'Effect of mmr by type (synthetic data)'
    """
    return draw(describe_levels(fit, term), into)


def describe_levels(fit: Fit, term: str) -> Description:
    require_effect(fit, term)
    shown = fit.levels(term)[:_MOST_LEVELS]
    lines = [_line(fit, term, level) for level in shown]
    estimates = [line.ri for line in lines]
    reach = parts.ceiling(estimates, [line.upper for line in lines])
    # A shaded band that runs off the axes would hide the others, so it gets only its two limits.
    is_wide = [len(lines) > 1 and bool((line.upper > reach).any()) for line in lines]
    narrow = [line.upper for line, wide in zip(lines, is_wide, strict=True) if not wide]
    top = parts.ceiling(estimates, narrow) if narrow else reach
    colours = [parts.nth_colour(n) for n in range(len(lines))]
    bands: dict[str, list[Any]] = {"xs": [], "ys": [], "colour": colours}
    limits: dict[str, list[Any]] = {"xs": [], "ys": [], "colour": colours}
    for line, wide in zip(lines, is_wide, strict=True):
        if wide:
            ribbon = parts.ribbon([], [], [], top)
            xs, ys = [line.x, line.x], [line.lower, parts.capped(line.upper, top)]
        else:
            ribbon = parts.ribbon(line.x, line.lower, line.upper, top)
            xs, ys = [], []
        bands["xs"] += ribbon["xs"]
        bands["ys"] += ribbon["ys"]
        limits["xs"].append(parts.joined(xs))
        limits["ys"].append(parts.joined(ys))
    curves = {
        "xs": [line.x.to_numpy(float) for line in lines],
        "ys": [line.ri.to_numpy(float) for line in lines],
        "colour": colours,
        "name": ["all" if level is None else str(level) for level in shown],
    }
    layers = [
        Layer("bands", "patches", bands, BY_ROW, opacity=0.13, most_rows=_MOST_LEVELS),
        Layer("limits", "multi_line", limits, BY_ROW, dash="dotted", most_rows=_MOST_LEVELS),
        Layer(
            "curves",
            "multi_line",
            curves,
            BY_ROW,
            width=2.5,
            most_rows=_MOST_LEVELS,
            legend_column="name",
        ),
    ]
    title, by = f"Effect of {Origin.of(fit).name(term)}", read.by_names(fit, term)
    if by:
        title += f" by {' and '.join(by)}"
    scale, x = read.scale_of(fit, term), pd.concat([line.x for line in lines])
    return Description(
        parts.titled(title, fit.cases),
        parts.time_axis(scale.clock, scale.x_label, x.min(), x.max(), scale.per),
        Axis(scale.y_label, 0, top),
        layers,
        no_effect=None if scale.is_share else "y",
    )


def _line(fit: Fit, term: str, level: Level) -> pd.DataFrame:
    """A level's curve or, if it has none, its steps: `x`, `ri`, `lower` and `upper`."""
    table = read.line_of(fit, term, level)
    if not table.empty:
        return table.rename(columns={"t": "x"})
    steps = read.steps_of(fit, term, level)
    return pd.DataFrame(parts.stairs(steps.x0, steps.x1, **steps[["ri", "lower", "upper"]]))


def ratio(
    fit: Fit, term: str, level: Level, versus: Level, *, into: Figure | None = None
) -> Figure:
    """One level's curve divided by another's, with both bands.

    Args:
        fit: The fit to draw.
        term: The name of a term with a curve and `by`.
        level: The level in the numerator.
        versus: The level in the denominator.
        into: A figure of the same kind of term, to redraw in place.

    Returns:
        A Bokeh figure of `Fit.ratio`.
    """
    return draw(describe_ratio(fit, term, level, versus), into)


def describe_ratio(fit: Fit, term: str, level: Level, versus: Level) -> Description:
    require_effect(fit, term, level, versus)
    table = fit.ratio(term, level, versus)
    if "t" not in table:
        raise InputError(f"{term!r} has no curve. The ratios of its steps are in Fit.ratio.")
    scale = read.scale_of(fit, term)
    table = read.on_axis(table, scale.clock)
    top = parts.ceiling([table.ri, 1.2], [table.band_upper])
    simultaneous = parts.ribbon(table.t, table.band_lower, table.band_upper, top)
    pointwise = parts.ribbon(table.t, table.lower, table.upper, top)
    layers = [
        Layer("simultaneous", "patches", simultaneous, PURPLE, opacity=0.15),
        Layer("pointwise", "patches", pointwise, PURPLE, opacity=0.3),
        Layer("curve", "line", {"x": table.t, "y": table.ri}, INK, width=2.5),
    ]
    return Description(
        parts.titled(f"{level} against {versus}", fit.cases),
        parts.time_axis(scale.clock, scale.x_label, table.t.min(), table.t.max(), scale.per),
        Axis("Ratio of relative incidences", 0, top),
        layers,
        {"curve": "Ratio", "pointwise": "95% pointwise", "simultaneous": "95% simultaneous"},
        no_effect="y",
    )
