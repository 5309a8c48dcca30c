"""The opening page: one spline throughout, under the edge-following finding."""

import json

import numpy as np
import pytest

import sccs_workbench as sccs
from driver import Driver, figure_of, plotted
from first_screen import sliders_mean_what_they_say
from sccs_widgets._study.opening import of_example
from sccs_workbench._estimation import averaging

CASES = sccs.simulations.shape_cases("peak", 400, 1)
SPLINE = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 40)), sccs.Age(cuts=[365]), smoothing="cv")
OFFERED = {"knots": "x", "crude": "top", "probability": "top"}


def shaded(driver):
    strips = plotted(driver, "exposure", "raised")
    return tuple((x0 + 0.5, x1 - 0.5) for x0, x1 in zip(strips["x0"], strips["x1"], strict=True))


@pytest.mark.browser
def test_each_slider_gives_the_librarys_spline_and_its_cv_score(dashboard, visit):
    sliders_mean_what_they_say(visit(dashboard))


def test_data_opens_on_a_spline_and_a_study_or_model_on_its_own_estimator():
    edges = SPLINE.with_settings(smoothing="auto")
    for source in (CASES, CASES.table):
        assert Driver(source, views="curves").control("Estimator").value == "Spline"
    for arguments in [(CASES, edges), (edges.fit(CASES),)]:
        driver = Driver(*arguments, views="curves")
        assert driver.control("Estimator").value == "Edge-following"
        assert "CV score" not in driver.text and "cv-exposure" not in driver.explorer._page.main
    assert of_example("fractures").setup.get(("fit", "smoothing")) == "cv"
    assert sccs.example("fractures").model.smoothing == "auto"


def test_no_knots_or_lambda_move_the_finding_or_compute_it_again(monkeypatch):
    edges = SPLINE.with_settings(smoothing="auto").fit(CASES).signal("vaccine")
    driver = Driver(CASES, SPLINE, views=["curves", "export"])
    finding = driver.state.fit.finding
    monkeypatch.setattr(averaging, "Mixture", None)
    for key, text in [("knots", "2"), ("lambda", "1e9"), ("knots", "30"), ("knots", "")]:
        driver.set(f"exposure.0.{key}.typed", text)
        assert not driver.state.problem and finding in driver.text
        assert shaded(driver) == edges.raised != ()
    monkeypatch.undo()
    driver.tab("Take away")
    driver.press("download.record.json")
    (curve,) = json.loads(driver.downloads["record.json"])["curves"]
    assert curve["lambda"] == 1e9 and curve["raised"] == [list(run) for run in edges.raised]


def test_two_knots_give_one_cubic():
    driver = Driver(CASES, SPLINE.with_term("vaccine", knots=2), views="curves")
    curve = plotted(driver, "exposure", "curve")
    cubic = np.polynomial.Polynomial.fit(curve["x"], np.log(curve["y"]), 3)
    np.testing.assert_allclose(cubic(curve["x"]), np.log(curve["y"]), atol=1e-8)


def test_the_curve_is_drawn_before_its_finding(monkeypatch):
    driver = Driver(CASES, SPLINE, views="curves")
    state, run, waiting = driver.state, driver.state.jobs.run, []

    def hold(task, *job, **timing):
        held = task is state.describing
        return waiting.append((task, *job)) if held else run(task, *job, **timing)

    monkeypatch.setattr(state.jobs, "run", hold)
    with monkeypatch.context() as without_edges:
        without_edges.setattr(averaging, "Mixture", None)
        driver.set("Risk period, last day", 30)
    assert plotted(driver, "exposure", "curve")["x"][-1] == 30
    assert "The finding is on its way" in driver.text and not shaded(driver)
    run(*waiting[-1])
    assert state.fit.finding in driver.text and "on its way" not in driver.text
    assert shaded(driver) == state.fit.signal("vaccine").raised


def test_further_layers_are_offered_and_the_axis_fits_the_curve():
    driver = Driver(CASES, SPLINE, views="curves")
    peak = driver.state.fit.curve("vaccine").ri.max()
    assert peak < figure_of(driver, "exposure").y_range.end < 2 * peak
    assert not np.isfinite(plotted(driver, "exposure", "simultaneous")["ys"][0]).any()
    for layer, column in OFFERED.items():
        assert not len(plotted(driver, "exposure", layer)[column])
        driver.set(f"layer.{layer}", True)
        assert len(plotted(driver, "exposure", layer)[column])
    driver.set("layer.simultaneous", True)
    band = plotted(driver, "exposure", "simultaneous")["ys"][0]
    np.testing.assert_allclose(band[:41], driver.state.fit.curve("vaccine").band_lower)


def test_the_papers_procedure_is_at_the_best_of_two_separate_plots():
    model = sccs.Model(
        sccs.Exposure("vaccine", smooth=(0, 40), knots=5), sccs.Age(smooth=True, knots=4)
    )
    driver = Driver(CASES, model, views="curves")
    driver.set("Estimator", "The papers' procedure")
    assert "each CV plot scores its curve alone" in driver.text
    lambdas = driver.state.fit.smooths().set_index("term")["lambda"]
    for figure, term in [("cv-exposure", "vaccine"), ("cv-age", "age")]:
        assert list(plotted(driver, figure, "best")["x"]) == [lambdas[term]]
