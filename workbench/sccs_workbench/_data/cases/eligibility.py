"""Who is studied, and when: the steps of a study file's [select]."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.ages import age_in, parse_age, refuse_years_as_days
from ..._support.arrays import Bools, Floats, group, run_starts
from ..._support.dates import day_number
from ..._support.errors import refusal
from ..._support.formatting import listing, suggestion
from ..._support.intervals import Intervals, merged
from ..._support.notices import Key
from ..._support.units import singular
from ..files.values import folded, level_of
from .cases import Cases, with_missing
from .events import Events

_INFANCY = 3 * 365  # days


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
    if "periods" in options:
        cases = _in_periods(cases, options["periods"])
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
    codes, levels = with_missing(*cases._covariate(column))
    known = {folded(level): code for code, level in enumerate(levels)}
    wanted = []
    for value in values:
        spelled = folded(level_of(value))
        if spelled not in known:  # the levels have decimal points, whatever the file has
            spelled = folded(level_of(spelled.replace(",", ".")))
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
            "Give a number, as the data counts time, or read the cases with {key:data.birth_date}.",
            key=f"select.{key}",
            value=value,
        )
    return day_number(value) - cases.events.day_zero


def _in_periods(cases: Cases, periods: list[list[Any]]) -> Cases:
    size = cases.n_events
    edges = [
        [np.broadcast_to(_study_time(cases, "periods", edge), size) for edge in side]
        for side in zip(*periods, strict=True)
    ]
    first, last = (np.column_stack(side) for side in edges)
    owner = np.repeat(np.arange(size), len(periods))
    kept = merged(Intervals(owner, first.ravel() - cases.day, last.ravel()))
    spans = [" to ".join(_moment(cases, edge) for edge in period) for period in periods]
    cases = _planned_until(cases, last.max(axis=1))
    return _within(cases, kept, "periods", f"Event outside {listing(spans)}")


def _old_enough(cases: Cases, age: float | str) -> Cases:
    _refuse_years(cases, "min_age", age)
    first = _age(cases, "min_age", age)
    return _since(
        cases, first - cases.day, "min_age", f"Younger than {_length(cases, age)} at the event"
    )


def _young_enough(cases: Cases, age: float | str) -> Cases:
    _refuse_years(cases, "max_age", age)
    number, unit = parse_age(age)
    if unit is not None and number.is_integer():  # someone is 65 until their 66th birthday
        last = _age(cases, "max_age", f"{number + 1:.0f} {unit}") - cases.day
    else:
        last = _age(cases, "max_age", age)
    return _until(cases, last, "max_age", f"Older than {_length(cases, age)} at the event")


def _refuse_years(cases: Cases, key: str, age: float | str) -> None:
    """A limit may lie beyond everyone's age, so past infancy no small number is surely days."""
    if cases.has_ages and cases.day:
        youngest, oldest = cases.span
        if (youngest if key == "min_age" else oldest) > _INFANCY:
            oldest = math.inf
        elif key == "max_age":
            oldest *= 2
        refuse_years_as_days(f"select.{key}", [age], cases.unit, oldest)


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
    whole = cases.events.extent
    kept = replace(whole, hi=np.minimum(whole.hi, hi))
    return _within(_planned_until(cases, hi), kept, code, reason)


def _planned_until(cases: Cases, hi: Floats | float) -> Cases:
    """Whoever outlasts the limit has reached the planned end."""
    events = cases.events
    if events.censored is None:
        return cases
    return cases.with_events(replace(events, censored=events.censored & (events.extent.hi <= hi)))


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
