"""A curve that is a mixture of shapes, and the days on which its draws show a changed risk."""

from dataclasses import dataclass

import numpy as np

from ..._estimation.mixture.day_counts import cell_of
from ..._estimation.mixture.mixture import Mixture
from ..._support.arrays import Bools, Floats, Ints, totals
from ..._support.cache import lazy
from ..._support.estimates import RelativeIncidence
from ..._support.formatting import plain
from .bands import Runs, limits, percentile_limits, runs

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

    @property
    def day(self) -> float:
        return self.mixture.counts.day

    def log_ri(self, time: Floats) -> Floats:
        return self.mixture.log_ri(time)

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

    def limits(self, time: Floats, confidence: float) -> Floats:
        """Rows of pointwise lower and upper credible limits, and of simultaneous ones."""
        key = ("limits", confidence)
        offsets = self.mixture.cache.get(key, lambda: limits(self.deviations, confidence))
        return np.exp(self.log_ri(time) + offsets[:, self.cell(time)])

    def average(self, time: Floats, weights: Floats, confidence: float) -> RelativeIncidence:
        """The weighted mean of the curve at some times, with its credible limits."""
        weights = weights / weights.sum()
        ri = float(weights @ np.exp(self.log_ri(time)))
        lower, upper = percentile_limits(self.total(time, weights), confidence).tolist()
        return RelativeIncidence(ri, min(lower, ri), max(upper, ri), confidence)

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
        likely = _shares(np.vstack([_is_changed(part, sign) for part in mixture.parts()])) >= 0.5
        return Change(probability, sure, observed & (sure | likely | (probability >= 0.5)))

    def runs(self, marked: Bools) -> Runs:
        """The first and last day of each run of marked cells."""
        edges = self.mixture.counts.edges
        return tuple(
            (plain(edges[int(first)] + self.day), plain(edges[int(last) + 1]))
            for first, last in runs(np.arange(len(marked)), marked)
        )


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
