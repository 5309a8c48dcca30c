"""Encodings, separators and archives; and that a file's name decides nothing."""

import bz2
import lzma
from contextlib import contextmanager

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import sccs_workbench as sccs
from sccs_workbench._data.files.bundled import is_example
from support import COLUMNS

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
MODEL = sccs.Model(sccs.Exposure("x", windows=[(0, 30)], by="type"))


def polish(separator=",", kinds=("złamanie", "uraz")):
    rows = [["case", "start", "end", "event", "x", "type", "note"]]
    rows += [[f"Ż{n}", 1, 200, 20 + 3 * n, 40 + n, kinds[n % 2], f"Ł{n}"] for n in range(40)]
    return "\n".join(separator.join(map(str, row)) for row in rows).encode("cp1250")


def read(source, **options):
    return sccs.read_cases(source, **COLUMNS, exposures="x", type="type", warn=False, **options)


@contextmanager
def refused(key):
    with pytest.raises(sccs.InputError) as error:
        yield
    assert error.value.key == key


@given(st.text("aéñßü³±§€œ", min_size=1, max_size=4), st.sampled_from([*UNICODE, "cp1252"]))
def test_the_shortest_file_is_decoded(word, encoding):
    assume(encoding != "cp1252" or not is_utf8(word.encode(encoding)))
    table = sccs.read_table(f"a,b\n1,x{word}".encode(encoding))
    assert table.to_dict("list") == {"a": ["1"], "b": [f"x{word}"]}


def is_utf8(raw):
    return raw.decode(errors="ignore").encode() == raw


@pytest.mark.parametrize("encoding", ["utf-16-be", "utf-32-be"])
def test_a_big_endian_mark_is_no_part_of_the_header(encoding):
    assert list(sccs.read_table("\ufeffa,b\n1,2".encode(encoding))) == ["a", "b"]


@pytest.mark.parametrize("word", ["fébrile", "Århus", "blødning", "año", "µg", "café", "cœur"])
@pytest.mark.parametrize("rows_before", [0, 50_000])
def test_one_western_letter_anywhere_is_read_and_said_to_be_a_guess(word, rows_before):
    table = sccs.read_table(b"a,b\n" + b"1,hip\n" * rows_before + f"2,{word}".encode("cp1252"))
    assert table.b.iloc[-1] == word
    assert table.attrs == {"encoding": "Windows-1252", "encoding_assumed": True}


@pytest.mark.parametrize("content", [b"a,b\n1,+AGE-", b"a,b\r\n1,+AGE-\r\n\x1a"])
def test_plain_letters_need_no_guess(content):
    table = sccs.read_table(content)
    assert (table.to_dict("list"), table.attrs) == ({"a": ["1"], "b": ["+AGE-"]}, {})


def test_bytes_that_fit_no_usual_encoding_are_read_and_said_to_be_a_guess():
    table = sccs.read_table("a,b\n1,Ťažký".encode("cp1250"))
    assert (table.a.tolist(), table.attrs["encoding_assumed"]) == (["1"], True)
    assert sccs.read_table(b"a\x01b\n1\x012", separator="\x01").b.tolist() == ["2"]


def test_an_assumed_encoding_is_shown_with_a_level_that_no_export_repeats():
    cases = read(polish())
    assert "read as Windows-1252" in cases.description
    (warning,) = cases.warnings
    assert "'z³amanie'" in warning and "`encoding`" in warning
    assert "amanie" not in cases.notices[0].anonymous().text()


def test_identifiers_and_unused_text_are_never_shown():
    assert read(polish(kinds=("hip", "arm"))).warnings == ()


def test_utf8_goes_without_saying():
    cases = read(polish().decode("cp1250").encode("utf-8-sig"))
    assert (cases.description, cases.warnings) == ("40 events in 40 cases", ())


def test_the_settings_reach_the_study_file_and_the_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_bytes(polish(":"))
    cases = read("a.csv", encoding="cp1250", separator=":")
    assert (cases.types, cases.warnings) == (("uraz", "złamanie"), ())
    assert "read as Windows-1250" in cases.description
    sccs.Study.from_model(MODEL, cases).save("a.toml")
    assert sccs.Study.load("a.toml").cases().types == cases.types
    exec(sccs.export.code(MODEL.fit(cases, warn=False)), found := {})
    assert found["cases"].types == cases.types


