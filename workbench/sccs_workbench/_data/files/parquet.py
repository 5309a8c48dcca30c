"""Parquet files and partitioned folders, whole or a part at a time."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ..._support.errors import refusal
from ..._support.progress import heartbeat
from .libraries import library, numbered
from .limits import check_shape

MAGIC = b"PAR1\x15"
_PART_ROWS = 100_000
_MICROSECONDS = {"coerce_int96_timestamp_unit": "us"}  # nanoseconds would overflow after 2262


def read_file(raw: bytes, _: str | None) -> pd.DataFrame:
    file = _file(io.BytesIO(raw))
    check_shape(file.metadata.num_rows, file.metadata.num_columns)
    return _from_arrow(file.read(), file.metadata)


def read_folder(folder: Path) -> pd.DataFrame:
    whole, about = _dataset(folder)
    check_shape(whole.count_rows(), len(whole.schema))
    return _from_arrow(whole.to_table(), about)


def read_parts(source: Path | IO[bytes]) -> Iterator[pd.DataFrame]:
    """Of a folder or an open file, numbered as in the whole."""
    if isinstance(source, Path):
        whole, about = _dataset(source)
        batches = whole.to_batches(batch_size=_PART_ROWS)
    else:
        file = _file(source)
        batches, about = file.iter_batches(_PART_ROWS), file.metadata
    before = 0
    for batch in batches:
        heartbeat("Reading")
        part = _from_arrow(batch, about)
        yield part.set_axis(part.index + before)
        before += len(part)


def _file(content: IO[bytes]) -> Any:
    return library("pyarrow.parquet").ParquetFile(content, **_MICROSECONDS)


def _dataset(given: Path) -> tuple[Any, Any]:
    """With the metadata of its first file, if it has any."""
    folder = given.absolute()
    if (folder / "_delta_log").exists():
        raise refusal(
            "delta table",
            "{path} is a Delta table, whose files also hold deleted rows.",
            "Export it as Parquet.",
            path=str(given),
        )
    arrow, datasets = library("pyarrow"), library("pyarrow.dataset")
    form = datasets.ParquetFileFormat(**_MICROSECONDS)
    unpartitioned = datasets.dataset(folder, format=form)
    parts = list(unpartitioned.get_fragments())
    if not parts:
        return unpartitioned, None
    # Arrow would take the first part's columns for all, and the folder id=007 for the number 7.
    keys = dict.fromkeys(
        name.partition("=")[0]
        for part in parts
        for name in Path(part.path).parent.relative_to(folder).parts
        if "=" in name
    )
    schemas = [part.physical_schema for part in parts]
    if len({frozenset(schema.names) for schema in schemas}) > 1:
        raise refusal(
            "parts differ",
            "The files in {path} differ in their columns.",
            "Name one of them.",
            path=str(folder),
        )
    in_names = arrow.schema([(key, arrow.string()) for key in keys if key not in schemas[0].names])
    whole = datasets.dataset(
        folder,
        format=form,
        schema=arrow.unify_schemas([*schemas, in_names], promote_options="permissive"),
        partitioning=datasets.partitioning(in_names, flavor="hive"),
    )
    return whole, parts[0].metadata


def _from_arrow(columns: Any, about: Any) -> pd.DataFrame:
    table = columns.to_pandas(integer_object_nulls=True, date_as_object=False)
    if any(table.index.names):
        table = table.reset_index()
    for stored in about.schema:
        # Spark's timestamps are instants in UTC, though the file does not say so.
        if stored.physical_type == "INT96" and stored.path in table:
            table[stored.path] = pd.to_datetime(table[stored.path], utc=True)
    return numbered(table)
