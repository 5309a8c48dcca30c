"""A fit's tables, statements, figures and methods."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from .._analyses.checks.battery import check
from .._analyses.checks.result import Checks
from .._analyses.compare.paper import interactions_table, paper_results, unadjusted_fits
from .._analyses.network.calibrate import calibration_of
from .._analyses.power.table import POWER_METHOD, power_tables
from .._data.cases.cases import Cases
from .._estimation.core.specification import Specification
from .._estimation.corrections.observation import weights_in
from .._figures.counts import describe_survival
from .._figures.curves import describe_tabled_curve
from .._figures.drugs import describe_drugs
from .._figures.flow import describe_flow
from .._figures.forest import describe_forest
from .._figures.power import describe_power
from .._reporting.case_methods import case_methods
from .._reporting.model_methods import model_methods
from .._reporting.presentation import (
    FOREST,
    FURTHER,
    Figure,
    MethodsContext,
    Presentation,
    Request,
    Result,
)
from .._results.estimands.exact import why_not_exact
from .._results.estimands.steps import FEW_EVENTS
from .._results.results import Results
from .._results.tabled import statements
from .._results.tabled.cases import attrition_table
from .._results.tabled.contrasts import contrasts_table, covariance_table
from .._results.tabled.curves import curves_table, cv_surface_table, ranking_table, smooths_table
from .._results.tabled.estimates import effects_table, results_table, steps_table
from .._results.tabled.record import record
from .._results.tabled.survival import mixtures_table, survival_table
from .._support.notices import Kind, Notice
from .._support.plain import jsonable
from .._tables.table import Statement, Table

_MOST_RANKED, _MOST_DRAWN = 25, 12  # of the lagged exposures, in a summary and in a report
_MODEL = "The rest of the model"
_BY_TIME = "The relative incidence by time since exposure, with its 95% {} limits."
_SMOOTHING = {
    "auto": "REML",
    "reml": "REML",
    "cv": "joint cross-validation",
    "cv-separate": "cross-validation, term by term",
}
_METHOD = Kind("method", "{overview}. {method}.")
_QUALITY = Kind("quality", "{state}: log-likelihood {loglik:.2f} on {freedom}{score}.")
_PENALISED = Kind("penalised", "{state}: log-likelihood {loglik:.2f}. Penalties: {penalties}.")
_SANDWICH = Kind(
    "sandwich", "{state}. Corrected for event-dependent exposure, with sandwich intervals."
)
_DISPERSION = Kind("dispersion", "The counts have a dispersion of {factor:.2f}, {consequence}.")
_WEIGHTED = Kind(
    "weights", "Corrected for event-dependent observation, with weights from a mixture of {form}."
)
_ROUGH = Kind(
    "rough intervals",
    "Wald intervals are rough below {few} events.",
    'effects(interval="profile") is more accurate.',
)
_BINOMIAL = Kind(
    "binomial design", "This design is binomial.", 'effects(interval="exact") has exact limits.'
)
_NO_CHECKS = Kind("no checks", "The checks do not apply to a fit with lagged exposures.")


class FitPresentation(Presentation):
    noun, recorded = "fit", ("contrasts",)

    def __init__(self, results: Results, *, is_calibrated: bool = True) -> None:
        self._results, self._is_calibrated = results, is_calibrated

    @property
    def fits(self) -> list[Results]:  # type: ignore[override]
        return [self._results, *unadjusted_fits(self._results).values()]

    @property
    def cases(self) -> Cases:
        return self._results.cases

    @property
    def model(self) -> Specification:
        return self._results.model

    @property
    def mask_below(self) -> int:
        return self.cases.mask_below

    def uncalibrated(self) -> "FitPresentation":
        """For a view that follows a slider, and cannot wait for every control's fit."""
        return FitPresentation(self._results, is_calibrated=False)

    @property
    def _calibration(self) -> Presentation:
        calibration = calibration_of(self._results) if self._is_calibrated else None
        return calibration.presentation() if calibration else Presentation()

    def tables(self, request: Request) -> Iterator[Table]:
        results, cases, report = self._results, self._results.cases, request.report
        labels = {term.name: term.shown_name for term in results.model.terms}
        yield cases.characteristics_table(report.get("by"), labels=labels)
        yield attrition_table(cases)
        if results.model.lagged:
            yield ranking_table(results)
        yield paper_results(results, report)
        yield from (effects_table(results), steps_table(results))
        yield from (curves_table(results), smooths_table(results))
        yield contrasts_table(results, request.contrasts)
        yield interactions_table(results)
        yield from self._calibration.tables(request)
        if results.model.lagged and results.ranking.selection.surface is not None:
            yield cv_surface_table(results)
        yield covariance_table(results)
        if weights_in(results.frame):
            yield from (mixtures_table(results.frame), survival_table(results.frame))
        if report.get("ri"):
            yield from power_tables(results, report["ri"])

    def statements(self, request: Request) -> Iterator[Statement]:
        yield from statements.findings(self._results)
        yield from self._calibration.statements(request)
        yield from statements.peaks(self._results)
        yield from statements.warnings(self._results)
        if self._results.model.lagged:
            yield Statement([_NO_CHECKS()], (), section="Checks of assumptions")

    def figures(self) -> Iterator[Figure]:
        results = self._results
        yield from self._curves()
        yield Figure(
            "windows",
            lambda tables: describe_forest(tables["effects"], title="Exposure windows"),
            ("effects",),
            FOREST,
            is_wide=True,
        )
        yield from self._calibration.figures()
        yield Figure(
            "survival",
            lambda tables: describe_survival(tables["survival"], results),
            ("survival",),
            "Those observed, against those of the chosen mixture.",
            _MODEL,
        )
        yield Figure(
            "flow",
            lambda tables: describe_flow(tables["attrition"]),
            ("attrition",),
            "From the data as read to the cases analysed.",
            "The cases",
            is_wide=True,
        )
        yield Figure(
            "power",
            lambda tables: describe_power(tables["power_curve"]),
            ("power_curve",),
            "The chance of a two-sided p under 0.05, by the true RI.",
            "Power",
            is_wide=True,
        )

    def _curves(self) -> Iterator[Figure]:
        results = self._results
        if results.model.lagged:
            overview = "Each exposure's relative incidence."
            yield Figure("drugs", lambda _: describe_drugs(results), (), overview, is_wide=True)
            ranking = results.ranking
            legend = _BY_TIME.format("credible" if ranking.follows_edges else "confidence")
            for block in ranking.notable[:_MOST_DRAWN]:
                describe = partial(describe_tabled_curve, results, block.name, block.level)
                yield Figure("drug", describe, ("curves",), legend)
        for term in results.model.terms:
            forms = {block.form for block in results.frame.blocks if block.name == term.name}
            if not forms or not (term.is_baseline or "curve" in forms):
                continue  # the forest plot has its windows
            needs = ("steps",) if forms == {"steps"} else ("curves",)
            for level in results.frame.find_any(term.name).component.levels:
                describe = partial(describe_tabled_curve, results, term.name, level)
                if term.is_baseline:
                    adjusted = "The relative incidence, with its 95% confidence limits."
                    yield Figure(term.section, describe, needs, adjusted, _MODEL)
                else:
                    is_mixed = results.frame.find(term.name, level)[-1] in results.estimate.averaged
                    caption = _BY_TIME.format("credible" if is_mixed else "confidence")
                    yield Figure(term.section, describe, needs, caption, is_wide=True)

    def methods(self, context: MethodsContext) -> Iterator[tuple[str, str]]:
        yield from case_methods(self._results.cases, context)
        yield from model_methods(self._results, context)
        yield from self._calibration.methods(context)
        if "power" in context.tables:
            yield FURTHER, POWER_METHOD

    def companions(self, others: Sequence[Result], request: Request) -> Sequence[Result]:
        if any(isinstance(other, Checks) for other in others) or self._results.model.lagged:
            return []
        return [check(self._results, request.report.get("population"))]

    def record(self, warnings: Sequence[str], masked: Callable[[Table], Table]) -> dict[str, Any]:
        calibrated = {t.name: masked(t).records() for t in self._calibration.tables(Request())}
        return record(self._results, warnings, masked) | jsonable(calibrated)

    def summary_tables(self) -> Iterator[Table]:
        results = self._results
        if results.model.lagged:
            ranking = ranking_table(results)
            if len(ranking) > _MOST_RANKED:
                caption = f"The first {_MOST_RANKED} of {len(ranking)} lagged exposures."
                ranking = replace(ranking, caption=caption, rows=ranking.rows[:_MOST_RANKED])
            yield ranking
        yield results_table(results, with_lags=False)
        yield from self._calibration.summary_tables()
        yield from (smooths_table(results), steps_table(results))

    def facts(self) -> Iterator[Notice]:
        results, estimate = self._results, self._results.estimate
        yield _METHOD(overview=results.cases.overview, method="; ".join(_how_fitted(results)))
        yield _quality(results)
        if estimate.dispersion is not None and estimate.dispersion.pearson >= 0:
            consequence = "so they are taken as Poisson"
            if results.frame.dispersion > 1:
                consequence = "which intervals and tests allow for"
            yield _DISPERSION(factor=estimate.dispersion.pearson, consequence=consequence)
        weights = weights_in(results.frame)
        if weights:
            yield _WEIGHTED(form=weights.ends.best.form.name)
        of_few = {s.interval for s in results.steps(baseline=False) if 0 < s.events < FEW_EVENTS}
        if estimate.is_likelihood and "wald" in of_few:
            yield _ROUGH(few=FEW_EVENTS)
        if of_few & {"wald", "profile"} and why_not_exact(estimate) is None:
            yield _BINOMIAL()


