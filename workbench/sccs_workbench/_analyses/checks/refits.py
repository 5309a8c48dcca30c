"""The further fits that checks rest on. Those of a corrected fit are corrected too."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._backends.likelihood import Likelihood
from ..._estimation.core.frame import Frame
from ..._estimation.corrections.exposure import stacked
from ..._estimation.estimate import Estimate, corrected, given_lambdas, penalised
from ..._results.estimands.steps import block_steps
from ..._support.arrays import Floats
from ..._support.estimates import RelativeIncidence
from ..._terms.component import Component
from ..._terms.term import Term

_FEWEST_EVENTS = 5


@dataclass(frozen=True, repr=False)
class _Added(Term):
    """Owns a component that a check lays itself."""

    name: str = "\0added"


def refit(like: Estimate, terms: Sequence[Term]) -> Estimate:
    """Other terms on the same cases: on the log scale, with REML."""
    return _estimate(like, Frame.of(like.frame.cases, terms, False, like.frame), terms)


def spline_refit(like: Estimate, terms: Sequence[Term]) -> Estimate:
    """Other terms on the same cases: on the same scale, and with lambdas chosen in the same way."""
    frame = Frame.of(like.frame.cases, terms, like.frame.identity, like.frame)
    return _estimate(like, frame, terms, "reml" if like.smoothing == "auto" else like.smoothing)


def step_added(fitted: Estimate, terms: Sequence[Term], step: Component) -> Estimate:
    return _estimate(fitted, _extended(fitted.frame, step), terms)


def _estimate(
    like: Estimate, frame: Frame, terms: Sequence[Term], smoothing: str = "reml"
) -> Estimate:
    method = corrected if like.is_corrected else penalised
    return method(frame, given_lambdas(frame, terms), smoothing)


def _extended(frame: Frame, component: Component) -> Frame:
    term = _Added()
    return Frame(
        frame.cases, (*frame.terms, term), False, (*frame.term_components, (term, component))
    )


def last_window(fitted: Estimate, name: str = _Added.name) -> RelativeIncidence:
    """A handful of events can show that there are too few, but not that there are too many."""
    block = fitted.frame.find(name, None)[0]
    step = block_steps(fitted, block, only=block.component.width - 1)[0]
    if step.events < _FEWEST_EVENTS and step.log_ri > 0:
        return RelativeIncidence(step.ratios[0], np.nan, np.nan)
    return RelativeIncidence(*step.ratios)


def corrected_residuals(fitted: Estimate, steps: Component) -> tuple[Floats, Floats, Floats]:
    """In each step: observed less expected, expected, and the covariance of the first.

    They count the correction's weighted copies, so the covariance is a sandwich over cases.
    """
    stack, size = stacked(_extended(fitted.frame, steps)), len(fitted.theta)
    theta = np.append(fitted.theta, np.zeros(steps.held.size))
    weights = stack.weights(theta)
    likelihood = Likelihood(stack.backend, weights)
    point = likelihood.at(theta)
    scores = point.event_scores() * weights[:, None]
    by_case = np.zeros((fitted.frame.cases.n_events, len(theta)))
    np.add.at(by_case, stack.event, scores)
    slopes = point.information - scores.T @ stack.change
    kept = np.flatnonzero(np.diag(fitted.maximum.covariance) > 0)
    curvature = (slopes[:size, :size] + fitted.maximum.penalty.hessian)[np.ix_(kept, kept)]
    follow = slopes[size:, kept] @ np.linalg.pinv(curvature)
    left = by_case[:, size:] - by_case[:, kept] @ follow.T
    expected = likelihood.factors[-1].table.T @ point.expected[-1]
    return by_case[:, size:].sum(axis=0), expected, left.T @ left
