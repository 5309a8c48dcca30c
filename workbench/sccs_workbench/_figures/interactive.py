"""A description as an interactive Bokeh figure, which can be redrawn in place."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh import models, palettes, plotting
from bokeh.core.properties import field, value
from bokeh.core.serialization import Serializable, Serializer

from .description import (
    AXIS_ROOM,
    GRID,
    INK,
    SHAPES,
    UNKNOWN,
    Axis,
    ColourScale,
    Description,
    Layer,
    Page,
)
from .text import page_title

_AXIS_TYPES = {"linear": "linear", "log": "log", "date": "datetime"}
_PALETTES = {
    "viridis": palettes.Viridis256,
    "blue to red": palettes.interp_palette(palettes.RdBu11, 101),
}
_ARROW_ANGLES = {"left": math.pi / 2, "right": -math.pi / 2, "down": math.pi}
_ACROSS = "across"  # the name of the range from 0 to 1 that places text
_LEFT_BORDER = 76  # pixels: room for usual labels, so that the frame stays put as they change
# Bokeh clears a canvas from half a pixel in. Whatever once crossed its first column of pixels,
# such as a label that has just grown, would stay there through every redrawing.
_EDGE_COVER = """:host::after {
  content: ""; position: absolute; left: 0; top: 0; width: 1px; height: 100%; background: white;
}"""


class _Inline(np.ndarray, Serializable):
    """Numbers that travel inside a message. A server would send two more frames for each array,
    and a move of a slider changes dozens of short ones."""

    def to_serializable(self, serializer: Serializer) -> Any:
        return Serializer(deferred=False).encode(np.asarray(self))


def create(description: Description) -> Any:
    """A new figure: first all that a redrawing leaves alone, and then the rest."""
    figure = _frame(description)
    for layer in description.layers:
        _add_layer(figure, layer)
    _add_legend(figure, description)
    dimension = "height" if description.no_effect == "x" else "width"
    figure.add_layout(
        models.Span(location=1, dimension=dimension, line_color=INK, line_dash="dashed", name="one")
    )
    redraw(figure, description, previous=None)
    return figure


def redraw(figure: Any, description: Description, previous: Description | None) -> None:
    """Bring a figure up to date, so that the browser is sent only what has changed.

    Bokeh sees for itself that a number or a string is as it was. Data and text that is a model
    are compared here.
    """
    renderers = _renderers(figure)
    entries = [entry for legend in figure.legend for entry in legend.items]
    for layer in description.layers:
        renderer, data = renderers[layer.name], _columns(layer)
        if not _same_data(renderer.data_source.data, data):
            renderer.data_source.data = data
        if isinstance(layer.colour, ColourScale):
            _set_colour_scale(figure, layer.colour)
        elif previous and _style(previous.layer(layer.name)) != _style(layer):
            renderer.glyph.update(**_style(layer))
        if previous and previous.layer(layer.name).hover != layer.hover:
            _set_tooltips(figure, layer, renderer)
        for entry in entries:
            if renderer in entry.renderers:
                entry.visible = not layer.is_empty
                if previous and previous.legend.get(layer.name) != description.legend.get(
                    layer.name
                ):
                    entry.label = value(description.legend[layer.name])
    for legend in figure.legend:
        legend.nrows = "auto" if description.legend_rows == 1 else description.legend_rows
    if _text(figure.title.text) != (title := _title(description)):
        figure.title.text = _literal(title)
    _set_axis(figure.xaxis[0], figure.x_range, description.x)
    _set_axis(figure.yaxis[0], figure.y_range, description.y)
    if description.x.per != (previous.x.per if previous else 1):
        _set_round_numbers(figure.xaxis[0], figure.xgrid[0], description.x.per)
    if description.page:
        _set_page(figure, description.page)
    # Finding the line with `figure.select` would take longer than a refit.
    line = next(item for item in figure.center if item.name == "one")
    line.visible = description.no_effect is not None
    # A height that the caller has set stays, until the figure itself needs another.
    if previous and previous.height != description.height:
        figure.height = description.height


def with_edits(description: Description, figure: Any) -> Description:
    """The description, with the figure's present title, axis labels, ranges and height."""

    def edited(axis: Axis, drawn: Any, extent: Any) -> Axis:
        return replace(axis, label=_text(drawn.axis_label), start=extent.start, end=extent.end)

    if (title := _text(figure.title.text)) != _title(description):
        description = replace(description, title=title, is_synthetic=False, is_rounded=False)
    page, y = description.page, edited(description.y, figure.yaxis[0], figure.y_range)
    if page and (figure.height, y.limits) != (description.height, description.y.limits):
        page = replace(page, reflow=None)  # which would undo these
    return replace(
        description,
        page=page,
        x=edited(description.x, figure.xaxis[0], figure.x_range),
        y=y,
        height=figure.height,
    )


