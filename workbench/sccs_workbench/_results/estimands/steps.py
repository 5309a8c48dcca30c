"""Relative incidences of steps: exposure windows, and groups of age, season or calendar time."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import chdtrc, ndtr

from ..._estimation.core.frame import Block
from ..._estimation.core.identifiability import aligned_clock
from ..._estimation.core.newton import maximise
from ..._estimation.core.problem import SmoothMaximum
from ..._estimation.estimate import Estimate
from ..._support.arrays import Floats
from ..._support.formatting import decimals_for
from ..._terms.windows import Range
from .reach import Reach, window_reach

_FAR = 20.0  # a log relative incidence that stands for infinity


def profile_limits(maximum: SmoothMaximum, column: int, z: float, se: float) -> tuple[float, float]:
    """Where the penalised log-likelihood, maximised over the rest, falls by z^2 / 2.

    A limit that does not exist is infinite. `se` is NaN when the estimate is not finite.
    """
    from scipy.optimize import brentq

    likelihood, top = maximum.problem.likelihood, maximum
    free = likelihood.free.copy()
    free[column] = False
    regular = bool(np.isfinite(se))
    # Coefficients that have run off towards infinity are a poor place to start from.
    start = maximum.theta if regular else likelihood.neutral.theta

    @cache
    def excess(value: float) -> float:
        theta = start.copy()
        theta[column] = value
        fall = top.objective - maximise(likelihood.at(theta), top.penalty, free).objective
        return float(np.sqrt(2 * max(fall, 0.0))) - z

    centre = float(maximum.theta[column]) if regular else min(-_FAR, _FAR, key=excess)
    if excess(centre) > 0:
        return -np.inf, np.inf
    limits = []
    for side in (-1.0, 1.0):
        inner, reach = centre, 1.3 * z * se if regular else 2 * _FAR
        while True:
            outer = float(np.clip(centre + side * reach, -_FAR, _FAR))
            if excess(outer) > 0:
                limits.append(float(brentq(excess, inner, outer, xtol=1e-8)))
                break
            if abs(outer) == _FAR:
                limits.append(side * np.inf)
                break
            inner, reach = outer, 2 * reach
    return limits[0], limits[1]


@dataclass(frozen=True, eq=False)
class Step:
    """One step, on the log scale. `fault` says why it has no Wald interval."""

    block: Block
    column: int
    window: Range  # empty where the term has no days, as an effect for each unit has not
    events: int
    log_ri: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    interval: str = "none"  # or "wald", "profile", "exact", "reference"
    fault: str | None = None  # "unobserved", "age", "calendar", "zero", "infinite" or "aliased"
    reach: Reach | None = None
    unit: str = "days"
    p_value: float = np.nan  # of no effect, by the test that its interval inverts

    @property
    def note(self) -> str:
        """The days that its estimate is really of, where its window's name would mislead.

        For a step without a window, what it is of.
        """
        if not self.window:
            return self.block.term.when(self.window, self.unit)
        return self.reach.note(self.unit) if self.reach else ""

    @property
    def decimals(self) -> int:
        """Those to which it is quoted. An effect for each unit can be tiny."""
        return 2 if self.window else decimals_for(*self.ratios[1:])

    @property
    def is_at_risk(self) -> bool:
        """False for a pre-exposure window."""
        timing = self.block.term.timing
        return timing is None or self.window not in timing.before

    @property
    def ratios(self) -> tuple[float, float, float]:
        """The relative incidence and its limits."""
        with np.errstate(over="ignore"):
            ri, lower, upper = np.exp([self.log_ri, self.lower, self.upper]).tolist()
        return ri, lower, upper


def block_steps(estimate: Estimate, block: Block, z: float, profile: bool) -> list[Step]:
    """Wald intervals unless `profile`; profile intervals wherever Wald's do not exist."""
    key = ("steps", block, z, profile)  # each profile limit takes several fits
    return estimate.cache.get(key, lambda: _steps(estimate, block, z, profile))


def clearest(steps: list[Step]) -> Step | None:
    """The one whose interval lies farthest from no effect."""
    known = [step for step in steps if not np.isnan(step.lower)]
    return max(known, key=lambda step: max(step.lower, -step.upper), default=None)


def _steps(estimate: Estimate, block: Block, z: float, profile: bool) -> list[Step]:
    frame, component = estimate.frame, block.component
    unit = np.eye(component.width)
    estimable = estimate.estimable(block.columns, unit)
    errors = np.where(estimable, np.sqrt(estimate.variance(block.columns, unit)), np.nan)
    events, observed = frame.events(block), frame.observed(block)
    aligned = aligned_clock(frame, block)
    steps = []
    for n, window in enumerate(component.steps):
        column, se = block.columns.start + n, float(errors[n])
        value = float(estimate.theta[column])
        known = (block, column, window, round(events[n]))
        if not np.isnan(component.held[block.state, n]):
            steps.append(Step(*known, log_ri=0.0, interval="reference"))
        elif not observed[n] > 0 or aligned:
            steps.append(Step(*known, fault=aligned if observed[n] > 0 else "unobserved"))
        elif estimable[n] and profile:
            limits = profile_limits(estimate.maximum, column, z, se)
            p_value = _likelihood_ratio_p_value(estimate, column, estimate.maximum.theta)
            steps.append(Step(*known, value, se, *limits, "profile", p_value=p_value))
        elif estimable[n]:
            limits = value - z * se, value + z * se
            p_value = float(2 * ndtr(-abs(value) / se)) if se > 0 else np.nan
            steps.append(Step(*known, value, se, *limits, "wald", p_value=p_value))
        else:
            steps.append(_unbounded(estimate, Step(*known), z))
    return [
        replace(step, reach=window_reach(frame, block, n), unit=frame.cases.unit)
        for n, step in enumerate(steps)
    ]


def _unbounded(estimate: Estimate, step: Step, z: float) -> Step:
    """The profile tells a zero from an infinity from a coefficient that could be anything."""
    known = (step.block, step.column, step.window, step.events)
    lower, upper = profile_limits(estimate.maximum, step.column, z, np.nan)
    if np.isinf(lower) == np.isinf(upper):
        return Step(*known, fault="aliased")
    value, fault = (-np.inf, "zero") if np.isinf(lower) else (np.inf, "infinite")
    if not estimate.is_likelihood:
        return Step(*known, value, fault=fault)
    # Coefficients that have run off towards infinity are a poor place to start from.
    start = estimate.maximum.problem.likelihood.neutral.theta
    p_value = _likelihood_ratio_p_value(estimate, step.column, start)
    return Step(*known, value, np.nan, lower, upper, "profile", fault, p_value=p_value)


def _likelihood_ratio_p_value(estimate: Estimate, column: int, start: Floats) -> float:
    """From the fall of the profile at no effect, with any penalties held as they are."""
    top = estimate.maximum
    likelihood = top.problem.likelihood
    theta, free = start.copy(), likelihood.free.copy()
    theta[column], free[column] = 0.0, False
    fall = top.objective - maximise(likelihood.at(theta), top.penalty, free).objective
    return float(chdtrc(1, 2 * max(fall, 0.0)))
