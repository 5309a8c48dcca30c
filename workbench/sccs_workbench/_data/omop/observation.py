"""When the cases are observed, from their periods of observation and their deaths."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.arrays import Bools, Floats, Ints
from ..._support.dates import day_number
from ..._support.errors import refusal
from ..._support.formatting import named
from ..._support.notices import Count, Kind, Notice
from ..cases.cases import Cases
from ..files.values import Column
from .rows import PERIOD, Rows, column, optional_column, with_dates
from .spans import cases_of, runs

# With these, `read_cases` takes periods that have no start or no end.
ANY_TIME: dict[str, Any] = {"from_": datetime.date(1700, 1, 1), "until": datetime.date(2260, 1, 1)}
_FAR = 3653  # days: an end ten years after the last start or event may be a stand-in too
_NO_START, _NO_END = day_number("1900-01-01"), day_number("9999-12-31")
_SOON = 30  # days
_FEWEST_EXTRA = 10  # events on first days, beyond what chance would give
FIRST_DAYS = Kind(
    "first days",
    "Far more events fall on the first day of a period of observation than chance would give, as "
    "when periods begin with a person's first record. So those days are not counted as observed.",
    of_design=True,
)
_DEATHS_DIFFER = Kind(
    "deaths differ",
    "In {cases}, the death table has several dates{names}. Observation ends on the first.",
    of_design=True,
)
_UNDATED_DEATH = Kind(
    "undated death",
    "In {cases}, a death has no date, so observation ends as it is recorded{names}.",
    "Fill in death_date.",
    of_design=True,
)
_OPEN_START = Kind(
    "open start",
    "In {cases}, observation has no true start, and was cut at the earliest other date in the "
    "cases' data{names}.",
    "If the database begins at another time, set {key} to its first day.",
    key="select.from",
    of_design=True,
)
_OPEN_END = Kind(
    "open end",
    "In {cases}, observation ends far in the future or never, and was cut at the latest other date "
    "in the cases' data{names}.",
    "If the database ends at another time, set {key} to its last day.",
    key="select.until",
    of_design=True,
)


class Deaths:
    """The cases' rows of the death table."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._ids = column(table, "person_id", "death")
        dates = column(table, "death_date", "death")
        moments = optional_column(table, "death_datetime", "death")
        is_needed = np.isin(np.arange(len(moments.values)), moments.codes[dates.missing])
        self.columns = [dates, moments.only(is_needed)]

    def of_cases(self, ids: Column, days: Mapping[Column, Floats]) -> tuple[Floats, list[Notice]]:
        """The day of each one's death; infinite for the living."""
        dates, moments = (days[cells] for cells in self.columns)
        case, dates = cases_of(self._ids, ids), np.where(np.isnan(dates), moments, dates)
        first, last = np.full(len(ids.values), np.nan), np.full(len(ids.values), np.nan)
        np.fmin.at(first, case[case >= 0], dates[case >= 0])
        np.fmax.at(last, case[case >= 0], dates[case >= 0])
        is_undated = np.isin(np.arange(len(first)), case) & np.isnan(first)
        notices = [
            _about(kind, ids.values[marked])
            for kind, marked in [(_DEATHS_DIFFER, first < last), (_UNDATED_DEATH, is_undated)]
            if marked.any()
        ]
        return np.where(np.isnan(first), np.inf, first), notices


