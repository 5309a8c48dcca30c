"""The model's controls: each changes what it names, and a change of mind loses nothing."""

import datetime
import importlib
from pathlib import Path

import pytest

import sccs_workbench as sccs
from driver import Driver
from sccs_widgets._editors.exposures import exposures_editor
from sccs_widgets._editors.model import model_editor
from sccs_widgets._editors.report import mask_editor, report_editor
from sccs_widgets._editors.selection import selection_editor
from sccs_widgets._editors.sources import event_columns, layout, linked_editor, omop_editor
from sccs_widgets._page.form import Form
from sccs_widgets._state.history import History
from sccs_widgets._study.study_file import can_be_shown
from sccs_widgets._views.curves import CurvesView
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import refusal
from support import reference, sample

AGE = sccs.Age(cuts=[100])
RISK, BEFORE = "Risk period, last day", "Pre-exposure window, days"


@pytest.fixture(autouse=True)
def without_findings(monkeypatch):
    """Beside the controls stands only what is wrong. A curve's finding takes most of the time."""
    monkeypatch.setattr(CurvesView, "main", CurvesView.fit_failure)


def editing(*terms, table=None, **settings):
    table = sample(150).table if table is None else table
    table = table.assign(sex=table.case % 2, died=(table.case % 5 == 0) * 1, y=table.x + 9)
    columns = {"case": "case", "start": "start", "end": "end", "event": "event"}
    cases = sccs.read_cases(table, **columns, exposures=["x", "y"], warn=False)
    settings = {"smoothing": "reml"} | settings  # a plain spline is quicker to fit
    driver = Driver(cases, sccs.Model(*terms, **settings), views="curves")
    driver.unfold()
    return driver


def exposure(driver):
    table = driver.study["exposure"][0]
    return {key: value for key, value in table.items() if key not in ("name", "start")}


def test_dragging_the_risk_period_down_and_back_keeps_typed_windows():
    windows = [[-14, -1], [0, 5], [6, 11], [12, 40]]
    driver = editing(sccs.Exposure("x", windows=windows), AGE)
    for day in (30, 12, 25):
        driver.set(RISK, day, moving=True)
    driver.set(RISK, 25)
    assert exposure(driver) == {"windows": [*windows[:3], [12, 25]]}
    driver.set("exposure.0.last_day.typed", "3")
    assert "ends before it starts" in driver.text
    driver.set(RISK, 40)
    assert exposure(driver) == {"windows": windows}


def test_the_pre_exposure_slider_keeps_two_windows_apart():
    driver = editing(sccs.Exposure("x", windows=[(-28, -15), (-14, -1), (0, 14)]), AGE)
    driver.set(BEFORE, 20)
    assert exposure(driver) == {"windows": [[-20, -15], [-14, -1], [0, 14]]}


def test_windows_typed_over_a_curve_can_be_taken_back():
    driver = editing(sccs.Exposure("x", smooth=(0, 30)), AGE)
    driver.set("Add windows", "-14 to -1, 0 to 7")
    assert "overlap" in driver.explorer.problem
    driver.press("Remove the window 0 to 7")
    assert exposure(driver) == {"smooth": [0, 30], "windows": [[-14, -1]]}
    assert not driver.state.problem


def test_a_box_that_was_given_two_windows_then_stands_for_the_first():
    driver = editing(sccs.Exposure("x", windows=[(0, 14), (20, 30)]), AGE)
    driver.set("Window 1", "0-7, 8-14")
    driver.set("Window 1", "0 to 6")
    assert exposure(driver)["windows"] == [[0, 6], [8, 14], [20, 30]]
    driver.set("Window 1", "")
    driver.set("Window 1", "9 to 14")
    assert exposure(driver)["windows"] == [[9, 14], [20, 30]]
    driver.set("Window 1", "0 14")
    assert 'Cannot read "0 14"' in driver.text


def test_another_form_and_back_keeps_the_knots():
    driver = editing(sccs.Exposure("x", smooth=(0, 30), knots=7, lambda_=5), AGE)
    driver.set("Form of x", "Windows")
    driver.set("Seed", "3")
    assert exposure(driver).keys() == {"windows"}
    driver.set("Form of x", "Curve")
    assert exposure(driver) == {"smooth": [0, 30], "knots": 7, "lambda": 5}


