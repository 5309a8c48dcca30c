"""Limits and raised days from the draws of a mixture."""

from dataclasses import dataclass

import numpy as np

from ..._estimation.mixture.day_counts import cell_of
from ..._estimation.mixture.mixture import Mixture
from ..._support.arrays import Bools, Floats, Ints, symmetric_power, totals
from ..._support.cache import constant, lazy
from ..._support.formatting import plain
from ..._terms.bases import Basis

_DRAWS = 10_000
_MOST_DAYS = 300  # a spline's largest deviation is found as well on this many days as on all


@dataclass(frozen=True, eq=False)
class Simultaneous:
    lower: Floats
    upper: Floats
    p_value: float  # the level at which the band would just touch 1


def band(values: Floats, errors: Floats, z: float, kind: str) -> tuple[Floats, Floats]:
    """Equation 10 of the spline paper ("symmetric", cut off at zero), or its "log" version."""
    if kind == "symmetric":
        return np.maximum(values - z * errors, 0), values + z * errors
    with np.errstate(all="ignore"):
        factor = np.exp(z * errors / values)
        lower, upper = values / factor, values * factor
    return lower, np.where(np.isfinite(upper), upper, np.nan)


def whole_band(
    values: Floats,
    slopes: Floats,
    errors: Floats,
    covariance: Floats,
    kind: str,
    confidence: float,
    seed: int,
) -> Simultaneous:
    """From the largest standardised deviation over draws of the coefficients."""
    known = np.flatnonzero(np.isfinite(values) & (errors > 0))
    if not len(known):
        return Simultaneous(errors * np.nan, errors * np.nan, np.nan)
    days = known[np.unique(np.linspace(0, len(known) - 1, _MOST_DAYS).astype(int))]
    root = slopes[days] @ symmetric_power(covariance, 0.5) / errors[days, None]
    largest = np.abs(root.astype(np.float32) @ normal_draws(seed, root.shape[1])).max(axis=0)
    with np.errstate(all="ignore"):
        distance = values - 1 if kind == "symmetric" else np.log(values) * values
    observed = np.nanmax(np.abs(distance[known]) / errors[known])
    p_value = (1 + np.count_nonzero(largest >= observed)) / (1 + _DRAWS)
    lower, upper = band(values, errors, float(np.quantile(largest, confidence)), kind)
    return Simultaneous(lower, upper, float(p_value))


