"""Power against the true relative incidence, or against the number of events."""

from typing import Any

import numpy as np
import pandas as pd

from .._api.fit import Fit
from .._data.cases.cases import Cases
from .._figures.description import BY_ROW, GREY, PALETTE, Axis, Description, Layer
from .._figures.figure import Figure, draw
from .._figures.text import shortened
from .._support.errors import InputError
from .._support.formatting import named
from ._arguments import require_table
from ._cells import count_text, estimate_texts, numbers, words
from ._origin import Origin

_TARGET = 0.8
# Only its colour ties a curve to its name, so there are no more curves than colours.
_COLOURS = (*PALETTE, "#332288", "#999933", "#882255", "#8C564B", "#AAAAAA")
_LABELS = {"ri": "True relative incidence (log scale)", "events": "Events"}


def power(
    table: pd.DataFrame,
    *,
    title: str | None = None,
    of: Fit | Cases | None = None,
    into: Figure | None = None,
) -> Figure:
    """Power against the relative incidence or the number of events, with a line at 80%.

    Args:
        table: One with the column `power`, and `ri` or `events`: whichever takes more values is
            the axis. There is a curve for each value of the other, and of `term`, `level` and
            `window`, up to 12. Its `detectable`, the relative incidence at 80% power, is marked.
        title: Instead of the usual one. That of synthetic data still says so.
        of: The fit or cases that the table is of, for display names, the unit of time and whether
            the data is synthetic.
        into: A figure that this function made earlier against the same axis, to redraw in place.

    Returns:
        A Bokeh figure, with a row for each curve in its data source "curves".

    Example:
        >>> import pandas as pd
        >>> import sccs_workbench as sccs
        >>> table = pd.DataFrame({"ri": [1.5, 2, 3], "power": [0.3, 0.7, 0.98]})
        >>> sccs.plots.power(table).xaxis[0].axis_label
        'True relative incidence (log scale)'
    """
    return draw(describe_power(table, title=title, of=of), into)


def describe_power(
    table: pd.DataFrame, *, title: str | None = None, of: Fit | Cases | None = None
) -> Description:
    require_table("table", table, ["power"], "power_curve")
    origin, along = Origin.of(of), _axis_column(table)
    x, y = numbers(table, along), numbers(table, "power")
    if (y > 1).any():
        rows = named("row", table.index[y > 1])
        raise InputError(f"'power' is above 1 in {rows}. Give shares, not percentages.")
    detectable = np.full(len(table), np.nan)
    if along == "ri" and "detectable" in table:
        detectable = numbers(table, "detectable")
    known = np.isfinite(x) & (x > 0)
    low, high = (x[known].min(), x[known].max()) if known.any() else (1.0, 2.0)

    curves: dict[str, list[Any]] = {"xs": [], "ys": [], "colour": [], "name": []}
    marks: dict[str, list[Any]] = {"x": [], "y": [], "colour": []}
    groups = _curves(table, along, origin)
    for colour, (name, places) in zip(_COLOURS, groups.items(), strict=False):
        own = np.array([place for place in places if known[place]], dtype=int)
        own = own[np.argsort(x[own])]
        if (np.diff(x[own]) == 0).any():
            raise InputError(
                f"The table has several powers for one value of {along!r}. Keep one curve, or "
                "name each in a column 'label'."
            )
        smallest = detectable[places[0]]
        if np.isnan(y[own]).all():
            name = f"{name}: not shown"
        elif np.isfinite(smallest):
            reached = f"80% at RI {estimate_texts(np.array([[smallest, np.nan, np.nan]]))[0]}"
            name = f"{name}: {reached}" if name else reached
            if low <= smallest <= high:
                _append(marks, x=smallest, y=_TARGET, colour=colour)
        _append(curves, xs=x[own], ys=y[own], colour=colour, name=name or "Power")

    target = {"x0": [low], "x1": [high], "y0": [_TARGET], "y1": [_TARGET]}
    layers = [
        Layer("target", "segment", target, GREY, width=1.3, dash="dashed"),
        Layer(
            "curves",
            "multi_line",
            curves,
            BY_ROW,
            width=2.2,
            most_rows=len(_COLOURS),
            legend_column="name",
            hover={"Curve": "@name"},
        ),
        Layer("detectable", "scatter", marks, BY_ROW, size=7, hover={"80% at": "@x{0.[00]}"}),
    ]
    ticks = _ri_ticks(low, high) if along == "ri" else None
    title = origin.titled(title, "Power")
    if len(groups) > len(_COLOURS):
        title += f", first {len(_COLOURS)} of {len(groups)} curves"
    return Description(
        title,
        Axis(_LABELS[along], low, high, "log" if along == "ri" else "linear", ticks),
        Axis("Power", 0, 1.02, ticks={n / 5: f"{20 * n}%" for n in range(6)}),
        layers,
        height=290 + 17 * len(curves["xs"]),
        stacked_legend=True,
    )


def _append(columns: dict[str, list[Any]], **cells: Any) -> None:
    for name, cell in cells.items():
        columns[name].append(cell)


def _axis_column(table: pd.DataFrame) -> str:
    sizes = {name: table[name].map(words).nunique() for name in _LABELS if name in table}
    if max(sizes.values(), default=0) < 2:
        raise InputError("A power curve needs a column 'ri' or 'events' with several values.")
    return max(sizes, key=sizes.__getitem__)


def _curves(table: pd.DataFrame, along: str, origin: Origin) -> dict[str, list[int]]:
    """The positions of each curve's rows, by its name."""
    found: dict[str, list[int]] = {}
    for place, cells in enumerate(table.astype(object).to_dict("records")):
        variant, term = words(cells.get("variant")), words(cells.get("term"))
        effect, level = origin.name(term, variant), origin.level(term, cells.get("level"), variant)
        pieces = [
            words(cells.get("label")),
            variant,
            f"{effect} ({level})" if effect and level else effect or level,
            origin.when(term, cells.get("window"), variant),
        ]
        if along == "ri" and "events" in cells:
            pieces.append(f"{count_text(cells['events'])} events")
        if along == "events" and "ri" in cells:
            pieces.append(f"RI {count_text(cells['ri'])}")
        name = ", ".join(shortened(piece, 40) for piece in pieces if piece)
        found.setdefault(name, []).append(place)
    return found


def _ri_ticks(low: float, high: float) -> dict[float, str]:
    sizes = (1, 2, 5) if high / low > 30 else (1, 1.5, 2, 3, 5, 7)
    ticks = [size * 10.0**power for power in range(-3, 4) for size in sizes]
    if high / low <= 2.5:
        step = 10 ** np.floor(np.log10(high - low)) if high > low else 1
        step = step / 5 if high - low < 2 * step else step
        ticks = list(step * np.arange(np.floor(low / step), high / step + 1))
    return {float(f"{t:g}"): f"{t:g}" for t in ticks if 0.999 * low <= t <= 1.001 * high}
