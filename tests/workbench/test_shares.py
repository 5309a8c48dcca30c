"""A site's share: what it holds, when it is refused, and the exports of a pool."""

import copy
import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from reports import Report
from sccs_workbench.frontend.commands import command_parser, run_command
from support import ROOT, network_data, network_shares

STUDY = sccs.example("network")


def changed(**sections):
    """Without the controls' fits and the variant, which take the most time."""
    settings = {**STUDY.to_dict(), "variant": [], "negative_controls": {}, **sections}
    settings["data"]["types"] = ["palsy"]
    return sccs.Study.from_dict(settings, folder=STUDY.folder)


def share_of(study, site="West"):
    return sccs.export.share(study.fit(network_data(site), warn=False), site=site, study=study)


@cache
def plain(site):
    return share_of(changed(), site)


def test_it_holds_no_id_and_no_date():
    table = pd.read_csv(network_data("West"))
    table["case"] = "patient-" + table.case.astype(str)
    share = sccs.export.share(STUDY.fit(table, warn=False), site="West", study=STUDY)
    assert not re.search(r"patient|\d{4}-\d\d-\d\d", json.dumps(share, allow_nan=False))
    main, variant = share["analyses"]
    assert (len(main["negative_controls"]), variant["effects"][0]["window"]) == (10, [1, 28])
    palsy = table[table.outcome == "palsy"]
    since = (pd.to_datetime(palsy.event) - pd.to_datetime(palsy.vaccine)).dt.days
    assert main["curves"][0]["observed"] == [(since == day).sum() for day in range(43)]
    assert "Some of those counts are under 5, and they are not masked." in share["reveals"]


def test_a_share_of_version_1_opens_whole():
    record = sccs.pool(ROOT / "tests" / "samples" / "version-1-share.json").to_dict()
    effect, (calibrated,) = record["effects"][0], record["calibrated"]
    assert (record["sites"], effect["events"], len(record["variants"])) == (["West"], 6, 2)
    assert [effect["ri"], effect["lower"]] == pytest.approx([2.81, 1.04], abs=0.005)
    assert (len(record["curves"][0]["ri"]), len(record["negative_controls"])) == (43, 10)
    assert calibrated["calibrated_ri"] > 0


def test_a_mask_refuses_small_counts_unless_the_protocol_allows_them():
    with pytest.raises(sccs.InputError, match=r"fewer than 5 cases.*small_counts"):
        share_of(changed(report={"mask_below": 5}))
    allowed = share_of(changed(report={"mask_below": 5}, share={"small_counts": True}))
    assert allowed["analyses"] == plain("West")["analyses"]
    assert "masking" in sccs.export.record(sccs.pool([allowed, plain("East")]))


def test_a_mask_lets_large_counts_pass_but_not_a_small_difference():
    def windows(last):
        vaccine = {"name": "vaccine", "start": "vaccine", "windows": [[1, 14]]}
        variant = {"name": "Longer", "exposure": {"vaccine": {"windows": [[1, last]]}}}
        return changed(exposure=[vaccine], variant=[variant], report={"mask_below": 5})

    assert share_of(windows(42), "North")["analyses"][0]["effects"][0]["events"] == 71
    with pytest.raises(sccs.InputError, match="the difference between two of its counts"):
        share_of(windows(15), "North")


def test_another_protocol_is_refused_by_the_keys_that_differ():
    other = share_of(changed(calendar={"cuts": "month"}, select={"run_in": 7}), "East")
    with pytest.raises(sccs.InputError, match=r"differ in calendar\.cuts and select\.run_in"):
        sccs.pool([plain("West"), other])


def test_how_a_site_opens_its_file_and_words_its_report_is_no_part_of_the_protocol():
    data = {**STUDY.to_dict()["data"], "file": "ours.csv", "separator": ",", "synthetic": False}
    local = changed(data=data, report={"title": "Ours"}, fit={"interval": "profile", "seed": 0})
    assert sccs.pool([plain("West"), share_of(local, "East")]).sites == ("West", "East")


def edited(**changes):
    return copy.deepcopy(plain("West")) | changes


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (lambda: edited(), "'West' is there twice"),
        (lambda: edited(site="Other"), "of the same data"),
        (lambda: edited(site="Other", cases=61), "damaged: it has changed"),
        (lambda: json.dumps(plain("East")).encode()[:-50], "damaged: it is not whole JSON"),
        (lambda: edited(version=2), "version 2.*Upgrade"),
        (lambda: sccs.example("fractures").fit().to_dict(), "is of another format"),
        (lambda: 3, "of the type int"),
    ],
)
def test_the_centre_refuses(second, words):
    with pytest.raises(sccs.InputError, match=words):
        sccs.pool([plain("West"), second()])


def test_a_file_that_another_program_saved_again_is_the_same_share(tmp_path):
    text = json.dumps(plain("West"), indent=4, sort_keys=True).replace(".0,", ",")
    (tmp_path / "west.json").write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    assert sccs.pool([tmp_path / "west.json"]).to_dict() == sccs.pool([plain("West")]).to_dict()


