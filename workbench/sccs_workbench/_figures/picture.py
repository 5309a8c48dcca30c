"""A description as a still picture, for papers, reports and notebooks. It needs no browser."""

import io
import math
import threading
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.arrays import Floats
from .._support.errors import SCCSWarning
from .._support.notices import Kind
from .description import (
    AXIS_ROOM,
    BY_ROW,
    GRID,
    INK,
    MILLISECONDS,
    SHAPES,
    TEXT_SIZE,
    UNKNOWN,
    Axis,
    ColourScale,
    Description,
    Layer,
    Page,
)
from .fonts import fonts_for
from .text import lines_in, page_title, wrapped

_MARKERS = {"circle": "o", "triangle": "^", "square": "s", "star": "*", "diamond": "D", "x": "x"}
_MARKERS |= {"left": "<", "right": ">", "down": "v"}
_PALETTES = {"viridis": "viridis", "blue to red": "RdBu_r"}
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # users' text stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "sccs",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
}
_NO_STAMPS = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
    "png": {"Software": None},
}
_NO_FONT = Kind(
    "no font",
    "No installed font has some letters of the labels, so pictures show them as boxes.",
    "Install the font {font}.",
)
_POINTS = 0.7  # in a screen pixel
_drawing = threading.Lock()  # Matplotlib's settings are shared by all threads


def picture(description: Description, format: str, width: float, dpi: float = 300) -> bytes:
    """The figure as "svg", "pdf" or "png", `width` inches wide."""
    import matplotlib
    from matplotlib.figure import Figure

    description, shrink = _fitted(description, 100 * width)
    page = description.page
    families, wanted = fonts_for(description)
    if wanted and format != "svg":  # whose text is set by whatever shows it
        warnings.warn(SCCSWarning(_NO_FONT(font=wanted)), stacklevel=1)
    style = {**_STYLE, "font.size": (8 if page else 9) * shrink, "font.family": families}
    if format == "svg":
        style["font.family"] = [*families, "sans-serif"]
    with _drawing, matplotlib.rc_context(style):
        figure = Figure((width, description.height / 100), layout=None if page else "constrained")
        axes = figure.add_subplot()
        axes.patch.set_gid("frame")
        _set_axis(axes.xaxis, description.x)
        _set_axis(axes.yaxis, description.y)
        axes.set(xlim=description.x.limits, ylim=description.y.limits)
        for layer in description.layers:
            if layer.shape == "text":
                _draw_text(axes, layer, shrink)
            elif not layer.is_empty:
                _draw_layer(axes, layer)
        if description.no_effect:
            line = axes.axvline if description.no_effect == "x" else axes.axhline
            line(1, color=INK, linestyle="--", linewidth=0.8, gid="one")
        if page:
            _lay_out(axes, description, page, shrink)
        else:
            gap = 6 + 12 * _add_legend(axes, description, width)
            # The title starts where the frame does, and its type is a third larger.
            title = wrapped(description.shown_title, (100 * width - 50) / 1.35, bold=True)
            axes.set_title(title, loc="left", fontweight="bold", pad=gap)
        output = io.BytesIO()
        figure.savefig(output, format=format, dpi=dpi, metadata=_NO_STAMPS[format])
    return output.getvalue()


def _fitted(description: Description, width: float) -> tuple[Description, float]:
    """The figure for a width in pixels, and by how much its type has to shrink."""
    if description.page is None:
        return description, 1
    reflow = description.page.reflow
    if reflow:
        new = reflow(width)
        description = replace(
            description, y=new.y, layers=new.layers, height=new.height, page=new.page
        )
    assert description.page is not None
    shrink = min(1, width / description.page.least_width)
    layers = [replace(layer, size=layer.size * shrink) for layer in description.layers]
    height = round(description.height * shrink) if reflow else description.height
    return replace(description, layers=layers, height=height), shrink


