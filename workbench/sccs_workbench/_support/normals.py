"""Probabilities of normal distributions that SciPy has no quick function for."""

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from .arrays import Floats, totals

_NEGLIGIBLE = 1e-6  # a chance


def mixture_quantiles(
    chances: Floats, means: Floats, errors: Floats, shares: Floats, halvings: int = 14
) -> Floats:
    """A row for each share, of the mixture in each row of `chances`."""
    row, column = np.nonzero(chances > _NEGLIGIBLE)
    chances, means, errors = chances[row, column], means[row, column], errors[row, column]
    firsts = np.flatnonzero(np.diff(row, prepend=-1))
    chances = chances / totals(row, chances, len(firsts))[row]

    def excess(values: Floats) -> Floats:
        below = chances * ndtr((values[:, row] - means) / errors)
        return np.add.reduceat(below, firsts, axis=1) - shares[:, None]

    each = means + errors * ndtri(shares)[:, None]  # the mixture's lies among its parts'
    low, high = (extreme.reduceat(each, firsts, axis=1) for extreme in (np.minimum, np.maximum))
    for _ in range(halvings):
        middle = (low + high) / 2
        is_beyond = excess(middle) > 0
        low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
    return (low + high) / 2


def both_below(first: Floats, second: Floats, correlation: Floats) -> Floats:
    """The chance that two standard normal variables are below some values (Owen, 1956)."""
    first, second = (np.where(value == 0, 1e-12, value) for value in (first, second))
    apart = np.sqrt(np.maximum(1 - correlation**2, 1e-12))
    return np.asarray(
        (ndtr(first) + ndtr(second) - (first * second < 0)) / 2
        - owens_t(first, (second / first - correlation) / apart)
        - owens_t(second, (first / second - correlation) / apart)
    )
