"""What a file does to a set-up, when it is dropped, given another role, or removed."""

import io
import re
import zipfile
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

from .data_keys import column_keys, columns_used, comparable, missing_files
from .opening import exposure_columns, of_table
from .renaming import named_for_all_doses
from .setup import AS_FOUND, TABLES, File, Parsing, Setup, as_list, base_name, file_place

STUDY_FILE = "study file"  # remembered: the name of the one that was dropped
_EMPTY = Setup({"version": 1})
_LIKELY_NAMES = {
    "exposure_table": {
        "name": r"(drug|vaccine|exposure|product|medicine)?_?(name)?|atc(_?code)?",
        "start": r".*(start|fill|dispens|issue|given|date|day$|age$).*",
        "end": r"(.*_)?(end|stop)(_.*)?",
        "supply": r".*(supply|duration).*",
    },
    "measure_table": {"at": r"at|t|time|day|date|age"},
}


@dataclass(frozen=True)
class Dropped:
    """A file, with all that is slow to find out about it."""

    name: str
    file: File
    alone: Setup  # the study that would be guessed from it

    @classmethod
    def read(cls, name: str, file: File, parsing: Parsing = AS_FOUND) -> "Dropped":
        if file.is_omop or _is_omop(file.content):
            omop = file if file.is_omop else File(file.content, is_omop=True)
            return cls(name, omop, _EMPTY.put(("omop", "folder"), name))
        try:
            alone = of_table(file, name, parsing).setup
        except sccs.InputError:  # the file remembers why, and naming a sheet may mend it
            return cls(name, file, _EMPTY.put(("data", "file"), name).with_parsing("data", parsing))
        for number in range(len(alone.get(("exposure",), ()))):
            alone = named_for_all_doses(alone, number)
        return cls(name, file, alone)


def with_study(setup: Setup, name: str, keys: dict[str, Any]) -> Setup:
    """It takes its tables from the files at hand, and waits for the rest."""
    new = Setup(keys, remembered={STUDY_FILE: name})
    named = [new.file_name(section) for section in new.sources]
    files = {n: file for n, file in setup.files.items() if not file.is_example or n in named}
    new = replace(new, files=files)
    if "omop" in new.study and setup.allowed_folder is not None and missing_files(new):
        if base_name(setup.allowed_folder) == new.file_name("omop"):
            return replace(new, allowed_folder=setup.allowed_folder)
        return with_folder(_remembering(new, "omop"), setup.allowed_folder)
    for section in missing_files(new):
        spare = [n for n in files if not roles_of(new, n) and _fits(new, section, files[n])]
        in_role = [n for n in spare if section in roles_of(setup, n)]
        if in_role or len(spare) == 1:
            new = _serving(new, section, (in_role or spare)[0])
    return new


def with_file(setup: Setup, dropped: Dropped) -> Setup:
    """In the role that its name or its columns call for."""
    name, file = dropped.name, dropped.file
    earlier = setup.files.get(name)
    if earlier and roles_of(setup, name) and _same_bytes(earlier, file):
        return setup
    is_example = any(other.is_example for other in setup.used_files)
    # Real rows must never be linked to an example's.
    files = {n: other for n, other in setup.files.items() if not other.is_example}
    setup = replace(setup, files={**files, name: file})
    sections = _sections_for(setup, dropped)
    for section in sections:
        setup = _serving(setup, section, name)
    if sections:
        return _not_synthetic(setup) if earlier or is_example else setup
    if is_example:
        setup = replace(_EMPTY, files=setup.files)
    role = _likely_role(setup, dropped)
    if role is None:
        return setup
    if role == "data" and (_has_events(setup) or "omop" in setup.study):
        return afresh(setup, dropped)
    return with_role(setup, dropped, role)


def with_role(setup: Setup, dropped: Dropped, section: str | None) -> Setup:
    """A section that has its columns keeps them."""
    for role in roles_of(setup, dropped.name):
        if role != section:
            setup = without_table(setup, role)
    if section is None:
        return setup
    if (section == "omop") != ("omop" in setup.study):
        if section in ("data", "omop"):
            return afresh(setup, dropped)
        raise refusal("table beside OMOP", "OMOP tables take no other table beside them.")
    if _has_events(setup) if section == "data" else section in setup.study:
        return _serving(setup, section, dropped.name)
    return with_guess(setup, dropped, section)


