"""Pooled estimates, against a day-by-day fit of all rows and against sums worked by brute force."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import network_trials as trials
import sccs_workbench as sccs
from oracle import PersonDays, indicators
from support import read

GROUPS = [(92, 182), (183, 273), (274, 365)]
MODEL = sccs.Model(sccs.Exposure("x", windows=[(0, 2), (3, 13)]), sccs.Age(cuts=trials.CUTS))


@cache
def sites():
    rng = np.random.default_rng(0)
    drawn = [trials.site(rng, size, 3.0, (0, 13)).table for size in (150, 60, 40, 25)]
    drawn[-1] = drawn[-1][~(drawn[-1].event - drawn[-1].x).between(0, 2)]
    return [read(table) for table in drawn]


def brute_force(window):
    """The log effect and its profile limits. Every other coefficient is each site's own."""

    def columns(row, days):
        since, own = days - row.x, np.zeros((len(days), 4, 4))
        other = [(0, 2), (3, 13)][window == (0, 2)]
        own[:, int(row.site)] = np.c_[indicators(since, [other]), indicators(days, GROUPS)]
        return np.c_[indicators(since, [window]), own.reshape(len(days), -1)]

    rows = pd.concat(cases.table.assign(site=n) for n, cases in enumerate(sites()))
    days = PersonDays(rows, columns)
    histories = np.array([x for x, _ in days.histories])
    at_events = sum(x[day] for x, day in days.histories)

    def cost(rest, log_ri):
        beta = np.r_[log_ri, rest]
        rates = np.exp(histories @ beta)
        totals = rates.sum(axis=1)
        expected = np.tensordot(rates / totals[:, None], histories, 2)
        return np.log(totals).sum() - at_events @ beta, (expected - at_events)[1:]

    def profile(log_ri):
        return -optimize.minimize(cost, np.zeros(16), (log_ri,), "BFGS", jac=True).fun

    top = optimize.minimize_scalar(lambda value: -profile(value), (0.5, 1.5), tol=1e-5)
    limits = [
        optimize.brentq(lambda v: profile(v) + top.fun + 1.920729, top.x, top.x + side, xtol=1e-5)
        for side in (-2, 2)
    ]
    return [top.x, *limits]


def test_the_common_effect_is_that_of_all_rows_with_an_empty_site_among_them():
    pooled = trials.pooled(MODEL, sites())
    effect, by_site = pooled.effects().iloc[0], pooled.by_site()
    assert by_site.query("site == 'S3'").events.iloc[0] == 0
    assert effect.sites == 4
    estimates = np.log(effect[["ri", "lower", "upper"]].astype(float))
    assert estimates.to_numpy() == pytest.approx(brute_force((0, 2)), abs=0.002)
    assert pooled.without("S3").effects().ri[0] > effect.ri


@pytest.mark.parametrize("place", [0, 3])
def test_one_site_alone_gives_its_own_answer(place):
    columns, cases = ["ri", "lower", "upper"], sites()[place]
    own = MODEL.fit(cases, warn=False).effects(interval="profile")
    pooled = trials.pooled(MODEL, [cases]).effects()
    assert pooled[columns].to_numpy(float) == pytest.approx(own[columns].to_numpy(float), rel=2e-3)
    assert pooled.random_ri.isna().all()


def test_each_site_left_out_is_the_pool_without_it():
    pooled = trials.pooled(MODEL, sites())
    for row in pooled.by_site().head(4).itertuples():
        without = pooled.without(row.site).effects().iloc[0]
        left_out = [row.without_ri, row.without_lower, row.without_upper]
        assert left_out == pytest.approx([without.ri, without.lower, without.upper], rel=1e-5)


def test_the_pooled_curve_is_that_of_all_rows():
    rng, exposure = np.random.default_rng(1), sccs.Exposure("x", smooth=(0, 42))
    drawn = [trials.site(rng, n, trials.CURVES["4 on days 4-10"]) for n in (400, 300, 100, 15)]
    pooled = trials.pooled(sccs.Model(exposure, sccs.Age(cuts=trials.CUTS)), drawn)
    by_site = sccs.Model(exposure, sccs.Age(cuts=trials.CUTS, by="site"))
    together = by_site.fit(trials.all_rows(drawn), warn=False)
    assert pooled.curve("x").ri.to_numpy() == pytest.approx(together.curve("x").ri, rel=0.04)
    assert pooled.to_dict()["curves"][0]["raised"] == together.to_dict()["curves"][0]["raised"]
    dragged, stated = pooled.average("x", (4, 10)), together.average("x", (4, 10))
    assert dragged.ri == pytest.approx(stated.ri, rel=0.04)
    assert "daily counts" in dragged.note
    alone = sccs.Model(exposure, sccs.Age(cuts=trials.CUTS)).fit(drawn[0], warn=False)
    assert pooled.curve("x", site="S0").ri.to_numpy() == pytest.approx(
        alone.curve("x").ri, rel=0.01
    )


