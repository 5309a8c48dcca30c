"""Notices of what cannot be estimated, why, and what to do."""

from collections.abc import Iterator

import numpy as np

from ..._estimation.core.frame import Block
from ..._estimation.core.identifiability import aligned_clock
from ..._estimation.estimate import Estimate
from ..._support.notices import Count, Kind, Notice
from ..curves.bands import runs
from ..curves.curve import Curve
from ..estimands.steps import Step

_BASIS_IN_USE = 0.75  # effective degrees of freedom, as a share of the coefficients
_ENOUGH_FOR_A_SHAPE = 20  # events
SAME_TIME = {"age": "at the same age", "calendar": "on the same date"}

NOT_CONVERGED = Kind(
    "not converged",
    "The fit did not converge, so its numbers may be wrong.",
    "Try fewer knots, wider windows or groups, or a fixed lambda.",
    of_design=True,
)
_UNADJUSTED = Kind(
    "aligned and unadjusted",
    "Everyone at risk from {term} was exposed {same}, so any {clock} effect is counted as its "
    "effect. That is safe only when observation is too short for the baseline rate to change.",
    of_design=True,
)
_ALIGNED = Kind(
    "aligned",
    "The effect of {term} cannot be separated from the {clock} effect, because everyone observed "
    "was exposed {same}.",
    "Add unexposed cases, or drop the {clock} term and observe for so short a time that the "
    "baseline rate is constant.",
    of_design=True,
)
_UNEXPOSED = Kind(
    "nobody exposed",
    "The effect of {term} cannot be estimated, because nobody is exposed to it during observation.",
    "Check the exposure's column and the unit of its times.",
    of_design=True,
)
_CONFOUNDED = Kind(
    "confounded",
    "the data cannot tell it apart from {others:list}. Drop or merge one of these terms, or make "
    "it simpler",
)
_NO_COMPARISON = Kind(
    "no comparison",
    "the cases concerned have too few events or no other time to compare with. Use fewer and wider "
    "ranges, a smoother curve or longer observation",
)
_UNOBSERVED = Kind("unseen", "nobody is observed then")

_NAMED_STEPS = Kind("named steps", " {noun} {steps:ranges}", of_design=True)
_STEPS_UNOBSERVED = Kind(
    "steps unobserved",
    "Nobody is observed in {term}{steps}, so there is nothing to estimate there.",
    of_design=True,
)
_STEPS_EMPTY = Kind(
    "steps empty",
    "No event falls in {term}{steps}, so the estimated relative incidence is 0. Its logarithm and "
    "standard error cannot be estimated, and {limit}.",
)
_STEPS_ZERO = Kind(
    "steps zero",
    "The comparable events all lie outside {term}{steps}, so the estimated relative incidence is "
    "0. Its logarithm and standard error cannot be estimated, and {limit}.",
)
_STEPS_INFINITE = Kind(
    "steps infinite",
    "The relative incidence in {term}{steps} is infinite and cannot be estimated: the cases "
    "observed there have no event in comparable time outside it, and {limit}.",
)
_STEPS_ALIASED = Kind(
    "steps aliased", "The relative incidence in {term}{steps} cannot be estimated: {reason}."
)

_CURVE_FAULTS = {
    "unobserved": _UNEXPOSED,
    "empty": Kind(
        "curve empty",
        "The curve of {term} cannot be estimated, because no event falls in its risk period.",
        "One window over the same {units} will give an upper limit.",
    ),
    "no baseline": Kind(
        "no baseline",
        "The curve of {term} cannot be estimated, because no exposed case has an event outside the "
        "risk period, so there is no baseline to compare with.",
        "Check that events were collected over the whole of observation, or shorten the risk "
        "period.",
    ),
}
_CURVE_GAP = Kind("curve gap", "The curve of {term} cannot be estimated {where}: {reason}.")
_FEW_EVENTS = Kind(
    "few events",
    "The curve of {term} rests on {events} for {knots} knots, too few to estimate its shape, which "
    "comes mostly from the penalty.",
    "Use fewer knots, or windows or groups.",
)
_NO_BAND = Kind(
    "no band",
    "The curve of {term} rests on {events} for {knots} knots, too few to estimate its shape, which "
    "comes mostly from the penalty. No confidence band can be given.",
    "Use fewer knots, or windows or groups.",
)
_LITTLE_SHAPE = Kind(
    "few events",
    "The curve of {term} rests on {events}, too few to estimate its shape. Its limits allow for "
    "that; quote an average over {units}, and no single {unit}.",
)
_FEW_KNOTS = Kind(
    "few knots",
    "The curve of {term} uses {edf:.1f} of its {size} degrees of freedom, so the knots may be what "
    "limits its shape, and a sharp peak would be flattened.",
    "Try more knots.",
)
_AT_BOUND = Kind(
    "at bound",
    "The curve of {term} has a coefficient at its bound of zero, which can flatten a sharp peak "
    "and makes the band approximate. The log scale has no bound.",
)


