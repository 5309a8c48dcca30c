"""Take away: each download is of what is on screen, under the study's mask."""

import io
import json
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from driver import Driver
from sccs_widgets._views.take_away import study_file
from support import sample


@pytest.fixture(scope="module")
def fit():
    return sccs.Model(sccs.Exposure("x", windows=[(0, 9), (10, 60)])).fit(sample(60), warn=False)


def taken(page, label):
    page.downloads.clear()
    page.press(label)
    assert len(page.downloads) == 1, page.text
    return next(iter(page.downloads.values()))


def run(page):
    names = {}
    exec(taken(page, "Python code").decode(), names)
    return names


def with_extras(study, **sections):
    return sccs.Study.from_dict(study.to_dict() | sections, folder=study.folder)


def test_the_screen_the_workbook_the_tables_and_the_record_are_masked_alike(fit):
    page = Driver(fit, views="export")
    assert 0 < fit.effects().events[0] < 10
    assert f"0 to 9 [a] {fit.effects().events[0]} " in page.text
    page.set("Mask counts below", "10")
    assert "0 to 9 masked" in page.text
    archive = zipfile.ZipFile(io.BytesIO(taken(page, "Tables")))
    (name,) = [name for name in archive.namelist() if name.endswith("effects.csv")]
    record = json.loads(taken(page, "Record"))
    assert "events" in pd.read_csv(archive.open(name)).masked[0].split()
    assert pd.read_excel(io.BytesIO(taken(page, "Workbook")), "effects").events[0] == "masked"
    assert record["effects"][0]["events"] != fit.effects().events[0]
    assert archive.read("masking.txt").decode().strip() == record["masking"]
    assert "Counts from 1 to 9 are masked" in taken(page, "Report").decode()


def test_the_saved_study_restores_the_report(fit):
    page = Driver(sccs.example("fractures"), views="export")
    page.set("Title", "Hips <b>")
    page.set("report.by.type", True)
    page.set("report.ri", "1.5, 2")
    page.set("report.days.drug", "0 to 30")
    page.set("Mask counts below", "10")
    saved = sccs.Study.from_toml(taken(page, "Study file"), folder=page.explorer.study.folder)
    report = {"title": "Hips <b>", "by": ["type"], "ri": [1.5, 2], "days": {"drug": [[0, 30]]}}
    assert saved.report == report | {"mask_below": 10}
    assert Driver(saved, views="export").control("Mask counts below").value == "10"


@pytest.mark.parametrize("name", sccs.examples())
def test_every_example_is_written_as_it_was(name):
    study = sccs.example(name)
    assert sccs.Study.from_toml(study_file(study.to_dict()), folder=study.folder) == study


def test_a_bad_mask_is_refused_and_the_old_one_holds(fit):
    page = Driver(fit, views="export")
    page.set("Mask counts below", "5")
    for text in ("-1", "2.5", "5000000", "five"):
        page.set("Mask counts below", text)
        assert page.study["report"] == {"mask_below": 5}
        assert 'role="alert"' in page.explorer._page.side


def test_while_the_fit_fails_the_study_is_saved_and_the_rest_says_that_it_is_earlier(fit):
    page = Driver(fit, views="export")
    page.state.edit(lambda setup: setup.put(("exposure", 0, "windows"), [[0, 9], [5, 20]]))
    page.set("Mask counts below", "10")
    assert page.state.problem
    saved = tomllib.loads(taken(page, "Study file").decode())
    assert saved["exposure"][0]["windows"] == [[0, 9], [5, 20]]
    record = json.loads(taken(page, "Record"))
    assert list(page.downloads) == ["earlier-fit-record.json"]
    assert "the last fit that worked" in page.text
    assert record["effects"][1]["window"] == [10, 60] and "masking" in record


