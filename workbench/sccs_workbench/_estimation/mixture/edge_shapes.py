"""Curves with edges: steps with change points anywhere, summed over exactly.

A step is at the baseline, or has a level of its own from a fine grid. That makes the curve a hidden
Markov chain over the cells, for which a forward and a backward pass give the whole posterior. There
is one chain for each point on a grid of the baseline's level.
"""

import numpy as np
from scipy.special import gammaincinv, logsumexp, ndtr

from ..._support.arrays import Floats, relative_weights
from .day_counts import DayCounts
from .prior import Prior

_COARSEST, _MOST_LEVELS = 0.15, 600  # of the grid of log levels
_LOWEST, _HIGHEST = -4.0, 4.5  # of that grid, unless the events lie beyond


class EdgeShapes:
    """The posterior over all step curves. State 0 is the baseline, and the others are `levels`."""

    def __init__(self, counts: DayCounts, prior: Prior) -> None:
        shifts, log_weights = _baseline_levels(counts)
        self.levels = _levels(counts)
        # A point of either grid stands for the values around it.
        spacing = np.hypot(self.levels[2] - self.levels[1], shifts[1] - shifts[0])
        self.level_variances: Floats = (self.levels != 0) * spacing**2 / 12
        # By state, whether it is the baseline and whether it is not.
        self._kinds = np.eye(2)[np.minimum(np.arange(len(self.levels)), 1)]
        start, self._staying, self._arriving = _moves(counts, prior, self.levels)

        means = counts.background[:, None, None] * np.exp(shifts[:, None] + self.levels)
        loglik = counts.events[:, None, None] * self.levels - means
        top = loglik.max(axis=2, keepdims=True)
        self._filtered, self._predicted, scales = self._forward(
            start, np.exp(np.maximum(loglik - top, -300))
        )
        log_weights = log_weights + (np.log(scales) + top).sum(axis=(0, 2))
        self.log_evidence = float(logsumexp(log_weights))
        shift_chances = relative_weights(log_weights, np.array(self.log_evidence))
        self._posterior = self._backward(shift_chances)
        self.chances: Floats = self._posterior.sum(axis=1)  # by cell and state

    def _forward(self, start: Floats, likelihood: Floats) -> tuple[Floats, Floats, Floats]:
        """By cell, shift and state: the chances given the events up to the cell, and given those
        before it. Also what scaled the first to sum to 1."""
        filtered, predicted = np.empty((2, *likelihood.shape))
        scales = np.empty((*likelihood.shape[:2], 1))
        chances = start
        for cell, (staying, arriving) in enumerate(zip(self._staying, self._arriving, strict=True)):
            predicted[cell] = chances
            joint = chances * likelihood[cell]
            scales[cell] = joint.sum(axis=1, keepdims=True)
            filtered[cell] = joint / scales[cell]
            chances = filtered[cell] * staying + filtered[cell] @ self._kinds @ arriving
        return filtered, predicted, scales

    def _backward(self, shift_chances: Floats) -> Floats:
        """The chances given all the events."""
        posterior = self._filtered.copy()
        posterior[-1] *= shift_chances[:, None]
        for cell in reversed(range(len(posterior) - 1)):
            gain = posterior[cell + 1] / self._predicted[cell + 1]
            by_jump = gain @ self._arriving[cell].T @ self._kinds.T
            posterior[cell] *= gain * self._staying[cell] + by_jump
        return posterior

    def unchanged(self, sign: int, offset_sd: Floats) -> tuple[Floats, Floats]:
        """The chance that a cell is not above the baseline (below it, for a `sign` of -1); and that
        neither it nor the next is."""
        missed = ndtr(-sign * self.levels / np.maximum(offset_sd, 1e-9)[:, None])
        missed[:, 0] = 1
        before, gain = self._filtered[:-1], self._posterior[1:] / self._predicted[1:]
        both = np.minimum(missed[:-1], missed[1:]) * self._staying[:-1]
        by_staying = ((before * gain).sum(axis=1) * both).sum(axis=1)
        leaving = before * missed[:-1, None] @ self._kinds
        arriving = gain * missed[1:, None] @ self._arriving[:-1].mT
        return (self.chances * missed).sum(axis=1), by_staying + (leaving * arriving).sum((1, 2))

    def draw(self, chances: Floats, normals: Floats) -> Floats:
        """A log curve for each column of `chances`, from the last cell back."""
        states = np.empty(chances.shape, dtype=int)
        last = np.searchsorted(self._posterior[-1].cumsum()[:-1], chances[-1])
        shift, state = np.divmod(last, len(self.levels))
        states[-1] = state
        for cell in reversed(range(len(states) - 1)):
            filtered, state = self._filtered[cell], states[cell + 1]
            left = chances[cell] * self._predicted[cell + 1, shift, state]
            left -= filtered[shift, state] * self._staying[cell, state]
            jumps = np.flatnonzero(left > 0)
            # A jump comes from the baseline, or else from a level in proportion to its chance.
            from_baseline, from_level = self._arriving[cell][:, state[jumps]]
            beyond = left[jumps] - filtered[shift[jumps], 0] * from_baseline
            jumps_up = jumps[beyond > 0]
            so_far = filtered[:, 1:].cumsum(axis=1)
            share = (beyond / from_level)[beyond > 0] / so_far[shift[jumps_up], -1]
            keys = np.arange(len(so_far))[:, None] + so_far / so_far[:, -1:]
            place = np.searchsorted(keys.ravel(), shift[jumps_up] + np.clip(share, 1e-9, 1))
            states[cell] = state
            states[cell, jumps] = 0
            states[cell, jumps_up] = 1 + place % so_far.shape[1]
        return (self.levels[states] + np.sqrt(self.level_variances)[states] * normals).T


