"""Events attributable to an exposure: those at risk, less the background."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv, ndtr

from ..._backends.factors import Factor
from ..._backends.likelihood import Point
from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.arrays import Bools, Floats, dense
from ..._support.errors import refusal, require_number
from ..._support.estimates import normal_quantile
from ..._terms.resting import Resting
from ..._terms.windows import Range, Window
from .stated import fit_with_step, stated_step, stated_window
from .steps import Step


def risk_periods(block: Block) -> list[Window]:
    """An exposure's risk windows, and then the whole of its curve or lags."""
    timing = block.term.timing
    assert timing is not None
    return [days for days in (*timing.ranges, timing.lags) if days and days not in timing.before]


def attributable(
    estimate: Estimate, block: Block, days: Range | None, doses: float | None, confidence: float
) -> pd.DataFrame:
    name, z = block.name, normal_quantile(confidence)
    if block.term.is_baseline:
        template = "Events can be attributed to an exposure only, not to {name!r}."
        raise refusal("not an exposure", template, name=name)
    if block.term.timing is None:
        template = "Events can be attributed to time at risk only, and {name!r} has none."
        raise refusal("no time at risk", template, name=name)
    windows = risk_periods(block) if days is None else [stated_window(estimate.frame, name, days)]
    if not windows:
        raise refusal(
            "no risk window",
            "{name!r} has no risk window.",
            "Set {key} to one of its other windows.",
            key="days",
            name=name,
        )
    rows = []
    for window in windows:
        refit = fit_with_step(estimate, name, window)
        step = stated_step(estimate, name, block.level, window, confidence)
        observed = step.reach.days if step.reach and days is None else None
        rows.append({"window": tuple(observed or window), **_row(refit, step, z)})
    table = pd.DataFrame(rows)
    if doses is not None:
        millions = require_number("doses", doses, 1) / 1e6
        for end in ("", "_lower", "_upper"):
            table[f"per_million_doses{end}"] = table[f"attributable{end}"] / millions
    return table


def _row(estimate: Estimate, step: Step, z: float) -> dict[str, float]:
    """Each interval joins those of two independent parts, by recovering their variances."""
    scale = estimate.frame.dispersion  # so many overdispersed events tell as much as one
    events, total = step.events / scale, estimate.frame.cases.n_events / scale
    count = np.array([events, *gammaincinv(events + 0.5, ndtr([-z, z]))])  # Jeffreys's limits
    if not events:
        count[1] = 0.0
    expected = _background(estimate, step, z) / scale
    with np.errstate(all="ignore"):
        ri = whole = np.array(step.ratios)
        if _resting_on(estimate, step) and step.fault is None:
            whole = np.exp(_difference(np.log(count), np.log(expected)))
        amounts = {
            "fraction": np.where(whole > 0, 1 - 1 / whole, np.nan),  # no events have no fraction
            "attributable": scale * _difference(count, expected),
            "population_fraction": _population_fraction(events, total, expected, z),
        }
    row = {"events": step.events, **dict(zip(("ri", "lower", "upper"), ri, strict=True))}
    for column, values in amounts.items():
        row |= dict(zip((column, f"{column}_lower", f"{column}_upper"), values, strict=True))
    return row | {"p_value": step.p_value}


def _background(estimate: Estimate, step: Step, z: float) -> Floats:
    """The estimate, and its lower and upper limit."""
    if step.fault == "infinite":  # no event outside it, so only the profile limits the background
        return np.array([0.0, 0.0, step.events / step.ratios[1]])
    mean, variance = background(estimate, step) if step.fault in (None, "zero") else (np.nan, 0)
    if not mean > 0:
        return np.full(3, np.nan)
    limits: Floats = mean * np.exp(np.array([0, -z, z]) * min(np.sqrt(variance) / mean, 100))
    limits[0] = mean
    return limits


def _population_fraction(events: float, total: float, expected: Floats, z: float) -> Floats:
    """It is p - (1 - p) odds: p is the share of all events that are at risk, and the odds are the
    background over the other events."""
    rest = total - events
    if not rest or not expected[0] > 0:
        return _difference(np.full(3, events), expected) / total
    share = np.array([rest / total, *betaincinv(rest + 0.5, events + 0.5, ndtr([-z, z]))])
    if not events:
        share[2] = 1.0
    spread = np.sqrt(np.maximum(np.log(expected[2] / expected[0]) ** 2 - z**2 / rest, 0))
    odds = expected[0] / rest * np.exp([0, -spread, spread])
    left = np.exp(_difference(np.log(share), -np.log1p(odds)[[0, 2, 1]]))
    fraction: Floats = 1 - left[[0, 2, 1]]
    return fraction


