"""The course. nbval runs every notebook and compares what it prints; these tests cover the rest."""

import shutil
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import pytest
from jupyter_client.manager import run_kernel

import sccs_workbench as sccs
from support import COLUMNS, ROOT, condat, reference, sample, winter

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
every = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def is_live(cell):
    return "nbval-ignore-output" in cell.metadata.get("tags", ())


class CellError(Exception):
    pass


@pytest.fixture(scope="module")
def kernel():
    with run_kernel() as client:
        yield client


@pytest.fixture
def run(kernel, tmp_path):
    """Runs cells in an empty namespace, in `tmp_path`. Gives the text of all but the widgets."""

    def outputs_of(code):
        messages = []
        reply = kernel.execute_interactive(code, output_hook=messages.append)["content"]
        if reply["status"] != "ok":
            raise CellError(reply["evalue"])
        return [message["content"] for message in messages]

    def run_cells(cells):
        outputs_of(f"%reset -f\n__import__('os').chdir({str(tmp_path)!r})")
        printed = ""
        for cell in (cell for cell in cells if cell.cell_type == "code"):
            for output in outputs_of(cell.source):
                if not is_live(cell):
                    printed += output.get("text") or output.get("data", {}).get("text/plain", "")
        return printed

    return run_cells


@every
def test_read_without_a_kernel(path):
    cells = nbformat.read(path, 4).cells
    assert path.stat().st_size < 500_000
    assert "?**" in cells[0].source
    assert "<details" in cells[-1].source
    assert any(
        "image/png" in output.get("data", {})
        for cell in cells
        for output in cell.get("outputs", ())
    )
    assert any(map(is_live, cells))
    assert all("sccs_widgets" in cell.source for cell in cells if is_live(cell))
    assert not any("._" in cell.source for cell in cells if cell.cell_type == "code")


@pytest.mark.slow
def test_a_changed_number_fails(tmp_path):
    shutil.copy(ROOT / "conftest.py", tmp_path)
    notebook = nbformat.read(NOTEBOOKS[0], 4)
    notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"][:2]
    text = nbformat.writes(notebook).replace("3,826 events", "3,827 events")
    (tmp_path / "changed.ipynb").write_text(text)
    options = "--nbval", "--nbval-current-env", "-o", f"pythonpath={ROOT / 'tests'}"
    nbval = subprocess.run(
        [sys.executable, "-m", "pytest", *options], cwd=tmp_path, capture_output=True, text=True
    )
    assert "1 failed, 1 passed" in nbval.stdout
    assert "3,827" in nbval.stdout


@pytest.mark.parametrize(
    ("number", "expected"), [(4, "2,435 events in 2,201 cases"), (7, "between event types")]
)
@pytest.mark.slow
def test_on_the_real_data(number, expected, run):
    notebook = nbformat.read(NOTEBOOKS[number - 1], 4)
    setting = next(cell for cell in notebook.cells if "R_DATA = None" in cell.source)
    setting.source = setting.source.replace("R_DATA = None", f"R_DATA = {str(reference('data'))!r}")
    # The cells that simulate read no data.
    printed = run(cell for cell in notebook.cells if "RUNS = " not in cell.source)
    assert expected in printed
    assert "synthetic" not in printed


def template(settings):
    """Its cells. Only the settings are replaced; the widget is left out."""
    notebook = nbformat.read(ROOT / "notebooks" / "10-your-own-data.ipynb", 4)
    notebook.cells = [cell for cell in notebook.cells if not is_live(cell)]
    (cell,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    cell.source = settings
    assert not any("synthetic" in cell.source.lower() for cell in notebook.cells)
    return notebook.cells


def assert_written(folder, printed, fit):
    """The files are named, are of this fit, and do not call a user's data synthetic."""
    assert fit.finding in printed
    assert f"in the folder {folder.name}." in printed
    assert {path.name for path in folder.iterdir()} == {"report.html", "tables.xlsx", "study.toml"}
    sheets = pd.read_excel(folder / "tables.xlsx", sheet_name=None)
    study = sccs.Study.load(folder / "study.toml")
    texts = [printed, (folder / "report.html").read_text("utf-8"), study.to_toml()]
    texts += [sheet.to_csv() for sheet in sheets.values()]
    assert not any("synthetic" in text.lower() for text in texts)
    assert study.report == {"mask_below": 5}
    assert study.fit(warn=False).loglik == pytest.approx(fit.loglik)


@pytest.mark.slow
def test_the_template_runs_on_ages(run, tmp_path):
    settings = f"""
FILE = {str(reference("data", "condat.tsv"))!r}
COLUMNS = dict(case="case", start="sta", end="end", event="conv", exposures="mmr")
MODEL = sccs.Model(sccs.Exposure("mmr", smooth=(0, 42)), sccs.Age(smooth=True))
MASK_BELOW, RESULTS = 5, "mmr"
"""
    printed = run(template(settings))
    model = sccs.Model(sccs.Exposure("mmr", smooth=(0, 42)), sccs.Age(smooth=True))
    assert "2,435 events in 2,201 cases" in printed
    assert_written(tmp_path / "mmr", printed, model.fit(condat(), warn=False))


@pytest.mark.slow
def test_the_template_runs_twice_on_dates_and_doses(run, tmp_path):
    ages = np.random.default_rng(0).integers(40, 200, (500, 1)) + np.array([0, 60])
    vaccine = sccs.TrueExposure("dose", 3.0, days=(0, 13), ages=ages, share=0.9)
    table = sccs.simulate(500, vaccine, observation=(1, 365), season=winter).table
    table.loc[0, "event"] = 400
    for name in ["start", "end", "event", "dose", "dose_2"]:
        table[name] = table.birth + pd.to_timedelta(table[name].astype(float), unit="D")
    file = tmp_path / "extract.csv"
    table.to_csv(file, sep=";", index=False, date_format="%d/%m/%Y")
    before = file.read_bytes()
    columns = {**COLUMNS, "birth_date": "birth", "exposures": {"vaccine": ["dose", "dose_2"]}}
    model = sccs.Model(
        sccs.Exposure("vaccine", windows=[(0, 13)], by="dose"), sccs.Season(smooth=True)
    )
    settings = f"""
from sccs_workbench import Exposure, Model, Season
FILE, COLUMNS, MODEL = "extract.csv", {columns!r}, {model!r}
MASK_BELOW, RESULTS = 5, "doses"
"""
    run(template(settings))
    printed = run(template(settings))
    assert "Left out 1 event outside the observation period" in printed
    fit = model.fit(sccs.read_cases(file, **columns, warn=False), warn=False)
    assert_written(tmp_path / "doses", printed, fit)
    assert file.read_bytes() == before


@pytest.mark.slow
def test_the_template_never_writes_over_the_data(run, tmp_path):
    file = tmp_path / "tables.xlsx"
    sample(100).table.to_excel(file, index=False)
    before = file.read_bytes()
    settings = f"""
FILE, COLUMNS = "tables.xlsx", {COLUMNS | {"exposures": "x"}!r}
MODEL = sccs.Model(sccs.Exposure("x", windows=[(0, 30)]))
MASK_BELOW, RESULTS = 5, "."
"""
    with pytest.raises(CellError, match=r"^Your data is in the RESULTS folder"):
        run(template(settings))
    assert file.read_bytes() == before
