"""Attributes, prescriptions, counts, measures and selection, against plain day-by-day Python."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sccs_workbench as sccs
from support import COLUMNS, read, reference, says

PEOPLE = pd.DataFrame({"case": [1, 2], "start": 1, "end": 100, "event": [20, 50]})
FILLS = {"case": "case", "name": "drug", "start": "day"}
COUNTS = {"case": "case", "at": "t", "count": "n"}


def with_fills(fills, people=PEOPLE, **keys):
    table = pd.DataFrame({"case": 1, "drug": "a", **fills})
    return read(people, exposure_table={"file": table, **FILLS, **keys})


def spans(cases, name="a"):
    own = cases.episodes(name)
    return list(zip(own.owner, own.start, own.end, own.dose, strict=True))


def values(cases, exposure, name):
    codes, levels = cases.attribute(exposure, name)
    return [levels[code] for code in codes]


def observed(cases):
    """Each event's case, its time, and the days on which it is observed."""
    events = cases.events
    days = [set() for _ in range(len(events))]
    periods = events.periods
    for owner, lo, hi in zip(periods.owner, periods.lo, periods.hi, strict=True):
        days[owner] |= set(range(int(lo) + 1, int(hi) + 1))
    return list(zip(cases._case_ids[events.case], events.time, days, strict=True))


@pytest.mark.parametrize("name", ["prescriptions", "stockpile", "event-gap", "study-period"])
def test_reference_designs(name):
    answer = json.loads(reference("designs", f"{name}.json").read_text())
    record = sccs.Study.load(reference("designs", f"{name}.toml")).fit().to_dict()
    assert record["events"] == answer["events"]
    for key in ("log_ri", "se"):
        found = [row[key] for row in record["effects"]]
        assert found == pytest.approx(answer[key], abs=answer["tolerance"])


def episodes_by_day(fills, grace, stockpile):
    """Take a tablet on each day that there is one."""
    episodes, tablets = [], 0
    for day in range(400):
        for supply in [supply for filled, supply in fills if filled == day]:
            tablets = tablets + supply if stockpile else max(tablets, supply)
        if tablets:
            tablets -= 1
            if episodes and day - episodes[-1][1] - 1 <= grace:
                episodes[-1][1] = day
            else:
                episodes.append([day, day])
    return episodes


@given(
    st.lists(
        st.tuples(st.integers(1, 2), st.sampled_from("ab"), st.integers(0, 60), st.integers(1, 12)),
        min_size=1,
        max_size=20,
    ),
    st.integers(0, 6),
    st.booleans(),
    st.sampled_from(["supply", "end"]),
)
def test_episodes_equal_a_count_of_tablets(rows, grace, stockpile, length):
    fills = pd.DataFrame(rows, columns=["case", "drug", "day", "supply"])
    fills = fills.assign(end=fills.day + fills.supply - 1, lot=fills.day)
    cases = with_fills(fills, grace=grace, stockpile=stockpile, **{length: length})
    total = 0
    for drug in set(fills.drug):
        expected = []
        for case in (1, 2):
            own = [(day, supply) for c, d, day, supply in rows if (c, d) == (case, drug)]
            found = episodes_by_day(own, grace, stockpile)
            expected += [(case - 1, *span, dose) for dose, span in enumerate(found, 1)]
        assert spans(cases, drug) == expected
        assert values(cases, drug, "lot") == [first for _, first, _, _ in expected]
        total += len(expected)
    last = cases.attrition().iloc[-1]
    assert (last.rows, last.rows_left_out) == (total, len(rows) - total)
    assert not cases.warnings


def test_fills_in_continuous_time_and_of_one_length():
    cases = with_fills({"day": [1.5, 11.5, 30.0]}, supply=10)
    assert spans(cases) == [(0, 1.5, 21.5, 1), (0, 30, 40, 2)]


@pytest.mark.parametrize(("second", "warns"), [(15, True), (21, True), (22, False)])
def test_given_episodes_that_touch_get_a_warning(second, warns):
    cases = with_fills({"day": [10, second], "last": [20, 40]}, end="last")
    assert len(spans(cases)) == 2
    assert says(cases, "In 1 case, episodes of 'a' overlap", "`grace`") == warns


