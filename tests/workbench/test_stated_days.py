"""Stated days get one estimate, from the likelihood, whichever way they are asked for."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import sccs_workbench as sccs
import stated_trials
from drug_trials import bought_together
from oracle import PersonDays, indicators
from support import condat, read, reference, sample

AGE = sccs.Age(cuts=[60, 120])
BEFORE, AT_RISK = (-10, -1), (0, 30)
CURVE = sccs.Exposure("x", smooth=AT_RISK, windows=[BEFORE])
FEW_KNOTS = CURVE.with_settings(knots=6)
LAGS = sccs.Exposure("x", lagged=AT_RISK, windows=[BEFORE])
MODELS = {
    "default": sccs.Model(CURVE, AGE),
    "reml": sccs.Model(CURVE, AGE, smoothing="reml"),
    "cv": sccs.Model(FEW_KNOTS, AGE, smoothing="cv"),
    "cv-separate": sccs.Model(FEW_KNOTS, AGE, smoothing="cv-separate"),
    "identity": sccs.Model(FEW_KNOTS, AGE, scale="identity"),
    "stiff": sccs.Model(CURVE.with_settings(lambda_=1e9), AGE),
    "one step": sccs.Model(sccs.Exposure("x", windows=[BEFORE, AT_RISK]), AGE),
    "lagged": sccs.Model(LAGS, AGE, tv=0.01, group_lasso=0.001),
    "lagged and dropped": sccs.Model(LAGS, AGE, tv=0.01, group_lasso=10, bootstrap=0),
    "cancelled doses": sccs.Model(
        FEW_KNOTS.with_settings(windows=()), AGE, correction="event-dependent-exposure"
    ),
    "deaths": sccs.Model(FEW_KNOTS, AGE, correction="event-dependent-observation"),
}


def ranges(first):
    """Within the risk period, across its ends and beyond them."""
    pairs = st.tuples(st.integers(first, 45), st.integers(3, 25))
    return pairs.map(lambda pair: (pair[0], sum(pair))).filter(lambda days: days != BEFORE)


@cache
def cases():
    """For a third of them, observation ends soon after the event."""
    table, rng = sample(400).table, np.random.default_rng(0)
    death = table.event + np.where(rng.random(400) < 0.3, rng.geometric(1 / 20, 400), 999)
    ends = {"end": np.minimum(table.end, death), "died": (death < table.end).astype(int)}
    return read(table.assign(**ends), censored="died")


@cache
def fitted(name):
    return MODELS[name].fit(cases(), warn=False)


def left_of(whole, days):
    parts = [(whole[0], min(whole[1], days[0] - 1)), (max(whole[0], days[1] + 1), whole[1])]
    return [(first, last) for first, last in parts if first <= last]


def by_hand(days, model=MODELS["default"]):
    """The same days as a window, among what is left of the model's other days."""
    before = left_of(BEFORE, days) if model.terms[0].windows else []
    term = sccs.Exposure("x", windows=[days, *before, *left_of(AT_RISK, days)])
    steps = sccs.Model(term, AGE, correction=model.correction)
    return steps.fit(cases(), warn=False, reuse=fitted("deaths")).table().iloc[1]


def numbers(row):
    return [row.ri, row.lower, row.upper, row.p_value]


def test_the_estimate_is_that_of_a_regression_on_single_days():
    def columns(row, days):
        windows = [(25, 40), BEFORE, (0, 24)]
        return np.hstack(
            [indicators(days - row.x, windows), indicators(days, [(60, 119), (120, 200)])]
        )

    beta, covariance = PersonDays(cases().table, columns).fit()
    expected = np.exp(beta[0] + np.array([0, -1.959964, 1.959964]) * np.sqrt(covariance[0, 0]))
    np.testing.assert_allclose(
        numbers(fitted("default").average("x", (25, 40)))[:3], expected, 1e-5
    )


