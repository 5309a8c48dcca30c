"""One analysis of a study, the main one or a variant, and the fitting of several at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from .._analyses.compare.differences import differences, plain_options
from .._analyses.compare.variants import MAIN, SELECTING, Job, fit_jobs
from .._api.fit import Fit
from .._api.model import Model
from .._api.variants import Variants
from .._data.cases.cases import LINKED, Cases
from .._support.errors import InputError
from .._support.formatting import suggestion
from .._support.parallel import Executor
from .._support.progress import heartbeat
from .keys import FIT_KEYS, OMOP_KEYS, read_terms, section_of
from .reading import Data, Reading


@dataclass(frozen=True, eq=False)
class Analysis:
    reading: Reading
    model: Model

    @classmethod
    def of(cls, settings: Mapping[str, Any], folder: Path) -> Self:
        terms, options = read_terms(settings), dict(section_of(settings, "fit", FIT_KEYS))
        options.pop("time", None)
        return cls(Reading(settings, folder, terms), Model(*(term for term, _ in terms), **options))

    @property
    def options(self) -> dict[str, Any]:
        return self.reading.layout | self.reading.selection

    def meaning(self) -> tuple[object, ...]:
        return self.model, plain_options(self.options), self.reading.real_files()

    def require_own(self, fit: object) -> None:
        """Refuse a fit of anything else, which would pass for the study's main analysis."""
        if not isinstance(fit, Fit):
            raise InputError(f"The main analysis must be a Fit, not {type(fit).__name__}.")
        ours, theirs = self.options, fit.cases.options | {"time": fit.cases.time}
        ours["time"] = ours.get("time") or fit.cases.time
        if fit.cases.omop is not None and self.reading.is_omop:
            ours = self.reading.selection | self.reading.layout
            chosen = {key: own for key, own in theirs.items() if key in SELECTING}
            theirs = chosen | {key: fit.cases.omop.get(key) for key in OMOP_KEYS if key != "folder"}
        found = differences(self.model.spelled_out(fit.cases), ours, fit.model, theirs)
        if found:
            raise InputError(
                f"The fit is not of this study, but differs so: {found}. Fit the study itself, or "
                "make the fit's own study with Study.from_model."
            )


def fit_together(
    main: Analysis,
    variants: Mapping[str, Analysis],
    groups: Mapping[str, str],
    data: Data,
    executor: Executor,
    fitted: Fit | None,
) -> Variants:
    for name in data if isinstance(data, Mapping) else ():
        if name not in ("data", *LINKED):
            raise InputError(
                f"`data` has no table {name!r}. {suggestion(name, ('data', *LINKED))} Changes to "
                "the study go under `variants=`."
            )
    if fitted is not None:
        main.require_own(fitted)
    shared = _SharedData(main.reading, data, fitted)
    outcomes: dict[str, Fit | str] = {} if fitted is None else {MAIN: fitted}
    jobs = {}
    analyses = {MAIN: main, **variants}
    for name, analysis in analyses.items():
        if name not in outcomes:
            try:
                cases = shared.cases(analysis.reading)
                jobs[name] = Job(analysis.model, cases, analysis.reading.selection, name == MAIN)
            except InputError as error:
                outcomes[name] = str(error)
    for name, found in zip(jobs, fit_jobs(list(jobs.values()), executor), strict=True):
        outcomes[name] = found if isinstance(found, str) else Fit(found)
    changes = {
        name: differences(main.model, main.options, own.model, own.options)
        for name, own in analyses.items()
    }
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
                raise InputError("`main` was fitted to other data. Leave out `main` or `data`.")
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
    linked = {name: own["file"] for name, own in cases.options.items() if name in LINKED}
    return {"data": cases.table, **linked}
