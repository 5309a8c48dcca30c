"""The profile likelihood of the window that a scan chose, read at several signed roots."""

from dataclasses import dataclass

import numpy as np

from ..._estimation.core.identifiability import aligned_clock
from ..._estimation.core.newton import maximise
from ..._estimation.estimate import Estimate
from ..._results.estimands.steps import block_steps, profile_limits
from ..._support.estimates import CONFIDENCE, normal_quantile

_MOST_STEPS = 12


@dataclass(frozen=True, eq=False)
class WindowProfile:
    estimate: Estimate
    column: int
    log_ri: float
    se: float  # NaN unless the estimate is finite

    @classmethod
    def of(cls, estimate: Estimate, name: str) -> "WindowProfile":
        """Of a term's last window."""
        block = estimate.frame.find_any(name)
        column, row = block.columns.stop - 1, np.eye(block.component.width)[-1:]
        if estimate.estimable(block.columns, row)[0] and not aligned_clock(estimate.frame, block):
            se = float(np.sqrt(estimate.variance(block.columns, row)[0]))
            return cls(estimate, column, float(estimate.theta[column]), se)
        step = block_steps(estimate, block, normal_quantile(CONFIDENCE), profile=False)[-1]
        return cls(estimate, column, step.log_ri, np.nan)

    def at(self, root: float) -> float:
        """The log relative incidence that lies this signed root above the estimate."""
        if np.isnan(self.log_ri) or abs(root) < 1e-3:
            return self.log_ri
        value = self._by_newton(root) if np.isfinite(self.se) else None
        if value is None:
            limits = profile_limits(self.estimate.maximum, self.column, abs(root), self.se)
            return limits[int(root > 0)]
        return value

    def _by_newton(self, root: float) -> float | None:
        """The signed root is nearly straight, so a few refits do. None if they do not."""
        top = self.estimate.maximum
        likelihood = top.problem.likelihood
        free = likelihood.free.copy()
        free[self.column] = False
        along = top.covariance[self.column] / self.se**2  # how the other coefficients follow
        theta, step = top.theta, root * self.se
        for _ in range(_MOST_STEPS):
            refit = maximise(likelihood.at(theta + step * along), top.penalty, free)
            theta, slope = refit.point.theta, refit.point.gradient[self.column]
            fall = top.objective - refit.objective
            if not (refit.converged and fall > 0 and slope * root < 0):
                return None
            reached = np.copysign(np.sqrt(2 * fall), root)
            step = (reached - root) * reached / slope
            if abs(step) < 1e-6:
                return float(theta[self.column] + step)
        return None
