"""Smooth curves. A shape is a few fixed functions of time, with standard normal coefficients.

The posterior under each shape, and its evidence, are by Laplace's method. The functions are of u,
the share of the risk period that has passed, so they owe nothing to the exposure's spline.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import logsumexp

from ..._support.arrays import Floats
from .day_counts import DayCounts, cell_of
from .prior import Prior

_SPANS, _POWERS = np.array(list(product((0.05, 0.1, 0.2, 0.4), (1, 2)))).T[..., None]
_CENTRES, _WIDTHS = np.array(
    [(centre, width) for width in (0.06, 0.12, 0.24) for centre in np.arange(width, 1, width)]
).T[..., None]
_COSINES = 9
RANK = _COSINES + 2  # the most coefficients of any shape
_MOST_STEPS = 40
_NEGLIGIBLE = 1e-9  # the chance of a shape
_TABLED = 201  # times, beside the cells' own, between which the mean is a straight line


class SmoothShapes:
    """The posterior over all smooth curves. `chances`, `means` and `variances` are by shape."""

    def __init__(self, counts: DayCounts, prior: Prior, start: Floats) -> None:
        """`start` is any log curve that fits well."""
        self._counts = counts
        first, last = counts.edges[0], counts.edges[-1]
        self._times = np.union1d(counts.times, np.linspace(first + counts.day, last, _TABLED))
        cells = np.searchsorted(self._times, counts.times)
        day_zero = prior.size * (np.arange(counts.cells) == counts.day_zero)
        # Each shape comes without a day 0 of its own, and with one.
        variants = np.array([1 - prior.day_zero, prior.day_zero])
        parts = []
        u = (self._times - counts.day / 2 - first) / (last - first)
        for chances, functions in families(u, prior):
            shapes = len(functions)
            in_cells = np.pad(np.tile(functions[:, cells], (2, 1, 1)), [(0, 0), (0, 0), (0, 1)])
            in_cells[shapes:, :, -1] = day_zero
            evidence, coefficients, roots = _laplace(counts, in_cells, start)
            with np.errstate(divide="ignore"):
                evidence += np.log(np.outer(variants, chances)).ravel()
            tabled = _curves(functions, coefficients[:, :-1].reshape(2, shapes, -1))
            roots = np.pad(roots, [(0, 0), (0, 0), (0, RANK - roots.shape[2])])
            parts.append(
                (evidence, _curves(in_cells, coefficients), roots, tabled.reshape(-1, len(u)))
            )

        evidence, means, roots, tabled = (np.concatenate(part) for part in zip(*parts, strict=True))
        self.log_evidence = float(logsumexp(evidence))
        chances = np.exp(evidence - self.log_evidence)
        self._tabled = chances @ tabled
        self._day_zero = float((chances @ means - self._tabled[cells]).sum())
        kept = chances > _NEGLIGIBLE
        self.chances, self.means, self._roots = chances[kept], means[kept], roots[kept]
        self.variances: Floats = (self._roots**2).sum(axis=2)
        # Of each cell with the next.
        self.covariances: Floats = (self._roots[:, :-1] * self._roots[:, 1:]).sum(axis=2)

    def mean(self, time: Floats) -> Floats:
        is_day_zero = cell_of(self._counts.edges, time) == self._counts.day_zero
        return np.asarray(np.interp(time, self._times, self._tabled) + self._day_zero * is_day_zero)

    def draw(self, chances: Floats, normals: Floats) -> Floats:
        """A log curve for each chance, which picks its shape, and row of standard normals."""
        shapes = np.searchsorted(self.chances.cumsum()[:-1], chances)
        curves = self.means[shapes]
        for shape in np.unique(shapes):
            alike = np.flatnonzero(shapes == shape)
            curves[alike] += normals[alike] @ self._roots[shape].T
        return curves


def families(u: Floats, prior: Prior) -> Iterator[tuple[Floats, Floats]]:
    """For each, the chance of each shape, and the functions: by shape, time and coefficient."""

    def tilting(outline: Floats, z: Floats) -> Floats:
        return prior.size * np.stack([outline, outline * z / 2], axis=-1)

    fading, from_centre = u / _SPANS, (u - _CENTRES) / _WIDTHS
    order = np.arange(_COSINES + 1)
    waves = np.cos(np.pi * np.outer(u, order)) * np.append(1, prior.wave_size / order[1:])
    total = prior.fades + prior.bumps + prior.levels + prior.waves
    for odds, weights, functions in (
        (prior.fades, np.ones(len(fading)), tilting(np.exp(-(fading**_POWERS)), fading)),
        (prior.bumps, _WIDTHS[:, 0], tilting(np.exp(-(from_centre**2)), from_centre)),
        (prior.levels, np.ones(1), np.ones((1, len(u), 1))),
        (prior.waves, np.ones(1), waves[None]),
    ):
        if odds:
            yield odds / total * weights / weights.sum(), functions


def _laplace(counts: DayCounts, functions: Floats, start: Floats) -> tuple[Floats, Floats, Floats]:
    """For each shape: the log evidence, the likeliest coefficients, and a root of the curve's
    covariance. Newton's method runs for all of them at once."""
    identity = np.eye(functions.shape[2])
    curves, coefficients = start[None], np.zeros((len(functions), len(identity)))
    for number in range(_MOST_STEPS):
        expected = counts.expected(curves)
        weighted = functions.mT * expected[:, None]
        total = weighted.sum(axis=2, keepdims=True)
        precision = identity + weighted @ functions - total * total.mT / counts.level_shape
        share = (expected * curves).sum(axis=1, keepdims=True) / counts.level_shape
        working = counts.events - expected + expected * (curves - share)
        target = np.linalg.solve(precision, functions.mT @ working[..., None])[..., 0]
        step = _curves(functions, target) - curves
        # Only a rising exponential overshoots. The first step must land on the shape.
        length = 1 / np.maximum(step.max(axis=1, keepdims=True) / 1.5, 1) if number else 1
        coefficients += length * (target - coefficients)
        curves = np.minimum(_curves(functions, coefficients), 30)
        if number and np.abs(step).max() < 0.02:
            break
    lower = np.linalg.cholesky(precision)
    cost = (coefficients**2).sum(axis=1) / 2 + np.log(np.einsum("kii->ki", lower)).sum(axis=1)
    return counts.loglik(curves) - cost, coefficients, functions @ np.linalg.inv(lower).mT


def _curves(functions: Floats, coefficients: Floats) -> Floats:
    return np.asarray(functions @ coefficients[..., None])[..., 0]
