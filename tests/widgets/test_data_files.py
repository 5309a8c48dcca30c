"""Dropping, removing and replacing files, and what a dashboard opens on."""

import io
from itertools import permutations

import pandas as pd
import pytest

import sccs_workbench as sccs
from data_files import (
    REFERENCES,
    assert_answer,
    csv,
    data_view,
    drop,
    omop_files,
    people,
    reference_files,
    zipped,
)
from sccs_widgets import Explorer

COLUMNS = {"case": "case", "start": "start", "end": "end", "event": "event"}
STUDY = """
[data]
file = "in/a.csv"
case = "case"
start = "start"
end = "end"
event = "event"
synthetic = true

[[exposure]]
name = "vax"
windows = [[0, 19]]
"""
LINKED_STUDY = """
data = { file = "in/events.csv", case = "case", event = "event" }
observation = { file = "in/periods.csv", case = "case", start = "start", end = "end" }
exposure_table = { file = "in/doses.csv", case = "case", name = "drug", start = "day" }
exposure = [{ name = "vax", windows = [[0, 19]] }]
"""
OMOP_STUDY = """
omop = { folder = "FOLDER", outcomes = { bleeding = [21, 22] }, drugs = { vax = 7 } }
exposure = [{ name = "vax", windows = [[0, 19]] }]
variant = [{ name = "One concept", omop = { outcomes = { bleeding = [21] } } }]
"""
TABLES = {
    "events.csv": people()[["case", "event"]],
    "periods.csv": people()[["case", "start", "end"]],
    "doses.csv": pd.DataFrame({"case": people().case, "drug": "vax", "day": people().vax}),
}
LINKED = {name: csv(table) for name, table in TABLES.items()}


def effect(fit):
    return fit.effects().log_ri.iloc[0]


def expected(table):
    return pytest.approx(effect(sccs.Study.from_toml(STUDY).fit(table)))


def saved(user):
    user.tab("Take away")
    user.downloads.clear()
    user.press("Study file")
    user.tab("Data")
    return next(iter(user.downloads.values()))


@pytest.mark.parametrize("name", REFERENCES)
def test_a_reference_study_opens_gives_its_answer_and_saves_back(name):
    files = reference_files(name)
    user = data_view()
    drop(user, {file.name: file.read_bytes() for file in files})
    assert user.explorer.problem == ""
    assert_answer(name, user.state.fit.to_dict())
    for fold in ("select", "layout"):
        user.press(f"fold.{fold}")
    assert "not in the file" not in user.text
    assert all(own.value in own.choices for own in user.controls.values() if own.choices)
    assert sccs.Study.from_toml(saved(user), folder=files[0].parent) == sccs.Study.load(files[0])
    user.tab("Curves")
    assert " ".join(user.state.fit.finding.split()) in user.text


def test_a_study_and_its_tables_can_be_dropped_in_every_order():
    answer = expected(people())
    for order in permutations({**LINKED, "s.toml": LINKED_STUDY}.items()):
        user = data_view()
        drop(user, order)
        assert user.explorer.study == sccs.Study.from_toml(LINKED_STUDY), order
        assert effect(user.explorer.fit) == answer
        assert user.state.setup.files.keys() == LINKED.keys()
        assert not user.state.cases.synthetic


@pytest.mark.parametrize("order", list(permutations(LINKED)), ids="+".join)
def test_without_a_study_the_tables_find_their_roles_in_every_order(order):
    user = data_view()
    drop(user, {name: LINKED[name] for name in order})
    user.set("Add an exposure", "vax")
    assert user.control("Role of periods.csv").value == "Observation periods"
    assert user.explorer.fit.cases.n_events == 120
    assert [term.name for term in user.explorer.model.terms] == ["vax", "age"]


def test_a_study_waits_for_its_data_and_another_file_can_stand_in():
    user = data_view(s_toml=STUDY)
    assert "The study needs a.csv" in user.text
    assert user.explorer.fit is None
    drop(user, {"notes.csv": "x,y\n1,2\n"})
    assert "notes.csv is not used yet" in user.text
    drop(user, {"b.csv": csv(people(seed=1))})
    assert "b.csv stands in for the study's a.csv" in user.text
    assert user.study["data"]["file"] == "b.csv"
    assert effect(user.explorer.fit) == expected(people(seed=1))
    assert not user.state.cases.synthetic
    drop(user, {"a.csv": csv(people())})
    assert user.explorer.study == sccs.Study.from_toml(STUDY)
    assert effect(user.explorer.fit) == expected(people())


@pytest.mark.parametrize("name", ["a.csv", "corrected.csv"])
def test_a_corrected_file_keeps_the_set_up_but_is_not_synthetic(name):
    user = data_view(s_toml=STUDY, a_csv=csv(people()))
    assert user.state.cases.synthetic
    drop(user, {name: csv(people(seed=2))})
    assert "The set-up is kept" in user.text
    assert effect(user.explorer.fit) == expected(people(seed=2))
    assert not user.state.cases.synthetic


