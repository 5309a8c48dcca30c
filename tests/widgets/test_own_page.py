"""An Explorer among a user's own Panel objects, without a browser."""

import asyncio
import gc
import signal
import weakref

import panel as pn
import pytest

import sccs_workbench as sccs
from browser import PATIENCE
from driver import Driver
from sccs_widgets import Explorer
from sccs_widgets._state import memory
from sccs_widgets._state.secret import SECRET
from support import sample
from tabs import get, pulled, token, use_a_tab

MODEL = sccs.Model(sccs.Exposure("x", windows=[(0, 20)]))
LONGER = MODEL.with_term("x", windows=[(0, 30)])


@pytest.fixture
def driver():
    return Driver(sample(80), MODEL)


def heard_from(explorer, *names):
    """A list that gets the values of those parameters whenever one changes."""
    heard = []
    parameters = [explorer.param[name] for name in names]
    pn.bind(lambda *values: heard.append(values), *parameters, watch=True)
    return heard


def test_a_bound_function_hears_once_of_each_fit_with_its_own_study(driver):
    explorer = driver.explorer
    heard = heard_from(explorer, "study", "model", "fit")
    driver.state.edit(lambda setup: setup.put(("exposure", 0, "windows"), [[0, 30]]))
    driver.tab("Data")
    driver.press("Undo")
    assert [(study.model, model, fit.model) for study, model, fit in heard] == [
        (LONGER,) * 3,
        (MODEL,) * 3,
    ]
    assert heard[0][2].loglik == pytest.approx(LONGER.fit(sample(80), warn=False).loglik)


def test_a_fit_that_fails_is_heard_of_as_a_problem_alone(driver):
    explorer = driver.explorer
    fits, problems = heard_from(explorer, "study", "fit"), heard_from(explorer, "problem")
    driver.state.edit(lambda setup: setup.put(("exposure", 0, "windows"), [[9, 0]]))
    explorer.param.update(view="data", height=300)  # param reads every value for this
    assert explorer.problem
    assert (fits, problems) == ([], [(explorer.problem,)])
    driver.press("Undo")
    assert problems[-1] == ("",)


def test_a_study_takes_the_tables_on_screen_or_else_its_own_files(driver):
    explorer, cases = driver.explorer, driver.explorer.fit.cases
    explorer.study = sccs.Study.from_model(LONGER, cases)
    assert (explorer.model, explorer.fit.cases) == (LONGER, cases)
    example = sccs.example("convulsion-types")
    explorer.study = example
    assert explorer.study == example
    assert explorer.fit.loglik == pytest.approx(example.fit(warn=False).loglik)
    driver.press("Undo")
    assert (explorer.model, explorer.fit.cases.n_events) == (LONGER, cases.n_events)


def test_two_explorers_may_follow_each_other():
    one, other = (Explorer(sample(80), MODEL, views="curves") for _ in range(2))
    for source, target in (one, other), (other, one):
        source.param.watch(lambda event, to=target: setattr(to, "model", event.new), "model")
    one.model = LONGER
    assert other.model == LONGER
    assert len(one._state.history.past) == len(other._state.history.past) == 1


def test_the_view_goes_both_ways():
    driver = Driver(sample(80), MODEL, views=["curves", "data", "export"], view="data")
    select = pn.widgets.Select.from_param(driver.explorer.param.view)
    assert (select.value, select.labels) == ("data", ["Curves", "Data", "Take away"])
    select.value = "export"
    assert driver.control("view").value == "Take away"
    driver.tab("Curves")
    assert select.value == "curves"


