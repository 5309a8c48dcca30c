"""Who is studied, and when: the steps of a study file's [select]."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.ages import age_in, parse_age
from ..._support.arrays import Bools, Floats, group, run_starts
from ..._support.dates import day_number
from ..._support.errors import refusal
from ..._support.formatting import suggestion
from ..._support.intervals import Intervals
from ..._support.notices import Key, Kind
from ..._support.units import singular
from ..files.values import level_of
from .cases import Cases
from .events import Events

_OLDEST = 120  # a plain age up to this may have been meant in years
_AGE_IN_DAYS = Kind(
    "age in days",
    "{key} is {age:g}, which counts days.",
    'For years, write "{age:g} years"; to confirm days, "{age:g} days".',
    of_design=True,
)


def eligible(cases: Cases, options: Mapping[str, Any]) -> Cases:
    """Take the steps that `options` ask for. Each is listed, even if it leaves nothing out."""
    for column, values in options.get("where", {}).items():
        cases = _where(cases, column, values if isinstance(values, list) else [values])
    if "run_in" in options:
        cases = _after_run_in(cases, options["run_in"])
    if "from_" in options:
        first = _study_time(cases, "from", options["from_"])
        reason = f"Event before {_moment(cases, options['from_'])}"
        cases = _since(cases, first - cases.day, "from", reason)
    if "until" in options:
        last = _study_time(cases, "until", options["until"])
        cases = _until(cases, last, "until", f"Event after {_moment(cases, options['until'])}")
    if "min_age" in options:
        cases = _old_enough(cases, options["min_age"])
    if "max_age" in options:
        cases = _young_enough(cases, options["max_age"])
    if "event_gap" in options:
        gap = options["event_gap"]
        reason = f"Same illness: within {_length(cases, gap)} of the last event kept"
        cases = cases.without(
            _same_illness(cases.events, gap), reason, code="event_gap", always=True
        )
    return cases


def _where(cases: Cases, column: str, values: list[Any]) -> Cases:
    codes, levels = cases._covariate(column, may_be_empty=True)
    known = {str(level).casefold(): code for code, level in enumerate(levels)}
    wanted = []
    for value in values:
        spelled = str(level_of(value)).casefold()
        if spelled not in known:
            raise refusal(
                "no such value",
                "{key} asks for {value!r} in column {column!r}, which no row has. {hint}",
                key="select.where",
                value=value,
                column=column,
                hint=suggestion(value, levels),
            )
        wanted.append(known[spelled])
    reason = f"{column} is not {' or '.join(str(levels[code]) for code in wanted)}"
    return cases.without(~np.isin(codes, wanted), reason, code="where", always=True)


def _after_run_in(cases: Cases, length: float) -> Cases:
    # Among rows that are times, a gap is a missed visit and not a new enrolment.
    periods = cases.events.periods if cases._time_rows is None else cases.events.extent
    kept = replace(periods, lo=periods.lo + _whole(cases, "run_in", length))
    reason = f"Event in the run-in of {_length(cases, length)}"
    return _within(cases, kept, "run_in", reason)


def _study_time(cases: Cases, key: str, value: float | datetime.date) -> Floats | float:
    if not isinstance(value, datetime.date):
        if cases._dated:
            raise refusal(
                "number for a date",
                "{key} is the number {value}, but the data has dates.",
                "Write one like 2021-03-31.",
                key=f"select.{key}",
                value=value,
            )
        return _whole(cases, key, value)
    if cases.events.day_zero is None:
        raise refusal(
            "date for a number",
            "{key} is the date {value}, but the data has none.",
            "Give a number, as the data counts time, or name the column {key:data.birth_date}.",
            key=f"select.{key}",
            value=value,
        )
    return day_number(value) - cases.events.day_zero


def _old_enough(cases: Cases, age: float | str) -> Cases:
    first = _age(cases, "min_age", age)
    if _may_be_years(cases, age, cases.span[0]):
        cases = cases.with_notice(_AGE_IN_DAYS(key="select.min_age", age=first))
    return _since(
        cases, first - cases.day, "min_age", f"Younger than {_length(cases, age)} at the event"
    )


def _young_enough(cases: Cases, age: float | str) -> Cases:
    number, unit = parse_age(age)
    if unit is not None and number.is_integer():  # someone is 65 until their 66th birthday
        last = _age(cases, "max_age", f"{number + 1:.0f} {unit}") - cases.day
    else:
        last = _age(cases, "max_age", age)
    if _may_be_years(cases, age, cases.span[1]):
        notice = _AGE_IN_DAYS(key="select.max_age", age=last)
        if (cases.events.time > last).all():
            raise refusal(
                "no events left",
                "No events are left to analyse: {cause}",
                key="select.max_age",
                step="max_age",
                cause=notice,
            )
        cases = cases.with_notice(notice)
    return _until(cases, last, "max_age", f"Older than {_length(cases, age)} at the event")


def _may_be_years(cases: Cases, age: float | str, observed: float) -> bool:
    """Whether someone is observed at that many years, or the age `observed` is no infant's."""
    if isinstance(age, str) or cases.unit != "days" or not cases.day or not 0 < age <= _OLDEST:
        return False
    return cases.span[1] > age * 365 or observed > 3 * 365


def _age(cases: Cases, key: str, age: float | str) -> float:
    if not cases.has_ages:
        raise refusal(
            "no ages",
            "{asked} needs ages, but the data has dates.",
            "Name {key} too.",
            key="data.birth_date",
            asked=Key(f"select.{key}"),
        )
    return _whole(cases, key, age_in(cases.unit, age))


def _whole(cases: Cases, key: str, value: float) -> float:
    if not cases.day:
        return value
    if not math.isclose(value, round(value), rel_tol=0, abs_tol=1e-9):
        raise refusal(
            "not whole units",
            "{key} falls within one of the whole {units} that the data counts.",
            "Give it as a whole number of {units}.",
            key=f"select.{key}",
            unit=cases.unit,
        )
    return float(round(value))


def _moment(cases: Cases, value: float | datetime.date) -> str:
    return str(value) if isinstance(value, datetime.date) else f"{singular(cases.unit)} {value}"


def _length(cases: Cases, value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,} {singular(cases.unit) if value == 1 else cases.unit}"


def _since(cases: Cases, lo: Floats | float, code: str, reason: str) -> Cases:
    whole = cases.events.extent
    return _within(cases, replace(whole, lo=np.maximum(whole.lo, lo)), code, reason)


def _until(cases: Cases, hi: Floats | float, code: str, reason: str) -> Cases:
    events = cases.events
    whole = events.extent
    if events.censored is not None:  # whoever outlasts the limit has reached the planned end
        cases = cases.with_events(replace(events, censored=events.censored & (whole.hi <= hi)))
    return _within(cases, replace(whole, hi=np.minimum(whole.hi, hi)), code, reason)


def _within(cases: Cases, kept: Intervals, code: str, reason: str) -> Cases:
    return cases.within(kept.take(kept.lo < kept.hi), reason, code=code, always=True)


def _same_illness(events: Events, gap: float) -> Bools:
    series = group(events.case, events.type)[0]
    order = np.lexsort((events.time, series))
    time = events.time[order]
    # An event far from the one before it is surely kept, so only the others need a walk.
    close = ~run_starts(series[order]) & (np.diff(time, prepend=-np.inf) <= gap)
    same, last_kept = np.zeros(len(events), dtype=bool), 0.0
    for n in np.flatnonzero(close):
        if not same[order[n - 1]]:
            last_kept = time[n - 1]
        same[order[n]] = time[n] - last_kept <= gap
    return same
