"""The finding about a primary window, and what else is clear beside it."""

from dataclasses import replace

import numpy as np

from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.estimates import CONFIDENCE
from ..._support.formatting import ratio, span
from ..._support.notices import Kind, Notice
from ..._terms.windows import Range
from ..estimands.estimand import NOT_SELECTED, Estimand, estimand
from ..estimands.steps import Step, clearest
from .curves import CLEAR
from .steps import (
    AMONG_LEVELS,
    NO_CONCLUSION,
    clear_steps,
    levels_tested,
    step_aside,
    step_changes,
    step_days,
)

_LEAD = "For {term}, the relative incidence in the primary window, {when}, is {ri}"
_PRIMARY = Kind("primary window", _LEAD + " (95% CI {limits}){how}.{chance}")
_NO_INTERVAL = Kind("primary window, no interval", _LEAD + ", with no interval{how}.")
_DROPPED = Kind(
    "primary window, not selected",
    "There is no estimate for the primary window of {term}, {when}, since it was not selected by "
    "the penalties. That does not rule out an effect.",
)
_SECONDARY_STEP = Kind(
    "secondary window",
    "Secondary finding: for {term}, the relative incidence {when}{aside} is {ri} (95% CI "
    "{limits}){others}.",
)
_OTHERS = Kind("other secondary windows", ", and the risk is also clearly {changes:list}")


def primary_finding(estimate: Estimate, block: Block) -> Notice:
    """Whatever it shows, and whatever other days show."""
    found, unit = estimand(estimate, block.name, block.level), estimate.frame.cases.unit
    when = _days(block, found.window or (), unit)
    if found.note == NOT_SELECTED:
        return _DROPPED(block.title, when=when)
    if np.isnan(found.ri) or not estimate.converged:
        return NO_CONCLUSION(f"{block.title} in the primary window, {when}")
    pooling = f"that is {found.pooling}" if found.pooling else ""
    how = "".join(f"; {clause}" for clause in (pooling, found.note) if clause)
    if np.isnan(found.lower):
        return _NO_INTERVAL(block.title, when=when, ri=ratio(found.ri), how=how)
    return _PRIMARY(
        block.title,
        when=when,
        ri=ratio(found.ri),
        limits=span(found.lower, found.upper),
        how=how,
        chance=_chance(estimate, found),
    )


def secondary_steps(estimate: Estimate, block: Block, steps: list[Step]) -> Notice | None:
    """The risk windows but the primary one that are clear, allowing for how many there are."""
    steps = [step for step in steps if step.is_at_risk and step.window != block.term.primary]
    steps = [step for step in steps if not np.isnan(step.lower)]
    if not steps or not estimate.converged:
        return None
    clear = clear_steps(estimate, block, steps)
    top = clearest(clear)
    if top is None:
        return None
    changes = step_changes([step for step in clear if step is not top])
    ri, lower, upper = top.ratios
    return _SECONDARY_STEP(
        block.title,
        when=step_days(top),
        aside=step_aside(top),
        ri=ratio(ri),
        limits=span(lower, upper),
        others=_OTHERS(changes=changes) if changes else None,
    )


def secondary_curve(finding: Notice) -> Notice | None:
    """A curve's own finding, if that is of a clear change."""
    if finding.kind not in CLEAR:
        return None
    lead = finding.values["lead"]
    lead = f"Secondary finding: {lead[0].lower()}{lead[1:]}"
    return replace(finding, values={**finding.values, "lead": lead})


def _days(block: Block, window: Range, unit: str) -> str:
    return block.term.when(window, unit).removeprefix("on ")


def _chance(estimate: Estimate, found: Estimand) -> Notice | None:
    """Where the interval excludes 1, but would not after Bonferroni's correction for levels."""
    block = found.block
    levels = levels_tested(estimate, block)
    if levels == 1 or found.lower <= 1 <= found.upper:
        return None
    confidence = min(1 - (1 - CONFIDENCE) / levels, 0.9999)
    wider = estimand(estimate, block.name, block.level, None, confidence)
    return None if wider.lower > 1 or wider.upper < 1 else AMONG_LEVELS(levels=levels)