def with_guess(setup: Setup, dropped: Dropped, section: str) -> Setup:
    """With one table's columns guessed."""
    if section == "data":
        linked = {other: setup.get((other,)) for other in TABLES[1:] if other in setup.study}
        setup = afresh(setup, dropped)
        for other, table in linked.items():
            setup = with_linked(setup, other, table)
        return setup
    table = setup.remembered.get(("table", section, dropped.name))
    if table is None or setup.file_name(section) == dropped.name:
        table = {"file": dropped.name, **_guess(dropped, section)}
        setup = replace(setup, guessed=True)
    return with_linked(setup, section, table)


def afresh(setup: Setup, dropped: Dropped) -> Setup:
    """The study that is guessed from one file. The others stay at hand."""
    return replace(dropped.alone, files=setup.files)


def with_folder(setup: Setup, folder: str | None) -> Setup:
    """The OMOP tables in a folder that the user has named."""
    if folder is None:
        return replace(setup, allowed_folder=None)
    if "omop" not in setup.study:
        files = {name: file for name, file in setup.files.items() if not file.is_example}
        setup = replace(_EMPTY, files=files)
    elif base_name(folder) != setup.file_name("omop"):
        setup = _not_synthetic(setup)
    return replace(setup.put(("omop", "folder"), folder), allowed_folder=folder)


def without_table(setup: Setup, section: str) -> Setup:
    """A linked table goes. The study keeps its other keys, and waits for other events."""
    if section == "omop":
        return _not_synthetic(_remembering(setup, section).put(("omop", "folder"), None))
    if section == "data":
        return _not_synthetic(_remembering(setup, section).put(("data", "file"), None))
    setup = setup.remember(("table", section, setup.file_name(section)), setup.get((section,)))
    for key, value in (
        setup.remembered.get("period", {}).items() if section == "observation" else ()
    ):
        setup = setup.put(("data", key), value)
    return setup.put((section,), None)


def without_file(setup: Setup, name: str) -> Setup:
    """A study that has been dropped goes on needing its tables."""
    for section in roles_of(setup, name):
        if section in ("data", "omop"):
            setup = _not_synthetic(setup)
        elif section in TABLES and STUDY_FILE not in setup.remembered:
            setup = without_table(setup, section)
    files = {other: file for other, file in setup.files.items() if other != name}
    return replace(setup, files=files)


def without_study(setup: Setup, dropped: Dropped | None) -> Setup:
    return afresh(setup, dropped) if dropped else replace(_EMPTY, files=setup.files)


def roles_of(setup: Setup, name: str) -> list[str]:
    return [section for section in setup.sources if setup.file_name(section) == name]


def unused_doses(setup: Setup, dropped: Dropped) -> list[str]:
    """Columns that look like further doses of an exposure of a study that the file has joined."""
    if "data" not in roles_of(setup, dropped.name):
        return []
    used, passed_over = columns_used(setup, "data"), []
    for keys in exposure_columns(dropped.alone).values():
        doses = as_list(keys["start"])
        unused = [column for column in doses if comparable(column) not in used]
        if len(unused) < len(doses):
            passed_over += unused
    return list(dict.fromkeys(passed_over))


def stands_in_for(setup: Setup, section: str) -> str:
    """The file that a dropped study names, if another has its place."""
    wanted = base_name(setup.remembered.get(("wanted", section), ("", None))[0])
    return wanted if wanted != setup.file_name(section) and not missing_files(setup) else ""


def _sections_for(setup: Setup, dropped: Dropped) -> list[str]:
    named = [
        section
        for section in setup.sources
        if dropped.name == setup.file_name(section)
        or dropped.name == base_name(setup.remembered.get(("wanted", section), ("", None))[0])
    ]
    fitting = [section for section in setup.sources if _fits(setup, section, dropped.file)]
    if named or "omop" in fitting:
        return named or fitting
    # A table of events may well have all the columns of a table of observation periods.
    missing = missing_files(setup)
    if "observation" in fitting and "observation" not in missing and _has_events(dropped.alone):
        fitting.remove("observation")
    fitting.sort(key=lambda role: (len(columns_used(setup, role)), role in missing))
    return fitting[-1:]


