"""The one reader: tables in any layout, to validated cases."""

import datetime
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._support.arrays import fingerprints, group
from ..._support.errors import DataWarning, require_choice, require_flag
from ..._support.formatting import listing, named
from ..._support.intervals import locate
from ..._support.notices import Count, Kind
from ..._support.units import DAYS_IN, singular
from ..files.files import Source, read_table
from ..files.limits import within_memory
from ..files.values import name_or_constant
from .assembly import assemble
from .cases import LINKED, Cases
from .encodings import note_assumed_encodings
from .episodes import Exposures, Names, as_names, exposure_columns
from .selection import select_events
from .shipped import is_example

_OUTSIDE = Kind("outside observation", "Left out {events} outside the observation period{names}.")
_DISAGREE = Kind(
    "histories disagree",
    "In {cases}, the events disagree on {subject}{names}. Each event is analysed with the history "
    "on its own rows.",
)
_OVERLAP = Kind(
    "episodes overlap",
    "In {cases}, episodes of {exposures} overlap or follow each other without a gap{names}. Each "
    "counts as a new start of treatment. If they are refills, {remedy} to join them.",
)


@within_memory()
def read_cases(
    source: Source,
    *,
    case: str,
    event: Names | None = None,
    start: str | float | datetime.date | None = None,
    end: str | float | datetime.date | None = None,
    exposures: Exposures = (),
    type: Names | None = None,
    observation: Mapping[str, Any] | None = None,
    exposure_table: Mapping[str, Any] | None = None,
    at: str | None = None,
    count: str | None = None,
    measures: Names = (),
    measure_table: Mapping[str, Any] | None = None,
    censored: str | None = None,
    unit: str | None = None,
    birth_date: str | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    time: str | None = None,
    first_event_only: bool | str = False,
    types: Sequence[str | int] | None = None,
    precedence: Sequence[str | int] | None = None,
    where: Mapping[str, Any] | None = None,
    run_in: float | None = None,
    from_: float | datetime.date | str | None = None,
    until: float | datetime.date | str | None = None,
    min_age: float | str | None = None,
    max_age: float | str | None = None,
    event_gap: float | None = None,
    label: str | None = None,
    synthetic: bool = False,
    warn: bool = True,
) -> Cases:
    """Read and validate a case series.

    Rows with the same case, event time and type are one event, and list its exposure episodes.

    Args:
        source: A DataFrame, or a file as a path or as bytes; see `read_table`.
        case: The column that identifies a case.
        event: The column of the event's day; or several, where a row is a person.
        start: The column of the first day observed, or a number or date that holds for everyone;
            unless `observation` is given.
        end: The same for the last day observed.
        exposures: A column, a list of columns that are each an exposure, or a mapping from each
            exposure's name to its column, to its list of dose columns, or to
            `{"start": ..., "end": ...}` for treatment episodes. That mapping may also have
            `"attributes": {"brand": ...}`, with a column for each dose.
        type: The column of event types; or one for each column of `event`.
        observation: A table with a row for each period of observation, as a mapping with its
            `file` (like `source`) and its columns `case`, `start`, `end` and perhaps `birth_date`.
        exposure_table: A table with a row for each dose or episode of any exposure, as a mapping
            with its `file` and its columns `case`, `name`, `start` and perhaps `end`. For
            prescriptions, `supply` replaces `end`, `grace` is the longest gap within an episode,
            and with `stockpile` an early refill starts when the earlier supply runs out. Its other
            columns are attributes, which `attributes` can give other names.
        at: The column of times, where there is a row for each case and time observed. With
            `count`, it replaces `start`, `end` and `event`.
        count: The column of each such time's number of events.
        measures: The columns of measured quantities, beside `at` or in `measure_table`.
        measure_table: A table of measurements, as a mapping with its `file` and its columns `case`
            and `at`. Without `measures`, each other column of numbers is a measure.
        censored: The column that is 1 where observation ended before its planned end, and else 0.
        unit: What the numbers count: "hours", "days" (the default), "weeks", "months" or "years".
        birth_date: The column of birth dates. It gives dates their ages, and ages their dates.
        date_format: A `strptime` format, for dates whose spelling is ambiguous; or whose day
            numbers they are: "excel", "excel-1904", "r", "sas" or "stata".
        decimal: "." or ",", for numbers whose spelling is ambiguous.
        sheet: See `read_table`. Each linked table may have its own, and the next two too.
        encoding: See `read_table`.
        separator: See `read_table`.
        time: "days" (the default for dates and whole numbers) or "continuous".
        first_event_only: See `select_events`.
        types: See `select_events`.
        precedence: See `select_events`.
        where: See `select_events`.
        run_in: See `select_events`.
        from_: See `select_events`.
        until: See `select_events`.
        min_age: See `select_events`.
        max_age: See `select_events`.
        event_gap: See `select_events`.
        label: What summaries call the data. By default, the name of the file.
        synthetic: Marks made-up data. The examples are known by their content, and need no mark.
        warn: Whether to raise a `DataWarning` for each sentence in the result's `warnings`.

    Returns:
        The cases, validated and ready to fit.

    Example:
        >>> file = sccs.example("convulsions").data_file
        >>> sccs.read_cases(file, case="case", start="start", end="end", event="event").n_events
        3826

    Raises:
        InputError: The data cannot be used. The message names the column, rows and remedy.
    """
    require_flag("synthetic", synthetic)
    options: dict[str, Any] = {"case": case}
    for role, given in {"start": start, "end": end}.items():
        options[role] = None if given is None else name_or_constant(f"`{role}`", given)
    options |= {"event": event, "at": at, "count": count, "censored": censored}
    options |= {"unit": _plural(unit), "measures": list(as_names("measures", measures)) or None}
    options |= {"type": type, "birth_date": birth_date, "date_format": date_format, "time": time}
    options |= {"decimal": decimal, "sheet": sheet, "encoding": encoding, "separator": separator}
    options |= {"observation": observation, "exposure_table": exposure_table}
    options |= {"measure_table": measure_table}
    options["exposures"] = {name: own.spelling for name, own in exposure_columns(exposures).items()}
    if label is None:
        label = Path(source).name if isinstance(source, str | os.PathLike) else ""
    table = read_table(source, sheet=sheet, encoding=encoding, separator=separator)
    options["synthetic"] = synthetic or is_example(table) or None
    options = {key: value for key, value in options.items() if value is not None}
    cases = note_assumed_encodings(assemble(table, label, options))
    cases = _observed_only(_note_disagreements(cases))
    linked = {name: options[name]["file"] for name in LINKED if name in options}
    cases = select_events(
        _note_overlaps(cases).read_from({"data": source, **linked}),
        first_event_only=first_event_only,
        types=types,
        precedence=precedence,
        where=where,
        run_in=run_in,
        from_=from_,
        until=until,
        min_age=min_age,
        max_age=max_age,
        event_gap=event_gap,
    )
    for sentence in cases.warnings if warn else ():
        warnings.warn(sentence, DataWarning, stacklevel=2)
    return cases


