"""The Explorer's own promises, and the server's memory, without a browser."""

import threading
import time

import pytest
from bokeh.document import Document
from hypothesis import given
from hypothesis import strategies as st

import sccs_workbench as sccs
from driver import Driver
from sccs_widgets import Explorer
from sccs_widgets._state import tasks
from sccs_widgets._state.analyses import Analyses
from sccs_widgets._state.cache import Cache
from sccs_widgets._state.memory import HOURS, MOST_CLOSED, Memory
from sccs_widgets._views.curves import CurvesView
from support import sample

MODEL = sccs.Model(sccs.Exposure("x", windows=[(0, 20)]))


@pytest.fixture
def driver():
    return Driver(sample(80), MODEL)


@pytest.fixture
def posted(monkeypatch):
    """Jobs run as on a server, and this list gets what they hand to the interface's thread."""
    calls = []
    monkeypatch.setattr(tasks, "_poster", lambda: calls.append)
    # Delayed work needs an event loop.
    start = tasks._Job.start
    monkeypatch.setattr(tasks._Job, "start", lambda job, work, _: start(job, work, 0))
    return calls


def longer(state, last):
    state.edit(lambda setup: setup.put(("exposure", 0, "windows"), [[0, last]]))


def test_study_follows_the_controls_and_runs_alone():
    explorer = Explorer(sccs.example(), views="data")
    assert explorer.study.to_dict() == sccs.example().to_dict()
    explorer.model = explorer.model.with_term("mmr", smooth=(0, 40))
    assert explorer.study.model == explorer.model
    assert explorer.study.fit(warn=False).loglik == pytest.approx(explorer.fit.loglik)
    explorer._state.edit(lambda setup: setup.put(("exposure", 0, "smooth"), [40, 0]))
    with pytest.raises(sccs.InputError):
        _ = explorer.study


def test_a_script_has_no_server_behaviour(driver):
    assert driver.state.may_upload
    assert driver.state.may_read_paths
    assert not driver.explorer._page.visit


def test_a_fault_in_a_step_is_answered_and_said(driver, caplog):
    driver.explorer._form.button("broken", "Broken", do=lambda: 1 / 0)
    driver.explorer._hear({"id": "7", "key": "broken", "value": ""})
    assert driver.explorer._page.answered == "7"
    assert "failed unexpectedly: ZeroDivisionError" in driver.text
    assert "ZeroDivisionError" in caplog.text
    driver.press("Dismiss")
    assert "unexpectedly" not in driver.text


@pytest.mark.parametrize("part", ["main", "side"])
def test_a_fault_in_drawing_leaves_undo_and_the_tabs(driver, part, monkeypatch, caplog):
    draw = getattr(CurvesView, part)
    monkeypatch.setattr(
        CurvesView, part, lambda view: 1 / 0 if view.state.history.past else draw(view)
    )
    longer(driver.state, 30)
    driver.tab("Curves")
    assert "This part cannot be shown" in driver.text
    assert len(caplog.records) == 1
    driver.press("Undo")
    assert "cannot be shown" not in driver.text


def test_after_cancel_the_fit_can_run_again(driver, posted, monkeypatch):
    fit, go = sccs.Model.fit, threading.Event()
    monkeypatch.setattr(sccs.Model, "fit", lambda *a, **k: go.wait(30) and fit(*a, **k))
    longer(driver.state, 30)
    driver.press("Cancel")
    assert "not these settings" in driver.text
    go.set()
    driver.press("Run again")
    assert driver.explorer.model == MODEL.with_term("x", windows=[(0, 30)])


def test_a_task_works_once_for_a_key_and_keeps_its_last_value_through_a_fault():
    task, runs = tasks.Task(tasks.Jobs(), "Fitting", lambda: None), []
    for _ in range(2):
        task.ask("a", lambda: runs.append("a") or "first")
    assert (runs, task.value, task.is_current) == (["a"], "first", True)
    task.ask("b", lambda: sccs.Exposure("x", windows=[(9, 0)]))
    assert task.problem and not task.is_cancelled
    assert (task.value, task.is_current, task.is_running) == ("first", False, False)


def test_a_replaced_or_paused_task_hands_nothing_over(posted):
    go, values = threading.Event(), []
    task = tasks.Task(tasks.Jobs(), "Fitting", lambda: values.append(task.value))
    task.ask("a", lambda: go.wait(30) and "replaced", patience=0)
    task.ask("b", lambda: go.wait(30) and "paused", patience=0)
    assert task.is_running
    task.pause()
    go.set()
    task.ask("b", lambda: "wanted", patience=30)
    deadline = time.monotonic() + 30
    while len(posted) < 3 and time.monotonic() < deadline:
        time.sleep(0.01)
    for call in posted:
        call()
    assert values == ["wanted"]


