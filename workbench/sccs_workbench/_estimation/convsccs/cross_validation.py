"""ConvSCCS's two penalties, from fits to K folds of the cases.

The held-out log-likelihood is reported for each pair of penalties on a grid, but the pair chosen
is the one whose curves have the least expected absolute error, among those that drop the fewest
clearly harmful drugs. That expectation needs a posterior of the true curves. It comes from a hidden
Markov model, in which each curve is a step function of one of a few kinds, and each day's events
are Poisson.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..._support.arrays import Floats, Ints
from ..._support.errors import refusal
from ..._support.parallel import Executor, each
from .proximal import FusedMaximum, FusedProblem, maximise_fused

_TOLERANCE = 1e-3
_TV_STEPS = 2.0 ** np.arange(4, -3, -1)
_GROUP_STEPS = 2.0 ** np.arange(1, -6, -1)
_CLEAR = 0.05  # a drug is clear if it is harmless with less than this probability
_KEPT = 0.8  # a pair keeps a drug if this share of the folds select it

# The prior of a step curve, in the hidden Markov model.
_LOG_LEVELS = np.sinh(np.arange(-60, 81) / 20) / 4  # 0.08 to 900, and closest together near 1
_IS_ONE = _LOG_LEVELS == 0
_JUMPS = (1.0, 3.0)  # expected in a whole curve
_SHARES_AT_ONE = (0.1, 0.7)
_CENTRES = (0.0, 0.5)  # of the other levels' logarithms
_SPREAD = 0.3
_HARMLESS = 0.5
_PRIOR_DRUGS = 4  # the weight of the prior shares of the kinds, beside the drugs in hand


def penalty_grid(problem: FusedProblem, start: Floats, cases: int) -> tuple[Floats, Floats]:
    """Falling values of each penalty, scaled by the noise in the gradient of the commonest drug."""
    expected = problem.by_column(problem.evaluate(start, problem.sample())[2])
    by_curve = np.add.reduceat(expected, problem.edges[:-1])
    noise = np.sqrt(max((by_curve / np.diff(problem.edges)).max(), 0.01)) / cases
    grids = noise * _TV_STEPS, np.sqrt(max(by_curve.max(), 0.01)) / cases * _GROUP_STEPS
    tv, group = (np.array([float(f"{value:.2g}") for value in grid]) for grid in grids)
    return tv, group


def cross_validate(
    problem: FusedProblem,
    start: Floats,
    case: Ints,
    grids: tuple[Floats, Floats],
    folds: int,
    seed: int,
    executor: Executor,
) -> pd.DataFrame:
    """At each pair of penalties: the held-out log-likelihood, the standard error of its distance
    from the best, the error expected of the curves, and whether the pair is the one chosen."""
    case = np.unique(case, return_inverse=True)[1]
    cases = int(case.max()) + 1
    if cases < folds:
        raise refusal(
            "too few cases for folds",
            "{folds} folds need at least {folds} cases.",
            "Give {key:fit.tv} and {key:fit.group_lasso}.",
            key="fit.folds",
            folds=folds,
        )
    fold = np.random.default_rng([seed, 1]).permutation(cases) % folds
    # Each row is crossed in the direction opposite to the last, so each fit starts at a neighbour.
    path = [
        (tv, group)
        for n, tv in enumerate(grids[0])
        for group in (grids[1][::-1] if n % 2 else grids[1])
    ]
    work = partial(_held_out, problem, start, path, fold, case)
    by_fold = each(work, range(folds), executor, "Cross-validating")
    scores, thetas = (np.array(part) for part in zip(*by_fold, strict=True))
    table = pd.DataFrame(path, columns=["tv", "group_lasso"]).assign(cv_score=scores.sum(axis=0))
    best = int(table.cv_score.argmax())
    behind = scores - scores[:, [best]]
    table["se"] = behind.std(axis=0, ddof=1) * np.sqrt(folds)
    errors, lost = _judged(problem, thetas, best)
    table["expected_error"] = errors
    table["chosen"] = table.index == np.lexsort((errors, lost))[0]
    return table.sort_values(["tv", "group_lasso"], ascending=False, ignore_index=True)


def _judged(problem: FusedProblem, thetas: Floats, best: int) -> tuple[Floats, Ints]:
    """Each pair's expected error, and how many clear drugs it drops, from fits by fold and pair.

    Where effects are weak, dropping every drug has the least error, and would hide them all.
    """
    sample, others, means = problem.sample(), len(problem.free), thetas.mean(axis=0)
    expected = problem.by_column(problem.evaluate(means[best], sample)[2])
    truth = posterior(
        problem.by_column(sample.by_lag), expected * np.exp(-means[best, others:]), problem.edges
    )
    errors = np.array([truth.error(np.exp(mean[others:])) for mean in means])
    selected = np.logical_or.reduceat(thetas[:, :, others:] != 0, problem.edges[:-1], axis=2)
    dropped = selected.mean(axis=0) < _KEPT
    return errors, dropped[:, truth.harmless < _CLEAR].sum(axis=1)


def _held_out(
    problem: FusedProblem,
    theta: Floats,
    path: list[tuple[float, float]],
    fold: Ints,
    case: Ints,
    left_out: int,
) -> tuple[Floats, Floats]:
    """The score and the coefficients at each pair."""
    out = fold[case] == left_out
    training, test = problem.sample(np.flatnonzero(~out)), problem.sample(np.flatnonzero(out))
    cases, scores, thetas = int((fold != left_out).sum()), [], []
    start: Floats | FusedMaximum = theta
    for tv, group in path:
        start = maximise_fused(problem, training, start, cases * tv, cases * group, _TOLERANCE)
        scores.append(problem.evaluate(start.theta, test)[0])
        thetas.append(start.theta)
    return np.array(scores), np.array(thetas)


@dataclass(frozen=True, eq=False)
class StepPosterior:
    levels: Floats  # for each coefficient, the probability of each level
    harmless: Floats  # for each curve, the probability that it is 1 throughout

    def error(self, ri: Floats) -> float:
        """The expected absolute error of these relative incidences, on average."""
        distance = np.abs(ri[:, None] - np.exp(_LOG_LEVELS))
        return float((self.levels * distance).sum(axis=1).mean())


def posterior(observed: Floats, expected: Floats, edges: Ints) -> StepPosterior:
    """From each coefficient's events, and those expected if its own curve were 1."""
    kinds = list(product(_JUMPS, _SHARES_AT_ONE, _CENTRES))
    jumps = np.array([0.0, *(kind[0] for kind in kinds)])
    fresh = np.array([_IS_ONE, *(_fresh_level(*kind[1:]) for kind in kinds)])
    loglik = np.outer(observed, _LOG_LEVELS) - np.outer(expected, np.exp(_LOG_LEVELS))
    likelihood = np.maximum(softmax(loglik, axis=1), 1e-100)
    curves = [likelihood[lo:hi] for lo, hi in pairwise(edges)]
    # Filtering each curve twice spares the memory of every kind's posterior for every drug.
    weights = _kind_weights(np.array([filtered(curve, jumps, fresh)[0] for curve in curves]))
    levels = [
        of_kinds @ smoothed(curve, jumps, fresh)
        for of_kinds, curve in zip(weights, curves, strict=True)
    ]
    return StepPosterior(np.concatenate(levels), weights[:, 0])


