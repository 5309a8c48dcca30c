"""Files as databases, spreadsheets and other countries write them give what the clean ones give."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from support import COLUMNS, read

SIZE = 60
_rng = np.random.default_rng(5)


def dates(first, spread):
    days = pd.to_timedelta(_rng.integers(0, spread, SIZE), "D")
    return pd.Series(pd.Timestamp(first) + days).dt.strftime("%Y-%m-%d")


ROWS = pd.DataFrame(
    {
        "case": np.arange(SIZE),
        "start": dates("2009-01-01", 30),
        "end": dates("2009-12-01", 30),
        "event": dates("2009-03-01", 200),
        "x": dates("2009-03-01", 200),
    }
)
TIMES = ["start", "end", "event", "x"]
MODEL = sccs.Model(sccs.Exposure("x", windows=[(0, 59)]))
STUDY = {"data": COLUMNS, "exposure": [{"name": "x", "windows": [[0, 59]]}]}
DOSES = {"case": "case", "start": "x"}
ODD = ROWS.case % 2 == 1


def loglik(table, **options):
    return MODEL.fit(read(table, warn=False, **options), warn=False).loglik


def spelled(layout):
    return ROWS.assign(**{name: pd.to_datetime(ROWS[name]).dt.strftime(layout) for name in TIMES})


def refused(table, **options):
    with pytest.raises(sccs.InputError) as caught:
        read(table, **options)
    return caught.value


@pytest.mark.parametrize("layout", ["%y%m%d", "%d%m%y", "%m%d%y", "%Y%j", "109%m%d", "%Y%m"])
def test_dates_in_digits_are_never_ages(layout):
    table = spelled(layout).astype(int)
    assert refused(table).code == "dates in digits"
    if layout not in ("109%m%d", "%Y%m"):
        assert loglik(table, date_format=layout) == pytest.approx(loglik(ROWS))


@pytest.mark.parametrize("first", [10_100, 20_101, 30_500])
def test_ages_with_the_digits_of_dates_stay_ages(first):
    days = {name: pd.to_datetime(ROWS[name]).dt.day_of_year + first for name in TIMES}
    assert loglik(ROWS.assign(**days)) == pytest.approx(loglik(ROWS))


@pytest.mark.parametrize("floor", ["1800-01-01", "1899-12-30", "1900-01-01", "1970-01-01"])
def test_a_floor_date_is_no_dose(floor):
    doses = pd.concat([ROWS, ROWS[ODD].assign(x=floor)], ignore_index=True)
    table = {"file": doses[["case", "x"]], **DOSES, "exposure": "x"}
    stacked = read(doses, warn=False)
    listed = read(ROWS.drop(columns="x"), exposure_table=table, warn=False)
    for cases in (stacked, listed):
        assert cases.episodes("x").dose.tolist() == [1] * SIZE
    assert listed.attrition().rows.iloc[-1] == SIZE


def test_a_floor_date_among_real_ones_is_real():
    table = ROWS.replace("^2009", "1970", regex=True)
    table.loc[0, ["start", "x"]] = "1970-01-01"
    assert len(read(table).episodes("x")) == SIZE


def test_a_floor_date_is_no_start_of_observation_and_no_birth():
    table = ROWS.assign(start=ROWS.start.mask(ODD, "1900-01-01"))
    assert refused(table).code == "no date"
    assert loglik(table, from_="2009-02-01") == pytest.approx(loglik(ROWS, from_="2009-02-01"))
    births = np.where(ODD, "1900-01-01", "1950-02-03")
    assert refused(ROWS.assign(born=births), birth_date="born").code == "no date"


@pytest.mark.parametrize("end", ["9999-12-31", "2099-12-31", ""])
def test_an_open_end_is_the_end_of_the_study(end):
    table = ROWS.assign(end=ROWS.end.mask(ODD, end))
    expected = loglik(ROWS.assign(end=ROWS.end.mask(ODD, "2009-12-31")))
    assert "`until`" in str(refused(table))
    assert loglik(table, until="2009-12-31") == pytest.approx(expected)
    people = {"file": table, "case": "case", "start": "start", "end": "end"}
    cases = sccs.read_cases(
        ROWS, case="case", event="event", exposures="x", observation=people, until="2009-12-31"
    )
    assert not cases.warnings
    assert MODEL.fit(cases).loglik == pytest.approx(expected)
    with pytest.raises(sccs.InputError, match="until"):
        sccs.select_events(cases, until=False)


def test_variants_of_a_study_with_open_ends():
    study = sccs.Study.from_dict({**STUDY, "select": {"until": datetime.date(2009, 12, 31)}})
    study = study.with_variant("Shorter", select={"until": "2009-11-30"})
    fits = study.fit_variants(ROWS.assign(end=""))
    assert fits.fits["Shorter"].loglik == pytest.approx(loglik(ROWS, until="2009-11-30"))


def since_1960():
    origin = pd.Timestamp("1960-01-01")
    return ROWS.assign(**{name: (pd.to_datetime(ROWS[name]) - origin).dt.days for name in TIMES})


@pytest.mark.parametrize("version", [114, 118])
def test_stata_dates_that_are_aligned_to_the_left(version):
    file = io.BytesIO()
    table = since_1960().astype("int32").astype({"case": "int8"}).rename(columns=str.upper)
    table.to_stata(file, write_index=False, version=version)
    raw = file.getvalue().replace(b"%12.0g", b"%-td\0\0")
    assert sccs.read_cases(raw, **COLUMNS).dates == read(ROWS).dates


@pytest.mark.parametrize("layout", ["NLDATE20.", "EURDFDD10.", "WORDDATE18.", "MINGUO9."])
def test_rare_date_formats_of_sas(layout, tmp_path):
    file = tmp_path / "cases.xpt"
    formats = dict.fromkeys(TIMES, layout)
    pytest.importorskip("pyreadstat").write_xport(since_1960(), file, variable_format=formats)
    assert sccs.read_cases(file, **COLUMNS).dates == read(ROWS).dates


def test_every_path_may_have_backslashes_and_a_table_may_have_no_names(tmp_path):
    (tmp_path / "in").mkdir()
    ROWS.drop(columns="x").to_csv(tmp_path / "in" / "cases.csv", index=False)
    ROWS[["case", "x"]].to_csv(tmp_path / "in" / "doses.csv", index=False)
    keys = {
        **STUDY,
        "data": {"file": r".\in\cases.csv", **COLUMNS},
        "exposure_table": {"file": r"in\doses.csv", **DOSES},
    }
    fit = sccs.Study.from_dict(keys, folder=tmp_path).fit()
    assert fit.loglik == pytest.approx(loglik(ROWS))
    assert sccs.Study.from_model(fit.model, fit.cases).fit().loglik == fit.loglik
    keys["exposure"] = [*STUDY["exposure"], {"name": "y", "windows": [[0, 9]]}]
    with pytest.raises(sccs.InputError, match=r"`name`.*'x' and 'y'"):
        sccs.Study.from_dict(keys)


def test_a_table_of_several_drugs_needs_its_names():
    doses = ROWS[["case", "x"]].assign(drug=np.where(ODD, "x", "y"))
    table = {"file": doses, **DOSES, "exposure": "x"}
    assert refused(ROWS.drop(columns="x"), exposure_table=table).code == "other exposures"


@pytest.mark.parametrize("key", ["min_age", "max_age"])
def test_a_bare_age_among_adults_is_refused(key):
    table = ROWS.assign(born=np.where(ODD, "1930-05-06", "1960-05-06"))
    assert "65 years" in str(refused(table, birth_date="born", **{key: 65}))
    assert read(table, birth_date="born", **{key: "65 years"}).n_cases == SIZE / 2


@pytest.mark.parametrize(
    ("rough", "taken"),
    [(1950, "1950-07-01"), ("2008-04", "2008-04-15"), ("4/2008", "2008-04-15"), (2009, ROWS.start)],
)
def test_a_birth_known_to_the_year_or_month(rough, taken):
    cases = read(ROWS.assign(born=rough), birth_date="born", warn=False)
    exact = read(ROWS.assign(born=taken), birth_date="born")
    assert cases.events.time.tolist() == exact.events.time.tolist()
    assert [notice.code for notice in cases.notices] == ["rough ages"]


def test_a_stray_number_does_not_make_years_of_birth_day_numbers():
    table = ROWS.assign(born=np.where(ROWS.case == 4, 99999, 1960))
    assert "row 4" in str(refused(table, birth_date="born"))


def test_a_row_of_totals_is_no_case():
    table = {"case": [1, 2, "Total"], "start": [1, 1, 2], "end": [90, 90, 180], "event": [5, 7, 12]}
    assert refused(table).code == "row of totals"


def test_a_year_of_birth_cannot_date_ages():
    table = {"case": [1, 2], "start": 1, "end": 300, "event": 40, "born": [2001, 2002]}
    assert refused(table, birth_date="born").code == "rough birth"


def test_study_periods_are_periods_of_observation():
    periods = [["2009-07-01", "2009-10-31"], ["2009-02-01", "2009-04-30"]]
    people = pd.concat([ROWS.assign(start=first, end=last) for first, last in periods])
    observation = {"file": people, "case": "case", "start": "start", "end": "end"}
    columns = {"case": "case", "event": "event", "exposures": "x"}
    expected = MODEL.fit(sccs.read_cases(ROWS, **columns, observation=observation, warn=False))
    fit = MODEL.fit(read(ROWS, periods=periods))
    assert fit.loglik == pytest.approx(expected.loglik)
    saved = sccs.Study.from_toml(sccs.Study.from_model(MODEL, fit.cases).to_toml())
    assert saved.fit(ROWS).loglik == fit.loglik
    for wrong in (periods[0], [periods[0][::-1]], [[1, "2009-04-30"]], [[None, 3]]):
        assert refused(ROWS, periods=wrong).key == "select.periods"


def with_strengths(*spellings):
    doses = ROWS[["case", "x"]].assign(mg=np.resize(spellings, SIZE))
    table = {"file": doses, **DOSES, "exposure": "x"}
    return read(ROWS.drop(columns="x"), exposure_table=table)


TREND = sccs.Model(*MODEL.terms, sccs.Trend("x", over="MG"))


def test_a_trend_over_numbers_with_decimal_commas():
    expected = TREND.fit(with_strengths(2.5, 5, 10), warn=False).effects().ri.tolist()
    covariate = read(ROWS.assign(mg=np.resize(["2,5", "5", "10,0"], SIZE)))
    for cases in (with_strengths("2,5", "5", "10,0"), covariate):
        assert TREND.fit(cases, warn=False).effects().ri.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cell", "code"),
    [
        ("#DIV/0!", "spreadsheet error"),
        ("#WERT!", "spreadsheet error"),
        ("inf", "cell not a number"),
        ("about 5", "attribute not numbers"),
        ("7,5", "mixed decimal marks"),
    ],
)
def test_a_faulty_attribute_is_refused_when_it_is_used(cell, code):
    cases = with_strengths("2.5", "5", cell)
    MODEL.fit(cases)
    with pytest.raises(sccs.InputError) as caught:
        TREND.fit(cases)
    assert caught.value.code == code


def test_a_trend_leaves_out_the_cases_without_a_value():
    table = ROWS.assign(mg=np.resize(["2", "5", "10", "10", ""], SIZE))
    fit = TREND.fit(read(table), warn=False)
    assert fit.loglik == pytest.approx(TREND.fit(read(table[table.mg != ""]), warn=False).loglik)
    assert fit.cases.attrition().rows_left_out.tolist() == [0, SIZE / 5]


def test_amounts_are_in_order_however_they_are_spelled():
    cases = with_strengths("1 g", "2,5 mg", "10 mg", "10 mg", "10MG")
    assert cases.attribute("x", "MG")[1] == ("2.5 mg", "10 mg", "1 g")


def test_a_selection_takes_values_as_they_are_written():
    table = ROWS.assign(site=np.resize(["01", "1", "2"], SIZE), mg=np.where(ODD, "2,5", "5"))
    assert read(table, where={"site": "01"}).ids.tolist() == list(range(0, SIZE, 3))
    assert [read(table, where={"mg": mg}).n_cases for mg in (2.5, "2,5")] == [SIZE / 2] * 2


@pytest.mark.parametrize(
    ("recorded", "expected"),
    [
        ([1, 2, 2, 3, 3], [1, 2, 2, 3, 3]),
        (["Dose 1", "Dose 2", "2nd", "", "3"], [1, 2, 2, 3, 3]),
        ([5, 5, 10, 5, 10], [1, 2, 1, 2, 1]),
        ([0.5, 0.5, 0.3, 0.5, 0.5], [1, 2, 1, 2, 1]),
    ],
)
def test_a_recorded_number_of_a_dose_counts_but_a_strength_does_not(recorded, expected):
    doses = pd.DataFrame({"case": [1, 1, 2, 2, 3], "x": [10, 40, 20, 50, 30], "dose": recorded})
    events = doses.assign(start=1, end=100, event=45)
    table = {"file": doses[::-1], **DOSES, "exposure": "x"}
    listed = read(events[list(COLUMNS)], exposure_table=table)
    assert listed.episodes("x").dose.tolist() == expected
    assert read(events).episodes("x").dose.tolist() == expected


def test_a_table_of_people_has_covariates_and_blanks_are_a_level():
    sex = pd.Series(np.where(ODD, "F", "M")).mask(ROWS.case < 10, "")
    people = {"file": ROWS.assign(sex=sex)[::-1], "case": "case", "start": "start", "end": "end"}
    cases = sccs.read_cases(ROWS, case="case", event="event", exposures="x", observation=people)
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 59)], by="sex"))
    fit = model.fit(cases, warn=False)
    expected = model.fit(read(ROWS.assign(sex=sex.replace("", "unknown"))), warn=False)
    assert "sex" in cases.covariates
    assert fit.levels("x") == ("F", "M", "missing")
    assert fit.effects().ri.tolist() == pytest.approx(expected.effects().ri.tolist())
    assert sccs.select_events(cases, where={"sex": "missing"}).ids.tolist() == list(range(10))


def test_an_xls_formula_that_was_never_calculated():
    xlwt = pytest.importorskip("xlwt")
    book, file = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("notes").write(0, 0, "Made up")
    sheet = book.add_sheet("cases")
    rows = [[*COLUMNS, "x"], [1, 1, 99, 40, 30], [2, 1, 99, 50, xlwt.Formula("D3-5")]]
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(file)
    assert sccs.read_cases(file.getvalue(), **COLUMNS).n_events == 2
    with pytest.raises(sccs.InputError, match=r"'x' has a formula.*row 3"):
        sccs.read_cases(file.getvalue(), **COLUMNS, exposures="x")


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    "note",
    ["seen at home\nwell again", 'a "fit"\r\n\r\nhot, red, sore, tired, sick, pale; ok\nend'],
)
def test_quoted_cells_may_hold_line_breaks(separator, note):
    raw = ROWS.assign(note=note).to_csv(sep=separator, index=False).encode()
    cases = sccs.read_cases(raw, **COLUMNS, exposures="x")
    assert MODEL.fit(cases).loglik == pytest.approx(loglik(ROWS))


def test_every_kind_of_faulty_row_is_reported_at_once():
    table, doses = ROWS.drop(columns="x"), ROWS[["case", "x"]].copy()
    table.loc[3, "event"], table.loc[5, "start"] = "2009-02-30", ""
    table.loc[7, "end"], table.loc[9, "end"], doses.loc[11, "x"] = "2008-01-01", "", "soon"
    error = refused(table, exposure_table={"file": doses, **DOSES})
    assert error.code == "several faults"
    assert all(f"row {row}" in str(error) for row in (3, 5, 7, 9, 11))


def test_attrition_ends_with_the_episodes_of_the_cases_analysed():
    fills = pd.DataFrame({"case": [1, 1, 1, 2, 2, 3], "x": [10, 20, 70, 10, 20, 10]})
    events = {"case": [1, 2], "start": 1, "end": 100, "event": [30, 90]}
    cases = read(events, exposure_table={"file": fills, **DOSES, "supply": 10}, until=80)
    steps = cases.attrition().query("table == 'exposure_table'")
    assert steps.rows.tolist() == [6, 5, 3, 2]
    assert len(cases.episodes("exposure")) == 2
    assert cases.left_out().query("table == 'exposure_table'").row.tolist() == [5, 3]
