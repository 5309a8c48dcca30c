"""Events that cancel later doses."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from support import hump, read, says, wave

CORRECTED = {"correction": "event-dependent-exposure"}
WINDOW = sccs.Exposure("x", windows=[(1, 20)])


@cache
def cancelled(seed, size=500, curve=3.0):
    rng = np.random.default_rng([seed, 2])
    ages = np.cumsum(rng.uniform([10, 15], [90, 80], (size, 2)), axis=1)
    exposure = sccs.TrueExposure("x", curve, days=(1, 20), ages=ages, share=0.8, cancelled=1)
    return sccs.simulate(size, exposure, age=wave, observation=(1, 200), seed=seed)


@pytest.mark.monte_carlo
def test_the_correction_removes_the_bias_and_its_intervals_cover():
    terms = WINDOW, sccs.Age(smooth=True, knots=6, lambda_=0)
    samples = [cancelled(seed) for seed in range(120)]
    naive = [sccs.Model(*terms).fit(cases).effects().log_ri[0] for cases in samples[:20]]
    corrected = pd.concat(sccs.Model(*terms, **CORRECTED).fit(cases).effects() for cases in samples)
    errors = ((corrected.log_ri - np.log(3)) / corrected.se).to_numpy()
    assert np.mean(naive) > np.log(3) + 0.2
    assert abs(errors.mean()) < 0.25
    assert 0.85 < errors.std() < 1.15


@pytest.mark.parametrize("by", [None, "dose"])
def test_a_corrected_curve_is_recovered(by):
    terms = sccs.Exposure("x", smooth=(1, 20), knots=8, by=by), sccs.Age(smooth=True)
    fit = sccs.Model(*terms, **CORRECTED).fit(cancelled(0, 20_000, hump))
    curve = fit.curve("x", fit.levels("x")[-1])
    assert fit.converged
    assert np.abs(np.log(curve.ri / hump(curve.t))).mean() < 0.08
    assert fit.to_dict()["loglik"] is None


def test_later_events_and_later_doses_are_ignored():
    table = cancelled(1).table.astype(float)
    model = sccs.Model(WINDOW, **CORRECTED)
    messy = table.assign(x_2=table.x_2.fillna(table.event + 1).where(table.x.notna()))
    messy.loc[len(messy)] = messy.iloc[0].copy()
    messy.loc[len(messy) - 1, "event"] += 1
    fit = model.fit(read(messy, exposures={"x": ["x", "x_2"]}))
    assert fit.effects().equals(model.fit(cancelled(1)).effects())
    assert says(fit, "1 later event")


def test_a_pre_exposure_window_is_refused():
    with pytest.raises(sccs.InputError) as caught:
        sccs.Model(sccs.Exposure("x", windows=[(-9, -1), (0, 9)]), **CORRECTED).fit(cancelled(0))
    assert (caught.value.code, caught.value.key) == (
        "correction with a pre-exposure window",
        "fit.correction",
    )
