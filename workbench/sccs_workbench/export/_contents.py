"""Everything that one export may show, masked as a whole. It knows no kind of result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._data.cases.cases import Cases
from .._figures.description import Description
from .._masking.mask import Mask
from .._reporting.presentation import Figure, MethodsContext, Presentation, Request, Result
from .._reporting.references import Citations
from .._schema.sections import ACCOUNT, MOST_MASK_BELOW
from .._study.study import Study
from .._support.cache import lazy
from .._support.errors import refusal, require_kind, require_whole
from .._support.formatting import capital
from .._support.notices import Kind, Notice
from .._support.plain import jsonable
from .._support.threads import one_thread
from .._support.version import __version__
from .._tables.table import Sources, Statement, Table, unused_name

SYNTHETIC = "This data is synthetic. Its results are evidence of nothing."
_HEADINGS = (
    *("Design", "Data and definitions", "Observation and cases", "Exposures and risk windows"),
    *("Model", "Intervals and tests", "Further analyses"),
)
_ABOUT = Kind("about a result", "{result}:")


class Drawn(NamedTuple):
    figure: Figure
    description: Description


@dataclass(frozen=True, eq=False)
class Contents:
    """No text here names a case. Read no count or estimate from the presentations themselves.

    What is admitted first can keep a later row out. So the tables and statements are settled at
    once, and every export of the same arguments is masked alike, whatever it asks for first.
    """

    presentations: Sequence[Presentation]  # the main one first
    mask_below: int  # 0 without a mask
    study: Study | None

    @classmethod
    def of(cls, *results: Result, mask_below: int = 0, study: Study | None = None) -> "Contents":
        below = require_whole("mask_below", mask_below, 0, MOST_MASK_BELOW)
        presentations = [presentation_of(result) for result in results]
        of_study = _request_of(study).report.get("mask_below", 0)
        below = max(below, of_study, *(one.mask_below for one in presentations))
        contents = cls(presentations, below if below > 1 else 0, study)
        if contents.mask:
            _ = contents.statements
        return contents

    @property
    def main(self) -> Presentation:
        return self.presentations[0]

    @property
    def cases(self) -> Cases | None:
        return self.main.cases

    @property
    def report(self) -> Mapping[str, Any]:
        """The keys of the study's [report]."""
        return self._request.report

    @property
    def title(self) -> str:
        outcome = self.cases.outcome if self.cases else ""
        usual = f"Self-controlled case series {f'of {outcome}' if outcome else 'report'}"
        return self.report.get("title") or usual

    @lazy
    def mask(self) -> Mask | None:
        fits = [fit for presentation in self.presentations for fit in presentation.fits]
        return Mask(self.mask_below, fits) if self.mask_below else None

    @property
    def masking(self) -> str:
        """What masking was done; empty if none."""
        return self.mask.policy.statement if self.mask else ""

    @property
    def overview(self) -> str:
        """The numbers of events and cases, as a sentence."""
        if self.main.overview is None:
            return ""
        texts = [shown.text() for shown in self._shown(Statement([self.main.overview], ()))]
        return f"{capital(' '.join(texts))}."

    @lazy
    def tables(self) -> dict[str, Table]:
        """Those that have rows. Where two results name one alike, the second ends in "_"."""
        tables: dict[str, Table] = {}
        for of_result in self._tables:
            for name, table in of_result.items():
                is_repeat = name in tables and table.frame().equals(tables[name].frame())
                if table.is_exported and not is_repeat:
                    tables[unused_name(name, tables)] = table
        return tables

    @lazy
    @one_thread
    def statements(self) -> list[Statement]:
        """Each once. Only the main result's findings lead; those of others say whose they are."""
        _ = self._tables
        by_text: dict[tuple[str, str], Statement] = {}
        for presentation in self.presentations:
            for statement in self._statements(presentation):
                if statement.style == "finding" and presentation is not self.main:
                    about = _ABOUT(result=capital(presentation.noun))
                    statement = replace(
                        statement, notices=[about, *statement.notices], style="remark"
                    )
                by_text.setdefault((statement.section, statement.text()), statement)
        return list(by_text.values())

    @property
    def further_warnings(self) -> list[Statement]:
        """Those of the results beside the main one."""
        others = self.presentations[1:]
        return [s for other in others for s in self._statements(other) if s.style == "warning"]

    def said(self, style: str, section: str | None = None) -> list[Statement]:
        return [s for s in self.statements if s.style == style and section in (None, s.section)]

    @lazy
    @one_thread
    def figures(self) -> dict[str, Drawn]:
        """By names such as "01-exposure"."""
        drawn = []
        for presentation, tables in zip(self.presentations, self._tables, strict=True):
            for figure in presentation.figures():
                is_drawable = tables.keys() >= set(figure.needs) and (figure.needs or not self.mask)
                description = figure.describe(tables) if is_drawable else None
                if description:
                    drawn.append(Drawn(figure, description))
        return {f"{n:02}-{item.figure.name}": item for n, item in enumerate(drawn, 1)}

    def methods(self, cite: Citations) -> dict[str, list[str]]:
        """Paragraphs by their headings, each once."""
        paragraphs: dict[str, list[str]] = {heading: [] for heading in _HEADINGS}
        paragraphs["Data and definitions"] = [
            f"{label}: {self.report[key]}"
            for key, (label, _) in ACCOUNT.items()
            if key in self.report
        ]
        for presentation, tables in zip(self.presentations, self._tables, strict=True):
            for heading, text in presentation.methods(MethodsContext(tables, cite, self._allows)):
                if text and text not in paragraphs.setdefault(heading, []):
                    paragraphs[heading].append(text)
        paragraphs["Disclosure control"] = [self.masking] if self.mask else []
        paragraphs["Software"] = [f"Analyses used SCCS Workbench {__version__}."]
        return {heading: texts for heading, texts in paragraphs.items() if texts}

    @one_thread
    def record(self) -> dict[str, Any]:
        """Of the main result, with the tables that the study and the other results add."""
        warnings = [s.text() for s in self._statements(self.main) if s.style == "warning"]
        record = self.main.record(list(dict.fromkeys(warnings)), self._masked)
        if self._request.contrasts or len(self.presentations) > 1:
            for presentation, tables in zip(self.presentations, self._tables, strict=True):
                for name in tables.keys() & presentation.recorded:
                    record.setdefault(name, jsonable(tables[name].records()))
        return record | {"masking": self.masking} if self.mask else record

    @lazy
    def _request(self) -> Request:
        return _request_of(self.study)

    @lazy
    def _warned(self) -> list[Notice]:
        statements = self.main.statements(self._request)
        return [notice for s in statements if s.style == "warning" for notice in s.notices]

    @lazy
    @one_thread
    def _tables(self) -> list[dict[str, Table]]:
        """Of each result, with those that are only there to be drawn."""
        masked = [map(self._masked, p.tables(self._request)) for p in self.presentations]
        return [{table.name: table for table in tables if table.rows} for tables in masked]

    def _masked(self, table: Table) -> Table:
        return self.mask.table(table.anonymous()) if self.mask else table.anonymous()

    def _statements(self, presentation: Presentation) -> Iterator[Statement]:
        is_main = presentation is self.main
        request = self._request if is_main else replace(self._request, said=self._warned)
        for statement in presentation.statements(request):
            yield from self._shown(statement)

    def _shown(self, statement: Statement) -> Iterator[Statement]:
        for shown in self.mask.statements(statement) if self.mask else [statement]:
            if shown.notices:
                yield shown.anonymous()

    def _allows(self, rests_on: Sources) -> bool:
        return self.mask is None or self.mask.allows(rests_on)


def presentation_of(result: object) -> Presentation:
    if not isinstance(result, Result):
        raise refusal(
            "not a result",
            "{given} cannot be exported.",
            "Give a result, such as a fit, its checks or a whole screen.",
            key="results",
            given=type(result).__name__,
        )
    return result.presentation()


def with_companions(main: Result, others: Sequence[Result], study: Study | None) -> list[Result]:
    """All that a report shows, so that other files can be masked together with it."""
    return [main, *others, *presentation_of(main).companions(others, _request_of(study))]


def asks_for_checks(study: Study | None) -> bool:
    """A population serves nothing else."""
    return "population" in _request_of(study).report


def _request_of(study: Study | None) -> Request:
    require_kind("study", study, Study, optional=True)
    return Request(study.report, study.contrasts) if study else Request()
