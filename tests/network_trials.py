"""Synthetic networks with known effects. The benchmark repeats them a lot."""

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from sccs_workbench._analyses.compare.variants import MAIN
from sccs_workbench._analyses.network.bias import Bias
from sccs_workbench._analyses.network.likelihoods import LogLikelihood
from sccs_workbench._analyses.network.site import Protocol, site_share
from sccs_workbench._support.threads import one_thread
from support import read

CUTS, DAYS = [92, 183, 274], np.arange(43)
CURVES = {
    "4 on days 4-10": lambda day: np.where((day >= 4) & (day <= 10), 4.0, 1.0),
    "a bump of 3 at day 12": lambda day: 1 + 2 * np.exp(-(((day - 12) / 5) ** 2)),
    "1.8 on days 14-27": lambda day: np.where((day >= 14) & (day <= 27), 1.8, 1.0),
    "no effect": lambda day: np.ones(np.shape(day)),
}


def site(rng, size, curve, days=(0, 42)):
    """Each site has its own rates by age, and its own usual time of exposure."""
    rates, first = np.exp(rng.normal(0, 0.4, 4)), rng.integers(10, 120)
    exposure = sccs.TrueExposure("x", curve, days=days, ages=rng.integers(first, first + 200, size))
    return sccs.simulate(
        size,
        exposure,
        age=lambda age: rates[np.searchsorted(CUTS, age, "right")],
        observation=(1, 365),
        seed=rng,
    )


def sizes(rng):
    return np.rint(np.exp(rng.uniform(np.log(15), np.log(600), rng.integers(3, 11)))).astype(int)


@one_thread
def pooled(model, sites):
    """Through the share's file, but without the checks, which play no part in an estimate."""
    protocol = Protocol({}, (), {}, 0, False)
    fits = [model.fit(cases, warn=False).results for cases in sites]
    shares = [site_share(f"S{n}", {MAIN: fit}, None, protocol) for n, fit in enumerate(fits)]
    return sccs.pool([share.written() for share in shares])


def all_rows(sites):
    tables = [
        cases.table.assign(site=f"S{n}", case=cases.table.case + 10_000 * n)
        for n, cases in enumerate(sites)
    ]
    return read(pd.concat(tables, ignore_index=True))


def window_trial(rng, ri, days, tau):
    sites = [site(rng, size, ri * np.exp(rng.normal(0, tau)), days) for size in sizes(rng)]
    result = pooled(sccs.Model(sccs.Exposure("x", windows=[days]), sccs.Age(cuts=CUTS)), sites)
    effect, new = result.effects().iloc[0], ri * np.exp(rng.normal(0, tau))
    return {
        "empty": (result.by_site().events == 0).mean(),
        "common": effect.lower <= ri <= effect.upper,
        "random": effect.random_lower <= ri <= effect.random_upper,
        "prediction": effect.prediction_lower <= new <= effect.prediction_upper,
        "differ": effect.heterogeneity_p <= 0.05,
    }


def curve_trial(rng, shape):
    sites, true = [site(rng, size, CURVES[shape]) for size in sizes(rng)], CURVES[shape](DAYS)
    exposure = sccs.Exposure("x", smooth=(0, 42))
    result = pooled(sccs.Model(exposure, sccs.Age(cuts=CUTS)), sites)
    together = sccs.Model(exposure, sccs.Age(cuts=CUTS, by="site")).fit(all_rows(sites), warn=False)
    curve, raised = result.curve("x"), result.network.curve("x", None).pooled.runs(+1)
    dragged = result.average("x", (4, 10))
    return {
        "error": np.mean(np.log(curve.ri / true) ** 2),
        "all_rows": np.mean(np.log(together.curve("x").ri / true) ** 2),
        "false": any((true[int(first) : int(last) + 1] < 1.02).any() for first, last in raised),
        "covered": ((curve.lower <= true) & (true <= curve.upper)).mean(),
        "dragged": dragged.lower <= true[4:11].mean() <= dragged.upper,
    }


@one_thread
def calibration_trial(rng, controls, sd, ri=2.0):
    """Each outcome has 60 to 1,000 events, and a twentieth of its time is at risk."""

    def outcome(effect):
        events, odds = rng.integers(60, 1001), effect * np.exp(rng.normal(0.3, sd)) / 19
        at_risk = rng.binomial(events, odds / (1 + odds))
        return LogLikelihood.of_counts(at_risk, (events - at_risk) / 19, events - at_risk)

    estimate = Bias([outcome(1.0) for _ in range(controls)]).calibrated(outcome(ri))
    return {"covered": estimate.lower <= ri <= estimate.upper}


def repeated(trial, runs, *arguments):
    seeds = ([run, *repr(arguments).encode()] for run in range(runs))
    return pd.DataFrame(trial(np.random.default_rng(seed), *arguments) for seed in seeds)
