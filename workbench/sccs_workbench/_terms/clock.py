"""The clock along which a term's effect is tabled, drawn and worded."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.formatting import describe, listing
from .windows import Range

_MOST_POINTS = 2000


class Clock:
    """Times that are plain numbers, and the same as the clock's readings."""

    is_dates = False  # times are days since 1970
    ticks: tuple[tuple[float, str], ...] = ()  # named times, where numbers would not do

    def __init__(self, label: str, preposition: str, every_day: bool = False) -> None:
        self._label, self._preposition, self._every_day = label, preposition, every_day

    def label(self, unit: str) -> str:
        return self._label.format(unit=unit)

    def grid(self, first: float, last: float, in_days: bool) -> Floats:
        """The times at which a curve over a range of its clock is reported."""
        if in_days and (self._every_day or last - first < _MOST_POINTS):
            return np.arange(first, last + 1)
        if in_days:
            return np.rint(np.linspace(first, last, _MOST_POINTS // 2))
        if 20 <= last - first < _MOST_POINTS:
            return np.unique(np.r_[first, np.arange(np.ceil(first), last), last])
        return np.linspace(first, last, 101)

    def reading(self, times: Floats) -> Floats:
        """The clock's reading at some times."""
        return times

    def knot_times(self, knots: Floats) -> Floats:
        """The times of a spline's knots, which are readings of the clock."""
        return knots

    def column(self, times: Floats | Ints) -> Any:
        """Times as they stand in a table."""
        return times

    def extents(self, step: Range) -> list[tuple[float, float]]:
        """The first and last time of each part of a step; none if it has no place on the axis."""
        first, last = step
        if isinstance(first, str) or isinstance(last, str):
            return []
        return [(first, last)]

    def where(self, runs: Sequence[Range], unit: str = "days") -> str:
        """Runs of times in a sentence, such as 'at ages 30 to 41'."""
        return f"{self._preposition.format(unit=unit)} {listing([describe(run) for run in runs])}"


NUMBERS = Clock("Time ({unit})", "on {unit}")
