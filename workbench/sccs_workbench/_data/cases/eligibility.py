"""Who is studied, and when: the steps of a study file's [select]."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.ages import age_in, parse_age
from ..._support.arrays import Bools, Floats, group, run_starts
from ..._support.dates import day_number, iso_date
from ..._support.errors import InputError, require_number, require_text
from ..._support.formatting import suggestion
from ..._support.intervals import Intervals
from ..._support.notices import Kind
from ..._support.units import singular
from ..files.values import level_of, name_or_constant
from .cases import Cases, Events

CRITERIA = ("where", "run_in", "from_", "until", "min_age", "max_age", "event_gap")

_OLDEST = 120  # a plain age up to this may have been meant in years
_AGE_IN_DAYS = Kind(
    "age in days",
    '{setting} = {age:g} counts days. For years, write {setting} = "{age:g} years"; to confirm '
    'days, "{age:g} days".',
)


def plain_criterion(name: str, value: Any) -> Any:
    """A criterion checked as far as it can be without data, as a study file can hold it."""
    key = name.rstrip("_")
    if name == "where":
        if not isinstance(value, Mapping):
            raise InputError(
                f'`where` must give columns their values, such as {{ sex = "F" }}, not {value!r}.'
            )
        return {require_text("A column in `where`", c): _values(c, v) for c, v in value.items()}
    if name in ("run_in", "event_gap"):
        require_number(key, value, 0)
    elif name in ("min_age", "max_age"):
        parse_age(value)
    elif isinstance(value, str):
        return datetime.date.fromisoformat(iso_date(day_number(value)))
    return name_or_constant(f"`{key}`", value)


def _values(column: str, given: Any) -> Any:
    if hasattr(given, "tolist"):
        given = given.tolist()
    is_list = isinstance(given, list | tuple | range)
    values = [np.asarray(value).tolist() for value in (given if is_list else [given])]
    if not values or not all(isinstance(value, str | int | float) for value in values):
        raise InputError(f"`where` needs a value of {column!r}, or a list of them, not {given!r}.")
    return values if is_list else values[0]


def eligible(cases: Cases, options: Mapping[str, Any]) -> Cases:
    """Take the steps that `options` ask for. Each is listed, even if it leaves nothing out."""
    for column, values in options.get("where", {}).items():
        cases = _where(cases, column, values if isinstance(values, list) else [values])
    if "run_in" in options:
        cases = _after_run_in(cases, options["run_in"])
    if "from_" in options:
        first = _study_time(cases, "from", options["from_"])
        cases = _since(cases, first - cases.day, f"Event before {_moment(cases, options['from_'])}")
    if "until" in options:
        last = _study_time(cases, "until", options["until"])
        cases = _until(cases, last, f"Event after {_moment(cases, options['until'])}")
    if "min_age" in options:
        cases = _old_enough(cases, options["min_age"])
    if "max_age" in options:
        cases = _young_enough(cases, options["max_age"])
    if "event_gap" in options:
        gap = options["event_gap"]
        reason = f"Same illness: within {_length(cases, gap)} of the last event kept"
        cases = cases.without(_same_illness(cases.events, gap), reason, always=True)
    return cases


def _where(cases: Cases, column: str, values: list[Any]) -> Cases:
    codes, levels = cases._covariate(column, may_be_empty=True)
    known = {str(level).casefold(): code for code, level in enumerate(levels)}
    wanted = []
    for value in values:
        spelled = str(level_of(value)).casefold()
        if spelled not in known:
            raise InputError(
                f"`where` asks for {value!r} in column {column!r}, which no row has. "
                + suggestion(value, levels)
            )
        wanted.append(known[spelled])
    reason = f"{column} is not {' or '.join(str(levels[code]) for code in wanted)}"
    return cases.without(~np.isin(codes, wanted), reason, always=True)


def _after_run_in(cases: Cases, length: float) -> Cases:
    # Among rows that are times, a gap is a missed visit and not a new enrolment.
    periods = cases.events.periods if cases._time_rows is None else cases.events.extent
    kept = replace(periods, lo=periods.lo + _whole(cases, "run_in", length))
    reason = f"Event in the run-in of {_length(cases, length)}"
    return cases.within(kept.take(kept.lo < kept.hi), reason, always=True)


def _study_time(cases: Cases, key: str, value: float | datetime.date) -> Floats | float:
    if not isinstance(value, datetime.date):
        if cases._dated:
            raise InputError(
                f"{key} = {value} is a number, but the data has dates. Write one like 2021-03-31."
            )
        return _whole(cases, key, value)
    if cases.events.day_zero is None:
        raise InputError(
            f"{key} = {value} is a date, but the data has none. Give a number, as the data "
            "counts time, or name the column `birth_date`."
        )
    return day_number(value) - cases.events.day_zero


def _old_enough(cases: Cases, age: float | str) -> Cases:
    first = _age(cases, "min_age", age)
    if _may_be_years(cases, age, cases.span[0]):
        cases = cases.with_notice(_AGE_IN_DAYS(setting="min_age", age=first))
    return _since(cases, first - cases.day, f"Younger than {_length(cases, age)} at the event")


def _young_enough(cases: Cases, age: float | str) -> Cases:
    number, unit = parse_age(age)
    if unit is not None and number.is_integer():  # someone is 65 until their 66th birthday
        last = _age(cases, "max_age", f"{number + 1:.0f} {unit}") - cases.day
    else:
        last = _age(cases, "max_age", age)
    if _may_be_years(cases, age, cases.span[1]):
        notice = _AGE_IN_DAYS(setting="max_age", age=last)
        if (cases.events.time > last).all():
            raise InputError(f"No events are left to analyse: {notice.text()}")
        cases = cases.with_notice(notice)
    return _until(cases, last, f"Older than {_length(cases, age)} at the event")


def _may_be_years(cases: Cases, age: float | str, observed: float) -> bool:
    """Whether someone is observed at that many years, or the age `observed` is no infant's."""
    if isinstance(age, str) or cases.unit != "days" or not cases.day or not 0 < age <= _OLDEST:
        return False
    return cases.span[1] > age * 365 or observed > 3 * 365