def _lay_out(axes: Any, description: Description, page: Page, shrink: float) -> None:
    """Put the frame between the page's columns of text, and the title over them all."""
    figure = axes.figure
    width, height = 100 * figure.get_size_inches()
    title = page_title(description, width / shrink)
    top = (11 + 17 * lines_in(title)) * shrink
    bottom = (AXIS_ROOM + page.bottom) * shrink if description.x.visible else 4
    left, right = page.left * shrink, page.right * shrink
    frame = max(height - top - bottom, 1)
    axes.set_position([left / width, bottom / height, 1 - (left + right) / width, frame / height])
    style = {"fontsize": 10 * shrink, "fontweight": "bold", "va": "top"}
    figure.text(4 * shrink / width, 1 - 6 * shrink / height, title, **style)


def _draw_text(axes: Any, layer: Layer, shrink: float) -> None:
    from matplotlib.transforms import offset_copy

    columns = (layer.data[name] for name in ("x", "y", "text", "shift", "align"))
    for x, y, text, shift, align in zip(*columns, strict=True):
        place = offset_copy(axes.get_yaxis_transform(), axes.figure, x=shift * shrink / 100)
        axes.text(
            x,
            y,
            text,
            transform=place,
            ha=align,
            va="center",
            fontweight="bold" if layer.bold else "normal",
            fontsize=0.72 * TEXT_SIZE * shrink,
            color=layer.colour,
        )


def _set_axis(drawn: Any, axis: Axis) -> None:
    from matplotlib import dates, ticker

    if axis.scale == "log":
        drawn.axes.set(**{f"{drawn.axis_name}scale": "log"})
    if not axis.visible:
        drawn.set_visible(False)
        drawn.axes.spines["bottom" if drawn.axis_name == "x" else "left"].set_visible(False)
    drawn.set_label_text(axis.label)
    drawn.set_minor_locator(ticker.NullLocator())
    if axis.grid:
        drawn.grid(color=GRID)
    if axis.ticks is not None:
        drawn.set_ticks(list(axis.ticks), list(axis.ticks.values()))
    elif axis.per != 1:
        locator = ticker.MaxNLocator(8, steps=[1, 2, 5, 10])
        numbers = np.array(locator.tick_values(*np.divide(axis.limits, axis.per)))
        drawn.set_ticks(numbers * axis.per, [f"{number:g}" for number in numbers])
    elif axis.scale == "date":
        locator = dates.AutoDateLocator()
        days = locator.tick_values(*dates.num2date(np.divide(axis.limits, MILLISECONDS)))
        drawn.set_ticks(days * MILLISECONDS, dates.ConciseDateFormatter(locator).format_ticks(days))
    else:
        # Scores in the hundreds of thousands differ only after the usual six digits.
        drawn.set_major_formatter("{x:g}" if axis.scale == "log" else "{x:.10g}")


def _draw_layer(axes: Any, layer: Layer) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    if isinstance(layer.colour, ColourScale):
        colours = _scaled_colours(axes, layer.colour, layer.data["value"])
    else:
        colours = layer.data[BY_ROW] if layer.colour == BY_ROW else [layer.colour]
    paint = SHAPES[layer.shape].paint
    if paint == "marker":
        edge = {"edgecolors": layer.outline} if layer.outline else {}
        drawn = axes.scatter(
            layer.data["x"],
            layer.data["y"],
            s=(_POINTS * layer.data.get("size", layer.size)) ** 2,
            marker=_MARKERS[layer.marker],
            color=colours,
            zorder=3,
            **edge,
        )
    elif paint == "stroke":
        drawn = LineCollection(_paths(layer, axes), colors=colours, **_stroke(layer))
        axes.add_collection(drawn, autolim=False)
    else:
        outlines = _paths(layer, axes)
        if layer.shape == "patches":
            outlines, colours = _split_at_gaps(outlines, colours)
        drawn = PolyCollection(outlines, facecolors=colours, edgecolors=layer.outline or "none")
        drawn.set_linewidth(0.4 * layer.width)
        axes.add_collection(drawn, autolim=False)
    drawn.set(gid=layer.name, alpha=layer.opacity)


def _stroke(layer: Layer) -> dict[str, Any]:
    return {"linewidth": _POINTS * layer.width, "linestyle": layer.dash}


