"""What each part of the edge-following estimator is worth, by removing it.

Each sample is fitted once, and every variant works on its daily counts.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from edges import edge_trials, mixtures
from harness import publish, table
from sccs_workbench._estimation.mixture.mixture import Mixture
from sccs_workbench._estimation.mixture.prior import PRIOR

REMOVED = {
    "Nothing": {},
    "Curves with edges": {"edges": 1e-300, "least_edges": 0},
    "Smooth curves": {"edges": 1 - 1e-16},
    "Fades": {"fades": 0},
    "Bumps": {"bumps": 0},
    "Levels": {"levels": 0},
    "Waves": {"waves": 0},
    "A day 0 that stands apart": {"day_zero": 0},
    "A likelier start on day 1": {"starts_on_day_one": 0},
    "Jumps from level to level": {"goes_on": 0},
    "Rarer edges after day 42": {"usual_days": np.inf},
    "Levels that lean above 1": {"level_centre": 0},
    "The least share of edges": {"least_edges": 0},
    "Roughness": {"roughness": 0},
}


def report(runs: int) -> None:
    results = pd.DataFrame(
        {"part": part, "shape": shape}
        | edge_trials.judged(Mixture(mixture.counts, replace(PRIOR, **changes)), shape)
        for shape in edge_trials.ABLATION | edge_trials.LONG
        for mixture in mixtures(shape, runs)
        for part, changes in REMOVED.items()
    )
    means, rows = results.groupby(["part", "shape"]).mean(), []
    for part in REMOVED:
        of_part = means.loc[part]
        ratios = of_part.error / means.loc["Nothing"].error
        worst = f"{ratios.max():.2f} ({ratios.idxmax()})" if ratios.max() > 1 else ""
        shares = of_part.false.mean(), of_part.false.max(), of_part.covered.mean()
        rows.append(
            [part, f"{np.exp(np.log(ratios).mean()):.2f}", worst, *map("{:.3f}".format, shares)]
        )
    header = ["Removed", "Error", "Worst error", "False day", "Worst false day", "Covered"]
    publish("accuracy.md", "ablation", table(header, rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    report(parser.parse_args().runs)
