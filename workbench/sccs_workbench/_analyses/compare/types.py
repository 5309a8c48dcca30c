"""The models of the event types: their tests, tables and finding."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np

from ..._figures.forest import describe_forest
from ..._reporting.presentation import (
    FOREST,
    FURTHER,
    Figure,
    MethodsContext,
    Presentation,
    Request,
)
from ..._results.estimands.estimand import estimand
from ..._results.results import Results
from ..._results.sources import WholeTerm
from ..._results.tabled import statements
from ..._results.tabled.rows import effect_row, table_of
from ..._support.cache import lazy
from ..._support.errors import InputError
from ..._support.notices import Kind, Notice
from ..._tables.columns import Column, Role, column, unshown
from ..._tables.table import Row, Sources, Statement, Table
from .nested import NestedTest, either_way, under_one_penalty

Pair = tuple[str, str]  # a model, and one that contains it

MODELS = {
    "shared": "All shared",
    "exposure": "Exposure by type",
    "separate": "Age and exposure by type",
}
_OF_BASELINE = ("exposure", "separate")
# What each pair of models tests, and what is the same in both.
_DIFFERENCES = {
    ("baseline", "separate"): ("Exposure by type", "baseline by type"),
    _OF_BASELINE: ("Baseline by type", "exposure by type"),
    ("shared", "exposure"): ("Exposure by type", "baseline shared"),
}
_TEST_COLUMNS = [
    column("deviance"),
    column("df"),
    column("p_value"),
    Column("method", Role.DETAIL),
    Column("smaller_loglik", Role.EXACT, "Log-likelihood without", spec=",.2f"),
    Column("larger_loglik", Role.EXACT, "With", spec=",.2f"),
]
_VERDICT = Kind("types differ", "The {subject} {verdict} between event types{given} ({p:p}).")
_UNTESTED = Kind("types untested", "The {subject} cannot be compared between event types.")
_NO_TESTS = Kind("no test of types", "The event types cannot be compared; see the warnings.")
_NO_TEST = Kind("test of types failed", '"{tested}, {given}" has no test. {cause}')
_WITHHELD = Kind(
    "test of types withheld",
    "The test of whether the {subject} differs between event types is " + statements.WHY,
)
_OVERVIEW = Kind("cases compared", "{overview}.")


class TypesPresentation(Presentation):
    """`models` has those of `MODELS` that were fitted, and any that only a test needs."""

    noun = "event types"

    def __init__(self, models: Mapping[str, Results]) -> None:
        self._models = {name: results for name, results in models.items() if name in MODELS}
        self.fits, self._shared = list(self._models.values()), models["shared"]
        self._tests: dict[Pair, NestedTest] = {}
        self._failures: list[Notice] = []
        self._compared = _comparable(models)
        for pair, (tested, given) in _DIFFERENCES.items():
            if not models.keys() >= set(pair):
                continue
            try:
                self._tests[pair] = either_way(*(self._compared[name] for name in pair))
            except InputError as error:
                self._tests[pair] = NestedTest(np.nan, np.nan, np.nan, "none")
                self._failures.append(_NO_TEST(tested=tested, given=given, cause=error.notice))

    @lazy
    def estimates(self) -> Table:
        rows = [row for name in self._models for row in self._rows(name)]
        columns = [Column("model", Role.LABEL, "Model"), column("term"), *unshown("level")]
        columns += [*map(column, ("window", "events", "ri")), *unshown("lower", "upper", "note")]
        cases, notes = self._shared.cases, []
        if any(not effect.block.term.is_baseline for effect in self._shared.curves):
            notes.append(
                f"For a curve, it is the relative incidence of one window on all its {cases.unit}."
            )
        caption = "Models of the event types."
        return table_of(
            cases,
            "types",
            caption,
            columns,
            rows,
            section="Results",
            headed_by="model",
            notes=notes,
        )

    def tests(self) -> Table:
        rows = [Row({"model": "shared", **_quality(self._compared["shared"])}, self._behind(None))]
        for pair in pairwise(self._models):
            cells = {"model": pair[1], **_quality(self._compared[pair[1]])}
            rows.append(Row(cells | asdict(self._tests[pair]), self._behind(pair)))
        columns = [Column("model", Role.LABEL, "Model"), column("loglik"), column("edf")]
        caption = "The fit of each model of the event types."
        return table_of(self._shared.cases, "type_tests", caption, columns + _TEST_COLUMNS, rows)

    def differences(self) -> Table:
        rows = []
        for pair, test in self._tests.items():
            cells = dict(zip(("tested", "given"), _DIFFERENCES[pair], strict=True)) | asdict(test)
            rows.append(Row(cells, self._behind(pair), is_listed=test.method != "none"))
        notes = []
        if self._shared.curves:
            notes.append("Log-likelihoods include the splines' roughness penalty.")
        if "separate" in self._models:
            notes.append('The test given "baseline shared" holds only if the baseline is the same.')
        if any(test.method == "simulated" for test in self._tests.values()):
            notes.append(
                "Where curves differ, degrees of freedom are effective ones, and p is simulated."
            )
        columns = [Column("tested", Role.LABEL, "Tested"), Column("given", Role.LABEL, "Given")]
        return table_of(
            self._shared.cases,
            "type_differences",
            "Tests of what differs between event types.",
            columns + _TEST_COLUMNS,
            rows,
            section="Results",
            notes=notes,
        )

    def tables(self, request: Request) -> list[Table]:
        return [self.estimates, self.tests(), self.differences()]

    def findings(self) -> Iterator[Statement]:
        """By tests that each hold whatever the other one finds."""
        if all(np.isnan(test.p_value) for test in self._tests.values()):
            yield Statement([_NO_TESTS()], (), style="finding")
            return
        terms = [term for term in self._shared.model.terms if term.is_reported]
        subject = "exposure's effect" if len(terms) == 1 else "effect of the exposures"
        if any(term.timing and term.timing.before for term in terms):
            subject += ", pre-exposure windows included,"
        baseline = "baseline"
        if any(term.adjust for term in self._shared.model.terms):
            baseline = "baseline, with the effects that are only adjusted for,"
        if "separate" in self._models:
            yield self._verdict(("baseline", "separate"), subject, ", each with its own baseline")
            yield self._verdict(_OF_BASELINE, baseline)
        else:
            yield self._verdict(("shared", "exposure"), subject)
        for caveat in self._shared.caveats:
            sentence = caveat.sentence.in_unit(self._shared.cases.unit)
            yield Statement(
                [sentence], statements.names_in(self._shared, sentence), style="finding"
            )

    def warnings(self) -> list[Notice]:
        every = [warning for results in self.fits for warning in results.warnings]
        return [w for n, w in enumerate(every) if w not in every[:n]] + self._failures

    def statements(self, request: Request) -> Iterator[Statement]:
        yield from self.findings()
        said = list(request.said)
        for results in self.fits:
            for warning in statements.warnings(results):
                if warning.notices[0] not in said:
                    said += warning.notices
                    yield warning
        for failure in self._failures:
            yield Statement([failure], (), style="warning")

    def facts(self) -> list[Notice]:
        return [_OVERVIEW(overview=self._shared.cases.overview)]

    def figures(self) -> Iterator[Figure]:
        yield Figure(
            "types",
            lambda tables: describe_forest(tables["types"], title="The nested models"),
            ("types",),
            FOREST,
            is_wide=True,
        )

    def methods(self, context: MethodsContext) -> Iterator[tuple[str, str]]:
        text = (
            "Types of event were compared by tests between nested models, in which they shared "
            f"their effects or had their own {context.cite('types')}."
        )
        if self._shared.estimate.smoothing == "reml" and None in self._shared.estimate.given:
            text += " In those models, restricted maximum likelihood chose the smoothing."
        yield FURTHER, text

    def _verdict(self, pair: Pair, subject: str, given: str = "") -> Statement:
        p = self._tests[pair].p_value if pair in self._tests else np.nan
        verdict = "differs" if p < 0.05 else "does not clearly differ"
        notice = _VERDICT(subject=subject, verdict=verdict, given=given, p=p)
        withheld = Statement([_WITHHELD(subject=subject)], (), style="finding")
        return Statement(
            [_UNTESTED(subject=subject) if np.isnan(p) else notice],
            self._behind(pair),
            otherwise=lambda: [withheld],
            style="finding",
        )

    def _behind(self, pair: Pair | None) -> Sources:
        """A test of whether some terms differ between types rests on all their rows."""
        return tuple(
            WholeTerm(results, term.name)
            for results in self.fits
            for term in results.frame.terms
            if (not term.is_reported if pair == _OF_BASELINE else not term.is_baseline)
        )

    def _rows(self, model: str) -> Iterator[Row]:
        results = self._models[model]
        for block, effect in results.effects.items():
            if block.term.is_baseline:
                continue
            estimates: list[tuple[Any, ...]] = [
                (s.window, s.events, *s.ratios, s.note) for s in effect.steps()
            ]
            if block.is_curve:
                curve = results.curve(block.name, block.level).curve
                days = block.term.timing.curve if block.term.timing else None
                whole = estimand(results.estimate, block.name, block.level, days)
                limits = whole.lower, whole.upper
                estimates.append((whole.window, curve.events, whole.ri, *limits, whole.note))
            for window, *values in estimates:
                cells = dict(zip(("events", "ri", "lower", "upper", "note"), values, strict=True))
                cells["model"], labels = model, {"model": MODELS[model]}
                yield effect_row(results, block.name, block.level, window, cells, labels=labels)


def _comparable(models: Mapping[str, Results]) -> Mapping[str, Results]:
    """As they are tested. The shared model is the first."""
    estimates = [results.estimate for results in models.values()]
    if not all(estimate.is_likelihood for estimate in estimates):
        return models
    refits = dict(zip(models, under_one_penalty(estimates), strict=True))
    return {name: Results(models[name].model, refit) for name, refit in refits.items()}


def _quality(results: Results) -> dict[str, float]:
    estimate = results.estimate
    if not estimate.is_likelihood:
        return {"loglik": estimate.loglik, "edf": estimate.total_edf}
    loglik = estimate.maximum.objective * estimate.frame.dispersion
    return {"loglik": loglik, "edf": float(estimate.maximum.edf.sum())}
