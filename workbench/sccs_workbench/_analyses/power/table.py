"""What a fitted study can detect, as tables."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..._results.results import Results
from ..._results.tabled.rows import effect_row, table_of
from ..._tables.columns import Column, Role, column, unshown
from ..._tables.table import Table
from .study_power import study_power

POWER_METHOD = (
    "Power was calculated for a two-sided test at the 5% level, from the cases' own observation "
    "and exposures, and allowing for the model's other terms."
)
_MOST_SHOWN = 8  # effects, each in a column; beyond that the figure serves


def power_tables(results: Results, effects: float | Sequence[float]) -> list[Table]:
    """At the effects asked for, and along a curve that is only there to be drawn."""
    usual = study_power(results).ri.round(2).drop_duplicates().sort_values().tolist()
    curve = _tabled(results, study_power(results, usual))
    return [
        _tabled(results, study_power(results, effects)),
        replace(curve, name="power_curve", section=None, is_exported=False),
    ]


def _tabled(results: Results, powers: pd.DataFrame) -> Table:
    """Its effects are planned ones, but the power gives the number of exposed events."""
    rows = []
    for cells in powers.astype(object).to_dict("records"):
        name, level, window = cells.pop("term"), cells.pop("level"), cells.pop("window")
        level = results.frame.find(name, level)[-1].level
        labels = {"ri": f"Power at RI {cells['ri']:g}"}
        rows.append(effect_row(results, name, level, window, cells, labels=labels))
    is_spread = powers.ri.nunique() <= _MOST_SHOWN
    columns = [column("term"), *unshown("level"), column("window")]
    columns += [Column("ri", Role.LABEL, "RI"), Column("power", Role.SHARE, "Power")]
    columns.append(Column("detectable", Role.ESTIMATE, "Smallest detectable RI"))
    if not is_spread:
        columns[3:5] = [replace(shown, heading=None) for shown in columns[3:5]]
        rows = [replace(row, is_listed=row["ri"] == rows[0]["ri"]) for row in rows]
    return table_of(
        results.cases,
        "power",
        "What a study of these cases can detect.",
        columns,
        rows,
        section="Power",
        notes=[
            "The smallest detectable RI is the one above 1 that has 80% power, at the 5% level."
        ],
        across=("ri", "power") if is_spread else (),
    )
