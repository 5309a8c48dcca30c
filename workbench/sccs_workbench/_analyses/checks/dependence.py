"""Whether events affect exposure or observation."""

import numpy as np
import pandas as pd

from ..._data.cases.cases import Cases
from ..._estimation.core.specification import OBSERVATION
from ..._estimation.estimate import Estimate
from ..._results.results import Results
from ..._support.formatting import in_unit, plain
from ..._support.notices import Kind
from ..._terms.bases import Basis
from ..._terms.component import Component, Stretches
from ..._terms.placing import since_exposure
from ..._terms.term import Term
from ..._terms.windows import Range, Timing
from ..probe import Probe, bin_edges
from ..risk_days import curve_or_risk_days
from .refits import last_window, refit, step_added
from .remedies import Remedy, corrected_model, weighted_model, with_window, without_early_ends
from .verdicts import FINE, SMALL, Verdict, excludes_one, failed, judged

_NEAR_THE_END = (0.5, 2.0)  # OHDSI's bounds
_FEWEST_CASES = 5  # fewer may share an end of observation by chance

_CORRECTED = Kind("corrected", "The correction allows for events that cancel or delay {term}.")
_ALL_BEFORE = Kind("all days before", "The model counts no {unit} before {term} as baseline.")
_ALLOWED = Kind("days before", "The model already allows for {days:days} of {term}. ")
_BEFORE = Kind(
    "before exposure",
    "{allowed}On {days:days} of {term}, the relative incidence is {estimate}.{why}",
)
_PRE_WINDOW = Kind(
    "pre-exposure window", "If an event only {acts} exposure, give {term} a window on {days:days}."
)
_CORRECT = Kind(
    "use the correction",
    "If it can cancel exposure, use the correction for event-dependent exposure{instead}.",
)
_CANCELS = Kind(
    "cancelled exposure",
    "If it can cancel exposure, a window is not enough: report that the estimates may be too high.",
)
_SAME_END = Kind("same end", "Observation {alike} for everyone, so no event ended it.")
_LAST_DAYS = Kind(
    "last days", "On the last {days:duration} observed, the relative incidence is {estimate}.{why}"
)
_LEAVE_OUT = Kind(
    "leave out early ends",
    "Fit again without the cases whose observation ended early, as by death. If the estimate "
    "changes, it is biased.",
)
_PLANNED_END = Kind(
    "planned end", "If the event is death, let observation end as planned{correct}."
)
_WEIGHTED = Kind("weighted", "The correction allows for events that end observation. {left}")
_WEIGHT = Kind("use the weights", "Use the correction for event-dependent observation.")
_POOR_MIXTURE = Kind(
    "poor mixture",
    "See whether the mixture fits in the plot of survival, and whether every early end is marked "
    "as censored.",
)
_LATE_RECORDS = Kind(
    "late records",
    "Events may reach the records late, or postpone leaving: end observation earlier for everyone.",
)


def events_affect_exposure(
    results: Results, fitted: Estimate, terms: list[Term], term: Term
) -> Verdict:
    """The last days before exposure that the model counts as baseline must be like the rest."""
    name, timing = term.name, term.timing
    assert timing is not None
    if fitted.is_corrected:
        return Verdict("exposure", name, FINE, np.nan, _CORRECTED(name))
    others = [item for item in terms if item.name != name]
    last = max(curve_or_risk_days(results, term)[1], 1)
    counts = _around_exposure(refit(fitted, others), name, last)
    days, allowed = _days_before(timing, month(fitted), fitted.frame.cases.day)
    if days is None:
        return Verdict("exposure", name, FINE, np.nan, _ALL_BEFORE(name), counts=counts)
    probed = refit(fitted, [*others, term.with_settings(windows=[*timing.windows, days], by=None)])
    if not probed.converged:
        return failed("exposure", name, f"The {results.cases.unit} before {name}")
    estimate = last_window(probed, name)
    verdict, why = judged(estimate, SMALL)
    already = _ALLOWED(name, days=allowed) if allowed else None
    evidence = _BEFORE(name, allowed=already, days=[days], estimate=estimate, why=why)
    remedies = _for_exposure(results, name, days, is_raised=estimate.lower > 1)
    return Verdict(
        "exposure", name, verdict, estimate.ri, evidence, remedies, counts, excludes_one(estimate)
    )


def _days_before(timing: Timing, reach: float, day: float) -> tuple[Range | None, list[Range]]:
    """The days to test, if any are left; and those nearer to exposure that the model estimates."""
    edge, floor = 0.0, -np.inf
    allowed: list[Range] = []
    early = [w for w in timing.ranges if w.first.days < 0 and not w.first.from_end]
    for window in sorted(early, key=lambda w: -w.first.days):
        last = -day if window.last.from_end else min(window.last.days, -day)
        if edge - day - last > reach / 4:  # a shorter gap holds too few events to test
            floor = last + day
            break
        edge = window.first.days
        allowed.insert(0, (plain(edge), plain(last)))
    if np.isinf(edge):
        return None, allowed
    return (plain(max(edge - reach, floor)), plain(edge - day)), allowed


