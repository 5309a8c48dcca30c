"""The keys of a study file: which there are, how they are checked, and how they are written."""

import math
import os
import tomllib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from .._data.cases.cases import Cases
from .._data.cases.eligibility import CRITERIA
from .._data.cases.linked import FILE_KEYS, KEYS
from .._data.files.limits import check_bytes
from .._estimation.core.specification import Specification
from .._support.errors import InputError
from .._support.formatting import suggestion
from .._terms.term import EVERY, Term

STUDY_VERSION = 1

COLUMNS = ("case", "start", "end", "event")
DATA_KEYS = (
    *("file", *COLUMNS, "type", "birth_date", "date_format", "decimal", *FILE_KEYS),
    *("at", "count", "censored", "unit", "first_event_only", "types", "precedence", "synthetic"),
)
SELECT_KEYS = {name.rstrip("_"): name for name in CRITERIA}  # each with its argument in Python
FIT_KEYS = (*(item.key for item in Specification.settings()), "time")
OMOP_KEYS = (
    *("folder", "outcomes", "drugs", "ends", "grace", "eras", "descendants"),
    *("date_format", "encoding", "separator", "synthetic"),
)
SELECTION = ("first_event_only", "types", "precedence")
MOST_BYTES = 5_000_000
_MOST_TABLES = 200  # of variants, or of contrasts


def parse(text: str | bytes) -> dict[str, Any]:
    check_bytes(len(text), MOST_BYTES)
    text = (
        text.decode("utf-16", "replace")
        if text[:2] in (b"\xff\xfe", b"\xfe\xff") and isinstance(text, bytes)
        else text
    )
    try:
        return tomllib.loads(text if isinstance(text, str) else text.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("The study file is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The study file is not valid TOML: {error}.") from None


def without_none(value: Any) -> Any:
    """Plain values that TOML can hold. None means that a key is absent."""
    if isinstance(value, Mapping):
        return {key: without_none(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [without_none(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def check_version(version: object) -> None:
    if type(version) is int and STUDY_VERSION < version < math.inf:
        raise InputError(
            f"This study file is of version {version}, but this release reads only up to version "
            f"{STUDY_VERSION}. Upgrade sccs-workbench."
        )
    if type(version) is not int or version < 1:
        raise InputError(
            f"version = {version!r} is not a version. Write version = {STUDY_VERSION}."
        )


def as_table(name: str, value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a table of keys and values, not {value!r}.")
    return value


def check_keys(name: str, table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"{name} has an unknown key {key!r}. {suggestion(key, known)}")


def section_of(settings: Mapping[str, Any], name: str, known: Collection[str]) -> Mapping[str, Any]:
    table = as_table(f"[{name}]", settings.get(name, {}))
    check_keys(f"[{name}]", table, known)
    return table


def repeated(settings: Mapping[str, Any], name: str) -> list[Mapping[str, Any]]:
    """The tables under [[name]]."""
    tables = settings.get(name, [])
    if not isinstance(tables, list | tuple):
        raise InputError(f"Write [[{name}]], with double brackets, above each {name}.")
    if len(tables) > _MOST_TABLES:
        raise InputError(f"A study can have at most {_MOST_TABLES} of [[{name}]]. Split it.")
    return [as_table(f"[[{name}]]", table) for table in tables]


def read_terms(settings: Mapping[str, Any]) -> list[tuple[Term, dict[str, Any]]]:
    """A study's terms, each with the keys of its table that name columns of the data."""
    found = []
    for section, kind in Term.kinds().items():
        if section not in settings:
            continue
        if not kind.is_repeated:
            found.append(_read_term(kind, f"[{section}]", settings[section]))
        elif isinstance(settings[section], list):
            found += [_read_term(kind, f"[[{section}]]", table) for table in settings[section]]
        else:
            raise InputError(f"Write [[{section}]], with double brackets, above each {section}.")
    return found


def _read_term(kind: type[Term], heading: str, table: object) -> tuple[Term, dict[str, Any]]:
    table = as_table(heading, table)
    names = {item.key: item.name for item in kind.settings()}
    check_keys(heading, table, [*names, *kind.data_keys])
    for item in kind.settings():
        if item.is_required and item.key not in table:
            raise InputError(f"Each {heading} needs a `{item.key}`. {item.help}")
    term = kind(**{names[key]: value for key, value in table.items() if key in names})
    return term, {key: table[key] for key in kind.data_keys if key in table}


def write_terms(terms: Sequence[Term], columns: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The sections that `read_terms` reads. `columns` has the data keys, by the term's name."""
    sections: dict[str, Any] = {}
    for term in terms:
        keys = {item.name: item.key for item in term.settings()}
        table = {keys[name]: value for name, value in term.given().items()}
        if term.data_keys:
            table = {"name": term.name, **columns.get(term.name, {}), **table}
        if term.is_repeated:
            sections.setdefault(term.section, []).append(table)
        else:
            sections[term.section] = table
    return sections


def write_fit(model: Specification) -> dict[str, Any]:
    """Every setting that plays a part, so that a later default cannot change the study."""
    return {
        item.key: getattr(model, item.name)
        for item in model.settings()
        if item.needs != "lagged" or model.lagged
    }


def write_study(model: Specification, cases: Cases, files: Mapping[str, str]) -> dict[str, Any]:
    """The keys that read data as `cases` were read, and fit `model`."""
    data = cases.options
    columns, time = data.pop("exposures"), data.pop("time", None)
    data.pop("measures", None)  # the model's terms name them
    select = {key: data.pop(name) for key, name in SELECT_KEYS.items() if name in data}
    linked = {name: data.pop(name) for name in KEYS if name in data}
    settings: dict[str, Any] = {"data": {"file": files.get("data"), **data}}
    for name, own in linked.items():
        del own["label"]
        settings[name] = own | {"file": files.get(name)}
    if cases.omop is not None:
        settings = {"omop": cases.omop, "data": {key: data.get(key) for key in SELECTION}}
    settings["select"] = select or None
    terms = (model.spelled_out(cases) if columns else model).terms
    for term in terms:
        for name in set(term.exposures) - {EVERY}:
            cases.episodes(name)  # refuses a name that the cases lack
    # A column that the study no longer reads may be the one whose fractions set the clock.
    is_unread = columns.keys() - {term.name for term in terms}
    if cases.time == "continuous" and is_unread:
        time = cases.time
    settings |= write_terms(terms, columns)
    return {**settings, "fit": {**write_fit(model), "time": time}}
