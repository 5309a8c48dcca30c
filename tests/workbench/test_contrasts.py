"""Ratios of effects, and the covariance of the coefficients."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, chi2, norm

import contrast_trials as trials
import sccs_workbench as sccs
from contrast_trials import AGE, on
from oracle import PersonDays, b_splines, indicators, roughness
from support import read

WINDOWS = [(0, 9), (10, 29)]
TRIALS = trials.STEPS | trials.CURVES
GROUPS = [(50, 99), (100, 149), (150, 200)]
TERMS = sccs.Exposure("a", windows=WINDOWS), trials.steps("b"), sccs.Interaction(["a", "b"]), AGE


@cache
def cases():
    return trials.TWO(250, 0)


@cache
def fitted():
    return sccs.Model(*TERMS).fit(cases())


def columns(row, days):
    a, b = indicators(days - row.a, WINDOWS), indicators(days - row.b, [(0, 29)])
    return np.column_stack([a, b, a.sum(axis=1) * b[:, 0], indicators(days, GROUPS)])


def test_the_covariance_inverts_the_curvature_of_the_likelihood():
    oracle = PersonDays(cases().table, columns)
    beta, step = oracle.fit()[0], 1e-3 * np.eye(oracle.size)

    def curvature(one, other):
        corners = [oracle.terms(beta + i * one + j * other).sum() for i in (1, -1) for j in (1, -1)]
        return np.dot([1, -1, -1, 1], corners) / 4e-6

    hessian = np.zeros((oracle.size, oracle.size))
    for i, j in zip(*np.triu_indices(oracle.size), strict=True):
        hessian[i, j] = hessian[j, i] = curvature(step[i], step[j])
    found = fitted().covariance()
    assert list(found.index) == list(found.columns)
    assert list(found.index) == [
        *("a: 0 to 9", "a: 10 to 29", "b: 0 to 29", "a x b"),
        *("age: 50 to 99", "age: 100 to 149", "age: 150 to 200"),
    ]
    np.testing.assert_allclose(found, np.linalg.inv(-hessian), atol=1e-6)


@pytest.mark.parametrize(
    ("effect", "versus", "top", "bottom"),
    [
        (on("a", (0, 9)), on("a", [10, 29]), 0, 1),
        (on("a", (0, 9)), "b", 0, 2),
        ("a x b", "b", 3, 2),
        (on("age", 120), on("age", (50, 99)), 5, 4),
    ],
)
def test_a_contrast_is_a_coefficient_of_the_reparametrised_model(effect, versus, top, bottom):
    def merged(row, days):
        x = columns(row, days)
        x[:, bottom] += x[:, top]
        return x

    beta, covariance = PersonDays(cases().table, merged).fit()
    log_ri, se = beta[top], np.sqrt(covariance[top, top])
    row = fitted().contrast(effect, versus, confidence=0.9).iloc[0]
    limits = np.exp(log_ri + se * norm.ppf([0.05, 0.95]))
    expected = [log_ri, se, *limits, 2 * norm.sf(abs(log_ri) / se)]
    found = row[["log_ri", "se", "lower", "upper", "p_value"]].astype(float)
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_against_the_reference_group_it_is_the_step_itself():
    row, step = fitted().contrast(on("age", 60), on("age", 10)).iloc[0], fitted().steps().iloc[1]
    assert (row.ri, row.lower, row.upper) == pytest.approx((step.ri, step.lower, step.upper))
    assert (row.effect, row.versus_window, row.level) == ("age 50 to 99", (1, 49), None)


def test_a_splines_covariance_matches_the_oracle():
    def spline(row, days):
        return np.column_stack(
            [b_splines(days - row.a, 0, 29, 4), indicators(days - row.b, [(0, 29)])]
        )

    penalty = np.zeros((7, 7))
    penalty[:6, :6] = 50 * roughness(0, 29, 4)
    fit = sccs.Model(trials.curve("a", knots=4, lambda_=50), trials.steps("b")).fit(cases())
    covariance = PersonDays(cases().table, spline).fit(penalty)[1]
    np.testing.assert_allclose(fit.covariance(), covariance, atol=1e-6)
    assert fit.covariance().index[0] == "a: spline 1"


def test_days_of_a_curve_against_a_window_are_close_to_the_oracles_steps():
    """Not equal, since the window's own estimate is from the fit with the curve."""

    def steps(row, days):
        a = indicators(days - row.a, [(0, 2), (3, 14), (15, 29)])
        return np.column_stack([a, indicators(days - row.b, [(0, 29)])])

    (beta, covariance), slopes = PersonDays(cases().table, steps).fit(), np.array([0, 1, 0, -1])
    fit = sccs.Model(trials.curve("a", knots=4, lambda_=50), trials.steps("b")).fit(cases())
    row = fit.contrast(on("a", (3, 14)), "b").iloc[0]
    assert row.ri == pytest.approx(np.exp(beta[1]) / fit.effects().ri.item(), rel=1e-5)
    assert row.se == pytest.approx(np.sqrt(slopes @ covariance @ slopes), rel=0.005)


