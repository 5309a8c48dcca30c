"""A figure as a still picture, for papers, reports and notebooks.

Bokeh needs a browser to make one, so the figure's layers are drawn again with Matplotlib.
"""

import io
import threading
from typing import Any

import numpy as np

_DASHES = {(6,): "--", (2, 4): ":", "dashed": "--", "dotted": ":"}
_MARKERS = {"circle": "o", "triangle": "^", "square": "s", "star": "*", "diamond": "D", "x": "x"}
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,  # users' text stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "sccs",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "date.converter": "concise",
}
_NO_STAMPS = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
    "png": {"Software": None},
}
_POINTS = 0.7  # in a screen pixel
_drawing = threading.Lock()  # Matplotlib's settings are shared by all threads


def picture(plot: Any, kind: str, width: float, dpi: float) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    with _drawing, matplotlib.rc_context(_STYLE):
        figure = Figure((width, plot.height / 100), layout="constrained")
        axes = figure.add_subplot()
        _frame(axes, plot)
        drawn = {item: _layer(axes, item.glyph, item.data_source.data) for item in plot.renderers}
        for line in plot.select({"name": "one"}):
            if line.visible:
                draw = axes.axhline if line.dimension == "width" else axes.axvline
                draw(1, color="#222222", linestyle="--", linewidth=0.8)
        _legend(axes, plot, drawn)
        output = io.BytesIO()
        figure.savefig(output, format=kind, dpi=dpi, metadata=_NO_STAMPS[kind])
    return output.getvalue()


def display(plot: Any) -> None:
    """Show a figure in a notebook in a form that needs no script, kernel or network."""
    import base64

    from IPython.display import display as publish

    image = base64.b64encode(picture(plot, "png", 7.2, 100)).decode()
    publish({"image/png": image, "text/plain": f"<Figure: {_text(plot.title.text)}>"}, raw=True)


def _text(value: Any) -> str:
    return str(getattr(value, "text", value) or "")


def _frame(axes: Any, plot: Any) -> None:
    from matplotlib import dates, ticker

    axes.set_title(
        _text(plot.title.text), loc="left", fontweight="bold", pad=18 if plot.legend else 6
    )
    axes.set_axisbelow(True)
    sides = [
        ("x", axes.xaxis, plot.xaxis[0], plot.xgrid[0]),
        ("y", axes.yaxis, plot.yaxis[0], plot.ygrid[0]),
    ]
    for name, ours, theirs, grid in sides:
        kind, extent = type(theirs).__name__, getattr(plot, f"{name}_range")
        if kind == "LogAxis":
            axes.set(**{f"{name}scale": "log"})
        ours.set_minor_locator(ticker.NullLocator())
        ours.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        if kind == "DatetimeAxis":
            days = np.array([extent.start, extent.end]) / 86_400_000
            locator = dates.AutoDateLocator()
            ticks = locator.tick_values(*dates.num2date(days))
            ours.set_ticks(
                ticks * 86_400_000, dates.ConciseDateFormatter(locator).format_ticks(ticks)
            )
        elif ticks := getattr(theirs.ticker, "ticks", None):
            ours.set_ticks(
                ticks, [_text(theirs.major_label_overrides.get(t, f"{t:g}")) for t in ticks]
            )
        if grid.visible:
            ours.grid(color="#EEEEEE")
        axes.set(
            **{f"{name}lim": (extent.start, extent.end), f"{name}label": _text(theirs.axis_label)}
        )


