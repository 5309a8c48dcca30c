"""Curves with edges: steps with change points anywhere, summed over exactly.

A step is either at the baseline or has a level of its own. Both have gamma priors, so a step's
evidence has a closed form, and a forward recursion adds up all ways to cut the days (Fearnhead,
2006). The level of the baseline is integrated on a grid.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammaincinv, gammaln

from ..._support.arrays import Bools, Floats, Ints, group, relative_weights
from .day_counts import DayCounts

_BASELINE, _CHANGED = 0, 1  # the states of a step
# Gamma priors on a step's relative incidence: mean, shape and weight. No prior is sure that a
# baseline is exactly flat, or its intervals would have no width.
_LEVELS = (
    np.array([(1, 2500, 0.5), (1, 100, 0.5)]),
    np.array(
        [
            (0.15, 2, 0.05),
            (0.5, 6, 0.10),
            (1.6, 20, 0.15),
            (2.6, 8, 0.33),
            (5.5, 4, 0.22),
            (18, 2, 0.10),
            (80, 1.5, 0.04),
            (600, 1, 0.01),
        ]
    ),
)
_STEPS_AT_ONCE = 2000  # so that they stay in the processor's cache
_USUAL_DAYS = 45  # of a risk period. Edges grow rarer beyond it.


@dataclass(frozen=True)
class JumpPrior:
    """How often the step curves of one family jump."""

    starts: float  # the chance that a day leaves the baseline
    ends: float  # that it leaves a level of its own
    goes_on: float  # that it does so for another such level
    at_once: float  # that the first day has a level of its own


JUMP_PRIORS = {
    "long windows": JumpPrior(starts=0.015, ends=0.04, goes_on=0.15, at_once=0.45),
    "short windows": JumpPrior(starts=0.012, ends=0.2, goes_on=0.2, at_once=0.35),
    "single days": JumpPrior(starts=0.01, ends=0.5, goes_on=0.5, at_once=0.6),
    "staircases": JumpPrior(starts=0.015, ends=0.35, goes_on=0.7, at_once=0.35),
}
_AFTER_DAY_ZERO = 0.35  # the least chance that a level of day 0 is its alone


class EdgeShapes:
    """The posterior over all step curves. A *chain* is one family at one level of the baseline."""

    def __init__(self, counts: DayCounts, weights: dict[str, float]) -> None:
        self._counts = counts
        self._shifts, shift_weights = _baseline_levels(counts)
        self._events = np.append(0, counts.seen.cumsum())
        self._background = np.append(0, counts.background.cumsum())
        self._forward([JUMP_PRIORS[name] for name in weights])
        log_weights = np.log(list(weights.values()))[:, None] + shift_weights
        self._endings = self._ending[..., -1] + log_weights[..., None]  # by family, shift and state
        self.log_evidence = dict(zip(weights, _log_sum(self._endings, (1, 2)), strict=True))

    def _forward(self, priors: list[JumpPrior]) -> None:
        """`_ending[..., j]`: the cells before j, with a step that ends there. `_opening[..., i]`:
        the cells before i, with a step that starts there. `_so_far[i][j]`: the weights, added up to
        i, of the first cells of a step that ends at j."""
        cells = self._counts.cells
        jump = np.array([_jump_chances(self._counts, prior) for prior in priors])[:, None]
        moves = [[[1e-12, 1], [1 - prior.goes_on, prior.goes_on]] for prior in priors]
        self._leaving = np.log(jump)[:, :, :, None] + np.log(moves)[:, None, :, :, None]
        staying = np.log1p(-jump).cumsum(axis=-1)
        evidence = self._step_evidence()

        shape = (cells + 1, len(priors), len(self._shifts), 2)
        # Cells come first, so that each sum over them runs along all the chains at once.
        staying = np.moveaxis(staying, -1, 0)
        ending, opening, begun = np.full((3, *shape), -np.inf)
        opening[0] = np.log([[[1 - prior.at_once, prior.at_once]] for prior in priors])
        so_far = self._so_far = np.empty((cells, *shape))
        for stop in range(1, cells + 1):
            begun[stop - 1] = opening[stop - 1] - staying[stop - 1]
            steps = begun[:stop] + evidence[stop - 1]
            top = steps.max(axis=0)
            weights = so_far[:stop, stop] = relative_weights(steps, top)
            ending[stop] = np.log(weights.sum(axis=0)) + top + staying[stop - 1]
            onward = ending[stop, ..., None] + self._leaving[..., stop]
            opening[stop] = np.logaddexp(onward[:, :, 0], onward[:, :, 1])
        for first in range(1, cells):
            so_far[first, first + 1 :] += so_far[first - 1, first + 1 :]
        self._ending, self._opening = np.moveaxis(ending, 0, -1), np.moveaxis(opening, 0, -1)

    def _step_evidence(self) -> list[Floats]:
        """For each last cell: by first cell, any family, shift and state."""
        cells = self._counts.cells
        stop, first = np.tril_indices(cells + 1, -1)
        evidence = np.empty((len(stop), 1, len(self._shifts), 2))
        for start in range(0, len(stop), _STEPS_AT_ONCE):
            some = slice(start, start + _STEPS_AT_ONCE)
            for state in (_BASELINE, _CHANGED):
                each = self._under_priors(state, first[some], stop[some], self._shifts[:, None])[0]
                evidence[some, 0, :, state] = _log_sum(each, 0).T
        return np.split(evidence, np.arange(1, cells).cumsum())

    def _under_priors(
        self, state: int, first: Ints, stop: Ints, shift: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """For each prior: some steps' log evidence, and their posteriors' shapes and rates."""
        mean, shape, weight = _LEVELS[state].T.reshape(3, -1, *np.ones(shift.ndim, dtype=int))
        background = self._background[stop] - self._background[first]
        shapes = shape + (self._events[stop] - self._events[first])
        rates = shape / mean + background * np.exp(shift)
        prior = np.log(weight) + shape * np.log(shape / mean) - gammaln(shape)
        evidence = np.log(rates)
        evidence *= -shapes
        evidence += prior + gammaln(shapes)
        return evidence, shapes, rates

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Bools, Floats]:
        """Log curves, a row for each; where they have left the baseline; and their mean. Steps are
        drawn from the last back."""
        cells, spacing = self._counts.cells, self._shifts[1] - self._shifts[0]
        so_far = _weights_so_far(self._endings.ravel())
        chosen = np.searchsorted(so_far, rng.random(count) * so_far[-1])
        family, shift, state = np.unravel_index(chosen, self._endings.shape)
        between = spacing * (rng.random(count) - 0.5)  # the shift, within its place on the grid
        draw, stop = np.arange(count), np.full(count, cells)
        steps = []
        while len(draw):
            # Each draw keeps its own numbers, so a slight change in the data moves few of them.
            chances = rng.random((4, count)).take(draw, axis=1)
            normal = rng.standard_normal(count)[draw]
            first = self._first_cells(family, shift, state, stop, chances[0])
            steps.append((draw, shift, state, first, stop, chances[1:3], normal))
            after_change = (
                self._ending[family, shift, _CHANGED, first]
                + self._leaving[family, 0, _CHANGED, state, first]
            )
            more = first > 0
            after_any = self._opening[family, shift, state, first]
            was_changed = np.exp(after_change[more] - after_any[more])
            state = (chances[3, more] < was_changed).astype(int)
            draw, family, shift, stop = draw[more], family[more], shift[more], first[more]

        draw, shift, state, first, stop, chances, normal = (
            np.concatenate(parts, axis=-1) for parts in zip(*steps, strict=True)
        )
        level, mean = self._levels(state, first, stop, shift, chances, normal)
        level += between[draw] * (state == _CHANGED)
        order = np.argsort(draw * cells + first)
        lengths = (stop - first)[order]
        mean_jumps = np.bincount(first, mean, cells + 1) - np.bincount(stop, mean, cells + 1)
        return (
            level[order].repeat(lengths).reshape(count, cells),
            (state == _CHANGED)[order].repeat(lengths).reshape(count, cells),
            mean_jumps.cumsum()[:-1] / count,
        )

    def _first_cells(
        self, family: Ints, shift: Ints, state: Ints, stop: Ints, chance: Floats
    ) -> Ints:
        """Where some steps start, given their chains, states and stops. It is found by halving."""
        so_far, stride = self._so_far.ravel(), self._so_far[0].size
        row = np.ravel_multi_index((0, stop, family, shift, state), self._so_far.shape)
        wanted = np.clip(chance, 1e-9, 1 - 1e-9) * so_far[row + stride * (stop - 1)]
        first = np.zeros(len(stop), dtype=int)
        for power in reversed(range(int(stop.max()).bit_length())):
            further = np.minimum(first + 2**power, stop)
            first = np.where(so_far[row + stride * (further - 1)] < wanted, further, first)
        return first

    def _levels(
        self, state: Ints, first: Ints, stop: Ints, shift: Ints, chances: Floats, normal: Floats
    ) -> tuple[Floats, Floats]:
        """A draw of some steps' log relative incidence, and its mean under the prior drawn."""
        shape, rate = np.empty((2, len(state)))
        for kind in (_BASELINE, _CHANGED):
            alike = np.flatnonzero(state == kind)
            # Many draws share a step.
            step, example = group(first[alike], stop[alike], shift[alike])
            some = alike[example]
            evidence, shapes, rates = self._under_priors(
                kind, first[some], stop[some], self._shifts[shift[some]]
            )
            so_far = _weights_so_far(evidence).take(step, axis=1)
            prior = np.count_nonzero(so_far < chances[0, alike] * so_far[-1], axis=0)
            shape[alike], rate[alike] = shapes[prior, step], rates[prior, step]
        # Wilson and Hilferty's cube for one more than the shape, where it is close; then back.
        ninth = 1 / (9 * (shape + 1))
        cube = 3 * np.log(np.maximum(1 - ninth + normal * np.sqrt(ninth), 0.05))
        log_gamma = np.log(shape + 1) + cube + np.log1p(-chances[1]) / shape
        return log_gamma - np.log(rate), digamma(shape) - np.log(rate)


