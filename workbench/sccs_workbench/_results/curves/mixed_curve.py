"""An edge-following curve: its credible limits, and the days on which the risk has changed."""

from dataclasses import dataclass

import numpy as np

from ..._estimation.mixture.day_counts import cell_of
from ..._estimation.mixture.mixture import Mixture
from ..._support.arrays import Bools, Floats, Ints, totals
from ..._support.cache import lazy
from ..._support.estimates import RelativeIncidence
from ..._support.formatting import plain
from .bands import Runs, percentile_limits, runs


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
        offsets = self.mixture.cache.get(("limits", confidence), lambda: self._offsets(confidence))
        return np.exp(self.log_ri(time) + offsets[:, self.cell(time)])

    def _offsets(self, confidence: float) -> Floats:
        """From the log curve, which they always hold. The simultaneous ones are Bonferroni's. Each
        moves out by any misfit on its side, so as not to rule out what nearby events suggest."""
        tails = (1 - confidence) / 2 / np.array([1, self.mixture.counts.cells])
        shares = np.column_stack([tails, 1 - tails]).ravel()
        offsets = self.mixture.quantiles(shares) - self.mixture.cell_means
        misfit = self.mixture.misfit
        offsets[::2] = np.minimum.accumulate(np.minimum(offsets[::2], 0)) + np.minimum(misfit, 0)
        offsets[1::2] = np.maximum.accumulate(np.maximum(offsets[1::2], 0)) + np.maximum(misfit, 0)
        return offsets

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
        """Some cell of a set has not changed with a chance of at most the sum of the cells' own,
        less the chances that two neighbours both have not (Hunter, 1976)."""
        mixture, counts = self.mixture, self.mixture.counts
        observed = counts.background > 0
        alone, with_next = mixture.unchanged(
            sign, max(mixture.edge_share, mixture.prior.least_edges)
        )
        alone = np.where(observed, alone, 1)
        likeliest = np.argsort(alone, kind="stable")
        rank = np.argsort(likeliest)
        overlaps = totals(np.maximum(rank[:-1], rank[1:]), with_next, counts.cells)
        doubt = np.maximum.accumulate((alone[likeliest] - overlaps).cumsum())
        sure = doubt[rank] <= 1 - confidence
        return Change(1 - alone, sure, sure | (alone <= 0.5))

    def runs(self, marked: Bools) -> Runs:
        """The first and last day of each run of marked cells."""
        edges = self.mixture.counts.edges
        return tuple(
            (plain(edges[int(first)] + self.day), plain(edges[int(last) + 1]))
            for first, last in runs(np.arange(len(marked)), marked)
        )
