"""The backend for lags and for many drugs, where nearly every history is unique.

Nothing is stored for each day of a history. It is a few runs of the daily nodes that all cases
share, times a few runs of *lagged rows*: the rows of the lagged components, one after another.
Where there are no lags, windows take their place. So a history costs what its own drugs cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from .._support.arrays import Floats, Ints, Matrix, dense, run_starts, scale_rows, totals
from .._support.cache import lazy
from .._support.progress import heartbeat
from .._terms.bases import Lags
from .._terms.component import Component
from .factors import DayRows, Factor, columns_of, with_bases
from .nodes import daily_nodes, tabulate
from .protocol import Observation, require_support
from .tracks import lay_tracks

_HISTORIES_AT_ONCE = 4000
_SPARSE = 0.05  # of the coefficients; if a history has fewer, sparse products are quicker


@dataclass(frozen=True, eq=False)
class DailyBackend:
    information_is_costly: ClassVar[bool] = True

    factors: tuple[Factor, ...]
    node_rows: list[tuple[int, Ints]]  # as in the plain backend, for the factors that are not lags
    shared: int  # the number of those factors, which come first
    weight: Floats
    # For the kernels: each history's length; then, for nodes and for lagged rows, each history's
    # first run, and the runs: first day of the history, first node or row, length.
    runs: tuple[Ints, Ints, Ints, Ints, Ints]
    event_day: Ints

    @property
    def patterns(self) -> int:
        return len(self.event_day)

    @property
    def event_pattern(self) -> Ints:
        return np.arange(self.patterns)

    @property
    def lagged(self) -> tuple[Factor, ...]:
        return self.factors[self.shared :]

    @classmethod
    def supports(cls, observation: Observation, components: Sequence[Component]) -> bool:
        lagged = [_is_lagged(item) for item in components]
        is_log = not any(item.identity for item in components)
        return observation.in_days and is_log and lagged == sorted(lagged)

    @classmethod
    def build(cls, observation: Observation, components: Sequence[Component]) -> Self:
        require_support(cls, observation, components)
        periods, event_time = observation.periods, observation.event_time
        firsts = run_starts(periods.owner)
        entry, leaving = periods.lo[firsts], periods.hi[np.roll(firsts, -1)]

        lagged = as_lags(components)
        shared = components[: len(components) - len(lagged)]
        tracks = lay_tracks(periods, shared)
        nodes = daily_nodes(tracks, shared)
        factors, node_rows = tabulate(shared, tracks, nodes, event_time)
        owner = tracks.run_event
        first = np.searchsorted(nodes.segment, tracks.run_first)
        stop = np.searchsorted(nodes.segment, tracks.run_stop)
        node_runs = np.column_stack([owner, tracks.run_lo - entry[owner], first, stop - first])

        lag_runs: list[Ints] = [np.empty((0, 4), dtype=np.int32)]
        rows_before = 0
        lag_columns = columns_of(components)[len(shared) :]
        for component, columns in zip(lagged, lag_columns, strict=True):
            table = _day_rows(component)
            factors += (table.factor(columns, event_time),)
            lag_runs.append(_lag_runs(table, entry, leaving, rows_before))
            rows_before += table.count
        runs = (
            (leaving - entry).astype(np.uint32),
            *_by_history(node_runs, len(entry)),
            *_by_history(np.concatenate(lag_runs), len(entry)),
        )
        event_day = (event_time - entry - 1).astype(np.uint32)
        return cls(factors, node_rows, len(shared), nodes.weight, runs, event_day)

    def with_bases(self, components: Sequence[Component]) -> Self:
        return replace(self, factors=with_bases(self.factors, components))

    def sums(self, values: list[Floats], events: Floats) -> "DailySums":
        by_lag = np.concatenate([np.empty(0), *(value[1:] for value in values[self.shared :])])
        return DailySums(self, self.at_nodes(values), by_lag, events)

    def at_nodes(self, values: list[Floats]) -> Floats:
        """The product of the factors that are not lags."""
        by_node = self.weight.copy()
        for index, rows in self.node_rows:
            by_node *= values[index][rows]
        return by_node

    def to_rows(self, by_node: Floats) -> list[Floats]:
        """Some quantity of the nodes, added up in each row of those factors."""
        by_row = [np.zeros(factor.table.shape[0]) for factor in self.factors[: self.shared]]
        for index, rows in self.node_rows:
            by_row[index] += totals(rows, by_node, len(by_row[index]))
        return list(by_row)

    @lazy
    def node_slopes(self) -> Matrix:
        """The covariates of those factors at each node. On the log scale they are its slopes."""
        shape = len(self.weight), self.factors[-1].columns.stop
        slopes = sparse.csr_array(shape)
        for index, rows in self.node_rows:
            factor = self.factors[index]
            part = sparse.csr_array(factor.table)[rows]
            columns = part.indices + factor.columns.start
            slopes += sparse.csr_array((part.data, columns, part.indptr), shape=shape)
        return slopes

    @lazy
    def lag_slopes(self) -> tuple[Ints, Floats]:
        """Each lagged row's only column, and its covariate there."""
        columns, slopes = [np.empty(0)], [np.empty(0)]
        for factor in self.lagged:
            table, numbers = factor.table[1:], np.arange(factor.columns.start, factor.columns.stop)
            columns.append((table != 0) @ numbers)
            slopes.append(table @ np.ones(len(numbers)))
        return np.concatenate(columns).astype(np.uint32), np.concatenate(slopes)


