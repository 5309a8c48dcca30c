"""`sccs-workbench fit`: run a study file, and write what is asked for."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from .. import export
from .._study.study import Study
from .._support.errors import refusal
from ..export._contents import Contents, asks_for_checks, with_companions
from ..export._parts import summary_text
from .files import FIGURE_SUFFIXES, figure_files, table_files
from .options import add_study_options, executor_of
from .outputs import check_outputs, save_outputs
from .wording import COMMAND


def add_command(commands: Any) -> None:
    parser = commands.add_parser("fit", help="run a study file")
    add = parser.add_argument
    add("--json", action="store_true", help="print the result record, and not the summary")
    add("--report", metavar="FILE.html", help="write a self-contained report")
    add("--tables", metavar="FILE.xlsx", help="write a workbook; or name a folder, for CSV files")
    add("--figures", metavar="FOLDER", help="write each figure as PDF, SVG and PNG")
    add(
        "--intervals",
        metavar="FILE.csv",
        help="write a step model's intervals; these are case-level, as confidential as the data",
    )
    add(
        "--mask-below",
        type=int,
        default=0,
        metavar="N",
        help="mask counts under N in all that is written or printed; a stricter mask in the study "
        "file still applies",
    )
    add_study_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    study = Study.load(arguments.study)
    _check(arguments, study)
    files: dict[Path, str | bytes] = {}
    folders: dict[Path, dict[str, bytes]] = {}
    with executor_of(arguments) as executor:
        fit = study.fit(arguments.data, warn=False, executor=executor)
        if arguments.intervals:
            files[Path(arguments.intervals)] = export.csv(fit.intervals())
        results: list[Any] = [fit]
        if study.variants:
            results.append(study.fit_variants(executor=executor, main=fit))
        if arguments.report or arguments.tables or arguments.figures or asks_for_checks(study):
            results = with_companions(fit, results[1:], study)
        # Every export gets the same results, and so the same mask.
        options: dict[str, Any] = {"mask_below": arguments.mask_below, "study": study}
        contents = Contents.of(*results, **options)
        if arguments.report:
            files[Path(arguments.report)] = export.report(*results, **options)
        if _wants_workbook(arguments):
            files[Path(arguments.tables)] = export.workbook(*results, **options)
        elif arguments.tables:
            folders[Path(arguments.tables)] = table_files(contents)
        if arguments.figures:
            folders.setdefault(Path(arguments.figures), {}).update(figure_files(contents))
        if not arguments.json:
            printed = summary_text(contents, COMMAND)
        elif contents.mask_below or study.contrasts or len(results) > 1:
            printed = json.dumps(contents.record(), allow_nan=False)
        else:
            printed = json.dumps(fit.to_dict(), allow_nan=False)
    save_outputs(files, folders, arguments.overwrite)
    if arguments.intervals:
        print(f"{arguments.intervals} is case-level: keep it with the data.", file=sys.stderr)
    print(printed)


def _check(arguments: argparse.Namespace, study: Study) -> None:
    """That all that is asked for can be written."""
    if arguments.mask_below < 0:
        raise refusal("negative mask", "{key} must be 0 or more.", key="mask_below")
    if arguments.intervals and _is_masked(arguments, study):
        raise refusal(
            "masked intervals",
            "--intervals writes a row for each case, which no mask can protect.",
            "Leave it out, or run without --mask-below and without {key:report.mask_below}.",
        )
    if arguments.tables and Path(arguments.tables).suffix.casefold() in (".csv", ".xls", ".zip"):
        template = "--tables takes FILE.xlsx, or a folder for a CSV file of each table."
        raise refusal("not a workbook", template)
    files = [Path(file) for file in (arguments.report, arguments.intervals) if file]
    folders = {Path(arguments.figures): [*FIGURE_SUFFIXES]} if arguments.figures else {}
    if _wants_workbook(arguments):
        files.append(Path(arguments.tables))
    elif arguments.tables:
        folders.setdefault(Path(arguments.tables), []).append("csv")
    check_outputs(arguments, study, files, folders)


def _is_masked(arguments: argparse.Namespace, study: Study) -> bool:
    return bool(max(arguments.mask_below, study.report.get("mask_below", 0)) > 1)


def _wants_workbook(arguments: argparse.Namespace) -> bool:
    return bool(arguments.tables) and Path(arguments.tables).suffix.casefold() == ".xlsx"
