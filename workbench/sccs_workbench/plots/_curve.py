"""One term's effect against its clock: a curve with bands, steps with intervals, or both."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._api.fit import Fit
from .._data.cases.cases import Cases
from .._support.arrays import Floats
from .._support.errors import InputError, require_kind, require_text
from .._support.levels import Level
from . import _parts as parts
from . import _reading as read
from ._arguments import require_effect, require_numbers, require_table
from ._description import BLUE, GREEN, GREY, ORANGE, PALE_BLUE, RED, Axis, Description, Layer
from ._figure import Figure, draw

Truth = Callable[[Floats], ArrayLike]
_LEAST_TOP = 1.2  # keeps the line of no effect inside the axes
_STRIP = (-0.24, -0.08)  # its bottom and top, as shares of the height above 0
_LEGEND = {
    "curve": "Estimate",
    "pointwise": "95% pointwise",
    "simultaneous": "95% simultaneous",
    "raised": "Raised",
    "probability": "Probability raised",
    "steps": "Steps, 95% CI",
    "crude": "Crude steps",
    "pinned": "Other fit",
    "truth": "Truth",
    "repeats": "Other samples",
    "knots": "Knots",
}
_LAGGED_LEGEND = {
    "curve": "Penalised",
    "refit": "Refit",
    "pointwise": "95% pointwise",
    "simultaneous": "95% simultaneous",
    "raised": "Raised",
    "pinned": "Other fit",
    "truth": "Truth",
}


def curve(
    fit: Fit,
    term: str,
    level: Level = None,
    *,
    band: str | None = None,
    steps: Fit | None = None,
    compare: Fit | None = None,
    truth: Truth | None = None,
    repeats: Sequence[pd.DataFrame] = (),
    into: Figure | None = None,
) -> Figure:
    """A term's curve with its bands and knots, its steps with their intervals, or both.

    Windows that start from an episode's end have no place on this axis; `forest` shows them.
    A lagged exposure is drawn with its refit, and takes no `band`, `steps` or `repeats`.

    Args:
        fit: The fit to draw.
        term: An exposure's name, "age", "season" or "calendar".
        level: The dose, event type or covariate level, if the term has `by`.
        band: As in `Fit.curve`.
        steps: A fit whose windows of this exposure are drawn behind the curve.
        compare: A fit whose estimate of the same term is drawn as a dashed line, if it is on the
            same axes. They grow to hold it.
        truth: The true curve of a simulation, as a function of an array of times.
        repeats: Results of `Fit.curve` in other samples, drawn as a cloud.
        into: A figure of the same kind of term, to redraw in place.

    Returns:
        A Bokeh figure. The estimate is in its data source named "curve", or "steps".

    Example:
        >>> import sccs_workbench as sccs
        >>> fit = sccs.example("convulsions").fit()
        >>> figure = sccs.plots.curve(fit, "mmr")
        >>> figure.title.text
        'Risk after mmr (synthetic data)'
        >>> sccs.plots.curve(fit, "mmr", compare=fit, into=figure) is figure
        True
    """
    description = describe_curve(
        fit, term, level, band=band, steps=steps, compare=compare, truth=truth, repeats=repeats
    )
    return draw(description, into)


def describe_curve(
    fit: Fit,
    term: str,
    level: Level = None,
    *,
    band: str | None = None,
    steps: Fit | None = None,
    compare: Fit | None = None,
    truth: Truth | None = None,
    repeats: Sequence[pd.DataFrame] = (),
) -> Description:
    require_effect(fit, term, level)
    require_kind("steps", steps, Fit, optional=True)
    require_kind("compare", compare, Fit, optional=True)
    if band is not None:
        require_text("band", band)
    if not np.iterable(repeats):
        raise InputError("repeats must be a list of tables such as Fit.curve gives.")
    repeats = list(repeats)
    for other in repeats:
        require_table("Each of repeats", other, ["t", "ri"], "Fit.curve")
    if truth is not None and not callable(truth):
        raise InputError("truth must be a function that takes an array of times.")
    lagged = read.lagged_effect(fit, term, level)
    if lagged is not None:
        pinned = _pinned(compare, term, level, None, read.scale_of(fit, term))
        return _describe_lagged(lagged, truth, pinned, fit.cases)
    scale, effect = read.scale_of(fit, term), read.effect_of(fit, term, level)
    line = _arrays(read.line_of(fit, term, effect.level, band))
    own, crude = (_arrays(read.steps_of(each, term, effect.level)) for each in (fit, steps))
    true = _true_values(truth, line["t"])
    pinned = _pinned(compare, term, effect.level, band, scale)
    top = parts.ceiling(
        [
            line["ri"],
            own["ri"],
            crude["ri"],
            true,
            pinned["y"],
            0 if scale.is_share else _LEAST_TOP,
        ],
        [line.get("band_upper", line["upper"]), own["upper"]],
    )

    simultaneous, raised = {}, []
    if "band_lower" in line:
        simultaneous = parts.ribbon(line["t"], line["band_lower"], line["band_upper"], top)
        raised = list(fit.signal(term, effect.level).raised)
    pointwise = parts.ribbon(line["t"], line["lower"], line["upper"], top)
    bars = {
        "left": crude["x0"],
        "right": crude["x1"],
        "bottom": np.zeros(len(crude["ri"])),
        "top": crude["ri"],
    }
    upper = parts.capped(own["upper"], top)
    intervals = {"left": own["x0"], "right": own["x1"], "bottom": own["lower"], "top": upper}
    treads = {"x0": own["x0"], "x1": own["x1"], "y0": own["ri"], "y1": own["ri"]}
    cloud = {
        "xs": [parts.joined([other.t for other in repeats])],
        "ys": [parts.joined([other.ri for other in repeats])],
    }
    estimate = {"x": line["t"], "y": line["ri"], "lower": line["lower"], "upper": line["upper"]}
    if scale.per != 1:
        estimate["years"] = line["t"] / scale.per
    colour = BLUE if scale.is_exposure else GREEN
    layers = [
        parts.raised_layer(raised, fit.cases.day),
        _probability_layer(line, top),
        # Opaque, since blue over the orange of the raised days would turn grey.
        Layer("simultaneous", "patches", simultaneous, PALE_BLUE),
        Layer("crude", "quad", bars, GREY, opacity=0.22, outline="white"),
        Layer("pointwise", "patches", pointwise, colour, opacity=0.25),
        Layer("intervals", "quad", intervals, colour, opacity=0.2),
        Layer("steps", "segment", treads, colour, width=3),
        Layer("repeats", "multi_line", cloud, GREY, opacity=0.45),
        Layer("pinned", "line", pinned, RED, width=2, dash="dashed"),
        parts.truth_layer(line["t"], true),
        Layer("curve", "line", estimate, colour, width=2.5, hover=_hover(scale)),
        parts.knots_layer(effect.knots * parts.day_length(scale.clock), 0, top),
    ]
    title = effect.heading
    start, end = _with_margins(np.concatenate([line["t"], own["x0"], own["x1"], pinned["x"]]))
    return Description(
        parts.titled(title, fit.cases),
        parts.time_axis(scale.clock, scale.x_label, start, end, scale.per),
        _y_axis(scale, top, "probability_raised" in line),
        layers,
        _LEGEND,
        no_effect=None if scale.is_share else "y",
        legend_rows=2 if simultaneous else 1,
    )


def _arrays(table: pd.DataFrame) -> dict[str, Floats]:
    """A table's columns are slow to look up, and a slider draws this at every move."""
    return dict(zip(table.columns, table.to_numpy(float).T, strict=True))


