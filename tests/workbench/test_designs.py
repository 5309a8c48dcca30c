"""The terms of real studies, against the rules of the study file applied day by day."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oracle
import sccs_workbench as sccs
from sccs_workbench._support.levels import values_of
from support import read, reference, sample, says

DESIGNS = [
    *("bleed-interaction", "blood-pressure", "brand-by-dose", "event-gap"),
    *("infarction-ends-observation", "nested-episodes", "overlaps-multiply", "prescriptions"),
    *("risk-interval", "stockpile", "study-period"),
]
LAST_DAY = 70
LAG_BASIS = oracle.b_splines(np.arange(1, 7), 1, 6, 3)
WASHOUT_BASIS = oracle.b_splines(np.arange(1, 9), 1, 8, 3)


@pytest.mark.parametrize("name", DESIGNS)
def test_a_reference_design_gives_its_answer_and_is_saved_whole(name, tmp_path):
    study = sccs.Study.load(reference("designs", f"{name}.toml"))
    answer, fit = json.loads(reference("designs", f"{name}.json").read_text()), study.fit()
    record = fit.to_dict()
    assert record["events"] == answer["events"]
    for key in ("log_ri", "se"):
        found = [row[key] for row in record["effects"]]
        np.testing.assert_allclose(found, answer[key], atol=answer["tolerance"], rtol=0)
    sccs.Study.from_model(fit.model, fit.cases, file=study.data_file).save(tmp_path / "again.toml")
    again = sccs.Study.load(tmp_path / "again.toml")
    assert again.model == study.model
    assert again.fit().to_dict()["effects"] == record["effects"]


def people(seed, size=60):
    """Two drugs with episodes that often overlap, with a brand and a strength for each of "a"."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"case": range(size), "start": rng.integers(1, 10, size), "end": LAST_DAY})
    table["event"] = rng.integers(table.start, LAST_DAY + 1)
    starts = np.sort([rng.choice(np.arange(-5, 60), 2, replace=False) for _ in range(size)])
    for n in (1, 2):
        table[f"a{n}"], table[f"to{n}"] = (
            starts[:, n - 1],
            starts[:, n - 1] + rng.integers(0, 25, size),
        )
        table[f"brand{n}"], table[f"mg{n}"] = (
            rng.choice(["P", "M"], size),
            rng.choice([5, 20], size),
        )
    return table.assign(b=rng.integers(1, 50, size), sex=rng.choice(["F", "M"], size))


def cases_of(table, **options):
    attributes = {"brand": ["brand1", "brand2"], "mg": ["mg1", "mg2"]}
    a = {"start": ["a1", "a2"], "end": ["to1", "to2"], "attributes": attributes}
    return read(table, exposures={"a": a, "b": "b"}, **options)


def windows_on(day, row, multiply):
    """The dose and the window, of -4 to -1, 0 to 3, 4 to end and a washout, that hold on a day."""
    episodes, found = [(row.a1, row.to1), (row.a2, row.to2)], []
    for dose, (start, end) in enumerate(episodes):
        ranges = [
            (start - 4, start - 1),
            (start, min(start + 3, end)),
            (start + 4, end),
            (end + 1, end + 8),
        ]
        found += [(dose, n) for n, (first, last) in enumerate(ranges) if first <= day <= last]
    if multiply:
        return found
    if any(start <= day <= end for start, end in episodes):
        found = [pair for pair in found if pair[1] != 3]
    return ([pair for pair in found if pair[1] > 0] or found)[-1:]


def level_of(row, dose, by):
    parts = {
        "dose": dose + 1,
        "episode": ("first", "later")[dose],
        "brand": getattr(row, f"brand{dose + 1}"),
        "sex": row.sex,
    }
    return tuple(parts[name] for name in by)


