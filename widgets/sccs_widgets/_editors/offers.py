"""The names that the data offers to a setting, and the terms that can be added with them."""

from typing import Any

import sccs_workbench as sccs

from .._state.state import StudyState
from .._study.setup import term_tables

# What the data lacks, if a kind of term cannot be added.
NEEDS = {
    "interaction": "two exposures in the model",
    "trend": "doses, attributes or a covariate",
    "measure": "a table of measurements",
}


def splits(cases: sccs.Cases | None, exposure: Any = None) -> list[str]:
    """What a term can have separate effects by."""
    if cases is None:
        return []
    offered = ["type"] if cases.types else []
    if exposure in cases.exposures:
        offered += ["dose", "episode"] if _recurs(cases, exposure) else []
        offered += cases.attributes(exposure)
    return [*offered, *cases.covariates]


def names_for(state: StudyState, section: str, key: str, table: Any) -> list[str] | None:
    """The choices of a setting that is a name, or names. None if anything may be typed."""
    cases = state.cases
    if key == "by":
        name = state.exposure if table.get("name") == "*" else table.get("name")
        return splits(cases, name if section == "exposure" else None)
    if key in ("terms", "exposure"):
        return state.exposures
    if (section, key) == ("trend", "over"):
        offered = splits(cases, table.get("exposure"))
        return [
            name
            for name in offered
            if name not in ("type", "episode") and cases and _can_order(cases, name)
        ]
    if (section, key) == ("measure", "name"):
        return _measures(state)
    if key == "survival_covariates":
        return ["age at event", *splits(cases)]
    return None


def new_table(state: StudyState, section: str) -> dict[str, Any] | None:
    """The first term of a kind in `NEEDS` that the data allows and the study lacks."""
    names = state.exposures
    tables: list[dict[str, Any]]
    if section == "interaction":
        tables = [{"terms": [a, b]} for n, a in enumerate(names) for b in names[n + 1 :]]
    elif section == "trend":
        tables = [
            {"exposure": name, "over": over}
            for name in names
            for over in names_for(state, section, "over", {"exposure": name}) or ()
        ]
    else:
        tables = [{"name": name} for name in _measures(state)]
    present = [table for place, table in term_tables(state.setup) if place[0] == section]
    return next((new for new in tables if not any(_holds(old, new) for old in present)), None)


def _holds(old: Any, new: dict[str, Any]) -> bool:
    """An interaction is the same either way round."""
    return all(old.get(key) in (value, value[::-1]) for key, value in new.items())


def _recurs(cases: sccs.Cases, exposure: str) -> bool:
    return bool(cases.episodes(exposure).dose.max(initial=0) > 1)


def _can_order(cases: sccs.Cases, name: str) -> bool:
    if name not in cases.covariates:
        return True
    try:
        cases.numbers(name)
    except sccs.InputError:
        return False
    return True


def _measures(state: StudyState) -> list[str]:
    """The columns without a role, beside a column of times."""
    setup, columns = state.setup, []
    for section in ("measure_table", "data"):
        if setup.get((section, "at")) is None:
            continue
        try:
            table = setup.table(section)
        except sccs.InputError:
            continue
        roles = list(setup.get((section,)).values())
        columns += (
            []
            if table is None
            else [str(column) for column in table.columns if column not in roles]
        )
    return list(dict.fromkeys(columns))
