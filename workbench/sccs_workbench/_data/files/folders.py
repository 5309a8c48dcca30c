"""Tables that are found by their names, in a folder or in a zip of one, and read in parts."""

import io
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO, TypeAlias

import pandas as pd

from ..._support.errors import InputError, refusal
from ..._support.formatting import listing
from . import parquet
from .files import DAMAGE, check_size, in_table, read_parts, unpacked

Folder: TypeAlias = str | os.PathLike[str] | bytes

_KEY = "omop.folder"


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
                raise refusal(
                    "no such folder",
                    "There is no folder or zip {path}.",
                    "Check the path.",
                    key=_KEY,
                    path=self.place,
                )
            self.label = Path(folder).resolve().name if label is None else label
        self._is_zip = isinstance(folder, bytes) or Path(folder).is_file()
        if self._is_zip:
            with self._archive() as archive:
                self._sizes = {item.filename: item.file_size for item in archive.infolist()}
        else:
            files = [path for path in Path(self.place).glob("*.*") if path.is_file()]
            self._sizes = {path.name: path.stat().st_size for path in files}
            self._sizes |= {
                path.name: 0 for path in Path(self.place).glob("*.parquet") if path.is_dir()
            }

    def has(self, name: str) -> bool:
        return bool(self._named(name))

    def has_rows(self, name: str) -> bool:
        return self.has(name) and any(len(part) for part in self.parts(name))

    def parts(self, name: str) -> Iterator[pd.DataFrame]:
        """A table's rows, a part at a time, numbered as in the file. An empty table has none."""
        file = self._file(name)
        with self._explained(file):
            if not self._is_zip and Path(self.place, file).is_dir():
                yield from parquet.read_parts(Path(self.place, file))
            elif self._sizes[file]:
                with self._opened(file) as content:
                    if isinstance(self.source, bytes):  # an upload may be small only while packed
                        check_size(unpacked(content))
                    yield from read_parts(content, self._encoding, self._separator)

    def _file(self, name: str) -> str:
        files = self._named(name)
        if len(files) != 1:
            raise refusal(
                "not one file for a table",
                "{path} needs one file named {table}, such as {table}.csv, but has {files}.",
                key=_KEY,
                path=self.place,
                table=name,
                files=listing(files) or "none",
            )
        return files[0]

    def _named(self, name: str) -> list[str]:
        files = (file for file in self._sizes if not file.endswith("/"))
        return sorted(f for f in files if PureWindowsPath(f).name.casefold().startswith(f"{name}."))

    def _archive(self) -> zipfile.ZipFile:
        source = self.source
        try:
            return zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source)
        except DAMAGE:
            raise refusal(
                "not a zip",
                "{path} is not a zip, or is damaged or locked.",
                "Give the folder of the tables, or zip it again.",
                key=_KEY,
                path=self.place,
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
            with in_table(file, "omop"):
                yield
        except InputError:
            raise
        except DAMAGE as error:
            raise refusal(
                "damaged table",
                "{file} in {path} is damaged or locked ({reason}).",
                "Export it again.",
                key=_KEY,
                file=file,
                path=self.place,
                reason=str(error).strip(),
            ) from None
