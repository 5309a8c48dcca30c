"""What every kind of result gives: its tables, statements, figures and sentences of methods."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, runtime_checkable

from .._data.cases.cases import Cases
from .._estimation.core.specification import Specification
from .._figures.description import Description
from .._results.results import Results
from .._support.notices import PYTHON, Notice, Wording
from .._support.plain import jsonable
from .._support.threads import one_thread
from .._tables.document import Document
from .._tables.grid import laid_out
from .._tables.table import Sources, Statement, Table
from .references import Citations

Tables = Mapping[str, Table]
FURTHER = "Further analyses"
FOREST = "Squares are relative incidences, and lines their 95% confidence intervals."


@runtime_checkable
class Result(Protocol):
    """Anything that can be exported."""

    def presentation(self) -> "Presentation": ...


@dataclass(frozen=True)
class Request:
    """What an export asks of a result.

    Attributes:
        report: The keys of the study's [report].
        contrasts: Its [[contrast]] tables.
        said: The warnings of the main result, which another need not repeat.
    """

    report: Mapping[str, Any] = field(default_factory=dict)
    contrasts: Sequence[Mapping[str, Any]] = ()
    said: Sequence[Notice] = ()


@dataclass(frozen=True)
class Figure:
    """A figure that is yet to be described.

    Attributes:
        name: That suits a file.
        describe: Makes it from the result's tables, once they are masked. It may give None.
        needs: The tables without which there is no figure. One that needs none is taken to be
            drawn from the data itself, and is left out under a mask.
        legend: What its caption says after its title.
        section: Of a report.
        is_wide: Whether it takes the width of the page.
    """

    name: str
    describe: Callable[[Tables], Description | None]
    needs: tuple[str, ...] = ()
    legend: str = ""
    section: str = "Results"
    is_wide: bool = False


@dataclass(frozen=True)
class MethodsContext:
    """What the methods may draw on.

    Attributes:
        tables: The result's own, as they are exported.
        cite: Gives the mark of some references, such as "[1, 2]".
        allows: Whether the export may show what rests on some sources.
    """

    tables: Tables
    cite: Citations
    allows: Callable[[Sources], bool]


class Presentation:
    """A kind of result overrides what it has. It need not know whether there is a mask.

    Attributes:
        noun: What it is called in a sentence.
        recorded: The tables that it adds to the record of an export, if they have rows.
        fits: All that its rows and statements rest on, its main one first.
    """

    noun: ClassVar[str] = "further result"
    recorded: ClassVar[tuple[str, ...]] = ()
    fits: Sequence[Results] = ()

    def presentation(self) -> "Presentation":
        return self

    @property
    def cases(self) -> Cases | None:
        return self.fits[0].cases if self.fits else None

    @property
    def model(self) -> Specification | None:
        return self.fits[0].model if self.fits else None

    @property
    def overview(self) -> Notice | None:
        """What it is of, in a line."""
        return self.cases.overview if self.cases else None

    @property
    def unit(self) -> str | None:
        return self.cases.unit if self.cases else None

    @property
    def is_synthetic(self) -> bool:
        return self.cases is not None and self.cases.synthetic

    @property
    def mask_below(self) -> int:
        """That which its data brings to every export."""
        cases = [self.cases, *(fit.cases for fit in self.fits)]
        return max((each.mask_below for each in cases if each is not None), default=0)

    def tables(self, request: Request) -> Iterable[Table]:
        """The most important first, since a mask may have to withhold the later ones."""
        return ()

    def statements(self, request: Request) -> Iterable[Statement]:
        return ()

    def figures(self) -> Iterable[Figure]:
        return ()

    def methods(self, context: MethodsContext) -> Iterable[tuple[str, str]]:
        """Paragraphs, each after its heading."""
        return ()

    def companions(self, others: Sequence[Result], request: Request) -> Sequence[Result]:
        """The further results that a report of this one has, unless they are among the others."""
        return ()

    def record(self, warnings: Sequence[str], masked: Callable[[Table], Table]) -> dict[str, Any]:
        tables = [masked(table) for table in self.tables(Request()) if table.is_exported]
        return jsonable({table.name: table.records() for table in tables} | {"warnings": warnings})

    # Its own summary, which is never masked.

    def facts(self) -> Iterable[Notice]:
        return ()

    def summary_tables(self) -> Iterable[Table]:
        return [table for table in self.tables(Request()) if table.section]

    @one_thread
    def document(self, wording: Wording = PYTHON) -> Document:
        statements = list(self.statements(Request()))

        def texts(style: str) -> list[str]:
            return [s.text(wording) for s in statements if s.style == style and s.notices]

        grids = [laid_out(table, wording) for table in self.summary_tables()]
        return Document(texts("finding"), [*map(wording, self.facts())], grids, texts("warning"))


class Summarised:
    """A result that prints as its summary."""

    __internal__: tuple[str, ...] = ("presentation",)

    def presentation(self) -> Presentation:
        raise NotImplementedError

    def summary(self) -> str:
        """The result in words and tables, as plain text.

        Returns:
            The text that printing the result shows.
        """
        return self.presentation().document().text()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.presentation().document().html()
