"""The rows of OMOP tables that belong to some concepts and to the cases."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats
from ..._support.cache import lazy
from ..._support.errors import refusal
from ..._support.notices import Notice
from ..cases.stand_ins import floors_among
from ..files import delimited
from ..files.files import in_table
from ..files.folders import Tables
from ..files.ids import check_ids, loose_ids, resemble
from ..files.limits import check_shape
from ..files.numbers import read_numbers, row_numbers
from ..files.times import read_times
from ..files.values import Column, find_column

Concepts: TypeAlias = int | Sequence[int] | Mapping[str, int | Sequence[int]]
Named: TypeAlias = dict[str, list[int]]


@dataclass(frozen=True)
class Layout:
    """A table of conditions, of drugs or of cohorts, and the names of its columns."""

    table: str
    concept: str
    start: str
    end: str
    person: str = "person_id"

    @property
    def columns(self) -> tuple[str, ...]:
        return self.person, self.concept, self.start, self.end

    @classmethod
    def of(cls, table: str, stem: str) -> "Layout":
        concept = f"{table.partition('_')[0]}_concept_id"
        return cls(table, concept, f"{stem}_start_date", f"{stem}_end_date")


CONDITION_ERA = Layout.of("condition_era", "condition_era")
CONDITION_OCCURRENCE = Layout.of("condition_occurrence", "condition")
DRUG_ERA = Layout.of("drug_era", "drug_era")
DRUG_EXPOSURE = Layout.of("drug_exposure", "drug_exposure")
COHORT = Layout(
    "cohort", "cohort_definition_id", "cohort_start_date", "cohort_end_date", "subject_id"
)
PERIOD = Layout.of("observation_period", "observation_period")
# For each table that is read, a column that no other table has.
TELLING = {
    layout.table: layout.start
    for layout in (CONDITION_ERA, CONDITION_OCCURRENCE, DRUG_ERA, DRUG_EXPOSURE, COHORT, PERIOD)
} | {"person": "year_of_birth", "death": "death_date", "concept_ancestor": "ancestor_concept_id"}


@dataclass(frozen=True, eq=False)
class Rows:
    """The cases' rows of some concepts in one table. A row is listed once for each `name`."""

    layout: Layout
    table: pd.DataFrame
    others: "pd.Series[Any]"  # whose the cases' other rows are

    @lazy
    def ids(self) -> Column:
        return column(self.table, self.layout.person, self.layout.table)

    @lazy
    def starts(self) -> Column:
        return column(self.table, self.layout.start, self.layout.table)

    @lazy
    def ends(self) -> Column:
        return optional_column(self.table, self.layout.end, self.layout.table)


def layouts_with_rows(tables: Tables, era: Layout, records: Layout, eras: bool) -> list[Layout]:
    """The eras, if they are wanted, and then the records."""
    if not eras:
        return [records]
    layouts = [layout for layout in (era, records) if tables.has_rows(layout.table)]
    if not layouts:
        raise refusal(
            "no table with rows",
            "{path} needs one file named {era} or {records} that has rows, such as {era}.csv, but "
            "has none.",
            key="omop.folder",
            path=tables.place,
            era=era.table,
            records=records.table,
        )
    return layouts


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


def people_with(tables: Tables, layout: Layout, named: Named) -> tuple[set[str], set[float]]:
    """Those who have a row of any of the concepts, and the concepts that anyone has."""
    people, concepts, wanted = set(), set(), every_id(named)
    for part in tables.parts(layout.table):
        rows = part[_is_among(part, layout.concept, wanted, layout.table)]
        ids = column(rows, layout.person, layout.table)
        check_ids(ids)
        people.update(loose_ids(ids))
        concepts.update(np.unique(numbers(rows, layout.concept, layout.table)).tolist())
    return people, concepts


def parts_of(
    tables: Tables, name: str, people: set[str], person: str = "person_id"
) -> Iterator[pd.DataFrame]:
    """Some people's rows. Of any other row, only the identifier is looked at."""
    for part in tables.parts(name):
        ids = column(part, person, name)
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
    tables: Tables, layout: Layout, named: Named, people: set[str], unnamed: bool = False
) -> Rows:
    """With `unnamed`, each other concept is kept too, and goes by its digits."""
    others, wanted = [], every_id(named)

    def parts() -> Iterator[pd.DataFrame]:
        for part in parts_of(tables, layout.table, people, layout.person):
            concepts = numbers(part, layout.concept, layout.table)
            is_wanted = concepts > 0 if unnamed else np.isin(concepts, wanted)
            others.append(part[find_column(part, layout.person)][~is_wanted])
            yield part[is_wanted]

    rows = gathered(parts(), layout.table)
    concepts = numbers(rows, layout.concept, layout.table).astype(np.int64)
    names = [(concept, name) for name, ids in named.items() for concept in set(ids)]
    names += [(concept, str(concept)) for concept in np.setdiff1d(concepts, wanted).tolist()]
    pairs = pd.DataFrame(names, columns=["concept", "name"]).astype({"concept": np.int64})
    pairs = pairs.merge(pd.DataFrame({"concept": concepts, "row": np.arange(len(rows))}))
    pairs = pairs.sort_values("row", kind="stable")
    check_shape(len(pairs), rows.shape[1])
    listed = rows.iloc[pairs["row"].to_numpy()].assign(name=pairs["name"].to_numpy())
    return Rows(layout, listed, pd.concat(others))


def column(table: pd.DataFrame, name: str, label: str) -> Column:
    with in_table(label, "omop"):
        return Column.of(table, name, label)


def optional_column(table: pd.DataFrame, name: str, label: str) -> Column:
    return column(table if has_column(table, name) else table.assign(**{name: ""}), name, label)


def has_column(table: pd.DataFrame, name: str) -> bool:
    return name in {heading.strip().casefold() for heading in table.columns}


def numbers(table: pd.DataFrame, name: str, label: str) -> Floats:
    return row_numbers(column(table, name, label), ".")


def optional_numbers(table: pd.DataFrame, name: str, label: str) -> Floats:
    return row_numbers(optional_column(table, name, label), ".")


def loose_numbers(cells: Column) -> Floats:
    """NaN for whatever is no number."""
    return cells.spread(read_numbers([cells], ".")[cells])


def days_of(
    columns: list[Column], date_format: str | None
) -> tuple[dict[Column, Floats], list[Notice]]:
    """Each column's dates, as days since 1970; and what was assumed to read them.

    A date that stands for no date, such as 1900-01-01, is NaN like an empty cell.
    """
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
    days = {dates: np.floor(line.times[dates] + line.day_zero) for dates in columns}
    floors = floors_among(days.values())
    for values in days.values():
        values[np.isin(values, floors)] = np.nan
    return days, list(line.notices)


def with_dates(table: pd.DataFrame, dates: Mapping[str, Floats]) -> pd.DataFrame:
    """With some columns set to the dates that are so many days after 1970."""
    table = table.copy()
    for name, days in dates.items():
        heading = find_column(table, name) if has_column(table, name) else name
        table[heading] = days.astype("datetime64[D]").astype("datetime64[s]")
    return table


def _is_among(table: pd.DataFrame, name: str, wanted: list[int], label: str) -> Bools:
    return np.isin(loose_numbers(column(table, name, label)), wanted)
