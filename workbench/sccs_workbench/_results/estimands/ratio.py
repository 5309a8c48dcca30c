"""The ratio of two effects, each with the estimate and the error that it has on its own."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ..._estimation.estimate import Estimate
from ..._support.arrays import Floats
from ..._support.estimates import normal_quantile
from ..._terms.windows import Window
from .estimand import Estimand, curve_mean
from .profile import Profile
from .stated import step_block, stepped


@dataclass(frozen=True)
class Ratio:
    ri: float
    lower: float = np.nan
    upper: float = np.nan
    se: float = np.nan  # of the logarithm
    p_value: float = np.nan
    interval: str = "none"


def ratio_of(estimate: Estimate, one: Estimand, other: Estimand, confidence: float) -> Ratio:
    """The two may come from different refits. Their correlation is that in a third, which has a
    step wherever either of them starts or stops."""
    stated: dict[str, list[Window]] = {}
    for side in (one, other):
        if side.block.term.timing is not None:
            stated.setdefault(side.block.name, []).append(Window(side.window or ()))
    stated = {
        name: windows
        for name, windows in stated.items()
        if not set(windows) <= set(estimate.frame.term(name).timing.windows)  # type: ignore[union-attr]
    }
    joint = stepped(estimate, stated) if stated else estimate
    with np.errstate(all="ignore"):
        ri = float(np.float64(one.ri) / other.ri)
    if not (one.is_regular and other.is_regular):
        return _with_an_empty_side(joint, one, other, confidence) or Ratio(ri)
    slopes = np.array([_slopes(joint, side) for side in (one, other)])
    first, second, of_difference = joint.variance(
        slice(None), np.vstack([slopes, [1, -1] @ slopes])
    )
    errors = np.nan_to_num([one.se, other.se])  # a reference has none
    shared = (first + second - of_difference) / np.sqrt(max(first * second, 1e-300))
    se = float(np.sqrt(max(errors @ errors - shared * errors.prod(), 0)))
    if not 0 < se < np.inf:
        return Ratio(ri)
    factor = float(np.exp(min(normal_quantile(confidence) * se, 700)))
    return Ratio(ri, ri / factor, ri * factor, se, float(2 * ndtr(-abs(np.log(ri)) / se)), "wald")


def _slopes(joint: Estimate, side: Estimand) -> Floats:
    """Of its logarithm. One level for several steps is their mean, weighted by their events."""
    slopes = np.zeros(len(joint.theta))
    if side.step is None:
        block = joint.frame.curve(side.block.name, side.block.level)
        value, of_curve, _ = curve_mean(joint, block, Window(side.window or ()))
        slopes[block.columns] = of_curve / value
    elif side.step.interval != "reference":
        block, columns = (
            step_block(joint.frame, side.block.name, side.block.level),
            _columns(joint, side),
        )
        events = joint.frame.events(block)[np.array(columns) - block.columns.start]
        slopes[columns] = events / events.sum() if len(columns) > 1 else 1.0
    return slopes


def _columns(joint: Estimate, side: Estimand) -> list[int]:
    """Of the steps that make it up."""
    assert side.step is not None
    block = step_block(joint.frame, side.block.name, side.block.level)
    if side.block.term.timing is None:
        return [block.columns.start + side.step.column - side.step.block.columns.start]
    whole = Window(side.window or ())
    within = [whole.holds(Window(step)) for step in block.component.steps]
    return (block.columns.start + np.flatnonzero(within)).tolist()


def _with_an_empty_side(
    joint: Estimate, one: Estimand, other: Estimand, confidence: float
) -> Ratio | None:
    """By the profile likelihood, for two steps of which just one has no events."""
    if one.step is None or other.step is None or not joint.is_likelihood:
        return None
    if (one.step.fault, other.step.fault) == (None, "zero"):
        inverse = _with_an_empty_side(joint, other, one, confidence)
        return inverse and replace(inverse, ri=np.inf, lower=1 / inverse.upper, upper=np.inf)
    empty, compared = _columns(joint, one), _columns(joint, other)
    if (one.step.fault, other.step.fault) != ("zero", None) or len(compared) > 1:
        return None
    versus = None if other.step.interval == "reference" else compared[0]
    profile = Profile(joint.maximum, tuple(empty), -np.inf, versus=versus)
    upper = float(np.exp(profile.limit(normal_quantile(confidence))))
    return Ratio(0.0, 0.0, upper, np.nan, profile.p_value(), "profile")
