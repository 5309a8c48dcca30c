"""Exact intervals, against SciPy's binomial test and against enumeration."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

import sccs_workbench as sccs
from sccs_workbench._results.estimands.exact import exact_limits
from support import read, sample


def fitted(table, windows, **options):
    model = sccs.Model(sccs.Exposure("x", windows=windows, **options))
    return model.fit(read(table, warn=False), warn=False)


def alike(events):
    return {"case": range(len(events)), "start": 1, "end": 100, "x": 41, "event": events}


def tails(count, odds):
    """The chances of at least and of at most `count`, from every outcome of the trials."""
    outcomes = np.array(list(itertools.product([0, 1], repeat=len(odds))))
    chance = np.where(outcomes, odds, 1).prod(axis=1) / (1 + odds).prod()
    return chance[outcomes.sum(axis=1) >= count].sum(), chance[outcomes.sum(axis=1) <= count].sum()


@pytest.mark.parametrize("inside", [0, 1, 5, 12])
@pytest.mark.parametrize("confidence", [0.9, 0.95])
def test_equal_times_give_clopper_and_pearsons_limits(inside, confidence):
    fit = fitted(alike([45] * inside + [5] * (12 - inside)), [(0, 9)])
    row = fit.effects(interval="exact", confidence=confidence).iloc[0]
    share = np.array(binomtest(inside, 12).proportion_ci(confidence))
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose([row.lower, row.upper], 9 * share / (1 - share), rtol=1e-8)
    assert (row.interval, row.ri) == ("exact", fit.effects().ri[0])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.floats(-5, 5), min_size=2, max_size=11), st.data())
def test_each_limit_leaves_its_tail(log_ratios, data):
    count = data.draw(st.integers(1, len(log_ratios) - 1))
    lower, upper = exact_limits(count, np.array(log_ratios), 0.95)
    assert tails(count, np.exp(lower + np.array(log_ratios)))[0] == pytest.approx(0.025)
    assert tails(count, np.exp(upper + np.array(log_ratios)))[1] == pytest.approx(0.025)


def test_windows_of_two_doses_against_days_counted_one_by_one():
    rng = np.random.default_rng(0)
    first, end = rng.integers(-3, 12, 16), rng.integers(28, 50, 16)
    table = pd.DataFrame({"case": range(16), "start": 1, "end": end, "a": first, "b": first + 16})
    table["event"] = rng.integers(1, end + 1)
    windows = [(0, 3), (4, 9)]
    model = sccs.Model(sccs.Exposure("x", windows=windows, by="dose"))
    fit = model.fit(read(table, exposures={"x": ["a", "b"]}, warn=False), warn=False)
    rows = fit.effects(interval="exact")
    assert (rows.events > 0).sum() >= 3

    def state(case, day):
        for dose, window in itertools.product((1, 2), windows):
            if window[0] <= day - (case.a, case.b)[dose - 1] <= window[1]:
                return dose, window
        return None

    for row in rows.itertuples():
        own, ratios, count = (row.level, row.window), [], 0
        for case in table.itertuples():
            days = [state(case, day) for day in range(1, case.end + 1)]
            if state(case, case.event) in (own, None):
                ratios.append(days.count(own) / days.count(None))
                count += state(case, case.event) == own
        assert tails(count, row.upper * np.array(ratios))[1] == pytest.approx(0.025)
        if count:
            assert tails(count, row.lower * np.array(ratios))[0] == pytest.approx(0.025)


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("size", "ri"), [(8, 1.0), (15, 5.0), (60, 2.0)])
def test_coverage_beside_another_window(size, ri):
    rng, held = np.random.default_rng(size), []
    for _ in range(400):
        baseline = rng.uniform(20, 200, size)
        rates = np.column_stack([baseline, np.full(size, 14 * ri), np.full(size, 28 * 3.0)])
        state = (rng.random((size, 1)) * rates.sum(1, keepdims=True) > rates.cumsum(1)).sum(1)
        lower, upper = exact_limits((state == 1).sum(), np.log(14 / baseline[state < 2]), 0.95)
        held.append(lower <= np.log(ri) <= upper)
    print(f"{size} events, relative incidence {ri}: coverage {np.mean(held):.3f}")
    assert np.mean(held) >= 0.95 - 2 * np.sqrt(0.95 * 0.05 / 400)


def test_other_designs_are_refused_with_the_reason():
    cases, window = sample(60), sccs.Exposure("x", windows=[(0, 1)])
    fit = sccs.Model(window, sccs.Age(cuts=[100])).fit(cases, warn=False)
    with pytest.raises(sccs.InputError, match="age and x") as refused:
        fit.effects(interval="exact")
    assert (refused.value.code, refused.value.values["other"]) == ("no exact interval", "profile")
    with pytest.raises(sccs.InputError, match="interval"):
        fit.steps(interval="exact")
    assert '"exact"' not in fit.summary()
    curve = sccs.Model(sccs.Exposure("x", smooth=(0, 30), lambda_=10)).fit(cases, warn=False)
    with pytest.raises(sccs.InputError, match="not just one of windows"):
        curve.effects(interval="exact")


def test_the_summary_points_to_it_where_events_are_few():
    assert 'effects(interval="exact")' in fitted(alike([45, 46, 5, 6, 7]), [(0, 9)]).summary()
