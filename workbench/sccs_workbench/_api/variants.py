"""Several analyses of one question, side by side."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Self

import pandas as pd

from .._analyses.compare.differences import differences
from .._analyses.compare.variant_rows import variant_rows
from .._analyses.network.calibrate import calibration_of
from .._analyses.network.calibration import CALIBRATED
from .._analyses.network.subgroups import subgroups_table
from .._figures.forest import describe_forest
from .._reporting.presentation import (
    FOREST,
    FURTHER,
    Figure,
    MethodsContext,
    Presentation,
    Request,
    Summarised,
)
from .._results.sources import Exact
from .._results.tabled.rows import table_of
from .._results.tabled.statements import ends_in, names_in
from .._support.errors import refusal, require_kind, require_text
from .._support.estimates import CONFIDENCE, normal_quantile
from .._support.formatting import counted, listing, suggestion
from .._support.notices import Key, Kind, Notice
from .._support.threads import one_thread
from .._tables.columns import Column, Role, column, unshown
from .._tables.table import Row, Statement, Table
from .fit import Fit

_SECTION = "Variants of the analysis"
_LEGEND = (
    "RI, relative incidence; CI, confidence interval. Events, cases and person-time are those of "
    "the days shown, and p tests that the RI is 1."
)
_LEAD = Kind("variants", "{term}, of {overview}, beside {variants}.")
_NOT_FITTED = Kind("not fitted", "Not fitted. {cause}")
_FAILED = Kind("variant failed", "{term} could not be fitted. {cause}")
_NO_EFFECT = Kind("nothing to report", "The model has no effect to report.")
_WARNING = Kind("warning of variants", "{analyses}: {warning}")


class Variants(Summarised):
    """A main analysis beside its variants. `Study.fit_variants` fits them; this wraps any fits.

    Args:
        fits: The fits by name, the main analysis first.
        groups: For some of those names, a heading such as "Subgroups".

    Example:
        >>> cases = sccs.example("convulsions").cases()
        >>> mmr = sccs.Exposure("mmr", windows=[(6, 11)])
        >>> adjusted, crude = sccs.Model(mmr, sccs.Age(smooth=True)), sccs.Model(mmr)
        >>> variants = sccs.Variants({"Adjusted": adjusted.fit(cases), "Crude": crude.fit(cases)})
        >>> variants.changes["Crude"]
        'not adjusted for age'
    """

    __internal__ = ("of", "outcomes")

    def __init__(self, fits: Mapping[str, Fit], *, groups: Mapping[str, str] | None = None) -> None:
        if not isinstance(fits, Mapping) or not fits:
            remedy = 'Give them by name, such as {{"Main": fit, "Women": other_fit}}.'
            raise refusal("no fits", "There are no fits to compare.", remedy, key="fits")
        for name, fit in fits.items():
            require_text("variant.name", name)
            require_kind(Key("fit", of=name), fit, Fit)
        require_kind("groups", groups, Mapping, optional=True)
        for name, group in (groups or {}).items():
            if name not in fits:
                template, hint = "{key} names no fit with {name!r}.", suggestion(name, fits)
                raise refusal("no such fit", template, "{hint}", key="groups", name=name, hint=hint)
            require_text(Key("variant.group", of=name), group)
        main = next(iter(fits.values()))
        self.outcomes: Mapping[str, Fit | Notice] = dict(fits)
        self._groups = dict(groups or {})
        self._changes = {name: _change(main, fit) for name, fit in fits.items()}

    @classmethod
    def of(
        cls,
        outcomes: Mapping[str, Fit | Notice],
        groups: Mapping[str, str],
        changes: Mapping[str, str],
    ) -> Self:
        """From each variant's fit, or why it has none."""
        made = cls.__new__(cls)
        made.outcomes, made._groups, made._changes = dict(outcomes), dict(groups), dict(changes)
        return made

    @property
    def fits(self) -> dict[str, Fit]:
        """Those that could be fitted, by name. The main analysis is first."""
        return {name: fit for name, fit in self.outcomes.items() if isinstance(fit, Fit)}

    @property
    def problems(self) -> dict[str, str]:
        """Why each of the others could not."""
        return {name: str(why) for name, why in self.outcomes.items() if not isinstance(why, Fit)}

    @property
    def changes(self) -> dict[str, str]:
        """How each differs from the main analysis, in words."""
        return dict(self._changes)

    @property
    def warnings(self) -> dict[str, tuple[str, ...]]:
        """Each fit's warnings."""
        return {name: fit.warnings for name, fit in self.fits.items()}

    @one_thread
    def table(self, *, confidence: float = CONFIDENCE) -> pd.DataFrame:
        """The estimates of all the analyses.

        An exposure has a row for its primary window, or else for each risk window. A curve without
        a primary window is averaged over the days that the main analysis quotes. Terms that only
        adjust are left out.

        Args:
            confidence: The level of the intervals.

        Returns:
            Rows with the `variant`, its `group`, the `term`, `level` and `window`, the `events`,
            `cases` and `time` in it, `ri`, `lower`, `upper`, `p_value` and a `note`. A variant that
            could not be fitted has one row, whose note says why. With negative controls, the
            95% level also has the columns of `Calibration.table`.
        """
        return self.presentation().table(confidence).frame()

    def presentation(self) -> "VariantsPresentation":
        return VariantsPresentation(self, self._groups)


