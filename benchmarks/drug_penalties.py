"""ConvSCCS's penalties beside the grid's best: `python benchmarks/drug_penalties.py`.

The rule in `_estimation/convsccs/cross_validation.py` was picked among others on seeds 1000 to
1011. The constants of its prior were set beforehand, and not tuned. To try others, use
`--first-seed 1000`.
"""

import argparse

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from harness import publish, table
from sccs_workbench._estimation.convsccs.proximal import maximise_fused
from sccs_workbench.simulations import drug_cases, drug_profiles

CASES = 2000
MODEL = sccs.Model(sccs.Exposure("*", lagged=(0, 49)), sccs.Age(smooth=True), bootstrap=200)
SETS = {1: "1: 4 drugs", 2: "2: 14 drugs, 7 harmless", 3: "3: 7 weak and narrow, 7 harmless"}


def grid_errors(fit: sccs.Fit, truth: np.ndarray) -> np.ndarray:
    """Along a warm-started path, which is many times faster than 49 fits."""
    selection = fit.results.estimate.selection
    problem, maximum, errors = selection.problem, selection.maximum, []
    for tv, group in CASES * fit.cv_surface()[["tv", "group_lasso"]].to_numpy():
        maximum = maximise_fused(problem, selection.sample, maximum, tv, group, 1e-3)
        errors.append(np.abs(np.exp(problem.by_lag(maximum.theta)) - truth).mean())
    return np.array(errors)


def trial(profiles: int, seed: int) -> dict[str, float]:
    fit = MODEL.fit(drug_cases(CASES, profiles, seed=seed), warn=False)
    truth = drug_profiles(profiles)[list(fit.cases.exposures)]
    curves = pd.concat(fit.curve(name).assign(truth=truth[name]) for name in truth)
    errors, limited = grid_errors(fit, curves.truth.to_numpy()), curves.dropna()
    raised = fit.ranking().set_index("term").raised.map(bool)
    harmless = raised.index.str.startswith("null")
    return {
        "default": (curves.ri - curves.truth).abs().mean(),
        "best": errors.min(),
        "by_score": errors[fit.cv_surface().cv_score.argmax()],
        "nothing": (curves.truth - 1).abs().mean(),
        "limited": len(limited),
        "covered": limited.truth.between(limited.lower, limited.upper).sum(),
        "raised_days": (curves.band_lower > 1).sum(),
        "false_days": ((curves.band_lower > 1) & (curves.truth <= 1)).sum(),
        "found": raised[~harmless].sum(),
        "false": raised[harmless].sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=2000)
    arguments = parser.parse_args()
    seeds, rows = range(arguments.first_seed, arguments.first_seed + arguments.runs), []
    for profiles, name in SETS.items():
        runs = pd.DataFrame([trial(profiles, seed) for seed in seeds])
        mean = runs.mean()
        ratio = mean.default / mean.best
        se = (runs.default - ratio * runs.best).sem() / mean.best
        rows.append(
            [
                name,
                len(runs),
                f"{mean.default:.3f}",
                f"{mean.best:.3f}",
                f"{ratio:.2f} ± {se:.2f}",
                f"{mean.by_score / mean.best:.2f}",
                f"{mean.nothing:.3f}",
                f"{mean.covered / mean.limited:.2f}",
                f"{mean.found:.1f}, {mean.false:.2f}",
                f"{mean.false_days / mean.raised_days:.0%}",
            ]
        )
    header = [
        "Profiles",
        "Runs",
        "Error",
        "Best pair's",
        "Ratio",
        "Ratio, by held-out score",
        "Error of no effect",
        "Pointwise coverage",
        "Drugs with raised days: harmful, harmless",
        "Raised days with no true effect",
    ]
    publish("accuracy.md", "drug penalties", table(header, rows))


if __name__ == "__main__":
    main()
