"""The default estimator on risks with edges, beside release c3d587b on the same samples."""

import argparse
import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd

from harness import ROOT, publish, source_tree, table
from sccs_workbench import simulations

sys.path.insert(0, str(ROOT / "tests"))
import edge_trials

SEED, RELEASE = 2024, "c3d587b"
GROUPS = {
    "sharp": edge_trials.SHARP,
    "smooth": edge_trials.SMOOTH,
    "held out": edge_trials.HELD_OUT,
}
SHARES = {
    "converged": "Converged",
    "false": "False day",
    "false_given": "At a given lambda",
    "found": "Found",
    "possible": "Possibly",
    "covered": "Covered",
    "whole": "Whole band",
    "quoted": "Quoted estimate",
}


def repeat(trial, shapes: list[str], runs: int, executor: int) -> pd.DataFrame:
    scenarios = [{"shape": shape} for shape in shapes]
    return simulations.replicate(trial, scenarios, runs=runs, seed=SEED, executor=executor)


def released_errors(group: str, runs: int, executor: int) -> pd.Series:
    """This script again, with the release first on the path."""
    with source_tree(RELEASE) as release:
        paths = os.pathsep.join([str(release / "workbench"), str(ROOT / "tests")])
        options = [group, f"--runs={runs}", f"--executor={executor}", "--errors-only"]
        text = subprocess.check_output(
            [sys.executable, __file__, *options], env={**os.environ, "PYTHONPATH": paths}, text=True
        )
    return pd.read_csv(io.StringIO(text)).groupby("shape").error.mean()


def report(group: str, runs: int, executor: int) -> None:
    means = pd.DataFrame(columns=[*SHARES, "error"], dtype=float)
    for shape in GROUPS[group]:
        results = repeat(edge_trials.judged, [shape], runs, executor)
        means.loc[shape] = results[means.columns].astype(float).mean()
        print(shape, means.loc[shape].round(3).to_dict(), flush=True)
    ratios = means.error / released_errors(group, runs, executor)
    rows = [
        [
            shape,
            GROUPS[group][shape][1],
            *("" if np.isnan(mean[name]) else f"{mean[name]:.2f}" for name in SHARES),
            f"{mean.error:.3f}",
            f"{ratios[shape]:.2f}",
        ]
        for shape, mean in means.iterrows()
    ]
    overall = [f"{means[name].mean():.2f}" for name in SHARES]
    rows.append(["**mean**", "", *overall, "", f"**{np.exp(np.log(ratios).mean()):.2f}**"])
    header = ["Shape", "Cases", *SHARES.values(), "Error", "Ratio"]
    publish("accuracy.md", f"edges, {group}", table(header, rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(GROUPS))
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--executor", type=int, default=2)
    parser.add_argument("--errors-only", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    for name in arguments.groups:
        if arguments.errors_only:
            errors = repeat(
                edge_trials.error_only, [*GROUPS[name]], arguments.runs, arguments.executor
            )
            print(errors.to_csv())
        else:
            report(name, arguments.runs, arguments.executor)
