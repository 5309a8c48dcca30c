"""Compiled loops of the daily backend. Importing this module imports numba.

Indices are unsigned, which spares numba the test for negative ones and lets it vectorise.
"""

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.compiling import BARE, VECTORISED, compiled

Runs = tuple[Ints, Ints, Ints, Ints, Ints]

_ONE = np.uint64(1)


@compiled(inline="always", **VECTORISED)
def _fill(rate: Floats, history: int, runs: Runs, by_node: Floats, by_lag: Floats) -> float:
    """Write one history's rate on each of its days, and return their sum."""
    lengths, node_starts, node_runs, lag_starts, lag_runs = runs
    if node_starts[history + 1] - node_starts[history] > 1:  # there may be gaps between periods
        for day in range(np.uint64(lengths[history])):
            rate[day] = 0.0
    for row in range(node_starts[history], node_starts[history + 1]):
        at, first = np.uint64(node_runs[row, 0]), np.uint64(node_runs[row, 1])
        for day in range(np.uint64(node_runs[row, 2])):
            rate[at + day] = by_node[first + day]
    for row in range(lag_starts[history], lag_starts[history + 1]):
        at, first = np.uint64(lag_runs[row, 0]), np.uint64(lag_runs[row, 1])
        for day in range(np.uint64(lag_runs[row, 2])):
            rate[at + day] *= by_lag[first + day]
    total = 0.0
    for day in range(np.uint64(lengths[history])):
        total += rate[day]
    return total


@compiled(inline="always", **VECTORISED)
def _hand_out(
    expected: Floats, rate: Floats, share: float, rows: Ints, begin: int, stop: int
) -> None:
    for row in range(begin, stop):
        at, first = np.uint64(rows[row, 0]), np.uint64(rows[row, 1])
        for day in range(np.uint64(rows[row, 2])):
            expected[first + day] += share * rate[at + day]


def sweep(
    runs: Runs, by_node: Floats, by_lag: Floats, used: Ints, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Some histories' total rates, and the events expected at each node and in each lagged row."""
    sums = np.empty(len(used)), np.zeros(len(by_node)), np.zeros(len(by_lag))
    _sweep(runs, by_node, by_lag, used, weights, np.empty(runs[0].max()), sums)
    return sums


@compiled(**BARE)
def _sweep(
    runs: Runs,
    by_node: Floats,
    by_lag: Floats,
    used: Ints,
    weights: Floats,
    rate: Floats,
    sums: tuple[Floats, Floats, Floats],
) -> None:
    _, node_starts, node_runs, lag_starts, lag_runs = runs
    totals, at_nodes, at_lags = sums
    for n in range(len(used)):
        history = used[n]
        total = _fill(rate, history, runs, by_node, by_lag)
        totals[n], share = total, weights[n] / total
        _hand_out(at_nodes, rate, share, node_runs, node_starts[history], node_starts[history + 1])
        _hand_out(at_lags, rate, share, lag_runs, lag_starts[history], lag_starts[history + 1])


@compiled(**VECTORISED)
def draw_days(runs: Runs, by_node: Floats, by_lag: Floats, uniform: Floats) -> Ints:
    """An event day for each history, from its own rate over its own observation."""
    lengths = runs[0]
    rate, days = np.empty(lengths.max()), np.zeros(len(lengths), dtype=np.uint32)
    for history in range(len(lengths)):
        left = uniform[history] * _fill(rate, history, runs, by_node, by_lag)
        for day in range(lengths[history]):
            if rate[day] > 0:
                days[history] = day
                left -= rate[day]
                if left < 0:
                    break
    return days


@compiled(nogil=True)
def count(starts: Ints, rows: Ints, days: Ints, used: Ints, size: int) -> Floats:
    """The events at each node, or in each lagged row, given their runs."""
    counts = np.zeros(size)
    for history in used:
        for row in range(starts[history], starts[history + 1]):
            into = np.int64(days[history]) - np.int64(rows[row, 0])
            if 0 <= into < rows[row, 2]:
                counts[rows[row, 1] + into] += 1
    return counts


@compiled(**BARE)
def products(
    runs: Runs,
    rates: tuple[Floats, Floats],
    node_slopes: tuple[Ints, Ints, Floats],
    lag_slopes: tuple[Ints, Floats],
    scratch: tuple[Floats, Ints],
    first_history: int,
    weights: Floats,
    means: Floats,
    crossed: Floats,
) -> None:
    """Fill in some histories' mean slopes, a row for each. Add to `crossed` the weighted mean
    products of each lagged row's slopes with those of its node, and of the rows of earlier runs.

    `node_slopes` is a matrix in compressed rows. `lag_slopes` has each lagged row's only column,
    and its slope there.
    """
    lengths, node_starts, node_runs, lag_starts, lag_runs = runs
    (firsts, columns, slopes), (column, slope) = node_slopes, lag_slopes
    chance, node = scratch
    for history in range(first_history, first_history + len(means)):
        mean, weight = means[history - first_history], weights[history]
        scale = 1 / _fill(chance, history, runs, rates[0], rates[1])
        for day in range(np.uint64(lengths[history])):
            chance[day] *= scale
        for run in range(node_starts[history], node_starts[history + 1]):
            at, first, stop = _span(node_runs, run)
            for day in range(at, stop):
                node[day], here = first + day - at, chance[day]
                for k in range(firsts[node[day]], firsts[node[day] + _ONE]):
                    mean[columns[k]] += here * slopes[k]
        for run in range(lag_starts[history], lag_starts[history + 1]):
            at, first, stop = _span(lag_runs, run)
            for day in range(at, stop):
                lagged, here = column[first + day - at], chance[day] * slope[first + day - at]
                mean[lagged] += here
                for k in range(firsts[node[day]], firsts[node[day] + _ONE]):
                    crossed[lagged, columns[k]] += weight * here * slopes[k]
            for earlier in range(lag_starts[history], run):
                other_at, other_first, other_stop = _span(lag_runs, earlier)
                for day in range(max(at, other_at), min(stop, other_stop)):
                    row, other = first + day - at, other_first + day - other_at
                    product = slope[row] * slope[other]
                    crossed[column[row], column[other]] += weight * chance[day] * product


@compiled(inline="always")
def _span(rows: Ints, run: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """A run's first day, its first node or row, and the day after its last."""
    at = np.uint64(rows[run, 0])
    return at, np.uint64(rows[run, 1]), at + np.uint64(rows[run, 2])
