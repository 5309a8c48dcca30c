"""The one reader: tables in any layout, to validated cases."""

import datetime
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._schema.sections import DATA, DECLARED, EXPOSURE_COLUMNS, LINKED, TIME, selecting
from ..._schema.settings import as_table, given_arguments, missing, refuse_unknown
from ..._support.arrays import fingerprints, group
from ..._support.errors import DataWarning, require_text
from ..._support.formatting import listing, named
from ..._support.intervals import locate
from ..._support.notices import Count, Kind
from ..files.bundled import is_example
from ..files.files import Source, read_table
from ..files.limits import within_memory
from .cases import Cases
from .encodings import note_assumed_encodings
from .episodes import Exposures, Names, exposure_columns
from .faults import assembled
from .selection import select_events

_OUTSIDE = Kind(
    "outside observation",
    "Left out {events} outside the observation period{names}.",
    of_design=True,
)
_DISAGREE = Kind(
    "histories disagree",
    "In {cases}, the events disagree on {subject}{names}. Each event is analysed with the history "
    "on its own rows.",
    of_design=True,
)
_OVERLAP = (
    "In {cases}, episodes of {exposures} overlap or follow each other without a gap{names}. Each "
    "counts as a new start of treatment."
)
_COLUMNS_OVERLAP = Kind(
    "episodes overlap",
    _OVERLAP,
    "If they are refills, list them in an exposure table, and set {key} to join them.",
    key="exposure_table.grace",
    of_design=True,
)
_ROWS_OVERLAP = Kind(
    "listed episodes overlap",
    _OVERLAP,
    "If they are refills, set {key} to join them.",
    key="exposure_table.grace",
    of_design=True,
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
    outcome: str | None = None,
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
    periods: Sequence[Sequence[float | datetime.date | str]] | None = None,
    min_age: float | str | None = None,
    max_age: float | str | None = None,
    event_gap: float | None = None,
    negative_controls: Mapping[str, Sequence[str | int]] | None = None,
    label: str | None = None,
    synthetic: bool = False,
    warn: bool = True,
    **more: Any,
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
            Its other columns are covariates.
        exposure_table: A table with a row for each dose or episode of any exposure, as a mapping
            with its `file` and its columns `case`, `name`, `start` and perhaps `end`. For
            prescriptions, `supply` replaces `end`, `grace` is the longest gap within an episode,
            and with `stockpile` an early refill starts when the earlier supply runs out. Its other
            columns are attributes, which `attributes` can give other names. Without `name`, all
            rows are of one exposure, which `exposure` names; by default, "exposure".
        at: The column of times, where there is a row for each case and time observed. With
            `count`, it replaces `start`, `end` and `event`.
        count: The column of each such time's number of events.
        measures: The columns of measured quantities, beside `at` or in `measure_table`.
        measure_table: A table of measurements, as a mapping with its `file` and its columns `case`
            and `at`. Without `measures`, each other column of numbers is a measure.
        outcome: What the findings call the events, such as "convulsions".
        censored: The column that is 1 where observation ended before its planned end, and else 0.
        unit: What the numbers count: "hours", "days" (the default), "weeks", "months" or "years".
        birth_date: The column of birth dates. It gives dates their ages, and ages their dates.
            Beside dates, a year or a year and month will do.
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
        periods: See `select_events`.
        min_age: See `select_events`.
        max_age: See `select_events`.
        event_gap: See `select_events`.
        negative_controls: See `select_events`.
        label: What summaries call the data. By default, the name of the file.
        synthetic: Marks made-up data. An example that is read from the package's own folder
            needs no mark.
        warn: Whether to raise a `DataWarning` for each sentence in the result's `warnings`.
        **more: Any further key of a study's [data] or [select].

    Returns:
        The cases, validated and ready to fit.

    Example:
        >>> file = sccs.example("convulsions").data_file
        >>> sccs.read_cases(file, case="case", start="start", end="end", event="event").n_events
        3826

    Raises:
        InputError: The data cannot be used. The message names the column, rows and remedy.
    """
    arguments = {**locals(), **more}
    reading = [*DATA.at_stage("file", "layout"), TIME]
    reading.remove(DATA["file"])
    refuse_unknown("", more, [item.name for item in (*reading, *selecting())])
    options = given_arguments(reading, arguments)
    linked = {name: arguments[name] for name in LINKED if arguments[name] is not None}
    options |= {name: _linked_options(name, table) for name, table in linked.items()}
    if measured := _names("measures", measures):
        options["measures"] = measured
    options["exposures"] = spelled_exposures(exposures)
    if is_example(source):
        options["synthetic"] = True
    if label is None:
        label = Path(source).name if isinstance(source, str | os.PathLike) else ""
    table = read_table(source, sheet=sheet, encoding=encoding, separator=separator)
    selection = {item.name: arguments.get(item.name) for item in selecting()}
    cases = note_assumed_encodings(assembled(table, label, options, selection))
    cases = _note_overlaps(_observed_only(_note_disagreements(cases)))
    sources = {"data": source, **{name: options[name]["file"] for name in linked}}
    cases = select_events(cases.read_from(sources), **selection)
    if warn:
        warn_about(cases)
    return cases


def warn_about(cases: Cases) -> None:
    """The warnings point at the call of the reader, past its decorator."""
    for notice in cases.notices:
        warnings.warn(DataWarning(notice.in_unit(cases.unit)), stacklevel=4)


def spelled_exposures(exposures: Exposures) -> dict[str, dict[str, Any]]:
    """The columns of each exposure as a study file has them, from any form that is taken."""
    if not isinstance(exposures, Mapping):
        exposures = {name: name for name in _names("exposures", exposures)}
    spelled = {}
    for name, columns in exposures.items():
        table = columns if isinstance(columns, Mapping) else {"start": columns}
        spelled[name] = {"start": require_text("exposure.name", name)}
        spelled[name] |= EXPOSURE_COLUMNS.given(table, of=name)
    exposure_columns(spelled)  # refuses columns that do not go dose by dose
    return spelled


def _names(argument: str, names: object) -> list[str]:
    listed = names if isinstance(names, list | tuple) else [names]
    return [require_text(argument, name) for name in listed]


def _linked_options(name: str, given: object) -> dict[str, Any]:
    """Beside its section's keys, a table that is no file may have a `label` to go by, and an
    exposure table without names may have that of its one `exposure`."""
    section, table = DECLARED[name], dict(as_table(name, given))
    label = table.pop("label", None) or ""
    is_unnamed = name == "exposure_table" and table.get("name") is None
    exposure = table.pop("exposure", None) if is_unnamed else None
    options = section.given(table)
    if exposure is not None:
        options["exposure"] = require_text("exposure_table.exposure", exposure)
    if "file" not in options:
        raise missing(section["file"])
    if isinstance(options["file"], str | os.PathLike):
        label = Path(options["file"]).name
    return {**options, "label": label}


def _note_overlaps(cases: Cases) -> Cases:
    names, affected = [], np.zeros(cases.n_events, dtype=bool)
    for name, episodes in cases.events.episodes.items():
        touches = (episodes.owner[1:] == episodes.owner[:-1]) & (
            episodes.start[1:] <= episodes.end[:-1] + cases.day
        )
        if touches.any():
            names.append(name)
            affected[episodes.owner[1:][touches]] = True
    if not names:
        return cases
    has_columns = any(name in cases._options["exposures"] for name in names)
    notice = (_COLUMNS_OVERLAP if has_columns else _ROWS_OVERLAP)(
        cases=Count(len(np.unique(cases.events.case[affected])), "case"),
        exposures=listing([repr(name) for name in names]),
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
    count = Count(int(outside.sum()), "event", len(np.unique(events.case[outside])))
    notice = _OUTSIDE(events=count, names=names)
    reason = "Event outside the observation period"
    return cases.with_notice(notice).without(outside, reason, code="outside observation")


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
