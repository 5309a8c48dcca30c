"""Fits that are ready before a slider asks for them."""

import numpy as np
import pytest

import sccs_workbench as sccs
from driver import Driver
from sccs_widgets._state import analyses
from sccs_widgets._views.curves import CurvesView


@pytest.fixture
def driver(monkeypatch):
    monkeypatch.setattr(analyses, "_QUICK", np.inf)  # however busy the machine
    monkeypatch.setattr(CurvesView, "main", CurvesView.status)  # its plots have fits of their own
    cases = sccs.simulate(300, sccs.TrueExposure("x", 3.0, days=(0, 9)))
    driver = Driver(
        cases, sccs.Model(sccs.Exposure("x", smooth=(0, 20), knots=6), smoothing="reml")
    )
    driver.idle = []
    driver.state.jobs.when_idle = lambda key, work: driver.idle.append(work)
    return driver


@pytest.mark.parametrize(
    ("key", "first", "second", "change"),
    [
        ("exposure.0.last_day", 21, 22, {"smooth": (0, 22)}),
        ("exposure.0.knots", 8, 7, {"knots": 7}),
        ("exposure.0.lambda", 1.95, 2.0, {"lambda_": 100}),
    ],
)
def test_the_next_position_needs_no_fit_and_is_exact(
    driver, monkeypatch, key, first, second, change
):
    model, cases = driver.state.fit.model.with_term("x", **change), driver.state.cases
    expected = model.fit(cases, warn=False)
    driver.set(key, first)
    driver.idle[-1]()
    monkeypatch.setattr(sccs.Model, "fit", None)
    driver.set(key, second)
    assert driver.state.fit.model == model and not driver.state.is_stale
    np.testing.assert_allclose(driver.state.fit.curve("x").ri, expected.curve("x").ri, rtol=1e-3)


def test_looking_ahead_changes_nothing_on_screen(driver):
    driver.set("exposure.0.knots", 8)
    before = driver.state.history, driver.state.fit, driver.text
    driver.idle[-1]()
    assert (driver.state.history, driver.state.fit, driver.text) == before


def test_a_slow_study_is_not_guessed_at(driver, monkeypatch):
    monkeypatch.setattr(analyses, "_QUICK", 0)
    driver.set("exposure.0.knots", 8)
    assert not driver.idle


def test_the_next_comparison_of_types_is_ready_too(monkeypatch):
    monkeypatch.setattr(analyses, "_QUICK", np.inf)
    cases = sccs.example("convulsion-types").cases()
    model = sccs.Model(sccs.Exposure("mmr", windows=[(6, 11)]))
    expected = sccs.compare_types(model.with_term("mmr", windows=[(6, 13)]), cases)
    driver, idle = Driver(cases, model, views="types"), []
    driver.state.jobs.when_idle = lambda key, work: idle.append(work)
    driver.set("exposure.0.last_day", 12)
    idle[-1]()
    monkeypatch.setattr(sccs, "compare_types", None)
    driver.set("exposure.0.last_day", 13)
    assert expected.finding in driver.text
