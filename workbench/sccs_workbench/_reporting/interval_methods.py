"""How each interval and test in a fit's report was computed, in enough detail to repeat it."""

from collections.abc import Iterator, Sequence

from .._estimation.mixture.mixture import DRAWS
from .._estimation.mixture.prior import PRIOR
from .._results.estimands.steps import FEW_EVENTS
from .._results.results import Results
from .._support.units import singular
from .._tables.table import Row
from .presentation import MethodsContext, Tables
from .references import Citations

_WALD = (
    "Wald's limits are exp(b \N{PLUS-MINUS SIGN} 1.96 SE), where b is the log RI and SE is from "
    "{covariance}."
)
_PROFILE = (
    "Profile limits are the RIs at which the log-likelihood, with all other coefficients "
    "refitted, has fallen by 1.92; the p-value is then the likelihood-ratio test's."
)


def interval_methods(results: Results, context: MethodsContext) -> Iterator[str]:
    """A paragraph at a time."""
    tables = context.tables
    yield " ".join(_windows(results, tables))
    yield " ".join(_curves(results))
    yield " ".join(_lags(results, context.cite))
    yield " ".join(_further(tables))


def edge_following_methods(units: str, has_day_zero: bool) -> list[str]:
    """Paragraphs. They have every constant of the prior."""
    unit, prior = singular(units), PRIOR
    families = prior.fades + prior.bumps + prior.levels + prior.waves
    fades, bumps, levels, waves = (
        f"{odds / families:.0%}" for odds in (prior.fades, prior.bumps, prior.levels, prior.waves)
    )
    on_day_one = (
        f" On {unit} 1, a step function leaves 0 with probability {prior.starts_on_day_one:g}, and "
        f"another level with probability {prior.day_zero:g}. With that probability too, a smooth "
        f"curve adds {prior.size:g} a to {unit} 0."
    )
    return [
        "The edge-following estimator is a Bayesian model average. It treats the events at each "
        "time since exposure as Poisson counts, relative to those that a penalised spline fit "
        "expects without the exposure. The level of that baseline has a gamma prior, with the "
        f"fit's variance. With prior probability {prior.edges:.0%} the log RI is a step function, "
        "and otherwise it is smooth. Step functions were summed by a forward-backward recursion, "
        "and smooth curves integrated by Laplace's method. The curve is the exponential of the "
        "posterior mean log RI.",
        f"A step function is a Markov chain over the {units}. It leaves 0 with probability "
        f"{prior.starts:g} a {unit}, and any other level with probability {prior.ends:g}; of the "
        f"latter moves, a share of {prior.goes_on:g} go to a new level and the rest to 0. After "
        f"{unit} {prior.usual_days:g}, those rates fall in inverse proportion to the time. A level "
        f"is {prior.level_centre:g} + {prior.level_scale:g} T, where T has Student's t "
        "distribution on 2 degrees of freedom. For smooth curves, let u be the share of the risk "
        f"period that has passed, and each a be standard normal. Fades ({fades} of them) are "
        f"{prior.size:g} (a + a z / 2) exp(-z) or the same with exp(-z\u00b2), where z = u / w and "
        f"w is 0.05, 0.1, 0.2 or 0.4. Bumps ({bumps}) have exp(-z\u00b2) with z = (u - c) / w, "
        "where w is 0.06, 0.12 or 0.24, with a probability in proportion to w, and c is a multiple "
        f"of w below 1. Constants ({levels}) are a. Waves ({waves}) add to that "
        f"{prior.wave_size:g} a cos(\u03c0 k u) / k for k from 1 to 9."
        + (on_day_one if has_day_zero else ""),
        "The curve's 95% credible limits are the 2.5% and 97.5% points of the posterior, after "
        "adding the variance of a normal departure from those shapes. That departure has a prior "
        f"standard deviation of {prior.roughness:g} in the log RI, and a correlation of "
        f"exp(-{1 / prior.rough_span:g} d) between times that are a share d of the risk period "
        "apart. Its posterior mean is added to the limit on its side. The simultaneous band "
        f"divides each tail by the number of {units}. A set of {units} is called raised if "
        "Hunter's bound gives a posterior probability of at least 95% that all of them are, when "
        "step functions keep at least their prior probability.",
    ]


def _windows(results: Results, tables: Tables) -> Iterator[str]:
    unit = results.cases.unit
    if any(term.timing for term in results.frame.terms) or "effects" in tables:
        yield (
            "For each window we give the RI with its 95% confidence interval (CI) and a two-sided "
            "p-value, without adjustment for multiple comparisons."
        )
        yield from _kind_of_limits(results)
    rows = [row for row in _rows(tables, "results") if not row.is_reference]
    if not all(_is_a_window(results, row) for row in rows):
        yield (
            f"The RI of {unit} that were not one window of the model is from a refit, in which "
            f"those {unit} were one window. What was left of the exposure's risk period was a "
            "window on each side of them, and other splines kept their penalties."
        )
        if results.model.lagged:
            yield "Any other lagged exposure had a few windows that included its curve's jumps."


