"""The refit that adjusts each lagged exposure for all the others, and its daily counts.

The penalised fit shrinks every curve, and leaves what it takes from one drug to those bought with
it. So all terms are refitted without the two penalties, with each curve as a few steps. Those end
at the penalised curve's jumps, and at even intervals, so that a dropped drug is adjusted for too.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._backends.daily import DailyBackend
from ..._backends.likelihood import Likelihood
from ..._support.arrays import Floats, Ints, dense, run_starts, symmetric_power, totals
from ..core.frame import Block, Frame
from ..core.problem import SmoothMaximum
from ..mixture.day_counts import DayCounts
from .selection import Selection, days_of

_PARTS = 5
_MOST_PARTS = 2000  # of all curves together
_RIDGE = 1 / 2.0**2  # on each step, which may have no events
_FEWEST_BASELINE_EVENTS = 0.5


def adjusted(frame: Frame, selection: Selection, unfused: SmoothMaximum) -> SmoothMaximum:
    """The other terms' coefficients come first, and keep the lambdas of `unfused`."""
    others, penalised = selection.others, selection.maximum.theta
    step = _steps(penalised[others:], selection.problem.edges)
    likelihood = Likelihood(_in_steps(selection.problem.backend, step, others), frame.event_weights)
    problem = unfused.problem.extended(likelihood, np.full(step[-1] + 1, _RIDGE))
    start = np.append(penalised[:others], np.clip(penalised[others:][run_starts(step)], -3, 7))
    return problem.solve(unfused.lambdas, likelihood.at(selection.in_steps(step, start, _RIDGE)))


def step_days(selection: Selection, name: str) -> list[tuple[int, int]]:
    """The first and last day of each of those steps, in any level of one exposure."""
    step = _steps(selection.maximum.theta[selection.others :], selection.problem.edges)
    levels = [(block, rows) for block, rows in selection.rows.items() if block.name == name]
    starts = np.any([run_starts(step[selection.problem.column[rows]]) for _, rows in levels], 0)
    days = days_of(levels[0][0])
    return list(zip(days[starts].tolist(), days[np.roll(starts, -1)].tolist(), strict=True))


def steps_of(maximum: SmoothMaximum, block: Block) -> Ints:
    """The column of that refit on each of a block's days."""
    factor = maximum.point.likelihood.factors[block.index]
    table = factor.table[_rows(maximum, block)]
    return factor.columns.start + (table @ np.arange(table.shape[1])).astype(int)


def lag_counts(maximum: SmoothMaximum, block: Block, edges: Ints) -> DayCounts:
    """In cells with those edges. The doubt about the background is what the steps' covariance has
    beyond that of Poisson counts."""
    point, rows = maximum.point, _rows(maximum, block)
    seen, expected = point.likelihood.counts[block.index][rows], point.expected[block.index][rows]
    columns, step = np.unique(steps_of(maximum, block), return_inverse=True)
    in_step = totals(step, expected, len(columns))
    observed = np.flatnonzero(in_step > 0)
    posterior = maximum.covariance[np.ix_(columns[observed], columns[observed])]
    information = np.linalg.inv(posterior) - _RIDGE * np.eye(len(observed))
    beyond_poisson = symmetric_power(information, -1) - np.diag(1 / in_step[observed])
    root = np.zeros((len(columns), len(observed)))
    root[observed] = symmetric_power(beyond_poisson, 0.5)
    level = in_step @ root / in_step.sum()
    tilt = root[step] - level

    # The ridge has moved some events between these days and the baseline. They are moved back.
    moved, fitted_baseline = seen - expected, 1 / max(level @ level, 1e-12)
    baseline_events = max(fitted_baseline - moved.sum(), _FEWEST_BASELINE_EVENTS)
    background = expected * np.exp(-maximum.theta[columns][step] - tilt @ (moved @ tilt))
    background *= baseline_events / fitted_baseline
    firsts = edges[:-1] - edges[0]
    return DayCounts.of(
        edges.astype(float),
        np.add.reduceat(seen, firsts),
        np.add.reduceat(background, firsts),
        baseline_events,
        tilt[firsts],
    )


def _rows(maximum: SmoothMaximum, block: Block) -> Ints:
    states = maximum.point.likelihood.factors[block.index].rows.state
    return 1 + np.flatnonzero(states == block.state)


def _steps(log_ri: Floats, edges: Ints) -> Ints:
    """The step of each fused coefficient."""
    parts = int(np.clip(_MOST_PARTS // (len(edges) - 1), 1, _PARTS))
    starts = run_starts(log_ri)
    starts[edges[:-1, None] + np.diff(edges)[:, None] * np.arange(parts) // parts] = True
    return np.cumsum(starts) - 1


def _in_steps(backend: DailyBackend, step: Ints, others: int) -> DailyBackend:
    factors = list(backend.factors[: backend.shared])
    for factor in backend.lagged:
        steps = step[factor.columns.start - others : factor.columns.stop - others]
        merging = sparse.csr_array((np.ones(len(steps)), (np.arange(len(steps)), steps - steps[0])))
        columns = slice(others + int(steps[0]), others + int(steps[-1]) + 1)
        table, held = dense(factor.table @ merging), np.full(merging.shape[1], np.nan)
        factors.append(replace(factor, table=table, columns=columns, held=held))
    return replace(backend, factors=tuple(factors))
