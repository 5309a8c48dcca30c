"""What the methods of a report say of a fit's model."""

from collections.abc import Iterator

from .._estimation.corrections.observation import weights_in
from .._results.results import Results
from .._support.formatting import counted, listing
from .._support.units import singular
from .interval_methods import edge_following_methods, interval_methods
from .presentation import MethodsContext
from .references import Citations

_SMOOTHING = {
    "cv": "approximate cross-validation, jointly",
    "cv-separate": "approximate cross-validation, one term at a time",
}


def model_methods(results: Results, context: MethodsContext) -> Iterator[tuple[str, str]]:
    cite = context.cite
    for paragraph in [" ".join(_exposures(results)), *_described(results, baseline=False)]:
        yield "Exposures and risk windows", paragraph
    yield "Model", " ".join(_baseline(results, cite) + _curves(results, cite))
    yield "Model", " ".join(_lags(results, cite))
    yield from (("Model", paragraph) for paragraph in _edge_following(results))
    yield "Model", " ".join(_corrections(results, cite))
    yield from (("Intervals and tests", text) for text in interval_methods(results, context))


def _described(results: Results, baseline: bool) -> list[str]:
    """The terms' own sentences. One that several terms share is said once."""
    frame, unit = results.frame, results.cases.unit
    terms = [term for term in results.model.terms if term.is_baseline == baseline]
    sentences = [term.method(frame.components_of(term.name), unit, results.cases) for term in terms]
    return list(dict.fromkeys(filter(None, sentences)))


def _exposures(results: Results) -> list[str]:
    timed = [term for term in results.model.terms if term.timing]
    sentences, unit = [], results.cases.unit
    if not timed:
        return []
    one = singular(unit)
    if results.cases.time == "days":
        convention = f"The {one} of exposure was {one} 0, and ranges of {unit} include both ends."
    else:
        convention = (
            f"Time was continuous, in {unit} since exposure, and a range includes its end but not "
            "its start."
        )
    if not any(getattr(term, "control", None) for term in timed):
        sentences.append("The baseline of an exposure was all observed time outside its periods.")
    if len(timed) > 1:
        sentences.append(
            "The exposures were in one model, so each is adjusted for the others, and their "
            "effects multiplied where they coincided."
        )
    return [convention, *sentences]


def _baseline(results: Results, cite: Citations) -> list[str]:
    estimate = results.estimate
    if estimate.is_corrected:
        sentences = ["The model was a Poisson regression, conditional on each case's events."]
    else:
        penalised = "penalised " if estimate.frame.curves or results.model.lagged else ""
        sentences = [
            f"The model was fitted by {penalised}maximum likelihood, as a Poisson regression "
            "conditional on each case's number of events."
        ]
    if estimate.dispersion is not None and estimate.dispersion.pearson >= 0:
        consequence = "so they were taken as Poisson"
        if estimate.frame.dispersion > 1:
            consequence = (
                "so we used the quasi-likelihood for all intervals and tests, with a dispersion "
                "that may rise with the expected count"
            )
        sentences.append(
            "The dispersion of the counts, Pearson's statistic over its degrees of freedom, was "
            f"{estimate.dispersion.pearson:.2f}, {consequence}."
        )
    adjusted = _described(results, baseline=True)
    if not any(term.is_baseline for term in results.model.terms):
        adjusted = ["It was not adjusted for age, season or calendar time."]
    if any(block.form == "cumulative" for block in estimate.frame.blocks):
        adjusted.append(f"This is the semiparametric model {cite('semiparametric')}.")
    if any("type" in term.splits for term in results.model.terms):
        adjusted.append(f"The types of event were modelled jointly {cite('types')}.")
    return sentences + adjusted


def _curves(results: Results, cite: Citations) -> list[str]:
    estimate = results.estimate
    if not estimate.frame.curves:
        return []
    scale = "on the log scale"
    if estimate.frame.identity:
        scale = "as M-splines with non-negative coefficients"
    sentences = [
        f"Splines {cite('splines')} were fitted {scale}, with a penalty on the integral of the "
        "squared second derivative."
    ]
    if None in estimate.given:
        rule = _SMOOTHING.get(estimate.smoothing) or f"restricted maximum likelihood {cite('reml')}"
        which = (
            "Its weight, where not fixed,"
            if any(w is not None for w in estimate.given)
            else "Its weight"
        )
        sentences.append(f"{which} was chosen by {rule}.")
    if estimate.averaged:
        sentences.append(
            "Each exposure curve whose weight was so chosen was then replaced by its "
            "edge-following estimate."
        )
    elif any(effect.curve.evidence for effect in results.curves):
        sentences.append(
            f"The figures show those splines. Which {results.cases.unit} had a changed risk was "
            "judged by a second estimator, the edge-following one."
        )
    return sentences


def _edge_following(results: Results) -> list[str]:
    exposures = [effect for effect in results.curves if not effect.block.term.is_baseline]
    has_lags = bool(results.model.lagged) and results.model.bootstrap is None
    if not has_lags and not any(effect.curve.evidence for effect in exposures):
        return []
    return edge_following_methods(results.cases.unit, bool(results.cases.day))


def _lags(results: Results, cite: Citations) -> list[str]:
    lagged, selection = results.model.lagged, results.estimate.selection
    if selection is None:
        return []
    unit = results.cases.unit
    ranges = dict.fromkeys(t.timing.lags.text for t in lagged if t.timing and t.timing.lags)
    names = listing([term.shown_name for term in lagged], 20)
    weights = listing(
        [
            f"{value:.2g}"
            for value in (selection.penalties["tv"], selection.penalties["group_lasso"])
        ]
    )
    sentences = [
        f"For {counted(len(lagged), 'exposure')} ({names}), the model "
        f"had a coefficient for each of {unit} {listing(ranges)} after exposure (ConvSCCS "
        f"{cite('convsccs')}). A total-variation penalty favoured equal effects on neighbouring "
        f"{unit}, and a group lasso removed exposures without an effect; their weights were "
        f"{weights}."
    ]
    sentences.append("Where the periods of two doses overlapped, their effects multiplied.")
    adjusting = [term.shown_name for term in lagged if term.adjust]
    if adjusting:
        sentences.append(f"Of these, the model only adjusted for {listing(adjusting, 20)}.")
    if selection.surface is not None:
        sentences.append(
            f"Weights that were not fixed were chosen from {selection.folds}-fold cross-validation "
            "fits, for the least expected error of the curves."
        )
    return sentences


def _corrections(results: Results, cite: Citations) -> list[str]:
    weights = weights_in(results.frame)
    if weights:
        covariates = f", depending on {listing(weights.covariates)}" if weights.covariates else ""
        return [
            "Since an event may bring observation to an early end, as by death, we used first "
            "events and the correction for event-dependent observation "
            f"{cite('event-dependent-observation')}. It weights each case's time by a model of the "
            f"time from event to the end of observation: a mixture of "
            f"{weights.ends.best.form.name}{covariates}, chosen by AIC among "
            f"{len(weights.ends.mixtures)} mixtures. Intervals allow for "
            "the estimation of the weights."
        ]
    if results.estimate.is_corrected:
        return [
            "Since an event may cancel or delay later exposure, we used first events and the "
            "estimating equations for event-dependent exposure "
            f"{cite('event-dependent-exposure')}, which ignore any dose after the event. Variances "
            "are sandwich estimates."
        ]
    return []
