"""A figure as plain data. `interactive` and `picture` each draw it, and know nothing of fits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY, INK = "#56B4E9", "#CC79A7", "#8A8A8A", "#222222"
PALETTE = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK)
PALE_BLUE, GRID, UNKNOWN = "#DDECF5", "#EEEEEE", "#D9D9D9"
BY_ROW = "colour"  # as a layer's colour: each row has its own, in the column of this name
MILLISECONDS = 86_400_000  # in a day
AXIS_ROOM = 46  # the height of a horizontal axis with its label, in screen pixels
TEXT_SIZE = 11.2  # of a text layer, in screen pixels: 8 points in a picture


@dataclass(frozen=True)
class Shape:
    """What a layer's rows are drawn as: the columns that place one, and how it is painted."""

    glyph: str  # Bokeh's
    columns: tuple[str, ...]
    paint: Literal["stroke", "fill", "marker", "text"]


# A new shape needs a line here, and one in `picture`.
SHAPES = {
    "line": Shape("Line", ("x", "y"), "stroke"),
    "multi_line": Shape("MultiLine", ("xs", "ys"), "stroke"),
    "segment": Shape("Segment", ("x0", "y0", "x1", "y1"), "stroke"),
    "patches": Shape("Patches", ("xs", "ys"), "fill"),
    "quad": Shape("Quad", ("left", "right", "bottom", "top"), "fill"),
    "rect": Shape("Rect", ("x", "y", "width", "height"), "fill"),
    "vstrip": Shape("VStrip", ("x0", "x1"), "fill"),
    "scatter": Shape("Scatter", ("x", "y"), "marker"),
    "text": Shape("Text", ("x", "y", "text"), "text"),  # see `text.Text`
}


@dataclass(frozen=True)
class Axis:
    """One axis. On the scale "date", positions are milliseconds since 1970.

    `ticks` gives the text at each position. Without it, the renderer chooses round numbers.
    Those count lengths of `per`, as years label an axis whose positions are days.
    """

    label: str
    start: float
    end: float
    scale: Literal["linear", "log", "date"] = "linear"
    ticks: Mapping[float, str] | None = None
    grid: bool = True
    per: float = 1
    visible: bool = True

    @property
    def limits(self) -> tuple[float, float]:
        """The start and the end, made drawable if there is no data or only one point."""
        if not np.isfinite([self.start, self.end]).all():
            return 1.0, 2.0
        if self.start == self.end:
            return float(self.start), float(self.start) + 1
        return float(self.start), float(self.end)


@dataclass(frozen=True)
class ColourScale:
    """As a layer's colour: each row is coloured by its column `value`, with a bar as the key."""

    label: str
    low: float
    high: float
    palette: Literal["viridis", "blue to red"] = "viridis"
    log: bool = False
    ticks: Sequence[float] | None = None


@dataclass(frozen=True, eq=False)
class Layer:
    """Rows of one shape in one style. Sizes are in screen pixels.

    A figure has the same layers whatever it shows, so that it can be redrawn in place. One with
    nothing to show is empty, and then has no entry in the legend.

    Attributes:
        name: The name of its data source in Bokeh, and the id of its group in an SVG.
        shape: A key of `SHAPES`.
        data: The shape's columns, and any others. No columns at all make an empty layer. A row
            of "xs" and "ys" is a whole line or outline, broken wherever it holds NaN.
        colour: A colour, `BY_ROW` or a scale.
        opacity: From 0 to 1.
        width: Of a stroke, or in a picture of an outline.
        dash: Of a stroke.
        outline: The colour around a fill or a marker.
        marker: "circle", "triangle", "square", "star", "diamond", "x", or the head of an arrow:
            "left", "right" or "down".
        size: Of a marker, unless the data has a column "size".
        bold: Of text.
        most_rows: With "xs" and "ys", the most rows that a redrawing can bring.
        legend_column: A column whose every value gets an entry in the legend.
        hover: Lines shown under the pointer, as a label and a template such as "@y{0.00}".
            Users' text may enter only through a column, which is escaped.
    """

    name: str
    shape: str
    data: Mapping[str, Any]
    colour: str | ColourScale = INK
    opacity: float = 1
    width: float = 1
    dash: Literal["solid", "dashed", "dotted"] = "solid"
    outline: str | None = None
    marker: str = "circle"
    size: float = 6
    bold: bool = False
    most_rows: int = 1
    legend_column: str | None = None
    hover: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        given = self.data or {name: [] for name in SHAPES[self.shape].columns}
        # Copies, without pandas' index. Text and ragged rows come as lists, and stay so.
        data = {
            name: list(values) if isinstance(values, list) else np.array(values)
            for name, values in given.items()
        }
        object.__setattr__(self, "data", data)

    @property
    def is_empty(self) -> bool:
        if "xs" in self.data:
            return not any(np.isfinite(row).any() for row in self.data["xs"])
        return len(self.data[SHAPES[self.shape].columns[0]]) == 0


@dataclass(frozen=True)
class Page:
    """The layout of a figure that is mostly text, in screen pixels.

    Attributes:
        left: The room for text to the left of the frame.
        right: The same to its right.
        bottom: The same under the axis.
        least_width: Of the whole figure. A narrower picture has smaller type.
        width: That for which its text is wrapped.
        reflow: Gives the figure with its text wrapped for another width.
    """

    left: int
    right: int
    bottom: int
    least_width: int
    width: float
    reflow: Callable[[float], "Description"] | None = None


@dataclass(frozen=True, eq=False)
class Description:
    """A whole figure.

    Attributes:
        title: Plain text, as are all labels. A figure is headed by its `shown_title`.
        x: The horizontal axis.
        y: The vertical axis.
        layers: From the back to the front.
        legend: The label of each layer that has one, by its name, in the legend's order.
        no_effect: The axis, if any, on which 1 means no effect. A dashed line marks it.
        height: In screen pixels, of which a picture has 100 to the inch.
        page: For a figure with text layers, which cannot be zoomed.
        stacked_legend: Whether each entry of the legend has a line of its own.
        legend_rows: Otherwise, the number of its lines on screen, where it cannot wrap.
        is_synthetic: Whether its data is made up.
        is_rounded: Whether a mask has rounded its counts.
    """

    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    legend: Mapping[str, str] = field(default_factory=dict)
    no_effect: Literal["x", "y"] | None = None
    height: int = 340
    page: Page | None = None
    stacked_legend: bool = False
    legend_rows: int = 1
    is_synthetic: bool = False
    is_rounded: bool = False

    @property
    def shown_title(self) -> str:
        """With what a reader must know, since a figure may travel without its report."""
        rounded = ", counts rounded" if self.is_rounded else ""
        synthetic = " (synthetic data)" if self.is_synthetic else ""
        return f"{self.title}{rounded}{synthetic}"

    def layer(self, name: str) -> Layer:
        return next(layer for layer in self.layers if layer.name == name)
