"""The ends of observation on a clock, which may be one person's age, date or follow-up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from .._data.cases.cases import Cases
from .._estimation.core.frame import Block
from .._results.estimands.reach import step_stretches
from .._results.results import Results
from .._results.sources import Ends, OnDays, WholeBlock, ends_of
from .._support import dates
from .._support.arrays import Floats, Ints
from .._support.cache import lazy
from .._support.formatting import plain
from .._support.intervals import Intervals, merged
from .._tables.columns import Role
from .._tables.table import Row, Table
from .._terms.component import Stretches

_ROUNDING = 1e-6
_FEWEST_POINTS = 100  # of a round grid, unless they would be under a day apart


@dataclass(frozen=True, eq=False)
class Coverage:
    """The intervals (lo, hi] of a clock in which cases are observed. No case's overlap."""

    lo: Floats  # sorted, as `hi` is
    hi: Floats
    day: float
    below: int

    @classmethod
    def of(cls, cases: Cases, stretches: Stretches, below: int) -> "Coverage":
        periods = cases.events.periods.for_owners(stretches.owner)
        stretch = periods.owner
        lo = np.maximum(stretches.lo[stretch], periods.lo) - stretches.origin[stretch]
        hi = np.minimum(stretches.hi[stretch], periods.hi) - stretches.origin[stretch]
        if (lo < hi).any():
            by_case = merged(Intervals(cases.events.case[stretches.owner[stretch]], lo, hi))
            return cls(np.sort(by_case.lo), np.sort(by_case.hi), cases.day, below)
        return cls(np.empty(0), np.empty(0), cases.day, below)

    def cases_at(self, times: Floats) -> Ints:
        entered = np.searchsorted(self.lo + self.day, times + _ROUNDING)
        return entered - np.searchsorted(self.hi, times - _ROUNDING)

    @lazy
    def is_private(self) -> bool:
        """Whether only a few cases are observed at either end, or at the edge of a gap."""
        gaps = np.flatnonzero(self.lo[1:] > self.hi[:-1] + _ROUNDING)
        starts = np.r_[self.lo[:1], self.lo[gaps + 1]] + self.day
        return bool((self.cases_at(np.r_[starts, self.hi[gaps], self.hi[-1:]]) < self.below).any())

    @lazy
    def safe_range(self) -> tuple[float, float]:
        """From the first to the last time at which enough cases are observed; NaN if never."""
        marks = np.r_[self.lo + self.day, self.hi]
        safe = marks[self.cases_at(marks) >= self.below]
        return (float(safe.min()), float(safe.max())) if len(safe) else (np.nan, np.nan)

    def round_grid(self, every_day: bool = False) -> Floats:
        """Round times within the safe range. An even grid from end to end would give those back."""
        first, last = self.safe_range
        if not first < last:
            return np.empty(0)
        most = (last - first) / _FEWEST_POINTS
        power = 10 ** np.floor(np.log10(most))
        step = max(self.day, next(n * power for n in (5, 2, 1) if n * power <= most * 1.000001))
        if every_day and self.day:
            step = self.day
        counts = np.arange(np.ceil(first / step - _ROUNDING), np.floor(last / step + _ROUNDING) + 1)
        return np.asarray(np.round(counts * step, 9))