def test_under_the_correction_it_is_the_sandwich():
    trial = trials.STEPS["Two doses, corrected"]
    fit = trial.model.fit(trial.cases(400, 0))
    row, ratio = fit.contrast(trial.effect, trial.versus).iloc[0], fit.ratio("a", 1, 2).iloc[0]
    assert (row.lower, row.upper) == pytest.approx((ratio.lower, ratio.upper))
    own = fit.covariance().loc[["a (1): 0 to 29", "a (2): 0 to 29"]].iloc[:, :2].to_numpy()
    np.testing.assert_allclose(np.sqrt(np.diag(own)), fit.effects().se)
    assert row.se**2 == pytest.approx(own[0, 0] + own[1, 1] - 2 * own[0, 1])


def test_the_baseline_that_two_curves_share_cancels():
    many = trials.mostly_at_risk(3000, 0)
    fits = [sccs.Model(form("a"), form("b")).fit(many) for form in (trials.curve, trials.steps)]
    curves, steps = (fit.contrast("a", "b").iloc[0] for fit in fits)
    assert steps.se < np.hypot(*fits[1].effects().se) / 2
    assert (curves.ri, curves.se) == pytest.approx((steps.ri, steps.se), rel=0.02)
    assert fits[0].contrast("b", "a").se.item() == pytest.approx(curves.se)


@pytest.mark.parametrize("form", [{"windows": WINDOWS}, {"smooth": (0, 29)}], ids=str)
def test_a_side_with_under_five_events_gives_the_binomial_likelihoods_limits(form):
    events = [12, 14, 15, *range(20, 32), *range(60, 90)]
    cases = read({"case": range(len(events)), "start": 1, "end": 100, "event": events, "x": 10})
    fit = sccs.Model(sccs.Exposure("x", **form)).fit(cases, warn=False)
    early, late = on("x", (0, 9)), on("x", (10, 29))
    row, inverse = fit.contrast(early, late).iloc[0], fit.contrast(late, early).iloc[0]

    def deviance(ratio):  # of 3 events in 10 days and 12 in 20
        return 2 * (binom.logpmf(3, 15, 3 / 15) - binom.logpmf(3, 15, ratio / (ratio + 2)))

    assert row.ri == pytest.approx(0.5)
    assert [deviance(row.lower), deviance(row.upper)] == pytest.approx([3.8415] * 2, rel=1e-3)
    assert row.p_value == pytest.approx(chi2.sf(deviance(1), 1), rel=1e-4)
    assert (inverse.lower, inverse.upper) == pytest.approx((1 / row.upper, 1 / row.lower), 1e-4)


def test_the_ratio_of_two_levels_is_their_contrast():
    term = sccs.Exposure("a", windows=[(0, 0), (1, 1), (2, 29)], by="dose")
    fit = sccs.Model(term).fit(trials.drawn([trials.DOSES], 120, 0), warn=False)
    assert fit.effects().events.min() < 5
    for row in fit.ratio("a", 1, 2).itertuples():
        contrast = fit.contrast(on("a", row.window, 1), on("a", row.window, 2)).iloc[0]
        assert (row.ri, row.lower, row.upper) == (contrast.ri, contrast.lower, contrast.upper)


