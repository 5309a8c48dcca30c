"""What one data set says about each effect: a profile log-likelihood, and the events behind it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._data.files.values import folded
from ..._estimation.core.frame import Frame
from ..._masking.cells import cases_among, on_days
from ..._results.counts.person_time import by_coefficient
from ..._results.estimands.estimand import Estimand, estimand
from ..._results.estimands.profile import Profile
from ..._results.estimands.ratio import ratio_of, ratio_profile
from ..._results.estimands.reach import step_stretches
from ..._results.estimands.stated import fit_with_step, stated_window
from ..._results.results import Results
from ..._results.tabled.contrasts import named_effect
from ..._support.arrays import Bools
from ..._support.errors import InputError
from ..._support.estimates import CONFIDENCE
from ..._support.formatting import days_phrase
from ..._support.levels import Level, Value, level_phrase, parts_of
from ..._terms.component import Stretches
from ..._terms.term import Term
from ..._terms.windows import Range, Window
from .likelihoods import LogLikelihood, points_around

_PROFILED = (None, "zero", "infinite")  # the faults of steps that have a likelihood


@dataclass(frozen=True, eq=False)
class Subject:
    """What an estimate is of, in terms that all the sites of a protocol share."""

    term: str  # for a contrast, its number
    label: str
    parts: Mapping[str, Value] = field(default_factory=dict)
    window: tuple[Any, ...] | None = None
    is_primary: bool = False
    is_quoted: bool = False  # whether it is the primary window or, without one, a risk period
    is_contrast: bool = False
    control: str = ""  # the negative control that stands in for the outcome or the exposure

    @property
    def level(self) -> Level:
        values = tuple(self.parts.values())
        return values if len(values) > 1 else next(iter(values), None)

    @property
    def key(self) -> tuple[object, ...]:
        """Sites may spell a level in different letter cases."""
        parts = frozenset((name, folded(value)) for name, value in self.parts.items())
        return self.term, parts, self.window, self.is_contrast, self.control

    @property
    def title(self) -> str:
        phrase = level_phrase(list(self.parts), self.level)
        return f"{self.label} ({phrase})" if phrase else self.label

    def phrase(self, unit: str) -> str:
        return f"{self.title}, {days_phrase([self.window], unit)}" if self.window else self.title

    def cells(self) -> dict[str, Any]:
        return {"term": self.term, "level": self.level, "window": self.window}

    def labels(self, unit: str) -> dict[str, str]:
        labels = {"term": self.label, "level": level_phrase(list(self.parts), self.level)}
        labels["window"] = days_phrase([self.window], unit) if self.window else ""
        return {name: words for name, words in labels.items() if words}

    def calibrates(self, other: "Subject") -> bool:
        """A control has no event types, and may lack a drug's attributes. It serves them all."""
        (term, parts, window, *_), (other_term, other_parts, other_window, *_) = self.key, other.key
        return (term, window) == (other_term, other_window) and parts <= other_parts  # type: ignore[operator]

    def meets(self, other: "Subject", day: float) -> bool:
        """Whether they share days of one exposure, in one level."""
        if self.key[:2] != other.key[:2] or self.control != other.control:
            return False
        return bool(self.window and other.window) and Window(self.window or ()).meets(
            Window(other.window or ()), day
        )


@dataclass(frozen=True, eq=False)
class Evidence:
    """For a contrast, the events and cases "outside" are those of the effect that divides."""

    subject: Subject
    likelihood: LogLikelihood | None  # None where the data say nothing
    events: int | None = None  # None for a published estimate
    cases: int = 0  # with those events
    cases_outside: int = 0  # who spend time in the window, and have an event outside it
    # At the site alone: by event of the fit, the same two.
    inside: Bools | None = None
    outside: Bools | None = None

    @property
    def fewest_cases(self) -> int:
        return min(filter(None, (self.cases, self.cases_outside)), default=0)


def quoted_windows(term: Term) -> list[Window]:
    """The days that a study sets out to test. The data have no say in them."""
    timing = term.timing
    if timing is None or not term.is_reported:
        return []
    if term.primary:
        return [Window(term.primary)]
    whole = timing.curve or timing.lags
    at_risk = [window for window in timing.windows if window not in timing.before]
    return [*at_risk, *([whole] if whole else [])] or list(timing.windows)


def quoted_evidence(results: Results, term: Term) -> Iterator[Evidence]:
    for window in quoted_windows(term):
        for level in results.frame.find_any(term.name).component.levels:
            yield evidence_on(results, term, level, window)


def all_evidence(results: Results, days: Mapping[str, Sequence[Range]]) -> Iterator[Evidence]:
    """Of each exposure's windows, its quoted days and any further `days`; and of each
    interaction, trend and measure that has a single effect."""
    frame = results.frame
    for term in sorted(results.model.terms, key=lambda term: term.timing is None):
        last = frame.find_any(term.name)
        windows: list[Window | None] = []
        if term.timing:
            further = [stated_window(frame, term.name, one) for one in days.get(term.name, ())]
            windows += dict.fromkeys([*term.timing.windows, *quoted_windows(term), *further])
        elif not term.is_baseline and last.component.steps == ((),):
            windows.append(None)
        levels = last.component.levels
        # Level by level, as in a fit's record; but each window's refit is made once.
        by_window = [[evidence_on(results, term, level, w) for level in levels] for w in windows]
        for of_level in zip(*by_window, strict=True):
            yield from of_level


