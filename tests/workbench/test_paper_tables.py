"""The results table, and the table of the cases."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sccs_workbench as sccs
from support import read, sample

STEPS = sccs.Exposure("x", windows=[(0, 4), (5, 14), (15, 30)])
CURVE = sccs.Exposure("x", smooth=(0, 30), knots=8)
AGE = sccs.Age(cuts=[60, 120])


def small(seed):
    return sample(25, seed, curve=lambda day: 1.5 + 0 * day)


@pytest.mark.parametrize("interval", ["wald", "profile", "exact"])
@pytest.mark.parametrize("seed", range(3))
def test_a_limit_is_one_at_the_confidence_that_the_p_value_gives(interval, seed):
    fit = sccs.Model(STEPS).fit(small(seed), warn=False)
    table, columns = fit.table(interval=interval), ["ri", "lower", "upper", "interval"]
    effects = fit.effects(interval=interval)
    pd.testing.assert_frame_equal(table[columns][1:].reset_index(drop=True), effects[columns])
    assert table[["window", "ri", "interval"]].iloc[0].tolist() == ["baseline", 1, "reference"]
    for row in table[1:].itertuples():
        confidence = np.clip(1 - row.p_value, 0.5, 0.9999)
        found = fit.table(interval=interval, confidence=confidence).iloc[row.Index]
        if confidence == 1 - row.p_value:
            assert min(abs(found.lower - 1), abs(found.upper - 1)) < 1e-5
        else:
            assert (found.lower < 1 < found.upper) == (row.p_value > 0.5)


@pytest.mark.parametrize("inside", [0, 1, 9, 150])
def test_p_values_of_a_binomial_design(inside):
    events = [45] * inside + [5] * 60
    cases = read({"case": range(len(events)), "start": 1, "end": 100, "event": events, "x": 41})
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 9)])).fit(cases, warn=False)
    count = stats.binom(len(events), 0.1)
    exact = min(1, 2 * min(count.cdf(inside), count.sf(inside - 1)))
    assert fit.table(interval="exact").p_value[1] == pytest.approx(exact, rel=1e-7, abs=0)
    fall = stats.binom.logpmf(inside, len(events), inside / len(events)) - count.logpmf(inside)
    profile = stats.chi2.sf(2 * fall, 1)
    assert fit.table(interval="profile").p_value[1] == pytest.approx(profile, rel=1e-4, abs=0)
    if not inside:  # Wald's interval does not exist, so the profile's stands in
        assert fit.table().p_value[1] == pytest.approx(profile, rel=1e-4)


def test_the_profile_p_value_is_that_of_dropping_the_window():
    fit = sccs.Model(STEPS, AGE).fit(sample())
    without = sccs.Model(sccs.Exposure("x", windows=STEPS.windows[:2]), AGE).fit(sample())
    expected = stats.chi2.sf(2 * (fit.loglik - without.loglik), 1)
    assert fit.table(interval="profile").p_value[3] == pytest.approx(expected, rel=1e-5)


def test_windows_of_a_curve_have_its_average():
    fit = sccs.Model(CURVE).fit(sample())
    table = fit.table({"x": [(0, 6), (7, 30)]}, confidence=0.9)
    for row in table[1:].itertuples():
        found = fit.average("x", row.window, confidence=0.9)
        assert (row.ri, row.lower, row.upper) == pytest.approx((found.ri, found.lower, found.upper))
    assert table.events.sum() == fit.cases.n_events
    assert fit.table().window.tolist() == ["baseline", (0, 30)]


@pytest.mark.parametrize("smoothing", ["auto", "reml"])
def test_days_of_a_curve_have_p_values_that_agree_with_their_intervals(smoothing):
    days = {"x": [(day, day) for day in range(31)]}
    fit = sccs.Model(CURVE, smoothing=smoothing).fit(sample())
    for confidence in (0.5, 0.8, 0.95):
        table = fit.table(days, confidence=confidence)[1:]
        excludes = (table.lower > 1) | (table.upper < 1)
        assert excludes.any() and not excludes.all()
        assert (excludes == (table.p_value < 1 - confidence)).all()


def test_the_primary_days_have_a_row():
    curve = sccs.Model(CURVE.with_settings(primary=(5, 14)), smoothing="reml").fit(sample())
    steps = sccs.Model(STEPS.with_settings(primary=(0, 14))).fit(sample())
    table, counts = steps.table(), ["events", "time"]
    assert table.window.tolist() == ["baseline", *STEPS.windows, (0, 14)]
    assert table[counts].iloc[-1].tolist() == table[counts][1:3].sum().tolist()
    merged = sccs.Model(STEPS.with_settings(windows=[(0, 14), STEPS.windows[2]])).fit(sample())
    assert table.ri[4] == pytest.approx(merged.effects().ri[0])
    z = np.log(table.ri[4]) / np.log(table.upper[4] / table.ri[4]) * stats.norm.ppf(0.975)
    assert table.p_value[4] == pytest.approx(2 * stats.norm.sf(abs(z)), rel=1e-9, abs=0)
    assert curve.table()[counts].iloc[1].tolist() == table[counts].iloc[2].tolist()
    assert len(steps.to_dict()["person_time"]) == 4


@pytest.mark.parametrize(
    ("days", "words"),
    [
        ([(0, 5)], "each curve's windows"),
        ({"x": (0, 5)}, "must be a list of"),
        ({"x": []}, "must be a list of"),
        ({"x": [(20, "end")]}, "end of an episode"),
        ({"x": [(0.5, 4)]}, "whole days"),
        ({"y": [(0, 5)]}, "no term 'y'"),
        ({"age": [(0, 5)]}, "'age' has none"),
    ],
)
def test_days_that_have_no_row(days, words):
    with pytest.raises(sccs.InputError, match=words):
        sccs.Model(CURVE, AGE, smoothing="reml").fit(sample(100), warn=False).table(days)


def test_by_names_are_columns_in_the_order_asked_for():
    table = sample().table
    table = table.assign(x2=table.x + 40, time=np.where(table.case % 2, "a, 1", "a"))
    term = sccs.Exposure("x", windows=[(0, 14)], by=["dose", "time"])
    fit = sccs.Model(term).fit(read(table, exposures={"x": ["x", "x2"]}))
    found = fit.table()
    assert found.columns[:5].tolist() == ["term", "level", "dose", "time_", "window"]
    assert found.level.tolist() == [None, "a, 1", "a, 2", "a, 1, 1", "a, 1, 2"]
    assert found.dose.tolist() == [None, 1, 2, 1, 2]
    assert found.time_.tolist() == [None, "a", "a", "a, 1", "a, 1"]
    assert fit.effects().columns[-3:].tolist() == ["note", "dose", "time"]


def test_a_model_without_exposures_has_no_rows():
    fit = sccs.Model(AGE).fit(sample(100))
    assert fit.table().empty and "p_value" in fit.table()
    assert fit.to_dict()["person_time"] == []


def test_the_summary_has_the_results_table():
    fit = sccs.Model(STEPS).fit(sample())
    row = fit.table().iloc[0]
    expected = f"baseline {row.events} {row.cases} {row.time / 365.25:,.1f} 1 (reference)"
    assert expected in " ".join(fit.summary().split())


def described(table, group, name):
    return table[(table.group == group) & (table.characteristic == name)].set_index("category")


def assert_summary(row, values):
    expected = [len(values), *values.quantile([0.5, 0.25, 0.75]), values.mean(), values.std()]
    found = row[["count", "median", "q1", "q3", "mean", "sd"]].iloc[0].tolist()
    assert found == pytest.approx(expected)


def adults():
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"case": range(200), "start": rng.integers(15_000, 25_000, 200)})
    people["end"] = people.start + rng.integers(200, 400, 200)
    people["d1"] = (people.start + 30).where(rng.random(200) < 0.8)
    people["d2"] = (people.d1 + 28).where(rng.random(200) < 0.6)
    for column, values in {"b1": "AB", "b2": "AB", "sex": "FM", "died": [0, 0, 1]}.items():
        people[column] = rng.choice(list(values), 200)
    people["smoker"] = rng.choice(["no", "yes", None], 200)
    people["bmi"] = rng.normal(26, 4, 200).round(1)
    rows = people.loc[people.index.repeat(rng.integers(1, 5, 200))].reset_index(drop=True)
    rows["event"] = rows.start + 150 - 20 * rows.groupby("case").cumcount()
    rows["type"] = rng.choice(["mild", "severe"], len(rows))
    doses = {"start": ["d1", "d2"], "attributes": {"brand": ["b1", "b2"]}}
    return rows, read(rows, exposures={"vax": doses}, type="type", censored="died")


@pytest.mark.parametrize("by", ["sex", "type"])
def test_characteristics_equal_those_of_the_rows(by):
    rows, cases = adults()
    table = cases.characteristics(by, covariates=["smoker", "bmi"])
    groups = {"all": rows, **dict(iter(rows.groupby(by)))}
    assert table.group.unique().tolist() == list(groups)
    assert table.groupby("group").size().nunique() == 1
    for group, own in groups.items():
        people = own.sort_values("event").drop_duplicates("case")
        doses = people[["d1", "d2"]].notna()
        counts = {
            "cases": pd.Series("", people.index),
            "events": pd.Series("", own.index),
            "events per case": own.case.value_counts().map({1: "1", 2: "2"}).fillna("3 or more"),
            "event type": own.type,
            "end of observation": people.died.map({1: "early", 0: "planned"}),
            "smoker": people.smoker.fillna("missing"),
            "vax": doses.d1.map({True: "exposed", False: "unexposed"}),
            "doses of vax": doses[doses.d1].sum(axis=1).astype(str),
            "brand of vax": pd.concat([people.b1[doses.d1], people.b2[doses.d2]]),
        }
        for name, values in counts.items():
            found = described(table, group, name).query("count > 0")
            assert found["count"].to_dict() == values.value_counts().to_dict(), name
            among = {"cases": 200, "events": len(rows)}.get(name, len(values))
            assert found.percent.tolist() == pytest.approx(100 * found["count"] / among)
        quantities = {
            "age at start of observation": (people.start / 365.25, "years"),
            "age at first event": (people.event / 365.25, "years"),
            "age at first exposure to vax": (people.d1.dropna() / 365.25, "years"),
            "time observed": (people.end - people.start + 1, "days"),
            "bmi": (people.bmi, ""),
        }
        for name, (values, unit) in quantities.items():
            assert_summary(described(table, group, name), values)
            assert described(table, group, name).unit.item() == unit
        assert set(table.characteristic) == {*counts, *quantities}


def test_the_usual_covariates_leave_out_names():
    assert {"sex", "smoker"} <= set(adults()[1].characteristics().characteristic)
    table = {"case": range(6), "start": 1, "end": 99, "event": 9, "name": list("uvwxyz")}
    found = read(table | {"sex": list("FMFMFM")}).characteristics()
    assert "sex" in set(found.characteristic) and "name" not in set(found.characteristic)
    assert described(found, "all", "age at first event").unit.item() == "days"


def test_episodes_of_treatment_without_ages():
    day = pd.Timestamp("2020-01-01") + pd.to_timedelta(range(100), unit="D")
    table = {"case": [1, 1, 2], "start": day[0], "end": day[99], "event": day[[50, 50, 7]]}
    table |= {"x": day[[3, 40, 10]], "stop": day[[12, 44, 39]]}
    found = read(table, exposures={"x": {"start": "x", "end": "stop"}}).characteristics()
    assert not found.characteristic.str.startswith("age").any()
    assert_summary(described(found, "all", "length of episodes of x"), pd.Series([10, 5, 30]))
    assert described(found, "all", "episodes of x")["count"].to_dict() == {"1": 1, "2": 1}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"by": "sexx"}, "sex"),
        ({"by": 3}, "`by` must be text"),
        ({"covariates": ["event"]}, "differs from the case's first row"),
    ],
)
def test_groups_and_covariates_that_cannot_be(arguments, words):
    with pytest.raises(sccs.InputError, match=words):
        adults()[1].characteristics(**arguments)


def test_cases_without_a_value_are_a_group():
    assert "missing" in set(adults()[1].characteristics(by="smoker").group)
