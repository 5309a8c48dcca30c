"""The options by which a subcommand exports its results, and the files that they ask for."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import export
from .._support.errors import refusal
from ..export._contents import Contents
from .files import FIGURE_SUFFIXES, figure_files, table_files


def add_export_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print the result record, and not the summary")
    add("--report", metavar="FILE.html", help="write a self-contained report")
    add("--tables", metavar="FILE.xlsx", help="write a workbook; or name a folder, for CSV files")
    add("--figures", metavar="FOLDER", help="write each figure as PDF, SVG and PNG")
    add(
        "--mask-below",
        type=int,
        default=0,
        metavar="N",
        help="mask counts under N in all that is written or printed; a stricter mask in the study "
        "file still applies",
    )


def planned(arguments: argparse.Namespace) -> tuple[list[Path], dict[Path, list[str]]]:
    """The files, and the folders with the suffixes of what goes in them."""
    if arguments.mask_below < 0:
        raise refusal("negative mask", "{key} must be 0 or more.", key="mask_below")
    if arguments.tables and Path(arguments.tables).suffix.casefold() in (".csv", ".xls", ".zip"):
        template = "--tables takes FILE.xlsx, or a folder for a CSV file of each table."
        raise refusal("not a workbook", template)
    files = [Path(arguments.report)] if arguments.report else []
    folders = {Path(arguments.figures): [*FIGURE_SUFFIXES]} if arguments.figures else {}
    if _wants_workbook(arguments):
        files.append(Path(arguments.tables))
    elif arguments.tables:
        folders.setdefault(Path(arguments.tables), []).append("csv")
    return files, folders


def exported(
    arguments: argparse.Namespace, results: Sequence[Any], contents: Contents
) -> tuple[dict[Path, str | bytes], dict[Path, dict[str, bytes]]]:
    """Every export gets the same results, and so the same mask."""
    files: dict[Path, str | bytes] = {}
    folders: dict[Path, dict[str, bytes]] = {}
    options: dict[str, Any] = {"mask_below": arguments.mask_below, "study": contents.study}
    if arguments.report:
        files[Path(arguments.report)] = export.report(*results, **options)
    if _wants_workbook(arguments):
        files[Path(arguments.tables)] = export.workbook(*results, **options)
    elif arguments.tables:
        folders[Path(arguments.tables)] = table_files(contents)
    if arguments.figures:
        folders.setdefault(Path(arguments.figures), {}).update(figure_files(contents))
    return files, folders


def _wants_workbook(arguments: argparse.Namespace) -> bool:
    return bool(arguments.tables) and Path(arguments.tables).suffix.casefold() == ".xlsx"
