"""ConvSCCS: the likelihood with lagged exposures, under total-variation and group-lasso penalties.

The method is proximal gradient descent with Barzilai-Borwein steps (Wright, Nowak and Figueiredo,
2009), in a metric close to the Hessian: the expected events for a lagged coefficient, and the
information matrix for the other terms. That takes tens of passes over the data, not thousands.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._backends.daily import DailyBackend
from ..._backends.factors import Factor
from ..._support.arrays import Bools, Floats, Ints, totals
from ..._support.progress import heartbeat
from ..core.newton import cholesky, inverse
from ..core.penalty import Penalty

NO_RATE = -30.0  # stands for the logarithm of zero
_MOST_ITERATIONS = 5000
_MEMORY = 8  # a step must improve on the worst of this many earlier values
_LONGEST_STEP = 5.0

_Point = tuple[float, Floats, Floats]  # what `FusedProblem.evaluate` gives


@dataclass(frozen=True, eq=False)
class Sample:
    """The events of some histories, as the totals that the likelihood depends on."""

    used: Ints
    others: Floats  # the sum of the other terms' covariates at the events
    by_lag: Floats


@dataclass(frozen=True, eq=False)
class FusedMaximum:
    theta: Floats  # the other terms' coefficients, then the lagged ones
    loglik: float
    gradient: Floats  # of the log-likelihood
    expected: Floats  # the events expected in each lagged row
    optimality: float  # the squared length of a subgradient here, in the metric; 0 at the minimum
    converged: bool


@dataclass(frozen=True, eq=False)
class FusedProblem:
    backend: DailyBackend
    column: Ints  # the lagged coefficient of each lagged row; -1 where the effect is held at 1
    edges: Ints  # where each curve's coefficients start, and then their number
    roughness: Penalty  # of the other terms
    curvature: Floats  # roughly their penalised information
    free: Bools  # of their coefficients
    ridge: float = 0.0  # on each lagged coefficient

    def sample(self, used: Ints | None = None, days: Ints | None = None) -> Sample:
        from ..._backends import daily_kernels as kernels

        data = self.backend
        days = data.event_day if days is None else days
        used = np.arange(len(days)) if used is None else used
        at_nodes = kernels.count(*data.runs[1:3], days, used, len(data.weight))
        by_lag = kernels.count(*data.runs[3:], days, used, len(self.column))
        return Sample(used, self._to_others(at_nodes), by_lag)

    def redraw(self, theta: Floats, rng: np.random.Generator) -> Sample:
        from ..._backends import daily_kernels as kernels

        uniform = rng.random(len(self.backend.event_day))
        return self.sample(days=kernels.draw_days(self.backend.runs, *self._rates(theta), uniform))

    def evaluate(self, theta: Floats, sample: Sample) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient, and the events expected in each lagged row."""
        from ..._backends import daily_kernels as kernels

        total, at_nodes, expected = kernels.sweep(
            self.backend.runs, *self._rates(theta), sample.used, np.ones(len(sample.used))
        )
        observed = np.concatenate([sample.others, self.by_column(sample.by_lag)])
        gradient = observed - np.concatenate([self._to_others(at_nodes), self.by_column(expected)])
        return float(observed @ theta - np.log(total).sum()), gradient, expected

    def by_column(self, by_lag: Floats) -> Floats:
        return totals(self.column + 1, by_lag, int(self.edges[-1]) + 1)[1:]

    def by_lag(self, theta: Floats) -> Floats:
        return np.append(theta[len(self.free) :], 0.0)[self.column]

    def holding(self, held: Bools) -> "FusedProblem":
        """With some more of the other terms' coefficients held where they start."""
        return replace(self, free=self.free & ~held)

    def _rates(self, theta: Floats) -> tuple[Floats, Floats]:
        values = [np.exp(factor.table @ theta[factor.columns]) for factor in self._others]
        return self.backend.at_nodes(values), np.exp(self.by_lag(theta))

    def _to_others(self, by_node: Floats) -> Floats:
        pairs = zip(self._others, self.backend.to_rows(by_node), strict=True)
        return np.concatenate([np.empty(0), *(factor.table.T @ by_row for factor, by_row in pairs)])

    @property
    def _others(self) -> tuple[Factor, ...]:
        return self.backend.factors[: self.backend.shared]


