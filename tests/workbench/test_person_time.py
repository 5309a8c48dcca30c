"""Person-time equals a count of single days, and the intervals refit to the same estimates."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import person_days
import sccs_workbench as sccs
from support import read, reference, sample

WITH_STEPS = """
    studies/bleed-episodes studies/convulsions-pre-exposure studies/convulsions-two-vaccines
    studies/dtp-doses studies/fractures-exposure studies/fractures-shared studies/hip-washout
    studies/intussusception-season studies/itp-semiparametric studies/itp-windows
    studies/meningitis studies/rotavirus-event-dependent studies/types-exposure
    studies/types-separate studies/types-shared designs/bleed-interaction designs/blood-pressure
    designs/brand-by-dose designs/event-gap designs/infarction-ends-observation
    designs/nested-episodes designs/overlaps-multiply designs/prescriptions designs/risk-interval
    designs/stockpile designs/study-period
""".split()  # noqa: SIM905
EXAMPLES = ["campaign", "convulsion-types", "fractures", "prescriptions"]


@cache
def fitted(name):
    return (sccs.Study.load(reference(f"{name}.toml")) if "/" in name else sccs.example(name)).fit()


def exposures(fit):
    return [term for term in fit.model.terms if isinstance(term, sccs.Exposure)]


def counts_of(fit, term, days=None):
    table = fit.table(days)
    table = table[table.term == term.name]
    levels = [tuple(row[name] for name in term.splits) for _, row in table.iterrows()]
    keys = ["baseline", *list(zip(levels, table.window, strict=True))[1:]]
    counts = zip(table.events, table.cases, table.time, strict=True)
    return {key: own for key, own in zip(keys, counts, strict=True) if any(own)}


def assert_counts(fit, term, histories=None):
    histories = histories or person_days.histories(fit.cases, term.name, term.splits)
    multiply, by_type = term.overlap == "multiply", "type" in term.splits
    expected, whole = person_days.count(histories, term.windows, multiply, by_type)
    found = counts_of(fit, term)
    assert found == expected
    events, _, time = np.sum(list(found.values()), axis=0)
    assert whole[:2] == (fit.cases.n_events, fit.cases.n_cases)
    if not multiply:
        assert events == whole[0]
        assert time >= whole[2] if by_type else time == whole[2]


def assert_refits(fit, stratum="stratum"):
    table, names = fit.intervals(), [term.name for term in fit.model.terms]
    refit = person_days.poisson(table, [c for c in table if c.split(": ")[0] in names], stratum)
    steps = pd.concat([fit.effects(), fit.steps()]).dropna(subset="se")
    assert len(steps)
    for step in steps.itertuples():
        days = " to ".join(dict.fromkeys(map(str, step.window or ())))
        label = ": ".join(str(part) for part in (step.term, step.level, days) if part)
        assert refit.log_ri[label] == pytest.approx(step.log_ri, abs=1e-5), label
        if not fit.model.correction:  # whose variances allow for the estimated weights
            assert refit.se[label] == pytest.approx(step.se, rel=1e-4), label


def test_every_reference_study_with_steps_is_listed():
    files = [*reference("studies").glob("*.toml"), *reference("designs").glob("*.toml")]
    left = {f"{file.parent.name}/{file.stem}" for file in files} - set(WITH_STEPS)
    assert left == {"studies/convulsions-logspline", "studies/convulsions-mspline"}


@pytest.mark.parametrize("name", [*WITH_STEPS, *EXAMPLES])
def test_counts_equal_a_count_of_days(name):
    fit = fitted(name)
    for term in exposures(fit):
        assert_counts(fit, term)
    record = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    rows, keys = record["person_time"], ("term", "level", "window", "events")
    windows = [[row[key] for key in keys] for row in rows if row["window"] != "baseline"]
    assert windows == [[row[key] for key in keys] for row in record["effects"][: len(windows)]]
    assert len(rows) == len(windows) + len(exposures(fit))
    assert [row["time"] for row in rows] == fit.person_time().time.tolist()


@pytest.mark.parametrize("name", [*WITH_STEPS, *EXAMPLES])
def test_intervals_refit_to_the_same_estimates(name):
    fit = fitted(name)
    if len(fit.smooths()):
        with pytest.raises(sccs.InputError, match="'age' has a curve"):
            fit.intervals()
        cuts = np.unique(np.quantile(fit.cases.events.time, [0.25, 0.5, 0.75]).round()).tolist()
        age = sccs.Age(cuts=cuts, by=fit.model.terms[-1].by)
        fit = sccs.Model(*exposures(fit), age).fit(fit.cases)
    assert_refits(fit)


def test_the_reference_answer():
    answer = json.loads(reference("designs", "brand-by-dose.json").read_text())["person_time"]
    rows = fitted("designs/brand-by-dose").to_dict()["person_time"]
    assert {key: [row[key] for row in rows] for key in answer} == answer


def test_one_term_for_each_case_serves_where_its_events_share_a_history():
    terms = sccs.Exposure("mmr", windows=[(0, 5), (6, 11)]), sccs.Age(cuts=[200, 400, 600])
    fit = sccs.Model(*terms).fit(sccs.example("convulsions").cases())
    assert fit.cases.n_events > fit.cases.n_cases
    assert_refits(fit, stratum="case")


@st.composite
def studies(draw):
    """Rows of a file, and the same histories written out without the reader."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    has_ends, disagree = draw(st.booleans()), draw(st.booleans())
    by = draw(st.sampled_from([(), ("dose",), ("type",), ("dose", "sex"), ("type", "dose")]))
    rows, histories = [], []
    for case in range(25):
        first, last, sex = rng.integers(1, 20), rng.integers(50, 80), "FM"[case % 2]
        for n, time in enumerate(rng.choice(np.arange(first, last + 1), rng.integers(1, 4), False)):
            if n == 0 or disagree:
                starts = np.cumsum(rng.integers(8, 30, rng.integers(case == 0, 4))) - 10
                ends = starts + rng.integers(0, 7, len(starts))
            kind, episodes = rng.choice(["a", "b, c"]), []
            row = {"case": case, "start": first, "end": last, "event": time}
            row |= {"sex": sex, "type": kind}
            for dose, (start, end) in enumerate(zip(starts, ends, strict=True), 1):
                level = tuple((row | {"dose": dose})[name] for name in by)
                episodes.append((start, end if has_ends else None, level))
                rows.append(row | {"x": start, "stop": end})
            rows += [] if episodes else [row]
            histories.append(row | {"time": time, "periods": [(first, last)], "episodes": episodes})
    exposure = {"start": "x", "end": "stop"} if has_ends else {"start": "x"}
    windows = [(-9, -1), (0, 2), (3, 17)]
    if has_ends:
        windows = [(-9, -1), (0, 2), (3, "end"), ("end+1", "end+12")]
    overlap = draw(st.sampled_from(["later", "multiply"]))
    term = sccs.Exposure("x", windows=windows, by=by or None, overlap=overlap)
    return read(rows, exposures={"x": exposure}, type="type"), term, histories


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=12, deadline=None, derandomize=True)
@given(studies())
def test_any_small_study(study):
    cases, term, histories = study
    fit = sccs.Model(term).fit(cases)
    assert_counts(fit, term, histories)
    table = fit.intervals()
    strata = table.groupby("stratum")
    assert (strata.events.sum() == 1).all()
    assert sorted(strata.time.sum()) == sorted(own["end"] - own["start"] + 1 for own in histories)
    assert (table.time == table.end - table.start + 1).all()
    assert_refits(fit)


