"""Stated days get one estimate, from the likelihood, whichever way they are asked for."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from support import read, sample

AGE = sccs.Age(cuts=[60, 120])
CURVE = sccs.Exposure("x", smooth=(0, 30), windows=[(-10, -1)])
MODELS = {
    "default": sccs.Model(CURVE, AGE),
    "reml": sccs.Model(CURVE, AGE, smoothing="reml"),
    "cv": sccs.Model(CURVE.with_settings(knots=6), AGE, smoothing="cv"),
    "stiff": sccs.Model(CURVE.with_settings(lambda_=1e9), AGE),
    "one step": sccs.Model(sccs.Exposure("x", windows=[(-10, -1), (0, 30)]), AGE),
    "lagged": sccs.Model(
        sccs.Exposure("x", lagged=(0, 30), windows=[(-10, -1)]),
        AGE,
        tv=0.01,
        group_lasso=10,  # which drops it
        bootstrap=0,
    ),
}
RANGES = st.tuples(st.integers(-15, 45), st.integers(3, 25)).map(lambda r: (r[0], r[0] + r[1]))


@cache
def cases():
    return sample(400)


@cache
def fitted(name):
    return MODELS[name].fit(cases(), warn=False)


def by_hand(days, **options):
    """The same days as a window, among what is left of days -10 to -1 and of days 0 to 30."""
    first, last = days
    left = [(lo, min(hi, first - 1)) for lo, hi in [(-10, -1), (0, 30)]]
    left += [(max(lo, last + 1), hi) for lo, hi in [(-10, -1), (0, 30)]]
    windows = [days, *((lo, hi) for lo, hi in left if lo <= hi)]
    model = sccs.Model(sccs.Exposure("x", windows=windows), AGE, **options)
    return model.fit(cases(), warn=False).table().iloc[1]


def numbers(row):
    return [row.ri, row.lower, row.upper, row.p_value]


@settings(max_examples=15)
@given(RANGES)
def test_every_estimator_gives_the_estimate_of_a_few_windows(days):
    expected = numbers(by_hand(days))
    for name in MODELS:
        np.testing.assert_allclose(numbers(fitted(name).average("x", days)), expected, 1e-4, 1e-9)


@settings(max_examples=10)
@given(RANGES)
def test_every_route_to_the_same_days_gives_the_same_number(days):
    fit = fitted("default")
    expected = numbers(fit.average("x", days))
    declared = MODELS["default"].with_term("x", primary=days).fit(cases(), warn=False)
    tables = [
        fit.table({"x": [days]}),
        declared.table(),
        fit.attributable("x", days),
        sccs.Variants({"Main": declared}).table(),
        sccs.screen(declared.model, cases()).rename(columns={"days": "window"}),
    ]
    for table in tables:
        (row,) = [row for row in table.itertuples() if row.window == days or row.window == [*days]]
        np.testing.assert_allclose(numbers(row), expected, 1e-6, 1e-12)
        assert getattr(row, "events_at_risk", row.events) == by_hand(days).events
    assert f"{sccs.RelativeIncidence(*expected[:3])}" in declared.finding
    assert declared.power(2).window.tolist() == [days]
    against_nothing = fit.contrast({"term": "x", "days": days}, {"term": "age", "days": 30})
    assert against_nothing.ri.item() == pytest.approx(expected[0])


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
    table = sccs.simulate(
        1500, sccs.TrueExposure("x", 2.0, days=(40, 90), ages=(20, 200)), observation=(1, 365)
    ).table
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 50))).fit(read(table), warn=False)
    beyond = fit.average("x", (40, 90))
    assert 1.5 < beyond.lower < 2 < beyond.upper


def test_a_step_with_under_five_events_has_profile_limits_unless_the_study_says_otherwise():
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 30), (40, 40)]), AGE)
    fit = model.fit(cases(), warn=False)
    assert 0 < fit.effects().events[1] < 5
    assert fit.effects().interval.tolist() == ["wald", "profile"]
    assert fit.effects().upper[1] == fit.effects(interval="profile").upper[1]
    study = sccs.Study.from_model(model.with_settings(interval="wald"), cases())
    assert study.to_dict()["fit"]["interval"] == "wald"
    by_wald = study.fit(cases().table, warn=False)
    assert by_wald.effects().interval.tolist() == ["wald", "wald"]
    assert by_wald.average("x", (40, 40)).upper == fit.effects(interval="wald").upper[1]
    with pytest.raises(sccs.InputError) as refusal:
        model.with_settings(interval="exact").fit(cases())
    assert (refusal.value.code, refusal.value.key) == ("no exact interval", "fit.interval")
