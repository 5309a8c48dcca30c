"""Every example in the README and the docs runs."""

import re
import runpy
import shlex
import shutil

import pandas as pd
import pytest

import sccs_workbench as sccs
from sccs_widgets._hosting import command as _cli
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
every = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def write_omop(folder):
    folder.mkdir()
    tables = {
        "person": {"year_of_birth": 1950, "month_of_birth": 5, "day_of_birth": 2},
        "observation_period": {
            "observation_period_start_date": "2020-01-01",
            "observation_period_end_date": "2020-12-31",
        },
        "drug_era": {"drug_concept_id": 11, "drug_era_start_date": "2020-03-01"},
        "condition_era": {
            "condition_concept_id": 21,
            "condition_era_start_date": ["2020-03-09", "2020-08-01"],
        },
    }
    for name, columns in tables.items():
        pd.DataFrame({"person_id": [1, 2], **columns}).to_csv(folder / f"{name}.csv")


@every
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path, dirs_exist_ok=True)
    write_omop(tmp_path / "cdm")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in re.findall(r"```(\w*)\n(.*?)```", page.read_text(), re.DOTALL):
        assert language in ("python", "toml", "sh")
        if language == "python":
            exec(code, namespace)
        elif language == "toml":
            assert sccs.Study.from_toml(code).fit().converged
        for line in code.splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True)
            if program != "sccs-workbench":  # CI runs run.py, and the browser tests dashboard.py
                assert any((ROOT / name).is_file() for name in arguments)
            elif arguments[0] in ("serve", "lab"):  # the browser tests start these
                file = getattr(_cli._parser().parse_args(arguments), "file", None)
                assert file is None or (tmp_path / file).is_file()
            else:
                assert _cli.main(arguments) == 0


@every
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text()
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert target.startswith("https://") or (page.parent / target).is_file()
    assert "-->\n<!-- end -->" not in text


def test_the_api_reference_is_current():
    script = runpy.run_path(ROOT / ".ci" / "api_reference.py")
    assert script["PAGE"].read_text() == script["page"]()
