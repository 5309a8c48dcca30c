"""A fit's tables and figures as files by name, for a folder or an archive."""

from collections.abc import Sequence
from typing import Any

from .._api.fit import Fit

FIGURE_SUFFIXES = ("pdf", "svg", "png")


def table_files(fit: Fit, results: Sequence[Any], **options: Any) -> dict[str, bytes]:
    from .. import export

    # Without the byte-order mark, Excel misreads accented letters.
    files = {
        f"{_prefix(fit)}{name}.csv": export.csv(table).encode("utf-8-sig")
        for name, table in export.tables(fit, *results, **options).items()
    }
    return files | _statement(export.record(fit, *results, **options))


def figure_files(fit: Fit, results: Sequence[Any], **options: Any) -> dict[str, bytes]:
    from .. import export

    files = {
        f"{_prefix(fit)}{name}.{suffix}": export.image(figure, suffix)
        for name, figure in export.figures(fit, *results, **options).items()
        for suffix in FIGURE_SUFFIXES
    }
    return files | _statement(export.record(fit, *results, **options))


def _statement(record: dict[str, Any]) -> dict[str, bytes]:
    """Neither a CSV file nor a figure has room to say what was masked."""
    statement = record.get("masking")
    return {"masking.txt": f"{statement}\n".encode()} if statement else {}


def _prefix(fit: Fit) -> str:
    return "synthetic-" if fit.cases.synthetic else ""