def _levels(counts: DayCounts) -> Floats:
    """0, and a grid of log relative incidences that is as fine as all the events could tell."""
    observed = np.log((counts.events + 1) / (counts.background + 1e-3))
    lowest, highest = min(_LOWEST, observed.min() - 1), max(_HIGHEST, observed.max() + 1)
    spacing = min(_COARSEST, 1 / np.sqrt(1 + counts.events.sum()))
    spacing = max(spacing, (highest - lowest) / _MOST_LEVELS)
    return np.append(0, (np.arange(lowest // spacing, highest // spacing + 1) + 0.5) * spacing)


def _baseline_levels(counts: DayCounts) -> tuple[Floats, Floats]:
    """A grid of the baseline's log level, fine enough for what days at baseline add to it."""
    known = counts.baseline_events
    size = int(np.clip(6 * np.sqrt(1 + counts.background.sum() / known), 9, 21)) + 1
    low, high = np.log(gammaincinv(known, [5e-5, 1 - 5e-5]) / known)
    shifts = np.linspace(low, high, size)
    prior = known * (shifts - np.expm1(shifts))
    return shifts, prior - logsumexp(prior) + counts.events.sum() * shifts


def _moves(counts: DayCounts, prior: Prior, levels: Floats) -> tuple[Floats, Floats, Floats]:
    """The chance of each state in the first cell. Then at the end of each cell, the chance of
    staying in each state; and of jumping to it, from the baseline and from any other level."""
    at_baseline = (levels == 0) * 1.0
    changed = (1 + ((levels - prior.level_centre) / prior.level_scale) ** 2 / 2) ** -1.5
    changed[0] = 0
    changed /= changed.sum()
    onward = prior.goes_on * changed + (1 - prior.goes_on) * at_baseline

    edges = counts.edges / min(1.0, float(np.diff(counts.edges).max()))
    # An edge between wide cells stands for many.
    reach = (np.gradient(edges) / np.maximum(1, np.abs(edges) / prior.usual_days))[1:]
    jumps = -np.expm1(np.log1p(-np.array([prior.starts, prior.ends])) * reach[:, None])
    if (zero := counts.day_zero) is not None:
        jumps[zero] = np.maximum(jumps[zero], [prior.starts_on_day_one, prior.day_zero])
    jumps = np.minimum(jumps, 0.9)
    return (
        prior.starts * changed + (1 - prior.starts) * at_baseline,
        1 - np.where(levels == 0, jumps[:, :1], jumps[:, 1:]),
        jumps[:, :, None] * np.array([changed, onward]),
    )