def _is_lagged(component: Component) -> bool:
    return component.overlaps and isinstance(component.basis, Lags)


def as_lags(components: Sequence[Component]) -> list[Component]:
    """The last components, which get lagged rows."""
    lags = [item for item in components if _is_lagged(item)]
    return lags or [*takewhile(_is_windows, reversed(components))][::-1]


def _is_windows(component: Component) -> bool:
    """Groups of age or date have a reference, and act throughout."""
    has_value, has_reference = (
        component.stretches.value is not None,
        np.isfinite(component.held).any(),
    )
    return not (component.basis.has_clock or has_value or has_reference)


def _day_rows(component: Component) -> DayRows:
    """A window has a row for each of its days, though they are all alike."""
    if _is_lagged(component):
        return DayRows.of(component)
    stretches = component.stretches
    counted = replace(component, stretches=replace(stretches, origin=stretches.lo + 1))
    return replace(DayRows.of(counted), days=int((stretches.hi - stretches.lo).max(initial=1)))


def _lag_runs(table: DayRows, entry: Floats, leaving: Floats, rows_before: int) -> Ints:
    episodes = table.component.stretches
    lo = np.maximum(episodes.lo, entry[episodes.owner])
    hi = np.minimum(episodes.hi, leaving[episodes.owner])
    row = rows_before + table.row(np.arange(len(episodes)), lo + 1) - 1
    runs = np.empty((len(episodes), 4), dtype=np.int32)
    runs[:, 0], runs[:, 1] = episodes.owner, lo - entry[episodes.owner]
    runs[:, 2], runs[:, 3] = row, hi - lo
    return runs if (lo < hi).all() else runs[lo < hi]


def _by_history(runs: Ints, histories: int) -> tuple[Ints, Ints]:
    order = np.argsort(runs[:, 0], kind="stable")
    starts = np.searchsorted(runs[order, 0], np.arange(histories + 1))
    return starts, np.ascontiguousarray(runs[order, 1:], dtype=np.uint32)


@dataclass(frozen=True, eq=False)
class DailySums:
    backend: DailyBackend
    by_node: Floats
    by_lag: Floats
    events: Floats

    @property
    def total(self) -> Floats:
        return self._sweep[0]

    @lazy
    def expected(self) -> list[Floats]:
        _, at_nodes, at_lags = self._sweep
        ends = np.cumsum([factor.table.shape[0] - 1 for factor in self.backend.lagged], dtype=int)
        lagged = [np.append(0.0, by_row) for by_row in np.split(at_lags, ends)[:-1]]
        return [*self.backend.to_rows(at_nodes), *lagged]

    def between_rows(self, slopes: list[Matrix]) -> Floats:
        from .daily_kernels import products

        backend, size = self.backend, self.backend.factors[-1].columns.stop
        by_node, (_, at_nodes, _) = backend.node_slopes, self._sweep
        result = dense(by_node.T @ scale_rows(by_node, at_nodes))
        for factor, expected in zip(backend.factors[: backend.shared], self.expected, strict=False):
            with_itself = factor.table.T @ scale_rows(factor.table, expected)
            result[factor.columns, factor.columns] -= dense(with_itself)

        longest, crossed = backend.runs[0].max(), np.zeros((size, size))
        shared = (
            (self.by_node, self.by_lag),
            (by_node.indptr.astype(np.uint64), by_node.indices.astype(np.uint32), by_node.data),
            backend.lag_slopes,
            (np.empty(longest), np.zeros(longest, dtype=np.uint64)),
        )
        for first in range(0, backend.patterns, _HISTORIES_AT_ONCE):
            heartbeat("Fitting")
            events = self.events[first : first + _HISTORIES_AT_ONCE]
            means = np.zeros((len(events), size))
            products(backend.runs, *shared, first, self.events, means, crossed)
            if np.count_nonzero(means[:100]) < _SPARSE * means[:100].size:
                place = np.flatnonzero(means != 0)
                means = sparse.csr_array((means.flat[place], np.divmod(place, size)), means.shape)
            means = scale_rows(means, np.sqrt(events))
            result -= dense(means.T @ means)
        return result + crossed + crossed.T

    @lazy
    def _sweep(self) -> tuple[Floats, Floats, Floats]:
        from .daily_kernels import sweep

        everyone = self.backend.event_pattern
        return sweep(self.backend.runs, self.by_node, self.by_lag, everyone, self.events)
