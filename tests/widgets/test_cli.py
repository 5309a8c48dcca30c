import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import sccs_workbench as sccs
from reports import Report
from sccs_widgets._hosting.command import main
from sccs_workbench._cli.wording import COMMAND
from sccs_workbench.frontend.messages import Key, Kind
from support import ROOT, read, sample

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


def test_a_fault_is_worded_as_the_study_file_has_it():
    notice = Kind("test", "{key} is {given:value}; {set:fit.scale=log}; {key:overwrite}")(
        key=Key("exposure.lambda_", of="mmr"), given={"on": True, "days": (0, "end")}
    )
    assert COMMAND(notice) == (
        '`lambda` in [[exposure]] "mmr" is {on = true, days = [0, "end"]}; '
        '`scale = "log"` in [fit]; --overwrite'
    )


def test_a_remedy_of_python_is_replaced_for_the_command(small, capsys):
    assert "effects(" in small.fit(warn=False).summary()
    assert main(["fit", "study.toml"]) == 0
    assert "effects(" not in capsys.readouterr().out
    Path("study.toml").write_text(small.to_toml().replace("windows", "adjust = true\nwindows"))
    assert main(["screen", "study.toml", "--out", "pairs.csv"]) == 2
    assert "Exposure(" not in capsys.readouterr().err


