"""Small synthetic files for the tests of the Data view, and the reference studies' answers."""

import io
import json
import zipfile
from functools import cache

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from driver import Driver
from sccs_widgets._study.opening import opening
from support import ROOT, reference

_FOLDER = ROOT.parent / "shared" / "reference"
REFERENCES = [f"{own.parent.name}/{own.stem}" for own in sorted(_FOLDER.glob("*/*.toml"))]


def reference_files(name):
    """The study file, and then its tables."""
    path = reference(f"{name}.toml")
    keys = sccs.Study.load(path).to_dict()
    tables = [own["file"] for own in keys.values() if isinstance(own, dict) and "file" in own]
    return [path, *((path.parent / table).resolve() for table in tables)]


def assert_answer(name, record):
    answer = json.loads(reference(f"{name}.json").read_text())
    found = {key: [effect[key] for effect in record["effects"]] for key in ("log_ri", "se")}
    found["curve"] = next((c["ri"] for c in record["curves"] if c["term"] != "age"), None)
    assert found.keys() & answer.keys()
    for key in found.keys() & answer.keys():
        np.testing.assert_allclose(found[key], answer[key], atol=answer["tolerance"], rtol=0)
    assert record["events"] == answer.get("events", record["events"])


def people(size=120, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"case": np.arange(size) + 1, "start": 1, "end": 400})
    table["vax"], table["flu"] = rng.integers(20, 300, (2, size))
    soon = table.vax + rng.integers(0, 20, size)
    table["event"] = np.where(rng.random(size) < 0.4, soon, rng.integers(1, 401, size))
    table["sex"] = rng.choice(["F", "M"], size)
    return table


def csv(table, encoding="utf-8"):
    return table.to_csv(index=False).encode(encoding)


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, own in files.items():
            archive.writestr(name, own)
    return content.getvalue()


def omop_files():
    table, ids = people(), {"person_id": people().case}

    def dates(days):
        return pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")

    tables = {
        "person": {"year_of_birth": 1980, "month_of_birth": 3, "day_of_birth": 2},
        "observation_period": {
            "observation_period_start_date": dates(table.start),
            "observation_period_end_date": dates(table.end),
        },
        "drug_era": {
            "drug_concept_id": 7,
            "drug_era_start_date": dates(table.vax),
            "drug_era_end_date": dates(table.vax + 9),
        },
        "condition_era": {
            "condition_concept_id": 21 + table.case % 2,
            "condition_era_start_date": dates(table.event),
        },
    }
    return {f"{name}.csv": csv(pd.DataFrame(ids | own)) for name, own in tables.items()}


@cache
def _example():
    """The default one, with a model that is quick to fit."""
    return opening(None, sccs.Model(sccs.Exposure("mmr", windows=[(0, 14)])))


def data_view(*source, **files):
    """On the Data view. Files are named with an underscore for their dot."""
    user = Driver(*source or [_example()], views=["data", "curves", "variants", "export"])
    drop(user, {name.replace("_", "."): own for name, own in files.items()})
    return user


def drop(user, files):
    for name, content in dict(files).items():
        user.drop("files", name, content.encode() if isinstance(content, str) else content)