def maximise_fused(
    problem: FusedProblem,
    sample: Sample,
    start: Floats | FusedMaximum,
    tv: float,
    group: float,
    tolerance: float,
    most_iterations: int = _MOST_ITERATIONS,
) -> FusedMaximum:
    """Maximise loglik - roughness - tv * total variation - group * norms, by descent on minus that.

    Each proximal step yields a subgradient of the objective at its end. The search stops when that
    is short, which proves the point optimal; the tolerance is about twice the objective's excess.
    To start from the same sample's maximum at other penalties saves a pass over the data.
    """
    from .proximal_kernels import shrink

    size, free, edges = len(problem.free), problem.free, problem.edges
    upper = cholesky(problem.curvature[np.ix_(free, free)]) if free.any() else np.empty((0, 0))
    metric = upper.T @ upper
    inverse_metric = inverse(metric)
    inverse_metric = np.linalg.pinv(metric) if inverse_metric is None else inverse_metric
    observed = problem.by_column(sample.by_lag)
    if isinstance(start, FusedMaximum):
        theta, point = start.theta, (start.loglik, start.gradient, start.expected)
    else:
        theta = start.copy()
        if not (tv or group or problem.ridge):
            theta[size:][observed == 0] = NO_RATE
        point = problem.evaluate(theta, sample)

    def smooth_part(theta: Floats, point: _Point) -> tuple[float, Floats, _Point]:
        gradient = -point[1]
        gradient[:size] = (gradient[:size] + problem.roughness.gradient(theta[:size])) * free
        gradient[size:] += problem.ridge * theta[size:]
        ridge = problem.ridge * float(theta[size:] @ theta[size:]) / 2
        return problem.roughness.value(theta[:size]) + ridge - point[0], gradient, point

    def squared(vector: Floats, matrix: Floats, diagonal: Floats) -> float:
        base = vector[:size][free]
        return float(base @ matrix @ base + vector[size:] ** 2 @ diagonal)

    value, gradient, point = smooth_part(theta, point)
    recent = [value + shrink(theta[size:].copy(), edges, np.zeros(len(observed)), tv, group)]
    pace, optimality = 1.0, np.inf
    for _ in range(most_iterations):
        heartbeat("Fitting")
        diagonal = _diagonal(problem.by_column(point[2]), observed, edges if tv or group else None)
        diagonal += problem.ridge
        trial = theta.copy()
        trial[:size][free] -= pace * inverse_metric @ gradient[:size][free]
        trial[size:] -= pace * gradient[size:] / diagonal
        penalty = shrink(trial[size:], edges, pace / diagonal, tv, group)
        move = trial - theta
        distance = squared(move, metric, diagonal)
        outcome = None
        if np.abs(move).max(initial=0) < _LONGEST_STEP:
            outcome = smooth_part(trial, problem.evaluate(trial, sample))
        allowed = max(recent[-_MEMORY:]) - 1e-4 * distance / pace + 1e-13 * abs(value)
        if outcome is None or not outcome[0] + penalty <= allowed:
            pace /= 3
            if pace < 1e-12:
                break
            continue
        change = outcome[1] - gradient
        subgradient = change.copy()
        subgradient[:size][free] -= metric @ move[:size][free] / pace
        subgradient[size:] -= diagonal * move[size:] / pace
        theta, (value, gradient, point) = trial, outcome
        recent.append(value + penalty)
        optimality = squared(subgradient, inverse_metric, 1 / diagonal)
        if optimality <= tolerance:
            return FusedMaximum(theta, *point, optimality, converged=True)
        pace = float(np.clip(distance / max(float(move @ change), 1e-300), 1e-3, 1e3))
    return FusedMaximum(theta, *point, optimality, converged=False)


def _diagonal(expected: Floats, observed: Floats, edges: Ints | None) -> Floats:
    """The proximal step needs one number for a whole curve; without penalties, each has its own."""
    curvature = np.maximum(expected, (expected + observed) / 2)
    if edges is None:
        return np.maximum(curvature, 1e-2)
    widths = np.diff(edges)
    typical = np.add.reduceat(curvature, edges[:-1]) / widths
    largest = np.maximum.reduceat(expected, edges[:-1])
    return np.repeat(np.maximum(np.maximum(typical, largest / 2), 1e-2), widths)
