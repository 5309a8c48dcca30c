"""A level of several `by` names, taken apart into a column for each."""

from collections.abc import Collection

import pandas as pd

from .._support.levels import Level, parts_of, shown_level
from .._terms.term import Term
from .results import Results
from .tables import level_column


def unused_name(name: str, taken: Collection[str]) -> str:
    """Users' names become columns beside ours."""
    while name in taken:
        name += "_"
    return name


def level_columns(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    """For a table with `term` and `level`: a column for each name, in the order asked for."""
    shown = set(table.term)
    terms = [term for term in results.model.terms if term.name in shown and term.splits]
    # The levels are spelled in the order of the frame's term, which may have moved the dose.
    parts = {term.name: _parts(results, results.frame.term(term.name)) for term in terms}
    pairs = zip(table.term, table.level, strict=True)
    rows = [parts.get(name, {}).get(level, {}) for name, level in pairs]
    columns: dict[str, pd.Series[object]] = {}
    for name in dict.fromkeys(name for term in terms for name in term.splits):
        column = unused_name(name, [*table.columns, *columns])
        columns[column] = level_column(row.get(name) for row in rows)
    return pd.DataFrame(columns, index=table.index)


def _parts(results: Results, term: Term) -> dict[Level, dict[str, Level]]:
    levels = [own for own in results.frame.find_any(term.name).component.levels if own is not None]
    return {shown_level(level): parts_of(term.splits, level) for level in levels}
