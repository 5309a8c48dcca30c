"""ConvSCCS beside tick's, and at scale: `python benchmarks/many_drugs.py`."""

import importlib.util
import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

import scale
import sccs_workbench as sccs
from harness import duration, in_own_process, machine, publish, seconds, table
from sccs_workbench.simulations import drug_cases, drug_profiles

DAYS, LAGS, TV, GROUP = 730, 50, 0.003, 0.0007
EVERY = sccs.Exposure("*", lagged=(0, LAGS - 1))
AGE_GROUPS = np.minimum(np.arange(DAYS) // 30, 23)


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
    chosen = sccs.Model(EVERY, sccs.Age(cuts=range(31, 692, 30)))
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
    model = sccs.Model(EVERY, sccs.Age(smooth=True), tv=0.0005, group_lasso=0.0001)
    start = time.perf_counter()
    assert model.fit(cases, warn=False).converged
    return time.perf_counter() - start


def main() -> None:
    taken, memory = in_own_process(at_scale)
    large = (
        f"50,000 cases and 100 drugs, penalties given: {duration(taken)}, with a peak of "
        f"{memory:.2f} GB for the whole process, simulation included."
    )
    publish("performance.md", "many drugs", f"{beside_tick()}\n\n{large}\n\n{machine()}.")


if __name__ == "__main__":
    main()
