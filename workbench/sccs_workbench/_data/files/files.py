"""Any file to a table. What a file is, is told from its content and never from its name."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeAlias
from zipfile import BadZipFile

import pandas as pd

from ..._support.errors import InputError, refusal
from ..._support.notices import Key
from . import parquet
from .delimited import gathered, read_delimited
from .formats import read_parquet_folder, reader_of
from .limits import MOST_BYTES, check_bytes, check_shape, within_memory

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str] | bytes


def _only_member(file: IO[bytes]) -> IO[bytes]:
    """A zip of several files may be a workbook, so it stays as it is."""
    archive = zipfile.ZipFile(file)
    check_bytes(sum(item.file_size for item in archive.infolist()))
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    return archive.open(names[0]) if len(names) == 1 else file


_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"PK\x03\x04": _only_member,
}
DAMAGE = OSError, EOFError, ValueError, RuntimeError, BadZipFile, zlib.error, lzma.LZMAError
_CHUNK = 1 << 22
_SAMPLE_SIZE = 8_000_000  # bytes of a text that is read in parts, which tell its encoding
_MAGIC = 100  # bytes, which tell the kind of a file


@within_memory()
def read_table(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> pd.DataFrame:
    r"""Read a file, given as a path or as its bytes, without interpreting its cells.

    It may be delimited text, Excel, Parquet, Stata, SAS, SPSS or R data, and may be compressed.
    The index numbers the rows as the file does, and is how messages name them.

    Args:
        source: The file, or a partitioned Parquet folder. A DataFrame is copied as it is.
        sheet: The sheet of a workbook, or the data frame of an .rda file, where there are several.
        encoding: That of a text file, such as "cp1250", if it is not Unicode or Windows-1252.
        separator: The character between the cells of a text file, if it is not found rightly.

    Returns:
        The table, with text for column names. Cells of delimited text and of Excel are text.

    Example:
        >>> import sccs_workbench as sccs
        >>> sccs.read_table(b"id;onset\n007;412\n008;530")
            id onset
        2  007   412
        3  008   530
    """
    if isinstance(source, pd.DataFrame):
        named = any(name is not None and name not in source.columns for name in source.index.names)
        table = (source.reset_index() if named else source.copy()).rename(columns=str)
        if table.index.nlevels > 1:
            table = table.reset_index(drop=True)
    elif isinstance(source, str | os.PathLike) and os.path.isdir(source):  # noqa: PTH112
        table = read_parquet_folder(source)
    else:
        raw = _unpacked_whole(source if isinstance(source, bytes) else read_bytes(source))
        if read := reader_of(raw):
            table = read(raw, sheet)
        else:
            check_shape(raw.count(b"\n"), 1)
            table = gathered(read_delimited(io.BytesIO(raw), encoding, separator, MOST_BYTES))
    check_shape(*table.shape)
    if table.empty:
        remedy = "It needs a header, then one row for each event."
        raise refusal("no rows", "The data has no rows.", remedy)
    return _with_distinct_names(table)


def read_parts(
    file: IO[bytes], encoding: str | None, separator: str | None
) -> Iterator[pd.DataFrame]:
    """A table that may be too large to hold. Only text and Parquet have more than one part."""
    file = unpacked(file)
    start = _start(file)
    if start.startswith(parquet.MAGIC):
        parts = parquet.read_parts(file)
    elif read := reader_of(start):
        parts = iter([read(_bounded(file), None)])
    else:
        parts = read_delimited(file, encoding, separator, _SAMPLE_SIZE)
    return (_with_distinct_names(part) for part in parts if len(part))


def _with_distinct_names(table: pd.DataFrame) -> pd.DataFrame:
    """No column keeps a repeated name, so a study that asks for it is refused, and no other is."""
    repeated = table.columns.duplicated(keep=False)
    if repeated.any():
        names = enumerate(table.columns)
        table.columns = [f"{name} (column {n + 1})" if repeated[n] else name for n, name in names]
    return table


@contextmanager
def in_table(name: str, section: str) -> Iterator[None]:
    """Errors name the table, and blame the keys of its section in place of those of the data."""
    try:
        yield
    except InputError as error:
        key = error.notice.key
        if key is not None and key.section == "data":
            key = Key(f"{section}.{key.name}")
        cause = replace(error.notice, key=key)
        raise refusal("in table", "In {table}: {cause}", key=key, table=name, cause=cause) from None


def read_bytes(path: str | os.PathLike[str], most: int = MOST_BYTES) -> bytes:
    try:
        check_bytes(Path(path).stat().st_size, most)
        with Path(path).open("rb") as file:
            return _bounded(file, most)
    except OSError as error:
        raise refusal(
            "cannot open",
            "Cannot read {path}: {reason}.",
            "Check the path.",
            path=str(path),
            reason=error.strerror,
        ) from None
    except InputError:
        raise
    except (TypeError, ValueError):
        raise refusal(
            "not a path", "Expected the path of a file, not {value:value}.", value=path
        ) from None


def _bounded(file: IO[bytes], most: int = MOST_BYTES) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(_CHUNK):
        content.write(chunk)
        check_bytes(content.tell(), most)
    return content.getvalue()


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(_MAGIC)
    file.seek(0)
    return start


def unpacked(file: IO[bytes]) -> IO[bytes]:
    """Its content if it is compressed, and else the file itself."""
    start = _start(file)
    opener = next((opener for magic, opener in _OPENERS.items() if re.match(magic, start)), None)
    content: IO[bytes] = file if opener is None else opener(file)
    content.seek(0)
    return content


def check_size(file: IO[bytes]) -> None:
    """Measure it and keep nothing, so that a small packed file cannot fill the memory."""
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        check_bytes(size)
    file.seek(0)


def _unpacked_whole(raw: bytes) -> bytes:
    check_bytes(len(raw))
    try:
        content = unpacked(file := io.BytesIO(raw))
        if content is file:
            return raw
        check_size(content)
        return content.read()
    except InputError:
        raise
    except DAMAGE:
        template = "The compressed file is damaged or locked."
        raise refusal("damaged archive", template, "Unpack it yourself.") from None
