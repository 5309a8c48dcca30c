"""Allowing for many exposures, and for many windows."""

import numpy as np
from scipy.special import xlogy

from ..._estimation.mixture.day_counts import DayCounts
from ..._support.arrays import Floats
from ..._support.estimates import CONFIDENCE

_MOST_BINS = 25


def bonferroni(tests: int) -> float:
    """The confidence that each of several intervals needs, for all to hold at once."""
    return min(1 - (1 - CONFIDENCE) / tests, 0.9999)


def q_values(p: Floats) -> Floats:
    """Benjamini and Hochberg's: the least false discovery rate at which each would be a discovery.

    NaN stands for a test that was not made.
    """
    from scipy.stats import false_discovery_control

    q, made = np.full(len(p), np.nan), ~np.isnan(p)
    q[made] = false_discovery_control(p[made])
    return q


def day_counts_p_value(counts: DayCounts, draws: int, rng: np.random.Generator) -> float:
    """Of no effect on any day, allowing for the doubt about the background."""
    counts = counts.in_few_cells()
    level = rng.gamma(counts.baseline_events, 1 / counts.baseline_events, (draws, 1))
    tilt = rng.standard_normal((draws, counts.offset_root.shape[1])) @ counts.offset_root.T
    doubt = level * np.exp(np.minimum(tilt, 10))
    return any_window_p_value(counts.events, counts.background, draws, rng, doubt)


def any_window_p_value(
    observed: Floats,
    expected: Floats,
    draws: int,
    rng: np.random.Generator,
    doubt: Floats | None = None,
) -> float:
    """Whether daily Poisson counts depart from their means on some run of days.

    Where the means are estimates, `doubt` has a row for each draw: the true means over them.
    """
    starts = np.unique(np.linspace(0, len(expected), _MOST_BINS + 1).astype(int))[:-1]
    means = np.maximum(np.add.reduceat(expected, starts), 1e-12)
    true_means = means if doubt is None else np.add.reduceat(expected * doubt, starts, axis=1)
    redrawn = rng.poisson(true_means, (draws, len(means)))
    counts = np.vstack([np.add.reduceat(observed, starts), redrawn])
    first, stop = np.triu_indices(len(means) + 1, 1)
    counts_so_far = np.pad(counts.cumsum(axis=1), [(0, 0), (1, 0)])
    means_so_far = np.append(0, means.cumsum())
    inside = counts_so_far[:, stop] - counts_so_far[:, first]
    mean = np.maximum(means_so_far[stop] - means_so_far[first], 1e-12)
    largest = (xlogy(inside, inside / mean) - inside + mean).max(axis=1)
    return float(np.mean(largest >= largest[0] - 1e-9))
