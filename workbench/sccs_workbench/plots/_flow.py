"""The attrition as a flow diagram. Every number is a cell of the table: none is worked out."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._api.fit import Fit
from .._data.cases.cases import REFILL, SAME_EVENT, Cases
from .._figures.description import BY_ROW, INK, PALE_BLUE, Axis, Description, Layer, Page
from .._figures.figure import Figure, draw
from .._figures.text import LINE, Text, lines_in, shortened, text_layers, wrapped
from .._support.errors import InputError, require_kind
from ._arguments import require_table
from ._cells import count_text, is_masked, with_masks, words
from ._origin import Origin

_COLUMNS = ("table", "step", "rows_left_out", "rows", "events", "cases")
_TABLES = {
    "data": "Event table",
    "observation": "Observation table",
    "exposure_table": "Exposure table",
    "measure_table": "Measurement table",
}
_USUAL = 560
_WIDTH = 440  # the least, in pixels, for which text is wrapped
_KEPT, _LEFT_OUT = (0.005, 0.48), (0.52, 0.995)  # the sides of boxes, as shares of the width
_STEM = sum(_KEPT) / 2
_PADDING, _GAP, _HEAD = 6, 8, 4  # in pixels


def attrition(
    cases: Cases | Fit | pd.DataFrame,
    *,
    title: str | None = None,
    of: Fit | Cases | None = None,
    into: Figure | None = None,
) -> Figure:
    """A flow diagram from the rows that were read to the cases that were analysed.

    Args:
        cases: Cases, a fit, or a table from `Cases.attrition`, which may be masked or rounded.
        title: Instead of the usual one. That of synthetic data still says so.
        of: The fit or cases that a table is of, which say whether the data is synthetic.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with the words of its boxes in the data sources "bold" and "text".

    Example:
        >>> import sccs_workbench as sccs
        >>> sccs.plots.attrition(sccs.example("prescriptions").cases()).title.text
        'Selection of cases (synthetic data)'
    """
    return draw(describe_attrition(cases, title=title, of=of), into)


def describe_attrition(
    cases: Cases | Fit | pd.DataFrame, *, title: str | None = None, of: Fit | Cases | None = None
) -> Description:
    require_kind("cases", cases, Cases, Fit, pd.DataFrame)
    if isinstance(cases, pd.DataFrame):
        table, origin = cases, Origin.of(of)
    elif of is not None:
        raise InputError("of describes a table. Give one, or leave of out.")
    else:
        origin = Origin.of(cases)
        table = origin.cases[0].attrition()
    require_table("cases", table, _COLUMNS, "Cases.attrition")
    if table.empty:
        raise InputError("The table has no rows. Give one such as Cases.attrition gives.")
    flow = _Flow()
    for name, steps in with_masks(table).groupby(table["table"].map(words).to_numpy(), sort=False):
        flow.add_table(name, steps.to_dict("records"))
    return Description(
        origin.titled(title, "Selection of cases"),
        Axis("", 0, 1, grid=False, visible=False),
        Axis("", flow.y - 2, 2, grid=False, visible=False),
        flow.layers(),
        height=round(36 - flow.y),
        page=Page(4, 4, 0, _WIDTH, _USUAL),
    )


@dataclass
class _Flow:
    """The diagram so far, which ends at `y` pixels. It grows downwards from 0."""

    y: float = 0
    boxes: list[tuple[float, float, float, float, str]] = field(default_factory=list)
    lines: list[tuple[float, float, float, float]] = field(default_factory=list)
    down: list[float] = field(default_factory=list)
    across: list[float] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def add_table(self, name: str, steps: list[dict[str, Any]]) -> None:
        """A linked table is followed by its rows alone: its events and cases are the study's."""
        is_main = name == "data"
        if self.boxes:
            self.y -= 3 * _GAP
        first, *later = steps
        source = _TABLES.get(name, name)
        if words(first["step"]) == "Read":
            heading, colour = f"{source} read", "white"
            if is_main and not later:
                heading, colour = "Read and analysed", PALE_BLUE
            self._box(_KEPT, heading, _remaining(first, is_main), colour)
        else:
            self._box(_KEPT, source, "", "white")
            later = steps
        top = self.y
        for step in later:
            self._left_out(step)
            is_last = step is later[-1]
            counts = [step[column] for column in _counted(is_main)]
            if not is_last and all(map(is_masked, counts)):
                continue  # a box with nothing to say
            self.y -= _GAP
            self.lines.append((_STEM, top, _STEM, self.y + _HEAD))
            self.down.append(self.y + _HEAD)
            heading, colour = "Remaining", "white"
            if is_last:
                heading, colour = ("Analysed", PALE_BLUE) if is_main else ("Kept", "white")
            self._box(_KEPT, heading, _remaining(step, is_main), colour)
            top = self.y

    def _left_out(self, step: dict[str, Any]) -> None:
        self.y -= _GAP
        top = self.y
        count, reason = step["rows_left_out"], words(step["step"])
        fate = "Combined" if reason in (SAME_EVENT, REFILL) else "Left out"
        heading = f"{fate}: {'number masked' if is_masked(count) else _number(count, 'row')}"
        self._box(_LEFT_OUT, heading, shortened(reason, 300), "#F4F4F4")
        middle = (top + self.y) / 2
        self.lines.append((_STEM, middle, _LEFT_OUT[0] - _HEAD / _WIDTH, middle))
        self.across.append(middle)

    def _box(self, sides: tuple[float, float], heading: str, body: str, colour: str) -> None:
        top, room = self.y, (sides[1] - sides[0]) * _WIDTH - 2 * _PADDING
        self.y -= _PADDING
        for text, bold in [(wrapped(heading, room, bold=True), True), (wrapped(body, room), False)]:
            height = LINE * lines_in(text)
            if text:
                self.texts.append(
                    Text(sum(sides) / 2, self.y - height / 2, text, 0, "center", bold)
                )
            self.y -= height
        self.y -= _PADDING
        self.boxes.append((*sides, self.y, top, colour))

    def layers(self) -> list[Layer]:
        def columns(rows: list[Any], *names: str) -> dict[str, list[Any]]:
            return {name: [row[n] for row in rows] for n, name in enumerate(names)}

        boxes = columns(self.boxes, "left", "right", "bottom", "top", "colour")
        down = {"x": [_STEM] * len(self.down), "y": self.down}
        across = {"x": [_LEFT_OUT[0] - _HEAD / _WIDTH] * len(self.across), "y": self.across}
        return [
            Layer("boxes", "quad", boxes, BY_ROW, width=1.8, outline=INK),
            Layer("lines", "segment", columns(self.lines, "x0", "y0", "x1", "y1"), INK),
            Layer("down_arrows", "scatter", down, INK, marker="down", size=6),
            Layer("right_arrows", "scatter", across, INK, marker="right", size=6),
            *text_layers(self.texts),
        ]


def _counted(is_main: bool) -> tuple[str, ...]:
    return ("cases", "events", "rows") if is_main else ("rows",)


def _remaining(step: dict[str, Any], is_main: bool) -> str:
    columns = _counted(is_main)
    if all(is_masked(step[column]) for column in columns):
        return "Numbers masked"
    *people, rows = (_number(step[column], column.removesuffix("s")) for column in columns)
    return f"{', '.join(people)}\n({rows})" if people else rows


def _number(cell: Any, noun: str) -> str:
    """'1 row', '1,200 rows' or 'rows masked'."""
    text = count_text(cell)
    if is_masked(cell) or not text:
        return f"{noun}s {text or 'not shown'}"
    return f"{text} {noun}" if text == "1" else f"{text} {noun}s"
