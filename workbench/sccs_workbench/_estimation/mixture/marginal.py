"""One curve's likelihood with everything else integrated out, cheap enough for many priors.

The events on each day since exposure are taken as Poisson counts. The other terms, and conditioning
on each case's total, add a Gaussian offset to the curve, whose mean and covariance are set so that
the gradient and curvature are exact at the point of expansion. Unlike a quadratic, this keeps the
skewness of small counts; and it stays concave.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._backends.likelihood import Point
from ..._support.arrays import Bools, Floats, dense
from ..core.newton import solve_flat

_MOST_ROWS = 150
_MOST_STEPS = 40


class Gram:
    """B' diag(w) B for many rows of weights w. Few pairs of B-splines overlap."""

    def __init__(self, basis: Floats) -> None:
        self._size = basis.shape[1]
        self._rows, self._columns = np.nonzero(basis.T @ basis)
        self._products = basis[:, self._rows] * basis[:, self._columns]

    def __call__(self, weights: Floats) -> Floats:
        result = np.zeros((len(weights), self._size, self._size))
        result[:, self._rows, self._columns] = weights @ self._products
        return result


@dataclass(frozen=True, eq=False)
class Posteriors:
    """Laplace's approximation under each of some priors."""

    log_evidence: Floats
    mean: Floats
    _priors: Floats
    _weights: Floats
    _system: Floats

    @property
    def covariance(self) -> Floats:
        return self._priors - self._priors @ np.linalg.solve(
            self._system, self._weights @ self._priors
        )


@dataclass(frozen=True, eq=False)
class Marginal:
    basis: Floats  # a row for each day
    expected: Floats  # the events expected on each, at the centre
    centre: Floats
    gradient: Floats
    information: Floats
    offset_covariance: Floats

    @classmethod
    def at(
        cls, point: Point, penalty: Floats, index: int, columns: slice, free: Bools
    ) -> "Marginal":
        """Expand about a point at which the `free` others maximise the penalised likelihood."""
        factor = point.likelihood.factors[index]
        others = free.copy()
        others[columns] = False
        whole = point.expected_information
        cross = whole[columns][:, others]
        information = whole[columns, columns] - cross @ solve_flat(
            (whole + penalty)[np.ix_(others, others)], cross.T
        )
        local = slice(columns.start - factor.columns.start, columns.stop - factor.columns.start)
        basis, expected = _days(factor.table[:, local], point.expected[index])
        alone = basis.T @ (basis * expected[:, None])
        ridge = 1e-7 * (1 + expected.sum()) * np.eye(len(alone))
        values, axes = np.linalg.eigh(
            np.linalg.inv(information + ridge) - np.linalg.inv(alone + ridge)
        )
        offset_covariance = (axes * np.maximum(values, 0)) @ axes.T
        centre = np.log(point.theta[columns]) if factor.identity else point.theta[columns]
        return cls(basis, expected, centre, point.gradient[columns], information, offset_covariance)

    def posteriors(self, priors: Floats) -> Posteriors:
        """Newton's method for all priors at once, in a form that never inverts one (Rasmussen and
        Williams, 2006, section 3.4). A prior is a covariance matrix, with mean zero."""
        gram = Gram(self.basis)
        covariance = priors + self.offset_covariance
        offset = -self.offset_covariance @ self.gradient
        observed = self.gradient + self.expected @ self.basis
        curve = np.tile(self.centre, (len(priors), 1))
        for _ in range(_MOST_STEPS):
            expected = self.expected * np.exp((curve - self.centre) @ self.basis.T)
            weights = gram(expected)
            system = weights @ covariance
            np.einsum("kii->ki", system)[:] += 1
            score = observed - expected @ self.basis
            right_side = weights @ (curve - offset)[..., None] + score[..., None]
            dual = np.linalg.solve(system, right_side)
            step = offset + (covariance @ dual)[..., 0] - curve
            rise = (step @ self.basis.T).max(axis=1, keepdims=True)
            curve += step / np.maximum(rise / 1.5, 1)  # only a rising exponential overshoots
            if np.abs(step).max() < 1e-3:
                break
        moved = curve - self.centre
        loglik = moved @ observed - np.expm1(moved @ self.basis.T) @ self.expected
        prior_cost = ((curve - offset) * dual[..., 0]).sum(axis=1)
        log_evidence = loglik - (prior_cost + np.linalg.slogdet(system)[1]) / 2
        return Posteriors(log_evidence, (priors @ dual)[..., 0], priors, weights, system)


def _days(table: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """The rows that belong to the curve. Where there are very many, neighbours are pooled."""
    rows = np.flatnonzero((table @ np.ones(table.shape[1]) > 0.5) & (expected > 0))
    table, expected = table[rows], expected[rows]
    if len(rows) <= _MOST_ROWS:
        return dense(table), expected
    place = table @ np.linspace(0, _MOST_ROWS, table.shape[1])
    pool = sparse.csr_array((expected, (np.rint(place).astype(int), np.arange(len(rows)))))
    total = pool.sum(axis=1)
    return dense(pool @ table)[total > 0] / total[total > 0, None], total[total > 0]