def _plural(unit: str | None) -> str | None:
    if unit is None:
        return None
    if unit in [singular(known) for known in DAYS_IN]:
        return f"{unit}s"
    require_choice("unit", unit, DAYS_IN)
    return unit


def _note_overlaps(cases: Cases) -> Cases:
    names, affected = [], np.zeros(cases.n_events, dtype=bool)
    for name, own in cases.events.episodes.items():
        touches = (own.owner[1:] == own.owner[:-1]) & (own.start[1:] <= own.end[:-1] + cases.day)
        if touches.any():
            names.append(name)
            affected[own.owner[1:][touches]] = True
    if not names:
        return cases
    has_columns = any(name in cases._options["exposures"] for name in names)
    notice = _OVERLAP(
        cases=Count(len(np.unique(cases.events.case[affected])), "case"),
        exposures=listing([repr(name) for name in names]),
        remedy="list them in an `exposure_table` with a `grace`" if has_columns else "set `grace`",
        names=cases.name_cases(affected),
    )
    return cases.with_notice(notice)


def _observed_only(cases: Cases) -> Cases:
    events = cases.events
    periods = events.periods.take(events.periods.hi > events.periods.lo)
    outside = locate(periods, np.arange(len(events)), events.time) < 0
    if not outside.any():
        return cases
    rows = cases._table.index[np.append(outside, False)[cases._row_event]]
    names = f"{cases.name_cases(outside)} ({named('row', rows)})"
    notice = _OUTSIDE(events=Count(int(outside.sum()), "event"), names=names)
    return cases.with_notice(notice).without(outside, "Event outside the observation period")


def _note_disagreements(cases: Cases) -> Cases:
    events = cases.events
    if cases.n_cases == cases.n_events:
        return cases
    histories: dict[str, tuple[Any, ...]] = {
        "the observation period": (events.periods.owner, events.periods.lo, events.periods.hi)
    }
    for name in cases._options["exposures"]:
        episodes = events.episodes[name]
        histories[f"exposure {name!r}"] = (episodes.owner, episodes.start, episodes.end)
        if episodes.attributes is not None:
            histories[f"exposure {name!r}"] += tuple(episodes.attributes.T)
    case, first = group(events.case)
    for subject, (owner, *columns) in histories.items():
        history = group(*fingerprints(owner, group(*columns)[0], len(events)))[0]
        differs = history != history[first][case]
        if differs.any():
            count, names = Count(len(np.unique(case[differs])), "case"), cases.name_cases(differs)
            cases = cases.with_notice(_DISAGREE(cases=count, subject=subject, names=names))
    return cases
