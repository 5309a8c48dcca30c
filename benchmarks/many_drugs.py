"""ConvSCCS's limits, and its speed beside tick's and at scale.

`python benchmarks/many_drugs.py [limits] [cost] [speed]` makes those tables; by default, all.
"""

import argparse
import importlib.util
import sys
import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import logsumexp

import scale
import sccs_workbench as sccs
from harness import ROOT, duration, in_own_process, machine, publish, seconds, table
from sccs_workbench.simulations import drug_cases, drug_profiles

sys.path.append(str(ROOT / "tests"))
from drug_trials import bought_together, of_profiles, trial

DAYS, LAGS, TV, GROUP = 730, 50, 0.003, 0.0007
EVERY = sccs.Exposure("*", lagged=(0, LAGS - 1))
AGE_GROUPS = np.minimum(np.arange(DAYS) // 30, 23)
# The penalties are those that cross-validation chose for seed 9999.
STUDIES = {
    "Strong: 3 drugs, two bought together, with refills": (
        partial(bought_together, refills=2),
        {"tv": 0.013, "group_lasso": 0.00057},
    ),
    "Weak: set 3, 14 drugs": (
        partial(of_profiles, number=3),
        {"tv": 0.0019, "group_lasso": 0.0033},
    ),
}


def limits(runs: int) -> str:
    rows = []
    for name, (study, penalties) in STUDIES.items():
        trials = pd.DataFrame([trial(*study(seed), **penalties) for seed in range(runs)])
        mean, coverage = trials.mean(), trials.covered / trials.days_at_risk
        rows.append(
            [
                name,
                runs,
                f"{coverage.mean():.3f} ± {coverage.sem():.3f}",
                f"{(trials.false_days > 0).mean():.1%}",
                f"{mean.passing:.1f}, {mean.with_days:.1f} of {mean.harmful:.0f}",
                f"{mean.harmless_passing:.2f}",
                f"{mean.true_days / mean.days_at_risk:.0%}",
            ]
        )
        print(rows[-1], flush=True)
    header = [
        "Study",
        "Runs",
        "Coverage of days at risk",
        "Runs with a false day",
        "Harmful drugs that pass, and have raised days",
        "Harmless drugs that pass",
        "Days at risk that are named",
    ]
    return table(header, rows)


def cost() -> str:
    """The CPU time of a fit and its ranking, with the penalties given."""
    model, rows = sccs.Model(EVERY, sccs.Age(smooth=True), tv=TV, group_lasso=GROUP), []
    for bootstrap in (None, 40):  # to load the compiled loops
        model.with_settings(bootstrap=bootstrap).fit(drug_cases(200, 1), warn=False).ranking()
    for cases in (drug_cases(2000, 2), scale.drugs(2000, 100)):
        rows.append([f"{cases.n_cases:,}", len(cases.exposures)])
        for bootstrap in (None, 200):
            start = time.process_time()
            model.with_settings(bootstrap=bootstrap).fit(cases, warn=False).ranking()
            rows[-1].append(duration(time.process_time() - start))
    return f"{table(['Cases', 'Drugs', 'Default', '`bootstrap=200`'], rows)}\n\n{machine()}."


def matrices(cases: sccs.Cases) -> tuple[list[Any], list[np.ndarray]]:
    """For each case, days by (drugs, then age groups after the first); and the event's day."""
    bought, drugs = cases.options["exposure_table"]["file"], list(cases.exposures)
    ages = AGE_GROUPS[:, None] == np.arange(1, 24)
    features = np.zeros((cases.n_cases, DAYS, len(drugs)), dtype=bool)
    features[bought.case - 1, bought.day - 1, bought.drug.map(drugs.index).astype(int)] = True
    labels = [(np.arange(1, DAYS + 1) == day).astype(np.int32) for day in cases.table.event]
    return [
        sparse.csr_matrix(np.hstack([by_day, ages]), dtype=float) for by_day in features
    ], labels


def objective(
    features: list[Any], labels: list[np.ndarray], theta: np.ndarray, age: np.ndarray
) -> float:
    """By brute force, so that both fits are judged alike."""
    loss = 0.0
    for history, label in zip(features, labels, strict=True):
        x = history.toarray()
        linear = x[:, len(theta) :] @ age
        linear += sum(np.convolve(x[:, n], curve)[:DAYS] for n, curve in enumerate(theta))
        loss += logsumexp(linear) - linear @ label
    return (
        loss / len(labels)
        + TV * np.abs(np.diff(theta)).sum()
        + GROUP * np.linalg.norm(theta, axis=1).sum()
    )


def beside_tick() -> str:
    cases = drug_cases(2000, 2)
    truth = drug_profiles(2)[list(cases.exposures)].to_numpy().T
    features, labels = matrices(cases)
    chosen = sccs.Model(EVERY, sccs.Age(cuts=range(31, 692, 30)), bootstrap=200)
    given = chosen.with_settings(tv=TV, group_lasso=GROUP)

    def ours(model: sccs.Model, intervals: bool) -> tuple[float, np.ndarray, np.ndarray]:
        taken = seconds(
            lambda: (fit := model.fit(cases, warn=False), intervals and fit.to_dict()), 3
        )
        fit = model.fit(cases, warn=False)
        return (
            taken,
            np.log([fit.curve(name).ri for name in cases.exposures]),
            fit.steps().log_ri[1:].to_numpy(),
        )

    results = {
        "Penalties given": ours(given, False),
        "Penalties given, with 200 bootstrap refits": ours(given, True),
        "Cross-validated (5 folds, 49 pairs), with 200 bootstrap refits": ours(chosen, True),
    }
    peer = np.nan
    if importlib.util.find_spec("tick"):
        from tick.survival import ConvSCCS

        lags = np.array([LAGS - 1] * len(truth) + [0] * 23, dtype="uint64")
        learner = ConvSCCS(
            lags, np.arange(len(truth)), C_tv=1 / TV, C_group_l1=1 / GROUP, random_state=0
        )
        start = time.perf_counter()
        coefficients = learner.fit(features, labels, np.full(len(labels), DAYS, dtype="uint64"))[0]
        peer = time.perf_counter() - start
        results["tick's ConvSCCS, penalties given"] = (
            peer,
            np.array(coefficients[: len(truth)]),
            np.concatenate(coefficients[len(truth) :]),
        )
    else:
        print('tick is absent, so there is no peer. Install it with: pip install ".[benchmarks]"')
    rows = [
        [
            name,
            duration(taken),
            f"{peer / taken:,.0f}" if peer > 0 else "tick is absent",
            "" if name.startswith("Cross") else f"{objective(features, labels, theta, age):.6f}",
            f"{np.abs(np.exp(theta) - truth).mean():.4f}",
        ]
        for name, (taken, theta, age) in results.items()
    ]
    return table(
        ["Fit", "Time", "Times faster than tick", "Objective", "Mean absolute error"], rows
    )


def at_scale() -> float:
    cases = scale.drugs(50_000, 100)
    model = sccs.Model(EVERY, sccs.Age(smooth=True), tv=0.0005, group_lasso=0.0001, bootstrap=0)
    start = time.perf_counter()
    assert model.fit(cases, warn=False).converged
    return time.perf_counter() - start


def speed() -> str:
    taken, memory = in_own_process(at_scale)
    large = (
        f"50,000 cases and 100 drugs, penalties given: {duration(taken)}, with a peak of "
        f"{memory:.2f} GB for the whole process, simulation included."
    )
    return f"{beside_tick()}\n\n{large}\n\n{machine()}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["limits", "cost", "speed"])
    parser.add_argument("--runs", type=int, default=500)
    arguments = parser.parse_args()
    if "limits" in arguments.tables:
        publish("accuracy.md", "drug limits", limits(arguments.runs))
    if "cost" in arguments.tables:
        publish("performance.md", "cost of limits", cost())
    if "speed" in arguments.tables:
        publish("performance.md", "many drugs", speed())


if __name__ == "__main__":
    main()
