"""A forest plot's page: names and counts, the intervals, and the estimates as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._figures.description import AXIS_ROOM, BY_ROW, INK, Axis, Description, Layer, Page
from .._figures.text import LINE, Text, lines_in, text_layer, text_layers, width_of, wrapped
from .._support.arrays import Floats
from ._forest_rows import Row

_PITCH = 21  # pixels to a row of one line, which is 1 on the vertical axis
_GAP, _INDENT = 12, 10
_USUAL_WIDTH = 560  # for which names are wrapped in a browser
_LEAST_FRAME, _LEAST_NAMES = 130, 125
_REACH = 8  # how many times beyond the estimates the axis will go for a limit
_NOTE_COLOUR = "#595959"
_SIGNS = ["*", "\N{DAGGER}", "\N{DOUBLE DAGGER}", "\N{SECTION SIGN}", "\N{PILCROW SIGN}"]
_HOVER = {"Row": "@label", "Estimate": "@text"}


@dataclass(frozen=True)
class Headings:
    """The words around the rows: over the names, over the estimates, and under the axis."""

    title: str
    names: str
    estimates: str
    axis: str


@dataclass(frozen=True)
class _Line:
    """A heading, if it has no `row`, or else that row's place in the table."""

    name: str
    bold: bool
    indent: int
    y: float
    row: int | None


def laid_out(
    rows: Sequence[Row],
    columns: Mapping[str, Sequence[str]],
    headings: Headings,
    limits: tuple[float, float] | None,
    width: float = _USUAL_WIDTH,
) -> Description:
    """`columns` has each column's cells by its heading. Those after the estimates' go right."""
    widths = {
        heading: max([width_of(heading, bold=True), *map(width_of, cells)])
        for heading, cells in columns.items()
    }
    taken = sum(width + _GAP for width in widths.values()) + 2 * _GAP
    room = max(width - max(0.29 * width, _LEAST_FRAME) - taken, _LEAST_NAMES)
    signs = _signs(rows)
    lines, bottom = _lines(rows, signs, room)
    stub = wrapped(headings.names, room, bold=True)
    names_width = max(
        [width_of(stub, bold=True), *(own.indent + width_of(own.name, own.bold) for own in lines)]
    )

    order = list(columns)
    split = order.index(headings.estimates) if headings.estimates in order else len(order)
    left = round(4 + names_width + sum(widths[name] + _GAP for name in order[:split]) + _GAP)
    right = round(sum(widths[name] + _GAP for name in order[split:]) + _GAP)
    head = _height(max(map(lines_in, [stub, "x", *order])))
    y_head, top = 0.65 + head / 2, 0.65 + head
    y = np.empty(len(rows))
    for line in lines:
        if line.row is not None:
            y[line.row] = line.y

    texts = [Text(0, own.y, own.name, 4 - left + own.indent, bold=own.bold) for own in lines]
    texts.append(Text(0, y_head, stub, 4 - left, bold=True))
    shifts = [4 - left + names_width, 0.0]
    for place, heading in enumerate(order):
        side = int(place >= split)
        shifts[side] += _GAP + widths[heading]
        texts.append(Text(side, y_head, heading, shifts[side], "right", bold=True))
        for at, cell in zip(y, columns[heading], strict=True):
            texts.append(Text(side, at, cell, shifts[side], "right"))

    least_width = left + right + _LEAST_FRAME
    notes = "\n".join(f"{sign} {note}" for note, sign in signs.items())
    notes = wrapped(notes, max(least_width, 0.85 * width) - 8)
    foot = LINE * lines_in(notes) + 10 if notes else 0
    footnote = Text(0, bottom - (AXIS_ROOM + foot / 2) / _PITCH, notes, 4 - left)

    low, high = limits or _limits(np.reshape([row.values for row in rows], (-1, 3)))
    names = {float(at): _whole_name(row) for at, row in zip(y, rows, strict=True)}
    # The heads of arrows lie beyond the limits, where no marker can hide them.
    step = (high / low) ** 0.035
    title = wrapped(headings.title, width / 1.25, bold=True)
    reflow = partial(laid_out, rows, columns, headings, limits)
    return Description(
        headings.title,
        Axis(headings.axis, low / step**2, high * step**2, "log", _ticks(low, high), grid=False),
        Axis("", bottom, top, ticks=names, grid=False, visible=False),
        [
            *_marks(rows, y, low, high, step),
            *text_layers([text for text in texts if text.text]),
            text_layer("notes", [footnote] if notes else [], _NOTE_COLOUR),
        ],
        no_effect="x",
        height=round(59 + foot + 17 * lines_in(title) + _PITCH * (top - bottom)),
        page=Page(left, right, foot, max(least_width, round(width_of(notes)) + 8), width, reflow),
    )


def _height(lines: int) -> float:
    return 1 + (lines - 1) * LINE / _PITCH


def _signs(rows: Sequence[Row]) -> dict[str, str]:
    """The sign of each note, which stands once under the figure however many rows have it."""
    notes = list(dict.fromkeys(row.note for row in rows if row.note))
    signs = _SIGNS if len(notes) <= len(_SIGNS) else [f"[{n + 1}]" for n in range(len(notes))]
    return dict(zip(notes, signs, strict=False))


