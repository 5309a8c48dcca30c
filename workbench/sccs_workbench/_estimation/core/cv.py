"""Lambda by the approximate cross-validation score."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._backends.likelihood import Point
from ..._support.arrays import Floats
from .penalty import Roughness
from .problem import Problem, SmoothMaximum, is_hopeless

_MOST_SWEEPS = 10
_SETTLED = 1e-3  # a gain in the score
_REFINEMENTS = 4


def lambda_grid(curve: Roughness, per_decade: float) -> Floats:
    """From an all but unpenalised curve to an all but straight one."""
    count = int(np.ceil(per_decade * np.log10(curve.highest / curve.lowest))) + 1
    return np.geomspace(curve.lowest, curve.highest, count)


def along(
    problem: Problem, lambdas: Sequence[float], index: int, grid: Floats, start: Point | None = None
) -> Iterator[SmoothMaximum]:
    """Solve with one lambda at each value of a rising grid, from the smooth end down."""
    for weight in grid[::-1]:
        maximum = problem.solve([*lambdas[:index], weight, *lambdas[index + 1 :]], start)
        start = maximum.point
        yield maximum


def by_cv(problem: Problem, given: Sequence[float | None]) -> tuple[SmoothMaximum, bool]:
    """Choose the lambdas that are not given, one at a time until none improves the score.

    Also returns whether they settled.
    """
    pairs = zip(given, problem.curves, strict=True)
    best = problem.solve([curve.moderate if weight is None else weight for weight, curve in pairs])
    chosen = [index for index, weight in enumerate(given) if weight is None]
    unchanged = 0
    for index in chosen * _MOST_SWEEPS:
        before, best = best, _best_along(best, index)
        unchanged = 1 if _score(best) > _score(before) + _SETTLED else unchanged + 1
        if unchanged >= len(chosen):
            return best, True
    return best, not chosen


def _score(maximum: SmoothMaximum) -> float:
    score = maximum.cv_score
    return -np.inf if np.isnan(score) else score


def _best_along(current: SmoothMaximum, index: int) -> SmoothMaximum:
    """The score can have several maxima, so scan the whole range before closing in on one."""
    problem, curve = current.problem, current.problem.curves[index]
    grid = lambda_grid(curve, per_decade=2)
    path: list[SmoothMaximum] = []
    for maximum in along(problem, current.lambdas, index, grid, current.point):
        path.append(maximum)
        if is_hopeless([current, *path]):
            break
    return refined_best([*reversed(path), current], index, grid)


def refined_best(tried: Sequence[SmoothMaximum], index: int, grid: Floats) -> SmoothMaximum:
    """From the best of some maxima along one lambda's grid, to the best between its neighbours."""
    best = max(tried, key=_score)
    if not best.converged:
        return best
    problem, curve = best.problem, best.problem.curves[index]
    ratio = grid[1] / grid[0]
    for _ in range(_REFINEMENTS):
        ratio = np.sqrt(ratio)
        centre = best
        for weight in centre.lambdas[index] * np.array([ratio, 1 / ratio]):
            if curve.lowest <= weight <= curve.highest and best is centre:
                trial = along(problem, centre.lambdas, index, np.array([weight]), centre.point)
                best = max([centre, *trial], key=_score)
    return best
