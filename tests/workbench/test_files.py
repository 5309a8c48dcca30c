"""The same data, saved and typed in many ways, gives the same cases."""

import bz2
import gzip
import io
import sys
import tarfile
import zipfile
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt

import sccs_workbench as sccs
from support import COLUMNS, ROOT, reference

TIMES = ["start", "end", "event", "x"]
MODEL = sccs.Model(
    sccs.Exposure("x", windows=[(0, 90)], by="type"),
    sccs.Age(cuts=[900]),
    sccs.Season(cuts=["01-01", "07-01"]),
)


@cache
def ages():
    rng = np.random.default_rng(0)
    exposure = sccs.TrueExposure("x", 3, days=(0, 90), share=0.8)
    observation = rng.integers(300, 400, 80), rng.integers(1100, 1500, 80)
    table = sccs.simulate(
        80, exposure, observation=observation, births=("1966-01-01", "2003-01-01")
    ).table
    return table.astype(dict.fromkeys(TIMES, float) | {"case": int}).assign(
        type=rng.choice(["fébrile", "not febrile"], 80)
    )


@cache
def dated():
    table = ages()
    return table.assign(
        **{name: table.birth + pd.to_timedelta(table[name], unit="D") for name in TIMES}
    )


def spelled(layout):
    return dated().assign(
        **{name: dated()[name].map(layout, na_action="ignore") for name in [*TIMES, "birth"]}
    )


def text(table=None, encoding="utf-8", **options):
    return (
        (dated() if table is None else table).to_csv(**{"index": False, **options}).encode(encoding)
    )


def result(source, **options):
    cases = sccs.read_cases(
        source, **COLUMNS | options, exposures="x", type="type", birth_date="birth"
    )
    return cases.n_cases, cases.n_events, cases.dates, round(MODEL.fit(cases).loglik, 8)


@cache
def of_clean_table():
    return result(dated())


def serial(date):
    return (date - pd.Timestamp("1899-12-30")).days


def zipped(content):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", content)
    return output.getvalue()


