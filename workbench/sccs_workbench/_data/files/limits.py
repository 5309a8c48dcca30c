"""How large an input may be. Each limit can be reached in 8 GB, and keeps a mistake cheap."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..._support.errors import refusal

MOST_BYTES = 2_000_000_000  # of a file, packed or unpacked
MOST_ROWS = 10_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 100_000_000
MOST_DAYS = 200_000  # from the first day observed to the last, and in a smooth risk period


@contextmanager
def within_memory() -> Iterator[None]:
    """Sizes that each keep their limit can be too much together, or for a small machine."""
    try:
        yield
    except MemoryError:
        raise refusal(
            "out of memory",
            "The study passes the limit of this machine's memory.",
            "Keep only the cases and the columns that it needs, round the times to whole days, or "
            "use fewer knots or levels.",
        ) from None


def check_bytes(size: int, most: int = MOST_BYTES) -> None:
    if size > most:
        raise refusal(
            "file too large",
            "The file holds more than the limit of {megabytes:,.0f} MB.",
            "Check that it is the right one, and keep only the cases and the columns that the "
            "study needs.",
            megabytes=most / 1e6,
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise refusal(
            "table too large",
            "The table passes the limit of {rows:,} rows, {columns:,} columns or {cells:,} cells.",
            "Keep only the cases and the columns that the study needs.",
            rows=MOST_ROWS,
            columns=MOST_COLUMNS,
            cells=MOST_CELLS,
        )
