"""Variants: made, changed and removed by the controls alone."""

import tomllib

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from data_files import csv, people
from driver import Driver, figure_of
from sccs_widgets._study.studies import main_keys, variant_keys
from sccs_widgets._study.variants import difference, usual
from support import sample

MODEL = sccs.Model(
    sccs.Exposure("x", windows=[(-14, -1), (0, 9), (10, 40)]), sccs.Age(cuts=[100, 150])
)
PRESCRIBED = b"""
version = 1
data = { file = "a.csv", case = "case", start = "start", end = "end", event = "event" }
exposure = [{ name = "d", windows = [[0, "end"]] }]
report = { mask_below = 5 }

[exposure_table]
file = "b.csv"
case = "case"
name = "drug"
start = "vax"
supply = "supply"
grace = 0
"""


@pytest.fixture(scope="module")
def cases():
    plain = sample(150, events=2)
    table = plain.table.assign(sex=lambda t: ["FM"[n % 2] for n in t.case.factorize()[0]])
    return sccs.read_cases(table, **plain.options, warn=False)


@pytest.fixture
def page(cases):
    return Driver(cases, MODEL, views=["variants", "curves"])


def quoted(row):
    return f"{row.ri:.2f} ({row.lower:.2f} to {row.upper:.2f})"


def test_the_usual_variants_take_one_click_each(page, cases):
    for label in ("Each level of sex", "First events only", "Without age"):
        page.press(label)
    page.set("usual.windows", "0 to 20")
    page.press("The table")
    expected = {
        "sex: F": MODEL.fit(sccs.select_events(cases, where={"sex": "F"})),
        "sex: M": MODEL.fit(sccs.select_events(cases, where={"sex": "M"})),
        "First events only": MODEL.fit(sccs.select_events(cases, first_event_only=True)),
        "Without age": sccs.Model(MODEL.terms[0]).fit(cases),
        "x: 0 to 20": MODEL.with_term("x", windows=[(-14, -1), (0, 20)]).fit(cases),
    }
    assert list(page.explorer.study.variants) == list(expected)
    for fit in expected.values():
        assert quoted(fit.effects().iloc[-1]) in page.text
    assert "usual.Without age" not in page.controls


def test_deaths_and_corrections_are_offered_as_the_study_needs():
    study = sccs.example("campaign")
    main = main_keys(study.to_dict())
    made = {label: own[0] for label, own in usual(main, study.cases(warn=False)).items()}
    same = {
        "Without deaths or other early ends": "Without deaths",
        "No correction": "No correction",
    }
    for ours, theirs in same.items():
        keys = variant_keys(main, made[ours])
        assert sccs.Study.from_dict(keys, folder=study.folder).model == study.variants[theirs].model
    assert made["Without deaths or other early ends"]["select"] == {"where": {"censored": 0}}


def test_a_variant_is_renamed_grouped_and_removed(page):
    page.press("Each level of sex")
    page.press("fold.variant.0")
    page.set("variant.0.name", "sex: M")
    assert "already" in page.text
    page.set("variant.0.name", "<b>Women</b>")
    page.set("variant.0.group", "Sexes")
    page.press("Remove sex: M")
    table = {"name": "<b>Women</b>", "group": "Sexes", "select": {"where": {"sex": "F"}}}
    assert page.study["variant"] == [table]
    assert "<b>Women</b>: only where sex is F" in page.text
    page.press("The table")
    assert "<b>Women</b> Sexes 0 to 9" in page.text
    page.press("fold.variant.0.keys")
    page.set("variant.0.keys", "select.where.sex = 'M")
    page.set("variant.0.keys", "selct.where.sex = 'M'")
    assert page.study["variant"] == [table] and "select" in page.text
    page.set("variant.0.keys", "select.where.sex = 'M'")
    assert "only where sex is M" in page.text


def test_any_change_of_the_controls_is_saved_as_a_variant(page, cases):
    main = page.study
    page.press("usual.other")
    page.press("Save the variant")
    assert "Nothing differs from the main analysis" in page.text
    page.set("age.cuts", "120")
    assert "You are editing a new variant" in page.text
    drawn = str([item.data_source.data for item in figure_of(page, "draft").renderers])
    for model in (MODEL, MODEL.with_term("age", cuts=[120])):
        assert quoted(model.fit(cases).effects().iloc[-1]) in drawn
    page.set("Name of the variant", "One cut")
    page.press("Save the variant")
    assert page.study == {**main, "variant": [{"name": "One cut", "age": {"cuts": [120]}}]}
    page.press("fold.variant.0")
    page.press("variant.0.change")
    assert page.control("age.cuts").value == "120"
    page.set("age.cuts", "130")
    page.press("Discard changes")
    assert page.study["variant"][0]["age"] == {"cuts": [120]}
    page.press("variant.0.change")
    page.set("age.cuts", "130")
    page.press("Save the variant")
    assert page.study["variant"] == [{"name": "One cut", "age": {"cuts": [130]}}]


@pytest.fixture
def prescribed():
    """A study of prescriptions, with a new variant open under Data."""
    events, fills = people()[["case", "start", "end", "event"]], people()[["case", "vax"]]
    fills = pd.concat([fills, fills.assign(vax=fills.vax + 30)]).assign(drug="d", supply=10)
    page = Driver(views=["data", "curves", "variants", "checks", "export"])
    for name, content in {"s.toml": PRESCRIBED, "a.csv": csv(events), "b.csv": csv(fills)}.items():
        page.drop("files", name, content)
    page.tab("Variants")
    page.press("usual.other")
    page.tab("Data")
    return page, {"data": events, "exposure_table": fills}


