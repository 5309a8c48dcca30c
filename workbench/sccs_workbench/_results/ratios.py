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
    estimate, z = one.estimate, normal_quantile(confidence)
    if isinstance(one, CurveEffect) and isinstance(other, CurveEffect):
        curves = [one.curve, other.curve]
        table = pd.DataFrame({"t": curves[0].times})
        if one.curve.mixed and other.curve.mixed:
            return _of_mixtures(table, one.curve, other.curve, confidence)
        parts = [curve.on_grid for curve in curves]
        certain = np.full(len(table), all(curve.has_band for curve in curves))
    else:
        steps = [one.steps(), other.steps()]
        table = pd.DataFrame({"window": [tuple(step.window) or None for step in steps[0]]})
        ratios = [np.array([step.ratios[0] for step in level_steps]) for level_steps in steps]
        parts = [(values, np.diag(values)) for values in ratios]
        certain = np.array([not (a.fault or b.fault) for a, b in zip(*steps, strict=True)])
    (top, top_slopes), (bottom, bottom_slopes) = parts
    columns = np.r_[one.block.columns, other.block.columns]
    with np.errstate(all="ignore"):
        values = top / bottom
        slopes = np.hstack([top_slopes, -values[:, None] * bottom_slopes]) / bottom[:, None]
    slopes = np.where(np.isfinite(slopes), slopes, 0)
    errors = np.where(
        certain & np.isfinite(values), np.sqrt(estimate.variance(columns, slopes)), np.nan
    )
    table["ri"] = values
    table["lower"], table["upper"] = band(values, errors, z, "log")
    if one.block.is_curve:
        covariance = estimate.covariance[np.ix_(columns, columns)]
        whole = whole_band(values, slopes, errors, covariance, "log", confidence, one.seed)
        table["band_lower"], table["band_upper"] = whole.lower, whole.upper
    else:
        table["note"] = [_note(*pair) for pair in zip(*steps, strict=True)]
    return table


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
    deviations = one.mixed.deviations[:, top[example]] - other.mixed.deviations[:, bottom[example]]
    values = one.on_grid[0] / other.on_grid[0]
    ends = values * np.exp(limits(deviations, confidence)[:, pair])
    names = ("lower", "upper", "band_lower", "band_upper")
    return table.assign(ri=values, **dict(zip(names, ends, strict=True)))
