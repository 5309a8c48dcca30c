"""The effect of the time of year. Its clock counts days since 1 March."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._data.cases.cases import Cases
from .._schema.settings import setting
from .._schema.values import SEASONS
from .._support import dates
from .._support.arrays import Floats, Ints, expand
from .._support.formatting import listing
from .._support.splines import CyclicSplines
from .baseline import DEFAULT_KNOTS, Baseline, Groups, reference_setting
from .bases import Steps
from .clock import Clock
from .component import Component, Stretches
from .term import knots_setting
from .windows import Range
from .wording import date_in_words

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_FIRST_OF_MARCH = 365 - dates.NEW_YEAR + 1  # its number in a year of 365 days


def _day_of_year(month_day: object) -> int:
    """From 1 to 365. The leap day counts as 28 February."""
    since_new_year = dates.seasonal_day(month_day) - dates.NEW_YEAR
    return min(since_new_year, _FIRST_OF_MARCH - 2) % 365 + 1


class _DaysOfTheYear(Clock):
    ticks = tuple((_day_of_year(f"{n}-1"), month) for n, month in enumerate(_MONTHS, 1))

    def grid(self, first: float, last: float, in_days: bool) -> Floats:
        return np.arange(1.0, 366.0)

    def reading(self, times: Floats) -> Floats:
        return np.where(
            times >= _FIRST_OF_MARCH, times - _FIRST_OF_MARCH, times - 1 + dates.NEW_YEAR
        )

    def knot_times(self, knots: Floats) -> Floats:
        return np.sort((knots[:-1] - dates.NEW_YEAR) % dates.YEAR + 1)

    def extents(self, step: Range) -> list[tuple[float, float]]:
        first, last = map(_day_of_year, step)
        return [(first, last)] if first <= last else [(first, 365), (1, last)]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Season(Baseline):
    """The effect of the time of year. Give `smooth` or `cuts`.

    Args:
        smooth: A spline that joins up from one year to the next.
        cuts: The first day of each season, as "month-day"; or "month" or "quarter". The last
            runs over the new year.
        knots: The spline's number of knots, both ends counted.
        lambda_: The weight of the spline's roughness penalty; by default chosen from the data.
        by: One effect for each event "type", or for each level of a fixed covariate.
        reference: Any "month-day" in the season that the others are compared with.
    """

    name = "season"
    section: ClassVar[str] = "season"
    subject: ClassVar[str] = "season"
    order: ClassVar[int] = 2
    is_cyclic: ClassVar[bool] = True

    cuts: Sequence[str] | str | None = setting(
        "days of the year", "Groups", "The first day of each season, as month-day.", is_form=True
    )
    knots: int | None = knots_setting(least=5)
    reference: str | None = reference_setting("day of the year")

    @classmethod
    def stretches(cls, cases: Cases, level: Ints) -> Stretches:
        whole, day_zero, day = cases.events.extent, cls._day_zero(cases), cases.day
        first_year = dates.seasonal_year(whole.lo + day + day_zero)
        last_year = dates.seasonal_year(whole.hi + day_zero)
        owner, year = expand(first_year, last_year - first_year + 1)
        origin = dates.first_of_march(year) - day_zero[owner]
        following = dates.first_of_march(year + 1) - day_zero[owner]
        lo = np.maximum(origin - day, whole.lo[owner])
        hi = np.minimum(following - day, whole.hi[owner])
        return Stretches(owner, lo, hi, level[owner], origin).take(lo < hi)

    @property
    def clock(self) -> Clock:
        return _DaysOfTheYear("Time of year", "on days of the year")

    @property
    def beyond_identity(self) -> str:
        return "season or calendar time"

    def _splines(self, first: float, last: float) -> CyclicSplines:
        return CyclicSplines(dates.YEAR, self.knots or DEFAULT_KNOTS)

    def _grouping(self, laid: Component, unit: str) -> str:
        cuts = list(self.cuts or ())
        for period, first_days in SEASONS.items():
            if self.cuts == first_days:
                return f"with a separate rate in each {period} of the year"
        starts = listing([date_in_words(cut) for cut in cuts], len(cuts))
        return f"in {len(cuts)} periods of the year, starting on {starts}"

    def _reading(self, time: Any, cases: Cases) -> float:
        return dates.seasonal_day(time)

    def _groups(self, cases: Cases, first: float, last: float) -> Groups:
        starts = np.array([dates.seasonal_day(cut) for cut in self.cuts or ()], float)
        ends = np.roll(starts, -1) - cases.day
        steps = tuple(zip(map(dates.month_day, starts), map(dates.month_day, ends), strict=True))
        order = np.argsort(starts)
        return Steps(starts[order] - cases.day, np.append(order[-1], order)), steps
