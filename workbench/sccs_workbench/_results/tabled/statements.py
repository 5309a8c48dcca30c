"""A fit's findings and warnings, with what each rests on, and what stands in under a mask."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._estimation.core.frame import Block
from ..._support.estimates import CONFIDENCE, RelativeIncidence
from ..._support.formatting import days_phrase
from ..._support.notices import Kind, Notice
from ..._tables.table import Sources, Statement
from ..estimands.estimand import estimand
from ..findings import lags
from ..results import Results
from ..sources import LevelName, OnDays, WholeBlock, ends_of

WHY = "withheld, to protect small counts."
_OF_DAYS = Kind(
    "one window", "For {term}, the relative incidence{of_outcome} {when} is {estimate}{asides}."
)
_UNADJUSTED = Kind(
    "several windows", "The intervals of single windows do not allow for their number."
)
_DAYS_WITHHELD = Kind("window withheld", "For {term}, the result {when} is " + WHY)
_LEVEL_WITHHELD = Kind("level withheld", "The result for a level of {term} is " + WHY)
_CURVE_WITHHELD = Kind("curve withheld", "The curve of {term} is " + WHY)
_OTHERS_WITHHELD = Kind("others withheld", "Some other results for {term} are " + WHY)
_PARTLY_OBSERVED = Kind(
    "partly observed", "; few cases or none are observed in a part of that time"
)
_QUOTING_ENDS = {"steps", "where", "days", "knots", "size"}  # values of warnings
_AT_FDR = "At a false discovery rate of 5%, the risk "
_AFTER = {
    "raised": Kind("raised after", _AT_FDR + "is raised after {term}."),
    "changed": Kind("changed after", _AT_FDR + "changes after {term}."),
}
_LAGS_WITHHELD = Kind("lags withheld", "The lagged results for {term} are " + WHY)
_PEAK = Kind(
    "highest day",
    "Among the raised {units}, the curve of {term} is highest on {unit} {day:g} (95% limits "
    "{first:g} to {last:g}), at {estimate}.",
)


def findings(results: Results) -> Iterator[Statement]:
    """An effect's finding is chosen among all its rows, so it stands only if all are shown."""
    for notice in results.findings:
        blocks = _blocks_of(results, notice)
        otherwise = partial(_in_part, results, blocks) if blocks else None
        if notice.kind in lags.KINDS:
            blocks, otherwise = results.ranking.blocks, partial(_of_lags, results, notice)
        sources = _sources(results, notice, blocks)
        if sources and not notice.kind.of_design:
            sources += _ends(results, blocks)
        yield Statement([notice], sources, otherwise=otherwise, style="finding")


def peaks(results: Results) -> Iterator[Statement]:
    for effect in results.curves:
        block = effect.block
        if block.term.is_reported and effect.signal().raised:
            signal = effect.signal()
            first, last = signal.peak_days
            estimate = signal.peak.text(block.component.stretches.value is not None)
            peak = _PEAK(
                block.title, day=signal.peak_day, first=first, last=last, estimate=estimate
            )
            sources = (WholeBlock(results, block), ends_of(results, block))
            yield Statement([peak.in_unit(results.cases.unit)], sources, otherwise=tuple)


def warnings(results: Results) -> Iterator[Statement]:
    for notice in results.warnings:
        sources = _sources(results, notice, _blocks_of(results, notice))
        if sources is not None:
            sources += ends_in(results, notice)
        yield Statement([notice], sources, style="warning")


def ends_in(results: Results, warning: Notice) -> Sources:
    """The ends of observation that a warning may quote."""
    is_quoting = not _QUOTING_ENDS.isdisjoint(warning.values)
    return _ends(results, _blocks_of(results, warning)) if is_quoting else ()


def names_in(results: Results, notice: Notice) -> Sources:
    """The levels that a notice is about."""
    titles = {notice.term, *notice.values.get("terms", ())}
    blocks = [block for block in results.frame.blocks if block.title in titles]
    return tuple(LevelName(results, block.name, block.level) for block in blocks)


def _blocks_of(results: Results, notice: Notice) -> list[Block]:
    return [block for block in results.frame.blocks if block.title == notice.term]


