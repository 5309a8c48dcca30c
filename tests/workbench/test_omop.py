"""OMOP exports as they come: without eras, with faults in other people's rows, and large."""

import gzip
import runpy
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from omop_exports import (
    MODEL,
    USUAL,
    date,
    episodes,
    export,
    files,
    noticed,
    read,
    said,
    write,
    zipped,
)
from sccs_workbench._data.files import delimited, limits, parquet
from sccs_workbench._data.files import files as reading
from sccs_workbench._support.notices import Count
from support import reference


@pytest.mark.parametrize("eras", [{}, {"drug_era": [], "condition_era": []}])
def test_records_are_read_where_eras_are_absent_or_empty(eras):
    cases = read(export(**eras))
    assert (cases.n_events, cases.exposures) == (2, ("11",))
    tables = {"conditions": "condition_occurrence", "drugs": "drug_exposure"}
    assert noticed(cases) == {"omop tables": tables}


def test_eras_come_first_unless_they_are_turned_off():
    source = export(condition_era=["3,21,2020-02-02"], drug_era=["3,12,2020-02-01,2020-02-09"])
    assert (read(source).exposures, read(source).warnings) == (("12",), ())
    assert read(source, eras=False).exposures == ("11",)


def test_refills_join_and_doses_stay_apart():
    fills = [f"1,11,{date(day)},,30" for day in (0, 30, 70)]
    source = export(drug_exposure=[*fills, *(f"1,12,{date(n)},{date(n)}," for n in (5, 26))])
    cases = read(source, ends=True)
    assert episodes(cases, "11") == [[0, 59], [70, 99]]
    assert episodes(cases, "12") == [[5, 5], [26, 26]]
    assert noticed(cases)["early restarts"] == {
        "drugs": "'11' and '12'",
        "episodes": Count(2, "episode"),
    }
    assert [(stage.code, *stage.rows) for stage in cases.stages if stage.is_merged] == [
        ("refill", 3)
    ]
    cases = read(source, grace={"11": 30, "12": 0})
    np.testing.assert_array_equal(episodes(cases, "11"), [[0, np.nan]])
    assert len(episodes(cases, "12")) == 2 and "early restarts" not in noticed(cases)
    with pytest.raises(sccs.InputError, match="`grace`"):
        read(source, drugs={"aspirin": 11}, grace={"asprin": 30})


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 200), st.integers(1, 40)), min_size=1, max_size=8),
    st.integers(0, 30),
)
def test_episodes_equal_those_found_day_by_day(fills, grace):
    expected = []
    for day in sorted({day for start, supply in fills for day in range(start, start + supply)}):
        if expected and day - expected[-1][1] - 1 <= grace:
            expected[-1][1] = day
        else:
            expected.append([day, day])
    source = export(drug_exposure=[f"1,11,{date(start)},,{supply}" for start, supply in fills])
    assert episodes(read(source, ends=True, grace=grace), "11") == expected


def test_a_record_without_an_end_or_a_supply_covers_one_day():
    cases = read(export(drug_exposure=["1,11,2020-01-05,,"]), ends=True)
    assert episodes(cases, "11") == [[4, 4]]
    assert noticed(cases)["no end date"]["rows"].number == 1


def test_records_of_an_outcome_on_one_day_are_one_event():
    source = export(condition_occurrence=["1,21,2020-03-10", "1,22,2020-03-10"])
    cases = read(source, outcomes={"bleed": [21, 22]})
    assert cases.n_events == 1 and len(cases.warnings) == 1


def test_repeated_records_of_a_condition_are_pointed_out():
    cases = read(export(condition_occurrence=[f"1,21,{date(day)}" for day in (9, 9, 20, 90)]))
    assert cases.n_events == 3 and noticed(cases)["repeated records"]["events"].number == 1


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("person", "N,unknown,13,,"),
        ("observation_period", "N,2020-06-01,2019-01-01"),
        ("observation_period", "N,soon,2021-01-01"),
        ("condition_occurrence", "N,none yet,2020-01-01"),
        ("drug_exposure", "N,11,2020-06-01,2019-01-01,"),
        ("drug_exposure", "N,11,,,"),
        ("drug_exposure", "N,aspirin,2020-06-01,,"),
    ],
)
def test_a_fault_stops_the_study_only_in_a_row_of_a_case(table, row):
    assert read(export(**{table: [*USUAL[table], row.replace("N", "3")]})).n_events == 2
    with pytest.raises(sccs.InputError, match=f"row 5 of {table}"):
        read(export(**{table: [*USUAL[table], row.replace("N", "2")]}))


