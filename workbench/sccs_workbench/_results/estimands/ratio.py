"""The ratio of two effects, each with the estimate and the error that it has on its own."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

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


@dataclass(frozen=True)
class RatioProfile:
    """The log ratio is `sign` times the profile's value, plus `shift`: the two sides' own refits
    differ a little from the joint one."""

    profile: Profile
    sign: int = 1
    shift: float = 0.0

    def limits(self, confidence: float) -> list[float]:
        z = self.sign * normal_quantile(confidence)
        logs = [self.sign * self.profile.limit(root) + self.shift for root in (-z, z)]
        return list(np.exp(logs).tolist())

    def p_value(self) -> float:
        return float(chdtrc(1, -2 * self.profile.at(-self.sign * self.shift)[0]))


def ratio_of(estimate: Estimate, one: Estimand, other: Estimand, confidence: float) -> Ratio:
    """The two may come from different refits. Their correlation is that in a third, which has a
    step wherever either of them starts or stops."""
    joint = _with_both(estimate, one, other)
    with np.errstate(all="ignore"):
        ri = float(np.float64(one.ri) / other.ri)
    if np.isnan(ri) or (joint is not estimate and not joint.converged):
        return Ratio(ri)
    is_regular = one.is_regular and other.is_regular
    by_wald = _by_wald(joint, one, other, confidence) if is_regular else Ratio(ri)
    is_rough = not is_regular or "profile" in (one.interval, other.interval)
    profiled = _profiled(joint, one, other) if is_rough and joint.is_likelihood else None
    if profiled is None:
        return by_wald
    lower, upper = profiled.limits(confidence)
    return Ratio(ri, lower, upper, by_wald.se, profiled.p_value(), "profile")


def _with_both(estimate: Estimate, one: Estimand, other: Estimand) -> Estimate:
    """The fit itself, where both are among its own effects."""
    stated: dict[str, list[Window]] = {}
    refitted = set()
    for side in (one, other):
        timing, name = side.block.term.timing, side.block.name
        if timing is not None:
            stated.setdefault(name, []).append(Window(side.window or ()))
            if side.window not in timing.windows:
                refitted.add(name)
    return stepped(estimate, {name: stated[name] for name in refitted}) if refitted else estimate


def _by_wald(joint: Estimate, one: Estimand, other: Estimand, confidence: float) -> Ratio:
    ri = one.ri / other.ri
    slopes = np.array([_slopes(joint, side) for side in (one, other)])
    columns = np.flatnonzero(slopes.any(axis=0))
    with_difference = np.vstack([slopes, [1, -1] @ slopes])[:, columns]
    first, second, of_difference = joint.variance(columns, with_difference)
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
        block = step_block(joint.frame, side.block.name, side.block.level)
        columns = _columns(joint, side)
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


def ratio_profile(estimate: Estimate, one: Estimand, other: Estimand) -> RatioProfile | None:
    joint = _with_both(estimate, one, other)
    return _profiled(joint, one, other) if joint.converged else None


def _profiled(joint: Estimate, one: Estimand, other: Estimand) -> RatioProfile | None:
    """Of two separate steps, of which one may have no events."""
    if one.step is None or other.step is None:
        return None
    if one.interval == "reference" or (one.step.fault, other.step.fault) == (None, "zero"):
        inverse = _profiled(joint, other, one)
        return inverse and RatioProfile(inverse.profile, -1, -inverse.shift)
    top, bottom = _columns(joint, one), _columns(joint, other)
    if other.step.fault or len(bottom) > 1 or bottom[0] in top:
        return None
    versus = None if other.interval == "reference" else bottom[0]
    if one.step.fault == "zero":
        return RatioProfile(Profile(joint.maximum, tuple(top), -np.inf, versus=versus))
    if one.step.fault or len(top) > 1:
        return None
    log_ri = float(joint.theta[top[0]] - joint.theta[bottom[0]])
    se = float(np.sqrt(joint.variance(np.r_[top, bottom], np.array([[1.0, -1.0]]))[0]))
    shift = float(np.log(one.ri / other.ri)) - log_ri
    return RatioProfile(Profile(joint.maximum, tuple(top), log_ri, se, versus), 1, shift)
