"""Cells mean the same on any day, and what cannot be known is refused or warned of."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from support import COLUMNS, ROOT

TIMES = ["start", "end", "event", "x"]
ZEROS = {
    "excel": "1899-12-30",
    "excel-1904": "1904-01-01",
    "r": "1970-01-01",
    "sas": "1960-01-01",
    "stata": "1960-01-01",
}
INFANTS = pd.DataFrame(
    {
        "case": [1, 2, 3],
        "start": "2020-01-01",
        "end": "2021-12-31",
        "event": ["2020-06-01", "2020-07-01", "2021-01-05"],
        "x": ["2020-05-25", "2020-06-20", "2020-03-01"],
        "birth": ["2019-06-01", "2019-07-01", "2019-01-05"],
    }
)


def read(table, **options):
    return sccs.read_cases(table, **COLUMNS | options)


def born(table, **options):
    return read(table, exposures="x", birth_date="birth", **options)


def numbered(table, names, program):
    zero = pd.Timestamp(ZEROS[program])
    return table.assign(**{name: (pd.to_datetime(table[name]) - zero).dt.days for name in names})


def fault_file(name):
    path = ROOT.parent / "shared" / "faults" / name
    if not path.exists():
        pytest.skip("The shared files are absent.")
    return sccs.read_table(path).rename(columns={"id": "case", "sta": "start", "ev": "event"})


@pytest.mark.parametrize("program", ZEROS)
@pytest.mark.parametrize("names", [["birth"], ["x"], TIMES, [*TIMES, "birth"]])
def test_day_numbers_of_a_named_program(program, names):
    cases = born(numbered(INFANTS, names, program), date_format=program)
    assert cases.events.time.tolist() == [366, 366, 731]
    assert cases.events.episodes["x"].start.tolist() == [359, 355, 421]
    assert cases.dates == (datetime.date(2020, 1, 1), datetime.date(2021, 12, 31))
    assert not cases.warnings


@pytest.mark.parametrize("program", ["r", "sas"])
@pytest.mark.parametrize("names", [["birth"], ["x"], [*TIMES, "birth"]])
def test_day_numbers_are_not_taken_for_excels(program, names):
    with pytest.raises(sccs.InputError, match=f'date_format.*"{program}"'):
        born(numbered(INFANTS, names, program))


def test_excels_are_read_unasked_only_with_a_warning_and_where_they_fit():
    assert "'x' were read as Excel's" in born(numbered(INFANTS, ["x"], "excel")).warnings[0]
    with pytest.raises(sccs.InputError, match="excel-1904"):
        born(numbered(INFANTS, ["x"], "excel-1904"))


def test_ages_beside_numbered_births():
    ages = INFANTS.assign(start=1, end=900, event=400, x=390)
    cases = born(numbered(ages, ["birth"], "r"), date_format="r")
    assert cases.events.time.tolist() == [400] * 3
    assert cases.dates[0] == datetime.date(2019, 1, 6)
    adults = numbered(INFANTS.assign(birth="1960-01-01"), [*TIMES, "birth"], "r")
    assert "could be ages or day numbers" in born(adults, date_format="r").warnings[0]


@pytest.mark.parametrize("other", ["5", "300", "2000"])
def test_another_columns_size_never_decides_a_mark(other):
    content = f"case;start;end;event\n1;0;{other};1.250".encode()
    with pytest.raises(sccs.InputError, match="decimal"):
        read(content)
    assert read(content, decimal=".").events.time == [1.25]
    assert read(content.replace(b";0;", b";0.5;")).events.time == [1.25]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.dates(datetime.date(1940, 1, 1), datetime.date(2038, 12, 1)),
    st.integers(-20, 36000),
    st.sampled_from(["%d/%m/%y", "%d-%b-%y", "%y-%m-%d"]),
)
def test_two_digit_years(start, age, layout):
    days = {"start": 0, "end": 60, "event": 30, "x": 25, "birth": -age}
    row = {name: f"{start + datetime.timedelta(n):{layout}}" for name, n in days.items()}
    cases = born(pd.DataFrame([{"case": 1, **row}]), date_format=layout)
    entry = start + datetime.timedelta(max(0, -age))  # nobody is observed before birth
    assert (cases.events.time[0], cases.dates[0]) == (age + 30, entry)


def test_two_digit_births_beside_ages():
    table = INFANTS.assign(start=33000, end=33300, event=33100, x=33090, birth="15-Mar-25")
    assert born(table).dates[0].year == 2015


@pytest.mark.parametrize("century", ["22", "24", "96"])
def test_shifted_dates_give_the_same_fit(century):
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 27)]), sccs.Calendar(cuts="year"))
    later = INFANTS.replace("^20", century, regex=True)
    fit, usual = (model.fit(read(table, exposures="x")) for table in (later, INFANTS))
    assert fit.cases.dates[0] == datetime.date(int(century + "20"), 1, 1)
    assert fit.loglik == pytest.approx(usual.loglik)
    assert f"{century}21" in str(fit.summary())


def test_an_end_that_stands_for_none():
    def ending(date):
        return INFANTS.assign(end=["2021-12-31", date, "2021-12-31"])

    with pytest.raises(sccs.InputError, match=r"'end' is over 50 years.*9999-12-31.*row 1"):
        born(ending("9999-12-31"))
    assert "'end' is over 20 years after" in born(ending("2050-12-31")).warnings[0]
    periods = {"file": ending("9999-12-31"), "case": "case", "start": "start", "end": "end"}
    cases = sccs.read_cases(INFANTS.drop(1), case="case", event="event", observation=periods)
    assert (cases.n_cases, cases.warnings) == (2, ())


@pytest.mark.parametrize("word", ["None", "none", "Missing"])
def test_none_is_a_label_but_no_time_or_case(word):
    table = INFANTS.assign(kind=["mild", word, "severe"], size=["1.5", word, "2"])
    vaccine = {"v": {"start": "x", "attributes": {"adjuvant": "kind"}}}
    drugs = {"file": table, "case": "case", "name": "kind", "start": "x"}
    cases = read(table, type="kind", exposures=vaccine, exposure_table=drugs)
    assert set(cases.types) == set(cases.attribute("v", "adjuvant")[1]) == set(table.kind)
    assert word in cases.exposures
    assert read(table, where={"kind": word}).n_events == 1
    assert len(born(table.assign(x=["2020-05-25", word, word])).events.episodes["x"].start) == 1
    for role in ({"case": "kind"}, {"type": "size"}):
        with pytest.raises(sccs.InputError, match=f"'{word}' counts as empty"):
            read(table, **role)


def test_one_fractional_cell_is_named():
    table = INFANTS.assign(start=[1, 0.5, 1], end=365, event=40, x=40)
    (warning,) = read(table).warnings
    assert "'start'" in warning and "'0.5'" in warning and "continuous" in warning
    assert not read(table, time="continuous").warnings
    assert not read(table.assign(event=[3.2, 4.7, 9.1])).warnings


def test_merged_rows_are_counted_and_stacked_episodes_are_not():
    table = INFANTS.iloc[[0, 0, 0, 1, 1, 2]].reset_index(drop=True)
    table = table.assign(site=["hip", "hip", "arm", "hip", "hip", "hip"])
    table.loc[4, "x"] = "2021-01-01"
    cases = read(table, exposures="x", from_="2020-06-15")
    steps = cases.attrition()[["rows_left_out", "rows", "events"]]
    assert steps.to_numpy().tolist() == [[0, 6, 3], [2, 4, 3], [1, 3, 2]]
    assert cases.left_out().row.tolist() == [1, 2, 0]
    (warning,) = cases.warnings
    assert "Merged 1 row" in warning and "'site': row 2" in warning
    assert read(table, exposures="x", type="site").n_events == 4


@pytest.mark.parametrize(
    "odd",
    [
        [[1], [2, 3], []],
        [{"a": 1}, {}, None],
        [np.zeros(2), np.ones(3), None],
        np.array(["0001-01-01", "12000-01-01", "NaT"], dtype="datetime64[s]"),
        pd.period_range("2020", periods=3, freq="M"),
        pd.interval_range(0, 3),
        [1j, 2j, 3j],
        [b"\xff", np.inf, "1.250"],
    ],
)
def test_an_unused_column_stops_nothing(odd):
    table = INFANTS.assign(odd=odd, drug="d", dose=[1.5, 2, 3])
    linked = {"file": table, "case": "case"}
    cases = read(
        pd.concat([table, table[:1]], ignore_index=True).drop(columns="drug"),
        exposure_table={**linked, "name": "drug", "start": "x", "attributes": {}},
        measure_table={**linked, "at": "x"},
    )
    assert "dose" in cases.covariates
    assert cases.characteristics()["count"].iloc[0] == 3
    drugs = {**linked, "name": "drug", "start": "x"}
    assert read(INFANTS, exposure_table=drugs).exposures == ("d",)


@pytest.mark.parametrize(
    ("end", "limit", "refused"),
    [
        (2000, {"min_age": 2}, True),
        (2000, {"max_age": 65}, True),
        (2000, {"max_age": "65 days"}, False),
        (365, {"min_age": 28}, False),
        (365, {"max_age": 90}, False),
    ],
)
def test_a_small_age_that_may_be_years(end, limit, refused):
    table = INFANTS.assign(start=0, end=end, event=40)
    if refused:
        with pytest.raises(sccs.InputError, match="counts days"):
            read(table, **limit)
    else:
        assert read(table, **limit).n_events == 3


def test_an_age_in_days_that_leaves_nobody_suggests_years():
    with pytest.raises(sccs.InputError, match=r"max_age.*65 years"):
        born(INFANTS.assign(birth="1970-01-01"), max_age=65)


def test_two_digit_births_beside_day_numbers():
    table = numbered(INFANTS, TIMES, "excel").assign(birth="15-Mar-35")
    assert (born(table).events.time // 365.25 == 85).all()


def test_the_shared_file_with_one_fraction():
    table = fault_file("one-fractional-cell.csv")
    assert read(table).notices[0].names == "'2191.5' in row 7"
    cases = read(table.replace("2191.5", "2192"), exposures="x")
    window = sccs.Model(sccs.Exposure("x", windows=[(0, 27)])).fit(cases).effects().iloc[-1]
    assert (round(window.ri, 3), window.events) == (6.968, 22)


def test_the_shared_file_in_months():
    cases = read(fault_file("time-in-months.csv"), exposures="x", unit="months")
    windows = [(0, 0), (1, 3), (4, 6), (7, 12), (13, 18), (19, 24)]
    fit = sccs.Model(sccs.Exposure("x", windows=windows)).fit(cases)
    assert 5.012 in fit.effects().ri.round(3).tolist()
    assert "day" not in f"{fit.summary()} {fit.check()}"


def test_the_shared_file_with_a_calendar_reference():
    quarters = sccs.Calendar(cuts="quarter", reference="2021-08-01")
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 27)]), quarters)
    fit = model.fit(read(fault_file("calendar-reference.csv"), exposures="x"))
    assert fit.steps().ri.round(4).tolist() == [1.1049, 0.9921, 1, 1.4890]