@settings(max_examples=10)
@given(ranges(-15))
def test_every_estimator_gives_the_estimate_of_a_few_windows(days):
    expected = numbers(by_hand(days))
    for name, model in MODELS.items():
        if not model.correction:
            stated = numbers(fitted(name).average("x", days))
            np.testing.assert_allclose(stated, expected, 1e-4, 1e-9, err_msg=name)


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=3)
@given(data=st.data())
def test_every_route_to_the_same_days_gives_the_same_number(name, data):
    fit, model = fitted(name), MODELS[name]
    days = data.draw(ranges(0 if name == "cancelled doses" else -15))
    stated, window = fit.average("x", days), by_hand(days, model)
    np.testing.assert_allclose(numbers(stated), numbers(window), 1e-4, 1e-9)
    assert 0 <= stated.p_value <= 1

    declared = model.with_term("x", primary=days).fit(cases(), warn=False, reuse=fit)
    tables = [
        fit.table({"x": [days]}),
        declared.table(),
        fit.attributable("x", days),
        sccs.Variants({"Main": declared}).table(),
    ]
    if not (model.lagged or model.correction):  # a screen takes neither
        screen = pd.DataFrame(sccs.screen(declared.model, cases())).drop(columns="events")
        tables.append(screen.rename(columns={"days": "window", "events_at_risk": "events"}))
    for table in tables:
        (row,) = [row for row in table.itertuples() if row.window in (days, [*days])]
        np.testing.assert_allclose(numbers(row), numbers(stated), 1e-4, 1e-9)
        assert row.events == window.events
    assert f"is {stated.text()}" in declared.finding
    against_nothing = fit.contrast({"term": "x", "days": days}, {"term": "age", "days": 30})
    np.testing.assert_allclose(numbers(against_nothing.iloc[0]), numbers(stated), 1e-4, 1e-9)
    (power,) = declared.power(2).itertuples()
    assert power.window == days and 0.025 < power.power <= 1


def test_power_is_that_of_the_window_written_out():
    term = sccs.Exposure("x", windows=[BEFORE, (0, 24), (25, 40)], primary=(25, 40))
    expected = sccs.Model(term, AGE).fit(cases(), warn=False).power(1.5).power.item()
    for name in ("reml", "lagged"):
        declared = MODELS[name].with_term("x", primary=(25, 40)).fit(cases(), warn=False)
        assert declared.power(1.5).power.item() == pytest.approx(expected)


@pytest.mark.parametrize(("days", "versus"), [((5, 14), (15, 30)), ((5, 14), (0, 30))])
def test_a_contrast_is_the_ratio_of_the_two_estimates_with_the_error_of_their_counts(days, versus):
    fit = fitted("default")
    contrast = fit.contrast({"term": "x", "days": days}, {"term": "x", "days": versus})
    top, bottom = (by_hand(window) for window in (days, versus))
    assert contrast.ri.item() == pytest.approx(top.ri / bottom.ri, rel=1e-5)
    # Their baseline cancels. Events that both have count against the variance.
    sign = -1 if versus[0] < days[0] else 1
    variance = 1 / top.events + sign / bottom.events
    assert contrast.se.item() == pytest.approx(np.sqrt(variance), rel=0.03)


def test_days_beyond_the_risk_period_are_not_taken_to_be_one():
    truth = sccs.TrueExposure("x", 2.0, days=(40, 90), ages=lambda rng, n: rng.uniform(20, 200, n))
    drawn = sccs.simulate(1500, truth, observation=(1, 365))
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 50))).fit(drawn, warn=False)
    beyond = fit.average("x", (40, 90))
    assert 1.5 < beyond.lower < 2 < beyond.upper


def test_days_before_a_dose_are_refused_where_events_cancel_doses():
    with pytest.raises(sccs.InputError) as refusal:
        fitted("cancelled doses").average("x", (-10, 5))
    assert (refusal.value.code, refusal.value.key) == (
        "correction with days before exposure",
        "days",
    )


def test_so_is_a_primary_window_there():
    with pytest.raises(sccs.InputError) as refusal:
        MODELS["cancelled doses"].with_term("x", primary=(-10, 5)).fit(cases())
    assert refusal.value.key == "exposure.primary"


def test_days_without_an_estimate_say_why():
    table = {"case": range(30), "start": 1, "end": 60, "event": range(1, 61, 2), "x": 1}
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 9)], primary=(0, 59))).fit(read(table))
    assert np.isnan(fit.average("x", (0, 59)).ri)
    assert "days 0 to 59: these days have nothing to be compared with." in fit.finding


