"""The effect of age."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from .._data.cases.cases import Cases
from .._data.cases.precision import age_precision
from .._schema.settings import setting
from .._support.ages import age_in, parse_age, refuse_years_as_days
from .._support.arrays import Ints, distinct
from .._support.errors import refusal
from .._support.formatting import listing, plain
from .._support.units import DAYS_IN, singular
from .baseline import Baseline, Groups, reference_setting
from .bases import Atoms
from .clock import Clock
from .component import Component, Stretches

MOST_ATOMS = 4000  # the information matrix is dense, so the work grows with the cube of this
_ADULT = 10  # years, beyond which nobody thinks of an age in days
_FINEST_YEARS = 0.45  # narrower groups would be blurred by rounding to tenths of a year


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Age(Baseline):
    """The effect of age. Give one of `smooth`, `cuts` and `semiparametric`.

    Args:
        smooth: A spline over the observed ages.
        cuts: The first day of each age group after the first, or its age, such as "65 years".
        knots: The spline's number of knots, both ends counted.
        lambda_: The weight of the spline's roughness penalty; by default chosen from the data.
        by: One effect for each event "type", or for each level of a fixed covariate.
        reference: Any age in the group that the others are compared with; by default the first.
        semiparametric: A free rate at each age at which an event occurred.

    Example:
        >>> sccs.Age(cuts=[427, 488])
        Age(cuts=(427, 488))

    References:
        Farrington and Whitaker (2006), Applied Statistics 55, 553-594, for `semiparametric`.
    """

    name = "age"
    section: ClassVar[str] = "age"
    subject: ClassVar[str] = "age"
    order: ClassVar[int] = 0

    cuts: Sequence[float | str] | None = setting(
        "ages", "Groups", "The first {unit} of each age group after the first.", is_form=True
    )
    reference: float | str | None = reference_setting("age")
    semiparametric: bool = setting(
        "flag", "Semiparametric", "A free rate at each age with an event.", False, is_form=True
    )

    @classmethod
    def stretches(cls, cases: Cases, level: Ints) -> Stretches:
        if not cases.has_ages:
            raise refusal(
                "no ages",
                "The times are dates, so the age term needs each case's date of birth.",
                "Name its column with {key}, or adjust for calendar time instead of age.",
                key="data.birth_date",
            )
        whole = cases.events.extent
        return Stretches(whole.owner, whole.lo, whole.hi, level, np.zeros(len(whole)))

    @property
    def clock(self) -> Clock:
        return Clock("Age ({unit})", "at ages")

    @property
    def has_average(self) -> bool:
        return self.smooth

    @property
    def beyond_identity(self) -> str | None:
        return "a semiparametric age effect" if self.semiparametric else None

    def smoothed(self) -> Self:
        return (
            self.with_settings(semiparametric=False, smooth=True) if self.semiparametric else self
        )

    def _reading(self, time: Any, cases: Cases) -> float:
        return age_in(cases.unit, time)

    def _groups(self, cases: Cases, first: float, last: float) -> Groups:
        if not self.semiparametric:
            refuse_years_as_days("age.cuts", self.cuts or (), cases.unit, last)
            cuts = np.array([self._reading(cut, cases) for cut in self.cuts or ()], dtype=float)
            observed = np.unique(cuts[(cuts > first) & (cuts <= last)])
            _check_width(cases, np.diff(observed).min(initial=np.inf), "age.cuts")
            return self._cut(cuts, first, last, cases.day, plain)
        _check_width(cases, 1, "age.semiparametric")
        times = distinct(cases.events.time)
        size = len(times) * len(cases.levels(self.splits)[1])
        if size > MOST_ATOMS:
            raise refusal(
                "too many event ages",
                "A semiparametric age effect would need {size:,} parameters here, and the limit is "
                "{most:,}.",
                "With this many event ages, use a smooth age effect.",
                key="age.semiparametric",
                size=size,
                most=MOST_ATOMS,
            )
        return Atoms(times), ()

    def _grouping(self, laid: Component, unit: str) -> str:
        if self.semiparametric:
            return "semiparametrically, with a free rate at each age at which an event occurred"
        starts = [float(step[0]) for step in laid.steps[1:]]
        return f"in {len(laid.steps)} groups, divided at {self._ages(starts, unit)}"

    def _ages(self, starts: list[float], unit: str) -> str:
        """In the user's own words; else in years for adults, and the data's unit for children."""
        worded = {age_in(unit, cut): cut for cut in self.cuts or () if isinstance(cut, str)}
        if all(start in worded for start in starts):
            ages = [parse_age(worded[start]) for start in starts]
            if len({age_unit for _, age_unit in ages}) > 1:
                return listing([worded[start] for start in starts], len(starts))
            return _in_unit([number for number, _ in ages], ages[0][1] or unit)
        years = np.array(starts) * DAYS_IN[unit] / DAYS_IN["years"]
        if unit == "years" or years[-1] < _ADULT or (np.diff(years) < _FINEST_YEARS).any():
            return _in_unit(starts, unit)
        is_exact = np.abs(years - years.round(1)).max() * DAYS_IN["years"] <= 1
        return ("" if is_exact else "about ") + _in_unit(years.round(1).tolist(), "years")


def _check_width(cases: Cases, narrowest: float, key: str) -> None:
    """An imputed birth is out by up to half its precision, which must not span a whole group."""
    precision = age_precision(cases)
    if narrowest < precision // 2:
        raise refusal(
            "groups finer than births",
            "Many births are known only to the {period}, so ages may be out by {limit} days, and "
            "{key} makes groups narrower than that.",
            "Use wider groups or a smooth age effect, or adjust for calendar time.",
            key=key,
            period="year" if precision > DAYS_IN["months"] else "month",
            limit=precision // 2,
        )


def _in_unit(ages: list[float], unit: str) -> str:
    noun = singular(unit) if ages == [1] else unit
    return f"{listing([plain(age) for age in ages], len(ages))} {noun}"