@pytest.mark.parametrize(
    ("supply", "keys", "code", "key", "facts"),
    [
        ([30, 0], {"supply": "n"}, "no supply", "supply", "'n'.*row 1 of exposure_table"),
        ([30, None], {"supply": "n"}, "empty cell", "supply", "'n'.*row 1"),
        ([30, "many"], {"supply": "n"}, "cell not a number", "supply", "'n'.*'many'"),
        ([30, 2.5], {"supply": "n"}, "fraction of a unit", "supply", "'n'.*2.5"),
        (30, {"supply": "n", "end": "n"}, "end and supply", "supply", "end"),
        (30, {"grace": 3}, "fills without length", "grace", "supply"),
        (30, {"supply": "n", "grace": -1}, "not a number", "grace", "-1"),
        (30, {"supply": "n", "stockpile": "yes"}, "not a flag", "stockpile", "'yes'"),
    ],
)
def test_faulty_prescriptions(supply, keys, code, key, facts):
    with pytest.raises(sccs.InputError, match=facts) as error:
        with_fills({"day": [1, 5], "n": supply}, **keys)
    assert (error.value.code, error.value.key) == (code, f"exposure_table.{key}")


def test_attributes_follow_their_doses():
    table = PEOPLE.assign(d1=[30, 9], d2=[10, None], b1=["B", "a"], b2=["C", "unused"], site="arm")
    vaccine = {"start": ["d1", "d2"], "attributes": {"brand": ["b1", "b2"], "site": "site"}}
    cases = read(table, exposures={"v": vaccine})
    assert values(cases, "v", "brand") == ["C", "B", "a"]
    assert cases.attribute("v", "brand")[1] == ("a", "B", "C")
    assert values(cases, "v", "site") == ["arm"] * 3
    assert cases.options["exposures"] == {"v": vaccine}


@pytest.mark.parametrize(
    ("column", "levels"),
    [
        (["10", "5"], (5, 10)),
        (["10 mg", "5 mg"], ("5 mg", "10 mg")),
        (pd.Categorical(["high", "low"], ["low", "mid", "high"], ordered=True), ("low", "high")),
    ],
)
def test_order_of_levels(column, levels):
    cases = with_fills({"day": [1, 5], "strength": column})
    codes, found = cases.attribute("a", "strength")
    assert (list(codes), found) == ([1, 0], levels)


def test_contradictory_attributes_are_refused():
    table = pd.concat([PEOPLE, PEOPLE[1:]], ignore_index=True).assign(x=5, b=["A", "A", "B"])
    with pytest.raises(sccs.InputError, match=r"different values of 'brand'.*rows 1 and 2"):
        read(table, exposures={"x": {"attributes": {"brand": "b"}}})


def test_awkward_columns_stop_only_a_model_that_uses_them():
    fills = {"day": [5, 5], "shop": ["p", "q"], "notes": [[1], [2]], "sex": "F", "dose": 20}
    cases = with_fills(fills, PEOPLE.assign(sex="F"), attributes={"strength": "dose"})
    assert cases.attributes("a") == ("strength", "shop")
    assert values(cases, "a", "strength") == [20]
    with pytest.raises(sccs.InputError, match=r"disagree on 'shop'.*case 1"):
        cases.attribute("a", "shop")


def test_unit_and_censoring():
    cases = read(PEOPLE.assign(cen=["no", "1.0"]), censored="cen", unit="month")
    assert (cases.unit, list(cases.events.censored)) == ("months", [False, True])
    assert sccs.select_events(cases, until=100).events.censored[1]
    assert not sccs.select_events(cases, until=99).events.censored[1]
    with pytest.raises(sccs.InputError, match=r"'cen' is neither 0 nor 1.*row 1"):
        read(PEOPLE.assign(cen=[0, 2]), censored="cen")
    with pytest.raises(sccs.InputError, match="'cen' differs"):
        read(PEOPLE.assign(case=1, cen=[0, 1]), censored="cen")
    with pytest.raises(sccs.InputError, match=r"unit.*'weeks'.*dates"):
        read(PEOPLE.assign(born="2000-01-01"), birth_date="born", unit="weeks")
    with pytest.raises(sccs.InputError, match="Did you mean 'weeks'"):
        read(PEOPLE, unit="weaks")


VISITS = pd.DataFrame(
    {
        "case": [1, 1, 1, 2, 3, 3],
        "t": [4, 2, 1, 1, 7, 8],
        "n": [1, 2, 0, 0, 0, 1],
        "sys": [140, None, 150, 99, 120, 130],
    }
)


