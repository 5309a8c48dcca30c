"""Where the risk window is: the scan, and the finding under other settings."""

from typing import Any

import numpy as np
import pandas as pd

from .._data.cases.cases import Cases
from .._support.formatting import ratio
from .._support.units import singular
from .._tables.table import Table
from . import parts
from .description import INK, ORANGE, RED, SKY, Axis, ColourScale, Description, Layer

_HOVER = {"RI as the only window": "@ri{0.00}", "Log-likelihood ratio": "@value{0.0}"}
_LEAST_REACH = 6.0  # of the colours, so that noise does not look like a signal


def describe_scan(
    table: Table | pd.DataFrame,
    cases: Cases,
    shown_name: str,
    best: tuple[float, float],
    picked: tuple[float, float] | None = None,
) -> Description:
    """`table` has every window after the exposure that is shown as `shown_name`."""
    unit = cases.unit
    first, last, llr, ri = (np.array(table[name], float) for name in ("first", "last", "llr", "ri"))
    plausible = np.array(table["plausible"], dtype=bool)
    days = np.unique(last)
    step = float(np.diff(days).max()) if len(days) > 1 else 1.0
    size = np.full(len(table), 1.03 * step)  # an overlap, or seams would show between cells
    cells = {
        "x": last,
        "y": first,
        "width": size,
        "height": size,
        "value": llr,
        "ri": ri,
    }
    near = {}
    if plausible.mean() < 0.5:  # marks on most windows would say nothing, and hide the map
        near = {"x": last[plausible], "y": first[plausible]}
    scale = ColourScale("Log-likelihood ratio", 0, max(parts.largest(llr), _LEAST_REACH))
    layers = [
        Layer("scan", "rect", cells, scale, hover={unit.capitalize(): "@y to @x", **_HOVER}),
        Layer("plausible", "scatter", near, INK, size=2.5),
        Layer("best", "scatter", _point(best), RED, marker="star", size=12),
        Layer("picked", "scatter", _point(picked), SKY, outline=INK, marker="diamond", size=11),
    ]
    return Description(
        f"Windows after {shown_name}",
        Axis(
            f"Last {singular(unit)} of the window",
            last.min() - step / 2,
            last.max() + step / 2,
            grid=False,
        ),
        Axis(
            f"First {singular(unit)} of the window",
            first.min() - step / 2,
            first.max() + step / 2,
            grid=False,
        ),
        layers,
        {"best": "Best window", "plausible": "Fits about as well", "picked": "Picked"},
        is_synthetic=cases.synthetic,
    )


def _point(window: tuple[float, float] | None) -> dict[str, list[float]]:
    return {"x": [window[1]], "y": [window[0]]} if window is not None and len(window) else {}


def describe_sensitivity(table: pd.DataFrame, cases: Cases) -> Description:
    """`table` is `Fit.sensitivity`."""
    y, half_day = parts.row_positions(len(table)), cases.day / 2

    def bars(first: Any, last: Any, rows: Any) -> dict[str, Any]:
        return {"x0": first - half_day, "x1": last + half_day, "y0": rows, "y1": rows}

    def runs(column: str) -> dict[str, Any]:
        placed = [(*run, at) for at, cell in zip(y, table[column], strict=True) for run in cell]
        return bars(*np.reshape(placed, (-1, 3)).T)

    layers = [
        Layer("period", "segment", bars(table["first"], table["last"], y), "#D0D0D0", width=2),
        Layer("raised", "segment", runs("raised"), ORANGE, width=10),
        Layer("lowered", "segment", runs("lowered"), SKY, width=10),
        Layer("peak", "scatter", {"x": table.peak_day, "y": y}, INK, marker="diamond", size=9),
    ]
    return Description(
        "The curve under other settings",
        Axis(parts.since_exposure(cases), table["first"].min() - 1, table["last"].max() + 1),
        parts.row_axis([_row_label(row) for row in table.itertuples()]),
        layers,
        {"period": "Risk period", "raised": "Raised", "lowered": "Lowered", "peak": "Peak"},
        height=110 + 17 * len(table),
        is_synthetic=cases.synthetic,
    )


def _row_label(row: Any) -> str:
    setting = row.setting
    if isinstance(row.value, str):
        setting += f" {row.value}"
    elif row.value is not None:
        setting += f" {row.value:.4g}"
    if row.problem:
        return f"{setting}: no fit"
    return f"{setting} ({row.estimator}): peak {ratio(row.peak_ri)}"