class Extremes:
    """Takes the ends that few cases share out of the windows and curves of an export's fits."""

    def __init__(self, fits: Sequence[Results], below: int) -> None:
        self._fits, self._below = list(dict.fromkeys(fits)), below
        self._shared: dict[Ends, bool] = {}
        self._coverage: dict[Block, Coverage] = {}

    def are_shared(self, ends: Ends) -> bool:
        if ends not in self._shared:
            parts = (Coverage.of(ends.cases, part, self._below) for part in ends.stretches())
            self._shared[ends] = not any(part.is_private for part in parts)
        return self._shared[ends]

    def table(self, table: Table) -> Table:
        """Its rows keep their places, unless they lie along a curve."""
        if table.along is None:
            return replace(table, rows=[self._opened(row) for row in table.rows])
        curves = groupby(table.rows, lambda row: row.rests_on)
        return replace(table, rows=[new for _, rows in curves for new in self._cut(table, [*rows])])

    def _of_block(self, results: Results, block: Block) -> Coverage:
        if block not in self._coverage:
            # A term's groups have the same ends in all its levels.
            stretches = block.component.stretches if block.form == "steps" else block.stretches
            self._coverage[block] = Coverage.of(results.cases, stretches, self._below)
        return self._coverage[block]

    # Windows.

    def _opened(self, row: Row) -> Row:
        days = [source for source in row.rests_on or () if isinstance(source, OnDays)]
        if row.with_windows is None or not days:
            return row
        windows = [self._window(source) for source in days]
        if windows != [source.window for source in days]:
            row = row.with_windows(row, windows)
        return replace(row, extent=self._extent(days[0], windows[0]))

    def _window(self, days: OnDays) -> Any:
        """All the groups that lie beyond the safe range read alike, and so become one row."""
        block, window = days.results.frame.find(days.term, days.level)[-1], days.window
        if not window or getattr(block.term, "is_cyclic", False):
            return window
        if not block.term.is_baseline:
            return window[0], self._stated_ends.get((days.term, window[1]), window[1])
        if block.form != "steps":
            return window
        coverage, steps = self._of_block(days.results, block), block.component.steps
        extents = np.array([block.term.clock.extents(step)[0] for step in steps], dtype=float)
        first, last = coverage.safe_range
        number = [tuple(step) for step in steps].index(window)
        early, late = (extents[:, 1] < first).sum(), (extents[:, 0] > last).sum()
        if number < early:
            return "-inf", steps[early - 1][1]
        if number >= len(steps) - late:
            return steps[-late][0], "inf"
        opens = number == 0 and not first <= coverage.lo[0] + coverage.day + _ROUNDING
        stays_open = number == len(steps) - 1 and not last >= coverage.hi[-1] - _ROUNDING
        return "-inf" if opens else window[0], "inf" if stays_open else window[1]

    @lazy
    def _stated_ends(self) -> dict[tuple[str, float], Any]:
        """Days that the data chose may run to the last on which anyone is observed."""
        ends = {}
        for results in self._fits:
            for block in results.frame.curves:
                timing = block.term.timing
                if timing and timing.curve and not timing.curve_is_from_end:
                    coverage = self._of_block(results, block)
                    if coverage.is_private:
                        ends[block.name, float(coverage.hi[-1])] = timing.curve[1]
        return ends

    def _extent(self, days: OnDays, window: Any) -> tuple[Any, Any] | None:
        """How far a figure draws a step that has an open end."""
        blocks = days.results.frame.find(days.term, days.level)
        block, steps = blocks[0], [tuple(step) for step in blocks[0].component.steps]
        if not window or block.form != "steps" or days.window not in steps:
            return None
        if block.term.is_baseline and window != days.window:
            grid = self._of_block(days.results, block).round_grid()
        elif len(blocks) > 1 and isinstance(window[1], str) and not isinstance(window[0], str):
            stretches = step_stretches(block, steps.index(window))
            grid = Coverage.of(days.results.cases, stretches, self._below).round_grid()
        else:
            return None
        is_dated = block.term.is_baseline and isinstance(days.window[0], str)
        spell = dates.iso_date if is_dated else plain
        first, last = block.term.clock.extents(days.window)[0] if is_dated else days.window
        inner = last if window[0] == "-inf" else first
        reach = np.r_[grid, inner]
        is_open = window[1] == "inf" or isinstance(last, str)
        return (
            spell(float(reach.min())) if window[0] == "-inf" else window[0],
            spell(float(reach.max())) if is_open else window[1],
        )

    # Curves.

    def _cut(self, table: Table, rows: list[Row]) -> list[Row]:
        """One curve on a round grid. It has a row for each time, or one row that holds them all."""
        head, along = rows[0], table.along or ""
        (whole,) = (source for source in head.rests_on or () if isinstance(source, WholeBlock))
        block, term = whole.block, whole.block.term
        if block.form == "cumulative" or getattr(term, "is_cyclic", False):
            return rows
        if self.are_shared(ends_of(whole.results, block)):
            return rows
        is_in_one = not pd.api.types.is_scalar(head[along])

        def values(name: str) -> Any:
            return head[name] if is_in_one else pd.Series([row[name] for row in rows])

        coverage, times = self._of_block(whole.results, block), np.asarray(values(along))
        if times.dtype.kind == "M":
            times = (times - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        grid = coverage.round_grid(every_day=not term.is_baseline)
        grid = grid[(times[0] <= grid) & (grid <= times[-1])]
        is_safe = coverage.cases_at(grid) >= self._below
        columns = {along: term.clock.column(grid.astype(int) if coverage.day else grid)}
        for name in table.named(Role.CURVE, Role.EXACT):
            if name in head.cells:
                curve = np.interp(grid, times, np.asarray(values(name), dtype=float))
                columns[name] = np.where(is_safe, curve, np.nan)
        points = pd.DataFrame(columns)
        if is_in_one:
            return [replace(head, cells={**head.cells, **points})]
        records = points.astype(object).to_dict("records")
        return [replace(head, cells={**head.cells, **point}) for point in records]
