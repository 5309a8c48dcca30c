"""Exact limits, where each event is a trial between one window and its case's baseline time.

Given that an event lies in the window or the baseline, its odds of the window are the relative
incidence times the ratio of the two times. No other window's effect enters. The count in the window
is then Poisson-binomial, and each limit leaves it half of the error rate in one tail.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import betaincinv, expit, logit

from ..._estimation.corrections.observation import weights_in
from ..._estimation.estimate import Estimate
from ..._support.arrays import Floats, totals
from ..._support.errors import refusal
from ..._support.formatting import listing
from ..._support.intervals import overlay

_ROUNDING = 1e-9  # as a share of a case's observation


def why_not_exact(estimate: Estimate) -> str | None:
    """What keeps the design from being binomial, if anything does."""
    term_components = estimate.frame.term_components
    if estimate.is_corrected or weights_in(estimate.frame):
        return "the fit has a correction"
    if estimate.frame.dispersion > 1:
        return "the counts are overdispersed"
    names = list(dict.fromkeys(term.name for term, _ in term_components))
    if len(names) > 1:
        return f"the effects of {listing(names)} are estimated together"
    term, component = term_components[0]
    if term.is_baseline:
        return f"{term.name} is a part of the baseline"
    if len(term_components) > 1 or component.basis.form != "steps" or component.basis.size > 1:
        return f"the effect of {term.name} is not just one of windows"
    if component.stretches.value is not None:
        return f"the effect of {term.name} is for each unit"
    if component.overlaps:
        return f"the episodes of {term.name} multiply where they overlap"
    return None


def require_exact(estimate: Estimate) -> None:
    reason = why_not_exact(estimate)
    if reason:
        other = "profile" if estimate.is_likelihood else "wald"
        raise refusal(
            "no exact interval",
            "Exact intervals need each event to be a trial between a window and baseline time, "
            "with nothing else to estimate. Here {reason}.",
            "Set {key} to {other:value}.",
            key="fit.interval",
            reason=reason,
            other=other,
        )


def exact_inference(
    estimate: Estimate, columns: Sequence[int], confidence: float
) -> Iterator[tuple[float, float, float]]:
    """For each of some steps, its lower and upper limit on the log scale, and its p-value."""
    require_exact(estimate)
    events, stretches = estimate.frame.cases.events, estimate.frame.components[0].stretches
    parts, (holder,) = overlay(events.periods, [stretches])
    part_state = np.append(stretches.state, -1)[holder]  # -1 is the baseline
    at_events = stretches.at(np.arange(len(events)), events.time)
    event_state = np.full(len(events), -1)
    event_state[at_events.acts] = at_events.state

    def time_in(state: int) -> Floats:
        in_state = parts.take(part_state == state)
        return totals(in_state.owner, in_state.hi - in_state.lo, len(events))

    baseline, least = time_in(-1), _ROUNDING * (events.extent.hi - events.extent.lo)
    for state in columns:  # the model's only coefficients are those of the states
        at_risk, inside = time_in(state), event_state == state
        trials = (inside | (event_state == -1)) & (at_risk > least) & (baseline > least)
        log_ratios = np.log(at_risk[trials] / baseline[trials])
        count = int(inside[trials].sum())
        yield *exact_limits(count, log_ratios, confidence), exact_p_value(count, log_ratios)


def exact_p_value(count: int, log_ratios: Floats) -> float:
    """Twice the smaller tail under no effect, which is the test that the limits invert."""
    tails = _upper_tail(count, log_ratios), _upper_tail(len(log_ratios) - count, -log_ratios)
    return min(1.0, 2 * min(tails))


def _upper_tail(count: int, log_odds: Floats) -> float:
    """The chance of `count` or more. Rounding would swamp a far tail, so the odds are tilted until
    the count is a likely one, and the tilt is then undone."""
    if count == 0:
        return 1.0
    tilt = max(_lower_limit(count, log_odds, 0.25), 0.0)
    chances = _poisson_binomial(expit(log_odds + tilt))[count:]
    scale = (np.logaddexp(0, log_odds + tilt) - np.logaddexp(0, log_odds)).sum() - tilt * count
    return float(np.exp(scale) * (chances @ np.exp(-tilt * np.arange(len(chances)))))


def exact_limits(count: int, log_ratios: Floats, confidence: float) -> tuple[float, float]:
    """On the log scale, for `count` events in the window among trials with these time ratios."""
    tail = (1 - confidence) / 2
    # Counting the baseline's events in place of the window's turns one limit into the other.
    upper = -_lower_limit(len(log_ratios) - count, -log_ratios, tail)
    return _lower_limit(count, log_ratios, tail), upper


def _lower_limit(count: int, log_ratios: Floats, tail: float) -> float:
    from scipy.optimize import brentq

    if count == 0:
        return -np.inf
    # Clopper and Pearson's limits for the largest and the smallest ratio enclose it.
    log_odds = float(logit(betaincinv(count, len(log_ratios) - count + 1, tail)))
    low, high = log_odds - float(log_ratios.max()), log_odds - float(log_ratios.min())
    if high - low < 1e-10:
        return low

    def excess(log_ri: float) -> float:
        return float(_poisson_binomial(expit(log_ri + log_ratios))[count:].sum()) - tail

    return float(brentq(excess, low - 0.01, high + 0.01, xtol=1e-10))


def _poisson_binomial(chances: Floats) -> Floats:
    """The chance of each count, by multiplying the trials' polynomials in pairs."""
    rows = np.column_stack([1 - chances, chances])
    while len(rows) > 1:
        width = rows.shape[1]
        if len(rows) % 2:
            rows = np.vstack([rows, np.eye(1, width)])
        # A length of 2^k is quick, and too short only for the top term, which wraps round.
        size, top = 2 * (width - 1), rows[::2, -1] * rows[1::2, -1]
        spectra = np.fft.rfft(rows, size)
        rows = np.column_stack([np.fft.irfft(spectra[::2] * spectra[1::2], size), top])
        rows[:, 0] -= top
    distribution: Floats = rows[0, : len(chances) + 1]
    return distribution
