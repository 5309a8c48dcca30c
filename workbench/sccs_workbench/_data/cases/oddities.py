"""What is read as it stands, but may not be what was meant."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, Ints, group
from ..._support.formatting import listing, named
from ..._support.notices import Count, Kind, Notice
from ..files.values import Column

_FAR_DAYS = 20 * 365.25  # as the warning says
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|totaal|sum|summe|suma|gesamt):?", re.IGNORECASE)
_FRACTION = Kind(
    "few fractions",
    "Column {column!r} is not a whole number in {rows}{names}. That makes all time continuous: a "
    "window from 0 to 27 then lasts 27 {units}, not 28, and leaves out events at 0 itself.",
    "Round the times to count whole {units}, or set {set:fit.time=continuous} if that is meant.",
    of_design=True,
)
_FAR = Kind(
    "far dates",
    "Column {column!r} is over 20 years after the last event in {rows}{names}. Such dates count as "
    "they stand.",
    "If they mean that there is no end yet, write the last day that the data covers, or set "
    "{key:select.until}.",
    of_design=True,
)
_MERGED = Kind(
    "rows merged",
    "Merged {rows} into an earlier row with the same case and event time, although they differ in "
    "{columns}{names}.",
    "If they are separate events, give them different values in a column for {key}.",
    key="data.type",
    of_design=True,
)


def few_fractions(times: Mapping[Column, Floats]) -> list[Notice]:
    """Where most times in every column are whole, the others are likely to be slips."""
    fractional = {column: np.abs(time - np.rint(time)) > 0 for column, time in times.items()}
    if any(rows.sum() > max(1, (~column.missing).sum() / 2) for column, rows in fractional.items()):
        return []
    return [_about(_FRACTION, column, rows) for column, rows in fractional.items() if rows.any()]


def far_dates(dates: Mapping[Column, Floats], last_event: float) -> list[Notice]:
    """The events say when the data ends, as today's date must not."""
    far = {column: days > last_event + _FAR_DAYS for column, days in dates.items()}
    return [_about(_FAR, column, rows) for column, rows in far.items() if rows.any()]


def refuse_totals(ids: Column, has_event: Bools) -> None:
    """A spreadsheet's last row of sums would pass for a case."""
    if ids.codes[-1] >= 0 and _TOTAL.fullmatch(str(ids.values[ids.codes[-1]])):
        totals = has_event & (ids.codes == ids.codes[-1])
        if totals.any():
            raise ids.refuse(totals, "row of totals", "has a row of totals", "Remove the row.")


def _about(kind: Kind, column: Column, marked: Bools) -> Notice:
    rows = Count(int(marked.sum()), "row")
    return kind(key=column.key, column=column.name, rows=rows, names=column.cells(marked))


def repeated_rows(row_event: Ints, history: list[Floats]) -> tuple[Ints, Ints]:
    """The rows that add no period or episode to their event, and the row that each repeats."""
    rows = np.flatnonzero(row_event >= 0)
    rows = rows[np.bincount(row_event[rows])[row_event[rows]] > 1]
    if not len(rows):
        return rows, rows
    slot, first = group(row_event[rows], *(times[rows] for times in history))
    earlier = rows[first][slot]
    return rows[earlier != rows], earlier[earlier != rows]


def distinct_rows_merged(table: pd.DataFrame, rows: Ints, earlier: Ints) -> list[Notice]:
    differs = np.zeros((len(rows), table.shape[1]), dtype=bool)
    for n, (_, cells) in enumerate(table.iloc[np.r_[rows, earlier]].items()):
        # A column that nobody asked for may hold anything, such as lists.
        codes = pd.factorize(cells.map(str) if cells.dtype.kind in "OV" else cells)[0]
        differs[:, n] = codes[: len(rows)] != codes[len(rows) :]
    if not differs.any():
        return []
    columns = listing([repr(name) for name in table.columns[differs.any(axis=0)]])
    labels = table.index[rows[differs.any(axis=1)]]
    return [_MERGED(rows=Count(len(labels), "row"), columns=columns, names=named("row", labels))]
