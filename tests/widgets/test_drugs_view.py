"""The Many drugs view, without a browser."""

import numpy as np
import pytest

import sccs_workbench as sccs
from driver import Driver, click, plotted
from sccs_widgets._state.state import StudyState

pytestmark = pytest.mark.slow
TABLE = sccs.simulations.shape_cases("peak", 250, 1).table
TABLE = TABLE.assign(other=np.roll(TABLE.vaccine, 1))
EXPOSURES = {"other": "other", "vaccine": "vaccine"}
CASES = sccs.read_cases(
    TABLE, case="case", start="start", end="end", event="event", exposures=EXPOSURES, warn=False
)
LAGGED = sccs.Model(sccs.Exposure("*", lagged=(0, 27), interval=4), folds=2, bootstrap=40)


def shows(driver, model):
    fit = model.fit(CASES, warn=False)
    expected = np.concatenate([fit.curve(name).ri for name in fit.ranking().term])
    np.testing.assert_allclose(plotted(driver, "drugs", "drugs")["value"], expected, rtol=1e-3)
    assert fit.finding in driver.text
    table = driver.text.partition("Mean RI")[2].partition("RI is the relative incidence")[0]
    passing = table.partition("Do not pass")[0]
    for row in fit.ranking().itertuples():
        assert (row.term in passing) == (row.term in fit.finding) == (row.q_value <= 0.05)
        assert np.isnan(row.peak_refit) != row.selected
    return fit


def test_all_exposures_are_made_lagged_and_put_back():
    term = sccs.Exposure("vaccine", windows=[(0, 14)], primary=(0, 14), label="The jab")
    model = sccs.Model(term, sccs.Age(cuts=[365]), correction="event-dependent-exposure")
    driver = Driver(CASES, model, views=["curves", "drugs"])
    before = driver.study
    driver.tab("Many drugs")
    assert driver.study == before
    assert "sets aside the correction" in driver.text
    driver.press("Screen my 2 exposures")
    assert [own.lagged for own in driver.explorer.model.lagged] == [(0, 49)] * 2
    assert "The jab" in driver.text
    driver.press("How the penalties were chosen")
    click(driver, "surface", 1, 1)
    driver.press("Back to the earlier model")
    assert driver.study == before
    assert driver.explorer.model == model


def test_the_days_of_all_drugs_are_set_at_once():
    given = LAGGED.with_settings(tv=0.01, group_lasso=0.001)
    driver = Driver(CASES, given, views="drugs")
    driver.press("How the penalties were chosen")
    assert "were not cross-validated" in driver.text
    driver.set("Risk period, last day", 19)
    assert "Now from 19 to 27." in driver.text
    driver.set("lags.last", 23)
    driver.set("lags.interval", 6)
    shows(driver, given.with_term("*", lagged=(0, 23), interval=6))


def test_clicks_choose_the_drug_and_the_penalties_and_an_old_surface_goes():
    driver = Driver(CASES, LAGGED, views="drugs")
    fit = shows(driver, LAGGED)
    first, second = fit.ranking().term
    assert driver.state.exposure == first == "vaccine"
    click(driver, "drugs", 10, -1)
    drawn = plotted(driver, "drug", "curve")["y"]
    np.testing.assert_allclose(drawn, fit.curve(second).ri.repeat(2), rtol=1e-3)
    surface, before = fit.cv_surface(), driver.study
    driver.press("How the penalties were chosen")
    click(driver, "surface", 99, 1)  # on the colour bar
    assert driver.study == before
    click(driver, "surface", 3.2, 0.9)
    given = {"tv": np.unique(surface.tv)[3], "group_lasso": np.unique(surface.group_lasso)[1]}
    shows(driver, LAGGED.with_settings(**given))
    assert plotted(driver, "surface", "in use") == {"x": [3], "y": [1]}
    driver.set("lags.last", 19)
    assert 'data-name="surface"' not in driver.explorer._page.main
    driver.press("Cross-validate both penalties")
    scores = shows(driver, LAGGED.with_term("*", lagged=(0, 19))).cv_surface().cv_score
    drawn = plotted(driver, "surface", "surface")["value"]
    np.testing.assert_allclose(drawn, scores - scores.max(), atol=1e-2)


def test_a_drug_that_passes_is_named_though_the_penalties_drop_it():
    dropped = LAGGED.with_settings(tv=1, group_lasso=1)
    driver = Driver(CASES, dropped, views="drugs")
    assert "changes after vaccine" in shows(driver, dropped).finding
    assert "vaccine not selected" in driver.text and "1.00" not in driver.text


def test_alone_it_has_a_lagged_fit(monkeypatch):
    monkeypatch.setattr(StudyState, "describe", lambda _: None)  # no bootstrap is needed
    fit = Driver(CASES, views="drugs").explorer.fit
    assert {term.name: term.lagged for term in fit.model.lagged} == dict.fromkeys(
        EXPOSURES, (0, 49)
    )
