"""A fit's tables and figures as files by name, for a folder or an archive."""

from typing import Any

import sccs_workbench as sccs

FIGURE_KINDS: tuple[str, ...] = ("pdf", "svg", "png")


def with_checks(fit: sccs.Fit, results: list[Any]) -> list[Any]:
    """The results that a report shows, so that other files can be masked together with it."""
    has_lags = any(getattr(term, "lagged", None) for term in fit.model.terms)
    if has_lags or any(isinstance(result, sccs.Checks) for result in results):
        return results
    return [*results, fit.check()]


def table_files(fit: sccs.Fit, results: list[Any], **options: Any) -> dict[str, bytes]:
    # Without the byte-order mark, Excel misreads accented letters.
    files = {
        f"{_prefix(fit)}{name}.csv": sccs.export.csv(table).encode("utf-8-sig")
        for name, table in sccs.export.tables(fit, *results, **options).items()
    }
    return files | _statement(fit, results, options)


def figure_files(fit: sccs.Fit, results: list[Any], **options: Any) -> dict[str, bytes]:
    files = {
        f"{_prefix(fit)}{name}.{kind}": sccs.export.image(figure, kind)
        for name, figure in sccs.export.figures(fit, *results, **options).items()
        for kind in FIGURE_KINDS
    }
    return files | _statement(fit, results, options)


def _statement(fit: sccs.Fit, results: list[Any], options: dict[str, Any]) -> dict[str, bytes]:
    """Neither a CSV file nor a figure has room to say what was masked."""
    statement = sccs.export.record(fit, *results, **options).get("masking")
    return {"masking.txt": f"{statement}\n".encode()} if statement else {}


def _prefix(fit: sccs.Fit) -> str:
    return "synthetic-" if fit.cases.synthetic else ""
