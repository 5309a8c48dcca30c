"""The Classroom view, without a browser."""

import re

import numpy as np
import pytest
from scipy import stats

import sccs_workbench as sccs
from driver import Driver, figure_of, plotted
from sccs_widgets._views.lesson import BREAKS, Lesson
from sccs_workbench import simulations
from support import sample

pytestmark = pytest.mark.slow
MODEL = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 48)), sccs.Age(smooth=True), smoothing="cv")


@pytest.fixture
def driver(monkeypatch):
    monkeypatch.setattr("sccs_widgets._views.classroom._REPEATS", 0)
    steps = sccs.Model(sccs.Exposure("x", windows=[(0, 20)]))
    driver = Driver(sample(80), steps, views=["data", "classroom"])
    driver.tab("Classroom")
    return driver


def shows(driver, cases, model=MODEL):
    curve = model.fit(cases, warn=False).curve("vaccine")
    np.testing.assert_allclose(plotted(driver, "classroom", "curve")["y"], curve.ri, rtol=1e-3)


def test_it_has_its_own_study_and_its_own_undo(driver):
    history = driver.state.history
    assert "Drag the white dots" in driver.text
    driver.set("True curve", "Decay")
    driver.set("Knots", 8)
    driver.set("Cases", "500")
    driver.press("Draw a new sample")
    model, drawn = MODEL.with_term("vaccine", knots=8), ("decay", 500, [1, 0])
    shows(driver, simulations.shape_cases(*drawn), model)
    truth = plotted(driver, "classroom", "truth")
    np.testing.assert_allclose(truth["y"], simulations.SHAPES["decay"](truth["x"]), rtol=1e-5)
    names = ("exposure", "trend", "risk period")
    for name in names:
        driver.set("Break an assumption", BREAKS[name].title)
        shows(driver, simulations.broken_cases(name, *drawn), model)
    for _ in names:
        driver.press("undo")
    shows(driver, simulations.shape_cases(*drawn), model)
    assert driver.explorer.fit.cases.n_cases == 500
    assert driver.state.history is history


def test_typed_dots_are_the_truth_and_a_new_page_keeps_them(driver):
    driver.press("Type the heights of the dots")
    driver.set("dots", "1, 2")
    assert "Type 13 numbers above 0" in driver.text
    driver.set("dots", ", ".join(["1"] * 10 + ["3", "1", "1"]))
    assert driver.control("True curve").value == "Your own"
    curve = driver.explorer.fit.curve("vaccine").ri
    driver.explorer._views.clear()  # as after a reload, when only the state is left
    driver.tab("Classroom")
    assert plotted(driver, "classroom", "truth")["y"][40] == pytest.approx(3)
    np.testing.assert_allclose(plotted(driver, "classroom", "curve")["y"], curve, rtol=1e-3)


def tells_the_coverage_that_is_drawn(driver):
    band, truth = (plotted(driver, "classroom", name) for name in ("curve", "truth"))
    true = np.interp(band["x"], truth["x"], truth["y"])
    held = sum(
        low <= y <= high for low, y, high in zip(band["lower"], true, band["upper"], strict=True)
    )
    assert f"the band holds the truth on {held} of {len(true)} days" in driver.text


def test_each_remedy_is_told_applied_and_undone(driver):
    driver.set("Cases", "200")
    for broken in filter(None, BREAKS):
        driver.set("Break an assumption", BREAKS[broken].title)
        assert BREAKS[broken].remedy in driver.text
        tells_the_coverage_that_is_drawn(driver)
        plain = plotted(driver, "classroom", "curve")["y"]
        driver.set("Apply the remedy", True)
        lesson = Lesson(size=200, broken=broken, remedied=True)
        shows(driver, lesson.cases(), lesson.model)
        tells_the_coverage_that_is_drawn(driver)
    driver.press("undo")
    np.testing.assert_allclose(plotted(driver, "classroom", "curve")["y"], plain, rtol=1e-3)


