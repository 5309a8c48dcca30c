"""Smooth curves: Gaussian priors on the spline's coefficients, each also with day 0 set free.

All priors are screened by a quadratic, and the likeliest are weighed by Laplace's method.
"""

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.splines import SplineBasis
from .day_counts import DayCounts
from .marginal import Gram
from .priors import library

_MOST_PRIORS = 80
_MOST_STEPS = 40
_DAY_ZERO_SIZE = 1.6  # the standard deviation of its own log relative incidence


class SmoothShapes:
    def __init__(
        self,
        counts: DayCounts,
        weights: dict[str, float],
        day_zero: float,
        start: Floats,
        most: int = _MOST_PRIORS,
    ) -> None:
        """`day_zero` is the chance that it is set free, and `start` any curve that fits well."""
        self._counts = counts
        # The last coefficient is day 0's own.
        first, last = counts.edges[0] + counts.day, counts.edges[-1]
        self.splines = SplineBasis(first, max(last, first + 1e-6), 20 if counts.cells < 100 else 40)
        values = self.splines.b_splines(counts.times)
        self.basis = np.column_stack([values, np.arange(counts.cells) == counts.day_zero])
        self._gram = Gram(self.basis)
        priors, families, shares = library(self.splines.knots)
        log_weights = np.log(shares * [weights[name] for name in families])

        variants = [(0.0, 1.0)]
        if counts.day_zero is not None:
            variants = [(0.0, 1 - day_zero), (_DAY_ZERO_SIZE**2, day_zero)]
        screened = self._screen(priors, [variance for variance, _ in variants], start)
        prior_weight = np.concatenate([log_weights + np.log(chance) for _, chance in variants])
        rough = screened.ravel() + prior_weight
        kept = np.argsort(-rough, kind="stable")[:most]
        variant, number = np.divmod(kept, len(priors))
        chosen = np.pad(priors[number], [(0, 0), (0, 1), (0, 1)])
        chosen[:, -1, -1] = np.array(variants)[variant, 0]

        # Those that were kept stand in for the rest.
        left_out = np.logaddexp.reduce(rough) - np.logaddexp.reduce(rough[kept])
        self.log_weights = self._laplace(chosen, start) + prior_weight[kept] + left_out
        self.families, self.frees_day_zero = families[number], variant == 1
        self.log_evidence = float(np.logaddexp.reduce(self.log_weights))
        self._weights = np.exp(self.log_weights - self.log_evidence)
        self.coefficients: Floats = self._weights @ self.means

    def draw(self, chances: Floats, normals: Floats) -> Floats:
        """A log curve for each chance, which picks its prior, and row of standard normals."""
        size = self.basis.shape[1]
        prior = np.searchsorted(self._weights.cumsum()[:-1], chances)
        coefficients = self.means[prior]
        used = np.flatnonzero(np.bincount(prior))
        roots = np.linalg.cholesky(self._covariances(used) + 1e-8 * np.eye(size))
        for number, root in zip(used, roots, strict=True):
            under_prior = np.flatnonzero(prior == number)
            coefficients[under_prior] += normals[under_prior] @ root.T
        return coefficients @ self.basis.T

    def _covariances(self, used: Ints) -> Floats:
        """Of the posteriors under some of the priors."""
        priors = self._priors[used]
        # That is, the inverse of the prior's inverse plus the information.
        covariances = np.linalg.solve(self._system[used].mT, priors)
        return (covariances + covariances.mT) / 2

    def _information(self, expected: Floats) -> Floats:
        """Of the coefficients, for each row of expected events."""
        total = expected @ self.basis / np.sqrt(self._counts.level_shape)
        information = self._gram(expected)
        information -= np.einsum("ki,kj->kij", total, total)
        return information

    def _screen(self, priors: Floats, day_zero_variances: list[float], start: Floats) -> Floats:
        """Each prior's log evidence, up to a constant, under a quadratic about `start`. There is a
        row for each variance of day 0's own coefficient."""
        counts, expected = self._counts, self._counts.expected(start)
        share = expected @ start / counts.level_shape
        right_side = (counts.seen - expected + expected * (start - share)) @ self.basis
        values, axes = np.linalg.eigh(self._information(expected[None])[0])
        informed = values > 1e-9 * values[-1]
        root = axes[:, informed] * np.sqrt(values[informed])
        score, size = right_side @ root / values[informed], root.shape[1]

        # With the score and day 0 as borders, one Cholesky factor has the determinant and the
        # quadratic, and what day 0's own coefficient adds to both.
        border = np.array([score, root[-1]])
        half = (priors.reshape(-1, priors.shape[-1]) @ root[:-1]).reshape(*priors.shape[:2], size)
        bordered = np.empty((len(priors), size + 2, size + 2))
        np.matmul(root[:-1].T, half, out=bordered[:, :-2, :-2])
        bordered[:, -2:, :-2], bordered[:, :-2, -2:] = border, border.T
        bordered[:, -2:, -2:] = 2 * border @ border.T
        np.einsum("kii->ki", bordered)[:] += 1
        lower = np.linalg.cholesky(bordered)
        volume = np.log(np.einsum("kii->ki", lower)[:, :-2]).sum(axis=1)
        left, day_zero = lower[:, -2, :-2], lower[:, -1, :-2]
        variance = np.array(day_zero_variances)[:, None]
        inflation = 1 + variance * (day_zero**2).sum(axis=1)
        freed = variance * (left * day_zero).sum(axis=1) ** 2 / inflation - np.log(inflation)
        return (score @ score - (left**2).sum(axis=1) + freed) / 2 - volume

    def _laplace(self, priors: Floats, start: Floats) -> Floats:
        """The log evidence. Newton's method runs for all priors at once, in a form that never
        inverts one (Rasmussen and Williams, 2006, section 3.4)."""
        basis, counts, size = self.basis, self._counts, self.basis.shape[1]
        dual, means = np.zeros((2, len(priors), size, 1))
        curves = start[None]
        for number in range(_MOST_STEPS):
            expected = counts.expected(curves)
            system = self._information(expected) @ priors
            np.einsum("kii->ki", system)[:] += 1
            share = (expected * curves).sum(axis=1) / counts.level_shape
            right_side = (counts.seen - expected + expected * (curves - share[:, None])) @ basis
            target = np.linalg.solve(system, right_side[..., None])
            step = (priors @ target)[..., 0] @ basis.T - curves
            # Only a rising exponential overshoots. The first step must land on the spline.
            length = 1 / np.maximum(step.max(axis=1) / 1.5, 1) if number else np.ones(len(step))
            dual += length[:, None, None] * (target - dual)
            means = priors @ dual
            curves = np.minimum(means[..., 0] @ basis.T, 30)
            if number and np.abs(step).max() < 0.02:
                break
        self.means, self._priors, self._system = means[..., 0], priors, system
        cost = (means * dual).sum(axis=(1, 2)) + np.linalg.slogdet(system)[1]
        return counts.loglik(curves) - cost / 2