def test_real_events_are_never_linked_to_an_examples_prescriptions():
    study = sccs.example("prescriptions")
    user = data_view(study, mine_csv=study.data_file.read_bytes())
    assert list(user.state.setup.files) == ["mine.csv"]
    assert "The study needs synthetic-prescription-fills.csv" in user.text
    assert user.explorer.fit is None


def test_other_data_replaces_the_study_until_undo():
    user = data_view(s_toml=STUDY, a_csv=csv(people()))
    before = user.study
    drop(user, {"b.csv": csv(people().rename(columns={"event": "onset", "vax": "bcg"}))})
    assert user.study["data"]["event"] == "onset"
    assert "Undo brings the earlier study back" in user.text
    assert user.control("Role of a.csv").value == "Not used"
    user.press("Undo")
    assert user.study == before
    assert effect(user.explorer.fit) == expected(people())


def test_a_file_that_is_removed_is_gone_and_a_role_can_be_changed():
    user = data_view(a_csv=csv(people()), doses_csv=csv(TABLES["doses.csv"].assign(drug="x")))
    assert "x" in user.state.cases.exposures
    before = user.study
    user.set("Role of doses.csv", "Not used")
    assert "x" not in user.state.cases.exposures
    user.set("Role of doses.csv", "Exposures or prescriptions")
    assert user.study == before
    user.press("Remove doses.csv")
    assert "doses.csv" not in user.text
    assert "x" not in user.state.cases.exposures
    user.press("Remove a.csv")
    assert not user.state.setup.files
    assert user.explorer.fit is None
    assert "first rows" not in user.text


def test_removing_the_study_file_or_the_periods_goes_back_to_the_data():
    user = data_view(a_csv=csv(people()))
    guessed = user.study
    drop(user, {"periods.csv": LINKED["periods.csv"]})
    assert "start" not in user.study["data"]
    user.press("Remove periods.csv")
    assert user.study == guessed
    drop(user, {"s.toml": STUDY})
    user.press("Remove s.toml")
    assert user.study == guessed


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", b"", "a.csv is not taken"),
        ("s.toml", "[data", "not valid TOML"),
        ("s.toml", STUDY + "knotts = 3", "Did you mean 'knots'"),
        ("s.toml", "exposure = [1]\n[data]\ncase = 'a'", "s.toml is not taken"),
        ("s.toml", STUDY.replace("synthetic = true", "sheet = [1]"), "`sheet`"),
    ],
)
def test_a_faulty_file_changes_nothing(name, content, words):
    user = data_view(a_csv=csv(people()))
    before = user.state.setup
    drop(user, {name: content})
    assert words in user.text
    assert user.state.setup is before


def test_a_study_that_was_saved_unfinished_opens_as_it_was_left():
    user = data_view(a_csv=csv(people()), s_toml=STUDY.replace('event = "event"', ""))
    assert 'Choose "Event"' in user.text
    user.set("Event", "event")
    assert effect(user.explorer.fit) == expected(people())


def test_the_sheets_of_one_workbook_serve_as_several_tables():
    book = io.BytesIO()
    with pd.ExcelWriter(book, engine="openpyxl") as writer:
        for name, table in TABLES.items():
            table.to_excel(writer, sheet_name=name.removesuffix(".csv"), index=False)
    user = data_view(book_xlsx=book.getvalue())
    assert "'events', 'periods' and 'doses'" in user.text
    user.set("data.sheet", "events")
    user.press("fold.layout")
    for section, sheet in [("observation", "periods"), ("exposure_table", "doses")]:
        user.press(f"sheet.{section}")
        user.set(f"{section}.sheet", sheet)
    user.set("Add an exposure", "vax")
    assert user.explorer.problem == ""
    again = data_view(book_xlsx=book.getvalue(), s_toml=saved(user))
    assert again.explorer.study == user.explorer.study
    assert again.explorer.fit.cases.n_events == 120


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_encoding_survives(encoding):
    user = data_view(a_csv=csv(people().rename(columns={"vax": "méningo"}), encoding))
    assert "méningo" in user.control("Dose 1").choices


def test_omop_from_a_zip_or_a_typed_folder(tmp_path):
    for name, content in omop_files().items():
        (tmp_path / name).write_bytes(content)
    archive = zipped({f"cdm/{name.upper()}": own for name, own in omop_files().items()})
    from_zip, from_folder = data_view(cdm_zip=archive), data_view()
    from_folder.press("fold.omop")
    from_folder.set("Folder of OMOP tables", str(tmp_path))
    for user in (from_zip, from_folder):
        assert 'Give the concept ids of the "Outcomes"' in user.text
        user.set("Outcomes", "bleeding = 21, 22")
        user.set("Drugs", "vax = 7")
        user.set("Add an exposure", "vax")
        user.explorer.model = sccs.Model(sccs.Exposure("vax", windows=[(0, 19)]))
        assert effect(user.explorer.fit) == expected(people())


