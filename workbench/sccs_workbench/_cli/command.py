"""The `sccs-workbench` command. Each subcommand is a module with `add_command` and `run`."""

import argparse
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

from .._support.errors import InputError
from .._support.version import __version__
from . import fit, pool, screen
from .wording import COMMAND

AddCommand = Callable[[Any], None]  # it gets what argparse's `add_subparsers` returns


def command_parser(*more: AddCommand) -> argparse.ArgumentParser:
    """The engine's subcommands, and any `more`. Each sets a default `run`, of the arguments."""
    parser = argparse.ArgumentParser(
        prog="sccs-workbench", description="A workbench for the self-controlled case series."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for add_command in (fit.add_command, screen.add_command, pool.add_command, *more):
        add_command(commands)
    return parser


def run_command(parser: argparse.ArgumentParser, argv: Sequence[str] | None = None) -> int:
    """The exit status. A fault of the user's is printed as its message alone."""
    arguments = parser.parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' text, on a narrow code page
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has had enough, as `head` has
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes on exit
        return 141
    except InputError as error:
        print(COMMAND(error.notice), file=sys.stderr)
        return 2
    except OSError as error:
        if error.filename is None:
            raise
        print(f"Cannot use {error.filename}: {error.strerror}.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