def _how_fitted(results: Results) -> Iterator[str]:
    estimate, cases = results.estimate, results.cases
    if cases.time == "days":
        yield f"Time in {cases.unit}"
    else:
        yield "Time continuous" if cases.unit == "days" else f"Time continuous, in {cases.unit}"
    if results.curves:
        yield f"splines on the {'identity' if estimate.frame.identity else 'log'} scale"
    if None in estimate.given:
        yield f"lambda by {_SMOOTHING[estimate.smoothing]}"
    if estimate.averaged:
        yield "exposure curves by the edge-following estimator"


def _quality(results: Results) -> Notice:
    estimate, selection = results.estimate, results.estimate.selection
    state = "Converged" if estimate.converged else "NOT CONVERGED"
    if estimate.is_likelihood:
        effective = "effective " if results.curves else ""
        freedom = f"{estimate.edf.sum():.1f} {effective}degrees of freedom"
        score = f", CV score {estimate.cv_score:.2f}" if results.curves else ""
        return _QUALITY(state=state, loglik=estimate.loglik, freedom=freedom, score=score)
    if selection is None:
        return _SANDWICH(state=state)
    penalties = ", ".join(f"{name} {value:.3g}" for name, value in selection.penalties.items())
    if selection.surface is not None:
        penalties += f", by {selection.folds}-fold cross-validation"
    return _PENALISED(state=state, loglik=estimate.loglik, penalties=penalties)