def test_counts_are_separate_events_with_their_cases_measures():
    cases = sccs.read_cases(VISITS, **COUNTS, measures="sys")
    days = {1, 2, 4}
    assert observed(cases) == [(1, 4, days), (1, 2, days), (1, 2, days), (3, 8, {7, 8})]
    own = cases.measure("sys")
    assert list(own.owner) == [0, 0, 1, 1, 2, 2, 3, 3]
    assert list(own.time) == [1, 4] * 3 + [7, 8]
    assert list(own.value) == [150, 140] * 3 + [120, 130]
    assert cases.attrition()[["rows", "events", "cases"]].values.tolist() == [[6, 4, 3], [5, 4, 2]]
    assert cases.left_out().case.tolist() == [2]
    assert cases.covariates == ()
    first = sccs.select_events(cases, first_event_only=True)
    assert observed(first) == [(1, 2, days), (3, 8, {7, 8})]


def test_counts_fit_as_the_same_events_in_rows_do():
    daily = pd.DataFrame({"case": 1, "t": range(1, 11), "n": [0, 2, 1] + [0] * 6 + [1], "x": 2})
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 1)])).fit(
        sccs.read_cases(daily, **COUNTS, exposures="x")
    )
    assert fit.to_dict()["effects"][0]["ri"] == pytest.approx((3 / 2) / (1 / 8))


@pytest.mark.parametrize(
    ("change", "code", "key", "facts"),
    [
        ({"n": [1, -1, 0, 0, 0, 1]}, "not a count", "data.count", "'n'.*row 1"),
        ({"n": [1, None, 0, 0, 0, 1]}, "empty cell", "data.count", "'n'.*row 1"),
        ({"n": 0}, "total of counts", "data.count", " 0 events"),
        ({"t": [2, 2, 1, 1, 7, 8]}, "time repeated", "data.at", "'t'.*rows 0 and 1"),
        ({"t": [2.5, 2, 1, 1, 7, 8]}, "fraction of a unit", "data.at", "'t'.*2.5"),
        ({"sys": "high"}, "cell not a number", "measure.name", "'sys'.*'high'"),
    ],
)
def test_faulty_counts(change, code, key, facts):
    with pytest.raises(sccs.InputError, match=facts) as error:
        sccs.read_cases(VISITS.assign(**change), **COUNTS, measures="sys")
    assert (error.value.code, error.value.key) == (code, key)


def dated_study(folder):
    """Files with dates, and arguments that use every kind of table and of selection."""
    people = {"case": [1, 2, 3], "event": ["2020-03-05", "2020-06-01", "2020-03-20"]}
    people |= {"born": "2000-01-01", "sex": ["F", "F", None], "cen": 0}
    fills = {"case": [1, 2], "drug": "a", "day": "2020-03-01", "n": 30}
    tests = {"case": 1, "on": ["2020-01-03", "2020-01-02"], "sys": [150, 140], "note": "fine"}
    for name, table in {"people": people, "fills": fills, "tests": tests}.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    return sccs.read_cases(
        folder / "people.csv",
        case="case",
        event="event",
        start=datetime.date(2020, 1, 1),
        end=pd.Timestamp("2020-12-31"),
        birth_date="born",
        censored="cen",
        exposure_table={"file": folder / "fills.csv", **FILLS, "supply": "n", "grace": 0},
        measure_table={"file": folder / "tests.csv", "case": "case", "at": "on"},
        where={"sex": ["f"]},
        run_in=np.int64(5),
        from_="2020-02-01",
        until=datetime.date(2020, 11, 30),
        min_age="18 years",
        max_age="65 years",
        event_gap=0,
    )


def test_dates_become_ages_in_every_table(tmp_path):
    cases = dated_study(tmp_path)
    assert cases.dates == (datetime.date(2020, 2, 1), datetime.date(2020, 11, 30))
    assert list(cases.events.measures) == ["sys"]
    assert list(cases.measure("sys").time) == [7306, 7307]
    assert list(cases.measure("sys").value) == [140, 150]
    assert cases.attrition().step[1:8].tolist() == [
        "sex is not F",
        "Event in the run-in of 5 days",
        "Event before 2020-02-01",
        "Event after 2020-11-30",
        "Younger than 18 years at the event",
        "Older than 65 years at the event",
        "Same illness: within 0 days of the last event kept",
    ]


