"""The Risk window view, without a browser."""

import numpy as np
import pytest

import sccs_workbench as sccs
from driver import Driver, plotted

CASES = sccs.simulations.shape_cases("peak", 400, 1)

POST_HOC = "vaccine (post hoc window)"


def opened(**settings):
    model = sccs.Model(sccs.Exposure("vaccine", **settings), sccs.Age(cuts=[365]))
    return Driver(CASES, model, views="window")


def test_it_shows_the_scan_in_either_direction():
    driver = opened(smooth=(0, 30), knots=6)
    fit = driver.explorer.fit
    signal = fit.signal("vaccine")
    assert "Window to quote: days {:g} to {:g}".format(*signal.window) in driver.text
    assert str(signal.estimate) in driver.text
    driver.press("fold.sensitivity")
    peaks = plotted(driver, "sensitivity", "peak")["x"]
    np.testing.assert_allclose(peaks, fit.sensitivity("vaccine").peak_day)
    for direction in ("Lowered", "Raised"):
        driver.set("direction", direction)
        scan = fit.scan("vaccine", direction=direction.lower())
        np.testing.assert_allclose(plotted(driver, "scan", "scan")["value"], scan.table().llr, 1e-4)
        assert scan.finding in driver.text
    assert [kept.finding for kept, _ in driver.state.kept(fit)] == [scan.finding]
    driver.set("window", "5 to 20")
    assert list(plotted(driver, "scan", "picked")["x"]) == [20]
    assert f"relative incidence {fit.average('vaccine', (5, 20))}" in driver.text


def test_it_draws_the_edge_following_curve_whatever_the_spline():
    driver = opened(smooth=(0, 30), knots=2, lambda_=1e6)
    edges = driver.state.fit.model.with_term("vaccine", knots=None, lambda_=None).fit(CASES)
    np.testing.assert_allclose(
        plotted(driver, "window-curve", "curve")["y"], edges.curve("vaccine").ri, rtol=1e-3
    )
    assert edges.finding in driver.text and "The scan is a second opinion" in driver.text
    assert not {"estimator", "exposure.0.knots", "exposure.0.lambda"} & driver.controls.keys()


def test_the_quoted_window_becomes_the_step_with_a_warning_and_is_undone():
    driver = opened(smooth=(0, 30), knots=6, windows=[(-14, -1)])
    before, window = driver.study, driver.explorer.fit.signal("vaccine").window
    driver.press("step.quoted")
    expected = sccs.Exposure("vaccine", windows=[(-14, -1), window], label=POST_HOC)
    assert driver.explorer.model.terms[0] == expected
    assert "was chosen after seeing these data" in driver.text
    driver.set("exposure.0.last_day", window[1] + 1)
    assert "was chosen after seeing these data" in driver.text
    driver.press("undo")
    driver.press("undo")
    assert driver.study == before
    assert "was chosen after" not in driver.text


@pytest.mark.parametrize(("primary", "left"), [((0, 7), (0, 7)), ((8, 14), None)])
def test_a_picked_step_replaces_only_the_windows_that_it_overlaps(primary, left):
    driver = opened(windows=[(0, 7), (8, 14), (15, 28)], primary=primary)
    assert "Quote the primary window first" in driver.text
    driver.set("window", "10 to 20")
    driver.press("step.picked")
    expected = sccs.Exposure("vaccine", windows=[(0, 7), (10, 20)], primary=left, label=POST_HOC)
    assert driver.explorer.model.terms[0] == expected


def test_days_in_the_wrong_order_are_not_made_a_step():
    driver = opened(windows=[(0, 28)])
    driver.set("window", "20 to 10")
    assert "step.picked" not in driver.controls


def test_a_lagged_exposure_has_no_scan_but_can_be_given_a_step():
    model = sccs.Model(sccs.Exposure("*", lagged=(0, 20)), tv=0.01, group_lasso=0.001, bootstrap=0)
    driver = Driver(CASES, model, views="window")
    assert "has no scan" in driver.text
    assert "offer" in driver.controls
    driver.set("window", "5 to 20")
    driver.press("step.picked")
    assert driver.explorer.problem == ""
    assert driver.explorer.model.terms == (
        sccs.Exposure("vaccine", windows=[(5, 20)], label=POST_HOC),
    )
    assert driver.explorer.fit.scan("vaccine").finding in driver.text
