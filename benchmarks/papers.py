"""The three papers' simulation studies, at their sizes: `python benchmarks/papers.py [PART...]`.

The parts are splines, types and drugs. `--executor N` uses N processes.
"""

import argparse

import numpy as np
import pandas as pd

from harness import publish, table
from sccs_workbench import simulations as studies

# Table 1 of the spline paper: for each size and scenario, the four methods' exposure error, then
# their age error.
SPLINE_TABLE = {
    (1000, "peak"): (11.914, 6.808, 6.848, 6.571, 0.011, 0.069, 0.243, 0.011),
    (1000, "flat"): (23.747, 9.381, 8.793, 9.751, 0.011, 0.069, 0.242, 0.013),
    (1000, "shoulder"): (8.686, 3.411, 3.721, 3.079, 0.010, 0.069, 0.243, 0.011),
    (1000, "decay"): (10.808, 4.718, 4.419, 4.322, 0.012, 0.069, 0.243, 0.013),
    (200, "peak"): (45.885, 33.044, 31.545, 32.689, 0.035, 0.084, 0.246, 0.037),
    (200, "flat"): (100.407, 39.055, 32.484, 35.951, 0.041, 0.089, 0.249, 0.044),
    (200, "shoulder"): (45.167, 14.031, 13.131, 14.270, 0.040, 0.090, 0.248, 0.042),
    (200, "decay"): (40.606, 12.019, 11.975, 12.599, 0.038, 0.086, 0.247, 0.041),
    (100, "peak"): (92.438, 50.336, 50.299, 48.205, 0.078, 0.117, 0.257, 0.080),
    (100, "flat"): (221.200, 81.272, 81.994, 74.701, 0.074, 0.114, 0.258, 0.076),
    (100, "shoulder"): (86.171, 25.076, 26.028, 24.744, 0.073, 0.114, 0.256, 0.075),
    (100, "decay"): (86.939, 26.260, 26.671, 25.829, 0.071, 0.107, 0.256, 0.072),
}
# Table 1 of the multi-type paper: cases, then bias and mean squared error of each term.
NUISANCE_TABLE = {
    0.01: (200, -0.04, 0.06, 0.004, 0.12, 0.01, 0.09, 0.003, 0.10, -0.01, 0.11),
    0.05: (195.0, -0.01, 0.06, 0.002, 0.10, -0.003, 0.08, -0.02, 0.09, -0.05, 0.11),
    0.08: (192.0, -0.01, 0.06, -0.01, 0.10, -0.01, 0.09, -0.04, 0.10, -0.08, 0.11),
    0.10: (190.4, -0.03, 0.06, 0.02, 0.12, -0.01, 0.09, -0.05, 0.12, -0.08, 0.13),
    0.15: (185.2, -0.03, 0.06, -0.02, 0.11, -0.04, 0.09, -0.09, 0.12, -0.15, 0.13),
    0.2: (180.3, -0.03, 0.07, -0.01, 0.10, -0.06, 0.08, -0.15, 0.11, -0.19, 0.15),
    0.3: (170.1, -0.03, 0.07, -0.003, 0.11, -0.10, 0.1, -0.22, 0.16, -0.30, 0.21),
    0.4: (159.9, -0.03, 0.08, -0.03, 0.11, -0.14, 0.12, -0.30, 0.19, -0.42, 0.31),
    0.5: (149.8, -0.01, 0.08, -0.04, 0.12, -0.20, 0.13, -0.45, 0.32, -0.60, 0.5),
}
# Its Table 2: women, men, then bias and mean squared error without and with the confounder.
CONFOUNDING_TABLE = {
    0.15: (225.6, 240.3, -0.0124, 0.023, -0.0115, 0.023),
    0.2: (219.0, 236.1, -0.0185, 0.022, -0.0176, 0.0226),
    0.3: (203.3, 229.1, -0.0142, 0.0322, -0.0128, 0.0321),
    0.4: (186.8, 224.0, -0.0039, 0.0272, -0.0031, 0.0273),
    0.5: (171.5, 216.2, -0.0124, 0.0296, -0.0108, 0.0295),
}
DRUG_SCENARIOS = {
    "Profiles, set 1": {"profiles": 1},
    "Profiles, set 2": {},
    **{f"Dates late by up to {n} days": {"noise": n} for n in (5, 15, 30)},
    **{f"Gaps in the record of up to {n} days": {"missing": n} for n in (15, 60, 180)},
    **{f"Two hidden drugs, peak {n}": {"hidden": 2, "hidden_ri": n} for n in (1, 3, 5)},
    **{f"{n} hidden drugs like the rest": {"hidden": n} for n in (7, 14)},
}


