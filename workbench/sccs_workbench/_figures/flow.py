"""The attrition as a flow diagram. Every number is a cell of the table: none is worked out."""

from dataclasses import dataclass, field
from typing import Any

from .._support.formatting import counted
from .._tables.table import Row, Table, is_blank, is_masked
from .description import BY_ROW, INK, PALE_BLUE, Axis, Description, Layer, Page
from .text import LINE, Text, lines_in, shortened, text_layers, wrapped

_USUAL_WIDTH = 560  # in pixels, for which the title is wrapped
_WIDTH = 440  # the least, for which the boxes' text is wrapped
_KEPT, _LEFT_OUT = (0.005, 0.48), (0.52, 0.995)  # the sides of boxes, as shares of the width
_STEM = sum(_KEPT) / 2
_PADDING, _GAP, _HEAD = 6, 8, 4  # in pixels


def describe_flow(table: Table, *, title: str | None = None) -> Description:
    flow = _Flow()
    for name in dict.fromkeys(table["table"]):
        flow.add_table([row for row in table.rows if row["table"] == name])
    return Description(
        title or "Selection of cases",
        Axis("", 0, 1, grid=False, visible=False),
        Axis("", flow.y - 2, 2, grid=False, visible=False),
        flow.layers(),
        height=round(36 - flow.y),
        page=Page(4, 4, 0, _WIDTH, _USUAL_WIDTH),
        is_synthetic=table.is_synthetic,
        is_rounded=table.is_rounded,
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

    def add_table(self, steps: list[Row]) -> None:
        """A linked table is followed by its rows alone: its events and cases are the study's."""
        if self.boxes:
            self.y -= 3 * _GAP
        first, *later = steps
        source, is_main = first.labels["table"], first["table"] == "data"
        if first.labels["fate"] == "Read":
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

    def _left_out(self, step: Row) -> None:
        self.y -= _GAP
        top = self.y
        count, fate = step["rows_left_out"], step.labels["fate"]
        heading = f"{fate}: {'number masked' if is_masked(count) else _number(count, 'row')}"
        self._box(_LEFT_OUT, heading, shortened(str(step["step"] or ""), 300), "#F4F4F4")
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


def _remaining(step: Row, is_main: bool) -> str:
    columns = _counted(is_main)
    if all(is_masked(step[column]) for column in columns):
        return "Numbers masked"
    *people, rows = (_number(step[column], column.removesuffix("s")) for column in columns)
    return f"{', '.join(people)}\n({rows})" if people else rows


def _number(cell: Any, noun: str) -> str:
    """'1 row', '1,200 rows', 'rows masked', or with a user's own text '<5 rows'."""
    if is_masked(cell) or is_blank(cell):
        return f"{noun}s {'masked' if is_masked(cell) else 'not shown'}"
    return f"{cell} {noun}s" if isinstance(cell, str) else counted(cell, noun)
