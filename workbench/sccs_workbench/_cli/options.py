"""The options of every subcommand that runs a study: its data, and where the work is done."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._study.study import Study
from .._support.errors import refusal


def add_study_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY.toml")
    parser.add_argument("--data", metavar="FILE", help="use this data in place of the study's")
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--processes", type=int, metavar="N", help="share long work among N processes"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="send it, with the data, to your Dask cluster"
    )


def inputs_of(arguments: argparse.Namespace, study: Study) -> list[Path]:
    return [*(Path(file) for file in (arguments.study, arguments.data) if file), *study.inputs]


@contextmanager
def executor_of(arguments: argparse.Namespace) -> Iterator[Any]:
    if arguments.scheduler is None:
        yield arguments.processes
        return
    try:
        from distributed import Client

        client = Client(arguments.scheduler, timeout=20, set_as_default=False)
    except ImportError:
        raise refusal(
            "no dask", '--scheduler needs Dask: pip install "dask[distributed]".'
        ) from None
    except (OSError, ValueError):
        raise refusal(
            "no scheduler",
            "No Dask scheduler answers at {address}.",
            "Check the address.",
            address=arguments.scheduler,
        ) from None
    with client:
        yield client
