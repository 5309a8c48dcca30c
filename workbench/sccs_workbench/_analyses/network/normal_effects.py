"""Log effects that are normal about a mean: the sites' true effects, or the controls' biases.

The posterior of that mean and of the standard deviation tau is summed on a grid. Each source's own
effect is integrated out by Gauss-Hermite quadrature about its mode. No random numbers are used.
"""

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import softmax

from ..._support.arrays import Floats
from ..._support.normals import mixture_quantiles
from .likelihoods import Likelihoods

MEAN_SD = 2.0  # of the normal prior of the mean
_NODES, _WEIGHTS = hermegauss(5)
_STEP = 0.45
_SCORES = np.arange(-12, 13) * _STEP  # of the grid of means, at each tau
_TAUS, _LARGEST_TAU = 20, 10.0
_NEGLIGIBLE = 12  # a fall of the log posterior
_HALVINGS = 20


class NormalEffects:
    """`scale` is that of tau's half-normal prior."""

    def __init__(self, likelihoods: Likelihoods, scale: float) -> None:
        self._likelihoods, self._scale = likelihoods, scale
        self._precision, self._pull = _nearest_normals(likelihoods)
        # Evenly spaced where it is too small to be told from 0, and then ever wider.
        self._unit = min(0.05, self._precision.max() ** -0.5)
        wide = np.linspace(0, np.arcsinh(_LARGEST_TAU / self._unit), 200)
        roughly = self._roughly(wide)[0]
        first, last = np.flatnonzero(roughly > roughly.max() - _NEGLIGIBLE)[[0, -1]]
        self._edges = np.linspace(wide[max(first - 1, 0)], wide[min(last + 1, 199)], _TAUS + 1)
        places = (self._edges[:-1] + self._edges[1:]) / 2
        _, centres, self._errors = self._roughly(places)
        self._taus = self._unit * np.sinh(places)[:, None]
        self._means = centres[:, None] + self._errors[:, None] * _SCORES
        self._each = self._log_marginals(self._means, self._taus)
        prior = (self._log_prior(places) + np.log(self._errors))[:, None]
        self._log_posterior = prior - (self._means / MEAN_SD) ** 2 / 2 + self._each.sum(axis=-1)

    @property
    def tau(self) -> float:
        """The posterior median."""
        so_far = np.append(0, softmax(self._log_posterior).sum(axis=1).cumsum())
        return float(self._unit * np.sinh(np.interp(0.5, so_far, self._edges)))

    def mean_quantiles(self, shares: Floats) -> Floats:
        return self._quantiles(self._log_posterior, 0 * self._taus, shares)

    def new_quantiles(self, shares: Floats, without: int | None = None) -> Floats:
        """Of the log effect of one more source, perhaps with one of the known ones left out."""
        left_out = 0 if without is None else self._each[..., without]
        return self._quantiles(self._log_posterior - left_out, self._taus, shares)

    def likeliest(self) -> tuple[float, float]:
        """The mean and tau by maximum likelihood."""
        from scipy.optimize import minimize

        def cost(pair: Floats) -> float:
            return -float(self._log_marginals(pair[:1], np.hypot(pair[1:], 1e-7)).sum())

        row, column = np.unravel_index(self._log_posterior.argmax(), self._means.shape)
        start = np.array([self._means[row, column], self._taus[row, 0]])
        corners = start + self._errors[row] * np.array([[0, 0], [1, 0], [0, 1]])
        options = {"initial_simplex": corners, "xatol": 1e-5, "fatol": 1e-9}
        mean, tau = minimize(cost, start, method="Nelder-Mead", options=options).x
        return float(mean), round(abs(float(tau)), 4)

    def _log_prior(self, places: Floats) -> Floats:
        taus = self._unit * np.sinh(places)
        return np.asarray(np.log(np.cosh(places)) - (taus / self._scale) ** 2 / 2)

    def _roughly(self, places: Floats) -> tuple[Floats, Floats, Floats]:
        """If the likelihoods were normal: the log posterior of each tau, and there the mean's
        centre and standard deviation."""
        variances = (self._unit * np.sinh(places))[:, None] ** 2
        shrink = 1 / (1 + self._precision * variances)
        precision = shrink @ self._precision + MEAN_SD**-2
        centres = shrink @ self._pull / precision
        evidence = (np.log(shrink) + self._pull**2 * variances * shrink).sum(axis=1)
        evidence += centres**2 * precision - np.log(precision)
        return evidence / 2 + self._log_prior(places), centres, precision**-0.5

    def _log_marginals(self, means: Floats, taus: Floats) -> Floats:
        """Each source's likelihood, averaged over its own effect. They are the last axis."""
        means, variances = means[..., None], taus[..., None] ** 2
        away = (self._pull - self._precision * means) / (self._precision + 1 / variances)
        _, slope, curvature = self._likelihoods.at(means + away)
        precision = np.maximum(curvature, 0) + 1 / variances
        away += np.clip((slope - away / variances) / precision, -1, 1)
        nodes = away + np.multiply.outer(_NODES, precision**-0.5)
        heights = self._likelihoods.at(means + nodes).value - nodes**2 / variances / 2
        top = heights.max(axis=0)
        weights = _WEIGHTS * np.exp(_NODES**2 / 2)
        sums = np.tensordot(weights, np.exp(np.maximum(heights - top, -60)), 1)
        return np.asarray(top + np.log(sums) - np.log(precision * variances) / 2)

    def _quantiles(self, log_posterior: Floats, taus: Floats, shares: Floats) -> Floats:
        """Each point of the grid is spread over its neighbourhood. The points of each tau are drawn
        together by as much, so that their variance stays."""
        chances = softmax(log_posterior)
        given_tau = softmax(log_posterior, axis=1)
        centres = (given_tau * self._means).sum(axis=1, keepdims=True)
        variances = (given_tau * (self._means - centres) ** 2).sum(axis=1, keepdims=True)
        spread = np.minimum(variances, (0.5 * _STEP * self._errors[:, None]) ** 2) + 1e-30
        means = centres + (self._means - centres) * np.sqrt(1 - spread / (variances + 1e-30))
        errors = np.broadcast_to(np.sqrt(spread + taus**2), means.shape)
        chances, means, errors = (part.reshape(1, -1) for part in (chances, means, errors))
        return mixture_quantiles(chances, means, errors, shares, _HALVINGS)[:, 0]


def _nearest_normals(likelihoods: Likelihoods) -> tuple[Floats, Floats]:
    """The precision of each, and that times its centre. One without a maximum, as of an empty
    window, is expanded near the others."""
    common = likelihoods.common.log_ri[0]
    centre = common if np.isfinite(common) else 0.0
    alone = likelihoods.alone.log_ri
    log_ri = np.where(np.isfinite(alone), alone, centre)
    for _ in range(6):
        _, slope, curvature = likelihoods.at(log_ri)
        precision = np.maximum(curvature, 1e-8)
        pull = slope + precision * log_ri
        log_ri = log_ri + np.clip((slope + centre - log_ri) / (precision + 1), -1, 1)
    return precision, pull
