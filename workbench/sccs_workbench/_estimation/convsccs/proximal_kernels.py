"""The proximal step of total variation and the group lasso. Importing this imports numba."""

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.compiling import compiled


@compiled(nogil=True)
def _flatten(values: Floats, weight: float) -> None:
    """Minimise |x - values|^2 / 2 + weight * total variation, in place.

    At the minimum, every partial sum of values - x lies within the weight, and reaches it wherever
    x jumps. So a piece grows for as long as one level can keep all of its sums within bounds.
    """
    start, carried = 0, 0.0
    while start < len(values):
        low, high, low_end, high_end, total = -np.inf, np.inf, start, start, carried
        level, end = 0.0, len(values) - 1
        for k in range(start, len(values)):
            total += values[k]
            slack = weight if k < len(values) - 1 else 0.0
            least, most = (total - slack) / (k - start + 1), (total + slack) / (k - start + 1)
            if least > high:
                level, end, carried = high, high_end, -weight
                break
            if most < low:
                level, end, carried = low, low_end, weight
                break
            if least >= low:
                low, low_end = least, k
            if most <= high:
                high, high_end = most, k
            level = least
        values[start : end + 1] = level
        start = end + 1


@compiled(nogil=True)
def shrink(values: Floats, edges: Ints, steps: Floats, tv: float, group: float) -> float:
    """The proximal step of each curve, in place: total variation, then the group's norm (Zhou and
    others, 2012). Returns the penalty of the result."""
    penalty = 0.0
    for n in range(len(edges) - 1):
        curve, step = values[edges[n] : edges[n + 1]], steps[edges[n]]
        _flatten(curve, step * tv)
        norm = np.sqrt(np.sum(curve * curve))
        curve *= max(0.0, 1 - step * group / norm) if norm > 0 else 0.0
        penalty += group * max(0.0, norm - step * group)
        for k in range(1, len(curve)):
            penalty += tv * abs(curve[k] - curve[k - 1])
    return penalty
