"""A table laid out for a reader: headings, cells of text and footnotes."""

import string
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._support.formatting import capital
from .._support.notices import PYTHON, Wording
from .cells import cell_texts, heading_text
from .columns import Column, Role
from .table import Row, Table, is_blank

_ROUNDED = "Numbers are rounded, and may not add up."


class Line(NamedTuple):
    heading: str  # that it stands under; empty if none
    cells: Sequence[str]


@dataclass(frozen=True)
class Grid:
    """All text. `is_number` says of each column whether it is aligned to the right."""

    caption: str
    header: Sequence[str]
    is_number: Sequence[bool]
    lines: Sequence[Line]
    notes: Sequence[str]


def laid_out(table: Table, wording: Wording = PYTHON) -> Grid:
    """Without the columns that are blank throughout."""
    table = table.where(lambda row: row.is_listed)
    shown = [c for c in table.columns if c.heading is not None and c.name != table.headed_by]
    texts = {column.name: cell_texts(table, column.name, wording) for column in shown}
    footnotes = _mark_rows(table, shown, texts)
    headings = [row.labels.get("heading", "") for row in table.rows]
    if table.headed_by:
        titles = cell_texts(table, table.headed_by, wording)
        headings = [heading or title for heading, title in zip(headings, titles, strict=True)]

    shown = [c for c in shown if c.name not in table.across and any(texts[c.name])]
    header = [heading_text(table, column.name) for column in shown]
    is_number = [not column.role.is_words for column in shown]
    lines = [
        Line(heading, [texts[column.name][n] for column in shown])
        for n, heading in enumerate(headings)
    ]
    if table.across:
        names, lines = _spread(table, lines, texts)
        header, is_number = [*header, *names], [*is_number, *[True] * len(names)]
    notes = [*table.notes, *([_ROUNDED] if table.is_rounded else []), *footnotes]
    return Grid(table.caption, header, is_number, _gathered(lines), notes)


def _mark_rows(table: Table, shown: list[Column], texts: dict[str, list[str]]) -> list[str]:
    """Mark the primary rows and those with a note, in their windows. Gives the footnotes."""
    windows = [column.name for column in shown if column.role is Role.WINDOW]
    words = [column.name for column in shown if column.role.is_words]
    if not words:
        return []
    cells, marks = texts[(windows or words)[0]], dict[str, str]()
    for n, row in enumerate(table.rows):
        notes = _notes(table, row)
        if notes and not cells[n]:  # the note of an effect without days says what it is of
            cells[n] = notes.pop(0)
        if row.is_primary:
            cells[n] += " (primary)"
        for note in notes:
            rounds, place = divmod(len(marks), len(string.ascii_lowercase))
            cells[n] += f" [{marks.setdefault(note, string.ascii_lowercase[place] * (rounds + 1))}]"
    return [f"[{mark}] {capital(note).rstrip('.')}." for note, mark in marks.items()]


def _notes(table: Table, row: Row) -> list[str]:
    notes = [*(row[name] for name in table.named(Role.NOTE)), row.remark]
    return [str(note) for note in notes if not is_blank(note)]


def _spread(
    table: Table, lines: list[Line], texts: dict[str, list[str]]
) -> tuple[list[str], list[Line]]:
    """Lines that differ only in one column become one line, with a cell for each of its values."""
    by, *sources = table.across
    names = list(dict.fromkeys(texts[by]))
    turns: Counter[object] = Counter()
    spread: dict[tuple[str, tuple[str, ...], int], dict[str, str]] = {}
    for n, (line, name) in enumerate(zip(lines, texts[by], strict=True)):
        # Two rows can read alike, as for a covariate and an exposure of one name.
        key = line.heading, tuple(line.cells)
        turns[key, name] += 1
        cell = next((texts[source][n] for source in sources if texts[source][n]), "")
        spread.setdefault((*key, turns[key, name]), {})[name] = cell
    return names, [
        Line(heading, [*cells, *(by_name.get(name, "") for name in names)])
        for (heading, cells, _), by_name in spread.items()
    ]


def _gathered(lines: list[Line]) -> list[Line]:
    """The lines of a heading stand together, where its first one is."""
    first: dict[object, int] = {}
    places = [first.setdefault(line.heading or n, n) for n, line in enumerate(lines)]
    return [lines[n] for n in sorted(range(len(lines)), key=places.__getitem__)]