def test_an_effect_without_events_has_a_profile_interval():
    events = [12, 14, 70, 80, 90]
    table = {"case": range(5), "start": 1, "end": 100, "event": events, "x": 10}
    fit = sccs.Model(sccs.Exposure("x", windows=WINDOWS)).fit(read(table), warn=False)
    row = fit.contrast(on("x", (0, 9)), on("x", (10, 29))).iloc[0]
    # Of two events in 10 and 20 days, both fell in the 10: the likelihood is (r / (r + 2))^2.
    share = np.exp(-(norm.ppf(0.975) ** 2) / 4)
    assert (row.ri, row.upper) == (np.inf, np.inf)
    assert row.lower == pytest.approx(2 * share / (1 - share), rel=1e-4)
    assert row.p_value == pytest.approx(2 * norm.sf(np.sqrt(4 * np.log(3))), rel=1e-4)
    inverse = fit.contrast(on("x", (10, 29)), on("x", (0, 9))).iloc[0]
    assert (inverse.ri, inverse.lower, inverse.upper) == pytest.approx((0, 0, 1 / row.lower))
    assert row.note == "Profile interval: x on days 10 to 29 has no events"
    assert fit.covariance().isna().to_numpy().tolist() == [[False, True], [True, True]]


def test_seasons_and_dates_are_found_by_any_time_in_them():
    dated = sccs.simulate(400, births=("2015-01-01", "2016-01-01"))
    terms = sccs.Season(cuts=["03-01", "06-01", "11-01"]), sccs.Calendar(cuts=["2016-06-01"])
    fit = sccs.Model(*terms).fit(dated)
    row = fit.contrast(on("season", "01-15"), on("calendar", pd.Timestamp("2016-07-01").date()))
    assert row.window.item() == ("11-01", "02-29")
    assert row.log_ri.item() == pytest.approx(np.diff(fit.steps().log_ri[[1, 4]]).item())


@pytest.mark.parametrize(
    ("effect", "code", "key", "fact"),
    [
        ("a", "which days", "days", "[0, 9] and [10, 29]"),
        (on("a", (0, 9), level=2), "no levels", "level", "'a'"),
        (on("a x b", (0, 9)), "no days", "days", "'a x b'"),
        (on("age", 900), "which days", "days", "[50, 99]"),
    ],
)
def test_an_effect_that_is_not_pinned_down_is_refused(effect, code, key, fact):
    with pytest.raises(sccs.InputError) as refused:
        fitted().contrast(effect, "b")
    assert (refused.value.code, refused.value.key) == (code, key)
    assert fact in str(refused.value)


@pytest.mark.parametrize(
    ("effect", "fact"),
    [
        (on("a", (5, 0)), "5 to 0"),
        (on("age", "soon"), "soon"),
        ({"term": "a", "window": (0, 9)}, "window"),
        ("c", "'c'"),
        (3, "not 3"),
        ("b", "two different effects"),
    ],
)
def test_what_names_no_effect_is_refused(effect, fact):
    with pytest.raises(sccs.InputError, match=fact):
        fitted().contrast(effect, "b")


def test_effects_beside_lags_can_be_compared_and_so_can_the_lags():
    terms = TERMS[0], sccs.Exposure("b", lagged=(0, 29))
    fit = sccs.Model(*terms, tv=0.01, group_lasso=0.001, bootstrap=40).fit(cases(), warn=False)
    plain = sccs.Model(*TERMS[:2]).fit(cases())
    pair = on("a", (0, 9)), on("a", (10, 29))
    assert fit.contrast(*pair).se.item() == pytest.approx(plain.contrast(*pair).se.item(), rel=0.35)
    assert list(fit.covariance()) == ["a: 0 to 9", "a: 10 to 29"]
    against_lags = fit.contrast(pair[0], "b").iloc[0]
    assert against_lags.ri == pytest.approx(fit.effects().ri[0] / plain.effects().ri[2])
    assert against_lags.se == pytest.approx(plain.contrast(pair[0], "b").se.item(), rel=0.35)


def sharing_fits():
    """The trials' names, in groups that have the same cases and model."""
    groups = {}
    for name, trial in TRIALS.items():
        groups.setdefault((id(trial.cases), id(trial.model)), []).append(name)
    return list(groups.values())


@pytest.mark.monte_carlo
@pytest.mark.parametrize("names", sharing_fits(), ids=lambda names: names[0])
def test_intervals_cover(names):
    runs = 80 if names[0] in trials.STEPS else 40
    fits = list(TRIALS[names[0]].fits(400, runs))
    for name in names:
        covered = TRIALS[name].errors(fits)[1]
        assert covered.mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs), name
