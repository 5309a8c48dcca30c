"""The `sccs-workbench` command."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import sccs_workbench as sccs
from sccs_workbench._cli import fit as _fit_command


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' text, on a narrow code page
    try:
        arguments.run(arguments)
    except sccs.InputError as error:
        print(error, file=sys.stderr)
        return 2
    except OSError as error:
        if error.filename is None:
            raise
        print(f"Cannot use {error.filename}: {error.strerror}.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sccs-workbench", description="A workbench for the self-controlled case series."
    )
    parser.add_argument("--version", action="version", version=sccs.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    fit = commands.add_parser("fit", help="run a study file")
    _fit_command.add_options(fit)
    _add_executor_option(fit)
    fit.set_defaults(run=_fit)

    screen = commands.add_parser("screen", help="fit every exposure to every event type")
    screen.add_argument("study", metavar="STUDY.toml")
    screen.add_argument("--out", metavar="FILE.csv", required=True, help="where the table goes")
    screen.add_argument("--data", metavar="FILE", help="use this data in place of the study's")
    screen.add_argument("--fdr", type=float, default=0.05, help="the false discovery rate")
    screen.add_argument("--overwrite", action="store_true", help="replace the table if it exists")
    _add_executor_option(screen)
    screen.set_defaults(run=_screen)

    serve = commands.add_parser("serve", help="open the dashboards, on this machine only")
    serve.add_argument("file", metavar="FILE", nargs="?", help="a data file or a study file")
    _add_server_options(serve, 5006)
    serve.add_argument(
        "--prefix", default="", metavar="PATH", help="the path at which a proxy offers the page"
    )
    serve.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME[:PORT]",
        help="a proxy's name, as in the address bar; may be repeated",
    )
    serve.set_defaults(run=_serve)

    lab = commands.add_parser("lab", help="open JupyterLab on a copy of the notebooks")
    lab.add_argument("folder", metavar="FOLDER", nargs="?", default="sccs-notebooks")
    _add_server_options(lab, 8888)
    lab.set_defaults(run=_lab)
    return parser


def _add_executor_option(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--processes", type=int, metavar="N", help="share long work among N processes"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="send it, with the data, to your Dask cluster"
    )


@contextmanager
def _executor(arguments: argparse.Namespace) -> Iterator[object]:
    if arguments.scheduler is None:
        yield arguments.processes
        return
    try:
        from distributed import Client

        client = Client(arguments.scheduler, timeout=20, set_as_default=False)
    except ImportError:
        raise sccs.InputError('--scheduler needs Dask: pip install "dask[distributed]".') from None
    except (OSError, ValueError):
        raise sccs.InputError(
            f"No Dask scheduler answers at {arguments.scheduler}. Check the address."
        ) from None
    with client:
        yield client


def _add_server_options(parser: argparse.ArgumentParser, port: int) -> None:
    parser.add_argument("--port", type=int, metavar="N", help=f"default: {port}, or a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _fit(arguments: argparse.Namespace) -> None:
    study = _fit_command.checked_study(arguments)
    with _executor(arguments) as executor:
        _fit_command.run(arguments, study, executor)


def _screen(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    study, checkpoint = sccs.Study.load(arguments.study), Path(f"{arguments.out}.progress")
    _fit_command.check_targets(arguments, study, [Path(arguments.out)], {})
    cases = study.cases(arguments.data, warn=False)
    print(f"{cases.description}.", *cases.warnings, sep="\n", file=sys.stderr)
    bar = tqdm(desc="Screening", total=1, bar_format="{l_bar}{bar}| {elapsed}<{remaining}")

    def report(_: str, fraction: float | None) -> None:
        if fraction is not None:
            bar.update(fraction - bar.n)

    with bar, _executor(arguments) as executor, sccs.on_progress(report):
        table = sccs.screen(
            study.model, cases, fdr=arguments.fdr, checkpoint=checkpoint, executor=executor
        )
    table = table.assign(data="synthetic") if cases.synthetic else table
    sccs.export.save(arguments.out, sccs.export.csv(table), overwrite=arguments.overwrite)
    checkpoint.unlink()
    print(
        f"Of {len(table):,} pairs, {table.discovery.sum():,} are discoveries at a false discovery "
        f"rate of {arguments.fdr:.0%}, and {table.p_value.isna().sum():,} cannot be estimated."
    )


def _serve(arguments: argparse.Namespace) -> None:
    from .serve import serve

    show = not arguments.no_browser
    serve(arguments.file, arguments.port, show, arguments.prefix, arguments.allow_host)


def _lab(arguments: argparse.Namespace) -> None:
    from .lab import lab

    lab(Path(arguments.folder), arguments.port, show=not arguments.no_browser)
