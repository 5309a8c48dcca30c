"""Comparisons of fits: two nested models, and the three of the multi-type paper."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._analyses.compare.nested import NestedTest, either_way
from .._data.cases.cases import Cases
from .._data.cases.selection import select_events
from .._estimation.estimator import before_averaging
from .._results.document import Document, Summarised, Table
from .._results.estimands.average import average, note_of
from .._results.record import jsonable
from .._results.results import Results
from .._results.summary import with_notes
from .._results.tables import level_column, window_cell
from .._support.errors import InputError
from .._support.estimates import CONFIDENCE
from .._support.formatting import decimals_for, describe, p_phrase, p_text, plain, ratio, span
from .._support.progress import tracked
from .._support.threads import one_thread
from .fit import Fit
from .model import Model

MODELS = {
    "shared": "All shared",
    "exposure": "Exposure by type",
    "separate": "Age and exposure by type",
}
# What each pair of models tests, and what is the same in both.
_DIFFERENCES = {
    ("baseline", "separate"): ("Exposure by type", "baseline by type"),
    ("exposure", "separate"): ("Baseline by type", "exposure by type"),
    ("shared", "exposure"): ("Exposure by type", "baseline shared"),
}


@one_thread
def likelihood_ratio_test(smaller: Fit, larger: Fit) -> NestedTest:
    """Test a fit against one whose model contains it. The two may be given in either order.

    Where only steps differ, this is the chi-square test, with curves held at the smaller fit's
    lambdas. Where curves differ, the ratio is averaged over smooth alternatives and the p-value
    is simulated, since a chi-square would have the wrong size.

    Args:
        smaller: A fit.
        larger: A fit to the same cases, whose model adds terms, steps or levels.

    Returns:
        The deviance, degrees of freedom and p-value.

    Raises:
        InputError: The fits are of different cases, are not nested, or have no likelihood.

    Example:
        >>> cases, mmr = sccs.example().cases(), sccs.Exposure("mmr", windows=[(6, 11)])
        >>> fits = sccs.Model(mmr).fit(cases), sccs.Model(mmr, sccs.Age(cuts=[500])).fit(cases)
        >>> sccs.likelihood_ratio_test(*fits).df
        1
    """
    return either_way(smaller.results, larger.results)


class TypeComparison(Summarised):
    """The result of `compare_types`."""

    def __init__(self, fits: Mapping[str, Fit]) -> None:
        self._fits = {name: fit for name, fit in fits.items() if name in MODELS}
        self._every_fit = tuple(fits.values())
        self._rows: list[list[Any]] | None = None
        self._notes: list[str] = []
        self._tests: dict[tuple[str, str], NestedTest] = {}
        for pair, (tested, given) in _DIFFERENCES.items():
            if not fits.keys() >= set(pair):
                continue
            try:
                self._tests[pair] = likelihood_ratio_test(*(fits[name] for name in pair))
            except InputError as error:
                self._tests[pair] = NestedTest(np.nan, np.nan, np.nan, "none")
                self._notes.append(f'"{tested}, {given}" has no test. {error}')

    @property
    def fits(self) -> dict[str, Fit]:
        """The fits named "shared", "exposure" (by type) and "separate" (everything by type).

        A model with no age, season, calendar or `adjust` term has only the first two.
        """
        return dict(self._fits)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of all the fits, and why a test could not be made."""
        every = [sentence for fit in self._fits.values() for sentence in fit.warnings]
        return (*dict.fromkeys(every), *self._notes)

    @property
    def finding(self) -> str:
        """Whether the types differ, by tests that each hold whatever the other one finds."""
        shared = self._fits["shared"]
        terms = [term for term in shared.model.terms if term.is_reported]
        subject = "exposure's effect" if len(terms) == 1 else "effect of the exposures"
        if any(term.timing and term.timing.before for term in terms):
            subject += ", pre-exposure windows included,"
        baseline = "baseline"
        if any(term.adjust for term in shared.model.terms):
            baseline = "baseline, with the effects that are only adjusted for,"
        if "separate" in self._fits:
            sentences = [
                self._verdict(("baseline", "separate"), subject, ", each with its own baseline"),
                self._verdict(("exposure", "separate"), baseline),
            ]
        else:
            sentences = [self._verdict(("shared", "exposure"), subject)]
        if all(np.isnan(test.p_value) for test in self._tests.values()):
            return "The event types cannot be compared; see the warnings."
        caveats = [item.sentence.in_unit(shared.cases.unit) for item in shared.results.caveats]
        return " ".join([*sentences, *(caveat.text() for caveat in caveats)])

    def _verdict(self, pair: tuple[str, str], subject: str, given: str = "") -> str:
        p = self._tests[pair].p_value if pair in self._tests else np.nan
        if np.isnan(p):
            return f"The {subject} cannot be compared between event types."
        verdict = "differs" if p < 0.05 else "does not clearly differ"
        return f"The {subject} {verdict} between event types{given} ({p_phrase(p)})."

    @one_thread
    def table(self) -> pd.DataFrame:
        """List the estimates.

        Returns:
            Each model's relative incidences. A curve's row is its average over the risk period.
            `note` says which days an estimate is really of, if not just those of its `window`.
        """
        if self._rows is None:
            self._rows = [[n, *row] for n, fit in self._fits.items() for row in _estimates(fit)]
        rows = self._rows
        columns = ["model", "term", "level", "window", "events", "ri", "lower", "upper", "note"]
        table = pd.DataFrame(rows, columns=columns)
        return table.assign(level=level_column(row[2] for row in rows))

    def tests(self) -> pd.DataFrame:
        """List the models, each with its test against the one above it.

        Returns:
            The `loglik` and `edf` of each model's penalised fit, and its `NestedTest`. The second
            row assumes that the types share a baseline; `differences` has a test that does not.
        """
        rows = [{"model": name, **_quality(fit)} for name, fit in self._fits.items()]
        for row, pair in zip(rows[1:], pairwise(self._fits), strict=True):
            row |= asdict(self._tests[pair])
        return pd.DataFrame(rows)

    def differences(self) -> pd.DataFrame:
        """List the tests of what differs between types, those of the finding first.

        Returns:
            What is `tested`, what is `given` in both models, and the fields of the `NestedTest`.
        """
        rows = [
            dict(zip(("tested", "given"), _DIFFERENCES[pair], strict=True)) | asdict(test)
            for pair, test in self._tests.items()
        ]
        return pd.DataFrame(rows)

    def to_dict(self) -> dict[str, Any]:
        """Put the comparison in plain values.

        Returns:
            The `table`, `tests`, `differences` and `warnings`, ready for `json.dumps`.
        """
        tables = {"table": self.table(), "tests": self.tests(), "differences": self.differences()}
        return jsonable({**tables, "warnings": self.warnings})

    def _document(self) -> Document:
        table = self.table()
        estimates = [
            [
                MODELS[row.model],
                self._fits[row.model].model.term(row.term).shown_name,
                "all" if row.level is None else str(row.level),
                describe(row.window),
                f"{row.events:,}",
                ratio(row.ri, _decimals(row)),
                span(row.lower, row.upper, _decimals(row)),
            ]
            for row in table.itertuples()
        ]
        tests = [
            [
                row.tested,
                row.given,
                f"{-2 * row.smaller_loglik:.2f}",
                f"{-2 * row.larger_loglik:.2f}",
                f"{row.deviance:.2f}",
                f"{row.df:.3g}",
                p_text(row.p_value),
            ]
            for row in self.differences().itertuples()
            if row.method != "none"
        ]
        shared = self._fits["shared"]
        unit = shared.cases.unit
        facts = [f"{shared.cases.description}."]
        if any(not effect.block.term.is_baseline for effect in shared.results.curves):
            facts.append(f"The relative incidence of a curve is its average over the {unit}.")
        if shared.results.curves and tests:
            facts.append("-2 log L includes the splines' roughness penalty.")
        if "separate" in self._fits and tests:
            facts.append('The test given "baseline shared" holds only if the baseline is the same.')
        if any(test.method == "simulated" for test in self._tests.values()):
            facts.append(
                "Where curves differ, degrees of freedom are effective ones, and p is simulated."
            )
        of_estimates = ["model", "exposure", "type", unit, "events", "RI", "95% CI"]
        of_tests = ["tested", "given", "-2 log L without", "with", "deviance gained", "df", "p"]
        tables = [
            with_notes(Table("Relative incidence", of_estimates, estimates, 4), list(table.note)),
            Table("What differs between types", of_tests, tests, 2),
        ]
        return Document([self.finding], facts, tables, self.warnings)


