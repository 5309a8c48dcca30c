"""The scan's statistic for every window, and which windows fit about as well as the best."""

import numpy as np
from scipy.special import xlogy

from ..._support.arrays import Floats, Ints
from ..._support.estimates import CONFIDENCE
from ..probe import Probe


def binomial_roots(observed: Floats, expected: Floats | float, trials: Floats | float) -> Floats:
    """The signed roots of the likelihood ratios of some counts against their means."""
    ratio = xlogy(observed, observed / expected) + xlogy(
        trials - observed, (trials - observed) / (trials - expected)
    )
    roots: Floats = np.sign(observed - expected) * np.sqrt(2 * np.maximum(ratio, 0))
    return roots


class Windows:
    """Signed root likelihood ratios of all windows at once.

    Refitting for each window of each redraw is out of reach. Instead a window's count is taken as
    binomial, with the mean and variance that it has once the other terms are refitted. That is the
    exact likelihood ratio where cases are alike, and the redraws calibrate it anywhere.
    """

    def __init__(self, probe: Probe, sign: float) -> None:
        self.first, self.stop = np.triu_indices(len(probe.expected) + 1, 1)
        self._sums = np.pad(probe.covariance.cumsum(axis=0).cumsum(axis=1), [(1, 0), (1, 0)])
        variance = self._covariance(self.first, self.stop)
        means = self.totals(probe.expected)
        is_observed = probe.expected > 0
        usable = (
            (variance > 1e-6 * means + 1e-12) & is_observed[self.first] & is_observed[self.stop - 1]
        )
        self.first, self.stop, self.sign = self.first[usable], self.stop[usable], sign
        self.variance, means = variance[usable], means[usable]
        self.trials = means**2 / np.maximum(means - self.variance, 1e-9 * means)

    def totals(self, by_bin: Floats) -> Floats:
        so_far = np.insert(by_bin.cumsum(axis=-1), 0, 0, axis=-1)
        return so_far[..., self.stop] - so_far[..., self.first]

    def roots(self, observed: Floats, expected: Floats) -> Floats:
        counts, means = self.totals(observed), np.maximum(self.totals(expected), 1e-9)
        trials = np.maximum(self.trials, np.maximum(counts, means * (1 + 1e-6)))
        return self.sign * binomial_roots(counts, means, trials)

    def ratios(self, observed: Floats, expected: Floats) -> Floats:
        counts, means = self.totals(observed), self.totals(expected)
        with np.errstate(divide="ignore"):
            return counts / means * (self.trials - means) / np.maximum(self.trials - counts, 0)

    def correlations(self, best: int) -> Floats:
        shared = self._covariance(self.first[best], self.stop[best])
        return shared / np.sqrt(self.variance * self.variance[best])

    def _covariance(self, first: Ints, stop: Ints) -> Floats:
        sums, a, b = self._sums, self.first, self.stop
        return sums[b, stop] - sums[a, stop] - sums[b, first] + sums[a, first]


def allowance(windows: Windows, null: Floats, best: int, root: float) -> float:
    """How far behind the best a true window's log-likelihood ratio may fall.

    The `null` redraws are shifted as if the best window held a true effect: one at which half of
    all scans would find more than its `root`.
    """
    from scipy.optimize import brentq

    correlations = windows.correlations(best).astype(np.float32)

    def shifted(strength: float) -> Floats:
        return null + np.float32(strength) * correlations

    def excess(strength: float) -> float:
        return float(np.quantile(shifted(strength).max(axis=1), 0.5)) - root

    strength = 0.0 if excess(0.0) >= 0 else float(brentq(excess, 0, root + 8, xtol=1e-3))
    llr = np.maximum(shifted(strength), 0) ** 2 / 2
    return max(float(np.quantile(llr.max(axis=1) - llr[:, best], CONFIDENCE)), 3.0)
