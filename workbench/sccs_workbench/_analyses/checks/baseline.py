"""Whether the baseline follows the events, and can be told from the exposure."""

import numpy as np
from scipy.special import chndtrinc

from ..._backends.choice import fastest_backend
from ..._backends.likelihood import Likelihood
from ..._data.cases.cases import Cases
from ..._data.cases.precision import age_precision
from ..._estimation.core.frame import Block, Frame
from ..._estimation.estimate import Estimate
from ..._results.curves.bands import normal_draws
from ..._results.curves.score_test import Score
from ..._results.results import Results
from ..._support.arrays import Floats
from ..._support.intervals import merged
from ..._support.notices import Count, Kind
from ..._support.units import DAYS_IN
from ..._terms.baseline import clock_stretches
from ..._terms.bases import Basis
from ..._terms.component import Component, Stretches
from ..probe import Probe, bin_edges, steps_along
from .refits import corrected_residuals
from .remedies import Remedy, for_trend
from .verdicts import (
    CONCERN,
    FINE,
    HARMLESS,
    INCONCLUSIVE,
    LEVEL,
    SMALL_MISFIT,
    UNKNOWN,
    Verdict,
    failed,
)

_MOST_BINS = 60
_EVENTS_A_BIN = 10
_FEWEST_EVENTS = 50
_SMALL_INFLATION, _MOST_INFLATION = 2.0, 4.0

_MISFIT = Kind(
    "misfit",
    "By {term} period, events depart from those expected by about {misfit:.0%} beyond chance "
    "({p:p}; upper 95% limit {most:.0%}).{why}",
)
_NOT_SMALL = Kind("possible misfit", " Only under {limit:.0%} counts as small.")
_FEW_EVENTS = Kind("few events", "There are only {events} to compare by {term} period.")
_SATURATED = Kind(
    "semiparametric", "The semiparametric age effect allows for any trend with age.{plot}"
)
_INFLATION = Kind(
    "inflation",
    "Adjusting closely for {clock} multiplies the variance for {term} by {factor:ratio}.",
)
_SAME_TIME = Kind("same time", "Every case is at risk from {term} at the same {clock}.")
_NO_CONTRAST = Kind("no contrast", "No case is observed both with and without {term}.")
_OTHER_CASES = Kind(
    "other cases",
    "Add unexposed cases, who pin the baseline down, or cases exposed at other times.",
)
_OTHER_TIME = Kind("other time", "Add cases who are observed both at risk from {term} and not.")


