"""The profile likelihood, against a general optimiser on a day-by-day sum."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

import sccs_workbench as sccs
from oracle import PersonDays, indicators
from sccs_workbench._results.estimands.profile import Profile
from support import sample

WINDOWS = [(0, 5), (6, 14), (15, 30)]


@cache
def fit_and_histories(empty):
    """With `empty`, no event is left in the first window."""
    table = sample(120).table.astype(float)
    table = table[~(table.event - table.x).between(0, 5)] if empty else table
    fit = sccs.Model(sccs.Exposure("x", windows=WINDOWS)).fit(
        sccs.read_cases(table, **sample(2).options), warn=False
    )
    return fit, PersonDays(table, lambda row, days: indicators(days - row.x, WINDOWS)).histories


def profiles(empty, versus):
    """The first window's, perhaps against the second: the engine's, and the optimiser's."""
    fit, histories = fit_and_histories(empty)
    estimate, effects = fit.results.estimate, fit.effects()
    contrast = np.array([1.0, -1.0 if versus else 0.0, 0.0])
    log_ri = effects.log_ri[0] + contrast[1] * effects.log_ri[1]
    se = np.nan if empty else np.sqrt(contrast @ estimate.covariance @ contrast)
    profile = Profile(estimate.maximum, (0,), log_ri, se, versus)
    at_events = sum(x[day] for x, day in histories)
    days_in = np.array([[*x.sum(axis=0), len(x) - x.sum()] for x, _ in histories])

    def by_optimiser(value):
        def loss(others):
            beta = np.array([value - contrast[1] * others[0], *others])
            return logsumexp(np.append(beta, 0), b=days_in, axis=1).sum() - at_events @ beta

        return -minimize(loss, [0.0, 0.0], options={"gtol": 1e-4}).fun - fit.loglik

    return profile, by_optimiser


@pytest.mark.parametrize("versus", [None, 1], ids=["coefficient", "contrast"])
@pytest.mark.parametrize("empty", [False, True], ids=["finite", "empty"])
class TestProfile:
    def test_value_and_slope(self, empty, versus):
        profile, expected = profiles(empty, versus)
        for value in (-3.0, 0.0, 4.0):
            loglik, slope = profile.at(value)
            assert loglik == pytest.approx(expected(value), abs=1e-6)
            difference = (expected(value + 0.01) - expected(value - 0.01)) / 0.02
            assert slope == pytest.approx(difference, rel=1e-3, abs=1e-4)

    def test_a_limit_lies_at_its_signed_root(self, empty, versus):
        profile, expected = profiles(empty, versus)
        for root in (-1.96, -0.1, 0.1, 1.96, 6.0):
            limit = profile.limit(root)
            if empty and root < 0:
                assert limit == -np.inf
            else:
                assert np.sign(limit - profile.log_ri) == np.sign(root)
                assert np.sqrt(-2 * expected(limit)) == pytest.approx(abs(root), abs=1e-5)
        assert profile.limit(0.0) == profile.log_ri


def test_the_limits_of_an_effect_for_each_unit_follow_the_unit():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"case": np.repeat(range(30), 20), "t": np.tile(range(1, 21), 30)})
    table["m"] = rng.random(600)
    table["n"] = rng.poisson(0.4 * np.exp(table.m))

    def log_limits(scale):
        scaled = table.assign(m=table.m / scale)
        cases = sccs.read_cases(scaled, case="case", at="t", count="n", measures="m")
        effects = sccs.Model(sccs.Measure("m")).fit(cases).effects(interval="profile")
        return np.log(effects[["lower", "upper"]].to_numpy())

    np.testing.assert_allclose(log_limits(50), 50 * log_limits(1), rtol=1e-6)
