"""Delimited text, or the rows of a sheet, to a table indexed by line number."""

import csv
import io
import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter, methodcaller
from typing import IO, Any

import numpy as np
import pandas as pd

from ..._support.errors import InputError, refusal
from ..._support.formatting import named
from ..._support.progress import heartbeat
from .limits import check_shape
from .text import read_lines

Record = tuple[int, list[Any]]  # a row's line, and its cells
Block = tuple[Sequence[int], Any]  # the same for some rows, as lists or as an array

_SEPARATORS = ["\t", ";", ",", "|", " "]
_KEY = "data.separator"
_SAMPLE_LINES, _SAMPLE_ROWS, _SAMPLE_LETTERS = 1000, 50, 20_000  # which tell the separator
_QUOTED = re.compile(r'(?<![^\n\t;,| ])"(?:[^"]|"")*+"(?![^\r\n\t;,| ])')
TOP = 200  # rows, among which the header is found
_BLOCK_ROWS = 200  # few enough to be freed before the garbage collector looks at them twice
_PART_CELLS = 2_000_000  # about 100 MB; in smaller parts, more values are parsed again
_LONG = 10_000  # lines, after which plain ones are split in bulk
_VALUE = re.compile(r"[+-]?\d[\d.,:/ -]*")


def read_delimited(
    file: IO[bytes], encoding: str | None, separator: str | None, sample_size: int
) -> Iterator[pd.DataFrame]:
    """A part at a time. The encoding is told from the first `sample_size` bytes."""
    lines, name = read_lines(file, encoding, sample_size)
    first_lines = list(islice(lines, _SAMPLE_LINES))
    if separator is None:
        separator = _separator(first_lines)
    elif not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
        template = "{key} must be one character, such as {example:value}, not {value:value}."
        raise refusal("not a separator", template, key=_KEY, example=";", value=separator)
    blocks = _blocks(chain(first_lines, lines), separator)
    top: list[Record] = []
    while len(top) < TOP and (block := next(blocks, None)):
        top += zip(*block, strict=True)
    width = statistics.mode([len(cells) for _, cells in reversed(top)] or [1])
    for part in tabulated(top, blocks, width, spaced=separator == " "):
        if name != "UTF-8":
            is_assumed = encoding is None and not name.startswith("UTF")
            part.attrs = {"encoding": name, "encoding_assumed": is_assumed}
        yield part


def _separator(lines: list[str]) -> str:
    from clevercsv import Detector

    # The lines within a cell are no rows, and a sample must not end among them.
    text = _QUOTED.sub(lambda cell: '"text"' if "\n" in cell[0] else cell[0], "".join(lines))
    sample = "\n".join(text.split("\n")[:_SAMPLE_ROWS])[:_SAMPLE_LETTERS].removesuffix("\n")
    dialect = Detector().detect(sample, delimiters=_SEPARATORS)
    return str((dialect and dialect.delimiter) or ",")


