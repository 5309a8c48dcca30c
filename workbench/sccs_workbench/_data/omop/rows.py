"""The rows of OMOP tables that belong to some concepts and to the cases."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats
from ..._support.errors import refusal
from ..._support.notices import Notice
from ..files import delimited
from ..files.files import in_table
from ..files.folders import Tables
from ..files.ids import check_ids, loose_ids, resemble
from ..files.numbers import read_numbers, row_numbers
from ..files.times import read_times
from ..files.values import Column, find_column

Concepts: TypeAlias = int | Sequence[int] | Mapping[str, int | Sequence[int]]
Named: TypeAlias = dict[str, list[int]]


@dataclass(frozen=True)
class Layout:
    """A table of conditions or of drugs, and the names of its columns."""

    table: str
    concept: str
    start: str
    end: str

    @classmethod
    def of(cls, table: str, stem: str) -> "Layout":
        concept = f"{table.partition('_')[0]}_concept_id"
        return cls(table, concept, f"{stem}_start_date", f"{stem}_end_date")


CONDITION_ERA = Layout.of("condition_era", "condition_era")
CONDITION_OCCURRENCE = Layout.of("condition_occurrence", "condition")
DRUG_ERA = Layout.of("drug_era", "drug_era")
DRUG_EXPOSURE = Layout.of("drug_exposure", "drug_exposure")


def chosen_layout(tables: Tables, era: Layout, records: Layout, eras: bool) -> Layout:
    if eras and tables.has_rows(era.table):
        return era
    if eras and not tables.has_rows(records.table):
        raise refusal(
            "no table with rows",
            "{path} needs one file named {era} or {records} that has rows, such as {era}.csv, but "
            "has none.",
            key="omop.folder",
            path=tables.place,
            era=era.table,
            records=records.table,
        )
    return records


def named_concepts(concepts: Concepts) -> Named:
    """An id without a name goes by its digits."""
    if not isinstance(concepts, Mapping):
        concepts = {str(concept): concept for concept in np.atleast_1d(concepts).tolist()}
    return {name: np.atleast_1d(ids).tolist() for name, ids in concepts.items()}


def descendants_of(tables: Tables, ancestors: list[int]) -> dict[int, list[int]]:
    """`concept_ancestor` lists every generation, so one pass finds them all."""
    descendants: dict[int, list[int]] = {}
    for part in tables.parts("concept_ancestor"):
        rows = part[_is_among(part, "ancestor_concept_id", ancestors, "concept_ancestor")]
        above = numbers(rows, "ancestor_concept_id", "concept_ancestor")
        below = numbers(rows, "descendant_concept_id", "concept_ancestor")
        for ancestor, descendant in zip(above, below, strict=True):
            if descendant > 0:
                descendants.setdefault(int(ancestor), []).append(int(descendant))
    return descendants


def with_descendants(named: Named, descendants: Mapping[int, list[int]]) -> Named:
    return {
        name: [*ids, *(below for concept in ids for below in descendants.get(concept, ()))]
        for name, ids in named.items()
    }


def every_id(named: Named) -> list[int]:
    return sorted({concept for ids in named.values() for concept in ids})


def people_with(tables: Tables, layout: Layout, named: Named) -> set[str]:
    """Those who have a row of any of the concepts."""
    people, wanted = set(), every_id(named)
    for part in tables.parts(layout.table):
        rows = part[_is_among(part, layout.concept, wanted, layout.table)]
        ids = column(rows, "person_id", layout.table)
        check_ids(ids)
        people.update(loose_ids(ids))
    return people


def parts_of(tables: Tables, name: str, people: set[str]) -> Iterator[pd.DataFrame]:
    """Some people's rows. Of any other row, only the identifier is looked at."""
    for part in tables.parts(name):
        ids = column(part, "person_id", name)
        if not name.startswith("condition"):  # a row without a sound identifier may be a case's
            check_ids(ids)
        yield part[resemble(ids, people)]


def gathered(parts: Iterable[pd.DataFrame], name: str) -> pd.DataFrame:
    """The limits on a table's size apply to the rows that are kept."""
    table = delimited.gathered(parts)
    if table.columns.empty:
        raise refusal(
            "empty table",
            "The table {table} has no rows.",
            "Export it again.",
            key="omop.folder",
            table=name,
        )
    return table


def rows_of(
    tables: Tables, layout: Layout, named: Named | None, people: set[str]
) -> tuple[pd.DataFrame, "pd.Series[str]"]:
    """The people's rows of some concepts, with their `name`; and whose their other rows are.

    A row is listed once for each name that stands for it. Without names, each concept is its own.
    """
    others, wanted = [], every_id(named or {})

    def parts() -> Iterator[pd.DataFrame]:
        for part in parts_of(tables, layout.table, people):
            concepts = numbers(part, layout.concept, layout.table)
            is_wanted = concepts > 0 if named is None else np.isin(concepts, wanted)
            others.append(part[find_column(part, "person_id")][~is_wanted])
            yield part[is_wanted]

    rows = gathered(parts(), layout.table)
    concepts = numbers(rows, layout.concept, layout.table)
    if named is None:
        rows = rows.assign(name=concepts.astype(np.int64).astype(str))
    else:
        by_name = (rows[np.isin(concepts, ids)].assign(name=name) for name, ids in named.items())
        rows = gathered(by_name, layout.table)
    return rows, pd.concat(others)


def column(table: pd.DataFrame, name: str, label: str) -> Column:
    with in_table(label, "omop"):
        return Column.of(table, name, label)


def has_column(table: pd.DataFrame, name: str) -> bool:
    return name in {heading.strip().casefold() for heading in table.columns}


def numbers(table: pd.DataFrame, name: str, label: str) -> Floats:
    return row_numbers(column(table, name, label), ".")


def optional_numbers(table: pd.DataFrame, name: str, label: str) -> Floats:
    return numbers(table, name, label) if has_column(table, name) else np.full(len(table), np.nan)


def days_of(columns: list[Column], date_format: str | None) -> tuple[list[Floats], list[Notice]]:
    """Each column's dates, as days since 1970; and what was assumed to read them."""
    with in_table("the OMOP tables", "omop"):
        line = read_times(columns, None, date_format, None)
    if line.day_zero is None:
        raise refusal(
            "no dates",
            "Column {column!r} of {table} holds no dates.",
            "Write them as dates, or give their spelling as {key}.",
            key="omop.date_format",
            column=columns[0].name,
            table=columns[0].table,
        )
    return [np.floor(line.times[dates] + line.day_zero) for dates in columns], list(line.notices)


def with_dates(table: pd.DataFrame, dates: Mapping[str, Floats]) -> pd.DataFrame:
    """With some columns set to the dates that are so many days after 1970."""
    table = table.copy()
    for name, days in dates.items():
        heading = find_column(table, name) if has_column(table, name) else name
        table[heading] = days.astype("datetime64[D]").astype("datetime64[s]")
    return table


def _is_among(table: pd.DataFrame, name: str, wanted: list[int], label: str) -> Bools:
    concepts = column(table, name, label)
    return np.isin(concepts.spread(read_numbers([concepts], ".")[concepts]), wanted)