def test_lags_open_as_they_are_and_take_their_penalties_with_them():
    lagged = sccs.Exposure("x", lagged=(0, 20))
    driver = editing(lagged, AGE, tv=0.01, group_lasso=0.001, bootstrap=0)
    assert (driver.control("Form of x").value, driver.control(RISK).value) == ("Daily lags", 20)
    driver.set("Form of x", "Curve")
    assert exposure(driver) == {"smooth": [0, 20]} and not driver.state.problem
    assert "Total variation (0.01) is set aside" in driver.text
    driver.set("Seed", "3")
    driver.set("Form of x", "Daily lags")
    assert driver.study["fit"]["tv"] == 0.01


def test_a_primary_window_outlasts_the_risk_period_and_waits_while_it_is_only_adjusted_for():
    driver = editing(sccs.Exposure("x", smooth=(0, 30), primary=(0, 27)), AGE)
    driver.set(RISK, 20)
    assert exposure(driver) == {"smooth": [0, 20], "primary": [0, 27]}
    driver.set("Only adjust for it", True)
    assert "Primary window (0 to 27) is set aside" in driver.text and not driver.state.problem
    driver.set("Seed", "3")
    driver.set("Only adjust for it", False)
    assert exposure(driver) == {"smooth": [0, 20], "primary": [0, 27]}
    driver.set("Primary window", "0.5 to 7")
    assert driver.state.problem.key.path == "exposure.primary"


def test_each_scale_has_its_own_lambda():
    driver = editing(sccs.Exposure("x", smooth=(0, 30), knots=5, lambda_=5), AGE, smoothing="auto")
    driver.set("Scale", "Identity (the papers' M-splines)")
    assert "lambda" not in exposure(driver) and "Lambda (5) is set aside" in driver.text
    driver.set("exposure.0.lambda.typed", "70")
    driver.set("Scale", "Log")
    assert exposure(driver)["lambda"] == 5
    driver.set("Form of x", "Windows")
    driver.set("Scale", "Identity (the papers' M-splines)")
    driver.set("Form of x", "Curve")
    assert exposure(driver).get("lambda") != 5


def test_a_correction_asks_for_its_column_and_takes_its_covariates_with_it():
    driver = editing(sccs.Exposure("x", windows=[(0, 14)]), AGE)
    driver.set("Correction", "Event-dependent observation")
    assert driver.state.problem.key.path == "data.censored"
    driver.set("Column that marks an early end", "died")
    assert driver.study["data"]["censored"] == "died"
    driver.set("fit.survival_covariates.sex", True)
    driver.set("Correction", "None")
    assert not driver.state.problem


def test_interactions_and_trends_are_added_whole():
    driver = editing(sccs.Exposure("x", windows=[(0, 14)]), AGE)
    assert "needs two exposures" in driver.text
    driver.set("Add an exposure", "y")
    driver.press("Add interaction")
    driver.press("Add trend")
    assert driver.control("trend.0.over").choices == ("sex", "died")
    assert [term.name for term in driver.state.fit.model.terms][2:4] == ["x x y", "x by sex"]
    driver.set("interaction.0.terms.y", False)
    assert driver.state.problem.key.path == "interaction.terms"


def test_the_risk_period_reaches_the_length_of_the_data():
    table = sample(150).table
    driver = editing(sccs.Exposure("x", windows=[(0, 14)]), table=table.assign(start=1, end=2000))
    track = driver.control(RISK).track
    assert track.value(track.high - 1) == 2000 and track.value(track.high) == float("inf")
    assert track.position(50) - track.position(2) > (track.high - track.low) / 2


def test_a_risk_period_without_an_end_has_a_slider_that_gives_it_one():
    driver = editing(sccs.Exposure("x", windows=[(0, float("inf"))]), AGE)
    start, slider = driver.state.fit.model, driver.control(RISK)
    assert (slider.value, slider.reading) == (slider.track.high, "inf")
    driver.set(RISK, 30)
    assert exposure(driver) == {"windows": [[0, 30]]}
    driver.set("Seed", "3")
    driver.set("exposure.0.last_day.typed", "inf")
    assert driver.state.fit.model.terms == start.terms and not driver.state.is_stale