def about_alignment(estimate: Estimate) -> Iterator[Notice]:
    """Exposures that are a mere function of a clock that the model leaves out."""
    frame = estimate.frame
    for block in frame.blocks:
        clock = aligned_clock(frame, block, with_term=False)
        if clock and not aligned_clock(frame, block):
            yield _UNADJUSTED(block.title, clock=clock, same=SAME_TIME[clock])


def about_steps(estimate: Estimate, block: Block, steps: list[Step]) -> Iterator[Notice]:
    if not block.term.is_baseline and all(step.fault == "unobserved" for step in steps):
        yield _UNEXPOSED(block.title)
        return
    for fault in dict.fromkeys(step.fault for step in steps if step.fault):
        these = [step for step in steps if step.fault == fault]
        noun = block.term.step_noun if len(these) == 1 else f"{block.term.step_noun}s"
        windows = [step.window for step in these if step.window]
        named = _NAMED_STEPS(noun=noun, steps=windows) if windows else None
        limit = "there is no interval"
        if estimate.is_likelihood:
            side = "upper" if fault == "zero" else "lower"
            limit = f"the {side} limit is from the profile likelihood"
        if fault in SAME_TIME:
            yield _ALIGNED(block.title, clock=fault, same=SAME_TIME[fault])
        elif fault == "unobserved":
            yield _STEPS_UNOBSERVED(block.title, steps=named)
        elif fault == "zero":
            kind = _STEPS_ZERO if these[0].events else _STEPS_EMPTY
            yield kind(block.title, steps=named, limit=limit)
        elif fault == "infinite":
            yield _STEPS_INFINITE(block.title, steps=named, limit=limit)
        else:
            yield _STEPS_ALIASED(block.title, steps=named, reason=_entangled(estimate, block))


def about_curve(curve: Curve) -> Iterator[Notice]:
    estimate, block = curve.estimate, curve.block
    if curve.fault in SAME_TIME:
        yield _ALIGNED(block.title, clock=curve.fault, same=SAME_TIME[curve.fault])
        return
    if curve.fault:
        yield _CURVE_FAULTS[curve.fault](block.title)
        return
    yield from _about_gaps(curve)
    knots = len(curve.knots)
    if curve.mixed and curve.events < _ENOUGH_FOR_A_SHAPE:
        yield _LITTLE_SHAPE(block.title, events=Count(curve.events, "event"))
    elif not curve.mixed and (curve.events < knots or not curve.has_band):
        kind = _FEW_EVENTS if curve.has_band else _NO_BAND
        yield kind(block.title, events=Count(curve.events, "event"), knots=knots)
    elif _is_limited_by_basis(curve):
        yield _FEW_KNOTS(block.title, edf=estimate.edf_of(block), size=block.component.width)
    if estimate.maximum.at_bound[block.columns].any():
        yield _AT_BOUND(block.title)


def _entangled(estimate: Estimate, block: Block) -> Notice:
    """Why a block lies along a flat direction, from what else moves along that direction."""
    flat = estimate.maximum.flat
    link = np.abs(flat[block.columns] @ flat.T).max(axis=0, initial=0)
    linked = [other.title for other in estimate.frame.blocks if link[other.columns].max() > 1e-3]
    others = [title for title in dict.fromkeys(linked) if title != block.title]
    return _CONFOUNDED(others=others) if others else _NO_COMPARISON()


def _is_limited_by_basis(curve: Curve) -> bool:
    """Whether the data asked for nearly all the freedom that the knots allow."""
    estimate, block, width = curve.estimate, curve.block, curve.block.component.width
    if curve.mixed:  # it makes no use of them
        return False
    in_use = estimate.edf_of(block) > max(_BASIS_IN_USE * width, 4.5)
    return in_use and estimate.was_chosen(block) and width < len(curve.grid)


def _about_gaps(curve: Curve) -> Iterator[Notice]:
    block, clock = curve.block, curve.block.term.clock
    unit = curve.estimate.frame.cases.unit
    readings = clock.reading(curve.grid)
    unobserved = ~curve.is_observed(readings)
    aliased = np.isnan(curve.on_grid[0]) & ~unobserved
    if unobserved.any():
        where = clock.where(runs(curve.grid, unobserved), unit)
        yield _CURVE_GAP(block.title, where=where, reason=_UNOBSERVED())
    if aliased.any():
        where = clock.where(runs(curve.grid, aliased), unit)
        yield _CURVE_GAP(block.title, where=where, reason=_entangled(curve.estimate, block))
