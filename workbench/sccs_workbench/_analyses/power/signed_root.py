"""The power of the signed root of the likelihood ratio (Musonda and others, 2006)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..._support.arrays import Floats
from ..._support.errors import require_choice, require_number

_FARTHEST = math.log(1e4)
_POINTS = 61


@dataclass(frozen=True)
class SignedRoot:
    """The test of one relative incidence, for each event of a study."""

    gain: float  # twice the expected log-likelihood ratio
    spread: float  # the signed root's standard deviation

    @classmethod
    def of(cls, ri: float, events: Floats, at_risk: Floats, kept: float = 1.0) -> "SignedRoot":
        """From each group's share of the events, and the share of its baseline rate at risk.

        `kept` is the share of the information that is left once other terms are estimated.
        """
        total = at_risk * ri + 1 - at_risk
        in_window = at_risk * ri / total
        gain = 2 * float(events @ (in_window * math.log(ri) - np.log(total)))
        if abs(math.log(ri)) < 1e-6 or gain <= 0:
            return cls(0.0, 1.0)
        variance = math.log(ri) ** 2 * float(events @ (in_window * (1 - in_window))) / gain
        return cls(gain * kept, math.sqrt(variance))

    def power(self, events: float, alpha: float) -> float:
        """Only a result in the true direction counts as a detection."""
        return float(ndtr((math.sqrt(events * self.gain) - _critical(alpha)) / self.spread))

    def events(self, power: float, alpha: float) -> int:
        quantile = ndtri(require_power(power))
        return math.ceil((_critical(alpha) + quantile * self.spread) ** 2 / self.gain)


def require_power(power: float) -> float:
    return require_number("power", power, 0.5, 1 - 1e-9)


def detectable(power_at: Callable[[float], float], power: float, direction: str) -> float:
    """The relative incidence nearest to 1 that has so much power; NaN if none has."""
    from scipy.optimize import brentq

    require_choice("direction", direction, ("raised", "lowered"))
    power = require_power(power)

    def shortfall(log_ri: float) -> float:
        return power - power_at(math.exp(log_ri))

    near = 0.0
    for far in np.linspace(0, _FARTHEST if direction == "raised" else -_FARTHEST, 40)[1:]:
        if shortfall(far) <= 0:
            return math.exp(brentq(shortfall, near, far, xtol=1e-10))
        near = far
    return math.nan


def usual_effects(power_at: Callable[[float], float]) -> Floats:
    """From no effect to one that is all but sure to be detected, evenly on the log scale."""
    sure = detectable(power_at, 0.995, "raised")
    return np.geomspace(1, 100 if math.isnan(sure) else sure, _POINTS)


def _critical(alpha: float) -> float:
    return float(-ndtri(require_number("alpha", alpha, 1e-12, 0.5) / 2))
