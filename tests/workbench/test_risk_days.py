"""The scan and the screen: which days they cover, and what the scan's estimates are of."""

import numpy as np
import pytest

import sccs_workbench as sccs
import window_trials
from sccs_workbench import simulations
from support import sample
from window_trials import AGE, MODELS, draw


def short_episodes():
    table = draw(np.random.default_rng(0), "6 on days 3-7", 400).table
    columns = {name: name for name in ("case", "start", "end", "event")}
    return sccs.read_cases(
        table.assign(stop=table.x + 6), exposures={"x": {"start": "x", "end": "stop"}}, **columns
    )


def test_a_window_beside_a_curve_is_scanned_and_screened():
    exposure = sccs.TrueExposure("x", 104, days=(0, 1))
    cases = sccs.simulate(150, exposure, observation=(1, 365))
    fit = MODELS["both"].fit(cases)
    assert fit.scan("x", redraws=99).window == (0, 1)
    row = sccs.screen(fit.model, cases).iloc[0]
    assert row.p_value < 1e-10
    assert (row.days, row.raised) == ([0, 42], [[0, 1]])
    assert row.events_at_risk == (cases.table.event - cases.table.x).between(0, 42).sum()
    assert row.ri == pytest.approx(fit.average("x", (0, 42)).ri)


@pytest.mark.parametrize("form", [{"smooth": (0, 28)}, {"windows": [(0, 28)]}])
def test_only_observed_days_are_named(form):
    model, cases = sccs.Model(sccs.Exposure("x", **form), AGE), short_episodes()
    assert model.fit(cases, warn=False).scan("x", redraws=19).table()["last"].max() == 6
    assert sccs.screen(model, cases).days[0] == [0, 6]


@pytest.mark.parametrize("days", [None, (0, 9)])
def test_risk_on_other_days_stays_out_of_the_corrected_baseline(days):
    def truth(day):
        return np.where(day <= 3, 40.0, 2.0)

    cases = sccs.simulate(4000, sccs.TrueExposure("x", truth, days=(0, 42)), observation=(1, 120))
    scan = window_trials.SEARCHED.fit(cases).scan("x", days, redraws=99)
    model = window_trials.SEARCHED.with_term("x", windows=[(0, 3), (4, 42)])
    exact = model.fit(cases).effects(interval="profile").iloc[0]
    assert scan.window == (0, 3)
    assert scan.corrected.upper == pytest.approx(exact.upper)
    assert scan.corrected.lower == pytest.approx(exact.lower, rel=0.01)
    assert scan.estimate.upper < scan.corrected.lower


def test_a_window_that_could_be_chance_has_a_limit_of_one():
    scan = window_trials.SEARCHED.fit(sample(curve=1.0)).scan("x", redraws=199)
    assert scan.p_value > 0.05
    assert scan.corrected.lower == 1 < scan.estimate.lower


@pytest.mark.monte_carlo
def test_the_corrected_interval_covers():
    shapes = ["50 on days 2-4", "6 on days 3-7", "1.5 throughout"]
    scenarios = [{"shape": shape, "cases": 50} for shape in shapes]
    results = simulations.replicate(window_trials.scanning, scenarios, runs=30)
    assert results.corrected.mean() >= 0.88  # three standard errors below 0.95
    assert results.uncorrected.mean() < 0.8