def _layer(axes: Any, glyph: Any, data: Any) -> Any:
    """Draw one of the glyphs of `_canvas.layer`, and return what stands for it in a legend."""
    from matplotlib.collections import LineCollection, PolyCollection
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    kind = type(glyph).__name__
    if not any(
        np.isfinite(row).any() for row in data.get("xs", [np.zeros(len(next(iter(data.values()))))])
    ):
        return None
    if kind == "Scatter":
        style = {"s": (_POINTS * glyph.size) ** 2, "marker": _MARKERS[glyph.marker], "zorder": 3}
        return axes.scatter(
            data["x"], data["y"], color=_colours(axes, glyph.fill_color, data), **style
        )
    shapes = _shapes(kind, data, axes.get_ylim())
    if kind in ("Line", "MultiLine", "Segment"):
        dash = glyph.line_dash if isinstance(glyph.line_dash, str) else tuple(glyph.line_dash)
        style = {
            "linewidth": _POINTS * glyph.line_width,
            "linestyle": _DASHES.get(dash, "-"),
            "alpha": glyph.line_alpha,
        }
        colours = _colours(axes, glyph.line_color, data)
        axes.add_collection(LineCollection(shapes, colors=colours, **style), autolim=False)
        return [Line2D([], [], color=colour, solid_capstyle="butt", **style) for colour in colours]
    colours, edge = (
        _colours(axes, glyph.fill_color, data),
        "white" if glyph.line_color == "white" else "none",
    )
    if kind == "Patches":
        outlines = [np.split(shape, np.flatnonzero(np.isnan(shape[:, 0]))) for shape in shapes]
        colours = [colours[n % len(colours)] for n, own in enumerate(outlines) for _ in own]
        shapes = [part[~np.isnan(part[:, 0])] for own in outlines for part in own]
    polygons = PolyCollection(
        shapes, facecolors=colours, edgecolors=edge, linewidths=0.4, alpha=glyph.fill_alpha
    )
    axes.add_collection(polygons, autolim=False)
    return Patch(facecolor=colours[0], alpha=glyph.fill_alpha)


def _shapes(kind: str, data: Any, heights: tuple[float, float]) -> Any:
    if kind in ("Line", "MultiLine", "Patches"):
        pairs = (
            [(data["x"], data["y"])] if kind == "Line" else zip(data["xs"], data["ys"], strict=True)
        )
        return [np.column_stack(pair).astype(float) for pair in pairs]
    if kind == "Segment":
        return np.column_stack([data[end] for end in ("x0", "y0", "x1", "y1")]).reshape(-1, 2, 2)
    if kind == "Rect":
        x, y, width, height = (
            np.asarray(data[name], float) for name in ("x", "y", "width", "height")
        )
        edges = [x - width / 2, x + width / 2, y - height / 2, y + height / 2]
    elif kind == "Quad":
        edges = [data[name] for name in ("left", "right", "bottom", "top")]
    else:
        edges = [data["x0"], data["x1"], *heights]
    left, right, bottom, top = np.broadcast_arrays(*edges)
    return np.column_stack([left, bottom, right, bottom, right, top, left, top]).reshape(-1, 4, 2)


def _colours(axes: Any, colour: Any, data: Any) -> Any:
    from matplotlib import cm, colors, ticker

    if isinstance(colour, str):
        return list(data[colour]) if colour in data else [colour]
    mapper, is_log = colour.transform, type(colour.transform).__name__ == "LogColorMapper"
    norm = (colors.LogNorm if is_log else colors.Normalize)(mapper.low, mapper.high)
    scale = cm.ScalarMappable(
        norm, colors.ListedColormap(mapper.palette).with_extremes(bad=mapper.nan_color)
    )
    bar = axes.figure.colorbar(
        scale, ax=axes, label=mapper.tags[0], format="{x:.3g}", aspect=30, pad=0.02
    )
    if is_log:
        bar.minorticks_off()
        bar.locator = ticker.FixedLocator(
            [mapper.low, mapper.low**0.5, 1, mapper.high**0.5, mapper.high]
        )
    return scale.to_rgba(np.clip(np.asarray(data[colour.field], float), mapper.low, mapper.high))


def _legend(axes: Any, plot: Any, drawn: dict[Any, Any]) -> None:
    entries: list[tuple[Any, str]] = []
    for item in plot.legend[0].items if plot.legend else ():
        handle, column = drawn[item.renderers[0]], getattr(item.label, "field", None)
        if handle is not None and column:
            names = item.renderers[0].data_source.data[column]
            entries += [(handle[names.index(name)], name) for name in dict.fromkeys(names)]
        elif handle is not None:
            entries.append((handle[0] if isinstance(handle, list) else handle, item.label.value))
    if entries:
        place = {
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "borderpad": 0,
            "borderaxespad": 0.3,
        }
        sizes = {"fontsize": 8, "handlelength": 1.4, "columnspacing": 1, "handletextpad": 0.4}
        axes.legend(
            *zip(*entries, strict=True), ncols=min(len(entries), 8), frameon=False, **place, **sizes
        )