def test_a_long_effect_is_drawn_whole_and_its_dots_lie_on_it(driver, monkeypatch):
    monkeypatch.setattr("sccs_widgets._views.classroom._REPEATS", 2)
    driver.set("Break an assumption", BREAKS["risk period"].title)
    for name in ("truth", "handles"):
        drawn = plotted(driver, "classroom", name)
        assert max(drawn["x"]) == figure_of(driver, "classroom").x_range.end // 12 * 12 == 144
        peak = simulations.SHAPES["peak"](np.divide(drawn["x"], 3))
        np.testing.assert_allclose(drawn["y"], peak)
    tells_the_coverage_that_is_drawn(driver)
    true = simulations.SHAPES["peak"](np.arange(49) / 3).mean()
    estimate = plotted(driver, "classroom", "curve")["y"].mean()
    repeats = plotted(driver, "classroom", "repeats")["ys"][0]
    assert len(repeats) == 2 * 50
    assert f": {np.nanmean(repeats):.2f} (95% CI" in driver.text
    assert f"against a true {true:.2f}." in driver.text
    assert f"the mean height is {estimate:.2f} and" in driver.text
    driver.press("Type the heights of the dots")
    driver.set("dots", ", ".join(["1"] * 10 + ["9", "1", "1"]))
    assert plotted(driver, "classroom", "truth")["y"][120] == pytest.approx(9)
    assert figure_of(driver, "classroom").y_range.end > 9


@pytest.mark.parametrize(
    ("shape", "broken", "said"),
    [
        ("Peak", "contraindication", "too high"),
        ("Peak", "observation", "too low"),
        ("Null", "risk period", "not clearly off"),
    ],
)
def test_the_verdict_is_that_of_the_samples_that_are_drawn(
    driver, monkeypatch, shape, broken, said
):
    driver.set("True curve", shape)
    driver.set("Break an assumption", BREAKS[broken].title)
    monkeypatch.setattr("sccs_widgets._views.classroom._REPEATS", 5)
    driver.set("Knots", 5)
    curves = np.array(plotted(driver, "classroom", "repeats")["ys"][0]).reshape(5, 50)[:, :49]
    np.testing.assert_allclose(plotted(driver, "classroom", "mean")["y"], curves.mean(axis=0))
    true = plotted(driver, "classroom", "truth")["y"][:49].mean()
    test = stats.ttest_1samp(curves.mean(axis=1), true)
    assert (test.pvalue < 0.05) == (said != "not clearly off")
    lead = re.search(
        rf"Over 5 samples, the curve's mean height is {said}: (.*?)\. Their", driver.text
    )[1]
    quoted = [float(number) for number in re.findall(r"\d+\.\d+", lead)]
    assert quoted == pytest.approx([curves.mean(), *test.confidence_interval(), true], abs=0.0051)


def test_each_estimator_has_its_own_controls_and_a_splines_pieces_sum_to_it(driver):
    table = driver.explorer.fit.cv_table("vaccine")
    assert driver.explorer.fit.cv_score == pytest.approx(table.cv_score.max(), abs=0.01)
    driver.set("Cases", "200")
    cases, papers = Lesson(size=200).cases(), {"scale": "identity", "smoothing": "cv-separate"}
    for estimator, model, scaled in [
        ("Spline", MODEL, np.log),
        ("The papers' procedure", MODEL.with_settings(**papers), np.array),
    ]:
        driver.set("Estimator", estimator)
        driver.set("Knots", 7)
        shows(driver, cases, model.with_term("vaccine", knots=7))
        estimate = scaled(plotted(driver, "classroom", "curve")["y"])
        np.testing.assert_allclose(plotted(driver, "basis", "sum")["y"][::5], estimate, atol=1e-9)
    driver.set("Break an assumption", BREAKS["trend"].title)
    assert driver.explorer.model.scale == "identity"
    driver.set("Apply the remedy", True)  # which the papers' model cannot take
    assert driver.control("Estimator").value == "Spline" and not driver.explorer.problem
    driver.set("Estimator", "Edge-following")
    driver.set("Break an assumption", "None")
    shows(driver, cases, MODEL.with_settings(smoothing="auto"))
    assert not {"exposure.0.knots", "exposure.0.lambda"} & driver.controls.keys()
    assert 'data-name="basis"' not in driver.explorer._page.main


def test_sharp_edges_are_upright(driver):
    driver.set("True curve", "Window with sharp edges")
    truth = plotted(driver, "classroom", "truth")
    jumps = np.flatnonzero(np.diff(truth["y"]))
    assert truth["x"][jumps].tolist() == truth["x"][jumps + 1].tolist() == [6.5, 21.5]
    tells_the_coverage_that_is_drawn(driver)
