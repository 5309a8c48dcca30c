"""Newton's method for the penalised log-likelihood, with non-negative coefficients where needed.

Each step maximises a quadratic model within the bounds, and is halved until it gains enough
(Nocedal and Wright, Numerical Optimization, chapters 3 and 18).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..._backends.likelihood import Point
from ..._support.arrays import Bools, Floats
from ..._support.progress import heartbeat
from .penalty import Penalty

_MOST_ITERATIONS = 200
_MOST_HALVINGS = 40
_SLOW = 0.1  # of the last gain still to come: a nearby point's information no longer serves
_LONGEST_STEP = 5.0  # in log relative incidence


@dataclass(frozen=True, eq=False)
class Maximum:
    point: Point
    penalty: Penalty
    converged: bool

    @property
    def objective(self) -> float:
        return self.point.loglik - self.penalty.value(self.point.theta)


def maximise(
    point: Point, penalty: Penalty, free: Bools | None = None, tolerance: float = 1e-10
) -> Maximum:
    """Climb from `point`, moving the free coefficients only, until a step promises no more than
    `tolerance`.

    A coefficient with no finite maximum is followed until nothing is left to gain, and one that the
    data say nothing about stays where it is. Both are recognised afterwards, by their information.
    """
    likelihood = point.likelihood
    free = likelihood.free if free is None else free
    bounded = likelihood.bounded
    objective = point.loglik - penalty.value(point.theta)
    if not np.isfinite(objective):
        return Maximum(point, penalty, converged=False)
    if likelihood.anchor is not None:
        # Holding some coefficients elsewhere, as a test does, seldom changes much for the others.
        place, information = likelihood.anchor
        likelihood.anchor = np.where(free, place, point.theta), information
    gain = np.inf
    for _ in range(_MOST_ITERATIONS):
        heartbeat("Fitting")
        gradient = point.gradient - penalty.gradient(point.theta)
        step = _newton_step(point, penalty, gradient, free)
        if gradient @ step > _SLOW * gain and not point.rough_was_exact():
            step = _newton_step(point, penalty, gradient, free)
        gain = float(gradient @ step)
        rounding = 1e-14 * abs(objective)
        if gain <= tolerance + rounding:
            return Maximum(point, penalty, converged=True)
        length = min(1.0, _LONGEST_STEP / np.abs(step[~bounded]).max(initial=_LONGEST_STEP))
        for _ in range(_MOST_HALVINGS):
            theta = point.theta + length * step
            trial = likelihood.at(np.where(bounded, np.maximum(theta, 0), theta))
            value = trial.loglik - penalty.value(trial.theta)
            if value >= objective + 1e-4 * length * gain - 10 * rounding:
                break
            length /= 2
        else:
            return Maximum(point, penalty, converged=gain < 1e-6)
        likelihood.correct_anchor(point, trial)
        point, objective = trial, value
    return Maximum(point, penalty, converged=False)


def _newton_step(point: Point, penalty: Penalty, gradient: Floats, free: Bools) -> Floats:
    theta, bounded = point.theta, point.likelihood.bounded
    moving = free & ~(bounded & (theta <= 0) & (gradient <= 0))
    order = np.concatenate([np.flatnonzero(moving & ~bounded), np.flatnonzero(moving & bounded)])
    step = np.zeros(len(theta))
    if not len(order):
        return step
    upper = cholesky(curvature(point, penalty)[np.ix_(order, order)])
    target = _solve(upper, gradient[order], transpose=True)
    step[order] = _solve(upper, target)
    if (theta + step)[bounded].min(initial=0) < 0:
        step[order] = _bounded_step(upper, target, theta[order][bounded[order]])
    return step


def _bounded_step(upper: Floats, target: Floats, room: Floats) -> Floats:
    """Minimise |upper step - target|, where the last coefficients may fall by `room` at most."""
    from scipy.optimize import nnls

    split = len(target) - len(room)
    corner = upper[split:, split:]
    new = nnls(corner, target[split:] + corner @ room, maxiter=100 * len(room))[0]
    last = new - room
    if not split:
        return last
    rest = _solve(upper[:split, :split], target[:split] - upper[:split, split:] @ last)
    return np.concatenate([rest, last])


def curvature(point: Point, penalty: Penalty) -> Floats:
    """Minus the penalised Hessian, with a ridge just above rounding for flat directions."""
    matrix = point.rough_information + penalty.hessian
    matrix.flat[:: len(matrix) + 1] += 1e-10 + 1e-13 * np.abs(np.diag(point.rough_information))
    return matrix


def cholesky(matrix: Floats) -> Floats:
    """The upper Cholesky factor, after reflecting any negative curvature."""
    upper: Floats
    upper, failed = lapack.dpotrf(matrix)
    if failed:
        scale = np.sqrt(np.maximum(np.abs(np.diag(matrix)), 1e-6))
        values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
        half = np.sqrt(np.maximum(np.abs(values), 1e-13))[:, None] * vectors.T
        upper = np.asarray(np.linalg.qr(half * scale, mode="r"))
    return upper


def inverse(matrix: Floats) -> Floats | None:
    """The inverse of a symmetric matrix; None unless it is positive definite."""
    if not len(matrix):
        return matrix
    upper, failed = lapack.dpotrf(matrix)
    if failed:
        return None
    half = lapack.dpotri(upper)[0]
    result: Floats = half + np.triu(half, 1).T
    return result


def solve_flat(matrix: Floats, right: Floats) -> Floats:
    """Solve with an information matrix, whose flat directions are left out."""
    if not len(matrix):
        return right
    scale = 1 / np.sqrt(np.maximum(np.diag(matrix), 1e-8))[:, None]
    upper = cholesky(matrix * scale * scale.T + 1e-12 * np.eye(len(matrix)))
    return scale * _solve(upper, _solve(upper, scale * right, transpose=True))


def _solve(upper: Floats, vector: Floats, transpose: bool = False) -> Floats:
    solution: Floats = lapack.dtrtrs(upper, vector, trans=int(transpose))[0]
    return solution
