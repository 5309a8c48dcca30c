"""Time the working tree against a commit or a folder, in about two minutes.

    python benchmarks/against_release.py [COMMIT | FOLDER]

The jobs are the import of the engine and the waits of speed.py, scale.py and many_drugs.py, on
synthetic data and through the public API alone. Each side has a process of its own. They take turns
at each job, so a change in the machine's load falls on both. A ratio above 1 means that the working
tree is slower.
"""

import argparse
import compileall
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import Any

import scale
import sccs_workbench as sccs
from harness import ROOT, Row, duration, machine, source_tree, table
from speed import DEFAULT, PAPERS, both

Work = Callable[[], object]
Timer = Callable[[str], float]

RELEASE = "0bcd00a"
MOST_RATIO = 1.1
TIME_FOR_A_JOB = 2.0  # seconds; a quick job has more rounds than the least
SHORTEST_TURN = 0.1  # seconds; a quicker job is repeated within its turn
MOVES = {"lambda": {"lambda_": 40}, "knots": {"knots": 13}, "the risk period": {"smooth": (0, 48)}}


def make_tables(share: float) -> dict[str, Any]:
    """Simulated once, so that both sides have the same data whatever their simulators draw."""
    drugs = sccs.simulations.drug_cases(int(2000 * share), 2)
    many = scale.drugs(int(10_000 * share), 40)
    return {
        "small": sccs.example().cases().table.head(2435),  # as many events as condat
        "children": scale.children(int(100_000 * share)),
        "adults": scale.adults(int(10_000 * share)),
        "drugs": (drugs.table, drugs.options),
        "many drugs": (many.table, many.options),
    }


def jobs(tables: dict[str, Any]) -> dict[str, Callable[[], Work]]:
    """For each job, a function that prepares it and returns the work to time."""

    @cache
    def cases(name: str) -> sccs.Cases:
        if name == "small":
            return sccs.read_cases(tables[name], **scale.COLUMNS, exposures="mmr", warn=False)
        if "drugs" in name:
            return sccs.read_cases(tables[name][0], **tables[name][1], warn=False)
        return scale.read(tables[name])

    def fitting(model: sccs.Model, name: str = "small", then: str | None = None) -> Work:
        sample = cases(name)
        if then is None:
            return lambda: model.fit(sample, warn=False)
        return lambda: getattr(model.fit(sample, warn=False), then)()

    def moving(name: str, change: dict[str, Any]) -> Work:
        sample = cases(name)
        exposure = sccs.Exposure(sample.exposures[0], smooth=(0, 50), knots=12, lambda_=30)
        model = sccs.Model(exposure, sccs.Age(smooth=True, lambda_=1e7))
        before = model.fit(sample, warn=False)
        return lambda: model.with_term(exposure.name, **change).fit(
            sample, reuse=before, warn=False
        )

    def scanning() -> Work:
        return partial(DEFAULT.fit(cases("small"), warn=False).scan, "mmr")

    def whole_job(model: sccs.Model, name: str) -> Work:
        return lambda: model.fit(scale.read(tables[name]), warn=False).to_dict()

    def importing() -> Work:
        return partial(subprocess.check_call, [sys.executable, "-c", "import sccs_workbench"])

    windows = sccs.Exposure("mmr", windows=[(-14, -1), (0, 14), (15, 35)])
    steps = sccs.Model(windows, sccs.Age(cuts=range(90, 700, 60)))
    semiparametric = sccs.Model(windows, sccs.Age(semiparametric=True))
    lags = sccs.Exposure("*", lagged=(0, 49))
    chosen = sccs.Model(lags, sccs.Age(cuts=range(31, 692, 30)))
    given = chosen.with_settings(tv=0.003, group_lasso=0.0007)
    many = sccs.Model(lags, sccs.Age(smooth=True), tv=0.0005, group_lasso=0.0001)
    return {
        "Import": importing,
        "The papers' procedure": partial(fitting, PAPERS),
        "The default, with its bands and test": partial(fitting, DEFAULT, then="to_dict"),
        "A new fit at given lambdas": partial(fitting, sccs.Model(*both(lambda_=30))),
        "Unpenalised splines": partial(fitting, sccs.Model(*both(lambda_=0))),
        "Steps": partial(fitting, steps, then="effects"),
        "Semiparametric": partial(fitting, semiparametric, then="effects"),
        "A scan with 999 redraws": scanning,
        **{
            f"{title} after moving {slider}": partial(moving, name, change)
            for title, name in [("Refit", "small"), ("Children, refit", "children")]
            for slider, change in MOVES.items()
        },
        "Children, from table to record": partial(whole_job, scale.BOTH, "children"),
        "Adults, from table to record": partial(whole_job, scale.ADULTS, "adults"),
        "14 drugs, penalties given": partial(fitting, given, "drugs"),
        "14 drugs, with the bootstrap": partial(fitting, given, "drugs", "to_dict"),
        "14 drugs, cross-validated": partial(fitting, chosen, "drugs"),
        "40 drugs, penalties given": partial(fitting, many, "many drugs"),
    }


