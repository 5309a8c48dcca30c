"""Making a study's [[variant]] tables: from any changed study, and the usual ones."""

from collections.abc import Mapping
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import refusal

from .aside import settled
from .setup import Setup
from .spelling import RANGES
from .studies import MAIN, Keys, main_keys, variant_keys

Table = dict[str, Any]

_EXPOSURE, _OBSERVATION = "event-dependent-exposure", "event-dependent-observation"
_CURVE_KEYS = ("smooth", "knots", "lambda", "lagged", "interval")
_PLANNED = ("0", "false", "no")  # as a column of censoring may spell it


def with_variants(setup: Setup, *tables: Keys) -> Setup:
    """Each under a name that is free."""
    for table in tables:
        present = setup.get(("variant",), ())
        taken, name, number = {MAIN, *(other.get("name") for other in present)}, table["name"], 1
        while name in taken:
            number += 1
            name = f"{table['name']} ({number})"
        setup = setup.put(("variant", len(present)), {**table, "name": name})
    return setup


def name_for(changes: str) -> str:
    """Of a variant that the user has not named, from its changes in words."""
    return changes[:1].upper() + changes[1:] or "Variant"


def name_taken(name: str) -> sccs.InputError:
    return refusal("name taken", 'There is a "{name}" already. Choose another name.', name=name)


def about_variant() -> list[str]:
    """The keys of a variant that change nothing, such as its name."""
    return [key for key in schema.sections()["variant"].settings if key != "remove"]


def changes_of(table: Keys) -> Table:
    return {key: value for key, value in table.items() if key not in about_variant()}


def changed(main: Keys, changes: Keys) -> Table:
    """The study after the keyword arguments of `with_variant`."""
    tables = list(main.get("exposure", ()))
    names = [table["name"] for table in tables]
    for name in changes.get("exposure", ()):
        if name not in names and "*" in names:  # it leaves the exposures that share their settings
            tables.append({**tables[names.index("*")], "name": name})
    return variant_keys({**main, "exposure": tables}, {"name": "changed", **changes})


def difference(main: Keys, other: Keys) -> Table:
    """The keys of a [[variant]] that makes one study of another. Both must be valid."""
    kinds, table = sccs.Term.kinds(), {}
    removed: list[str] = []
    for section in {**main_keys(main), **main_keys(other)}:
        if section == "version":
            continue
        if section in kinds and kinds[section].is_repeated:
            table[section] = _of_terms(section, main, other, removed)
        elif section in kinds and section not in other:
            removed.append(section)
        else:
            old, new = main.get(section, {}), other.get(section, {})
            table[section] = _of_table(old, new, section, removed)
    return {key: value for key, value in {"remove": removed, **table}.items() if value}


def _of_table(old: Keys, new: Keys, path: str, removed: list[str]) -> Table:
    removed += [f"{path}.{key}" for key in old if key not in new]
    changes = {}
    for key, value in new.items():
        if isinstance(value, Mapping) and isinstance(old.get(key), Mapping):
            inner = _of_table(old[key], value, f"{path}.{key}", removed)
            if inner:
                changes[key] = inner
        elif value != old.get(key):
            changes[key] = value
    return changes


def _of_terms(section: str, main: Keys, other: Keys, removed: list[str]) -> Table | list[Table]:
    old, new = _by_name(section, main), _by_name(section, other)
    removed += [f"{section}.{name}" for name in old if name not in new]
    changes = {
        name: _of_table(old.get(name, {}), table, f"{section}.{name}", removed)
        for name, table in new.items()
    }
    if new.keys() <= old.keys():
        return {name: keys for name, keys in changes.items() if keys}
    # Only a list adds terms, and in it a term is known by its required keys.
    required = [item.key for item in sccs.Term.kinds()[section].settings() if item.is_required]
    return [
        {key: new[name][key] for key in required} | keys for name, keys in changes.items() if keys
    ]


def _by_name(section: str, study: Keys) -> dict[str, Keys]:
    terms = sccs.Study.from_dict(main_keys(study)).model.terms
    names = [term.name for term in terms if term.section == section]
    return dict(zip(names, study.get(section, ()), strict=True))


