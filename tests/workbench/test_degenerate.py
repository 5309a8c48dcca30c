"""What cannot be estimated is null, with the reason."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
import sccs_workbench as sccs
from support import read, sample, says

WINDOW = sccs.Exposure("x", windows=[(0, 9)])
CURVE = sccs.Exposure("x", smooth=(0, 30), knots=12)
SCALES = pytest.mark.parametrize("scale", ["log", "identity"])


def fitted(table, *terms, exposures="x", **settings):
    fit = sccs.Model(*terms, **settings).fit(read(table, exposures=exposures))
    json.dumps(fit.to_dict(), allow_nan=False)
    assert fit.summary()
    return fit


def test_a_window_without_events_has_a_profile_limit():
    table = {"case": range(20), "start": 1, "end": 100, "event": 80, "x": np.arange(20) + 5}
    fit = fitted(table, WINDOW)
    effect = fit.to_dict()["effects"][0]
    assert (effect["ri"], effect["lower"], effect["log_ri"], effect["se"]) == (0, 0, None, None)
    # loglik = -20 log(90 + 10 rho) falls by 1.92 at the limit.
    assert effect["upper"] == pytest.approx(9 * (np.exp(3.841459 / 40) - 1), rel=1e-4)
    assert says(fit, "No event falls in", "profile")


def test_all_events_in_the_window():
    table = {"case": range(6), "start": 1, "end": 100, "event": np.arange(6) + 7, "x": 5}
    fit = fitted(table, WINDOW)
    effect = fit.effects().iloc[0]
    assert effect.ri == effect.upper == np.inf
    assert effect.lower == pytest.approx(9 / (np.exp(3.841459 / 12) - 1), rel=1e-4)
    assert says(fit, "infinite")


def test_an_empty_window_leaves_the_others_as_if_its_days_were_unobserved():
    table = sample().table.astype(float)
    table = table[~(table.event - table.x).between(-5, -1)]
    fit = fitted(table, sccs.Exposure("x", windows=[(-5, -1), (0, 9)]))
    assert list(fit.effects().interval) == ["profile", "wald"]
    assert fit.converged
    days = oracle.PersonDays(table, lambda row, t: oracle.indicators(t - row.x, [(-5, -1), (0, 9)]))
    days.histories = [
        (x[x[:, 0] == 0, 1:], day - int(x[:day, 0].sum())) for x, day in days.histories
    ]
    days.size = 1
    beta, covariance = days.fit()
    assert fit.effects().log_ri[1] == pytest.approx(beta[0], abs=1e-5)
    assert fit.effects().se[1] == pytest.approx(covariance[0, 0] ** 0.5, abs=1e-5)


@SCALES
@pytest.mark.parametrize("term", [WINDOW, CURVE])
@pytest.mark.parametrize("age", [sccs.Age(smooth=True), sccs.Age(cuts=[100, 110])])
def test_no_variation_in_exposure_age(term, age, scale):
    fit = fitted(sample().table.assign(x=100), term, age, scale=scale)
    assert says(fit, "cannot be separated from the age effect")
    assert np.isnan(fit.average("x", (0, 9)).ri)
    assert fit.summary().startswith("No conclusion")


def test_unexposed_cases_make_one_exposure_age_estimable():
    table = sample(800).table.assign(x=np.resize([100, np.nan], 800))
    assert np.isfinite(fitted(table, WINDOW, sccs.Age(smooth=True)).effects().se[0])


@SCALES
@pytest.mark.parametrize("term", [WINDOW, CURVE])
@pytest.mark.parametrize("age", [np.nan, 5000])
def test_nobody_exposed(term, age, scale):
    fit = fitted(sample().table.assign(x=age), term, sccs.Age(smooth=True), scale=scale)
    assert says(fit, "nobody is exposed")
    assert np.isnan(fit.average("x", (0, 9)).ri)
    assert fit.curve("age").lower.notna().all()


@pytest.mark.parametrize("form", [{"windows": [(0, 9)]}, {"smooth": (0, 30)}])
def test_two_identical_exposures(form):
    terms = [sccs.Exposure(name, **form) for name in "xy"]
    table = sample().table.assign(y=lambda t: t.x)
    fit = fitted(table, *terms, sccs.Age(smooth=True), exposures=["x", "y"])
    assert says(fit, "cannot tell it apart from y")
    for name in "xy":
        found = fit.average(name, (0, 9))
        assert np.isnan([found.ri, found.lower, found.upper]).all()


@SCALES
def test_fewer_events_than_knots(scale):
    fit = fitted(sample(12).table, CURVE, sccs.Age(smooth=True), scale=scale)
    assert says(fit, "curve of x", "too few")
    assert fit.curve("x").lower.isna().all()
    assert np.isnan(fit.average("x", (0, 9)).lower)


@SCALES
def test_a_curve_without_events(scale):
    table = sample().table.astype(float)
    fit = fitted(table[~(table.event - table.x).between(0, 30)], CURVE, scale=scale)
    assert says(fit, "no event falls in its risk period")
    assert fit.curve("x").ri.isna().all()


@SCALES
def test_a_curve_without_events_outside_its_risk_period(scale):
    table = sample(600).table.astype(float)
    table = table[(table.event - table.x).between(0, 30) | table.x.isna()]
    fit = fitted(table, CURVE, sccs.Age(cuts=[100]), scale=scale)
    assert says(fit, "no exposed case has an event outside the risk period")
    assert fit.curve("x").ri.isna().all()
    assert fit.summary().startswith("No conclusion")


def test_days_on_which_nobody_is_observed_have_no_estimate():
    table = sample(600).table.astype(float)
    table["end"] = np.fmax(np.fmin(table.end, table.x + 20), table.start)
    fit = fitted(table[(table.event <= table.end) & (table.x > 30)], CURVE)
    assert list(fit.curve("x").ri.isna()) == [False] * 21 + [True] * 10
    assert says(fit, "21 to 30", "nobody is observed")


def test_warnings_have_classes():
    with pytest.warns(sccs.EstimationWarning, match="nobody is exposed"):
        sccs.Model(WINDOW).fit(read(sample().table.assign(x=np.nan)))


rows = st.tuples(
    st.integers(1, 10), st.integers(0, 30), st.integers(0, 30), st.none() | st.integers(-5, 50)
)


@given(
    st.lists(rows, min_size=1, max_size=9),
    st.sampled_from([WINDOW, CURVE, sccs.Exposure("x", smooth=(0, 9), knots=9, lambda_=0)]),
    st.sampled_from([(), (sccs.Age(smooth=True),), (sccs.Age(cuts=[9, 20]),)]),
    st.sampled_from(["log", "identity"]),
)
def test_tiny_studies_never_give_a_traceback_or_an_unexplained_gap(drawn, term, age, scale):
    table = [
        {"case": n, "start": start, "event": start + wait, "end": start + wait + left, "x": x}
        for n, (start, wait, left, x) in enumerate(drawn)
    ]
    try:
        fit = fitted(table, term, *age, scale=scale)
    except sccs.InputError as error:
        assert "range" in str(error)
        return
    found = fit.average("x", (0, 9))
    assert found.lower <= found.ri <= found.upper or fit.warnings
