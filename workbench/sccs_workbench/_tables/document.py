"""A summary, shown as text in a terminal and as HTML in a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from .._support.markup import render
from .grid import Grid

_WIDTH = 96


@dataclass(frozen=True)
class Document:
    lead: Sequence[str] = ()
    facts: Sequence[str] = ()
    grids: Sequence[Grid] = ()
    warnings: Sequence[str] = ()

    def text(self) -> str:
        parts = ["\n".join(map(_wrapped, part)) for part in (self.lead, self.facts)]
        parts += [grid_text(grid) for grid in self.grids if grid.lines]
        if self.warnings:
            bullets = [_wrapped(warning, "  - ") for warning in self.warnings]
            parts.append("\n".join(["Warnings", *bullets]))
        return "\n\n".join(filter(None, parts))

    def html(self) -> str:
        return render("_tables/templates/document.html", document=self)


def grid_text(grid: Grid) -> str:
    """Headings stand between the lines, and do not widen the first column."""
    rows = [[_printable(cell) for cell in grid.header]]
    for heading, (first, *rest) in grid.lines:
        rows.append([_printable(cell) for cell in ("  " * bool(heading) + first, *rest)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def aligned(row: list[str]) -> str:
        cells = zip(row, widths, grid.is_number, strict=True)
        padded = [cell.rjust(width) if right else cell.ljust(width) for cell, width, right in cells]
        return "  ".join(["", *padded]).rstrip()

    lines, above = [_wrapped(grid.caption.removesuffix(".")), aligned(rows[0])], ""
    for (heading, _), row in zip(grid.lines, rows[1:], strict=True):
        if heading and heading != above:
            lines.append(_wrapped(heading, "  "))
        lines.append(aligned(row))
        above = heading
    return "\n".join([*lines, *(_wrapped(note, "  ") for note in grid.notes)])


def _printable(text: str) -> str:
    """Control characters in users' text must not reach a terminal, nor our own signs a narrow
    code page."""
    text = text.replace("\N{INFINITY}", "inf")
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _wrapped(sentence: str, bullet: str = "") -> str:
    return textwrap.fill(
        _printable(sentence), _WIDTH, initial_indent=bullet, subsequent_indent=" " * len(bullet)
    )
