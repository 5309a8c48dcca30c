"""Pointwise and simultaneous limits of a curve: a spline's by the normal approximation, and a
ratio of edge-following curves' from their draws."""

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Bools, Floats, Ints, symmetric_power
from ..._support.cache import constant
from ..._support.formatting import plain

Runs = tuple[tuple[float, float], ...]

_DRAWS = 10_000
_MOST_DAYS = 300  # a spline's largest deviation is found as well on this many days as on all


@dataclass(frozen=True, eq=False)
class Simultaneous:
    lower: Floats
    upper: Floats
    p_value: float  # the level at which the band would just touch 1


def band(values: Floats, errors: Floats, z: float, kind: str) -> tuple[Floats, Floats]:
    """Equation 10 of the spline paper ("symmetric", cut off at zero), or its "log" version."""
    if kind == "symmetric":
        return np.maximum(values - z * errors, 0), values + z * errors
    with np.errstate(all="ignore"):
        factor = np.exp(z * errors / values)
        lower, upper = values / factor, values * factor
    return lower, np.where(np.isfinite(upper), upper, np.nan)


def whole_band(
    values: Floats,
    slopes: Floats,
    errors: Floats,
    covariance: Floats,
    kind: str,
    confidence: float,
    seed: int,
) -> Simultaneous:
    """From the largest standardised deviation over draws of the coefficients."""
    known = np.flatnonzero(np.isfinite(values) & (errors > 0))
    if not len(known):
        return Simultaneous(errors * np.nan, errors * np.nan, np.nan)
    days = known[np.unique(np.linspace(0, len(known) - 1, _MOST_DAYS).astype(int))]
    root = slopes[days] @ symmetric_power(covariance, 0.5) / errors[days, None]
    largest = np.abs(root.astype(np.float32) @ normal_draws(seed, root.shape[1])).max(axis=0)
    with np.errstate(all="ignore"):
        distance = values - 1 if kind == "symmetric" else np.log(values) * values
    observed = np.nanmax(np.abs(distance[known]) / errors[known])
    p_value = (1 + np.count_nonzero(largest >= observed)) / (1 + _DRAWS)
    lower, upper = band(values, errors, float(np.quantile(largest, confidence)), kind)
    return Simultaneous(lower, upper, float(p_value))


def limits(deviations: Floats, confidence: float) -> Floats:
    """Rows of pointwise lower and upper limits, and of simultaneous ones, that all hold 0.

    They are quantiles, since a mean and variance misdescribe a day that may lie on either side of
    an edge. The simultaneous ones go as far out as it takes to hold whole draws.
    """
    from scipy.ndimage import uniform_filter1d

    tail = int(len(deviations) * (1 - confidence) / 2)
    ordered = np.sort(deviations, axis=0)
    lower, upper = np.minimum(ordered[tail], 0), np.maximum(ordered[-1 - tail], 0)
    # How far the tails reach beyond those rests on few draws, so neighbouring days are pooled.
    far = tail // 8
    below, above = (
        uniform_filter1d(np.maximum(beyond, 0), 5, mode="nearest") + 1e-9
        for beyond in (lower - ordered[far], ordered[-1 - far] - upper)
    )
    outside = np.maximum((lower - deviations) / below, (deviations - upper) / above).max(axis=1)
    scale = max(float(np.quantile(outside, confidence)), 0.0)
    return np.array([lower, upper, lower - scale * below, upper + scale * above])


def percentile_limits(draws: Floats, confidence: float) -> Floats:
    """The lower and upper limit of each column, with an equal share of draws beyond each."""
    return np.quantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)


def normal_draws(seed: int, size: int) -> Floats:
    """A column of standard normal numbers for each draw."""
    # Rounded up, so that the same numbers still serve when the knots move.
    return _normal_rows(seed, -(-size // 48) * 48)[:size]


@constant
def _normal_rows(seed: int, size: int) -> Floats:
    draws = np.random.default_rng(seed).standard_normal((size, _DRAWS), dtype=np.float32)
    draws.flags.writeable = False
    return draws


def runs(t: Floats | Ints, marked: Bools) -> list[tuple[float, float]]:
    """The first and last time of each run of marked times."""
    change = np.diff(np.concatenate([[0], marked.astype(int), [0]]))
    edges = zip(np.flatnonzero(change == 1), np.flatnonzero(change == -1) - 1, strict=True)
    return [(plain(t[first]), plain(t[last])) for first, last in edges]
