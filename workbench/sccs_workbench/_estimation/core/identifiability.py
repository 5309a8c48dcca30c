"""Whether the design of the data can support an exposure's estimate at all."""

import numpy as np

from ..._data.cases.precision import age_precision
from ..._support.arrays import Floats, Ints, distinct
from ..._terms.component import Stretches
from .frame import Block, Frame

_MOST_SCHEDULES = 30  # with more distinct exposure ages than this, they do vary


def has_baseline_event(frame: Frame, block: Block) -> bool:
    """Whether any case at risk from an exposure has its event outside all the exposure's windows.

    If none has, a higher curve always fits better. On the identity scale the penalty would stop it
    at some height that looks like an estimate.
    """
    outside = np.ones(frame.cases.n_events, dtype=bool)
    for other in frame.blocks:
        if other.name == block.name:
            outside[frame.factor(other).event] = False
    return bool(outside[block.stretches.owner].any())


def aligned_clock(frame: Frame, block: Block, with_term: bool = True) -> str | None:
    """The clock, "age" or "calendar", of which an exposure is a mere function; else None.

    The exposure and the clock can be told apart only if, at some reading of the clock, some cases
    are at risk while others are not, or are at another stage (spline paper, section 3.1).
    With `with_term`, only clocks that the model adjusts for count.
    """
    if block.term.is_baseline or block.component.stretches.value is not None:
        return None
    key = ("aligned", block, with_term)
    return frame.cache.get(key, lambda: _aligned_clock(frame, block, with_term))


def _aligned_clock(frame: Frame, block: Block, with_term: bool) -> str | None:
    stretches = block.stretches
    if not len(stretches):
        return None
    events = frame.cases.events
    # Imputed ages can leave an age term nothing to go by, but show no true alignment.
    has_ages = frame.cases.has_ages and (with_term or not age_precision(frame.cases))
    shifts: dict[str, Floats] = {"age": np.zeros(len(events))} if has_ages else {}
    if events.day_zero is not None:
        shifts["calendar"] = events.day_zero
    terms = {term.name: term for term in frame.terms}
    for clock, shift in shifts.items():
        if with_term and clock not in terms:
            continue
        if len(distinct((stretches.origin + shift[stretches.owner])[:2000])) > _MOST_SCHEDULES:
            continue
        # A clock with an effect for each level compares cases only within a level.
        stratum, _ = frame.cases.levels(terms[clock].splits if clock in terms else ())
        if not _has_contrast(frame, block, stretches, shift, stratum):
            return clock
    return None


def _has_contrast(
    frame: Frame, block: Block, stretches: Stretches, shift: Floats, stratum: Ints
) -> bool:
    periods = frame.cases.events.periods
    stage = stretches.origin + shift[stretches.owner] if block.is_curve else stretches.state
    for level in np.unique(stratum[stretches.owner]):
        peers = periods.take(stratum[periods.owner] == level)
        observed = (peers.lo + shift[peers.owner], peers.hi + shift[peers.owner])
        inside = stratum[stretches.owner] == level
        for value in np.unique(stage[inside]):
            alike = stretches.take(inside & (stage == value))
            at_risk = (alike.lo + shift[alike.owner], alike.hi + shift[alike.owner])
            marks = distinct(np.round(np.concatenate([*observed, *at_risk]), 6))
            times = (marks[1:] + marks[:-1]) / 2
            some, everyone = _covering(*at_risk, times), _covering(*observed, times)
            if ((some > 0) & (some < everyone)).any():
                return True
    return False


def _covering(lo: Floats, hi: Floats, times: Floats) -> Ints:
    return np.searchsorted(np.sort(lo), times) - np.searchsorted(np.sort(hi), times)


def observed_clock(block: Block, day: float) -> tuple[Floats, Floats]:
    """The first and last readings of each run of a curve's clock in which someone is observed."""
    stretches = block.stretches
    lo, hi = (np.sort(end - stretches.origin) for end in (stretches.lo, stretches.hi))
    gaps = np.flatnonzero(lo[1:] > hi[:-1] + 1e-9)
    return np.r_[lo[:1], lo[gaps + 1]] + day, np.r_[hi[gaps], hi[-1:]]
