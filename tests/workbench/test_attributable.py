"""Excess events, against counting by hand and by simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
import window_trials
from sccs_workbench import simulations
from sccs_workbench._results.estimands.attributable import Span, background
from support import read, sample

AGE = sccs.Age(cuts=[60, 100, 140])


def two_periods(inside, outside):
    """Some events in 20 days at risk, and some in 57 others."""
    events = [5] * inside + [50] * outside
    cases = read({"case": range(len(events)), "start": 1, "end": 77, "x": 1, "event": events})
    return sccs.Model(sccs.Exposure("x", windows=[(0, 19)])).fit(cases, warn=False)


def test_the_limits_allow_for_both_counts():
    row = two_periods(132, 132).attributable("x", doses=7_783_441).iloc[0]
    assert row.fraction == pytest.approx(1.85 / 2.85, rel=1e-5)
    assert row.per_million_doses == pytest.approx(11.0, abs=0.05)
    width = 2 * 1.96 * np.sqrt(132 + 132 * (20 / 57) ** 2)
    assert row.attributable_upper - row.attributable_lower == pytest.approx(width, rel=0.01)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 30), st.integers(0, 30))
def test_any_two_counts_give_finite_ordered_limits(inside, outside):
    outside = max(outside, 2 - inside)
    row = two_periods(inside, outside).attributable("x").iloc[0]
    assert row.attributable == pytest.approx(inside - outside * 20 / 57, abs=1e-3)
    for name in ("attributable", "population_fraction"):
        assert -np.inf < row[f"{name}_lower"] <= row[name] <= row[f"{name}_upper"] < np.inf
    assert not np.isinf(row[["fraction", "fraction_lower", "fraction_upper"]].astype(float)).any()


def test_a_window_without_events_lacks_its_background():
    row = two_periods(0, 57).attributable("x").iloc[0]
    assert row.attributable_lower < row.attributable == pytest.approx(-20)
    assert -20 < row.attributable_upper < 0
    assert np.isnan(row.fraction)


def test_the_backgrounds_variance_is_that_of_the_ratio_less_the_counts():
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 9), (10, 30)]), AGE).fit(sample())
    for step in fit.results.steps(baseline=False):
        mean, variance = background(fit.results.estimate, Span((step,)))
        assert mean == pytest.approx(step.events / step.ratios[0], rel=1e-5)
        assert variance / mean**2 == pytest.approx(step.se**2 - 1 / step.events, rel=1e-4)


@pytest.mark.parametrize("time", ["days", "continuous"])
def test_under_a_curve_the_background_is_each_cases_share(time):
    cases, day = sample(400, time=time), int(time == "days")
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), smoothing="reml").fit(cases)
    curve, expected = fit.curve("x"), 0.0
    lags = np.arange(31) if day else np.arange(0.005, 30, 0.01)
    ri, width = np.interp(lags, curve.t, curve.ri), lags[1] - lags[0]
    for case in cases.table.dropna().itertuples():
        seen = width * ((case.x + lags >= case.start) & (case.x + lags <= case.end))
        total = case.end - case.start + day + seen @ (ri - 1)
        expected += seen[(lags >= 5) & (lags <= 15)].sum() / total
    row = fit.attributable("x", (5, 15)).iloc[0]
    assert row.events == (cases.table.event - cases.table.x).between(5, 15).sum()
    assert row.events - row.attributable == pytest.approx(expected, rel=2e-3)


def test_days_span_windows_and_the_curve():
    term = sccs.Exposure("x", windows=[(-9, -1), (0, 1), (2, 4), (26, 30)], smooth=(5, 25))
    fit = sccs.Model(term, AGE).fit(sample(600))
    each = fit.attributable("x").set_index("window").attributable.to_dict()

    def excess(*days):
        return fit.attributable("x", days).attributable.item()

    assert list(each) == [(0, 1), (2, 4), (26, 30), (5, 25)]
    assert excess(0, 4) == pytest.approx(each[0, 1] + each[2, 4])
    assert excess(0, 30) == pytest.approx(sum(each.values()))
    assert excess(0, 30) == pytest.approx(excess(0, 9) + excess(10, 10) + excess(11, 30))
    for days in [(1, 4), (0, 28), (0, 31), (40, 50), (0, "end")]:
        with pytest.raises(sccs.InputError, match=f"{days[0]} to {days[1]}"):
            fit.attributable("x", days)


@pytest.mark.parametrize("days", [(3, 900), (900, np.inf)])
def test_days_beyond_an_open_curve_are_refused(days):
    term = sccs.Exposure("x", smooth=(0, np.inf), knots=4, lambda_=50)
    with pytest.raises(sccs.InputError) as refused:
        sccs.Model(term).fit(sample(100), warn=False).attributable("x", days)
    assert (refused.value.code, refused.value.key) == ("outside the curve", "days")


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("model", "days"), [("windows", (0, 7)), ("curve", (2, 4))])
def test_the_intervals_cover(model, days):
    scenario = {"shape": "6 on days 3-7", "cases": 200, "model": model, "days": days}
    results = simulations.replicate(window_trials.excess, [scenario], runs=60)
    assert results[["number", "share"]].mean().min() >= 0.865  # three standard errors below 0.95
