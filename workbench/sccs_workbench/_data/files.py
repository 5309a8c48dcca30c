"""Delimited text to a table of strings, indexed by line number."""

import codecs
import csv
import io
import os
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from .._errors import InputError, listing, named

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str] | bytes

_SEPARATORS = ("\t", ";", ",", "|", " ")
_LINES_SNIFFED = 200


def read_table(source: Source) -> pd.DataFrame:
    """Read a delimited text file, given as a path or as its bytes, without interpreting its cells.

    The separator and encoding are detected. The index holds each row's line number in the file,
    which is how error messages name rows. A DataFrame is copied as it is.
    """
    if isinstance(source, pd.DataFrame):
        table = source.rename(columns=str)
    else:
        table = _parse(_decode(source if isinstance(source, bytes) else read_bytes(source)))
    repeated = table.columns[table.columns.duplicated()].unique()
    if len(repeated):
        names = listing([repr(name) for name in repeated])
        raise InputError(f"More than one column is named {names}. Give each its own name.")
    if table.empty:
        raise InputError("The data has no rows. It needs a header, then one row for each event.")
    return table.copy() if isinstance(source, pd.DataFrame) else table


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (TypeError, ValueError):
        raise InputError(f"Expected the path of a file, not {path!r}.") from None


def _decode(raw: bytes) -> str:
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ["utf-16"] if wide else ["utf-8-sig", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.rstrip("\x1a")
    raise InputError("This is not a text file. Save the data as CSV, in UTF-8.")


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each record that holds anything, with its line number."""
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(
        map(str.strip, lines) if separator == " " else lines,
        delimiter=separator,
        skipinitialspace=True,
    )
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be read ({error}). Look for a stray quotation mark."
        ) from None


def _layout(text: str) -> tuple[str, int]:
    """The separator that gives most lines the same number of cells, and that number."""
    best = (0.0, ",", 1)
    for separator in _SEPARATORS:
        widths = [len(cells) for _, cells in islice(_records(text, separator), _LINES_SNIFFED)]
        if widths:
            width, lines = Counter(reversed(widths)).most_common(1)[0]
            if width > 1 and lines / len(widths) > best[0]:
                best = (lines / len(widths), separator, width)
        if best[0] > 0.5:
            break
    return best[1:]


def _parse(text: str) -> pd.DataFrame:
    separator, width = _layout(text)
    records = _records(text, separator)
    # A title above the header fills fewer than half of the cells.
    header = next((c for _, c in records if sum(map(bool, c)) > width / 2), None)
    if header is None or width == 1:
        raise InputError(
            "No table was found. The file needs a header line, and columns separated by commas, "
            "semicolons, tabs or spaces."
        )
    rows = dict(records)
    if separator == " " and len(header) == width - 1:
        header = ["", *header]  # R's write.table leaves its row names without a heading
    ragged = [n for n, c in rows.items() if len(c) < len(header) or "".join(c[len(header) :])]
    if ragged:
        raise InputError(
            f"The header has {len(header)} cells, but {named('row', ragged)} of the file "
            "cannot be matched to them. Give every row one cell for each column, with NA where a "
            "value is missing, and put quotation marks around text that holds the separator."
        )
    names = [name.strip() or f"column {n}" for n, name in enumerate(header, 1)]
    cells = [row[: len(names)] for row in rows.values()]
    return pd.DataFrame(cells, index=list(rows), columns=names, dtype=object)
