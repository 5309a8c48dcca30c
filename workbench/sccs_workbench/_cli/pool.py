"""`sccs-workbench pool`: pool the sites' share files, and write what is asked for."""

import argparse
import json
from pathlib import Path
from typing import Any

from .._analyses.network.pooled import pool
from ..export._contents import Contents
from ..export._parts import summary_text
from .exports import add_export_options, exported, planned
from .outputs import check_outputs, save_outputs
from .wording import COMMAND


def add_command(commands: Any) -> None:
    parser = commands.add_parser("pool", help="pool the results of several sites")
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="the share files, or one table of estimates")
    add("--without", action="append", default=[], metavar="SITE", help="leave this site out")
    add(
        "--without-concerns",
        action="store_true",
        help="leave out each site whose checks raised a concern",
    )
    add_export_options(parser)
    add("--overwrite", action="store_true", help="replace files that exist")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    check_outputs(map(Path, arguments.files), *planned(arguments), arguments.overwrite)
    pooled = pool(
        arguments.files, without=arguments.without, without_concerns=arguments.without_concerns
    )
    contents = Contents.of(pooled, mask_below=arguments.mask_below)
    files, folders = exported(arguments, [pooled], contents)
    if arguments.json:
        printed = json.dumps(contents.record(), allow_nan=False)
    else:
        printed = summary_text(contents, COMMAND)
    save_outputs(files, folders, arguments.overwrite)
    print(printed)