def test_a_port_in_use_is_a_clear_fault(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    assert "--port" in capsys.readouterr().err


@pytest.mark.parametrize(
    "option", ["--prefix=/a b", "--prefix=/../x", "--allow-host=*", "--allow-host=https://a.org"]
)
def test_a_bad_prefix_or_host_is_a_clear_fault(option, capsys):
    assert main(["serve", option]) == 2
    assert option.partition("=")[0] in capsys.readouterr().err


def test_the_page_is_copied_but_never_over_a_file(tmp_path, capsys):
    (tmp_path / "login.html").write_text("mine")
    assert main(["page", str(tmp_path)]) == 0
    assert (tmp_path / "dashboard.py").read_text() == (ROOT / "dashboard.py").read_text()
    assert (tmp_path / "login.html").read_text() == "mine"
    assert "Kept your" in capsys.readouterr().out


def test_fit_writes_a_report_and_keeps_one_that_exists(small, tmp_path, capsys):
    command = ["fit", "study.toml", "--report", str(tmp_path / "report.html"), "--mask-below", "5"]
    assert main(command) == 0
    assert "Counts from 1 to 4 are masked" in (tmp_path / "report.html").read_text()
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err


CAMPAIGN = str(ROOT / "data" / "synthetic-campaign.toml")


@pytest.fixture
def small(tmp_path, monkeypatch):
    """In the working folder, with a window of few events and a warning that names a case."""
    table = sample(60).table.assign(case=lambda t: t.case.map("secret-{}".format))
    table.loc[0, "event"] = 9999
    table.to_csv(tmp_path / "cases.csv", index=False)
    model = sccs.Model(sccs.Exposure("x", windows=[(-14, -1), (0, 9), (10, 60)]))
    study = sccs.Study.from_model(model, read(table), file="cases.csv")
    (tmp_path / "study.toml").write_text(study.to_toml())
    monkeypatch.chdir(tmp_path)
    return sccs.Study.load("study.toml")


def test_one_command_writes_all_of_the_vaccine_paper_and_imports_no_panel(tmp_path):
    command = ["fit", CAMPAIGN, "--report", "report.html", "--tables", "tables.xlsx"]
    program = (
        "import sys; from sccs_widgets._hosting.command import main; "
        "status = main(); assert 'panel' not in sys.modules; sys.exit(status)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program, *command], cwd=tmp_path, text=True
    )
    study, page = sccs.Study.load(CAMPAIGN), Report((tmp_path / "report.html").read_text("utf-8"))
    fit = study.fit(warn=False)
    sheets = pd.read_excel(tmp_path / "tables.xlsx", sheet_name=None)
    assert {"cases", "attrition", "results", "contrasts", "power"} <= set(sheets)
    assert set(sheets["variants"].variant) == {"Main analysis", *study.variants}
    assert page.texts("h1") == [study.report["title"]]
    assert page.texts("h2") == [
        *("Findings", "The cases", "Results", "Variants of the analysis", "Power"),
        *("The rest of the model", "Checks of assumptions", "Methods", "Study file", "Versions"),
        "Checklist for a paper",
    ]
    figures = " ".join(page.texts("figcaption"))
    assert all(words in figures for words in ("cases analysed", "Squares are", "two-sided p"))
    assert len(page.table("The cases")[0]) > 2
    results, variants = page.table("Events, person-time"), page.table("The main analysis")
    assert [fit.model.term("vaccine").label] in results
    for name, rows in [
        ("results", results),
        ("contrasts", page.table("Ratios")),
        ("variants", variants),
    ]:
        cells = {cell for row in rows for cell in row}
        numbers = sheets[name][["ri", "lower", "upper"]].replace("masked", None).astype(float)
        assert numbers.lower.notna().any()
        for row in numbers.dropna().itertuples():
            assert f"{row.ri:.2f} ({row.lower:.2f} to {row.upper:.2f})" in cells, name
    assert all(name in printed and name in {row[0] for row in variants} for name in study.variants)
    assert "Ratios of relative incidences" in printed
    assert "doi:10.2307/2533328" in page.texts("li")[0]


def test_tables_figures_and_intervals_go_to_their_files(small, capsys):
    command = ["fit", "study.toml", "--tables", "out", "--figures", "out"]
    assert main([*command, "--intervals", "out/intervals.csv"]) == 0
    assert "case-level" in capsys.readouterr().err
    fit = small.fit(warn=False)
    assert pd.read_csv("out/results.csv").events.tolist() == fit.table().events.tolist()
    assert pd.read_csv("out/intervals.csv").time.sum() == fit.intervals().time.sum()
    assert {file.suffix for file in Path("out").iterdir()} == {".csv", ".pdf", ".svg", ".png"}
    assert main([*command[:4], "--mask-below", "5", "--overwrite"]) == 0
    assert "did not write or mask" in capsys.readouterr().err


@pytest.mark.parametrize("in_file", [False, True])
def test_nothing_printed_under_a_mask_gives_away_a_case_or_a_count(small, in_file, capsys):
    count = small.fit(warn=False).effects().events[1]
    assert 0 < count < 10
    assert main(["fit", "study.toml"]) == 0
    assert "secret-" in capsys.readouterr().out
    command = ["fit", "study.toml"]
    if in_file:
        Path("study.toml").write_text(small.to_toml() + "[report]\nmask_below = 10\n")
    else:
        command += ["--mask-below", "10"]
    assert main(command) == 0
    summary = "".join(capsys.readouterr())
    assert main([*command, "--json"]) == 0
    record = "".join(capsys.readouterr())
    assert "secret-" not in summary + record
    assert re.search(r"0 to 9 +masked", summary)
    assert json.loads(record)["effects"][1]["events"] != count
    assert main([*command, "--intervals", "intervals.csv"]) == 2
    assert "no mask can protect" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--report absent/report.html", "absent is not a folder"),
        ("--report . --overwrite", "is a folder"),
        ("--report a.xlsx --tables a.xlsx", "named twice"),
        ("--intervals cases.csv --overwrite", "part of the study"),
        ("--tables . --overwrite", "holds the study's data"),
        ("--tables tables.csv", "FILE.xlsx, or a folder"),
        ("--figures cases.csv", "is not a folder"),
        ("--mask-below -1", "0 or more"),
    ],
)
def test_a_bad_target_is_refused_before_the_work(small, options, message, capsys, monkeypatch):
    monkeypatch.setattr(sccs.Study, "fit", lambda *_, **__: pytest.fail("It was fitted."))
    assert main(["fit", "study.toml", *options.split()]) == 2
    assert message in capsys.readouterr().err