def _fits(setup: Setup, section: str, file: File) -> bool:
    if section == "omop" or file.is_omop:
        return section == "omop" and file.is_omop
    table, used = file.known(setup.parsing(section)), columns_used(setup, section)
    if not isinstance(table, pd.DataFrame):
        table = file.known()
    if not isinstance(table, pd.DataFrame) or len(used) < 2:
        return False
    if section == "data" and not _has_events(setup):
        return False
    return used <= {comparable(column) for column in table.columns}


def _serving(setup: Setup, section: str, name: str) -> Setup:
    """The study names the file that it really reads, and remembers which it came with."""
    place = file_place(section)
    setup = replace(setup, allowed_folder=None)
    if setup.file_name(section) == name:
        return setup
    setup = _remembering(setup, section)
    path, synthetic = setup.remembered.get(("wanted", section), ("", None))
    if base_name(path) != name:
        return _not_synthetic(setup.put(place, name))
    setup = setup.put(place, path)
    return setup.put(_synthetic_place(setup), synthetic) if synthetic else setup


def _remembering(setup: Setup, section: str) -> Setup:
    if STUDY_FILE not in setup.remembered or ("wanted", section) in setup.remembered:
        return setup
    came_with = setup.get(file_place(section), ""), setup.get(_synthetic_place(setup))
    return setup.remember(("wanted", section), came_with)


def _has_events(setup: Setup) -> bool:
    """Whether the study says where its events are."""
    return bool({"event", "count"} & setup.get(("data",), {}).keys())


def _same_bytes(this: File, that: File) -> bool:
    is_bytes = isinstance(this.content, bytes) and isinstance(that.content, bytes)
    return is_bytes and bool(this.content == that.content)


def _not_synthetic(setup: Setup) -> Setup:
    if setup.get(_synthetic_place(setup)):  # nor is the new data of the example's outcome
        setup = setup.put(("data", "outcome"), None)
    return setup.put(_synthetic_place(setup), None)


def _synthetic_place(setup: Setup) -> tuple[str, str]:
    return "omop" if "omop" in setup.study else "data", "synthetic"


def _likely_role(setup: Setup, dropped: Dropped) -> str | None:
    """Of a file that is none of the study's. None leaves it to the user."""
    if STUDY_FILE in setup.remembered and missing_files(setup):
        return None
    if dropped.file.is_omop:
        return "omop"
    guess = dropped.alone.get(("data",), {})
    if "event" in guess:
        return "data"
    if {"case", "name", "start"} <= _guess(dropped, "exposure_table").keys():
        role = "exposure_table"
    elif {"case", "start", "end"} <= guess.keys() and not dropped.alone.get(("exposure",)):
        role = "observation"
    else:
        return None if setup.file(setup.sources[0]) or setup.allowed_folder else "data"
    return None if "omop" in setup.study or setup.file(role) else role


def _guess(dropped: Dropped, section: str) -> dict[str, Any]:
    events = dropped.alone.get(("data",), {})
    keys = (*column_keys(section), *Parsing._fields)
    guess = {key: events[key] for key in keys if key in events}
    table = dropped.file.known(dropped.alone.parsing("data"))
    columns = list(table.columns) if isinstance(table, pd.DataFrame) else []
    for key, pattern in reversed(_LIKELY_NAMES.get(section, {}).items()):
        free = [column for column in columns if column not in guess.values()]
        alike = [column for column in free if re.fullmatch(pattern, comparable(column))]
        if alike:
            guess.setdefault(key, alike[0])
    if "end" in guess:
        guess.pop("supply", None)
    return guess


def with_linked(setup: Setup, section: str, table: dict[str, Any]) -> Setup:
    if section == "observation" and section not in setup.study:
        period = {key: setup.get(("data", key)) for key in ("start", "end")}
        setup = setup.remember("period", period)
        setup = setup.put(("data", "start"), None).put(("data", "end"), None)
    return setup.put((section,), table)


def _is_omop(content: bytes | pd.DataFrame) -> bool:
    if isinstance(content, bytes) and content.startswith(b"PK"):
        with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
            names = zipfile.ZipFile(io.BytesIO(content)).namelist()
            tables = r"(condition_(era|occurrence)|drug_(era|exposure)|observation_period)[^a-z]"
            return len(names) > 1 and any(re.search(tables, name.lower()) for name in names)
    return False