def published(log_ri, se):
    return pd.DataFrame({"site": [f"S{n}" for n in range(len(log_ri))], "log_ri": log_ri, "se": se})


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(-2, 2), st.floats(0.03, 1.5)), min_size=2, max_size=8))
def test_published_estimates_pool_by_inverse_variance_in_any_order(rows):
    log_ri, se = np.transpose(rows)
    effect, weights = sccs.pool(published(log_ri, se)).effects().iloc[0], se**-2
    mean = weights @ log_ri / weights.sum()
    assert [effect.log_ri, effect.se] == pytest.approx([mean, weights.sum() ** -0.5], abs=1e-4)
    assert effect.q == pytest.approx(weights @ (log_ri - mean) ** 2, rel=1e-3, abs=1e-4)
    assert effect.prediction_lower < effect.random_lower < effect.random_ri < effect.random_upper
    backwards = sccs.pool(published(log_ri[::-1], se[::-1])).effects().iloc[0]
    assert backwards.random_upper == pytest.approx(effect.random_upper, rel=1e-4)


@pytest.mark.parametrize(
    ("log_ri", "se"),
    [([0.2, 0.9, 1.6, 0.4], [0.2, 0.3, 0.25, 0.6]), ([0.5, 0.52, 0.49], [0.03, 0.02, 0.04])],
)
def test_random_effects_are_those_of_a_fine_grid(log_ri, se):
    means, taus = np.linspace(-4, 5, 4501)[:, None], np.linspace(0.0005, 2.5, 2500)
    density = stats.norm.pdf(means, 0, 2) * stats.norm.pdf(taus, 0, 0.5)
    for centre, error in zip(log_ri, se, strict=True):
        density *= stats.norm.pdf(centre, means, np.hypot(taus, error))
    density /= density.sum()
    quantiles = np.interp([0.5, 0.025, 0.975], density.sum(axis=1).cumsum(), means[:, 0] + 0.001)
    effect = sccs.pool(published(log_ri, se)).effects().iloc[0]
    ours = np.log(effect[["random_ri", "random_lower", "random_upper"]].astype(float))
    assert ours.to_numpy() == pytest.approx(quantiles, abs=0.01)
    assert effect.tau == pytest.approx(
        np.interp(0.5, density.sum(axis=0).cumsum(), taus), abs=0.005
    )
    below = density * stats.norm.cdf(np.log(effect.prediction_upper), means, taus)
    assert below.sum() == pytest.approx(0.975, abs=0.002)


def test_profile_tables_pool_as_the_counts_behind_them():
    """Of 40, 25 and 30 cases, with a tenth of their time at risk. The last window is empty."""
    points, counts = np.linspace(np.log(0.1), np.log(10), 100), [(9, 40), (6, 25), (0, 30)]
    table = pd.concat(
        pd.DataFrame(
            {"site": n, "point": points, "value": k * points - n * np.log(9 + np.exp(points))}
        )
        for k, n in counts
    )
    assert sccs.pool(table).effects().ri[0] == pytest.approx(9 * 15 / 80, rel=1e-4)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"site": ["A", "B"], "log_ri": [0.1, None], "se": 0.2}, "without an estimate"),
        ({"site": ["A", "B"], "log_ri": [0.1, 0.2], "se": [0.2, 0]}, "'se'"),
        ({"site": ["A", "a "], "log_ri": 0.1, "se": 0.2}, "twice"),
        ({"site": ["A"], "ri": 0.3, "lower": -0.1, "upper": 0.7}, "not their logarithms"),
        ({"site": "A", "point": range(6), "value": np.arange(6) ** 2}, "curves upwards"),
        ({"site": ["A"], "estimate": 2}, "no estimates"),
    ],
)
def test_a_faulty_table_is_refused(table, words):
    with pytest.raises(sccs.InputError, match=words):
        sccs.pool(pd.DataFrame(table))


def test_a_table_saved_with_decimal_commas_gives_the_same(tmp_path):
    table = published([0.25, 0.9], [0.2, 0.35])
    table.to_csv(tmp_path / "sites.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    assert sccs.pool(tmp_path / "sites.csv").to_dict() == sccs.pool(table).to_dict()


@pytest.mark.monte_carlo
def test_pooled_intervals_cover():
    """The bounds are three standard errors below 95%."""
    assert trials.repeated(trials.window_trial, 40, 1.0, (0, 2), 0.0).common.mean() >= 0.84
    assert trials.repeated(trials.window_trial, 40, 2.0, (0, 13), 0.5).random.mean() >= 0.84


@pytest.mark.parametrize("name", ["Total", "Overall (I2 = 12%)", "Pooled", "Random effects model"])
def test_a_published_table_s_own_summary_is_not_one_more_site(name):
    table = pd.DataFrame({"site": ["A", "Totnes", name], "log_ri": [0.5, 0.9, 0.7], "se": 0.2})
    with pytest.raises(sccs.InputError) as refused:
        sccs.pool(table)
    assert refused.value.code == "row of totals"
    assert sccs.pool(table[:2]).effects().sites.item() == 2