def _age(cases: Cases, key: str, age: float | str) -> float:
    if not cases.has_ages:
        raise InputError(f"`{key}` needs ages, but the data has dates. Name `birth_date` too.")
    return _whole(cases, key, age_in(cases.unit, age))


def _whole(cases: Cases, key: str, value: float) -> float:
    if not cases.day:
        return value
    if not math.isclose(value, round(value), rel_tol=0, abs_tol=1e-9):
        raise InputError(
            f"`{key}` falls within one of the whole {cases.unit} that the data counts. "
            f"Give it as a whole number of {cases.unit}."
        )
    return float(round(value))


def _moment(cases: Cases, value: float | datetime.date) -> str:
    return str(value) if isinstance(value, datetime.date) else f"{singular(cases.unit)} {value}"


def _length(cases: Cases, value: float | str) -> str:
    if isinstance(value, str):
        return value.strip()
    return f"{value:,} {singular(cases.unit) if value == 1 else cases.unit}"


def _since(cases: Cases, lo: Floats | float, reason: str) -> Cases:
    whole = cases.events.extent
    return _within(cases, replace(whole, lo=np.maximum(whole.lo, lo)), reason)


def _until(cases: Cases, hi: Floats | float, reason: str) -> Cases:
    events = cases.events
    whole = events.extent
    if events.censored is not None:  # whoever outlasts the limit has reached the planned end
        cases = cases.with_events(replace(events, censored=events.censored & (whole.hi <= hi)))
    return _within(cases, replace(whole, hi=np.minimum(whole.hi, hi)), reason)


def _within(cases: Cases, kept: Intervals, reason: str) -> Cases:
    return cases.within(kept.take(kept.lo < kept.hi), reason, always=True)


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
