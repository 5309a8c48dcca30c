"""Excess events, against counting by hand and by simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
import window_trials
from contrast_trials import TWO, drawn, steps, true
from count_trials import Counts, cases_of
from sccs_workbench import simulations
from sccs_workbench._results.estimands.attributable import background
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
        mean, variance = background(fit.results.estimate, step)
        assert mean == pytest.approx(step.events / step.ratios[0], rel=1e-5)
        assert variance / mean**2 == pytest.approx(step.se**2 - 1 / step.events, rel=1e-4)


@pytest.mark.parametrize("time", ["days", "continuous"])
def test_under_a_curve_the_background_is_that_of_a_window(time):
    cases, day = sample(400, time=time), int(time == "days")
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), AGE, smoothing="reml").fit(cases)
    windows = [(0, 5 - day), (5, 15), (15 + day, 30)]
    by_hand = sccs.Model(sccs.Exposure("x", windows=windows), AGE).fit(cases).effects().iloc[1]
    row = fit.attributable("x", (5, 15)).iloc[0]
    assert row.events == (cases.table.event - cases.table.x).between(5, 15).sum()
    assert row.attributable == pytest.approx(row.events * (1 - 1 / by_hand.ri), rel=1e-5)


def test_days_span_windows_and_the_curve_and_go_beyond_them():
    term = sccs.Exposure("x", windows=[(-9, -1), (0, 1), (2, 4), (26, 30)], smooth=(5, 25))
    fit = sccs.Model(term, AGE).fit(sample(600))
    each = fit.attributable("x").set_index("window").attributable.to_dict()

    def excess(*days):
        return fit.attributable("x", days).iloc[0]

    assert list(each) == [(0, 1), (2, 4), (26, 30), (5, 25)]
    assert excess(0, 30).attributable == pytest.approx(sum(each.values()), rel=0.01)
    assert excess(40, 50).attributable_lower < 0 < excess(40, 50).attributable_upper
    assert np.isnan(excess(900, np.inf).attributable)
    with pytest.raises(sccs.InputError, match="0 to end"):
        excess(0, "end")


def interacting(overlap, seed=0, size=600):
    exposures = [true("a", 3.0, ages=uniform), true("b", 2.0, ages=uniform)]
    cases = drawn(exposures, size, seed, age=1.0, interactions={("a", "b"): 3.0})
    terms = steps("a", overlap=overlap), steps("b"), sccs.Interaction(["a", "b"])
    return sccs.Model(*terms).fit(cases, warn=False)


def uniform(rng, size):
    return rng.integers(1, 100, size)


@pytest.mark.parametrize("overlap", ["later", "multiply"])
def test_an_exposure_takes_its_interaction_with_it(overlap):
    fit = interacting(overlap)
    table, (alone, _, together) = fit.cases.table, fit.effects().ri
    in_a, in_b = ((table.event - table[name]).between(0, 29) for name in "ab")
    expected = (in_a & ~in_b).sum() / alone + (in_a & in_b).sum() / (alone * together)
    row = fit.attributable("a").iloc[0]
    assert row.events - row.attributable == pytest.approx(expected, rel=1e-5)
    assert row.fraction == pytest.approx(row.attributable / row.events)
    assert row.fraction_lower < row.fraction < row.fraction_upper
    assert row.ri == alone


@pytest.mark.monte_carlo
def test_beside_an_interaction_the_backgrounds_variance_is_that_of_repeated_studies():
    sizes, backgrounds = np.random.default_rng(0).poisson(400, 100), []
    for seed, size in enumerate(sizes):
        results = interacting("later", seed, size).results
        backgrounds.append(background(results.estimate, results.steps(baseline=False)[0]))
    means, variances = np.transpose(backgrounds)
    assert np.sqrt(variances.mean()) == pytest.approx(means.std(), rel=0.21)  # three errors


@pytest.mark.parametrize("overlap", ["later", "multiply"])
def test_overdispersed_counts_widen_the_limits_and_leave_the_excess(overlap):
    table = Counts(5, 3).table(0)
    fit = Counts(5, 3).model(windows=[(0, 6)], overlap=overlap).fit(cases_of(table), warn=False)
    row, step = fit.attributable("dose").iloc[0], fit.effects().iloc[0]
    assert row.attributable == pytest.approx(table.n[table.at_risk].sum() * (1 - 1 / step.ri))
    scale = fit.results.frame.dispersion
    variance = scale * row.events + (row.events / step.ri) ** 2 * (step.se**2 - scale / row.events)
    assert scale > 2
    assert row.attributable_upper - row.attributable_lower == pytest.approx(
        2 * 1.96 * np.sqrt(variance), rel=0.04
    )


@pytest.mark.parametrize("bootstrap", [None, 40])
def test_beside_lags_a_window_has_its_background(bootstrap):
    terms = steps("a"), sccs.Exposure("b", lagged=(0, 29))
    model = sccs.Model(*terms, tv=0.01, group_lasso=0.001, bootstrap=bootstrap)
    fit = model.fit(TWO(250, 0), warn=False)
    for name in "ab":
        row = fit.attributable(name).iloc[0]
        assert row.attributable == pytest.approx(row.events * (1 - 1 / row.ri), rel=0.01)
        assert row.attributable_lower < row.attributable < row.attributable_upper


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("model", "days"), [("windows", (0, 7)), ("curve", (2, 4))])
def test_the_intervals_cover(model, days):
    scenario = {"shape": "6 on days 3-7", "cases": 200, "model": model, "days": days}
    results = simulations.replicate(window_trials.excess, [scenario], runs=60)
    assert results[["number", "share"]].mean().min() >= 0.865  # three standard errors below 0.95
