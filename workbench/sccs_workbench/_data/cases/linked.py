"""Tables beside that of the events: periods of observation, exposures and measures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._schema.sections import DECLARED
from ..._schema.settings import COLUMN_KINDS
from ..._support.arrays import Bools, Floats, Ints
from ..._support.intervals import Intervals, merged
from ..files.files import in_table, read_table
from ..files.ids import case_of_rows, check_ids
from ..files.values import Column
from .attrition import KeptRows, Stage, reading_stages


@dataclass(frozen=True, eq=False)
class Linked:
    """One such table, with its columns by role."""

    setting: str
    options: dict[str, Any]  # with the table itself as "file"
    columns: dict[str, Column]
    case: Ints  # each row's case among the events' cases; -1 for someone else

    @classmethod
    def read(cls, setting: str, options: Mapping[str, Any], ids: Column) -> "Linked":
        """`options` are the checked keys of its section, and its `label`."""
        section, label = DECLARED[setting], options["label"] or setting
        columns = {}
        with in_table(setting, setting):
            table = linked_table(setting, options)
            for role in section.keys(kinds=COLUMN_KINDS):
                given, key = options.get(role), section[role].path
                if isinstance(given, str):
                    columns[role] = Column.of(table, given, label, labels=role == "name", key=key)
                elif given is not None:
                    columns[role] = Column.or_constant(table, role, given, label, key=key)
        check_ids(columns["case"])
        return cls(setting, {**options, "file": table}, columns, case_of_rows(columns["case"], ids))

    @property
    def times(self) -> list[Column]:
        return [self.columns[role] for role in ("start", "end", "at") if role in self.columns]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns.values()]

    def stages(self, with_events: Ints, later: Mapping[str, Ints]) -> tuple[list[Stage], KeptRows]:
        """`later` has the rows of each step that follows the one of people without events."""
        is_case, ids = np.isin(self.case, with_events), self.columns["case"]
        steps: dict[str, Ints] = {} if is_case.all() else {"not a case": np.flatnonzero(~is_case)}
        steps |= {code: rows[is_case[rows]] for code, rows in later.items()}
        is_kept = is_case.copy()
        for rows in later.values():
            is_kept[rows] = False
        kept = KeptRows(ids.rows[is_kept], self.case[is_kept])
        return reading_stages(self.setting, ids, steps, with_events), kept

    def periods(self, times: Mapping[Column, Floats], day: float) -> Intervals:
        """Each case's observation. Periods that overlap or adjoin become one."""
        start, end = self.times
        check_observation(start, end, times, self.case >= 0)
        return merged(Intervals(self.case, times[start] - day, times[end]).take(self.case >= 0))


def linked_table(setting: str, options: Mapping[str, Any]) -> pd.DataFrame:
    parsing = {key: options.get(key) for key in DECLARED[setting].keys("file") if key != "file"}
    return read_table(options["file"], **parsing)


def check_observation(
    start: Column, end: Column, times: Mapping[Column, Floats], used: Bools
) -> None:
    start.require_filled("Every case needs the first and last day of its observation.", used)
    backwards = times[end] < times[start]
    if backwards.any():
        remedy = "Correct the observation period, or check that the two columns are not swapped."
        problem = "comes before {start!r}"
        raise end.refuse(backwards, "end before start", problem, remedy, start=start.name)
