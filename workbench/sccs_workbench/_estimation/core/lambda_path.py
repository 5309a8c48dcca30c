"""The maximum at every value of one lambda, if the log-likelihood were quadratic about a point.

The roughness of the barely penalised curve falls into independent parts, each with an estimate and
a standard error. A lambda shrinks each part on its own, so any criterion has a closed form.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from ..._backends.likelihood import Point
from ..._support.arrays import Floats
from .newton import cholesky, curvature
from .problem import Problem


class LambdaPath:
    """Each criterion is given but for a constant."""

    def __init__(
        self, problem: Problem, point: Point, lambdas: Sequence[float], index: int
    ) -> None:
        curve, free = problem.curves[index], problem.likelihood.free
        self._point, self._free, self._lowest = point, free, curve.lowest
        penalty = problem.penalty([*lambdas[:index], curve.lowest, *lambdas[index + 1 :]])
        self._upper = cholesky(curvature(point, penalty)[np.ix_(free, free)])
        root = np.zeros((len(curve.root), len(free)))
        root[:, curve.columns] = curve.root
        gradient = (point.gradient - penalty.gradient(point.theta))[free]
        columns = np.column_stack([root[:, free].T, gradient])
        whitened = solve_triangular(self._upper, columns, trans="T", check_finite=False)
        roots, self._step = whitened[:, :-1], whitened[:, -1]
        self._directions, self._errors, axes = np.linalg.svd(roots, full_matrices=False)
        self._parts = axes @ (root @ point.theta + roots.T @ self._step)

    def reml(self, weights: Floats) -> Floats:
        extra = 2 * (weights[:, None] - self._lowest)
        shrink = 1 + extra * self._errors**2
        parts = np.log(weights[:, None] / shrink) - extra * self._parts**2 / shrink
        return np.asarray(parts.sum(axis=1) / 2)

    def cv_score(self, weights: Floats) -> Floats:
        """The log-likelihood less the effective degrees of freedom."""
        free, extra = self._free, 2 * (weights[:, None] - self._lowest)
        pull = extra * self._errors / (1 + extra * self._errors**2)
        information = self._point.rough_information[np.ix_(free, free)]
        columns = np.column_stack([self._directions, self._step])
        unwhitened = solve_triangular(self._upper, columns, check_finite=False)
        directions = unwhitened[:, :-1]
        steps = unwhitened[:, -1] - (pull * self._parts) @ directions.T
        loglik = steps @ self._point.gradient[free] - (steps @ information * steps).sum(axis=1) / 2
        freed = (pull * self._errors) @ (information @ directions * directions).sum(axis=0)
        return np.asarray(loglik + freed)