def trend_left_out(results: Results, fitted: Estimate, clock: str) -> Verdict:
    """Pearson's statistic over months, against its distribution once the model has been fitted."""
    cases = fitted.frame.cases
    is_saturated = any(t.name == clock and t.smoothed() != t for t in results.model.terms)
    if is_saturated and (fitted.is_corrected or not fitted.converged):
        return Verdict("trend", clock, FINE, np.nan, _SATURATED(plot=""))
    if not fitted.converged:
        return failed("trend", clock, f"The trend by {clock} period")
    stretches, lo, hi = _clock(cases, clock)
    most = int(np.clip(cases.n_events // _EVENTS_A_BIN, 2, _MOST_BINS))
    if clock == "calendar" and cases.unit == "days" and hi - lo > 150:
        edges = _months(lo, hi, most, cases.day)
    else:
        months = round((hi - lo) * DAYS_IN[cases.unit] / 30)
        edges = _bins(cases, clock, lo, hi, min(most, max(12, months)))
    counts = None
    if fitted.is_corrected:
        residuals, expected, covariance = corrected_residuals(fitted, steps_along(stretches, edges))
    else:
        probe = Probe.of(fitted, stretches, edges)
        residuals, expected = probe.observed - probe.expected, probe.expected
        covariance, counts = probe.covariance, probe.table()
    if is_saturated:
        evidence = _SATURATED(plot=" The expected counts are those of a smooth one.")
        return Verdict("trend", clock, FINE, np.nan, evidence, counts=counts)
    p, misfit, largest = pearson(residuals, expected, covariance, results.model.seed)
    remedies = for_trend(results, clock, is_shown=p < LEVEL)
    if p < LEVEL and misfit > HARMLESS:
        verdict = CONCERN
    elif cases.n_events < _FEWEST_EVENTS:
        evidence = _FEW_EVENTS(clock, events=Count(cases.n_events, "event"))
        return Verdict("trend", clock, UNKNOWN, p, evidence, remedies, counts)
    else:
        verdict = FINE if largest < SMALL_MISFIT else INCONCLUSIVE
    why = _NOT_SMALL(limit=SMALL_MISFIT) if verdict == INCONCLUSIVE else None
    evidence = _MISFIT(clock, misfit=misfit, p=p, most=largest, why=why)
    return Verdict("trend", clock, verdict, p, evidence, remedies, counts)


def pearson(
    residuals: Floats, expected: Floats, covariance: Floats, seed: int
) -> tuple[float, float, float]:
    """The p-value; the root mean square of the relative misfit; and its upper 95% limit."""
    scale = 1 / np.sqrt(expected + 1)  # the 1 keeps a thin month from dominating
    statistic = float(np.sum((residuals * scale) ** 2))
    weights = np.maximum(np.linalg.eigvalsh(covariance * np.outer(scale, scale)), 0)
    null = weights @ normal_draws(seed, len(weights)) ** 2
    p = float(1 + np.count_nonzero(null >= statistic - 1e-6)) / (1 + len(null))
    chance, size = float(weights.sum()), float(np.sum((expected * scale) ** 2))
    if chance < 1e-6:  # the model has a rate for each period
        return p, 0.0, 0.0
    # The statistic is about a multiple of a non-central chi-square. One that is below its mean by
    # luck does not lower the limit.
    unit = float(weights @ weights) / chance
    most = unit * chndtrinc(max(statistic, chance) / unit, chance / unit, 0.05)
    return p, float(np.sqrt(max(statistic - chance, 0) / size)), float(np.sqrt(most / size))


def _bins(cases: Cases, clock: str, lo: float, hi: float, most: int) -> Floats:
    """At least two, but otherwise none finer than the ages are known."""
    if clock == "age" and (precision := age_precision(cases)):
        most = min(most, max(2, int((hi - lo) // precision)))
    return bin_edges(lo, hi, most, cases.day)


def _months(lo: float, hi: float, most: int, day: float) -> Floats:
    first, last = (
        np.array([lo + day, hi]).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")
    )
    months = np.arange(first, last + np.timedelta64(1, "M"))
    starts = months[:: int(np.ceil(len(months) / most))].astype("datetime64[D]").astype(float)
    return np.unique(np.r_[lo, starts[1:] - day, hi])


def too_aligned(frame: Frame, block: Block) -> Verdict:
    """How much narrow steps of age, or of date, would inflate the variance of the whole effect.

    A stiff baseline hides the problem, since its own shape then does the separating. So does a
    model that leaves the clock out.
    """
    name, clocks = block.title, [clock for clock in frame.cases.clocks if clock != "season"]
    inflation, clock = max((_inflation(frame, block, clock), clock) for clock in clocks)
    if np.isnan(inflation):
        remedy = Remedy(_OTHER_TIME(name))
        return Verdict("alignment", name, UNKNOWN, np.nan, _NO_CONTRAST(name), (remedy,))
    noun = "date" if clock == "calendar" else clock
    evidence = _INFLATION(name, clock=noun, factor=inflation)
    if inflation > 1e6:
        inflation, evidence = np.inf, _SAME_TIME(name, clock=noun)
    verdict = FINE
    if inflation > _SMALL_INFLATION:
        verdict = CONCERN if inflation > _MOST_INFLATION else INCONCLUSIVE
    remedies = (Remedy(_OTHER_CASES()),)
    return Verdict("alignment", name, verdict, inflation, evidence, remedies, leans=True)


def _at_risk(block: Block) -> Stretches:
    """Where a block acts, but for its pre-exposure windows."""
    timing, stretches = block.term.timing, block.stretches
    if block.is_curve or timing is None or len(timing.before) == len(timing.windows):
        return stretches
    is_after = np.array([not window.precedes_exposure for window in timing.windows])
    return stretches.take(is_after[stretches.state % len(is_after)])


def _inflation(frame: Frame, block: Block, clock: str) -> float:
    stretches, lo, hi = _clock(frame.cases, clock)
    at_risk = _at_risk(block)
    # Where exposure starts and stops at few times, the steps are cut there too.
    marks = np.unique(np.r_[at_risk.lo, at_risk.hi] - np.tile(stretches.origin[at_risk.owner], 2))
    edges = _bins(frame.cases, clock, lo, hi, 100)
    if len(marks) < 50 and not (clock == "age" and age_precision(frame.cases)):
        edges = np.union1d(edges, marks)
    whole = merged(at_risk)  # overlapping episodes count once
    pooled = Stretches(whole.owner, whole.lo, whole.hi, np.zeros(len(whole), dtype=int), whole.lo)
    window = Component(stretches=pooled, basis=Basis(), held=np.full((1, 1), np.nan))
    components = steps_along(stretches, edges), window
    point = Likelihood(fastest_backend(frame.observation, components)).neutral
    tested = np.arange(len(edges)) == len(edges) - 1
    left = Score.residual(point.gradient, point.information, tested, ~tested).information.item()
    alone = float(point.information[-1, -1])
    return alone / max(left, 1e-9 * alone) if alone > 1e-9 else np.nan


def _clock(cases: Cases, clock: str) -> tuple[Stretches, float, float]:
    stretches = clock_stretches(clock, cases)
    lo, hi = (stretches.lo - stretches.origin).min(), (stretches.hi - stretches.origin).max()
    return stretches, float(lo), float(hi)
