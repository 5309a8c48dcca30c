"""Tables beside that of the events: periods of observation, exposures and measures."""

import copy
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, Ints
from ..._support.errors import InputError, require_choice
from ..._support.intervals import Intervals, merged
from ..files.files import read_table
from ..files.values import Column, check_ids, name_or_constant
from .cases import REFILL, Stage

FILE_KEYS = ("sheet", "encoding", "separator")  # the settings of `read_table`
KEYS = {
    "observation": (("case", "start", "end"), ("birth_date", *FILE_KEYS)),
    "exposure_table": (
        ("case", "name", "start"),
        ("end", "supply", "grace", "stockpile", "attributes", *FILE_KEYS),
    ),
    "measure_table": (("case", "at"), FILE_KEYS),
}
_NOT_COLUMNS = (*FILE_KEYS, "grace", "stockpile", "attributes")
_MAY_BE_CONSTANT = {"observation": ("start", "end"), "exposure_table": ("supply",)}


@dataclass(frozen=True, eq=False)
class Linked:
    """One such table, with its columns by role."""

    setting: str
    options: dict[str, Any]  # with the table itself as "file"
    columns: dict[str, Column]
    case: Ints  # each row's case among the events' cases; -1 for someone else

    @classmethod
    def read(cls, setting: str, given: object, ids: Column) -> "Linked":
        needed, optional = KEYS[setting]
        if not isinstance(given, Mapping) or not {"file", *needed} <= given.keys():
            raise InputError(f"`{setting}` needs `file`, and the columns {', '.join(needed)}.")
        for key in given:
            require_choice(f"A key of `{setting}`", key, ("file", "label", *needed, *optional))
        source = given["file"]
        label = (
            Path(source).name if isinstance(source, str | os.PathLike) else given.get("label", "")
        )
        try:
            table = read_table(source, **{key: given.get(key) for key in FILE_KEYS})
            roles = [role for role in (*needed, *optional) if given.get(role) is not None]
            values = {role: copy.deepcopy(given[role]) for role in roles}
            columns = {}
            for role in roles:
                if role in _MAY_BE_CONSTANT.get(setting, ()):
                    values[role] = name_or_constant(f"`{role}`", values[role])
                    columns[role] = Column.or_constant(table, role, values[role], label or setting)
                elif role not in _NOT_COLUMNS:
                    columns[role] = Column.of(
                        table, values[role], label or setting, labels=role == "name"
                    )
        except InputError as error:
            raise InputError(f"In `{setting}`: {error}") from None
        check_ids(columns["case"])
        options = {"file": table, "label": label, **values}
        return cls(setting, options, columns, _match(columns["case"], ids))

    @property
    def times(self) -> list[Column]:
        return [self.columns[role] for role in ("start", "end", "at") if role in self.columns]

    def stages(self, with_events: Ints, refills: Ints | None = None) -> list[Stage]:
        ids, is_case = self.columns["case"], np.isin(self.case, with_events)
        events, cases = len(with_events), int(np.count_nonzero(np.bincount(with_events)))
        others = np.flatnonzero(~is_case)
        steps: list[tuple[str, Ints]] = [("Read", others[:0])]  # with the rows left out
        if len(others):
            steps.append(("Person has no event", others))
        if refills is not None:
            steps.append((REFILL, refills[is_case[refills]]))
        stages, left = [], len(ids.rows)
        for reason, rows in steps:
            left -= len(rows)
            people = ids.values[ids.codes[rows]]
            stages.append(Stage(self.setting, reason, ids.rows[rows], people, left, events, cases))
        return stages

    def periods(self, times: Mapping[Column, Floats], day: float) -> Intervals:
        """Each case's observation. Periods that overlap or adjoin become one."""
        start, end = self.times
        check_observation(start, end, times, self.case >= 0)
        return merged(Intervals(self.case, times[start] - day, times[end]).take(self.case >= 0))


def check_observation(
    start: Column, end: Column, times: Mapping[Column, Floats], used: Bools
) -> None:
    for column in (start, end):
        empty = column.missing & used
        if empty.any():
            remedy = "Every case needs the first and last day of its observation."
            raise column.fault(empty, "is empty", remedy)
    backwards = times[end] < times[start]
    if backwards.any():
        remedy = "Correct the observation period, or check that the two columns are not swapped."
        raise end.fault(backwards, f"comes before {start.name!r}", remedy)


def _as_integer(text: str) -> str:
    """A program that holds identifiers as numbers may write 100000 as 1e+05 or 100000.0."""
    spelled = re.fullmatch(r"[1-9]\d{0,14}\.0+|\d(\.\d+)?[eE]\+\d\d?", text, re.ASCII)
    return f"{float(text):.0f}" if spelled and float(text).is_integer() else text


def _match(theirs: Column, ours: Column) -> Ints:
    """Identifiers are compared as text, unless both tables hold them as the same kind of number."""
    same = theirs.values.dtype == ours.values.dtype and ours.values.dtype.kind != "O"
    mine, yours = (pd.Index(ids.values if same else ids.texts()) for ids in (ours, theirs))
    found = mine.get_indexer(yours)
    if not same and (found < 0).any():
        unmatched = np.flatnonzero(found < 0)
        found[unmatched] = mine.get_indexer([_as_integer(text) for text in yours[unmatched]])

        def loose(ids: "pd.Index[Any]") -> "pd.Index[Any]":
            return ids.str.casefold().str.lstrip("0").str.removesuffix(".0")

        unclaimed = mine.delete(found[found >= 0])
        near = (found < 0) & loose(yours).isin(loose(unclaimed))
        if near.any():
            remedy = "Write each identifier the same way in every table, with its leading zeros."
            raise theirs.value_fault(near, "spells a case otherwise than the events do", remedy)
    if (found < 0).all():
        remedy = "Check that both columns hold the same identifiers."
        raise theirs.value_fault(found < 0, f"matches no case in {ours.name!r}", remedy)
    return found[theirs.codes]
