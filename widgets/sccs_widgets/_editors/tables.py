"""The terms' tables in a set-up, which may hold anything that a study file can."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import sccs_workbench as sccs

from .._study.setup import Place, Setup, as_list

_EDGE = re.compile(r"[+-]?inf|end([+-]\d+(\.\d+)?)?")


def term_tables(setup: Setup) -> Iterator[tuple[Place, Mapping[str, Any]]]:
    for section, kind in sccs.Term.kinds().items():
        for place in places(setup, section) if kind.is_repeated else [(section,)]:
            table = setup.get(place)
            if isinstance(table, Mapping):
                yield place, table


def places(setup: Setup, section: str) -> list[Place]:
    """Those of a repeated section's tables."""
    tables = setup.get((section,))
    return [(section, n) for n in range(len(tables))] if isinstance(tables, list) else []


def exposure_names(setup: Setup) -> list[Any]:
    return [setup.get((*place, "name")) for place in places(setup, "exposure")]


def has_lags(setup: Setup) -> bool:
    return any("lagged" in table for _, table in term_tables(setup))


def place_of(setup: Setup, name: str) -> Place | None:
    """Where a fitted term has its settings. An exposure may share those of "*"."""
    by_name = {str(table.get("name", place[0])): place for place, table in term_tables(setup)}
    return by_name.get(name) or by_name.get("*")


def misshapen(setup: Setup) -> list[Place]:
    """Where the model needs a table, or a list of them, and has something else."""
    faulty: list[Place] = []
    is_repeated = {name: kind.is_repeated for name, kind in sccs.Term.kinds().items()}
    for section in [*is_repeated, "fit"]:
        value = setup.get((section,))
        if not is_repeated.get(section):
            faulty += [] if isinstance(value, Mapping | None) else [(section,)]
        elif isinstance(value, list | None):
            faulty += [place for place in places(setup, section) if not _is_table(setup.get(place))]
        else:
            faulty.append((section,))
    return faulty


def suits(setting: sccs.Setting, value: Any) -> bool:
    """Whether a setting's usual control can show a value."""
    if value is None:
        return True
    if setting.kind == "flag":
        return isinstance(value, bool)
    if setting.kind in ("whole", "number"):
        return _is_number(value) and abs(value) < 1e300
    if setting.kind == "range":
        return _is_range(value)
    if setting.kind == "ranges":
        return isinstance(value, list) and all(map(_is_range, value))
    if setting.kind == "names":
        return all(isinstance(name, str) for name in as_list(value))
    if setting.kind in ("text", "choice"):
        return _is_single(value)
    return isinstance(value, str | list) and all(map(_is_single, as_list(value)))


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("name", ""), str)


def _is_single(value: Any) -> bool:
    return isinstance(value, str | datetime.date) or _is_number(value)


def _is_number(value: Any) -> bool:
    if isinstance(value, float):
        return not math.isnan(value)
    return isinstance(value, int) and not isinstance(value, bool) and abs(value) < 1e300


def _is_range(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(map(_is_edge, value))


def _is_edge(edge: Any) -> bool:
    if isinstance(edge, str):
        return bool(_EDGE.fullmatch(edge.replace(" ", "").casefold()))
    return _is_number(edge)
