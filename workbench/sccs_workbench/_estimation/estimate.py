"""The estimate: coefficients, their uncertainty, and how they were smoothed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from .._backends.likelihood import Point
from .._data.cases.events import Dispersion
from .._support.arrays import Bools, Floats, Ints, symmetric_power
from .._support.cache import Cache, lazy
from .._support.errors import refusal
from .._terms.term import Term
from .convsccs.selection import Selection
from .core.frame import Block, Frame
from .core.penalty import Roughness
from .core.problem import SmoothMaximum
from .core.smoothing import by_separate_cv, solve_smoothed
from .corrections.dispersion import variance_from_high_counts
from .corrections.exposure import solve_reweighted
from .corrections.observation import variance_from_weights, weights_in
from .mixture.mixture import Mixture


@dataclass(frozen=True, eq=False)
class Sandwich:
    """The covariance of a fit whose score varies otherwise than its information says."""

    compute: Callable[[], Floats]

    @lazy
    def covariance(self) -> Floats:
        return self.compute()


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    frame: Frame
    # Of the likelihood under the roughness penalties, at the lambdas reported. Blocks under the
    # fused penalty are a few steps in it; under the paper's bootstrap they are left out.
    maximum: SmoothMaximum
    theta: Floats
    uncertainty: SmoothMaximum | Selection | Sandwich  # gives the covariance, when it is needed
    edf: Floats
    smoothing: str
    given: tuple[float | None, ...]  # for each curve, the user's lambda
    converged: bool
    seed: int = 0
    dispersion: Dispersion | None = None  # of data that were given as counts
    interval: str = "auto"  # of its steps, unless another is asked for
    # The curves that are reported as edge-following. Their part of `theta` is the spline's.
    averaged: Mapping[Block, Mixture] = field(default_factory=dict)
    is_corrected: bool = False
    selection: Selection | None = None  # of the fused penalty, if any block is under it
    unfused: "Estimate | None" = None  # and then, the estimate without those blocks
    pilot: "Estimate | None" = None  # and that with the usual splines, if this one has others
    cache: Cache = field(default_factory=Cache, init=False)  # for all that is read off it

    @property
    def covariance(self) -> Floats:
        return self.uncertainty.covariance

    @property
    def is_likelihood(self) -> bool:
        """Whether the likelihood can be profiled, and compared with another fit's."""
        return not self.is_corrected and self.selection is None

    @property
    def total_edf(self) -> float:
        return float(self.edf.sum())

    def require_likelihood(self, wanted: str) -> None:
        if not self.is_likelihood:
            raise refusal(
                "no likelihood",
                "A fit with a correction or with lagged exposures has no {wanted}.",
                "Fit the exposure of interest with {key:exposure.smooth} or "
                "{key:exposure.windows}, and without a correction.",
                wanted=wanted,
            )

    @lazy
    def point(self) -> Point:
        """The likelihood at the coefficients."""
        if self.is_likelihood and self.theta is self.maximum.theta:
            return self.maximum.point
        return self.frame.likelihood.at(self.theta)

    @lazy
    def loglik(self) -> float:
        """At the curves that are reported. No dispersion scales it."""
        if self.is_corrected:
            return np.nan
        if self.selection is not None:
            return self.selection.maximum.loglik  # of the penalised fit
        if not self.averaged:
            return self.point.loglik * self.frame.dispersion
        values = [value.copy() for value in self.point.values]
        for block, mixture in self.averaged.items():
            rows = self.frame.factor(block).rows
            in_level = np.flatnonzero(rows.state == block.state)
            log_ri = mixture.log_ri(rows.reading[in_level])
            values[block.index][in_level + 1] = np.exp(log_ri)
        likelihood = self.frame.likelihood
        sums = likelihood.backend.sums(values, likelihood.events)
        return likelihood.of_values(values, sums) * self.frame.dispersion

    @property
    def cv_score(self) -> float:
        if self.selection is not None:
            surface = self.selection.surface
            return np.nan if surface is None else float(surface.cv_score[surface.chosen].item())
        score = self.loglik - self.total_edf * self.frame.dispersion
        return score if self.maximum.converged else np.nan

    @classmethod
    def at(
        cls,
        frame: Frame,
        maximum: SmoothMaximum,
        smoothing: str,
        given: Sequence[float | None],
        settled: bool,
    ) -> "Estimate":
        return cls(
            frame=frame,
            maximum=maximum,
            theta=maximum.theta,
            uncertainty=_uncertainty(frame, maximum),
            edf=maximum.edf,
            smoothing=smoothing,
            given=tuple(given),
            converged=settled and maximum.converged,
        )

    def lambda_of(self, block: Block) -> float:
        return float(self.maximum.lambdas[self.frame.curves.index(block)])

    def roughness_of(self, block: Block) -> Roughness:
        return self.maximum.problem.curves[self.frame.curves.index(block)]

    def was_chosen(self, block: Block) -> bool:
        return self.given[self.frame.curves.index(block)] is None

    def edf_of(self, block: Block) -> float:
        return float(self.edf[block.columns].sum())

    def estimable(self, columns: slice, slopes: Floats) -> Bools:
        """Whether each function of some coefficients, given by its row of slopes, is estimable."""
        drift = np.linalg.norm(slopes @ self.maximum.flat[columns], axis=1)
        result: Bools = drift <= 1e-3 * np.linalg.norm(slopes, axis=1)
        return result

    def variance(self, columns: slice | Ints, slopes: Floats) -> Floats:
        """The variance of each such function; NaN where it has none."""
        covariance = self.covariance[columns][:, columns]
        unknown = np.isinf(np.diag(covariance))
        known = np.where(np.isinf(covariance), 0, covariance)
        variance = np.maximum(np.einsum("ij,ij->i", slopes @ known, slopes), 0)
        return np.where(np.abs(slopes[:, unknown]).sum(axis=1) > 1e-9, np.nan, variance)

    def inflation(self, columns: slice | Ints) -> float:
        """What to divide a likelihood ratio's logarithm by, in a test of some coefficients: their
        variance over the likelihood's own, on average."""
        if not isinstance(self.uncertainty, Sandwich):
            return 1.0
        nominal, actual = (
            c[columns][:, columns] for c in (self.maximum.covariance, self.covariance)
        )
        if not (np.isfinite(actual).all() and nominal.any()):
            return 1.0
        inverse = symmetric_power(nominal, -1)
        return float(np.sum(inverse * actual) / np.sum(inverse * nominal))


