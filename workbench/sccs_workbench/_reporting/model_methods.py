"""What the methods of a report say of a fit's model, and of its intervals and tests."""

from collections.abc import Iterator, Sequence

from .._estimation.corrections.observation import weights_in
from .._estimation.mixture.prior import PRIOR
from .._results.estimands.steps import FEW_EVENTS
from .._results.results import Results
from .._support.formatting import counted, listing
from .._support.units import singular
from .._tables.table import Row
from .presentation import MethodsContext, Tables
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
    yield "Model", " ".join(_edge_following(results))
    yield "Model", " ".join(_corrections(results, cite))
    yield "Intervals and tests", " ".join(_inference(results, context.tables, cite))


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
    return sentences


def _edge_following(results: Results) -> list[str]:
    exposures = [effect for effect in results.curves if not effect.block.term.is_baseline]
    has_lags = bool(results.model.lagged) and results.model.bootstrap is None
    if not has_lags and not any(effect.curve.evidence for effect in exposures):
        return []
    return edge_following_methods(results.cases.unit, bool(results.cases.day))


def edge_following_methods(units: str, has_day_zero: bool) -> list[str]:
    unit = singular(units)
    day_zero = f" Either kind could give {unit} 0 a level of its own." if has_day_zero else ""
    return [
        "The edge-following estimator is a Bayesian model average. It treats the events at each "
        "time since exposure as Poisson counts, relative to those expected without the exposure, "
        "and allows for the uncertainty of that baseline. With prior probability "
        f"{PRIOR.edges:.0%} the log RI is a step function with change points anywhere, each step "
        "at the baseline or at a level of its own. Otherwise it is smooth: a fading effect, a "
        f"bump, a constant or a sum of cosines, with normal coefficients.{day_zero}",
        "Step functions were summed by a forward-backward recursion, and smooth curves integrated "
        "by Laplace's method. The curve is the exponential of the posterior mean log RI. Its 95% "
        "credible limits are posterior quantiles, widened for correlated departures from those "
        f"shapes (prior standard deviation {PRIOR.roughness} in the log RI), and further on the "
        "side to which nearby events lean. "
        f"Its simultaneous band is Bonferroni's. A set of {units} is "
        "called raised if all of them are, with a posterior probability of at least 95%, when step "
        "functions keep at least their prior probability.",
    ]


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


def _about_curves(results: Results) -> list[str]:
    curves = [effect for effect in results.curves if not effect.block.term.is_baseline]
    if not curves:
        return []
    unit = results.cases.unit
    kinds = dict.fromkeys("credible" if each.curve.mixed else "confidence" for each in curves)
    sentences = [
        f"Exposure curves have pointwise 95% {' or '.join(kinds)} limits and a simultaneous 95% "
        "band. A curve's p-value tests that there is no effect anywhere along it."
    ]
    if any(effect.curve.evidence for effect in curves):
        sentences.append(
            f"Raised {unit} are the edge-following estimator's, and the window quoted is their "
            "main run."
        )
    if not all(effect.curve.evidence for effect in curves):
        sentences.append(
            f"Without an edge-following estimate, {unit} are called raised where the simultaneous "
            "band lies above 1."
        )
    if any(effect.curve.evidence and effect.signal().is_chosen for effect in curves):
        sentences.append(
            f"{unit.capitalize()} that were chosen from the data are labelled so. Their RI is the "
            "edge-following curve's mean over them, but no further from 1 than a step on those "
            f"{unit}. Its credible limit nearer to 1 leaves out 0.5% of the posterior, the other "
            "2.5%. Each is moved out to the plain limit if that is wider, but does not cross 1."
        )
    return sentences


def _about_lags(results: Results, cite: Citations) -> list[str]:
    if not results.model.lagged:
        return []
    unit = results.cases.unit
    if results.model.bootstrap:
        limits = (
            f"Intervals of lagged effects are from {results.model.bootstrap} parametric bootstrap "
            "refits of the selected pieces."
        )
    elif results.model.bootstrap == 0:
        limits = "The lagged effects are the penalised ones, without intervals."
    else:
        limits = (
            f"The curves of the lagged exposures, their 95% credible limits and their raised "
            f"{unit} are from the edge-following estimator, applied to each exposure's events and "
            "those expected without it. The expected events are from a refit without the two "
            "penalties, in which each lagged exposure had a few steps that included the penalised "
            "curve's jumps; the other terms' estimates are from that refit. "
            f"{unit.capitalize()} are called raised only after an exposure that passes its test, "
            "and with probability 95% for all such exposures at once."
        )
    return [
        limits,
        "Each lagged exposure's p-value is from a Poisson scan of its events against those "
        f"expected without it, and q-values control the false discovery rate {cite('fdr')}.",
    ]


def _inference(results: Results, tables: Tables, cite: Citations) -> list[str]:
    frame, unit, sentences = results.frame, results.cases.unit, []
    if any(term.timing for term in frame.terms) or "effects" in tables:
        sentences.append(
            f"For each window we give the RI with its 95% confidence interval (CI) and a two-sided "
            f"p-value, without adjustment for multiple comparisons. {_intervals(results)}"
        )
    if any(
        not row.is_reference and not _is_a_window(results, row) for row in _rows(tables, "results")
    ):
        sentences.append(
            f"The RI of {unit} that were not one window of the model is from a refit, in which "
            f"those {unit} were one window. What was left of the exposure's curve, lags or windows "
            "was a window on each side of them, any other lagged exposure had a few windows that "
            "included the jumps of its penalised curve, and other splines kept their penalties."
        )
    sentences += _about_curves(results) + _about_lags(results, cite)
    if "contrasts" in tables:
        sentences.append(
            "A contrast is the ratio of two RIs of the same model; its interval and p-value allow "
            "for their covariance."
        )
    return sentences


def _intervals(results: Results) -> str:
    interval = results.model.interval
    if interval == "exact":
        return "They are exact, from the distribution of a window's count given the baseline's."
    if interval == "profile":
        return "They are from the profile likelihood."
    if not results.estimate.is_likelihood and not results.model.lagged:
        return "They are Wald's."
    few = f"has under {FEW_EVENTS} events" if interval == "auto" else "has no events"
    return f"They are Wald's, or from the profile likelihood where a window {few}."


def _rows(tables: Tables, name: str) -> Sequence[Row]:
    return tables[name].rows if name in tables else ()


def _is_a_window(results: Results, row: Row) -> bool:
    timing = results.frame.term(row["term"]).timing
    return timing is None or row["window"] in timing.windows
