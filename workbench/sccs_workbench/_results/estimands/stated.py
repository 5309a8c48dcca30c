"""An exposure's effect on days that the user has stated. It comes from the likelihood alone.

The days get a step. What is left of the exposure's curve, lags or windows gets a step on each side
of them, and the other terms keep their lambdas. No smoother or prior acts on the estimate, which
anyone can check with the same few windows in other software.
"""

from collections.abc import Mapping, Sequence

from ..._estimation.convsccs.adjustment import step_days
from ..._estimation.core.frame import Block, Frame
from ..._estimation.corrections.exposure import require_after_exposure
from ..._estimation.estimate import Estimate
from ..._estimation.estimator import refitted
from ..._support.cache import Cache
from ..._support.levels import Level
from ..._terms.placing import check_windows
from ..._terms.term import Term
from ..._terms.windows import Edge, Range, Window
from .steps import Step, block_steps

_MOST_REFITS = 4  # that a fit keeps, since each holds its own sums over all cases


def as_counted(term: Term, window: Window) -> Window:
    """Plain days of a curve from the end of treatment count from there, as the curve's own do."""
    assert term.timing is not None
    is_named = window in term.timing.windows or window == term.primary
    if is_named or not (term.timing.curve_is_from_end and window.is_fixed):
        return window
    return Window(Edge(edge.days, from_end=True).spelling for edge in (window.first, window.last))


def stated_window(frame: Frame, name: str, days: Range) -> Window:
    window = as_counted(frame.term(name), Window.parse(days, name))
    check_windows(name, [window], frame.cases.episodes(name), frame.cases.day, "days")
    return window


def _stepped_terms(estimate: Estimate, stated: Mapping[str, Sequence[Window]]) -> list[Term]:
    """With steps at the edges of the stated days. Every other lagged exposure gets the free steps
    that the fit adjusts by. With only one, its shape would pass to a drug taken with it."""
    terms, cuts = estimate.frame.terms, dict(stated)
    for term in terms:
        if estimate.selection and term.timing and term.timing.lags and term.name not in stated:
            cuts[term.name] = [Window(days) for days in step_days(estimate.selection, term.name)]
    day = estimate.frame.cases.day
    return [term.as_steps(cuts[term.name], day) if term.name in cuts else term for term in terms]


def stepped(estimate: Estimate, stated: Mapping[str, Sequence[Window]]) -> Estimate:
    """The model refitted with those terms."""
    if estimate.is_corrected:
        for name, windows in stated.items():
            for window in windows:
                require_after_exposure(name, window, "days")
    frame, terms = estimate.frame, _stepped_terms(estimate, stated)
    if terms == list(frame.terms):
        return estimate
    # Moving the lambda of a curve that has become steps changes nothing, so such fits share this.
    held = [estimate.lambda_of(block) for block in frame.curves if block.name not in stated]
    recent = frame.cache.get("stepped", lambda: Cache(most=_MOST_REFITS))
    key = (*terms, *held, estimate.maximum.problem.ridge.any(), estimate.interval)
    return recent.get(key, lambda: refitted(estimate, Frame.of(frame.cases, terms, False, frame)))


def fit_with_step(estimate: Estimate, name: str, window: Window) -> Estimate:
    """The fit itself, where the days are one of its windows."""
    timing = estimate.frame.term(name).timing
    assert timing is not None
    return estimate if window in timing.windows else stepped(estimate, {name: [window]})


def step_block(frame: Frame, name: str, level: Level) -> Block:
    return next(block for block in frame.find(name, level) if block.form == "steps")


def step_on(
    estimate: Estimate,
    name: str,
    level: Level,
    window: Window,
    confidence: float,
    interval: str | None = None,
) -> Step:
    """Of a fit that has that window."""
    block = step_block(estimate.frame, name, level)
    number = block.component.steps.index(window)
    (step,) = block_steps(estimate, block, confidence, interval, number)
    return step


def stated_step(
    estimate: Estimate,
    name: str,
    level: Level,
    window: Window,
    confidence: float,
    interval: str | None = None,
) -> Step:
    """A refit has no warnings of its own, so one that does not converge gives no estimate."""

    def in_every_level() -> dict[Level, Step]:
        refit = fit_with_step(estimate, name, window)
        levels = estimate.frame.find_any(name).component.levels
        steps = {each: step_on(refit, name, each, window, confidence, interval) for each in levels}
        if refit is estimate or refit.converged:
            return steps
        return {each: step.without_estimate("unconverged") for each, step in steps.items()}

    return estimate.cache.get(("stated", name, window, confidence, interval), in_every_level)[level]


def placed_steps(frame: Frame, name: str, window: Window) -> Frame:
    """The one term with a step on those days, to count events and time in. It is not fitted."""
    term = frame.term(name).as_steps([window], frame.cases.day)
    return Frame.of(frame.cases, [term], identity=False)