@pytest.mark.parametrize("suffix", ["csv", "tsv.gz", "parquet", "parts.parquet"])
def test_large_tables_are_read_in_parts_and_limited_by_the_rows_kept(tmp_path, monkeypatch, suffix):
    fills = [f"{n},11,2020-06-01,,5" for n in range(3, 60)] + USUAL["drug_exposure"]
    expected = read(write(tmp_path, drug_exposure=fills), ends=True)
    for file in list(tmp_path.iterdir()):
        table, new = pd.read_csv(file), file.with_suffix(f".{suffix}")
        file.unlink()
        if suffix == "parquet":
            table.to_parquet(new)
        elif suffix == "parts.parquet":
            table.assign(site="a").to_parquet(new, partition_cols=["site"])
        else:
            table.to_csv(new, sep="," if suffix == "csv" else "\t", index=False)
    for setting, size in {"TOP": 7, "_BLOCK_ROWS": 7, "_PART_CELLS": 30}.items():
        monkeypatch.setattr(delimited, setting, size)
    monkeypatch.setattr(parquet, "_PART_ROWS", 7)
    monkeypatch.setattr(limits, "MOST_ROWS", 10)
    cases = read(tmp_path, ends=True)
    assert episodes(cases, "11") == episodes(expected, "11") == [[60, 89]]
    assert cases.attrition().equals(expected.attrition())
    first = 58 if "parquet" in suffix else 59
    assert cases.options["exposure_table"]["file"].index.tolist() == [first, first + 1]
    monkeypatch.setattr(limits, "MOST_ROWS", 1)
    with pytest.raises(sccs.InputError, match="limit"):
        read(tmp_path)


@pytest.mark.parametrize("sample", [100, 10**6])
def test_the_encoding_and_the_separator_are_passed_on(tmp_path, monkeypatch, sample):
    monkeypatch.setattr(reading, "_SAMPLE_SIZE", sample)
    for name, text in files().items():
        (tmp_path / name).write_text(text.replace(",", "~"), encoding="utf-16")
    assert read(tmp_path, encoding="utf-16", separator="~").n_events == 2


@pytest.mark.parametrize("name", ["{}.parquet", "{}.parquet/part-0.parquet"])
def test_sparks_timestamps_are_read_as_in_any_parquet_file(tmp_path, name):
    def as_spark(table, column, times):
        rows = pd.read_csv(write(tmp_path) / f"{table}.csv")
        (tmp_path / f"{table}.csv").unlink()
        file = tmp_path / name.format(table)
        file.parent.mkdir(exist_ok=True)
        rows[column] = np.array(times, dtype="datetime64[us]")
        rows.to_parquet(file, use_deprecated_int96_timestamps=True, store_schema=False)
        return file if file.parent == tmp_path else file.parent

    ends = ["2020-12-31", "9999-12-31", "2020-12-31"]
    written = as_spark("observation_period", "observation_period_end_date", ends)
    assert "open end" in noticed(read(tmp_path))
    written.rename(tmp_path / "put aside")
    in_paris = ["2020-03-09T23:00", "2020-09-30T22:00", "2020-05-04T22:00"]
    as_spark("condition_occurrence", "condition_start_date", in_paris)
    with pytest.raises(sccs.InputError, match=r"'condition_start_date' .* may be a day out"):
        read(tmp_path)


@pytest.mark.parametrize("sample", [20, 10**6])
def test_unused_letters_of_another_encoding_do_not_stop_a_table(tmp_path, monkeypatch, sample):
    monkeypatch.setattr(reading, "_SAMPLE_SIZE", sample)
    for name, text in files().items():
        noted = "".join(f"{line},fièvre\n" for line in text.splitlines())
        (tmp_path / name).write_text(noted, encoding="cp1252")
    assert read(tmp_path).n_events == 2


