"""A likelihood with its roughness penalties, and what can be read off at its maximum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..._backends.likelihood import Likelihood, Point
from ..._data.files.limits import within_memory
from ..._support.arrays import Bools, Floats
from ..._support.cache import lazy
from .newton import Maximum, inverse, maximise
from .penalty import Penalty, Roughness

# Less information than this means a standard error above 300 on the log scale.
_NO_INFORMATION = 1e-5
_MOST_FAILURES = 4


class Problem:
    """Maximise loglik(theta) - sum over curves of lambda * integral of f''(t)^2 dt."""

    def __init__(
        self,
        likelihood: Likelihood,
        roots: Sequence[tuple[slice, Floats]],
        ridge: Floats | None = None,
    ) -> None:
        self.likelihood = likelihood
        self.ridge = np.zeros(likelihood.size) if ridge is None else ridge
        self.curves = [
            Roughness.against(self._scale(columns), columns, root) for columns, root in roots
        ]

    def extended(self, likelihood: Likelihood, ridge: Floats) -> "Problem":
        """The same curves, in a likelihood with further coefficients after these, with a ridge."""
        problem = Problem(likelihood, [], np.append(self.ridge, ridge))
        problem.curves = self.curves
        return problem

    def penalty(self, lambdas: Sequence[float]) -> Penalty:
        return Penalty(self.curves, lambdas, self.ridge)

    @within_memory()
    def solve(self, lambdas: Sequence[float], start: Point | None = None) -> "SmoothMaximum":
        maximum = maximise(start or self.likelihood.neutral, self.penalty(lambdas))
        if start is not None and start is not maximum.point:
            start.lighten()
        if start is not None and not maximum.converged:
            return self.solve(lambdas)
        return SmoothMaximum(
            maximum.point, maximum.penalty, maximum.converged, self, tuple(lambdas)
        )

    def _scale(self, columns: slice) -> float:
        return float(self.likelihood.neutral_diagonal[columns].mean())

    @property
    def neutral_information(self) -> Floats:
        return self.likelihood.neutral.expected_information


@dataclass(frozen=True, eq=False)
class SmoothMaximum(Maximum):
    """The maximum of a problem at some lambdas."""

    problem: Problem
    lambdas: tuple[float, ...]

    @property
    def theta(self) -> Floats:
        return self.point.theta

    @lazy
    def flat(self) -> Floats:
        """Orthonormal columns along which the penalised log-likelihood is level.

        Either the data never tell these directions apart, or the maximum lies at infinity.
        """
        likelihood = self.problem.likelihood
        # The size of a positive lambda does not matter here, and a huge one only adds rounding.
        pairs = zip(self.lambdas, self.problem.curves, strict=True)
        hessian = self.problem.penalty([min(weight, c.moderate) for weight, c in pairs]).hessian
        information = self.point.information
        if likelihood.bounded.any():
            information = self.point.expected_information
            # At a bound the expected information explodes; any moderate amount says "not flat".
            scale = np.minimum(1, np.sqrt(1e3 / np.maximum(np.abs(np.diag(information)), 1)))
            shrink = np.where(likelihood.bounded & (self.theta < 1e-3), scale, 1)
            information = information * np.outer(shrink, shrink)
        directions = _level_directions(information + hessian, likelihood.free)
        ridge = np.diag(self.problem.ridge)
        if likelihood.bounded.any() or (
            ridge.any() and _level_directions(information + hessian - ridge, likelihood.free).size
        ):
            # A ridge, or the penalty on the identity scale, can pin down what the data cannot.
            neutral = self.problem.neutral_information - ridge
            directions = np.hstack(
                [directions, _level_directions(neutral + hessian, likelihood.free)]
            )
            if directions.shape[1]:
                directions = linalg.orth(directions, rcond=1e-3)
        return directions

    @lazy
    def covariance(self) -> Floats:
        """The inverse of minus the penalised Hessian: the papers' and mgcv's Bayesian covariance.

        One coefficient is held for each flat direction, which changes no estimable quantity.
        Coefficients at zero keep their variance where possible, so that a band does not vanish.
        """
        likelihood = self.problem.likelihood
        kept = likelihood.free.copy()
        if self.flat.shape[1]:
            kept[linalg.qr(self.flat.T, mode="r", pivoting=True)[1][: self.flat.shape[1]]] = False
        matrix = self.point.information + self.penalty.hessian
        covariance = np.zeros_like(matrix)
        for use in (kept, kept & ~self.at_bound):
            block = inverse(matrix[np.ix_(use, use)])
            if block is not None:
                covariance[np.ix_(use, use)] = block
                lost = kept & ~use
                covariance[lost, lost] = np.inf
                return covariance
        return np.full_like(matrix, np.nan)

    @property
    def at_bound(self) -> Bools:
        return self.problem.likelihood.bounded & (self.theta <= 0)

    @lazy
    def edf(self) -> Floats:
        """Each coefficient's share of the effective degrees of freedom: the diagonal of the
        covariance times the information.

        That holds only away from a bound. A coefficient that the data have put at zero counts as 1.
        Its share would be 0 or negative where no event falls under it, and the CV score would then
        favour a rough curve that vanishes between the events.
        """
        finite = np.where(np.isinf(self.covariance), 0, self.covariance)
        shares: Floats = np.einsum("ij,ij->i", finite, self.point.information)
        return np.where(self.at_bound, 1, shares)

    @property
    def cv_score(self) -> float:
        """O'Sullivan's approximation to the leave-one-out log-likelihood; larger is better.

        It is loglik - edf: equations 13 and 14 of the spline paper, in the curves' coefficients.
        """
        score = self.point.loglik - float(self.edf.sum())
        return score if self.converged and np.isfinite(score) else np.nan


def is_hopeless(tried: Sequence[SmoothMaximum]) -> bool:
    """Whether a search for lambda should stop. Where the data allow no maximum, as when every event
    falls in one window, each solve runs to its last iteration, and a search would take minutes."""
    return len(tried) >= _MOST_FAILURES and not any(item.converged for item in tried)


def _level_directions(matrix: Floats, free: Bools) -> Floats:
    block = matrix[np.ix_(free, free)]
    least = _NO_INFORMATION + 1e-13 * np.abs(block).max(initial=0)
    if not len(block) or not linalg.lapack.dpotrf(block - least * np.eye(len(block)))[1]:
        return np.zeros((len(matrix), 0))
    values, vectors = np.linalg.eigh(block)
    directions = np.zeros((len(matrix), int((values < least).sum())))
    directions[free] = vectors[:, values < least]
    return directions
