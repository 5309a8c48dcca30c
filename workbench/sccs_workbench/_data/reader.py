"""A table with one or more rows for each event, to validated cases."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Bools, Floats, Ints, fingerprints, group
from .._errors import DataWarning, InputError, counted, named, require_choice, require_flag
from .._intervals import Intervals, locate
from .cases import Cases, Events, Stage
from .episodes import Exposures, check_episode, exposure_columns, gather_episodes
from .files import Source, read_table
from .selection import select_events
from .times import read_times
from .values import Column


def read_cases(
    source: Source,
    *,
    case: str,
    start: str,
    end: str,
    event: str,
    exposures: Exposures = (),
    type: str | None = None,
    birth_date: str | None = None,
    date_format: str | None = None,
    time: str | None = None,
    first_event_only: bool | str = False,
    types: Sequence[str | int] | None = None,
    precedence: Sequence[str | int] | None = None,
    label: str | None = None,
    synthetic: bool = False,
    warn: bool = True,
) -> Cases:
    """Read and validate a case series.

    Rows with the same case, event time and type are one event, and list its exposure episodes.

    Args:
        source: A DataFrame, or a delimited text file as a path or as bytes.
        case: The column that identifies a case.
        start: The column of the first day observed.
        end: The column of the last day observed.
        event: The column of the event's day.
        exposures: A column, a list of columns that are each an exposure, or a mapping from each
            exposure's name to its column, to its list of dose columns, or to
            `{"start": ..., "end": ...}` for treatment episodes.
        type: The column of event types.
        birth_date: The column of birth dates. It gives dates their ages, and ages their dates.
        date_format: A `strptime` format, for dates whose spelling is ambiguous.
        time: "days" (the default for dates and whole numbers) or "continuous".
        first_event_only: See `select_events`.
        types: See `select_events`.
        precedence: See `select_events`.
        label: What summaries call the data. By default, the name of the file.
        synthetic: Marks made-up data. A label with "synthetic" in it does so too.
        warn: Whether to raise a `DataWarning` for each sentence in the result's `warnings`.

    Raises:
        InputError: The data cannot be used. The message names the column, rows and remedy.
    """
    require_flag("synthetic", synthetic)
    table = read_table(source)
    wanted = exposure_columns(exposures)
    names = [start, end, event, *(n for e in wanted.values() for n in e.starts + e.ends)]
    found = [Column.of(table, name) for name in names]
    columns = dict(zip(names, found, strict=True))
    if len({column.name for column in found[:3]}) < 3:
        raise InputError("`start`, `end` and `event` must be three different columns.")
    birth = None if birth_date is None else Column.of(table, birth_date)
    line = read_times(list(columns.values()), birth, date_format)
    times = {name: line.times[column.name] for name, column in columns.items()}
    asked_time, time = time, _kind_of_time(time, columns, times)

    ids = Column.of(table, case)
    _check_ids(ids)
    has_event = ~columns[event].missing
    _check_observation(columns[start], columns[end], times[end] < times[start], has_event)
    row_type: Ints = np.zeros(len(table), dtype=int)
    type_levels: tuple[str | int, ...] = ()
    if type is not None:
        row_type, type_levels = _event_types(Column.of(table, type), has_event)
    row_event, first = _number_events(ids, columns[event], times[event], row_type)
    for name in (start, end):
        _check_agreement(columns[name], times[name], row_event, first)
    if birth is not None and line.day_zero is not None:
        _check_agreement(birth, line.day_zero, row_event, first)

    episodes = {}
    for name, given in wanted.items():
        for begins, ends in zip(given.starts, given.ends, strict=False):
            check_episode(columns[begins], columns[ends], times[begins], times[ends])
        episodes[name] = gather_episodes(
            row_event, [times[n] for n in given.starts], [times[n] for n in given.ends]
        )
    opens = times[start][first] - (time == "days")
    events = Events(
        ids.codes[first],
        times[event][first],
        row_type[first],
        None if line.day_zero is None else line.day_zero[first],
        Intervals(np.arange(len(first)), opens, times[end][first]),
        episodes,
    )
    if label is None:
        label = Path(source).name if isinstance(source, str | os.PathLike) else ""
    stages = [Stage("Read", np.empty(0, dtype=int), len(events), len(ids.values))]
    notes = []
    if not has_event.all():
        empty = np.flatnonzero(~has_event)
        stages.append(Stage("No event", empty, len(events), len(np.unique(events.case))))
        notes.append(
            f"Left out {counted(len(empty), 'row')} with no event in column "
            f"{columns[event].name!r}: {named('row', table.index[empty])}."
        )
    synthetic = synthetic or "synthetic" in label.casefold()
    options: dict[str, Any] = {
        "case": case,
        "start": start,
        "end": end,
        "event": event,
        "type": type,
    }
    options |= {"birth_date": birth_date, "date_format": date_format, "time": asked_time}
    options |= {"exposures": {name: given.spelling for name, given in wanted.items()}}
    options["synthetic"] = synthetic or None
    cases = Cases(
        time=time,
        label=label,
        synthetic=synthetic,
        warnings=tuple(notes),
        _events=events,
        _table=table,
        _row_event=row_event,
        _row_case=ids.codes,
        _case_ids=ids.values,
        _type_levels=type_levels,
        _is_age=line.is_age,
        _stages=tuple(stages),
        _options={key: value for key, value in options.items() if value is not None},
    )
    cases = _observed_only(_note_disagreements(cases))
    cases = select_events(
        cases, first_event_only=first_event_only, types=types, precedence=precedence
    )
    for sentence in cases.warnings if warn else ():
        warnings.warn(sentence, DataWarning, stacklevel=2)
    return cases


def _kind_of_time(time: str | None, columns: dict[str, Column], times: dict[str, Floats]) -> str:
    if time is not None:
        require_choice("time", time, ("days", "continuous"))
    for name, values in times.items():
        fractional = np.abs(values - np.rint(values)) > 0
        if fractional.any():
            if time == "days":
                remedy = 'Round the times, or set time = "continuous".'
                raise columns[name].fault(fractional, "is not a whole number of days", remedy)
            return "continuous"
    return time or "days"


def _check_ids(ids: Column) -> None:
    if ids.missing.any():
        raise ids.fault(ids.missing, "is empty", "Every row needs a case identifier.")
    if ids.values.dtype.kind == "f" and (rounded := np.abs(ids.values) >= 2**53).any():
        remedy = "Different cases may have merged. Read the identifiers as text."
        raise ids.value_fault(rounded, "has lost digits as a floating-point number", remedy)


def _check_observation(start: Column, end: Column, backwards: Bools, has_event: Bools) -> None:
    for column in (start, end):
        if (empty := column.missing & has_event).any():
            remedy = "Every event needs the first and last day of its observation."
            raise column.fault(empty, "is empty", remedy)
    if backwards.any():
        remedy = "Correct the observation period, or check that the two columns are not swapped."
        raise end.fault(backwards, f"comes before {start.name!r}", remedy)


def _event_types(column: Column, has_event: Bools) -> tuple[Ints, tuple[str | int, ...]]:
    if (empty := column.missing & has_event).any():
        remedy = 'Give every event a type, such as "unknown".'
        raise column.fault(empty, "is empty", remedy)
    return column.levels()


def _number_events(ids: Column, event: Column, time: Floats, kind: Ints) -> tuple[Ints, Ints]:
    """Each row's event (-1 for none), and each event's first row."""
    rows = np.flatnonzero(~event.missing)
    if not len(rows):
        raise InputError(f"Column {event.name!r} is empty. Choose the column of event times.")
    row_event = np.full(len(time), -1)
    row_event[rows], first = group(ids.codes[rows], time[rows], kind[rows])
    return row_event, rows[first]


def _check_agreement(column: Column, values: Floats, row_event: Ints, first: Ints) -> None:
    differs = (row_event >= 0) & (values != values[first][row_event])
    if differs.any():
        remedy = "Rows with the same case and event time are one event. Make them agree."
        raise column.fault(differs, "differs from an earlier row of the same event", remedy)


def _observed_only(cases: Cases) -> Cases:
    events = cases._events
    periods = events.periods.take(events.periods.hi > events.periods.lo)
    outside = locate(periods, np.arange(len(events)), events.time) < 0
    if not outside.any():
        return cases
    rows = cases._table.index[np.append(outside, False)[cases._row_event]]
    sentence = (
        f"Left out {counted(outside.sum(), 'event')} outside the observation period: "
        f"{cases._name_cases(outside)} ({named('row', rows)})."
    )
    return cases._warn(sentence)._without(outside, "Event outside the observation period")


def _note_disagreements(cases: Cases) -> Cases:
    events = cases._events
    if cases.n_cases == cases.n_events:
        return cases
    histories = {
        "the observation period": (events.periods.owner, events.periods.lo, events.periods.hi)
    }
    if events.day_zero is not None:
        histories["the date of birth"] = (np.arange(len(events)), events.day_zero, events.day_zero)
    for name, episodes in events.episodes.items():
        histories[f"exposure {name!r}"] = (episodes.owner, episodes.start, episodes.end)
    case, first = group(events.case)
    for subject, (owner, lo, hi) in histories.items():
        history = group(*fingerprints(owner, group(lo, hi)[0], len(events)))[0]
        differs = history != history[first][case]
        if differs.any():
            cases = cases._warn(
                f"In {counted(len(np.unique(case[differs])), 'case')}, the events disagree on "
                f"{subject}: {cases._name_cases(differs)}. Each event is analysed with the history "
                "on its own rows."
            )
    return cases
