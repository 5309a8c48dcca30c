"""Columns to events, each with its own history."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._schema.sections import LINKED
from ..._support.arrays import Bools, Floats, Ints, group
from ..._support.errors import refusal
from ..._support.formatting import named
from ..._support.intervals import Intervals, merged
from ..._support.notices import Count, Key, Kind
from ..files.ids import check_ids
from ..files.limits import MOST_DAYS
from ..files.times import read_times
from ..files.values import Column, columns_named, find_column
from .attributes import Attribute, as_matrix, read_attribute
from .attrition import reading_stages
from .births import Births, with_births
from .cases import ROLES, Cases
from .counts import observed_times, one_count_a_row
from .dose_numbers import recorded_numbers, renumbered
from .episodes import (
    ExposureColumns,
    Names,
    as_names,
    check_episode,
    exposure_columns,
    gather_episodes,
)
from .events import CONTRADICTED, Episodes, Events
from .exposure_table import Listed, read_exposures
from .linked import Linked, check_observation
from .measures import read_measures
from .oddities import distinct_rows_merged, far_dates, few_fractions, refuse_totals, repeated_rows
from .stand_ins import (
    OpenPeriods,
    floors_among,
    open_ends,
    open_start,
    refuse_floors,
    without_floors,
)

Times = Mapping[Column, Floats]

_FLAGS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_NO_EVENT = Kind(
    "no event", "Left out {rows} with no event in column {column!r}{names}.", of_design=True
)


def assemble(source: pd.DataFrame, label: str, options: dict[str, Any]) -> Cases:
    """All the events in a table. `options` are the arguments of `read_cases` that were given."""
    at = once = None
    if "at" in options or "count" in options:
        table, event, kind, once = one_count_a_row(source, options)
        at = Column.of(table, options["at"], key="data.at")
    else:
        table, event, kind = _one_event_a_row(source, options.get("event", ()), options.get("type"))
    ids = Column.of(table, options["case"], key="data.case")
    check_ids(ids)
    refuse_totals(ids, ~event.missing)
    linked = {key: Linked.read(key, options[key], ids) for key in LINKED if key in options}
    observation = [at] if at is not None else _observation_columns(table, options, event)
    exposures = exposure_columns(options["exposures"])
    doses = {name: _dose_columns(table, name, columns) for name, columns in exposures.items()}
    dose_columns = [column for starts, ends in doses.values() for column in (*starts, *ends)]
    births = _births(table, options, ids, linked.get("observation"))
    birth, decimal = births.column if births else None, options.get("decimal")
    history = [*observation, *dose_columns]
    timed = [*observation, event, *dose_columns]
    timed += [column for other in linked.values() for column in other.times]
    line = read_times(timed, birth, options.get("date_format"), decimal)
    times, dated, unit = line.times, line.dated, options.get("unit", "days")
    if unit != "days" and (dated or birth is not None):
        raise refusal(
            "unit with dates",
            "{key} cannot be {value:value} with dates or a birth date, which count days.",
            "Remove it, or give every time as a number and no birth date.",
            key="data.unit",
            value=unit,
        )
    time = _kind_of_time(options.get("time"), {column: times[column] for column in timed})
    day = float(time == "days")
    notices = list(line.notices) if unit == "days" else []
    if time == "continuous" and "time" not in options:
        notices += few_fractions({column: times[column] for column in timed})

    row_type, type_levels = _event_types(kind, event)
    row_event, first = _number_events(ids, event, times[event], row_type, merge=at is None)
    case, last_event = ids.codes[first], float(times[event][first].max())
    of_cases = dict.fromkeys(history, np.isin(ids.codes, case))
    for other in linked.values():
        of_cases |= dict.fromkeys(other.times, np.isin(other.case, case))
    floors = floors_among(times[column] for column in timed) if dated else []
    given = linked["exposure_table"].times if "exposure_table" in linked else []
    notices += without_floors([*dose_columns, *given], times, floors)
    for column in linked["measure_table"].times if "measure_table" in linked else ():
        refuse_floors(column, of_cases[column] & np.isin(times[column], floors))
    open_periods: list[OpenPeriods] = []
    if at is None:
        start, end = observation or linked["observation"].times
        used = row_event >= 0 if observation else of_cases[end]
        refuse_floors(end, used & np.isin(times[end], floors))
        open_periods, is_open = open_ends(end, times[end], used, last_event, dated)
        open_periods += open_start(start, used & np.isin(times[start], floors))
        of_cases[end] = of_cases[end] & ~is_open
    if dated:
        dates = {column: np.where(rows, times[column], np.nan) for column, rows in of_cases.items()}
        notices += far_dates(dates, last_event)

    if at is not None and once is not None:
        periods = observed_times(ids, at, times[at], row_type, once).for_owners(case)
        if not day:
            template = (
                "With {key:data.at} and {key:data.count}, every time is whole, and none continuous."
            )
            raise refusal("continuous counts", template, key="fit.time")
    elif observation:
        periods = _periods_in_rows(observation[0], observation[1], times, row_event, day)
    else:
        periods = linked["observation"].periods(times, day).for_owners(case)

    episodes, attributes = {}, {}
    owner = row_event if at is None else ids.codes  # rows that are times belong to the whole case
    for name, (starts, ends) in doses.items():
        known = _attributes_in_rows(table, name, exposures[name], decimal)
        by_owner = _episodes_in_rows(starts, ends, times, owner, known)
        if len(doses) == len(starts) == 1:  # else a column of numbers could be of any of them
            taken = list(columns_named(table, [options.get(role) for role in ROLES]))
            numbers = recorded_numbers(table, taken)
            by_owner = renumbered(by_owner, owner, times[starts[0]], numbers)
        episodes[name] = by_owner if at is None else by_owner.for_owners(case)
        attributes[name] = {key: attribute.levels for key, attribute in known.items()}
    listed = Listed({}, {}, {})
    if "exposure_table" in linked:
        listed = read_exposures(linked["exposure_table"], times, day, decimal, table.columns)
    for name, by_case in listed.episodes.items():
        if name in episodes:
            template = "{name!r} is in the exposure table and has a column."
            raise refusal(
                "exposure twice",
                template,
                "Keep one.",
                key=Key("exposure.start", of=name),
                name=name,
            )
        episodes[name] = by_case.for_owners(case)
    measured = read_measures(table, ids.codes, at, linked.get("measure_table"), times, options)

    is_placed = line.day_zero is not None and unit == "days"
    events = Events(
        case,
        times[event][first],
        row_type[first],
        np.full(len(case), line.day_zero) if is_placed else None,
        periods,
        episodes,
        {name: values.for_owners(case) for name, values in measured.items()},
        _censored(table, options, ids, row_event >= 0, first),
    )
    birth_precision = None
    if births is not None:
        events, birth_precision, of_births = with_births(events, births, line, day)
        notices += of_births

    _check_span(events, time)
    repeats, people = None, ids
    if once is None:
        repeats, earlier = repeated_rows(row_event, [times[column] for column in history])
        steps = {"no event": np.flatnonzero(event.missing), "same event": repeats}
        if event.missing.any():
            empty = ids.rows[event.missing]
            count = Count(len(empty), "row")
            notices.append(_NO_EVENT(rows=count, column=event.name, names=named("row", empty)))
        notices += distinct_rows_merged(table, repeats, earlier)
    else:
        people = replace(ids, rows=ids.rows[once], codes=ids.codes[once])
        steps = {"not a case": np.flatnonzero(~np.isin(people.codes, case))}
    steps = {code: rows for code, rows in steps.items() if len(rows)}
    stages = reading_stages("data", people, steps, case)
    kept_rows = {}
    for key, other in linked.items():
        more, kept_rows[key] = other.stages(case, listed.steps if key == "exposure_table" else {})
        stages += more
    return Cases(
        time=time,
        label=label,
        synthetic=bool(options.get("synthetic")),
        notices=tuple(notices),
        events=events,
        _source=source,
        _table=table,
        _row_event=row_event,
        _row_case=ids.codes,
        _case_ids=ids.values,
        type_levels=type_levels,
        has_ages=birth is not None or not dated,
        _stages=tuple(stages),
        _options=options | {key: other.options for key, other in linked.items()},
        unit=unit,
        _dated=dated,
        _time_rows=once,
        _repeats=repeats,
        _attributes=attributes | listed.attributes,
        _attribute_faults=listed.faults,
        birth_precision=birth_precision,
        _open_periods=tuple(open_periods),
        _kept_rows=kept_rows,
        _observed_case=linked["observation"].case if "observation" in linked else None,
    )


def _one_event_a_row(
    table: pd.DataFrame, events: Names, types: Names | None
) -> tuple[pd.DataFrame, Column, Column | None]:
    event_names = [find_column(table, name, "data.event") for name in as_names(events)]
    type_names = [find_column(table, name, "data.type") for name in as_names(types or ())]
    if not event_names or len(type_names) not in (0, 1, len(event_names)):
        raise refusal(
            "event columns",
            "Give at least one {key:data.event} column, and one {key:data.type} column or one for "
            "each.",
            key="data.type" if event_names else "data.event",
        )
    if len(event_names) > 1:
        filled = np.column_stack([~Column.of(table, name).missing for name in event_names])
        filled[:, 0] |= ~filled.any(axis=1)
        rows, which = np.nonzero(filled)
        stacked = {
            " or ".join(names): table[names].to_numpy(object)[rows, which]
            for names in (event_names, type_names)
            if len(names) > 1
        }
        table = table.iloc[rows].assign(**stacked)
    kind = (
        Column.of(table, " or ".join(type_names), labels=True, key="data.type")
        if type_names
        else None
    )
    return table, Column.of(table, " or ".join(event_names), key="data.event"), kind


def _observation_columns(
    table: pd.DataFrame, options: dict[str, Any], event: Column
) -> list[Column]:
    roles = [role for role in ("start", "end") if role in options]
    columns = [Column.or_constant(table, role, options[role], key=f"data.{role}") for role in roles]
    if len(columns) != (0 if "observation" in options else 2):
        raise refusal(
            "observation not given once",
            "Give the columns {key:data.start} and {key:data.end}, or else a table of observation, "
            "{section:observation}.",
            key="data.end" if roles == ["start"] else "data.start",
        )
    names = [find_column(table, options[r]) for r in roles if isinstance(options[r], str)]
    if len({*names, event.name}) <= len(names):
        raise refusal(
            "one column in two roles",
            "{key:data.start}, {key:data.end} and {key:data.event} must be three different "
            "columns.",
            key="data.event" if event.name in names else "data.end",
        )
    return columns


def _dose_columns(
    table: pd.DataFrame, exposure: str, columns: ExposureColumns
) -> tuple[list[Column], list[Column]]:
    start, end = Key("exposure.start", of=exposure), Key("exposure.end", of=exposure)
    return (
        [Column.of(table, name, key=start) for name in columns.starts],
        [Column.of(table, name, key=end) for name in columns.ends],
    )


def _births(
    table: pd.DataFrame, options: dict[str, Any], ids: Column, observation: Linked | None
) -> Births | None:
    """From either table."""
    if "birth_date" in options:
        return Births.of(Column.of(table, options["birth_date"], key="data.birth_date"), ids.codes)
    if observation and "birth_date" in observation.columns:
        return Births.of(observation.columns["birth_date"], observation.case)
    return None


def _kind_of_time(time: str | None, times: Times) -> str:
    for column, values in times.items():
        fractional = np.abs(values - np.rint(values)) > 0
        if fractional.any():
            if time == "days":
                remedy = "Round the times, or set {set:fit.time=continuous}."
                raise column.refuse(
                    fractional, "fraction of a day", "is not a whole number of days", remedy
                )
            return "continuous"
    return time or "days"


def _check_span(events: Events, time: str) -> None:
    span = events.periods.hi.max(initial=-np.inf) - events.periods.lo.min(initial=np.inf)
    if span > MOST_DAYS and (time == "days" or events.day_zero is not None):
        raise refusal(
            "observation too long",
            "Observation spans {span:,.0f} days, and the limit is {most:,}.",
            "Look for a stand-in such as 999999; or, if the unit is not days, set "
            "{set:fit.time=continuous}.",
            span=span,
            most=MOST_DAYS,
        )


def _event_types(column: Column | None, event: Column) -> tuple[Ints, tuple[str | int, ...]]:
    if column is None:
        return np.zeros(len(event.rows), dtype=np.int8), ()
    column.require_filled('Give every event a type, such as "unknown".', among=~event.missing)
    return column.levels()


def _number_events(
    ids: Column, event: Column, time: Floats, kind: Ints, merge: bool
) -> tuple[Ints, Ints]:
    """Each row's event (-1 for none), and each event's first row."""
    rows = np.flatnonzero(~event.missing)
    if not len(rows):
        raise refusal(
            "empty column",
            "Column {column!r} is empty.",
            "Choose the column of event times.",
            key="data.event",
            column=event.name,
        )
    row_event = np.full(len(time), -1)
    if not merge or len(ids.values) == len(time):  # with a row for each case, none can repeat
        row_event[rows] = np.arange(len(rows))
        return row_event, rows
    row_event[rows], first = group(ids.codes[rows], time[rows], kind[rows])
    return row_event, rows[first]


def _periods_in_rows(
    start: Column, end: Column, times: Times, row_event: Ints, day: float
) -> Intervals:
    """The periods on each event's rows. Several may stand apart, but must not overlap."""
    check_observation(start, end, times, row_event >= 0)
    rows = np.flatnonzero(row_event >= 0)
    periods = Intervals(row_event, times[start] - day, times[end])
    if len(rows) == row_event.max() + 1:
        return periods.take(rows)
    rows = rows[group(row_event[rows], periods.lo[rows], periods.hi[rows])[1]]
    rows = rows[np.lexsort((periods.lo[rows], row_event[rows]))]
    periods = periods.take(rows)
    clash = (np.diff(periods.owner) == 0) & (periods.lo[1:] < periods.hi[:-1])
    if clash.any():
        remedy = "Rows with the same case and event time are one event. Make them agree."
        marked = np.isin(np.arange(len(row_event)), np.r_[rows[1:][clash], rows[:-1][clash]])
        problem = "and {end!r} give one event overlapping periods"
        raise start.refuse(marked, "periods overlap", problem, remedy, end=end.name)
    return merged(periods)


