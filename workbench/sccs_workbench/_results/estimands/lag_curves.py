"""The two ways to a lagged exposure's curve, limits and test: edge-following, and the paper's."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..._estimation.convsccs.adjustment import lag_counts, steps_of
from ..._estimation.convsccs.proximal import NO_RATE
from ..._estimation.convsccs.selection import Selection, days_of
from ..._estimation.core.frame import Block
from ..._estimation.core.problem import SmoothMaximum
from ..._estimation.mixture.day_counts import DayCounts
from ..._estimation.mixture.mixture import Mixture
from ..._support.arrays import Bools, Floats, Ints, run_starts
from ..._support.progress import heartbeat
from ..curves.bands import percentile_limits
from ..curves.mixed_curve import MixedCurve
from .multiplicity import any_window_p_value, day_counts_p_value

_LIMITS = ("lower", "upper", "band_lower", "band_upper")


@dataclass(frozen=True, eq=False)
class LagCurve:
    columns: dict[str, Floats]
    raised: Bools
    lowered: Bools
    evidence: float  # the log-likelihood that it adds


@dataclass(frozen=True, eq=False)
class EdgeFollowing:
    """From each exposure's daily events, and those expected without it."""

    columns: ClassVar = ("ri", "penalised", "refit", *_LIMITS)

    selection: Selection
    adjusted: SmoothMaximum

    def counts(self, block: Block) -> DayCounts:
        return lag_counts(self.adjusted, block, _edges(block))

    def is_identified(self, block: Block) -> bool:
        flat = self.adjusted.flat[steps_of(self.adjusted, block)[self.selection.is_observed(block)]]
        return bool(np.abs(flat).max(initial=0) < 1e-4)

    def p_value(self, block: Block, draws: int, rng: np.random.Generator) -> float:
        return day_counts_p_value(self.counts(block), draws, rng)

    def curve(self, block: Block, confidence: float, discoveries: list[Block]) -> LagCurve:
        """The days named after all the discoveries hold at once. The band allows for one curve
        only, so it is widened to hold 1 on any other day."""
        heartbeat("Following edges")
        counts = self.counts(block).in_few_cells()
        mixed, time = MixedCurve(Mixture(counts)), _middles(block)  # too large to keep
        limits = mixed.limits(time, confidence)
        raised, lowered = np.zeros((2, len(time)), dtype=bool)
        if block in discoveries:
            each, cell = confidence ** (1 / len(discoveries)), mixed.cell(time)
            raised = mixed.change(+1, each).sure[cell] & (limits[0] > 1)
            lowered = mixed.change(-1, each).sure[cell] & (limits[1] < 1)
        limits[2:] = np.where(raised | lowered, limits[2:], _holding(limits[2:], 1.0))
        convsccs = np.array([self.selection.penalised(block), self.selection.refitted(block)])
        values = np.exp(mixed.log_ri(time)), *_ratios(convsccs), *limits
        gain = counts.loglik(mixed.log_ri(counts.times)) - counts.loglik(np.zeros(counts.cells))
        return LagCurve(dict(zip(self.columns, values, strict=True)), raised, lowered, float(gain))


@dataclass(frozen=True, eq=False)
class Bootstrapped:
    """The penalised curves, with the limits of a refit on the pieces that they select."""

    columns: ClassVar = ("ri", "refit", *_LIMITS)

    selection: Selection

    def is_identified(self, block: Block) -> bool:
        """The penalties settle what the data cannot."""
        return True

    def ri(self, block: Block) -> Floats:
        return _ratios(self.selection.penalised(block))

    def evidence(self, block: Block) -> float:
        """With each case's total rate held fixed."""
        selection = self.selection
        theta, rows = selection.penalised(block), selection.rows[block]
        gain = selection.events(block) @ theta + selection.maximum.expected[rows] @ np.expm1(-theta)
        return float(gain)

    def p_value(self, block: Block, draws: int, rng: np.random.Generator) -> float:
        """Given the refitted rest."""
        selection, rows = self.selection, self.selection.rows[block]
        problem, refit = selection.refit
        expected = refit.expected
        if selection.penalised(block).any():
            theta = refit.theta.copy()
            theta[selection.others + selection.pieces[rows]] = 0
            expected = problem.evaluate(theta, selection.sample)[2]
        seen, expected = np.array([selection.events(block), expected[rows]]) / selection.dispersion
        return any_window_p_value(seen, expected, draws, rng)

    def curve(self, block: Block, confidence: float, discoveries: list[Block]) -> LagCurve:
        """Selection picks what chance has moved away from 1, so the truth often lies towards the
        penalised estimate, or at 1 itself. The limits are widened to make room for that."""
        selection = self.selection
        penalised, refit = selection.penalised(block), selection.refitted(block)
        limits = np.full((4, len(refit)), np.nan)
        if selection.bootstrap and penalised.any():
            limits = self._percentiles(block, confidence)
            for pair in (limits[:2], limits[2:]):
                pair[:] = _holding(pair, penalised)
            if block not in discoveries:
                limits[2:] = _holding(limits[2:], 0.0)
                if any(selection.penalties.values()):
                    limits[:2] = _holding(limits[:2], 0.0)
        values = _ratios(np.vstack([penalised, refit, limits]))
        columns = dict(zip(self.columns, values, strict=True))
        return LagCurve(columns, limits[2] > 0, limits[3] < 0, self.evidence(block))

    def _percentiles(self, block: Block, confidence: float) -> Floats:
        """Pointwise limits, and a band that scales them until it holds whole draws."""
        selection, refit = self.selection, self.selection.refitted(block)
        draws = selection.draws()[:, selection.others + selection.pieces[selection.rows[block]]]
        pointwise = percentile_limits(draws, confidence)
        reach = np.where(draws < refit, refit - pointwise[0], pointwise[1] - refit)
        distance = np.abs(draws - refit) / np.maximum(reach, 1e-9)
        largest = distance[:, selection.is_observed(block)].max(axis=1, initial=0)
        band = refit + max(1, np.quantile(largest, confidence)) * (pointwise - refit)
        # A piece with no event to redraw has no interval.
        return np.where(refit <= NO_RATE, np.nan, np.vstack([pointwise, band]))


def _edges(block: Block) -> Ints:
    """The day before each run of days that share a coefficient, and then the last day."""
    days = days_of(block)
    return np.append(
        days[run_starts(block.component.basis.reading(days.astype(float)))] - 1, days[-1]
    )


def _middles(block: Block) -> Floats:
    """For each day, the middle of its run."""
    edges = _edges(block)
    return np.repeat((edges[:-1] + 1 + edges[1:]) / 2, np.diff(edges))


def _holding(limits: Floats, value: Floats | float) -> Floats:
    return np.array([np.minimum(limits[0], value), np.maximum(limits[1], value)])


def _ratios(logarithms: Floats) -> Floats:
    return np.where(logarithms <= NO_RATE, 0.0, np.exp(np.minimum(logarithms, 700)))
