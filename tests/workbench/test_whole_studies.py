"""Several exposures, doses, season and calendar time."""

import numpy as np
import pandas as pd
import pytest

import oracle
import sccs_workbench as sccs
from support import hump, read, sample, wave, winter


def decay(day):
    return 1 + 2 * np.exp(-day / 10)


def test_two_overlapping_exposures_age_and_season_are_recovered():
    rng = np.random.default_rng(0)
    first = rng.uniform(1, 200, 30_000)
    cases = sccs.simulate(
        30_000,
        sccs.TrueExposure("a", hump, days=(0, 40), ages=first, share=0.8),
        sccs.TrueExposure(
            "b", decay, days=(0, 40), ages=first + rng.uniform(-20, 20, 30_000), share=0.8
        ),
        age=wave,
        season=winter,
        observation=(1, 250),
    )
    exposures = [sccs.Exposure(name, smooth=(0, 40)) for name in "ab"]
    fit = sccs.Model(*exposures, sccs.Age(smooth=True, knots=20), sccs.Season(smooth=True)).fit(
        cases
    )
    for term, truth in [("a", hump), ("b", decay), ("age", wave), ("season", winter)]:
        curve = fit.curve(term)
        true = truth(curve.t) / (truth(curve.t).mean() if term in ("age", "season") else 1)
        assert np.sqrt(np.mean(np.log(curve.ri / true) ** 2)) < 0.06, term
        assert ((curve.lower < true) & (true < curve.upper)).mean() > 0.8, term


def test_season_and_calendar_steps_equal_brute_force():
    table = sample(400, season=winter, births=("1967-06-01", "1970-12-31")).table
    terms = [
        sccs.Exposure("x", windows=[(0, 30)]),
        sccs.Age(cuts=[100]),
        sccs.Season(cuts=["03-01", "07-15", "12-01"]),
        sccs.Calendar(cuts=["1968-02-29", "1970-01-01"]),
    ]
    fit = sccs.Model(*terms).fit(read(table, birth_date="birth"))

    def columns(row, days):
        dates = row.birth + pd.to_timedelta(days, unit="D")
        month_day = dates.month * 100 + dates.day
        seasons = [(month_day >= 715) & (month_day < 1201), (month_day >= 1201) | (month_day < 301)]
        periods = [(dates >= "1968-02-29") & (dates < "1970-01-01"), dates >= "1970-01-01"]
        at_risk = (days >= row.x) & (days <= row.x + 30)
        return np.column_stack([at_risk, days >= 100, *periods, *seasons]).astype(float)

    beta, covariance = oracle.PersonDays(table, columns).fit()
    steps = pd.concat([fit.effects(), fit.steps()]).dropna(subset="se")
    np.testing.assert_allclose(steps.log_ri, beta, atol=1e-5)
    np.testing.assert_allclose(steps.se, np.sqrt(np.diag(covariance)), atol=1e-5)
    assert list(steps.window)[-1] == ("12-01", "02-29")


def test_a_calendar_curve_is_an_age_curve_on_another_axis():
    table = sample().table.astype(float)
    dated = table.assign(
        **{
            name: pd.Timestamp("2019-12-31") + pd.to_timedelta(table[name], unit="D")
            for name in ("start", "end", "event", "x")
        }
    )
    exposure = sccs.Exposure("x", windows=[(0, 30)])
    by_age = sccs.Model(exposure, sccs.Age(smooth=True)).fit(read(table))
    by_date = sccs.Model(exposure, sccs.Calendar(smooth=True)).fit(read(dated))
    np.testing.assert_allclose(by_date.curve("calendar").ri, by_age.curve("age").ri, rtol=1e-5)
    assert by_date.curve("calendar").t[0] == pd.Timestamp("2020-01-01")


def test_a_curve_for_each_dose_equals_brute_force():
    table = sample(400).table.assign(x2=lambda t: t.x + 20 + t.case % 30)
    term = sccs.Exposure("x", smooth=(0, 30), knots=4, lambda_=100, by="dose")
    fit = sccs.Model(term).fit(read(table, exposures={"x": ["x", "x2"]}))

    def columns(row, days):
        first = oracle.b_splines(days - row.x, 0, 30, 4) * (days < row.x2)[:, None]
        return np.hstack([first, oracle.b_splines(days - row.x2, 0, 30, 4)])

    beta, _ = oracle.PersonDays(table, columns).fit(
        np.kron(np.eye(2), 100 * oracle.roughness(0, 30, 4))
    )
    expected = np.exp(oracle.b_splines(np.arange(31), 0, 30, 4) @ beta[6:])
    np.testing.assert_allclose(fit.curve("x", 2).ri, expected, rtol=1e-4)


def test_semiparametric_age_equals_a_step_for_each_event_day():
    table = sample(60).table
    ages = np.unique(table.event.astype(float))
    days = oracle.PersonDays(
        table, lambda row, t: np.c_[oracle.indicators(t - row.x, [(0, 30)]), t[:, None] == ages]
    )
    days.histories = [
        (x[kept := x[:, 1:].any(axis=1)], int(kept[:day].sum())) for x, day in days.histories
    ]
    beta, covariance = days.fit()
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 30)]), sccs.Age(semiparametric=True)).fit(
        read(table)
    )
    assert fit.effects().log_ri[0] == pytest.approx(beta[0], abs=1e-5)
    assert fit.effects().se[0] == pytest.approx(covariance[0, 0] ** 0.5, abs=1e-5)
    cumulative = np.cumsum(np.exp(beta[1:]))
    np.testing.assert_allclose(fit.curve("age").cumulative, cumulative / cumulative[-1], atol=1e-5)


@pytest.mark.parametrize(
    "term",
    [
        sccs.Exposure("y", smooth=(0, 9)),
        sccs.Season(smooth=True),
        sccs.Age(semiparametric=True),
        sccs.Age(smooth=True, by="sex"),
    ],
)
def test_the_identity_scale_refuses_the_rest(term):
    with pytest.raises(sccs.InputError) as raised:
        sccs.Model(sccs.Exposure("x", smooth=(0, 30)), term, scale="identity")
    assert (raised.value.code, raised.value.key) == ("beyond the identity scale", "fit.scale")
