"""The Data view's controls, each of which stands for a key of a study file."""

import datetime

import pandas as pd
import pytest

import sccs_workbench as sccs
from data_files import csv, data_view, people
from sccs_workbench.frontend import schema

STUDY = {
    "data": {"file": "a.csv", "case": "case", "start": "start", "end": "end", "event": "event"},
    "exposure": [{"name": name, "windows": [[0, 59]]} for name in ("vax", "flu")],
}


def opened(table=None, **keys):
    study = sccs.Study.from_dict(STUDY | keys)
    return data_view(s_toml=study.to_toml(), a_csv=csv(people() if table is None else table))


def test_doses_ends_and_attributes():
    table = people().assign(vax2=lambda own: own.vax + 70, to=lambda own: own.vax + 5)
    table = table.assign(to2=table.vax2 + 5, make1=table.sex, make2="F")
    user = opened(table, exposure=STUDY["exposure"][:1])
    user.set("Add a dose", "vax2")
    user.set("End of dose 1", "to")
    assert "Choose the end of every dose of vax" in user.text
    user.set("End of dose 2", "to2")
    user.set("Add an attribute", "make1")
    user.set("make of dose 2", "make2")
    user.state.edit(lambda setup: setup.put(("exposure", 0, "by"), "make"))
    user.set("Name of the attribute", "brand")
    assert user.study["exposure"][0] == {
        **{"name": "vax", "start": ["vax", "vax2"], "end": ["to", "to2"], "by": "brand"},
        **{"attributes": {"brand": ["make1", "make2"]}, "windows": [[0, 59]]},
    }
    assert user.explorer.fit.levels("vax") == ("F", "M")
    user.set("Dose 1", "(none)")
    left = user.study["exposure"][0]
    assert (left["start"], left["end"], left["attributes"]) == ("vax2", "to2", {"brand": "make2"})


def test_an_exposure_that_is_named_after_its_column_follows_it():
    user = opened(exposure=STUDY["exposure"][:1])
    user.set("Dose 1", "flu")
    assert user.explorer.fit.cases.exposures == ("flu",)


def dependents(vax):
    both = sccs.Interaction([vax, "flu"]).name
    return {
        "exposure": [STUDY["exposure"][0] | {"name": vax, "start": "vax"}, STUDY["exposure"][1]],
        "interaction": [{"terms": [vax, "flu"]}],
        "contrast": [{"effect": {"term": vax}, "versus": "flu"}, {"effect": both, "versus": vax}],
        "report": {"days": {vax: [[0, 59]]}},
        "variant": [
            {"name": "Short", "exposure": {vax: {"windows": [[0, 9]]}}},
            {"name": "Listed", "exposure": [{"name": vax, "windows": [[0, 5]]}]},
            {"name": "Alone", "remove": [f"exposure.{vax}", f"interaction.{both}"]},
        ],
    }


def test_a_new_name_reaches_all_that_refers_to_the_exposure():
    user = opened(**dependents("vax"))
    before = user.explorer.fit.effects().log_ri.tolist()
    user.set("Name", "M.M.R")
    assert user.explorer.study == sccs.Study.from_dict(STUDY | dependents("M.M.R"))
    assert user.explorer.fit.effects().log_ri.tolist() == pytest.approx(before)


@pytest.mark.parametrize(
    ("control", "value", "words"),
    [
        ("Name", "flu", "Another exposure is named flu"),
        ("Name", "", "needs a name"),
        ("Remove the exposure vax", "", "vax is used by an interaction"),
    ],
)
def test_what_cannot_be_done_says_why(control, value, words):
    user = opened(**dependents("vax"))
    before = user.study
    user.set(control, value)
    assert words in user.text
    assert user.study == before


def test_an_exposure_is_removed_and_added():
    user = opened()
    user.press("Remove the exposure flu")
    assert user.explorer.fit.cases.exposures == ("vax",)
    user.set("Add an exposure", "flu")
    assert user.explorer.fit.cases.exposures == ("vax", "flu")


def test_constants_units_and_spellings():
    table = people()
    for name in ("vax", "flu", "event"):
        days = pd.Timestamp("2021-01-01") + pd.to_timedelta(table[name], "D")
        table[name] = days.dt.strftime("%d%m%Y")
    user = opened(table)
    user.press("fold.layout")
    user.set("Spelling of dates", "%d%m%Y")
    for label, date in [("First day observed", "2021-01-02"), ("Last day observed", "2022-02-05")]:
        user.set(label, "The same for everyone\u2026")
        assert f'Choose "{label}"' in user.text
        user.set(f"{label}, for everyone", date)
    assert user.study["data"]["start"] == datetime.date(2021, 1, 2)
    assert user.explorer.fit.loglik == pytest.approx(opened().explorer.fit.loglik)
    user = opened()
    user.press("fold.layout")
    user.set("The numbers count", "Weeks")
    user.set("The data is synthetic", True)
    assert (user.state.cases.unit, user.state.cases.synthetic) == ("weeks", True)
    assert "First week observed" in user.text