def test_a_fit_of_another_study_is_not_shared():
    with pytest.raises(sccs.InputError, match="not of this study"):
        sccs.export.share(changed().fit(warn=False), site="North", study=STUDY)


def test_a_contrast_of_one_site_is_its_own():
    rng = np.random.default_rng(0)
    cases = sccs.simulate(300, sccs.TrueExposure("x", 3.0, days=(0, 13)), seed=rng)
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 13), (14, 41)]), interval="profile")
    sides = {"effect": {"term": "x", "days": [0, 13]}, "versus": {"term": "x", "days": [14, 41]}}
    settings = sccs.Study.from_model(model, cases).to_dict() | {"contrast": [sides]}
    fit = model.fit(cases)
    share = sccs.export.share(fit, site="A", study=sccs.Study.from_dict(settings))
    pooled, own = sccs.pool([share]).contrasts().iloc[0], fit.contrast(**sides)
    for name in ("ri", "lower", "upper"):
        assert pooled[name] == pytest.approx(np.ravel(own[name])[0], rel=2e-3)


def test_a_site_in_doubt_is_marked_and_can_be_left_out():
    table = pd.read_csv(network_data("South"), parse_dates=["event", "vaccine"])
    prompted = table.index % 4 == 0
    table.loc[prompted, "vaccine"] = table.event + pd.Timedelta(days=3)
    study = changed()
    shares = [plain("West"), sccs.export.share(study.fit(table, warn=False), site="S", study=study)]
    pooled = sccs.pool(shares)
    assert "Events do not affect exposure" in pooled.concerns["S"]
    assert pooled.by_site().concern.tolist() == [False, True]
    assert any(warning.startswith("At S, the checks") for warning in pooled.warnings)
    assert sccs.pool(shares, without_concerns=True).sites == ("West",)


def test_a_masked_pool_hides_the_small_site_and_one_more():
    tables = sccs.export.tables(sccs.pool(network_shares()), mask_below=5)
    by_site = tables["by_site"].set_index("site")
    assert by_site.events.to_dict() == {
        **{"South": 30, "East": 10, "West": 5},
        **{"North": "masked", "Island": "masked"},
    }
    assert (by_site.loc["Island", ["ri", "weight", "without_ri"]] == "masked").all()
    assert (tables["curves"].query("site == 'Island'").ri == "masked").all()


def test_the_report_has_the_forest_plot_the_methods_and_a_name_as_text():
    shares = [network_shares()[0] | {"site": "<b>=North"}, *network_shares()[1:]]
    html = sccs.export.report(sccs.pool(shares))
    assert "<b>=North" not in html
    assert "&lt;b&gt;=North" in html
    assert "Vaccination, days 1 to 14, by site." in html
    assert "half-normal prior with a scale of 0.5" in Report(html).methods


def test_the_figures_draw_the_pools_numbers():
    pooled = sccs.pool(network_shares())
    effect, figure = pooled.effects().iloc[0], sccs.plots.sites(pooled)
    diamond = figure.select_one({"name": "diamonds"}).data["xs"][0][:3]
    assert list(diamond) == pytest.approx([effect.lower, effect.ri, effect.upper])
    sizes = figure.select_one({"name": "estimates"}).data["size"][:5]
    assert list(np.argsort(sizes)) == list(np.argsort(pooled.by_site().weight))
    curve = sccs.plots.pooled_curve(pooled).select_one({"name": "curve"}).data["y"]
    assert list(curve) == pytest.approx(list(pooled.curve("vaccine").ri))


def test_the_commands_go_from_protocol_to_report(tmp_path, capsys):
    def command(*arguments):
        return run_command(command_parser(), [str(argument) for argument in arguments])

    changed().save(protocol := tmp_path / "protocol.toml")
    files = [tmp_path / "west.json", tmp_path / "east.json"]
    for site, file in zip(["West", "East"], files, strict=True):
        options = "--data", network_data(site), "--site", site, "--share", file
        assert command("fit", protocol, *options) == 0
    assert "east.json reveals:" in capsys.readouterr().err
    outputs = "--report", tmp_path / "pool.html", "--tables", tmp_path / "pool.xlsx"
    assert command("pool", *files, "--json", *outputs) == 0
    assert (
        json.loads(capsys.readouterr().out) == sccs.pool([plain("West"), plain("East")]).to_dict()
    )
    assert pd.read_excel(tmp_path / "pool.xlsx", None).keys() >= {"effects", "by_site"}
    assert command("pool", *files, "--report", files[0], "--overwrite") == 2
    assert command("fit", protocol, "--share", tmp_path / "x.json") == 2
    assert (
        command("fit", protocol, "--site", "N", "--share", tmp_path / "x.json", "--mask-below", 5)
        == 2
    )
    assert "`small_counts = true` in [share]" in capsys.readouterr().err
    assert not (tmp_path / "x.json").exists()