def _kind_of_limits(results: Results) -> Iterator[str]:
    interval, covariance = results.model.interval, "the inverse of the observed information"
    if results.model.correction:
        covariance = "a sandwich estimate that allows for the correction's weights"
    elif results.frame.curves:
        covariance = "the inverse of the penalised information, at the chosen penalties"
    if interval == "exact":
        yield "Limits are exact, from the distribution of a window's count given the baseline's."
    elif interval == "profile":
        yield _PROFILE
    elif not results.estimate.is_likelihood and not results.model.lagged:
        yield _WALD.format(covariance=covariance)
    else:
        few = f"under {FEW_EVENTS} events" if interval == "auto" else "no events"
        yield f"The limits are Wald's, or from the profile likelihood where a window has {few}."
        yield from (_WALD.format(covariance=covariance), _PROFILE)


def _curves(results: Results) -> Iterator[str]:
    unit = results.cases.unit
    curves = [effect for effect in results.curves if not effect.block.term.is_baseline]
    if not all(effect.curve.mixed for effect in results.curves):
        yield (
            "A spline's pointwise limits are Wald's, on the log scale, from the inverse of the "
            "penalised information."
        )
    if not all(effect.curve.mixed for effect in curves):
        yield "Its simultaneous band widens them until it holds 95% of simulated posterior curves."
    if not curves:
        return
    yield (
        "A curve's p-value tests that there is no effect anywhere along it. Its statistic is the "
        "likelihood ratio averaged over smooth, fading and local alternatives, and its null "
        "distribution is from normal draws of the score."
    )
    if any(effect.curve.evidence for effect in curves):
        yield f"Raised {unit} are the edge-following estimator's, and their main run is quoted."
    if not all(effect.curve.evidence for effect in curves):
        yield (
            f"Without an edge-following estimate, {unit} are called raised where the simultaneous "
            "band lies above 1."
        )
    if any(effect.curve.evidence and effect.signal().is_chosen for effect in curves):
        yield (
            f"{unit.capitalize()} that were chosen from the data are labelled so. Their RI is the "
            "edge-following curve's mean over them, but no further from 1 than a window on those "
            f"{unit}. Of {DRAWS:,} posterior draws of that mean, the credible limit nearer to 1 "
            "leaves out 0.5% and the other 2.5%. Each is moved out to the window's own limit if "
            "that is wider, but does not cross 1."
        )
    if any(effect.signal().raised for effect in curves):
        yield (
            "The peak's lower limit is the 2.5% point of the posterior draws at its time. Its "
            "upper limit is the top of the simultaneous band, or the 97.5% point of the draws' own "
            "peaks if that is higher. The limits of its time hold 95% of those peaks."
        )


def _lags(results: Results, cite: Citations) -> Iterator[str]:
    if not results.model.lagged:
        return
    unit = results.cases.unit
    if results.model.bootstrap:
        yield (
            f"Intervals of lagged effects are from {results.model.bootstrap} parametric bootstrap "
            "refits of the selected pieces."
        )
    elif results.model.bootstrap == 0:
        yield "The lagged effects are the penalised ones, without intervals."
    else:
        yield (
            f"The curves of the lagged exposures, their 95% credible limits and their raised "
            f"{unit} are from the edge-following estimator, applied to each exposure's events and "
            "those expected without it. The expected events are from a refit without the two "
            "penalties, in which each lagged exposure had a few windows that included the "
            "penalised curve's jumps; the other terms' estimates are from that refit. "
            f"{unit.capitalize()} are called raised only after an exposure that passes its test, "
            "and with probability 95% for all such exposures at once."
        )
    yield (
        "Each lagged exposure's p-value is from a Poisson scan of its events against those "
        f"expected without it, and q-values control the false discovery rate {cite('fdr')}."
    )


def _further(tables: Tables) -> Iterator[str]:
    if "contrasts" in tables:
        yield (
            "A contrast is the ratio of two RIs of the same model. Its limits and p-value are "
            "Wald's for the difference of their logarithms, allowing for their covariance; or from "
            "that difference's profile likelihood, where either RI has profile limits."
        )
    if "results" in tables and "per_million_doses" in tables["results"]:
        yield (
            "The excess is a period's events less those that the model expects there without the "
            "exposure. The former have Jeffreys's Poisson limits and the latter log-normal ones, "
            "and the distances to those limits add in squares."
        )


def _rows(tables: Tables, name: str) -> Sequence[Row]:
    return tables[name].rows if name in tables else ()


def _is_a_window(results: Results, row: Row) -> bool:
    timing = results.frame.term(row["term"]).timing
    return timing is None or row["window"] in timing.windows