def _attributes_in_rows(
    table: pd.DataFrame, exposure: str, columns: ExposureColumns, decimal: str | None
) -> dict[str, Attribute]:
    doses, key = len(columns.starts), Key("exposure.attributes", of=exposure)
    return {
        attribute: read_attribute(
            table, names if len(names) == doses else names * doses, decimal, key
        )
        for attribute, names in columns.attributes.items()
    }


def _episodes_in_rows(
    starts: list[Column],
    ends: list[Column],
    times: Times,
    owner: Ints,
    attributes: Mapping[str, Attribute],
) -> Episodes:
    for start, end in zip(starts, ends, strict=False):
        check_episode(start, end, times[start], times[end])
    episodes = gather_episodes(
        owner, [times[c] for c in starts], [times[c] for c in ends], as_matrix(attributes)
    )
    if episodes.attributes is not None and (episodes.attributes == CONTRADICTED).any():
        episode, place = np.argwhere(episodes.attributes == CONTRADICTED)[0]
        start = starts[episodes.dose[episode] - 1 if len(starts) > 1 else 0]
        rows = (owner == episodes.owner[episode]) & (times[start] == episodes.start[episode])
        problem = "lists one dose with different values of {attribute!r}"
        raise start.refuse(
            rows,
            "attribute disagrees",
            problem,
            "Make the rows agree, or keep one of them.",
            attribute=list(attributes)[place],
        )
    return episodes


def _censored(
    table: pd.DataFrame, options: dict[str, Any], ids: Column, used: Bools, first: Ints
) -> Bools | None:
    if "censored" not in options:
        return None
    column = Column.of(table, options["censored"], key="data.censored")
    spelled = [re.sub(r"\.0+$", "", text.casefold()) for text in column.texts()]
    flags = column.spread(np.array([_FLAGS.get(text, np.nan) for text in spelled], dtype=float))
    unread = used & np.isnan(flags)
    if unread.any():
        remedy = "Write 1 where observation ended before its planned end, and 0 elsewhere."
        raise column.refuse(unread, "cell not a flag", "is neither 0 nor 1", remedy)
    by_case = np.zeros(len(ids.values))
    by_case[ids.codes[used][::-1]] = flags[used][::-1]
    differs = used & (flags != by_case[ids.codes])
    if differs.any():
        remedy = "A case's observation ends once. Make its rows agree."
        raise column.refuse(
            differs, "differs within case", "differs from the case's first row", remedy
        )
    return flags[first] > 0
