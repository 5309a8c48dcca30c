"""How often the results table rejects a true null, for steps and for windows of a curve.

    python benchmarks/table_tests.py [--runs 300] [--ri 1 3 8] [--models steps default reml]

The synthetic risk is `ri` times the baseline on days 0 to 6, and at the baseline from day 7. So
days 7 to 13, beside the edge, and days 28 to 41, far from it, both have no effect.
"""

import argparse

import numpy as np

import sccs_workbench as sccs

CASES = 300
NULL = [(7, 13), (28, 41)]
CURVE = sccs.Exposure("x", smooth=(0, 41))
MODELS = {
    "steps": sccs.Model(sccs.Exposure("x", windows=[(0, 6), (7, 13), (14, 27), (28, 41)])),
    "default": sccs.Model(CURVE),
    "reml": sccs.Model(CURVE, smoothing="reml"),
}


def excludes_one(model: sccs.Model, ri: float, seed: int) -> np.ndarray:
    ages = np.random.default_rng([seed, 1]).integers(1, 320, CASES)
    truth = sccs.TrueExposure("x", ri, days=(0, 6), ages=ages)
    cases = sccs.simulate(CASES, truth, observation=(1, 365), seed=seed)
    table = model.fit(cases, warn=False).table({"x": NULL})
    table = table[[window in NULL for window in table.window]]
    return ((table.lower > 1) | (table.upper < 1)).to_numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--ri", type=float, nargs="+", default=[1, 3, 8])
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    given = parser.parse_args()
    print(f"Share of {given.runs} studies whose 95% interval excludes 1, on days {NULL}")
    for name in given.models:
        for ri in given.ri:
            rejected = [excludes_one(MODELS[name], ri, seed) for seed in range(given.runs)]
            print(name, f"RI {ri:g}", np.mean(rejected, axis=0).round(3), flush=True)


if __name__ == "__main__":
    main()