def _difference(one: Floats, other: Floats) -> Floats:
    """Of two independent estimates, each followed by its lower and upper limit."""
    middle = one[0] - other[0]
    below = np.hypot(one[0] - one[1], other[2] - other[0])
    above = np.hypot(one[2] - one[0], other[0] - other[1])
    return np.array([middle, middle - below, middle + above])


def background(estimate: Estimate, step: Step) -> tuple[float, float]:
    """Its estimate and variance, with the number of cases taken as random too.

    It is uncorrelated with the step's own count, since a higher count raises the exposure's effect
    in proportion.
    """
    resting, scale = _resting_on(estimate, step), estimate.frame.dispersion
    is_entangled = step.block.component.overlaps or estimate.selection is not None
    if estimate.is_corrected or (is_entangled and step.events):
        return _from_events(estimate, step, resting)
    events, share, slopes = baseline_share(estimate.maximum.point, step, resting)
    covariance = np.where(np.isinf(estimate.covariance), 0, estimate.covariance)
    variance = events @ share**2 + slopes @ covariance @ slopes
    return scale * max(float(events @ share), 0.0), scale**2 * float(variance)


def _resting_on(estimate: Estimate, step: Step) -> list[int]:
    """The factors of the exposure's interactions and trends, which would be gone with it."""
    return [
        index
        for index, (term, _) in enumerate(estimate.frame.term_components)
        if isinstance(term, Resting) and step.block.name in term.exposures
    ]


def baseline_share(
    point: Point, step: Step, removed: Sequence[int] = ()
) -> tuple[Floats, Floats, Floats]:
    """Each history's events; its rate in the step without the step's effect and the `removed`
    factors, over its whole rate; and the gradient of the sum of their products."""
    factor, events = point.likelihood.factors[step.block.index], point.likelihood.events
    without = [np.ones_like(v) if n in removed else v for n, v in enumerate(point.values)]
    # The rate is linear in each row of a factor: adding 1 to some adds their time at baseline.
    raised = list(without)
    raised[step.block.index] = without[step.block.index] + _rows_in(factor, step)
    share, slopes = np.zeros(len(events)), np.zeros(len(point.theta))
    for sign, values in ((1, raised), (-1, without)):
        ratio = point.likelihood.backend.sums(values, events).total / point.total
        share += sign * ratio
        slopes += sign * _slopes(point, values, events * ratio)
    for index in removed:
        slopes[point.likelihood.factors[index].columns] = 0
    return events, share, slopes - _slopes(point, point.values, events * share)


def _rows_in(factor: Factor, step: Step) -> Bools:
    return np.append(False, factor.rows.state == step.column - factor.columns.start)


def _slopes(point: Point, values: list[Floats], weights: Floats) -> Floats:
    """The gradient of the weighted log totals, where `values` are the point's plus constants."""
    expected = point.likelihood.backend.sums(values, weights).expected
    parts = zip(point.slopes, expected, point.values, values, strict=True)
    return np.concatenate(
        [slope.T @ (mean * fitted / raised) for slope, mean, fitted, raised in parts]
    )


def _from_events(estimate: Estimate, step: Step, removed: Sequence[int]) -> tuple[float, float]:
    """Without expected counts, each event stands for one over the effects that it is under: the
    step's, once for each dose, and those of the `removed` factors."""
    if not step.events:
        return np.nan, np.nan
    factors, size = estimate.frame.backend.factors, estimate.frame.cases.n_events
    factor = factors[step.block.index]
    doses = factor.at_events(_rows_in(factor, step)[:, None].astype(float), size)
    parts = [doses, *(dense(factors[n].at_events(factors[n].table, size)) for n in removed)]
    covariates = np.hstack(parts)[doses[:, 0] > 0]
    columns = np.r_[(step.column, *(factors[n].columns for n in removed))]
    weights = np.exp(-covariates @ estimate.theta[columns])
    mean = float(weights.sum())
    # The relative incidence varies with the events themselves, which cancels in the product.
    variance = estimate.variance(columns, (weights @ covariates)[None])[0]
    scale = estimate.frame.dispersion
    return mean, max(float(variance - scale * weights @ weights), scale * mean**2 / size)
