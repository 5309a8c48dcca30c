"""Quantities measured over time, beside the counts or in a table of their own."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Floats, Ints, run_starts
from ..._support.errors import InputError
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
            raise InputError(
                f"The measure {names[0]!r} needs its times. Give the data as `at` and `count`, "
                "or the measures in a `measure_table`."
            )
        return {
            name: _measured(Column.of(table, name), case, times[at], decimal)
            for name in names
            if at is not None
        }
    own, when = linked.options["file"], linked.columns["at"]
    empty = when.missing & (linked.case >= 0)
    if empty.any():
        raise when.fault(empty, "is empty", "Give each row its time, or remove the row.")
    found = {}
    for name in names or _numeric_columns(linked, decimal):
        if at is not None and name in table.columns and name not in own.columns:
            found[name] = _measured(Column.of(table, name), case, times[at], decimal)
        else:
            column = Column.of(own, name, when.table)
            found[name] = _measured(column, linked.case, times[when], decimal)
    return found


def _numeric_columns(linked: Linked, decimal: str | None) -> list[str]:
    table, found = linked.options["file"], []
    for name in table.columns.drop([column.name for column in linked.columns.values()]):
        with suppress(InputError):  # nobody asked for it, so a column of notes is no error
            row_numbers(Column.of(table, name), decimal)
            found.append(name)
    return found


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
        raise column.fault(marked, "has different values for one case at one time", remedy)
    rows = rows[new]
    return Measurements(case[rows], time[rows], values[rows])
