"""The layout with a row for each case and time, which holds that time's number of events."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, Ints, group
from ..._support.errors import refusal
from ..._support.intervals import Intervals, merged
from ..files.ids import check_ids
from ..files.limits import MOST_ROWS
from ..files.numbers import row_numbers
from ..files.values import Column


def one_count_a_row(
    source: pd.DataFrame, options: Mapping[str, Any]
) -> tuple[pd.DataFrame, Column, Column | None, Bools]:
    """The rows, repeated for each further event; the events' times and types; the first copies."""
    replaced = options.keys() & {"start", "end", "event", "observation"}
    if replaced or not {"at", "count"} <= options.keys():
        raise refusal(
            "counts with events",
            "{key:data.at} and {key:data.count} go together, in place of {key:data.start}, "
            "{key:data.end}, {key:data.event} and {section:observation}.",
            key="data.count" if "at" in options else "data.at",
        )
    ids, at, count = (
        Column.of(source, options[role], key=f"data.{role}") for role in ("case", "at", "count")
    )
    if len({ids.name, at.name, count.name}) < 3:
        raise refusal(
            "one column in two roles",
            "{key:data.case}, {key:data.at} and {key:data.count} must be three different columns.",
            key="data.at" if at.name == ids.name else "data.count",
        )
    check_ids(ids)
    at.require_filled("Give each row its time, or remove the row.")
    count.require_filled("Write 0 for no event. If the time was not observed, remove the row.")
    counts = row_numbers(count, options.get("decimal"))
    bad = (counts < 0) | (counts != np.rint(counts))
    if bad.any():
        raise count.refuse(
            bad, "not a count", "is not a number of events", "Write 0, 1, 2 and so on."
        )
    if not 0 < counts.sum() <= MOST_ROWS:
        raise refusal(
            "total of counts",
            "Column {column!r} adds up to {total:,.0f} events, and there must be from 1 to "
            "{most:,}.",
            "Check that it is the column of counts.",
            key="data.count",
            column=count.name,
            total=counts.sum(),
            most=MOST_ROWS,
        )
    rows = np.repeat(np.arange(len(counts)), np.maximum(counts, 1).astype(np.int64))
    table = source.iloc[rows]
    event = replace(at, rows=table.index, codes=np.where(counts > 0, at.codes, -1)[rows])
    kind = None
    if "type" in options:
        kind = Column.of(table, options["type"], labels=True, key="data.type")
    return table, event, kind, np.diff(rows, prepend=-1) > 0


def observed_times(ids: Column, at: Column, time: Floats, kind: Ints, once: Bools) -> Intervals:
    """Each case's observation: the times that have a row."""
    fractional = time != np.rint(time)
    if fractional.any():
        remedy = "Number the times 1, 2, 3 and so on: each row stands for one whole unit."
        raise at.refuse(fractional, "fraction of a unit", "is not a whole number", remedy)
    slot = group(ids.codes, time, kind)[0]
    twice = np.bincount(slot, once)[slot] > 1
    if twice.any():
        remedy = "Keep one row for each case and time, with the sum of the counts."
        raise at.refuse(twice, "time repeated", "repeats a time of its case", remedy)
    return merged(Intervals(ids.codes, time - 1, time))