def _y_axis(scale: read.TermScale, top: float, has_strip: bool) -> Axis:
    top = 1 if scale.is_cumulative else top
    power = 10 ** np.floor(np.log10(top / 2))
    step = next(size * power for size in (0.5, 1, 2, 5) if top <= 7 * size * power)
    ticks = {float(value): f"{value:g}" for value in np.arange(0, 1.001 * top, step)}
    if not has_strip:
        return Axis(scale.y_label, 0, top, ticks=ticks)
    bottom, strip_top = (share * top for share in _STRIP)
    return Axis(scale.y_label, bottom, top, ticks={bottom: "0%", strip_top: "100%", **ticks})


def _probability_layer(line: dict[str, Floats], top: float) -> Layer:
    """Each day's probability of a raised risk, as a strip under the curve's own axis."""
    data = {}
    if "probability_raised" in line:
        t, probability = line["t"], line["probability_raised"]
        middles = (t[:-1] + t[1:]) / 2
        left, right = (
            np.append(2 * t[0] - middles[0], middles),
            np.append(middles, 2 * t[-1] - middles[-1]),
        )
        bottom, strip_top = (share * top for share in _STRIP)
        heights = bottom + (strip_top - bottom) * np.nan_to_num(probability)
        data = {"left": left, "right": right, "bottom": np.full(len(t), bottom), "top": heights}
        data["probability"] = probability
    hover = {"Probability raised": "@probability{0%}"}
    return Layer("probability", "quad", data, ORANGE, opacity=0.75, hover=hover)