def _uncertainty(frame: Frame, maximum: SmoothMaximum) -> SmoothMaximum | Sandwich:
    if weights_in(frame):
        return Sandwich(partial(_allowing_for, variance_from_weights, frame, maximum))
    if frame.cases.dispersion and frame.cases.dispersion.slope:
        return Sandwich(partial(_allowing_for, variance_from_high_counts, frame, maximum))
    return maximum


def _allowing_for(
    added: Callable[[Frame, Point], Floats], frame: Frame, maximum: SmoothMaximum
) -> Floats:
    """The covariance, with something added to that of the score."""
    finite = np.where(np.isfinite(maximum.covariance), maximum.covariance, 0)
    result: Floats = maximum.covariance + finite @ added(frame, maximum.point) @ finite
    return result


def given_lambdas(frame: Frame, terms: Sequence[Term]) -> list[float | None]:
    by_name = {term.name: term.lambda_ for term in terms}
    return [by_name[block.name] for block in frame.curves]


def penalised(
    frame: Frame, given: Sequence[float | None], smoothing: str, start: Point | None = None
) -> Estimate:
    if smoothing == "cv-separate" and None in given:
        lambdas, settled = by_separate_cv(frame, given)
        return Estimate.at(frame, frame.problem.solve(lambdas, start), smoothing, given, settled)
    search = partial(solve_smoothed, frame.problem, given, smoothing, start)
    if start is None and None in given:  # the checks ask for what the fit has already found
        maximum, settled = frame.cache.get(("search", smoothing == "cv", *given), search)
    else:
        maximum, settled = search()
    return Estimate.at(frame, maximum, smoothing, given, settled)


def corrected(frame: Frame, given: Sequence[float | None], smoothing: str) -> Estimate:
    """For events that cancel or delay later doses."""
    maximum, settled, covariance = solve_reweighted(frame, given, smoothing)
    estimate = Estimate.at(frame, maximum, smoothing, given, settled)
    return replace(estimate, uncertainty=Sandwich(covariance.copy), is_corrected=True)
