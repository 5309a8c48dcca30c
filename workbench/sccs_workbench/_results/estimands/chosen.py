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
    """`plain` is of the same days, as if they had been stated. The estimate and the limit nearer to
    1 are never further from 1 than its own, and nothing crosses 1."""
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
        values = np.fmin([usual.ri, wide.lower, usual.upper], [plain.ri, plain.lower, np.inf])
    else:
        values = np.fmax([usual.ri, usual.lower, wide.upper], [plain.ri, 0, plain.upper])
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
