"""Bias, coverage and cost of the correction for deaths. Writes docs/deaths.md."""

import argparse
import sys
import time
from dataclasses import replace

import numpy as np

import sccs_workbench as sccs
from harness import ROOT, in_own_process, machine, publish, table
from sccs_workbench._estimation.corrections.observation import weights_in
from sccs_workbench._estimation.estimator import plain_estimate

sys.path.insert(0, str(ROOT / "tests"))
import death_trials as trials

PAGE = "deaths.md"
CASES = 2000
PARTS = {"Days 0-6": slice(0, 1), "Days 7-29": slice(1, 2), "Curve, days 0-60": slice(2, None)}


def trial(_: np.random.Generator, seed: int, delay: str, correction: str | None) -> dict:
    """A study is known by its seed, as in the tests."""
    ratio, covers = trials.trial(CASES, seed, delay, correction)
    return {"ratio": ratio, "covers": covers}


def accuracy(runs: int) -> None:
    rows = []
    for delay, count in [("exponential", runs), ("log-normal", runs // 2)]:
        for name, correction in [("plain", None), ("corrected", trials.CORRECTION)]:
            studies = [{"seed": n, "delay": delay, "correction": correction} for n in range(count)]
            results = sccs.simulations.replicate(trial, studies, runs=1, executor=2)
            ratio, covers = np.stack(results.ratio), np.stack(results.covers)
            cells = []
            for part in PARTS.values():
                bias = 100 * (ratio[:, part].mean(axis=1) - 1)
                error = bias.std(ddof=1) / np.sqrt(count)
                cells.append(f"{bias.mean():+.1f}% ± {error:.1f}; {covers[:, part].mean():.0%}")
            worst = 100 * (ratio[:, 2:].mean(axis=0) - 1)
            rows.append([delay, count, name, *cells, f"{worst[np.abs(worst).argmax()]:+.1f}%"])
    header = ["Delay to death", "Runs", "Fit", *PARTS, "The curve's worst day"]
    publish(PAGE, "accuracy", table(header, rows))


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
    publish(PAGE, "stretches", text)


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
    publish(PAGE, "cost", f"{table(header, rows)}\n\n{machine()}; version {sccs.__version__}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["accuracy", "stretches", "cost"])
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--cases", type=int, default=5000)
    given = parser.parse_args()
    if given.part == "accuracy":
        accuracy(given.runs)
    elif given.part == "stretches":
        stretches()
    else:
        cost(given.cases)