class VariantsPresentation(Presentation):
    noun, recorded = "variants", ("variants", "subgroups")

    def __init__(self, variants: Variants, groups: Mapping[str, str]) -> None:
        self._variants, self._groups = variants, groups
        self.fits = [fit.results for fit in variants.fits.values()]

    def table(self, confidence: float = CONFIDENCE) -> Table:
        """The analyses stand together under each effect, to be compared."""
        normal_quantile(confidence)
        rows = [
            replace(row, cells={**row.cells, "variant": name, "group": self._groups.get(name, "")})
            for name, outcome in self._variants.outcomes.items()
            for row in self._rows(outcome, confidence)
        ]
        columns = [Column("variant", Role.LABEL, "Analysis"), Column("group", Role.LABEL, "Group")]
        columns += [column("term"), *unshown("level")]
        columns += map(column, ("window", "events", "cases", "time", "ri"))
        columns += [*unshown("lower", "upper"), column("p_value"), *unshown("note")]
        if any(CALIBRATED[0].name in row.cells for row in rows):
            columns[-1:-1] = CALIBRATED
        changes = [
            f"{name}: {change}." for name, change in self._variants.changes.items() if change
        ]
        return table_of(
            self.fits[0].cases,
            "variants",
            "The main analysis and its variants.",
            columns,
            rows,
            section=_SECTION,
            is_brief=True,
            notes=[_LEGEND, *changes],
            headed_by="term",
        )

    def _rows(self, outcome: Fit | Notice, confidence: float) -> list[Row]:
        if isinstance(outcome, Fit):
            rows = list(variant_rows(outcome.results, self.fits[0], confidence))
            calibration = calibration_of(outcome.results) if confidence == CONFIDENCE else None
            if rows:
                return [calibration.beside(row) for row in rows] if calibration else rows
        note = _NO_EFFECT() if isinstance(outcome, Fit) else _NOT_FITTED(cause=outcome)
        labels = {"ri": "no estimate" if isinstance(outcome, Fit) else "not fitted"}
        return [Row({"note": Statement([note], ())}, (), labels=labels, is_listed=False)]

    def tables(self, request: Request) -> list[Table]:
        fits = {name: fit.results for name, fit in self._variants.fits.items()}
        return [self.table(), subgroups_table(fits, _SECTION)]

    def statements(self, request: Request) -> Iterator[Statement]:
        """A warning about a variant's estimates could be of rows that a mask does not show."""
        fits = self._variants.fits
        for name, outcome in self._variants.outcomes.items():
            if not isinstance(outcome, Fit):
                failure = _FAILED(name, cause=outcome)
                yield Statement([failure], (), style="warning", section=_SECTION)
        warnings = [warning for fit in fits.values() for warning in fit.results.warnings]
        for n, warning in enumerate(warnings):
            if warning in warnings[:n] or warning in request.said:
                continue
            names = [name for name, fit in fits.items() if warning in fit.results.warnings]
            analyses = "Every analysis" if len(names) == len(fits) else listing(names)
            sources = [s for name in names for s in names_in(fits[name].results, warning)]
            sources += [s for name in names for s in ends_in(fits[name].results, warning)]
            yield Statement(
                [_WARNING(analyses=analyses, warning=warning).in_unit(warning.unit)],
                tuple(sources) if warning.kind.of_design else (Exact(),),
                style="warning",
                section=_SECTION,
            )

    def facts(self) -> Iterator[Notice]:
        name, others = next(iter(self._variants.fits)), len(self._variants.outcomes) - 1
        yield _LEAD(name, overview=self.fits[0].cases.overview, variants=counted(others, "variant"))

    def figures(self) -> Iterator[Figure]:
        yield Figure(
            "variants",
            lambda tables: describe_forest(tables["variants"], title="The analyses compared"),
            ("variants",),
            FOREST,
            _SECTION,
            is_wide=True,
        )

    def methods(self, context: MethodsContext) -> Iterator[tuple[str, str]]:
        changes, (_, *names) = self._variants.changes, self._variants.outcomes
        described = [
            f"\u201c{name}\u201d" + (f" ({changes[name]})" if changes.get(name) else "")
            for name in names
        ]
        if names:
            variants = counted(len(names), "variant")
            yield FURTHER, f"The analysis was repeated in {variants}: {listing(described, 100)}."


def _change(main: Fit, fit: Fit) -> str:
    before, after = (each.cases.options | {"time": each.cases.time} for each in (main, fit))
    change = differences(main.model, before, fit.model, after)
    if fit.cases.table.equals(main.cases.table):
        return change
    return "; ".join(filter(None, ["other data", change]))
