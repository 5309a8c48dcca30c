"""Renaming and removing an exposure, which other parts of a study refer to by its name."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Notice, refusal

from . import post_hoc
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
        raise refusal("no name", "An exposure needs a name, such as that of the vaccine or drug.")
    if new in [table["name"] for table in setup.get(("exposure",))]:
        template = "Another exposure is named {name}. Give this one another name."
        raise refusal("name taken", template, name=new)
    columns = exposure_columns(setup)
    if old in columns:
        columns[new] = columns.pop(old)
    changed = replace(setup, study=_with_name(setup.study, old, new)).remember("columns", columns)
    problem = _problem(changed)
    if problem and not _problem(setup):
        template = "{old} cannot be renamed {new}. {cause}"
        raise refusal("cannot rename", template, old=old, new=new, cause=problem)
    return post_hoc.after_renaming(changed, ("exposure", number), old)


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
        users = [user for key, user in _USERS.items() if other.get(key) != setup.study.get(key)]
        if users:
            template = "{name} is used by {users:list}. Remove that first."
            raise refusal("exposure in use", template, name=name, users=users)
    columns = exposure_columns(setup)
    columns.pop(name, None)
    setup = setup.remember("columns", columns).put(("report", "days", name), None)
    return setup.put(("exposure", number), None)


def _problem(setup: Setup) -> Notice | None:
    try:
        sccs.Study.from_dict(setup.study)
    except sccs.InputError as error:
        return error.notice
    return None


def _with_name(study: Mapping[str, Any], old: str, new: str) -> dict[str, Any]:
    names = {old: new}
    # An interaction or a trend is named after its exposures.
    for section, key in _DEPENDENT.items():
        kind: Any = sccs.Term.kinds()[section]
        for table in study.get(section, ()):
            with suppress(sccs.InputError):
                other = {**table, key: _swapped(table[key], {old: new})}
                names[kind(**table).name] = kind(**other).name
    changed = _terms(study, names)
    if "contrast" in study:
        changed["contrast"] = [_contrast(table, names) for table in study["contrast"]]
    if "days" in study.get("report", {}):
        changed["report"] = {**study["report"], "days": _keyed(study["report"]["days"], names)}
    if "variant" in study:
        changed["variant"] = [_variant(table, names) for table in study["variant"]]
    return changed


def _terms(sections: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """A study lists its terms. A variant may also have them by their names."""
    changed = dict(sections)
    for section, key in {"exposure": "name", **_DEPENDENT}.items():
        tables = sections.get(section)
        if isinstance(tables, Mapping):
            changed[section] = {
                n: _at(table, key, names) for n, table in _keyed(tables, names).items()
            }
        elif tables is not None:
            changed[section] = [_at(table, key, names) for table in tables]
    return changed


def _contrast(table: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    changed = dict(table)
    for side in {"effect", "versus"} & table.keys():
        effect = table[side]
        changed[side] = (
            _at(effect, "term", names) if isinstance(effect, Mapping) else _swapped(effect, names)
        )
    return changed


def _variant(table: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    changed = _terms(table, names)
    paths = [_path(path, names) for path in as_list(table.get("remove"))]
    if paths != as_list(table.get("remove")):
        changed["remove"] = paths
    return changed


def _path(path: str, names: Mapping[str, str]) -> str:
    section, _, rest = path.partition(".")
    for old in sorted(names, key=len, reverse=True):
        if section in ("exposure", *_DEPENDENT) and f"{rest}.".startswith(f"{old}."):
            return f"{section}.{names[old]}{rest.removeprefix(old)}"
    return path


def _at(table: Mapping[str, Any], key: str, names: Mapping[str, str]) -> dict[str, Any]:
    return {
        other: _swapped(value, names) if other == key else value for other, value in table.items()
    }


def _keyed(table: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {names.get(name, name): value for name, value in table.items()}


def _swapped(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, list | tuple):
        return [names.get(name, name) for name in value]
    return names.get(value, value)