@settings(max_examples=30)
@given(
    seed=st.integers(0, 999),
    by=st.sampled_from([(), ("brand", "dose"), ("dose", "brand"), ("episode",), ("sex", "brand")]),
    multiply=st.booleans(),
    curve=st.booleans(),
    control=st.booleans(),
    more=st.sets(st.sampled_from(["interaction", "trend", "measure", "lags"])),
)
def test_features_together_equal_a_day_by_day_sum(seed, by, multiply, curve, control, more):
    table, rng = people(seed), np.random.default_rng(seed)
    level = rng.integers(0, 6, (len(table), 8)).astype(
        float
    )  # measured every ten days, from day -9
    measured = pd.DataFrame(
        {"case": table.case.repeat(8), "day": np.tile(np.arange(-9, 70, 10), len(table))}
    ).assign(m=level.ravel(), n=level[::-1].ravel())
    linked = {"file": measured, "case": "case", "at": "day"}
    cases = cases_of(table, measure_table=linked, measures=["m", "n"], warn=False)
    washout = ("end+1", "end+8")
    windows = [(-4, -1), (0, 3), (4, "end")] + ([] if curve else [washout])
    form = {"smooth": washout, "knots": 3, "lambda_": 1} if curve else {}
    overlap = "multiply" if multiply else "later"
    terms = [
        sccs.Exposure("a", windows=windows, by=list(by), overlap=overlap, **form),
        sccs.Exposure("b", windows=[(0, 14)], control=[(-30, -6), (20, 50)] if control else ()),
        sccs.Calendar(cuts=[30]),
    ]
    extra = {
        "interaction": sccs.Interaction(["a", "b"]),
        "trend": sccs.Trend("a", over="mg"),
        "measure": sccs.Measure("m"),
        "lags": sccs.Measure("n", lags=(1, 6), knots=3, lambda_=1),
    }
    frame = (
        sccs.Model(*terms, *(extra[name] for name in sorted(more)))
        .fit(cases, warn=False)
        .results.frame
    )
    theta = rng.normal(0, 0.3, frame.likelihood.size)
    own = {(b.name, b.form, values_of(b.level)): theta[b.columns] for b in frame.blocks}

    def log_rate(row, day):
        found = own["calendar", "steps", ()][int(day >= 30)]
        holding = windows_on(day, row, multiply)
        for dose, window in holding:
            name = level_of(row, dose, by)
            if curve and window == 3:
                since = day - getattr(row, f"to{dose + 1}")
                found += WASHOUT_BASIS[since - 1] @ own["a", "curve", name]
            else:
                found += own["a", "steps", name][window]
            if "trend" in more and window > 0:
                found += own["a by mg", "steps", ()][0] * (getattr(row, f"mg{dose + 1}") - 5)
        if 0 <= day - row.b <= 14:
            found += own["b", "steps", ()][0]
            if "interaction" in more and any(window > 0 for _, window in holding):
                found += own["a x b", "steps", ()][0]
        if "measure" in more:
            found += own["m", "steps", ()][0] * level[row.case, (day + 9) // 10]
        if "lags" in more:
            values = level[-1 - row.case, (day - np.arange(1, 7) + 9) // 10]
            found += values @ LAG_BASIS @ own["n", "curve", ()]
        return found

    expected = 0.0
    for row in table.itertuples():
        since = np.arange(row.start, LAST_DAY + 1) - row.b
        if control:
            since = since[oracle.indicators(since, [(-30, -6), (0, 14), (20, 50)]).any(axis=1)]
        if row.event - row.b in since:
            rates = [log_rate(row, day) for day in since + row.b]
            expected += log_rate(row, row.event) - np.logaddexp.reduce(rates)
    assert frame.likelihood.at(theta).loglik == pytest.approx(expected, abs=1e-8)


def test_levels_come_in_the_order_asked_for():
    cases = cases_of(people(0), warn=False)

    def levels(*by):
        return sccs.Model(sccs.Exposure("a", windows=[(0, 9)], by=by)).fit(cases).levels("a")

    assert levels("brand", "dose") == ("M, 1", "M, 2", "P, 1", "P, 2")
    assert levels("dose", "brand") == ("1, M", "1, P", "2, M", "2, P")
    assert levels("dose", "sex") == ("F, 1", "F, 2", "M, 1", "M, 2")  # as released


def test_a_curve_of_lags_recovers_a_measure_s_effect():
    rng, size, days = np.random.default_rng(0), 1500, np.arange(-6, 41)
    values, true = rng.normal(size=(size, len(days))).round(1), 0.3 * np.exp(-np.arange(8) / 2.5)
    rate = np.exp([np.convolve(own, true, "valid") for own in values])
    event = 1 + (rate.cumsum(axis=1) < rng.random((size, 1)) * rate.sum(axis=1)[:, None]).sum(
        axis=1
    )
    table = pd.DataFrame({"case": range(size), "start": 1, "end": 40, "event": event})
    measured = pd.DataFrame({"case": table.case.repeat(len(days)), "day": np.tile(days, size)})
    linked = {"file": measured.assign(ozone=values.ravel()), "case": "case", "at": "day"}
    fit = sccs.Model(sccs.Measure("ozone", lags=(0, 7))).fit(
        read(table, measure_table=linked, measures=["ozone"])
    )
    curve = fit.curve("ozone")
    assert ((curve.band_lower < np.exp(true)) & (np.exp(true) < curve.band_upper)).all()
    assert fit.finding.startswith("After one unit more of ozone, the risk is raised on days 0 to")
    assert not fit.warnings and "ozone" in sccs.export.report(fit)


def test_brands_as_separate_exposures_are_warned_of():
    table = pd.read_csv(reference("data", "synthetic-campaign.csv")).drop_duplicates("case")
    doses = pd.concat(
        table[["case", f"brand{n}", f"dose{n}"]].set_axis(["case", "brand", "day"], axis=1)
        for n in (1, 2)
    ).dropna()
    linked = {"file": doses, "case": "case", "name": "brand", "start": "day"}
    cases = read(table.rename(columns={"sta": "start"}), exposure_table=linked)
    fit = sccs.Model(sccs.Exposure("*", windows=[(0, 41)], by="dose")).fit(cases)
    assert says(fit, "brands of one vaccine", "counts as dose 1")
    assert says(fit, "brands of one vaccine", "multiply")
    two = sccs.Study.load(reference("studies", "convulsions-two-vaccines.toml")).fit()
    assert not says(two, "brands")


def test_calendar_steps_by_period_and_a_chosen_reference():
    cases = sample(600, births=("2020-01-01", "2020-06-30"))
    exposure, quarters = (
        sccs.Exposure("x", windows=[(0, 30)]),
        ["2020-04-01", "2020-07-01", "2020-10-01", "2021-01-01"],
    )

    def steps(**given):
        return sccs.Model(exposure, sccs.Calendar(**given)).fit(cases).steps()

    listed = steps(cuts=quarters)
    for cuts in ("quarter", pd.to_datetime(quarters), np.array(quarters, "datetime64[ns]")):
        assert steps(cuts=cuts).equals(listed)
    assert all(pd.Timestamp(first).day_of_week == 0 for first, _ in steps(cuts="week").window[1:])
    moved = steps(cuts="quarter", reference="2020-08-15")
    assert moved.interval[2] == "reference"
    np.testing.assert_allclose(moved.ri[:4], listed.ri[:4] / listed.ri[2], rtol=1e-4)
    with pytest.raises(sccs.InputError, match="outside the observed range"):
        steps(cuts="quarter", reference="2030-01-01")
    with pytest.raises(sccs.InputError, match="have dates"):
        steps(cuts=[100])


def test_ages_in_years():
    cases = read(sample(300).table.astype(float).assign(end=1200))
    in_days, in_words = (
        sccs.Model(sccs.Age(cuts=cuts, reference=reference)).fit(cases, warn=False).steps()
        for cuts, reference in [([92, 183], 100), (["3 months", "0.5 years"], "15 weeks")]
    )
    assert in_words.equals(in_days) and in_days.interval[1] == "reference"
    with pytest.raises(sccs.InputError, match='like "65 years"'):
        sccs.Age(cuts=["sixty"])


@pytest.mark.parametrize(
    "terms",
    [
        [sccs.Exposure("a", windows=[(0, "end")], smooth=("end+1", "end+20"))],
        [sccs.Exposure("a", smooth=(0, 20), overlap="multiply", by="brand")],
        [sccs.Exposure("a", smooth=(0, 14), control=[(21, 40)])],
        [
            sccs.Exposure("a", smooth=(0, 20)),
            sccs.Exposure("b", windows=[(0, 14)]),
            sccs.Interaction(["a", "b"]),
            sccs.Trend("a", over="mg"),
        ],
    ],
    ids=["since the end", "multiply", "control", "interaction and trend"],
)
def test_a_design_passes_through_the_scan_the_checks_and_the_report(terms):
    fit = sccs.Model(*terms, sccs.Age(cuts=[30])).fit(cases_of(people(1, 300), warn=False))
    scan = fit.scan("a", redraws=99)
    assert fit.converged and scan.p_value > 0.01  # the events are uniform
    assert "concern" not in set(fit.check().table().verdict)
    assert not any(fit.signal("a", level).raised for level in fit.levels("a"))
    assert "No conclusion" not in fit.finding
    assert "<h2>Methods</h2>" in sccs.export.report(fit, scan)
    code = sccs.export.code(fit)
    assert all(repr(term) in code for term in terms)
