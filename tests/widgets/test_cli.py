import json
import socket
import subprocess
import sys

import pytest

import sccs_workbench as sccs
from sccs_widgets._cli import main
from support import ROOT

STUDY = str(ROOT / "data" / "synthetic-convulsions.toml")


def test_fit_prints_the_summary_or_the_record(capsys):
    fit = sccs.example().fit()
    assert main(["fit", STUDY]) == 0
    assert capsys.readouterr().out == fit.summary() + "\n"
    assert main(["fit", STUDY, "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == fit.to_dict()


def test_data_replaces_the_study_file(tmp_path, capsys):
    sccs.example().cases().table.head(500).to_csv(tmp_path / "part.csv", index=False)
    main(["fit", STUDY, "--data", str(tmp_path / "part.csv"), "--json"])
    assert json.loads(capsys.readouterr().out)["events"] == 500


@pytest.mark.parametrize("command", ["fit", "serve"])
def test_a_fault_is_its_message_alone(command, tmp_path, capsys):
    assert main([command, str(tmp_path / "absent.toml")]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert printed.err.startswith("Cannot read")
    assert printed.err.count("\n") == 1


def test_a_port_in_use_is_a_clear_fault(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    assert "--port" in capsys.readouterr().err


def test_fit_does_not_import_panel():
    code = f"import sys, sccs_widgets._cli as c; c.main(['fit', {STUDY!r}]); print(*sys.modules)"
    assert "panel" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_fit_writes_a_report_and_keeps_one_that_exists(tmp_path, capsys):
    command = ["fit", STUDY, "--report", str(tmp_path / "report.html"), "--mask-below", "5"]
    assert main(command) == 0
    assert "Counts from 1 to 4 are masked" in (tmp_path / "report.html").read_text()
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
