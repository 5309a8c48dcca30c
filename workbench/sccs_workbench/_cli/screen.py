"""`sccs-workbench screen`: fit every exposure to every event type, and write the table."""

import argparse
import sys
from pathlib import Path
from typing import Any

from .. import export
from .._analyses.screen.screen import screen
from .._study.study import Study
from .._support.progress import on_progress
from ..export._contents import Contents
from .options import add_study_options, executor_of, inputs_of
from .outputs import check_outputs, save_outputs
from .wording import COMMAND


def add_command(commands: Any) -> None:
    parser = commands.add_parser("screen", help="fit every exposure to every event type")
    parser.add_argument("--out", metavar="FILE.csv", required=True, help="where the table goes")
    parser.add_argument("--fdr", type=float, default=0.05, help="the false discovery rate")
    add_study_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    study, output = Study.load(arguments.study), Path(arguments.out)
    checkpoint = Path(f"{arguments.out}.progress")
    check_outputs(inputs_of(arguments, study), [output], {}, arguments.overwrite)
    cases = study.cases(arguments.data, warn=False)
    if cases.mask_below <= 1:  # these count exactly, and name cases
        warnings = [COMMAND(notice.in_unit(cases.unit)) for notice in cases.notices]
        print(f"{cases.description}.", *warnings, sep="\n", file=sys.stderr)
    bar = tqdm(desc="Screening", total=1, bar_format="{l_bar}{bar}| {elapsed}<{remaining}")

    def report(_: str, fraction: float | None) -> None:
        if fraction is not None:
            bar.update(fraction - bar.n)

    with bar, executor_of(arguments) as executor, on_progress(report):
        pairs = screen(
            study.model, cases, fdr=arguments.fdr, checkpoint=checkpoint, executor=executor
        )
    contents = Contents.of(pairs)
    table = contents.tables["screen"].frame() if contents.mask else pairs
    if cases.synthetic:
        table = table.assign(data="synthetic")
    save_outputs({output: export.csv(table)}, {}, arguments.overwrite)
    checkpoint.unlink()
    print(*(statement.text(COMMAND) for statement in contents.said("finding")))
    if contents.mask:
        warnings = [statement.text(COMMAND) for statement in contents.said("warning")]
        print(contents.overview, *warnings, contents.masking, sep="\n", file=sys.stderr)
