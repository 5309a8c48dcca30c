"""A [[variant]] table, and the settings that it makes of a study's.

Its tables are merged into the study's, key by key. Any other value replaces the study's. What it
lists under `remove` is taken away first.
"""

import copy
import difflib
from collections.abc import Iterator, Mapping
from typing import Any

from .._analyses.compare.variants import MAIN
from .._data.cases.episodes import as_names
from .._data.cases.linked import FILE_KEYS, KEYS
from .._support.errors import InputError, require_text
from .._support.formatting import listing, suggestion
from .._terms.term import Term
from .keys import as_table, check_keys, read_terms, without_none

_TABLES = ("data", "omop", *KEYS)
_PLACES = ("file", "folder", *FILE_KEYS)


def analysis_sections() -> tuple[str, ...]:
    """Those that decide a fit, and that a variant can change."""
    return (*_TABLES, "select", *Term.kinds(), "fit")


def as_written(variant: Mapping[str, Any]) -> dict[str, Any]:
    """As TOML can hold it: each key that Python sets to None is listed under `remove`."""
    changes = {key: own for key, own in variant.items() if key in analysis_sections()}
    unset, written = list(_unset(changes, "")), without_none(variant)
    if unset:
        written["remove"] = [*as_names("`remove`", written.get("remove", ())), *unset]
    return written


def _unset(table: Mapping[str, Any], above: str) -> Iterator[str]:
    for key, value in table.items():
        if value is None:
            yield f"{above}{key}"
        elif isinstance(value, Mapping):
            yield from _unset(value, f"{above}{key}.")
        elif isinstance(value, list | tuple) and not above:
            for term in value:
                if isinstance(term, Mapping) and "name" in term:
                    yield from _unset(term, f"{key}.{term['name']}.")


def read_variants(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The settings of each variant, by its name."""
    found: dict[str, dict[str, Any]] = {}
    for table in settings.get("variant", ()):
        if "name" not in table:
            raise InputError('Each [[variant]] needs a `name`, such as name = "Women".')
        name = require_text("A variant's `name`", table["name"])
        if name == MAIN or name in found:
            raise InputError(f"Two analyses are named {name!r}. Rename the variant.")
        try:
            found[name] = _varied(settings, table)
        except InputError as error:
            raise InputError(f"In variant {name!r}: {error}") from None
    return found


def _varied(settings: Mapping[str, Any], variant: Mapping[str, Any]) -> dict[str, Any]:
    """The variant as a study of its own. It keeps the mask, and nothing else of the report."""
    sections = analysis_sections()
    check_keys("It", variant, ("name", "group", "remove", *sections))
    if "group" in variant:
        require_text("`group`", variant["group"])
    found = _by_name({key: own for key, own in settings.items() if key in sections})
    for path in as_names("`remove`", variant.get("remove", ())):
        _remove(found, path)
    kinds = Term.kinds()
    for section in sections:
        if section in variant and section in kinds and kinds[section].is_repeated:
            _change_terms(found.setdefault(section, {}), kinds[section], variant[section])
        elif section in variant:
            _merge(found.setdefault(section, {}), as_table(f"`{section}`", variant[section]))
    for section in _TABLES:
        if section in found:
            _keep_place(section, settings.get(section, {}), found[section])
    for section, kind in kinds.items():
        if kind.is_repeated and section in found:
            found[section] = list(found[section].values())
    if "mask_below" in settings.get("report", {}):
        found["report"] = {"mask_below": settings["report"]["mask_below"]}
    return {key: own for key, own in found.items() if own != []}


def _by_name(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy in which each list of terms is a table of them, by their names."""
    found = copy.deepcopy(dict(settings))
    for section, kind in Term.kinds().items():
        if kind.is_repeated and section in found:
            names = [term.name for term, _ in read_terms({section: found[section]})]
            found[section] = dict(zip(names, found[section], strict=True))
    return found


def _paths(table: dict[str, Any], above: str = "") -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each dotted path, with the table and the key that it leads to. Names may hold dots too."""
    for key, value in table.items():
        yield f"{above}{key}", table, key
        if isinstance(value, dict):
            yield from _paths(value, f"{above}{key}.")


def _remove(settings: dict[str, Any], path: str) -> None:
    known = {own: (table, key) for own, table, key in _paths(settings)}
    if path not in known:
        hint = _nearest(path, list(known))
        raise InputError(f"It removes {path!r}, which the study does not have. {hint}")
    table, key = known[path]
    del table[key]


def _nearest(path: str, known: list[str]) -> str:
    """Never the table above: to remove a whole term is no remedy for a misspelled key."""
    for own in known:
        if own.endswith(f".{path}"):
            return f"Did you mean {own!r}?"
    above, _, key = path.rpartition(".")
    beside = {own.rpartition(".")[2]: own for own in known if own.rpartition(".")[0] == above}
    if not beside:
        return suggestion(path, known)
    nearest = difflib.get_close_matches(key, beside, n=1)
    if nearest:
        return f"Did you mean {beside[nearest[0]]!r}?"
    return f"It has {listing([repr(own) for own in beside.values()], 30)}."


def _merge(table: dict[str, Any], changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(table.get(key), dict):
            _merge(table[key], value)
        else:
            table[key] = copy.deepcopy(value)


def _change_terms(terms: dict[Any, Any], kind: type[Term], changes: object) -> None:
    """A table changes terms by their names. A list also adds those that the study lacks."""
    section = kind.section
    if isinstance(changes, list):
        identity = [item.key for item in kind.settings() if item.is_required]
        for number, change in enumerate(changes):
            change = as_table(f"[[variant.{section}]]", change)
            same = [t for t in terms.values() if all(t.get(k) == change.get(k) for k in identity)]
            _merge(same[0] if same else terms.setdefault(number, {}), change)
        return
    for name, change in as_table(f"`{section}`", changes).items():
        if name not in terms:
            raise InputError(
                f"The study has no {section} {name!r} to change. {suggestion(name, terms)} To add "
                f"one, write [[variant.{section}]], or in Python give a list of tables."
            )
        _merge(terms[name], as_table(f"`{section}.{name}`", change))


def _keep_place(section: str, main: Mapping[str, Any], own: Mapping[str, Any]) -> None:
    """So the data is read once, and a variant opens nothing that the study would not."""
    for key in _PLACES:
        if own.get(key) != main.get(key):
            raise InputError(
                f"It changes `{key}` in [{section}], but variants share the study's data. Fit the "
                "other data as a study of its own, and compare the fits with sccs.Variants."
            )
