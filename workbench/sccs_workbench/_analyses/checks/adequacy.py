"""Whether a curve has enough knots, and an exposure enough days at risk."""

import math

import numpy as np

from ..._estimation.estimate import Estimate
from ..._results.curves.curve import Curve
from ..._results.estimands.estimand import estimand
from ..._results.results import Results
from ..._support.estimates import RelativeIncidence
from ..._support.formatting import plain, ratio
from ..._support.levels import Level
from ..._support.notices import Count, Kind, Notice
from ..._support.splines import MOST_KNOTS
from ..._terms.term import Term
from ..._terms.windows import Window
from ..compare.nested import nested_test
from .refits import spline_refit
from .remedies import MORE_CASES, longer_risk, more_knots
from .verdicts import (
    CONCERN,
    FINE,
    HARMLESS,
    INCONCLUSIVE,
    LEVEL,
    SMALL,
    SMALL_MISFIT,
    UNKNOWN,
    Verdict,
    excludes_one,
    failed,
    judged,
)

_FEWEST_EVENTS = 20  # under a curve; with fewer, the penalty keeps it straight whatever the knots
_FLOOR = 0.1  # of a curve's mean; on the identity scale it can touch 0

_EVERY_DAY = Kind("a knot a day", "The {knots} knots of {term} give each {unit} a coefficient.")
_AT_LIMIT = Kind(
    "most knots", "The {knots} knots of {term} cannot be doubled to test them: the limit is {most}."
)
_UNTESTED = Kind("knots untested", "The knots of {term} cannot be tested on {events}.")
_FINER = Kind(
    "finer basis",
    "With {more} knots for {term} instead of {knots}, its curve moves by {change} "
    "on average{peak}{test}.",
)
_PEAK = Kind("peak moves", ", and its peak from {coarse} to {fine}")
_NO_KNOTS = Kind("knots unused", "The edge-following curve of {term} does not depend on its knots.")
_TEST = Kind("test of knots", " ({p:p} for a better fit)")
_UNENDING = Kind("no end of risk", "The model counts no {unit} after {term} as baseline.")
_NOBODY = Kind("nobody at risk", "No case is observed at risk from {term}.")
_AT_THE_END = Kind(
    "end of risk", "On {days:days} after {term}{where}, the relative incidence is {estimate}.{why}"
)
_STILL_RAISED = Kind(
    "still raised",
    " If the risk goes on, it is left in the baseline and makes the estimates too low.",
)


def too_few_knots(results: Results, terms: list[Term], name: str) -> Verdict:
    """Dividing the distance between the knots gives a model that contains this one. Both are fitted
    on the fit's own scale, since non-negative coefficients need more knots to draw a peak."""
    blocks = {block for block in results.frame.curves if block.name == name}
    if results.estimate.converged and blocks <= results.estimate.averaged.keys():
        return Verdict("basis", name, FINE, np.nan, _NO_KNOTS(name))
    if results.frame.identity:
        terms = list(results.model.terms)
    free = [term.with_settings(lambda_=None) if term.name == name else term for term in terms]
    fitted = spline_refit(results.estimate, free)
    curves = _curves(fitted, name)
    knots, events = len(curves[0].knots), round(sum(curve.events for curve in curves))
    more = (knots - 1) * max(2, math.ceil(20 / (knots - 1))) + 1
    if fitted.frame.cases.day and knots + 2 >= len(curves[0].grid):
        return Verdict("basis", name, FINE, np.nan, _EVERY_DAY(name, knots=knots))
    if more > MOST_KNOTS:
        evidence = _AT_LIMIT(name, knots=knots, most=MOST_KNOTS)
        return Verdict("basis", name, INCONCLUSIVE, np.nan, evidence)
    untested = Verdict(
        "basis", name, UNKNOWN, np.nan, _UNTESTED(name, events=Count(events, "event")), MORE_CASES
    )
    if events < _FEWEST_EVENTS or not all(curve.has_band for curve in curves):
        return untested
    larger = spline_refit(
        fitted, [t.with_settings(knots=more) if t.name == name else t for t in free]
    )
    if not (fitted.converged and larger.converged):
        return failed("basis", name, f"The knots of {name}")
    pairs = list(zip(curves, _curves(larger, name), strict=True))
    change, peak = max(_change(*pair) for pair in pairs), _moved_peak(pairs)
    verdict, p = FINE if change < SMALL_MISFIT and peak is None else INCONCLUSIVE, np.nan
    if not fitted.is_corrected:  # which has no likelihood to test
        test = nested_test(fitted, larger, results.model.seed)
        if test is None or np.isnan(test.p_value):
            return untested
        p = test.p_value
        if p < LEVEL and test.deviance > HARMLESS**2 * events and change > HARMLESS:
            verdict = CONCERN
    tested = None if np.isnan(p) else _TEST(p=p)
    moved = f"{change:.0%}" if change >= 0.01 else "under 1%"
    evidence = _FINER(name, more=more, knots=knots, change=moved, peak=peak, test=tested)
    return Verdict("basis", name, verdict, p, evidence, more_knots(results.model, name, more))


