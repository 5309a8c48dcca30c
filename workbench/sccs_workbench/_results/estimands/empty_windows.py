"""Upper limits for windows without events, by the profile likelihood, where Wald's do not exist."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy.special import chdtrc

from ..._estimation.core.newton import maximise
from ..._estimation.estimate import Estimate
from ..._support.estimates import normal_quantile
from .joint import Inference
from .steps import Step

_FAR = 20.0  # a log relative incidence that stands for infinity


def empty_run(estimate: Estimate, steps: Sequence[Step], confidence: float) -> Inference:
    """For one relative incidence that the windows have in common."""
    columns = [step.column for step in steps]
    return _from_fall(lambda value: _fall(estimate, dict.fromkeys(columns, value)), confidence)


def empty_ratio(estimate: Estimate, empty: Step, other: Step, confidence: float) -> Inference:
    """For the ratio of a step without events to one with an estimate."""
    from scipy.optimize import minimize_scalar

    def fall(log_ratio: float) -> float:
        def at(value: float) -> float:
            return _fall(estimate, {other.column: value, empty.column: value + log_ratio})

        if other.interval == "reference":
            return _fall(estimate, {empty.column: log_ratio})
        start = other.log_ri - max(log_ratio, 0)
        return float(minimize_scalar(at, (start - 0.5, start), options={"xtol": 1e-3}).fun)

    return _from_fall(fall, confidence)


def _fall(estimate: Estimate, held: dict[int, float]) -> float:
    """Of the penalised log-likelihood, with some coefficients held and the rest refitted."""
    top = estimate.maximum
    likelihood, columns = top.problem.likelihood, list(held)
    # Coefficients that have run off towards infinity are a poor place to start from.
    theta = np.where(np.abs(top.theta) < _FAR / 2, top.theta, likelihood.neutral.theta)
    free = likelihood.free.copy()
    theta[columns], free[columns] = list(held.values()), False
    return max(top.objective - maximise(likelihood.at(theta), top.penalty, free).objective, 0.0)


def _from_fall(fall: Callable[[float], float], confidence: float) -> Inference:
    """`fall` rises from 0 with the logarithm of the ratio."""
    from scipy.optimize import brentq

    z = normal_quantile(confidence)

    @cache
    def excess(value: float) -> float:
        return float(np.sqrt(2 * fall(value))) - z

    at_one = (excess(0.0) + z) ** 2 / 2
    side = -1.0 if 2 * at_one > z**2 else 1.0
    inner, upper = 0.0, np.inf
    for outer in side * np.array([2.0, 6.0, _FAR]):
        if side * excess(outer) > 0:
            upper = float(np.exp(brentq(excess, inner, outer, xtol=1e-5)))
            break
        inner = outer
    return Inference(0.0, 0.0, upper, np.nan, float(chdtrc(1, 2 * at_one)), "profile")
