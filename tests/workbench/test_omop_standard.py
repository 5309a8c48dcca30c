"""Exports that follow the conventions of the Common Data Model, versions 5.3 and 5.4."""

import io

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from omop_exports import MODEL, date, episodes, export, files, noticed, read, zipped
from sccs_workbench._data.cases.precision import age_precision
from sccs_workbench._data.omop.methods import about_events


def observed(cases):
    """The first and last day of each event's periods, in days from 1 January 2020."""
    periods = cases.events.periods
    zero = cases.events.day_zero[periods.owner] - 18262
    return np.c_[periods.lo + 1 + zero, periods.hi + zero].tolist()


@pytest.mark.parametrize("suffix", ["CSV", "parquet"])
@pytest.mark.parametrize("first", [2**63 - 4, -(2**62)])
def test_ids_of_64_bits_stay_apart_under_upper_case_names(first, suffix):
    tables = {}
    for name, text in files().items():
        table = pd.read_csv(io.StringIO(text)).rename(columns=str.upper)
        table["PERSON_ID"] += first
        content = table.to_csv(index=False) if suffix == "CSV" else table.to_parquet()
        tables[name.upper().replace("CSV", suffix)] = content
    cases = read(zipped(tables))
    assert (cases.n_cases, cases.exposures) == (2, ("11",))
    assert cases.episodes("11").owner.tolist() == [0, 1]


def test_records_outside_observation_are_no_events_but_still_expose():
    conditions = ["1,21,2020-01-05", "1,21,2015-03-10", "2,21,2022-01-01"]
    doses = [f"1,{drug},{date(-7)},{date(-7)},1" for drug in (11, 11, 0, 2_000_000_001)]
    cases = read(export(condition_occurrence=conditions, drug_exposure=doses), ends=True)
    assert cases.n_events == 1 and cases.exposures == ("11", "2000000001")
    assert episodes(cases, "11") == [[-7, -7]]


def test_periods_that_overlap_or_adjoin_are_one_and_a_day_is_a_period():
    days = [(1, 0, 59), (1, 60, 180), (1, 150, 365), (2, 274, 274)]
    periods = [f"{person},{date(first)},{date(last)}" for person, first, last in days]
    assert observed(read(export(observation_period=periods))) == [[0, 365], [274, 274]]


def test_nobody_is_observed_before_birth():
    cases = read(export(person=["1,2020,1,20,", "2,1970,3,2,"]))
    assert observed(cases) == [[19, 365], [0, 365]]
    table = pd.DataFrame({"id": [1], "born": [date(19)], "event": [date(19)], "dose": [date(60)]})
    limits = {"start": date(0).item(), "end": date(365).item()}
    cases = sccs.read_cases(
        table, case="id", event="event", birth_date="born", exposures="dose", **limits
    )
    assert observed(cases) == [[19, 365]]


@pytest.mark.parametrize(
    ("last", "death", "is_cut_short"),
    [
        ("2020-04-10", "2020-12-31", True),
        ("2020-04-10", "2020-12-30", False),
        ("2020-04-10", "2021-12-31", False),
        ("2020-10-10", "2020-10-31", True),
        ("2020-10-10", "2020-10-30", False),
        ("2020-10-20", "2020-12-31", False),
    ],
)
def test_an_inexact_death_ends_its_month_or_year(last, death, is_cut_short):
    """The database ends on 20 October."""
    tables = files(observation_period=[f"1,2020-01-01,{last}", "2,2020-01-01,2020-10-20"])
    cases = read(zipped(tables | {"death.csv": f"person_id,death_date\n1,{death}\n"}))
    assert cases.events.censored.tolist() == [is_cut_short, False]


def test_an_infants_first_record_is_no_exact_birth():
    births = [f"{1950 + n}-06-15" for n in range(12)] + [str(date(n)) for n in range(12, 40)]
    cases = read(
        export(
            person=[f"{n},{born[:4]},,,{born} 00:00:00" for n, born in enumerate(births)],
            observation_period=[f"{n},{date(n)},{date(365)}" for n in range(40)],
            condition_occurrence=[f"{n},21,{date(100 + n)}" for n in range(40)],
        )
    )
    assert age_precision(sccs.select_events(cases, max_age="1 year")) == 365


def beginning(start, event, dose, born):
    """People who are observed from their `start` until day 365."""
    people = range(len(start))
    return export(
        person=[f"{n},{born[n].item():%Y,%m,%d}," for n in people],
        observation_period=[f"{n},{date(start[n])},{date(365)}" for n in people],
        condition_occurrence=[f"{n},21,{date(event[n])}" for n in people],
        drug_exposure=[f"{n},11,{date(dose[n])},,1" for n in people],
    )


def test_events_that_begin_observation_do_not_pass_for_protection():
    """The drug has no effect. For half of the cases, the event is the first record."""
    random, size = np.random.default_rng(0), 2000
    start = random.integers(0, 100, size)
    event = np.where(np.arange(size) % 2, start, random.integers(start, 366))
    dose, born = random.integers(start + 1, 338), date(-20_000 + np.arange(size))
    cases = read(beginning(start, event, dose, born))
    effect = MODEL.fit(cases, warn=False).to_dict()["effects"][0]
    assert abs(effect["log_ri"]) < 2 * effect["se"] < np.log(2) / 2
    assert cases.n_events == (event > start).sum()
    assert "each period's first day was left out" in " ".join(about_events(cases))


def test_first_days_count_if_their_events_are_few_or_at_birth():
    start = np.arange(40)
    adults, few = date(start - 20_000), np.where(start < 5, start, 200)
    for event, born in [(few, adults), (start, date(start))]:
        cases = read(beginning(start, event, start + 9, born))
        assert cases.n_events == 40 and "first days" not in noticed(cases)


@pytest.mark.parametrize("end", ["", "9999-12-31"])
def test_an_open_end_does_not_make_first_days_look_crowded(end):
    people = range(60)
    cases = read(
        export(
            person=[f"{n},1970,3,{n % 20 + 2}," for n in people],
            observation_period=[f"{n},{date(0)},{end}" for n in people],
            condition_occurrence=[f"{n},21,{date(n % 4)}" for n in people],
        )
    )
    assert cases.n_events == 60


def test_only_the_day_that_opens_observation_is_left_out():
    people, days = range(20), [(0, 99), (100, 199), (250, 250), (300, 365)]
    cases = read(
        export(
            person=[f"{n},1970,3,{n + 2}," for n in people],
            observation_period=[f"{n},{date(a)},{date(b)}" for n in people for a, b in days],
            condition_occurrence=[*(f"{n},21,{date(0)}" for n in people), f"1,22,{date(100)}"],
        ),
        outcomes=[21, 22],
    )
    assert observed(cases) == [[1, 199], [301, 365]]
