import json
import subprocess
import sys

import numpy as np
import pytest

import sccs_workbench as sccs
from support import COLUMNS, ROOT, sample

EXPOSURE = {"name": "x", "start": "x", "smooth": [0, 30]}


def study(**changes):
    return sccs.Study.from_dict({"version": 1, "data": COLUMNS, "exposure": [EXPOSURE], **changes})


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
    ("changes", "message"),
    [
        ({"exposure": [{**EXPOSURE, "knot": 5}]}, "Did you mean 'knots'"),
        ({"ages": {}}, "Did you mean 'age'"),
        ({"fit": {"scale": "logg"}}, "Did you mean 'log'"),
        ({"version": 2}, "Upgrade"),
        ({"exposure": EXPOSURE}, "double brackets"),
        ({"exposure": [{**EXPOSURE, "smooth": [30, 0]}]}, "ends before it starts"),
        ({"exposure": [{**EXPOSURE, "windows": [[20, 40]]}]}, "overlap"),
        ({"exposure": [{**EXPOSURE, "lambda": -1}]}, "0 or more"),
        ({"exposure": [{**EXPOSURE, "start": "xx"}]}, "no column 'xx'"),
        ({"exposure": [{**EXPOSURE, "smooth": [0, "end"]}]}, "no `end` column"),
        ({"age": {"smooth": True, "cuts": [5]}}, "exactly one"),
        ({"age": {"cuts": [5000]}}, "same unit"),
        ({"season": {"smooth": True}}, "birth_date"),
        ({"fit": {"scale": "identity", "smoothing": "reml"}}, "identity scale"),
    ],
)
def test_faults_name_their_remedy(changes, message):
    with pytest.raises(sccs.InputError, match=message):
        study(**changes).fit(sample(30).table)


def test_a_saved_study_finds_its_data_and_gives_the_same_fit(tmp_path):
    original = sccs.example("fractures")
    original.save(tmp_path / "study.toml")
    assert sccs.Study.load(tmp_path / "study.toml").fit().to_dict() == original.fit().to_dict()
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


@pytest.mark.parametrize("name", sccs.examples())
def test_examples_fit_and_are_called_synthetic(name):
    fit = sccs.example(name).fit()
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
