"""The classroom's truth, samples from it, and the assumptions that they can break.

What the sentences claim is simulated in tests/widgets/test_classroom_truths.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

import sccs_workbench as sccs
from sccs_workbench import simulations
from sccs_workbench.frontend.messages import refusal

NAME = "vaccine"
LAST_DAY = 48
_VACCINE, _AGE = sccs.Exposure(NAME, smooth=(0, LAST_DAY)), sccs.Age(smooth=True)
_MODEL = sccs.Model(_VACCINE, _AGE, smoothing="cv")
_WITHOUT_AGE = _MODEL.with_settings(terms=[_VACCINE])

Curve = Callable[[Any], Any]

_DOT_DAYS = np.linspace(0, LAST_DAY, 13)
_LOWEST, _HIGHEST = 0.05, 50

Dots = tuple[tuple[float, float], ...]  # days, each with its relative incidence

# Each level holds from its first day up to the next level's, so a stretched one has whole days too.
_SHARP: dict[str, Curve] = {
    "window with sharp edges": lambda day: np.where((day >= 7) & (day < 22), 4.0, 1.0),
    "day 0 alone": lambda day: np.where(day < 1, 8.0, 1.0),
    "first week alone": lambda day: np.where(day < 7, 4.0, 1.0),
    "two steps down": lambda day: np.select([day < 14, day < 28], [5.0, 2.5], 1.0),
    "sudden onset, slow decay": lambda day: 1 + np.where(day < 10, 0, 4 * np.exp((10 - day) / 8)),
}
SHAPES: dict[str, Curve] = {**simulations.SHAPES, **_SHARP}


@dataclass(frozen=True, kw_only=True)
class Break:
    """`harm` says what tends to happen. What did happen is for the samples' numbers to say."""

    title: str
    story: str = ""
    harm: str = ""
    remedy: str = ""
    draw: Callable[[Curve, int, Any], sccs.Cases] = simulations.shape_cases
    stretch: int = 1  # `draw` makes the curve last this many times as long
    model: sccs.Model = _MODEL
    remedied_model: sccs.Model = _MODEL
    remedied_cases: Callable[[sccs.Cases, Any], sccs.Cases] = lambda cases, seed: cases


def _simulated(name: str, **rest: Any) -> Break:
    draw = partial(simulations.broken_cases, name)
    return Break(story=simulations.BREAKS[name], draw=draw, **rest)


def _without_later_doses(curve: Curve, size: int, seed: Any) -> sccs.Cases:
    cases = simulations.shape_cases(curve, size, seed)
    table = cases.table
    given = table[NAME].mask(table[NAME] > table.event)
    return sccs.read_cases(table.assign(**{NAME: given}), **cases.options, warn=False)


def _soon_fatal(curve: Curve, size: int, seed: Any) -> sccs.Cases:
    """With no age effect. In `broken_cases` the age curve takes up nearly all of this bias."""
    vaccine = sccs.TrueExposure(
        NAME, curve, days=(0, LAST_DAY), ages=lambda rng, size: rng.integers(1, 181, size)
    )

    def survival(rng: np.random.Generator, size: int) -> Any:
        return np.where(rng.random(size) < 0.5, rng.geometric(0.1, size) - 1, np.inf)

    return sccs.simulate(size, vaccine, survival=survival, seed=seed)


def _first_events(cases: sccs.Cases, _: Any) -> sccs.Cases:
    return sccs.select_events(cases, first_event_only=True)


def _with_unvaccinated(cases: sccs.Cases, seed: Any) -> sccs.Cases:
    more = simulations.shape_cases("null", cases.n_cases, [*seed, 1]).table
    more = more.assign(case=more.case + cases.n_cases, **{NAME: more[NAME].mask(more.case > 0)})
    table = pd.concat([cases.table, more], ignore_index=True)
    return sccs.read_cases(table, **cases.options, warn=False)


