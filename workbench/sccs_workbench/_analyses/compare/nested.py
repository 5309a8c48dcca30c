"""The likelihood-ratio test of two nested fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import chdtrc

from ..._data.cases.cases import Cases
from ..._estimation.core.frame import Block, Frame
from ..._estimation.core.problem import SmoothMaximum
from ..._estimation.corrections.observation import weights_in
from ..._estimation.estimate import Estimate
from ..._estimation.estimator import scaled_like
from ..._estimation.mixture.priors import LENGTHS, correlation
from ..._results.curves.score_test import Alternatives, Score
from ..._results.results import Results
from ..._support.arrays import Bools, Floats
from ..._support.errors import refusal
from ..._support.formatting import p_phrase
from ..._support.levels import Level
from ..._terms.term import Term


@dataclass(frozen=True)
class NestedTest:
    """Whether the larger of two nested models is needed.

    Attributes:
        deviance: Twice the gain from `smaller_loglik` to `larger_loglik`. It is never negative.
        df: The degrees of freedom gained; effective ones, where curves differ.
        p_value: NaN if there is nothing to test. It allows for any overdispersion of counts, at
            the larger model's.
        method: "chi-square" where only steps differ, or "simulated" where curves do. For
            overdispersed counts, the first is "scaled chi-square".
        smaller_loglik: The smaller model's log-likelihood, less the roughness penalty of any
            splines.
        larger_loglik: The same of the larger model, refitted with no heavier a penalty.
    """

    deviance: float
    df: float
    p_value: float
    method: str
    smaller_loglik: float = np.nan
    larger_loglik: float = np.nan

    def __str__(self) -> str:
        return (
            f"Deviance difference {self.deviance:.2f} on {self.df:.3g} degrees of freedom, "
            f"{p_phrase(self.p_value)} ({self.method})."
        )


def either_way(one: Results, other: Results) -> NestedTest:
    """The test of whichever model the other contains."""
    _check_comparable(one.estimate, other.estimate)
    for small, large in [(one, other), (other, one)]:
        test = nested_test(small.estimate, large.estimate, small.model.seed)
        if test:
            return test
    raise refusal(
        "not nested",
        "Neither model contains the other, so there is no likelihood-ratio test.",
        "Keep the same cuts and knots in both and only add to one; or compare their `cv_score`.",
    )


def nested_test(small: Estimate, large: Estimate, seed: int) -> NestedTest | None:
    """None unless the large model contains the small one."""
    union = _Union(scaled_like(small, large), large)
    return union.test(seed) if union.is_nested else None


def under_one_penalty(fits: Sequence[Estimate]) -> list[Estimate]:
    """Some fits that each contain the first, refitted so that a curve has one lambda in all that
    have it. A test between any two then needs no refit, so each has a single log-likelihood."""
    lambdas: dict[tuple[str, Level], float] = {}
    refits = []
    fits = [scaled_like(fit, fits[-1]) for fit in fits]
    for fit in fits:
        for block in fit.frame.curves:
            lambdas.setdefault((block.name, block.level), _no_heavier(fits[0], fit, block))
        maximum = _with_lambdas(fit, [lambdas[b.name, b.level] for b in fit.frame.curves])
        refits.append(Estimate.at(fit.frame, maximum, fit.smoothing, fit.given, fit.converged))
    return refits


def _no_heavier(small: Estimate, large: Estimate, block: Block) -> float:
    """A curve's lambda in the larger model, lowered to charge the smaller fit no more than its own
    did. Chosen afresh, the larger model could be the smoother of the two, and so fit worse."""
    old = {b.level: small.lambda_of(b) for b in small.frame.curves if b.name == block.name}
    weight = large.lambda_of(block)
    if block.level in old:
        return min(weight, old[block.level])
    if old:  # a curve that is split into levels pays its penalty once in each
        return min(weight, min(old.values()) * len(old) / len(block.component.levels))
    return weight


def _with_lambdas(fit: Estimate, lambdas: list[float]) -> SmoothMaximum:
    if tuple(lambdas) == fit.maximum.lambdas:
        return fit.maximum
    return fit.frame.problem.solve(lambdas, fit.maximum.point)


def _check_comparable(one: Estimate, other: Estimate) -> None:
    for estimate in (one, other):
        estimate.require_likelihood("likelihood-ratio test")
    if not (one.converged and other.converged):
        raise refusal(
            "test of a failed fit",
            "One of the fits did not converge.",
            "Simplify it before testing.",
        )
    if not np.array_equal(_log_weights(one.frame), _log_weights(other.frame)):
        raise refusal(
            "different weights",
            "The two fits weight the days differently, so their likelihoods cannot be compared.",
            "Give both the same cases, {key} and {key:fit.survival_covariates}.",
            key="fit.correction",
        )
    if not _same_events(one.frame.cases, other.frame.cases):
        raise refusal(
            "different events",
            "The two fits are of different events.",
            "Fit both models to the same cases.",
        )
    if _saturated(one.frame) != _saturated(other.frame):
        raise refusal(
            "semiparametric test",
            "A semiparametric age effect has a parameter for every event, so it cannot be tested.",
            "Keep it the same in both fits, or use a smooth age effect.",
            key="age.semiparametric",
        )


def _saturated(frame: Frame) -> list[Term]:
    """The terms with a parameter for every event."""
    return [term for term in frame.terms if term.smoothed() != term]


def _log_weights(frame: Frame) -> Floats:
    weights = weights_in(frame)
    if weights is None:
        return np.zeros(0)
    return np.asarray(frame.components_of(weights.name)[0].stretches.value)


def _same_events(one: Cases, other: Cases) -> bool:
    a, b = one.events, other.events
    pairs = [(a.time, b.time), (a.periods.lo, b.periods.lo), (a.periods.hi, b.periods.hi)]
    return one.time == other.time and all(np.array_equal(*pair) for pair in pairs)


class _Union:
    """One likelihood with the terms of both fits, in which their spans can be compared."""

    def __init__(self, small: Estimate, large: Estimate) -> None:
        self.small, self.large = small, large
        first, second = small.frame, large.frame
        alike = first.cases is second.cases and first.identity == second.identity
        others = [term.bare() for term in second.terms]
        self.shared = {
            term.name
            for term in first.terms
            if term.bare() in others and (alike or term in _saturated(first))
        }
        weights = weights_in(first)
        if weights:  # both fits have the same, which must count once
            self.shared.add(weights.name)
        added = [pair for pair in second.term_components if pair[0].name not in self.shared]
        terms = (*first.terms, *second.terms)
        self.frame = Frame(first.cases, terms, first.identity, (*first.term_components, *added))
        likelihood = self.frame.likelihood
        self.added = self.frame.blocks[len(first.blocks) :]
        self.old = likelihood.free & (np.arange(likelihood.size) < len(small.theta))
        self.new = likelihood.free & ~self.old
        self.neutral = likelihood.neutral.expected_information

    @property
    def is_nested(self) -> bool:
        shared = np.zeros(len(self.old), dtype=bool)
        for block in self.frame.blocks:
            shared[block.columns] = block.name in self.shared
        return not self._beyond(self.old & ~shared, self.new | (self.old & shared)).shape[1]

    def test(self, seed: int) -> NestedTest:
        directions = self._beyond(self.new, self.old)
        moved = np.zeros(len(self.new), dtype=bool)
        moved[self.new] = np.abs(directions).max(axis=1, initial=0) > 1e-4
        blocks = [block for block in self.added if moved[block.columns].any()]
        small, refit = self.small.maximum, self._refit(blocks)
        # The larger model can do all that the smaller does, so any shortfall is the solver's.
        dispersion, gain = self.frame.dispersion, max(refit.objective - small.objective, 0.0)
        logliks = small.objective * dispersion, (small.objective + gain) * dispersion
        deviance = 2 * (logliks[1] - logliks[0])
        names = {block.name for block in blocks}
        columns = [block.columns for block in self.large.frame.blocks if block.name in names]
        inflation = self.large.inflation(np.r_[(*columns, slice(0))])
        if any(block.is_curve for block in blocks):
            gained = max(0.0, float(refit.edf.sum() - small.edf.sum()))
            p_value = self._simulated(blocks, inflation, seed)
            return NestedTest(deviance, gained, p_value, "simulated", *logliks)
        df = directions.shape[1]
        p_value = float(chdtrc(df, 2 * gain / inflation)) if df else np.nan
        method = "chi-square" if dispersion == 1 else "scaled chi-square"
        return NestedTest(deviance, df, p_value, method, *logliks)

    def _beyond(self, these: Bools, those: Bools) -> Floats:
        """The directions among these coefficients that those cannot stand in for."""
        left = Score.residual(np.zeros(len(these)), self.neutral, these, those).information
        scale = 1 / np.sqrt(np.maximum(np.diag(self.neutral)[these], 1e-8))
        values, axes = np.linalg.eigh(left * np.outer(scale, scale))
        return axes[:, values > 1e-7]

    def _refit(self, tested: list[Block]) -> SmoothMaximum:
        """The larger model, with the smaller one's lambdas for the curves that are not tested."""
        small, large = self.small, self.large
        changed = {block.name for block in tested if block.is_curve}
        kept = {(b.name, b.level): small.lambda_of(b) for b in small.frame.curves}
        lambdas = [
            _no_heavier(small, large, block)
            if block.name in changed
            else kept.get((block.name, block.level), large.lambda_of(block))
            for block in large.frame.curves
        ]
        return _with_lambdas(large, lambdas)

    def _simulated(self, blocks: list[Block], inflation: float, seed: int) -> float:
        likelihood = self.frame.likelihood
        theta = likelihood.neutral.theta.copy()
        theta[: len(self.small.theta)] = self.small.maximum.theta
        point = likelihood.at(theta)
        tested = np.zeros(len(theta), dtype=bool)
        for block in blocks:
            tested[block.columns] = True
        score = Score.residual(point.gradient, point.expected_information, tested, self.old)
        shapes = [linalg.block_diag(*(_shape(block, n) for block in blocks)) for n in LENGTHS]
        alternatives = Alternatives(score.information, shapes)
        return alternatives.p_value(alternatives.log_ratio(score.value / inflation**0.5), seed)


def _shape(block: Block, length: float) -> Floats:
    component = block.component
    return correlation(component.basis, length) if block.is_curve else np.eye(component.width)
