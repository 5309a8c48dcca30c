"""Machines unlike a developer's: nothing can be written, or the interpreter cannot be copied.

Permissions do not bind root, so a place is made unwritable by a file where its folder would be.
"""

import json
import os
import runpy
import shutil
import subprocess
import sys
import time
import tomllib
import urllib.request
from contextlib import suppress
from pathlib import Path

import pytest

import sccs_widgets
import sccs_workbench as sccs
from browser import PATIENCE, running
from sccs_widgets._hosting.command import main
from support import ROOT

MODEL = sccs.Model(sccs.Exposure("mmr", windows=[(0, 14)]))
LAGGED = """
import importlib, json, pathlib, sccs_workbench as sccs
home = pathlib.Path(sccs.__file__).parent
for file in home.rglob("*kernels.py"):
    importlib.import_module(".".join(file.relative_to(home.parent).with_suffix("").parts))
model = sccs.Model(sccs.Exposure("mmr", lagged=(0, 20)), bootstrap=0)
fit = model.fit(sccs.select_events(sccs.example().cases(), max_age=500), warn=False)
picture = sccs.export.image(sccs.plots.curve(fit, "mmr"), "png")
print(json.dumps([str(home), list(fit.curve("mmr").ri), picture[1:4].decode()]))
"""


@pytest.fixture
def read_only(tmp_path):
    """The environment of a process that can write neither in its installation nor in its home."""
    site = tmp_path / "site"
    for package in (sccs, sccs_widgets):
        source, ignored = Path(package.__file__).parent, ("__pycache__", "_bundled")
        shutil.copytree(source, site / source.name, ignore=shutil.ignore_patterns(*ignored))
    for name in ("data", "notebooks"):
        shutil.copytree(ROOT / name, site / "sccs_workbench" / "_bundled" / name)
    for module in list(site.rglob("*.py")):
        (module.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    places = ("XDG_", "NUMBA_", "MPL", "JUPYTER", "IPYTHON")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(places)}
    return environment | {"HOME": str(tmp_path / "home"), "PYTHONPATH": str(site)}


@pytest.mark.slow
def test_loops_are_compiled_and_figures_drawn_where_nothing_can_be_kept(read_only, tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", LAGGED], env=read_only)
    home, curve, picture = json.loads(printed)
    assert Path(home).is_relative_to(tmp_path)
    assert not list(tmp_path.rglob("*.nbi"))
    assert picture == "PNG"
    model = sccs.Model(sccs.Exposure("mmr", lagged=(0, 20)), bootstrap=0)
    fit = model.fit(sccs.select_events(sccs.example().cases(), max_age=500), warn=False)
    assert curve == pytest.approx(list(fit.curve("mmr").ri), rel=1e-6)


def test_loops_are_kept_where_they_can_be():
    from sccs_workbench._estimation.convsccs.proximal_kernels import shrink

    assert shrink.stats.cache_path


@pytest.mark.slow
def test_jupyterlab_starts_a_kernel_and_keeps_a_layout_without_a_home(read_only, tmp_path):
    command = sys.executable, "-m", "sccs_widgets", "lab", tmp_path / "course", "--no-browser"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with running(*command, "--port", 0, env=read_only) as address:
        server, token = address.split("/lab?")

        def ask(method, route, body=None):
            data = None if body is None else json.dumps(body).encode()
            request = urllib.request.Request(f"{server}/{route}?{token}", data, method=method)
            with opener.open(request, timeout=PATIENCE) as answer:
                return answer.status

        for _ in range(5 * PATIENCE):  # Jupyter prints its address before it listens
            with suppress(OSError):
                ask("GET", "api/status")
                break
            time.sleep(0.2)
        assert ask("GET", "api/contents/01-start-here.ipynb") == 200
        assert ask("PUT", "lab/api/workspaces/own", {"data": {}, "metadata": {"id": "own"}}) == 204
        assert ask("POST", "api/kernels", {}) == 201


@pytest.mark.parametrize(
    "name", ["file/a", "absent/a", "folder", "a" * 300, "a\0b", "/", 7], ids=lambda n: repr(n)[:9]
)
def test_a_file_that_cannot_be_written_is_refused_before_the_work(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    Path("folder").mkdir()
    study, steps = sccs.example(), []
    cases = study.cases()
    for write in (
        lambda: sccs.export.save(name, "text", overwrite=True),
        lambda: study.save(name, overwrite=True),
        lambda: sccs.screen(MODEL, cases, checkpoint=name),
    ):
        with (
            sccs.on_progress(lambda *step: steps.append(step)),
            pytest.raises(sccs.InputError, match="Cannot write"),
        ):
            write()
    assert not steps
    assert sorted(file.name for file in tmp_path.iterdir()) == ["file", "folder"]


def test_a_checkpoint_whose_folder_goes_midway_is_an_input_error(tmp_path):
    (tmp_path / "gone").mkdir()
    with (
        sccs.on_progress(lambda *_: shutil.rmtree(tmp_path / "gone", ignore_errors=True)),
        pytest.raises(sccs.InputError, match="Cannot write"),
    ):
        cases = sccs.example("convulsion-types").cases()
        sccs.screen(MODEL, cases, checkpoint=tmp_path / "gone" / "progress")


@pytest.mark.parametrize("name", ["file/a.csv", "a" * 300, "study.toml"], ids=lambda n: n[:10])
@pytest.mark.parametrize(
    "command", ["screen --out", "fit --report", "fit --tables", "fit --figures", "fit --intervals"]
)
def test_a_command_refuses_such_a_file_before_it_reads_the_data(
    command, name, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    sccs.Study.from_model(MODEL, sccs.example().cases(), file="unread.csv").save("study.toml")
    action, option = command.split()
    assert main([action, "study.toml", option, name, "--overwrite"]) == 2
    refusal = capsys.readouterr().err
    assert name in refusal or "--tables takes" in refusal


@pytest.mark.slow
def test_run_py_links_the_interpreter_as_the_venv_command_does(tmp_path, monkeypatch):
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    script = runpy.run_path(tmp_path / "run.py")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: subprocess.CompletedProcess([], 0))
    script["install"]("")  # without pip's part, which would take minutes
    assert script["PYTHON"].exists()
    assert script["PYTHON"].is_symlink() == (os.name != "nt")


def test_each_library_with_a_private_hook_is_held_to_a_minor_release():
    page = (ROOT / "docs" / "developing.md").read_text()
    rows = page.split("## Private hooks")[1].split("\n## ")[0].splitlines()
    hooked = {row.split("|")[1].strip().lower() for row in rows if row.startswith("| ")}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    bounds = {line.split(">=")[0]: line.partition("<")[2] for line in project["dependencies"]}
    assert "bokehjs" in hooked
    for name in hooked - {"library", "bokehjs"}:
        assert "." in bounds[name], name
