"""A term's effect against its clock: in one level, in all its levels, or as the ratio of two."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._estimation.core.frame import Block
from .._results.effects import CurveEffect
from .._results.estimands.steps import Step
from .._results.results import Results
from .._support.arrays import Floats
from .._support.errors import refusal
from .._support.estimates import CONFIDENCE
from .._support.levels import GivenLevel, Level, shown_level
from .._support.threads import one_thread
from .._tables.table import Row, Table, is_masked
from .._terms.windows import Range
from . import parts
from .description import (
    BLUE,
    BY_ROW,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE_BLUE,
    PURPLE,
    RED,
    Axis,
    Description,
    Layer,
)
from .parts import TimeScale

Truth: TypeAlias = Callable[[Floats], Floats]
# Not DataFrames, whose columns are slow to look up: a slider draws a curve at every move.
Columns: TypeAlias = dict[str, Floats]

LAYERS = ("raised", "simultaneous", "probability", "knots")  # those that can be left out

_MOST_LEVELS = 24
_ONE_ROW = 4  # entries of a legend
_ESTIMATE = ("ri", "lower", "upper")
_NO_CURVE: Columns = {name: np.empty(0) for name in ("x", *_ESTIMATE)}
_NO_STEPS: Columns = {name: np.empty(0) for name in ("x0", "x1", *_ESTIMATE)}
_NO_LINE: Columns = {"x": np.empty(0), "y": np.empty(0)}
_LEAST_TOP = 1.2  # keeps the line of no effect inside the axes
_BAND_ROOM, _LEAST_BAND_ROOM = 1.5, 2.5  # times a curve's peak; and as a relative incidence
_STRIP = (-0.24, -0.08)  # its bottom and top, as shares of the height above 0
_LEGEND = {
    "curve": "Estimate",
    "pointwise": "95% pointwise",
    "simultaneous": "95% simultaneous",
    "raised": "Raised risk",
    "probability": "Probability raised",
    "steps": "Steps, 95% CI",
    "crude": "Crude windows",
    "pinned": "Other fit",
    "truth": "Truth",
    "repeats": "Other samples",
    "knots": "Knots",
}
_CREDIBLE = {"pointwise": "95% credible, pointwise", "simultaneous": "95% credible, all at once"}
_LAGGED_LEGEND = {
    "curve": "Penalised",
    "refit": "Refit",
    "pointwise": "95% pointwise",
    "simultaneous": "95% simultaneous",
    "raised": "Raised risk",
    "pinned": "Other fit",
    "truth": "Truth",
}


@dataclass(frozen=True)
class _Scale:
    """What a term's effect is drawn against, and what its values mean."""

    time: TimeScale
    y_label: str
    is_share: bool = False  # of a total, so that 1 does not mean no effect
    is_cumulative: bool = False

    @classmethod
    def of(cls, results: Results, term: str) -> "_Scale":
        block = results.frame.find_any(term)
        if () in block.component.steps:
            raise refusal(
                "no axis of time",
                "The effect of {name!r} has no axis of time.",
                "Draw it with plots.forest.",
                key="term",
                name=term,
            )
        time = TimeScale.of(block.term, results.cases)
        if not block.term.is_baseline:
            return cls(time, "Relative incidence")
        if block.form == "cumulative":
            return cls(time, "Cumulative share of rate", is_share=True, is_cumulative=True)
        if block.component.identity:
            return cls(time, "Relative rate (area 1)", is_share=True)
        reference = "average" if block.is_curve else "reference"
        return cls(time, f"Relative to the {reference}")

    def is_like(self, other: "_Scale") -> bool:
        """Days since exposure are not days since its end, and a share is not a ratio."""
        return (
            self.time.label == other.time.label
            and self.is_share == other.is_share
            and self.is_cumulative == other.is_cumulative
        )


@dataclass(frozen=True)
class _Backdrop:
    """What is drawn with an estimate, to judge it by."""

    crude: Columns  # another fit's steps
    pinned: Columns  # another fit's estimate, as one line
    truth: Truth | None = None
    repeats: Sequence[pd.DataFrame] = ()
    pinned_label: str = _LEGEND["pinned"]

    def true_line(self, x: Floats) -> Columns:
        return _NO_LINE if self.truth is None else {"x": x, "y": self.truth(x)}