@dataclass(frozen=True, eq=False)
class Observation:
    """The periods of observation. A start or an end that is not known is NaN."""

    rows: Rows
    case: Ints
    start: Floats
    end: Floats
    death: Floats  # of each case
    skips_first_day: Bools | bool = False  # of each period

    @classmethod
    def of(
        cls, rows: Rows, days: Mapping[Column, Floats], ids: Column, death: Floats
    ) -> "Observation":
        rows.starts.require_filled("Every case needs the first day of its observation.")
        return cls(rows, cases_of(rows.ids, ids), days[rows.starts], days[rows.ends], death)

    def cut_short(self) -> Bools:
        """The cases whose observation was ended by death.

        Observation often ends with a person's last record, so a death soon afterwards counts too,
        unless the whole database had ended. An inexact death is dated to the end of its month or
        year, and counts if observation ended within that.
        """
        last, known = np.full(len(self.death), -np.inf), self.case >= 0
        np.maximum.at(last, self.case[known], np.nan_to_num(self.end, nan=np.inf)[known])
        is_soon = self.death <= np.minimum(last + _SOON, last.max())
        is_within = (_earliest(self.death) <= last) & (last < last.max())
        return np.isfinite(self.death) & (is_soon | is_within)

    def without_first_days(self, outcomes: list[tuple[Ints, Floats]], born: Floats) -> Self:
        """If the events of any outcome, given as their cases and days, often begin observation.

        Such an event had no other day to fall on, so it says nothing of when events happen.
        """
        opens = self._openings(born)
        if any(self._is_heaped(opens, case, day) for case, day in outcomes):
            return replace(self, skips_first_day=opens)
        return self

    def _openings(self, born: Floats) -> Bools:
        """The periods that begin after birth, and after a day that is not observed."""
        end = np.nan_to_num(self.end, nan=_NO_END)
        rows = np.flatnonzero((self.case >= 0) & (self.start <= end))
        start = self.start[rows]
        first = runs(self.case[rows], start, end[rows], np.zeros(len(rows)))[0]
        opens = rows[(start == first) & (start > born[self.case[rows]])]
        return np.isin(np.arange(len(self.case)), opens)

    def _is_heaped(self, opens: Bools, case: Ints, day: Floats) -> bool:
        """Whether the first days of `opens` have about three times their share of the events."""
        events = pd.DataFrame({"case": case, "day": day}).drop_duplicates()
        latest = events["day"].max()
        end = np.where(self.end <= latest + _FAR, self.end, latest)
        periods = pd.DataFrame({"case": self.case, "start": self.start, "end": end})
        pairs = events.merge(periods[opens])
        pairs = pairs[pairs["day"].between(pairs["start"], pairs["end"])]
        chance = 1 / (pairs["end"] - pairs["start"] + 1)
        extra = (pairs["day"] == pairs["start"]).sum() - chance.sum()
        return bool(extra >= max(_FEWEST_EXTRA, 2 * (chance * (1 - chance)).sum()))

    def table(self) -> dict[str, Any]:
        """As `read_cases` takes it, and without the days after death."""
        death = np.append(self.death, np.inf)[self.case]
        end = np.where(np.isfinite(death), np.fmin(self.end, death), self.end)
        start = np.nan_to_num(self.start, nan=_NO_START)
        is_void = self.skips_first_day & (start == end)
        start = start + self.skips_first_day
        people = pd.DataFrame({PERIOD.person: self.rows.table[self.rows.ids.name]})
        periods = with_dates(people, {PERIOD.start: start, PERIOD.end: end})
        periods = periods[(start <= death) & ~is_void]
        if periods.empty:
            raise refusal(
                "nobody observed",
                "No case has a period in observation_period during which it is alive.",
                "Check that table's column 'person_id', and the dates of any deaths.",
                key="omop.folder",
            )
        columns = {"case": PERIOD.person, "start": PERIOD.start, "end": PERIOD.end}
        return {"file": periods, "label": PERIOD.table, **columns}

    def with_limits(self, cases: Cases, dates: Floats) -> Cases:
        """Where no study period closes an open start or end, the data's own `dates` will."""
        dates = np.r_[dates, self.start]
        first, latest = np.nanmin(dates), np.nanmax(dates)
        ends = np.r_[self.end, self.death]
        last = ends[ends <= latest + _FAR].max(initial=latest)
        to_start = partial(_closed, _OPEN_START, first, np.inf)
        to_end = partial(_closed, _OPEN_END, -np.inf, last)
        periods = [
            replace(each, otherwise=to_end if "until" in each.closed_by else to_start)
            for each in cases._open_periods
        ]
        return replace(cases, _open_periods=tuple(periods))


def _earliest(death: Floats) -> Floats:
    """The first day of the year or month that each date ends; otherwise the date itself."""
    dates = pd.DatetimeIndex(np.where(np.isfinite(death), death, np.nan).astype("datetime64[D]"))
    days = np.select([dates.is_year_end, dates.is_month_end], [dates.day_of_year, dates.day], 1)
    return death - days + 1


def _closed(kind: Kind, first: float, last: float, cases: Cases) -> Cases:
    """Observed from `first` to `last` at most. No event lies beyond those."""
    events, periods = cases.events, cases.events.periods
    assert events.day_zero is not None
    zero = events.day_zero[periods.owner]
    lo, hi = np.maximum(periods.lo, first - zero - cases.day), np.minimum(periods.hi, last - zero)
    is_cut = np.isin(np.arange(len(events)), periods.owner[(lo > periods.lo) | (hi < periods.hi)])
    if not is_cut.any():
        return cases
    count = Count(len(np.unique(events.case[is_cut])), "case")
    closed = cases.with_events(
        replace(events, periods=replace(periods, lo=lo, hi=hi).take(lo < hi))
    )
    return closed.with_notice(kind(cases=count, names=cases.name_cases(is_cut)))


def _about(kind: Kind, cases: NDArray[Any]) -> Notice:
    return kind(cases=Count(len(cases), "case"), names=named("case", cases))
