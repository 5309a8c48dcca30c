"""The attrition of a study's cases, and charts of their counts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ..._data.cases.attrition import MERGING
from ..._data.cases.cases import Cases
from ..._tables.columns import Column, Role, having
from ..._tables.table import Row, Sources, Table
from .rows import table_of

_TABLES = {
    "data": "Event table",
    "observation": "Observation table",
    "exposure_table": "Exposure table",
    "measure_table": "Measurement table",
}


def attrition_table(cases: Cases) -> Table:
    records = cases.attrition().to_dict("records")
    rows = [
        replace(
            attrition_row(cells, stage.code),
            holders={"rows_left_out": len(pd.unique(stage.case_ids))},
        )
        for stage, cells in zip(cases.stages, records, strict=True)
    ]
    columns = [
        Column("table", Role.LABEL, "Table"),
        Column("step", Role.LABEL, "Step"),
        Column("rows_left_out", Role.LEFT_OUT, "Rows left out"),
        Column("rows", Role.REMAINING, "Rows"),
        Column("events", Role.REMAINING, "Events"),
        Column("cases", Role.REMAINING, "Cases"),
    ]
    caption = "The rows left out at each step, and the rows, events and cases that remained."
    return table_of(cases, "attrition", caption, columns, rows, headed_by="table", series="table")


def attrition_row(cells: Mapping[str, Any], code: str | None) -> Row:
    """`code` is that of its stage."""
    fate = "Read" if code == "read" else "Combined" if code in MERGING else "Left out"
    table = _TABLES.get(cells["table"], cells["table"])
    return Row(cells, (), labels={"table": table, "fate": fate})


def bars_table(cases: Cases, name: str, counts: pd.DataFrame, rests_on: Sources = ()) -> Table:
    """Counts `observed` and `expected`, in bins from just `after` one time `until` another.

    `cases` has the number of people behind each count. Where the last bins are there for the sake
    of a few, `reaching` has the number who get as far as each.
    """
    columns = [*having(Role.LABEL, "after", "until"), Column("observed", Role.BAR)]
    columns.append(Column("expected", Role.EXPECTED))
    rows = []
    for cells in counts.astype(object).to_dict("records"):
        holders = {"observed": cells["cases"], "after": cells.get("reaching", 0)}
        rows.append(Row(cells, (), holders=holders | {"expected": cases.n_events}))
    caption = "Counts observed, and those expected."
    return table_of(cases, name, caption, columns, rows, is_exported=False, rests_on=rests_on)