def normal_draws(seed: int, size: int) -> Floats:
    """A column of standard normal numbers for each draw."""
    # Rounded up, so that the same numbers still serve when the knots move.
    return _normal_rows(seed, -(-size // 48) * 48)[:size]


@constant
def _normal_rows(seed: int, size: int) -> Floats:
    draws = np.random.default_rng(seed).standard_normal((size, _DRAWS), dtype=np.float32)
    draws.flags.writeable = False
    return draws


def runs(t: Floats | Ints, marked: Bools) -> list[tuple[float, float]]:
    """The first and last time of each run of marked times."""
    change = np.diff(np.concatenate([[0], marked.astype(int), [0]]))
    edges = zip(np.flatnonzero(change == 1), np.flatnonzero(change == -1) - 1, strict=True)
    return [(plain(t[first]), plain(t[last])) for first, last in edges]


Runs = tuple[tuple[float, float], ...]

# A spline leaks across an edge, and data that leave the edge in doubt do not stop it. So for a
# claim, curves with edges keep a least share, and a smooth curve's day counts only by as much as it
# exceeds a part of its fall from the day beside it. benchmarks/edges.py measures the result.
_LEAST_EDGE_SHARE = 0.18
_LEAK = 0.85
_MARGIN = 0.03  # a smaller log relative incidence does not count as a change


@dataclass(frozen=True, eq=False)
class Change:
    """The days on which the risk differs from the baseline in one direction."""

    probability: Floats  # of each cell
    sure: Bools  # all of these at once, with the confidence asked for
    possible: Bools  # those, and the days more likely changed than not


@dataclass(frozen=True, eq=False)
class MixedCurve:
    mixture: Mixture
    basis: Basis
    day: float

    def log_ri(self, time: Floats) -> Floats:
        return self.mixture.mean(self.basis, time)

    def cell(self, time: Floats) -> Ints:
        return cell_of(self.mixture.counts.edges, time)

    @lazy
    def deviations(self) -> Floats:
        """Of each draw from the estimate, in each cell."""
        return self.mixture.draws - self.mixture.cell_means

    def total(self, time: Floats, weights: Floats) -> Floats:
        """Each draw's weighted sum of the relative incidence at some times."""
        weights = weights * np.exp(self.log_ri(time))
        by_cell = totals(self.cell(time), weights, self.mixture.counts.cells)
        cells = np.flatnonzero(by_cell)
        return np.exp(self.deviations.take(cells, axis=1)) @ by_cell[cells]

    def change(self, sign: int, confidence: float) -> Change:
        """`sign` is 1 for raised days, and -1 for lowered ones."""
        key = ("change", sign, confidence)
        return self.mixture.cache.get(key, lambda: self._change(sign, confidence))

    def _change(self, sign: int, confidence: float) -> Change:
        mixture, counts = self.mixture, self.mixture.counts
        edges, smooth = mixture.parts(_LEAST_EDGE_SHARE)
        smooth = sign * smooth
        guarded = smooth - _LEAK * _fall(smooth, counts.day_zero)
        observed = counts.background > 0
        changed = np.vstack([_is_changed(edges, sign), guarded > _MARGIN]) & observed
        probability = _shares(changed)
        likeliest = np.argsort(-probability, kind="stable")
        # A draw supports the likeliest cells up to the first in which it has not changed.
        supported = np.pad(changed.take(likeliest, axis=1), [(0, 0), (0, 1)]).argmin(axis=1)
        lost = np.bincount(supported, minlength=counts.cells + 1).cumsum()[:-1]
        together = (len(changed) - lost) / len(changed)
        sure = np.isin(np.arange(counts.cells), likeliest[together >= confidence])
        if sign > 0:
            sure = _between_events(sure, counts.seen > 0)
        likely = _shares(np.vstack([_is_changed(own, sign) for own in mixture.parts()])) >= 0.5
        return Change(probability, sure, observed & (sure | likely | (probability >= 0.5)))

    def runs(self, marked: Bools) -> Runs:
        """The first and last day of each run of marked cells."""
        edges = self.mixture.counts.edges
        return tuple(
            (plain(edges[int(first)] + self.day), plain(edges[int(last) + 1]))
            for first, last in runs(np.arange(len(marked)), marked)
        )


def limits(deviations: Floats, confidence: float) -> Floats:
    """Rows of pointwise lower and upper limits, and of simultaneous ones, that all hold 0.

    They are quantiles, since a mean and variance misdescribe a day that may lie on either side of
    an edge. The simultaneous ones go as far out as it takes to hold whole draws.
    """
    from scipy.ndimage import uniform_filter1d

    tail = int(len(deviations) * (1 - confidence) / 2)
    ordered = np.sort(deviations, axis=0)
    lower, upper = np.minimum(ordered[tail], 0), np.maximum(ordered[-1 - tail], 0)
    # How far the tails reach beyond those rests on few draws, so neighbouring days are pooled.
    far = tail // 8
    below, above = (
        uniform_filter1d(np.maximum(beyond, 0), 5, mode="nearest") + 1e-9
        for beyond in (lower - ordered[far], ordered[-1 - far] - upper)
    )
    outside = np.maximum((lower - deviations) / below, (deviations - upper) / above).max(axis=1)
    scale = max(float(np.quantile(outside, confidence)), 0.0)
    return np.array([lower, upper, lower - scale * below, upper + scale * above])


def _is_changed(draws: Floats, sign: int) -> Bools:
    return draws > _MARGIN if sign > 0 else draws < -_MARGIN


def _shares(marked: Bools) -> Floats:
    """Of the draws that are marked, in each cell."""
    shares: Floats = marked.sum(axis=0, dtype=np.int32) / len(marked)
    return shares


def _between_events(marked: Bools, has_events: Bools) -> Bools:
    """Each run, from its first event to its last. Among few events, only a prior reaches beyond."""
    kept = np.zeros(len(marked), dtype=bool)
    for first, last in runs(np.arange(len(marked)), marked):
        cells = int(first) + np.flatnonzero(has_events[int(first) : int(last) + 1])
        if len(cells):
            kept[cells[0] : cells[-1] + 1] = True
    return kept


def _fall(curves: Floats, day_zero: int | None) -> Floats:
    """How far each cell lies below the higher of its neighbours. Day 0 may stand apart."""
    higher = curves.copy()
    np.maximum(curves[:, 1:], curves[:, :-1], out=higher[:, 1:])
    if day_zero is not None and day_zero + 1 < curves.shape[1]:
        higher[:, day_zero + 1] = curves[:, day_zero + 1]
    np.maximum(higher[:, :-1], curves[:, 1:], out=higher[:, :-1])
    higher -= curves
    return higher
