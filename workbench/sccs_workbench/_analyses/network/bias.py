"""The systematic error that negative controls show, and estimates that allow for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import erf, ndtr, softmax

from ..._support.arrays import Floats
from ..._support.cache import lazy
from ..._support.estimates import CONFIDENCE, RelativeIncidence
from .likelihoods import Likelihoods, LogLikelihood, maxima
from .normal_effects import NormalEffects

FEWEST_CONTROLS = 5
SD_SCALE = 1.0  # of the half-normal prior of the biases' standard deviation
_KNOWN_SCORES, _SCORES = np.linspace(-4.5, 4.5, 19), np.linspace(-4.5, 4.5, 451)
_CHANCES = softmax(-(_SCORES**2) / 2)
_FARTHEST_ROOT, _ROOTS = 8.0, 600


@dataclass(frozen=True)
class Calibrated(RelativeIncidence):
    p_value: float = np.nan


def usable(controls: Sequence[LogLikelihood]) -> int:
    """How many have a finite estimate. One with an empty window counts in a fit, but five of those
    would not place the bias."""
    return int(np.isfinite(Likelihoods(controls).alone.log_ri).sum()) if controls else 0


class Bias:
    """Of some controls, of which at least `FEWEST_CONTROLS` are usable. It is on the log scale."""

    def __init__(self, controls: Sequence[LogLikelihood]) -> None:
        self._controls = controls
        self._effects = NormalEffects(Likelihoods(controls), SD_SCALE)
        self.mean, self.sd = self._effects.likeliest()

    @property
    def controls(self) -> int:
        return len(self._controls)

    @property
    def expected_error(self) -> float:
        """The mean of the absolute value of a normal bias."""
        score = self.mean / max(self.sd, 1e-12)
        spread = self.sd * np.sqrt(2 / np.pi) * np.exp(-(score**2) / 2)
        return float(spread + self.mean * erf(score / np.sqrt(2)))

    @lazy
    def left_out_p_values(self) -> Floats:
        """Each control's, calibrated by all the others."""
        pairs = enumerate(self._controls)
        return np.array([_Confidence(one, self._new(without=n)).p_value for n, one in pairs])

    @property
    def coverage(self) -> float:
        return float(np.mean(self.left_out_p_values >= 1 - CONFIDENCE))

    def calibrated(self, likelihood: LogLikelihood) -> Calibrated:
        confidence = _Confidence(likelihood, self._biases)
        tail = (1 - CONFIDENCE) / 2
        logs = [confidence.log_ri - self.mean, confidence.limit(tail), confidence.limit(1 - tail)]
        with np.errstate(over="ignore"):
            ri, lower, upper = np.exp(logs).tolist()
        return Calibrated(ri, lower, upper, CONFIDENCE, confidence.p_value)

    def null_range(self, se: float) -> tuple[float, float]:
        """The estimates with that standard error whose calibrated interval holds 1."""
        of_one = self.calibrated(LogLikelihood.normal(0.0, se))
        return 1 / of_one.upper, 1 / of_one.lower

    @lazy
    def _biases(self) -> Floats:
        return self._new(None)

    def _new(self, without: int | None) -> Floats:
        """The bias of one more estimate at each of `_SCORES`, with the doubt about the mean and the
        standard deviation."""
        from scipy.interpolate import PchipInterpolator

        known = self._effects.new_quantiles(ndtr(_KNOWN_SCORES), without)
        return np.asarray(PchipInterpolator(_KNOWN_SCORES, known)(_SCORES))


class _Confidence:
    """The one-sided p-value of each true log effect, by the signed root, averaged over biases."""

    def __init__(self, likelihood: LogLikelihood, biases: Floats) -> None:
        alone, self._biases = Likelihoods([likelihood]), biases
        wide = maxima(alone.at, np.zeros(1), alone.reach, _FARTHEST_ROOT)
        self.log_ri = float(wide.log_ri[0])
        ends = np.nan_to_num(np.clip([wide.lower[0], wide.upper[0]], -alone.reach, alone.reach))
        self._points = np.linspace(ends[0], ends[1], _ROOTS)
        falls = np.maximum(wide.top - alone.summed(self._points).value, 0)
        self._roots = np.sign(self._points - self.log_ri) * np.sqrt(2 * falls)

    def _below(self, log_ri: float) -> float:
        roots = np.interp(log_ri + self._biases, self._points, self._roots)
        return float(_CHANCES @ ndtr(roots))

    @property
    def p_value(self) -> float:
        below = self._below(0.0)
        return float(np.clip(2 * np.minimum(below, 1 - below), 0, 1))

    def limit(self, share: float) -> float:
        from scipy.optimize import brentq

        if np.isnan(self.log_ri):
            return np.nan
        low, high = self._points[0] - self._biases[-1], self._points[-1] - self._biases[0]
        if not self._below(low) < share < self._below(high):
            return -np.inf if share < 0.5 else np.inf
        return float(brentq(lambda log_ri: self._below(log_ri) - share, low, high, xtol=1e-7))
