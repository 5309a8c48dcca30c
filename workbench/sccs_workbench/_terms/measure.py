"""The effect of a quantity that is measured over time."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, MISSING, dataclass
from typing import ClassVar, cast

import numpy as np

from .._data.cases.cases import Cases
from .._schema.settings import setting
from .._support.arrays import expand, run_starts
from .._support.errors import refusal, require_whole
from .._support.intervals import Intervals
from .._support.splines import SplineBasis
from .bases import Spline
from .clock import Clock
from .component import Component, Stretches, estimated, single_effect
from .term import Term, adjust_setting, by_setting, knots_setting, label_setting, lambda_setting
from .windows import Range, Window

_MOST_KNOTS = 8  # by default
_LONGEST_LAG = 1000
_MOST_LAGGED_DAYS = 20_000_000  # days observed, times the lags of each


@dataclass(frozen=True, repr=False, eq=False)
class Measure(Term):
    """The effect of one unit more of a measured quantity, such as blood pressure or temperature.

    A value holds from its own time until the next is measured. Time is not observed before the
    first value, or with `lags` until all of them have a value.

    Args:
        name: One of the measures of the cases.
        lags: The first and last lag, in days since the measurement, of a smooth curve of its
            effect. By default, it acts at once and alone.
        knots: That spline's number of knots, both ends counted.
        lambda_: The weight of its roughness penalty; by default chosen from the data.
        by: One effect for each event "type", or for each level of a fixed covariate.
        adjust: Keep it in the model and the tables, but out of the finding.
        label: What sentences and figures call it. Tables and arguments keep its name.

    Example:
        >>> sccs.Measure("ozone", lags=[0, 14])
        Measure('ozone', lags=(0, 14))
    """

    section: ClassVar[str] = "measure"
    is_repeated: ClassVar[bool] = True
    order: ClassVar[int] = 5

    name: str = setting("text", "Measure", 'The quantity, such as "pressure".', MISSING)
    _: KW_ONLY
    lags: Range | None = setting(
        "range", "Spline", "A smooth curve over these {units} since the measurement.", is_form=True
    )
    knots: int | None = knots_setting("lags")
    lambda_: float | None = lambda_setting("lags")
    by: str | Sequence[str] | None = by_setting("event type or level of a fixed covariate")
    adjust: bool = adjust_setting()
    label: str | None = label_setting()

    def _check_together(self) -> None:
        if self.lags is not None:
            first = require_whole(self._key("lags"), self.lags[0], 0, _LONGEST_LAG)
            require_whole(self._key("lags"), self.lags[1], first + 1, _LONGEST_LAG)
        super()._check_together()

    @property
    def clock(self) -> Clock:
        return Clock("Time since the measurement ({unit})", "on {unit}", every_day=True)

    @property
    def measures(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def has_curve(self) -> bool:
        return self.lags is not None

    @property
    def has_average(self) -> bool:
        return self.has_curve

    def narrowed(self, cases: Cases) -> Cases:
        values, whole = cases.measure(self.name), cases.events.extent
        firsts = np.flatnonzero(run_starts(values.owner))
        owner = values.owner[firsts]
        known_from = values.time[firsts] - cases.day + (self._lags[1] if self.lags else 0)
        if len(owner) == cases.n_events and (known_from <= whole.lo).all():
            return cases
        known = Intervals(owner, known_from, whole.hi[owner])
        return cases.within(
            known.take(known.lo < known.hi), f"Before {self.name} is known", code="unmeasured"
        )

    def components(self, cases: Cases, identity: bool) -> list[Component]:
        level, levels = cases.levels(self.splits)
        held = self._held_values(cases, level)
        if self.lags is None:
            return [single_effect(held, levels)]
        first, last = self._lags
        basis = Spline(SplineBasis(first, last, self.knots or self._default_knots))
        curve = Component(
            stretches=self._lagged(held, cases),
            basis=basis,
            held=estimated(levels, basis.size),
            levels=levels,
            overlaps=True,
            roughness=basis.roughness_root(),
        )
        return [curve]

    def lead(self, title: str) -> str:
        return f"After one unit more of {title}"

    def when(self, step: Range, unit: str = "days") -> str:
        return "for each unit more"

    def method(self, laid: list[Component], unit: str = "days", cases: Cases | None = None) -> str:
        if self.lags is None:
            return self._method(
                f"The log rate was linear in the latest value of {self.shown_name}, and the "
                "relative incidence is for one unit more"
            )
        return self._method(
            f"The effect of one unit more of {self.shown_name} was distributed over lags of "
            f"{self._lags.text} {unit}, by {self._spline_form(laid[0])}"
        )

    @property
    def _lags(self) -> Window:
        return cast(Window, self.lags)

    @property
    def _default_knots(self) -> int:
        return int(np.clip(self._lags[1] - self._lags[0] - 1, 2, _MOST_KNOTS))

    def _held_values(self, cases: Cases, level: np.ndarray) -> Stretches:
        """Each value until the next. Taking the median from all changes no effect, since every
        observed time has a value, and keeps the rates near 1."""
        values, whole = cases.measure(self.name), cases.events.extent
        lo = values.time - cases.day
        is_last = np.roll(run_starts(values.owner), -1)
        hi = np.minimum(np.where(is_last, np.inf, np.roll(lo, -1)), whole.hi[values.owner])
        centred = values.value - np.median(values.value)
        return Stretches(values.owner, lo, hi, level[values.owner], lo, centred).take(lo < hi)

    def _lagged(self, held: Stretches, cases: Cases) -> Stretches:
        """A stretch from each day's value, over its lags."""
        if cases.time != "days":
            raise refusal(
                "lags in continuous time",
                "{key} need whole times, but these are continuous.",
                "Round them, or leave {key:measure.lags} out.",
                key=self._key("lags"),
            )
        (first, last), whole = self._lags, cases.events.extent
        lo = np.maximum(held.lo, whole.lo[held.owner] - last)
        days = np.maximum(held.hi - lo, 0).astype(int)
        if days.sum() * (last - first + 1) > _MOST_LAGGED_DAYS:
            raise refusal(
                "too many lagged days",
                "The {units} observed times the {key} pass the limit of {most:,}.",
                "Use fewer lags, or a longer unit of time.",
                key=self._key("lags"),
                most=_MOST_LAGGED_DAYS,
                unit=cases.unit,
            )
        source, day = expand(lo.astype(int) + 1, days)
        daily = held.take(source)
        start = np.maximum(day + first - 1.0, whole.lo[daily.owner])
        stop = np.minimum(day + float(last), whole.hi[daily.owner])
        lagged = Stretches(daily.owner, start, stop, daily.state, day.astype(float), daily.value)
        return lagged.take(start < stop)
