"""The scan's statistic for every window, and how much of the best window's is luck.

That luck is judged conditionally on the choice, so nothing is assumed about the other days' risk.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtr, xlogy

from ..._results.estimands.profile import FAR
from ..._support.arrays import Floats, Ints
from ..._support.cache import lazy
from ..._support.estimates import CONFIDENCE, normal_quantile
from ..probe import Probe

_HALVINGS = 16
_FEW_EVENTS = 8
_Z = normal_quantile(CONFIDENCE)
# Without an effect, luck is cut off at the scan's own critical value, so that the interval and the
# p-value agree. With one, the cut moves out until about a tenth as many counts lie beyond it.
_WIDENING, _WIDEST = 2.0, 0.7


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


@dataclass(frozen=True, eq=False)
class Luck:
    """What the scan would find if the best window held a true effect: the null redraws, shifted."""

    null: Floats
    correlations: Floats
    root: float  # of the best window

    @lazy
    def strength(self) -> float:
        """The true signed root at which half of all scans would find more than was found."""
        from scipy.optimize import brentq

        def excess(strength: float) -> float:
            return float(np.quantile(self._shifted(strength).max(axis=1), 0.5)) - self.root

        return 0.0 if excess(0.0) >= 0 else float(brentq(excess, 0, self.root + 8, xtol=1e-3))

    @property
    def typical(self) -> float:
        """How much of the root that was found is luck; infinite if all of it may well be."""
        return self.root - self.strength if self.strength else np.inf

    def allowance(self, best: int) -> float:
        """How far behind the best a true window's log-likelihood ratio may fall."""
        llr = np.maximum(self._shifted(self.strength), 0) ** 2 / 2
        return max(float(np.quantile(llr.max(axis=1) - llr[:, best], CONFIDENCE)), 3.0)

    def _shifted(self, strength: float) -> Floats:
        return self.null + np.float32(strength) * self.correlations


@dataclass(frozen=True)
class Winner:
    """The signed root of the window's count against its true mean is standard normal, but cut off:
    below, where another window would have won; above, where luck in any window hardly reaches."""

    observed: float
    least: float  # the least striking count with which it would still have won
    expected: float
    trials: float
    sign: float
    most_luck: float

    @classmethod
    def of(cls, probe: Probe, windows: Windows, best: int, null_maxima: Floats) -> "Winner":
        observed, expected = (
            float(windows.totals(by_bin)[best]) for by_bin in (probe.observed, probe.expected)
        )
        trials = max(float(windows.trials[best]), observed, expected * (1 + 1e-6))
        inside = slice(windows.first[best], windows.stop[best])
        # One more event in the window is one fewer outside it; each part keeps its own shape.
        shift = -probe.observed / max(trials - observed, probe.observed.sum() - observed, 1.0)
        shift[inside] = (
            probe.observed[inside] / observed if observed else probe.expected[inside] / expected
        )
        wins, loses = observed, expected
        for _ in range(_HALVINGS):
            count = (wins + loses) / 2
            counts = np.maximum(probe.observed + (count - observed) * shift, 0)
            roots = windows.roots(counts, probe.expected)
            if roots[best] >= roots.max():
                wins = count
            else:
                loses = count
        # Counts are whole, so each stands for the half event on either side of it.
        least = observed - windows.sign * (np.floor(abs(observed - wins)) + 0.5)
        most_luck = max(float(np.quantile(null_maxima, CONFIDENCE)), _Z)
        return cls(
            observed, float(np.clip(least, 0, trials)), expected, trials, windows.sign, most_luck
        )

    def greatest_luck(self) -> float:
        """The count's signed root against the weakest effect that it does not reject. It is
        infinite if the count does not even reject no effect."""
        from scipy.optimize import brentq

        if self._slack(0.0) >= 0:
            return np.inf
        if self._slack(FAR) <= 0:
            return _Z
        return max(float(self._roots(brentq(self._slack, 0, FAR, xtol=1e-10))[0]), _Z)

    def _slack(self, effect: float) -> float:
        """Negative where an effect is rejected as too weak. The other limit is the ordinary one,
        which winners seldom pass; what it leaves of the error rate is spent on this side."""
        root, least = self._roots(effect)
        most = self.most_luck + min(_WIDENING * effect, _WIDEST)
        if root >= most:
            return -1.0
        luckier, winners = ndtr(-np.array([root, least])) - ndtr(-most)
        unlucky = max(ndtr(-_Z) - ndtr(least), 0.0) / winners
        tail = (1 - CONFIDENCE) / 2
        # With few events their shape in the window is luck too, so little or none is spent.
        events = max(self.observed, self.expected)
        spent = (tail - unlucky) * max(1 - _FEW_EVENTS / events, 0.0)
        return float(luckier / winners - tail - spent)

    def _roots(self, effect: float) -> Floats:
        chance = expit(logit(self.expected / self.trials) + self.sign * effect)
        mean = self.trials * min(chance, 1 - 1e-12)
        return self.sign * binomial_roots(np.array([self.observed, self.least]), mean, self.trials)