def serve(file: Path) -> None:
    """Answer each job's name on the standard input with the seconds that it takes."""
    prepare = jobs(pickle.loads(file.read_bytes()))
    print(Path(sccs.__file__).resolve(), flush=True)
    ready: dict[str, Work] = {}
    with sccs.on_progress(None):
        for line in sys.stdin:
            name = line.strip()
            if name not in ready:
                ready[name] = prepare[name]()
            times: list[float] = []
            while sum(times) < SHORTEST_TURN:
                start = time.perf_counter()
                ready[name]()
                times.append(time.perf_counter() - start)
            print(median(times), flush=True)


@contextmanager
def timer(tree: Path, tables: Path) -> Iterator[Timer]:
    """A process that runs the jobs on the code in `tree`."""
    compileall.compile_dir(tree / "workbench", quiet=1)  # as pip does on installing
    with subprocess.Popen(
        [sys.executable, __file__, "--serve", tables],
        env=os.environ | {"PYTHONPATH": str(tree / "workbench")},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        imported = Path(process.stdout.readline().strip())
        if not imported.is_relative_to(tree):
            sys.exit(f"The process for {tree} did not start on the code that is there.")

        def seconds(name: str) -> float:
            print(name, file=process.stdin, flush=True)
            answer = process.stdout.readline()
            if not answer:
                sys.exit(f"{name!r} failed on {tree}.")
            return float(answer)

        yield seconds


def compare(name: str, old: Timer, new: Timer, rounds: int) -> Row:
    """The median of the rounds' ratios, after a turn each that loads and compiles what it needs."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda side: side(name), (old, new)))
    pairs: list[tuple[float, float]] = []
    until = time.perf_counter() + TIME_FOR_A_JOB
    while len(pairs) < rounds or time.perf_counter() < until:
        order = (old, new) if len(pairs) % 2 else (new, old)
        taken = {side: side(name) for side in order}
        pairs.append((taken[old], taken[new]))
    ratios = [after / before for before, after in pairs]
    return [
        name,
        *(duration(median(side)) for side in zip(*pairs, strict=True)),
        f"{median(ratios):.2f}",
        f"{min(ratios):.2f} to {max(ratios):.2f}",
        "slower" if median(ratios) > MOST_RATIO else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", nargs="?", default=RELEASE, help="a commit or a folder")
    parser.add_argument("--rounds", type=int, default=3, help="the least number")
    parser.add_argument("--only", default="", metavar="TEXT", help="the jobs with this in the name")
    parser.add_argument("--share", type=float, default=1, help="of the cases, for a quick try")
    parser.add_argument("--serve", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        serve(arguments.serve)
        return
    names = [name for name in jobs({}) if arguments.only.casefold() in name.casefold()]
    if not names:
        parser.error(f"No job has {arguments.only!r} in its name.")
    with source_tree(arguments.revision) as release, tempfile.TemporaryDirectory() as folder:
        tables = Path(folder) / "tables.pickle"
        tables.write_bytes(pickle.dumps(make_tables(arguments.share)))
        rows = []
        with timer(release, tables) as old, timer(ROOT, tables) as new:
            for name in names:
                rows.append(compare(name, old, new, arguments.rounds))
                print(f"{name}: {rows[-1][3]}", file=sys.stderr)
    header = ["Job", arguments.revision, "Working tree", "Ratio", "Range", "Over 10%"]
    print(f"{table(header, rows)}\n\n{machine()}.")


if __name__ == "__main__":
    main()