def test_a_step_with_under_five_events_has_profile_limits_unless_the_study_says_otherwise():
    events = [*range(10, 15), 20, 20, 21, 21, *range(30, 90, 2)]
    few = read({"case": range(len(events)), "start": 1, "end": 100, "event": events, "x": 10})
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 9), (10, 11)]))
    fit = model.fit(few, warn=False)
    assert fit.effects().events.tolist() == [5, 4]
    assert fit.effects().interval.tolist() == ["wald", "profile"]
    for ri in fit.effects().loc[1, ["lower", "upper"]]:  # 4 events in 2 days, and 30 in 88
        deviance = 2 * np.diff(binom.logpmf(4, 34, [2 * ri / (2 * ri + 88), 4 / 34])).item()
        assert deviance == pytest.approx(3.8415, rel=1e-3)
    assert fit.average("x", (10, 11)).text() in fit.finding
    assert fit.table({"x": [(0, 3)]}).interval.tolist()[-1] == "profile"

    study = sccs.Study.from_model(model.with_settings(interval="wald"), few)
    assert study.to_dict()["fit"]["interval"] == "wald"
    by_wald = study.fit(few.table, warn=False)
    assert set(by_wald.table({"x": [(0, 3)]}).interval) == {"reference", "wald"}
    assert by_wald.average("x", (10, 11)).upper == fit.effects(interval="wald").upper[1]
    with pytest.raises(sccs.InputError) as refusal:
        MODELS["one step"].with_settings(interval="exact").fit(cases())
    assert (refusal.value.code, refusal.value.key) == ("no exact interval", "fit.interval")


def test_under_a_smooth_age_effect_the_estimators_differ_by_its_lambda_alone():
    """And little, so the benchmark's coverage is that of them all."""
    shape = stated_trials.SHAPES["2 on days 14 to 27"]
    drawn, (curve, age) = shape.draw(0), stated_trials.MODEL.terms
    steps = sccs.Exposure("x", windows=[(0, 13), (14, 27), (28, 42)])
    for model in (
        stated_trials.MODEL,
        sccs.Model(curve.with_settings(knots=6), age, smoothing="cv"),
        sccs.Model(sccs.Exposure("x", lagged=(0, 42)), age, tv=0.01, group_lasso=0.001),
    ):
        fit = model.fit(drawn, warn=False)
        held = age.with_settings(lambda_=fit.smooths().set_index("term")["lambda"]["age"])
        expected = numbers(sccs.Model(steps, held).fit(drawn, warn=False).table().iloc[2])
        stated = numbers(fit.average("x", shape.days))
        np.testing.assert_allclose(stated, expected, 1e-4, 1e-9)
        np.testing.assert_allclose(stated[:3], shape.run(0)[1:], 0.02)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("name", ["2 on days 14 to 27", "6 on days 2 to 6, then 0.75"])
def test_stated_days_are_unbiased_and_covered(name):
    runs = 60
    summary = stated_trials.SHAPES[name].summary(runs)
    assert summary["coverage"] >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)
    assert abs(summary["bias"]) < 3 * summary["bias_error"]


def test_a_harmless_drug_does_not_take_on_the_shape_of_one_that_is_bought_with_it():
    model = sccs.Model(sccs.Exposure("*", lagged=(0, 29)), tv=0.002, group_lasso=0.001)
    fit = model.fit(bought_together(0)[0], warn=False)
    harmless, brief = (fit.average(name, (2, 6), confidence=0.99) for name in ("harmless", "brief"))
    assert harmless.lower < 1 < harmless.upper and brief.lower < 6 < brief.upper


def test_condat_has_one_estimate_for_days_8_to_11():
    term, age = sccs.Exposure("mmr", smooth=(0, 50)), sccs.Age(cuts=range(387, 708, 20))
    steps = sccs.Exposure("mmr", windows=[(0, 7), (8, 11), (12, 50)])
    expected = numbers(sccs.Model(steps, age).fit(condat(), warn=False).table().iloc[2])
    for smoothing in ("auto", "reml"):
        fit = sccs.Model(term, age, smoothing=smoothing).fit(condat(), warn=False)
        np.testing.assert_allclose(numbers(fit.average("mmr", (8, 11))), expected, 1e-4, 1e-9)


def test_a_curve_of_opvdat_gives_the_steps_estimate_for_the_third_dose():
    columns = {"case": "case", "start": "sta", "end": "end", "event": "intus"}
    opvdat = sccs.read_cases(reference("data", "opvdat.tsv"), **columns, exposures="opvd3")
    step, curve = (
        sccs.Model(sccs.Exposure("opvd3", **form), sccs.Age(smooth=True))
        .fit(opvdat, warn=False)
        .average("opvd3", (14, 27))
        for form in ({"windows": [(14, 27)]}, {"smooth": (0, 42)})
    )
    assert step.text() == "1.89 (95% CI 1.18 to 3.03)"
    # The curve's other days have left the baseline, so the two are not quite the same.
    assert abs(np.log(curve.ri / step.ri)) < np.log(step.upper / step.ri) / 10
    assert curve.lower > 1
