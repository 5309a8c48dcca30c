"""The steps from the rows of the files to the events that are analysed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.arrays import Ints
from ..files.values import Column

# The steps of reading, by code. Those of selection and of terms are worded where they are taken.
REASONS = {
    "read": "Read",
    "no event": "No event",
    "same event": "Merged into the same event",
    "not a case": "Person has no event",
    "no date": "Date stands for none",
    "case left out": "Case is not analysed",
    "refill": "Refill, joined to its episode",
    "other condition": "Not an outcome",
    "other drug": "Not one of the drugs",
}
MERGING = ("same event", "refill")


@dataclass(frozen=True, eq=False)
class Stage:
    """One line of the attrition table."""

    table: str  # "data", or the key of a linked table
    code: str  # for programs to tell the steps by
    reason: str  # for people
    rows: "pd.Index[Any]"  # those left out
    case_ids: NDArray[Any]  # of those rows
    rows_left: int
    events_left: int
    cases_left: int

    @property
    def rows_left_out(self) -> int:
        return len(self.rows)

    @property
    def is_merged(self) -> bool:
        """Whether its rows live on in other rows, and so are not really left out."""
        return self.code in MERGING


@dataclass(frozen=True, eq=False)
class KeptRows:
    """The rows of a linked table that are left when it has been read."""

    rows: "pd.Index[Any]"
    case: Ints


def reading_stages(table: str, ids: Column, steps: Mapping[str, Ints], case: Ints) -> list[Stage]:
    """A table as it was read, and then without the rows of each step, which are given by its code.

    `ids` are the table's, and `case` is each event's.
    """
    left, events, cases = len(ids.rows), len(case), int(np.count_nonzero(np.bincount(case)))
    people = len(ids.values) if table == "data" else cases
    stages = [
        Stage(table, "read", REASONS["read"], ids.rows[:0], ids.values[:0], left, events, people)
    ]
    for code, rows in steps.items():
        left -= len(rows)
        case_ids = ids.values[ids.codes[rows]]
        stages.append(
            Stage(table, code, REASONS[code], ids.rows[rows], case_ids, left, events, cases)
        )
    return stages