def test_several_event_columns_with_types_and_their_selection():
    user = opened(people().assign(later=390, kind="fit", kind2="rash"))
    for fold in ("layout", "select"):
        user.press(f"fold.{fold}")
    user.set("Add an event column", "later")
    user.set("Event type", "kind")
    user.set("Event type 2", "kind2")
    assert (user.state.cases.n_events, user.state.cases.types) == (240, ("fit", "rash"))
    user.set("Precedence of types", "fit, rash")
    user.set("Types to keep", "fit")
    assert user.state.cases.n_events == 120
    assert "Event type is not of interest" in user.text
    user.set("Event 2", "(none)")
    assert (user.study["data"]["event"], user.study["data"]["type"]) == ("event", "kind")


def test_selection_shows_in_the_attrition_and_the_rows_left_out():
    user, table = opened(), people()
    user.press("fold.select")
    user.set("Keep cases by", "sex")
    user.set("Values of sex to keep", "F")
    user.set("Oldest age", "300")
    assert user.study["select"] == {"where": {"sex": "F"}, "max_age": 300}
    kept = ((table.sex == "F") & (table.event <= 300)).sum()
    assert f"{kept} events" in user.text
    assert "Rows left out" in user.text
    assert "(2 set)" in user.text


def test_the_other_layout_and_back_loses_nothing():
    user = opened()
    user.press("fold.layout")
    user.set("Each row is", "A time, with its number of events")
    assert 'Choose "Time", "Number of events"' in user.text
    user.set("Decimal mark", "Point")
    user.set("Each row is", "An event, or a person")
    assert user.study["data"] == STUDY["data"] | {"decimal": "."}


def test_a_table_of_measurements():
    values = [(case, day, (case * day) % 13) for case in range(1, 121) for day in range(1, 401)]
    user = opened()
    user.drop("files", "m.csv", csv(pd.DataFrame(values, columns=["case", "day", "level"])))
    user.set("Role of m.csv", "Measurements")
    user.set("Add a measure", "level")
    assert user.study["measure_table"] == {"file": "m.csv", "case": "case", "at": "day"}
    assert user.explorer.fit.effects().term.tolist() == ["vax", "flu", "level"]


def test_messages_name_the_controls():
    user = opened()
    user.drop("files", "d.csv", csv(people()[["case"]].assign(drug="x", day=5)))
    user.set("Grace, days", "7")
    assert user.state.problem.key.path == "exposure_table.grace"
    assert '"Grace, days"' in user.text and '"Days of supply"' in user.text
    assert "`" not in user.text


# A section, the view that has its controls, a kind of value, what is entered, and what it means.
FROM_OUTSIDE = [
    ("data", "Data", "column", "sex", "sex"),
    ("exposure_table", "Data", "flag", True, True),
    ("select", "Data", "duration", "14", 14),
    ("exposure", "Curves", "range", "3 to 9", [3, 9]),
    ("fit", "Curves", "choice", "Loud", "loud"),
    ("contrast", "Variants", "text", "planned", "planned"),
    ("variant", "Variants", "number", "0.5", 0.5),
    ("report", "Take away", "names", "a, b", ["a", "b"]),
]


@pytest.mark.parametrize(("section", "view", "kind", "entered", "meant"), FROM_OUTSIDE)
def test_a_key_that_is_added_to_the_schema_gets_a_control(section, view, kind, entered, meant):
    choices = ((None, "Quiet"), ("loud", "Loud")) if kind == "choice" else ()
    added = schema.Setting(
        name="novelty", kind=kind, label="Novel {units}", help="From outside.", choices=choices
    )
    keys = {
        "exposure_table": {"file": "a.csv", "case": "case", "name": "sex", "start": "flu"},
        "contrast": [{"effect": "vax", "versus": "flu"}],
        "variant": [{"name": "Seeded", "fit": {"seed": 1}}],
    }
    exposures = [table | {"start": table["name"]} for table in STUDY["exposure"]]
    with schema.added(section, added):
        user = opened(exposure=exposures, **{section: keys[section]} if section in keys else {})
        user.tab(view)
        user.unfold()
        assert "From outside." in user.text
        user.set("Novel days", entered)
        assert not user.state.problem
        table = sccs.Study.from_toml(user.explorer.study.to_toml()).to_dict()[section]
        assert (table[0] if isinstance(table, list) else table)["novelty"] == meant
        assert user.control("Novel days").value == entered
