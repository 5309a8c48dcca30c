"""The Data view in a real browser."""

import tomllib

import numpy as np
import pytest

import sccs_workbench as sccs
from data_files import assert_answer, csv, people, reference_files
from support import reference


@pytest.fixture
def user(window, dashboard):
    """All tests share a page. An example takes the place of what the last one left."""
    if window.page.url == "about:blank":
        window.open(dashboard)
    window.example("fractures")
    return window


def shows_and_saves(user, data_folder, folder):
    """The saved study, which must be the one whose finding is on screen."""
    user.settle()
    user.tab("Take away")
    user.settle()
    text = user.download("Study file", folder).read_text(encoding="utf-8")
    study = sccs.Study.from_dict(tomllib.loads(text), folder=data_folder)
    fit = study.fit(warn=False)
    user.tab("Curves")
    user.reads(fit.finding)
    return study, fit


def test_a_study_opens_with_its_tables_shows_its_answer_and_saves_back(user, tmp_path):
    """test_data_files.py does this for every reference study, without a browser."""
    for name in ("designs/prescriptions", "studies/convulsions-mspline"):
        path, *tables = reference_files(name)
        user.tab("Data")
        user.upload(path, *tables)
        user.reads(path.name)
        for table in tables:
            user.control(f"Role of {table.name}").wait_for()
        user.page.locator(".good", has_text=tables[0].name).wait_for()
        study, fit = shows_and_saves(user, path.parent, tmp_path)
        assert study == sccs.Study.load(path), name
        assert_answer(name, fit.to_dict())


def test_the_lists_of_columns_show_and_send_those_of_a_file_that_replaces_another(user):
    user.upload(sccs.example("campaign").data_file)
    user.reads("The columns are a guess")
    shown = {"First day observed": "start", "Last day observed": "end", "Date of birth": "birth"}
    for label, column in shown.items():
        assert user.control(label).locator("option:checked").inner_text() == column
    options = user.page.locator("option").evaluate_all("all => all.map(o => [o.value, o.text])")
    assert [value for value, _ in options] == [text for _, text in options]


def test_a_view_opens_at_its_top(user):
    user.tab("Take away")
    user.reads("The analysis in Python")
    user.page.get_by_text("The analysis in Python").scroll_into_view_if_needed()
    assert user.page.evaluate("scrollY") > 0
    user.tab("Checks")
    assert user.page.evaluate("scrollY") == 0


def steps(user, windows):
    """One exposure with windows alone, and no effect of age."""
    user.tab("Curves")
    user.page.locator("section.age").get_by_label("Form of age").wait_for()
    _form(user, "age", "None")
    _form(user, "exposure", "Windows")
    remove = user.page.get_by_role("button", name="Remove the window")
    user.control("Window 4").wait_for()
    for number in (4, 3, 2):
        remove.last.click()
        user.control(f"Window {number}").wait_for(state="detached")
    user.type("Window 1", windows)


def _form(user, section, label):
    within = user.page.locator(f"section.{section}").first
    if within.get_by_role("button", name=label, exact=True).count():
        within.get_by_role("button", name=label, exact=True).click()
    else:
        within.locator("select").first.select_option(label=label)


def test_brands_by_dose_from_the_bare_file(user, tmp_path):
    user.upload(reference("data", "synthetic-campaign.csv"))
    user.reads("The columns are a guess")
    user.type("Name", "vax")
    user.choose("Add an attribute", "brand1")
    user.choose("brand of dose 2", "brand2")
    user.reads("1,029 events")
    user.settle()
    steps(user, "0 to 41")
    user.press("More about vax")
    for name in ("brand", "dose"):
        user.control(name).check()
    _, fit = shows_and_saves(user, reference("data"), tmp_path)
    assert_answer("designs/brand-by-dose", fit.to_dict())


def test_stockpiled_prescriptions_from_the_bare_files(user, tmp_path):
    user.upload(*(reference("data", f"synthetic-stockpile{end}.csv") for end in ("-fills", "")))
    user.page.locator(".good", has_text="synthetic-stockpile.csv").wait_for()
    user.type("Grace, days", 0)
    user.control("Stockpile early refills").check()
    user.choose("Add an exposure", "drug")
    user.settle()
    steps(user, "0 to 29, 30 to end, end+1 to end+30")
    _, fit = shows_and_saves(user, reference("data"), tmp_path)
    assert_answer("designs/stockpile", fit.to_dict())


def test_counts_and_measures_from_the_bare_file(user, tmp_path):
    user.upload(reference("data", "blood-pressure.csv"))
    user.reads('Choose "Event"')
    user.press("Units, dates and other layouts")
    user.choose("Each row is", "A time, with its number of events")
    user.choose("Time", "t")
    user.choose("Number of events", "head")
    for number, name in enumerate(["sys", "dia"], 1):
        user.choose("Add a measure", name)
        user.control(f"Measure {number}").wait_for()
    _, fit = shows_and_saves(user, reference("data"), tmp_path)
    assert_answer("designs/blood-pressure", fit.to_dict())


def test_a_file_that_is_dropped_on_another_view_is_taken(user):
    user.tab("Variants")
    user.drop(user.page.locator(".page > main"), "own.csv", csv(people()).decode())
    user.reads("120 events in 120 cases (own.csv)")
    user.control("Role of own.csv").wait_for()


def test_a_30_mb_file_keeps_its_encoding(user, tmp_path):
    table = people(3000).rename(columns={"vax": "vacciné"}).drop(columns="flu")
    table["note"] = np.array(["é" * 10_000], dtype=object).repeat(len(table))
    assert (tmp_path / "big.csv").write_bytes(csv(table, "cp1252")) > 30e6
    user.upload(tmp_path / "big.csv")
    user.reads("3,000 events in 3,000 cases (big.csv, read as Windows-1252)")
    assert user.control("Name").input_value() == "vacciné"


def test_names_like_html_stay_text(user):
    name = "<img src=x onerror=window.ran=1>é"
    table = people().rename(columns={"vax": name, "sex": f"<b>{name}"}).drop(columns="flu")
    user.upload({"name": "<i>small.csv", "mimeType": "text/csv", "buffer": csv(table)})
    user.control("Role of <i>small.csv").wait_for()
    user.reads("120 events in 120 cases (<i>small.csv)")
    user.press("Select cases")
    user.choose("Keep cases by", f"<b>{name}")
    user.type(f"Values of <b>{name} to keep", name)
    user.page.locator(".problem", has_text=name).wait_for()
    assert user.control("Name").input_value() == name
    assert user.page.locator(".page img, .page i, .page b").count() == 0
    assert user.page.evaluate("window.ran") is None
