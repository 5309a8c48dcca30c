"""The Curves view: the pinned fit and the CV plots."""

import numpy as np
import pytest
from bokeh.events import SelectionGeometry, Tap

import sccs_workbench as sccs
from driver import Driver
from sccs_workbench.frontend import results
from support import sample

RISK = "Risk period, last day"


def figure(driver, name):
    return next(own for own in driver.explorer._view.figures if own.name == name)


@pytest.fixture
def driver():
    model = sccs.Model(
        sccs.Exposure("x", smooth=(0, 40), knots=8), sccs.Age(smooth=True), smoothing="reml"
    )
    return Driver(sample(300), model, views="curves")


def stated(fit, days):
    row = fit.table({"x": [days]}).iloc[1]
    estimate = sccs.RelativeIncidence(row.ri, row.lower, row.upper)
    return f"{estimate}; {results.formatting.p_phrase(row.p_value)}"


def test_a_drag_gives_the_tables_estimate_and_moving_lambda_needs_no_refit(driver, monkeypatch):
    driver.set("age.lambda.typed", "1e6")
    plot = figure(driver, "exposure")
    plot._trigger_event(SelectionGeometry(plot, geometry={"x0": 13.8, "x1": 7.2}, final=True))
    sentence = f"Days 7 to 14: relative incidence {stated(driver.state.fit, (7, 14))}."
    assert sentence in driver.text
    monkeypatch.delattr("sccs_workbench._results.estimands.stated.refitted")
    driver.set("exposure.0.lambda.typed", "1e9")
    assert driver.state.fit.model.terms[0].lambda_ == 1e9 and sentence in driver.text


def test_a_pinned_fit_stays_inside_the_axes_beside_its_numbers(driver):
    old = driver.state.fit
    driver.press("Pin this fit")
    driver.set(RISK, 20)
    driver.set("exposure.0.lambda.typed", "1e9")
    driver.set("Days to average", "3 to 9")
    plot, new = figure(driver, "exposure"), driver.state.fit
    pinned = plot.select_one({"name": "pinned"}).data
    np.testing.assert_allclose(pinned["y"], old.curve("x").ri)
    assert max(pinned["x"]) <= plot.x_range.end and max(pinned["y"]) <= plot.y_range.end
    for row in [
        "x: curve 0 to 40 0 to 20",
        "x: lambda automatic 1e9",
        f"days 3 to 9 {stated(old, (3, 9))} {stated(new, (3, 9))}",
        f"better) {old.cv_score:,.1f} {new.cv_score:,.1f}",
        f"freedom {old.edf:,.1f} {new.edf:,.1f}",
    ]:
        assert row in driver.text
    assert "x: knots" not in driver.text


def test_a_pinned_fit_is_marked_for_other_cases_and_dropped_for_other_files(driver):
    driver.press("Pin this fit")
    driver.state.edit(lambda setup: setup.put(("select", "run_in"), 30))
    assert "CV scores cannot be compared" in driver.text and "higher is better" not in driver.text
    other = Driver(sample(200), driver.state.fit.model, views="curves").state.setup
    driver.state.edit(lambda _: other)
    assert "Pinned" not in driver.text
    assert not len(figure(driver, "exposure").select_one({"name": "pinned"}).data["x"])


def test_a_share_is_not_pinned_on_an_axis_of_ratios(driver):
    fit = driver.state.fit
    shares = fit.model.with_settings(scale="identity", smoothing="auto")
    shares = shares.with_term("x", lambda_=10).with_term("age", lambda_=1e6).fit(fit.cases)
    plot = sccs.plots.curve(fit, "age", compare=shares)
    assert not len(plot.select_one({"name": "pinned"}).data["x"])


def test_a_click_within_a_cv_plot_sets_its_own_lambda(driver):
    plot, start = figure(driver, "cv-age"), driver.study
    x, top = 100 * plot.x_range.start, plot.y_range.end
    plot._trigger_event(Tap(plot, x=x, y=top + 1))  # on the legend
    assert driver.study == start
    plot._trigger_event(Tap(plot, x=x, y=(plot.y_range.start + top) / 2))
    assert driver.study == {**start, "age": {"smooth": True, "lambda": pytest.approx(x, 0.01)}}


def test_the_figure_of_a_check_has_the_label_of_its_term():
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 14)], label="the vaccine"))
    checks = model.fit(sample(300)).check()
    assert sccs.plots.check(checks, "exposure").title.text.startswith("Events around the vaccine")