def test_a_dropped_study_never_makes_the_server_read_a_path(tmp_path):
    for name, content in {**omop_files(), "a.csv": csv(people())}.items():
        (tmp_path / name).write_bytes(content)
    user = data_view()
    user.state.may_read_paths = False
    for study in (STUDY.replace("in/", "FOLDER/"), OMOP_STUDY):
        drop(user, {"s.toml": study.replace("FOLDER", tmp_path.as_posix())})
        assert "The study needs" in user.explorer.problem
        assert user.explorer.fit is None
    assert "omop.folder" not in user.controls


def test_the_variants_of_a_zip_read_the_zip(tmp_path):
    archive, study = zipped(omop_files()), sccs.Study.from_toml(OMOP_STUDY, folder=tmp_path)
    (tmp_path / "cdm.zip").write_bytes(archive)
    fit = study.fit(archive)
    assert effect(fit) == effect(study.fit(tmp_path / "cdm.zip")) == expected(people())
    assert study.fit_variants(main=fit).fits["One concept"].cases.n_events == 60
    user = data_view(s_toml=OMOP_STUDY, cdm_zip=archive)
    user.tab("Variants")
    assert "One concept" in user.text
    assert "no folder" not in user.text


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"PK no", "is not a zip"), (zipped({"person.csv": "a"}), "needs one file named condition")],
    ids=["damaged", "incomplete"],
)
def test_a_faulty_zip_is_explained(content, words):
    with pytest.raises(sccs.InputError, match=words):
        sccs.read_omop(content, outcomes=21)


def test_a_guest_has_the_examples_alone():
    user = data_view()
    user.state.may_upload = user.state.may_read_paths = False
    user.set("Example", "prescriptions (synthetic)")
    assert "synthetic-prescriptions.csv" in user.text
    assert "examples alone" in user.text
    assert not {"files", "fold.omop"} & user.controls.keys()


def _counts():
    table = pd.DataFrame([(c, t) for c in range(40) for t in range(1, 21)], columns=["case", "t"])
    table["n"] = ((table.case * 7 + table.t) % 9 == 0).astype(int)
    table["a"], table["b"] = (table.case * table.t) % 11, (table.case + table.t**2) % 7
    return sccs.read_cases(table, case="case", at="t", count="n", measures=["a", "b"])


def _two():
    return sccs.read_cases(people(), **COLUMNS, exposures=["vax", "flu"])


@pytest.mark.parametrize(
    "make",
    [
        _two,
        _counts,
        lambda: sccs.select_events(_two(), where={"sex": "F"}, run_in=10),
        lambda: sccs.Study.from_toml(LINKED_STUDY).cases(
            dict(zip(("data", "observation", "exposure_table"), TABLES.values(), strict=True))
        ),
        lambda: sccs.read_omop(zipped(omop_files()), outcomes=[21, 22]),
    ],
    ids=["exposures", "measures", "selected", "linked", "omop"],
)
def test_cases_open_whole(make):
    cases = make()
    steps = [sccs.Exposure(name, windows=[(0, 19)]) for name in cases.exposures]
    user = data_view(cases, sccs.Model(*steps) if steps else None)
    fit = user.explorer.fit
    assert fit.cases is cases
    assert Explorer(fit, views="data").model == fit.model
    user.press("fold.select")
    user.set("Events of a case", "The first only")  # which reads them again
    again = user.explorer.fit
    assert user.explorer.problem == ""
    assert again.cases.n_cases == cases.n_cases
    assert again.cases.options.get("measures") == cases.options.get("measures")


def test_an_assigned_model_is_fitted_to_the_same_cases():
    cases = _two()
    explorer = Explorer(cases, views="data")
    assert explorer.fit.cases is cases
    model = sccs.Model(*(sccs.Exposure(name, windows=[(0, 19)]) for name in ("flu", "vax")))
    explorer.model = model
    assert explorer.model == model
    assert explorer.fit.cases is cases
    assert Explorer(people(), model, views="data").model == model


def test_a_column_of_fractions_that_is_not_used_leaves_the_time_in_days():
    table = people().assign(weight=lambda own: own.flu + 0.5)
    assert Explorer(table, views="data").fit.cases.time == "days"


def test_the_doubts_of_a_guess_are_shown_until_it_is_checked():
    user = data_view(a_csv=csv(people().rename(columns={"event": "kawasaki"})))
    assert "is taken for the event" in user.text
    user.press("They are right")
    assert "is taken for the event" not in user.text


def test_a_column_is_asked_for_only_until_another_file_supplies_it():
    user = data_view(events_csv=csv(TABLES["events.csv"]))
    assert 'Choose "First day observed"' in user.text
    drop(user, {"periods.csv": csv(TABLES["periods.csv"])})
    assert "120 events in 120 cases" in user.text
    assert "No column was recognised" not in user.text and 'Choose "' not in user.text


def test_a_workbook_opens_with_an_uncalculated_column_that_it_does_not_use():
    book = io.BytesIO()
    people().assign(note="=A2+1").to_excel(book, index=False)
    user = data_view(a_xlsx=book.getvalue())
    assert "=?" in user.text
    assert "never calculated" not in user.text
    assert " cases" in user.text
