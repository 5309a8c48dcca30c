"""`sccs-workbench fit`: run a study file, and write what is asked for."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from .. import export
from .._analyses.network.share import as_text
from .._study.study import Study
from .._support.errors import refusal, require_text
from ..export._contents import Contents, asks_for_checks, with_companions
from ..export._parts import summary_text
from ..export._share import share_of
from .exports import add_export_options, exported, planned
from .options import add_study_options, executor_of, inputs_of
from .outputs import check_outputs, save_outputs
from .wording import COMMAND


def add_command(commands: Any) -> None:
    parser = commands.add_parser("fit", help="run a study file")
    add_export_options(parser)
    add = parser.add_argument
    add(
        "--intervals",
        metavar="FILE.csv",
        help="write a model's intervals; these are case-level, as confidential as the data",
    )
    add("--share", metavar="FILE.json", help="write this site's share, for the command pool")
    add("--site", metavar="NAME", help="this site's name in its share")
    add_study_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    study = Study.load(arguments.study)
    _check(arguments, study)
    remarks = []
    with executor_of(arguments) as executor:
        fit = study.fit(arguments.data, warn=False, executor=executor)
        intervals = export.csv(fit.intervals()) if arguments.intervals else None
        results: list[Any] = [fit]
        if study.variants:
            results.append(study.fit_variants(executor=executor, main=fit))
        if arguments.report or arguments.tables or arguments.figures or asks_for_checks(study):
            results = with_companions(fit, results[1:], study)
        contents = Contents.of(*results, mask_below=arguments.mask_below, study=study)
        files, folders = exported(arguments, results, contents)
        if intervals is not None:
            files[Path(arguments.intervals)] = intervals
            remarks.append(f"{arguments.intervals} is case-level: keep it with the data.")
        if arguments.share:
            share = share_of(fit, results[1:], arguments.site, study, arguments.mask_below)
            files[Path(arguments.share)] = as_text(share)
            remarks += [f"{arguments.share} reveals:", *(f"- {s}" for s in share["reveals"])]
        if not arguments.json:
            printed = summary_text(contents, COMMAND)
        elif contents.mask_below or study.contrasts or len(results) > 1:
            printed = json.dumps(contents.record(), allow_nan=False)
        else:
            printed = json.dumps(fit.to_dict(), allow_nan=False)
    save_outputs(files, folders, arguments.overwrite)
    print(printed, flush=True)
    for remark in remarks:
        print(remark, file=sys.stderr)


def _check(arguments: argparse.Namespace, study: Study) -> None:
    """That all that is asked for can be written."""
    files, folders = planned(arguments)
    if arguments.intervals and max(arguments.mask_below, study.report.get("mask_below", 0)) > 1:
        raise refusal(
            "masked intervals",
            "--intervals writes a row for each case, which no mask can protect.",
            "Leave it out, or run without --mask-below and without {key:report.mask_below}.",
        )
    if (arguments.share is None) != (arguments.site is None):
        template, remedy = "A share needs a file and a name.", "Give both --share and --site."
        raise refusal("share without a site", template, remedy)
    if arguments.share is not None:
        require_text("site", arguments.site)
        if Path(arguments.share).suffix.casefold() != ".json":
            raise refusal("share not json", "--share takes a name that ends in .json.")
    files += [Path(file) for file in (arguments.intervals, arguments.share) if file]
    check_outputs(inputs_of(arguments, study), files, folders, arguments.overwrite)
