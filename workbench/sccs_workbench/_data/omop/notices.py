"""What cases from OMOP tables say of how they were read, and of what was not found."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.formatting import listing
from ..._support.levels import Level
from ..._support.notices import Count, Kind, Notice
from ..cases.attrition import REASONS, Stage
from ..cases.cases import Cases
from ..cases.events import Episodes
from ..files.values import Column
from .drugs import ERA_GAP
from .rows import DRUG_ERA, Layout, Named, Rows, named_concepts, numbers

_REASONS = {"reversed": "Reversed claim"}
RECORDS = Kind(
    "omop tables", "Events were read from {conditions}, and exposures from {drugs}.", of_design=True
)
DESCENDANTS = Kind(
    "descendants",
    "Concepts were expanded to their descendants in concept_ancestor, which added {rows} of "
    "{table}.",
    "To use only the ids given, set {set:omop.descendants=false}.",
    key="omop.descendants",
    of_design=True,
)
_REPEATS = Kind(
    "repeated records",
    "In condition_occurrence, {events} came within 30 days of the case's last record of the same "
    "outcome. Unless {key:select.event_gap} or {key:data.first_event_only} is set, each counts as "
    "a new illness.",
    of_design=True,
)
_NO_OUTCOME = Kind(
    "absent outcome",
    "No row of {table} has the outcome {absent}.",
    "Check the ids.",
    key="omop.outcomes",
    of_design=True,
)
_NO_DRUG = Kind(
    "absent drug",
    "No case has {absent} in {table}, so no effect of that can be estimated.",
    "Check the ids.{hint}",
    key="omop.drugs",
    of_design=True,
)
_INGREDIENTS = Kind(
    "eras list ingredients",
    " Eras list only ingredients; for a product, add drug_exposure to the tables.",
    of_design=True,
)


def either(layouts: list[Layout]) -> str:
    return " or ".join(layout.table for layout in layouts)


def expansion(listed: Rows, given: Named) -> list[Notice]:
    rows, layout = listed.table, listed.layout
    concepts = numbers(rows, layout.concept, layout.table)
    added = np.zeros(len(rows), dtype=bool)
    for name, places in rows.groupby("name", sort=False).indices.items():
        added[places] = ~np.isin(concepts[places], given[name])
    count = Count(rows.index[added].nunique(), "row")
    return [DESCENDANTS(rows=count, table=layout.table)] if added.any() else []


def repeats(cases: Cases, outcomes: Iterable[str]) -> list[Notice]:
    """Among the events of the outcomes that are single records."""
    types = np.flatnonzero([level in _levels(outcomes) for level in cases.type_levels])
    events = cases.events.take(np.flatnonzero(np.isin(cases.events.type, types)))
    order = np.lexsort((events.time, events.type, events.case))
    is_same = (np.diff(events.case[order]) == 0) & (np.diff(events.type[order]) == 0)
    count = int((is_same & (np.diff(events.time[order]) <= ERA_GAP)).sum())
    return [_REPEATS(events=Count(count, "event"))] if count else []


def with_outcomes(cases: Cases, outcomes: Named, layouts: list[Layout]) -> Cases:
    """An outcome that nobody has is still a type, which a selection may name."""
    absent = [name for name in _levels(outcomes) if name not in cases.type_levels]
    if not absent:
        return cases
    notice = _NO_OUTCOME(table=either(layouts), absent=listing([repr(name) for name in absent]))
    return replace(cases, type_levels=(*cases.type_levels, *absent)).with_notice(notice)


def with_drugs(cases: Cases, drugs: Named, layouts: list[Layout]) -> Cases:
    """A drug that no case has had is an exposure without episodes."""
    names = [str(name) for name in _levels(drugs)]
    absent = [repr(name) for name in names if name not in cases.exposures]
    if not absent:
        return cases
    none = Episodes(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0), np.zeros(0, dtype=int))
    episodes = {name: cases.events.episodes.get(name, none) for name in names}
    hint = _INGREDIENTS() if layouts == [DRUG_ERA] else None
    notice = _NO_DRUG(table=either(layouts), absent=listing(absent), hint=hint)
    return cases.with_events(replace(cases.events, episodes=episodes)).with_notice(notice)


def absent_outcomes(cases: Cases) -> list[Level]:
    """The outcomes that were asked for, and of which no event is left."""
    if cases.omop is None:
        return []
    asked = _levels(named_concepts(cases.omop["outcomes"]))
    kept = {str(name).casefold() for name in cases.options.get("types", asked)}
    return [name for name in asked if name not in cases.types and str(name).casefold() in kept]


def is_absent_drug(cases: Cases, name: object) -> bool:
    """Whether the drug was looked for in OMOP tables, and no case has had it."""
    if cases.omop is None or not isinstance(name, str):
        return False
    if name in cases.exposures:
        return not len(cases.episodes(name).start)
    return cases.omop["drugs"] is None and name.isdigit()


def with_left_out(cases: Cases, table: str, code: str, ids: "pd.Series[Any]") -> Cases:
    """Count rows that were set aside before `read_cases`, as the first step of their table."""
    stages = list(cases._stages)
    place = next((n for n, stage in enumerate(stages) if stage.table == table), None)
    if place is None or not len(ids):
        return cases
    read = stages[place]
    left = (read.rows_left, read.events_left, read.cases_left)
    stages[place : place + 1] = [
        replace(read, rows_left=read.rows_left + len(ids)),
        Stage(table, code, (REASONS | _REASONS)[code], ids.index, ids.to_numpy(), *left),
    ]
    return replace(cases, _stages=tuple(stages))


def _levels(named: Iterable[str]) -> tuple[Level, ...]:
    """The names, as the reader spells and orders them."""
    return Column.of(pd.DataFrame({"name": list(named)}), "name").levels()[1]