def test_a_risk_period_that_ends_after_treatment_has_a_slider(monkeypatch):
    monkeypatch.setattr(sccs.Model, "fit", _not_fitted)
    driver = Driver(sccs.example("prescriptions"), views="curves")
    assert driver.control("Days at risk after treatment").value == 30
    driver.set("Days at risk after treatment", 14)
    assert exposure(driver)["windows"] == [[0, 29], [30, "end"], ["end+1", "end+14"]]


def test_another_estimator_and_back_keeps_the_knots_and_each_lambda():
    spline = sccs.Exposure("x", smooth=(0, 30), knots=5, lambda_=5)
    driver = editing(spline, AGE, smoothing="cv")
    start = driver.study
    driver.set("Estimator", "The papers' procedure")
    assert driver.study["fit"] == start["fit"] | {"scale": "identity", "smoothing": "cv-separate"}
    driver.set("exposure.0.lambda.typed", "70")
    driver.set("Estimator", "Edge-following")
    assert driver.state.fit.model == sccs.Model(sccs.Exposure("x", smooth=(0, 30)), AGE)
    assert not {"exposure.0.knots", "exposure.0.lambda"} & driver.controls.keys()
    driver.set("Seed", "0")
    driver.set("Estimator", "The papers' procedure")
    assert exposure(driver) == {"smooth": [0, 30], "knots": 5, "lambda": 70}
    driver.set("exposure.0.knots", 5)
    driver.set("Estimator", "Spline")
    assert exposure(driver) == {"smooth": [0, 30], "knots": 5, "lambda": 5}
    assert driver.state.fit.model == sccs.Model(spline, AGE, smoothing="cv")


def test_a_spline_stays_one_when_its_lambda_is_left_to_the_data():
    driver = editing(sccs.Exposure("x", smooth=(0, 30), knots=5, lambda_=5), AGE, smoothing="auto")
    assert driver.control("Estimator").value == "Spline"
    driver.set("exposure.0.lambda.automatic", True)
    assert driver.control("Estimator").value == "Spline"
    driver.set("Add an exposure", "y")
    assert driver.control("Estimator").choices == ("Spline", "Edge-following")


def test_cross_validation_waits_while_a_correction_has_no_likelihood():
    driver = editing(sccs.Exposure("x", smooth=(0, 30), knots=5), AGE, smoothing="cv")
    driver.set("Correction", "Event-dependent exposure")
    assert not driver.state.problem and "estimator" not in driver.controls
    assert driver.state.fit.model.smoothing == "reml" and "exposure.0.knots" in driver.controls
    driver.set("Seed", "3")
    driver.set("Correction", "None")
    assert driver.state.fit.model.smoothing == "cv"


def test_cuts_and_the_reference_are_typed(monkeypatch):
    monkeypatch.setattr(sccs.Model, "fit", _not_fitted)
    driver = Driver(sccs.example("campaign"), views="curves")
    driver.unfold()
    driver.set("Correction", "None")
    driver.set("Form of age", "Groups")
    assert all(cut.endswith(" years") for cut in driver.study["age"]["cuts"])
    driver.unfold()
    driver.set("age.cuts", "65, 75 years")
    driver.set("age.reference", "25000")
    driver.set("calendar.cuts", "2021-04-01")
    driver.set("calendar.cuts", "")
    assert "This cannot be empty" in driver.text
    driver.set("Form of season", "Groups")
    driver.set("season.cuts", "03-01, 09-01")
    assert driver.study["age"] == {"cuts": ["65 years", "75 years"], "reference": 25000}
    assert driver.study["calendar"] == {"cuts": [datetime.date(2021, 4, 1)]}
    assert driver.study["season"] == {"cuts": ["03-01", "09-01"]}


def test_one_exposure_leaves_those_that_share_their_settings():
    study = sccs.example("drugs")
    cases = study.cases()
    driver = Driver(cases, sccs.Model(sccs.Exposure("*", windows=[(0, 14)])), views="curves")
    driver.press("exposure.own")
    driver.set(RISK, 20)
    lasts = {term.name: term.windows[0][1] for term in driver.state.fit.model.terms}
    assert lasts == dict.fromkeys(cases.exposures, 14) | {cases.exposures[0]: 20}


