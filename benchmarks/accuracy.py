"""The default fit, the tests and the checks, by simulation. Give part names to run fewer."""

import argparse
import sys
from functools import partial

import numpy as np
import pandas as pd

from harness import ROOT, publish, table
from sccs_workbench import simulations

sys.path.insert(0, str(ROOT / "tests"))
import trials

SEED = 2024


def rate(marks: pd.Series) -> str:
    return f"{100 * marks.mean():.1f} ± {100 * marks.astype(float).sem():.1f}%"


def show(name: str, text: str) -> None:
    print(f"\n{name}\n{text}", flush=True)


def shapes(repeat: partial[pd.DataFrame]) -> None:
    others = [name for name in trials.SHAPES if name not in simulations.SHAPES]
    for name, chosen, runs in [("shapes", simulations.SHAPES, 100), ("other shapes", others, 30)]:
        rows = []
        for cases in (1000, 200):
            results = repeat(
                trials.accuracy, [{"shape": s, "cases": cases} for s in chosen], runs=runs
            )
            ratios = []
            for shape, group in results.groupby("shape", sort=False):
                ours, theirs = group.squared_error.median(), group.papers.median()
                ratios.append(ours / theirs)
                shares = (f"{group[c].mean():.2f}" for c in ("coverage", "whole", "rejects"))
                rows.append(
                    [cases, shape, f"{ours:.1f}", f"{theirs:.1f}", f"{ratios[-1]:.2f}", *shares]
                )
            mean = f"**{np.exp(np.log(ratios).mean()):.2f}**"
            rows.append([cases, "**geometric mean**", "", "", mean, "", "", ""])
        errors = ["Default", "Papers'", "Ratio"]
        header = ["Cases", "Shape", *errors, "Pointwise", "Whole band", "Power"]
        show(name, table(header, rows))


def peaks(repeat: partial[pd.DataFrame]) -> None:
    results = repeat(trials.peak, [{"shape": name} for name in simulations.SHAPES], runs=60)
    rows = [
        [name, rate(group.height), rate(group.day)]
        for name, group in results.groupby("shape", sort=False)
    ]
    show("peaks", table(["Shape", "Height covered", "Day covered"], rows))


def screens(repeat: partial[pd.DataFrame]) -> None:
    results = repeat(trials.screening, [{"form": "smooth"}, {"form": "windows"}], runs=100)
    rows = [[form, rate(group.found), rate(group.false)] for form, group in results.groupby("form")]
    show(
        "screens",
        table(["Term", "Planted signals found", "False discoveries"], rows),
    )


def windows(repeat: partial[pd.DataFrame]) -> None:
    results = repeat(trials.no_effect, [{"cases": 1000}, {"cases": 200}], runs=200)
    rows = [
        [
            cases,
            *map(
                rate,
                [group.raised, group.raised_by_hand, group.p_value <= 0.05, group.scan <= 0.05],
            ),
        ]
        for cases, group in results.groupby("cases", sort=False)
    ]
    header = [
        "Cases",
        "A raised day",
        "The same, at lambda 10",
        "The test rejects",
        "The scan rejects",
    ]
    show("no effect", table(header, rows))
    scenarios = [{"shape": shape, "cases": 1000} for shape in ("spike", "plateau", "null")]
    rows = [
        [
            shape,
            rate(group.rejects),
            f"{group.bias.median():.2f}",
            f"{group.corrected_bias.median():.2f}",
            rate(group.holds) * (shape == "plateau"),
        ]
        for shape, group in repeat(trials.scanning, scenarios, runs=60).groupby("shape", sort=False)
    ]
    header = [
        "Shape",
        "The scan rejects",
        "Median bias",
        "Corrected",
        "The true window is plausible",
    ]
    show("scan", table(header, rows))


def checks(repeat: partial[pd.DataFrame]) -> None:
    clean = repeat(trials.checking, [{"broken": "nothing"}], runs=200)
    names = list(clean.check.unique())
    broken = repeat(trials.checking, [{"broken": name} for name in names], runs=40).query(
        "check == broken"
    )
    runs = [broken.check, broken.run]
    fires = (broken.verdict == "concern").groupby(runs).any()
    passes = (broken.verdict == "fine").groupby(runs).all()
    rows = []
    for name in names:
        verdicts = clean.verdict[clean.check == name]
        rows.append(
            [
                name,
                rate(fires[name]),
                rate(passes[name]),
                rate(verdicts == "concern"),
                rate(verdicts == "fine"),
            ]
        )
    header = ["Check", "Broken: concern", "Broken: fine", "Clean: concern", "Clean: fine"]
    show("checks", table(header, rows))


def types(repeat: partial[pd.DataFrame]) -> None:
    results = repeat(
        trials.shared_curve,
        [{"sizes": (755, 233)}, {"sizes": (150, 150)}, {"sizes": (1025, 158, 70)}],
        runs=1000,
    )
    rows = [
        [" and ".join(map(str, sizes)), rate(group.exposure <= 0.05), rate(group.age <= 0.05)]
        for sizes, group in results.groupby("sizes", sort=False)
    ]
    header = ["Events of each type", "Shared exposure curve rejected", "Shared age curve rejected"]
    publish("accuracy.md", "types", table(header, rows))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (shapes, peaks, windows, checks, types, screens)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--executor", type=int, default=2)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](partial(simulations.replicate, seed=SEED, executor=arguments.executor))