@one_thread
def describe_curve(
    results: Results,
    term: str,
    level: GivenLevel = None,
    *,
    band: str | None = None,
    steps: Results | None = None,
    compare: Results | None = None,
    compare_label: str = _LEGEND["pinned"],
    layers: Collection[str] = LAYERS,
    truth: Truth | None = None,
    repeats: Sequence[pd.DataFrame] = (),
) -> Description:
    """A curve with its bands, steps with their intervals, or both. See `plots.curve`."""
    block, scale = results.effect(term, level).block, _Scale.of(results, term)
    backdrop = _Backdrop(
        _steps(steps, term, block.level, scale.time) if steps else _NO_STEPS,
        _pinned(compare, term, block.level, band, scale) if compare else _NO_LINE,
        truth,
        repeats,
        compare_label,
    )
    curve = _curve(results, term, block.level, scale.time, band, layers)
    if block.form == "lags":
        return _lagged_figure(results, block, curve, backdrop, layers)
    fitted_steps = _steps(results, term, block.level, scale.time)
    return _curve_figure(results, block, scale, curve, fitted_steps, backdrop, layers)


@one_thread
def describe_tabled_curve(
    results: Results, term: str, level: Level, tables: Mapping[str, Table]
) -> Description | None:
    """As `describe_curve`, with every estimate from "curves", "effects" and "steps" of `tables`.

    None if the mask withholds the curve, or any step of a term that has no curve.
    """
    block, scale = results.effect(term, level).block, _Scale.of(results, term)

    def rows_of(name: str) -> list[Row]:
        return [row for row in tables[name].rows if row["term"] == term] if name in tables else []

    curve = _NO_CURVE
    if block.form != "steps":
        points = [row for row in rows_of("curves") if row["level"] == block.level]
        if not points or is_masked(points[0]["cumulative" if scale.is_cumulative else "ri"]):
            return None
        curve = _on_axis(_tabled_columns(points, block), scale.time)
    backdrop = _Backdrop(_NO_STEPS, _NO_LINE)
    if block.form == "lags":
        return _lagged_figure(results, block, curve, backdrop, LAYERS)

    step_rows = rows_of("steps" if block.term.is_baseline else "effects")
    shown = [row for row in step_rows if row["window"] and not is_masked(row["ri"])]
    steps = _steps_on_axis(results, term, block.level)
    rows = [next((row for row in shown if _is_of_step(row, step)), None) for step in steps]
    if None in rows and block.form == "steps":
        return None
    placed = _NO_STEPS
    if None not in rows:
        estimates = [[parts.number(row, name) for name in _ESTIMATE] for row in rows if row]
        drawn = [
            replace(step, window=row.extent) if row and row.extent else step
            for step, row in zip(steps, rows, strict=True)
        ]
        placed = _placed(drawn, estimates, scale.time, results.cases.day)
    is_masked_export = any(table.is_rounded for table in tables.values())
    layers = [name for name in LAYERS if name != "knots" or not is_masked_export]
    return _curve_figure(results, block, scale, curve, placed, backdrop, layers)


def _is_of_step(row: Row, step: Step) -> bool:
    """A mask may have left one end of an outer group open."""
    first, last = step.window
    spellings = [(first, last)]
    if step.block.term.is_baseline:
        spellings += [("-inf", last), (first, "inf")]
    return row["level"] == step.block.level and row["window"] in spellings


def _tabled_columns(points: Sequence[Row], block: Block) -> dict[str, Any]:
    """The table has the columns of all kinds of curve. These are the block's."""
    names = list(_ESTIMATE)
    if block.form == "cumulative":
        names = ["cumulative"]
    elif block.form == "lags":
        names += ["refit", "band_lower", "band_upper"]
    elif not block.term.is_baseline:
        names += ["band_lower", "band_upper"]
        if not is_masked(points[0]["probability_raised"]):
            names.append("probability_raised")
    columns = {name: np.array([parts.number(row, name) for row in points]) for name in names}
    return {"t": pd.Index([row["t"] for row in points]), **columns}


