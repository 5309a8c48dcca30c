"""Rows of OMOP tables as spans of days, each of one case and one outcome or drug."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.arrays import Bools, Floats, Ints
from ..cases.episodes import join_fills
from ..files.folders import from_source
from ..files.ids import case_of_rows
from ..files.values import Column, find_column
from .rows import Layout, Named, Rows, has_column, loose_numbers, optional_column

_STRIDE = 10_000_000  # days, more than lie between any two dates


@dataclass(frozen=True, eq=False)
class Spans:
    """Some of the rows of a table. Those of one case and name are a series."""

    rows: Rows
    place: Ints  # among the rows
    case: Ints
    name: NDArray[Any]
    start: Floats
    end: Floats  # NaN where none is recorded

    @classmethod
    def of(cls, rows: Rows, days: Mapping[Column, Floats], ids: Column) -> "Spans":
        place, name = np.arange(len(rows.table)), rows.table["name"].to_numpy(object)
        return cls(rows, place, cases_of(rows.ids, ids), name, days[rows.starts], days[rows.ends])

    def __len__(self) -> int:
        return len(self.place)

    def take(self, rows: Bools | Ints) -> "Spans":
        return Spans(
            self.rows,
            self.place[rows],
            self.case[rows],
            self.name[rows],
            self.start[rows],
            self.end[rows],
        )

    @property
    def table(self) -> pd.DataFrame:
        return self.rows.table.iloc[self.place]

    @property
    def last(self) -> Floats:
        """The last day, which is the first where no sound end is recorded."""
        return np.fmax(self.start, self.end)

    def numbers(self, name: str) -> Floats:
        """Those of an optional column; NaN for whatever is no number."""
        cells = optional_column(self.rows.table, name, self.rows.layout.table)
        return loose_numbers(cells)[self.place]

    def marked(self, rows: Bools) -> Bools:
        """The same marks, on all the rows of the table."""
        return np.isin(np.arange(len(self.rows.table)), self.place[rows])

    def named(self, names: Sequence[str] | NDArray[Any]) -> Bools:
        return pd.Index(self.name, dtype=object).isin(names)

    def of_several_ids(self, named: Named) -> Bools:
        return self.named([name for name, ids in named.items() if len(set(ids)) > 1])

    def of_any_name(self) -> "Spans":
        """With all of a case's rows as one series."""
        return replace(self, name=np.full(len(self), "", dtype=object))

    def runs(self, gap: float = 0) -> tuple[Floats, Floats]:
        return runs(series_of([self]), self.start, self.last, np.full(len(self), gap))

    def count_between(self, spans: "Spans", first: Floats | float, last: Floats | float) -> Ints:
        """For each of `spans`, how many of these begin in its series from `first` to `last`."""
        ours, theirs = _origins(self, spans)
        starts = np.sort(ours + self.start.astype(np.int64))
        before = np.searchsorted(starts, theirs + np.asarray(first).astype(np.int64))
        until = np.searchsorted(starts, theirs + np.asarray(last).astype(np.int64), side="right")
        return np.maximum(until - before, 0)

    def cover(self, spans: "Spans") -> Bools:
        """Which of `spans` begin during one of these, in their series."""
        ours, theirs = _origins(self, spans)
        days = theirs + spans.start.astype(np.int64)
        begun = np.searchsorted(np.sort(ours + self.start.astype(np.int64)), days, side="right")
        return begun > np.searchsorted(np.sort(ours + self.last.astype(np.int64)), days)


def series_of(parts: Sequence[Spans]) -> Ints:
    """A number for each series, on the rows of each part in turn."""
    names = pd.factorize(np.concatenate([part.name for part in parts]))[0]
    cases = np.concatenate([part.case for part in parts]).astype(np.int64) + 1
    return names * (cases.max(initial=0) + 1) + cases


def _origins(first: Spans, second: Spans) -> list[Ints]:
    """Each row's day 0 on one line, along which the series lie far apart."""
    return np.split(series_of([first, second]) * _STRIDE, [len(first)])


def runs(series: Ints, start: Floats, end: Floats, gap: Floats) -> tuple[Floats, Floats]:
    """The first and last day of the run that each row is in.

    Rows join if at most `gap` days, the same throughout a series, lie between them. With -1, they
    must overlap.
    """
    if not len(series):
        return start, end
    # Each row is lengthened by its gap, so that all series are joined in one pass.
    joined, later = join_fills(series, start, end + gap, grace=0, stockpile=False, day=1)
    opens = np.ones(len(series), dtype=bool)
    opens[later] = False
    order = np.lexsort((start, series))
    run = np.empty(len(series), dtype=int)
    run[order] = np.cumsum(opens[order]) - 1
    return joined.start[run], joined.end[run] - gap


def cases_of(people: Column, ids: Column) -> Ints:
    """Each row's place among the cases `ids`. There may be no rows."""
    return case_of_rows(people, ids) if len(people.rows) else np.zeros(0, dtype=int)


def stacked(tables: Sequence[tuple[Layout, pd.DataFrame]]) -> pd.DataFrame:
    """The rows of several tables, under the headings of the first."""
    (main, first), *others = tables
    parts = [first]
    for layout, table in others:
        headings = {
            find_column(table, theirs): find_column(first, ours)
            for theirs, ours in zip(layout.columns, main.columns, strict=True)
            if has_column(table, theirs) and has_column(first, ours)
        }
        parts.append(from_source(table.rename(columns=headings), layout.table))
    if others:
        parts[0] = from_source(first, main.table)
    return pd.concat(parts)