TYPED = {
    **{f"separator {mark!r}": lambda mark=mark: text(sep=mark, na_rep="NA") for mark in "\t;| "},
    **{
        name: lambda name=name: text(encoding=name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    **{
        f"missing {mark}": lambda mark=mark: text(na_rep=mark)
        for mark in ("NA", ".", "NULL", "n/a", "#N/A", " ")
    },
    **{
        f"dates {layout}": lambda layout=layout: text(spelled(lambda date: date.strftime(layout)))
        for layout in (
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%d%b%Y",
            "%d-%b-%y",
            "%d/%m/%y",
            "%Y%m%d",
            "%B %d, %Y",
            "%Y-%m-%dT09:30:00Z",
            "%d%b%Y:00:00:00",
        )
    },
    "Stata's dates": lambda: text(spelled(lambda date: date.strftime("%d%b%Y").lower())),
    "unpadded dates": lambda: text(
        spelled(lambda date: f"{date.month}/{date.day}/{date.year} 0:00")
    ),
    "lost zeros": lambda: text(spelled(lambda date: int(date.strftime("%d%m%Y")))),
    "serial dates": lambda: text(spelled(serial)),
    "one serial column": lambda: text(dated().assign(event=spelled(serial).event)),
    "serial births": lambda: text(ages().assign(birth=spelled(serial).birth)),
    "ages": lambda: text(ages()),
    "decimal commas": lambda: text(ages(), sep=";", decimal=","),
    **{
        f"thousands {mark!r}": lambda mark=mark: text(
            ages(), sep=";", float_format=lambda v: f"{v:,.0f}".replace(",", mark)
        )
        for mark in ",.\u00a0"
    },
    "gzip": lambda: gzip.compress(text()),
    "bzip2": lambda: bz2.compress(text()),
    "zip": lambda: zipped(text()),
    "a title": lambda: b"Cases, all of them\nExtracted,2021-01-01,,,,,\n\n" + text(),
    "a title over spaces": lambda: (
        b"The cases of the study of a vaccine\n" + text(sep=" ", na_rep="NA")
    ),
    "R's row names": lambda: text(sep=" ", na_rep="NA", index=True, index_label=False),
    "empty rows": lambda: text().replace(b"\n", b"\n\n,,,,,,\n"),
    "old line ends": lambda: text(lineterminator="\r"),
    "trailing separators": lambda: text(lineterminator="\n").replace(b"\n", b",\r\n"),
    "spaces and capitals": lambda: text(
        dated().rename(columns=lambda name: f" {name.upper()} ")
    ).replace(b",", b" , "),
    "untidy types": lambda: text(
        dated().assign(
            type=lambda t: t["type"].where(
                t.case % 3 > 0,
                " " + t["type"].str.upper().str.normalize("NFD").str.replace(" ", "  "),
            )
        )
    ),
}


@pytest.mark.parametrize("way", TYPED)
def test_text_gives_the_result_of_the_clean_table(way):
    assert result(TYPED[way](), warn=way != "cp1252") == of_clean_table()


def workbook(path):
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        pd.DataFrame({"Notes": ["Made up"]}).to_excel(writer, sheet_name="About", index=False)
        dated().to_excel(writer, sheet_name="Cases", index=False, startrow=2, startcol=1)
        writer.sheets["Cases"]["A1"] = "A title"


def old_workbook(path):
    book = xlwt.Workbook()
    sheet, date = book.add_sheet("Cases"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for row, cells in enumerate([dated().columns, *dated().astype(object).to_numpy()]):
        for column, cell in enumerate(cells):
            if not pd.isna(cell):
                sheet.write(row, column, cell, *[date] * isinstance(cell, pd.Timestamp))
    book.save(path)


def plain_text():
    table = spelled(lambda date: date.strftime("%Y-%m-%d")).fillna("")
    return (
        table.astype(object)
        .astype({"case": "int32"})
        .set_axis(table.columns.astype(object), axis=1)
    )


STATA = {"case": "_case", "end": "_end"}  # it reserves the words
SAVED = {
    "xlsx": workbook,
    "xls": old_workbook,
    "parquet": lambda path: dated().set_index("case").to_parquet(path),
    "dta": lambda path: (
        dated()
        .astype({"type": "category"})
        .rename(columns=STATA)
        .to_stata(
            path, convert_dates={STATA.get(n, n): "td" for n in [*TIMES, "birth"]}, version=118
        )
    ),
    "old dta": lambda path: dated().rename(columns=STATA).to_stata(path, version=114),
    "sav": lambda path: pyreadstat.write_sav(spelled(pd.Timestamp.date), path),
    "xpt": lambda path: pyreadstat.write_xport(spelled(pd.Timestamp.date), path),
    "sas7bdat": lambda path: pyreadstat.write_sas7bdat(spelled(pd.Timestamp.date), path),
    "rds": lambda path: rdata.write_rds(path, plain_text()),
    "rda": lambda path: rdata.write_rda(path, {"cases": plain_text(), "n": 3}),
}


@pytest.mark.parametrize("kind", SAVED)
def test_each_format_gives_the_result_of_the_clean_table(kind, tmp_path):
    SAVED[kind](path := tmp_path / f"données 1.{kind[-4:].strip()}")
    names = STATA if "dta" in kind else {}
    assert result(path, **names) == result(path.read_bytes(), **names) == of_clean_table()


def test_dates_and_factors_as_r_itself_saves_them():
    table = sccs.read_table(ROOT / "tests" / "samples" / "synthetic.rds")
    assert list(table.event.astype(str)) == ["1969-12-31", "2020-02-29"]
    assert list(table.dose.isna()) == [False, True]
    assert str(table.seen.iloc[0]) == "2021-07-01 00:30:00"
    assert list(table["type"]) == ["hip", "arm"]


def test_a_missing_reader_says_how_to_install_it(tmp_path, monkeypatch):
    SAVED["sav"](tmp_path / "cases.sav")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(sccs.InputError, match="pip install pyreadstat"):
        sccs.read_table(tmp_path / "cases.sav")


def test_two_sheets_need_a_choice(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as writer:
        ages()[:9].to_excel(writer, sheet_name="Pilot")
        ages().to_excel(writer, sheet_name="All")
    with pytest.raises(
        sccs.InputError,
    ) as error:
        result(path)
    assert (error.value.code, error.value.key) == ("which sheet", "data.sheet")
    assert result(path, sheet="All") == result(ages())


def test_formulas_that_were_never_calculated_are_not_read_as_missing(tmp_path):
    workbook(path := tmp_path / "cases.xlsx")
    book = openpyxl.load_workbook(path)
    book["Cases"]["E5"] = "=C5+30"
    book.save(path)
    with pytest.raises(
        sccs.InputError,
    ) as error:
        result(path)
    assert error.value.code == "formula not calculated"


@pytest.mark.parametrize(
    ("row", "setting", "event"),
    [
        ("01/02/2021;12/11/2021;03/04/2021", {"date_format": "%d/%m/%Y"}, 18720),
        ("01/02/2021;12/11/2021;03/04/2021", {"date_format": "%m/%d/%Y"}, 18690),
        ("1022021;12112021;3042021", {"date_format": "%d%m%Y"}, 18720),
        ("21-02-01;21-11-12;21-04-03", {"date_format": "%y-%m-%d"}, 18720),
        ("1,000;9,500;3,250", {"decimal": ","}, 3.25),
        ("1.000;9.500;3.250", {"decimal": ","}, 3250),
    ],
)
def test_what_is_really_ambiguous_names_the_setting_that_settles_it(row, setting, event):
    content = f"case;start;end;event\n1;{row}".encode()
    with pytest.raises(sccs.InputError, match=f"row 2.*{next(iter(setting))}") as error:
        sccs.read_cases(content, **COLUMNS)
    assert error.value.key == f"data.{next(iter(setting))}"
    assert sccs.read_cases(content, **COLUMNS, **setting).events.time == [event]


@pytest.mark.parametrize(
    ("rows", "code", "facts"),
    [
        ("1,13/01/2021,20/12/2021,02/13/2021", "not a date", "row 2"),
        ("1,2021-01-01,2021-12-31,2021-02-29", "not a time", "'event'.*2021-02-29.*row 2"),
        ("1,2021-01-01,9999-12-31,2021-02-01", "endless observation", "'end'.*row 2"),
        ("1,2021-01-01,2021-12-31,40", "whose day numbers", "'event'.*'40'"),
        ("1,1,100,12 days", "not a time", "12 days"),
        ("1,1,100,5\n2,1,100\n3,1,100,5", "ragged rows", "row 3"),
        ('1,1,100,"5\n2,1,100,6\n3,1,100,7"\n4,1,100,5', "stray quotation", "Row 2"),
    ],
)
def test_a_fault_is_named_and_never_guessed_away(rows, code, facts):
    with pytest.raises(sccs.InputError, match=facts) as error:
        sccs.read_cases(f"case,start,end,event\n{rows}".encode(), **COLUMNS)
    assert error.value.code == code


def test_the_r_package_from_a_folder_or_its_source_archive(tmp_path):
    content = gzip.compress(reference("data", "febdat.tsv").read_bytes())
    with tarfile.open(archive := tmp_path / "SCCS_1.7.tar.gz", "w:gz") as file:
        member = tarfile.TarInfo("SCCS/data/febdat.txt.gz")
        member.size = len(content)
        file.addfile(member, io.BytesIO(content))
    assert len(table := sccs.read_r_dataset("febdat", archive)) == 988
    assert table.equals(sccs.read_r_dataset("febdat", reference("data")))
    with pytest.raises(sccs.InputError, match="Did you mean 'febdat'"):
        sccs.read_r_dataset("febdata", archive)
