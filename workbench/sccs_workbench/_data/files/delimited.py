"""Delimited text, or the rows of a sheet, to a table indexed by line number."""

import csv
import io
import re
import statistics
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from ..._support.errors import InputError
from ..._support.formatting import named
from ..._support.progress import heartbeat
from .limits import check_shape

Records = Iterator[tuple[int, list[Any]]]

_SEPARATORS = ["\t", ";", ",", "|", " "]
_SAMPLE = 20_000  # bytes, from which the separator is found
_TOP = 200  # rows, among which the header is found
_ROWS_AT_ONCE = 200  # few enough to be freed before the garbage collector looks at them twice
_MOST_SHARED = 200_000
_VALUE = re.compile(r"[+-]?\d[\d.,:/ -]*")


def read_delimited(utf8: bytes, separator: str | None) -> pd.DataFrame:
    check_shape(utf8.count(b"\n"), 1)
    if separator is None:
        separator = _separator(utf8)
    elif not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
        raise InputError(f'`separator` must be one character, such as ";", not {separator!r}.')
    records = _records(utf8, separator)
    top = list(islice(records, _TOP))
    width = statistics.mode([len(cells) for _, cells in reversed(top)] or [1])
    return tabulated(chain(top, records), width, spaced=separator == " ")


def _separator(utf8: bytes) -> str:
    from clevercsv import Detector

    lines = utf8[:_SAMPLE].splitlines()[:50]
    sample = b"\n".join(lines).decode(errors="ignore")
    dialect = Detector().detect(sample, delimiters=_SEPARATORS)
    return str((dialect and dialect.delimiter) or ",")


def _records(utf8: bytes, separator: str) -> Records:
    """Each record that holds anything, with its line number."""
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(utf8), "utf-8")
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise csv.Error("a quotation swallows the rows after it")
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Row {line} cannot be read: {error}. Look for a stray quotation mark."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell that runs over several lines holds what looks like a whole row."""
    later_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= len(cells) - 1 for line in later_lines)


def tabulated(records: Records, width: int, spaced: bool = False) -> pd.DataFrame:
    """From rows that mostly have `width` cells, and start with a header, perhaps under a title."""
    check_shape(1, width)
    top = list(islice(records, _TOP))
    place = _header(top, width, spaced)
    header = ["" if cell is None else str(cell) for cell in top[place][1]]
    if spaced and len(header) == width - 1:
        header = ["", *header]  # R's write.table leaves its row names without a heading
    while len(header) > width and not header[-1].strip():
        header.pop()
    size, records = len(header), chain(top[place + 1 :], records)
    lines: list[int] = []
    ragged: list[int] = []
    parts = [np.empty(0, dtype=object)]
    seen: dict[Any, Any] = {}  # equal cells share one object, which takes a tenth of the memory
    while len(ragged) <= 100 and (chunk := list(islice(records, _ROWS_AT_ONCE))):
        heartbeat("Reading")
        numbers, rows = zip(*chunk, strict=True)
        if set(map(len, rows)) != {size}:
            ragged += [n for n, row in chunk if len(row) < size or any(map(_filled, row[size:]))]
            rows = tuple(row[:size] for row in rows)
        lines += numbers
        check_shape(len(lines), size)
        if len(seen) > _MOST_SHARED:
            seen.clear()
        cells = list(chain.from_iterable(rows))
        parts.append(np.fromiter(map(seen.setdefault, cells, cells), object, len(cells)))
    if ragged:
        raise InputError(
            f"The header has {size} cells, but {named('row', ragged)} of the file cannot be "
            "matched to them. Give every row one cell for each column, with NA where a value is "
            "missing, and put quotation marks around text that holds the `separator`."
        )
    names = [name.strip() or f"column {n}" for n, name in enumerate(header, 1)]
    return pd.DataFrame(np.concatenate(parts).reshape(-1, size), np.array(lines), names, object)


def _filled(cell: Any) -> bool:
    return cell is not None and bool(str(cell).strip())


def _header(records: list[tuple[int, list[Any]]], width: int, spaced: bool) -> int:
    """A title is too short, too long or too empty to be the header, or else holds a number."""
    used = max((sum(map(_filled, cells)) for _, cells in records if len(cells) <= width), default=0)
    full = [
        n
        for n, (_, cells) in enumerate(records)
        if len(cells) >= width - 1 and used / 2 < sum(map(_filled, cells)) <= width + 1
    ]
    if not full or used < 2:
        raise InputError(
            "No table was found. The file needs a header line, and columns separated by commas, "
            "semicolons, tabs or spaces. Name any other with `separator`."
        )
    wordy = [_is_wordy(records[n][1]) for n in full]
    # A first row that holds numbers may still be the header; it must not be skipped as a title.
    if not any(wordy[:10]) or (not wordy[0] and not _is_title(records[full[0]][1], width, spaced)):
        return full[0]
    first = wordy.index(True)
    while (
        first + 1 < len(wordy)
        and wordy[first + 1]
        and not all(wordy[first:])
        and _is_title(records[full[first]][1], width, spaced)
    ):
        first += 1
    return full[first]


def _is_wordy(cells: list[Any]) -> bool:
    return not any(_VALUE.fullmatch(str(cell).strip()) for cell in cells)


def _is_title(cells: list[Any], width: int, spaced: bool) -> bool:
    return spaced or sum(map(_filled, cells)) < width - 1 or len(cells) != width
