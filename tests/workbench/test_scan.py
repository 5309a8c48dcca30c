"""The scan, and sensitivity."""

import json

import numpy as np
import pytest
from scipy import stats

import death_trials
import sccs_workbench as sccs
import trials
from sccs_workbench import simulations
from sccs_workbench._analyses.scan.redraws import Redraws, _Ladder
from support import hump, read, sample

AGE = sccs.Age(cuts=[60, 100, 140])
CURVE = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), AGE)


@pytest.mark.parametrize("time", ["days", "continuous"])
def test_each_window_is_near_its_own_fit(time):
    cases = sample(500, time=time)
    scan = CURVE.with_term("x", windows=[(-9, -1)]).fit(cases).scan("x", (0, 12), redraws=19)
    null = sccs.Model(sccs.Exposure("x", windows=[(-9, -1)]), AGE).fit(cases)
    exact = {}
    for row in scan.table().itertuples():
        fit = null.model.with_term("x", windows=[(-9, -1), (row.first, row.last)]).fit(cases)
        effect = fit.effects().iloc[1]
        exact[row.first, row.last] = (fit.loglik - null.loglik) * (effect.ri > 1)
        assert row.events == effect.events
        assert row.ri == pytest.approx(effect.ri, rel=0.03)
    np.testing.assert_allclose(scan.table().llr, list(exact.values()), rtol=0.02, atol=0.01)
    assert scan.window == max(exact, key=exact.get)
    assert scan.p_value == 1 / 20
    assert json.dumps(scan.to_dict(), allow_nan=False)


@pytest.mark.parametrize("time", ["days", "continuous"])
@pytest.mark.parametrize(
    "model",
    [CURVE, sccs.Model(CURVE.terms[0]), sccs.Model(sccs.Exposure("x", windows=[(0, 9), (10, 30)]))],
)
def test_redraws_follow_the_fitted_rate(model, time):
    point = model.fit(sample(300, time=time)).results.estimate.point
    source, rng = Redraws(point), np.random.default_rng(0)
    (_, node_rows), due = point.likelihood.backend.node_rows[-1], 1000 * point.expected[-1]
    rows = np.concatenate([node_rows[source.nodes(rng)] for _ in range(1000)])
    seen = np.bincount(rows, minlength=len(due))
    assert not seen[due == 0].any()  # in continuous time, the rows that only events have
    seen, due = seen[due > 0], due[due > 0]
    # The chi-square needs about five events a cell, so runs of rarer rows are pooled.
    cell = np.unique((np.cumsum(due) - due / 2) // 10, return_inverse=True)[1]
    assert stats.chisquare(np.bincount(cell, seen), np.bincount(cell, due)).pvalue > 0.001


@pytest.mark.monte_carlo
def test_the_scan_finds_a_spike_and_corrects_a_window_found_by_chance():
    scenarios = [{"shape": "spike", "cases": 1000}, {"shape": "null", "cases": 1000}]
    spike, null = (
        own
        for _, own in simulations.replicate(trials.scanning, scenarios, runs=30).groupby(
            "shape", sort=False
        )
    )
    assert spike.rejects.mean() >= 0.4
    assert null.bias.median() > 0.5
    assert null.corrected_bias.median() < 0.5 * null.bias.median()


@pytest.mark.parametrize("direction", ["raised", "lowered"])
def test_under_the_correction_for_deaths_each_window_is_its_own_fit(direction):
    cases = death_trials.cases_of(death_trials.draw(120, 0))
    drug = sccs.Exposure("drug", windows=[(0, 60)])
    model = sccs.Model(
        sccs.Exposure("vaccine", windows=[(5, 8)]), drug, correction=death_trials.CORRECTION
    )
    fit = model.fit(cases, warn=False)
    scan = fit.scan("vaccine", direction=direction, redraws=19)
    null = model.with_settings(terms=[drug]).fit(cases, reuse=fit, warn=False)
    gains = {}
    for row in scan.table().itertuples():
        window = row.first, row.last
        step = model.with_term("vaccine", windows=[window]).fit(cases, reuse=fit, warn=False)
        ri = step.effects(interval="wald").ri[0]
        gains[window] = (step.loglik - null.loglik) * ((ri > 1) == (direction == "raised"))
        assert row.ri == pytest.approx(ri, rel=0.003)
    np.testing.assert_allclose(scan.table().llr, list(gains.values()), atol=1e-4)
    assert gains[scan.window] == max(gains.values())
    assert scan.estimate.ri == fit.average("vaccine", scan.window).ri


def test_a_lowered_window():
    scan = CURVE.fit(
        sample(4000, curve=lambda day: np.where((day >= 10) & (day < 20), 0.3, 1))
    ).scan("x", direction="lowered")
    assert scan.table().query("first == 10 and last == 19").plausible.item()
    assert scan.corrected.lower < 0.3 < scan.corrected.upper < 1
    assert "lowered most clearly" in scan.summary()


def test_a_scan_needs_exposed_cases():
    with pytest.raises(sccs.InputError, match="nobody is observed"):
        CURVE.fit(read(sample().table.assign(x=np.nan))).scan("x")


def test_sensitivity_rows_are_the_fits_that_they_name():
    cases = sample(1500)
    table = CURVE.fit(cases).sensitivity(
        "x", days=(5, 15), knots=[8], lambdas=[1e7], last_days=[45]
    )
    table = table.set_index(["setting", "value"])
    splines = {
        ("knots", 8): CURVE.with_term("x", knots=8).with_settings(smoothing="reml"),
        ("lambda", 1e7): CURVE.with_term("x", lambda_=1e7),
        ("scale", "identity"): CURVE.with_settings(scale="identity", smoothing="cv-separate"),
    }
    for key, model in splines.items():
        fit = model.fit(cases)
        curve = fit.curve("x")
        raised = curve[curve.band_lower > 1]
        days = [day for first, last in table.raised[key] for day in range(first, last + 1)]
        assert days == raised.t.tolist()
        assert (table.peak_ri[key], table.estimator[key]) == (raised.ri.max(), "spline")
        assert table.ri[key] == pytest.approx(fit.average("x", (5, 15)).ri)
    assert table.raised["lambda", 1e7] != table.raised["knots", 8]
    longer = CURVE.with_term("x", smooth=(0, 45)).fit(cases)
    assert table.raised["last day", 45] == longer.signal("x").raised
    assert table.ri.iloc[0] == pytest.approx(hump(np.arange(5, 16)).mean(), rel=0.15)


def test_a_variant_that_cannot_be_fitted_says_why():
    model = CURVE.with_term("age", cuts=None, semiparametric=True)
    assert "identity scale" in model.fit(sample(100)).sensitivity("x").problem.iloc[-1]


@pytest.mark.parametrize("seed", range(5))
def test_a_ladder_finds_what_a_binary_search_does(seed):
    rng = np.random.default_rng(seed)
    values = np.cumsum(rng.exponential(size=300) ** 6 * (rng.random(300) < 0.8))
    keys = np.r_[0, values, rng.uniform(0, 1.01 * values[-1], 2000), np.nextafter(values, np.inf)]
    np.testing.assert_array_equal(_Ladder(values).find(keys), np.searchsorted(values, keys))


def test_a_redraw_does_not_depend_on_those_made_with_it():
    source = Redraws(CURVE.fit(sample(300)).results.estimate.point)
    together = source.totals([np.random.default_rng(n) for n in range(60)])
    alone = [source.totals([np.random.default_rng(n)])[0] for n in range(60)]
    np.testing.assert_array_equal(together, alone)