def _curve_figure(
    results: Results,
    block: Block,
    scale: _Scale,
    curve: Columns,
    steps: Columns,
    backdrop: _Backdrop,
    wanted: Collection[str],
) -> Description:
    """Every estimate is from `curve` and `steps`. `results` gives the raised days, and the knots,
    which tell the whole range of a curve that a mask has cut."""
    x, crude, pinned = curve["x"], backdrop.crude, backdrop.pinned
    true = backdrop.true_line(x)
    least_top = 0 if scale.is_share else _LEAST_TOP
    estimates = [curve["ri"], steps["ri"], crude["ri"], true["y"], pinned["y"], least_top]
    # A band flares where events are few. It may then leave the axes, which belong to the curve.
    room = max(_BAND_ROOM * parts.largest(*estimates), 0 if scale.is_share else _LEAST_BAND_ROOM)
    band = np.minimum(curve.get("band_upper", curve["upper"]), room)
    top = parts.ceiling(estimates, [band, steps["upper"]])

    simultaneous, raised = {}, []
    if "raised" in wanted and block.is_curve and not block.term.is_baseline and len(x):
        raised = _within(results.effects[block].signal().raised, x)
    if "band_lower" in curve:
        simultaneous = parts.ribbon(x, curve["band_lower"], curve["band_upper"], top)
    pointwise = parts.ribbon(x, curve["lower"], curve["upper"], top)
    bars = {
        "left": crude["x0"],
        "right": crude["x1"],
        "bottom": np.zeros(len(crude["ri"])),
        "top": crude["ri"],
    }
    upper = parts.capped(steps["upper"], top)
    intervals = {"left": steps["x0"], "right": steps["x1"], "bottom": steps["lower"], "top": upper}
    treads = {"x0": steps["x0"], "x1": steps["x1"], "y0": steps["ri"], "y1": steps["ri"]}
    cloud = {
        "xs": [parts.joined([scale.time.positions(other.t) for other in backdrop.repeats])],
        "ys": [parts.joined([other.ri for other in backdrop.repeats])],
    }
    estimate = {"x": x, "y": curve["ri"], "lower": curve["lower"], "upper": curve["upper"]}
    if scale.time.per != 1:
        estimate["years"] = x / scale.time.per
    knots: Floats = np.empty(0)
    is_credible = block in results.estimate.averaged
    if block.is_curve and "knots" in wanted and not is_credible:  # which makes no use of them
        knots = results.curve(block.name, block.level).curve.knot_times
    colour = GREEN if block.term.is_baseline else BLUE
    layers = [
        raised_layer(raised, results.cases.day),
        _probability_layer(curve, top),
        # Opaque, since blue over the orange of the raised days would turn grey.
        Layer("simultaneous", "patches", simultaneous, PALE_BLUE),
        Layer("crude", "quad", bars, GREY, opacity=0.22, outline="white"),
        Layer("pointwise", "patches", pointwise, colour, opacity=0.25),
        Layer("intervals", "quad", intervals, colour, opacity=0.2),
        Layer("steps", "segment", treads, colour, width=3),
        Layer("repeats", "multi_line", cloud, GREY, opacity=0.45),
        *_rival_layers(pinned, true),
        Layer("curve", "line", estimate, colour, width=2.5, hover=_hover(scale.time, is_credible)),
        parts.knots_layer(scale.time.positions(knots), 0, top),
    ]
    # The raised days are not counted, so that the frame stays put as they come and go.
    entries = sum(layer.name in _LEGEND and not layer.is_empty for layer in layers[1:])
    return Description(
        block.term.heading(block.level),
        scale.time.axis(*_with_margins(np.concatenate([x, steps["x0"], steps["x1"], pinned["x"]]))),
        _y_axis(scale, top, "probability_raised" in curve),
        layers,
        _LEGEND | (_CREDIBLE if is_credible else {}) | {"pinned": backdrop.pinned_label},
        no_effect=None if scale.is_share else "y",
        legend_rows=2 if entries > _ONE_ROW else 1,
        is_synthetic=results.cases.synthetic,
    )


