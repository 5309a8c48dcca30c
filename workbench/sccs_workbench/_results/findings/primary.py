"""The finding about a primary window, and what else is clear beside it."""

import numpy as np

from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.estimates import RelativeIncidence
from ..._support.formatting import days_phrase, ratio
from ..._support.notices import Kind, Notice
from ..estimands.estimand import Estimand, estimand
from ..estimands.multiplicity import bonferroni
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

_LEAD = (
    "For {term}, the relative incidence{of_outcome} in the primary window, {when}, is {estimate}"
)
_PRIMARY = Kind("primary window", _LEAD + "{how}.{chance}")
_NO_INTERVAL = Kind("primary window, no interval", _LEAD + ", with no interval{how}.")
_NO_ESTIMATE = Kind(
    "primary window, no estimate",
    "No conclusion can be drawn about {term} in the primary window, {when}: {why}.",
)
_SECONDARY_STEP = Kind(
    "secondary window",
    "Secondary finding: for {term}, the relative incidence {when}{aside} is {estimate}{others}.",
)
_SECONDARY_CURVE = Kind("secondary curve", "Secondary finding: {finding}")
_OTHERS = Kind("other secondary windows", ", and the risk is also clearly {changes:list}")


def primary_finding(estimate: Estimate, block: Block) -> Notice:
    """Whatever it shows, and whatever other days show."""
    effect, unit = estimand(estimate, block.name, block.level), estimate.frame.cases.unit
    when = days_phrase([effect.window or ()], unit)
    if np.isnan(effect.ri) and effect.note:
        return _NO_ESTIMATE(block.title, when=when, why=effect.note)
    if np.isnan(effect.ri) or not estimate.converged:
        return NO_CONCLUSION(block.title, when=f" in the primary window, {when}")
    how = f"; {effect.note}" if effect.note else ""
    if np.isnan(effect.lower):
        return _NO_INTERVAL(block.title, when=when, estimate=ratio(effect.ri), how=how)
    return _PRIMARY(
        block.title,
        when=when,
        estimate=RelativeIncidence(effect.ri, effect.lower, effect.upper),
        how=how,
        chance=_chance(estimate, effect),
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
    return _SECONDARY_STEP(
        block.title,
        when=step_days(top),
        aside=step_aside(top),
        estimate=RelativeIncidence(*top.ratios),
        others=_OTHERS(changes=changes) if changes else None,
    )


def secondary_curve(finding: Notice) -> Notice | None:
    """A curve's own finding, if that is of a clear change."""
    return _SECONDARY_CURVE(finding.term, finding=finding) if finding.kind in CLEAR else None


def _chance(estimate: Estimate, effect: Estimand) -> Notice | None:
    """Where the interval excludes 1, but would not after Bonferroni's correction for levels."""
    block = effect.block
    levels = levels_tested(estimate, block)
    if levels == 1 or effect.lower <= 1 <= effect.upper:
        return None
    wider = estimand(estimate, block.name, block.level, None, bonferroni(levels))
    return None if wider.lower > 1 or wider.upper < 1 else AMONG_LEVELS(levels=levels)
