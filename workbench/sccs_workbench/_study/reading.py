"""The part of a study that says where its tables are, and how they become cases."""

import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from .._data.cases.cases import Cases
from .._data.cases.reader import read_cases, spelled_exposures
from .._data.cases.selection import select_events
from .._data.files.files import Source
from .._data.omop.reader import read_omop
from .._schema.sections import (
    CONTROLS,
    DATA,
    DECLARED,
    LINKED,
    OMOP,
    SELECT,
    required_keys,
    selecting,
)
from .._schema.settings import given_arguments, missing
from .._support.errors import InputError, refusal, require_text
from .._support.notices import Key
from .._terms.term import EVERY, Term

Data = Source | Mapping[str, Source | None] | None


class Reading:
    """Checked as far as it can be without the data. Only `cases` opens a file.

    Attributes:
        layout: The arguments of `read_omop` or `read_cases`, without the files and the selection.
        selection: The arguments of `select_events`.
        places: For each table, the key that says where it is.
    """

    def __init__(
        self,
        study: Mapping[str, Any],
        folder: Path,
        terms: Mapping[Term, dict[str, Any]],
        of_fit: Mapping[str, Any],
        of_controls: Mapping[str, dict[str, Any]],
    ) -> None:
        """The last three have the keys that read the data, among those of the model's sections and
        of the exposures that are negative controls."""
        self._study, self._folder = study, folder
        self.is_omop = OMOP.name in study
        self.places = {OMOP.name: "folder"} if self.is_omop else _files(study)
        data = self._omop_selection() if self.is_omop else self._arguments(DATA.name)
        data |= self._arguments(SELECT.name)
        if controls := CONTROLS.checked(study.get(CONTROLS.name)):
            data[CONTROLS.name] = controls
        self.selection = {
            item.name: data.pop(item.name) for item in selecting() if item.name in data
        }
        has_table = "exposure_table" in study
        exposures = _exposures(terms, has_table) | spelled_exposures(
            {name: keys for name, keys in of_controls.items() if "start" in keys or not has_table}
        )
        self.layout: dict[str, Any]
        if self.is_omop:
            self.layout = self._arguments(OMOP.name) | dict(of_fit)
            return
        for key in required_keys(DATA.name, study):
            if key not in data:
                raise missing(DATA[key])
        measures = list(dict.fromkeys(name for term in terms for name in term.measures))
        linked = {name: self._arguments(name) for name in LINKED if name in study}
        if "exposure_table" in linked and "name" not in linked["exposure_table"]:
            linked["exposure_table"] |= _only_exposure(terms, exposures)
        self.layout = {**data, **linked, "exposures": exposures, "measures": measures, **of_fit}

    def file(self, table: str) -> Path | None:
        key = self.places.get(table)
        file = self._study[table].get(key) if key else None
        return None if file is None else located(self._folder, require_text(f"{table}.{key}", file))

    def real_files(self) -> dict[str, object]:
        """Where each table is, however the study spells it."""
        files = {table: self._study[table].get(key) for table, key in self.places.items()}
        for table, file in files.items():
            if isinstance(file, str) and "\0" not in file:
                files[table] = os.path.realpath(located(self._folder, file))
        return files

    def cases(
        self, data: Data, label: str | None = None, warn: bool = False, select: bool = True
    ) -> Cases:
        if self.is_omop:
            folder = self.file(OMOP.name) if data is None else data
            if not isinstance(folder, str | os.PathLike | bytes):
                raise refusal(
                    "not omop tables",
                    "This study reads a folder of OMOP tables, so it takes no other data than "
                    "such a folder, or a zip of one.",
                    key="omop.folder",
                )
            cases = read_omop(folder, **self.layout, label=label, warn=warn)
            return select_events(cases, **(self.selection if select else {}))
        if not isinstance(data, Mapping):
            files = {name: self.file(name) for name in self.places}
            data = files if data is None else {**files, DATA.name: data}
        options = dict(self.layout)
        for name in self.places:
            if data.get(name) is None:
                template = "The study has no table for {section:{table}}."
                remedy = "Give it a {key}, or supply one."
                raise refusal("no table", template, remedy, key=f"{name}.file", table=name)
            if name in LINKED:
                file = self.file(name)
                options[name] = {**options[name], "file": data[name], "label": file and file.name}
        read = partial(read_cases, data[DATA.name], label=label, warn=warn, **options)
        if not select and self.selection:
            with suppress(InputError):  # observation may have no end but that of the selection
                return read()
        return read(**self.selection)

    def _arguments(self, name: str) -> dict[str, Any]:
        """The checked keys of a section by their names in Python, but for where its table is."""
        section = DECLARED[name]
        given = section.given(self._study.get(name, {}))
        given.pop(self.places.get(name, ""), None)
        return {section[key].name: value for key, value in given.items()}

    def _omop_selection(self) -> dict[str, Any]:
        """Beside [omop], [data] can only select events."""
        data = DATA.check_keys(self._study.get(DATA.name, {}), required=False)
        if data.keys() - DATA.keys("selection") or self._study.keys() & LINKED:
            template = "{section:omop} replaces the other tables, and their columns."
            raise refusal("omop beside tables", template, "Remove those.", key=OMOP.name)
        return given_arguments(DATA.at_stage("selection"), data)


def located(folder: Path, path: str) -> Path:
    """A study that was written on Windows has backslashes, which elsewhere are part of a name."""
    is_literal = os.path.lexists(folder / path)
    return folder / (path if is_literal else path.replace("\\", "/"))


def _only_exposure(terms: Iterable[Term], with_columns: Collection[str]) -> dict[str, str]:
    """The one that all the rows of a table without names are of."""
    names = {term.name for term in terms if term.timing} - {EVERY, *with_columns}
    if len(names) > 1:
        raise refusal(
            "missing key",
            "{key} is missing, so the table cannot hold all of {exposures:list}.",
            "Set it to the column that says which exposure a row is of.",
            key="exposure_table.name",
            exposures=sorted(map(repr, names)),
        )
    return {"exposure": names.pop()} if names else {}


def _files(study: Mapping[str, Any]) -> dict[str, str]:
    return {name: "file" for name in (DATA.name, *LINKED) if name == DATA.name or name in study}


def _exposures(terms: Mapping[Term, dict[str, Any]], has_table: bool) -> dict[str, Any]:
    # Without a `start`, an exposure is in the exposure table, or else in a column of its name.
    exposures = {
        term.name: columns
        for term, columns in terms.items()
        if term.timing and ("start" in columns or (term.name != EVERY and not has_table))
    }
    for term, columns in terms.items():
        if "attributes" in columns and term.name not in exposures:
            raise refusal(
                "attributes without columns",
                "Exposure {name!r} has {key:exposure.attributes} but no {key:exposure.start} "
                "column. An exposure table's other columns are attributes already.",
                "To rename one, use {key:exposure_table.attributes}.",
                key=Key("exposure.attributes", of=term.name),
                name=term.name,
            )
    return spelled_exposures(exposures)
