"""The profile log-likelihood of one log relative incidence.

At each value, all other coefficients are refitted, with any penalties held as they are. Its fall
from the maximum gives the signed root, r = sign(value - estimate) * sqrt(2 * fall), which is about
standard normal at the truth. Where the estimate's variance is not the likelihood's own, as under
estimated weights, the fall is divided by the ratio of the two.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import chdtrc

from ..._estimation.core.newton import Maximum, maximise
from ..._estimation.core.problem import SmoothMaximum
from ..._support.arrays import Bools, Floats
from ..curves.score_test import Score

FAR = 20.0  # a log relative incidence that stands for infinity
_MOST_STEPS = 60
_ROUGHLY = 1e-6  # of the log-likelihood, which leaves a slope good to a thousandth of its error


@dataclass(frozen=True, eq=False)
class Profile:
    """Of one step's coefficient, or of its difference from that of the step `versus`."""

    maximum: SmoothMaximum
    columns: tuple[int, ...]  # several only if none has events; they then share the one value
    log_ri: float  # where it is highest: perhaps infinite, and NaN if it could be anything
    se: float = np.nan  # of a finite estimate
    versus: int | None = None
    _known: dict[float, tuple[float, float]] = field(default_factory=dict, init=False)

    @classmethod
    def unbounded(cls, maximum: SmoothMaximum, column: int, z: float) -> Self:
        """Of a coefficient with no finite estimate. Its two ends tell a zero from an infinity."""
        profile = cls(maximum, (column,), np.nan)
        may_be_zero, may_be_infinite = (profile.at(end)[0] >= -(z**2) / 2 for end in (-FAR, FAR))
        if may_be_zero == may_be_infinite:
            return profile
        return replace(profile, log_ri=-np.inf if may_be_zero else np.inf)

    @property
    def inflation(self) -> float:
        if not self.se > 0:
            return 1.0
        column, covariance = self.columns[0], self.maximum.covariance
        variance = covariance[column, column]
        if self.versus is not None:
            variance += covariance[self.versus, self.versus] - 2 * covariance[column, self.versus]
        return self.se**2 / float(variance)

    def at(self, value: float) -> tuple[float, float]:
        """The log-likelihood less its maximum, and its slope: NaN if the refit did not converge."""
        if value not in self._known:
            self._known[value] = self._read(self._refit(value))
        return self._known[value]

    def along(self, values: Floats) -> tuple[Floats, Floats]:
        """As `at`, for an odd number of rising values, with any finite estimate in the middle. From
        there outwards, each refit starts where the last two point to."""
        middle = len(values) // 2
        is_known = np.isfinite(self.log_ri)
        refits = {middle: self.maximum if is_known else self._refit(values[middle])}
        for side in (1, -1):
            for n in range(middle + side, middle + side * (middle + 1), side):
                last, before, start = n - side, n - 2 * side, None
                if before in refits:
                    share = (values[n] - values[last]) / (values[last] - values[before])
                    near, far = refits[last].point.theta, refits[before].point.theta
                    start = near + share * (near - far)
                refits[n] = self._refit(values[n], start, _ROUGHLY)
                if not refits[n].converged:
                    refits[n] = self._refit(values[n])
        logliks, slopes = np.transpose([self._read(refits[n]) for n in range(len(values))])
        return logliks, slopes

    def _read(self, refit: Maximum) -> tuple[float, float]:
        loglik = min(refit.objective - self.maximum.objective, 0.0) / self.inflation
        if not refit.converged:
            return loglik, np.nan
        return loglik, float(_gradient(refit)[list(self.columns)].sum()) / self.inflation

    def p_value(self) -> float:
        """Of the likelihood-ratio test of no effect."""
        return float(chdtrc(1, -2 * self.at(0.0)[0]))

    def limit(self, root: float) -> float:
        """The value at a signed root, such as -1.96 for the lower 95% limit. It may be infinite.

        The signed root is nearly straight, so Newton's method needs few refits. A step that would
        leave the values known to enclose the limit halves them instead.
        """
        side, wanted = float(np.sign(root)), abs(root)
        if np.isnan(self.log_ri) or wanted < 1e-3 or self.log_ri == side * np.inf:
            return self.log_ri
        is_finite = np.isfinite(self.log_ri)
        far = (
            FAR + 2 * abs(self.log_ri) if is_finite else FAR
        )  # an effect for each unit can be huge
        inner, outer = self.log_ri if is_finite else -side * far, side * np.inf
        value = self.log_ri + root * self.se if np.isfinite(self.se) else 0.0
        for _ in range(_MOST_STEPS):
            value = float(np.clip(value, -far, far))
            loglik, slope = self.at(value)
            reached = float(np.sqrt(-2 * loglik))
            if reached < wanted and value == side * far:
                return side * np.inf
            inner, outer = (value, outer) if reached < wanted else (inner, value)
            step = (reached - wanted) * reached / slope if side * slope < 0 else np.nan
            if not is_finite and np.isfinite(step) and 0 < reached < 3 * wanted:
                # Without events, it is the logarithm of the root that is nearly straight.
                step = np.log(reached / wanted) * reached**2 / slope
            if abs(reached - wanted) < 1e-4 * wanted and np.isfinite(step):
                return value + step
            if abs(outer - inner) < 1e-8:
                break
            is_enclosed = min(inner, outer) < value + step < max(inner, outer)
            value = value + step if is_enclosed else (inner + outer) / 2
        return value

    def _refit(
        self, value: float, start: Floats | None = None, tolerance: float = 1e-10
    ) -> Maximum:
        likelihood, penalty = self.maximum.problem.likelihood, self.maximum.penalty
        held = np.zeros(likelihood.size, dtype=bool)
        held[[*self.columns, *([] if self.versus is None else [self.versus])]] = True
        free = likelihood.free & ~held
        if start is None or likelihood.bounded.any():
            start = self._start(value, free)
        refit = maximise(likelihood.at(start), penalty, free, tolerance)
        if self.versus is None:
            return refit
        # Only their difference is held, so the two also move together, by Newton's method.
        for _ in range(_MOST_STEPS):
            others = free & ~(likelihood.bounded & (refit.point.theta <= 0))
            information = refit.point.information + penalty.hessian
            score = Score.residual(_gradient(refit), information, held, others)
            step = score.value.sum() / max(score.information.sum(), 1e-12)
            if step * score.value.sum() < tolerance / 100:
                break
            theta = refit.point.theta + np.clip(step, -1, 1) * held
            refit = maximise(likelihood.at(theta), penalty, free, tolerance)
        return refit

    def _start(self, value: float, free: Bools) -> Floats:
        likelihood, theta = self.maximum.problem.likelihood, self.maximum.theta.copy()
        if np.isnan(self.se):
            # Coefficients that have run off towards infinity are a poor place to start from,
            # but for those without events, which would only run off again.
            parts = zip(likelihood.factors, likelihood.counts, strict=True)
            events = np.concatenate([abs(factor.table).T @ counts for factor, counts in parts])
            unsettled = free & ((events > 0) | (theta > -FAR / 2))
            if np.abs(theta[unsettled]).max(initial=0) > FAR / 2:
                theta[unsettled] = likelihood.neutral.theta[unsettled]
        elif self.versus is None and not likelihood.bounded.any():
            # To first order, the others follow by their regression on this coefficient.
            shared = self.maximum.covariance[self.columns[0]]
            theta[free] += (value - self.log_ri) * shared[free] / shared[self.columns[0]]
        if self.versus is not None:
            theta[self.versus] -= max(value, 0)
            value += theta[self.versus]
        theta[list(self.columns)] = value
        return theta


def _gradient(refit: Maximum) -> Floats:
    return refit.point.gradient - refit.penalty.gradient(refit.point.theta)
