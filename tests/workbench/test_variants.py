"""Variants against studies written out in full. The Dask cluster is real, and on loopback."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import sccs_workbench as sccs
from sccs_workbench._data.files import files
from support import COLUMNS, reference, sample
from test_docs import write_omop

MAIN = "Main analysis"
NUMBERS = ["events", "cases", "time", "ri", "lower", "upper", "p_value"]
STEPS = {"name": "x", "windows": [[-10, -1], [0, 14], [15, 30]]}
CURVE = {"name": "x", "smooth": [0, 30], "knots": 8}
FOLDERS = ("studies", "designs")
AGE = {"cuts": [60, 120]}


@cache
def data():
    table, rng = sample(400).table, np.random.default_rng(1)
    case = pd.factorize(table.case)[0]
    sex, died = rng.choice(["F", "M"], 400), rng.random(400) < 0.2
    other = rng.integers(1, 150, 400)
    return table.assign(sex=sex[case], died=died[case].astype(int), y=other[case])


def study(**sections):
    settings = {"data": {**COLUMNS, "censored": "died"}, "exposure": [STEPS], "age": AGE}
    return sccs.Study.from_dict(settings | sections)


def refused(call, *arguments, **keywords):
    with pytest.raises(sccs.InputError) as raised:
        call(*arguments, **keywords)
    return raised.value


def rows(variants, name):
    table = variants.table()
    return table[table.variant == name].reset_index(drop=True)


Y = {"name": "y", "windows": [[0, 20]]}
FIRST = {**COLUMNS, "censored": "died", "first_event_only": True}
CORRECTED = {"correction": "event-dependent-exposure"}
# Each variant's changes, the sections of the same study in full, and the changes in words.
WRITTEN = {
    "women": (
        {"select": {"where": {"sex": "F"}}},
        {"select": {"where": {"sex": "F"}}},
        "only where sex is F",
    ),
    "alive": (
        {"select": {"where": {"died": 0}}},
        {"select": {"where": {"died": 0}}},
        "only where died is 0",
    ),
    "windows": (
        {"exposure": {"x": {"windows": [[0, 7]]}}},
        {"exposure": [{"name": "x", "windows": [[0, 7]]}]},
        "windows for x on days 0 to 7",
    ),
    "listed": (
        {"exposure": [{"name": "x", "by": "sex"}]},
        {"exposure": [{**STEPS, "by": "sex"}]},
        "a separate effect of x for each sex",
    ),
    "added": ({"exposure": [Y]}, {"exposure": [STEPS, Y]}, "with y"),
    "swapped": (
        {"remove": ["exposure.x"], "exposure": [Y]},
        {"exposure": [Y]},
        "without x; with y",
    ),
    "column": (
        {"exposure": {"x": {"start": "y"}}},
        {"exposure": [{**STEPS, "start": "y"}]},
        "x dated by the column y",
    ),
    "crude": ({"age": None}, {"age": None}, "not adjusted for age"),
    "smooth age": (
        {"age": {"cuts": None, "smooth": True}},
        {"age": {"smooth": True}},
        "a spline for age; no groups for age",
    ),
    "first": ({"data": {"first_event_only": True}}, {"data": FIRST}, "first events only"),
    "corrected": (
        {"fit": CORRECTED, "exposure": {"x": {"windows": [[0, 30]]}}},
        {"fit": CORRECTED, "exposure": [{"name": "x", "windows": [[0, 30]]}]},
        "windows for x on days 0 to 30; corrected for event-dependent exposure",
    ),
}


def in_full(sections):
    settings = study().to_dict() | sections
    return sccs.Study.from_dict(
        {key: table for key, table in settings.items() if table is not None}
    )


@cache
def fitted():
    return study().fit_variants(
        data(), variants={name: forms[0] for name, forms in WRITTEN.items()}
    )


@pytest.mark.parametrize("name", WRITTEN)
def test_a_variant_is_the_study_written_out(name):
    changes, sections, words = WRITTEN[name]
    assert study().with_variant(name, **changes).variants[name] == in_full(sections) != study()
    alone = in_full(sections).fit(data(), warn=False)
    assert fitted().fits[name].to_dict() == alone.to_dict()
    assert fitted().warnings[name] == alone.warnings
    assert fitted().changes[name] == words
    table = alone.table()
    table = table[~table.window.isin(["baseline", (-10, -1)])].reset_index(drop=True)
    columns = ["term", "level", "window", *NUMBERS]
    pd.testing.assert_frame_equal(rows(fitted(), name)[columns], table[columns], check_dtype=False)


def test_a_variant_adds_to_the_selection_or_lifts_it():
    women = study(select={"where": {"sex": "F"}})
    changes = {"alive": {"select": {"where": {"died": 0}}}, "all": {"select": None}}
    variants = women.fit_variants(data(), variants=changes, main=women.fit(data()))
    assert variants.fits["alive"].cases.n_events == len(data().query("sex == 'F' and died == 0"))
    assert variants.fits["all"].cases.n_events == len(data())
    assert variants.changes == {MAIN: "", "alive": "only where died is 0", "all": "any sex"}


def test_a_variant_that_cannot_be_fitted_is_a_row_that_says_why():
    changes = {
        "nobody": {"group": "g", "select": {"where": {"sex": "X"}}},
        "no column": {"exposure": [{**Y, "name": "z"}]},
        "no dates": {"season": {"smooth": True}},
    }
    variants = study().fit_variants(data(), variants=changes)
    assert list(variants.fits) == [MAIN]
    for name, word in zip(changes, ["'X'", "'z'", "birth_date"], strict=True):
        row = rows(variants, name)
        assert word in variants.problems[name] and word in row.note.item() and word in str(variants)
        assert row[NUMBERS].isna().all(axis=None)
    assert rows(variants, "nobody").group.item() == "g"
    assert refused(study(season={"smooth": True}).fit_variants, data()).key == "data.birth_date"


def test_the_primary_window_is_the_row_and_terms_that_adjust_have_none():
    exposures = [{**STEPS, "primary": [0, 30]}, {**Y, "adjust": True}]
    variants = study(exposure=exposures).fit_variants(data())
    row, fit = variants.table().squeeze(), variants.fits[MAIN]
    since = data().event - data().x
    assert (row.term, row.window, row.events) == ("x", (0, 30), since.between(0, 30).sum())
    people = data().drop_duplicates("case")
    days = np.minimum(people.end, people.x + 30) - np.maximum(people.start, people.x) + 1
    assert (row.cases, row.time) == ((days > 0).sum(), days[days > 0].sum())
    merged = fit.model.with_term("x", windows=[STEPS["windows"][0], (0, 30)]).fit(fit.cases)
    assert row.ri == pytest.approx(merged.effects().ri[1])


def test_curves_are_estimated_on_the_same_days():
    changes = {
        "men": {"select": {"where": {"sex": "M"}}},
        "by sex": {"exposure": {"x": {"by": "sex"}}},
        "short": {"exposure": {"x": {"smooth": [0, 6], "knots": 3}}},
        "declared": {"exposure": {"x": {"primary": [0, 3]}}},
    }
    variants = study(exposure=[CURVE]).fit_variants(data(), variants=changes)
    days = variants.fits[MAIN].signal("x").window
    table = variants.table().set_index("variant")
    assert variants.fits["men"].signal("x").window != days
    for row in table.drop("declared").itertuples():
        average = variants.fits[row.Index].average("x", days, row.level)
        assert row.window == days and "the data chose these days" in row.note
        assert (row.ri, row.lower) == pytest.approx((average.ri, average.lower))
    assert table.events[MAIN] == (data().event - data().x).between(*days).sum()
    assert table.p_value.notna().tolist() == [name == "declared" for name in table.index]
    assert table.window["declared"] == (0, 3) and not table.note["declared"]


def test_a_curve_in_place_of_steps_is_averaged_over_their_windows():
    change = {"exposure": {"x": {**CURVE, "windows": None}}}
    variants = study().fit_variants(data(), variants={"curve": change})
    same = ["window", "events", "cases", "time"]
    assert rows(variants, "curve")[same].equals(rows(variants, MAIN)[same])


def test_other_kinds_of_term_have_their_rows():
    lags = {"name": "x", "lagged": [0, 20], "interval": 7}
    settings = {"tv": 0.001, "group_lasso": 0.001, "bootstrap": 0}
    lagged = study(exposure=[lags], fit=settings).fit_variants(data())
    assert lagged.table().ri.item() == lagged.fits[MAIN].average("x", (0, 20)).ri
    both = study(exposure=[STEPS, Y], interaction=[{"terms": ["x", "y"]}])
    name = both.model.terms[-2].name
    variants = both.fit_variants(data(), variants={"none": {"interaction": {name: None}}})
    assert rows(variants, MAIN).ri.iloc[-1] == variants.fits[MAIN].effects().ri.iloc[-1]
    assert name in set(rows(variants, MAIN).term) - set(rows(variants, "none").term)


@pytest.mark.slow
def test_every_executor_gives_the_same_numbers():
    changes = {name: WRITTEN[name][0] for name in ("women", "corrected")}
    changes |= {"fails": {"select": {"run_in": 999}}}
    changes |= {"curve": {"exposure": {"x": {**CURVE, "windows": None}}}}
    here = study().fit_variants(data(), variants=changes)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        ThreadPoolExecutor(2) as threads,
        LocalCluster(n_workers=1, **local) as cluster,
        Client(cluster) as client,
    ):
        for executor in (2, threads, client):
            heard = []
            with sccs.on_progress(lambda _, done, heard=heard: heard.append(done)):
                there = study().fit_variants(data(), variants=changes, executor=executor)
            assert [done for done in heard if done is not None] == [n / 5 for n in range(6)]
            assert list(there.problems) == ["fails"]
            assert there.table().equals(here.table())
            assert (there.problems, there.warnings) == (here.problems, here.warnings)
            assert there.fits["curve"].to_dict() == here.fits["curve"].to_dict()


def test_files_are_opened_once_and_never_beside_a_mapping(tmp_path, monkeypatch):
    doses = data().dropna().assign(name="x")[["case", "name", "x"]]
    data().to_csv(tmp_path / "a.csv", index=False)
    doses.to_csv(tmp_path / "b.csv", index=False)
    opened, read = [], files.read_bytes
    monkeypatch.setattr(files, "read_bytes", lambda path: opened.append(path.name) or read(path))
    linked = study(
        data={**COLUMNS, "file": tmp_path / "a.csv"},
        exposure_table={"file": tmp_path / "b.csv", "case": "case", "name": "name", "start": "x"},
        variant=[
            {"name": "women", **WRITTEN["women"][0]},
            {"name": "column", "remove": "exposure_table"},
            {"name": "periods", "observation": {"case": "case", "start": "start", "end": "end"}},
        ],
    )
    from_files = linked.fit_variants()
    given = linked.fit_variants({"data": data(), "exposure_table": doses})
    again = linked.fit_variants(main=from_files.fits[MAIN])
    assert opened == ["a.csv", "b.csv"]
    assert from_files.table().equals(given.table()) and again.table().equals(given.table())
    assert "[observation]" in given.problems["periods"]
    assert rows(given, "column").ri.tolist() == pytest.approx(rows(given, MAIN).ri.tolist())


def test_a_study_of_omop_tables_has_variants(tmp_path):
    write_omop(tmp_path / "cdm")
    settings = {"omop": {"folder": "cdm", "outcomes": 21}, "exposure": [{**Y, "name": "*"}]}
    omop = sccs.Study.from_dict(settings, folder=tmp_path)
    omop = omop.with_variant("short", exposure={"*": {"windows": [[0, 10]]}})
    omop = omop.with_variant("absent", omop={"outcomes": 99})
    variants = omop.fit_variants(main=omop.fit(warn=False))
    assert variants.table().time.tolist()[:2] == [42, 22] and list(variants.problems) == ["absent"]
    assert refused(omop.fit_variants, {"data": data()}).code == "not omop tables"


def test_a_model_and_cases_need_no_file():
    cases = sccs.read_cases(data(), **COLUMNS, exposures=["x", "y"])
    fit = study().model.fit(cases)
    loaded = sccs.Study.from_model(fit.model, cases).with_variant("women", **WRITTEN["women"][0])
    variants = loaded.fit_variants(main=fit)
    women = fit.model.fit(sccs.select_events(cases, where={"sex": "F"}))
    wrapped = sccs.Variants({MAIN: fit, "women": women})
    assert variants.fits[MAIN] is fit
    assert variants.table().equals(wrapped.table()) and variants.changes == wrapped.changes
    assert sccs.Variants({"a": fit, "b": fit.model.fit(sample())}).changes["b"] == "other data"
    for other, changes in [
        (women, "only where sex is F"),
        (fitted().fits["crude"], "not adjusted for age"),
    ]:
        error = refused(loaded.fit_variants, main=other)
        assert error.code == "fit of another study" and changes in error.values["changes"]
    assert refused(loaded.fit_variants, data().head(100), main=fit).code == "fit of other data"
    error = refused(loaded.fit_variants, {"men": {"select": {"where": {"sex": "M"}}}})
    assert error.code == "no such table" and "variants" in str(error)


def test_a_fit_that_did_not_converge_shows_no_estimate():
    results = fitted().fits[MAIN].results
    stuck = replace(results, estimate=replace(results.estimate, converged=False))
    table = sccs.Variants({"stuck": sccs.Fit(stuck)}).table()
    assert table.ri.isna().all() and table.note.str.contains("did not converge").all()


def test_names_stay_text_and_warnings_are_shown():
    name = "<b>late</b>"
    late = study().with_variant(name, exposure={"x": {"windows": [[0, 30], [900, 901]]}})
    variants = late.fit_variants(data())
    assert variants.warnings[name] and not variants.warnings[MAIN]
    assert f"{name}: {variants.warnings[name][0]}" in " ".join(str(variants).split())
    assert name not in variants._repr_html_() and "&lt;b&gt;late" in variants._repr_html_()


def test_sensitivity_sends_a_step_model_to_variants():
    with pytest.raises(sccs.InputError, match="with_variant"):
        fitted().fits[MAIN].sensitivity("x")


def test_exported_code_fits_the_variants_and_contrasts(tmp_path, monkeypatch, capsys):
    data().to_csv(tmp_path / "a.csv", index=False)
    early, late = ({"term": "x", "days": days} for days in STEPS["windows"][1:])
    whole = study(
        data={**COLUMNS, "file": tmp_path / "a.csv"},
        contrast=[{"effect": early, "versus": late}],
        report={"mask_below": 5, "title": 'It\'s "quoted"\n'},
    ).with_variant("open", group="g", exposure={"x": {"windows": [[0, np.inf]]}}, age=None)
    program, namespace = sccs.export.code(whole.fit(), study=whole), {}
    assert str(tmp_path) not in program
    monkeypatch.chdir(tmp_path)
    exec(program, namespace)
    assert namespace["study"] == whole
    assert namespace["variants"].table().equals(whole.fit_variants().table())
    assert "x on days 15 to 30" in capsys.readouterr().out
    other = namespace["variants"].fits["open"]
    assert refused(sccs.export.code, other, study=whole).code == "fit of another study"


def test_the_vaccine_example_finds_its_truth_in_every_variant():
    campaign = sccs.example("campaign")
    variants = campaign.fit_variants()
    table = variants.table()
    assert not variants.problems and len(table) == 4 * (1 + len(campaign.variants))
    truth = table.level.map({"A, 1": 2, "A, 2": 4, "B, 1": 1, "B, 2": 2})
    assert (np.abs(np.log(table.ri / truth)) < 3 * np.log(table.upper / table.ri) / 1.96).all()
    assert variants.fits[MAIN].converged and "synthetic" in variants.fits[MAIN].summary()
    (contrast,) = campaign.contrasts
    ratio = variants.fits[MAIN].contrast(contrast["effect"], contrast["versus"]).squeeze()
    assert ratio.lower < 2 < ratio.upper


@pytest.mark.slow
def test_the_reference_studies_with_steps_are_their_own_main_analysis():
    checked = 0
    for file in sorted(path for part in FOLDERS for path in reference(part).rglob("*.toml")):
        loaded = sccs.Study.load(file)
        if any(term.has_curve for term in loaded.model.terms) or loaded.model.lagged:
            continue
        fit = loaded.fit(warn=False)
        variants = loaded.fit_variants(variants={"same": {}}, main=fit)
        assert rows(variants, "same")[NUMBERS].equals(rows(variants, MAIN)[NUMBERS]), file.name
        checked += 1
    assert checked > 10
