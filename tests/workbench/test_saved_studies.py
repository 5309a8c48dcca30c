"""A study that is made from cases finds their tables, wherever it is saved and run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs

MODEL = sccs.Model(sccs.Exposure("drug", windows=[(0, 30)]))
PEOPLE = np.arange(1, 41)
DOSE, EVENT = 20 + 7 * PEOPLE, 10 + PEOPLE * 53 % 340


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    for name in ("data", "other", "studies", "later/on"):
        (tmp_path / name).mkdir(parents=True)
    monkeypatch.chdir(tmp_path)


def written(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def linked(events="data/events.csv", doses="other/doses.csv", **options):
    periods = written("data/periods.csv", id=PEOPLE, first=1, last=365)
    doses = written(doses, id=PEOPLE, name="drug", day=DOSE)
    return sccs.read_cases(
        written(events, id=PEOPLE, day=EVENT),
        case="id",
        event="day",
        observation={"file": periods, "case": "id", "start": "first", "end": "last"},
        exposure_table={"file": doses, "case": "id", "name": "name", "start": "day"},
        **options,
    )


def omop(folder="data"):
    def dates(days):
        return pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")

    tables = {
        "person": {"year_of_birth": 1980, "month_of_birth": 1, "day_of_birth": 1},
        "observation_period": {
            "observation_period_start_date": dates(1),
            "observation_period_end_date": dates(365),
        },
        "condition_era": {"condition_concept_id": 1, "condition_era_start_date": dates(EVENT)},
        "drug_era": {"drug_concept_id": 2, "drug_era_start_date": dates(DOSE)},
    }
    for name, columns in tables.items():
        written(f"{folder}/{name}.csv", person_id=PEOPLE, **columns)
    return sccs.read_omop(folder, outcomes={"fall": [1]}, drugs={"drug": [2]})


def one_table():
    file = written("data/cases.csv", id=PEOPLE, day=EVENT, drug=DOSE)
    return sccs.read_cases(file, case="id", event="day", start=1, end=365, exposures="drug")


def of_a_variant():
    study = sccs.Study.from_model(MODEL, linked()).with_variant("v", select={"run_in": 30})
    return study.fit_variants(main=study.fit()).fits["v"].cases


READERS = {
    "one table": one_table,
    "linked": linked,
    "labelled": lambda: linked(label="Hospital A"),
    "same names": lambda: linked("data/a.csv", "other/a.csv"),
    "selected": lambda: sccs.select_events(linked(run_in=9), run_in=30),
    "variant": of_a_variant,
    "omop": omop,
    "omop here": lambda: omop("."),
    "omop by its full path": lambda: omop(Path("data").absolute()),
}


@pytest.mark.parametrize("reader", READERS)
def test_it_finds_its_data_after_a_change_of_working_folder(reader, tmp_path, monkeypatch):
    fit = MODEL.fit(READERS[reader]())
    monkeypatch.chdir("later")
    study = sccs.Study.from_model(fit.model, fit.cases)
    study.save("../studies/study.toml")
    monkeypatch.chdir("on")
    for opened in (study, sccs.Study.load(tmp_path / "studies" / "study.toml")):
        assert opened.fit().table().equals(fit.table())


def test_a_saved_study_moves_with_its_data_and_a_report_names_no_folder(tmp_path):
    fit = MODEL.fit(linked(tmp_path / "data" / "events.csv", tmp_path / "other" / "doses.csv"))
    sccs.Study.from_model(fit.model, fit.cases).save("studies/study.toml")
    for name in ("data", "other", "studies"):
        Path(name).rename(f"later/{name}")
    assert sccs.Study.load("later/studies/study.toml").fit().table().equals(fit.table())
    assert "other/" not in sccs.export.report(fit)


def test_linked_tables_follow_a_file_that_is_named_unless_it_is_the_one_that_was_read():
    def doses(file):
        return sccs.Study.from_model(MODEL, linked(), file=file).to_dict()["exposure_table"]["file"]

    assert doses("copy/events.csv") == "copy/doses.csv"
    assert doses("data/events.csv") == "other/doses.csv"