def test_options_study_file_and_code_read_the_same_cases(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cases = dated_study(tmp_path)
    fit = sccs.Model(sccs.Exposure("a", windows=[(0, "end")])).fit(cases)
    sccs.Study.from_model(fit.model, cases).save("study.toml")
    program = {}
    exec(sccs.export.code(fit), program)
    again = sccs.read_cases(cases.table, **cases.options)
    for other in (again, sccs.Study.load("study.toml").cases(), program["cases"]):
        assert observed(other) == observed(cases)
        assert spans(other) == spans(cases)
        assert other.attrition().equals(cases.attrition())


def maybe(strategy):
    return st.none() | strategy


@given(
    st.lists(st.sets(st.integers(1, 60), min_size=1, max_size=8), min_size=3, max_size=3),
    st.fixed_dictionaries(
        {
            "first_event_only": st.booleans(),
            "where": maybe(st.just({"sex": "F"})),
            "run_in": maybe(st.integers(0, 25)),
            "from_": maybe(st.integers(0, 30)),
            "until": maybe(st.integers(25, 70)),
            "min_age": maybe(st.integers(0, 30)),
            "max_age": maybe(st.integers(25, 70)),
            "event_gap": maybe(st.integers(0, 15)),
        }
    ),
)
def test_selection_equals_a_walk_through_the_days(events, chosen):
    periods = [(0, 1, 60), (1, 1, 20), (1, 26, 60), (2, 1, 60)]
    settings = {"run_in": 0, "from_": 0, "until": 99, "min_age": 0, "max_age": 99, "event_gap": -1}
    settings |= {key: value for key, value in chosen.items() if value is not None}
    expected = []
    for case in (0, 1) if chosen["where"] else (0, 1, 2):
        own = [(first, last) for owner, first, last in periods if owner == case]
        times = [t for t in sorted(events[case]) if any(a <= t <= b for a, b in own)]
        days = {
            day
            for first, last in own
            for day in range(first + settings["run_in"], last + 1)
            if settings["from_"] <= day <= settings["until"]
            and settings["min_age"] <= day <= settings["max_age"]
        }
        last_kept = -99
        for time in times[:1] if chosen["first_event_only"] else times:
            if time in days and time - last_kept > settings["event_gap"]:
                expected.append((case, time, days))
                last_kept = time
    rows = [(case, time, "FFM"[case]) for case in range(3) for time in events[case]]
    table = pd.DataFrame(rows, columns=["case", "event", "sex"])
    observation = {"file": pd.DataFrame(periods, columns=["case", "start", "end"])}
    observation |= {"case": "case", "start": "start", "end": "end"}
    whole = sccs.read_cases(table, case="case", event="event", observation=observation)
    if not expected:
        with pytest.raises(sccs.InputError, match="No events are left"):
            sccs.select_events(whole, **chosen)
        return
    cases = sccs.select_events(whole, **chosen)
    assert sorted(observed(cases), key=lambda event: event[:2]) == expected
    assert (cases.left_out().table == "data").sum() == len(table) - len(expected)
    lifted = sccs.select_events(cases, **dict.fromkeys(chosen, False))
    assert observed(lifted) == observed(whole)


@pytest.mark.parametrize(
    ("unit", "span"), [("days", (6575, 24106)), ("months", (216, 791)), ("years", (18, 65))]
)
def test_ages_in_years_keep_the_whole_last_year(unit, span):
    table = PEOPLE.assign(end=30_000, event=span)
    assert read(table, unit=unit, min_age="18 years", max_age="65 years").span == span


def test_an_age_that_was_probably_meant_in_years():
    with pytest.raises(sccs.InputError, match=r"min_age.*18 years"):
        read(PEOPLE + 9000, min_age=18)
    assert not read(PEOPLE, min_age=18).warnings


@pytest.mark.parametrize(
    ("select", "message"),
    [
        ({"where": {"sex": "female"}}, "'female' in column 'sex', which no row has"),
        ({"where": "sex"}, "where.*'sex'"),
        ({"where": {"event": 20}, "form": 3}, "Did you mean 'from'"),
        ({"from": datetime.date(2020, 1, 1)}, "from.*2020-01-01.*birth_date"),
        ({"until": "soon"}, "not a date"),
        ({"run_in": -1}, "run_in.*-1"),
        ({"run_in": 1.5}, "whole number of days"),
        ({"max_age": "old"}, "not an age"),
    ],
)
def test_faulty_selections(select, message):
    with pytest.raises(sccs.InputError, match=message):
        sccs.Study.from_dict({"data": COLUMNS, "select": select, "age": {"cuts": [9]}}).cases(
            PEOPLE.assign(sex="F")
        )


def test_false_or_an_empty_list_means_that_a_selection_is_not_set():
    cases = read(PEOPLE, where=False, run_in=False, min_age=[])
    assert cases.options == read(PEOPLE).options