BREAKS: dict[str | None, Break] = {
    None: Break(title="None"),
    "exposure": _simulated(
        "exposure",
        title="An event cancels a dose due soon",
        harm="No events fall just before a dose, which lowers the baseline and so tends to push "
        "the curve up.",
        remedy="A pre-exposure window takes days -60 to -1 out of the baseline.",
        remedied_model=_MODEL.with_term(NAME, windows=[(-60, -1)]),
    ),
    "contraindication": Break(
        title="An event cancels any later dose",
        story="An event cancels the dose for good",
        harm="No events fall before a dose, which lowers the baseline and so tends to push the "
        "curve up.",
        remedy="The correction for event-dependent exposure allows for doses that events prevent.",
        draw=_without_later_doses,
        remedied_model=_MODEL.with_settings(
            correction="event-dependent-exposure", smoothing="reml"
        ),
    ),
    "observation": Break(
        title="Events are often fatal",
        story=simulations.BREAKS["observation"],
        harm="Deaths put events at the end of observation, while doses come early, which tends to "
        "pull the curve down. Here neither the truth nor the model has an age effect.",
        remedy="The correction for event-dependent observation allows for how soon deaths follow.",
        draw=_soon_fatal,
        model=_WITHOUT_AGE,
        remedied_model=_WITHOUT_AGE.with_settings(correction="event-dependent-observation"),
    ),
    "age": Break(
        title="Age is left out",
        story="The rate changes with age, and the model leaves age out",
        harm="Doses come mostly at ages when events are common, which tends to push the curve up.",
        remedy="A curve for age is added to the model.",
        model=_WITHOUT_AGE,
    ),
    "trend": _simulated(
        "trend",
        title="The season is left out",
        harm="Winter's events are put down to the vaccine, which tends to push the curve up.",
        remedy="A curve for the season is added to the model.",
        remedied_model=_MODEL.with_settings(terms=[_VACCINE, _AGE, sccs.Season(smooth=True)]),
    ),
    "recurrences": _simulated(
        "recurrences",
        title="Events come in clusters",
        harm="Recurrences count as fresh evidence, which tends to make the bands too narrow. They "
        "also soften sharp edges.",
        remedy="Only each case's first event is kept.",
        remedied_cases=_first_events,
    ),
    "alignment": _simulated(
        "alignment",
        title="All are vaccinated at one age",
        harm="Only the smoothness of the age curve tells age from vaccine, which tends to widen "
        "the bands.",
        remedy="As many unvaccinated cases are added, which show the effect of age alone.",
        remedied_cases=_with_unvaccinated,
    ),
    "risk period": _simulated(
        "risk period",
        title="The risk period is too short",
        harm=f"Any risk that is still raised after day {LAST_DAY} counts as baseline, which tends "
        "to pull the curve down.",
        remedy=f"The risk period is lengthened to day {3 * LAST_DAY}.",
        stretch=3,
        remedied_model=_MODEL.with_term(NAME, smooth=(0, 3 * LAST_DAY)),
    ),
}


@dataclass(frozen=True)
class Lesson:
    shape: str | None = "peak"  # None for the curve through `drawn`
    drawn: Dots = ()  # on days 0 to `LAST_DAY`, before any stretching
    size: int = 1000
    broken: str | None = None
    remedied: bool = False
    sample: int = 0

    @property
    def fault(self) -> Break:
        return BREAKS[self.broken]

    @property
    def model(self) -> sccs.Model:
        return self.fault.remedied_model if self.remedied else self.fault.model

    @property
    def last_day(self) -> int:
        """Of the true effect, which may outlast the model's risk period."""
        return LAST_DAY * self.fault.stretch

    @property
    def dots(self) -> Dots:
        """Where they are on the plot."""
        days = np.transpose(self.drawn)[0] if self.shape is None else _DOT_DAYS
        stretched = days * self.fault.stretch
        return tuple(zip(stretched.tolist(), self._curve(days).tolist(), strict=True))

    def truth(self, days: Any) -> Any:
        """The relative incidence that the samples come from, on days 0 to `last_day`."""
        return self._curve(np.asarray(days, float) / self.fault.stretch)

    def outline(self) -> dict[str, Any]:
        """The truth as a line. A sharp one is level across each day, and upright between days."""
        days = np.arange(self.last_day + 1.0)
        if self.shape not in _SHARP:
            return {"x": days, "y": self.truth(days)}
        edges = np.column_stack([days - 0.5, days + 0.5]).ravel()
        return {"x": edges, "y": np.repeat(self.truth(days), 2)}

    def tidied(self, days: Any, values: Any) -> Dots:
        """Dots of the plot as `drawn`: in order, one to a day, and within bounds."""
        days = np.clip(np.asarray(days, float) / self.fault.stretch, 0, LAST_DAY)
        days, first = np.unique(days, return_index=True)
        values = np.clip(np.asarray(values, float)[first], _LOWEST, _HIGHEST)
        if len(days) < 2:
            raise refusal("too few dots", "A curve needs at least two dots.")
        return tuple(zip(days.tolist(), values.tolist(), strict=True))

    def cases(self, repeat: int | None = None) -> sccs.Cases:
        """The sample on show, or one of the repeats that are drawn behind it."""
        seed = [self.sample, 0] if repeat is None else [repeat, 1]
        cases = self.fault.draw(self._curve, self.size, seed)
        return self.fault.remedied_cases(cases, seed) if self.remedied else cases

    @cached_property
    def _curve(self) -> Curve:
        if self.shape is not None:
            return SHAPES[self.shape]
        days, values = np.transpose(self.drawn)
        curve = PchipInterpolator(days, values)
        return lambda day: curve(np.clip(day, days[0], days[-1]))