def test_variants_contrasts_and_checks_are_in_the_tables_and_the_code():
    sides = [{"term": "mmr", "days": days} for days in ([7, 13], [0, 6])]
    study = with_extras(
        sccs.example("convulsions").with_variant("Crude", remove=["age"]),
        contrast=[{"effect": sides[0], "versus": sides[1]}],
    )
    page = Driver(study, views="export")
    page.set("Size of the population", "500000")
    page.state.look({"window": (6, 11)})
    sheets = pd.read_excel(io.BytesIO(taken(page, "Workbook")), None)
    names = run(page)
    assert np.allclose(sheets["variants"].ri, names["variants"].table().ri)
    assert np.allclose(sheets["contrasts"].ri, names["fit"].contrast(*sides).ri)
    assert sheets["checks"].check.tolist() == names["checks"].table().check.tolist()
    assert "rare outcome" in sheets["checks"].check.tolist()
    assert names["fit"].loglik == pytest.approx(page.explorer.fit.loglik)


def test_the_checks_and_variants_of_their_views_are_not_computed_again(fit, monkeypatch):
    page = Driver(fit, views=["variants", "checks", "export"])
    page.set("usual.windows", "0 to 20")
    page.tab("Checks")
    for kind, method in [(sccs.Fit, "check"), (sccs.Study, "fit_variants")]:
        monkeypatch.setattr(kind, method, None)
    page.tab("Take away")
    sheets = pd.read_excel(io.BytesIO(taken(page, "Workbook")), None)
    assert set(sheets["variants"].variant) == {"Main analysis", "x: 0 to 20"}
    assert len(sheets["checks"])


def test_what_an_edit_has_broken_is_left_out_and_named():
    study = with_extras(
        sccs.example("convulsions").with_variant("Crude", remove=["age"]),
        contrast=[{"name": "Odd", "effect": {"term": "mmr", "level": "second"}, "versus": "mmr"}],
        report={"by": "colour", "mask_below": 5},
    )
    page = Driver(study, views="export")
    page.state.edit(lambda setup: setup.put(("age",), None))
    assert not page.state.problem
    for words in ('variant "Crude" is left', 'contrast "Odd" is left', "without its groups"):
        assert words in page.text
    assert "masking" in json.loads(taken(page, "Record"))


@pytest.mark.parametrize("title", ["", "With a report"])
@pytest.mark.parametrize("shift", [0, 0.5])
def test_the_code_gives_the_numbers_of_cases_with_a_spare_exposure(
    title, shift, tmp_path, monkeypatch
):
    """A spare exposure at fractional times makes time continuous for the whole study."""
    table = sccs.example("convulsions").cases().table
    table = table.assign(other=pd.to_numeric(table.start) + 40 + shift)
    monkeypatch.chdir(tmp_path)
    table.to_csv("mine.csv", index=False)
    columns = {name: name for name in ("case", "start", "end", "event")}
    cases = sccs.read_cases("mine.csv", **columns, exposures=["mmr", "other"], warn=False)
    page = Driver(cases, sccs.Model(sccs.Exposure("mmr", windows=[(6, 11)])), views="export")
    page.set("Title", title)
    expected = page.explorer.fit.effects().ri
    assert np.allclose(run(page)["fit"].effects().ri, expected)
    saved = sccs.Study.from_toml(taken(page, "Study file"))
    assert np.allclose(saved.fit(warn=False).effects().ri, expected)


def test_a_dashboard_opened_on_a_masked_studys_fit_keeps_the_mask():
    fit = with_extras(sccs.example("convulsions"), report={"mask_below": 10}).fit(warn=False)
    page = Driver(fit, views="export")
    assert "Counts from 1 to 9 are masked" in json.loads(taken(page, "Record"))["masking"]
    assert tomllib.loads(taken(page, "Study file").decode())["report"] == {"mask_below": 10}
    page.set("Mask counts below", "0")
    assert "Counts below 10 are masked" in page.text
    assert "masking" in json.loads(taken(page, "Record"))