def _describe_lagged(
    effect: read.LaggedEffect, truth: Truth | None, pinned: dict[str, Floats], cases: Cases
) -> Description:
    table = effect.table
    true = _true_values(truth, table.t.to_numpy(float))
    top = parts.ceiling([table.ri, table.refit, true, pinned["y"], _LEAST_TOP], [table.upper])
    days = parts.stairs(table.t - 0.5, table.t + 0.5, **table.drop(columns="t"))
    x = days["x"]
    reach = np.concatenate([x, pinned["x"]])
    band = parts.ribbon(x, days["lower"], days["upper"], top)
    simultaneous = parts.ribbon(x, days["band_lower"], days["band_upper"], top)
    layers = [
        parts.raised_layer(effect.raised, day=1),
        Layer("simultaneous", "patches", simultaneous, PALE_BLUE),
        Layer("pointwise", "patches", band, GREY, opacity=0.25),
        Layer("refit", "line", {"x": x, "y": days["refit"]}, GREY, width=1.5),
        Layer("pinned", "line", pinned, RED, width=2, dash="dashed"),
        parts.truth_layer(table.t, true),
        Layer("curve", "line", {"x": x, "y": days["ri"]}, BLUE, width=2.5),
    ]
    return Description(
        parts.titled(f"Risk after {effect.title}", cases),
        Axis(parts.since_exposure(cases), reach.min(), reach.max()),
        Axis("Relative incidence", 0, top),
        layers,
        _LAGGED_LEGEND,
        no_effect="y",
    )


def _true_values(truth: Truth | None, times: Floats) -> Floats:
    if truth is None:
        return np.empty(0)
    values = require_numbers("What truth returns", truth(times.copy()))
    if values.shape not in ((), (1,), (len(times),)):
        raise InputError("truth must return one number for each time that it is given.")
    return np.broadcast_to(values, len(times))


def _pinned(
    fit: Fit | None, term: str, level: Level, band: str | None, scale: read.TermScale
) -> dict[str, Floats]:
    """Another fit's curve or, if it has none, its steps, as one line."""
    nothing: dict[str, Floats] = {"x": np.empty(0), "y": np.empty(0)}
    if fit is None:
        return nothing
    line, steps = read.line_of(fit, term, level, band), read.steps_of(fit, term, level)
    if (line.empty and steps.empty) or not _is_alike(fit, term, scale):
        return nothing
    if line.empty:
        return parts.stairs(steps.x0, steps.x1, y=steps.ri)
    return {"x": line.t.to_numpy(float), "y": line.ri.replace(np.inf, np.nan).to_numpy(float)}


def _is_alike(fit: Fit, term: str, scale: read.TermScale) -> bool:
    """Days since exposure are not days since its end, and a share is not a ratio."""
    own = read.scale_of(fit, term)
    measured = [(each.x_label, each.is_share, each.is_cumulative) for each in (own, scale)]
    return measured[0] == measured[1]


def _with_margins(x: Floats) -> tuple[float, float]:
    if not len(x):
        return np.nan, np.nan
    margin = 0.01 * np.ptp(x)
    return x.min() - margin, x.max() + margin


def _hover(scale: read.TermScale) -> dict[str, str]:
    when = {"Date": "@x{%F}"} if scale.clock.is_dates else {"Time": "@x{0.[00]}"}
    if scale.per != 1:
        when = {"Age": "@years{0.0} years"}
    return {**when, "Estimate": "@y{%.3g}", "95% CI": "@lower{%.3g} to @upper{%.3g}"}
