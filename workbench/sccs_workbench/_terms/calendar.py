"""The effect of calendar time. Its clock counts days since 1970."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._data.cases.cases import Cases
from .._schema.settings import setting
from .._support import dates
from .._support.arrays import Floats, Ints
from .._support.errors import refusal
from .._support.formatting import listing, plain
from .._support.levels import Level, level_phrase
from .._support.units import singular
from .baseline import Baseline, Groups, reference_setting
from .clock import Clock
from .component import Component, Stretches
from .windows import Range
from .wording import date_in_words

_PERIODS = {"week": "W-MON", "month": "MS", "quarter": "QS", "year": "YS"}
_MOST_PERIODS = 1000


class _Dates(Clock):
    is_dates = True

    def column(self, times: Floats | Ints) -> Any:
        return dates.as_dates(times)

    def extents(self, step: Range) -> list[tuple[float, float]]:
        return [(dates.day_number(step[0]), dates.day_number(step[1]))]

    def where(self, runs: Sequence[Range], unit: str = "days") -> str:
        return "on some dates"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Calendar(Baseline):
    """The effect of calendar time. Give `smooth` or `cuts`.

    Args:
        smooth: A spline over the observed dates.
        cuts: "week" (from Monday), "month", "quarter" or "year"; or the first date of each period
            after the first. Where the times are study days and not dates, give those numbers.
        knots: The spline's number of knots, both ends counted.
        lambda_: The weight of the spline's roughness penalty; by default chosen from the data.
        by: One effect for each event "type", or for each level of a fixed covariate.
        reference: Any date in the group that the others are compared with; by default the first.
    """

    name = "calendar"
    section: ClassVar[str] = "calendar"
    section_title: ClassVar[str] = "Calendar time"
    subject: ClassVar[str] = "calendar time"
    order: ClassVar[int] = 1

    cuts: Sequence[str | datetime.date | float] | str | None = setting(
        "dates", "Groups", "The first date of each period after the first.", is_form=True
    )
    reference: str | datetime.date | float | None = reference_setting("date")

    def _check_together(self) -> None:
        super()._check_together()
        if self.reference is not None and isinstance(self.reference, str) == self._is_on_numbers:
            template = "Write {key} like its {key:calendar.cuts}."
            raise refusal("reference unlike cuts", template, key=self._key("reference"))

    @classmethod
    def stretches(cls, cases: Cases, level: Ints) -> Stretches:
        whole = cases.events.extent
        return Stretches(whole.owner, whole.lo, whole.hi, level, -cls._day_zero(cases))

    @property
    def clock(self) -> Clock:
        return (
            Clock("Study time ({unit})", "on {unit}")
            if self._is_on_numbers
            else _Dates("Date", "on")
        )

    @property
    def beyond_identity(self) -> str:
        return "season or calendar time"

    @property
    def _is_periodic(self) -> bool:
        return isinstance(self.cuts, str)

    @property
    def _is_on_numbers(self) -> bool:
        return self.cuts is not None and not isinstance(self.cuts[0], str)

    def heading(self, level: Level) -> str:
        levels = "" if level is None else f" ({level_phrase(self.splits, level)})"
        return f"Effect of {self.subject}{levels}"

    def _reading(self, time: Any, cases: Cases) -> float:
        return float(dates.day_number(time) if isinstance(time, str) else time)

    def _histories(self, cases: Cases, level: Ints) -> Stretches:
        if not self._is_on_numbers:
            return self.stretches(cases, level)
        if cases.dates is not None:
            raise refusal(
                "cuts are no dates",
                "These cases have dates.",
                'Write {key} as dates, such as {example:value}, or as "month".',
                key=self._key("cuts"),
                example=["2021-01-01"],
            )
        whole = cases.events.extent
        return Stretches(whole.owner, whole.lo, whole.hi, level, np.zeros(len(whole)))

    def _groups(self, cases: Cases, first: float, last: float) -> Groups:
        given: Any = self.cuts
        if self._is_periodic:
            given = pd.date_range(
                *dates.as_dates(np.floor([first, last])), freq=_PERIODS[given], unit="s"
            )
            if len(given) > _MOST_PERIODS:
                raise refusal(
                    "too many periods",
                    "Observation spans {count:,} {period}s, and the limit is {most:,} groups.",
                    "Use longer periods, or a curve.",
                    key=self._key("cuts"),
                    count=len(given),
                    period=self.cuts,
                    most=_MOST_PERIODS,
                )
            given = list(given.strftime("%Y-%m-%d"))
        cuts = np.array([self._reading(cut, cases) for cut in given])
        spell = plain if self._is_on_numbers else dates.iso_date
        return self._cut(cuts, first, last, cases.day, spell)

    def _grouping(self, laid: Component, unit: str) -> str:
        if self._is_periodic:
            return f"with a separate rate in each {self.cuts}"
        starts = [step[0] for step in laid.steps[1:]]
        lead = f"in {len(laid.steps)} periods, divided at"
        if self._is_on_numbers:
            noun = singular(unit) if len(starts) == 1 else unit
            return f"{lead} {noun} {listing(starts, len(starts))} of the study"
        return f"{lead} {listing([date_in_words(str(start)) for start in starts], len(starts))}"
