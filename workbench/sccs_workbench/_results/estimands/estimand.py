"""One number read off a fit: the effect of a term, in one level, on some days."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.arrays import Floats
from ..._support.errors import InputError, refusal
from ..._support.estimates import CONFIDENCE, normal_quantile
from ..._support.formatting import days_phrase, describe, listing, plain
from ..._support.levels import Level
from ..._support.notices import Key
from ..._terms.runs import Piece, no_run, run_of
from ..._terms.windows import Range, Window, day_range
from ..curves.curve import Curve
from .average import curve_nodes, observed_spans, outside_the_curve, spans_note
from .joint import Total, empty_run, infer
from .ranking import Ranking
from .reach import observed_readings, step_stretches, window_reach
from .steps import Step, wald_steps

NOT_SELECTED = "not selected by the penalties"


@dataclass(frozen=True, eq=False)
class Estimand:
    """What cannot be estimated is NaN."""

    block: Block  # the last that it draws on
    window: tuple[Any, ...] | None  # None where the term has no days
    ri: float
    lower: float
    upper: float
    se: float  # of the logarithm
    p_value: float  # two-sided, for a ratio of 1, by the method of the interval
    interval: str  # "wald", "profile", "mixture", "bootstrap", "reference" or "none"
    note: str = ""  # the days that it is really of, or why it has no interval
    step: Step | None = None  # if it is just one
    pooling: str = ""  # how several windows or days were combined, as a clause
    total: Total | None = field(default=None, repr=False)  # None for lags

    @property
    def log_ri(self) -> float:
        with np.errstate(divide="ignore"):
            return float(np.log(self.ri))


def primary_estimand(
    estimate: Estimate, name: str, level: Level, confidence: float = CONFIDENCE
) -> Estimand | None:
    """None for a term without `primary`."""
    primary = estimate.frame.term(name).primary
    return None if primary is None else estimand(estimate, name, level, primary, confidence)


def estimand(
    estimate: Estimate, name: str, level: Level, days: Any = None, confidence: float = CONFIDENCE
) -> Estimand:
    """`days` is a step, a run of windows, or days of a curve or of lags. By default it is the
    primary window, or else the term's only effect."""
    normal_quantile(confidence)
    blocks = estimate.frame.find(name, level)
    term, cases = blocks[-1].term, estimate.frame.cases
    if days is None:
        days = term.primary or _only_days(blocks[-1])
    if term.timing is None:
        return _untimed(estimate, blocks[-1], days, confidence)
    window = Window.parse(days, name)
    if window.is_fixed:
        day_range(window, name, cases.day)
    pieces = run_of(term.timing, window, cases.day)
    if pieces is None:
        raise no_run(Key("days", of=name), term.timing, window)
    if pieces[0][0] == term.timing.lags:
        return _of_lags(estimate, blocks[-1], window, confidence)
    if window in term.timing.windows:
        steps = next(block for block in blocks if block.form == "steps")
        return _of_step(estimate, steps, term.timing.windows.index(window), confidence)
    return _of_run(estimate, blocks, window, pieces, confidence)


def _only_days(block: Block) -> Range | None:
    timing = block.term.timing
    if timing is None:
        return None
    ranges = [item for item in (*timing.ranges, timing.lags) if item]
    ranges = [item for item in ranges if item not in timing.before] or ranges
    if len(ranges) > 1:
        raise _which_days(block, ranges)
    return ranges[0]


def _which_days(block: Block, ranges: Sequence[Range]) -> InputError:
    return refusal(
        "which days",
        "{name!r} has several effects.",
        "Set {key} to one of {choices}.",
        key="days",
        name=block.name,
        choices=listing([str(list(days)) for days in ranges], 20),
    )


def _untimed(estimate: Estimate, block: Block, days: Any, confidence: float) -> Estimand:
    if block.form == "steps":
        return _of_step(estimate, block, _step_number(estimate, block, days), confidence)
    if not (block.is_curve and block.term.has_average):
        raise refusal(
            "no one effect",
            "{name!r} has no one effect to quote.",
            "Fit it with {key}.",
            key=f"{block.name}.cuts",
            name=block.name,
        )
    knots = block.component.basis.breaks
    whole = Window((plain(knots[0]), plain(knots[-1])))
    if days is None and block.term.is_baseline:
        raise refusal(
            "which days of the curve",
            "{name!r} is a curve.",
            "Set {key} to a range within {whole}.",
            key="days",
            name=block.name,
            whole=whole.text,
        )
    window = whole if days is None else Window.parse(days, block.name)
    day_range(window, block.name, estimate.frame.cases.day)
    if window.first.days < knots[0] or window.last.days > knots[-1]:
        raise outside_the_curve(block, whole, estimate.frame.cases.unit)
    return _of_run(estimate, [block], window, [(whole, window)], confidence)


