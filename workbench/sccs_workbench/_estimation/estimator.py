"""From a model and cases to an estimate, by the method that the model asks for."""

from collections.abc import Sequence
from dataclasses import replace

from .._data.cases.cases import Cases
from .._support.errors import refusal
from .._support.parallel import Executor
from .._terms.term import Term
from .averaging import averaged, steady_reml
from .core.frame import Frame
from .core.specification import EXPOSURE, OBSERVATION, Specification
from .corrections.exposure import before_the_event, solve_reweighted
from .corrections.observation import weights_for
from .estimate import Estimate, Sandwich, given_lambdas, penalised
from .fused import with_fused
from .warm_start import warm_start


def estimate_model(
    model: Specification, cases: Cases, earlier: Estimate | None, executor: Executor
) -> Estimate:
    estimate = before_averaging(model, cases, earlier, executor)
    is_default = estimate.smoothing == "auto" and estimate.is_likelihood
    return averaged(estimate, model.seed) if is_default else estimate


def before_averaging(
    model: Specification, cases: Cases, earlier: Estimate | None, executor: Executor
) -> Estimate:
    """Without the default's mixtures, of which a likelihood-ratio test makes no use."""
    return replace(_estimate(model, cases, earlier, executor), seed=model.seed)


def _estimate(
    model: Specification, cases: Cases, earlier: Estimate | None, executor: Executor
) -> Estimate:
    identity, smoothing = model.scale == "identity", model.smoothing
    if smoothing == "auto" and identity:
        smoothing = "cv"
    whole, terms = cases, model.terms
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


def corrected(frame: Frame, given: Sequence[float | None], smoothing: str) -> Estimate:
    """For events that cancel or delay later doses."""
    maximum, settled, covariance = solve_reweighted(frame, given, smoothing)
    estimate = Estimate.at(frame, maximum, smoothing, given, settled)
    return replace(estimate, uncertainty=Sandwich(covariance), is_corrected=True)


def plain_estimate(cases: Cases, terms: Sequence[Term]) -> Estimate:
    """On the log scale, with REML: what the analyses compare with."""
    frame = Frame.of(cases, terms, identity=False)
    return penalised(frame, given_lambdas(frame, terms), "reml")
