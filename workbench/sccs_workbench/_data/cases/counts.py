"""The layout with a row for each case and time, which holds that time's number of events."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, Ints, group
from ..._support.errors import InputError
from ..._support.intervals import Intervals, merged
from ..files.ids import check_ids
from ..files.limits import MOST_ROWS
from ..files.numbers import row_numbers
from ..files.values import Column


def one_count_a_row(
    source: pd.DataFrame, options: Mapping[str, Any]
) -> tuple[pd.DataFrame, Column, Column | None]:
    """The rows, repeated for each further event; the events' times; and their types."""
    replaced = options.keys() & {"start", "end", "event", "observation"}
    if replaced or not {"at", "count"} <= options.keys():
        raise InputError(
            "`at` and `count` go together, in place of `start`, `end`, `event` and `observation`."
        )
    ids, at, count = (Column.of(source, options[role]) for role in ("case", "at", "count"))
    if len({ids.name, at.name, count.name}) < 3:
        raise InputError("`case`, `at` and `count` must be three different columns.")
    check_ids(ids)
    if at.missing.any():
        raise at.fault(at.missing, "is empty", "Give each row its time, or remove the row.")
    if count.missing.any():
        remedy = "Write 0 for no event. If the time was not observed, remove the row."
        raise count.fault(count.missing, "is empty", remedy)
    counts = row_numbers(count, options.get("decimal"))
    bad = (counts < 0) | (counts != np.rint(counts))
    if bad.any():
        raise count.fault(bad, "is not a number of events", "Write 0, 1, 2 and so on.")
    if not 0 < counts.sum() <= MOST_ROWS:
        raise InputError(
            f"Column {count.name!r} adds up to {counts.sum():,.0f} events, and there must be from "
            f"1 to {MOST_ROWS:,}. Check that it is the column of counts."
        )
    rows = source_rows(counts)
    table = source.iloc[rows]
    event = replace(at, rows=table.index, codes=np.where(counts > 0, at.codes, -1)[rows])
    return (
        table,
        event,
        Column.of(table, options["type"], labels=True) if "type" in options else None,
    )


def source_rows(counts: Floats) -> Ints:
    return np.repeat(np.arange(len(counts)), np.maximum(counts, 1).astype(np.int64))


def unrepeated(source: pd.DataFrame, options: Mapping[str, Any]) -> Bools:
    """Mark the first copy of each row among those that `one_count_a_row` gives."""
    counts = row_numbers(Column.of(source, options["count"]), options.get("decimal"))
    return np.diff(source_rows(counts), prepend=-1) > 0


def observed_times(ids: Column, at: Column, time: Floats, kind: Ints, once: Bools) -> Intervals:
    """Each case's observation: the times that have a row."""
    fractional = time != np.rint(time)
    if fractional.any():
        remedy = "Number the times 1, 2, 3 and so on: each row stands for one whole unit."
        raise at.fault(fractional, "is not a whole number", remedy)
    slot = group(ids.codes, time, kind)[0]
    twice = np.bincount(slot, once)[slot] > 1
    if twice.any():
        remedy = "Keep one row for each case and time, with the sum of the counts."
        raise at.fault(twice, "repeats a time of its case", remedy)
    return merged(Intervals(ids.codes, time - 1, time))
