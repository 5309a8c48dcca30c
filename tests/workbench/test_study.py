import json
import subprocess
import sys
from functools import cache

import numpy as np
import pytest

import sccs_workbench as sccs
from support import COLUMNS, ROOT, sample

EXPOSURE = {"name": "x", "start": "x", "smooth": [0, 30]}


def study(**changes):
    return sccs.Study.from_dict({"version": 1, "data": COLUMNS, "exposure": [EXPOSURE], **changes})


def exposed(**keys):
    return {"exposure": [{**EXPOSURE, **keys}]}


@cache
def example_fit(name):
    return sccs.example(name).fit()


def test_a_study_equals_the_same_model_in_python():
    cases = sample()
    direct = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), sccs.Age(smooth=True)).fit(cases)
    assert study(age={"smooth": True}).fit(cases.table).curve("x").equals(direct.curve("x"))


def test_the_record_has_the_promised_keys():
    exposure = {**EXPOSURE, "windows": [[-14, -1], [31, np.inf]]}
    record = study(exposure=[exposure], age={"smooth": True}).fit(sample().table).to_dict()
    assert record == json.loads(json.dumps(record, allow_nan=False))
    assert {"version", "converged", "cases", "events", "warnings", "loglik"} <= record.keys()
    effect = {"term", "level", "window", "events", "log_ri", "se", "ri", "lower", "upper"}
    assert effect <= record["effects"][0].keys()
    exposure, age = record["curves"]
    assert {"term", "level", "t", "ri", "lower", "upper", "lambda", "edf"} <= age.keys()
    assert {"band_lower", "band_upper", "p_value", "raised"} <= exposure.keys()
    assert exposure["t"] == list(range(31))


@pytest.mark.parametrize(
    ("changes", "code", "key", "fact"),
    [
        (exposed(knot=5), "unknown key", "exposure.knot", "'knots'"),
        ({"ages": {}}, "unknown key", "ages", "'age'"),
        ({"fit": {"scale": "logg"}}, "not a choice", "fit.scale", "'log'"),
        ({"version": 2}, "later version", "version", "Upgrade"),
        ({"exposure": EXPOSURE}, "single brackets", "exposure", "[[exposure]]"),
        ({"data": {"case": "case"}}, "missing key", "data.event", "[data]"),
        (exposed(smooth=[30, 0]), "range runs backwards", "exposure.smooth", "30 to 0"),
        (exposed(windows=[[20, 40]]), "ranges overlap", "exposure.windows", "20 to 40"),
        (exposed(**{"lambda": -1}), "not a number", "exposure.lambda", "0 or more"),
        (exposed(interval=2), "needs another key", "exposure.interval", "lagged"),
        (exposed(start="xx"), "no such column", "exposure.start", "'xx'"),
        (exposed(smooth=[0, "end"]), "no episode ends", "exposure.end", "0 to end"),
        ({"age": {"smooth": True, "cuts": [5]}}, "not one form", "age", "semiparametric"),
        ({"interaction": [{"terms": ["x", "y", "x"]}]}, "too few names", "interaction.terms", "2"),
        ({"age": {"cuts": [5000]}}, "cuts not observed", "age.cuts", "same unit"),
        ({"season": {"smooth": True}}, "no birth dates", "data.birth_date", "season"),
        (
            {"fit": {"scale": "identity", "smoothing": "reml"}},
            "beyond the identity scale",
            "fit.scale",
            "REML",
        ),
    ],
)
def test_a_fault_has_its_code_and_its_key(changes, code, key, fact):
    with pytest.raises(sccs.InputError) as raised:
        study(**changes).fit(sample(30).table)
    assert (raised.value.code, raised.value.key) == (code, key)
    assert fact in str(raised.value)


def test_a_saved_study_finds_its_data_and_gives_the_same_fit(tmp_path):
    original = sccs.example("fractures")
    original.save(tmp_path / "study.toml")
    loaded = sccs.Study.load(tmp_path / "study.toml")
    assert loaded.fit().to_dict() == example_fit("fractures").to_dict()
    with pytest.raises(sccs.InputError, match="exists"):
        original.save(tmp_path / "study.toml")
    assert [file.name for file in tmp_path.iterdir()] == ["study.toml"]


def test_a_model_becomes_a_study_and_back():
    cases = sample()
    exposure = sccs.Exposure("x", smooth=(0, 30), windows=[(31, np.inf)], lambda_=1 / 3)
    model = sccs.Model(exposure, sccs.Age(cuts=[90]), scale="identity", seed=4)
    loaded = sccs.Study.from_toml(sccs.Study.from_model(model, cases).to_toml())
    assert loaded.model == model
    assert loaded.fit(cases.table).to_dict() == model.fit(cases).to_dict()


# The campaign is fitted with its variants, in test_variants.py.
@pytest.mark.parametrize("name", [name for name in sccs.examples() if name != "campaign"])
def test_examples_fit_and_are_called_synthetic(name):
    fit = example_fit(name)
    assert fit.converged
    assert "synthetic" in fit.summary()


def test_the_examples_are_what_their_script_makes(tmp_path):
    subprocess.run([sys.executable, ROOT / "data" / "make_examples.py", tmp_path], check=True)
    kept = sorted((ROOT / "data").glob("*.csv"))
    assert [file.name for file in kept] == sorted(file.name for file in tmp_path.iterdir())
    for file in kept:
        assert (tmp_path / file.name).read_text() == file.read_text()


def test_the_engine_imports_nothing_heavy():
    code = "import sys, sccs_workbench; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"bokeh", "panel", "param", "ipywidgets", "numba", "dask"} & set(loaded)
