"""The effect in one level of a term, divided by that in another."""

import numpy as np
import pandas as pd

from .._estimation.core.frame import no_curve
from .._support.arrays import group
from .._support.errors import refusal
from .._support.estimates import normal_quantile
from .curves.bands import band, limits, whole_band
from .curves.curve import Curve
from .effects import CurveEffect, Effect
from .estimands.estimand import step_estimand
from .estimands.ratio import ratio_of
from .estimands.steps import Step


def ratio_table(one: Effect, other: Effect, confidence: float) -> pd.DataFrame:
    if one.block.form == "lags":
        raise no_curve(one.block)
    if one is other or one.block.term.is_baseline:
        raise refusal(
            "no two levels",
            "A ratio needs two different levels of an exposure that has {key:exposure.by}.",
            key="level",
        )
    normal_quantile(confidence)
    if not (isinstance(one, CurveEffect) and isinstance(other, CurveEffect)):
        return _of_steps(one, other, confidence)
    table = pd.DataFrame({"t": one.curve.times})
    if one.curve.mixed and other.curve.mixed:
        return _of_mixtures(table, one.curve, other.curve, confidence)
    return _of_splines(table, one, other, confidence)


def _of_steps(one: Effect, other: Effect, confidence: float) -> pd.DataFrame:
    """Each row is a contrast."""
    estimate, rows = one.estimate, []
    for steps in zip(one.steps(confidence), other.steps(confidence), strict=True):
        top, bottom = (step_estimand(step.block, step) for step in steps)
        ratio = ratio_of(estimate, top, bottom, confidence)
        rows.append((top.window, ratio.ri, ratio.lower, ratio.upper, _note(*steps)))
    return pd.DataFrame(rows, columns=["window", "ri", "lower", "upper", "note"])


def _of_splines(
    table: pd.DataFrame, one: CurveEffect, other: CurveEffect, confidence: float
) -> pd.DataFrame:
    estimate, columns = one.estimate, np.r_[one.block.columns, other.block.columns]
    (top, top_slopes), (bottom, bottom_slopes) = one.curve.on_grid, other.curve.on_grid
    with np.errstate(all="ignore"):
        values = top / bottom
        slopes = np.hstack([top_slopes, -values[:, None] * bottom_slopes]) / bottom[:, None]
    slopes = np.where(np.isfinite(slopes), slopes, 0)
    has_band = np.isfinite(values) & (one.curve.has_band and other.curve.has_band)
    errors = np.where(has_band, np.sqrt(estimate.variance(columns, slopes)), np.nan)
    lower, upper = band(values, errors, normal_quantile(confidence), "log")
    covariance = estimate.covariance[np.ix_(columns, columns)]
    whole = whole_band(values, slopes, errors, covariance, "log", confidence, one.seed)
    table = table.assign(ri=values, lower=lower, upper=upper)
    return table.assign(band_lower=whole.lower, band_upper=whole.upper)


def _note(one: Step, other: Step) -> str:
    """The two levels may be observed on different parts of their window."""
    if one.note == other.note:
        return one.note
    return ". ".join(f"{step.block.title}: {step.note}" for step in (one, other) if step.note)


def _of_mixtures(table: pd.DataFrame, one: Curve, other: Curve, confidence: float) -> pd.DataFrame:
    """Their draws are independent. Where levels share a baseline, that errs on the wide side."""
    assert one.mixed and other.mixed
    top, bottom = one.mixed.cell(one.grid), other.mixed.cell(one.grid)
    pair, example = group(top, bottom)
    unpaired = other.mixed.deviations[::-1]  # all curves draw from the same numbers
    deviations = one.mixed.deviations[:, top[example]] - unpaired[:, bottom[example]]
    values = one.on_grid[0] / other.on_grid[0]
    ends = values * np.exp(limits(deviations, confidence)[:, pair])
    names = ("lower", "upper", "band_lower", "band_upper")
    return table.assign(ri=values, **dict(zip(names, ends, strict=True)))
