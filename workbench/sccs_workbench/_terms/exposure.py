"""The effect of a vaccine or drug."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, replace
from typing import Any, ClassVar, Self, cast

import numpy as np

from .._data.cases.cases import Cases
from .._data.files.limits import MOST_DAYS
from .._schema.sections import EXPOSURE_COLUMNS
from .._schema.settings import Setting, setting
from .._support.arrays import Floats, Ints, run_starts
from .._support.errors import refusal, require_whole
from .._support.intervals import Intervals, merged
from .._support.levels import Level
from .._support.splines import SplineBasis
from .._support.units import singular
from .bases import Basis, Lags, Spline
from .clock import Clock
from .component import Component, Stretches, estimated
from .exposure_method import ExposureMethod
from .placing import (
    Levelled,
    check_apart,
    check_windows,
    joined,
    levelled_episodes,
    place_overlapping,
    place_windows,
    varies_by_episode,
)
from .term import Term, adjust_setting, by_setting, knots_setting, label_setting, lambda_setting
from .windows import Range, Timing, Window

_FEWEST_KNOTS, _MOST_KNOTS = 20, 40  # by default
_DAYS_A_KNOT = 2.5  # enough for a peak of three days


@dataclass(frozen=True, repr=False, eq=False)
class Exposure(Term):
    """The effect of a vaccine or drug, by days since exposure. Elsewhere its effect is 1.

    Args:
        name: One of the exposures of the cases; or "*" for each that has no term of its own.
        smooth: The first and last day of a spline. The last may be "end" or `inf`. From "end+1" to
            "end+90", say, it is a curve of the days since the end of treatment.
        windows: Ranges that each get one relative incidence. An end of a range is a number of days
            since the start of exposure, `inf`, or "end", "end+7" and so on for treatment episodes.
        lagged: The first and last of some days that each get a coefficient, as in ConvSCCS.
        interval: The number of `lagged` days that share a coefficient; by default 1.
        knots: The spline's number of knots, both ends counted.
        lambda_: The weight of the spline's roughness penalty; by default chosen from the data.
        by: One effect for each "dose", for the first "episode" and later ones, or for each event
            "type" or level of an attribute or a fixed covariate. A list of these gives one for each
            combination, with levels such as "febrile, 2".
        overlap: Where the windows of two episodes overlap, the "later" wins, or they "multiply".
            With "takeover", the later wins even with its pre-exposure window.
        control: Ranges of control days, for the self-controlled risk interval design. Only they
            and this exposure's other ranges are then observed.
        control_doses: Control days lie around "each" dose; or, with "outer", before the first dose
            and after the last.
        primary: The days that the study set out to test, which the finding reports first: any
            range. Its estimate is that of one step on those days.
        adjust: Keep it in the model and the tables, but out of the finding.
        label: What sentences and figures call it. Tables and arguments keep its name.

    Example:
        >>> sccs.Exposure("mmr", smooth=[0, 42], windows=[[-14, -1]])
        Exposure('mmr', smooth=(0, 42), windows=((-14, -1),))

    References:
        Ghebremichael-Weldeselassie, Whitaker and Farrington (2017), Statistics in Medicine 36,
        3022-3038, for `smooth`. Morel and others (2020), Biostatistics 21, 758-774, for `lagged`.
    """

    __internal__ = ("at_risk", "multiplies")

    section: ClassVar[str] = "exposure"
    is_repeated: ClassVar[bool] = True
    data_settings: ClassVar[tuple[Setting, ...]] = tuple(EXPOSURE_COLUMNS)

    name: str = setting("text", "Exposure", 'The vaccine or drug, such as "mmr".', MISSING)
    _: KW_ONLY
    smooth: Range | None = setting(
        "range",
        "Curve",
        "A smooth curve over these {units} since exposure.",
        is_form=True,
    )
    windows: Sequence[Range] = setting(
        "ranges", "Windows", "One relative incidence for each range of {units}.", (), is_form=True
    )
    lagged: Range | None = setting(
        "range", "Daily lags", "A coefficient for each of these {units} (ConvSCCS).", is_form=True
    )
    interval: int | None = setting(
        "whole",
        "{Units} to a coefficient",
        "The number of lagged {units} that share a coefficient.",
        least=1,
        most=100_000,
        usual=(1, 30),
        needs="lagged",
    )
    knots: int | None = knots_setting()
    lambda_: float | None = lambda_setting()
    by: str | Sequence[str] | None = by_setting("dose, brand, event type or level of a covariate")
    overlap: str = setting(
        "choice",
        "Where episodes overlap",
        "A later dose may restart the clock, or add its own risk to the earlier one's.",
        "later",
        choices=(
            ("later", "The later wins"),
            ("takeover", "The later wins, even with its pre-exposure window"),
            ("multiply", "Their effects multiply"),
        ),
    )
    control: Sequence[Range] = setting(
        "ranges", "Control {units}", "Observe only these {units} and the risk windows.", ()
    )
    control_doses: str = setting(
        "choice",
        "Control {units} count from",
        "With several doses, the {units} between them need not serve as controls.",
        "each",
        choices=(("each", "Each dose"), ("outer", "The first dose and the last")),
        needs="control",
    )
    primary: Range | None = setting(
        "range",
        "Primary window",
        "The {units} that the study set out to test.",
    )
    adjust: bool = adjust_setting()
    label: str | None = label_setting()

    def _check_together(self) -> None:
        kind = Term.kinds().get(self.name)
        if kind is not None and not kind.is_repeated:
            template, remedy = "An exposure cannot be named {name!r}.", "Give it another name."
            raise refusal("reserved name", template, remedy, key="exposure.name", name=self.name)
        timing = self.timing
        if not (timing.ranges or timing.lags):
            raise refusal(
                "no days at risk",
                "Exposure {name!r} has no {units} at risk.",
                "Give it {key:exposure.smooth}, such as {curve:value}, or {key:exposure.windows}, "
                "such as {windows:value}.",
                key=self._key("windows"),
                name=self.name,
                curve=[0, 42],
                windows=[[0, 14], [15, 28]],
            )
        if timing.curve and not np.isfinite(timing.curve.first.days):
            template = "{key} must start a number of {units} from the start or the end of exposure."
            raise refusal("curve without a start", template, key=self._key("smooth"))
        super()._check_together()
        if timing.lags:
            self._check_lags(timing.lags)
        if self.primary is not None:
            self._check_primary()

    def with_settings(self, **changes: Any) -> Self:
        """Make a copy with other settings.

        Args:
            **changes: The new values, by the name of the argument. A copy that only adjusts has no
                `primary`.

        Returns:
            The copy, checked like any other.
        """
        if changes.get("adjust"):
            changes.setdefault("primary", None)
        return super().with_settings(**changes)

    def as_steps(self, stated: Sequence[Window], day: float) -> Self:
        """The cases have been narrowed to any control days already."""
        return self.with_settings(
            windows=self.timing.cut_at(stated, day),
            overlap="multiply" if self.lagged else self.overlap,
            control=(),
            control_doses="each",
            **dict.fromkeys(("smooth", "lagged", "interval", "knots", "lambda_")),
        )

    @property
    def timing(self) -> Timing:
        windows = cast(tuple[Window, ...], self.windows)
        return Timing(windows, cast(Window | None, self.smooth), cast(Window | None, self.lagged))

    @property
    def clock(self) -> Clock:
        return Clock(
            "Time since the end of treatment ({unit})"
            if self._is_after_end
            else "Time since exposure ({unit})",
            "on {unit}",
            every_day=True,
        )

    @property
    def exposures(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def has_curve(self) -> bool:
        return self.smooth is not None

    @property
    def beyond_identity(self) -> str | None:
        return "lagged exposures" if self.lagged else None

    @property
    def multiplies(self) -> bool:
        return self.overlap == "multiply"

    @property
    def taking_over(self) -> tuple[Window, ...]:
        return self.timing.before if self.overlap == "takeover" else ()

    @property
    def _is_after_end(self) -> bool:
        return self.timing.curve_is_from_end

    def suited_to(self, cases: Cases) -> Self:
        """The dose comes last among levels of the cases, such as types."""
        others = [name for name in self.splits if name != "dose"]
        if "dose" not in self.splits[:-1]:
            return self
        if any(varies_by_episode(cases, self.name, name) for name in others):
            return self
        return self.with_settings(by=[*others, "dose"])

    def narrowed(self, cases: Cases) -> Cases:
        if not self.control:
            return cases
        episodes, timing = cases.episodes(self.name), self.timing
        risk = (*timing.ranges, timing.lags) if timing.lags else timing.ranges
        control = cast(tuple[Window, ...], self.control)
        check_windows(self.name, (*risk, *control), episodes, cases.day)
        placed = [window.place(episodes.start, episodes.end, cases.day) for window in risk]
        # Numbered control days do not stop at the episode's end, as numbered risk days do.
        never = np.full(len(episodes), np.nan)
        for window in control:
            end = episodes.end if window.needs_end else never
            placed.append(window.place(episodes.start, end, cases.day))
        check_apart(self.name, (*risk, *control), placed)
        if self.control_doses == "outer":
            is_first = run_starts(episodes.owner)
            is_last = np.roll(is_first, -1)
            placed[len(risk) :] = [
                (lo, np.where(is_first if window.precedes_exposure else is_last, hi, lo))
                for window, (lo, hi) in zip(control, placed[len(risk) :], strict=True)
            ]
        whole = cases.events.extent.take(episodes.owner)
        observed = (
            Intervals(episodes.owner, np.maximum(lo, whole.lo), np.minimum(hi, whole.hi))
            for lo, hi in placed
        )
        reason = f"Outside the risk and control intervals of {self.name}"
        return cases.within(merged(joined(*observed)), reason, code="outside controls")

    def at_risk(self, cases: Cases) -> Stretches:
        """All its days but those before exposure, with the number of the episode as the state."""
        timing, episodes = self.timing, levelled_episodes(cases, self.name)[0]
        ranges = [w for w in (*timing.ranges, timing.lags) if w and not w.precedes_exposure]
        if not ranges:
            raise refusal(
                "no risk window",
                "{name!r} has no risk window after exposure.",
                "Give it one.",
                key=self._key("windows"),
                name=self.name,
            )
        windows = [*ranges, *self.taking_over]
        stretches, window, episode = place_windows(
            self.name, windows, episodes, cases.events.extent, cases.day, self.overlap
        )
        return replace(stretches, state=episode).take(window < len(ranges))

    def components(self, cases: Cases, identity: bool) -> list[Component]:
        """The windows, then the curve or the lags, as far as the term has them."""
        episodes, levels = levelled_episodes(cases, self.name, self.splits)
        stretches = self._stretches(episodes, cases.events.extent, cases.day)
        self._check_primary_in(cases)
        components = []
        if self.windows:
            components.append(
                Component(
                    stretches=stretches[0],
                    basis=Basis(),
                    held=estimated(levels, len(self.windows)),
                    levels=levels,
                    steps=tuple(self.windows),
                    overlaps=self.multiplies,
                )
            )
        if self.smooth:
            components.append(self._curve(stretches[-1], levels, cases.day, identity))
        if self.lagged:
            components.append(self._lags(cases, episodes, levels))
        return components

    def with_knots(self, laid: list[Component], cases: Cases, identity: bool) -> list[Component]:
        *windows, curve = laid
        return [*windows, self._curve(curve.stretches, curve.levels, cases.day, identity)]

    def copied(
        self, laid: list[Component], cases: Cases, event: Ints, known_until: Floats
    ) -> list[Stretches]:
        episodes = levelled_episodes(cases, self.name, self.splits)[0].for_owners(event)
        episodes = episodes.take(episodes.start <= known_until[episodes.owner])
        return self._stretches(episodes, cases.events.extent.for_owners(event), cases.day)

    def heading(self, level: Level) -> str:
        return f"Risk after {'the end of ' if self._is_after_end else ''}{self.title(level)}"

    def lead(self, title: str) -> str:
        return f"After the end of {title}" if self._is_after_end else super().lead(title)

    def method(self, laid: list[Component], unit: str = "days", cases: Cases | None = None) -> str:
        timing = self.timing
        has_ends = any(window.needs_end for window in timing.ranges)
        if cases is not None:
            has_ends = bool(np.isfinite(cases.episodes(self.name).end).any())
        return ExposureMethod(
            self,
            timing,
            spline=self._spline_form(laid[-1]) if timing.curve else "",
            control=cast(tuple[Window, ...], self.control),
            control_doses=self.control_doses,
            overlap=self.overlap,
            has_ends=has_ends,
            day=1.0 if cases is None else cases.day,
            unit=unit,
        ).text()

    def when(self, step: Range, unit: str = "days") -> str:
        return (
            f"from {singular(unit)} {step[0]} onwards"
            if step[1] == "inf"
            else super().when(step, unit)
        )

    def _stretches(self, episodes: Levelled, extent: Intervals, day: float) -> list[Stretches]:
        """Where the windows act, and then where the curve does."""
        if not self.timing.ranges:
            return []
        stretches, window, episode = place_windows(
            self.name, self.timing.ranges, episodes, extent, day, self.overlap
        )
        steps, parts = len(self.windows), []
        if self.windows:
            by_window = replace(stretches, state=stretches.state * steps + window)
            parts.append(by_window.take(window < steps))
        if self._is_after_end:
            stretches = replace(stretches, origin=episodes.end[episode])
        if self.smooth:
            parts.append(stretches.take(window == steps))
        return parts

    def _curve(
        self, stretches: Stretches, levels: tuple[Level, ...], day: float, identity: bool
    ) -> Component:
        window = self.timing.ranges[-1]
        first, last = window.first.days, window.last.days
        if window.first.from_end != window.last.from_end or not np.isfinite(last):
            last = float((stretches.hi - stretches.origin).max(initial=first + 1))
        if day and last - first > MOST_DAYS:
            raise refusal(
                "curve too long",
                "The curve of {name!r} passes the limit of {most:,} {units}.",
                "Shorten it.",
                key=self._key("smooth"),
                name=self.name,
                most=MOST_DAYS,
            )
        knots = int(np.clip((last - first) / _DAYS_A_KNOT, _FEWEST_KNOTS, _MOST_KNOTS))
        if day:  # more coefficients than days would leave the rest to the penalty alone
            knots = min(knots, max(2, int(last - first) - 1))
        basis = Spline(SplineBasis(first, last, self.knots or knots))
        return Component(
            stretches=stretches,
            basis=basis,
            held=estimated(levels, basis.size),
            levels=levels,
            from_end=self._is_after_end,
            overlaps=self.multiplies,
            identity=identity,
            roughness=basis.roughness_root(),
        )

    def _lags(self, cases: Cases, episodes: Levelled, levels: tuple[Level, ...]) -> Component:
        if cases.time != "days":
            raise refusal(
                "lags in continuous time",
                "A lagged exposure has a coefficient for each {unit}, but these times are "
                "continuous.",
                "Round them to whole {units}, or use {key:exposure.smooth}.",
                key=self._key("lagged"),
                unit=cases.unit,
            )
        window = cast(Window, self.lagged)
        basis = Lags.over(window[0], window[1], self.interval or 1)
        return Component(
            stretches=place_overlapping(window, episodes, cases.events.extent, cases.day),
            basis=basis,
            held=estimated(levels, basis.size),
            levels=levels,
            overlaps=True,
            fused=True,
        )

    def _check_primary(self) -> None:
        if self.adjust:
            raise refusal(
                "primary only adjusts",
                "{name!r} has {key:exposure.adjust}, which keeps it out of the finding, so it "
                "cannot have {key:exposure.primary}.",
                "Remove one.",
                key=self._key("primary"),
                name=self.name,
            )

    def _check_primary_in(self, cases: Cases) -> None:
        if self.primary is not None:
            days, episodes = cast(Window, self.primary), cases.episodes(self.name)
            check_windows(self.name, [days], episodes, cases.day, "exposure.primary")

    def _check_lags(self, window: Window) -> None:
        for day in window:
            require_whole(self._key("lagged"), day, -100_000, 100_000)
        shares_days = any(
            other.first.days <= window.last.days and other.last.days >= window.first.days
            for other in self.timing.windows
            if not other.needs_end
        )
        if self.smooth or shares_days:
            raise refusal(
                "lags share days",
                "{name!r} is lagged, so it cannot also have {key:exposure.smooth}, or a window on "
                "the same {units}.",
                "Remove one.",
                key=self._key("lagged"),
                name=self.name,
            )
