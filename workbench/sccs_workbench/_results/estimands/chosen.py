"""An exposure's effect on days that the data chose: a finding's window, or a scan's best.

Such days are partly the luckiest, so their plain estimate is too far from 1. The edge-following
posterior of the mean over them weighs that luck against all the other days.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..._support.estimates import CredibleIncidence, RelativeIncidence
from ..._terms.windows import Window, day_range
from ..curves.curve import Curve
from .estimand import Estimand

# A weak effect is named only when luck has raised it, so nearly every miss is on the side of 1.
# That tail of the posterior is cut this many times thinner. benchmarks/windows.py has the coverage.
_THINNER = 5


def chosen_incidence(curve: Curve, plain: Estimand, confidence: float) -> RelativeIncidence:
    """`plain` is of the same days, as if they had been stated. The estimate is never further from
    1 than its own, and nothing crosses 1. The limits reach at least as far as its own: where events
    are few, the posterior alone would rule out a large effect that the data allow."""
    if np.isnan(plain.ri):
        return RelativeIncidence(np.nan, np.nan, np.nan, confidence)
    is_raised = plain.ri >= 1
    if curve.evidence is None:
        return _among_all_windows(curve, plain, confidence)
    days = day_range(Window(plain.window or ()), curve.block.name, curve.evidence.day)
    nodes, weights = curve.nodes(curve.observed_within(days))
    usual, wide = (
        curve.evidence.average(nodes, weights, level)
        for level in (confidence, 1 - (1 - confidence) / _THINNER)
    )
    if is_raised:
        ri, lower, upper = np.fmin(usual.ri, plain.ri), wide.lower, usual.upper
    else:
        ri, lower, upper = np.fmax(usual.ri, plain.ri), usual.lower, wide.upper
    values = [ri, np.fmin(lower, plain.lower), np.fmax(upper, plain.upper)]
    return CredibleIncidence(*_on_one_side(values, is_raised), confidence)


def _among_all_windows(curve: Curve, plain: Estimand, confidence: float) -> RelativeIncidence:
    """Without a posterior, the limit nearer to 1 is Bonferroni's for every run of the days."""
    windows = len(curve.grid) * (len(curve.grid) + 1) / 2
    z = -ndtri((1 - confidence) / 2 / windows)
    factor = float(np.exp(np.fmin(z * plain.se, 700)))
    if plain.ri >= 1:
        values = [plain.ri, plain.ri / factor if plain.is_regular else 1, plain.upper]
    else:
        values = [plain.ri, plain.lower, plain.ri * factor if plain.is_regular else 1]
    return RelativeIncidence(*_on_one_side(values, plain.ri >= 1), confidence)


def _on_one_side(values: ArrayLike, is_raised: bool) -> tuple[float, float, float]:
    ri, lower, upper = (np.maximum if is_raised else np.minimum)(values, 1).tolist()
    return ri, lower, upper
