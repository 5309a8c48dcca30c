"""[[variant]], [[contrast]] and [report] as a study is loaded and saved, and equal studies."""

import datetime
import pickle
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from support import COLUMNS, read, sample

X = {"name": "x", "windows": [[0, 14], [15, 30]], "primary": [0, 14]}
LATE = {"term": "x", "days": [15, 30]}
FIRST_OF_A = {"term": "x", "level": "A, 1"}


def study(**sections):
    base = {"data": {**COLUMNS, "file": "a.csv"}, "exposure": [X], "age": {"cuts": [90]}}
    return sccs.Study.from_dict(base | sections)


def innermost(error):
    notice = error.notice
    while "cause" in notice.values:
        notice = notice.values["cause"]
    return notice


OTHER_DATA = "variant of other data"


@pytest.mark.parametrize(
    ("changes", "code", "key", "fact"),
    [
        ({"selct": {}}, "unknown key", "variant.selct", "'select'"),
        ({"select": {"were": {}}}, "unknown key", "select.were", "'where'"),
        ({"exposure": {"x": {"window": []}}}, "unknown key", "exposure.window", "'windows'"),
        ({"exposure": {"xx": {"by": "sex"}}}, "nothing to change", "exposure", "'x'"),
        ({"exposure": {"x": 3}}, "not a table", "exposure", "'x'"),
        ({"remove": ["age.cut"]}, "nothing to remove", "variant.remove", "'age.cuts'"),
        ({"remove": ["exposure.x.by"]}, "nothing to remove", "variant.remove", "'exposure.x.name'"),
        ({"remove": ["x"]}, "nothing to remove", "variant.remove", "'exposure.x'"),
        ({"fit": {"correction": None}}, "nothing to remove", "variant.remove", "fit.correction"),
        ({"age": {"smooth": True}}, "not one form", "age", "remove"),
        ({"group": 3}, "not text", "variant.group", "3"),
        ({"report": {"mask_below": 0}}, "unknown key", "variant.report", "'report'"),
        ({"variant": []}, "unknown key", "variant.variant", "'variant'"),
        ({"data": {"file": "b.csv"}}, OTHER_DATA, "data.file", "file"),
        ({"data": {"sheet": "b"}}, OTHER_DATA, "data.sheet", "sheet"),
        (
            {"measure_table": {"file": "b.csv", "case": "a", "at": "b"}},
            OTHER_DATA,
            "measure_table.file",
            "file",
        ),
        (
            {"remove": "data", "omop": {"folder": ".", "outcomes": 1}},
            OTHER_DATA,
            "omop.folder",
            "folder",
        ),
    ],
)
def test_a_fault_names_its_variant(changes, code, key, fact):
    with pytest.raises(sccs.InputError) as raised:
        study(variant=[{"name": "Odd", **changes}])
    error = raised.value
    assert (error.code, error.values["name"]) == ("in variant", "Odd")
    assert (innermost(error).code, error.key) == (code, key)
    assert "'Odd'" in str(error) and fact in str(error)


def against(versus, **keys):
    return {"contrast": [{"effect": "x", "versus": versus, **keys}]}


@pytest.mark.parametrize(
    ("sections", "code", "key", "facts"),
    [
        ({"variant": {"name": "a"}}, "single brackets", "variant", ["[[variant]]"]),
        ({"variant": [{}]}, "missing key", "variant.name", ["[[variant]]"]),
        ({"variant": [{"name": "a"}] * 2}, "same name twice", "variant.name", ["'a'"]),
        ({"variant": [{"name": "Main analysis"}]}, "same name twice", "variant.name", ["Main"]),
        (against(None), "missing key", "contrast.versus", ["contrast 1"]),
        (against("xx", name="c"), "no such term", "contrast.versus", ["'c'", "'x'"]),
        (against({"term": "x", "day": 1}), "unknown key", "effect.day", ["'days'"]),
        (against({"term": "x"}), "same effects", "contrast.versus", ["contrast 1"]),
        (against({"term": "x", "level": [[1]]}), "wrong shape", "effect.level", ["[[1]]"]),
        (against({"term": "x", "level": {"a": 1}}), "level of other names", "effect.level", []),
        ({"report": {"mask": 5}}, "unknown key", "report.mask", ["mask_below"]),
        ({"report": {"mask_below": 2.5}}, "not whole", "report.mask_below", ["2.5"]),
        ({"report": {"days": {"x": [0, 5]}}}, "wrong shape", "report.days", ["[0, 5]"]),
        ({"report": {"days": {"x": [[0, 5]], "xx": [[0, 5]]}}}, "no such term", "report.days", []),
        ({"report": {"ri": [2, 0]}}, "not a number", "report.ri", ["0.001"]),
    ],
)
def test_a_fault_in_the_sections_has_its_code_and_its_key(sections, code, key, facts):
    with pytest.raises(sccs.InputError) as raised:
        study(**sections)
    assert (innermost(raised.value).code, raised.value.key) == (code, key)
    assert all(fact in str(raised.value) for fact in facts)


def test_a_contrast_takes_a_level_in_any_of_its_spellings():
    def contrasting(level):
        return study(
            exposure=[{"name": "x", "windows": [[0, 30]], "by": ["brand", "dose"]}],
            contrast=[{"effect": {"term": "x", "level": level}, "versus": FIRST_OF_A}],
        )

    table = sample(200).table.assign(x2=lambda table: table.x + 40)
    table["brand"] = ["AB"[case % 2] for case in table.case]
    cases = read(table, exposures={"x": ["x", "x2"]})
    spellings = [contrasting(level) for level in ("B, 2", ["B", 2], {"dose": 2, "brand": "B"})]
    fit = spellings[0].model.fit(cases, warn=False)
    ri = fit.effects().set_index("level").ri
    for spelled in spellings:
        loaded = sccs.Study.from_toml(spelled.to_toml())
        assert loaded == spellings[0] != contrasting("B, 1")
        assert fit.contrast(**loaded.contrasts[0]).ri.item() == pytest.approx(
            ri["B, 2"] / ri["A, 1"]
        )
    with pytest.raises(sccs.InputError) as raised:
        contrasting({"brand": "A", "dose": 1})
    assert innermost(raised.value).code == "same effects"