def _lagged_figure(
    results: Results, block: Block, curve: Columns, backdrop: _Backdrop, wanted: Collection[str]
) -> Description:
    lags, pinned, true = curve["x"], backdrop.pinned, backdrop.true_line(curve["x"])
    follows_edges = results.ranking.follows_edges  # or else its limits are around the refit
    centre = curve["ri" if follows_edges else "refit"]
    estimates = [curve["ri"], centre, true["y"], pinned["y"], _LEAST_TOP]
    top = parts.ceiling(estimates, [curve["upper"]])
    heights = {name: values for name, values in curve.items() if name != "x"}
    days = parts.stairs(lags - 0.5, lags + 0.5, **heights)
    x = days["x"]
    refit = _NO_LINE if follows_edges else {"x": x, "y": days["refit"]}
    reach = np.concatenate([x, pinned["x"]])
    pointwise = parts.ribbon(x, days["lower"], days["upper"], top)
    simultaneous, raised = {}, []
    if "simultaneous" in wanted:
        simultaneous = parts.ribbon(x, days["band_lower"], days["band_upper"], top)
    if "raised" in wanted:
        raised = _within(results.ranking.verdict(block, CONFIDENCE)["raised"], lags)
    layers = [
        raised_layer(raised, day=1),
        Layer("simultaneous", "patches", simultaneous, PALE_BLUE),
        Layer("pointwise", "patches", pointwise, GREY, opacity=0.25),
        Layer("refit", "line", refit, GREY, width=1.5),
        *_rival_layers(pinned, true),
        Layer("curve", "line", {"x": x, "y": days["ri"]}, BLUE, width=2.5),
    ]
    legend = _LAGGED_LEGEND | (_CREDIBLE | {"curve": "Estimate"} if follows_edges else {})
    return Description(
        f"Risk after {block.title}",
        Axis(parts.since_exposure(results.cases), reach.min(), reach.max()),
        Axis("Relative incidence", 0, top),
        layers,
        legend | {"pinned": backdrop.pinned_label},
        no_effect="y",
        is_synthetic=results.cases.synthetic,
    )


def _within(runs: Sequence[tuple[float, float]], x: Floats) -> list[tuple[float, float]]:
    """As much of some runs of days as a curve is drawn on."""
    cut = [(max(first, x[0]), min(last, x[-1])) for first, last in runs]
    return [(first, last) for first, last in cut if first <= last]


def raised_layer(runs: ArrayLike, day: float) -> Layer:
    """Shading behind runs of days, each given as its first and last."""
    first, last = np.reshape(runs, (-1, 2)).T
    edges = {"x0": first - day / 2, "x1": last + day / 2}
    return Layer("raised", "vstrip", edges, ORANGE, opacity=0.2)


def _rival_layers(pinned: Columns, true: Columns) -> list[Layer]:
    return [
        Layer("pinned", "line", pinned, RED, width=2, dash="dashed"),
        Layer("truth", "line", true, INK, width=2, dash="dotted"),
    ]


def _y_axis(scale: _Scale, top: float, has_strip: bool) -> Axis:
    top = 1 if scale.is_cumulative else top
    power = 10 ** np.floor(np.log10(top / 2))
    step = next(size * power for size in (0.5, 1, 2, 5) if top <= 7 * size * power)
    ticks = {float(value): f"{value:g}" for value in np.arange(0, 1.001 * top, step)}
    if not has_strip:
        return Axis(scale.y_label, 0, top, ticks=ticks)
    bottom, strip_top = (share * top for share in _STRIP)
    return Axis(scale.y_label, bottom, top, ticks={bottom: "0%", strip_top: "100%", **ticks})


def _probability_layer(curve: Columns, top: float) -> Layer:
    """Each day's probability of a raised risk, as a strip under the curve's own axis."""
    data = {}
    if "probability_raised" in curve:
        t, probability = curve["x"], curve["probability_raised"]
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


def _with_margins(x: Floats) -> tuple[float, float]:
    if not len(x):
        return np.nan, np.nan
    margin = 0.01 * np.ptp(x)
    return x.min() - margin, x.max() + margin