def evidence_on(results: Results, term: Term, level: Level, window: Window | None) -> Evidence:
    estimate = results.estimate
    step = (effect := estimand(estimate, term.name, level, window, interval="wald")).step
    assert step is not None
    if window is not None:
        estimate = fit_with_step(estimate, term.name, window)
    subject = Subject(
        term.name,
        term.shown_name,
        parts_of(results.frame.term(term.name).splits, level),
        effect.window,
        is_primary=bool(window) and window == term.primary,
        is_quoted=window in quoted_windows(term),
    )
    likelihood = None
    if step.fault in _PROFILED and estimate.converged:
        is_per_unit = step.block.stretches.value is not None and step.se > 0
        profile = Profile(estimate.maximum, (step.column,), step.log_ri, step.se)
        likelihood = _sampled(profile, 3 * step.se if is_per_unit else 1.0)
    inside, stretches = _events_of(results.frame, effect)
    outside = np.isin(np.arange(len(inside)), stretches.owner) & ~inside
    return _counted(results.frame, subject, likelihood, inside, outside)


def contrast_evidence(results: Results, contrasts: Sequence[Mapping[str, Any]]) -> list[Evidence]:
    """A site or a variant that lacks one of the two effects says nothing of their ratio."""
    evidence = []
    for number, contrast in enumerate(contrasts, 1):
        with suppress(InputError):
            evidence.append(_of_contrast(results, number, contrast))
    return evidence


def _of_contrast(results: Results, number: int, contrast: Mapping[str, Any]) -> Evidence:
    estimate, frame, sides = results.estimate, results.frame, ("effect", "versus")
    one, other = (named_effect(estimate, key, contrast[key], CONFIDENCE) for key in sides)
    name = contrast.get("name") or " against ".join(
        _as_written(results, contrast[key]) for key in sides
    )
    likelihood = None
    if profiled := ratio_profile(estimate, one, other):
        likelihood = _sampled(profiled.profile)
        likelihood = likelihood and likelihood.moved(profiled.sign, profiled.shift)
    elif (ratio := ratio_of(estimate, one, other, CONFIDENCE)).se > 0:  # as of days that overlap
        likelihood = LogLikelihood.normal(float(np.log(ratio.ri)), ratio.se)
    subject = Subject(str(number), name, is_contrast=True)
    inside, outside = (_events_of(frame, side)[0] for side in (one, other))
    return _counted(frame, subject, likelihood if estimate.converged else None, inside, outside)


def _as_written(results: Results, effect: str | Mapping[str, Any]) -> str:
    """From the protocol alone, since the ends of a site's groups may be one person's."""
    given = {"term": effect} if isinstance(effect, str) else effect
    words = [results.model.term(given["term"]).shown_name]
    level, days = given.get("level"), given.get("days")
    if level is not None:
        parts = level.values() if isinstance(level, Mapping) else np.ravel(level)
        words.append(f"({', '.join(map(str, parts))})")
    if days is not None:
        words.append(f"on {days_phrase([days], results.cases.unit)}")
    return " ".join(words)


def _sampled(profile: Profile, scale: float = 1.0) -> LogLikelihood | None:
    points = points_around(profile.log_ri, scale)
    values, slopes = profile.along(points)
    is_known = np.isfinite(values) & np.isfinite(slopes)
    if is_known.sum() < 3:
        return None
    return LogLikelihood(points[is_known], values[is_known], slopes[is_known])


def _events_of(frame: Frame, effect: Estimand) -> tuple[Bools, Stretches]:
    """Its events, and where it acts."""
    step, stretches, days = effect.step, effect.block.stretches, (-np.inf, np.inf)
    if step is not None and step.block.term.timing:
        stretches = step_stretches(step.block, step.column - step.block.columns.start)
    elif step is not None and step.block.component.basis.size > 1:  # a group of age or date
        stretches = by_coefficient(step.block.component)
        column = step.block.state * step.block.component.width
        stretches = stretches.take(
            stretches.state == column + step.column - step.block.columns.start
        )
    elif step is None and effect.window:
        days = effect.window[0], effect.window[1]
    return on_days(frame, stretches, *days), stretches


def _counted(
    frame: Frame, subject: Subject, likelihood: LogLikelihood | None, inside: Bools, outside: Bools
) -> Evidence:
    cases, others = cases_among(frame, inside), cases_among(frame, outside)
    return Evidence(subject, likelihood, int(inside.sum()), cases, others, inside, outside)


def as_control(evidence: Evidence, control: str, term: Term) -> Evidence:
    """In place of one of the study's terms."""
    subject = replace(evidence.subject, term=term.name, label=term.shown_name, control=control)
    return replace(evidence, subject=subject)
