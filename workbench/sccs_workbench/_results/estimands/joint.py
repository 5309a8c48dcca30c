"""Weighted means of relative incidences, and the interval of one mean or of the ratio of two.

Steps and splines are jointly normal, so the delta method serves. A curve that is reported as a
mixture has draws instead, and each such curve was drawn on its own. Their draws are paired by rank
with normal scores that have the correlations of the spline fit (a Gaussian copula). So each keeps
its own distribution, and what they share, such as the baseline, still cancels in a ratio, as far as
the data and not a prior have settled it. Windows without events have neither a variance nor
draws, so their limit is the profile likelihood's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.arrays import Floats
from ..._support.estimates import normal_quantile
from ..curves.bands import percentile_limits
from ..curves.curve import Curve
from .profile import Profile
from .steps import Step


class Total:
    """A weighted sum of relative incidences, while it is built up."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate
        self.weight, self.value = 0.0, 0.0
        self.slopes = np.zeros(len(estimate.maximum.theta))
        self.draws: dict[Block, Floats] = {}  # of each mixture's part
        self.normal = 0.0  # the part of the value that is of steps and plain splines
        self.known = 0.0  # the part that is neither, and has no error
        self.has_interval = True

    def add_baseline(self, weight: float) -> None:
        """Days outside every range, whose relative incidence is 1."""
        self.weight += weight
        self.value += weight
        self.known += weight

    def add_step(self, step: Step, weight: float) -> None:
        """A window without events adds 0 to the sum and to its variance, as a count of 0 does."""
        if not weight:
            return
        part = weight * step.ratios[0]
        self.weight += weight
        self.value += part
        self.normal += part
        if step.fault is None and step.interval != "reference":
            self.slopes[step.column] += part
        self.has_interval &= step.fault in (None, "zero")

    def add_curve(self, curve: Curve, nodes: Floats, weights: Floats) -> None:
        if not len(nodes):
            return
        values, rows = curve.at(nodes)
        part = float(weights @ values)
        self.weight += float(weights.sum())
        self.value += part
        self.slopes[curve.block.columns] += weights @ rows
        self.has_interval &= curve.has_band
        if curve.mixed:
            self.draws[curve.block] = curve.mixed.total(nodes, weights)
        else:
            self.normal += part

    @property
    def mean(self) -> float:
        return self.value / self.weight if self.weight else np.nan

    @property
    def is_regular(self) -> bool:
        return self.has_interval and 0 < self.mean < np.inf

    @property
    def normal_slopes(self) -> Floats:
        slopes = self.slopes.copy()
        for block in self.draws:
            slopes[block.columns] = 0
        return slopes


@dataclass(frozen=True)
class Inference:
    ri: float
    lower: float = np.nan
    upper: float = np.nan
    se: float = np.nan  # of the logarithm
    p_value: float = np.nan
    interval: str = "none"


def infer(top: Total, bottom: Total | None, confidence: float) -> Inference:
    """For one mean, or for its ratio to another."""
    estimate, z = top.estimate, normal_quantile(confidence)
    sides = [(top, 1.0)] if bottom is None else [(top, 1.0), (bottom, -1.0)]
    with np.errstate(all="ignore"):
        ri = float(np.float64(top.mean) / (1.0 if bottom is None else bottom.mean))
    if not all(total.is_regular for total, _ in sides):
        return Inference(ri)
    slopes = np.sum([sign * total.slopes / total.value for total, sign in sides], axis=0)
    if any(total.draws for total, _ in sides):
        return _from_draws(ri, _log_draws(sides, slopes), confidence)
    se = float(np.sqrt(estimate.variance(slice(None), slopes[None])[0]))
    if not 0 < se < np.inf:
        return Inference(ri)
    factor = float(np.exp(min(z * se, 700)))
    p_value = float(2 * ndtr(-abs(np.log(ri)) / se))
    return Inference(ri, ri / factor, ri * factor, se, p_value, "wald")


