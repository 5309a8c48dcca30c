"""What cannot be estimated is null, with the reason."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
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
    summary = " ".join(fit.summary().split())
    assert all(sentence in summary for sentence in fit.warnings)
    return fit


def warns_only(fit, *phrases):
    """There is a warning with each phrase, and no other warning."""
    assert len(fit.warnings) == len(phrases), fit.warnings
    for phrase in phrases:
        assert says(fit, phrase), fit.warnings


def test_a_window_without_events_has_a_profile_limit():
    table = {"case": range(20), "start": 1, "end": 100, "event": 80, "x": np.arange(20) + 5}
    fit = fitted(table, WINDOW)
    effect = fit.to_dict()["effects"][0]
    assert (effect["ri"], effect["lower"], effect["log_ri"], effect["se"]) == (0, 0, None, None)
    # loglik = -20 log(90 + 10 rho) falls by 1.92 at the limit.
    assert effect["upper"] == pytest.approx(9 * (np.exp(3.841459 / 40) - 1), rel=1e-4)
    warns_only(fit, "No event falls in x window 0 to 9")
    assert says(fit, "upper limit is from the profile")


def test_all_events_in_the_window():
    table = {"case": range(6), "start": 1, "end": 100, "event": np.arange(6) + 7, "x": 5}
    fit = fitted(table, WINDOW)
    effect = fit.effects().iloc[0]
    assert effect.ri == effect.upper == np.inf
    assert effect.lower == pytest.approx(9 / (np.exp(3.841459 / 12) - 1), rel=1e-4)
    warns_only(fit, "x window 0 to 9 is infinite", "was exposed at the same age")
    assert says(fit, "lower limit is from the profile")


def test_an_empty_window_leaves_the_others_as_if_its_days_were_unobserved():
    table = sample().table.astype(float)
    table = table[~(table.event - table.x).between(-5, -1)]
    fit = fitted(table, sccs.Exposure("x", windows=[(-5, -1), (0, 9)]))
    assert list(fit.effects().interval) == ["profile", "wald"]
    warns_only(fit, "No event falls in x window -5 to -1")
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
    expected = ["x cannot be separated from the age effect"]
    if term is WINDOW and age.cuts:  # the window is the second age group
        expected.append("age group 100 to 109 cannot be estimated")
    warns_only(fit, *expected)
    assert np.isnan(fit.average("x", (0, 9)).ri)
    assert fit.summary().startswith("No conclusion")


def test_unexposed_cases_make_one_exposure_age_estimable():
    table = sample(800).table.assign(x=np.resize([100, np.nan], 800))
    fit = fitted(table, WINDOW, sccs.Age(smooth=True))
    assert np.isfinite(fit.effects().se[0])
    warns_only(fit)


@SCALES
@pytest.mark.parametrize("term", [WINDOW, CURVE])
@pytest.mark.parametrize("age", [np.nan, 5000])
def test_nobody_exposed(term, age, scale):
    fit = fitted(sample().table.assign(x=age), term, sccs.Age(smooth=True), scale=scale)
    warns_only(fit, "x cannot be estimated, because nobody is exposed")
    assert np.isnan(fit.average("x", (0, 9)).ri)
    assert fit.curve("age").lower.notna().all()


@pytest.mark.parametrize("form", [{"windows": [(0, 9)]}, {"smooth": (0, 30)}])
def test_two_identical_exposures(form):
    terms = [sccs.Exposure(name, **form) for name in "xy"]
    table = sample().table.assign(y=lambda t: t.x)
    fit = fitted(table, *terms, sccs.Age(smooth=True), exposures=["x", "y"])
    warns_only(fit, "cannot tell it apart from y", "cannot tell it apart from x")
    for name in "xy":
        found = fit.average(name, (0, 9))
        assert np.isnan([found.ri, found.lower, found.upper]).all()


@SCALES
def test_fewer_events_than_knots(scale):
    table = sample(12).table
    fit = fitted(table, CURVE, sccs.Age(smooth=True), scale=scale, smoothing="cv")
    at_risk = (table.event - table.x).between(0, 30).sum()
    assert says(fit, f"curve of x rests on {at_risk} events for 12 knots", "No confidence band")
    assert fit.curve("x").lower.isna().all()
    stated = fit.average("x", (0, 9))  # one step needs no band
    assert 0 < stated.lower < stated.ri < stated.upper < np.inf


@SCALES
def test_a_curve_without_events(scale):
    table = sample().table.astype(float)
    fit = fitted(table[~(table.event - table.x).between(0, 30)], CURVE, scale=scale)
    warns_only(fit, "x cannot be estimated, because no event falls in its risk period")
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
    warns_only(fit, "x cannot be estimated on days 21 to 30: nobody is observed")


def test_warnings_have_classes():
    with pytest.warns(sccs.EstimationWarning, match="nobody is exposed"):
        sccs.Model(WINDOW).fit(read(sample().table.assign(x=np.nan)))


def possible_reasons(table, term):
    """The words that can truly explain a gap in x's estimate, worked out from the rows alone."""
    last = term.smooth[1] if term.smooth else term.windows[0][1]
    at_risk = [row for row in table if row["x"] is not None]
    at_risk = [row for row in at_risk if row["x"] <= row["end"] and row["x"] + last >= row["start"]]
    if not at_risk:
        return ["nobody is exposed"]
    inside = [0 <= row["event"] - row["x"] <= last for row in at_risk]
    reasons = ["cannot tell it apart from age", "too few"]
    if len({row["x"] for row in at_risk}) == 1:
        reasons.append("cannot be separated from the age effect")
    if not any(inside):
        reasons += ["No event falls in x", "no event falls in its risk period"]
    if all(inside):
        reasons.append("no exposed case has an event outside")
    if any(inside) and term.windows:
        reasons += ["is infinite", "The comparable events all lie outside x"]
    for day in range(10):
        if not any(row["start"] <= row["x"] + day <= row["end"] for row in at_risk):
            reasons.append("nobody is observed then")
    return reasons


rows = st.tuples(
    st.integers(1, 10), st.integers(0, 30), st.integers(0, 30), st.none() | st.integers(-5, 50)
)


@pytest.mark.slow
@settings(max_examples=150)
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
        first, last = min(row["start"] for row in table), max(row["end"] for row in table)
        assert age, "Only an age term can be refused."
        assert first == last or (age[0].cuts and not first < 9 < 20 <= last)
        return
    found = fit.average("x", (0, 9))
    if not found.lower <= found.ri <= found.upper:
        about_x = [text for text in fit.warnings if re.search(r"\b(of|in|outside) x\b", text)]
        reasons = possible_reasons(table, term)
        assert any(reason in text for reason in reasons for text in about_x), fit.warnings
