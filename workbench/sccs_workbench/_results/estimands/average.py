"""The average relative incidence over a range of days."""

from dataclasses import dataclass

import numpy as np

from ..._estimation.core.frame import Block, Frame
from ..._estimation.core.identifiability import observed_clock
from ..._estimation.estimate import Estimate
from ..._support.arrays import Floats
from ..._support.errors import InputError, refusal
from ..._support.estimates import RelativeIncidence, normal_quantile
from ..._support.formatting import days_phrase
from ..._terms.windows import Range, Window, day_range
from ..curves.bands import percentile_limits
from ..curves.curve import Curve, quadrature
from ..curves.mixed_curve import MixedCurve
from .joint import Total, infer
from .reach import Span, named_days, window_reach, without
from .steps import Step, wald_steps


@dataclass(frozen=True)
class Noted(RelativeIncidence):
    """An average that is not of just the days asked for, and prints as such."""

    note: str = ""

    def __str__(self) -> str:
        return f"{super().__str__()}, {self.note}"


def noted(ri: float, lower: float, upper: float, confidence: float, note: str) -> RelativeIncidence:
    if note:
        return Noted(ri, lower, upper, confidence, note)
    return RelativeIncidence(ri, lower, upper, confidence)


def note_of(mean: RelativeIncidence) -> str:
    return mean.note if isinstance(mean, Noted) else ""


def observed_spans(frame: Frame, blocks: list[Block], asked: Span) -> list[Span]:
    """Without the days of the term's curve and windows on which nobody is observed."""
    day, unobserved = frame.cases.day, []
    for block in blocks:
        if block.is_curve:
            knots = block.component.basis.breaks
            firsts, lasts = observed_clock(block, day)
            observed = list(zip((firsts - day).tolist(), lasts.tolist(), strict=True))
            unobserved += without([(float(knots[0]) - day, float(knots[-1]))], observed)
        for step, days in enumerate(block.component.steps):
            reach = window_reach(frame, block, step)
            if reach is not None:
                window = Window.parse(days, block.name)
                unobserved += without([(window.first.days - day, window.last.days)], reach.spans)
    return without([asked], unobserved)


def spans_note(spans: list[Span], asked: Span, day: float, unit: str) -> str:
    if spans == [asked]:
        return ""
    if not spans:
        return f"nobody is observed on these {unit}"
    missing = without([asked], spans)
    if len(spans) == 1:
        return f"observed only on {days_phrase([named_days(spans[0], day)], unit)}"
    unobserved = days_phrase([named_days(span, day) for span in missing], unit)
    return f"without {unobserved}, when nobody is observed"


def step_note(step: Step, asked: Span, day: float) -> str:
    """For days that all lie in one window, whose estimate they share."""
    if tuple(step.window) == named_days(asked, day):
        return step.note
    whole = f"the estimate for the whole window of {days_phrase([step.window], step.unit)}"
    return "; ".join(filter(None, [whole, step.note]))


def average(
    estimate: Estimate, blocks: list[Block], days: Range, confidence: float
) -> RelativeIncidence:
    """Every observed day has equal weight. The interval is by the delta method on the log scale,
    or under a mixture from its draws."""
    normal_quantile(confidence)
    name, day, unit = blocks[0].name, estimate.frame.cases.day, estimate.frame.cases.unit
    if not blocks[0].term.has_average:
        raise refusal(
            "no average",
            "Only an exposure or a smooth age effect has an average, not {name!r}.",
            name=name,
        )
    asked = day_range(days, name, day)
    spans = observed_spans(estimate.frame, blocks, asked)
    size, note = sum(hi - lo for lo, hi in spans), spans_note(spans, asked, day, unit)
    if not spans:
        return noted(np.nan, np.nan, np.nan, confidence, note)
    total, certain = Total(estimate), True
    for block in blocks:
        if block.is_curve:
            curve = Curve(estimate, block)
            total.add_curve(curve, *curve_nodes(curve, spans, day))
            continue
        for step in wald_steps(estimate, block, confidence):
            window = Window.parse(step.window, name)
            length = _overlap(spans, window.first.days - day, window.last.days)
            if window.needs_end or length <= 0:
                continue
            if length == size:
                return noted(*step.ratios, confidence, step_note(step, asked, day))
            total.add_step(step, length)
            certain &= step.fault is None
    rest = size - total.weight
    if rest > 1e-9 * size:
        _check_rest(blocks, days, total.weight, unit)
        total.add_baseline(rest)
    if not certain:
        return noted(total.mean, np.nan, np.nan, confidence, note)
    inference = infer(total, None, confidence)
    return noted(inference.ri, inference.lower, inference.upper, confidence, note)


def mixed_average(
    curve: Curve, mixed: MixedCurve, days: Range, confidence: float
) -> RelativeIncidence:
    """Over some days of one curve, by a mixture that need not be what the curve reports."""
    frame = curve.estimate.frame
    spans = observed_spans(frame, [curve.block], day_range(days, curve.block.name, mixed.day))
    nodes, weights = curve_nodes(curve, spans, mixed.day)
    weights = weights / weights.sum()
    ri = float(weights @ np.exp(mixed.log_ri(nodes)))
    lower, upper = percentile_limits(mixed.total(nodes, weights), confidence).tolist()
    return RelativeIncidence(ri, min(lower, ri), max(upper, ri), confidence)


def outside_the_curve(block: Block, whole: Range, unit: str) -> InputError:
    return refusal(
        "outside the curve",
        "{key} of {name!r} must lie within {whole:days}.",
        key="days",
        name=block.name,
        whole=[whole],
        unit=unit,
    )


def _overlap(spans: list[Span], start: float, stop: float) -> float:
    return sum(max(min(hi, stop) - max(lo, start), 0) for lo, hi in spans)


def curve_nodes(curve: Curve, spans: list[Span], day: float) -> tuple[Floats, Floats]:
    nodes, weights = zip(*(_span_nodes(curve, lo, hi, day) for lo, hi in spans), strict=True)
    return np.concatenate(nodes), np.concatenate(weights)


def _span_nodes(curve: Curve, lo: float, hi: float, day: float) -> tuple[Floats, Floats]:
    lo, hi = max(lo, curve.knots[0] - day), min(hi, curve.knots[-1])
    if lo >= hi:
        return np.empty(0), np.empty(0)
    if day:
        return np.arange(lo + 1, hi + 1), np.ones(round(hi - lo))
    return quadrature(lo, hi, curve.knots)


def _check_rest(blocks: list[Block], days: Range, covered: float, unit: str) -> None:
    """Days outside every range count as 1, where the model does say so for all cases."""
    name, component = blocks[0].name, blocks[0].component
    window = Window.parse(days, name)
    if not covered or blocks[0].term.is_baseline:
        raise refusal(
            "days not estimated",
            "The model does not estimate {name!r} on {units} {days}.",
            "Choose others.",
            key="days",
            name=name,
            days=window.text,
            unit=unit,
        )
    if any(Window.parse(item, name).needs_end for item in component.steps):
        raise refusal(
            "days depend on the episode",
            "Which window of {name!r} holds {units} {days} depends on each episode's end, so they "
            "have no one average.",
            "See effects() for each window.",
            key="days",
            name=name,
            days=window.text,
            unit=unit,
        )
