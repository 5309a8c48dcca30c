"""Power against the true relative incidence, or against the number of events."""

from typing import Any

import numpy as np

from .._support.errors import refusal
from .._support.formatting import counted, ratio
from .._tables.table import Table
from . import parts
from .description import BY_ROW, GREY, PALETTE, Axis, Description, Layer
from .text import shortened

_TARGET = 0.8
# Only its colour ties a curve to its name, so there are no more curves than colours.
_COLOURS = (*PALETTE, "#332288", "#999933", "#882255", "#8C564B", "#AAAAAA")
_LABELS = {"ri": "True relative incidence (log scale)", "events": "Events"}
_NAMING = ("label", "variant", "term", "level", "window")  # the labels that tell curves apart


def describe_power(table: Table, *, title: str | None = None) -> Description:
    along = _axis_column(table)
    x, y = parts.numbers(table, along), parts.numbers(table, "power")
    detectable = parts.numbers(table, "detectable") if along == "ri" else np.full(len(x), np.nan)
    known = np.isfinite(x) & (x > 0)
    low, high = (x[known].min(), x[known].max()) if known.any() else (1.0, 2.0)

    curves: dict[str, list[Any]] = {"xs": [], "ys": [], "colour": [], "name": []}
    marks: dict[str, list[Any]] = {"x": [], "y": [], "colour": []}
    groups = _curves(table, along)
    for colour, (name, places) in zip(_COLOURS, groups.items(), strict=False):
        points = np.array([place for place in places if known[place]], dtype=int)
        points = points[np.argsort(x[points])]
        if (np.diff(x[points]) == 0).any():
            raise refusal(
                "several powers",
                "The table has several powers for one value of {column!r}.",
                "Keep one curve, or name each in a column 'label'.",
                key="table",
                column=along,
            )
        smallest = detectable[places[0]]
        if np.isnan(y[points]).all():
            name = f"{name}: not shown"
        elif np.isfinite(smallest):
            reached = f"80% at RI {ratio(smallest)}"
            name = f"{name}: {reached}" if name else reached
            if low <= smallest <= high:
                _append(marks, x=smallest, y=_TARGET, colour=colour)
        _append(curves, xs=x[points], ys=y[points], colour=colour, name=name or "Power")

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
    title = title or "Power"
    if len(groups) > len(_COLOURS):
        title += f", first {len(_COLOURS)} of {len(groups)} curves"
    return Description(
        title,
        Axis(_LABELS[along], low, high, "log" if along == "ri" else "linear", ticks),
        Axis("Power", 0, 1.02, ticks={n / 5: f"{20 * n}%" for n in range(6)}),
        layers,
        height=290 + 17 * len(curves["xs"]),
        stacked_legend=True,
        is_synthetic=table.is_synthetic,
    )


def _append(columns: dict[str, list[Any]], **cells: Any) -> None:
    for name, cell in cells.items():
        columns[name].append(cell)


def _axis_column(table: Table) -> str:
    columns = {name: parts.numbers(table, name) for name in _LABELS}
    sizes = {name: len(set(values[~np.isnan(values)])) for name, values in columns.items()}
    if max(sizes.values()) < 2:
        template = "A power curve needs a column 'ri' or 'events' with several values."
        raise refusal("no axis of power", template, key="table")
    return max(sizes, key=sizes.__getitem__)


def _curves(table: Table, along: str) -> dict[str, list[int]]:
    """The positions of each curve's rows, by its name."""
    curves: dict[str, list[int]] = {}
    for place, row in enumerate(table.rows):
        labels = {name: shortened(row.labels[name], 40) for name in _NAMING if row.labels.get(name)}
        events, ri = parts.number(row, "events"), parts.number(row, "ri")
        if along == "ri" and not np.isnan(events):
            labels["events"] = counted(events, "event")
        if along == "events" and not np.isnan(ri):
            labels["ri"] = f"RI {ri:.3g}"
        curves.setdefault(parts.effect_phrase(labels), []).append(place)
    return curves


def _ri_ticks(low: float, high: float) -> dict[float, str]:
    sizes = (1, 2, 5) if high / low > 30 else (1, 1.5, 2, 3, 5, 7)
    ticks = [size * 10.0**power for power in range(-3, 4) for size in sizes]
    if high / low <= 2.5:
        step = 10 ** np.floor(np.log10(high - low)) if high > low else 1
        step = step / 5 if high - low < 2 * step else step
        ticks = list(step * np.arange(np.floor(low / step), high / step + 1))
    return {float(f"{t:g}"): f"{t:g}" for t in ticks if 0.999 * low <= t <= 1.001 * high}
