"""A fitted curve at any times, with its derivative with respect to the coefficients."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..._estimation.averaging import mixture_of
from ..._estimation.core.frame import Block
from ..._estimation.core.identifiability import aligned_clock, has_baseline_event, observed_clock
from ..._estimation.estimate import Estimate
from ..._support.arrays import Bools, Floats, Ints
from ..._support.cache import lazy
from ..._support.formatting import plain
from .mixed_curve import MixedCurve

_FEWEST_EVENTS = 5  # below this, no normal approximation deserves a band
_GAUSS = leggauss(12)


def quadrature(first: float, last: float, breaks: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights that integrate a spline, or its exponential, from first to last."""
    edges = np.concatenate([[first], breaks[(breaks > first) & (breaks < last)], [last]])
    points, weights = _GAUSS
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (points + 1)).ravel(), (half * weights).ravel()


@dataclass(frozen=True, eq=False)
class Curve:
    """An exposure's curve is relative to unexposed time. Any other is relative to its own
    average, but on the identity scale the age curve integrates to 1, as in the papers."""

    estimate: Estimate
    block: Block

    @property
    def knots(self) -> Floats:
        return self.block.component.basis.breaks

    @property
    def knot_times(self) -> Floats:
        """The knots, on the axis of `grid`."""
        return self.block.term.clock.knot_times(self.knots)

    @lazy
    def events(self) -> int:
        return round(float(self.estimate.frame.events(self.block).sum()))

    @lazy
    def fault(self) -> str | None:
        """Why no part of the curve can be estimated: "unobserved", "empty", "no baseline", or a
        clock's name."""
        frame = self.estimate.frame
        if not frame.expected_without_effects(self.block).sum() > 0:
            return "unobserved"
        clock = aligned_clock(frame, self.block)
        if clock:
            return clock
        if not self.events:
            return "empty"
        is_at_risk = not self.block.term.is_baseline and self.block.stretches.value is None
        compared = is_at_risk and self.estimate.is_likelihood
        return "no baseline" if compared and not has_baseline_event(frame, self.block) else None

    @lazy
    def mixed(self) -> MixedCurve | None:
        """The curve, where it is reported as the edge-following estimator's."""
        return self.evidence if self.block in self.estimate.averaged else None

    @lazy
    def evidence(self) -> MixedCurve | None:
        """That estimator's curve, whatever is reported."""
        mixture = None if self.fault else mixture_of(self.estimate, self.block)
        if mixture is None:
            return None
        return MixedCurve(mixture)

    @property
    def observed_range(self) -> tuple[float, float]:
        """From the first to the last time at which anyone is observed."""
        first, last = self._observed_spans
        if not len(first):
            return plain(self.knots[0]), plain(self.knots[-1])
        return plain(max(first[0], self.knots[0])), plain(min(last[-1], self.knots[-1]))

    @property
    def has_band(self) -> bool:
        """An edge-following curve always has. A spline needs enough events to be near normal."""
        if self.mixed:
            return True
        if self.block.component.identity and self.events < len(self.knots):
            return False
        return self.events >= max(_FEWEST_EVENTS, self.estimate.edf_of(self.block))

    def is_observed(self, clock: Floats) -> Bools:
        """Whether anyone is observed at each time. Elsewhere the curve is only the penalty's."""
        lo, hi = self._observed_spans
        after = np.searchsorted(hi, clock - 1e-9)
        return np.append(lo, np.inf)[after] <= clock + 1e-9

    def observed_within(self, span: tuple[float, float]) -> list[tuple[float, float]]:
        """The parts of an interval (lo, hi] of its clock in which anyone is observed."""
        day, (firsts, lasts) = self.estimate.frame.cases.day, self._observed_spans
        lo = np.maximum(firsts - day, max(span[0], self.knots[0] - day))
        hi = np.minimum(lasts, min(span[1], self.knots[-1]))
        return list(zip(lo[lo < hi].tolist(), hi[lo < hi].tolist(), strict=True))

    def nodes(self, spans: list[tuple[float, float]]) -> tuple[Floats, Floats]:
        """Times, and weights that give the mean over some intervals."""
        if self.estimate.frame.cases.day:
            days = np.concatenate([np.arange(lo + 1, hi + 1) for lo, hi in spans])
            return days, np.full(len(days), 1 / len(days))
        rules = [quadrature(lo, hi, self.knots) for lo, hi in spans]
        nodes, weights = (np.concatenate(parts) for parts in zip(*rules, strict=True))
        return nodes, weights / weights.sum()

    @lazy
    def _observed_spans(self) -> tuple[Floats, Floats]:
        return observed_clock(self.block, self.estimate.frame.cases.day)

    @lazy
    def grid(self) -> Floats:
        """The times at which the curve is reported."""
        in_days = self.estimate.frame.cases.time == "days"
        return self.block.term.clock.grid(self.knots[0], self.knots[-1], in_days)

    @property
    def times(self) -> Floats | Ints:
        """The grid, as whole numbers where it holds no others."""
        return self.grid.astype(int) if (self.grid == np.rint(self.grid)).all() else self.grid

    @lazy
    def on_grid(self) -> tuple[Floats, Floats]:
        """As `at`, for the times of the grid."""
        return self.at(self.block.term.clock.reading(self.grid))

    def at(self, clock: Floats) -> tuple[Floats, Floats]:
        """The relative incidence (NaN where it is not estimable), and a row of slopes for each."""
        values, slopes = self._raw(clock)
        if self.block.term.is_baseline:
            scale, scale_slopes = self._reference
            values = values / scale
            slopes = (slopes - np.outer(values, scale_slopes)) / scale
        known = self.is_observed(clock) & (self.fault is None)
        known &= self.estimate.estimable(self.block.columns, slopes)
        return np.where(known, values, np.nan), slopes

    def errors(self, slopes: Floats) -> Floats:
        """A spline's standard error, on the scale of relative incidence, for each row of slopes."""
        if not self.has_band:
            return np.full(len(slopes), np.nan)
        return np.sqrt(self.estimate.variance(self.block.columns, slopes))

    def _raw(self, clock: Floats) -> tuple[Floats, Floats]:
        basis = self.block.component.basis.table(clock)
        linear: Floats = basis @ self.estimate.theta[self.block.columns]
        if self.block.component.identity:
            return linear, basis
        if self.mixed:
            linear = self.mixed.log_ri(clock)
        values = np.exp(np.clip(linear, -300, 300))
        return values, basis * values[:, None]

    @lazy
    def _reference(self) -> tuple[float, Floats]:
        nodes, weights = quadrature(
            self.knots[0], self.knots[-1], np.sort(np.r_[self.knots, *self._observed_spans])
        )
        observed = self.is_observed(nodes) & (weights > 0)
        if observed.any():
            nodes, weights = nodes[observed], weights[observed]
        if not self.block.component.identity:
            weights = weights / weights.sum()
        values, slopes = self._raw(nodes)
        return float(weights @ values), weights @ slopes
