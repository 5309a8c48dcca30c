"""Tables that are found by their names, in a folder or in a zip of one, and read in parts."""

import io
import os
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import IO, TypeAlias

import pandas as pd

from ..._support.cache import Cache
from ..._support.errors import InputError, refusal
from ..._support.formatting import listing
from . import parquet
from .files import DAMAGE, check_size, in_table, read_parts, unpacked

Folder: TypeAlias = str | os.PathLike[str] | bytes

_KEY = "omop.folder"
# What follows a table's name in a file that is all or part of it: _2, -part-001, _2020, _1_of_3.
_NUMBERING = r"([ _-]*+(part|pt|chunk|shard|batch|split|of)?[ _-]*+\d++)*"


def from_source(rows: pd.DataFrame, source: str) -> pd.DataFrame:
    """Rows that are put beside those of another file say where they are from."""
    return rows.set_axis(rows.index.astype(str) + f" ({source})")


def _headings(table: pd.DataFrame) -> dict[str, str]:
    return {heading.strip().casefold(): heading for heading in table.columns}


def _listed(folder: Path, tables: Collection[str]) -> Iterator[tuple[str, int]]:
    """The files and their sizes. A partitioned Parquet folder counts as one file."""
    for path in folder.iterdir():
        if path.is_file():
            if path.suffix:
                yield path.name, path.stat().st_size
        elif path.suffix == ".parquet" or (path / "_delta_log").exists():
            yield path.name, 0
        elif path.name.casefold().partition(".")[0] in tables:
            for file in filter(Path.is_file, path.rglob("*")):
                yield file.relative_to(folder).as_posix(), file.stat().st_size


class Tables:
    """Nothing is unpacked to disk, and a table is opened only when it is asked for.

    A table is one file, several numbered ones, or a folder of its name. `telling` has a column of
    each table, by which a file of a similar name is known to hold such rows too.
    """

    def __init__(
        self,
        folder: Folder,
        label: str | None,
        encoding: str | None,
        separator: str | None,
        telling: Mapping[str, str],
    ) -> None:
        self._encoding, self._separator, self._telling = encoding, separator, telling
        self._files = Cache()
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
                members = [item for item in archive.infolist() if not item.is_dir()]
            self._sizes = {item.filename: item.file_size for item in members}
        else:
            self._sizes = dict(_listed(Path(self.place), telling))

    def has(self, name: str) -> bool:
        return bool(self._files_of(name))

    def has_rows(self, name: str) -> bool:
        return self.has(name) and any(len(part) for part in self.parts(name))

    def parts(self, name: str) -> Iterator[pd.DataFrame]:
        """A table's rows, a part at a time, numbered as in their file. An empty table has none."""
        files, headings = self._files_of(name), None
        if not files:
            raise self._not_one_file(name, files)
        for file in files:
            for part in self._parts_of(file):
                headings = headings or _headings(part)
                if len(files) == 1:
                    yield part
                    continue
                if _headings(part).keys() != headings.keys():
                    raise refusal(
                        "parts differ",
                        "{file} in {path} has other columns than the rest of {table}.",
                        "Give each part the same header, or move the file away.",
                        key=_KEY,
                        file=file,
                        path=self.place,
                        table=name,
                    )
                alike = part.set_axis([headings[key] for key in _headings(part)], axis=1)
                yield from_source(alike, file)

    def _parts_of(self, file: str) -> Iterator[pd.DataFrame]:
        with self._explained(file):
            if not self._is_zip and Path(self.place, file).is_dir():
                yield from parquet.read_parts(Path(self.place, file))
            elif self._sizes[file]:
                with self._opened(file) as content:
                    if isinstance(self.source, bytes):  # an upload may be small only while packed
                        check_size(unpacked(content))
                    yield from read_parts(content, self._encoding, self._separator)

    def _files_of(self, name: str) -> list[str]:
        return self._files.get(name, lambda: self._find(name))

    def _find(self, name: str) -> list[str]:
        paths = {file: PureWindowsPath(file.casefold()) for file in sorted(self._sizes)}
        paths = {file: path for file, path in paths.items() if path.name[:1] not in "._"}
        files = []
        for file, path in paths.items():
            stem = path.name.partition(".")[0]
            folders = [folder for folder in path.parents if folder.name.partition(".")[0] == name]
            # A zip of the whole export may hold one folder, which can have any name.
            is_within = folders and any(folders[0] not in other.parents for other in paths.values())
            if is_within or re.fullmatch(name + _NUMBERING, stem):
                files.append(file)
            elif re.match(f"{name}[^a-z]", stem) and self._has_column(file, self._telling[name]):
                raise refusal(
                    "part or copy",
                    "{file} in {path} could be a part of {table}, or another version of it.",
                    "If it is a part, number it, as in {table}_2.csv. Otherwise move it away.",
                    key=_KEY,
                    file=file,
                    path=self.place,
                    table=name,
                )
        whole = [file for file in files if re.fullmatch(rf"{name}(\.\D\w*)+", paths[file].name)]
        if len(whole) > 1:
            raise self._not_one_file(name, whole)
        return files

    def _has_column(self, file: str, column: str) -> bool:
        with suppress(InputError):  # it need not be a table at all
            return any(column in _headings(part) for part in islice(self._parts_of(file), 1))
        return False

    def _not_one_file(self, name: str, files: list[str]) -> InputError:
        return refusal(
            "not one file for a table",
            "{path} needs one file named {table}, such as {table}.csv, but has {files}.",
            key=_KEY,
            path=self.place,
            table=name,
            files=listing(files) or "none",
        )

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