def _sources(results: Results, notice: Notice, blocks: Sequence[Block]) -> Sources | None:
    if notice.kind.of_design:
        return names_in(results, notice)
    return tuple(WholeBlock(results, block) for block in blocks) or None


def _ends(results: Results, blocks: Sequence[Block]) -> Sources:
    """A sentence about some blocks may say how far they, or their primary window, are observed."""
    ends = [ends_of(results, block) for block in blocks]
    return (*ends, *(ends_of(results, b, b.term.primary) for b in blocks if b.term.primary))


def _finding(notices: Sequence[Notice], sources: Sources, instead: Notice | None) -> Statement:
    alternative = [Statement([instead], (), style="finding")] if instead else []
    return Statement(notices, sources, otherwise=lambda: alternative, style="finding")


def _in_part(results: Results, blocks: list[Block]) -> Iterator[Statement]:
    """Each estimate that may be shown, without any claim that rests on those that may not."""
    block, unit, outcome = blocks[0], results.cases.unit, results.cases.outcome
    term, title = block.term, block.title
    name = (LevelName(results, block.name, block.level),)

    def instead(notice: Notice) -> Any:
        return lambda: [_finding([notice], name, _LEVEL_WITHHELD(term.shown_name))]

    windows = [tuple(term.primary)] if term.primary else _risk_periods(results, blocks)
    for window in windows:
        when = term.when(window, unit)
        if term.primary:
            when = f"in the primary window, {days_phrase([window], unit)},"
        effect = estimand(results.estimate, block.name, block.level, window or None)
        ratio = RelativeIncidence(effect.ri, effect.lower, effect.upper, CONFIDENCE)
        asides = f"; {effect.note}" if effect.note and window else ""
        estimate = ratio.text(block.component.stretches.value is not None)
        quoted = partial(_OF_DAYS, title, when=when, estimate=estimate)
        is_known = not np.isnan(effect.ri)
        days = OnDays(results, block.name, block.level, window)
        vague = _PARTLY_OBSERVED() if asides else ""
        without_ends = Statement(
            [quoted(asides=vague).about(outcome)] if is_known else [],
            (days,),
            otherwise=instead(_DAYS_WITHHELD(title, when=when)),
            style="finding",
        )
        yield Statement(
            [quoted(asides=asides).about(outcome)] if is_known else [],
            (days, ends_of(results, block, window)),
            otherwise=partial(list, [without_ends]),
            style="finding",
        )
    if len(windows) > 1:
        yield _finding([_UNADJUSTED()], name, None)
    for part in blocks:
        if part.form != "steps":
            sources: Sources = (WholeBlock(results, part),)
            otherwise = instead(_CURVE_WITHHELD(title))
        else:
            rest = [tuple(step) for step in part.component.steps if tuple(step) not in windows]
            sources = tuple(OnDays(results, part.name, part.level, step) for step in rest)
            otherwise = instead(_OTHERS_WITHHELD(title))
        yield Statement([], sources, otherwise=otherwise, style="finding")


def _risk_periods(results: Results, blocks: list[Block]) -> list[tuple[Any, ...]]:
    periods: list[tuple[Any, ...]] = []
    for block in blocks:
        steps = results.effects[block].steps()
        at_risk = [step for step in steps if step.is_at_risk]
        periods += [tuple(step.window) for step in at_risk or (steps if len(blocks) == 1 else [])]
        if block.is_curve:
            timing, curve = block.term.timing, results.curve(block.name, block.level).curve
            periods.append(tuple(timing.curve) if timing and timing.curve else curve.observed_range)
    return periods


def _of_lags(results: Results, finding: Notice) -> Iterator[Statement]:
    for block in results.ranking.blocks:
        name = (LevelName(results, block.name, block.level),)
        withheld = _finding(
            [_LAGS_WITHHELD(block.title)], name, _LEVEL_WITHHELD(block.term.shown_name)
        )
        kinds = [kind for key, kind in _AFTER.items() if block.title in finding.values.get(key, ())]
        yield Statement(
            [kind(block.title) for kind in kinds],
            (WholeBlock(results, block),),
            otherwise=partial(list, [withheld]),
            style="finding",
        )
