"""The likelihood-ratio scan over all windows of days."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from ..._estimation.estimate import Estimate
from ..._estimation.estimator import plain_estimate
from ..._results.estimands.profile import Profile
from ..._results.estimands.steps import last_window_profile
from ..._results.results import Results
from ..._support.arrays import Floats
from ..._support.errors import refusal, require_choice, require_whole
from ..._support.estimates import CONFIDENCE, RelativeIncidence, normal_quantile
from ..._support.formatting import plain
from ..._support.parallel import Executor, each
from ..._terms.exposure import Exposure
from ..._terms.placing import since_exposure
from ..._terms.term import Term
from ..._terms.windows import Range, Window, day_range
from ..probe import Probe, bin_edges, log_terms
from ..risk_days import Days, observed_days, risk_days, risk_ranges
from .redraws import Redraws
from .result import Scan
from .statistics import Luck, Windows, Winner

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

    def with_windows(windows: Sequence[Range]) -> Estimate:
        scanned: list[Term] = [Exposure(name, windows=windows)] if windows else []
        return plain_estimate(cases, [*others, *scanned])

    lo, hi = day_range(observed_days(cases, name, asked), name, day)
    edges = bin_edges(lo, hi, _MOST_BINS, day)
    probe = Probe.of(
        with_windows(outside), since_exposure(cases, name, lo + day, hi), edges, redrawn=True
    )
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
    best = int(roots.argmax())
    null = _null_roots(probe, windows, redraws, results.model.seed, executor)
    maxima = null.max(axis=1)
    p_value = (1 + np.count_nonzero(maxima >= roots[best] - 1e-5)) / (1 + redraws)

    first, last = edges[windows.first] + day, edges[windows.stop]
    window = plain(first[best]), plain(last[best])
    luck = Luck(null[:1000], windows.correlations(best).astype(np.float32), float(roots[best]))
    single = last_window_profile(with_windows([*outside, window]), name)
    estimate = _uncorrected(single)
    corrected = RelativeIncidence(np.nan, np.nan, np.nan)
    if luck.root > 0:
        rest = _other_days(results, term, asked, window, outside)
        beside = single
        if rest:
            beside = last_window_profile(with_windows([*outside, *rest, window]), name)
        greatest_luck = np.inf
        if p_value <= 1 - CONFIDENCE:
            greatest_luck = Winner.of(probe, windows, best, maxima).greatest_luck()
        corrected = _corrected(beside, windows.sign, luck.typical, greatest_luck)
    llr = np.maximum(roots, 0) ** 2 / 2
    table = pd.DataFrame(
        {
            "first": [plain(value) for value in first],
            "last": [plain(value) for value in last],
            "events": np.rint(windows.totals(probe.observed)).astype(int),
            "ri": windows.ratios(probe.observed, probe.expected),
            "llr": llr,
            "plausible": llr >= llr[best] - luck.allowance(best),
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
    likelihood, size = probe.point.likelihood, probe.follow.shape[1]
    totals = np.vstack(
        each(partial(_redraw, Redraws(probe.point), seed), tasks, executor, "Scanning")
    )
    parts = zip(likelihood.factors, probe.point.expected, strict=True)
    mean = np.concatenate([factor.table.T @ by_row for factor, by_row in parts])
    # Each redraw's expected counts are those of a refit to it, by one Newton step.
    expected = probe.expected + (totals - mean)[:, :size] @ probe.follow.T
    return np.vstack(
        [windows.roots(totals[task, size:], expected[task]).astype(np.float32) for task in tasks]
    )


def _redraw(source: Redraws, seed: int, numbers: range) -> Floats:
    return source.totals([np.random.default_rng([seed, 4, n]) for n in numbers])


def _other_days(
    results: Results, term: Term, searched: Days, window: Days, outside: Sequence[Range]
) -> list[Range]:
    """The rest of the searched days and of the term's own, as windows. Left in the baseline, any
    risk on them would pull the chosen window's estimate towards 1."""
    day = results.cases.day
    at_risk = [days for days in risk_ranges(results, term) if days not in outside]
    ranges = [(first - day, last) for first, last in (searched, *at_risk)]
    cuts = {window[0] - day, window[1]}
    # Ranges that touch are one, so that each side of the window has as few steps as it can.
    for edge in {edge for pair in ranges for edge in pair}:
        if not (any(a < edge <= b for a, b in ranges) and any(a <= edge < b for a, b in ranges)):
            cuts.add(edge)
    return [
        (plain(after + day), plain(last))
        for after, last in pairwise(sorted(cuts))
        if after != window[0] - day and any(a <= after < b for a, b in ranges)
    ]


def _uncorrected(profile: Profile) -> RelativeIncidence:
    z = normal_quantile(CONFIDENCE)
    logs = [profile.log_ri, profile.limit(-z), profile.limit(z)]
    return RelativeIncidence(*np.exp(logs).tolist())


def _corrected(
    profile: Profile, sign: float, typical_luck: float, greatest_luck: float
) -> RelativeIncidence:
    """Luck is a signed root, which the window's profile likelihood makes a relative incidence."""
    if np.isnan(profile.log_ri):
        return RelativeIncidence(np.nan, np.nan, np.nan)

    def without(luck: float) -> float:
        """The size of the effect, on the log scale."""
        return 0.0 if np.isinf(luck) else max(sign * profile.limit(-sign * luck), 0.0)

    weakest, strongest = without(greatest_luck), without(-normal_quantile(CONFIDENCE))
    middle = max(without(max(typical_luck, 0.0)), weakest)
    lower, upper = sorted(np.exp([sign * weakest, sign * strongest]).tolist())
    return RelativeIncidence(float(np.exp(sign * middle)), lower, upper)
