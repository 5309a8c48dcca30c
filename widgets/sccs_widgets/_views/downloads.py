"""The files of Take away. All are made from the same results, and so are masked alike."""

import io
import json
import threading
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import tomlkit

import sccs_workbench as sccs
from sccs_workbench.frontend.commands import figure_files, table_files

from .._study.studies import Keys, main_keys, sound

_DRAWING = threading.Lock()  # Matplotlib is not safe in several threads


def study_file(study: Keys) -> bytes:
    """The keys as they are, whether or not they make a study yet."""
    return tomlkit.dumps(study).encode()


def checks_code(population: int | None) -> str:
    argument = "" if population is None else f"population={population!r}"
    return f"checks = fit.check({argument})\nprint(checks)"


class Further:
    """A fit's checks and variants. They are slow, and outlast an edit of the report."""

    def __init__(self, fit: sccs.Fit) -> None:
        self.fit = fit
        self._checks: dict[int | None, sccs.Checks] = {}
        self._variants: tuple[Any, sccs.Variants] | None = None

    def checks(self, population: int | None) -> sccs.Checks:
        if population not in self._checks:
            self._checks[population] = self.fit.check(population=population)
        return self._checks[population]

    def variants(self, study: sccs.Study) -> sccs.Variants:
        keys, known = study.to_dict(), self._variants
        asked = main_keys(keys), keys["variant"]
        if known is None or known[0] != asked:
            known = self._variants = asked, study.fit_variants(main=self.fit)
        return known[1]


@dataclass(frozen=True)
class Preview:
    fit: sccs.Fit
    faults: list[str]
    results: pd.DataFrame
    cases: pd.DataFrame | None
    code: str


@dataclass(frozen=True)
class Paper:
    """What the downloads are of. Its methods are slow, so they belong in a job."""

    further: Further
    keys: Keys  # of a study whose main analysis is the fit's
    population: int | None
    seen: tuple[Any, ...]  # the scan and the comparison of types
    lines: tuple[str, ...]  # the code of those, and of anything else in view

    @property
    def fit(self) -> sccs.Fit:
        return self.further.fit

    @property
    def mask_below(self) -> Any:
        return self.keys.get("report", {}).get("mask_below", 0)

    @property
    def is_masked(self) -> bool:
        return self.mask_below not in (0, 1)

    def preview(self) -> Preview:
        found = sound(self.keys, self.fit)
        # Without a mask, the other results have no bearing on these two tables.
        results = self._results(found.study) if self.is_masked else []
        tables = sccs.export.tables(self.fit, *results, study=found.study)
        own = tables.get("results", pd.DataFrame()), tables.get("cases")
        return Preview(self.fit, found.faults, *own, self._code(found.study))

    def file(self, name: str) -> bytes:
        fit, export, study = self.fit, sccs.export, sound(self.keys, self.fit).study
        if name == "analysis.py":
            return self._code(study).encode()
        results = self._results(study)
        if name == "tables.xlsx":
            return export.workbook(fit, *results, study=study)
        if name == "tables.zip":
            return _zipped(table_files(fit, results, study=study))
        if name == "record.json":
            return json.dumps(export.record(fit, *results, study=study), allow_nan=False).encode()
        with _DRAWING:
            if name == "report.html":
                return export.report(fit, *results, study=study).encode()
            return _zipped(figure_files(fit, results, study=study))

    def _results(self, study: sccs.Study) -> list[Any]:
        """In the order of the command, which thus masks its files in the same way."""
        variants = [self.further.variants(study)] if study.variants else []
        checks = [] if self.fit.model.lagged else [self.further.checks(self.population)]
        return [*variants, *self.seen, *checks]

    def _code(self, study: sccs.Study) -> str:
        lines = self.lines if self.fit.model.lagged else [*self.lines, checks_code(self.population)]
        return "\n".join([sccs.export.code(self.fit, study=study), *(f"{own}\n" for own in lines)])


def _zipped(files: Mapping[str, bytes]) -> bytes:
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return output.getvalue()
