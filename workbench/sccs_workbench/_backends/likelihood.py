"""The one likelihood: each event contributes its rate over its case's total rate.

In terms of the logarithms eta of the rows of the factors' tables, the log-likelihood is

    counts . eta - sum over patterns of events * log(total rate),

whatever the terms. The scale only decides how eta follows from the coefficients.
"""

from dataclasses import dataclass

import numpy as np

from .._data.files.limits import within_memory
from .._support.arrays import Bools, Floats, Matrix, dense, scale_rows, totals
from .._support.cache import is_computed, lazy
from .plain import PlainBackend, PlainSums
from .protocol import MANY_HISTORIES, Backend, Sums
from .streamed import StreamedBackend

# Stands in for a zero on the identity scale, so that rate / factor stays the rest of the product.
_NEARLY_ZERO = 1e-30
_SMALLEST_TOTAL = 1e-290  # below it, dividing by a case's total rate overflows
_MANY_NODES = 300_000
_WIDE = 48  # coefficients, from which the information costs many gradients in any backend
_NEAR = 1.0  # in any coefficient; most of the information has then changed by far less
_LEAST_BEND = 1e-9  # of the log-likelihood along a step; less could be rounding


class Likelihood:
    """The log-likelihood of what a backend sums, with each event counted `weights` times."""

    def __init__(self, backend: Backend, weights: Floats | None = None) -> None:
        self.backend, self.factors = backend, backend.factors
        self.counts = [factor.counts(weights) for factor in self.factors]
        self.events = totals(backend.event_pattern, weights, backend.patterns)
        self.held = np.concatenate([np.empty(0), *(factor.held for factor in self.factors)])
        self.size = len(self.held)
        self.free: Bools = np.isnan(self.held)
        self.bounded = np.zeros(self.size, dtype=bool)
        for factor in self.factors:
            self.bounded[factor.columns] = factor.identity
        self.anchor: tuple[Floats, Floats] | None = None  # where a costly information was computed

    @property
    def is_large(self) -> bool:
        return self.backend.information_is_costly and self.backend.patterns >= MANY_HISTORIES

    def at(self, theta: Floats) -> "Point":
        return Point(self, theta)

    def correct_anchor(self, before: "Point", after: "Point") -> None:
        """Make its information agree with how the gradient changed along a step, by the BFGS update
        (Nocedal and Wright, Numerical Optimization, equation 6.19)."""
        if self.anchor is None:
            return
        place, information = self.anchor
        step = after.theta - before.theta
        foreseen, actual = information @ step, before.gradient - after.gradient
        if min(foreseen @ step, actual @ step) > _LEAST_BEND:
            changes = np.array([actual, foreseen])
            self.anchor = place, information + changes.T * ([1, -1] / (changes @ step)) @ changes

    def of_values(self, values: list[Floats], sums: Sums) -> float:
        """The log-likelihood where the factors' rows have some values, whatever gave those."""
        loglik = 0.0
        for counts, factor in zip(self.counts, values, strict=True):
            has_events = counts > 0
            if (factor[has_events] == _NEARLY_ZERO).any():
                return -np.inf
            loglik += float(counts[has_events] @ np.log(factor[has_events]))
        loglik -= float(self.events @ np.log(sums.total))
        if sums.total.min(initial=1) < _SMALLEST_TOTAL or not np.isfinite(loglik):
            return -np.inf
        return loglik

    @lazy
    def neutral(self) -> "Point":
        """The point at which no term has any effect."""
        return self.at(np.where(self.free, self.bounded, self.held))

    @lazy
    def neutral_diagonal(self) -> Floats:
        """That of the neutral point's expected information."""
        is_flat = not self.neutral.theta.any()  # an offset is held at values of its own
        if is_flat and isinstance(self.backend, StreamedBackend):
            return self.backend.diagonal_when_flat(self.events)
        return np.diag(self.neutral.expected_information)


