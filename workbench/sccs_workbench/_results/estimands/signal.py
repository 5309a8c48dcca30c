"""What an exposure curve shows as a whole: any effect, on which days, and how high."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._estimation.core.newton import maximise
from ..._estimation.mixture.day_counts import DayCounts
from ..._estimation.mixture.marginal import Marginal
from ..._estimation.mixture.priors import likely_shapes
from ..._support.arrays import Bools, Floats, symmetric_power
from ..._support.estimates import CredibleIncidence, RelativeIncidence
from ..._support.formatting import plain
from ..._terms.bases import Spline
from ..curves.bands import Runs, normal_draws, runs
from ..curves.curve import Curve
from ..curves.score_test import Alternatives, log_mean_exp
from .chosen import chosen_incidence
from .estimand import estimand

_PEAK_DRAWS = 4000
_MOST_DAYS = 400
_FEW_EVENTS = 10  # in a window, observed or expected


@dataclass(frozen=True)
class Signal:
    """An exposure's curve in a few numbers. What cannot be estimated is NaN.

    Attributes:
        p_value: For no effect on any day.
        raised: The first and last day of each run of days that are surely raised: all at once,
            with the confidence asked for. They do not depend on lambda.
        lowered: The same for a lowered risk.
        peak: The curve's highest point among the raised days, or failing those among all, with an
            interval for the true curve's height.
        peak_day: Where that is.
        peak_days: An interval for the day of the true curve's peak.
        possibly_raised: The wider runs, of the days that are more likely raised than not.
        possibly_lowered: The same for a lowered risk.
        window: The days to quote: the run of raised days with the most excess events; failing
            that, of lowered days; failing that, all the days observed.
        estimate: The relative incidence on those. If they were chosen, it is the edge-following
            estimator's mean, which allows for the choice; otherwise it is that of `Fit.average`.
        is_chosen: Whether the data chose the window, which is then less than the whole curve.
        has_few_events: Whether a chosen window rests on under ten events, so that its edges are
            uncertain. Quote the whole risk period first.
    """

    p_value: float
    raised: Runs
    lowered: Runs
    peak: RelativeIncidence
    peak_day: float
    peak_days: tuple[float, float]
    possibly_raised: Runs = ()
    possibly_lowered: Runs = ()
    window: tuple[float, float] = (np.nan, np.nan)
    estimate: RelativeIncidence = RelativeIncidence(np.nan, np.nan, np.nan)
    is_chosen: bool = False
    has_few_events: bool = False


def signal(curve: Curve, bands: dict[str, Floats], p_value: float, confidence: float) -> Signal:
    evidence = curve.evidence
    if evidence is None:  # only the spline's own bands are left to go by
        raised, lowered = (
            _runs(curve, bands["band_lower"] > 1),
            _runs(curve, bands["band_upper"] < 1),
        )
        possibly = _runs(curve, bands["lower"] > 1), _runs(curve, bands["upper"] < 1)
    else:
        up, down = evidence.change(+1, confidence), evidence.change(-1, confidence)
        raised, lowered = evidence.runs(up.sure), evidence.runs(down.sure)
        possibly = evidence.runs(up.possible), evidence.runs(down.possible)
    window = max(raised or lowered, key=partial(_weight, curve), default=curve.observed_range)
    peak = _peak(curve, bands, raised, confidence)
    estimate, is_chosen = incidence_on(curve, window, confidence), window != curve.observed_range
    has_few_events = is_chosen and _has_few_events(curve, window)
    return Signal(
        p_value, raised, lowered, *peak, *possibly, window, estimate, is_chosen, has_few_events
    )


def with_edges(p_value: float, curve: Curve) -> float:
    """Smooth alternatives miss a short effect under a long curve. Under no effect, a Bayes factor
    exceeds b with a chance below 1 / b, so edges can be tested too at next to no cost in size."""
    if curve.evidence is None:
        return p_value
    ratio = np.clip(curve.evidence.mixture.log_edge_ratio, 0, 700)
    bound = float(np.exp(-ratio))
    return bound if bound < 1 and not p_value < bound else p_value


def _runs(curve: Curve, marked: Bools) -> Runs:
    return tuple(runs(curve.grid, marked))


def _weight(curve: Curve, run: tuple[float, float]) -> float:
    """The events that a run of days has gained or lost; without a mixture, its length."""
    if curve.evidence is None:
        return run[1] - run[0]
    mixture = curve.evidence.mixture
    inside = _cells(mixture.counts, run)
    return abs(float(np.expm1(mixture.cell_means[inside]) @ mixture.counts.background[inside]))


def _has_few_events(curve: Curve, window: tuple[float, float]) -> bool:
    if curve.evidence is None:
        return False
    counts = curve.evidence.mixture.counts
    inside = _cells(counts, window)
    return bool(max(counts.events[inside].sum(), counts.background[inside].sum()) < _FEW_EVENTS)


def _cells(counts: DayCounts, run: tuple[float, float]) -> Bools:
    inside: Bools = (counts.edges[1:] > run[0] - counts.day) & (counts.edges[:-1] < run[1])
    return inside


def incidence_on(curve: Curve, window: tuple[float, float], confidence: float) -> RelativeIncidence:
    """All the days of a curve were stated. Any fewer were chosen."""
    is_empty = window[1] - window[0] + curve.estimate.frame.cases.day <= 0
    if curve.fault or is_empty or not curve.block.term.has_average:
        return RelativeIncidence(np.nan, np.nan, np.nan, confidence)
    effect = estimand(curve.estimate, curve.block.name, curve.block.level, window, confidence)
    if window == curve.observed_range:
        return RelativeIncidence(effect.ri, effect.lower, effect.upper, confidence)
    return chosen_incidence(curve, effect, confidence)


def highest(curve: Curve, raised: Runs) -> int | None:
    """Where on its grid a curve peaks: among some raised days, or failing those among all."""
    values = curve.on_grid[0]
    is_known, is_raised = np.isfinite(values), np.zeros(len(values), dtype=bool)
    for first, last in raised:
        is_raised |= is_known & (curve.grid >= first) & (curve.grid <= last)
    among = np.flatnonzero(is_raised if is_raised.any() else is_known)
    return int(among[values[among].argmax()]) if len(among) else None


def _peak(
    curve: Curve, bands: dict[str, Floats], raised: Runs, confidence: float
) -> tuple[RelativeIncidence, float, tuple[float, float]]:
    values, slopes = curve.on_grid
    known, top = np.flatnonzero(np.isfinite(values)), highest(curve, raised)
    if top is None:
        return RelativeIncidence(np.nan, np.nan, np.nan, confidence), np.nan, (np.nan, np.nan)
    height, day = float(values[top]), plain(curve.grid[top])
    if np.isnan(bands["band_lower"]).all():
        return RelativeIncidence(height, np.nan, np.nan, confidence), day, (np.nan, np.nan)
    if curve.mixed is None:
        known = known[np.unique(np.linspace(0, len(known) - 1, _MOST_DAYS).astype(int))]
        draws = _draws(curve, values[known], slopes[known], curve.estimate.seed)
    else:
        cells, first_in_cell = np.unique(curve.mixed.cell(curve.grid[known]), return_index=True)
        known, draws = known[first_in_cell], curve.mixed.mixture.draws.take(cells, axis=1)
    peaks = draws.argmax(axis=1)
    at_top, at_peak = draws[:, np.abs(known - top).argmin()], draws[np.arange(len(draws)), peaks]
    if curve.mixed is not None:  # its draws are logarithms
        at_top, at_peak = np.exp(at_top), np.exp(at_peak)
    # The highest of a draw's days overstates a flat curve, and smoothing flattens a sharp one.
    shares = [(1 - confidence) / 2, (1 + confidence) / 2]
    low, tallest = float(np.quantile(at_top, shares[0])), float(np.quantile(at_peak, shares[1]))
    high = max(tallest, float(np.nanmax(np.append(bands["band_upper"], 0))), height)
    first, last = np.quantile(curve.grid[known][peaks], shares, method="nearest")
    days = min(plain(first), day), max(plain(last), day)
    kind = RelativeIncidence if curve.mixed is None else CredibleIncidence
    return kind(height, min(low, height), high, confidence), day, days


def _draws(curve: Curve, values: Floats, slopes: Floats, seed: int) -> Floats:
    columns = curve.block.columns
    root = slopes @ symmetric_power(curve.estimate.covariance[columns, columns], 0.5)
    errors = normal_draws(seed, root.shape[1])[:, :_PEAK_DRAWS].T @ root.T
    if curve.block.component.identity:
        return values + errors
    return values * np.exp(np.minimum(errors / values, 300))


def no_effect_p_value(curve: Curve, seed: int) -> float:
    """By the likelihood ratio, averaged over alternatives. The curve's own lambda plays no part, so
    no slider can make a finding significant."""
    maximum, block = curve.estimate.maximum, curve.block
    likelihood, penalty = maximum.problem.likelihood, maximum.penalty
    theta, free = maximum.theta.copy(), likelihood.free.copy()
    theta[block.columns], free[block.columns] = likelihood.neutral.theta[block.columns], False
    null = maximise(likelihood.at(theta), penalty, free)
    if not null.converged:
        return np.nan
    free &= ~(likelihood.bounded & (null.point.theta <= 0))
    marginal = Marginal.at(null.point, penalty.hessian, block.index, block.columns, free)
    assert isinstance(block.component.basis, Spline)
    alternatives = Alternatives(marginal.information, likely_shapes(block.component.basis))
    priors = np.concatenate([0 * alternatives.priors[:1], alternatives.priors])
    evidence = marginal.posteriors(priors).log_evidence
    return alternatives.p_value(float(log_mean_exp(evidence[1:] - evidence[0])), seed)
