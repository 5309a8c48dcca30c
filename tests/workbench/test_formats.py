"""Other programs' files: a cell is read rightly, or refused when its column is used."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from sccs_workbench._data.files.formats import read_parquet_folder
from sccs_workbench._data.files.values import Column
from support import ROOT

SAMPLES = ROOT / "tests" / "samples"
CLASSES = SAMPLES / "synthetic-classes.rda"
COLUMNS = {"case": "id", "start": "start", "end": "last", "event": "event"}
SHEET = "xl/worksheets/sheet1.xml"
DOSES = pd.Series(pd.to_datetime(["2020-05-25", None, "2020-03-01"]))


def people(**more):
    times = {"start": "2020-01-01", "last": "2021-12-31", "event": "2020-06-01"}
    return pd.DataFrame({"id": [1, 2, 3]} | {n: pd.Timestamp(t) for n, t in times.items()} | more)


def fitted(source, dose, **columns):
    """The time at risk and the events in it, which move with the day of any dose."""
    cases = sccs.read_cases(source, **COLUMNS | columns, exposures={"x": dose}, warn=False)
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 7), (8, 900)]))
    return model.fit(cases, warn=False).table()[["events", "time"]].to_numpy().tolist()


def assert_refused_only_if_used(source, name, message, **columns):
    table = sccs.read_table(source)
    assert sccs.read_cases(table, **COLUMNS | columns).n_events == 3
    assert sccs.guess_columns(table)["case"] == "id"
    with pytest.raises(sccs.InputError, match=f"Column '{name}' .*{message}"):
        fitted(table, name, **columns)


def numbers(source, name):
    column = Column.of(sccs.read_table(source), name)
    return column.spread(column.values.astype(float))


def xlsx(table, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in [list(table), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls(table, from_1904=False):
    book, date = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    book.dates_1904 = from_1904
    sheet = book.add_sheet("cases")
    for row, cells in enumerate([table.columns, *table.astype(object).to_numpy()]):
        for column, cell in enumerate(cells):
            if isinstance(cell, pd.Timestamp):
                sheet.write(row, column, cell, date)
            elif str(cell).startswith("#"):
                sheet.row(row).set_cell_error(column, cell.replace("#N/A", "#N/A!"))
            elif not pd.isna(cell):
                sheet.write(row, column, cell)
    book.save(content := io.BytesIO())
    return content.getvalue()


def edited(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(result := io.BytesIO(), "w") as target:
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return result.getvalue()


def test_a_formula_counts_only_once_it_is_calculated():
    empty = xlsx(people(dose="=D2-5"))
    blank = b"<v />" if b"<v />" in zipfile.ZipFile(io.BytesIO(empty)).read(SHEET) else b"<v></v>"
    zeros = edited(empty, blank, b"<v>0</v>")
    for content in (empty, zeros, edited(empty, b'fullCalcOnLoad="1"', b"")):
        assert_refused_only_if_used(content, "dose", "never calculated.*Open the workbook")
    assert numbers(edited(zeros, b'fullCalcOnLoad="1"', b""), "dose").tolist() == [0, 0, 0]


def test_a_formula_may_give_an_empty_text():
    content = edited(xlsx(people(dose=['=""', 1, 2])), b'<c r="E2">', b'<c r="E2" t="str">')
    content = edited(content, b'fullCalcOnLoad="1"', b"")
    np.testing.assert_array_equal(numbers(content, "dose"), [np.nan, 1, 2])


@pytest.mark.parametrize("write", [xlsx, xls])
def test_an_error_cell_is_neither_missing_nor_a_level(write):
    content = write(people(dose=["a", "#REF!", "b"], found=[1, "#N/A", 2]))
    assert_refused_only_if_used(content, "dose", "'#REF!' in row 3")
    with pytest.raises(sccs.InputError, match="spreadsheet's error"):
        sccs.read_cases(content, **COLUMNS, type="dose")
    np.testing.assert_array_equal(numbers(content, "found"), [1, np.nan, 2])


@pytest.mark.parametrize("options", [{}, {"date_format": "excel"}])
def test_serial_dates_count_from_their_workbooks_origin(options):
    origin = datetime.datetime(1904, 1, 1)
    table = people(dose=(DOSES - origin).dt.days)
    for content in (xlsx(table, origin), xls(table, from_1904=True)):
        for source in (content, sccs.read_table(content)):
            assert fitted(source, "dose", **options) == fitted(people(dose=DOSES), "dose")


@pytest.mark.parametrize(
    "name", ["posixlt", "overflowed", "paris", "integer_date", "named", "text", "factor"]
)
def test_each_of_rs_dates_gives_the_same_days(name):
    table = sccs.read_table(CLASSES)
    expected = fitted(people(dose=DOSES, event=table.event.to_numpy()), "dose")
    assert fitted(table, name, end="end") == expected


@pytest.mark.parametrize(
    "name", ["codes", "range", "text_codes", "tagged", "weeks", "long", "one_column"]
)
def test_what_r_takes_for_missing_is_missing(name):
    np.testing.assert_allclose(numbers(CLASSES, name), [1, np.nan, 2])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no_zone", "without a time zone"),
        ("paris_in_utc", "a day out"),
        ("endless", "impossible date.* in row 3"),
        ("months", "class 'yearmon'"),
        ("list", "one value"),
        ("matrix", "one value"),
        ("frame", "one value"),
    ],
)
def test_an_unsure_column_of_r(name, message):
    assert_refused_only_if_used(CLASSES, name, message, end="end")


def test_an_object_that_is_in_the_way_is_no_damage():
    with pytest.raises(sccs.InputError, match=r"such as a fitted glm.*saveRDS"):
        sccs.read_table(SAMPLES / "synthetic-namespace.rda")


def test_declared_and_special_missing_values_are_missing(tmp_path):
    table = pd.DataFrame({"id": [1, 2, 3], "x": [1, 99, 2], "y": [1, -8, 2]})
    declared = {"x": [99], "y": [{"lo": -9, "hi": -1}]}
    labels = {"x": {99: "refused"}}
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(table, path, missing_ranges=declared, variable_value_labels=labels)
    special = [(SAMPLES / f"synthetic-special.{kind}", "x") for kind in ("dta", "xpt")]
    for source, name in [(path, "x"), (path, "y"), *special]:
        np.testing.assert_array_equal(numbers(source, name), [1, np.nan, 2])


def test_a_repeated_label_of_stata(tmp_path):
    labels = {"site": {1: "north", 2: "north"}, "sex": {1: "F", 2: "M"}}
    table = people(site=[1, 2, 1], sex=[1, 2, 2])
    table.to_stata(path := tmp_path / "a.dta", value_labels=labels, write_index=False)
    assert_refused_only_if_used(path, "site", "same label")
    assert sccs.read_table(path).sex.tolist() == ["F", "M", "M"]


@pytest.mark.parametrize(
    ("write", "layout"),
    [
        (pyreadstat.write_sav, "DATE11"),
        (pyreadstat.write_xport, "DATE9."),
        (pyreadstat.write_dta, "%td"),
    ],
)
@pytest.mark.parametrize("far", [1e12, 1e30])
def test_a_date_out_of_range(tmp_path, write, layout, far):
    write(people(far=[1.0, far, 2.0]), path := tmp_path / "a", variable_format={"far": layout})
    assert_refused_only_if_used(path, "far", "")


def test_awkward_columns_of_parquet():
    table = pa.Table.from_pandas(people())
    table = table.append_column("list", pa.array([[1], [1, 2], None]))
    table = table.append_column("record", pa.array([{"a": 1}, {"a": 2}, None]))
    table = table.append_column("far", pa.array([1, 2**31 - 1, None], pa.date32()))
    pq.write_table(table, content := io.BytesIO())
    for name in ("list", "record", "far"):
        assert_refused_only_if_used(content.getvalue(), name, "")


ZONES = ["UTC", "Europe/London", "Europe/Paris", "Asia/Kolkata", "Pacific/Auckland", "US/Eastern"]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.dates(datetime.date(1990, 1, 1), datetime.date(2030, 1, 1)), min_size=1),
    st.sampled_from(ZONES),
    st.sampled_from(["stored as UTC", "recorded in UTC", "kept"]),
)
def test_a_midnight_keeps_its_day_or_is_refused(days, zone, way):
    recorded = "UTC" if way == "recorded in UTC" else zone
    stated = "UTC" if way == "stored as UTC" else zone
    dates = pd.Series(pd.to_datetime(days))
    instants = dates.dt.tz_localize(recorded).dt.tz_convert(stated)
    is_right = (instants.dt.date == dates.dt.date).all()
    table = sccs.read_table(pd.DataFrame({"dose": instants}).to_parquet())
    if is_right:
        column = Column.of(table, "dose")
        assert column.values[column.codes].astype("datetime64[D]").tolist() == days
    else:
        with pytest.raises(sccs.InputError, match=r"a day out.*Store it as dates"):
            Column.of(table, "dose")


def test_sparks_timestamps_are_instants():
    instants = DOSES.dt.tz_localize("Europe/Paris").dt.tz_convert(None)
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    assert_refused_only_if_used(people(dose=instants).to_parquet(**options), "dose", "a day out")


def test_real_times_of_day_keep_the_day_of_their_zone():
    times = DOSES + pd.to_timedelta(["23:10:00", None, "08:00:00"])
    for zone in ZONES:
        content = people(dose=times.dt.tz_localize(zone)).to_parquet()
        assert fitted(content, "dose") == fitted(people(dose=DOSES), "dose")


def test_a_partitioned_folder_is_one_table(tmp_path):
    people(dose=DOSES, site=["007", "7", "007"]).to_parquet(tmp_path, partition_cols=["site"])
    (tmp_path / "_SUCCESS").touch()
    table = read_parquet_folder(tmp_path)
    assert table.sort_values("id").site.tolist() == ["007", "7", "007"]
    assert fitted(table, "dose") == fitted(people(dose=DOSES), "dose")
    people().to_parquet(tmp_path / "other.parquet")
    with pytest.raises(sccs.InputError, match="differ in their columns"):
        read_parquet_folder(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(sccs.InputError, match="deleted rows"):
        read_parquet_folder(tmp_path)
    with pytest.raises(sccs.InputError, match="no Parquet files"):
        read_parquet_folder(tmp_path / "_delta_log")
