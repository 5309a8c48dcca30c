"""One declaration of a key is all that the file, equality, variants and exported code need."""

import inspect
import pickle

import pytest

import key_reference
import sccs_workbench as sccs
from sccs_workbench._schema import sections as declared
from sccs_workbench.frontend import schema
from support import COLUMNS, sample

BATCH = schema.Setting(
    name="batch",
    kind="whole",
    label="Batch, in {units}",
    help="A key that only this test knows.",
    default=1,
    least=1,
    most=9,
)
# For each section, where the key's value ends up.
READERS = {
    "data": lambda fit: fit.cases.options["batch"],
    "observation": lambda fit: fit.cases.options["observation"]["batch"],
    "select": lambda fit: fit.cases.options["batch"],
    "exposure": lambda fit: fit.model.terms[0].batch,
    "age": lambda fit: fit.model.terms[1].batch,
    "fit": lambda fit: fit.model.batch,
}
SETTINGS = [item for section in (*schema.sections().values(), schema.EFFECT) for item in section]


@pytest.fixture(autouse=True)
def data_file(tmp_path, monkeypatch):
    sample(60).table.to_csv(tmp_path / "cases.csv", index=False)
    monkeypatch.chdir(tmp_path)


def study(section="data", **keys):
    tables = {
        "data": {"file": "cases.csv", "case": "case", "event": "event"},
        "observation": {"file": "cases.csv", "case": "case", "start": "start", "end": "end"},
        "exposure": {"name": "x", "windows": [[0, 30]]},
        "age": {"cuts": [100]},
    }
    tables[section] = tables.get(section, {}) | keys
    return sccs.Study.from_dict(tables | {"exposure": [tables["exposure"]]})


def refused(call, *arguments, **keywords):
    with pytest.raises(sccs.InputError) as raised:
        call(*arguments, **keywords)
    return raised.value.code, raised.value.key


def run(program):
    namespace = {}
    exec(program, namespace)
    return namespace


@pytest.mark.parametrize("section", READERS)
def test_a_key_that_is_added_in_one_place_works_throughout(section):
    path, value_in = f"{section}.batch", READERS[section]
    with schema.added(section, BATCH):
        assert schema.lookup(path).in_unit("weeks").label == "Batch, in weeks"
        assert "| `batch` | a whole number, 1 to 9 | `1` |" in key_reference.page()
        assert refused(study, section, batch=10) == ("not a number", path)

        main = study(section, batch=2)
        main.save("study.toml")
        assert sccs.Study.load("study.toml") == main == study(section, batch=2.0)
        assert main != study(section, batch=3)
        assert study(section, batch=1) == study() != main

        fit = main.fit()
        assert value_in(fit) == 2
        assert sccs.Study.from_model(fit.model, fit.cases) == main
        assert value_in(run(sccs.export.code(fit))["fit"]) == 2

        change = {"x": {"batch": 3}} if section == "exposure" else {"batch": 3}
        varied = main.with_variant("Third", **{section: change})
        assert varied.variants["Third"] == study(section, batch=3)
        variants = varied.fit_variants(main=fit)
        assert value_in(variants.fits["Third"]) == 3
        assert "batch" in variants.changes["Third"].casefold() and "3" in variants.changes["Third"]
    assert schema.lookup(path) is None
    assert refused(study, section, batch=2) == ("unknown key", path)


def test_an_added_key_of_a_term_survives_copies():
    with schema.added("exposure", BATCH):
        term = sccs.Exposure("x", windows=[(0, 9)], batch=2)
        assert term.with_settings(by="sex").batch == pickle.loads(pickle.dumps(term)).batch == 2
        assert term.with_settings(batch=1) == sccs.Exposure("x", windows=[(0, 9)]) != term
    with pytest.raises(TypeError):
        sccs.Exposure("x", windows=[(0, 9)], batch=2)


def test_an_added_key_of_the_report_reaches_the_file_and_the_code():
    with schema.added("report", BATCH):
        main = study("report", batch=2)
        assert sccs.Study.from_toml(main.to_toml()) == main != study()
        assert run(sccs.export.code(main.fit(), study=main))["study"].report == {"batch": 2}


def test_a_new_section_is_one_declaration(monkeypatch):
    share = schema.Section("share", "Sharing", "report", [BATCH])
    monkeypatch.setitem(declared.DECLARED, "share", share)
    main = study("share", batch=2)
    assert sccs.Study.from_toml(main.to_toml()) == main != study() == study("share", batch=1)
    assert run(sccs.export.code(main.fit(), study=main))["study"] == main
    assert refused(study, "share", batch=0) == ("not a number", "share.batch")


def test_a_key_cannot_be_added_twice():
    seed = schema.Setting(name="seed", kind="text", label="Seed", help="Another.")
    assert refused(schema.added("fit", seed).__enter__) == ("key exists", "fit.seed")
    assert schema.lookup("fit.seed").kind == "whole"


@pytest.mark.parametrize(
    ("face", "sections"),
    [
        (sccs.read_cases, ["data", "select"]),
        (sccs.read_omop, ["omop"]),
        (sccs.Model, ["fit"]),
    ],
)
def test_a_signature_has_the_defaults_of_the_schema(face, sections):
    parameters = inspect.signature(face).parameters
    settings = [item for name in sections for item in schema.sections()[name]]
    listed = [item for item in settings if item.name in parameters]
    assert len(listed) > 8
    for item in listed:
        allowed = [inspect.Parameter.empty] if item.is_required else [item.default, None]
        assert parameters[item.name].default in allowed, item.path


def test_a_misspelled_argument_is_refused():
    cases, term = sample(30), sccs.Age(smooth=True)
    assert refused(sccs.read_cases, cases.table, **COLUMNS, runin=3) == ("unknown key", "runin")
    assert refused(sccs.select_events, cases, unit="weeks") == ("unknown key", "unit")
    assert refused(sccs.read_omop, ".", outcomes=1, era=False) == ("unknown key", "era")
    assert refused(sccs.Model, term, time="days") == ("unknown key", "fit.time")
    assert refused(term.with_settings, knot=5) == ("unknown key", "age.knot")


def test_every_key_is_worded_in_any_unit_and_refuses_a_value_of_no_kind():
    for item in SETTINGS:
        worded = item.in_unit("weeks")
        assert worded.label and worded.help and "{" not in worded.label + worded.help, item.path
        assert schema.lookup(item.path) == item
        if item.kind not in ("file", "folder"):
            assert refused(item.checked, object())[1] == item.path


def test_the_reference_of_the_keys_is_current():
    written = key_reference.PAGE.read_text(encoding="utf-8")
    assert written == key_reference.page(), "Run python .ci/key_reference.py."
