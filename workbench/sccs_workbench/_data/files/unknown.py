"""Cells whose value cannot be known. They stop a study only if it uses their column."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

FROM_1904 = "serial dates count from 1904"  # in a table's `attrs`

_HOUR = pd.Timedelta(hours=1)
_FURTHEST_EAST = 14 * _HOUR


@dataclass(frozen=True)
class Unknown:
    """Stands in a table for a cell, until `Column.of` meets it and refuses."""

    shown: str
    code: str
    problem: str  # a template that follows "Column 'dose'", and may quote {shown}
    remedy: str

    def __str__(self) -> str:
        return self.shown

    def column(self, rows: int) -> NDArray[Any]:
        return np.full(rows, self, dtype=object)


def spreadsheet_error(shown: str) -> Unknown:
    remedy = "Repair the cell, and save the file again."
    return Unknown(shown, "spreadsheet error", "has a spreadsheet's error", remedy)


_OTHER_MIDNIGHT = Unknown(
    "unsure day",
    "other midnight",
    "seems to hold the midnights of another time zone than its own, so it may be a day out",
    "Store it as dates, or convert it to the zone in which it was recorded (dt.tz_convert in "
    "pandas, as.Date(x, tz = ...) in R).",
)


def wall_clock(instants: "pd.Series[Any]") -> "pd.Series[Any]":
    """Instants as the clocks of their zone show them, unless that may be the wrong day.

    Databases and Spark store a date as the instant of its midnight, and forget whose midnight it
    was: 25 May in Paris becomes 22:00 UTC on 24 May, and 25 May in UTC is 24 May in New York.
    """
    local, utc = instants.dt.tz_localize(None), instants.dt.tz_convert(None)
    if local.dropna().equals(utc.dropna()):
        # Summer time moves a zone's midnight, and has moved some by two hours.
        clock = _time_of_day(utc + _FURTHEST_EAST)
        on_quarters = (clock % (_HOUR / 4) == pd.Timedelta(0)).all()
        is_alike = on_quarters and clock.max() - clock.min() <= 2 * _HOUR
        is_unsure = is_alike and clock.min() < _FURTHEST_EAST
    else:
        are_midnights = (_time_of_day(utc) == pd.Timedelta(0)).all()
        is_unsure = are_midnights and (local < utc).any()
    if is_unsure:
        return local.astype(object).mask(local.notna(), _OTHER_MIDNIGHT)
    return local


def _time_of_day(times: "pd.Series[Any]") -> "pd.Series[Any]":
    return (times - times.dt.normalize()).dropna()