def _lines(rows: Sequence[Row], signs: Mapping[str, str], room: float) -> tuple[list[_Line], float]:
    """Rows gathered under their headings, and where the last one ends."""
    lines: list[_Line] = []
    edge = 0.5
    for heading in dict.fromkeys(row.heading for row in rows):
        if lines:
            edge -= 0.3
        names: list[tuple[str, bool, int | None]] = [(heading, True, None)] if heading else []
        for place, row in enumerate(rows):
            if row.heading == heading:
                names.append((f"{row.label} {signs.get(row.note, '')}", row.is_primary, place))
        for text, bold, own in names:
            indent = _INDENT if heading and own is not None else 0
            name = wrapped(text.strip(), room - indent, bold)
            height = _height(max(lines_in(name), 1))
            lines.append(_Line(name, bold, indent, edge - height / 2, own))
            edge -= height
    return lines, edge - 0.2


def _whole_name(row: Row) -> str:
    """Programs read these off the hidden axis."""
    name = f"{row.heading}, {row.label}" if row.heading else row.label
    return "\n".join([name, *row.note.split("; ")]) if row.note else name


def _limits(values: Floats) -> tuple[float, float]:
    """Room for every estimate, on both sides of 1, and for limits unless they dwarf those."""
    drawable = np.where(np.isfinite(values) & (values > 0), values, 1.0)
    estimates = np.append(drawable[:, 0], 1.0)
    shown = np.clip(drawable, estimates.min() / _REACH, estimates.max() * _REACH)
    logs = np.log(np.append(shown, [0.5, 2]))
    margin = 0.01 * np.ptp(logs)
    low, high = np.clip(np.exp([logs.min() - margin, logs.max() + margin]), 1e-3, 1e3)
    return float(low), float(high)


def _ticks(low: float, high: float) -> dict[float, str]:
    """The most round numbers whose labels stay apart in the narrowest frame."""
    powers = [10.0**power for power in range(-6, 7)]
    choices = [
        [n / 100 for n in range(90, 111)],
        [n / 20 for n in range(14, 30)],
        [n / 10 for n in range(5, 20)],
        [0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5],
        [0.1, 0.2, 0.5, 1, 2, 3, 5, 10],
        [0.25, 0.5, 1, 2, 4, 8, 16],
        [size * power for power in powers for size in (1, 2, 5)],
        [size * power for power in powers for size in (1, 3)],
        powers,
        powers[::2],
    ]
    pixels = 0.88 * _LEAST_FRAME / np.log(high / low)
    fitting = [{tick: f"{tick:g}" for tick in powers[::3] if low <= tick <= high}]
    for choice in choices:
        if choice[0] > 1.5 * low or choice[-1] < high / 1.5:
            continue
        ticks = {float(f"{tick:g}"): f"{tick:g}" for tick in choice if low <= tick <= high}
        widths = np.array([width_of(text) for text in ticks.values()])
        if (np.diff(np.log(list(ticks))) * pixels > (widths[1:] + widths[:-1]) / 2 + 2).all():
            fitting.append(ticks)
    return max(reversed(fitting), key=len)


def _marks(rows: Sequence[Row], y: Floats, low: float, high: float, step: float) -> list[Layer]:
    is_reference = np.array([row.is_reference for row in rows], dtype=bool)
    references = {"x": np.ones(is_reference.sum()), "y": y[is_reference]}
    rows, y = [row for row in rows if not row.is_reference], y[~is_reference]
    ri, lower, upper = np.reshape([row.values for row in rows], (-1, 3)).T
    colours = [row.colour for row in rows]
    first, last = low / step**1.3, high * step**1.3
    # An estimate without limits gets an arrow too, if it is off the axis.
    runs_left, runs_right = np.fmin(ri, lower) < low, np.fmax(ri, upper) > high
    x0 = np.where(lower < low, first, np.minimum(lower, last))
    x1 = np.where(upper > high, last, np.maximum(upper, first))
    intervals = {"x0": x0, "x1": x1, "y0": y, "y1": y, "colour": colours}
    estimates = {
        "x": np.where((ri >= low) & (ri <= high), ri, np.nan),
        "y": y,
        "colour": colours,
        "ri": ri,
        "lower": lower,
        "upper": upper,
        "label": [row.label for row in rows],
        "text": [row.estimate for row in rows],
    }

    def arrows(side: str, x: float, where: np.ndarray) -> Layer:
        own = [colour for colour, has_one in zip(colours, where, strict=True) if has_one]
        data = {"x": np.full(len(own), x), "y": y[where], "colour": own}
        return Layer(f"{side}_arrows", "scatter", data, BY_ROW, marker=side, size=7)

    return [
        Layer("intervals", "segment", intervals, BY_ROW, width=1.8),
        arrows("left", first, runs_left),
        arrows("right", last, runs_right),
        Layer("references", "scatter", references, "white", outline=INK, marker="square", size=7),
        Layer("estimates", "scatter", estimates, BY_ROW, marker="square", size=7.5, hover=_HOVER),
    ]
