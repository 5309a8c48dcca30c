"""Where the risk window is: the scan, and the finding under other settings."""

from typing import Any

import numpy as np
import pandas as pd

from .._analyses.scan.scan import Scan
from .._api.fit import Fit
from .._support.errors import InputError, require_kind
from .._support.formatting import ratio
from .._support.levels import Level
from .._support.units import singular
from . import _parts as parts
from ._arguments import require_effect, require_numbers, require_table
from ._description import INK, ORANGE, RED, SKY, Axis, ColourScale, Description, Layer
from ._figure import Figure, draw

_HOVER = {
    "Relative incidence": "@ri{0.00}",
    "Log-likelihood ratio": "@value{0.0}",
}
_SENSITIVITY_COLUMNS = (
    *("setting", "value", "first", "last", "raised", "lowered"),
    *("peak_day", "peak_ri", "problem"),
)
_LEAST_REACH = 6.0  # of the colours, so that noise does not look like a signal


def scan(
    result: Scan, *, picked: tuple[float, float] | None = None, into: Figure | None = None
) -> Figure:
    """A heat map of each window's log-likelihood ratio.

    The best window is marked, with those that fit about as well.

    Args:
        result: A result of `Fit.scan`.
        picked: The first and last day of a window of your own, to mark too.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with a window's last day across and its first day upwards.

    Example:
        >>> import sccs_workbench as sccs
        >>> result = sccs.example("convulsions").fit().scan("mmr", redraws=19)
        >>> sccs.plots.scan(result, picked=(6, 11)).title.text
        'Windows after mmr (synthetic data)'
    """
    return draw(describe_scan(result, picked), into)


def describe_scan(result: Scan, picked: tuple[float, float] | None = None) -> Description:
    require_kind("result", result, Scan)
    if picked is not None and require_numbers("picked", picked).shape not in ((0,), (2,)):
        raise InputError("picked must be the first and last day of a window, such as (6, 11).")
    table, unit = result.table(), result.cases.unit
    first, last = table["first"], table["last"]
    days = np.unique(last)
    step = float(np.diff(days).max()) if len(days) > 1 else 1.0
    size = np.full(len(table), 1.03 * step)  # an overlap, or seams would show between cells
    cells = {
        "x": last,
        "y": first,
        "width": size,
        "height": size,
        "value": table.llr,
        "ri": table.ri,
    }
    near = {}
    if table.plausible.mean() < 0.5:  # marks on most windows would say nothing, and hide the map
        near = {"x": last[table.plausible], "y": first[table.plausible]}
    scale = ColourScale("Log-likelihood ratio", 0, max(table.llr.max(), _LEAST_REACH))
    layers = [
        Layer("scan", "rect", cells, scale, hover={unit.capitalize(): "@y to @x", **_HOVER}),
        Layer("plausible", "scatter", near, INK, size=2.5),
        Layer("best", "scatter", _point(result.window), RED, marker="star", size=12),
        Layer("picked", "scatter", _point(picked), SKY, outline=INK, marker="diamond", size=11),
    ]
    return Description(
        parts.titled(f"Windows after {result.shown_name}", result.cases),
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
    )


def _point(window: tuple[float, float] | None) -> dict[str, list[float]]:
    return {"x": [window[1]], "y": [window[0]]} if window is not None and len(window) else {}


def sensitivity(
    fit: Fit,
    term: str,
    level: Level = None,
    *,
    table: pd.DataFrame | None = None,
    into: Figure | None = None,
) -> Figure:
    """The days found raised or lowered, and the peak, under each setting of `Fit.sensitivity`.

    Args:
        fit: The fit whose settings are varied.
        term: The name of an exposure with a curve.
        level: The dose, event type or covariate level, if the term has `by`.
        table: A result of `Fit.sensitivity`. By default it is computed here.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with a row for each setting.
    """
    require_kind("fit", fit, Fit)
    if table is None:
        require_effect(fit, term, level)
        table = fit.sensitivity(term, level)
    require_table("table", table, _SENSITIVITY_COLUMNS, "Fit.sensitivity")
    return draw(describe_sensitivity(fit, table), into)


def describe_sensitivity(fit: Fit, table: pd.DataFrame) -> Description:
    y, half_day = parts.row_positions(len(table)), fit.cases.day / 2

    def bars(first: Any, last: Any, rows: Any) -> dict[str, Any]:
        return {"x0": first - half_day, "x1": last + half_day, "y0": rows, "y1": rows}

    def runs(column: str) -> dict[str, Any]:
        found = [(*run, row) for row, own in zip(y, table[column], strict=True) for run in own]
        return bars(*np.reshape(found, (-1, 3)).T)

    layers = [
        Layer("period", "segment", bars(table["first"], table["last"], y), "#D0D0D0", width=2),
        Layer("raised", "segment", runs("raised"), ORANGE, width=10),
        Layer("lowered", "segment", runs("lowered"), SKY, width=10),
        Layer("peak", "scatter", {"x": table.peak_day, "y": y}, INK, marker="diamond", size=9),
    ]
    return Description(
        parts.titled("The finding under other settings", fit.cases),
        Axis(parts.since_exposure(fit.cases), table["first"].min() - 1, table["last"].max() + 1),
        parts.row_axis([_row_label(row) for row in table.itertuples()]),
        layers,
        {"period": "Risk period", "raised": "Raised", "lowered": "Lowered", "peak": "Peak"},
        height=110 + 17 * len(table),
    )


def _row_label(row: Any) -> str:
    setting = row.setting
    if isinstance(row.value, str):
        setting += f" {row.value}"
    elif row.value is not None:
        setting += f" {row.value:.4g}"
    return f"{setting}: no fit" if row.problem else f"{setting}: peak {ratio(row.peak_ri)}"
