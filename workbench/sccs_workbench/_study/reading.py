"""The part of a study that says where its tables are, and how they become cases."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .._data.cases.cases import Cases
from .._data.cases.eligibility import plain_criterion
from .._data.cases.episodes import as_names, exposure_columns
from .._data.cases.linked import KEYS
from .._data.cases.reader import read_cases
from .._data.cases.selection import select_events
from .._data.files.files import Source
from .._data.files.values import name_or_constant
from .._data.omop.reader import read_omop
from .._support.errors import InputError, require_choice, require_text
from .._terms.term import EVERY, Term
from .keys import COLUMNS, DATA_KEYS, OMOP_KEYS, SELECT_KEYS, SELECTION, section_of

Data = Source | Mapping[str, Source | None] | None


class Reading:
    """Checked as far as it can be without the data. Only `cases` opens a file."""

    def __init__(
        self,
        settings: Mapping[str, Any],
        folder: Path,
        terms: Sequence[tuple[Term, dict[str, Any]]],
    ) -> None:
        self._settings, self._folder = settings, folder
        self._data = section_of(settings, "data", DATA_KEYS)
        self._select = {
            SELECT_KEYS[key]: plain_criterion(SELECT_KEYS[key], value)
            for key, value in section_of(settings, "select", SELECT_KEYS).items()
        }
        self.is_omop = "omop" in settings
        self.tables = _checked_tables(settings)
        self._time = settings.get("fit", {}).get("time")
        if self._time is not None:
            require_choice("time", self._time, ("days", "continuous"))
        self._exposures = _exposures(terms, "exposure_table" in self.tables)
        self._measures = list(dict.fromkeys(name for term, _ in terms for name in term.measures))

    @property
    def selection(self) -> dict[str, Any]:
        """The arguments of `select_events`."""
        return {key: self._data[key] for key in SELECTION if key in self._data} | self._select

    @property
    def layout(self) -> dict[str, Any]:
        """The arguments of `read_omop` or `read_cases`, without the files and the selection."""
        if self.is_omop:
            return _without(self._settings["omop"], "folder")
        layout = _without(self._data, "file", *SELECTION)
        layout |= {name: _without(self._settings[name], "file") for name in self.tables[1:]}
        layout["exposures"] = {
            name: own.spelling for name, own in exposure_columns(self._exposures).items()
        }
        return layout | {"time": self._time, "measures": self._measures}

    @property
    def places(self) -> dict[str, str]:
        """The key that says where each table is."""
        return {"omop": "folder"} if self.is_omop else dict.fromkeys(self.tables, "file")

    def file(self, table: str) -> Path | None:
        file = self._settings.get(table, {}).get("folder" if table == "omop" else "file")
        return None if file is None else self._folder / require_text(f"`file` in [{table}]", file)

    def real_files(self) -> dict[str, object]:
        """Where each table is, however the study spells it."""
        found = {}
        for table, key in self.places.items():
            found[table] = self._settings[table].get(key)
            if isinstance(found[table], str) and "\0" not in found[table]:
                found[table] = os.path.realpath(self._folder / found[table])
        return found

    def cases(
        self, data: Data, label: str | None = None, warn: bool = False, select: bool = True
    ) -> Cases:
        selection = self.selection if select else {}
        if self.is_omop:
            folder = self.file("omop") if data is None else data
            if not isinstance(folder, str | os.PathLike | bytes):
                raise InputError(
                    "This study reads a folder of OMOP tables, so it takes no other data than "
                    "such a folder, or a zip of one."
                )
            cases = read_omop(folder, **self.layout, label=label, warn=warn)
            return select_events(cases, **selection)
        if not isinstance(data, Mapping):
            files = {name: self.file(name) for name in self.tables}
            data = files if data is None else {**files, "data": data}
        for name in self.tables:
            if data.get(name) is None:
                raise InputError(
                    f"The study has no table for [{name}]. Give it a `file`, or supply one."
                )
        options = self.layout
        for name in self.tables[1:]:
            file = self.file(name)
            options[name] |= {"file": data[name], "label": file.name if file else ""}
        return read_cases(data["data"], label=label, warn=warn, **options, **selection)


def _without(table: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def _checked_tables(settings: Mapping[str, Any]) -> list[str]:
    """The sections that each stand for a table, [data] first."""
    data = settings.get("data", {})
    needs: dict[str, tuple[str, ...]] = {"data": COLUMNS}
    if "at" in data or "count" in data:
        needs["data"] = ("case", "at", "count")
    elif "observation" in settings:
        needs["data"] = ("case", "event")
    for name, (needed, optional) in KEYS.items():
        if name in settings:
            section_of(settings, name, ("file", *needed, *optional))
            needs[name] = needed
    if "omop" in settings:
        omop = section_of(settings, "omop", OMOP_KEYS)
        if len(needs) > 1 or data.keys() - {*SELECTION} or {"folder", "outcomes"} - omop.keys():
            raise InputError("[omop] needs `folder` and `outcomes`, and replaces the other tables.")
        return []
    for name, keys in needs.items():
        for key in keys:
            if key not in settings.get(name, {}):
                raise InputError(f'[{name}] needs `{key}`: add {key} = "the name of its column".')
            check = name_or_constant if key in ("start", "end") else as_names
            check(f"`{key}` in [{name}]", settings[name][key])
    return list(needs)


def _exposures(terms: Sequence[tuple[Term, dict[str, Any]]], has_table: bool) -> dict[str, Any]:
    # Without a `start`, an exposure is in the exposure table, or else in a column of its name.
    exposures = {
        term.name: columns
        for term, columns in terms
        if term.timing and ("start" in columns or (term.name != EVERY and not has_table))
    }
    exposure_columns(exposures)
    for term, columns in terms:
        if "attributes" in columns and term.name not in exposures:
            raise InputError(
                f"Exposure {term.name!r} has `attributes` but no `start` column. An exposure "
                "table's other columns are attributes already; to rename one, move "
                "`attributes` to [exposure_table]."
            )
    return exposures
