"""The edge-following estimator on risks with edges and without. Give group names to run fewer."""

import argparse
import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from harness import ROOT, publish, table
from sccs_workbench._estimation.mixture.mixture import Mixture

sys.path.insert(0, str(ROOT / "tests"))
import edge_trials

SEED = 2024
# The shapes, how a sample of one becomes a mixture, and the runs.
GROUPS = {
    "unseen": ([*edge_trials.UNSEEN], edge_trials.counted, 500),
    "counts": (
        [*edge_trials.SHARP, "days 10-16: 2", *edge_trials.SMOOTH, "no effect"],
        edge_trials.counted,
        500,
    ),
    "fits": ([*edge_trials.OTHERS], edge_trials.fitted, 50),
}
SHARES = {
    "false": "False day",
    "found": "Found",
    "possible": "Possibly",
    "covered": "Covered",
    "whole": "Whole band",
}


def mixtures(shape: str, runs: int, trial=edge_trials.fitted) -> Iterator[Mixture]:
    for run in range(runs):
        mixture = trial(np.random.default_rng([SEED, run, *shape.encode()]), shape)
        if mixture is not None:
            yield mixture


def report(group: str, runs: int | None) -> None:
    (shapes, trial, usual_runs), rows = GROUPS[group], []
    for shape in shapes:
        cases, samples = edge_trials.ALL[shape][1], mixtures(shape, runs or usual_runs, trial)
        results = pd.DataFrame(edge_trials.judged(mixture, shape) for mixture in samples)
        means = results.astype(float).mean()
        shares = ("" if np.isnan(means[name]) else f"{means[name]:.3f}" for name in SHARES)
        rows.append([shape, cases, len(results), *shares, f"{means.error:.3f}"])
        print(*rows[-1], flush=True)
    header = ["Shape", "Cases", "Runs", *SHARES.values(), "Error"]
    publish("accuracy.md", f"edges, {group}", table(header, rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(GROUPS))
    parser.add_argument("--runs", type=int)
    arguments = parser.parse_args()
    for name in arguments.groups:
        report(name, arguments.runs)
