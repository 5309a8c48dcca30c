"""`sccs-workbench fit`: run a study file, and write what is asked for."""

import argparse
import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import sccs_workbench as sccs

from .files import FIGURE_KINDS, figure_files, table_files, with_checks


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="STUDY.toml")
    add("--data", metavar="FILE", help="use this data in place of the study's")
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
    add("--overwrite", action="store_true", help="replace files that exist")


def checked_study(arguments: argparse.Namespace) -> sccs.Study:
    """The study, once it is clear that all that is asked for can be written."""
    study = sccs.Study.load(arguments.study)
    if arguments.mask_below < 0:
        raise sccs.InputError("--mask-below must be 0 or more.")
    if arguments.intervals and _is_masked(arguments, study):
        raise sccs.InputError(
            "--intervals writes a row for each case, which no mask can protect. Leave it out, or "
            "run without --mask-below and without `mask_below` in [report]."
        )
    if arguments.tables and Path(arguments.tables).suffix.casefold() in (".csv", ".xls", ".zip"):
        raise sccs.InputError("--tables takes FILE.xlsx, or a folder for a CSV file of each table.")
    files = [Path(file) for file in (arguments.report, arguments.intervals) if file]
    folders = {Path(arguments.figures): FIGURE_KINDS} if arguments.figures else {}
    if _wants_workbook(arguments):
        files.append(Path(arguments.tables))
    elif arguments.tables:
        folder = Path(arguments.tables)
        folders[folder] = (*folders.get(folder, ()), "csv")
    check_targets(arguments, study, files, folders)
    return study


def run(arguments: argparse.Namespace, study: sccs.Study, executor: Any) -> None:
    fit = study.fit(arguments.data, warn=False, executor=executor)
    intervals = sccs.export.csv(fit.intervals()) if arguments.intervals else ""
    results: list[Any] = []
    if study.variants:
        results.append(study.fit_variants(executor=executor, main=fit))
    if arguments.report or arguments.tables or arguments.figures:
        results = with_checks(fit, results)
    # Every export gets the same results, and so the same mask. None is saved until all are made.
    options = {"mask_below": arguments.mask_below, "study": study}
    files: dict[Path, str | bytes] = {}
    folders: dict[Path, dict[str, bytes]] = {}
    if arguments.report:
        files[Path(arguments.report)] = sccs.export.report(fit, *results, **options)
    if _wants_workbook(arguments):
        files[Path(arguments.tables)] = sccs.export.workbook(fit, *results, **options)
    elif arguments.tables:
        folders[Path(arguments.tables)] = table_files(fit, results, **options)
    if arguments.figures:
        own = folders.setdefault(Path(arguments.figures), {})
        own |= figure_files(fit, results, **options)
    if arguments.intervals:
        files[Path(arguments.intervals)] = intervals
    if not arguments.json:
        printed = sccs.export.summary(fit, *results, **options)
    elif _is_masked(arguments, study) or study.variants or study.contrasts:
        printed = json.dumps(sccs.export.record(fit, *results, **options), allow_nan=False)
    else:
        printed = json.dumps(fit.to_dict(), allow_nan=False)
    _save(files, folders, arguments.overwrite)
    if arguments.intervals:
        print(f"{arguments.intervals} is case-level: keep it with the data.", file=sys.stderr)
    print(printed)


def _is_masked(arguments: argparse.Namespace, study: sccs.Study) -> bool:
    return bool(max(arguments.mask_below, study.report.get("mask_below", 0)) > 1)


def _wants_workbook(arguments: argparse.Namespace) -> bool:
    return bool(arguments.tables) and Path(arguments.tables).suffix.casefold() == ".xlsx"


def _inputs(arguments: argparse.Namespace, study: sccs.Study) -> Iterator[Path]:
    yield from (Path(file).resolve() for file in (arguments.study, arguments.data) if file)
    for own in (study, *study.variants.values()):
        for section in own.to_dict().values():
            if isinstance(section, dict) and "file" in section:
                yield (own.folder / str(section["file"])).resolve()


def check_targets(
    arguments: argparse.Namespace,
    study: sccs.Study,
    files: list[Path],
    folders: Mapping[Path, tuple[str, ...]],
) -> None:
    """Refuse what cannot be written before the work, and not after it."""
    inputs, overwrite = set(_inputs(arguments, study)), arguments.overwrite
    for place in (*files, *folders):
        with suppress(FileNotFoundError, NotADirectoryError):
            place.stat()  # raises for a name that is too long, or in a closed folder
    places = [place.resolve() for place in (*files, *folders)]
    for file in files:
        if places.count(file.resolve()) > 1:
            raise sccs.InputError(f"{file} is named twice. Give each output a name of its own.")
        if file.resolve() in inputs:
            raise sccs.InputError(f"{file} is part of the study. Choose another name.")
        if file.is_dir():
            raise sccs.InputError(f"{file} is a folder. Name a file.")
        if file.exists() and not overwrite:
            raise sccs.InputError(f"{file} exists. Choose another name, or add --overwrite.")
        if not any(folder.resolve().is_relative_to(file.parent.resolve()) for folder in folders):
            _check_writable(file, file.parent)
    for folder, kinds in folders.items():
        nearest = next(own for own in (folder, *folder.absolute().parents) if own.exists())
        _check_writable(folder, nearest)
        held = [file for kind in kinds for file in folder.glob(f"*.{kind}")]
        if any(file.resolve() in inputs for file in held):
            raise sccs.InputError(f"{folder} holds the study's data. Choose another folder.")
        if held and not overwrite:
            raise sccs.InputError(
                f"{folder} already holds {held[0].name}. Choose another folder, or add --overwrite."
            )


def _check_writable(target: Path, folder: Path) -> None:
    if not folder.is_dir():
        raise sccs.InputError(f"Cannot write {target}: {folder} is not a folder.")
    if not os.access(folder, os.W_OK):
        raise sccs.InputError(f"Cannot write {target}: you may not write in {folder}.")


def _save(
    files: Mapping[Path, str | bytes], folders: Mapping[Path, dict[str, bytes]], overwrite: bool
) -> None:
    every = dict(files)
    for folder, own in folders.items():
        folder.mkdir(parents=True, exist_ok=True)
        every |= {folder / name: content for name, content in own.items()}
    for file, content in every.items():
        sccs.export.save(file, content, overwrite=overwrite)
    for folder, own in folders.items():
        kinds = {Path(name).suffix for name in own}
        older = [file for file in folder.iterdir() if file.suffix in kinds and file not in every]
        if older:
            print(
                f"{folder} also holds files that this run did not write or mask, such as "
                f"{min(older).name}.",
                file=sys.stderr,
            )
