"""What the classroom's samples show, in sentences that are made from their numbers.

One sample can hide a bias or feign one, so the verdict is on the mean of many.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

import sccs_workbench as sccs
from sccs_workbench.frontend.results import formatting

from .lesson import NAME, Lesson


def repeated(model: sccs.Model, lesson: Lesson, count: int) -> list[pd.DataFrame]:
    """The curves of other samples, but for those without an estimate on some day.

    The first sample chooses the lambdas of age and season for all, which saves most of the time.
    """
    curves = []
    for number in range(1, count + 1):
        fit = model.fit(lesson.cases(number), warn=False)
        curves.append(fit.curve(NAME))
        for term, weight in fit.smooths()[["term", "lambda"]].itertuples(index=False):
            if term != NAME and model.term(term).lambda_ is None and np.isfinite(weight):
                model = model.with_term(term, lambda_=weight)
    return [curve for curve in curves if _is_complete(curve)]


def verdict(curves: Sequence[pd.DataFrame], lesson: Lesson) -> str:
    if len(curves) < 2:
        return "Too few of the other samples have an estimate to tell its bias."
    heights = np.array([curve.ri.mean() for curve in curves])
    margin = stdtrit(len(heights) - 1, 0.975) * heights.std(ddof=1) / np.sqrt(len(heights))
    mean, true = heights.mean(), lesson.truth(curves[0].t).mean()
    # Judged as they are shown.
    lower, upper, mean, true = np.round([max(mean - margin, 0), mean + margin, mean, true], 2)
    words = "too high" if lower > true else "too low" if upper < true else "not clearly off"
    return (
        f"Over {len(curves)} samples, the curve's mean height is {words}: {mean:.2f} "
        f"(95% CI {lower:.2f} to {upper:.2f}), against a true {true:.2f}."
    )


def coverage(curves: Sequence[pd.DataFrame], lesson: Lesson) -> str:
    held = [_held(curve, lesson) for curve in curves if _has_band(curve)]
    if not held:
        return ""
    whose = "Their" if len(held) == len(curves) else f"Of those that have them ({len(held)}), the"
    return f"{whose} 95% bands hold the truth on {np.mean(held):.0%} of days."


def one_sample(curve: pd.DataFrame, lesson: Lesson) -> str:
    if not _is_complete(curve):
        return ""
    sentence = f"In the sample in blue, the mean height is {formatting.ratio(curve.ri.mean())}"
    if not _has_band(curve):
        return f"{sentence}."
    held = _held(curve, lesson)
    return f"{sentence} and the band holds the truth on {held.sum()} of {len(held)} days."


def _is_complete(curve: pd.DataFrame) -> bool:
    return bool(np.isfinite(curve.ri).all())


def _has_band(curve: pd.DataFrame) -> bool:
    return bool(curve.lower.notna().all())


def _held(curve: pd.DataFrame, lesson: Lesson) -> pd.Series:
    truth = lesson.truth(curve.t)
    return (curve.lower <= truth) & (truth <= curve.upper)