def cells(
    results: pd.DataFrame,
    column: str,
    by: str,
    statistic: str,
    printed: tuple[float, ...],
    digits: int,
) -> list[str]:
    summary = studies.summarise(results, column, by, statistic)
    return [
        f"{ours:.{digits}f} ± {error:.{digits}f} ({theirs:.{digits}f})"
        for ours, error, theirs in zip(summary[column], summary.mc_error, printed, strict=True)
    ]


def splines(executor: int) -> None:
    results = studies.spline_study(executor=executor)
    header = ["Cases", "Shape", *(name.capitalize() for name in results.method.unique())]
    for name, column, part, digits in [
        ("exposure", "squared_error", slice(4), 1),
        ("age", "age_error", slice(4, 8), 3),
    ]:
        rows = [
            [*key, *cells(group, column, "method", "median", SPLINE_TABLE[key][part], digits)]
            for key, group in results.groupby(["cases", "shape"], sort=False)
        ]
        publish("accuracy.md", f"spline {name}", table(header, rows))


def types(executor: int) -> None:
    results = studies.nuisance_study(executor=executor).assign(squared=lambda t: t.log_error**2)
    header = ["Share", "Cases left", *(name.capitalize() for name in results.term.unique())]
    for name, column, part in [
        ("bias", "log_error", slice(1, None, 2)),
        ("mse", "squared", slice(2, None, 2)),
    ]:
        rows = [
            [
                share,
                f"{group.left.mean():.1f} ({printed[0]})",
                *cells(group, column, "term", "mean", printed[part], 2),
            ]
            for (share, group), printed in zip(
                results.groupby("share"), NUISANCE_TABLE.values(), strict=True
            )
        ]
        publish("accuracy.md", f"nuisance {name}", table(header, rows))
    results = studies.confounding_study(executor=executor).assign(squared=lambda t: t.log_error**2)
    rows = [
        [
            share,
            f"{group.female.mean():.1f} ({printed[0]})",
            f"{group.male.mean():.1f} ({printed[1]})",
            *cells(group, "log_error", "method", "mean", printed[2::2], 3),
            *cells(group, "squared", "method", "mean", printed[3::2], 3),
        ]
        for (share, group), printed in zip(
            results.groupby("share"), CONFOUNDING_TABLE.values(), strict=True
        )
    ]
    header = [
        "Share",
        "Women",
        "Men",
        "Bias, shared age",
        "Bias, age by sex",
        "MSE, shared age",
        "MSE, age by sex",
    ]
    publish("accuracy.md", "confounding", table(header, rows))


def drugs(executor: int) -> None:
    rows = []
    for name, scenario in DRUG_SCENARIOS.items():
        errors = studies.drug_study([scenario], executor=executor).absolute_error
        nothing = np.abs(studies.drug_profiles(scenario.get("profiles", 2)) - 1).to_numpy().mean()
        spread = f"{errors.quantile(0.25):.3f} to {errors.quantile(0.75):.3f}"
        rows.append([name, f"{errors.mean():.3f} ± {errors.sem():.3f}", spread, f"{nothing:.3f}"])
    header = [
        "Scenario",
        "Mean absolute error",
        "Middle half of the runs",
        "Error of assuming no effect",
    ]
    print(table(header, rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["splines", "types", "drugs"])
    parser.add_argument("--executor", type=int, default=2)
    arguments = parser.parse_args()
    for part in arguments.parts:
        {"splines": splines, "types": types, "drugs": drugs}[part](arguments.executor)