def _paths(layer: Layer, axes: Any) -> Any:
    """The points of each line or outline."""
    columns = [layer.data[name] for name in SHAPES[layer.shape].columns]
    match layer.shape:
        case "line":
            return [np.column_stack(columns)]
        case "multi_line" | "patches":
            return [np.column_stack(row) for row in zip(*columns, strict=True)]
        case "segment":
            return np.column_stack(columns).reshape(-1, 2, 2)
        case "quad":
            return _boxes(*columns)
        case "vstrip":
            return _boxes(*columns, *axes.get_ylim())
        case "rect":
            x, y, width, height = columns
            return _boxes(x - width / 2, x + width / 2, y - height / 2, y + height / 2)
    raise NotImplementedError(layer.shape)


def _boxes(*edges: Any) -> Floats:
    left, right, bottom, top = np.broadcast_arrays(*edges)
    return np.column_stack([left, bottom, right, bottom, right, top, left, top]).reshape(-1, 4, 2)


def _split_at_gaps(rows: list[Floats], colours: list[str]) -> tuple[list[Floats], list[str]]:
    """Each outline apart, with the colour of its row: Matplotlib does not break a fill at NaN."""
    outlines, outline_colours = [], []
    for row, colour in zip(rows, np.broadcast_to(colours, len(rows)), strict=True):
        for part in np.split(row, np.flatnonzero(np.isnan(row[:, 0]))):
            points = part[~np.isnan(part[:, 0])]
            if len(points):
                outlines.append(points)
                outline_colours.append(colour)
    return outlines, outline_colours


def _scaled_colours(axes: Any, scale: ColourScale, values: Floats) -> Any:
    """Add the scale's bar, and return the colour of each value."""
    from matplotlib import cm, colormaps, colors

    norm = colors.LogNorm if scale.log else colors.Normalize
    palette = colormaps[_PALETTES[scale.palette]].with_extremes(bad=UNKNOWN)
    mapper = cm.ScalarMappable(norm(scale.low, scale.high), palette)
    bar = axes.figure.colorbar(
        mapper, ax=axes, label=scale.label, ticks=scale.ticks, format="{x:g}", aspect=30, pad=0.02
    )
    bar.minorticks_off()
    return mapper.to_rgba(np.clip(values, scale.low, scale.high))


def _add_legend(axes: Any, description: Description, width: float) -> int:
    """Put the legend above the axes, and return how many rows it takes."""
    keys, labels = [], []
    for name, label in description.legend.items():
        layer = description.layer(name)
        if not layer.is_empty:
            keys.append(_key(layer, row=0))
            labels.append(label)
    for layer in description.layers:
        if layer.legend_column:
            names = layer.data[layer.legend_column]
            for label in dict.fromkeys(names):
                keys.append(_key(layer, names.index(label)))
                labels.append(label)
    if not keys:
        return 0
    # In points, and roughly: text cannot be measured until it is laid out.
    needed, room = sum(24 + 4.2 * len(label) for label in labels), 72 * width - 45
    rows = min(math.ceil(needed / room), len(keys))
    if description.stacked_legend:
        rows = len(keys)
    axes.legend(
        keys,
        labels,
        ncols=math.ceil(len(keys) / rows),
        frameon=False,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderpad=0,
        borderaxespad=0.3,
        fontsize=8,
        handlelength=1.4,
        handletextpad=0.4,
        columnspacing=1,
    )
    return rows


def _key(layer: Layer, row: int) -> Any:
    """What stands for a row of a layer in the legend."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    colour = layer.data[BY_ROW][row] if layer.colour == BY_ROW else layer.colour
    paint = SHAPES[layer.shape].paint
    if paint == "fill":
        return Patch(facecolor=colour, alpha=layer.opacity)
    if paint == "stroke":
        style = {**_stroke(layer), "solid_capstyle": "butt"}
    else:
        style = {
            "linestyle": "none",
            "marker": _MARKERS[layer.marker],
            "markersize": _POINTS * layer.size,
            "markeredgecolor": layer.outline or colour,
        }
    return Line2D([], [], color=colour, alpha=layer.opacity, **style)