def _title(description: Description) -> str:
    """Bokeh does not wrap a title, and that of a page has no frame to spill over."""
    page = description.page
    return page_title(description, page.width) if page else description.shown_title


def _frame(description: Description) -> Any:
    figure = plotting.figure(
        height=description.height,
        x_range=models.Range1d(1, 2),
        y_range=models.Range1d(1, 2),
        x_axis_type=_AXIS_TYPES[description.x.scale],
        y_axis_type=_AXIS_TYPES[description.y.scale],
        sizing_mode="stretch_width",
        tools="save" if description.page else "box_zoom,reset,save",
        toolbar_location="right",
        active_drag=None,
        outline_line_color=None,
        stylesheets=[_EDGE_COVER],
    )
    figure.toolbar.update(logo=None, autohide=True)
    figure.title.text_font_size = "14px"
    if description.y.visible:
        figure.min_border_left = _LEFT_BORDER
    if description.page:
        figure.extra_x_ranges = {_ACROSS: models.Range1d(0, 1)}
        figure.extra_x_scales = {_ACROSS: models.LinearScale()}
        # At the side, it would lie between the frame and the text.
        figure.update(toolbar_location="above", toolbar_inner=True)
    for axis, drawn, grid in [
        (description.x, figure.xaxis[0], figure.xgrid[0]),
        (description.y, figure.yaxis[0], figure.ygrid[0]),
    ]:
        drawn.update(
            axis_label_text_font_style="normal",
            axis_label_text_font_size="12px",
            major_label_text_font_size="12px",
            minor_tick_line_color=None,
            visible=axis.visible,
        )
        grid.update(grid_line_color=GRID, visible=axis.grid)
        if axis.ticks is not None:
            drawn.ticker = models.FixedTicker(ticks=[])
        elif axis.scale == "date":  # more of their long labels would touch on a narrow figure
            drawn.ticker.desired_num_ticks = 4
        if axis.scale == "linear":
            drawn.formatter.use_scientific = False
    return figure


def _set_axis(drawn: Any, extent: Any, axis: Axis) -> None:
    start, end = axis.limits
    extent.update(start=start, end=end, reset_start=start, reset_end=end)
    if _text(drawn.axis_label) != axis.label:
        drawn.axis_label = _literal(axis.label)
    if axis.ticks is None:
        return
    drawn.ticker.ticks = list(axis.ticks)
    if {at: _text(text) for at, text in drawn.major_label_overrides.items()} != axis.ticks:
        drawn.major_label_overrides = {at: _literal(text) for at, text in axis.ticks.items()}


def _set_round_numbers(drawn: Any, grid: Any, per: float) -> None:
    """Ticks at round multiples of `per`, however far the reader zooms."""
    if per == 1:
        drawn.ticker = models.BasicTicker()
        drawn.formatter = models.BasicTickFormatter(use_scientific=False)
    else:
        mantissas = sorted(10 ** (math.log10(size * per) % 1) for size in (1, 2, 5))
        drawn.ticker = models.AdaptiveTicker(mantissas=mantissas)
        drawn.formatter = models.CustomJSTickFormatter(
            args={"per": per}, code="return String(Number((tick / per).toFixed(4)))"
        )
    grid.ticker = drawn.ticker


def _set_page(figure: Any, page: Page) -> None:
    figure.update(
        min_border_left=page.left, min_border_right=page.right, min_width=page.least_width
    )
    figure.min_border_bottom = AXIS_ROOM + page.bottom if page.bottom else 5
    figure.title.offset = 4 - page.left


def _literal(text: str) -> Any:
    """Bokeh would read dollar signs and backslashes in users' text as a formula."""
    return models.PlainText(text=text) if "$" in text or "\\" in text else text


def _text(label: Any) -> str:
    return str(getattr(label, "text", label) or "")


def _add_layer(figure: Any, layer: Layer) -> None:
    style = _style(layer)
    if isinstance(layer.colour, ColourScale):
        style["fill_color"] = field("value", _add_colour_bar(figure, layer.colour))
    source = models.ColumnDataSource(_columns(layer), name=layer.name)
    places = {column: column for column in SHAPES[layer.shape].columns}
    # The figure's own methods would make two more glyphs, for selecting and muting.
    glyph = getattr(models, SHAPES[layer.shape].glyph)(**places, **style)
    renderer = figure.add_glyph(source, glyph, tags=[layer.name])
    if layer.shape == "text":
        # Glyphs of this level are not cut off at the frame.
        renderer.update(x_range_name=_ACROSS, level="annotation")
    if layer.hover:
        figure.add_tools(_hover_tool(layer, renderer))


