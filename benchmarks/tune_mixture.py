"""Set the prior weights of the default estimator's families of shapes, and print them.

They minimise the geometric mean, over the shapes below, of the squared error of the log curve. A
light penalty keeps every family in play. edges.py judges the result on other seeds and on shapes
and designs that are not here. Paste the output into `_estimation/mixture/mixture.py`.
"""

import argparse
import sys

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_softmax, softmax

from harness import ROOT
from sccs_workbench import SplineBasis, simulations
from sccs_workbench._estimation.mixture.day_counts import DayCounts
from sccs_workbench._estimation.mixture.edge_shapes import JUMP_PRIORS, EdgeShapes
from sccs_workbench._estimation.mixture.priors import library
from sccs_workbench._estimation.mixture.smooth_shapes import SmoothShapes

sys.path.insert(0, str(ROOT / "tests"))
import edge_trials
import trials

SEED, KNOTS, OBSERVED = 1, 20, 365
DAYS = edge_trials.DAYS
PENALTY = 0.004
OTHERS = ("peak", "shoulder", "null", "two peaks", "late rise", "dip", "weak", "wave")
SHAPES = {
    **edge_trials.SHARP,
    **edge_trials.SMOOTH,
    **{name: (trials.SHAPES[name], 600) for name in OTHERS},
}
SMOOTH = list(dict.fromkeys(library(KNOTS)[1].tolist()))
FAMILIES = [*JUMP_PRIORS, *SMOOTH]


def counts_of(true: np.ndarray, cases: int, rng: np.random.Generator) -> DayCounts:
    """Where the cases are alike, these few numbers are the whole study."""
    other_days = OBSERVED - len(DAYS)
    rates = np.append(true, other_days)
    *observed, outside = rng.multinomial(cases, rates / rates.sum())
    return DayCounts(
        np.append(-1.0, DAYS),
        0,
        np.array(observed, dtype=float),
        np.full(len(DAYS), outside / other_days),
        outside,
        SplineBasis(DAYS[0], DAYS[-1], KNOTS).b_splines(DAYS),
        np.zeros((len(DAYS), 1)),
    )


def each_family(rng: np.random.Generator, shape: str) -> dict[str, np.ndarray]:
    """The log evidence and the error of each family's mean; the smooth ones' twice, for day 0."""
    curve, cases = SHAPES[shape]
    counts, evidence, means = counts_of(curve(DAYS), cases, rng), [], []
    for family in JUMP_PRIORS:
        edges = EdgeShapes(counts, {family: 1.0})
        evidence.append(edges.log_evidence[family])
        means.append(edges.draw(300, rng)[-1])
    smooth = SmoothShapes(counts, dict.fromkeys(SMOOTH, 1.0), 0.5, means[-1], most=1000)
    for is_free in (False, True):
        for family in SMOOTH:
            members = (smooth.families == family) & (smooth.frees_day_zero == is_free)
            evidence.append(np.logaddexp.reduce(smooth.log_weights[members]) + np.log(2))
            means.append(
                smooth.basis @ (softmax(smooth.log_weights[members]) @ smooth.means[members])
            )
    return {"evidence": np.array(evidence), "errors": np.array(means) - np.log(curve(DAYS))}


def squared_errors(parameters: np.ndarray, evidence: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """For each shape. The parameters are the families' log weights, and day 0's log odds."""
    edges, smooth = np.split(log_softmax(parameters[:-1]), [len(JUMP_PRIORS)])
    free = expit(parameters[-1])
    prior = np.r_[edges, smooth + np.log1p(-free), smooth + np.log(free)]
    mixed = np.einsum("rf,rfd->rd", softmax(evidence + prior, axis=1), errors)
    return (mixed**2).reshape(len(SHAPES), -1).mean(axis=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    scenarios = [{"shape": shape} for shape in SHAPES]
    results = simulations.replicate(
        each_family, scenarios, runs=parser.parse_args().runs, seed=SEED
    )
    data = np.stack(results.evidence), np.stack(results.errors)
    best = minimize(
        lambda x: np.log(squared_errors(x, *data)).mean() + PENALTY * x @ x,
        np.zeros(len(FAMILIES) + 1),
    ).x
    for shape, error in zip(SHAPES, squared_errors(best, *data), strict=True):
        print(f"{error:.3f}  {shape}")
    print(dict(zip(FAMILIES, softmax(best[:-1]).round(3).tolist(), strict=True)))
    print(f"day_zero={expit(best[-1]):.2f}")
