"""The log-likelihood of one log relative incidence, known by its value and slope at some points.

Between two points, the curvature is taken to change exponentially. That is exact for a normal
estimate and for a Poisson count, and unlike a cubic it keeps a log-likelihood concave.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtrc

from ..._results.estimands.profile import FAR
from ..._support.arrays import Floats
from ..._support.cache import lazy
from ..._support.estimates import CONFIDENCE, normal_quantile

_AWAY = np.array([0.55, 1.2, 2.0, 3.2, 5.5])
_OFFSETS = np.r_[-_AWAY[::-1], 0, _AWAY]
_USUAL = 0.7  # the log relative incidence around which an unbounded one has its points
# Over a piece, the logarithm of the curvature rises by u. Its mean slope then lies this share of
# the way from the first slope to the last.
_RISES = np.sinh(np.linspace(4.5, -4.5, 4000))
_SHARES = 1 / _RISES - 1 / np.expm1(_RISES)
_LEAST_RISE = 1e-7
_LEVEL = 0.1  # a smaller change over the whole reach means that the maximum is not within it
_MOST_STEPS = 80


def points_around(log_ri: float, scale: float = 1.0) -> Floats:
    return (log_ri if np.isfinite(log_ri) else _USUAL) + scale * _OFFSETS


@dataclass(frozen=True, eq=False)
class LogLikelihood:
    points: Floats  # rising
    values: Floats
    slopes: Floats

    @classmethod
    def normal(cls, log_ri: float, se: float) -> Self:
        z = np.array([-10.0, 0.0, 10.0])
        return cls(log_ri + se * z, -(z**2) / 2, -z / se)

    @classmethod
    def of_counts(cls, events: float, expected: float, baseline_events: float) -> Self:
        """Of some events, against those `expected` from so many at baseline."""
        points = points_around(np.log(events / expected) if events else -np.inf)
        odds, total = expected * np.exp(points) / baseline_events, events + baseline_events
        values = events * points - total * np.log1p(odds)
        return cls(points, values - values.max(), events - total * odds / (1 + odds))

    @classmethod
    def of_no_events(cls, upper: float) -> Self:
        """From the upper profile limit of the relative incidence, as if the count were Poisson."""
        points = points_around(np.log(upper))
        values = -(normal_quantile(CONFIDENCE) ** 2) / 2 * np.exp(points) / upper
        return cls(points, values, values)

    def moved(self, sign: int, shift: float) -> Self:
        """That of sign * x + shift."""
        return type(self)(
            (sign * self.points + shift)[::sign], self.values[::sign], sign * self.slopes[::sign]
        )


class Local(NamedTuple):
    value: Floats
    slope: Floats
    curvature: Floats  # minus the second derivative


@dataclass(frozen=True, eq=False)
class Maxima:
    """Of several log-likelihoods, with profile limits. All are on the log scale, and may be
    infinite; they are NaN where the log-likelihood is level."""

    log_ri: Floats
    lower: Floats
    upper: Floats
    se: Floats
    p_value: Floats
    top: Floats  # the log-likelihood there

    def ratios(self, place: int = 0) -> tuple[float, float, float]:
        with np.errstate(over="ignore"):
            ri, lower, upper = np.exp([self.log_ri[place], self.lower[place], self.upper[place]])
        return float(ri), float(lower), float(upper)


class Likelihoods:
    """Several, side by side along the last axis of every array."""

    def __init__(self, each: Sequence[LogLikelihood]) -> None:
        self.each = list(each)
        sizes = np.array([len(one.points) for one in each])
        points, values, slopes = (
            np.concatenate([getattr(one, name) for one in each])
            for name in ("points", "values", "slopes")
        )
        last = sizes.cumsum() - 1
        first, self._numbers = last - sizes + 1, np.arange(len(each))
        self._first, self._span = points[first], points[last] - points[first]
        self.reach = float(max(FAR, np.abs(points).max()))
        owner = self._numbers.repeat(sizes)
        self._keys = 3 * owner + (points - self._first[owner]) / self._span[owner]

        # A piece starts at each point. One more runs back from each first point.
        width, fall = np.diff(points, append=0), -np.diff(slopes, append=0)
        width[last] = 1
        with np.errstate(divide="ignore", invalid="ignore"):
            share = (slopes - np.diff(values, append=0) / width) / fall
        rise = np.interp(np.nan_to_num(share, nan=0.5), _SHARES, _RISES)
        rise = np.where(np.abs(rise) < _LEAST_RISE, _LEAST_RISE, rise)
        rate, curvature = rise / width, fall / width * rise / np.expm1(rise)
        # Beyond the ends, the curvature never grows, and is never negative.
        curvature[last] = np.maximum(curvature[last - 1] * np.exp(rise[last - 1]), 0)
        rate[last] = np.minimum(rate[last - 1], -_LEAST_RISE / self._span)
        pieces = np.array([points, values, slopes, curvature, rate])
        before = pieces[:, first]
        before[3:] = np.maximum(before[3], 0), np.maximum(before[4], _LEAST_RISE / self._span)
        self._pieces = np.insert(pieces, first, before, axis=1)

    def __len__(self) -> int:
        return len(self.each)

    def at(self, log_ri: Floats) -> Local:
        keys = 3 * self._numbers + np.clip((log_ri - self._first) / self._span, -0.5, 1.5)
        piece = np.searchsorted(self._keys, keys, "right") + self._numbers
        start, value, slope, curvature, rate = self._pieces.take(piece, axis=1)
        distance = log_ri - start
        growth = np.expm1(rate * distance)
        mean = growth / rate
        value = value + slope * distance - curvature * (mean - distance) / rate
        return Local(value, slope - curvature * mean, curvature * (1 + growth))

    def summed(self, log_ri: Floats) -> Local:
        return Local(*(part.sum(axis=-1) for part in self.at(log_ri[..., None])))

    @lazy
    def common(self) -> Maxima:
        """Of their sum."""
        return maxima(self.summed, np.zeros(1), self.reach)

    @lazy
    def alone(self) -> Maxima:
        return maxima(self.at, self._first + self._span / 2, self.reach)

    @lazy
    def left_out(self) -> Maxima:
        """Of their sum without each in turn."""
        kept = 1 - np.eye(len(self))

        def without(log_ri: Floats) -> Local:
            return Local(*((part * kept).sum(axis=-1) for part in self.at(log_ri[..., None])))

        centre = self.common.log_ri[0]
        return maxima(without, np.full(len(self), centre if np.isfinite(centre) else 0), self.reach)

    @lazy
    def total(self) -> LogLikelihood:
        if len(self) == 1:
            return self.each[0]
        points = points_around(self.common.log_ri[0])
        value, slope, _ = self.summed(points)
        return LogLikelihood(points, value - self.common.top, slope)


Function = Callable[[Floats], Local]


def maxima(function: Function, start: Floats, reach: float, z: float | None = None) -> Maxima:
    """`function` is concave, and has a place on its last axis for each of `start`. The limits are
    where the signed root is `z`, by default that of 95%."""
    z = z or normal_quantile(CONFIDENCE)
    sides = np.array([[-1.0], [1.0]])
    ends = function(sides * reach + 0 * start)
    is_open = -sides * ends.slope * reach < _LEVEL
    is_bounded = ~is_open.any(axis=0)

    def towards_top(log_ri: Floats) -> tuple[Floats, Floats]:
        _, slope, curvature = function(log_ri)
        return slope, slope / curvature

    end = np.where(is_open[0], -reach, reach)
    low, high = np.where(is_bounded, -reach, end), np.where(is_bounded, reach, end)
    log_ri = _solved(towards_top, start, low, high)
    top, _, curvature = function(log_ri)
    se = np.where(is_bounded, np.maximum(curvature, 1e-300) ** -0.5, np.nan)

    def towards_limits(limits: Floats) -> tuple[Floats, Floats]:
        value, slope, _ = function(limits)
        root = np.sqrt(2 * np.maximum(top - value, 1e-300))  # which is nearly straight
        return sides * (z - root), (root - z) * root / slope

    has_limit = top - ends.value > z**2 / 2
    inner = np.where(has_limit, log_ri, sides * reach)
    guess = np.where(is_bounded, log_ri + sides * z * se, 0)
    bounds = np.minimum(inner, sides * reach), np.maximum(inner, sides * reach)
    lower, upper = np.where(has_limit, _solved(towards_limits, guess, *bounds), sides * np.inf)
    p_value = chdtrc(1, 2 * np.maximum(top - function(0 * start).value, 0))
    log_ri = np.where(is_bounded, log_ri, end * np.inf)
    known = np.where(is_open.all(axis=0), np.nan, [log_ri, lower, upper, se, p_value])
    return Maxima(known[0], known[1], known[2], known[3], known[4], top)


def _solved(
    newton: Callable[[Floats], tuple[Floats, Floats]], start: Floats, low: Floats, high: Floats
) -> Floats:
    """`newton` gives a number that is positive below the solution, and Newton's step. A step that
    would leave the bounds, or is too long to be trusted, halves them instead."""
    x, longest = np.clip(start, low, high), high - low
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            below, step = newton(x)
            low, high = np.where(below > 0, x, low), np.where(below > 0, high, x)
            is_trusted = (low <= x + step) & (x + step <= high) & (np.abs(step) <= longest)
            step = np.where(is_trusted, step, (low + high) / 2 - x)
            x, longest = x + step, np.maximum(0.9 * np.abs(step), 1e-6)
            if np.abs(step).max() < 1e-7:
                break
    return x