def _subgroups(cases: sccs.Cases, column: str) -> list[Table]:
    return [
        {"name": f"{column}: {level}", "group": "Subgroups", "select": {"where": {column: level}}}
        for level in cases.levels([column])[1]
    ]


def other_windows(main: Keys, exposure: str, windows: list[list[Any]]) -> Table:
    """In place of its curve and risk windows. Those before exposure stay, unless some are given."""
    present = _exposure_table(main, exposure)
    before = [days for days in present.get("windows", ()) if _precedes(days)]
    keys: Table = {key: None for key in (*_CURVE_KEYS, "primary") if key in present}
    keys["windows"] = windows if any(map(_precedes, windows)) else [*before, *windows]
    table = difference(main, changed(main, {"exposure": {exposure: keys}}))
    if not table:
        raise refusal("no change", "The main analysis has these windows already.")
    return {"name": f"{exposure}: {RANGES.show(windows)}", "group": "Other windows", **table}


def usual(main: Keys, cases: sccs.Cases) -> dict[str, list[Table]]:
    """Those that make a valid study of this one, by the words of the button that adds them."""
    offered = {f"Each level of {name}": _subgroups(cases, name) for name in cases.covariates}
    if len(cases.types) > 1:
        offered["Each event type"] = [
            {"name": f"Only {level}", "group": "Event types", "data": {"types": [level]}}
            for level in cases.types
        ]
    for name, group, changes in [*_of_cases(main, cases), *_of_model(main, cases)]:
        try:
            table = difference(main, changed(main, changes))
        except sccs.InputError:
            continue
        offered[name] = [{"name": name, "group": group, **table}]
    return offered


def _of_cases(main: Keys, cases: sccs.Cases) -> list[tuple[str, str, Table]]:
    offered: list[tuple[str, str, Table]] = []
    column, correction = cases.options.get("censored"), main.get("fit", {}).get("correction")
    levels = cases.levels([column])[1] if column else ()
    planned = [level for level in levels if str(level).casefold() in _PLANNED]
    if planned and len(planned) < len(levels):
        changes: Table = {
            "select": {"where": {column: planned[0] if len(planned) == 1 else planned}}
        }
        if correction == _OBSERVATION:
            changes |= _uncorrected(main)
        offered.append(("Without deaths or other early ends", "Other cases", changes))
    if main.get("data", {}).get("first_event_only"):
        offered.append(("All events", "Other cases", {"data": {"first_event_only": None}}))
    elif cases.n_events > cases.n_cases and not correction:
        first = {"first_event_only": "each" if cases.types else True}
        offered.append(("First events only", "Other cases", {"data": first}))
    return offered


def _of_model(main: Keys, cases: sccs.Cases) -> list[tuple[str, str, Table]]:
    offered: list[tuple[str, str, Table]] = []
    if main.get("fit", {}).get("correction"):
        offered.append(("No correction", "Corrections", _uncorrected(main)))
    else:
        corrected = settled(Setup(main), Setup(main).put(("fit", "correction"), _EXPOSURE))
        changes: Table = {"fit": corrected.get(("fit",)), "exposure": {}}
        for table in main.get("exposure", ()):
            after = [days for days in table.get("windows", ()) if not _precedes(days)]
            if "windows" in table:
                changes["exposure"][table["name"]] = {"windows": after or None}
        offered.append(("Corrected for events that cancel exposure", "Corrections", changes))
        if "censored" in cases.options:
            changes = {"fit": {"correction": _OBSERVATION}}
            offered.append(("Corrected for events that end observation", "Corrections", changes))
    for section, kind in sccs.Term.kinds().items():
        if kind.is_baseline and section in main:
            name = kind.schema().title.lower()
            offered.append((f"Without {name}", "Other adjustment", {section: None}))
    return offered


def _uncorrected(main: Keys) -> Table:
    keys = [key for key in ("correction", "survival_covariates") if key in main["fit"]]
    return {"fit": dict.fromkeys(keys)}


def _exposure_table(main: Keys, name: str) -> Keys:
    tables = {table["name"]: table for table in main["exposure"]}
    return tables.get(name) or tables["*"]


def _precedes(days: Any) -> bool:
    return isinstance(days[1], int | float) and days[1] < 0
