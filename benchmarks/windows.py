"""The coverage of the limits for chosen days and of excess events, by simulation."""

import argparse
import sys

import pandas as pd

from harness import ROOT, publish, table
from sccs_workbench import simulations

sys.path.insert(0, str(ROOT / "tests"))
import window_trials

PAGE, SEED = "accuracy.md", 2024
CHOICES = [
    ("1.4 on days 5-25", 1000),
    ("1.5 throughout", 200),
    ("2.2 on days 10-16", 400),
    ("6 on days 3-7", 50),
    ("0.5 on days 5-25", 1000),
]
EXCESSES = [
    ("no effect", 50, "windows", (2, 7)),
    ("50 on days 2-4", 50, "windows", (0, 7)),
    ("6 on days 3-7", 1000, "windows", (2, 7)),
    ("50 on days 2-4", 50, "curve", (2, 4)),
    ("decay from 4", 50, "curve", (0, 42)),
    ("two peaks", 1000, "curve", (0, 13)),
    ("60 and 8 on days 0-1", 200, "both", (0, 9)),
]


def coverage(trial, names: list[str], scenario: tuple, runs: int) -> pd.Series:
    """The share of runs in which each interval held the truth. One that failed did not."""
    arguments = dict(zip(names, scenario, strict=True))
    results = simulations.replicate(trial, [arguments], runs=runs, seed=SEED)
    held = results.drop(columns=[*names, "run"]).eq(True).mean()
    print(*scenario, held.round(3).to_dict(), flush=True)
    return held.map("{:.1%}".format)


def chosen(runs: int) -> None:
    rows = []
    for shape, cases in CHOICES:
        scenario = {"shape": shape, "cases": cases}
        results = simulations.replicate(window_trials.choosing, [scenario], runs=runs, seed=SEED)
        row = [shape, cases, runs]
        for route in ("finding", "scan"):
            named = results[results[f"{route}_names"]]
            row += [len(named), *(f"{named[key].mean():.0%}" for key in (route, f"{route}_plain"))]
        rows.append([*row, f"{results.scan.mean():.0%}"])
        print(*rows[-1], flush=True)
    header = ["Relative incidence", "Cases", "Runs"]
    header += ["Finding names days", "`signal.estimate`", "As if stated"]
    header += ["Scan has p \u2264 0.05", "`corrected`", "As if stated", "`corrected`, all runs"]
    publish(PAGE, "chosen", table(header, rows))


def excess(runs: int) -> None:
    rows = []
    for scenario in EXCESSES:
        held = coverage(window_trials.excess, ["shape", "cases", "model", "days"], scenario, runs)
        rows.append([*scenario[:3], "{} to {}".format(*scenario[3]), runs, held.number, held.share])
    header = ["Relative incidence", "Cases", "Model", "Days", "Runs"]
    publish(PAGE, "excess", table([*header, "Per million doses", "Population fraction"], rows))


if __name__ == "__main__":
    parts = {"chosen": chosen, "excess": excess}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--runs", type=int, default=500)
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else parts:
        parts[name](arguments.runs)
