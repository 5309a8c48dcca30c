"""Lambda by restricted maximum likelihood.

The coefficients are integrated out by Laplace's method, under the Gaussian prior that the penalty
implies. As in Wood and Fasiolo (2017), the information is held fixed while lambda is updated, and
the two steps alternate. With it fixed, the criterion along one lambda has a closed form, so each
update searches the whole range and cannot stop at a local maximum.

With S the penalty's Hessian and I the information, the criterion at the penalised maximum is

    loglik - theta' S theta / 2 + log pdet(S) / 2 - log det(I + S) / 2.
"""

from collections.abc import Sequence

import numpy as np

from ..._backends.likelihood import Point
from .lambda_path import LambdaPath
from .newton import maximise
from .problem import Problem, SmoothMaximum, is_hopeless

_MOST_ROUNDS = 60
_UNDAMPED_ROUNDS = 10
_OPENING_ROUNDS = 3
_CLOSE = 1e-2  # a gain in log-likelihood: the maximum is a tenth of a standard error away
_SETTLED = 1e-5  # a gain in log marginal likelihood


def by_reml(
    problem: Problem, given: Sequence[float | None], start: Point | None = None
) -> tuple[SmoothMaximum, bool]:
    """Choose the lambdas that are not given. Also returns whether they settled."""
    pairs = zip(given, problem.curves, strict=True)
    lambdas = [curve.moderate if weight is None else weight for weight, curve in pairs]
    chosen = [index for index, weight in enumerate(given) if weight is None]
    if start is not None and problem.likelihood.is_large and np.isfinite(start.loglik):
        start, lambdas = _approach(problem, start, lambdas, chosen)
    maximum = problem.solve(lambdas, start)
    failed: list[SmoothMaximum] = []
    for round_ in range(_MOST_ROUNDS):
        # Shorter and shorter moves end a cycle between two nearly equal maxima.
        pace = 1 / (1 + max(0, round_ - _UNDAMPED_ROUNDS))
        gain = 0.0
        for index in chosen:
            best, gained = _best_lambda(problem, maximum.point, lambdas, index)
            lambdas[index] *= (best / lambdas[index]) ** pace
            gain += gained
        if gain < _SETTLED:
            if not chosen or maximum.point.rough_was_exact():
                return maximum, True
            continue  # a nearby point's information was used: confirm with this point's own
        maximum = problem.solve(lambdas, maximum.point)
        failed = [] if maximum.converged else [*failed, maximum]
        if is_hopeless(failed):
            break
    return maximum, False


def roughly_by_reml(problem: Problem) -> Point | None:
    """Near the maximum under chosen lambdas: a place to start from. None if there is no maximum."""
    lambdas = [curve.moderate for curve in problem.curves]
    chosen = list(range(len(lambdas)))
    point, lambdas = _approach(problem, problem.likelihood.neutral, lambdas, chosen)
    close = maximise(point, problem.penalty(lambdas), tolerance=_CLOSE)
    return close.point if close.converged else None


def _approach(
    problem: Problem, start: Point, lambdas: list[float], chosen: list[int]
) -> tuple[Point, list[float]]:
    """Come close to the answer in few passes over a large study. A first maximum at arbitrary
    lambdas would lead away from a good start, and an exact one is wasted while they still move."""

    def best_at(point: Point) -> list[float]:
        best = list(lambdas)
        for index in chosen * _OPENING_ROUNDS:
            best[index] = _best_lambda(problem, point, best, index)[0]
        return best

    lambdas = best_at(start)
    close = maximise(start, problem.penalty(lambdas), tolerance=_CLOSE)
    if not close.converged:
        return start, lambdas
    close.point.rough_was_exact()  # only its own information tells where the lambdas will settle
    return close.point, best_at(close.point)


def _best_lambda(
    problem: Problem, point: Point, lambdas: list[float], index: int
) -> tuple[float, float]:
    """The best value of one lambda under the quadratic model at `point`, and what it gains."""
    curve, criterion = problem.curves[index], LambdaPath(problem, point, lambdas, index).reml
    low, high = np.log(curve.lowest), np.log(curve.highest)
    for _ in range(3):
        grid = np.linspace(low, high, 61)
        scores = criterion(np.exp(grid))
        top = int(scores.argmax())
        low, high = grid[max(top - 1, 0)], grid[min(top + 1, 60)]
    return float(np.exp(grid[top])), float(scores[top] - criterion(np.array([lambdas[index]]))[0])
