"""What a study could detect, given its own cases' histories and the model's other terms."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg

from ..._estimation.estimate import Estimate
from ..._results.estimands.attributable import baseline_share, risk_periods
from ..._results.estimands.stated import fit_with_step, step_on, stepped
from ..._results.estimands.steps import Step
from ..._results.results import Results
from ..._support.arrays import Floats
from ..._support.errors import refusal, require_number
from ..._support.estimates import CONFIDENCE
from ..._support.levels import Level
from ..._tables.table import level_column
from ..._terms.windows import Window
from .signed_root import SignedRoot, detectable, usual_effects

_COLUMNS = ["term", "level", "window", "ri", "power", "detectable"]


def study_power(
    results: Results, ri: float | Sequence[float] | None = None, alpha: float = 0.05
) -> pd.DataFrame:
    """A power curve for each primary window, or else for each risk window and curve."""
    estimate, powers = results.estimate, {}
    for name, level, window in _periods(results):
        refit = fit_with_step(estimate, name, window)
        if refit.selection is not None:  # whose lags have no information matrix
            refit = stepped(estimate, {name: [window]})
        step = step_on(refit, name, level, window, CONFIDENCE, "wald")
        powers[name, level, tuple(window)] = partial(_power, *_without_effect(refit, step), alpha)
    if not powers:
        raise refusal(
            "no window for power",
            "Power is that of an exposure's risk window, and this model has none.",
        )
    rows = []
    for key, power_at in powers.items():
        least = detectable(power_at, 0.8, "raised")
        effects = usual_effects(power_at) if ri is None else np.ravel(ri)
        for effect in (require_number("ri", value, 1e-6) for value in effects.tolist()):
            rows.append((*key, effect, power_at(effect), least))
    return pd.DataFrame(rows, columns=_COLUMNS).assign(level=level_column(row[1] for row in rows))


def _periods(results: Results) -> list[tuple[str, Level, Window]]:
    blocks = {(block.name, block.level): block for block in results.frame.blocks}
    return [
        (name, level, window)
        for (name, level), block in blocks.items()
        if block.term.timing and block.term.is_reported
        for window in ([Window(block.term.primary)] if block.term.primary else risk_periods(block))
    ]


def _without_effect(estimate: Estimate, step: Step) -> tuple[Floats, Floats, float]:
    """Each history's events and its share of the rate in the step, were there no effect there; and
    the share of the information about the step that estimating all else leaves."""
    maximum = estimate.maximum
    likelihood = maximum.point.likelihood
    tested = np.zeros(likelihood.size, dtype=bool)
    tested[step.column] = True
    point = likelihood.at(np.where(tested, likelihood.neutral.theta, maximum.theta))
    others = likelihood.free & ~tested
    information = (point.expected_information + maximum.penalty.hessian)[np.ix_(others, others)]
    events, share, cross = baseline_share(point, step)
    share, cross = np.clip(share, 0, 1), cross[: len(others)][others]
    whole = float(events @ (share * (1 - share)))
    lost = float(cross @ linalg.pinvh(information) @ cross) if others.any() else 0.0
    kept = max(1 - lost / whole, 0.0) if whole > 0 else 0.0
    if step.se > 0:  # a correction's sandwich can be wider than the information says
        kept *= min(float(maximum.covariance[step.column, step.column]) / step.se**2, 1.0)
    return events, share, kept


def _power(events: Floats, at_risk: Floats, kept: float, alpha: float, ri: float) -> float:
    total = float(events.sum())
    return SignedRoot.of(ri, events / total, at_risk, kept).power(total, alpha)
