"""The terms' tables in a set-up."""

from collections.abc import Iterator, Mapping
from typing import Any

import sccs_workbench as sccs

from .._study.setup import Place, Setup


def term_tables(setup: Setup) -> Iterator[tuple[Place, Mapping[str, Any]]]:
    for section, kind in sccs.Term.kinds().items():
        for place in places(setup, section) if kind.is_repeated else [(section,)]:
            table = setup.get(place)
            if table is not None:
                yield place, table


def places(setup: Setup, section: str) -> list[Place]:
    """Those of a repeated section's tables."""
    return [(section, n) for n in range(len(setup.get((section,), ())))]


def exposure_names(setup: Setup) -> list[Any]:
    return [setup.get((*place, "name")) for place in places(setup, "exposure")]


def has_lags(setup: Setup) -> bool:
    return any("lagged" in table for _, table in term_tables(setup))


def place_of(setup: Setup, name: str) -> Place | None:
    """Where a fitted term has its settings. An exposure may share those of "*"."""
    by_name = {str(table.get("name", place[0])): place for place, table in term_tables(setup)}
    return by_name.get(name) or by_name.get("*")
