"""Quantities measured over time, beside the counts or in a table of their own."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Floats, Ints, run_starts
from ..._support.errors import InputError, refusal
from ..._support.notices import Key
from ..files.numbers import row_numbers
from ..files.values import Column
from .events import Measurements
from .linked import Linked


def read_measures(
    table: pd.DataFrame,
    case: Ints,
    at: Column | None,
    linked: Linked | None,
    times: Mapping[Column, Floats],
    options: Mapping[str, Any],
) -> dict[str, Measurements]:
    """Each measure's values, by case. `table`, `case` and `at` are those of the events."""
    names, decimal = options.get("measures", ()), options.get("decimal")
    if linked is None:
        if at is None and names:
            raise refusal(
                "measure without times",
                "The measure {name!r} needs its times.",
                "Give the data as {key:data.at} and {key:data.count}, or the measures in "
                "{section:measure_table}.",
                key=Key("measure.name", of=names[0]),
                name=names[0],
            )
        return {
            name: _measured(_column(table, name), case, times[at], decimal)
            for name in names
            if at is not None
        }
    rows, when = linked.options["file"], linked.columns["at"]
    when.require_filled("Give each row its time, or remove the row.", among=linked.case >= 0)
    measured = {}
    for name in names or _numeric_columns(linked, decimal):
        if at is not None and name in table.columns and name not in rows.columns:
            measured[name] = _measured(_column(table, name), case, times[at], decimal)
        else:
            column = _column(rows, name, when.table)
            measured[name] = _measured(column, linked.case, times[when], decimal)
    return measured


def _column(table: pd.DataFrame, name: str, label: str = "") -> Column:
    return Column.of(table, name, label, key=Key("measure.name", of=name))


def _numeric_columns(linked: Linked, decimal: str | None) -> list[str]:
    table, numeric = linked.options["file"], []
    for name in table.columns.drop([column.name for column in linked.columns.values()]):
        with suppress(InputError):  # nobody asked for it, so a column of notes is no error
            row_numbers(Column.of(table, name), decimal)
            numeric.append(name)
    return numeric


def _measured(column: Column, case: Ints, time: Floats, decimal: str | None) -> Measurements:
    values = row_numbers(column, decimal)
    rows = np.flatnonzero(~column.missing & (case >= 0))
    rows = rows[np.lexsort((time[rows], case[rows]))]
    new = run_starts(case[rows]) | run_starts(time[rows])
    differs = ~new & run_starts(values[rows])
    if differs.any():
        marked = np.zeros(len(case), dtype=bool)
        marked[rows[differs | np.roll(differs, -1)]] = True
        remedy = "Keep one value for each case and time, such as their mean."
        raise column.refuse(
            marked, "measures disagree", "has different values for one case at one time", remedy
        )
    rows = rows[new]
    return Measurements(case[rows], time[rows], values[rows])
