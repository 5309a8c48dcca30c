"""Tables that are found by their names, in a folder or in a zip of one, and read in parts."""

import io
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import IO, Any, TypeAlias

import pandas as pd

from ..._support.errors import InputError
from ..._support.formatting import listing
from ..._support.progress import heartbeat
from . import parquet
from .files import DAMAGE, NoRows, read_table
from .limits import check_bytes

Folder: TypeAlias = str | os.PathLike[str] | bytes

_LARGE = 8_000_000  # bytes, from which a text file is read in parts
_ROWS_AT_ONCE = 100_000
_TEXT = re.compile(r"\.(?:csv|tsv|txt)(\.gz|\.bz2|\.xz)?$")
_COMPRESSION = {None: None, ".gz": "gzip", ".bz2": "bz2", ".xz": "xz"}


class Tables:
    """Nothing is unpacked to disk, and a table is opened only when it is asked for."""

    def __init__(
        self, folder: Folder, label: str | None, encoding: str | None, separator: str | None
    ) -> None:
        self._encoding, self._separator = encoding, separator
        self.source: str | bytes
        if isinstance(folder, bytes):
            self.source = folder
            self.label, self.place = label or "", label or "tables.zip"
        else:
            self.source, self.place = str(Path(folder).absolute()), os.fspath(folder)
            if not Path(folder).exists():
                raise InputError(f"There is no folder or zip {self.place}. Check the path.")
            self.label = Path(folder).resolve().name if label is None else label
        self._is_zip = isinstance(folder, bytes) or Path(folder).is_file()
        if self._is_zip:
            with self._archive() as archive:
                self._sizes = {own.filename: own.file_size for own in archive.infolist()}
        else:
            files = [own for own in Path(self.place).glob("*.*") if own.is_file()]
            self._sizes = {own.name: own.stat().st_size for own in files}
            self._sizes |= {
                own.name: 0 for own in Path(self.place).glob("*.parquet") if own.is_dir()
            }

    def has(self, name: str) -> bool:
        return bool(self._named(name))

    def has_rows(self, name: str) -> bool:
        return self.has(name) and any(len(part) for part in self.parts(name))

    def parts(self, name: str) -> Iterator[pd.DataFrame]:
        """A table's rows, a part at a time, numbered as in the file. An empty table has none."""
        found = self._named(name)
        if len(found) != 1:
            raise InputError(
                f"{self.place} needs one file named {name}, such as {name}.csv, but has "
                f"{listing(found) or 'none'}."
            )
        file, size = found[0], self._sizes[found[0]]
        if isinstance(self.source, bytes):  # an upload, which may be small only while packed
            check_bytes(size)
        if not self._is_zip and Path(self.place, file).is_dir():
            with self._explained(file):
                yield from parquet.read_parts(Path(self.place, file), _ROWS_AT_ONCE)
            return
        text = _TEXT.search(file.casefold())
        with self._explained(file), self._opened(file) as content:
            if file.casefold().endswith(".parquet"):
                yield from parquet.read_parts(content, _ROWS_AT_ONCE)
            elif text and size > _LARGE:
                yield from self._text_parts(content, _COMPRESSION[text[1]])
            elif size:
                check_bytes(size)
                yield from self._whole(content.read())

    def _named(self, name: str) -> list[str]:
        files = (file for file in self._sizes if not file.endswith("/"))
        return sorted(f for f in files if PureWindowsPath(f).name.casefold().startswith(f"{name}."))

    def _archive(self) -> zipfile.ZipFile:
        source = self.source
        try:
            return zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source)
        except DAMAGE:
            raise InputError(
                f"{self.place} is not a zip, or is damaged or locked. Give the folder of the "
                "tables, or zip it again."
            ) from None

    @contextmanager
    def _opened(self, file: str) -> Iterator[IO[bytes]]:
        if self._is_zip:
            with self._archive() as archive, archive.open(file) as content:
                yield content
        else:
            with Path(self.place, file).open("rb") as content:
                yield content

    @contextmanager
    def _explained(self, file: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"In {file}: {error}") from None
        except (UnicodeError, LookupError):
            raise InputError(f"{file} cannot be decoded. Give its `encoding`.") from None
        except DAMAGE as error:
            raise InputError(
                f"{file} in {self.place} is damaged or locked ({str(error).strip()}). "
                "Export it again."
            ) from None

    def _whole(self, content: bytes) -> Iterator[pd.DataFrame]:
        with suppress(NoRows):
            yield read_table(content, encoding=self._encoding, separator=self._separator)

    def _text_parts(self, content: IO[bytes], compression: Any) -> Iterator[pd.DataFrame]:
        options: dict[str, Any] = {"header": None, "dtype": object, "na_filter": False}
        options |= {"compression": compression, "skip_blank_lines": False}
        # What is used of these tables is numbers and dates, so no other letter need stop them.
        options |= {"encoding": self._encoding, "encoding_errors": "replace"}
        # The names of the columns are plain words, so what follows the first is the separator.
        header = pd.read_csv(content, sep="\x1f", nrows=1, **options).iloc[0, 0]
        mark = re.search(r"[,;|\t]", str(header))
        content.seek(0)
        separator = self._separator or (mark[0] if mark else ",")
        # The header is read as a row, or pandas would take a surplus cell for the row's name.
        names = None
        with pd.read_csv(content, sep=separator, chunksize=_ROWS_AT_ONCE, **options) as parts:
            for part in parts:
                heartbeat("Reading")
                rows = part
                if names is None:
                    names = [
                        name.strip() or f"column {n}" for n, name in enumerate(part.iloc[0], 1)
                    ]
                    rows = part.iloc[1:]
                rows = rows.set_axis(names, axis=1).set_axis(rows.index + 1)
                yield rows[(rows.to_numpy() != "").any(axis=1)]