def _hover(time: TimeScale, is_credible: bool) -> dict[str, str]:
    when = {"Date": "@x{%F}"} if time.clock.is_dates else {"Time": "@x{0.[00]}"}
    if time.per != 1:
        when = {"Age": "@years{0.0} years"}
    limits = "95% credible limits" if is_credible else "95% CI"
    return {**when, "Estimate": "@y{%.3g}", limits: "@lower{%.3g} to @upper{%.3g}"}


@one_thread
def describe_levels(results: Results, term: str) -> Description:
    block, scale = results.frame.find_any(term), _Scale.of(results, term)
    levels = block.component.levels[:_MOST_LEVELS]
    lines = [_line(results, term, level, scale.time) for level in levels]
    estimates = [line["ri"] for line in lines]
    reach = parts.ceiling(estimates, [line["upper"] for line in lines])
    # A shaded band that runs off the axes would hide the others, so it gets only its two limits.
    is_wide = [len(lines) > 1 and bool((line["upper"] > reach).any()) for line in lines]
    narrow = [line["upper"] for line, wide in zip(lines, is_wide, strict=True) if not wide]
    top = parts.ceiling(estimates, narrow) if narrow else reach
    colours = [parts.nth_colour(n) for n in range(len(lines))]
    bands: dict[str, list[Any]] = {"xs": [], "ys": [], "colour": colours}
    limits: dict[str, list[Any]] = {"xs": [], "ys": [], "colour": colours}
    for line, wide in zip(lines, is_wide, strict=True):
        if wide:
            ribbon = parts.ribbon([], [], [], top)
            xs, ys = [line["x"], line["x"]], [line["lower"], parts.capped(line["upper"], top)]
        else:
            ribbon = parts.ribbon(line["x"], line["lower"], line["upper"], top)
            xs, ys = [], []
        bands["xs"] += ribbon["xs"]
        bands["ys"] += ribbon["ys"]
        limits["xs"].append(parts.joined(xs))
        limits["ys"].append(parts.joined(ys))
    curves = {
        "xs": [line["x"] for line in lines],
        "ys": estimates,
        "colour": colours,
        "name": ["all" if level is None else str(shown_level(level)) for level in levels],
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
    title = f"Effect of {block.term.shown_name}"
    if block.term.splits:
        title += f" by {' and '.join(block.term.splits)}"
    if len(levels) < len(block.component.levels):
        title += f", first {len(levels)} of {len(block.component.levels)} levels"
    x = np.concatenate([line["x"] for line in lines])
    return Description(
        title,
        scale.time.axis(x.min(initial=np.inf), x.max(initial=-np.inf)),
        Axis(scale.y_label, 0, top),
        layers,
        no_effect=None if scale.is_share else "y",
        is_synthetic=results.cases.synthetic,
    )


def describe_ratio(
    results: Results, term: str, level: GivenLevel, versus: GivenLevel, ratio: pd.DataFrame
) -> Description:
    """`ratio` is that of two curves, as `Fit.ratio` gives it."""
    time = _Scale.of(results, term).time
    above, below = (results.frame.find(term, given)[-1].level for given in (level, versus))
    x, top = time.positions(ratio.t), parts.ceiling([ratio.ri, _LEAST_TOP], [ratio.band_upper])
    simultaneous = parts.ribbon(x, ratio.band_lower, ratio.band_upper, top)
    pointwise = parts.ribbon(x, ratio.lower, ratio.upper, top)
    layers = [
        Layer("simultaneous", "patches", simultaneous, PURPLE, opacity=0.15),
        Layer("pointwise", "patches", pointwise, PURPLE, opacity=0.3),
        Layer("curve", "line", {"x": x, "y": ratio.ri}, INK, width=2.5),
    ]
    return Description(
        f"{shown_level(above)} against {shown_level(below)}",
        time.axis(x.min(), x.max()),
        Axis("Ratio of relative incidences", 0, top),
        layers,
        {"curve": "Ratio", "pointwise": "95% pointwise", "simultaneous": "95% simultaneous"},
        no_effect="y",
        is_synthetic=results.cases.synthetic,
    )


def _blocks(results: Results, term: str, level: Level) -> list[Block]:
    """Beside a curve that counts from the end of episodes, windows have no place on the axis."""
    blocks = [b for b in results.frame.blocks if b.name == term and b.level in (level, None)]
    return [block for block in blocks if block.component.from_end] or blocks


def _curve(
    results: Results,
    term: str,
    level: Level,
    time: TimeScale,
    band: str | None = None,
    layers: Collection[str] = (),
) -> Columns:
    """The columns of `Fit.curve` that the layers need, with its times as positions `x`. Empty
    without a curve."""
    for block in _blocks(results, term, level):
        effect = results.effects[block]
        if isinstance(effect, CurveEffect):
            columns = effect.columns(band, simultaneous="simultaneous" in layers)
            if "probability" in layers and not block.term.is_baseline:
                columns["probability_raised"] = effect.probability_raised()
            return _on_axis(columns, time)
        if block.form != "steps":
            table = effect.table(band)
            return _on_axis({name: column.to_numpy() for name, column in table.items()}, time)
    return _NO_CURVE


def _on_axis(columns: Mapping[str, Any], time: TimeScale) -> Columns:
    x = time.positions(columns["t"])
    if "cumulative" in columns:
        unknown = np.full(len(x), np.nan)
        return {"x": x, "ri": columns["cumulative"], "lower": unknown, "upper": unknown}
    return {"x": x} | {name: values for name, values in columns.items() if name != "t"}


def _steps(results: Results, term: str, level: Level, time: TimeScale) -> Columns:
    steps = _steps_on_axis(results, term, level)
    return _placed(steps, [step.ratios for step in steps], time, results.cases.day)


def _steps_on_axis(results: Results, term: str, level: Level) -> list[Step]:
    effects = [results.effects[block] for block in _blocks(results, term, level)]
    return [step for effect in effects for step in effect.steps() if step.window]


def _placed(
    steps: Sequence[Step], estimates: Sequence[Sequence[float]], time: TimeScale, day: float
) -> Columns:
    """Each step's edges on the axis, `x0` and `x1`, with its estimate and limits."""
    rows = [
        (*extent, *estimate)
        for step, estimate in zip(steps, estimates, strict=True)
        for extent in time.clock.extents(_closed(step))
    ]
    first, last, ri, lower, upper = np.array(sorted(rows), dtype=float).reshape(-1, 5).T
    edges = {"x0": time.positions(first - day / 2), "x1": time.positions(last + day / 2)}
    return edges | {"ri": _finite(ri), "lower": lower, "upper": upper}


def _closed(step: Step) -> Range:
    """A window that runs on to an end is drawn as far as anyone is observed in it."""
    first, last = step.window
    if isinstance(first, str) or not isinstance(last, str):
        return step.window
    block, stretches = step.block, step.block.component.stretches
    state = block.state * block.component.width + step.column - block.columns.start
    in_window = stretches.take(stretches.state == state)
    return first, float((in_window.hi - in_window.origin).max(initial=first))


def _finite(values: Floats) -> Floats:
    return np.where(np.isposinf(values), np.nan, values)


def _line(
    results: Results, term: str, level: Level, time: TimeScale, band: str | None = None
) -> Columns:
    """A level's curve or, if it has none, its steps, as one line with its limits."""
    curve = _curve(results, term, level, time, band)
    if len(curve["x"]):
        return curve
    steps = _steps(results, term, level, time)
    left, right = steps["x0"], steps["x1"]
    # The days between two windows have no estimate, so no line may cross them.
    gaps = np.flatnonzero(left[1:] > right[:-1]) + 1
    heights = {name: np.insert(steps[name], gaps, np.nan) for name in _ESTIMATE}
    return parts.stairs(
        np.insert(left, gaps, right[gaps - 1]), np.insert(right, gaps, left[gaps]), **heights
    )


def _pinned(other: Results, term: str, level: Level, band: str | None, scale: _Scale) -> Columns:
    """Another fit's estimate of the same term, if it has one on the same axes."""
    line = _line(other, term, level, scale.time, band)
    if not len(line["x"]) or not scale.is_like(_Scale.of(other, term)):
        return _NO_LINE
    return {"x": line["x"], "y": _finite(line["ri"])}