@one_thread
def compare_types(
    model: Model,
    cases: Cases,
    *,
    first_event_only: bool | str | None = None,
    types: Sequence[str | int] | None = None,
    precedence: Sequence[str | int] | None = None,
    reuse: Fit | TypeComparison | Sequence[Fit | TypeComparison] | None = None,
) -> TypeComparison:
    """Fit a model with all effects shared, with exposures by event type, and with all by type.

    Args:
        model: Any `by` of its terms stays, but for "type". A term with `adjust` counts as a
            part of the baseline.
        cases: With at least two event types.
        first_event_only: As in `select_events`.
        types: As in `select_events`.
        precedence: As in `select_events`.
        reuse: An earlier fit or comparison, or several. What they computed of the same cases is
            not computed again.

    Returns:
        The fits, and the tests. That of the exposures leaves each type its own baseline.

    Example:
        >>> study = sccs.example("convulsion-types")
        >>> list(sccs.compare_types(study.model, study.cases()).fits)
        ['shared', 'exposure', 'separate']

    References:
        Ghebremichael-Weldeselassie, Whitaker, Douglas, Smeeth and Farrington (2017), Computational
        Statistics and Data Analysis 113, 64-72.
    """
    if (first_event_only, types, precedence) != (None, None, None):
        cases = select_events(
            cases, first_event_only=first_event_only, types=types, precedence=precedence
        )
    if len(cases.types) < 2:
        raise InputError("Comparing event types needs at least two. Name their column with `type`.")
    exposures = {term.name for term in model.terms if term.is_reported}
    if not exposures:
        raise InputError(
            "Comparing event types needs an exposure in the model, without `adjust`. Add one."
        )
    split = {"shared": set(), "exposure": exposures}
    if len(model.terms) > len(exposures):
        split["separate"] = {term.name for term in model.terms}
        split["baseline"] = split["separate"] - exposures
    earlier = _earlier_fits(reuse)
    fits = (
        _fitted(_by_type(model, names), cases, earlier, is_shown=name in MODELS)
        for name, names in split.items()
    )
    return TypeComparison(
        dict(zip(split, tracked(fits, len(split), "Comparing types"), strict=True))
    )


