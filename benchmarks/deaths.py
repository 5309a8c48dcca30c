"""Bias, coverage and cost of the correction for deaths."""

import argparse
import sys
import time
from dataclasses import replace

import numpy as np

from harness import ROOT, in_own_process, machine, publish, table
from sccs_workbench._estimation.corrections.observation import weights_in
from sccs_workbench._estimation.estimator import plain_estimate

sys.path.insert(0, str(ROOT / "tests"))
import death_trials as trials

PARTS = {
    "Days 0-6": slice(0, 1),
    "Days 7-29": slice(1, 2),
    "Stated days 20-40": slice(2, 3),
    "Curve, days 0-60": slice(3, None),
}


def accuracy(runs: int, size: int, delay: str, with_plain: bool) -> None:
    rows, fits = [], {"plain": None} if with_plain else {}
    for name, correction in (fits | {"corrected": trials.CORRECTION}).items():
        results = [trials.trial(size, seed, delay, correction) for seed in range(runs)]
        ratio, covers = (np.stack(column) for column in zip(*results, strict=True))
        cells = []
        for part in PARTS.values():
            bias = 100 * (ratio[:, part].mean(axis=1) - 1)
            error = bias.std(ddof=1) / np.sqrt(runs)
            cells.append(f"{bias.mean():+.1f}% ± {error:.1f}; {covers[:, part].mean():.1%}")
        rows.append([delay, size, runs, name, *cells])
    publish(
        "accuracy.md", "deaths", table(["Delay to death", "Cases", "Runs", "Fit", *PARTS], rows)
    )


def stretches() -> None:
    cases = trials.cases_of(trials.draw(300, 0, length=3650))
    model = trials.model().with_term("drug", lambda_=100.0)
    weights = weights_in(model.fit(cases, warn=False).results.frame)
    assert weights is not None
    usual, exact = (
        plain_estimate(cases, [*model.terms, offset])
        for offset in (weights, replace(weights, growth=0, rounding=1e-10))
    )
    moved, errors = np.abs(usual.theta - exact.theta), np.sqrt(np.diag(exact.covariance))
    counts = [len(fit.frame.components[-1].stretches) / cases.n_cases for fit in (usual, exact)]
    text = (
        f"With 300 cases and ten years of follow-up, a case has {counts[0]:.0f} stretches in place "
        f"of {counts[1]:,.0f}.\nNo coefficient moves by more than {moved.max():.4f}, or "
        f"{(moved[errors > 0] / errors[errors > 0]).max():.3f} of its standard error."
    )
    publish("accuracy.md", "stretches", text)


def _timed(size: int, correction: str | None) -> float:
    cases = trials.cases_of(trials.draw(size, 0, length=3650))
    model = trials.model(correction).with_term("age", cuts=None, smooth=True)
    start = time.process_time()
    model.fit(cases, warn=False)
    return time.process_time() - start


def cost(size: int) -> None:
    rows = []
    for name, correction in [("plain", None), ("corrected", trials.CORRECTION)]:
        taken, peak = in_own_process(_timed, size, correction)
        rows.append([f"{size:,}", name, f"{taken:.1f}", f"{peak:.2f}"])
    header = ["Cases", "Fit", "CPU seconds", "Peak GB"]
    publish("performance.md", "cost of deaths", f"{table(header, rows)}\n\n{machine()}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["accuracy", "stretches", "cost"])
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--cases", type=int, help="300 for the accuracy, and 5,000 for the cost")
    parser.add_argument("--delay", choices=list(trials.DELAYS), default="log-normal")
    parser.add_argument("--plain", action="store_true", help="also fit without the correction")
    given = parser.parse_args()
    if given.part == "accuracy":
        accuracy(given.runs, given.cases or 300, given.delay, given.plain)
    elif given.part == "stretches":
        stretches()
    else:
        cost(given.cases or 5000)
