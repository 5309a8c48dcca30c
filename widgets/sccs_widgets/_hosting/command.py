"""The `sccs-workbench` command: the engine's subcommands, with `serve`, `lab` and `page`."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sccs_workbench.frontend.commands import command_parser, run_command


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(_parser(), argv)


def _parser() -> argparse.ArgumentParser:
    return command_parser(_add_serve, _add_lab, _add_page)


def _add_serve(commands: Any) -> None:
    parser = commands.add_parser("serve", help="open the dashboards, on this machine only")
    parser.add_argument("file", metavar="FILE", nargs="?", help="a data file or a study file")
    _add_server_options(parser, 5006)
    parser.add_argument(
        "--prefix", default="", metavar="PATH", help="the path at which a proxy offers the page"
    )
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME[:PORT]",
        help="a proxy's name, as in the address bar; may be repeated",
    )
    parser.set_defaults(run=_serve)


def _add_lab(commands: Any) -> None:
    parser = commands.add_parser("lab", help="open JupyterLab on a copy of the notebooks")
    parser.add_argument("folder", metavar="FOLDER", nargs="?", default="sccs-notebooks")
    _add_server_options(parser, 8888)
    parser.set_defaults(run=_lab)


def _add_page(commands: Any) -> None:
    parser = commands.add_parser("page", help="copy dashboard.py, the page for plain panel serve")
    parser.add_argument("folder", metavar="FOLDER", nargs="?", default=".")
    parser.set_defaults(run=_page)


def _add_server_options(parser: argparse.ArgumentParser, port: int) -> None:
    parser.add_argument("--port", type=int, metavar="N", help=f"default: {port}, or a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _serve(arguments: argparse.Namespace) -> None:
    from .serve import serve

    show = not arguments.no_browser
    serve(arguments.file, arguments.port, show, arguments.prefix, arguments.allow_host)


def _page(arguments: argparse.Namespace) -> None:
    from .copies import copy_page

    folder = Path(arguments.folder)
    copy_page(folder)
    print(f"Serve it with: panel serve {folder / 'dashboard.py'} --address 127.0.0.1 --args FILE")


def _lab(arguments: argparse.Namespace) -> None:
    from .lab import lab

    lab(Path(arguments.folder), arguments.port, show=not arguments.no_browser)
