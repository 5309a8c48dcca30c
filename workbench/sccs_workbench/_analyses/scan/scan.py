"""The likelihood-ratio scan over all windows of days."""

from functools import partial

import numpy as np
import pandas as pd

from ..._estimation.core.frame import Frame
from ..._estimation.corrections.observation import weights_in
from ..._estimation.estimate import Estimate
from ..._estimation.estimator import plain_estimate, refitted
from ..._results.curves.curve import Curve
from ..._results.estimands.chosen import chosen_incidence
from ..._results.estimands.estimand import estimand
from ..._results.results import Results
from ..._support.arrays import Floats
from ..._support.errors import refusal, require_choice, require_whole
from ..._support.estimates import CONFIDENCE, RelativeIncidence
from ..._support.formatting import plain
from ..._support.parallel import Executor, each
from ..._terms.exposure import Exposure
from ..._terms.placing import since_exposure
from ..._terms.term import Term
from ..._terms.windows import Range, Window, day_range
from ..probe import Probe, bin_edges, log_terms
from ..risk_days import Days, observed_days, risk_days
from .redraws import Redraws
from .refits import refitted_windows
from .result import Scan
from .statistics import Windows, allowance

_MOST_BINS = 100
_REDRAWS_A_TASK = 50
_SIGNS = {"raised": 1.0, "lowered": -1.0}


def scan(
    results: Results,
    name: str,
    days: Range | None,
    direction: str,
    redraws: int,
    executor: Executor,
) -> Scan:
    results.estimate.require_likelihood("scan")
    require_choice("direction", direction, _SIGNS)
    redraws = require_whole("redraws", redraws, 19, 100_000)
    cases, day = results.cases, results.cases.day
    term = results.frame.term(name)
    if term.timing is None:
        raise refusal(
            "scan of no exposure",
            "Only an exposure can be scanned, not {name!r}.",
            key="term",
            name=name,
        )
    lo, hi = day_range(risk_days(results, term) if days is None else days, name, day)
    asked = plain(lo + day), plain(hi)
    others = [item for item in log_terms(results) if item.exposures != (name,)]  # nor its trends
    outside = [w for w in term.timing.steps_for_a_scan if _is_outside(w, lo, hi, day)]
    taking_over = [window for window in term.taking_over if window in outside]
    overlap = "takeover" if taking_over else "later"
    kept = [Exposure(name, windows=outside, overlap=overlap)] if outside else []
    without = plain_estimate(cases, [*others, *kept])
    lo, hi = day_range(observed_days(cases, name, asked), name, day)
    edges = bin_edges(lo, hi, _MOST_BINS, day)
    scanned = since_exposure(cases, name, lo + day, hi, taking_over)
    probe = Probe.of(without, scanned, edges, redrawn=True)
    windows = Windows(probe, _SIGNS[direction])
    if not len(windows.first):
        raise refusal(
            "nothing to scan",
            "No window after {name!r} can be estimated: nobody is observed on those {units}, or "
            "the other terms leave nothing to compare them with.",
            key="days",
            name=name,
            unit=cases.unit,
        )
    roots = windows.roots(probe.observed, probe.expected)
    null = _null_roots(probe, windows, redraws, results.model.seed, executor)
    p_value = (1 + np.count_nonzero(null.max(axis=1) >= roots.max() - 1e-5)) / (1 + redraws)
    ratios = windows.ratios(probe.observed, probe.expected)
    if weights_in(results.frame):  # which make the cases too unlike for the approximation
        ratios, roots = refitted_windows(without, probe, windows)

    best, first, last = int(roots.argmax()), edges[windows.first] + day, edges[windows.stop]
    window = plain(first[best]), plain(last[best])
    pooled = _pooled(results.estimate, term)
    stated = estimand(pooled, name, None, window)
    corrected = estimate = RelativeIncidence(stated.ri, stated.lower, stated.upper)
    if len(roots) > 1:
        curve = _curve_over(pooled, name, (plain(lo + day), plain(hi)))
        corrected = chosen_incidence(curve, stated, CONFIDENCE)
    llr = np.maximum(roots, 0) ** 2 / 2
    table = pd.DataFrame(
        {
            "first": [plain(value) for value in first],
            "last": [plain(value) for value in last],
            "events": np.rint(windows.totals(probe.observed) * probe.dispersion).astype(int),
            "ri": ratios,
            "llr": llr,
            "plausible": llr >= llr[best] - allowance(windows, null[:1000], best, roots[best]),
        }
    )
    return Scan(
        name, direction, window, float(p_value), estimate, corrected, table, results, redraws
    )


def _is_outside(window: Window, lo: float, hi: float, day: float) -> bool:
    after = window.first.from_end or window.first.days - day >= hi
    return after or (not window.needs_end and window.last.days <= lo)


def _null_roots(
    probe: Probe, windows: Windows, redraws: int, seed: int, executor: Executor
) -> Floats:
    tasks = [
        range(n, min(n + _REDRAWS_A_TASK, redraws)) for n in range(0, redraws, _REDRAWS_A_TASK)
    ]
    source, size = Redraws(probe.point), probe.follow.shape[1]
    totals = np.vstack(each(partial(_redraw, source, seed), tasks, executor, "Scanning"))
    excess = (totals - source.mean) * source.weight
    observed = np.maximum(probe.expected + excess[:, size:], 0)
    # Each redraw's expected counts are those of a refit to it, by one Newton step.
    expected = probe.expected + excess[:, :size] @ probe.follow.T
    return np.vstack(
        [windows.roots(observed[task], expected[task]).astype(np.float32) for task in tasks]
    )


def _redraw(source: Redraws, seed: int, numbers: range) -> Floats:
    return source.totals([np.random.default_rng([seed, 4, n]) for n in numbers])


def _pooled(estimate: Estimate, term: Term) -> Estimate:
    """With one effect for all the term's levels, whose plain days count from the start."""
    assert term.timing is not None
    if not (term.splits or term.timing.curve_is_from_end):
        return estimate
    return _with_term(estimate, term.as_steps([], estimate.frame.cases.day).with_settings(by=None))


def _curve_over(estimate: Estimate, name: str, searched: Days) -> Curve:
    """The fit's own curve, if it has all those days. Otherwise a refit gives them one."""
    term, block = estimate.frame.term(name), estimate.frame.find(name, None)[-1]
    if block.is_curve:
        first, last = block.component.basis.breaks[[0, -1]]
        if first <= searched[0] and searched[1] <= last:
            return Curve(estimate, block)
    steps = term.as_steps([Window(searched)], estimate.frame.cases.day)
    assert steps.timing is not None
    rest = [window for window in steps.timing.windows if window != Window(searched)]
    refit = _with_term(estimate, steps.with_settings(smooth=searched, windows=rest))
    return Curve(refit, refit.frame.curve(name, None))


def _with_term(estimate: Estimate, new: Term) -> Estimate:
    frame = estimate.frame
    terms = [new if term.name == new.name else term for term in frame.terms]
    return refitted(estimate, Frame.of(frame.cases, terms, False, frame))