def test_a_table_in_parts_is_read_as_any_other_file(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_SAMPLE_SIZE", 100)
    for name, text in files().items():
        titled = "Made up\n\n" + text.replace(",", ";")
        (tmp_path / name).write_bytes(gzip.compress(titled.encode("utf-16")))
    assert read(tmp_path).attrition().equals(read(export()).attrition())
    short = export(drug_exposure=[*USUAL["drug_exposure"], "3,11"])
    with pytest.raises(sccs.InputError, match=r"drug_exposure\.csv.*row 5") as error:
        read(short)
    assert (error.value.values["cause"].code, error.value.key) == ("ragged rows", "omop.separator")


def test_an_upload_is_measured_as_it_is_when_unpacked(monkeypatch):
    tables = files(drug_exposure=USUAL["drug_exposure"] * 100)
    source = zipped({name: gzip.compress(text.encode()) for name, text in tables.items()})
    assert read(source).n_events == 2
    monkeypatch.setattr(reading, "check_bytes", partial(limits.check_bytes, most=2000))
    with pytest.raises(sccs.InputError) as error:
        read(source)
    assert error.value.values["cause"].code == "file too large"


def test_tables_may_write_one_number_in_different_ways():
    def with_id(table, spelling):
        return [f"{spelling}{row[1:]}" if row[0] == "1" else row for row in USUAL[table]]

    tables = {table: with_id(table, "100000") for table in USUAL}
    cases = read(export(**tables | {"drug_exposure": with_id("drug_exposure", "1e+05")}))
    assert len(cases.episodes("11").start) == 2
    with pytest.raises(sccs.InputError) as error:
        read(export(**tables | {"drug_exposure": with_id("drug_exposure", "0100000")}))
    assert error.value.code == "ids spelled otherwise"


def test_descendants_count_once_and_can_be_turned_off(tmp_path):
    write(tmp_path, concept_ancestor=["21,21", "21,29", "22,29", "10,11", "10,99", "11,99"])
    options = {"outcomes": {"bleed": [21, 22]}, "drugs": {"x": [10, 11]}}
    cases = read(tmp_path, **options)
    assert (cases.n_events, len(cases.table), len(cases.episodes("x").start)) == (3, 3, 3)
    assert "added 1 row of condition_occurrence" in said(cases)
    narrow = read(tmp_path, **options, descendants=False, synthetic=True, grace={"x": 9})
    assert narrow.n_events == 2 and "descendants" not in noticed(narrow)

    fit = MODEL.fit(narrow, warn=False)
    sccs.Study.from_model(MODEL, narrow).save(tmp_path / "study.toml")
    study = sccs.Study.load(tmp_path / "study.toml")
    assert study.fit(warn=False).to_dict() == fit.to_dict()
    wide = study.with_variant("wide", omop={"descendants": True}).fit_variants(main=fit)
    assert wide.fits["wide"].cases.n_events == 3
    with pytest.raises(sccs.InputError, match="descendants"):
        study.with_variant("v", omop={"grace": 1}).fit_variants(main=MODEL.fit(cases, warn=False))
    sccs.export.save(tmp_path / "again.py", sccs.export.code(fit))
    with pytest.warns(UserWarning):
        again = runpy.run_path(tmp_path / "again.py")["cases"]
    assert (again.n_events, again.synthetic) == (2, True)
    methods = sccs.export.report(fit)
    assert "condition occurrence" in methods and "for x, at most 9 days" in methods


@pytest.mark.parametrize("drugs", [[11, 99], None])
def test_an_absent_drug_or_outcome_is_a_row_of_a_screen(drugs):
    cases = read(export(), outcomes=[21, 5], drugs=drugs)
    assert noticed(cases)["absent outcome"]["absent"] == "5"
    table = sccs.screen(MODEL, cases, exposures=None if drugs else ["11", "99"])
    assert table.set_index(["exposure", "outcome"]).problem.to_dict() == {
        ("11", 21): "",
        ("99", 21): "No case has had '99'.",
        ("11", 5): "No case has an event of 5.",
        ("99", 5): "No case has an event of 5.",
    }
    assert table.q_value[0] == table.p_value[0]
    assert set(sccs.screen(MODEL, sccs.select_events(cases, types=[21])).outcome) == {21}


def test_a_fit_says_that_its_only_drug_is_absent():
    fit = MODEL.fit(read(export(), drugs={"x": 99}), warn=False)
    assert any("No case has 'x' in drug_exposure" in sentence for sentence in fit.warnings)


@pytest.mark.parametrize(
    ("person", "born", "is_rough"),
    [
        ("2020,,,2020-01-20 08:30:00", "2020-01-20", False),
        ("2020,,,", "2020-02-03", True),
        ("2020,2,,", "2020-02-03", True),
        ("2019,,,1900-01-01 00:00:00", "2019-07-01", True),
        ("2019,4,,", "2019-04-15", True),
        ("2019,4,2,2019-01-01 00:00:00", "2019-04-02", False),
    ],
)
def test_a_birth_is_never_imputed_after_the_first_day_observed(person, born, is_rough):
    periods = ["1,2020-02-03,2020-12-31", "2,2020-01-01,2020-12-31"]
    cases = read(export(person=[f"1,{person}", "2,1970,1,1,"], observation_period=periods))
    assert cases.events.day_zero[0] == np.datetime64(born).astype(int)
    assert ("rough ages" in noticed(cases)) == is_rough


def ending(person, end):
    ends = {1: "2020-12-31", 2: "2020-12-31", 3: "2020-12-31", person: end}
    return read(export(observation_period=[f"{n},2020-01-01,{own}" for n, own in ends.items()]))


def test_an_end_in_the_future_matters_only_for_a_case():
    assert ending(3, "9999-12-31").warnings == read(export()).warnings
    far = ending(2, "2049-12-31")
    assert far.dates[1].year == 2049 and "far dates" in noticed(far)
    assert ending(2, "2099-12-31").dates[1].year == 2020


def test_the_synthea_sample_loads():
    cases = read(reference("omop-synthea"), outcomes=4251306)
    assert (cases.n_events, cases.n_cases) == (113, 22)
    assert all(len(cases.episodes(drug).start) for drug in cases.exposures)


def test_a_stand_in_for_no_end_is_cut_at_the_end_of_the_data():
    cases = ending(2, "9999-12-31")
    assert str(cases.dates[1]) == "2020-12-31" and "open end" in noticed(cases)


def test_data_is_synthetic_only_if_declared():
    assert not read(export(), label="synthetic opioids").synthetic
    assert read(export(), synthetic=True).synthetic


def test_a_masked_record_says_how_the_tables_were_read_but_not_of_whom():
    fit = MODEL.fit(ending(2, "9999-12-31"), warn=False)
    assert "case 2" in said(fit.cases)
    masked = " ".join(sccs.export.record(fit, mask_below=5)["warnings"])
    assert "from drug_exposure" in masked and "In fewer than 5 cases, observation ends" in masked
    assert "case 2" not in masked