def empty_run(estimate: Estimate, steps: Sequence[Step], confidence: float) -> Inference:
    """For one relative incidence that some windows without events have in common."""
    columns = tuple(step.column for step in steps)
    return _from_profile(Profile(estimate.maximum, columns, -np.inf), confidence)


def empty_ratio(estimate: Estimate, empty: Step, other: Step, confidence: float) -> Inference:
    """For the ratio of a step without events to one with an estimate."""
    versus = None if other.interval == "reference" else other.column
    profile = Profile(estimate.maximum, (empty.column,), -np.inf, versus=versus)
    return _from_profile(profile, confidence)


def _from_profile(profile: Profile, confidence: float) -> Inference:
    upper = float(np.exp(profile.limit(normal_quantile(confidence))))
    return Inference(0.0, 0.0, upper, np.nan, profile.p_value(), "profile")


def _from_draws(ri: float, logs: Floats, confidence: float) -> Inference:
    se = float(logs.std())
    if not 0 < se < np.inf:
        return Inference(ri)
    lower, upper = percentile_limits(np.exp(logs), confidence).tolist()
    beyond = int(min(np.count_nonzero(logs <= 0), np.count_nonzero(logs >= 0)))
    p_value = 2 * beyond / len(logs)
    if not beyond:  # the draws cannot say how far out 1 lies
        p_value = min(1 / len(logs), float(2 * ndtr(-abs(np.log(ri)) / se)))
    return Inference(ri, min(lower, ri), max(upper, ri), se, min(p_value, 1.0), "mixture")


def _log_draws(sides: list[tuple[Total, float]], slopes: Floats) -> Floats:
    """Of the mean, or of the ratio. Two parts of one curve keep the same draws."""
    estimate = sides[0][0].estimate
    pulls: dict[Block, Floats] = {}  # how each draw of a mixture moves the logarithm
    for total, sign in sides:
        for block, draws in total.draws.items():
            pulls[block] = pulls.get(block, 0.0) + sign * draws / total.value
    rows = np.zeros((len(pulls), len(slopes)))
    for gradient, block in zip(rows, pulls, strict=True):
        gradient[block.columns] = slopes[block.columns]
    rows = np.vstack([rows, *(total.normal_slopes for total, _ in sides)])
    covariance = rows @ estimate.covariance @ rows.T
    kept = np.ones(len(rows))
    if len(sides) > 1:
        # A mixture is narrower than its spline where its prior has replaced the data, and only the
        # data's part of its error is shared. A normal prior would leave this much correlation.
        spline = np.sqrt(np.maximum(np.diag(covariance)[: len(pulls)], 1e-300))
        kept[: len(pulls)] = np.minimum([pull.std() for pull in pulls.values()] / spline, 1)
    scores = _scores(covariance, kept, next(iter(pulls.values())), estimate.seed)
    order = {
        block: pull.argsort()[score.argsort().argsort()]
        for (block, pull), score in zip(pulls.items(), scores, strict=False)
    }
    logs = np.zeros(scores.shape[1])
    for row, (total, sign) in enumerate(sides, len(pulls)):
        drawn = np.full(len(logs), total.known)
        for block, draws in total.draws.items():
            drawn += draws[order[block]]
        if total.normal:
            se = np.sqrt(max(float(covariance[row, row]), 0)) / total.normal
            drawn += total.normal * np.exp(se * scores[row])
        logs += sign * np.log(drawn / total.weight)
    return logs


def _scores(covariance: Floats, kept: Floats, first: Floats, seed: int) -> Floats:
    """A row of standard normal scores for each row of a covariance, with its correlations times
    what each row has `kept`. The first row has the ranks of `first`."""
    size, errors = len(covariance), np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    correlation = covariance / np.outer(errors, errors) * np.outer(kept, kept)
    np.fill_diagonal(correlation, 1 + 1e-9)  # two parts may be one and the same
    ranked = ndtri((first.argsort().argsort() + 0.5) / len(first))
    others = np.random.default_rng([seed, 7]).standard_normal((size - 1, len(first)))
    scores: Floats = np.linalg.cholesky(correlation) @ np.vstack([ranked, others])
    return scores