def two_doses(size=250):
    rng = np.random.default_rng(3)
    table = sample(size).table.assign(sex=lambda own: rng.choice(["F", "M"], len(own)))
    table["x2"] = table.x + rng.integers(5, 40, len(table))
    table["y"] = rng.integers(0, 180, len(table))
    return read(table, exposures={"x": ["x", "x2"], "y": "y"})


X = sccs.Exposure("x", windows=[(0, 9), (10, 30)])
Y = sccs.Exposure("y", windows=[(0, 40)])
AGE = sccs.Age(cuts=[60, 120])


@pytest.mark.parametrize(
    "model",
    [
        sccs.Model(X.with_settings(overlap="multiply", by="dose"), AGE),
        sccs.Model(X.with_settings(control=[(40, 70)], by="episode")),
        sccs.Model(X, Y, sccs.Interaction(["x", "y"], by="sex"), sccs.Trend("x", "dose")),
        sccs.Model(X, AGE.with_settings(by="sex", reference=70)),
        sccs.Model(X, sccs.Age(semiparametric=True)),
        sccs.Model(X, AGE, correction="event-dependent-exposure"),
    ],
    ids=["multiply", "control", "interaction", "age by sex", "semiparametric", "corrected"],
)
def test_synthetic_designs(model):
    fit = model.fit(two_doses(100), warn=False)
    for term in exposures(fit):
        assert_counts(fit, term)
    assert_refits(fit)


def test_an_interaction_has_the_time_in_both_risk_windows():
    cases = two_doses()
    table = sccs.Model(X, Y, sccs.Interaction(["x", "y"])).fit(cases).table()
    days, every = [], np.arange(250)
    for x, y in zip(*(person_days.histories(cases, name) for name in "xy"), strict=True):
        both = every >= 0
        for history, window in [(x, (0, 30)), (y, (0, 40))]:
            both &= person_days.marks(every, history, [window])[(), window]
        days.append((both[int(x["time"])], both.any(), both.sum()))
    assert table.term.tolist() == ["x"] * 3 + ["y"] * 2 + ["x x y"]
    assert table[["events", "cases", "time"]].iloc[-1].tolist() == np.sum(days, axis=0).tolist()