def test_a_study_comes_back_whole_and_equal(tmp_path):
    original = sccs.example("campaign").with_variant("Unset", calendar=None, fit={"seed": 1})
    original.save(tmp_path / "study.toml")
    for copy in (
        sccs.Study.load(tmp_path / "study.toml"),
        sccs.Study.from_toml(original.to_toml(), folder=original.folder),
        sccs.Study.from_dict(original.to_dict(), folder=original.folder),
        pickle.loads(pickle.dumps(original)),
    ):
        assert copy == original and hash(copy) == hash(original)
        assert copy.to_dict()["variant"] == original.to_dict()["variant"]
        assert (copy.contrasts, copy.report) == (original.contrasts, original.report)
    assert all(variant.report == {"mask_below": 5} for variant in original.variants.values())
    assert "Unset" not in sccs.example("campaign").variants


def test_a_variant_of_the_same_name_is_replaced():
    twice = study().with_variant("a", age=None).with_variant("a", fit={"seed": 2})
    assert twice == study(variant=[{"name": "a", "fit": {"seed": 2}}])


def test_spelling_does_not_make_studies_differ():
    plain = study(
        select={"where": {"sex": "F"}, "from": "2020-01-02"},
        contrast=[{"effect": "x", "versus": LATE}],
        report={"by": "sex", "ri": 2},
        variant=[{"name": "a", "remove": "age"}],
    )
    assert plain == study(
        data={"file": "./a.csv", "first_event_only": False, "unit": "day", **COLUMNS},
        exposure=[{**X, "start": ["x"], "overlap": "later", "primary": (0.0, 14.0)}],
        select={"from": datetime.date(2020, 1, 2), "where": {"sex": ["F"]}},
        fit={"scale": "log", "seed": 0},
        contrast=[{"effect": {"term": "x"}, "versus": LATE}],
        report={"by": ["sex"], "ri": [2.0], "mask_below": 0},
        variant=[{"name": "a", "age": None}],
    )


def test_each_change_of_meaning_makes_studies_differ():
    studies = [
        study(),
        study(data={**COLUMNS, "file": "other/a.csv"}),
        study(data={**COLUMNS, "file": "a.csv", "unit": "weeks"}),
        study(exposure=[{**X, "start": "y"}]),
        study(exposure=[{**X, "label": "X"}]),
        study(select={"run_in": 0}),
        study(select={"from": 0}),
        study(fit={"time": "continuous"}),
        study(report={"mask_below": 5}),
        study(contrast=[{"effect": "x", "versus": LATE}]),
        study(variant=[{"name": "a"}]),
        study(variant=[{"name": "a", "group": "g"}]),
        study(variant=[{"name": "a", "remove": "age"}]),
    ]
    for one in studies:
        assert [one == other for other in studies] == [one is other for other in studies]
    assert study() != study().to_dict()


@pytest.mark.parametrize("name", sccs.examples())
def test_a_study_equals_that_of_its_model_and_cases(name):
    example = sccs.example(name)
    made = sccs.Study.from_model(example.model, example.cases(), file=example.data_file)
    extras = {key: keys for key, keys in example.to_dict().items() if key in EXTRAS}
    assert sccs.Study.from_dict(made.to_dict() | extras) == example


EXTRAS = ("variant", "contrast", "report")
KEYS = """name group remove data select where exposure interaction trend measure age fit x windows
smooth primary cuts by start end terms term level days effect versus title mask_below ri correction
file age.cuts exposure.x exposure.x.primary first_event_only types unit * observation omop run_in
time attributes event"""
WORDS = st.sampled_from(KEYS.split())
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-3, 40) | st.floats() | st.dates() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)
TABLES = st.dictionaries(WORDS, VALUES, max_size=2)
CHANGES = st.one_of(
    TABLES,
    st.dictionaries(st.sampled_from(["data", "select", "age", "fit"]), TABLES, max_size=1),
    TABLES.map(lambda keys: {"exposure": {"x": keys}}),
    TABLES.map(lambda keys: {"exposure": [{"name": "x", **keys}]}),
)
SIDES = VALUES | st.dictionaries(st.sampled_from(["level", "days"]), VALUES).map(LATE.__or__)
SECTIONS = st.one_of(
    st.dictionaries(st.sampled_from(EXTRAS), VALUES, max_size=1),
    CHANGES.map(lambda keys: {"variant": [{"name": "a", **keys}]}),
    SIDES.map(lambda keys: {"contrast": [{"effect": "x", "versus": keys}]}),
    TABLES.map(lambda keys: {"report": keys}),
)
TABLE = sample(30).table


@settings(max_examples=400)
@given(SECTIONS)
def test_any_section_is_refused_or_saved_and_fitted(sections):
    loaded = None
    with suppress(sccs.InputError):
        loaded = study(**sections)
    if loaded is not None:
        assert sccs.Study.from_toml(loaded.to_toml()) == loaded or "nan" in loaded.to_toml()
        if loaded.variants:
            assert "Main analysis" in str(loaded.fit_variants(TABLE))
