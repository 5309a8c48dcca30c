"""Allowing for many exposures, and for many windows."""

import numpy as np
from scipy.special import xlogy

from ..._support.arrays import Floats

_MOST_BINS = 25


def q_values(p: Floats) -> Floats:
    """Benjamini and Hochberg's: the least false discovery rate at which each would be a discovery.

    NaN stands for a test that was not made.
    """
    from scipy.stats import false_discovery_control

    q, made = np.full(len(p), np.nan), ~np.isnan(p)
    q[made] = false_discovery_control(p[made])
    return q


def any_window_p_value(seen: Floats, due: Floats, draws: int, rng: np.random.Generator) -> float:
    """Whether daily Poisson counts depart from their means on some run of days."""
    starts = np.unique(np.linspace(0, len(due), _MOST_BINS + 1).astype(int))[:-1]
    seen, due = np.add.reduceat(seen, starts), np.maximum(np.add.reduceat(due, starts), 1e-12)
    counts = np.vstack([seen, rng.poisson(due, (draws, len(due)))])
    first, stop = np.triu_indices(len(due) + 1, 1)
    so_far, due_so_far = np.pad(counts.cumsum(axis=1), [(0, 0), (1, 0)]), np.append(0, due.cumsum())
    inside, expected = so_far[:, stop] - so_far[:, first], due_so_far[stop] - due_so_far[first]
    expected = np.maximum(expected, 1e-12)
    largest = (xlogy(inside, inside / expected) - inside + expected).max(axis=1)
    return float(np.mean(largest >= largest[0] - 1e-9))
