"""Events that cancel or delay later doses (Farrington, Whitaker and Hocine, 2009).

Each case is stacked as copies: one for its whole observation, and one from each dose onward. A copy
pretends that no later dose was given, which an event could then not have prevented. An event that
did fall under a later dose is weighted down to what it would have counted without that dose.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._backends.likelihood import Likelihood
from ..._backends.plain import PlainBackend
from ..._backends.protocol import Backend, Observation
from ..._data.cases.cases import Cases
from ..._data.cases.selection import with_first_events
from ..._support.arrays import Floats, Ints, dense, group
from ..._support.errors import refusal
from ..._support.intervals import Intervals
from ..._support.notices import Count, Key, Kind
from ..._terms.component import Component
from ..._terms.resting import Resting
from ..._terms.term import Term
from ..._terms.windows import Timing, Window
from ..core.frame import Frame
from ..core.problem import Problem, SmoothMaximum
from ..core.smoothing import solve_smoothed

_MOST_ROUNDS = 300
_ROUNDS_CHOOSING_LAMBDA = 5
_SETTLED = 1e-7  # a change in the logarithm of a weight


_FIRST_EVENTS = Kind(
    "first events",
    "The correction uses each case's first event only, which left out {later}.",
    of_design=True,
)


def first_events(cases: Cases) -> Cases:
    if cases.n_events <= cases.n_cases:
        return cases
    first = with_first_events(cases)
    recurring = int((np.bincount(cases.events.case) > 1).sum())
    later = Count(cases.n_events - first.n_events, "later event", recurring)
    return first.with_notice(_FIRST_EVENTS(later=later))


def before_the_event(cases: Cases, terms: Sequence[Term]) -> Cases:
    """First events only, without the doses that came after them."""
    cases = first_events(cases)
    events, episodes = cases.events, dict(cases.events.episodes)
    for term in terms:
        if isinstance(term, Resting):
            raise refusal(
                "correction with a trend or interaction",
                "The correction does not support a trend or an interaction.",
                "Remove {name!r}.",
                key="fit.correction",
                name=term.name,
            )
        if term.timing:
            doses = cases.episodes(term.name)
            _check_exposure(term, term.timing, has_ends=bool(np.isfinite(doses.end).any()))
            episodes[term.name] = doses.take(doses.start <= events.time[doses.owner])
    return cases.with_events(replace(events, episodes=episodes))


def require_after_exposure(name: str, days: Window, path: str) -> None:
    if days.first.days < 0:
        raise refusal(
            "correction with days before exposure",
            "The correction ignores doses after the event, so {units} before a dose of {name!r} "
            "have no estimate.",
            "Start {key} at 0 or later.",
            key=path,
            name=name,
        )


def _check_exposure(term: Term, timing: Timing, has_ends: bool) -> None:
    if any(window.first.days < 0 for window in timing.ranges):
        raise refusal(
            "correction with a pre-exposure window",
            "The correction ignores doses after the event, so no event can fall before a dose of "
            "{name!r}.",
            "Remove its pre-exposure window.",
            key="fit.correction",
            name=term.name,
        )
    if term.primary:
        require_after_exposure(term.name, Window(term.primary), "exposure.primary")
    if has_ends:
        raise refusal(
            "correction with episodes",
            "The correction needs risk periods of a fixed length, because an event may also cut "
            "treatment short.",
            "Remove the column {key}.",
            key=Key("exposure.end", of=term.name),
        )


@dataclass(frozen=True, eq=False)
class Stack:
    backend: PlainBackend
    event: Ints  # of each copy
    change: Floats  # a row for each copy: its covariates at the event, less the real ones

    def weights(self, theta: Floats) -> Floats:
        return np.exp(np.clip(self.change @ theta, -50, 50))


def solve_reweighted(
    frame: Frame, given: Sequence[float | None], smoothing: str
) -> tuple[SmoothMaximum, bool, Floats]:
    """Fit the copies and update their weights by turns, until the two agree.

    Returns the last maximum, whether the weights and lambdas settled, and the sandwich covariance.
    """
    stack = stacked(frame)
    weights: Floats = np.ones(len(stack.event))
    lambdas, start, chosen = list(given), None, True
    for round_ in range(_MOST_ROUNDS):
        problem = Problem(Likelihood(stack.backend, weights), frame.roots)
        point = None if start is None else problem.likelihood.at(start)
        maximum, settled = solve_smoothed(problem, lambdas, smoothing, point)
        if round_ == _ROUNDS_CHOOSING_LAMBDA:
            lambdas, chosen = list(maximum.lambdas), settled
        start, earlier, weights = maximum.theta, weights, stack.weights(maximum.theta)
        # A weight that is vanishing, as its relative incidence diverges, has settled too.
        fixed = bool((np.abs(weights - earlier) < _SETTLED * (1 + weights)).all())
        if fixed:
            break
    return maximum, fixed and chosen and settled, _sandwich(stack, maximum)


def stacked(frame: Frame) -> Stack:
    event, periods, components = stacked_histories(frame)
    observation = Observation(periods, frame.cases.events.time[event], frame.cases.time == "days")
    backend = PlainBackend.build(observation, components)
    return Stack(backend, event, _at_events(backend) - _at_events(frame.backend)[event])


def stacked_histories(frame: Frame) -> tuple[Ints, Intervals, list[Component]]:
    """Each copy's event and periods, and the frame's components as they lie on the copies."""
    cases, events = frame.cases, frame.cases.events
    event, known_until = _copies(cases, [term for term in frame.terms if term.timing])
    periods = events.periods.for_owners(event)
    opens = np.maximum(periods.lo, known_until[periods.owner] - cases.day)
    periods = Intervals(periods.owner, opens, periods.hi).take(opens < periods.hi)
    components = []
    for term in frame.terms:
        originals = frame.components_of(term.name)
        copied = term.copied(originals, cases, event, known_until)
        for original, stretches in zip(originals, copied, strict=True):
            components.append(replace(original, stretches=stretches))
    return event, periods, components


def _copies(cases: Cases, exposures: list[Term]) -> tuple[Ints, Floats]:
    """Each copy's event, and the time at which it starts and after which it knows no dose."""
    events = cases.events
    entry = events.extent.lo + cases.day
    doses = [cases.episodes(term.name) for term in exposures]
    event = np.concatenate([np.arange(len(events)), *(episodes.owner for episodes in doses)])
    start = np.concatenate([entry, *(episodes.start for episodes in doses)])
    time = np.maximum(start, entry[event])
    kept = group(event, time)[1]
    kept = kept[time[kept] - cases.day < events.time[event[kept]]]
    return event[kept], time[kept]


def _at_events(backend: Backend) -> Floats:
    events = len(backend.event_pattern)
    return np.hstack([dense(factor.at_events(factor.table, events)) for factor in backend.factors])


def _sandwich(stack: Stack, maximum: SmoothMaximum) -> Floats:
    """The variance over cases, allowing for the weights' dependence on the estimates."""
    scores = maximum.point.event_scores() * stack.weights(maximum.theta)[:, None]
    by_case = np.zeros((int(stack.event.max()) + 1, scores.shape[1]))
    np.add.at(by_case, stack.event, scores)
    penalty = maximum.penalty.hessian
    bread = maximum.point.information + penalty - scores.T @ stack.change
    meat = by_case.T @ by_case + penalty
    estimable = np.diag(maximum.covariance) > 0
    kept = np.ix_(estimable, estimable)
    covariance = np.zeros_like(bread)
    try:
        inverse = np.linalg.inv(bread[kept])
    except np.linalg.LinAlgError:
        return covariance * np.nan
    covariance[kept] = inverse @ meat[kept] @ inverse.T
    return covariance
