"""From a model and cases to an estimate, by the method that the model asks for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._data.cases.cases import Cases
from .._data.cases.events import Dispersion
from .._support.errors import refusal
from .._support.parallel import Executor
from .._terms.term import Term
from .averaging import averaged, share_pilots, steady_reml
from .core.frame import Frame
from .core.problem import Problem
from .core.reml import by_reml
from .core.specification import EXPOSURE, OBSERVATION, Specification
from .corrections.dispersion import dispersion_of
from .corrections.exposure import before_the_event
from .corrections.observation import weights_for
from .estimate import Estimate, corrected, given_lambdas, penalised
from .fused import with_fused
from .warm_start import warm_start


def estimate_model(
    model: Specification, cases: Cases, earlier: Estimate | None, executor: Executor
) -> Estimate:
    estimate = before_averaging(model, cases, earlier, executor)
    if earlier is not None and estimate.is_likelihood and earlier.is_likelihood:
        share_pilots(estimate.frame, earlier.frame)
    is_default = estimate.smoothing == "auto" and estimate.is_likelihood
    return averaged(estimate) if is_default else estimate


def before_averaging(
    model: Specification, cases: Cases, earlier: Estimate | None, executor: Executor
) -> Estimate:
    """Without the edge-following curves, of which a likelihood-ratio test makes no use."""
    cases, dispersion = _narrowed(model, cases), None
    if cases.is_counts and not model.correction:  # a correction keeps only first events
        cases, dispersion = _with_dispersion(cases, model.terms, earlier)
    estimate = _estimate(model, cases, earlier, executor)
    return replace(estimate, seed=model.seed, interval=model.interval, dispersion=dispersion)


def _narrowed(model: Specification, whole: Cases) -> Cases:
    cases = whole
    for term in model.terms:
        cases = term.narrowed(cases)
        if model.correction and cases is not whole:
            raise refusal(
                "correction needs whole observation",
                "The correction needs each case's whole observation, and {name!r} leaves some out, "
                "as {key:exposure.control} days and a measure that is known late do.",
                "Remove that, or the correction.",
                key="fit.correction",
                name=term.name,
            )
    return cases


def _with_dispersion(
    cases: Cases, terms: Sequence[Term], earlier: Estimate | None
) -> tuple[Cases, Dispersion]:
    """From a Poisson fit on the log scale, so that no lambda or penalty can narrow an interval."""
    poisson = replace(cases, dispersion=None) if cases.dispersion else cases
    plain = [
        term.as_steps((), cases.day) if term.timing and term.timing.lags else term.smoothed()
        for term in terms
    ]
    frame = Frame.of(poisson, plain, False, earlier.frame if earlier else None)
    pilot = steady_reml(frame, [None] * len(frame.curves), None)
    dispersion = dispersion_of(frame, pilot.maximum)
    if dispersion.scale == 1:
        return poisson, dispersion
    if cases.dispersion != dispersion:
        cases = replace(cases, dispersion=dispersion)
    return cases, dispersion


def _estimate(
    model: Specification, cases: Cases, earlier: Estimate | None, executor: Executor
) -> Estimate:
    identity, smoothing = model.scale == "identity", model.smoothing
    if smoothing == "auto" and identity:
        smoothing = "cv"
    terms = model.terms
    if model.correction == OBSERVATION:
        covariates = model.survival_covariates or ()
        weights = weights_for(cases, covariates, earlier.frame if earlier else None)
        cases, terms = weights.ends.cases, (*terms, weights)
    if model.correction == EXPOSURE:
        frame = Frame.of(before_the_event(cases, model.terms), model.terms, identity)
        return corrected(frame, given_lambdas(frame, model.terms), smoothing)
    frame = Frame.of(cases, terms, identity, earlier.frame if earlier else None)
    start = warm_start(frame.unfused, earlier)
    given = given_lambdas(frame, model.terms)
    if frame is not frame.unfused:
        return with_fused(penalised(frame.unfused, given, smoothing, start), frame, model, executor)
    if smoothing == "auto":
        return steady_reml(frame, given, start)
    return penalised(frame, given, smoothing, start)


def refitted(estimate: Estimate, frame: Frame) -> Estimate:
    """Other terms on the same cases, on the log scale and under the same correction.

    A curve that both have keeps its lambda and any ridge, unless that was on the identity scale.
    """
    old = {(block.name, block.level): block for block in estimate.frame.curves}
    kept = [None if estimate.frame.identity else old.get((b.name, b.level)) for b in frame.curves]
    given = [None if block is None else estimate.lambda_of(block) for block in kept]
    ridge = np.zeros(frame.likelihood.size)
    for block, before in zip(frame.curves, kept, strict=True):
        if before is not None:
            ridge[block.columns] = estimate.maximum.problem.ridge[before.columns].max()
    if estimate.is_corrected:
        refit = corrected(frame, given, "reml")
    elif ridge.any():
        maximum, settled = by_reml(Problem(frame.likelihood, frame.roots, ridge), given)
        refit = Estimate.at(frame, maximum, "reml", given, settled)
    else:
        refit = penalised(frame, given, "reml", warm_start(frame, estimate.unfused or estimate))
    return replace(refit, seed=estimate.seed, interval=estimate.interval)


def scaled_like(estimate: Estimate, other: Estimate) -> Estimate:
    """At the dispersion of another fit of the same counts, as a test between the two needs."""
    frame, dispersion = estimate.frame, other.frame.cases.dispersion
    if frame.cases.dispersion == dispersion:
        return estimate
    cases = replace(frame.cases, dispersion=dispersion)
    scaled = Frame(cases, frame.terms, frame.identity, frame.term_components, frame.backend)
    lambdas = [weight * frame.dispersion / scaled.dispersion for weight in estimate.maximum.lambdas]
    return penalised(scaled, lambdas, estimate.smoothing, scaled.likelihood.at(estimate.theta))


def plain_estimate(cases: Cases, terms: Sequence[Term]) -> Estimate:
    """On the log scale, with REML: what the analyses compare with."""
    frame = Frame.of(cases, terms, identity=False)
    return penalised(frame, given_lambdas(frame, terms), "reml")
