"""The scan and the screen: which days they cover, and what the scan's estimates are of."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

import sccs_workbench as sccs
import window_trials
from sccs_workbench import simulations
from support import read, sample
from window_trials import AGE, MODELS, draw


def short_episodes():
    table = draw(np.random.default_rng(0), "6 on days 3-7", 400).table
    columns = {name: name for name in ("case", "start", "end", "event")}
    return sccs.read_cases(
        table.assign(stop=table.x + 6), exposures={"x": {"start": "x", "end": "stop"}}, **columns
    )


def test_a_window_beside_a_curve_is_scanned_and_screened():
    exposure = sccs.TrueExposure("x", 104, days=(0, 1))
    cases = sccs.simulate(150, exposure, observation=(1, 365))
    fit = MODELS["both"].fit(cases)
    assert fit.scan("x", redraws=99).window == (0, 1)
    row = sccs.screen(fit.model, cases).iloc[0]
    assert row.p_value < 1e-10
    assert (row.days, row.raised) == ([0, 42], [[0, 1]])
    assert row.events_at_risk == (cases.table.event - cases.table.x).between(0, 42).sum()
    assert row.ri == pytest.approx(fit.average("x", (0, 42)).ri)


@pytest.mark.parametrize("form", [{"smooth": (0, 28)}, {"windows": [(0, 28)]}])
def test_only_observed_days_are_named(form):
    model, cases = sccs.Model(sccs.Exposure("x", **form), AGE), short_episodes()
    assert model.fit(cases, warn=False).scan("x", redraws=19).table()["last"].max() == 6
    assert sccs.screen(model, cases).days[0] == [0, 6]


@pytest.mark.parametrize("days", [None, (0, 9)])
def test_risk_on_other_days_stays_out_of_the_scans_baseline(days):
    def truth(day):
        return np.where(day <= 3, 40.0, 2.0)

    cases = sccs.simulate(4000, sccs.TrueExposure("x", truth, days=(0, 42)), observation=(1, 120))
    scan = window_trials.SEARCHED.fit(cases).scan("x", days, redraws=99)
    model = window_trials.SEARCHED.with_term("x", windows=[(0, 3), (4, 42)])
    steps = model.fit(cases).effects().iloc[0]
    assert scan.window == (0, 3)
    assert astuple(scan.estimate)[:3] == pytest.approx(steps[["ri", "lower", "upper"]].tolist())
    assert scan.corrected.lower < 40 < scan.corrected.upper
    assert scan.corrected.ri == pytest.approx(steps.ri, rel=0.03)  # so strong an effect is no luck


def test_a_window_that_could_be_chance_has_a_limit_of_one():
    scan = window_trials.SEARCHED.fit(sample(curve=1.0)).scan("x", redraws=199)
    assert scan.p_value > 0.05
    assert scan.corrected.lower == 1 < scan.estimate.lower


def test_the_finding_and_the_scan_agree_on_the_same_days():
    fit = window_trials.CURVE.fit(draw(np.random.default_rng(0), "50 on days 2-4", 200))
    signal, scan = fit.signal("x"), fit.scan("x", redraws=19)
    assert signal.window == scan.window == (2, 4)
    assert signal.estimate == scan.corrected
    assert astuple(scan.estimate) == astuple(fit.average("x", (2, 4)))[:4]
    assert fit.to_dict()["curves"][0]["is_chosen"] is True
    label = "On days 2 to 4, chosen from the data and allowing for that"
    assert all(label in text for text in (fit.finding, scan.sentences[1], sccs.export.report(fit)))


@pytest.mark.parametrize("shape", ["no effect", "two peaks", "0.5 on days 5-25"])
@pytest.mark.parametrize("direction", ["raised", "lowered"])
def test_allowing_for_the_choice_only_moves_towards_one(shape, direction):
    fit = window_trials.CURVE.fit(draw(np.random.default_rng(1), shape, 300), warn=False)
    scan = fit.scan("x", direction=direction, redraws=19)
    chosen, plain = scan.corrected, scan.estimate
    assert chosen.lower <= chosen.ri <= chosen.upper
    assert min(plain.ri, 1) <= chosen.ri <= max(plain.ri, 1)
    assert chosen.lower <= max(plain.lower, 1) and chosen.upper >= min(plain.upper, 1)


def test_a_scan_pools_the_levels():
    cases = draw(np.random.default_rng(0), "two peaks", 200)
    table = cases.table.assign(sex=np.resize(["F", "M"], len(cases.table)))
    cases = sccs.read_cases(table, **cases.options)
    split = window_trials.SEARCHED.with_term("x", by="sex").fit(cases).scan("x", redraws=19)
    pooled = window_trials.SEARCHED.fit(cases).average("x", split.window)
    assert split.estimate.ri == pytest.approx(pooled.ri, rel=1e-5)
    assert 1 < split.corrected.ri <= split.estimate.ri


def test_a_window_of_few_events_follows_the_whole_risk_period():
    lags = np.r_[20, 20, 21, 21, 21, 22, -60, -30, 90, 120, 150, 200]
    doses = np.linspace(70, 150, len(lags)).astype(int)
    table = {"case": range(len(lags)), "start": 1, "end": 365, "x": doses, "event": doses + lags}
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 42))).fit(read(table), warn=False)
    whole = fit.average("x", (0, 42))
    assert whole.ri == pytest.approx((6 / 43) / (6 / 322))
    assert fit.signal("x").has_few_events
    first, rest = fit.finding.split(". Within it")
    assert first.endswith(f"over the whole risk period, days 0 to 42, is {whole}")
    assert "its edges are uncertain" in rest


@pytest.mark.parametrize("primary", [None, (2, 7), (0, 13)])
@pytest.mark.parametrize("form", ["windows", "curve", "both"])
def test_a_screens_counts_and_errors_are_of_its_days(form, primary):
    cases = draw(np.random.default_rng(0), "6 on days 3-7", 300)
    model = MODELS[form].with_term("x", primary=primary)
    screen = sccs.screen(model, cases)
    row = screen.iloc[0]
    assert tuple(row.days) == (primary or ((2, 7) if form == "windows" else (0, 42)))
    assert row.events_at_risk == (cases.table.event - cases.table.x).between(*row.days).sum()
    stated = model.fit(cases).average("x", row.days)
    limits = np.exp(row.log_ri + np.array([0, -1.959964, 1.959964]) * row.se)
    assert limits == pytest.approx([stated.ri, stated.lower, stated.upper])
    assert row.is_chosen == (form == "windows" and primary is None)
    assert ("chosen as the clearest" in sccs.export.summary(screen).lower()) == row.is_chosen


@pytest.mark.monte_carlo
def test_the_limits_of_chosen_days_cover():
    scenarios = [{"shape": "2.2 on days 10-16", "cases": 600}]
    results = simulations.replicate(window_trials.choosing, scenarios, runs=40)
    for route in ("finding", "scan"):
        held = results[route][results[f"{route}_names"]]
        assert len(held) >= 10
        assert stats.binomtest(held.sum(), len(held), 0.9, alternative="less").pvalue > 0.01
    assert results.scan_plain.mean() < results.scan.mean()
