"""Any control that is moved and moved back, or undone, leaves the study as it was."""

import copy
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from driver import Driver
from sccs_widgets._state.history import History
from sccs_workbench.frontend.messages import refusal
from support import sample

E = sccs.Exposure
DESIGNS = {
    "curve": sccs.Model(
        E("x", smooth=(0, 30), windows=[(-14, -1)], knots=6, lambda_=12.345, primary=(3, 20)),
        sccs.Age(smooth=True, lambda_=1e5),
    ),
    "steps": sccs.Model(
        E("x", windows=[(-28, -15), (-14, -1), (0, 6), (7, 20)], by=["sex", "dose"]),
        E("y", windows=[(0, 9)], adjust=True),
        sccs.Interaction(["x", "y"]),
        sccs.Trend("x", over="sex"),
        sccs.Age(cuts=[77, 130], reference=80),
    ),
    "episodes": sccs.Model(
        E("drug", smooth=("end+1", "end+40"), windows=[(0, "end")]), sccs.Age(semiparametric=True)
    ),
    "lags": sccs.Model(E("x", lagged=(0, 20), interval=3), tv=0.0123, folds=3, bootstrap=0),
    "corrected": sccs.Model(
        E("x", windows=[(0, "inf")]),
        correction="event-dependent-observation",
        survival_covariates=["sex"],
    ),
    "weeks": sccs.Model(E("x", smooth=(0.5, 8.25)), sccs.Age(cuts=[50.5]), scale="identity"),
}
READING = {"weeks": {"unit": "weeks", "time": "continuous"}, "corrected": {"censored": "died"}}
TEXTS = ["", "0", "5", "2.5", "-3", "0 to 9", "-7 to -1, 40 to 50", "3 to end", "month", "oops"]


def _not_fitted(*_, **__):
    raise refusal("not fitted", "What a control does to the study needs no fit.")


@pytest.fixture(autouse=True)
def without_fits(monkeypatch):
    monkeypatch.setattr(sccs.Model, "fit", _not_fitted)


@cache
def opened(design):
    table = sample(60).table
    table = table.assign(sex=table.case % 2, died=table.case % 3 // 2, y=table.x + 9)
    exposures = {"x": {"start": "x"}, "y": {"start": "y"}, "drug": {"start": "x", "end": "y"}}
    columns = {"case": "case", "start": "start", "end": "end", "event": "event"}
    cases = sccs.read_cases(
        table, **columns, exposures=exposures, warn=False, **READING.get(design, {})
    )
    driver = Driver(cases, DESIGNS[design], views="curves")
    return driver, driver.state.setup


def other_value(data, control):
    if control.track:
        track = control.track
        steps = data.draw(st.integers(0, round((track.high - track.low) / track.step)))
        return track.low + steps * track.step
    if isinstance(control.value, bool):
        return not control.value
    return data.draw(st.sampled_from(control.choices or TEXTS))


@pytest.mark.parametrize("design", DESIGNS)
@settings(max_examples=15)
@given(data=st.data())
def test_a_move_can_be_taken_back(design, data):
    driver, start = opened(design)
    state, untouched = driver.state, copy.deepcopy(start.study)
    drawn_once = state.jobs.together  # nearly all the time goes into drawing the controls
    state.history, state.cases = History(start), state.reader.known(start)
    state.look({"exposure": None})
    for _ in range(data.draw(st.integers(1, 4))):
        driver.unfold()
        before = state.setup
        keys = sorted(key for key, own in driver.controls.items() if own.edit)
        control = driver.control(data.draw(st.sampled_from(keys)))
        value = other_value(data, control)

        driver.set(control.key, value)
        if state.setup == before:
            continue
        moved = state.setup
        with drawn_once():
            driver.press("undo")
            assert state.setup == before
            state.redo()
            assert state.setup == moved
            driver.press("undo")

        can_go_back = control.value is not None and not control.repeats
        if can_go_back:
            driver.set(control.key, value, moving=bool(control.track))
            # A window's box that is emptied or split stands for another window.
            now = driver.controls.get(control.key)
            # A list drops the name of a removed exposure once another has been chosen.
            is_offered = now and (not now.choices or control.value in now.choices)
            can_go_back = is_offered and (control.track or now.value == control.tidy(value))
        with drawn_once():
            if can_go_back:
                driver.set(control.key, control.value)
                assert state.setup.study == before.study
            state.edit(lambda _, moved=moved: moved)
    with drawn_once():
        while state.history.past:
            state.undo()
    assert state.setup.study == untouched
