"""A study's mask reaches all that is made from it, covers its subgroups, and counts people."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from sccs_widgets._hosting.command import main
from sccs_workbench import export, plots
from sccs_workbench.frontend.results import Contents
from support import read


def ordinary(size, at_risk, **columns):
    """Cases of whom the first so many have their event on days 1 to 10 since exposure."""
    number = np.arange(size)
    since = np.where(number < at_risk, 1 + number % 10, 60 + number % 40)
    table = pd.DataFrame({"case": number, "start": 1, "end": 200, "x": 40 + number % 9})
    return table.assign(event=table.x + since, **columns)


def study_of(**sections):
    data = {"file": "cases.csv"} | {name: name for name in ("case", "start", "end", "event")}
    exposure = {"name": "x", "start": "x", "windows": [[1, 10]]}
    keys = {"version": 1, "data": data, "exposure": [exposure], "report": {"mask_below": 8}}
    return sccs.Study.from_dict(keys | sections)


def test_an_export_of_a_studys_fit_is_masked_without_being_told():
    fit = study_of().fit(ordinary(83, 3))
    assert list(fit.effects().events) == [3]
    assert list(export.tables(fit)["results"].events) == ["masked", "masked"]
    assert list(export.tables(fit, mask_below=2)["results"].events) == ["masked", "masked"]
    assert "Counts from 1 to 7 are masked" in export.record(fit)["masking"]
    refit = sccs.Model(sccs.Exposure("x", windows=[(1, 20)])).fit(fit.cases)
    assert list(export.tables(refit)["effects"].events) == ["masked"]


@pytest.mark.parametrize(("at_risk", "printed"), [(3, "masked"), (42, 40)])
def test_the_screen_command_follows_the_studys_mask(tmp_path, capsys, at_risk, printed):
    ordinary(123, at_risk).to_csv(tmp_path / "cases.csv", index=False)
    (tmp_path / "study.toml").write_text(study_of().to_toml())
    assert not main(["screen", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out.csv")])
    (pair,) = pd.read_csv(tmp_path / "out.csv").to_dict("records")
    if printed == "masked":
        assert {"events_at_risk", "ri", "log_ri", "se"} <= set(pair["masked"].split())
    else:
        assert (pair["events"], pair["events_at_risk"]) == (125, printed)
    said = "".join(capsys.readouterr())
    assert "123" not in said.replace(str(tmp_path), "") and "are masked" in said


def with_subgroups(sizes, shown):
    regions = np.random.default_rng(0).permutation(np.repeat(["north", "south", "isle"], sizes))
    variants = [{"name": name, "select": {"where": {"region": name}}} for name in shown]
    study, table = study_of(variant=variants), ordinary(sum(sizes), 150, region=regions)
    fit = study.fit(table)
    return export.tables(fit, study.fit_variants(table, main=fit))


def possible_islanders(tables):
    """Every size of the small region that agrees with the rounded sizes that are printed."""
    cases, variants = tables["cases"], tables["variants"]
    printed = [("all", cases["count"][0])]
    printed += [(row.category, row.count) for row in cases.itertuples() if row.category]
    printed += list(zip(variants.variant, variants.cases, strict=True))
    possible = set()
    for north, south, isle in product(range(230, 270), range(220, 260), range(1, 8)):
        sizes = {"north": north, "south": south, "all": north + south + isle}
        known = [(sizes[name], n) for name, n in printed if name in sizes and n != "masked"]
        if all(abs(size - n) <= 2 for size, n in known):
            possible.add(isle)
    return possible


@pytest.mark.parametrize("shown", [["north"], ["south"], ["north", "south"]])
def test_subgroups_and_the_table_of_cases_do_not_prove_that_one_case_is_left(shown):
    assert possible_islanders(with_subgroups((253, 238, 1), shown)) == set(range(1, 8))


def test_subgroups_that_leave_many_over_are_all_shown():
    tables = with_subgroups((253, 238, 40), ["north", "south"])
    assert list(tables["variants"].cases) == [530, 255, 240]
    assert "masked" not in list(tables["cases"].query("characteristic == 'region'")["count"])


def with_frequent_patient():
    """Only one patient has events within 50 days of exposure, or of the second type: 19 of them."""
    patient = ordinary(1, 0, type="rare").iloc[[0] * 19].assign(case=-1)
    patient = patient.assign(event=patient.x + 5 + np.arange(19) / 20)
    return pd.concat([ordinary(300, 0, type="usual"), patient], ignore_index=True)


def test_a_chart_does_not_show_the_events_of_one_patient():
    model = sccs.Model(sccs.Exposure("x", windows=[(60, 70)]))
    checks = model.fit(read(with_frequent_patient()), warn=False).check()
    assert 19 in list(checks.counts("exposure").observed)
    contents = Contents.of(checks, mask_below=8)
    (chart,) = [item for name, (_, item) in contents.figures.items() if "check-exposure" in name]
    (bars,) = [layer.data for layer in chart.layers if layer.name == "observed"]
    drawn = plots.check(checks, "exposure", mask_below=8).select_one({"name": "observed"})
    for data in (bars, getattr(drawn, "data_source", drawn).data):
        assert min(data["left"]) > 50


@pytest.mark.parametrize("window", [(1, 10), (1, "end")])
def test_a_screen_does_not_show_the_events_of_one_patient(window):
    table = with_frequent_patient().assign(stop=lambda t: t.x + 10)
    exposure = {"name": "x", "start": "x", "end": "stop", "windows": [list(window)]}
    study = study_of(exposure=[exposure])
    pairs = sccs.screen(study.model, study.cases(table, warn=False))
    assert list(pairs.events_at_risk) == [19]
    assert list(export.tables(pairs)["screen"].events_at_risk) == ["masked"]


def test_the_table_of_cases_does_not_count_the_events_of_one_patient():
    model = sccs.Model(sccs.Exposure("x", windows=[(60, 70)]))
    fit = model.fit(read(with_frequent_patient(), type="type"), warn=False)
    types = export.tables(fit, mask_below=8)["cases"].query("characteristic == 'event type'")
    assert set(types["count"]) == {"masked"} and "rare" not in list(types.category)


def test_a_warning_does_not_count_the_events_of_one_patient():
    table = with_frequent_patient()
    table = table.assign(event=table.event + 300 * (table.case < 0))
    fit = sccs.Model(sccs.Exposure("x", windows=[(60, 70)])).fit(
        read(table, warn=False), warn=False
    )
    record = export.record(fit, mask_below=8)
    assert "19 events" in " ".join(fit.warnings)
    assert "Left out the events of fewer than 8 cases" in " ".join(record["warnings"])
    assert record["attrition"][1]["rows_left_out"] == "masked"