def filtered(likelihood: Floats, jumps: Floats, fresh: Floats) -> tuple[Floats, Floats]:
    """Each kind's log marginal likelihood, and its levels on each day given the days so far."""
    jump = _daily_chance(jumps, len(likelihood))
    levels, evidence, ahead = np.empty((len(likelihood), *fresh.shape)), np.zeros(len(fresh)), fresh
    for day, of_day in enumerate(likelihood):
        joint = ahead * of_day
        total = joint.sum(axis=1, keepdims=True)
        levels[day] = joint / total
        evidence += np.log(total[:, 0])
        ahead = (1 - jump) * levels[day] + jump * fresh
    return evidence, levels


def smoothed(likelihood: Floats, jumps: Floats, fresh: Floats) -> Floats:
    """The posterior by day, kind and level."""
    jump = _daily_chance(jumps, len(likelihood))
    levels = filtered(likelihood, jumps, fresh)[1]
    later = (fresh > 0).astype(float)
    for day in range(len(likelihood) - 1, 0, -1):
        later = later * likelihood[day]
        later = (1 - jump) * later / (fresh * later).sum(axis=1, keepdims=True) + jump
        levels[day - 1] *= later
    return levels / levels.sum(axis=2, keepdims=True)


def _daily_chance(jumps: Floats, days: int) -> Floats:
    return -np.expm1(-jumps / days)[:, None]


def _fresh_level(at_one: float, centre: float) -> Floats:
    """Student's t on 3 degrees of freedom, whose tails admit a very large effect."""
    density = (1 + ((_LOG_LEVELS - centre) / _SPREAD) ** 2 / 3) ** -2 * np.gradient(_LOG_LEVELS)
    return at_one * _IS_ONE + (1 - at_one) * density / density.sum()


def _kind_weights(evidence: Floats) -> Floats:
    """The probability that each curve is of each kind, with the kinds' shares fitted by EM."""
    curves, kinds = evidence.shape
    shares = prior = np.array([_HARMLESS, *[(1 - _HARMLESS) / (kinds - 1)] * (kinds - 1)])
    for _ in range(50):
        weights: Floats = softmax(evidence + np.log(shares), axis=1)
        shares = (weights.sum(axis=0) + _PRIOR_DRUGS * prior) / (curves + _PRIOR_DRUGS)
    return weights
