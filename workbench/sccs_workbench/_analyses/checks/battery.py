"""Every check that applies to a fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..._data.cases.cases import Cases
from ..._results.results import Results
from ..._schema.sections import REPORT
from ..._support.errors import refusal
from ..._support.levels import Level
from ..._support.progress import tracked
from ..probe import log_terms
from . import adequacy, baseline, dependence, recurrences
from .refits import refit
from .result import Checks
from .verdicts import Verdict


def check(results: Results, population: int | None = None) -> Checks:
    if results.model.lagged:
        raise refusal(
            "checks of lags",
            "A fit with lagged exposures has no checks.",
            "Fit the exposure of interest with {key:exposure.smooth} or {key:exposure.windows}.",
            key="exposure.lagged",
        )
    cases = results.cases
    population = checked_population(population, cases)
    jobs: list[Callable[[], Verdict]] = []
    recurs = recurrences.recurs(cases)
    if population is not None or not recurs:
        jobs.append(partial(recurrences.outcome_is_rare, results, population))
    # A semiparametric age effect fits every event's age exactly, which leaves nothing to check.
    terms = [term.smoothed() for term in log_terms(results)]
    fitted = refit(results.estimate, terms)
    jobs.append(partial(dependence.events_end_observation, results, fitted, terms))
    if recurs:
        jobs.append(partial(recurrences.recurrences_cluster, results, fitted))
    for clock in cases.clocks:
        if clock != "season":
            jobs.append(partial(baseline.trend_left_out, results, fitted, clock))
    for term in terms:
        if results.frame.term(term.name).has_curve:
            knots = partial(adequacy.too_few_knots, results, terms, term.name)
            jobs.append(partial(_of_level, knots, term.name, None))
        if term.timing is None:
            continue
        jobs.append(partial(dependence.events_affect_exposure, results, fitted, terms, term))
        for level in results.frame.find_any(term.name).component.levels:
            block = fitted.frame.find(term.name, level)[-1]
            alignment = partial(baseline.too_aligned, fitted.frame, block)
            jobs.append(partial(_of_level, alignment, term.name, level))
            if term.timing.curve and term.timing.curve.is_fixed:
                risk_period = partial(adequacy.still_raised, results, term, level)
                jobs.append(partial(_of_level, risk_period, term.name, level))
    labels = {term.name: term.shown_name for term in results.model.terms}
    verdicts = (job().labelled(labels) for job in jobs)
    return Checks(tracked(verdicts, len(jobs), "Checking"), results)


def checked_population(population: int | None, cases: Cases) -> int | None:
    if population is None:
        return None
    population = REPORT["population"].checked(population)
    if population < cases.n_cases:
        raise refusal(
            "small population",
            "A {key} of {population:,} is smaller than the {cases:,} cases.",
            "Give the number of people among whom they arose, with or without an event.",
            key="report.population",
            population=population,
            cases=cases.n_cases,
        )
    return population


def _of_level(job: Callable[[], Verdict], name: str, level: Level) -> Verdict:
    return replace(job(), name=name, level=level)