def test_a_linked_table_has_its_own_settings():
    events = b"case,start,end,event\n1,1,99,40"
    drugs = {"file": "id:drug:day\n1:żelazo:30".encode("cp1250"), "separator": ":"}
    drugs |= {"case": "id", "name": "drug", "start": "day"}
    with pytest.warns(sccs.DataWarning, match=r"exposure_table.*¿elazo"):
        sccs.read_cases(events, **COLUMNS, exposure_table=drugs)
    cases = sccs.read_cases(events, **COLUMNS, exposure_table=drugs | {"encoding": "cp1250"})
    assert cases.exposures == ("żelazo",)


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "utf-32", "polish", "hex", "", "\0", 1250])
def test_a_wrong_encoding_is_refused(encoding):
    with refused("data.encoding"):
        sccs.read_table(polish(), encoding=encoding)


@pytest.mark.parametrize("real", ["utf-8-sig", "utf-16"])
def test_an_encoding_that_the_file_contradicts_is_refused(real):
    with refused("data.encoding"):
        sccs.read_table("a,b\n1,2".encode(real), encoding="cp1250")


@pytest.mark.parametrize("separator", ["", ";;", '"', "\n", 9, ";"])
def test_a_wrong_separator_is_refused(separator):
    with refused("data.separator"):
        sccs.read_table(polish(), separator=separator)


def test_any_level_of_compression_is_unpacked():
    for packed in bz2.compress(polish(), 1), lzma.compress(polish()):
        assert sccs.read_table(packed).equals(sccs.read_table(polish()))


def test_a_partitioned_parquet_folder_is_one_table(tmp_path):
    rows = pd.DataFrame({"case": [1, 2], "start": 1, "end": 99, "event": 40, "site": ["a", "b"]})
    rows.to_parquet(tmp_path / "cases", partition_cols=["site"])
    assert sccs.read_cases(tmp_path / "cases", **COLUMNS, type="site").types == ("a", "b")


def test_a_repeated_name_matters_only_if_it_is_used():
    content = b"case,start,end,event,x,x\n1,1,99,40,30,50"
    assert sccs.read_cases(content, **COLUMNS).n_events == 1
    with pytest.raises(sccs.InputError, match=r"x \(column [56]\)"):
        sccs.read_cases(content, **COLUMNS, exposures="x")


def test_a_name_does_not_make_data_synthetic(tmp_path):
    (path := tmp_path / "synthetic-opioids.csv").write_bytes(polish())
    assert not read(path).synthetic and not read(polish(), label="Synthetic opioids").synthetic
    assert read(path, synthetic=True).synthetic


@pytest.mark.parametrize("name", sccs.examples())
def test_an_example_is_known_by_its_place(name, tmp_path):
    study = sccs.example(name)
    columns = {key: study.to_dict()["data"][key] for key in COLUMNS}
    assert sccs.read_cases(study.data_file, **columns, warn=False).synthetic
    assert not is_example(tmp_path / study.data_file.name)
    assert not is_example(study.data_file.with_name("real.csv"))


def test_a_short_row_in_a_long_file_is_named():
    lines = [b"id,day", *[b"007,5"] * 20_000]
    table = sccs.read_table(b"\n".join(lines))
    assert (table.index[-1], table.id.iloc[-1]) == (20_001, "007")
    lines[15_000] = b"007"
    with pytest.raises(sccs.InputError, match="row 15001 of the file"):
        sccs.read_table(b"\n".join(lines))


def test_rows_keep_their_lines_after_empty_rows_and_a_cell_of_two_lines():
    lines = [b"id,day,note", *[b"1,5,"] * 900, b"", b" , ,", b'2,6,"a\nb"', b"3,7,,"]
    table = sccs.read_table(b"\n".join(lines))
    assert list(table.index[-3:]) == [901, 904, 906]
    assert table.tail(2).to_numpy().tolist() == [["2", "6", "a\nb"], ["3", "7", ""]]