def test_the_keys_under_data_change_the_open_variant_alone(prescribed):
    page, tables = prescribed
    main = tomllib.loads(PRESCRIBED.decode())
    page.set("Grace, days", "25")
    page.set("Stockpile early refills", True)
    page.press("Select cases, time and events")
    page.set("select.run_in", "10")
    page.set("Name of the variant", "Long grace")
    on_screen = page.explorer.fit
    assert page.explorer.study.report == {"mask_below": 5}
    for view in ("Data", "Curves", "Variants", "Checks", "Take away"):
        page.tab(view)
        assert 'You are editing the variant "Long grace"' in page.text
    assert "download.study.toml" not in page.controls
    page.press("Save the variant")
    assert "You are editing" not in page.text
    changes = {"exposure_table": {"grace": 25, "stockpile": True}, "select": {"run_in": 10}}
    assert page.study == {**main, "variant": [{"name": "Long grace", **changes}]}
    fits = sccs.Study.from_dict(page.study).fit_variants(tables).fits
    assert fits["Long grace"].finding == on_screen.finding != page.explorer.fit.finding
    assert fits["Main analysis"].finding == page.explorer.fit.finding
    page.press("Undo")
    assert "You are editing" in page.text and page.explorer.fit.finding == on_screen.finding


def test_a_file_belongs_to_the_whole_study_so_it_closes_the_open_variant(prescribed):
    page, tables = prescribed
    assert not [key for key in page.controls if key.startswith(("role.", "fold.data.parsing"))]
    page.set("Grace, days", "25")
    page.drop("files", "a.csv", csv(tables["data"][:100]))
    assert "is saved and closed" in page.text and "You are editing" not in page.text
    assert page.study["exposure_table"]["grace"] == 0 and page.explorer.fit.cases.n_cases == 100
    assert page.study["variant"][0]["exposure_table"] == {"grace": 25}


def test_a_cross_validated_spline_can_be_corrected_in_one_click(cases):
    model = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), smoothing="cv")
    main = main_keys(sccs.Study.from_model(model, cases).to_dict())
    (table,) = usual(main, cases)["Corrected for events that cancel exposure"]
    assert table["fit"] == {"correction": "event-dependent-exposure", "smoothing": "reml"}


def test_the_pinned_fit_becomes_a_variant(page):
    page.tab("Curves")
    page.press("Pin this fit")
    page.set("age.cuts", "120")
    page.tab("Variants")
    page.press("The pinned fit")
    assert page.explorer.study.variants["Pinned fit"].model == MODEL


def test_a_contrast_is_chosen_from_lists(page):
    page.press("Add a contrast")
    page.set("contrast.0.versus.window", "-14 to -1")
    sides = [{"term": "x", "days": days} for days in ([0, 9], [-14, -1])]
    assert page.study["contrast"] == [{"effect": sides[0], "versus": sides[1]}]
    assert quoted(page.explorer.fit.contrast(*sides).iloc[0]) in page.text
    page.set("contrast.0.versus.window", "0 to 9")
    assert "are the same" in page.text and not page.state.problem


def test_an_edit_that_breaks_a_variant_leaves_the_rest_at_work(page):
    for label in ("Without age", "First events only", "Add a contrast"):
        page.press(label)
    page.state.edit(lambda s: s.put(("age",), None).put(("exposure", 0, "windows"), [[0, 30]]))
    assert not page.state.problem
    assert '"Without age" cannot be fitted' in page.text
    assert "is left out" not in page.text  # its days are stated, and need no window
    assert "First events only: first events only" in page.text
    page.press("Undo")
    assert "cannot be fitted" not in page.text and "is left out" not in page.text


def optional(**keys):
    return st.fixed_dictionaries({}, optional=keys)


def exposure(name):
    timing = st.sampled_from([{"windows": [[0, 9]]}, {"smooth": [0, 30], "knots": 5}])
    more = optional(by=st.just("sex"), label=st.sampled_from([f"{name} 1", f"{name} 2"]))
    return st.builds(lambda a, b: {"name": name, **a, **b}, timing, more)


STUDIES = st.builds(
    lambda data, rest, first, others: {
        "data": {key: key for key in ("case", "start", "end", "event")} | data,
        "exposure": [first, *others],
        **rest,
    },
    optional(event=st.just("onset"), end=st.just(300), first_event_only=st.just(True)),
    optional(
        age=st.sampled_from([{"smooth": True}, {"cuts": [5]}, {"smooth": True, "lambda": 2}]),
        select=optional(where=optional(sex=st.sampled_from("FM")), run_in=st.just(3)),
        fit=optional(seed=st.integers(1, 2)),
    ),
    exposure("a.b"),
    st.lists(exposure("c"), max_size=1),
)


@settings(max_examples=150)
@given(STUDIES, STUDIES)
def test_the_difference_of_two_studies_makes_one_of_the_other(main, other):
    made = variant_keys(main, {"name": "v", **difference(main, other)})
    assert sccs.Study.from_dict(made) == sccs.Study.from_dict(other)