def _blocks(lines: Iterator[str], separator: str) -> Iterator[Block]:
    """The rows that hold anything."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader, before = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    while True:
        if not before and reader.line_num >= _LONG and separator != " ":
            before = reader.line_num
            while some := list(islice(lines, _PART_CELLS // 8)):
                if (block := _split_plainly(some, before + 1, separator)) is None:
                    break
                before += len(some)
                yield block
            reader = csv.reader(chain(some, lines), reader.dialect)
        first = before + reader.line_num + 1
        rows: list[list[str]] = []
        try:
            rows += islice(reader, _BLOCK_ROWS)
        except csv.Error as error:
            raise _unreadable(_starts(rows, first, separator)[-1], str(error)) from None
        if not rows:
            return
        starts: Sequence[int] = range(first, before + reader.line_num + 1)
        if len(starts) > len(rows):
            starts = _starts(rows, first, separator)[:-1]
        if not all(rows) or not all(map(str.strip, map(itemgetter(0), rows))):
            filled = [n for n, cells in enumerate(rows) if "".join(cells).strip()]
            starts, rows = [starts[n] for n in filled], [rows[n] for n in filled]
        yield starts, rows


def _split_plainly(lines: list[str], first: int, separator: str) -> Block | None:
    """None unless they are rows of one length without quotation marks, which pandas reads alike."""
    text, counts = "".join(lines), set(map(methodcaller("count", separator), lines))
    if '"' in text or len(counts) > 1 or counts == {0} or not separator.isascii():
        return None
    options = {"skipinitialspace": True, "skip_blank_lines": False, "na_filter": False}
    file = io.BytesIO(text.encode(errors="replace"))
    table = pd.read_csv(file, sep=separator, header=None, dtype=object, low_memory=False, **options)
    cells = table.to_numpy()
    doubtful = np.flatnonzero(
        table[0].isin([cell for cell in table[0].unique() if not cell.strip()])
    )
    empty = [n for n in doubtful if not "".join(cells[n]).strip()]
    starts = np.delete(np.arange(first, first + len(lines)), empty)
    return starts.tolist(), np.delete(cells, empty, axis=0) if empty else cells


def _starts(rows: list[list[str]], first: int, separator: str) -> list[int]:
    """The line of each row, and of the next, where cells may run over several lines."""
    starts = [first]
    for cells in rows:
        later_lines = [line for cell in cells for line in cell.split("\n")[1:]]
        as_rows = [line.split(separator) for line in later_lines]
        if any(len(row) >= len(cells) and not _is_wordy(row) for row in as_rows):
            raise _unreadable(starts[-1], "a quotation swallows the rows after it")
        starts.append(starts[-1] + 1 + len(later_lines))
    return starts


def _unreadable(line: int, reason: str) -> InputError:
    template, remedy = "Row {row} cannot be read: {reason}.", "Look for a stray quotation mark."
    return refusal("stray quotation", template, remedy, row=line, reason=reason)


def tabulated(
    top: list[Record], rest: Iterator[Block], width: int, spaced: bool = False
) -> Iterator[pd.DataFrame]:
    """The parts of a table whose rows mostly have `width` cells. Its header is in `top`."""
    check_shape(1, width)
    place = _header(top, width, spaced)
    header = ["" if cell is None else str(cell) for cell in top[place][1]]
    if spaced and len(header) == width - 1:
        header = ["", *header]  # R's write.table leaves its row names without a heading
    while len(header) > width and not header[-1].strip():
        header.pop()
    names = [name.strip() or f"column {n}" for n, name in enumerate(header, 1)]
    if body := top[place + 1 :]:
        yield _part(iter([([line for line, _ in body], [cells for _, cells in body])]), names)
    while len(part := _part(rest, names)):
        heartbeat("Reading")
        yield part


def _part(blocks: Iterator[Block], names: list[str]) -> pd.DataFrame:
    """Of the next blocks."""
    size = len(names)
    lines: list[int] = []
    ragged: list[int] = []
    pieces = [np.empty((0, size), object)]
    while len(lines) * size < _PART_CELLS and (block := next(blocks, None)):
        starts, rows = block
        lines += starts
        if isinstance(rows, np.ndarray) and rows.shape[1] == size:
            pieces.append(rows)
            continue
        if set(map(len, rows)) != {size}:
            ragged += [
                n
                for n, row in zip(starts, rows, strict=True)
                if len(row) < size or any(map(_filled, row[size:]))
            ]
            rows = [row[:size] for row in rows]
        if not ragged:
            cells = np.fromiter(chain.from_iterable(rows), object, len(rows) * size)
            pieces.append(cells.reshape(-1, size))
    if ragged:
        raise refusal(
            "ragged rows",
            "The header has {cells} cells, but {rows} of the file cannot be matched to them.",
            "Give every row one cell for each column, with NA where a value is missing, and put "
            "quotation marks around text that holds the {key}.",
            key=_KEY,
            cells=size,
            rows=named("row", ragged),
        )
    return pd.DataFrame(np.concatenate(pieces), np.array(lines), names, object, copy=False)


def gathered(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One table, within the limits on size. Without any part it has no columns."""
    kept, rows = [], 0
    for part in parts:
        rows += len(part)
        check_shape(rows, part.shape[1])
        kept.append(_with_shared_cells(part))
    return pd.concat([part for part in kept if len(part)] or kept[:1] or [pd.DataFrame()])


def _with_shared_cells(part: pd.DataFrame) -> pd.DataFrame:
    """Equal texts become one object, which takes a tenth of the memory."""
    if (part.dtypes != "object").any():
        return part
    if len(part) > _LONG and all(_is_shared(cells) for cells in part.tail(_LONG).to_numpy().T):
        return part
    cells = part.to_numpy().ravel()
    if pd.api.types.infer_dtype(cells, skipna=False) != "string":
        return part
    codes, texts = pd.factorize(cells)
    shared = pd.DataFrame(texts[codes].reshape(part.shape), part.index, part.columns, object)
    shared.attrs = part.attrs
    return shared


def _is_shared(cells: Any) -> bool:
    """As pandas' parser leaves them."""
    return len(set(map(id, cells))) == len(set(map(str, cells)))


def _filled(cell: Any) -> bool:
    return cell is not None and bool(str(cell).strip())


def _header(records: list[Record], width: int, spaced: bool) -> int:
    """A title is too short, too long or too empty to be the header, or else holds a number."""
    used = max((sum(map(_filled, cells)) for _, cells in records if len(cells) <= width), default=0)
    full = [
        n
        for n, (_, cells) in enumerate(records)
        if len(cells) >= width - 1 and used / 2 < sum(map(_filled, cells)) <= width + 1
    ]
    if not full or used < 2:
        raise refusal(
            "no header",
            "No table was found. The file needs a header line, and columns separated by commas, "
            "semicolons, tabs or spaces.",
            "Name any other with {key}.",
            key=_KEY,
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
