"""What someone meets who makes mistakes and changes their mind."""

import pandas as pd
import pytest

import sccs_workbench as sccs
from data_files import csv, data_view, drop
from driver import Driver
from sccs_workbench.frontend.messages import refusal
from support import sample

AGE = sccs.Age(cuts=[100])
MARKED = "x (post hoc window)"


@pytest.fixture(autouse=True)
def without_scans(monkeypatch):
    """The Risk window view would scan after each edit, and no test here reads the result."""

    def refuse(*_, **__):
        raise refusal("not scanned", "A step can be picked without a scan.")

    monkeypatch.setattr(sccs.Fit, "scan", refuse)


def opened(*terms, **settings):
    table = sample(150).table
    columns = {"case": "case", "start": "start", "end": "end", "event": "event"}
    cases = sccs.read_cases(table.assign(y=table.x + 9), **columns, exposures=["x", "y"])
    return Driver(cases, sccs.Model(*terms, **settings))


def with_picked_step(user):
    user.tab("Risk window")
    user.set("window", "3 to 9")
    user.press("step.picked")
    return user


def dropped(table):
    user = data_view()
    drop(user, {"mine.csv": csv(table)})
    return user


def test_a_window_chosen_from_the_data_says_so_in_the_downloads_and_the_saved_study():
    user = with_picked_step(opened(sccs.Exposure("x", smooth=(0, 12)), AGE))
    user.tab("Take away")
    assert "was chosen after seeing these data" in user.text
    for name in ("report.html", "analysis.py", "study.toml"):
        user.press(f"download.{name}")
        assert MARKED.encode() in user.downloads[name], name
    user.tab("Data")
    drop(user, {"study.toml": user.downloads["study.toml"]})
    user.tab("Risk window")
    assert "The post hoc window was chosen after seeing these data" in user.text


def test_the_mark_follows_the_step_and_the_name():
    user = with_picked_step(opened(sccs.Exposure("x", smooth=(0, 12)), AGE))
    user.set("Form of x", "Curve")
    assert "post hoc" not in user.state.fit.finding
    user.set("Form of x", "Windows")
    assert MARKED in user.state.fit.finding
    user.tab("Data")
    user.set("columns.0.name", "mmr")
    assert "mmr (post hoc window)" in user.state.fit.finding
    user.tab("Risk window")
    assert "The window on days 3 to 9 was chosen after" in user.text


def test_penalties_wait_however_the_last_lags_go():
    terms = sccs.Exposure("x", lagged=(0, 12)), sccs.Exposure("y", windows=[(0, 5)]), AGE
    user = opened(*terms, tv=0.01, group_lasso=0.001, bootstrap=0)
    user.tab("Data")
    user.press("columns.0.remove")
    assert not user.state.problem
    user.press("undo")
    with_picked_step(user).set("Form of x", "Daily lags")
    assert user.study["fit"]["tv"] == 0.01


@pytest.mark.parametrize("times", ["ages", "dates", "dates and births"])
def test_a_corrected_file_is_adjusted_as_if_it_had_been_right_at_first(times):
    table = sample(150).table[["case", "start", "end", "event", "x"]].copy()
    for column in table.columns[1:] if times != "ages" else ():
        dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(table[column], "D")
        table[column] = dates.dt.strftime("%Y-%m-%d")
    if times == "dates and births":
        table["dob"] = "2019-01-01"
    faulty = table.astype(object)
    faulty.loc[faulty.index[3], "event"] = "31/02/2020"
    user = dropped(faulty)
    assert user.state.problem
    drop(user, {"mine.csv": csv(table)})
    assert user.state.fit.model == dropped(table).state.fit.model


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [("MMR dose 1", "MMR dose 2", "MMR"), ("dtp", "dtp2", "dtp")],
)
def test_the_effect_of_two_doses_is_not_named_after_the_first(first, second, name):
    table = sample(150).table[["case", "start", "end", "event", "x"]]
    user = dropped(table.assign(y=table.x + 30).rename(columns={"x": first, "y": second}))
    assert user.study["exposure"][0]["start"] == [first, second]
    assert user.state.fit.model.terms[0].name == name


def test_an_added_dose_is_in_the_name():
    user = opened(sccs.Exposure("x", windows=[(0, 5)]), AGE)
    user.tab("Data")
    user.set("columns.0.add", "y")
    assert "x and later doses" in user.state.fit.finding


@pytest.mark.parametrize(
    ("typed", "words"),
    [("50 100", "Put commas between"), ("2017-01-01", "a number, not 2017-01-01")],
)
def test_mistyped_cuts_are_explained(typed, words):
    user = opened(sccs.Exposure("x", windows=[(0, 5)]), AGE)
    user.set("First day of each group", typed)
    assert words in user.text


def test_a_dose_that_the_kept_model_passes_over_is_named():
    table = sample(150).table[["case", "start", "end", "event", "x"]]
    user = dropped(table.assign(mmr2=table.x + 30).rename(columns={"x": "mmr"}))
    assert "Perhaps further doses, not used: mmr2." in user.text
    user.set("columns.0.add", "mmr2")
    assert "Perhaps further doses" not in user.text


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("DD/MM/YYYY", "%d/%m/%Y"),
        ("ddmmmyy", "%d%b%y"),
        ("%d.%m.%Y", "%d.%m.%Y"),
        ("excel", "excel"),
    ],
)
def test_dates_can_be_spelled_as_in_a_spreadsheet(typed, meant):
    user = data_view()
    user.press("fold.layout")
    user.set("Spelling of dates", typed)
    assert user.study["data"]["date_format"] == meant


def test_a_contrast_keeps_its_estimate_when_its_window_is_removed():
    user = opened(sccs.Exposure("x", windows=[(0, 5), (6, 10)]), AGE)
    user.tab("Variants")
    user.press("contrast.add")
    (sides,) = user.study["contrast"]
    before = user.explorer.fit.contrast(sides["effect"], sides["versus"]).iloc[0]
    user.tab("Curves")
    user.press("exposure.0.windows.0.remove")
    user.tab("Variants")
    assert f"{before.ri:.2f} ({before.lower:.2g} to {before.upper:.2f})" in user.text
