"""A test that some coefficients are zero, when they would form smooth curves.

A chi-square on all the coefficients wastes power on wiggles, and one on the effective degrees of
freedom has the wrong size. The statistic here is the likelihood ratio averaged over Gaussian
alternatives of several lengths and strengths. Its distribution comes from simulating the score.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._estimation.core.newton import solve_flat
from ..._support.arrays import Bools, Floats, relative_weights, symmetric_power
from .bands import normal_draws

_STRENGTHS = np.array([2.0, 8.0, 32.0])  # prior over sampling variance, in the likeliest direction
_DRAWS = 4000
_FEWEST_BEYOND = 10
_NO_SIGNAL = 1e-8  # an axis with less adds nothing to a ratio in single precision


@dataclass(frozen=True, eq=False)
class Score:
    """The score and information of the tested coefficients, once the others have been fitted."""

    value: Floats
    information: Floats

    @classmethod
    def residual(
        cls, gradient: Floats, information: Floats, tested: Bools, others: Bools
    ) -> "Score":
        """Projecting without any penalty keeps the others' smoothing bias out of the test."""
        cross = information[np.ix_(tested, others)]
        slopes = solve_flat(information[np.ix_(others, others)], cross.T).T
        left = information[np.ix_(tested, tested)] - slopes @ cross.T
        return cls(gradient[tested] - slopes @ gradient[others], (left + left.T) / 2)


class Alternatives:
    """Gaussian priors on the tested coefficients: each shape at each strength."""

    def __init__(self, information: Floats, shapes: Sequence[Floats]) -> None:
        root = symmetric_power(information, 0.5)
        values, self._axes = np.linalg.eigh(root @ np.asarray(shapes) @ root)
        top = np.maximum(values[:, -1:], 1e-12)
        scales = _STRENGTHS / top
        self.priors: Floats = np.concatenate(scales[:, :, None, None] * np.asarray(shapes)[:, None])
        self._signal = np.maximum(values, 0)[:, None, :] * scales[:, :, None]
        self._whiten = symmetric_power(information, -0.5)

    def log_ratio(self, score: Floats) -> float:
        """The statistic, where the log-likelihood is taken to be quadratic."""
        return float(self._log_ratios((self._whiten @ score)[:, None])[0])

    def p_value(self, log_ratio: float, seed: int) -> float:
        """Half of the draws come from the alternatives, and are weighted back: that is what makes
        small p-values precise. Beyond all draws, Markov's inequality bounds the p-value."""
        size = self._signal.shape[-1]
        draws = normal_draws(seed, size)[:, :_DRAWS].copy()
        half = draws[:, _DRAWS // 2 :]
        spreads = self._axes[:, None] * np.sqrt(1 + self._signal)[:, :, None]
        roots = (spreads @ self._axes.mT[:, None]).reshape(-1, size, size)
        for n, root in enumerate(roots):
            half[:, n :: len(roots)] = root @ half[:, n :: len(roots)]
        # No log ratio exceeds half the squared score, so a strong effect needs few of them.
        may_reach = np.einsum("ij,ij->j", draws, draws) / 2 >= log_ratio
        ratios = np.full(_DRAWS, -np.inf)
        ratios[may_reach] = self._log_ratios(draws.compress(may_reach, axis=1))
        beyond = ratios >= log_ratio
        if beyond.sum() < _FEWEST_BEYOND:
            return float(np.exp(-min(log_ratio, 700)))
        ratios[~may_reach] = self._log_ratios(draws.compress(~may_reach, axis=1))
        weights = 2 / (1 + np.exp(np.minimum(ratios, 700)))
        return float(weights[beyond].sum() / weights.sum())

    def _log_ratios(self, scores: Floats) -> Floats:
        scores = scores.astype(np.float32, copy=False)
        axes = np.swapaxes(self._axes, 1, 2).astype(np.float32)
        shares = (self._signal / (1 + self._signal) / 2).astype(np.float32)
        first = np.count_nonzero(self._signal[:, -1] < _NO_SIGNAL, axis=1)  # the axes rise
        shapes, strengths, _ = self._signal.shape
        each = np.empty((shapes, strengths, scores.shape[1]), dtype=np.float32)
        # All shapes at once would not fit the processor's cache.
        for shape, by_strength in enumerate(each):
            parts = axes[shape, first[shape] :] @ scores
            np.matmul(
                shares[shape, :, first[shape] :], np.square(parts, out=parts), out=by_strength
            )
        each -= (np.log1p(self._signal).sum(axis=2, keepdims=True) / 2).astype(np.float32)
        return log_mean_exp(each.reshape(shapes * strengths, -1))


def log_mean_exp(values: Floats) -> Floats:
    top = values.max(axis=0)
    return top + np.log(relative_weights(values, top).mean(axis=0), dtype=float)