@pytest.mark.parametrize("form", ["later", "multiply", "lagged"])
def test_windows_of_a_curve(form):
    days = [(1, 5), (3, 12), (13, 30)]
    if form == "lagged":
        term = sccs.Exposure("x", lagged=(1, 30), windows=[(-7, -1)])
        model = sccs.Model(term, tv=0.01, group_lasso=0.0, bootstrap=0)
    else:
        days.append((0, 8))  # it takes in the step of day 0
        steps = [(-7, -1), (0, 0)]
        term = sccs.Exposure("x", smooth=(1, 30), windows=steps, overlap=form, by="dose")
        model = sccs.Model(term, smoothing="reml")
    fit = model.fit(two_doses(), warn=False)
    histories = person_days.histories(fit.cases, "x", term.splits)
    expected = person_days.count(histories, [*term.windows, (1, 30)], form != "later", parts=days)[
        0
    ]
    expected = {key: own for key, own in expected.items() if key[1] != (1, 30)}
    if form == "lagged":  # lags multiply, but the windows beside them do not
        expected[(), (-7, -1)] = person_days.count(histories, [(-7, -1)])[0][(), (-7, -1)]
    assert counts_of(fit, term, {"x": days}) == expected
    recorded = [row["window"] for row in fit.to_dict()["person_time"]]
    assert recorded == ["baseline", *map(list, fit.effects().window)]


def test_a_curve_from_the_end_of_treatment():
    table = sample().table.assign(stop=lambda own: own.x + own.case % 20)
    cases = read(table, exposures={"x": {"start": "x", "end": "stop"}})
    windows = [(0, "end"), ("end+1", "end+9"), ("end+10", "end+30")]
    steps = sccs.Model(sccs.Exposure("x", windows=windows)).fit(cases).person_time()
    curve = sccs.Model(sccs.Exposure("x", windows=windows[:1], smooth=("end+1", "end+30")))
    fit = curve.fit(cases, warn=False)
    pd.testing.assert_frame_equal(fit.person_time({"x": [(1, 9), windows[2]]}), steps)
    assert fit.person_time().time.iloc[-1] == steps.time[2:].sum()


def test_continuous_time_in_other_units():
    table = {"case": [1, 1, 2, 3], "start": 0.0, "end": [9.5, 9.5, 4.25, 1.5]}
    table |= {"event": [2.5, 7.0, 1.0, 1.25], "x": [2.0, 2.0, 3.5, 0.0]}
    cases = read(table, unit="months")
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 1), (1, 2)])).fit(cases, warn=False)
    found = fit.person_time()[["events", "cases", "time"]].to_numpy().tolist()
    assert found == [[2, 2, 7.5 + 3.5], [1, 3, 1 + 0.75 + 1], [1, 2, 1 + 0.5]]
    first = fit.intervals().query("stratum == 1")
    assert first[["start", "end"]].to_numpy().tolist() == [[0, 2], [2, 3], [3, 4], [4, 9.5]]


def test_counts_of_events_with_gaps_and_a_measure():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"case": np.repeat(range(30), 20), "t": np.tile(range(1, 21), 30)})
    table = table.assign(n=rng.poisson(0.4, 600), bp=rng.integers(90, 150, 600), x=table.case % 12)
    table = table[rng.random(600) < 0.8]
    cases = sccs.read_cases(table, case="case", at="t", count="n", exposures="x", measures="bp")
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 4)]), sccs.Measure("bp")).fit(cases)
    table = table[table.groupby("case").n.transform("sum") > 0]
    parts = [own for _, own in table.groupby((table.t - table.x).between(0, 4))]
    expected = [[own.n.sum(), own.case.nunique(), len(own)] for own in [*parts, table]]
    assert fit.table()[["events", "cases", "time"]].to_numpy().tolist() == expected
    rows = fit.intervals().merge(table, left_on=["case", "start"], right_on=["case", "t"])
    assert len(rows) == len(fit.intervals()) and (rows.bp_x == rows.bp_y).all()
    assert_refits(fit)


def test_intervals_keep_dates_and_names_that_clash():
    table = sample(100).table.rename(columns={"x": "time"})
    for name in ("start", "end", "event", "time"):
        table[name] = pd.Timestamp("2020-01-01") + pd.to_timedelta(table[name], unit="D")
    terms = sccs.Exposure("time", windows=[(0, 20)]), sccs.Season(cuts=["02-15", "05-01"])
    found = sccs.Model(*terms).fit(read(table, exposures="time")).intervals()
    assert found.groupby("case").start.min().tolist() == table.start.tolist()
    assert ((found.end - found.start).dt.days + 1 == found.time).all()
    assert list(found.time_.cat.categories) == ["baseline", "0 to 20"]
    changes = found[["stratum", "time_", "season"]]
    assert (changes != changes.shift()).any(axis=1).all()


def test_intervals_refuse_curves_and_lags():
    curve = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), smoothing="reml")
    lags = sccs.Model(sccs.Exposure("x", lagged=(0, 30)), tv=0.01, group_lasso=0.0, bootstrap=0)
    for model, words in [(curve, "a curve"), (lags, "penalised daily lags")]:
        with pytest.raises(sccs.InputError, match=f"'x' has {words}") as refused:
            model.fit(sample(), warn=False).intervals()
        assert refused.value.code == "not a model of steps"
