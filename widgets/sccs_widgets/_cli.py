"""The `sccs-workbench` command."""

import argparse
import json
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

import sccs_workbench as sccs


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' text, on a narrow code page
    try:
        arguments.run(arguments)
    except sccs.InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sccs-workbench", description="A workbench for the self-controlled case series."
    )
    parser.add_argument("--version", action="version", version=metadata.version("sccs-workbench"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    fit = commands.add_parser("fit", help="run a study file")
    fit.add_argument("study", metavar="STUDY.toml")
    fit.add_argument("--data", metavar="FILE", help="use this data in place of the study's")
    fit.add_argument("--json", action="store_true", help="print the result record")
    fit.add_argument("--report", metavar="FILE.html", help="also write a self-contained report")
    fit.add_argument(
        "--mask-below", type=int, default=0, metavar="N", help="mask counts under N in the report"
    )
    fit.add_argument("--overwrite", action="store_true", help="replace the report if it exists")
    _add_executor_option(fit)
    fit.set_defaults(run=_fit)

    serve = commands.add_parser("serve", help="open the dashboards, on this machine only")
    serve.add_argument("file", metavar="FILE", nargs="?", help="a data file or a study file")
    _add_server_options(serve, 5006)
    serve.set_defaults(run=_serve)

    lab = commands.add_parser("lab", help="open JupyterLab on a copy of the notebooks")
    lab.add_argument("folder", metavar="FOLDER", nargs="?", default="sccs-notebooks")
    _add_server_options(lab, 8888)
    lab.set_defaults(run=_lab)
    return parser


def _add_executor_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--processes", type=int, metavar="N", help="share long work among N processes"
    )


def _add_server_options(parser: argparse.ArgumentParser, port: int) -> None:
    parser.add_argument("--port", type=int, metavar="N", help=f"default: {port}, or a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _fit(arguments: argparse.Namespace) -> None:
    if arguments.mask_below and not arguments.report:
        raise sccs.InputError("--mask-below acts on the report alone. Add --report FILE.html.")
    if arguments.report and Path(arguments.report).exists() and not arguments.overwrite:
        raise sccs.InputError(
            f"{arguments.report} exists. Choose another name, or add --overwrite."
        )
    fit = sccs.Study.load(arguments.study).fit(
        arguments.data, warn=False, executor=arguments.processes
    )
    if arguments.report:
        report = sccs.export.report(fit, mask_below=arguments.mask_below)
        sccs.export.save(arguments.report, report, overwrite=arguments.overwrite)
    print(json.dumps(fit.to_dict(), allow_nan=False) if arguments.json else fit.summary())


def _serve(arguments: argparse.Namespace) -> None:
    from ._serve import serve

    serve(arguments.file, arguments.port, show=not arguments.no_browser)


def _lab(arguments: argparse.Namespace) -> None:
    from ._lab import lab

    lab(Path(arguments.folder), arguments.port, show=not arguments.no_browser)
