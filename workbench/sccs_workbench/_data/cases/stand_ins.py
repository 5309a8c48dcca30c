"""Cells that stand for no date, or for no end yet."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.arrays import Bools, Floats
from ..._support.notices import Count, Kind, Notice
from ..files.date_columns import FLOORS
from ..files.values import Column

_ALONE = 5 * 365  # days, within which a real date has others
_NEVER = 50 * 365  # days after the last event, from which a date is no real one
_NO_DATE = Kind(
    "no date",
    "Column {column!r} has a date that stands for none in {rows}{names}. It counts as empty.",
    of_design=True,
)


@dataclass(frozen=True)
class OpenPeriods:
    """Observation whose start or end is not known, so that a selection must give it."""

    closed_by: tuple[str, ...]  # any of these arguments of `select_events`
    refusal: Notice
    otherwise: Callable[[Any], Any] | None = None  # closes the cases' periods, in place of that

    def is_open(self, selection: Mapping[str, Any]) -> bool:
        return all(
            selection.get(name) is None or selection[name] is False for name in self.closed_by
        )


def unclosed(periods: Iterable[OpenPeriods], selection: Mapping[str, Any]) -> list[Notice]:
    return [each.refusal for each in periods if each.is_open(selection) and not each.otherwise]


def floors_among(dates: Iterable[Floats], floors: Iterable[int] = FLOORS) -> list[int]:
    """Those of the dates that programs write for none, and that lie years from every real one."""
    candidates = list(floors)
    early = np.concatenate([days[days < max(candidates) + _ALONE] for days in dates])
    real = early[~np.isin(early, candidates)]
    return [day for day in candidates if day in early and not (abs(real - day) < _ALONE).any()]


def without_floors(
    columns: Iterable[Column], times: Mapping[Column, Floats], floors: list[int]
) -> list[Notice]:
    """Make them missing, in place."""
    notices = []
    for column in columns:
        if (marked := np.isin(times[column], floors)).any():
            times[column][marked] = np.nan
            rows, names = Count(int(marked.sum()), "row"), column.cells(marked)
            notices.append(_NO_DATE(key=column.key, column=column.name, rows=rows, names=names))
    return notices


def refuse_floors(column: Column, marked: Bools) -> None:
    if marked.any():
        problem, remedy = "has a date that stands for none", "Correct it, or remove the row."
        raise column.refuse(marked, "no date", problem, remedy)


def open_start(start: Column, marked: Bools) -> list[OpenPeriods]:
    if not marked.any():
        return []
    remedy = "Write the first day that the data covers, or set {key:select.from} to that day."
    error = start.refuse(marked, "no date", "has a date that stands for none", remedy)
    return [OpenPeriods(("from_", "periods", "min_age"), error.notice)]


def open_ends(
    end: Column, times: Floats, used: Bools, last_event: float, dated: bool
) -> tuple[list[OpenPeriods], Bools]:
    """Put the ends that are empty or far ahead, in place, on one day beyond any study period.

    Also returns their rows.
    """
    remedy = (
        "If it means that there is no end yet, set {key:select.until} to the last day that the "
        "data covers, or write that day."
    )
    is_far = dated & (times > last_event + _NEVER)
    kinds = [
        (end.missing, "empty cell", "is empty"),
        (is_far, "endless observation", "is over 50 years after the last event"),
    ]
    periods = [
        OpenPeriods(("until", "periods"), end.refuse(rows & used, code, problem, remedy).notice)
        for rows, code, problem in kinds
        if (rows & used).any()
    ]
    is_open = end.missing | is_far
    times[is_open] = np.ceil(times[~is_open].max(initial=last_event)) + _NEVER
    return periods, is_open
