"""Variants: made, changed and removed by the controls alone."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from driver import Driver
from sccs_widgets._study.studies import main_keys, variant_keys
from sccs_widgets._study.variants import difference, usual
from support import sample

MODEL = sccs.Model(
    sccs.Exposure("x", windows=[(-14, -1), (0, 9), (10, 40)]), sccs.Age(cuts=[100, 150])
)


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


def test_any_change_of_the_controls_is_saved_as_a_variant(page):
    main = page.study
    page.press("usual.other")
    page.press("Save the variant")
    assert "Nothing differs from the main analysis" in page.text
    page.set("age.cuts", "120")
    assert page.study == main and "This variant" in page.text
    page.set("Name of the variant", "One cut")
    page.press("Save the variant")
    assert page.study == {**main, "variant": [{"name": "One cut", "age": {"cuts": [120]}}]}
    page.press("fold.variant.0")
    page.press("variant.0.change")
    assert page.control("age.cuts").value == "120"
    page.set("age.cuts", "130")
    page.press("Discard")
    assert page.study["variant"][0]["age"] == {"cuts": [120]}
    page.press("variant.0.change")
    page.set("age.cuts", "130")
    page.press("Save the variant")
    assert page.study["variant"] == [{"name": "One cut", "age": {"cuts": [130]}}]


def test_a_variant_that_is_being_changed_follows_an_edit_of_the_main_analysis(page):
    page.press("usual.other")
    page.set("age.cuts", "120")
    page.tab("Curves")
    page.state.edit(lambda setup: setup.put(("exposure", 0, "windows"), [[0, 30]]))
    page.tab("Variants")
    page.press("Save the variant")
    (variant,) = page.explorer.study.variants.values()
    assert variant.model == sccs.Model(sccs.Exposure("x", windows=[(0, 30)]), sccs.Age(cuts=[120]))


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
    lambda rest, first, others: {
        "data": {key: key for key in ("case", "start", "end", "event")},
        "exposure": [first, *others],
        **rest,
    },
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
