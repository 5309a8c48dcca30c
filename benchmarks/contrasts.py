"""The coverage of contrasts and of pooled primary windows, by simulation."""

import argparse
import sys

import numpy as np

from harness import ROOT, publish, table

sys.path.insert(0, str(ROOT / "tests"))
import contrast_trials

CASES = 400


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    runs, rows = parser.parse_args().runs, []
    for name, trial in (contrast_trials.STEPS | contrast_trials.CURVES).items():
        errors, covered = trial.run(CASES, runs)
        spread = ["-", "-"]  # an estimate of 0 has no logarithm
        if np.isfinite(errors).all():
            spread = [f"{errors.mean():+.2f}", f"{errors.std():.2f}"]
        rows.append([name, runs, *spread, f"{covered.mean():.1%}"])
        print(*rows[-1], flush=True)
    header = ["Estimate", "Studies", "Bias of the logarithm", "Its SD", "95% coverage"]
    publish("accuracy.md", "contrasts", table(header, rows))


if __name__ == "__main__":
    main()
