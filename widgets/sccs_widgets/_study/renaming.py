"""Renaming and removing an exposure, which other parts of a study refer to by its name."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sccs_workbench as sccs

from . import post_hoc as _post_hoc
from .opening import exposure_columns
from .setup import Setup, as_list

_DEPENDENT = {"interaction": "terms", "trend": "exposure"}  # with the key that names exposures
_DOSE_NUMBER = re.compile(r"(?:dose)?[ _.-]*\d+$", re.IGNORECASE)
_USERS = {
    "interaction": "an interaction (under Curves, Further terms)",
    "trend": "a trend (under Curves, Further terms)",
    "contrast": "a contrast",
    "variant": "a variant (under Variants)",
}


def renamed(setup: Setup, number: int, new: str | None) -> Setup:
    old = setup.get(("exposure", number, "name"))
    if new == old:
        return setup
    if not new or new == "*":
        raise sccs.InputError("An exposure needs a name, such as that of the vaccine or drug.")
    if new in [table["name"] for table in setup.get(("exposure",))]:
        raise sccs.InputError(f"Another exposure is named {new}. Give this one another name.")
    columns = exposure_columns(setup)
    if old in columns:
        columns[new] = columns.pop(old)
    changed = replace(setup, study=_with_name(setup.study, old, new)).remember("columns", columns)
    problem = _problem(changed)
    if problem and not _problem(setup):
        raise sccs.InputError(f"{old} cannot be renamed {new}. {problem}")
    return _post_hoc.after_renaming(changed, ("exposure", number), old)


def named_for_all_doses(setup: Setup, number: int) -> Setup:
    """Under the name of its first column, the effect of all doses would pass for the first's."""
    table = setup.get(("exposure", number))
    starts = [str(column) for column in as_list(table.get("start"))]
    if len(starts) < 2 or table["name"] != starts[0]:
        return setup
    stems = {_DOSE_NUMBER.sub("", column).strip(" _.-") for column in starts}
    name = f"{starts[0]} and later doses"
    if len(stems) == 1:
        name = stems.pop() or "any dose"
    with suppress(sccs.InputError):  # another exposure has that name
        return renamed(setup, number, name)
    return setup


def removed(setup: Setup, number: int) -> Setup:
    name = setup.get(("exposure", number, "name"))
    if name != "*":
        other = _with_name(setup.study, name, f"{name} renamed")
        users = [own for key, own in _USERS.items() if other.get(key) != setup.study.get(key)]
        if users:
            raise sccs.InputError(f"{name} is used by {' and '.join(users)}. Remove that first.")
    columns = {own: keys for own, keys in exposure_columns(setup).items() if own != name}
    setup = setup.remember("columns", columns).put(("report", "days", name), None)
    return setup.put(("exposure", number), None)


def _problem(setup: Setup) -> str:
    try:
        sccs.Study.from_dict(setup.study)
    except sccs.InputError as error:
        return str(error)
    return ""


def _with_name(study: Mapping[str, Any], old: str, new: str) -> dict[str, Any]:
    names = {old: new}
    # An interaction or a trend is named after its exposures.
    for section, key in _DEPENDENT.items():
        kind: Any = sccs.Term.kinds()[section]
        for table in study.get(section, ()):
            with suppress(sccs.InputError):
                other = {**table, key: _swapped(table[key], {old: new})}
                names[kind(**table).name] = kind(**other).name
    found = _terms(study, names)
    if "contrast" in study:
        found["contrast"] = [_contrast(table, names) for table in study["contrast"]]
    if "days" in study.get("report", {}):
        found["report"] = {**study["report"], "days": _keyed(study["report"]["days"], names)}
    if "variant" in study:
        found["variant"] = [_variant(table, names) for table in study["variant"]]
    return found


def _terms(sections: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """A study lists its terms. A variant may also have them by their names."""
    found = dict(sections)
    for section, key in {"exposure": "name", **_DEPENDENT}.items():
        tables = sections.get(section)
        if isinstance(tables, Mapping):
            found[section] = {n: _at(own, key, names) for n, own in _keyed(tables, names).items()}
        elif tables is not None:
            found[section] = [_at(table, key, names) for table in tables]
    return found


def _contrast(table: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    found = dict(table)
    for side in {"effect", "versus"} & table.keys():
        own = table[side]
        found[side] = _at(own, "term", names) if isinstance(own, Mapping) else _swapped(own, names)
    return found


def _variant(table: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    found = _terms(table, names)
    paths = [_path(path, names) for path in as_list(table.get("remove"))]
    if paths != as_list(table.get("remove")):
        found["remove"] = paths
    return found


def _path(path: str, names: Mapping[str, str]) -> str:
    section, _, rest = path.partition(".")
    for old in sorted(names, key=len, reverse=True):
        if section in ("exposure", *_DEPENDENT) and f"{rest}.".startswith(f"{old}."):
            return f"{section}.{names[old]}{rest.removeprefix(old)}"
    return path


def _at(table: Mapping[str, Any], key: str, names: Mapping[str, str]) -> dict[str, Any]:
    return {own: _swapped(value, names) if own == key else value for own, value in table.items()}


def _keyed(table: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {names.get(name, name): value for name, value in table.items()}


def _swapped(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, list | tuple):
        return [names.get(name, name) for name in value]
    return names.get(value, value)