def _step_number(estimate: Estimate, block: Block, days: Any) -> int:
    steps = block.component.steps
    if steps == ((),):
        if days is not None:
            raise refusal(
                "no days",
                "{name!r} has one effect, on no set days.",
                "Leave out {key}.",
                key="days",
                name=block.name,
            )
        return 0
    if isinstance(days, list | tuple) and len(days) == 2:
        for number, step in enumerate(steps):
            if tuple(days) == tuple(step) or list(map(str, days)) == list(map(str, step)):
                return number
    elif days is not None and not isinstance(days, list | tuple):
        holding = block.term.step_at(days, block.component, estimate.frame.cases)
        if holding is not None:
            return holding
    raise _which_days(block, steps)


def _of_step(estimate: Estimate, block: Block, number: int, confidence: float) -> Estimand:
    step = wald_steps(estimate, block, confidence)[number]
    total = Total(estimate)
    total.add_step(step, 1.0)
    ri, lower, upper = step.ratios
    window = tuple(step.window) or None
    numbers = ri, lower, upper, step.se, step.p_value
    return Estimand(block, window, *numbers, step.interval, step.note, step, total=total)


def _of_lags(estimate: Estimate, block: Block, window: Window, confidence: float) -> Estimand:
    ranking = Ranking.of(estimate)
    mean = ranking.average(block, window, confidence)
    is_dropped = np.isfinite(mean.ri) and not ranking.pieces(block)
    return Estimand(
        block,
        tuple(window),
        *(np.nan if is_dropped else mean.ri, mean.lower, mean.upper, np.nan, np.nan),
        interval="none" if np.isnan(mean.lower) else "bootstrap",
        note=NOT_SELECTED if is_dropped else "",
        pooling="the mean of the refit over those " + estimate.frame.cases.unit,
    )


def _of_run(
    estimate: Estimate, blocks: list[Block], window: Window, pieces: list[Piece], confidence: float
) -> Estimand:
    """In a numbered range, each observed day has equal weight, as in `average`. A range whose
    length varies with the episode has no such days, so weights are the time observed."""
    frame, total, notes = estimate.frame, Total(estimate), []
    day, unit = frame.cases.day, frame.cases.unit
    is_numbered = window.is_numbered
    used, steps = [], []
    for whole, part in pieces:
        is_window = whole in blocks[0].component.steps
        block = blocks[0] if is_window else blocks[-1]
        used.append(block)
        if is_window:
            number = block.component.steps.index(whole)
            step = wald_steps(estimate, block, confidence)[number]
            total.add_step(step, _window_weight(estimate, step, is_numbered))
            if step.fault != "unobserved":
                steps.append(step)
            elif not window.is_fixed:
                notes.append(f"without {days_phrase([whole], unit)}, when nobody is observed")
        else:
            curve = Curve(estimate, block)
            total.add_curve(curve, *_curve_weights(curve, part, is_numbered))
    if window.is_fixed or (is_numbered and len(used) == 1):
        asked = window.first.days - day, window.last.days
        spans = observed_spans(frame, list(dict.fromkeys(used)), asked)
        notes.append(spans_note(spans, asked, day, unit))
    inference = infer(total, None, confidence)
    if inference.ri == 0 and estimate.is_likelihood and not any(block.is_curve for block in used):
        inference = empty_run(estimate, steps, confidence)
    return Estimand(
        used[-1],
        tuple(window),
        **asdict(inference),
        note="; ".join(filter(None, notes)),
        pooling=_pooling(used, window, is_numbered, unit),
        total=total,
    )


def _window_weight(estimate: Estimate, step: Step, is_numbered: bool) -> float:
    frame, block = estimate.frame, step.block
    number, window = step.column - block.columns.start, Window(step.window)
    if step.fault == "unobserved":
        return 0.0
    if not is_numbered:
        lo, hi = observed_readings(frame, step_stretches(block, number))
        return float(hi.sum() - lo.sum())
    reach = window_reach(frame, block, number)
    if reach is None:
        return window.last.days - window.first.days + frame.cases.day
    return sum(hi - lo for lo, hi in reach.spans)


def _curve_weights(curve: Curve, part: Window, is_numbered: bool) -> tuple[Floats, Floats]:
    frame = curve.estimate.frame
    day, last = frame.cases.day, float(curve.knots[-1])
    if part.first.from_end == part.last.from_end:
        last = min(last, part.last.days)
    spans = observed_spans(frame, [curve.block], (part.first.days - day, last))
    if not spans:
        return np.empty(0), np.empty(0)
    nodes, weights = curve_nodes(curve, spans, day)
    if is_numbered:
        return nodes, weights
    lo, hi = observed_readings(frame, curve.block.stretches)
    return nodes, weights * (np.searchsorted(lo, nodes) - np.searchsorted(hi, nodes))


def _pooling(used: list[Block], window: Window, is_numbered: bool, unit: str) -> str:
    windows = sum(not block.is_curve for block in used)
    parts = ["its curve"] if windows < len(used) else []
    if windows:
        parts.append("a window" if windows == 1 else f"{windows} windows")
    if len(used) == 1 and describe(window) == str(window[0]):
        return "read from its curve"
    if not is_numbered:
        return f"the mean of {listing(parts)}, weighted by the time observed"
    if windows == len(used):
        return f"the mean of {listing(parts)}, weighted by their {unit}"
    return f"the mean of {listing(parts)} over those {unit}"
