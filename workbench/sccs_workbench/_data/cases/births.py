"""Dates of birth, which may be known only to the month or the year."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.notices import Kind, Notice
from ..files.date_columns import OLD_FLOORS, PIVOT, century_before
from ..files.times import TimeLine
from ..files.values import Column
from .events import Events
from .stand_ins import floors_among, refuse_floors

EXACT, TO_THE_MONTH, TO_THE_YEAR = 0, 1, 2
_YEAR, _MONTH = r"(?P<year>18[5-9]\d|19\d\d|20\d\d)", r"(?P<month>0?[1-9]|1[0-2])"
_YEAR_ALONE = re.compile(rf"{_YEAR}(?:[.,]0)?")
_DAY_NUMBER = re.compile(r"-?\d{1,6}(?:[.,]\d*)?")
_WITH_MONTH = re.compile(f"{_YEAR}[-/]{_MONTH}"), re.compile(f"{_MONTH}[-/]{_YEAR}")
ROUGH_AGES = Kind(
    "rough ages",
    "Some dates of birth are known only to the month or year, so ages are rough.",
    of_design=True,
)


@dataclass(frozen=True, eq=False)
class Births:
    column: Column  # with the first day of each year or month in its place
    case: Ints  # of each row
    precision: Ints  # of each row

    @classmethod
    def of(cls, column: Column, case: Ints) -> "Births":
        texts = [] if column.values.dtype.kind == "M" else column.texts()
        precision = np.full(len(column.values) + 1, EXACT)
        # Among many other numbers of a few digits, 2017 is a day number.
        short = [n for n, text in enumerate(texts) if _DAY_NUMBER.fullmatch(text)]
        years = [n for n in short if _YEAR_ALONE.fullmatch(texts[n])]
        has_years = 2 * np.isin(column.codes, years).sum() > np.isin(column.codes, short).sum()
        for n, text in enumerate(texts):
            if has_years and (year := _YEAR_ALONE.fullmatch(text)):
                texts[n], precision[n] = f"{year['year']}-01-01", TO_THE_YEAR
            elif month := _WITH_MONTH[0].fullmatch(text) or _WITH_MONTH[1].fullmatch(text):
                texts[n], precision[n] = f"{month['year']}-{month['month']:0>2}-01", TO_THE_MONTH
        if precision.any():
            column = replace(column, values=np.array(texts, dtype=object))
        return cls(column, case, precision[column.codes])


def with_births(
    events: Events, births: Births, line: TimeLine, day: float
) -> tuple[Events, Ints | None, list[Notice]]:
    """Place the events in the calendar, and turn their dates into ages.

    Also returns the precision of each case's birth, unless all are exact.
    """
    birth, case = births.column, births.case
    used = np.isin(case, events.case)
    birth.require_filled("Every case needs a date of birth.", among=used)
    dates, dated = line.times[birth], line.dated
    is_rough = used & (births.precision != EXACT)
    if is_rough.any() and not dated:
        remedy = (
            "Ages can be placed in the calendar only by whole dates. Give those, or remove {key}."
        )
        raise birth.refuse(is_rough, "rough birth", "has only a year or a month", remedy)
    refuse_floors(birth, used & ~is_rough & np.isin(dates, floors_among([dates], OLD_FLOORS)))
    by_case = np.zeros(max(case.max(), events.case.max()) + 1)
    if line.short_births is not None and line.short_births.any():
        last = np.full(len(by_case), -np.inf)
        np.maximum.at(last, events.case, events.time)
        np.maximum.at(last, events.case[events.periods.owner], events.periods.hi)
        too_late = dates > last[case] if dated else dates + last[case] >= PIVOT
        dates = dates.copy()
        dates[too_late & line.short_births] = century_before(dates[too_late & line.short_births])
    by_case[case[used][::-1]] = dates[used][::-1]
    if (differs := used & (dates != by_case[case])).any():
        remedy = "A case has one date of birth. Correct the rows, or check the identifiers."
        raise birth.refuse(
            differs, "differs within case", "differs from the case's first row", remedy
        )
    if not dated:
        return replace(events, day_zero=by_case[events.case]), None, []
    precision, notices = None, []
    if is_rough.any():
        precision, notices = np.zeros(len(by_case), dtype=int), [ROUGH_AGES()]
        precision[case[used]] = births.precision[used]
        by_case = _likeliest(by_case, precision, events)
    born = by_case[events.case]
    early = np.isin(case, events.case[events.time < born]) & used
    if early.any():
        raise birth.refuse(
            early, "birth after event", "comes after the case's event", "Correct the date."
        )
    return _as_ages(events, born, day), precision, notices


def _likeliest(earliest: Floats, precision: Ints, events: Events) -> Floats:
    """1 July, or the 15th; or the first day on which the case is seen, if that is earlier."""
    first_seen = np.full(len(earliest), np.inf)
    np.minimum.at(first_seen, events.case, events.time)
    np.minimum.at(first_seen, events.case[events.periods.owner], np.floor(events.periods.lo) + 1)
    july = (
        earliest.astype("datetime64[D]").astype("datetime64[M]") + np.timedelta64(6, "M")
    ).astype("datetime64[D]")
    middle = np.choose(precision, [earliest, earliest + 14, july.astype(float)])
    return np.clip(first_seen, earliest, middle)


def _as_ages(events: Events, born: Floats, day: float) -> Events:
    """Enrolment may be dated before birth, when nobody is at risk."""
    periods, shift = events.periods, born[events.periods.owner]
    lo, hi = np.maximum(periods.lo - shift, -day), periods.hi - shift
    episodes = {
        name: replace(
            doses, start=doses.start - born[doses.owner], end=doses.end - born[doses.owner]
        )
        for name, doses in events.episodes.items()
    }
    measures = {
        name: replace(values, time=values.time - born[values.owner])
        for name, values in events.measures.items()
    }
    return replace(
        events,
        time=events.time - born,
        day_zero=born,
        periods=replace(periods, lo=lo, hi=hi).take(lo < hi),
        episodes=episodes,
        measures=measures,
    )