def test_a_new_kind_of_term_gets_its_controls(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "workbench")
    importlib.import_module("test_new_term")
    driver = editing(sccs.Exposure("x", windows=[(0, 14)]), AGE)
    driver.set("Days between visits", "7")
    driver.unfold()
    driver.set("Weight", "2")
    assert driver.study["visits"] == {"every": 7, "weight": 2}
    assert "on the day of a visit" in driver.state.fit.finding
    driver.press("visits.remove")
    assert "visits" not in driver.study


WRONG = ["text", 3, -1.5, True, [], [1], [[1]], ["a", "b"], [[0, "x"]], {"a": 1}, float("nan")]


def every_editor(form, section):
    if section in schema.LINKED:
        return linked_editor(form, section)
    editors = {
        "data": [event_columns, layout, selection_editor],
        "omop": [omop_editor],
        "select": [selection_editor],
        "report": [mask_editor, report_editor],
        "exposure": [exposures_editor, model_editor],
    }
    return all(editor(form) for editor in editors.get(section, [model_editor]))


def test_a_value_of_any_type_is_refused_with_its_file_or_else_drawn():
    driver = editing(sccs.Exposure("x", smooth=(0, 30)), sccs.Age(smooth=True))
    state, start, drawn = driver.state, driver.state.setup, 0
    state.screen = {**state.screen, **{f"fold.{s}.0": True for s in sccs.Term.kinds()}}
    for name, section in schema.sections().items():
        table = (name, 0) if section.is_repeated else (name,)
        assert not can_be_shown(start.put((*table, "typo"), 1).study)
        for place in [(name,), table, *((*table, key) for key in section.settings)]:
            for value in WRONG:
                state.history = History(start.put(place, value))
                if can_be_shown(state.setup.study) and name not in ("variant", "contrast"):
                    assert every_editor(Form(state), name)
                    drawn += 1
    assert drawn > 100
    assert not can_be_shown(start.put(("exposure", 0, "knots"), "many").study)


def studies():
    found = sorted((Path(__file__).parents[2] / "data").glob("*.toml"))
    return found + sorted((Path(__file__).parents[3] / "shared/reference").glob("*/*.toml"))


@pytest.mark.parametrize("path", studies(), ids=lambda path: path.stem)
def test_every_setting_of_a_study_has_a_control_that_shows_it(path, monkeypatch):
    monkeypatch.setattr(sccs.Model, "fit", _not_fitted)
    driver = Driver(path, views="curves")
    start, keys_drawn = driver.state.setup, set()
    assert can_be_shown(start.study)
    model = _model(start)
    for name in driver.control("exposure").choices if "exposure" in driver.controls else [None]:
        driver.state.look({"exposure": name})
        driver.unfold()
        keys_drawn |= driver.controls.keys()
        for control in list(driver.controls.values()):
            if control.edit and control.value and not control.repeats and control.choices:
                assert control.value != "Choose\u2026"
            if control.edit and control.value and isinstance(control.value, str):
                entered = control.edit(start, control.read(control.value))
                if not control.repeats and "groups" not in control.key:  # that one replaces cuts
                    assert entered == start or _model(entered) == model, control.key
    for section, kind in sccs.Term.kinds().items():
        tables = start.get((section,), [])
        for n, table in enumerate(tables if kind.is_repeated else [tables or {}]):
            stem = f"{section}.{n}" if kind.is_repeated else section
            flags = {item.key for item in kind.settings() if item.is_form and item.kind == "flag"}
            for key in table.keys() - {"name", *kind.schema().keys("layout"), *flags}:
                assert any(own.startswith(f"{stem}.{key}") for own in keys_drawn), (stem, key)
    for key in start.get(("fit",), {}):
        assert any(own.startswith(f"fit.{key}") for own in keys_drawn), key


def _not_fitted(*_, **__):
    raise refusal("not fitted", "The controls need no fit.")


def _model(setup):
    return sccs.Study.from_dict(setup.study).model


def test_a_measure_gains_and_loses_its_lags():
    driver = Driver(reference("designs", "blood-pressure.toml"), views="curves")
    driver.unfold()
    start = driver.study
    assert {"sys", "dia"} <= set(driver.control("measure.0.name").choices)
    driver.set("measure.0.form", "Spline")
    assert driver.study["measure"][0]["lags"][0] == 0
    driver.set("Seed", "1")
    driver.set("measure.0.form", "One effect")
    assert driver.study["measure"] == start["measure"]
