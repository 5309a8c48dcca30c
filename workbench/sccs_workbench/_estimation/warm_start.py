"""Where to start: at an earlier fit's curves, or in a large study at those of a subsample."""

import numpy as np

from .._backends.likelihood import Point
from .._support.arrays import Floats, dense
from .core.frame import Frame
from .core.reml import roughly_by_reml
from .estimate import Estimate

_PILOT_EVENTS = 8000


def warm_start(frame: Frame, earlier: Estimate | None) -> Point | None:
    if earlier is None or earlier.frame.cases is not frame.cases:
        return _from_a_pilot(frame)
    if not earlier.is_likelihood or earlier.maximum.flat.size or not earlier.converged:
        return None
    if frame is earlier.frame:
        return earlier.maximum.point
    if frame.identity or earlier.frame.identity:
        return None
    return _carried_over(frame, earlier.frame, earlier.maximum.theta)


def _carried_over(frame: Frame, earlier: Frame, coefficients: Floats) -> Point:
    """The nearest curves to those of an earlier frame, whose knots may differ."""
    theta = frame.likelihood.neutral.theta.copy()
    old = {(block.name, block.level): block for block in earlier.curves}
    for block in frame.curves:
        if (block.name, block.level) in old:
            before = old[block.name, block.level]
            basis, held = block.component.basis, block.component.held[block.state]
            clock = np.linspace(basis.breaks[0], basis.breaks[-1], 3 * basis.size)
            curve = before.component.basis.values(clock) @ coefficients[before.columns]
            nearest = np.linalg.lstsq(dense(basis.values(clock)), curve)[0]
            theta[block.columns] = np.clip(nearest - nearest[~np.isnan(held)].sum(), -5, 5)
    return frame.likelihood.at(theta)


def _from_a_pilot(frame: Frame) -> Point | None:
    cases = frame.cases
    if frame.identity or not frame.curves or not frame.likelihood.is_large:
        return None
    some = cases.events.take(np.arange(0, cases.n_events, cases.n_events // _PILOT_EVENTS))
    terms = [term for term in frame.terms if term.has_curve and not term.by]
    if not terms:
        return None
    small = Frame.of(cases.with_events(some), terms, identity=False)
    point = roughly_by_reml(small.problem)
    return None if point is None else _carried_over(frame, small, point.theta)
