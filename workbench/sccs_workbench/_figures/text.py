"""Text that a description places itself, and so has to measure before any font is at hand."""

import unicodedata
from collections.abc import Sequence
from typing import Literal, NamedTuple

from .description import INK, TEXT_SIZE, Description, Layer

LINE = 14  # the height of a line, in screen pixels
# Widths in ems, rounded up from DejaVu Sans, which is wider than the fonts of browsers.
_WIDTHS = {
    **dict.fromkeys("iljIJ'", 0.29),
    **dict.fromkeys(" .,:;|/", 0.33),
    **dict.fromkeys("ftr()[]-!", 0.4),
    **dict.fromkeys("cszk", 0.55),
    **dict.fromkeys("mwMW%@<>=+\N{INFINITY}\N{HORIZONTAL ELLIPSIS}", 0.98),
}


class Text(NamedTuple):
    """`x` is a share of the frame's width, to which `shift` adds pixels. `y` is its middle."""

    x: float
    y: float
    text: str
    shift: float = 0
    align: Literal["left", "center", "right"] = "left"
    bold: bool = False


def text_layers(texts: Sequence[Text]) -> list[Layer]:
    """Plain and bold apart: with a font for each row, the browser fails as rows are removed."""
    return [
        text_layer("text", [item for item in texts if not item.bold]),
        text_layer("bold", [item for item in texts if item.bold], bold=True),
    ]


def text_layer(name: str, texts: Sequence[Text], colour: str = INK, bold: bool = False) -> Layer:
    data = {
        "x": [float(item.x) for item in texts],
        "y": [float(item.y) for item in texts],
        "text": [item.text for item in texts],
        "shift": [float(item.shift) for item in texts],
        "align": [item.align for item in texts],
    }
    return Layer(name, "text", data, colour, bold=bold)


def width_of(text: str, bold: bool = False) -> float:
    """Of the longest line, in screen pixels."""
    ems = max(sum(map(_ems, line)) for line in text.split("\n"))
    return ems * TEXT_SIZE * (1.14 if bold else 1)


def _ems(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    if unicodedata.east_asian_width(character) in "WF":
        return 1
    return 0.74 if character.isupper() else 0.635


def lines_in(text: str) -> int:
    return text.count("\n") + 1 if text else 0


def wrapped(text: str, room: float, bold: bool = False) -> str:
    """With lines of at most `room` pixels, broken after a comma where that costs no line."""
    lines = []
    for paragraph in text.split("\n"):
        by_words = _filled(_words(paragraph, room, bold), room, bold)
        by_clauses = _filled(paragraph.replace(", ", ",\n").split("\n"), room, bold)
        fits = all(width_of(line, bold) <= room for line in by_clauses)
        lines += by_clauses if fits and len(by_clauses) <= len(by_words) else by_words
    return "\n".join(lines)


def page_title(description: Description, width: float) -> str:
    """The title over a page of some width. Its type is a quarter larger than the text's."""
    return wrapped(description.shown_title, (width - 8) / 1.25, bold=True)


def _words(text: str, room: float, bold: bool) -> list[str]:
    """A word that is longer than a line comes in parts."""
    words = []
    for word in text.split():
        part = ""
        for character in word:
            if part and width_of(part + character, bold) > room:
                words.append(part)
                part = ""
            part += character
        words.append(part)
    return words


def _filled(pieces: Sequence[str], room: float, bold: bool) -> list[str]:
    lines: list[str] = []
    for piece in pieces:
        if lines and width_of(f"{lines[-1]} {piece}", bold) <= room:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return lines


def shortened(text: str, most: int) -> str:
    """Without its middle, since long names tend to differ at their ends."""
    if len(text) <= most:
        return text
    half = (most - 1) // 2
    return f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[-half:]}"