def test_a_cache_keeps_the_last_used_of_one_owner():
    cache, owner = Cache(2), object()
    for number in (1, 2, 1, 3):
        cache.get({"n": number}, lambda number=number: [number], of=owner)
    assert [cache.known({"n": number}, of=owner) for number in (1, 2, 3)] == [[1], None, [3]]
    assert cache.known({"n": 1}, of=object()) is None
    cache.keep({"n": 1}, ["another's"], of=object())
    assert cache.known({"n": 3}, of=owner) is None


def test_closing_stops_work_and_starts_no_more(posted):
    jobs, ended, heard = tasks.Jobs(), threading.Event(), []
    cases = sample(80)

    def endless():
        try:
            while True:
                MODEL.fit(cases, warn=False)
        finally:
            ended.set()

    jobs.run("a", "Working", endless, heard.append, heard.append)
    jobs.close()
    jobs.run("b", "Working", lambda: 1, heard.append, heard.append)
    assert ended.wait(30)
    time.sleep(0.05)
    for call in posted:
        call()
    assert not heard


def test_a_recalled_study_needs_no_fit_and_goes_its_own_way(driver, monkeypatch):
    memory, state = Memory(), driver.state
    longer(state, 30)
    memory.keep("key", "me", state)
    assert memory.recall("key", "another") is None
    with monkeypatch.context() as patch:
        patch.setattr(sccs.Model, "fit", None)
        twin = memory.recall("key", "me")
        twin.resume()
    assert (twin.fit, twin.is_stale, twin.problem) == (state.fit, False, None)
    twin.undo()
    assert twin.fit.model == MODEL
    assert state.fit.model == MODEL.with_term("x", windows=[(0, 30)])


def test_a_closed_study_expires_and_an_open_one_does_not(driver):
    now = [0.0]
    memory = Memory(lambda: now[0])
    for key in "open", "closed":
        memory.keep(key, "me", driver.state)
    memory.close("closed")
    now[0] = HOURS * 3600 - 1
    assert memory.recall("closed", "me")
    now[0] += 2
    assert memory.recall("closed", "me") is None
    assert memory.recall("open", "me")


@pytest.fixture(scope="module")
def states():
    untouched = Driver(sample(80), MODEL).state
    edited = untouched.fork()
    longer(edited, 30)
    return untouched, edited


@given(st.lists(st.booleans(), min_size=2 * MOST_CLOSED, max_size=3 * MOST_CLOSED))
def test_memory_is_bounded_and_reloads_push_out_no_work(states, reloads):
    (untouched, edited), memory = states, Memory()
    for key in "work", "0":
        memory.keep(key, "me", edited)
        memory.close(key)
    last = "0"
    for number, is_reload in enumerate(reloads, 1):
        memory.keep(str(number), "me", memory.recall(last, "me") if is_reload else untouched)
        memory.close(str(number))
        last = str(number) if is_reload else last
    assert len(memory._kept) == MOST_CLOSED
    assert memory.recall("work", "me").setup is memory.recall(last, "me").setup is edited.setup


def test_a_lagged_fit_is_shown_before_its_intervals_which_can_run_again(posted, monkeypatch):
    describe, go = Analyses.describe, threading.Event()
    monkeypatch.setattr(Analyses, "describe", lambda *given: go.wait(30) and describe(*given))
    model = sccs.Model(sccs.Exposure("x", lagged=(0, 5)), tv=1, group_lasso=1, bootstrap=40)
    driver = Driver(sample(80), model, views="curves")
    driver.state.jobs.wait(driver.state.fitting)
    assert driver.state.fit.model == model
    assert "intervals are on their way" in driver.text
    deadline = time.monotonic() + 30
    while "cancel" not in driver.controls and time.monotonic() < deadline:
        posted.pop()() if posted else time.sleep(0.01)  # progress is shown after a moment
    driver.press("Cancel")
    go.set()
    driver.press("Run again")
    assert driver.explorer.fit.model == model
    assert driver.state.is_described
    assert "Cancelled" not in driver.text


def test_a_panel_layout_that_greets_again_is_not_unlocked(monkeypatch):
    explorer = Explorer(sample(80), MODEL, views="curves")
    document = Document()
    document.add_root(explorer._layout.get_root(document))
    page = explorer._page
    monkeypatch.setattr("sccs_widgets._page.page.shell", lambda: True)
    page._handle_msg({"id": "first"})
    page._handle_msg({"id": "after a reload"})
    assert page.answered == "first"
