"""Lambda by the approximate cross-validation score."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..._backends.likelihood import Point
from ..._support.arrays import Floats
from .lambda_path import LambdaPath
from .penalty import Roughness
from .problem import Problem, SmoothMaximum, is_hopeless

_MOST_SWEEPS = 10
_SETTLED = 1e-3  # a gain in the score
_REFINEMENTS = 4  # halvings of the grid's step
_WELL_KNOWN = (
    2.5  # the median information of a curve's coefficients, from which it is near quadratic
)
_RIVAL = 3.0  # a foreseen score that is no further below the best is worked out exactly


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


def by_cv(
    problem: Problem, given: Sequence[float | None], start: Point | None = None
) -> tuple[SmoothMaximum, bool]:
    """Choose the lambdas that are not given, one at a time until none improves the score.

    Also returns whether they settled.
    """
    pairs = zip(given, problem.curves, strict=True)
    lambdas = [curve.moderate if weight is None else weight for weight, curve in pairs]
    best = problem.solve(lambdas, start)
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
    if _is_near_quadratic(current, curve):
        return _from_foreseen_peaks(current, index, grid)
    path: list[SmoothMaximum] = []
    for maximum in along(problem, current.lambdas, index, grid, current.point):
        path.append(maximum)
        if is_hopeless([current, *path]):
            break
    return refined_best([*reversed(path), current], index, grid)


def _is_near_quadratic(maximum: SmoothMaximum, curve: Roughness) -> bool:
    if maximum.problem.likelihood.bounded.any() or not maximum.converged or maximum.flat.size:
        return False
    information = np.diag(maximum.point.information)[curve.columns]
    return bool(np.median(information) >= _WELL_KNOWN)


def _from_foreseen_peaks(current: SmoothMaximum, index: int, grid: Floats) -> SmoothMaximum:
    """A quadratic model says where on the refined grid the peaks are. Exact scores then decide."""
    fine = np.geomspace(grid[0], grid[-1], (len(grid) - 1) * 2**_REFINEMENTS + 1)
    foreseen = LambdaPath(current.problem, current.point, current.lambdas, index).cv_score(fine)
    is_peak = np.r_[True, (np.diff(foreseen)[:-1] > 0) & (np.diff(foreseen)[1:] <= 0), False]
    is_peak[-1] = foreseen[-1] > foreseen[-2]
    place = int(np.abs(np.log(fine / current.lambdas[index])).argmin())
    solved = {place: current}

    def score(n: int) -> float:
        if n not in solved:
            start = solved[min(solved, key=lambda known: abs(known - n))].point
            (solved[n],) = along(current.problem, current.lambdas, index, fine[[n]], start)
        return _score(solved[n])

    rivals = np.flatnonzero(is_peak & (foreseen > foreseen.max() - _RIVAL)).tolist()
    place, step = max([place, *rivals], key=score), 1
    while step:
        sides = (n for n in (place + step, place - step) if 0 <= n < len(fine))
        better = next((n for n in sides if score(n) > score(place)), None)
        place, step = (place, step // 2) if better is None else (better, 2 * step)
    return solved[place]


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