def _earlier_fits(reuse: object) -> list[Fit]:
    if reuse is None:
        return []
    if isinstance(reuse, Fit):
        return [reuse]
    if isinstance(reuse, TypeComparison):
        return list(reuse._every_fit)
    if not isinstance(reuse, list | tuple):
        raise InputError(f"`reuse` must be a fit or a comparison, not {type(reuse).__name__}.")
    return [fit for item in reuse for fit in _earlier_fits(item)]


def _fitted(model: Model, cases: Cases, earlier: list[Fit], is_shown: bool) -> Fit:
    """An earlier fit of this model, or a new one that starts from one split in the same way."""
    alike = [fit for fit in earlier if fit.cases is cases and _splits(fit.model) == _splits(model)]
    same = next((fit for fit in alike if fit.model == model), None)
    if same:
        return same
    start = next(iter(alike), None)
    if is_shown:
        return model.fit(cases, reuse=start, warn=False)
    model = model.spelled_out(cases)
    estimate = before_averaging(model, cases, start.results.estimate if start else None, None)
    return Fit(Results(model, estimate))


def _splits(model: Model) -> dict[str, tuple[str, ...]]:
    return {term.name: tuple(term.splits) for term in model.terms if term.splits}


def _by_type(model: Model, names: set[str]) -> Model:
    terms = []
    for term in model.terms:
        others = [name for name in term.splits if name != "type"]
        terms.append(term.with_settings(by=["type", *others] if term.name in names else others))
    return model.with_settings(terms=terms)


def _decimals(row: Any) -> int:
    return 2 if row.window else decimals_for(row.lower, row.upper)


def _quality(fit: Fit) -> dict[str, float]:
    estimate = fit.results.estimate
    if not estimate.is_likelihood:
        return {"loglik": fit.loglik, "edf": fit.edf}
    return {"loglik": estimate.maximum.point.loglik, "edf": float(estimate.maximum.edf.sum())}


def _estimates(fit: Fit) -> list[list[Any]]:
    rows: list[list[Any]] = []
    for block, effect in fit.results.effects.items():
        if block.term.is_baseline:
            continue
        where = block.name, block.level
        rows += [[*where, window_cell(s), s.events, *s.ratios, s.note] for s in effect.steps()]
        if block.is_curve:
            curve = fit.results.curve(*where).curve
            days = plain(curve.knots[0]), plain(curve.knots[-1])
            mean = average(effect.estimate, [block], days, CONFIDENCE)
            rows.append(
                [*where, days, curve.events, mean.ri, mean.lower, mean.upper, note_of(mean)]
            )
    return rows
