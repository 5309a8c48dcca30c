"""Comparisons of fits: two nested models, and the three of the multi-type paper."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .._analyses.compare.nested import NestedTest, either_way
from .._analyses.compare.types import MODELS, TypesPresentation
from .._data.cases.cases import Cases
from .._data.cases.selection import select_events
from .._estimation.estimator import before_averaging
from .._reporting.presentation import Summarised
from .._results.results import Results
from .._support.errors import refusal, require_kind
from .._support.notices import paragraph
from .._support.plain import jsonable
from .._support.progress import tracked
from .._support.threads import one_thread
from .fit import Fit, Model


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
        self._presentation = TypesPresentation({name: fit.results for name, fit in fits.items()})

    @property
    def fits(self) -> dict[str, Fit]:
        """The fits named "shared", "exposure" (by type) and "separate" (everything by type).

        A model with no age, season, calendar or `adjust` term has only the first two.
        """
        return dict(self._fits)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of all the fits, and why a test could not be made."""
        return tuple(notice.text() for notice in self._presentation.warnings())

    @property
    def finding(self) -> str:
        """Whether the types differ, by tests that each hold whatever the other one finds."""
        return paragraph(n for finding in self._presentation.findings() for n in finding.notices)

    @one_thread
    def table(self) -> pd.DataFrame:
        """List the estimates.

        Returns:
            Each model's relative incidences. A curve's row is one step over its risk period.
            `note` says which days an estimate is really of, if not just those of its `window`.
        """
        return self._presentation.estimates.frame()

    def tests(self) -> pd.DataFrame:
        """List the models, each with its test against the one above it.

        Returns:
            Each model's `loglik`, less any roughness penalty, as in all its tests; its `edf`; and
            its `NestedTest`. The second row assumes that the types share a baseline; `differences`
            has a test that does not.
        """
        return self._presentation.tests().frame()

    def differences(self) -> pd.DataFrame:
        """List the tests of what differs between types, those of the finding first.

        Returns:
            What is `tested`, what is `given` in both models, and the fields of the `NestedTest`.
        """
        return self._presentation.differences().frame()

    def to_dict(self) -> dict[str, Any]:
        """Put the comparison in plain values.

        Returns:
            The `table`, `tests`, `differences` and `warnings`, ready for `json.dumps`.
        """
        tables = {"table": self.table(), "tests": self.tests(), "differences": self.differences()}
        return jsonable({**tables, "warnings": self.warnings})

    def presentation(self) -> TypesPresentation:
        return self._presentation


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
        raise refusal(
            "one event type",
            "Comparing event types needs at least two.",
            "Read the cases with their column as {key}.",
            key="data.type",
        )
    exposures = {term.name for term in model.terms if term.is_reported}
    if not exposures:
        raise refusal(
            "no exposure",
            "Comparing event types needs an exposure in the model, without {key}.",
            "Add one.",
            key="exposure.adjust",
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


def _earlier_fits(reuse: Any) -> list[Fit]:
    if reuse is None:
        return []
    if isinstance(reuse, Fit):
        return [reuse]
    if isinstance(reuse, TypeComparison):
        return list(reuse._every_fit)
    require_kind("reuse", reuse, Fit, TypeComparison, list, tuple)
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
