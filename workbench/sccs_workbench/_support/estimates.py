"""An estimate with its confidence interval."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .errors import require_number
from .formatting import decimals_for, ratio, span

CONFIDENCE = 0.95


@dataclass(frozen=True)
class RelativeIncidence:
    """An estimate with its confidence interval. What cannot be estimated is NaN.

    Args:
        ri: The relative incidence.
        lower: The interval's lower limit.
        upper: Its upper limit.
        confidence: Its level.
    """

    ri: float
    lower: float
    upper: float
    confidence: float = CONFIDENCE

    def __str__(self) -> str:
        is_too_narrow = ratio(self.lower) == ratio(self.upper)
        return quoted(self, decimals_for(self.lower, self.upper) if is_too_narrow else 2)


def quoted(found: RelativeIncidence, decimals: int) -> str:
    if np.isnan(found.ri):
        return "not estimable"
    if np.isnan(found.lower):
        return f"{ratio(found.ri, decimals)} (no interval)"
    limits = span(found.lower, found.upper, decimals)
    return f"{ratio(found.ri, decimals)} ({100 * found.confidence:g}% CI {limits})"


def normal_quantile(confidence: float) -> float:
    return float(ndtri((1 + require_number("confidence", confidence, 0.5, 0.9999)) / 2))
