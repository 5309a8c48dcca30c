"""Pieces that several descriptions share: axes, bands and steps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.cases.cases import Cases
from .._support.arrays import Floats
from .._support.units import DAYS_IN
from .._tables.table import Row, Table
from .._terms.age import Age
from .._terms.calendar import Calendar
from .._terms.clock import Clock
from .._terms.season import Season
from .._terms.term import Term
from .description import GREY, MILLISECONDS, PALETTE, Axis, Layer
from .text import shortened

BASELINES: dict[str, Callable[..., Term]] = {"age": Age, "calendar": Calendar, "season": Season}
_LONGEST_NAME = 56
_CHILDHOOD = 10  # years. Beyond it, nobody thinks of an age in days


def since_exposure(cases: Cases) -> str:
    return f"Time since exposure ({cases.unit})"


def numbers(table: Table, name: str) -> Floats:
    """A column, with NaN where it is blank or masked."""
    return np.array([number(row, name) for row in table.rows], dtype=float)


def number(row: Row, name: str) -> float:
    cell = row[name]
    return np.nan if cell is None or isinstance(cell, str) else float(cell)


def effect_phrase(labels: Mapping[str, str]) -> str:
    """A row's labels together, as in 'Main, mmr (dose 2), days 0 to 14'."""
    labels = dict(labels)
    if "term" in labels and "level" in labels:
        labels["term"] += f" ({labels.pop('level')})"
    return ", ".join(labels.values())


def nth_colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def _has_unit(cases: Cases) -> bool:
    """Continuous times may count anything, unless their unit was named."""
    return cases.time == "days" or cases.unit != "days"


def age_unit(cases: Cases) -> tuple[float, str]:
    """The unit in which ages are labelled, and first its length in the data's own."""
    year = DAYS_IN["years"] / DAYS_IN[cases.unit]
    if _has_unit(cases) and cases.span[1] > _CHILDHOOD * year:
        return year, "years"
    return 1, cases.unit


@dataclass(frozen=True)
class TimeScale:
    """How the times of a clock are placed along an axis, and labelled."""

    clock: Clock
    label: str
    per: float = 1  # as in `Axis`

    @classmethod
    def of(cls, term: Term, cases: Cases) -> "TimeScale":
        per, unit = age_unit(cases) if isinstance(term, Age) else (1, cases.unit)
        return cls(
            term.clock, term.clock.label(unit if _has_unit(cases) else "the data's unit"), per
        )

    @classmethod
    def along(cls, clock: str, cases: Cases) -> "TimeScale":
        """One of `Cases.clocks`, whether or not a model adjusts for it."""
        return cls.of(BASELINES[clock](smooth=True), cases)

    def positions(self, times: ArrayLike) -> Floats:
        """Of numbers, or of dates."""
        times = np.asarray(times)
        if times.dtype.kind == "M":
            return times.astype("datetime64[ms]").astype(float)
        return times.astype(float) * (MILLISECONDS if self.clock.is_dates else 1)

    def axis(self, start: float, end: float) -> Axis:
        if self.clock.is_dates:
            return Axis(self.label, start, end, scale="date")
        ticks = {float(time): name for time, name in self.clock.ticks}
        return Axis(self.label, start, end, ticks=ticks or None, per=self.per)


def row_positions(count: int) -> Floats:
    """Where rows lie on a `row_axis`: the first at 0, and the others below it."""
    return -np.arange(count, dtype=float)


def row_axis(names: Sequence[str], margin: float = 0.6) -> Axis:
    ticks = {float(-row): shortened(name, _LONGEST_NAME) for row, name in enumerate(names)}
    last = max(len(names) - 1, 0)
    return Axis("", -last - margin, margin, ticks=ticks, grid=False)


def largest(*values: Any) -> float:
    """The largest finite value, or 0."""
    together = np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in values])
    return float(together[np.isfinite(together)].max(initial=0))


def ceiling(estimates: Sequence[Any], limits: Sequence[Any] = ()) -> float:
    """A round top for an axis: above the estimates, and the limits unless they dwarf those."""
    peak = largest(*estimates)
    highest = max(peak, min(largest(0, *limits), 2.5 * peak))
    top = 1.04 * highest if highest else 1.0
    step = 10 ** np.floor(np.log10(top)) / 2
    return float(np.ceil(top / step) * step)


def capped(values: ArrayLike, top: float) -> Floats:
    """Values cut off well above the axis, since an infinite one cannot be drawn."""
    return np.minimum(np.asarray(values, dtype=float), 20 * top)


def joined(parts: Sequence[Any]) -> Floats:
    """Several lines or outlines as one row, with NaN between them."""
    if not parts:
        return np.array([np.nan])
    return np.concatenate([np.append(part, np.nan) for part in parts])


def ribbon(x: ArrayLike, lower: ArrayLike, upper: ArrayLike, top: float) -> dict[str, list[Floats]]:
    """A band as one row of "patches", broken where it is unknown."""
    x, lower = np.asarray(x, dtype=float), np.asarray(lower, dtype=float)
    upper = capped(np.nan_to_num(upper, nan=np.inf), top)
    known = np.flatnonzero(~np.isnan(lower))
    after_gaps = np.flatnonzero(np.diff(known) > 1) + 1
    runs = [run for run in np.split(known, after_gaps) if len(run)]
    # An outline goes out along the lower limit, and back along the upper.
    return {
        "xs": [joined([np.append(x[run], x[run][::-1]) for run in runs])],
        "ys": [joined([np.append(lower[run], upper[run][::-1]) for run in runs])],
    }


def stairs(left: ArrayLike, right: ArrayLike, **heights: ArrayLike) -> dict[str, Floats]:
    """Steps as the points of a line: "x" has both edges of each, and each height comes twice."""
    doubled = {name: np.repeat(np.asarray(values), 2) for name, values in heights.items()}
    return {"x": np.column_stack([left, right]).ravel(), **doubled}


def knots_layer(knots: Floats, bottom: float, top: float) -> Layer:
    data = {"x": knots, "y": np.full(len(knots), bottom + 0.018 * top)}
    return Layer("knots", "scatter", data, GREY, marker="triangle", size=7)
