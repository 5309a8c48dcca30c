"""Guesses of columns, on synthetic tables with the headers that studies have."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from sccs_workbench._data.files.unknown import Unknown


def table(header, event):
    """The case, start and end come first. The event has a blank, and the other times have none."""
    case, start, end, *others = header.split()
    rng, first = np.random.default_rng(0), pd.Timestamp("2021-01-01")
    columns = {case: np.arange(40), start: first, end: first + pd.Timedelta(days=400)}
    for name in others:
        columns[name] = first + pd.to_timedelta(rng.integers(1, 400, 40), unit="D")
        if "end" in name:  # of the episode in the column before
            columns[name] = list(columns.values())[-2] + pd.Timedelta(days=9)
    rows = pd.DataFrame(columns)
    if event:
        rows.loc[3, event] = pd.NaT
    return rows


def groups(guess):
    return [" ".join(own["start"] + own.get("end", [])) for own in guess["exposures"].values()]


@pytest.mark.parametrize(
    ("header", "event", "exposures"),
    [
        (
            "person_id obs_start obs_end dose1_date dose2_date dose3_date myocarditis_date",
            "myocarditis_date",
            ["dose1_date dose2_date dose3_date"],
        ),
        ("id start end dose2 dose1 event", "event", ["dose1 dose2"]),
        ("patid fu_start fu_end vax_1 vax_2 vax_3 gbs", "gbs", ["vax_1 vax_2 vax_3"]),
        (
            "PatientID StudyStartDate StudyEndDate Dose1Date Dose2Date OnsetDate DeathDate",
            "OnsetDate",
            ["Dose1Date Dose2Date"],
        ),
        (
            "subject_id entry exit first_dose_date second_dose_date admission_date discharge_date",
            "admission_date",
            ["first_dose_date second_dose_date"],
        ),
        (
            "id start_date end_date date_of_1st_dose date_of_2nd_dose date_of_diagnosis",
            "date_of_diagnosis",
            ["date_of_1st_dose date_of_2nd_dose"],
        ),
        ("case sta end dtp dtpd2 dtpd3 convulsion", "convulsion", ["dtp dtpd2 dtpd3"]),
        ("case sta end ad endad bleed", "bleed", ["ad endad"]),
        (
            "id obs_start obs_end drug_start_date drug_end_date fracture_date",
            "fracture_date",
            ["drug_start_date drug_end_date"],
        ),
        ("id start end pcv7 pcv13 seizure", "seizure", ["pcv7", "pcv13"]),
        (
            "id start end infection covid19_dose1 covid19_dose2 flu_vaccine outcome_date",
            "outcome_date",
            ["covid19_dose1 covid19_dose2", "flu_vaccine", "infection"],
        ),
        (
            "person_id observation_period_start_date observation_period_end_date "
            "meningitis_vaccine_date stroke_date",
            "stroke_date",
            ["meningitis_vaccine_date"],
        ),
        ("ID START END VAXDATE1 VAXDATE2 EVENTDATE", "EVENTDATE", ["VAXDATE1 VAXDATE2"]),
    ],
)
def test_names_decide(header, event, exposures):
    rows = table(header, event)
    with warnings.catch_warnings(action="error"):
        guess = sccs.guess_columns(rows)
    assert [guess[role] for role in ("case", "start", "end")] == header.split()[:3]
    assert (guess["event"], groups(guess)) == (event, exposures)
    assert sccs.read_cases(rows.dropna(), **guess).n_events == 39


@pytest.mark.parametrize(
    ("header", "event", "doubt"),
    [
        ("id start end am mmr", "am", "'am' is taken for the event, but 'mmr' could be"),
        ("id start end dose1 kawasaki", "kawasaki", "only because its times"),
        ("id start end dose onset diagnosis", "onset", "but 'diagnosis' could be"),
        ("id start end dose1_date dose2_date", None, "No column was recognised for the event"),
        ("id start end event drug1 drug2", "event", "may be several"),
        ("id start_date end obs_start event", "event", "'obs_start' is taken for the start"),
    ],
)
def test_a_doubt_is_spoken(header, event, doubt):
    rows = table(header, None).assign(**{n: "2021-01-01" for n in ["obs_start"] if n in header})
    with pytest.warns(sccs.DataWarning, match=doubt):
        assert sccs.guess_columns(rows).get("event") == event
    with warnings.catch_warnings(action="error"):
        assert doubt in " ".join(sccs.guess_columns(rows, warn=False).warnings)


def test_twelve_doses_are_in_order_and_an_empty_one_stays():
    doses = [f"dose_{n}" for n in range(1, 13)]
    rows = table(f"id start end event {' '.join(sorted(doses))}", None).assign(dose_12=None)
    assert groups(sccs.guess_columns(rows)) == [" ".join(doses)]


def test_an_unreadable_column_is_never_dropped_in_silence():
    rows, cell = (
        table("id start end event dose1 dose2 mmr", None),
        Unknown("?", "odd", "is odd", "Mend."),
    )
    for name in ("dose2", "event"):
        broken = rows.assign(**{name: cell})
        with pytest.raises(sccs.InputError, match=f"'{name}' is odd"):
            sccs.read_cases(broken, **sccs.guess_columns(broken))
    with pytest.warns(sccs.DataWarning, match="'dose1' is not taken for an exposure"):
        sccs.guess_columns(rows.assign(dose1=cell, dose2=cell))
