"""Where to start: at an earlier fit's effects, or in a large study at those of a subsample."""

from dataclasses import replace

import numpy as np

from .._backends.factors import Factor
from .._backends.likelihood import Point
from .._support.arrays import Floats, dense, totals
from .._terms.component import Component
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
    """The nearest effects to those of an earlier frame, whose knots and steps may differ."""
    likelihood = frame.likelihood
    theta = likelihood.neutral.theta.copy()
    old = {(block.name, block.level): block for block in earlier.curves}
    for block in frame.curves:
        if (block.name, block.level) in old:
            before = old[block.name, block.level]
            basis, held = block.component.basis, block.component.held[block.state]
            clock = np.linspace(basis.breaks[0], basis.breaks[-1], 3 * basis.size)
            curve = before.component.basis.values(clock) @ coefficients[before.columns]
            nearest = np.linalg.lstsq(dense(basis.values(clock)), curve)[0]
            theta[block.columns] = nearest - nearest[~np.isnan(held)].sum()
    for (term, component), factor in zip(frame.term_components, likelihood.factors, strict=True):
        is_in_steps = component.basis.form == "steps" and component.stretches.value is None
        if is_in_steps and earlier.cases is frame.cases:
            theta[factor.columns] = _steps(component, factor, earlier, term.name, coefficients)
    return likelihood.at(np.where(likelihood.free, np.clip(theta, -5, 5), likelihood.held))


def _steps(
    component: Component, factor: Factor, earlier: Frame, name: str, coefficients: Floats
) -> Floats:
    """Each step's events over those expected without the term. An event stands for 1 / its earlier
    relative incidence of those, so they can be had without a pass over the days."""
    log_ri = np.zeros(earlier.cases.n_events)
    for (term, _), old in zip(earlier.term_components, earlier.backend.factors, strict=True):
        if term.name == name:
            by_row = old.table @ coefficients[old.columns]
            log_ri += totals(old.event, by_row[old.event_row], len(log_ri))
    events, expected = (factor.table.T @ factor.counts(w) for w in (None, np.exp(-log_ri)))
    ratios = np.divide(events, expected, out=np.ones(len(events)), where=expected > 0)
    steps = np.log(ratios).reshape(component.held.shape)
    reference = steps.sum(axis=1, where=~np.isnan(component.held), keepdims=True)
    return np.ravel(steps - reference)


def _from_a_pilot(frame: Frame) -> Point | None:
    cases = frame.cases
    if frame.identity or not frame.curves or not frame.likelihood.is_large:
        return None
    some = cases.events.take(np.arange(0, cases.n_events, cases.n_events // _PILOT_EVENTS))
    terms = [term for term in frame.terms if term.has_curve and not term.by]
    if not terms:
        return None
    small = Frame.of(cases.with_events(some), terms, identity=False)
    # The study's own backend is the faster one for these too, now that it must be compiled anyway.
    small = replace(small, adapted=frame.backend.build(small.observation, small.components))
    point = roughly_by_reml(small.problem)
    return None if point is None else _carried_over(frame, small, point.theta)
