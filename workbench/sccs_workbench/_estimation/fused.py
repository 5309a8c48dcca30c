"""The estimate of a frame with blocks under the fused penalty (ConvSCCS)."""

from dataclasses import replace

import numpy as np

from .._backends.daily import DailyBackend
from .._support.arrays import Bools
from .._support.parallel import Executor
from .averaging import averaged, other_pilot
from .convsccs.adjustment import adjusted
from .convsccs.cross_validation import cross_validate, penalty_grid
from .convsccs.proximal import FusedProblem, maximise_fused
from .convsccs.selection import TOLERANCE, Selection
from .core.frame import Block, Frame
from .core.newton import curvature
from .core.specification import Specification
from .estimate import Estimate, penalised

_FEW_EVENTS = 10


def with_fused(
    unfused: Estimate, frame: Frame, model: Specification, executor: Executor
) -> Estimate:
    """The other blocks keep their lambdas from `unfused`, the estimate without the fused ones."""
    cases, problem, steps = frame.cases, _problem(unfused, frame), _steps(unfused)
    sample = problem.sample()
    start = np.concatenate([unfused.theta, np.zeros(problem.edges[-1])])
    tv, group, surface = model.tv, model.group_lasso, None
    if tv is None or group is None:
        tvs, groups = penalty_grid(problem, start, cases.n_cases)
        grids = (
            tvs if tv is None else np.array([tv]),
            groups if group is None else np.array([group]),
        )
        # A fold may hold none of a thin group's events, so such groups are not refitted.
        steady = problem.holding(steps & (sample.others < _FEW_EVENTS))
        surface = cross_validate(
            steady, start, cases.events.case, grids, model.folds, model.seed, executor
        )
        tv, group = surface.loc[surface.chosen.idxmax(), ["tv", "group_lasso"]].tolist()
    maximum = maximise_fused(
        problem, sample, start, cases.n_cases * tv, cases.n_cases * group, TOLERANCE
    )
    selection = Selection(
        problem=problem,
        sample=sample,
        maximum=maximum,
        rows=_rows(frame),
        steps=steps,
        penalties={"tv": tv, "group_lasso": group},
        surface=surface,
        folds=model.folds,
        bootstrap=model.bootstrap,
        seed=model.seed,
        dispersion=frame.dispersion,
    )
    estimate = replace(
        unfused,
        frame=frame,
        theta=maximum.theta,
        uncertainty=selection,
        edf=np.concatenate([unfused.edf, selection.edf]),
        converged=unfused.converged and maximum.converged,
        selection=selection,
        unfused=unfused,
    )
    if model.bootstrap is None:
        if other := other_pilot(estimate):
            usual, given = other
            pilot = with_fused(penalised(usual.unfused, given, "reml"), usual, model, executor)
            estimate = replace(estimate, pilot=pilot)
        return _refitted(estimate, selection)
    if executor is not None:  # it may be closed by the time the intervals are asked for
        selection.draws(executor)
    return estimate


def _refitted(estimate: Estimate, selection: Selection) -> Estimate:
    """With the other terms adjusted for the lagged exposures' whole effects, not shrunken ones."""
    refit, others = adjusted(estimate.frame, selection, estimate.maximum), selection.others
    estimate = replace(
        estimate,
        maximum=refit,
        theta=np.concatenate([refit.theta[:others], estimate.theta[others:]]),
        uncertainty=refit,
        edf=np.concatenate([refit.edf[:others], selection.edf]),
        converged=estimate.converged and refit.converged,
    )
    return averaged(estimate) if estimate.smoothing == "auto" else estimate


def _problem(unfused: Estimate, frame: Frame) -> FusedProblem:
    backend, maximum, others = frame.backend, unfused.maximum, len(unfused.theta)
    assert isinstance(backend, DailyBackend)
    column = [
        factor.columns.start - others + (factor.table @ np.arange(factor.table.shape[1]))[1:]
        for factor in backend.lagged
    ]
    ends = [block.columns.stop - others for block in frame.blocks if block.component.fused]
    return FusedProblem(
        backend,
        np.concatenate(column).astype(int),
        np.array([0, *ends]),
        # The fused solver counts whole events, however dispersed they are.
        maximum.problem.penalty([frame.dispersion * weight for weight in maximum.lambdas]),
        frame.dispersion * curvature(maximum.point, maximum.penalty) + 1e-6 * np.eye(others),
        unfused.frame.likelihood.free,
    )


def _rows(frame: Frame) -> dict[Block, slice]:
    rows, first = {}, 0
    for block in frame.blocks:
        if block.component.fused:
            days = len(frame.factor(block).rows.state) // len(block.component.levels)
            rows[block] = slice(first, first + days)
            first += days
    return rows


def _steps(estimate: Estimate) -> Bools:
    marked = np.zeros(len(estimate.theta), dtype=bool)
    for block in estimate.frame.blocks:
        marked[block.columns] = not block.is_curve
    return marked
