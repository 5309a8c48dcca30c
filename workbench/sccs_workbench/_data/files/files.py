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
from .delimited import read_delimited
from .formats import read_parquet_folder, reader_of
from .limits import MOST_BYTES, check_bytes, check_shape, within_memory
from .text import as_utf8

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str] | bytes


class NoRows(InputError):
    """Among OMOP's tables, an empty one is no fault."""


def _only_member(file: io.BytesIO) -> IO[bytes]:
    """A zip of several files may be a workbook, so it stays as it is."""
    archive = zipfile.ZipFile(file)
    check_bytes(sum(item.file_size for item in archive.infolist()))
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    return archive.open(names[0]) if len(names) == 1 else io.BytesIO(file.getvalue())


_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"PK\x03\x04": _only_member,
}
DAMAGE = OSError, EOFError, ValueError, RuntimeError, BadZipFile, zlib.error, lzma.LZMAError
_CHUNK = 1 << 22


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
        raw = _unpacked(source if isinstance(source, bytes) else read_bytes(source))
        read = reader_of(raw)
        table = _text(raw, encoding, separator) if read is None else read(raw, sheet)
    check_shape(*table.shape)
    # No column keeps a repeated name, so a study that asks for it is refused, and no other is.
    repeated = table.columns.duplicated(keep=False)
    if repeated.any():
        names = enumerate(table.columns)
        table.columns = [f"{name} (column {n + 1})" if repeated[n] else name for n, name in names]
    if table.empty:
        raise NoRows("The data has no rows. It needs a header, then one row for each event.")
    return table


def _text(raw: bytes, encoding: str | None, separator: str | None) -> pd.DataFrame:
    utf8, name = as_utf8(raw, encoding)
    table = read_delimited(utf8, separator)
    if name != "UTF-8":
        is_assumed = encoding is None and not name.startswith("UTF")
        table.attrs = {"encoding": name, "encoding_assumed": is_assumed}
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
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"Expected the path of a file, not {path!r}.") from None


def _bounded(file: IO[bytes], most: int = MOST_BYTES) -> bytes:
    content = io.BytesIO()
    while chunk := file.read(_CHUNK):
        content.write(chunk)
        check_bytes(content.tell(), most)
    return content.getvalue()


def _unpacked(raw: bytes) -> bytes:
    """The size is measured before anything is kept, so a small file cannot fill the memory."""
    check_bytes(len(raw))
    opener = next((own for magic, own in _OPENERS.items() if re.match(magic, raw)), None)
    if opener is None:
        return raw
    try:
        file, size = opener(io.BytesIO(raw)), 0
        while chunk := file.read(_CHUNK):
            size += len(chunk)
            check_bytes(size)
        return bytes(opener(io.BytesIO(raw)).read())
    except InputError:
        raise
    except DAMAGE:
        raise InputError("The compressed file is damaged or locked. Unpack it yourself.") from None
