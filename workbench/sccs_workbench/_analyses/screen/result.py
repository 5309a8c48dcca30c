"""A screen as a result: its table, finding, forest plot and methods."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..._data.cases.cases import Cases
from ..._estimation.core.specification import Specification
from ..._figures.description import Description
from ..._figures.forest import describe_forest
from ..._reporting.case_methods import case_methods
from ..._reporting.presentation import FOREST, Figure, MethodsContext, Presentation, Request, Tables
from ..._results.sources import Ends, Screened
from ..._results.tabled.cases import attrition_table
from ..._results.tabled.rows import table_of
from ..._support.formatting import counted, days_phrase, listing
from ..._support.intervals import Intervals
from ..._support.notices import Kind
from ..._tables.columns import Column, Role, column, unshown
from ..._tables.table import Row, Statement, Table, is_blank, is_masked
from ..._terms.component import Stretches
from ..._terms.placing import since_exposure
from ..._terms.windows import Window

_MOST_DRAWN = 30  # pairs
_NOT_ESTIMATED = "It cannot be estimated."  # the reason may name cases
_CHOSEN = "chosen as the clearest of several windows, which the interval does not allow for"
_FINDING = Kind(
    "screen",
    "Of {pairs} of an exposure and an outcome, {discoveries} at a false discovery rate of {rate}, "
    "and {unknown} cannot be estimated.",
)


class Screen(pd.DataFrame):
    """The table that `screen` gives. Anything made from it is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["_screened"]

    @classmethod
    def of(cls, table: pd.DataFrame, model: Specification, cases: Cases, fdr: float) -> Self:
        screen = cls(table)
        screen._screened = model, cases, fdr
        return screen

    def presentation(self) -> "ScreenPresentation":
        return ScreenPresentation(pd.DataFrame(self), *self._screened)


class ScreenPresentation(Presentation):
    """Each pair is a fit of its own, so a mask judges its row by its counts and its interval."""

    noun = "screen"

    def __init__(self, pairs: pd.DataFrame, model: Specification, cases: Cases, fdr: float) -> None:
        self._pairs, self._model, self._cases, self._fdr = pairs, model, cases, fdr

    @property
    def cases(self) -> Cases:
        return self._cases

    @property
    def model(self) -> Specification:
        return self._model

    def tables(self, request: Request) -> Iterator[Table]:
        columns = [
            Column("exposure", Role.LABEL, "Exposure"),
            Column("outcome", Role.LEVEL, "Outcome"),
            column("events"),
            Column("events_at_risk", Role.COUNT, "At risk"),
            Column("days", Role.DETAIL, "{Units}"),
            column("ri"),
            *unshown("lower", "upper"),
            column("p_value"),
            column("q_value"),
            Column("discovery", Role.DETAIL),
            # These are of days whose events the table does not count.
            Column("raised", Role.EXACT),
            Column("finding", Role.EXACT),
            Column("problem", Role.NOTE),
            *unshown("log_ri", "se"),
            Column("is_chosen", Role.DETAIL),
        ]
        rows = map(self._row, self._pairs.astype(object).to_dict("records"))
        caption = "Each exposure against each outcome, by their evidence."
        yield table_of(
            self._cases, "screen", caption, columns, rows, section="Results", is_brief=True
        )
        yield attrition_table(self._cases)

    def _row(self, cells: dict[str, Any]) -> Row:
        cells = {name: None if cell is pd.NA else cell for name, cell in cells.items()}
        cells["problem"] = _NOT_ESTIMATED if cells["problem"] else ""
        # An event type is named by its events, of which one case may have many.
        events, types = self._cases.events, self._cases.type_levels
        holders, of_type = {}, np.ones(len(events), dtype=bool)
        if cells["outcome"] in types:
            of_type = events.type == types.index(cells["outcome"])
            holders["outcome"] = len(pd.unique(events.case[of_type]))
        days = Window(cells["days"]) if cells["days"] else None
        if days and cells["events_at_risk"] and len(events) > self._cases.n_cases:
            episodes = self._cases.episodes(cells["exposure"])
            lo, hi = days.place(episodes.start, episodes.end, self._cases.day)
            windows, at_risk = Intervals(episodes.owner, lo, hi), np.zeros(len(events), dtype=bool)
            at_risk[windows.owner[windows.hold_event(events.time)]] = True
            # The events that are not at risk are the difference between the two counts.
            for name, chosen in (("events_at_risk", at_risk), ("events", ~at_risk)):
                holders[name] = len(pd.unique(events.case[chosen & of_type]))

        def observed() -> Iterator[Stretches]:
            """A pair's days go only as far as any of its cases is observed."""
            if days and days.is_fixed:
                stretches = since_exposure(self._cases, cells["exposure"], *days)
                yield stretches.take(of_type[stretches.owner])

        remark, ends = _CHOSEN if cells["is_chosen"] else "", Ends(self._cases, observed)
        return Row(
            cells,
            holders=holders,
            remark=remark,
            count_rests_on=(Screened(cells["exposure"], days),) if days else None,
            cells_rest_on={"days": (ends,)},
        )

    def statements(self, request: Request) -> Iterator[Statement]:
        discoveries = int(self._pairs.discovery.sum())
        finding = _FINDING(
            pairs=counted(len(self._pairs), "pair"),
            discoveries="1 is a discovery"
            if discoveries == 1
            else f"{discoveries:,} are discoveries",
            rate=f"{100 * self._fdr:g}%",
            unknown=f"{self._pairs.p_value.isna().sum():,}",
        )
        yield Statement([finding], (), style="finding")
        for warning in self._cases.notices:
            if warning not in request.said:
                yield Statement([warning.in_unit(self._cases.unit)], style="warning")

    def figures(self) -> Iterator[Figure]:
        yield Figure("screen", _forest, ("screen",), FOREST, is_wide=True)

    def methods(self, context: MethodsContext) -> Iterator[tuple[str, str]]:
        yield from case_methods(self._cases, context)
        adjusted = [term.shown_name for term in self._model.terms if not term.is_reported]
        adjusting = f", adjusted for {listing(adjusted, 20)}" if adjusted else ""
        yield (
            "Screening",
            (
                f"Each exposure was fitted to each outcome on its own{adjusting}. A pair's p-value "
                "tests that there is no effect in its primary window or, if none was set, at any "
                f"time at risk. Its q-value controls the false discovery rate "
                f"{context.cite('fdr')}. "
                "Without a primary window, the RI is that of one window over a curve and the risk "
                "windows beside it, or else that of the clearest window, which is marked as chosen."
            ),
        )


def _forest(tables: Tables) -> Description | None:
    table = tables["screen"]
    drawn = [row for row in table.rows if not (is_blank(row["ri"]) or is_masked(row["ri"]))]
    rows = []
    for row in drawn[:_MOST_DRAWN]:
        pair = " and ".join(str(row[name]) for name in ("exposure", "outcome") if row[name])
        days = row["days"] if is_masked(row["days"]) else days_phrase([row["days"]], table.unit)
        labels = {"term": pair, "window": f"{days} (chosen)" if row["is_chosen"] else days}
        cells = {**row.cells, "term": pair, "window": tuple(row["days"])}
        rows.append(Row(cells, (), labels=labels))
    if not rows:
        return None
    columns = [column("term"), column("window"), *map(table.column, ("ri", "lower", "upper"))]
    title = "The pairs with most evidence" if len(drawn) > len(rows) else "The pairs screened"
    return describe_forest(replace(table, columns=columns, rows=rows), title=title)
