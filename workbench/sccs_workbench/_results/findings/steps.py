"""The finding about steps, and what all findings share."""

from collections.abc import Iterator

import numpy as np

from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.estimates import PerUnitIncidence, RelativeIncidence
from ..._support.formatting import days_phrase, listing
from ..._support.notices import Kind, Notice
from ..estimands.multiplicity import bonferroni
from ..estimands.steps import Step, clearest

NO_CONCLUSION = Kind(
    "no conclusion",
    "No conclusion can be drawn about {term}{when}; see the warnings.",
    of_design=True,
)
AMONG_LEVELS = Kind("one of several levels", " As one of {levels} levels, that could be chance.")
ONLY_ADJUSTED = Kind(
    "only adjusted",
    "There is no finding, because every effect is only adjusted for. The tables have the "
    "estimates.",
    of_design=True,
)

_STEP = "For {term}, the relative incidence{of_outcome} {when}{aside} is {estimate}"
_ONE_STEP = Kind("window", _STEP + ".{others}")
_CLEAREST = Kind("clearest window", _STEP + ", the clearest of {steps} {noun}s.{others}")
_CLEAREST_BY_CHANCE = Kind(
    "clearest window, perhaps chance",
    _STEP + ", the clearest of {steps} {noun}s, which could be chance.",
)
_OTHERS = Kind("other windows", " The risk is also clearly {changes:list}.")
_CUT_SHORT = Kind(
    "cut short",
    "The estimate for {term} on {window:days} is of {days:days} alone, because a numbered range "
    "stops at the end of its episode, or of observation.",
    'To go beyond an episode, write "end+N", or leave out {key}.',
    key="exposure.end",
)


def steps_finding(estimate: Estimate, block: Block, steps: list[Step]) -> Notice:
    steps = [step for step in steps if step.is_at_risk] or steps
    steps = [step for step in steps if not np.isnan(step.lower)]
    top = clearest(steps)
    if top is None or not estimate.converged:
        return NO_CONCLUSION(block.title, when="")
    kind, others = _ONE_STEP, None
    levels = levels_tested(estimate, block)
    if len(steps) == 1 and levels > 1 and (top.lower > 0 or top.upper < 0):
        others = None if clear_steps(estimate, block, steps) else AMONG_LEVELS(levels=levels)
    if len(steps) > 1:
        clear = clear_steps(estimate, block, steps)
        # Of windows that differ in precision, the farthest from 1 may not be the one that holds.
        top = clearest(clear) or top
        kind = _CLEAREST if clear else _CLEAREST_BY_CHANCE
        changes = step_changes([step for step in clear if step is not top])
        others = _OTHERS(changes=changes) if changes else None
    return kind(
        block.title,
        when=step_days(top),
        aside=step_aside(top),
        estimate=(RelativeIncidence if top.window else PerUnitIncidence)(*top.ratios),
        steps=len(steps),
        noun=block.term.step_noun,
        others=others,
    )


def side_by_side(block: Block, windows: Notice, main: Notice | None, unit: str) -> list[Notice]:
    """The findings about a term's risk windows and about its curve or lags, which is `block`.

    Where only one of them can conclude, the other says which days it cannot conclude about.
    """
    timing = block.term.timing
    if main is None or timing is None:
        return [windows] if main is None else [windows, main]
    if windows.kind is NO_CONCLUSION and main.kind is NO_CONCLUSION:
        return [main]
    if windows.kind is NO_CONCLUSION:
        at_risk = [window for window in timing.windows if window not in timing.before]
        windows = NO_CONCLUSION(block.title, when=f" on {days_phrase(at_risk, unit)}")
    elif main.kind is NO_CONCLUSION and timing.curve:
        main = NO_CONCLUSION(block.title, when=f" on {days_phrase([timing.curve], unit)}")
    return [windows, main]


def about_reach(estimate: Estimate, steps: list[Step]) -> Iterator[Notice]:
    """Risk windows that no episode lasts through, which is seldom what was meant."""
    cases = estimate.frame.cases
    for step in steps:
        if not (step.reach and step.reach.days and step.is_at_risk) or np.isnan(step.log_ri):
            continue
        episodes = [cases.episodes(name) for name in step.block.term.exposures]
        last = float(step.window[1])
        if any((doses.end - doses.start < last).all() for doses in episodes):
            yield _CUT_SHORT(step.block.title, window=[step.window], days=[step.reach.days])


def levels_tested(estimate: Estimate, block: Block) -> int:
    """The number of a term's levels in which anyone is observed at risk."""
    frame = estimate.frame

    def count() -> int:
        blocks = [other for other in frame.blocks if other.name == block.name]
        return max(len({other.level for other in blocks if len(other.stretches)}), 1)

    return frame.cache.get(("levels tested", block.name), count)


def clear_steps(estimate: Estimate, block: Block, steps: list[Step]) -> list[Step]:
    """Those whose interval still excludes 1 after Bonferroni's correction, for the number of
    steps in as many levels as the term has."""
    tests = len(steps) * levels_tested(estimate, block)
    return [step for step in steps if step.p_value < 1 - bonferroni(tests)]


def step_days(step: Step) -> str:
    days = step.reach.days if step.reach and step.reach.days else step.window
    return step.block.term.when(days, step.unit)


def step_aside(step: Step) -> str:
    timing, reach, clauses = step.block.term.timing, step.reach, []
    if reach and reach.days:
        clauses.append(f"all that is observed of {days_phrase([step.window], step.unit)}")
    if reach and reach.busy:
        clauses.append(reach.weighting(step.unit))
    if timing and timing.lags:  # whose sentence is about all drugs, and names no days
        clauses.append(f"apart from its lagged {step.unit}")
    return f" ({'; '.join(clauses)})" if clauses else ""


def step_changes(steps: list[Step]) -> list[str]:
    raised = [step_days(step) for step in steps if step.log_ri > 0]
    lowered = [step_days(step) for step in steps if step.log_ri < 0]
    parts = {"raised": raised, "lowered": lowered}
    return [f"{change} {listing(days)}" for change, days in parts.items() if days]
