"""An estimate says which days it is of."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from support import read, sample, says

WINDOW = sccs.Model(sccs.Exposure("x", windows=[(0, 28)]))
CURVE = sccs.Model(sccs.Exposure("x", smooth=(0, 28), knots=6), smoothing="reml")


def episodes(lengths, size=400):
    rng = np.random.default_rng(0)
    start = rng.integers(20, 150, size)
    table = {"case": range(size), "start": 1, "end": 200, "event": rng.integers(1, 201, size)}
    table |= {"x": start, "stop": start + np.resize(lengths, size) - 1}
    return read(table, exposures={"x": {"start": "x", "end": "stop"}})


def test_the_average_of_a_window_says_what_it_is_of():
    fit = WINDOW.fit(episodes([7]))
    whole = fit.average("x", (0, 28))
    assert whole.ri == fit.effects().ri[0]
    assert str(whole).endswith("), observed only on days 0 to 6")
    assert fit.average("x", (2, 4)).note == ""
    assert str(fit.average("x", (10, 20))) == "not estimable, nobody is observed on these days"
    assert str(WINDOW.fit(sample()).average("x", (0, 28))).endswith(")")


def test_the_average_of_a_curve_is_over_the_days_observed():
    fit = CURVE.fit(episodes([20]), warn=False)
    found, seen = fit.average("x", (0, 28)), fit.average("x", (0, 19))
    assert (found.ri, found.lower, found.upper) == (seen.ri, seen.lower, seen.upper)
    assert str(found) == f"{seen}, observed only on days 0 to 19"


def test_a_gap_in_the_days_observed_adds_nothing_to_their_estimate():
    rng = np.random.default_rng(0)
    dose = np.r_[np.full(300, 50), np.full(300, -13)]  # seen on days 0 to 10, or from day 14
    table = {"case": range(600), "start": 1, "end": 60, "event": rng.integers(1, 61, 600)}
    cases = read({**table, "x": dose})
    estimate = CURVE.fit(cases, warn=False).average("x", (0, 28))
    assert estimate.ri == pytest.approx(WINDOW.fit(cases, warn=False).effects().ri.item())
    assert str(estimate).endswith("without days 11 to 13, when nobody is observed")


def test_a_short_episode_loses_no_days_at_risk_to_the_baseline():
    """Days 0 to 14 stop with the episode, and the days after its end are still at risk."""
    cases = episodes([3, 10, 40])
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, "end+7")])).fit(cases, warn=False)
    term = sccs.Exposure("x", windows=[(0, 14), (15, "end"), ("end+1", "end+7")])
    by_hand = sccs.Model(term).fit(cases, warn=False)
    assert by_hand.person_time().time[0] == fit.person_time().time[0]
    assert fit.average("x", (0, 14)).ri == pytest.approx(by_hand.effects().ri[0])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=5))
def test_the_note_agrees_with_a_count_of_days(lengths):
    days = pd.Series([day for length in lengths for day in range(min(length, 29))])
    (step,) = WINDOW.fit(episodes(lengths, 60), warn=False).results.steps(baseline=False)
    assert step.reach.days == (None if days.max() == 28 else (0, days.max()))
    if step.reach.busy:
        assert step.reach.busy_share == pytest.approx(days.between(*step.reach.busy).mean())


def test_a_window_that_every_episode_cuts_short_is_named_by_its_days():
    fit = WINDOW.fit(episodes([7]), warn=False)
    true = WINDOW.with_term("x", windows=[(0, 6)]).fit(fit.cases)
    assert fit.effects().ri[0] == pytest.approx(true.effects().ri[0])
    aside = "0 to 6 (all that is observed of days 0 to 28)"
    assert fit.finding == true.finding.replace("0 to 6", aside)
    assert (fit.effects().window[0], true.effects().note[0]) == ((0, 28), "")
    assert fit.effects().note[0] == "observed only on days 0 to 6"
    assert "observed only on days 0 to 6" in fit.summary().lower()
    assert says(fit, "days 0 to 28 is of days 0 to 6 alone", "end+N")


def test_a_window_that_most_episodes_cut_short():
    fit = WINDOW.fit(episodes([7] * 9 + [29]))
    assert f"days 0 to 28 ({70 / 92:.0%} of the time observed is on days 0 to 6) is" in fit.finding


def test_a_window_that_observation_cuts_short():
    rng = np.random.default_rng(0)
    dose = rng.integers(50, 300, 200)
    table = {"case": range(200), "start": 1, "end": dose + 9, "event": rng.integers(1, dose + 10)}
    fit = WINDOW.fit(read({**table, "x": dose}))
    assert "on days 0 to 9 (all that is observed of days 0 to 28)" in fit.finding
    assert not fit.warnings
