"""The likelihood against paper, brute force, quadrature and finite differences."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import block_diag
from scipy.optimize import minimize

import oracle
import sccs_workbench as sccs
from support import read, sample


def test_a_case_worked_on_paper():
    # Five cases, each at risk on 2 of 10 days; three events fall on those. With rho the relative
    # incidence, loglik = 3 log(rho) - 5 log(2 rho + 8), which is largest at rho = 6. The
    # information about log(rho) is 5 p (1 - p), with p = 0.6.
    cases = read({"case": range(5), "start": 1, "end": 10, "event": [4, 5, 5, 3, 6], "x": 4})
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 1)])).fit(cases)
    effect = fit.effects().iloc[0]
    assert (effect.events, fit.edf) == (3, pytest.approx(1))
    assert effect.ri == pytest.approx(6, rel=1e-5)
    assert effect.se == pytest.approx(1.2**-0.5, rel=1e-5)
    assert fit.loglik == pytest.approx(3 * np.log(6) - 5 * np.log(20))
    profile = fit.effects(interval="profile").iloc[0]
    for rho in (profile.lower, profile.upper):
        fall = fit.loglik - (3 * np.log(rho) - 5 * np.log(2 * rho + 8))
        assert 2 * fall == pytest.approx(3.841459, abs=1e-5)


@pytest.mark.parametrize("smooth_age", [False, True])
@pytest.mark.parametrize("smooth_exposure", [False, True])
def test_four_variants_equal_brute_force(smooth_age, smooth_exposure):
    cases = sample(250, events=lambda rng, n: rng.integers(1, 3, n))
    table = cases.table
    first, last = table.start.min(), table.end.max()
    windows = [(-14, -1), (31, 45)] + ([] if smooth_exposure else [(0, 7), (8, 30)])
    curve = {"smooth": (0, 30), "knots": 6, "lambda_": 40} if smooth_exposure else {}
    age = {"smooth": True, "knots": 7, "lambda_": 3e3} if smooth_age else {"cuts": [70, 120]}
    fit = sccs.Model(sccs.Exposure("x", windows=windows, **curve), sccs.Age(**age)).fit(cases)

    def columns(row, days):
        parts = [oracle.indicators(days - row.x, windows)]
        parts += [oracle.b_splines(days - row.x, 0, 30, 6)] * smooth_exposure
        groups = oracle.indicators(days, [(70, 119), (120, 999)])
        return np.hstack([*parts, oracle.b_splines(days, first, last, 7) if smooth_age else groups])

    penalties = [
        np.zeros((len(windows),) * 2),
        *[40 * oracle.roughness(0, 30, 6)] * smooth_exposure,
    ]
    penalties.append(3e3 * oracle.roughness(first, last, 7) if smooth_age else np.zeros((2, 2)))
    days = oracle.PersonDays(table, columns)
    beta, covariance = days.fit(block_diag(*penalties))
    steps = len(windows)
    assert fit.loglik == pytest.approx(days.terms(beta).sum(), abs=1e-4)
    assert fit.edf == pytest.approx(np.trace(covariance @ days.derivatives(beta)[1]), abs=1e-4)
    np.testing.assert_allclose(fit.effects().log_ri, beta[:steps], atol=1e-5)
    np.testing.assert_allclose(fit.effects().se, np.sqrt(np.diag(covariance))[:steps], atol=1e-5)
    if smooth_exposure:
        basis, of_curve = oracle.b_splines(np.arange(31), 0, 30, 6), slice(steps, steps + 8)
        se = np.sqrt(np.diag(basis @ covariance[of_curve, of_curve] @ basis.T))
        np.testing.assert_allclose(fit.curve("x").ri, np.exp(basis @ beta[of_curve]), rtol=1e-4)
        upper = np.exp(basis @ beta[of_curve] + 1.959964 * se)
        np.testing.assert_allclose(fit.curve("x").upper, upper, rtol=1e-4)
        # Days 5 to 9 as a step, with one for the curve's days on each side of them.
        cut = [(5, 9), (0, 4), (10, 30), *windows]

        def stepped(row, days):
            of_age = columns(row, days)[:, of_curve.stop :]
            return np.hstack([oracle.indicators(days - row.x, cut), of_age])

        penalty = block_diag(np.zeros((len(cut),) * 2), penalties[-1])
        beta, covariance = oracle.PersonDays(table, stepped).fit(penalty)
        half = 1.959964 * np.sqrt(covariance[0, 0])
        average, expected = fit.average("x", (5, 9)), np.exp(beta[0] + np.array([0, -half, half]))
        np.testing.assert_allclose([average.ri, average.lower, average.upper], expected, rtol=1e-4)


@pytest.mark.parametrize("scale", ["identity", "log"])
def test_continuous_time_equals_adaptive_quadrature(scale):
    cases = sample(25, time="continuous")
    table = cases.table
    first, last = table.start.min(), table.end.max()
    # Age knots are 14 days apart, so at least two lie in every risk period.
    terms = (
        sccs.Age(smooth=True, knots=15, lambda_=1),
        sccs.Exposure("x", smooth=(0, 30), knots=5, lambda_=1),
    )
    likelihood = sccs.Model(*terms, scale=scale).fit(cases).results.frame.likelihood
    theta = np.random.default_rng(0).uniform(0.05, 2.5, 24)
    link = np.exp if scale == "log" else lambda value: value
    expected = 0.0
    for row in table.itertuples():

        def rate(t, row=row):
            age = link(oracle.b_splines(t, first, last, 15)[0] @ theta[:17])
            at_risk = 0 < t - row.x <= 30
            return age * (
                link(oracle.b_splines(t - row.x, 0, 30, 5)[0] @ theta[17:]) if at_risk else 1
            )

        breaks = np.r_[np.linspace(first, last, 15), row.x + np.linspace(0, 30, 5)]
        breaks = breaks[(breaks > row.start) & (breaks < row.end)]
        total = quad(rate, row.start, row.end, points=breaks, epsabs=0, epsrel=1e-13, limit=500)[0]
        expected += np.log(rate(row.event) / total)
    assert likelihood.at(theta).loglik == pytest.approx(expected, abs=1e-9, rel=0)


@pytest.mark.parametrize("time", ["days", "continuous"])
@pytest.mark.parametrize("scale", ["identity", "log"])
def test_derivatives_equal_finite_differences(scale, time):
    exposure = sccs.Exposure("x", smooth=(0, 30), windows=[(-10, -1)], knots=4, lambda_=1)
    model = sccs.Model(exposure, sccs.Age(smooth=True, knots=4, lambda_=1), scale=scale)
    likelihood = model.fit(sample(60, time=time)).results.frame.likelihood
    theta = np.random.default_rng(1).uniform(0.5, 1.5, likelihood.size)
    point = likelihood.at(theta)
    for n, step in enumerate(1e-5 * np.eye(len(theta))):
        up, down = likelihood.at(theta + step), likelihood.at(theta - step)
        assert (up.loglik - down.loglik) / 2e-5 == pytest.approx(point.gradient[n], abs=1e-6)
        bend = (down.gradient - up.gradient) / 2e-5
        np.testing.assert_allclose(bend, point.information[n], atol=1e-6)
    np.testing.assert_allclose(point.event_scores().sum(axis=0), point.gradient, atol=1e-9)


def test_identity_scale_equals_a_generic_optimiser_on_m_splines():
    cases = sample(150, curve=lambda day: np.where(day < 12, 5, 0.001))
    table = cases.table.astype(float)
    age, lag = sccs.SplineBasis(table.start.min(), table.end.max(), 5), sccs.SplineBasis(0, 30, 6)
    days = np.arange(age.first, age.last + 1)
    observed = (days >= table[["start"]].to_numpy()) & (days <= table[["end"]].to_numpy())
    since = np.nan_to_num(days - table[["x"]].to_numpy(), nan=-1).astype(int)
    at_event = np.arange(len(table)), (table.event - age.first).astype(int)
    by_age, by_lag = age.m_splines(days), lag.m_splines(np.arange(31))

    def loss(free):
        alpha, beta = np.insert(free[:6], 3, 1), 10 * free[6:]
        effect = np.where((since >= 0) & (since <= 30), (by_lag @ beta)[since.clip(0, 30)], 1)
        rate = by_age @ alpha * effect * observed + 1e-300
        roughness = 1e7 * alpha @ age.penalty() @ alpha + 2 * beta @ lag.penalty() @ beta
        return roughness - np.log(rate[at_event] / rate.sum(axis=1)).sum()

    options = {"ftol": 1e-15, "gtol": 1e-8}
    best = minimize(loss, np.ones(14), jac="3-point", bounds=[(0, None)] * 14, options=options).x
    terms = (
        sccs.Exposure("x", smooth=(0, 30), knots=6, lambda_=2),
        sccs.Age(smooth=True, knots=5, lambda_=1e7),
    )
    fit = sccs.Model(*terms, scale="identity").fit(cases)
    assert (best == 0).any()
    np.testing.assert_allclose(fit.curve("x").ri, by_lag @ best[6:] * 10, atol=2e-3)
    alpha = np.insert(best[:6], 3, 1)
    np.testing.assert_allclose(fit.curve("age").ri, by_age @ alpha / alpha.sum(), atol=1e-5)


def test_both_bands_of_the_paper():
    terms = sccs.Exposure("x", smooth=(0, 30), knots=5, lambda_=50), sccs.Age(cuts=[100])
    fit = sccs.Model(*terms, scale="identity").fit(sample(900))
    plain, log = fit.curve("x"), fit.curve("x", band="log")
    half = plain.upper - plain.ri
    np.testing.assert_allclose(plain.lower, np.maximum(plain.ri - half, 0))
    np.testing.assert_allclose(log.upper, plain.ri * np.exp(half / plain.ri))
    np.testing.assert_allclose(log.lower, plain.ri * np.exp(-half / plain.ri))


WINDOWS = [(-6, -1), (0, 3), (4, "end"), ("end+1", "end+5")]


def window_on(day, episodes):
    """The rules of the study file, applied to one day."""
    window = None
    for start, end in sorted(episodes):
        ranges = [
            (start - 6, start - 1),
            (start, min(start + 3, end)),
            (start + 4, end),
            (end + 1, end + 5),
        ]
        for n, (first, last) in enumerate(ranges):
            washes_out_treatment = n == 3 and window in (1, 2)
            if first <= day <= last and (n > 0 or not window) and not washes_out_treatment:
                window = n
    return window


@given(
    st.lists(st.tuples(st.integers(-15, 45), st.integers(0, 15)), min_size=1, max_size=4),
    st.integers(1, 40),
)
def test_overlapping_episodes_follow_the_rules(drawn, event):
    episodes = [(start, start + length) for start, length in drawn]
    table = pd.DataFrame(episodes, columns=["x", "stop"]).assign(
        case=1, start=1, end=40, event=event
    )
    cases = read(table, exposures={"x": {"start": "x", "end": "stop"}})
    fit = sccs.Model(sccs.Exposure("x", windows=WINDOWS)).fit(cases, warn=False)
    effects = {None: 1, 0: 0.3, 1: 7, 2: 2.1, 3: 1.7}
    rates = np.array([effects[window_on(day, episodes)] for day in range(1, 41)])
    point = fit.results.frame.likelihood.at(np.log([0.3, 7, 2.1, 1.7]))
    assert point.loglik == pytest.approx(np.log(rates[event - 1] / rates.sum()))


@pytest.mark.parametrize("last", ["end", np.inf])
def test_a_curve_runs_to_the_end_of_an_episode_or_of_observation(last):
    table = sample(200).table.astype(float)
    table["stop"] = table.x + np.arange(len(table)) % 60 + 5
    columns = {"start": "x", "end": "stop"} if last == "end" else "x"
    term = sccs.Exposure("x", smooth=(0, last), knots=5, lambda_=500)
    fit = sccs.Model(term).fit(read(table, exposures={"x": columns}))
    until = np.minimum(table.stop, table.end) if last == "end" else table.end
    longest = (until - table.x)[until >= table.start].max()

    def lags(row, days):
        within = days <= (row.stop if last == "end" else np.inf)
        return oracle.b_splines(days - row.x, 0, longest, 5) * within[:, None]

    beta, _ = oracle.PersonDays(table, lags).fit(500 * oracle.roughness(0, longest, 5))
    expected = np.exp(oracle.b_splines(np.arange(longest + 1), 0, longest, 5) @ beta)
    np.testing.assert_allclose(fit.curve("x").ri, expected, rtol=1e-4)


def test_steps_agree_between_days_and_continuous_time():
    table = sample().table.astype(float)
    in_days = sccs.Model(sccs.Exposure("x", windows=[(0, 9)]), sccs.Age(cuts=[100])).fit(
        read(table)
    )
    shifted = read(table.assign(start=table.start - 1, event=table.event - 0.5))
    continuous = sccs.Model(sccs.Exposure("x", windows=[(-1, 9)]), sccs.Age(cuts=[99])).fit(shifted)
    assert shifted.time == "continuous"
    assert continuous.loglik == pytest.approx(in_days.loglik)
    assert continuous.effects().se[0] == pytest.approx(in_days.effects().se[0])


def test_a_table_does_not_depend_on_those_asked_for_before():
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 9), (10, 30)]), sccs.Age(cuts=[100]))
    cases = sample(100)
    used = model.fit(cases)
    for interval, confidence in [
        ("profile", 0.95),
        ("wald", 0.95),
        ("profile", 0.8),
        ("wald", 0.8),
    ]:
        for table in (sccs.Fit.effects, sccs.Fit.steps):
            options = {"interval": interval, "confidence": confidence}
            assert table(used, **options).equals(table(model.fit(cases), **options))