def test_what_cannot_be_assigned_changes_nothing(driver, tmp_path):
    explorer, before = driver.explorer, driver.state.history
    absent = sccs.Study.from_dict(sccs.example().to_dict(), folder=tmp_path)
    for name, value, words in [
        ("model", None, "must be a Model"),
        ("study", "study.toml", "must be a Study"),
        ("study", absent, "Cannot read"),
        ("view", "plots", "plots"),
        ("fit", explorer.fit, "cannot be assigned"),
    ]:
        with pytest.raises((ValueError, AttributeError), match=words):
            setattr(explorer, name, value)
    assert (driver.state.history, explorer.view) == (before, "curves")
    with pytest.raises(sccs.InputError, match="Choose from curves"):
        Explorer(views="curves", view="data")


def test_layout_parameters_reach_the_page():
    explorer = Explorer(sample(80), MODEL, views="data", width=700, margin=5)
    (model,) = pn.Row(explorer).get_root().children
    assert (model.sizing_mode, model.width, model.margin) == ("fixed", 700, 5)
    explorer.param.update(width=None, sizing_mode="stretch_both")
    assert (model.sizing_mode, model.styles["overflow-y"]) == ("stretch_both", "auto")


def test_a_file_that_is_dropped_on_any_view_is_taken():
    driver = Driver(sample(80), MODEL, views="curves")
    driver.control = lambda _: type("Anywhere", (), {"key": "files"})
    driver.drop("files", "more.csv", sample(90).table.to_csv(index=False).encode())
    assert driver.explorer.view == "data"
    assert driver.explorer.fit.cases.n_cases == 90


def while_served(page, visits):
    """Serve in this process, for as long as the coroutine `visits(server, address)` takes."""

    async def run():
        options = {"show": False, "start": False, "check_unused_sessions_milliseconds": 50}
        server = pn.serve(page, address="127.0.0.1", **options)
        server.start()
        try:
            await asyncio.wait_for(visits(server, f"http://127.0.0.1:{server.port}"), PATIENCE)
        finally:
            server.stop()

    handler = signal.getsignal(signal.SIGINT)  # Panel takes it
    asyncio.run(run())
    signal.signal(signal.SIGINT, handler)


@pytest.mark.slow
def test_closed_tabs_are_let_go_but_for_the_studies_that_are_kept(monkeypatch, caplog):
    for name in ("panel", "panel.viewable.Page"):  # or the records that pytest keeps hold the pages
        caplog.set_level("WARNING", name)
    monkeypatch.setattr(memory, "MOST_CLOSED", 1)
    model = sccs.Model(sccs.Exposure("x", smooth=(0, 20), knots=4, lambda_=1), smoothing="reml")
    pages, cases = [], []

    def page():
        explorer = Explorer(sample(80), model, views="curves")
        parts = explorer, explorer._page, explorer._state, explorer.fit, *explorer._view.figures
        pages.extend(map(weakref.ref, parts))  # an edit takes this fit off the screen
        cases.append(weakref.ref(explorer.fit.cases))
        return pn.Column(explorer, pn.bind(lambda fit: fit.loglik, explorer.param.fit))

    def held(references):
        return [reference() is not None for reference in references]

    async def visits(server, address):
        cookie = f"sccs-workbench-{server.port}={SECRET}"
        for _ in range(3):
            await use_a_tab(address, {"exposure.0.knots.typed": "5"}, Cookie=cookie)
            while sessions := server.get_sessions():
                sessions.pop().request_expiration()
                await asyncio.sleep(0.05)
        while any(held(pages)) or sum(held(cases)) > 1:
            await asyncio.sleep(0.1)
            gc.collect()

    while_served(page, visits)
    assert held(cases) == [False, False, True]


@pytest.mark.slow
def test_an_explorer_that_is_served_as_it_stands_is_guarded_too():
    async def visits(_, address):
        for query, is_shown in (f"?token={SECRET}", True), ("", False):
            page = await asyncio.to_thread(get, address, f"/{query}")
            assert ("hushed" in await asyncio.to_thread(pulled, address, token(page))) == is_shown

    table = sample(80).table.assign(hushed=1)
    while_served(Explorer(table, views="data"), visits)
