"""One analysis of a study, the main one or a variant, and the fitting of several at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from .._analyses.compare.differences import differences, kept_values
from .._analyses.compare.variants import MAIN, Job, fit_jobs
from .._api.fit import Fit, Model
from .._api.variants import Variants
from .._data.cases.cases import Cases
from .._results.results import Results
from .._schema.sections import CONTROLS, DATA, LINKED, OMOP, selecting
from .._schema.settings import Section, given_arguments
from .._support.errors import InputError, refusal, require_kind
from .._support.formatting import suggestion
from .._support.notices import Notice
from .._support.parallel import Executor
from .._support.progress import heartbeat
from .._terms.exposure import Exposure
from .._terms.term import Term
from .reading import Data, Reading
from .sections import is_control, tables_of


def _model_arguments(section: Section, table: object) -> dict[str, Any]:
    """The class checks their values."""
    given = section.check_keys(table)
    return {item.name: given[item.key] for item in section.of_model if item.key in given}


def _data_arguments(section: Section, table: Mapping[str, Any], of: str | None) -> dict[str, Any]:
    """The keys of a term's table, or of [fit], that reading the data takes."""
    return given_arguments(section.at_stage("layout"), table, of)


@dataclass(frozen=True, eq=False)
class Analysis:
    reading: Reading
    model: Model

    @classmethod
    def of(cls, study: Mapping[str, Any], folder: Path) -> Self:
        controls = (CONTROLS.checked(study.get(CONTROLS.name)) or {}).get("exposures", ())
        of_controls: dict[str, Any] = {name: {} for name in controls}
        for table in tables_of(study, Exposure.schema()):
            if is_control(study, table):
                name = Exposure.schema().check_keys(table)["name"]
                of_controls[name] = _data_arguments(Exposure.schema(), table, name)
        terms = [
            (kind(**_model_arguments(kind.schema(), table)), table)
            for kind in Term.kinds().values()
            for table in tables_of(study, kind.schema())
            if not (kind is Exposure and is_control(study, table))
        ]
        fit = study.get(Model.section, {})
        model = Model(*(term for term, _ in terms), **_model_arguments(Model.schema(), fit))
        columns = {term: _data_arguments(term.schema(), table, term.name) for term, table in terms}
        of_fit = _data_arguments(Model.schema(), fit, None)
        return cls(Reading(study, folder, columns, of_fit, of_controls), model)

    @property
    def options(self) -> dict[str, Any]:
        return self.reading.layout | self.reading.selection

    def changes_from(self, main: "Analysis") -> str:
        return differences(main.model, main.options, self.model, self.options)

    def meaning(self) -> tuple[object, ...]:
        return (
            self.model,
            self.options | {"where": kept_values(self.options)},
            self.reading.real_files(),
        )

    def require_own(self, fit: Fit) -> None:
        """Refuse a fit of anything else, which would pass for the study's main analysis."""
        require_kind("main", fit, Fit)
        cases = fit.cases
        ours, theirs = {"time": cases.time, **self.options}, cases.options | {"time": cases.time}
        if cases.omop is not None and self.reading.is_omop:
            theirs = given_arguments(selecting(), theirs) | given_arguments(OMOP, cases.omop)
            theirs |= {"time": cases.time}
        changes = differences(self.model.spelled_out(cases), ours, fit.model, theirs)
        if changes:
            raise refusal(
                "fit of another study",
                "The fit is not of this study, but differs so: {changes}.",
                "Fit the study itself, or make the fit's own study with Study.from_model.",
                changes=changes,
            )


def fit_together(
    main: Analysis,
    variants: Mapping[str, Analysis],
    groups: Mapping[str, str],
    data: Data,
    executor: Executor,
    fitted: Fit | None,
    mask_below: int,
) -> Variants:
    for name in data if isinstance(data, Mapping) else ():
        if name not in (DATA.name, *LINKED):
            raise refusal(
                "no such table",
                "{key} has no table {name!r}. {hint}",
                "Changes to the study go under {key:variants}.",
                key="data",
                name=name,
                hint=suggestion(name, (DATA.name, *LINKED)),
            )
    if fitted is not None:
        main.require_own(fitted)
    shared = _SharedData(main.reading, data, fitted)
    outcomes: dict[str, Fit | Notice] = {} if fitted is None else {MAIN: fitted}
    jobs = {}
    analyses = {MAIN: main, **variants}
    for name, analysis in analyses.items():
        if name not in outcomes:
            try:
                cases = shared.cases(analysis.reading).with_mask(mask_below)
                jobs[name] = Job(analysis.model, cases, analysis.reading.selection, name == MAIN)
            except InputError as error:
                outcomes[name] = error.notice
    for name, results in zip(jobs, fit_jobs(list(jobs.values()), executor), strict=True):
        outcomes[name] = Fit(results) if isinstance(results, Results) else results
    changes = {name: analysis.changes_from(main) for name, analysis in analyses.items()}
    return Variants.of({name: outcomes[name] for name in analyses}, groups, changes)


class _SharedData:
    """The study's tables, read once, and the unselected cases of each way to lay them out."""

    def __init__(self, main: Reading, data: Data, fitted: Fit | None) -> None:
        if fitted is not None and data is None and not main.is_omop:
            whole = main.cases(_tables_of(fitted.cases), fitted.cases.label, select=False)
            whole = whole.read_from(fitted.cases.sources)
        elif fitted is not None and data is None:
            whole = fitted.cases  # selection starts again from all that was read
        else:
            whole = main.cases(data, select=False)
            if fitted is not None and not whole.table.equals(fitted.cases.table):
                raise refusal(
                    "fit of other data",
                    "{key} was fitted to other data.",
                    "Leave out {key} or {key:data}.",
                    key="main",
                )
        self._first, self._read = whole, [(main.layout, whole)]

    def cases(self, reading: Reading) -> Cases:
        for layout, cases in self._read:
            if layout == reading.layout:
                return cases
        heartbeat("Reading the data")
        tables = self._first.omop_source if reading.is_omop else _tables_of(self._first)
        cases = reading.cases(tables, self._first.label, select=False)
        self._read.append((reading.layout, cases.read_from(self._first.sources)))
        return self._read[-1][1]


def _tables_of(cases: Cases) -> dict[str, Any]:
    linked = {name: table["file"] for name, table in cases.options.items() if name in LINKED}
    return {"data": cases.table, **linked}
