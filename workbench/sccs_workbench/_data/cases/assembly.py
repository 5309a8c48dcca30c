"""Columns to events, each with its own history."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, Ints, group
from ..._support.errors import InputError, require_choice
from ..._support.formatting import named
from ..._support.intervals import Intervals, merged
from ..._support.notices import Count, Kind
from ..files.date_columns import PIVOT, century_before
from ..files.ids import check_ids
from ..files.limits import MOST_DAYS
from ..files.times import TimeLine, read_times
from ..files.values import Column, find_column
from .attributes import Attribute, as_matrix, read_attribute
from .attrition import reading_stages
from .cases import LINKED, Cases
from .counts import observed_times, one_count_a_row, unrepeated
from .episodes import ExposureColumns, as_names, check_episode, exposure_columns, gather_episodes
from .events import CONTRADICTED, Episodes, Events
from .exposure_table import Listed, read_exposures
from .linked import Linked, check_observation
from .measures import read_measures
from .oddities import distinct_rows_merged, far_dates, few_fractions, refuse_open_end, repeated_rows

Times = Mapping[Column, Floats]

_FLAGS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_NO_EVENT = Kind("no event", "Left out {rows} with no event in column {column!r}{names}.")


def assemble(source: pd.DataFrame, label: str, options: dict[str, Any]) -> Cases:
    """All the events in a table. `options` are the arguments of `read_cases` that were given."""
    once = None
    if "at" in options or "count" in options:
        table, event, kind = one_count_a_row(source, options)
        at, once = Column.of(table, options["at"]), unrepeated(source, options)
    else:
        table, event, kind = _one_event_a_row(source, options.get("event", ()), options.get("type"))
        at = None
    ids = Column.of(table, options["case"])
    check_ids(ids)
    linked = {key: Linked.read(key, options[key], ids) for key in LINKED if key in options}
    observation = [at] if at is not None else _observation_columns(table, options, event)
    exposures = exposure_columns(options["exposures"])
    doses = {
        name: [[Column.of(table, column) for column in part] for part in (own.starts, own.ends)]
        for name, own in exposures.items()
    }
    birth, birth_case = _birth_column(table, options, ids, linked.get("observation"))
    timed = [*observation, event, *(c for own in doses.values() for part in own for c in part)]
    history = [column for column in timed if column is not event]
    timed += [column for own in linked.values() for column in own.times]
    line = read_times(timed, birth, options.get("date_format"), options.get("decimal"))
    times, dated, unit = line.times, line.dated, options.get("unit", "days")
    if unit != "days" and (dated or birth is not None):
        raise InputError(
            f'unit = "{unit}" cannot go with dates or a birth date, which count days. '
            "Remove `unit`, or give every time as a number and no birth date."
        )
    time = _kind_of_time(options.get("time"), {column: times[column] for column in timed})
    day = float(time == "days")
    notes = list(line.notices) if unit == "days" else []
    if time == "continuous" and "time" not in options:
        notes += few_fractions({column: times[column] for column in timed})

    row_type, type_levels = _event_types(kind, event)
    row_event, first = _number_events(ids, event, times[event], row_type, merge=at is None)
    case = ids.codes[first]
    if at is not None and once is not None:
        periods = observed_times(ids, at, times[at], row_type, once).for_owners(case)
        if not day:
            raise InputError("With `at` and `count`, every time is whole, and none continuous.")
    elif observation:
        periods = _own_periods(observation[0], observation[1], times, row_event, day)
    else:
        periods = linked["observation"].periods(times, day).for_owners(case)

    if dated:
        own_rows = dict.fromkeys(history, np.isin(ids.codes, case))
        for own in linked.values():
            own_rows |= dict.fromkeys(own.times, np.isin(own.case, case))
        dates = {column: np.where(own, times[column], np.nan) for column, own in own_rows.items()}
        last_event = float(times[event][first].max())
        end = (observation or linked["observation"].times)[-1]
        refuse_open_end(end, dates[end], last_event)
        notes += far_dates(dates, last_event)

    episodes, attributes = {}, {}
    owner = row_event if at is None else ids.codes  # rows that are times belong to the whole case
    for name, (starts, ends) in doses.items():
        known = _own_attributes(table, exposures[name])
        found = _own_episodes(starts, ends, times, owner, known)
        episodes[name] = found if at is None else found.for_owners(case)
        attributes[name] = {key: own.levels for key, own in known.items()}
    listed = Listed({}, {}, None)
    if "exposure_table" in linked:
        decimal = options.get("decimal")
        listed = read_exposures(linked["exposure_table"], times, day, decimal, table.columns)
    for name, by_case in listed.episodes.items():
        if name in episodes:
            raise InputError(f"{name!r} is in the exposure table and has a column. Keep one.")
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
        {name: own.for_owners(case) for name, own in measured.items()},
        _censored(table, options, ids, row_event >= 0, first),
    )
    if birth is not None:
        events = _with_births(events, birth, line, birth_case)

    _check_span(events, time)
    repeats, people = None, ids
    if once is None:
        repeats, earlier = repeated_rows(row_event, [times[column] for column in history])
        steps = {"no event": np.flatnonzero(event.missing), "same event": repeats}
        if event.missing.any():
            empty = ids.rows[event.missing]
            count = Count(len(empty), "row")
            notes.append(_NO_EVENT(rows=count, column=event.name, names=named("row", empty)))
        notes += distinct_rows_merged(table, repeats, earlier)
    else:
        people = replace(ids, rows=ids.rows[once], codes=ids.codes[once])
        steps = {"not a case": np.flatnonzero(~np.isin(people.codes, case))}
    steps = {code: rows for code, rows in steps.items() if len(rows)}
    stages = reading_stages("data", people, steps, case)
    for key, own in linked.items():
        stages += own.stages(case, listed.refills if key == "exposure_table" else None)
    return Cases(
        time=time,
        label=label,
        synthetic=bool(options.get("synthetic")),
        notices=tuple(notes),
        events=events,
        _source=source,
        _table=table,
        _row_event=row_event,
        _row_case=ids.codes,
        _case_ids=ids.values,
        type_levels=type_levels,
        has_ages=birth is not None or not dated,
        _stages=tuple(stages),
        _options=options | {key: own.options for key, own in linked.items()},
        unit=unit,
        _dated=dated,
        _time_rows=once,
        _repeats=repeats,
        _attributes=attributes | listed.attributes,
    )


def _one_event_a_row(
    table: pd.DataFrame, events: object, types: object
) -> tuple[pd.DataFrame, Column, Column | None]:
    names = [as_names("event", events), () if types is None else as_names("type", types)]
    event_names, type_names = ([find_column(table, name) for name in own] for own in names)
    if not event_names or len(type_names) not in (0, 1, len(event_names)):
        raise InputError("Give at least one `event` column, and one `type` column or one for each.")
    if len(event_names) > 1:
        filled = np.column_stack([~Column.of(table, name).missing for name in event_names])
        filled[:, 0] |= ~filled.any(axis=1)
        rows, which = np.nonzero(filled)
        stacked = {
            " or ".join(own): table[own].to_numpy(object)[rows, which]
            for own in (event_names, type_names)
            if len(own) > 1
        }
        table = table.iloc[rows].assign(**stacked)
    kind = Column.of(table, " or ".join(type_names), labels=True) if type_names else None
    return table, Column.of(table, " or ".join(event_names)), kind


def _observation_columns(
    table: pd.DataFrame, options: dict[str, Any], event: Column
) -> list[Column]:
    roles = [role for role in ("start", "end") if role in options]
    columns = [Column.or_constant(table, role, options[role]) for role in roles]
    if len(columns) != (0 if "observation" in options else 2):
        raise InputError("Give the columns `start` and `end`, or else an `observation` table.")
    names = [find_column(table, options[r]) for r in roles if isinstance(options[r], str)]
    if len({*names, event.name}) <= len(names):
        raise InputError("`start`, `end` and `event` must be three different columns.")
    return columns


def _birth_column(
    table: pd.DataFrame, options: dict[str, Any], ids: Column, observation: Linked | None
) -> tuple[Column | None, Ints]:
    """The column of birth dates, from either table, and the case of each of its rows."""
    if "birth_date" in options:
        return Column.of(table, options["birth_date"]), ids.codes
    return (
        (observation.columns.get("birth_date"), observation.case)
        if observation
        else (None, ids.codes)
    )


def _kind_of_time(time: str | None, times: Times) -> str:
    if time is not None:
        require_choice("time", time, ("days", "continuous"))
    for column, values in times.items():
        fractional = np.abs(values - np.rint(values)) > 0
        if fractional.any():
            if time == "days":
                remedy = 'Round the times, or set time = "continuous".'
                raise column.fault(fractional, "is not a whole number of days", remedy)
            return "continuous"
    return time or "days"


def _check_span(events: Events, time: str) -> None:
    span = events.periods.hi.max(initial=-np.inf) - events.periods.lo.min(initial=np.inf)
    if span > MOST_DAYS and (time == "days" or events.day_zero is not None):
        raise InputError(
            f"Observation spans {span:,.0f} days, and the limit is {MOST_DAYS:,}. Look for a "
            'stand-in such as 999999; or, if the unit is not days, set time = "continuous".'
        )


def _event_types(column: Column | None, event: Column) -> tuple[Ints, tuple[str | int, ...]]:
    if column is None:
        return np.zeros(len(event.rows), dtype=np.int8), ()
    if (empty := column.missing & ~event.missing).any():
        raise column.fault(empty, "is empty", 'Give every event a type, such as "unknown".')
    return column.levels()


def _number_events(
    ids: Column, event: Column, time: Floats, kind: Ints, merge: bool
) -> tuple[Ints, Ints]:
    """Each row's event (-1 for none), and each event's first row."""
    rows = np.flatnonzero(~event.missing)
    if not len(rows):
        raise InputError(f"Column {event.name!r} is empty. Choose the column of event times.")
    row_event = np.full(len(time), -1)
    if not merge or len(ids.values) == len(time):  # with a row for each case, none can repeat
        row_event[rows] = np.arange(len(rows))
        return row_event, rows
    row_event[rows], first = group(ids.codes[rows], time[rows], kind[rows])
    return row_event, rows[first]


def _own_periods(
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
        raise start.fault(marked, f"and {end.name!r} give one event overlapping periods", remedy)
    return merged(periods)


def _own_attributes(table: pd.DataFrame, columns: ExposureColumns) -> dict[str, Attribute]:
    doses = len(columns.starts)
    return {
        name: read_attribute(table, own if len(own) == doses else own * doses)
        for name, own in columns.attributes.items()
    }


def _own_episodes(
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
        problem = f"lists one dose with different values of {list(attributes)[place]!r}"
        raise start.fault(rows, problem, "Make the rows agree, or keep one of them.")
    return episodes


def _censored(
    table: pd.DataFrame, options: dict[str, Any], ids: Column, used: Bools, first: Ints
) -> Bools | None:
    if "censored" not in options:
        return None
    column = Column.of(table, options["censored"])
    spelled = [re.sub(r"\.0+$", "", text.casefold()) for text in column.texts()]
    flags = column.spread(np.array([_FLAGS.get(text, np.nan) for text in spelled], dtype=float))
    unread = used & np.isnan(flags)
    if unread.any():
        remedy = "Write 1 where observation ended before its planned end, and 0 elsewhere."
        raise column.fault(unread, "is neither 0 nor 1", remedy)
    by_case = np.zeros(len(ids.values))
    by_case[ids.codes[used][::-1]] = flags[used][::-1]
    differs = used & (flags != by_case[ids.codes])
    if differs.any():
        remedy = "A case's observation ends once. Make its rows agree."
        raise column.fault(differs, "differs from the case's first row", remedy)
    return flags[first] > 0


def _with_births(events: Events, birth: Column, line: TimeLine, case: Ints) -> Events:
    """Place the events in the calendar, and turn their dates into ages."""
    used = np.isin(case, events.case)
    if (empty := birth.missing & used).any():
        raise birth.fault(empty, "is empty", "Every case needs a date of birth.")
    dates, dated = line.times[birth], line.dated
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
        raise birth.fault(differs, "differs from the case's first row", remedy)
    born = by_case[events.case]
    if not dated:
        return replace(events, day_zero=born)
    early = np.isin(case, events.case[events.time < born]) & used
    if early.any():
        raise birth.fault(early, "comes after the case's event", "Correct the date.")
    periods, shift = events.periods, born[events.periods.owner]
    episodes = {
        name: replace(own, start=own.start - born[own.owner], end=own.end - born[own.owner])
        for name, own in events.episodes.items()
    }
    periods = replace(periods, lo=periods.lo - shift, hi=periods.hi - shift)
    measures = {
        name: replace(own, time=own.time - born[own.owner]) for name, own in events.measures.items()
    }
    return replace(
        events,
        time=events.time - born,
        day_zero=born,
        periods=periods,
        episodes=episodes,
        measures=measures,
    )
