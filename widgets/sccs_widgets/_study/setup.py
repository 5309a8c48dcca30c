"""A study as it is being edited, and the files that it draws on."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PureWindowsPath
from typing import Any, NamedTuple, Self

import pandas as pd

import sccs_workbench as sccs
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import Notice

Place = tuple[str | int, ...]  # such as ("exposure", 0, "knots")
TABLES = ("data", *schema.LINKED)
SOURCES = (*TABLES, "omop")  # the sections that each stand for a file
READING = (*SOURCES, "select", "negative_controls")  # the sections that decide the cases


class Parsing(NamedTuple):
    """The settings of `read_table`."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None


AS_FOUND = Parsing()


@dataclass(frozen=True, eq=False)
class File:
    """A file's bytes, or a table that is read already. Neither is ever written to disk."""

    content: bytes | pd.DataFrame
    is_example: bool = False
    is_omop: bool = False  # a zip of OMOP tables
    _tables: dict[Parsing, pd.DataFrame | Notice] = field(default_factory=dict)

    def table(self, parsing: Parsing = AS_FOUND) -> pd.DataFrame:
        """Slow the first time, so not for the interface's thread."""
        if self.known(parsing) is None:
            try:
                self._tables[parsing] = sccs.read_table(self.content, **parsing._asdict())
            except sccs.InputError as error:
                self._tables[parsing] = error.notice
        table = self.known(parsing)
        if isinstance(table, Notice):
            raise sccs.InputError(table)
        assert table is not None
        return table

    def known(self, parsing: Parsing = AS_FOUND) -> pd.DataFrame | Notice | None:
        """The table, or why it cannot be read; None until that has been tried."""
        return self.content if isinstance(self.content, pd.DataFrame) else self._tables.get(parsing)


@dataclass(frozen=True)
class Setup:
    """All that Undo brings back. Unlike a `Study`, it may be unfinished or wrong for a while.

    Nothing in it is changed in place: each edit makes a new one, which shares the rest.
    """

    study: Mapping[str, Any]  # the keys of a study file
    files: Mapping[str, File] = field(default_factory=dict)  # by their names, without folders
    # What is out of the study for now, such as a spline's knots while its term has steps.
    remembered: Mapping[Any, Any] = field(default_factory=dict)
    folder: str = "."  # that of the study file that was opened
    guessed: bool = False  # whether the columns are a guess that nobody has checked
    # The OMOP folder that may be read. A dropped study file can name one, but cannot allow it.
    allowed_folder: str | None = None

    def get(self, place: Place, default: Any = None) -> Any:
        value: Any = self.study
        for step in place:
            try:
                value = value[step]
            except (KeyError, IndexError, TypeError):
                return default
        return value

    def put(self, place: Place, value: Any) -> Self:
        """With a key set, or a list's item set or appended. None removes it."""
        return replace(self, study=_put(self.study, place, value) or {})

    def remember(self, key: Any, value: Any) -> Self:
        return replace(self, remembered={**self.remembered, key: value})

    @property
    def unit(self) -> str:
        """What the data's numbers count, in the plural."""
        return str(self.get(("data", "unit"), "days")).removesuffix("s") + "s"

    @property
    def sources(self) -> list[str]:
        """The sections whose files the study needs."""
        if "omop" in self.study:
            return ["omop"]
        return [section for section in TABLES if section == "data" or section in self.study]

    @property
    def used_files(self) -> list[File]:
        return [file for file in map(self.file, self.sources) if file is not None]

    def file_name(self, section: str) -> str:
        """The name in `files` of a section's table. A table from Python may have none."""
        path = str(self.get(file_place(section), ""))
        return self.remembered.get(("name", section, path)) or base_name(path) or f"[{section}]"

    def file(self, section: str) -> File | None:
        return self.files.get(self.file_name(section))

    def parsing(self, section: str) -> Parsing:
        return Parsing(*(self.get((section, key)) for key in Parsing._fields))

    def with_parsing(self, section: str, parsing: Parsing) -> Self:
        for key, value in parsing._asdict().items():
            self = self.put((section, key), value)
        return self

    def table(self, section: str) -> pd.DataFrame | None:
        file = self.file(section)
        return None if file is None else file.table(self.parsing(section))

    def known_table(self, section: str) -> pd.DataFrame | None:
        """As `table`, but only if it is read already."""
        file = self.file(section)
        table = None if file is None else file.known(self.parsing(section))
        return table if isinstance(table, pd.DataFrame) else None


def file_place(section: str) -> Place:
    return section, "folder" if section == "omop" else "file"


def base_name(path: object) -> str:
    return PureWindowsPath(str(path)).name


def as_list(value: Any) -> list[Any]:
    """The value of a key that takes one thing or several."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def one_or_several(items: list[Any]) -> Any:
    """The reverse of `as_list`."""
    if not any(items):
        return None
    return items[0] if len(items) == 1 else items


def putting(*place: str | int) -> Callable[[Setup, Any], Setup]:
    """The edit of a control that stands for one key."""
    return lambda setup, value: setup.put(place, value)


def _put(within: Any, place: Place, value: Any) -> Any:
    """A table or list that loses its last entry goes too."""
    if not place:
        return value
    step, rest = place[0], place[1:]
    if isinstance(step, int):
        items = list(within or ())
        item = _put(items[step] if step < len(items) else None, rest, value)
        items[step : step + 1] = [] if item is None else [item]
        return items or None
    table = dict(within or {})
    table[step] = _put(table.get(step), rest, value)
    return {key: entry for key, entry in table.items() if entry is not None} or None


def term_tables(setup: Setup) -> Iterator[tuple[Place, Mapping[str, Any]]]:
    for section, kind in sccs.Term.kinds().items():
        for place in places(setup, section) if kind.is_repeated else [(section,)]:
            table = setup.get(place)
            if table is not None:
                yield place, table


def places(setup: Setup, section: str) -> list[Place]:
    """Those of a repeated section's tables."""
    return [(section, n) for n in range(len(setup.get((section,), ())))]


def is_control(setup: Setup, name: object) -> bool:
    """The table of an exposure that is a negative control only says where it is in the data."""
    return name in as_list(setup.get(("negative_controls", "exposures")))


def exposure_names(setup: Setup) -> list[Any]:
    return [setup.get((*place, "name")) for place in places(setup, "exposure")]


def has_lags(setup: Setup) -> bool:
    return any("lagged" in table for _, table in term_tables(setup))


def place_of(setup: Setup, name: str) -> Place | None:
    """Where a fitted term has its settings. An exposure may share those of "*"."""
    by_name = {str(table.get("name", place[0])): place for place, table in term_tables(setup)}
    return by_name.get(name) or by_name.get("*")
