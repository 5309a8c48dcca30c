"""What the fused penalty selected: its pieces, their unpenalised refit, and its bootstrap."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, Ints, run_starts
from ..._support.cache import Cache, lazy
from ..._support.parallel import Executor, each
from ..._terms.bases import Lags
from ..core.frame import Block
from .proximal import NO_RATE, FusedMaximum, FusedProblem, Sample, maximise_fused

TOLERANCE = 1e-10
_FEW_PASSES = 60  # after which Newton's method is the quicker way on
_REDRAW_TOLERANCE = 1e-4  # for each coefficient: a hundredth of its standard error, squared


def days_of(block: Block) -> Ints:
    assert isinstance(block.component.basis, Lags)
    return block.component.basis.days


@dataclass(frozen=True, eq=False, kw_only=True)
class Selection:
    problem: FusedProblem
    sample: Sample  # the events that were observed
    maximum: FusedMaximum
    rows: dict[Block, slice]  # of each fused block, among the lagged rows
    steps: Bools  # which of the other coefficients are steps
    penalties: dict[str, float]
    surface: pd.DataFrame | None  # the cross-validation, if there was one
    folds: int
    bootstrap: int | None  # None where the edge-following estimator gives the limits
    seed: int
    dispersion: float
    cache: Cache = field(default_factory=Cache, init=False)

    @property
    def others(self) -> int:
        """The number of coefficients that are not fused. They come first."""
        return len(self.steps)

    @lazy
    def log_ri(self) -> Floats:
        """The penalised estimate in each lagged row."""
        return self.problem.by_lag(self.maximum.theta)

    def penalised(self, block: Block) -> Floats:
        return self.log_ri[self.rows[block]]

    def refitted(self, block: Block) -> Floats:
        pieces = self.pieces[self.rows[block]]
        return np.zeros(len(pieces)) if pieces[0] < 0 else self.refit[1].theta[self.others + pieces]

    def events(self, block: Block) -> Floats:
        return self.sample.by_lag[self.rows[block]]

    def is_observed(self, block: Block) -> Bools:
        return self.maximum.expected[self.rows[block]] > 0

    @lazy
    def pieces(self) -> Ints:
        """The run of equal values that each row is in; -1 in a block that is not selected."""
        starts, selected = run_starts(self.log_ri), np.zeros(len(self.log_ri), dtype=bool)
        for rows in self.rows.values():
            starts[rows.start] = True
            selected[rows] = self.log_ri[rows].any()
        return np.where(selected, np.cumsum(starts & selected) - 1, -1)

    @property
    def edf(self) -> Floats:
        """Of the fused coefficients: one for the first of each piece."""
        edf = np.zeros(self.problem.edges[-1])
        edf[self.problem.column[run_starts(self.pieces) & (self.pieces >= 0)]] = 1
        return edf

    @lazy
    def refit(self) -> tuple[FusedProblem, FusedMaximum]:
        """The unpenalised fit with one coefficient for each piece."""
        count, selected = int(self.pieces.max()) + 1, self.pieces >= 0
        problem = replace(self.problem, column=self.pieces, edges=np.arange(count + 1))
        start = np.concatenate([self.maximum.theta[: self.others], np.zeros(count)])
        start[self.others + self.pieces[selected]] = self.log_ri[selected]
        return problem, maximise_fused(problem, self.sample, start, 0.0, 0.0, TOLERANCE)

    def in_steps(self, step: Ints, start: Floats, ridge: float) -> Floats:
        """The maximum when the fused coefficients form some steps, under a ridge alone. One
        information costs as much as all the passes of this solver, so Newton's only confirms it."""
        column, edges = step[self.problem.column], np.arange(step[-1] + 2)
        problem = replace(self.problem, column=column, edges=edges, ridge=ridge * self.dispersion)
        return maximise_fused(problem, self.sample, start, 0, 0, TOLERANCE / 100, _FEW_PASSES).theta

    def draws(self, executor: Executor = None) -> Floats:
        """A row of the refit's coefficients for each redraw of the events under it."""

        def bootstrap() -> Floats:
            (problem, refit), redraws = self.refit, self.bootstrap or 0
            work = partial(_redrawn, problem, refit.theta, self.steps, self.seed)
            rows = each(work, range(redraws), executor, "Bootstrapping")
            draws = np.reshape(rows, (redraws, len(refit.theta)))
            widening = (np.sqrt(self.dispersion) - 1) * (draws - refit.theta)
            return np.where(draws > NO_RATE, draws + widening, draws)

        return self.cache.get("draws", bootstrap)

    @lazy
    def covariance(self) -> Floats:
        """Of the coefficients that are not fused."""
        if not self.bootstrap or not self.others:
            return np.full((self.others, self.others), np.nan)
        draws = self.draws()[:, : self.others]
        covariance = np.atleast_2d(np.cov(draws, rowvar=False))
        lost = self.problem.free & (draws == NO_RATE).any(axis=0)
        covariance[lost, lost] = np.inf
        return covariance


def _redrawn(problem: FusedProblem, theta: Floats, steps: Bools, seed: int, number: int) -> Floats:
    sample = problem.redraw(theta, np.random.default_rng([seed, 2, number]))
    empty = steps & problem.free & (sample.others == 0)
    start = theta.copy()
    start[: len(empty)][empty] = NO_RATE
    tolerance = _REDRAW_TOLERANCE * max(len(theta), 1)
    return maximise_fused(problem.holding(empty), sample, start, 0.0, 0.0, tolerance).theta
