"""Simulated studies of several lagged drugs, and how their limits and raised days fare."""

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from sccs_workbench.simulations import drug_cases, drug_profiles

AT_RISK = 1.02
_DAYS, _LAGS = 365, np.arange(30)
_STRONG = pd.DataFrame(
    {
        "brief": np.where((_LAGS >= 2) & (_LAGS <= 6), 6.0, 1.0),
        "fading": 1 + 3 * np.exp(-_LAGS / 6),
        "harmless": np.ones(len(_LAGS)),
    }
)


def bought_together(seed, refills=0, truth=_STRONG, size=800):
    """Seven cases in ten buy the last drug on the same day as the first. Refills come every 20
    days, so their lags overlap."""
    rng, days = np.random.default_rng(seed), np.arange(1, _DAYS + 1)
    firsts = rng.integers(1, 300, (truth.shape[1], size))
    firsts[-1] = np.where(rng.random(size) < 0.7, firsts[0], firsts[-1])
    rate, bought = np.tile(1 + 0.5 * np.sin(days / 70), (size, 1)), []
    for name, first in zip(truth, firsts, strict=True):
        ri = np.r_[1, truth[name], 1]
        for day in first + 20 * np.arange(refills + 1)[:, None]:
            rate *= ri[np.clip(days - day[:, None], -1, len(truth)) + 1]
            bought.append(pd.DataFrame({"case": range(size), "drug": name, "day": day}))
    total = rate.cumsum(axis=1)
    event = 1 + (total <= rng.random((size, 1)) * total[:, -1:]).sum(axis=1)
    people = pd.DataFrame({"case": range(size), "start": 1, "end": _DAYS, "event": event})
    table = {"file": pd.concat(bought), "case": "case", "name": "drug", "start": "day"}
    columns = {name: name for name in people}
    return sccs.read_cases(people, **columns, exposure_table=table), truth


def of_profiles(seed, number):
    return drug_cases(2000, number, seed=seed), drug_profiles(number)


def trial(cases, truth, **settings):
    """A harmless drug that fails its test has no raised days, so its curve is not asked for."""
    terms = sccs.Exposure("*", lagged=(0, len(truth) - 1)), sccs.Age(smooth=True)
    fit = sccs.Model(*terms, **settings).fit(cases, warn=False)
    ranking, rows = fit.results.ranking, []
    for block in ranking.selection.rows:
        ri = truth[block.name].to_numpy()
        at_risk, passes = ri >= AT_RISK, block in ranking.discoveries(0.95)
        if not at_risk.any() and not passes:
            continue
        curve, raised = fit.curve(block.name), np.zeros(len(ri), dtype=bool)
        for first, last in ranking.verdict(block, 0.95)["raised"]:
            raised[int(first) : int(last) + 1] = True
        covered = (curve.lower <= ri) & (ri <= curve.upper)
        rows.append(
            {
                "days_at_risk": at_risk.sum(),
                "covered": covered[at_risk].sum(),
                "false_days": (raised & ~at_risk).sum(),
                "true_days": (raised & at_risk).sum(),
                "harmful": at_risk.any(),
                "passing": passes and at_risk.any(),
                "with_days": raised.any() and at_risk.any(),
                "harmless_passing": not at_risk.any(),
            }
        )
    return pd.DataFrame(rows, dtype=float).sum()
