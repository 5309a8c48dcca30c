"""A set-up's cases. They are read again only when something that they depend on has changed."""

import copy
from typing import Any

import sccs_workbench as sccs

from .._study.data_keys import exposure_data_keys, unfinished
from .._study.opening import exposure_columns
from .._study.setup import READING, Setup
from .cache import Cache


class Reader:
    def __init__(self) -> None:
        self._cases: Cache[sccs.Cases] = Cache(3)
        self._opened: Cache[sccs.Cases] = Cache()

    def copy(self) -> "Reader":
        other = Reader()
        other._cases, other._opened = copy.copy(self._cases), copy.copy(self._opened)
        return other

    def keep(self, setup: Setup, cases: sccs.Cases) -> None:
        """Cases that a dashboard opens on. They serve every model of their exposures."""
        self._opened.keep([_tables(setup), exposure_columns(setup)], cases)
        self._cases.keep(_reading(setup), cases)

    def known(self, setup: Setup) -> sccs.Cases | None:
        if cases := self._cases.known(_reading(setup)):
            return cases
        cases = self._opened.known([_tables(setup), exposure_columns(setup)])
        return cases if cases and _has_terms(cases, setup) else None

    def cases(self, setup: Setup) -> sccs.Cases:
        return self.known(setup) or self._cases.keep(_reading(setup), _read(setup))


def _tables(setup: Setup) -> list[Any]:
    sections = [setup.get((section,)) for section in READING]
    return [sections, setup.used_files, setup.allowed_folder, setup.get(("fit", "time"))]


def _terms(setup: Setup, section: str) -> list[dict[str, Any]]:
    """Only what they say of the data."""
    tables, keys = setup.get((section,), ()), ["name", *exposure_data_keys()]
    return [{key: table[key] for key in keys if key in table} for table in tables]


def _reading(setup: Setup) -> list[Any]:
    return [_tables(setup), _terms(setup, "exposure"), _terms(setup, "measure")]


def _has_terms(cases: sccs.Cases, setup: Setup) -> bool:
    exposures, measures = (
        {table.get("name") for table in _terms(setup, kind)} for kind in ("exposure", "measure")
    )
    return exposures <= {*cases.exposures} and measures <= {*cases.options.get("measures", ())}


def _read(setup: Setup) -> sccs.Cases:
    """Only the visitor's own tables are read, never a path that a study names."""
    if "omop" in setup.study:
        file = setup.file("omop")
        data: Any = setup.allowed_folder or (file and file.content)
        label = setup.file_name("omop")
    else:
        data = {section: setup.table(section) for section in setup.sources}
        label = setup.file_name("data") if setup.get(("data", "file")) else ""
    problem = unfinished(setup)
    if problem:
        raise sccs.InputError(problem)
    # With a stand-in for the model, the data can be read while the real one is unfinished.
    keys = {section: setup.get((section,)) for section in READING}
    keys["exposure"] = [table | {"windows": [[0, 1]]} for table in _terms(setup, "exposure")]
    keys["measure"] = [table for table in _terms(setup, "measure") if table.get("name")]
    keys |= {"age": {"smooth": True}, "fit": {"time": setup.get(("fit", "time"))}}
    return sccs.Study.from_dict(keys).cases(data, label=label, warn=False)
