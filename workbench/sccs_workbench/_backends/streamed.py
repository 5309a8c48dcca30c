"""The backend for large studies in days, whose memory grows with segments and not with days.

A factor's table has a row for every day of its clock. A segment of a history only says at which
row each factor starts, and compiled loops walk along the tables.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from .._support.arrays import Floats, Ints, Matrix, dense, run_starts, scale_rows
from .._support.cache import lazy
from .._support.progress import heartbeat
from .._support.threads import sum_in_parts
from .._terms.bases import Atoms
from .._terms.component import Component
from .factors import DayRows, Factor, columns_of, with_bases
from .protocol import Observation, require_support

_MOST_ENTRIES = 4  # in a row of a table, as cubic splines have
_EVENTS_AT_ONCE = 20_000
_MEANS_AT_ONCE = 4000


@dataclass(frozen=True, eq=False)
class StreamedBackend:
    information_is_costly: ClassVar[bool] = True

    factors: tuple[Factor, ...]
    starts: Ints  # each event's first segment, and then the number of segments
    lengths: Ints
    rows: Ints  # of each segment's first day, in each factor's table; 0 where that does not act
    moves: Ints  # 1 for a factor that has a clock, and so moves on a row a day

    @property
    def patterns(self) -> int:
        return len(self.starts) - 1

    @property
    def event_pattern(self) -> Ints:
        return np.arange(self.patterns)

    @classmethod
    def supports(cls, observation: Observation, components: Sequence[Component]) -> bool:
        return observation.in_days and bool(components) and all(map(_can_walk, components))

    @classmethod
    def build(cls, observation: Observation, components: Sequence[Component]) -> Self:
        require_support(cls, observation, components)
        tables = [DayRows.of(component) for component in components]
        moves, parts = np.array([table.days > 1 for table in tables], dtype=np.uint32), []
        for first in range(0, observation.events, _EVENTS_AT_ONCE):
            heartbeat("Laying out")
            parts.append(_segments(observation, tables, moves, first))
        counts, lengths, rows = (np.concatenate(part) for part in zip(*parts, strict=True))
        factors = tuple(
            table.factor(columns, observation.event_time)
            for table, columns in zip(tables, columns_of(components), strict=True)
        )
        return cls(factors, np.append(0, np.cumsum(counts)), lengths, rows, moves)

    def with_bases(self, components: Sequence[Component]) -> Self:
        return replace(self, factors=with_bases(self.factors, components))

    def sums(self, values: list[Floats], events: Floats) -> "StreamedSums":
        return StreamedSums(self, values, events)

    def diagonal_when_flat(self, events: Floats) -> Floats:
        """The information's diagonal where every factor is 1. No factor then bears on another, so
        running sums give it without a walk through the days."""
        from .streamed_kernels import flat_variances

        tables = [dense(factor.table) for factor in self.factors]
        so_far, places = self.running_sums(tables)
        rows = int(self.offsets[-1])

        def sums_from(first: int, stop: int) -> Floats:
            """Each row's change in the events expected; then the squares of the means."""
            sums = np.zeros(rows + 1 + self.factors[-1].columns.stop)
            steps, squares = sums[: rows + 1], sums[rows + 1 :]
            segments, scratch = self.segments(first), np.zeros(len(squares))
            flat_variances(segments, so_far, places, events[first:stop], scratch, steps, squares)
            return sums

        steps, squares = np.split(sum_in_parts(sums_from, self.patterns), [rows + 1])
        pairs = zip(np.split(np.cumsum(steps), self.offsets[1:]), tables, strict=False)
        return np.concatenate([expected @ table**2 for expected, table in pairs]) - squares

    def running_sums(self, tables: list[Floats]) -> tuple[Floats, Ints]:
        """Those of a table for each factor, in one array; and the kernels' `places`."""
        places = [
            [factor.columns.start for factor in self.factors],
            [table.shape[1] for table in tables],
            np.cumsum([0, *(table.size for table in tables[:-1])]),
            self.crossed_rows[0],
        ]
        so_far = np.concatenate([np.cumsum(table, axis=0).ravel() for table in tables])
        return so_far, np.array(places, dtype=np.uint64).T.copy()

    @lazy
    def offsets(self) -> Ints:
        """Where each factor's rows start when all stand in one array, and then their number."""
        return np.cumsum([0, *(factor.table.shape[0] for factor in self.factors)])

    def segments(self, first: int = 0) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        """For the kernels, from one history on."""
        offsets = self.offsets.astype(np.uint64)
        return self.starts[first:], self.lengths, self.rows, self.moves, offsets

    def scratch(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Working space for one thread of the kernels."""
        count, (days, segments) = len(self.factors), self._longest_history
        moving, still = np.zeros((count + 1, 2), dtype=np.uint64), np.zeros(count, dtype=np.uint64)
        return moving, still, np.empty(days), np.zeros(max(segments, self.factors[-1].columns.stop))

    @lazy
    def _longest_history(self) -> tuple[int, int]:
        days = np.add.reduceat(self.lengths, self.starts[:-1])
        return int(days.max()), int(np.diff(self.starts).max())

    @lazy
    def crossed_rows(self) -> tuple[Ints, Ints]:
        """Where each factor's rows start when those with a clock stand shortest first; and all of
        those factors but the longest. Two clocks' products are gathered by the shorter's rows."""
        rows = np.diff(self.offsets)
        clocks = np.flatnonzero(self.moves)
        clocks = clocks[np.argsort(rows[clocks], kind="stable")]
        first_rows = np.zeros(len(rows), dtype=np.intp)
        first_rows[clocks] = np.cumsum(rows[clocks]) - rows[clocks]
        return first_rows, clocks[:-1]

    @lazy
    def bands(self) -> tuple[Ints, Floats, Ints]:
        """Of all rows: the columns and values of their entries, and the row at which those columns
        next change."""
        joined = sparse.block_diag([sparse.csr_array(f.table) for f in self.factors], "csr")
        joined.eliminate_zeros()
        count = joined.shape[0]
        row = np.repeat(np.arange(count), np.diff(joined.indptr))
        entry = np.arange(len(row)) - joined.indptr[row]
        columns = np.zeros((count, _MOST_ENTRIES), dtype=np.uint32)
        values = np.zeros((_MOST_ENTRIES, count))
        columns[row, entry], values[entry, row] = joined.indices, joined.data
        changes = np.flatnonzero(np.any([run_starts(column) for column in columns.T], axis=0))
        ends = np.append(changes, count)[np.searchsorted(changes, np.arange(count), "right")]
        return columns, values, ends.astype(np.uint64)


def _can_walk(component: Component) -> bool:
    """The kernels' assumptions, checked on the basis itself."""
    if component.overlaps or component.identity or isinstance(component.basis, Atoms):
        return False
    table = DayRows.of(component)
    days = table.first_day + np.arange(table.days)
    values = component.basis.values(component.basis.reading(days))
    if np.diff(values.indptr).max() > _MOST_ENTRIES:
        return False
    if table.days == 1:
        return True
    return table.sheet_value is None and bool(np.abs(values.sum(axis=1) - 1).max() < 1e-12)


def _segments(
    observation: Observation, tables: list[DayRows], moves: Ints, first: int
) -> tuple[Ints, Ints, Ints]:
    """Of some histories: each one's number of segments; and their lengths and first rows."""
    from .streamed_kernels import lay_out

    periods, layers = observation.periods.between(first, _EVENTS_AT_ONCE), []
    for table in tables:
        stretches = table.component.stretches
        some = slice(*np.searchsorted(stretches.owner, [first, first + _EVENTS_AT_ONCE]))
        lo, hi = stretches.lo[some], stretches.hi[some]
        layers.append((stretches.owner[some] - first, lo, hi, table.row(some, lo + 1)))
    return lay_out(
        _whole_numbers([(periods.owner, periods.lo, periods.hi)]),
        _whole_numbers(layers),
        np.cumsum([0, *(len(owner) for owner, *_ in layers)]),
        moves,
    )


def _whole_numbers(parts: Sequence[tuple[Floats | Ints, ...]]) -> tuple[Ints, ...]:
    """The columns of some parts, joined. With one type, the kernel is compiled only once."""
    columns = zip(*parts, strict=True)
    return tuple(np.concatenate(column, dtype=np.int64, casting="unsafe") for column in columns)


@dataclass(frozen=True, eq=False)
class StreamedSums:
    backend: StreamedBackend
    values: list[Floats]
    events: Floats

    @property
    def total(self) -> Floats:
        return self._sweep[0]

    @property
    def expected(self) -> list[Floats]:
        return self._sweep[1]

    @lazy
    def _sweep(self) -> tuple[Floats, list[Floats]]:
        from .streamed_kernels import sweep

        backend, values = self.backend, np.concatenate(self.values)
        so_far = np.concatenate([np.cumsum(value) for value in self.values])
        total = np.empty(backend.patterns)

        def expected_from(first: int, stop: int) -> Floats:
            expected, steps = np.zeros((2, len(values) + 1))
            segments, scratch = backend.segments(first), backend.scratch()
            events, totals = self.events[first:stop], total[first:stop]
            sweep(segments, scratch, values, so_far, events, totals, expected, steps)
            return expected

        expected = np.split(sum_in_parts(expected_from, len(total)), backend.offsets[1:])[:-1]
        for by_row in expected:
            by_row[0] = max(self.events.sum() - by_row[1:].sum(), 0.0)
        return total, list(expected)

    def between_rows(self, slopes: list[Matrix]) -> Floats:
        from .streamed_kernels import moments

        backend, size = self.backend, self.backend.factors[-1].columns.stop
        tables = [dense(scale_rows(*pair)) for pair in zip(slopes, self.values, strict=True)]
        so_far, places = backend.running_sums(tables)
        first_rows, crossed = backend.crossed_rows
        shared = (
            np.concatenate(self.values),
            backend.bands,
            so_far,
            places,
            self.events / self.total,
        )
        is_weighted = bool((self.events != 1).any())

        def products_from(first: int, stop: int) -> Floats:
            result, cross = np.zeros((2, size, size))
            segments, scratch = backend.segments(), backend.scratch()
            by_row = np.zeros((size, first_rows.max()))
            for at in range(first, stop, _MEANS_AT_ONCE):
                means = np.zeros((min(_MEANS_AT_ONCE, stop - at), size))
                moments(segments, scratch, *shared, at, means, cross, by_row)
                if is_weighted:
                    means /= np.sqrt(np.maximum(self.events[at : at + len(means), None], 1e-300))
                result -= means.T @ means
            for n in crossed:
                rows = slice(first_rows[n], first_rows[n] + len(tables[n]))
                cross[:, backend.factors[n].columns] += by_row[:, rows] @ slopes[n]
            return result + cross + cross.T

        return sum_in_parts(products_from, backend.patterns)
