"""A scan as a result: its table, statements and heat map."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..._data.cases.cases import Cases
from ..._figures.windows import describe_scan
from ..._reporting.presentation import (
    FURTHER,
    Figure,
    MethodsContext,
    Presentation,
    Request,
    Summarised,
)
from ..._results.results import Results
from ..._results.sources import Ends, PooledDays, ends_since
from ..._results.tabled.rows import table_of
from ..._support.estimates import CONFIDENCE, RelativeIncidence
from ..._support.formatting import plain
from ..._support.notices import Kind, Notice
from ..._support.plain import jsonable
from ..._tables.columns import Role, having
from ..._tables.table import Row, Statement, Table

_CLEAR = Kind(
    "best window", "After {term}, the risk is {direction} most clearly on {best:days} ({p:p})."
)
_UNCLEAR = Kind(
    "no clear window",
    "No window after {term} shows a clearly {direction} risk ({p:p}); the best, {best:days}, "
    "could be chance.",
)
_SECOND_OPINION = Kind(
    "second opinion", "The scan is a second opinion, for those who want a single window."
)
_CORRECTED = Kind(
    "corrected for the choice",
    "On {best:days}, chosen from the data and allowing for that, the relative incidence is "
    "{estimate}.",
)
_AS_IF_STATED = Kind(
    "as if stated",
    "Had those {units} been stated beforehand, it would be {estimate}, which does not allow for "
    "the choice.",
)
_RIVALS = Kind(
    "rival windows",
    "{near:,} of {tried:,} windows fit about as well. They start on {starts:days} and end on "
    "{ends:days}.",
)
_NO_RIVAL = Kind("no rival window", "No other window fits about as well.")
_EFFORT = Kind("redraws", "{overview}; {redraws:,} redraws.")


@dataclass(frozen=True, repr=False, eq=False)
class Scan(Summarised):
    """The result of `Fit.scan`: a second opinion, for those who want a single window.

    Attributes:
        term: The exposure.
        direction: "raised" or "lowered".
        window: The first and last day of the best window.
        p_value: For no effect on any day, allowing for the search.
        estimate: The relative incidence on those days as if they had been stated beforehand, as
            `Fit.average` gives it.
        corrected: The same, allowing for their having been chosen, as in `Fit.signal`. It is never
            further from 1. It and its limits stop at 1, so a limit of 1 means that no effect is
            among the possibilities.
    """

    __internal__ = ("cases", "results", "shown_name")

    term: str
    direction: str
    window: tuple[float, float]
    p_value: float
    estimate: RelativeIncidence
    corrected: RelativeIncidence
    _table: pd.DataFrame
    _results: Results
    _redraws: int

    @property
    def results(self) -> Results:
        return self._results

    @property
    def cases(self) -> Cases:
        return self._results.cases

    @property
    def shown_name(self) -> str:
        """The exposure, as sentences and figures call it."""
        return self._results.model.term(self.term).shown_name

    def table(self) -> pd.DataFrame:
        """List every window that was tried.

        Returns:
            Each one's `first` and `last` day, `events`, `ri`, log-likelihood ratio `llr`, and
            whether it is `plausible`: in the 95% set of those that fit about as well as the best.
            `ri` and `llr` are of the window as the only step on the searched days. Under the
            correction for event-dependent observation each is refitted; otherwise they are
            approximate, most of all where some cases are observed on few other days. Quote
            `corrected`.
        """
        return self._table.copy()

    @property
    def finding(self) -> str:
        """What the scan shows, in a sentence."""
        return self.presentation().finding().text()

    def to_dict(self) -> dict[str, Any]:
        """Put the scan in plain values.

        Returns:
            The attributes, and the table as `windows`, ready for `json.dumps`.
        """
        return jsonable(
            {
                "term": self.term,
                "direction": self.direction,
                "window": self.window,
                "p_value": self.p_value,
                "estimate": self.estimate,
                "corrected": self.corrected,
                "windows": self._table,
            }
        )

    @property
    def sentences(self) -> tuple[str, ...]:
        """The two estimates, each with what it is of."""
        return tuple(notice.text() for notice in self.presentation().estimates())

    def presentation(self) -> "ScanPresentation":
        return ScanPresentation(self, self._redraws)


class ScanPresentation(Presentation):
    noun = "scan of all windows"

    def __init__(self, scan: Scan, redraws: int) -> None:
        self.fits, self._scan, self._redraws = [scan.results], scan, redraws

    def table(self) -> Table:
        """The difference of two windows would give a single day's count."""
        columns = having(Role.LABEL, "first", "last")
        columns += having(Role.EXACT, "events", "ri", "llr", "plausible")
        rows = [Row(cells, ()) for cells in self._scan.table().astype(object).to_dict("records")]
        caption = "The evidence for each risk window that was scanned."
        ends = self._ends(min(row["first"] for row in rows), max(row["last"] for row in rows))
        return table_of(self._scan.cases, "scan", caption, columns, rows, rests_on=(ends,))

    def _ends(self, first: float, last: float) -> Ends:
        """A scan goes only as far as anyone is observed."""
        return ends_since(self._scan.cases, self._scan.term, first, last)

    def tables(self, request: Request) -> list[Table]:
        return [self.table()]

    def summary_tables(self) -> list[Table]:
        return []

    def finding(self) -> Notice:
        scan = self._scan
        kind = _UNCLEAR if scan.p_value > 1 - CONFIDENCE else _CLEAR
        finding = kind(
            scan.shown_name, direction=scan.direction, best=[scan.window], p=scan.p_value
        )
        return finding.in_unit(scan.cases.unit)

    def estimates(self) -> list[Notice]:
        scan, best = self._scan, [self._scan.window]
        notices = [
            _SECOND_OPINION(),
            _CORRECTED(best=best, estimate=scan.corrected),
            _AS_IF_STATED(estimate=scan.estimate),
        ]
        return [notice.in_unit(scan.cases.unit) for notice in notices]

    def statements(self, request: Request) -> Iterator[Statement]:
        scan = self._scan
        sources = (PooledDays(scan.results, scan.term, scan.window), self._ends(*scan.window))
        yield Statement([self.finding()], sources, style="finding")
        yield Statement(self.estimates(), sources, otherwise=tuple)

    def facts(self) -> Iterator[Notice]:
        yield from self.estimates()
        cases, tried = self._scan.cases, self._scan.table()
        near = tried[tried.plausible]
        starts, ends = ([(plain(near[e].min()), plain(near[e].max()))] for e in ("first", "last"))
        rivals = _RIVALS(near=len(near), tried=len(tried), starts=starts, ends=ends)
        yield rivals.in_unit(cases.unit) if len(near) > 1 else _NO_RIVAL()
        yield _EFFORT(overview=cases.overview, redraws=self._redraws)

    def figures(self) -> Iterator[Figure]:
        """Its diagonal holds single days, so it needs the table as it is."""
        scan = self._scan
        yield Figure(
            "scan",
            lambda tables: describe_scan(tables["scan"], scan.cases, scan.shown_name, scan.window),
            legend="The evidence for each risk window, by its start and its end.",
        )

    def methods(self, context: MethodsContext) -> Iterator[tuple[str, str]]:
        yield (
            FURTHER,
            (
                "We scanned all risk windows for the one with the most evidence. The scan's "
                "p-value allows for that search, by redrawing each event within its case's "
                "observation. Its estimate allows for the choice: it is the edge-following "
                "estimator's mean over the chosen days, and is no further from 1 than a window on "
                "them."
            ),
        )
