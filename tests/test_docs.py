"""Every example in the README and the docs runs, and so does every one that was released."""

import re
import shlex
import shutil

import pandas as pd
import pytest

import api_reference
import sccs_workbench as sccs
from sccs_widgets._hosting import command as _cli
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def examples(text):
    """Pairs of a language and its code."""
    return re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL)


TODAY = {page.stem: blocks for page in PAGES if (blocks := examples(page.read_text()))}


def run(blocks, folder, monkeypatch):
    shutil.copytree(ROOT / "data", folder)
    write_omop(folder / "cdm")
    monkeypatch.chdir(folder)
    namespace = {}
    for language, code in blocks:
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
                assert file is None or (folder / file).is_file()
            else:
                assert _cli.main(arguments) == 0


def not_run_today(released, present):
    """The released examples that a page no longer has, and the Python that leads up to them."""
    gone = [block for block in released if block not in present]
    python = [block for block in released if block[0] == "python"]
    while python and python[-1] not in gone:
        python.pop()
    return [block for block in released if block in gone or block in python]


@pytest.mark.slow
@pytest.mark.parametrize("name", TODAY)
def test_examples_run(name, tmp_path, monkeypatch):
    run(TODAY[name], tmp_path / "work", monkeypatch)


@pytest.mark.slow
def test_released_examples_run_unchanged(tmp_path, monkeypatch):
    _, *sections = (ROOT / "tests" / "released" / "examples.md").read_text().split("\n## ")
    assert len(sections) == 19
    for section in sections:
        name = section.partition("\n")[0]
        run(not_run_today(examples(section), TODAY.get(name, [])), tmp_path / name, monkeypatch)


def test_a_released_example_runs_again_once_its_page_has_changed_it():
    a, b, c, shell = ("python", "a"), ("python", "b"), ("python", "c"), ("sh", "d")
    assert not_run_today([a, shell, b, c], [a, shell, b, c]) == []
    assert not_run_today([a, shell, b, c], [a, shell, c]) == [a, b]
    assert not_run_today([a, shell, b, c], [a, b, c]) == [shell]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text()
    for file, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.is_file(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
    assert "-->\n<!-- end -->" not in text


def test_the_api_reference_is_current():
    assert api_reference.PAGE.read_text() == api_reference.page()
