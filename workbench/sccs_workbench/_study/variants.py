"""A [[variant]] table, and the settings that it makes of a study's.

Its tables are merged into the study's, key by key. Any other value replaces the study's. What it
lists under `remove` is taken away first.
"""

import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from .._analyses.compare.variants import MAIN
from .._schema.sections import REPORT, VARIANT
from .._schema.settings import Section, as_table, given_arguments, missing, plain_value
from .._support.errors import InputError, refusal
from .._support.formatting import listing, suggestion
from .._support.notices import Key
from .._terms.term import Term
from .sections import analysis_sections


def as_written(variant: Mapping[str, Any]) -> dict[str, Any]:
    """As TOML can hold it: each key that Python sets to None is listed under `remove`."""
    sections = analysis_sections()
    changes = {name: change for name, change in variant.items() if name in sections}
    unset, written = list(_unset(changes, "")), plain_value(variant)
    if unset:
        written["remove"] = [*VARIANT["remove"].checked(written.get("remove", ())), *unset]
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


def variant_name(variant: Mapping[str, Any], taken: Collection[str]) -> str:
    if "name" not in variant:
        raise missing(VARIANT["name"])
    name = VARIANT["name"].checked(variant["name"])
    if name == MAIN or name in taken:
        template, remedy = "Two analyses are named {name!r}.", "Rename the variant."
        raise refusal("same name twice", template, remedy, key="variant.name", name=name)
    return name


def in_variant(name: str, error: InputError, remedy: str = "") -> InputError:
    template, cause = "In variant {name!r}: {cause}", error.notice
    return refusal("in variant", template, remedy, key=cause.key, name=name, cause=cause)


def varied(
    study: Mapping[str, Any], terms: Sequence[Term], variant: Mapping[str, Any]
) -> dict[str, Any]:
    """The variant as a study of its own. It keeps the mask, and nothing else of the report."""
    sections = analysis_sections()
    VARIANT.check_keys(variant, others=sections)
    given = given_arguments(VARIANT, variant)
    tables: dict[str, Any] = {
        name: by_name(study, terms, section) for name, section in sections.items() if name in study
    }
    for path in given.get("remove", ()):
        _remove(tables, path)
    for name, section in sections.items():
        if name in variant and section.is_repeated:
            _change_terms(tables.setdefault(name, {}), section, variant[name])
        elif name in variant:
            _merge(tables.setdefault(name, {}), as_table(name, variant[name]))
        if name in tables:
            _keep_files(section, study.get(name, {}), tables[name])
        if name in tables and section.is_repeated:
            tables[name] = list(tables[name].values())
    if "mask_below" in study.get(REPORT.name, {}):
        tables[REPORT.name] = {"mask_below": study[REPORT.name]["mask_below"]}
    return {name: table for name, table in tables.items() if table != []}


def by_name(study: Mapping[str, Any], terms: Sequence[Term], section: Section) -> dict[str, Any]:
    """A copy of its table. A list of terms becomes a table of them, by their names."""
    table = plain_value(study[section.name])
    if not section.is_repeated:
        return table
    names = [term.name for term in terms if term.section == section.name]
    if section.name == "exposure":  # those of negative controls are no terms
        names = [exposure["name"] for exposure in table]
    return dict(zip(names, table, strict=True))


def _paths(table: dict[str, Any], above: str = "") -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each dotted path, with the table and the key that it leads to. Names may hold dots too."""
    for key, value in table.items():
        yield f"{above}{key}", table, key
        if isinstance(value, dict):
            yield from _paths(value, f"{above}{key}.")


def _remove(study: dict[str, Any], path: str) -> None:
    places = {known: (table, key) for known, table, key in _paths(study)}
    if path not in places:
        template = "It removes {path!r}, which the study does not have. {hint}"
        hint = _nearest(path, list(places))
        raise refusal("nothing to remove", template, key="variant.remove", path=path, hint=hint)
    table, key = places[path]
    del table[key]


def _nearest(path: str, paths: list[str]) -> str:
    """Never the table above: to remove a whole term is no remedy for a misspelled key."""
    for known in paths:
        if known.endswith(f".{path}"):
            return f"Did you mean {known!r}?"
    above, _, key = path.rpartition(".")
    beside = {
        known.rpartition(".")[2]: known for known in paths if known.rpartition(".")[0] == above
    }
    if not beside:
        return suggestion(path, paths)
    nearest = difflib.get_close_matches(key, beside, n=1)
    if nearest:
        return f"Did you mean {beside[nearest[0]]!r}?"
    return f"It has {listing([repr(known) for known in beside.values()], 30)}."


def _merge(table: dict[str, Any], changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(table.get(key), dict):
            _merge(table[key], value)
        else:
            table[key] = plain_value(value)


def _change_terms(terms: dict[Any, Any], section: Section, changes: object) -> None:
    """A table changes terms by their names. A list also adds those that the study lacks."""
    if isinstance(changes, list):
        identity = [item.key for item in section if item.is_required]
        for number, change in enumerate(changes):
            change = as_table(section.name, change)
            same = [
                table
                for table in terms.values()
                if all(table.get(key) == change.get(key) for key in identity)
            ]
            _merge(same[0] if same else terms.setdefault(number, {}), change)
        return
    for name, change in as_table(section.name, changes).items():
        if name not in terms:
            raise refusal(
                "nothing to change",
                "The study has no {kind} {name!r} to change. {hint}",
                "To add one, write [[variant.{kind}]], or in Python give a list of tables.",
                key=section.name,
                kind=section.name,
                name=name,
                hint=suggestion(name, terms),
            )
        _merge(terms[name], as_table(Key(section.name, of=name), change))


def _keep_files(section: Section, main: Mapping[str, Any], changed: Mapping[str, Any]) -> None:
    """So the data is read once, and a variant opens nothing that the study would not."""
    for item in section.at_stage("file"):
        if changed.get(item.key) != main.get(item.key):
            raise refusal(
                "variant of other data",
                "It changes {key}, but variants share the study's data.",
                "Fit the other data as a study of its own, and compare the fits with "
                "sccs.Variants.",
                key=item.path,
            )