@dataclass(frozen=True, eq=False)
class Point:
    """The likelihood at some coefficients. Each quantity is computed when first asked for."""

    likelihood: Likelihood
    theta: Floats

    @lazy
    def loglik(self) -> float:
        with np.errstate(all="ignore"):
            return self.likelihood.of_values(self.values, self.sums)

    @lazy
    def gradient(self) -> Floats:
        """The sum over rows of (observed - expected) events, times the row's slopes."""
        parts = zip(self.slopes, self.likelihood.counts, self.expected, strict=True)
        scores = [slope.T @ (observed - expected) for slope, observed, expected in parts]
        return np.concatenate([[], *scores])

    @lazy
    def information(self) -> Floats:
        """Minus the Hessian."""
        # A factor that is linear in its coefficients curves only the events' own terms.
        parts = zip(self.likelihood.factors, self.likelihood.counts, self.expected, strict=True)
        weights = [observed if f.identity else expected for f, observed, expected in parts]
        return self._information(weights)

    @lazy
    def expected_information(self) -> Floats:
        if self.likelihood.bounded.any():
            return self._information(self.expected)
        return self.information

    @property
    def rough_information(self) -> Floats:
        """Good enough to steer by: where the information is costly, a nearby point's."""
        likelihood = self.likelihood
        if not (likelihood.backend.information_is_costly or likelihood.size >= _WIDE):
            return self.information
        anchor = likelihood.anchor
        is_near = anchor is not None and np.abs(anchor[0] - self.theta).max() <= _NEAR
        if anchor is None or not is_near or is_computed(self, "information"):
            anchor = likelihood.anchor = self.theta, self.information
        return anchor[1]

    def rough_was_exact(self) -> bool:
        """Whether it was this point's own information. From now on it is."""
        return self.rough_information is self.information

    @lazy
    def values(self) -> list[Floats]:
        """The value of each row of each factor's table."""
        values = []
        for factor in self.likelihood.factors:
            linear = factor.table @ self.theta[factor.columns]
            value = np.maximum(linear, _NEARLY_ZERO) if factor.identity else np.exp(linear)
            value[0] = 1.0
            values.append(value)
        return values

    @lazy
    def slopes(self) -> list[Matrix]:
        """The derivative of each row's logarithm with respect to its factor's coefficients."""
        return [
            scale_rows(factor.table, 1 / value) if factor.identity else factor.table
            for factor, value in zip(self.likelihood.factors, self.values, strict=True)
        ]

    @lazy
    def sums(self) -> Sums:
        return self.likelihood.backend.sums(self.values, self.likelihood.events)

    @property
    def total(self) -> Floats:
        """Each pattern's rate, summed over its observation."""
        return self.sums.total

    @property
    def expected(self) -> list[Floats]:
        """The number of events expected in each row of each factor's table."""
        return self.sums.expected

    def lighten(self) -> None:
        """Keep what scores this point, and drop what it holds for each node until that is asked
        for again. A search for lambda keeps some thirty points."""
        backend = self.likelihood.backend
        if isinstance(backend, PlainBackend) and len(backend.weight) > _MANY_NODES:
            _ = self.loglik, self.information, self.expected_information
            for name in ("sums", "slopes", "values"):
                vars(self).pop(name, None)

    def event_scores(self) -> Floats:
        """The gradient of each event's own term, a row for each. Only the plain backend has it."""
        assert isinstance(self.sums, PlainSums)
        pattern = self.likelihood.backend.event_pattern
        pairs = zip(self.likelihood.factors, self.slopes, strict=True)
        at_events = [dense(factor.at_events(slope, len(pattern))) for factor, slope in pairs]
        return np.hstack(at_events) - self.sums.mean_slopes(self.slopes)[pattern]

    @lazy
    def _between_rows(self) -> Floats:
        """Kept on the identity scale, where it serves both kinds of information."""
        return self.sums.between_rows(self.slopes)

    @within_memory()
    def _information(self, row_weights: list[Floats]) -> Floats:
        """The covariance of the slopes within each history, summed over events."""
        if self.likelihood.bounded.any():
            result = self._between_rows.copy()
        else:
            result = self.sums.between_rows(self.slopes)
        parts = zip(self.likelihood.factors, self.slopes, row_weights, strict=True)
        for factor, slope, weights in parts:
            result[factor.columns, factor.columns] += dense(slope.T @ scale_rows(slope, weights))
        return result