def _baseline_levels(counts: DayCounts) -> tuple[Floats, Floats]:
    """A grid of the baseline's log level, fine enough for what days at baseline add to it."""
    known = counts.baseline_events
    size = int(np.clip(6 * np.sqrt(1 + counts.background.sum() / known), 7, 21)) + 1
    low, high = np.log(gammaincinv(known, [5e-4, 1 - 5e-4]) / known)
    shifts = np.linspace(low, high, size)
    prior = known * (shifts - np.expm1(shifts))
    return shifts, prior - _log_sum(prior, 0) + counts.seen.sum() * shifts


def _jump_chances(counts: DayCounts, prior: JumpPrior) -> Floats:
    """For each state, the chance of a jump at each edge. One between wide cells stands for many."""
    edges = counts.edges
    unit = min(1.0, float(np.diff(edges).max()))
    reach = np.gradient(edges) / unit / np.maximum(1, np.abs(edges) / unit / _USUAL_DAYS) ** 1.5
    chances = -np.expm1(np.log1p(-np.array([[prior.starts], [prior.ends]])) * reach)
    if counts.day_zero is not None:
        chances[:, counts.day_zero] = np.maximum(chances[:, counts.day_zero], prior.at_once)
        after = counts.day_zero + 1
        chances[:, after] = np.maximum(chances[:, after], [4 * prior.starts, _AFTER_DAY_ZERO])
    return np.minimum(chances, 0.9)


def _log_sum(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    top = values.max(axis=axis, keepdims=True)
    return np.log(relative_weights(values, top).sum(axis=axis)) + np.squeeze(top, axis)


def _weights_so_far(log_weights: Floats) -> Floats:
    """Added up along the first axis, in units of the largest."""
    return relative_weights(log_weights, log_weights.max(axis=0)).cumsum(axis=0)