def _curves(fitted: Estimate, name: str) -> list[Curve]:
    return [Curve(fitted, block) for block in fitted.frame.curves if block.name == name]


def _change(curve: Curve, finer: Curve) -> float:
    """The root mean square of two curves' relative difference. A baseline has no level."""
    values = np.array([item.on_grid[0] for item in (curve, finer)])
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.size:
        return np.nan
    floor = _FLOOR * values.mean() if curve.block.component.identity else 1e-300
    difference = np.diff(np.log(np.maximum(values, floor)), axis=0)
    if curve.block.term.is_baseline:
        difference -= difference.mean()
    return float(np.expm1(np.sqrt(np.mean(difference**2))))


def _moved_peak(pairs: list[tuple[Curve, Curve]]) -> Notice | None:
    """A short peak can be far too low though the average day hardly moves."""
    for pair in pairs:
        coarse, fine = (float(np.nan_to_num(curve.on_grid[0]).max()) for curve in pair)
        if not pair[0].block.term.is_baseline and abs(fine - coarse) > SMALL_MISFIT * coarse:
            return _PEAK(coarse=ratio(coarse), fine=ratio(fine))
    return None


def still_raised(results: Results, term: Term, level: Level) -> Verdict:
    """At the end of the curve, or in the last of any windows that follow it."""
    timing, name = term.timing, term.title(level)
    assert timing is not None
    assert timing.curve is not None
    final = max(timing.ranges, key=lambda w: (np.isinf(w.last.days), w.last.from_end, w.last.days))
    if final.last.days == np.inf:
        return Verdict("risk period", name, FINE, np.nan, _UNENDING(name))
    if not results.estimate.converged:
        return failed("risk period", name, f"The end of the risk after {name}")
    effect, is_cut = results.effect(term.name, level), False
    estimate: RelativeIncidence
    if final == timing.curve:
        stretches = effect.block.stretches
        if not len(stretches):
            return Verdict("risk period", name, UNKNOWN, np.nan, _NOBODY(name), MORE_CASES)
        # The curve beyond the last day that anyone is at risk is only the penalty's guess.
        last = min(final.last.days, float((stretches.hi - stretches.origin).max()))
        is_cut = last < final.last.days
        days = _last_tenth(final.first.days, last, results.cases.day)
        estimate = estimand(results.estimate, term.name, level, days).incidence()
        where = ", the last on which anyone is at risk" if is_cut else ""
    else:
        block = results.frame.find(term.name, level)[0]
        step = results.effects[block].steps()[timing.windows.index(final)]
        days, estimate, where = final, RelativeIncidence(*step.ratios), ", the model's last window"
    verdict, why = judged(estimate, SMALL)
    if verdict != FINE and estimate.lower > 1:
        # A window that is raised as a whole may still be over by its end.
        verdict, why = CONCERN if final == timing.curve else INCONCLUSIVE, _STILL_RAISED()
    evidence = _AT_THE_END(name, days=[days], where=where, estimate=estimate, why=why)
    remedies = MORE_CASES
    if not is_cut or np.isfinite(results.cases.episodes(term.name).end).any():
        remedies = longer_risk(results, results.model.term(term.name), final, is_cut)
    return Verdict(
        "risk period", name, verdict, estimate.ri, evidence, remedies, leans=excludes_one(estimate)
    )


def _last_tenth(first: float, last: float, day: float) -> Window:
    tenth = (last - first) / 10
    return Window((plain(last - (np.floor(tenth) if day or tenth > 2 else tenth)), plain(last)))