def _for_exposure(results: Results, name: str, days: Range, is_raised: bool) -> tuple[Remedy, ...]:
    model = results.model
    words = _PRE_WINDOW(name, acts="brings on" if is_raised else "delays", days=[days])
    window = Remedy(words, with_window(model, model.term(name), days))
    if is_raised:
        return (window,)
    corrected = corrected_model(results)
    if corrected is None:
        return window, Remedy(_CANCELS())
    return window, Remedy(_CORRECT(instead=_instead(results)), corrected)


def _instead(results: Results) -> str:
    has_windows = any(term.timing.before for term in results.model.terms if term.timing)
    return ", without any pre-exposure window" if has_windows else ""


def _around_exposure(without: Estimate, name: str, last: float) -> pd.DataFrame | None:
    if not without.converged:
        return None
    cases, day, reach = without.frame.cases, without.frame.cases.day, month(without)
    width = bin_edges(0, last + 2 * reach, 60, day)[1]
    counts = []
    for edges in (
        -day - bin_edges(0, reach, int(np.ceil(reach / width)), day)[::-1],
        np.arange(-day, last + reach + width, width),
    ):
        stretches = since_exposure(cases, name, edges[0] + day, edges[-1])
        counts.append(Probe.of(without, stretches, edges).table())
    return pd.concat(counts, ignore_index=True)


def events_end_observation(results: Results, fitted: Estimate, terms: list[Term]) -> Verdict:
    cases, day, reach = fitted.frame.cases, fitted.frame.cases.day, month(fitted)
    whole, state = cases.events.extent, np.zeros(cases.n_events, dtype=int)
    counts = None
    if fitted.converged and not fitted.is_corrected:
        to_end = Stretches(whole.owner, whole.lo, whole.hi, state, whole.hi)
        edges = -bin_edges(0, float((whole.hi - whole.lo).max()), 40, day)[::-1]
        counts = Probe.of(fitted, to_end, edges).table()[::-1].reset_index(drop=True)
        counts = counts.assign(after=-counts.until - day, until=-counts.after - day)
    alike = _common_end(cases)
    if alike:
        return Verdict("observation", None, FINE, np.nan, _SAME_END(alike=alike), counts=counts)
    last_days = Component(
        stretches=Stretches(
            whole.owner, np.maximum(whole.lo, whole.hi - reach), whole.hi, state, whole.hi
        ),
        basis=Basis(),
        held=np.full((1, 1), np.nan),
        steps=((day - reach, 0),),
    )
    probed = step_added(fitted, terms, last_days)
    if not probed.converged:
        return failed("observation", None, "The end of observation")
    estimate = last_window(probed)
    verdict, why = judged(estimate, _NEAR_THE_END)
    evidence = _LAST_DAYS(days=reach, estimate=estimate, why=why)
    remedies = (Remedy(_LATE_RECORDS()),) if estimate.upper < 1 else _for_early_ends(results)
    if results.model.correction == OBSERVATION:
        evidence = _WEIGHTED(left=evidence)
        remedies = (Remedy(_POOR_MIXTURE()), without_early_ends(results, _LEAVE_OUT()))
    return Verdict(
        "observation",
        None,
        verdict,
        estimate.ri,
        evidence,
        remedies,
        counts,
        excludes_one(estimate),
    )


def _common_end(cases: Cases) -> str | None:
    whole, day_zero = cases.events.extent, cases.events.day_zero
    if cases.n_cases < _FEWEST_CASES:
        return None
    if not np.ptp(whole.hi) or (day_zero is not None and not np.ptp(whole.hi + day_zero)):
        return "ends at the same time"
    return "is equally long" if not np.ptp(whole.hi - whole.lo) else None


def _for_early_ends(results: Results) -> tuple[Remedy, ...]:
    """Those that need a column which the cases lack come with no change to make."""
    weighted, leave_out = weighted_model(results), without_early_ends(results, _LEAVE_OUT())
    if weighted is not None:
        return Remedy(_WEIGHT(), weighted), leave_out
    if results.estimate.is_corrected:
        return leave_out, Remedy(_PLANNED_END(correct=", as the correction requires"))
    if corrected_model(results) is None:
        return (leave_out,)
    correct = f" and use the correction for event-dependent exposure{_instead(results)}"
    return leave_out, Remedy(_PLANNED_END(correct=correct))


def month(fitted: Estimate) -> float:
    """About 30 days in the cases' unit, unless observation is too short for that."""
    cases = fitted.frame.cases
    whole, usual = cases.events.extent, float(in_unit(30, cases.unit, bool(cases.day)))
    quarter = float(np.median(whole.hi - whole.lo)) / 4
    return min(usual, float(np.ceil(quarter)) if cases.day or quarter > 5 else quarter)