def _renderers(figure: Any) -> dict[str, Any]:
    return {renderer.tags[0]: renderer for renderer in figure.renderers if renderer.tags}


def _style(layer: Layer) -> dict[str, Any]:
    paint = SHAPES[layer.shape].paint
    if paint == "text":
        return {
            "text_color": layer.colour,
            "text_font_size": "12px",
            "text_line_height": 1.05,
            "text_baseline": "middle",
            "text_align": field("align"),
            "text_font_style": "bold" if layer.bold else "normal",
            "x_offset": field("shift"),
        }
    if paint == "stroke":
        return {
            "line_color": layer.colour,
            "line_alpha": layer.opacity,
            "line_width": layer.width,
            "line_dash": layer.dash,
        }
    fill = {"fill_color": layer.colour, "fill_alpha": layer.opacity}
    if paint == "fill":
        return {**fill, "line_color": layer.outline}
    edge = layer.outline or layer.colour
    size = "size" if "size" in layer.data else layer.size
    marker = {**fill, "line_color": edge, "marker": layer.marker, "size": size}
    if layer.marker in _ARROW_ANGLES:
        marker.update(marker="triangle", angle=_ARROW_ANGLES[layer.marker])
    return marker


def _columns(layer: Layer) -> dict[str, Any]:
    """A layer's data, with whole lines and outlines padded to `most_rows`.

    The browser fails if it repaints just as the number of those changes.
    """
    if "xs" not in layer.data:
        return {name: _inline(column) for name, column in layer.data.items()}
    spare = layer.most_rows - len(layer.data["xs"])
    padded = {}
    for name, rows in layer.data.items():
        # Other columns repeat their first row, so that a legend gains no entry.
        filler = [np.array([np.nan])] if name in ("xs", "ys") else rows[:1]
        padded[name] = [_inline(row) for row in rows + filler * spare]
    return padded


def _inline(values: Any) -> Any:
    is_numbers = isinstance(values, np.ndarray) and values.dtype.kind in "fi"
    return values.view(_Inline) if is_numbers else values


def _same_data(old: Any, new: dict[str, Any]) -> bool:
    return old.keys() == new.keys() and all(_same(old[name], new[name]) for name in new)


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return np.array_equal(old, new, equal_nan=np.asarray(new).dtype.kind == "f")


def _hover_tool(layer: Layer, renderer: Any) -> Any:
    formatters = {}
    for column, form in re.findall(r"(@\w+)\{(%.*?)\}", " ".join(layer.hover.values())):
        formatters[column] = "datetime" if form == "%F" else "printf"
    return models.HoverTool(
        renderers=[renderer],
        tooltips=list(layer.hover.items()),
        formatters=formatters,
        mode="vline" if layer.shape == "line" else "mouse",
        visible=False,
    )


def _set_tooltips(figure: Any, layer: Layer, renderer: Any) -> None:
    for tool in figure.tools:
        if isinstance(tool, models.HoverTool) and renderer in tool.renderers:
            tool.tooltips = list(layer.hover.items())


def _add_colour_bar(figure: Any, scale: ColourScale) -> Any:
    """Add the bar, and return the mapper from values to colours."""
    kind = models.LogColorMapper if scale.log else models.LinearColorMapper
    mapper = kind(palette=_PALETTES[scale.palette], nan_color=UNKNOWN)
    bar = models.ColorBar(
        color_mapper=mapper,
        title=scale.label,
        title_text_font_style="normal",
        title_text_font_size="12px",
        width=12,
        padding=2,
    )
    if scale.ticks is not None:
        bar.ticker = models.FixedTicker(ticks=[])
        bar.formatter = models.NumeralTickFormatter(format="0.[00]")
    figure.add_layout(bar, "right")
    return mapper


def _set_colour_scale(figure: Any, scale: ColourScale) -> None:
    bar = next(item for item in figure.right if isinstance(item, models.ColorBar))
    bar.color_mapper.update(low=scale.low, high=scale.high)
    if scale.ticks is not None:
        bar.ticker.ticks = list(scale.ticks)


def _add_legend(figure: Any, description: Description) -> None:
    labels: dict[str, Any] = dict(description.legend)
    for layer in description.layers:
        if layer.legend_column:
            labels[layer.name] = field(layer.legend_column)
    if not labels:
        return
    renderers = _renderers(figure)
    items = [
        models.LegendItem(label=label, renderers=[renderers[name]])
        for name, label in labels.items()
    ]
    legend = models.Legend(
        items=items,
        orientation="vertical" if description.stacked_legend else "horizontal",
        location="left",
        label_text_font_size="11px",
        border_line_color=None,
        padding=0,
        margin=2,
        spacing=2 if description.stacked_legend else 8,
        glyph_width=16,
        glyph_height=12,
        label_height=12,
    )
    figure.add_layout(legend, "above")
