"""What a study adds to its record: the primary estimate, contrasts, variants and checks."""

import json

import pytest

import sccs_workbench as sccs
from sccs_workbench import export
from sccs_workbench._cli.command import command_parser, run_command
from support import sample

ADDED = {"primary", "contrasts", "variants", "checks"}
EARLY, LATE = ({"term": "x", "days": days} for days in ([0, 9], [10, 30]))


def saved_study(folder, cases, is_full=True):
    cases.table.to_csv(folder / "cases.csv", index=False)
    columns = {name: name for name in ("case", "start", "end", "event")}
    exposure = {"name": "x", "windows": [[0, 9], [10, 30]]}
    keys = {"data": {"file": "cases.csv", **columns}, "exposure": [exposure]}
    if is_full:
        exposure["primary"] = [5, 15]
        keys["contrast"] = [{"effect": EARLY, "versus": LATE}]
        keys["variant"] = [{"name": "Adjusted", "age": {"cuts": [100]}}]
        keys["report"] = {"population": 50_000}
    sccs.Study.from_dict(keys, folder=folder).save(folder / "study.toml")
    return sccs.Study.load(folder / "study.toml")


def printed(folder, capsys, *options):
    run_command(command_parser(), ["fit", str(folder / "study.toml"), "--json", *options])
    return json.loads(capsys.readouterr().out)


def test_the_record_has_what_the_study_has(tmp_path, capsys):
    study = saved_study(tmp_path, sample(400))
    record, fit = printed(tmp_path, capsys), study.fit()
    variants = study.fit_variants(main=fit)
    assert record == export.record(fit, variants, study=study)
    assert record["version"] == 1 and fit.to_dict().keys() & ADDED == {"primary"}
    (primary,), stated = record["primary"], fit.average("x", (5, 15))
    table = sample(400).table
    assert (primary["ri"], primary["p_value"]) == (stated.ri, stated.p_value)
    assert primary["events"] == (table.event - table.x).between(*primary["window"]).sum()
    assert record["contrasts"][0]["ri"] == fit.contrast(EARLY, LATE).ri[0]
    assert [row["ri"] for row in record["variants"]] == variants.table().ri.tolist()
    (rare,) = (row for row in record["checks"] if row["check"] == "rare outcome")
    assert (rare["verdict"], rare["value"]) == ("fine", pytest.approx(400 / 50_000))
    assert "among 50,000 people" in export.report(fit, study=study)


def test_a_plain_study_adds_nothing(tmp_path, capsys):
    saved_study(tmp_path, sample(100), is_full=False)
    assert not printed(tmp_path, capsys).keys() & ADDED


def test_what_is_added_is_masked(tmp_path, capsys):
    study = saved_study(tmp_path, sample(60))
    assert study.fit().to_dict()["primary"][0]["events"] < 25
    record = printed(tmp_path, capsys, "--mask-below", "25")
    for name in ("primary", "contrasts", "variants"):
        assert {row["ri"] for row in record[name]} == {"masked"}
    assert record["primary"][0]["events"] == "masked"
    assert "With 60 cases" not in json.dumps(record["checks"])
