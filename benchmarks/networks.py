"""The coverage of pooled and calibrated estimates, and what pooling costs."""

import argparse
import sys

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from harness import ROOT, duration, machine, publish, seconds, table

sys.path.insert(0, str(ROOT / "tests"))
import network_trials as trials

PAGE = "accuracy.md"
WINDOWS = [(2.0, (0, 13), 0.0), (1.0, (0, 2), 0.0), (2.0, (0, 13), 0.25), (2.0, (0, 13), 0.5)]


def windows(runs: int) -> None:
    rows = []
    for ri, days, tau in WINDOWS:
        means = trials.repeated(trials.window_trial, runs, ri, days, tau).mean()
        shares = [f"{share:.1%}" for share in means]
        rows.append([f"{ri:g} on days {days[0]}-{days[1]}", f"{tau:g}", runs, *shares])
        print(*rows[-1], flush=True)
    header = ["Mean RI", "Tau", "Runs", "Empty sites", "Common effect", "Random effects"]
    publish(PAGE, "pooled windows", table([*header, "One more site", "Sites differ"], rows))


def curves(runs: int) -> None:
    each = runs // len(trials.CURVES)
    results = {shape: trials.repeated(trials.curve_trial, each, shape) for shape in trials.CURVES}
    rows = []
    for shape, result in {**results, "All": pd.concat(results.values())}.items():
        means = result.mean()
        shares = [f"{means[name]:.1%}" for name in ("false", "covered", "dragged")]
        rows.append([shape, len(result), f"{means.error / means.all_rows:.2f}", *shares])
    header = ["Shape", "Runs", "Error, against all rows", "False day", "Days covered"]
    publish(PAGE, "pooled curves", table([*header, "Days 4-10 covered"], rows))


def calibration(runs: int) -> None:
    spreads, rows = (0.0, 0.1, 0.25, 0.5), []
    for controls in (5, 10, 30):
        results = [trials.repeated(trials.calibration_trial, runs, controls, sd) for sd in spreads]
        rows.append([controls, runs, *(f"{result.covered.mean():.1%}" for result in results)])
    publish(
        PAGE, "calibration", table(["Controls", "Runs", *(f"SD {sd:g}" for sd in spreads)], rows)
    )


def cost(_: int) -> None:
    """A curve and 19 windows, in a main analysis and four variants."""
    rng, windows = np.random.default_rng(0), [(day, day + 9) for day in range(43, 233, 10)]
    exposure = sccs.Exposure("x", smooth=(0, 42), windows=windows)
    sites = [trials.site(rng, 600, trials.CURVES["4 on days 4-10"]) for _ in range(30)]
    study = sccs.Study.from_model(sccs.Model(exposure, sccs.Age(cuts=trials.CUTS)), sites[0])
    for cut in (150, 170, 190, 210):
        study = study.with_variant(f"Cut at {cut}", age={"cuts": [cut]})

    def share(number: int) -> dict:
        fit = study.fit(sites[number].table, warn=False)
        return sccs.export.share(fit, site=f"S{number}", study=study)

    def pool() -> None:
        pooled = sccs.pool(shares)
        pooled.variants(), pooled.curve("x")

    shares = [share(number) for number in range(len(sites))]
    estimates = sum(len(analysis["effects"]) for analysis in shares[0]["analyses"])
    one_fit = seconds(lambda: study.fit(sites[0].table, warn=False), 5)
    sharing = seconds(lambda: share(0), 3)
    rows = [
        ["One site's fit", duration(one_fit)],
        [f"Its variants, checks and share of {estimates} estimates", duration(sharing)],
        ["The same, in fits for each estimate", f"{sharing / one_fit / estimates:.2f}"],
        ["Pooling 30 such shares: every estimate, and the curve", duration(seconds(pool, 3))],
        ["Their whole record, with each site's own curve", duration(_record(shares))],
    ]
    publish("performance.md", "networks", f"{table(['Job', 'Time'], rows)}\n\n{machine()}.")


def _record(shares: list[dict]) -> float:
    return seconds(lambda: sccs.pool(shares).to_dict(), 3)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (windows, curves, calibration, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=int, default=500)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments.runs)
