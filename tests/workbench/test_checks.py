from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sccs_workbench as sccs
import trials
from sccs_workbench import export, simulations
from sccs_workbench._analyses.checks import baseline, battery, refits
from sccs_workbench._analyses.checks.verdicts import SMALL, judged
from sccs_workbench._support.notices import Count
from support import condat, read, sample

CORRECTION = "event-dependent-exposure"
AGE = sccs.Age(smooth=True)
STEPS = sccs.Exposure("vaccine", windows=[(0, 48)])


def rows(fit, **options):
    return fit.check(**options).table().set_index("check")


@cache
def broken_cases(assumption):
    return simulations.broken_cases(assumption, "peak", 1000, 0)


def followed(fit, remedy):
    cases = sccs.select_events(fit.cases, **remedy.selection or {})
    return (remedy.model or fit.model).fit(cases, warn=False)


@pytest.mark.parametrize("broken", [*simulations.BREAKS, "basis"])
@pytest.mark.monte_carlo
def test_each_check_fires_when_its_assumption_is_broken(broken):
    results = simulations.replicate(trials.checking, [{"broken": broken}], runs=3).query(
        "check == broken"
    )
    assert (results.verdict == "concern").groupby(results.run).any().all()


@pytest.mark.monte_carlo
def test_checks_seldom_fire_on_clean_data():
    results = simulations.replicate(trials.checking, [{"broken": "nothing"}], runs=25)
    assert (results.verdict == "concern").groupby(results.check).mean().max() <= 0.12
    # The end of the risk period is judged on its last five days alone, which can hold few events.
    is_unknown = (results.verdict == "too little data").groupby(results.check).mean()
    assert is_unknown.pop("risk period") < 0.5
    assert not is_unknown.drop("rare outcome", errors="ignore").any()


def test_the_counts_behind_the_plots():
    cases = sample(400, events=2)
    table = cases.table.astype(float)
    checks = (
        sccs.Model(sccs.Exposure("x", smooth=(0, 30)), sccs.Age(smooth=True)).fit(cases).check()
    )
    gaps = table.groupby("case").event.diff().abs()
    clocks = {
        "exposure": table.event - table.x,
        "observation": table.end - table.event,
        "trend": table.event,
        "recurrences": gaps,
    }
    for name, clock in clocks.items():
        counts = checks.counts(name)
        seen = [((clock > row.after) & (clock <= row.until)).sum() for row in counts.itertuples()]
        assert list(counts.observed) == seen, name
        if name != "exposure":
            assert counts.expected.sum() == pytest.approx(sum(seen), rel=0.1)
    assert checks.counts("basis") is None


@pytest.mark.parametrize("time", ["days", "continuous"])
@pytest.mark.parametrize(
    "model",
    [
        sccs.Model(sccs.Exposure("x", smooth=(0, 30)), sccs.Age(smooth=True), scale="identity"),
        sccs.Model(
            sccs.Exposure("x", windows=[(-7, -1), (0, np.inf)]), sccs.Age(semiparametric=True)
        ),
        sccs.Model(sccs.Exposure("x", smooth=(-5, np.inf), by="dose")),
    ],
)
def test_a_few_cases_are_too_little_data(model, time):
    table = model.fit(sample(9, time=time)).check().table().set_index("check")
    assert table.verdict["exposure"] == "too little data"
    allows_for_age = sccs.Age(semiparametric=True) in model.terms
    assert table.verdict["trend"] == ("fine" if allows_for_age else "too little data")


def test_nobody_exposed_is_too_little_data():
    model = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), sccs.Age(smooth=True))
    table = model.fit(read(sample().table.assign(x=np.nan))).check().table()
    assert set(table.verdict[table.term == "x"]) == {"too little data"}


@pytest.mark.parametrize(
    ("interval", "bounds", "verdict"),
    [
        ((0.78, 0.64, 0.95), SMALL, "inconclusive"),
        ((2.54, 1.66, 3.86), (0.5, 2), "inconclusive"),
        ((1.0, 0.6, 1.67), SMALL, "inconclusive"),
        ((0.9, 0.85, 0.95), SMALL, "fine"),
        ((0.5, 0.35, 0.7), SMALL, "concern"),
        ((1.0, 0.2, 5.0), SMALL, "too little data"),
        ((3.0, np.nan, np.nan), SMALL, "too little data"),
    ],
)
def test_the_verdict_on_an_interval(interval, bounds, verdict):
    assert judged(sccs.RelativeIncidence(*interval), bounds)[0] == verdict


@given(st.floats(-2, 2), st.floats(0.001, 2))
def test_fine_means_that_every_value_in_the_interval_is_small(centre, half):
    ri, lower, upper = np.exp([centre, centre - half, centre + half])
    verdict = judged(sccs.RelativeIncidence(ri, lower, upper), SMALL)[0]
    assert (verdict == "fine") == (lower >= 0.8 and upper <= 1.25)
    assert verdict != "too little data" or lower <= 1 <= upper


def test_with_many_clean_cases_every_check_is_fine():
    cases = sccs.simulate(
        12_000,
        sccs.TrueExposure("vaccine", lambda day: 1 + 2 * np.exp(-day / 5), days=(0, 48)),
        observation=(1, np.random.default_rng(0).integers(200, 366, 12_000)),
        events=2,
        seed=0,
    )
    fit = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 48)), AGE, smoothing="reml").fit(cases)
    assert fit.check(population=10**6).finding == "No check raises a concern."


@pytest.mark.parametrize("misfit", [0.05, 0.1, 0.3])
def test_the_upper_limit_of_a_trend_covers(misfit):
    rng, share = np.random.default_rng(0), np.full(24, 1 / 24)
    truth = share * (1 + misfit * np.sqrt(2) * np.sin(np.arange(24) * np.pi / 6))
    covariance = 1000 * (np.diag(share) - np.outer(share, share))
    limits = [
        baseline.pearson(seen - 1000 * share, 1000 * share, covariance, 0)[2]
        for seen in rng.multinomial(1000, truth, 400)
    ]
    assert np.mean(np.array(limits) >= misfit) >= 0.92


@pytest.mark.parametrize("broken", ["exposure", "trend", "recurrences", "risk period"])
def test_following_the_advice_removes_the_concern(broken):
    exposure = sccs.Exposure("vaccine", smooth=(0, 48))
    cases = broken_cases(broken)
    fit = sccs.Model(exposure, AGE, smoothing="reml").fit(cases, warn=False)
    for _ in range(3):
        doubts = [v for v in fit.check().verdicts if (v.check, v.verdict) == (broken, "concern")]
        if not doubts:
            break
        fit = followed(fit, [r for r in doubts[-1].advice if r.model or r.selection][-1])
    assert not doubts
    assert fit.model.terms != (exposure, AGE) or fit.model.correction or broken == "recurrences"


def test_a_pre_exposure_window_moves_the_check_to_the_days_before_it():
    cases = broken_cases("exposure")  # two months are affected
    model = sccs.Model(STEPS, AGE, smoothing="reml")
    short = rows(model.with_term("vaccine", windows=[(-14, -1), (0, 48)]).fit(cases, warn=False))
    assert short.verdict["exposure"] == "concern"
    assert all(days in short.evidence["exposure"] for days in ("-14 to -1", "-44 to -15"))
    fit = model.with_term("vaccine", windows=[(-60, -1), (0, 48)]).fit(cases, warn=False)
    found = fit.check().find("exposure", None)
    assert found.verdict != "concern"
    assert found.value == pytest.approx(followed(fit, found.advice[0]).effects().ri.iloc[-1])
    every = model.with_term("vaccine", windows=[(-np.inf, -1), (0, 48)]).fit(cases, warn=False)
    assert rows(every).verdict["exposure"] == "fine"


@pytest.mark.parametrize(
    ("model", "has_ends", "offers_correction"),
    [
        (sccs.Model(sccs.Exposure("x", windows=[(-7, -1), (0, 14)]), sccs.Age(cuts=[99])), 0, 1),
        (sccs.Model(sccs.Exposure("x", smooth=(0, 30), lambda_=9), AGE, scale="identity"), 0, 0),
        (sccs.Model(sccs.Exposure("x", smooth=(0, 30)), AGE, smoothing="cv"), 0, 1),
        (sccs.Model(sccs.Exposure("x", smooth=(-5, 30)), sccs.Age(semiparametric=True)), 0, 0),
        (sccs.Model(sccs.Exposure("x", smooth=(0, 30), windows=[(31, 40)], by="dose")), 0, 1),
        (sccs.Model(sccs.Exposure("x", smooth=(0, 30)), AGE), 1, 0),
        (sccs.Model(sccs.Exposure("x", smooth=(0, 6), windows=[("end+1", "end+9")])), 1, 0),
    ],
)
def test_all_advice_can_be_followed(model, has_ends, offers_correction):
    cases = sample(150, events=2)
    if has_ends:
        table = cases.table.assign(stop=lambda t: t.x + 6)
        options = cases.options | {"exposures": {"x": {"start": "x", "end": "stop"}}}
        cases = sccs.read_cases(table, **options)
    fit = model.fit(cases, warn=False)
    checks = fit.check()
    table = checks.table()
    assert table.advice.str.contains("correction").any() == offers_correction
    assert set(table.term[table.check == "basis"]) == {t.name for t in model.terms if t.has_curve}
    for row in table.itertuples():
        for remedy in checks.find(row.check, row.term).remedies:
            if remedy.model or remedy.selection:
                changed = followed(fit, remedy)
                assert (changed.model, changed.cases.n_events) != (model, cases.n_events)
    if has_ends and not model.terms[0].windows:
        assert "On day 6 after x, the last on which anyone" in table.evidence.iloc[-1]


def test_no_number_is_quoted_from_a_fit_that_failed(monkeypatch):
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), AGE).fit(sample(200, events=2))
    penalised = refits.penalised
    monkeypatch.setattr(refits, "penalised", lambda *a: replace(penalised(*a), converged=False))
    checks = battery.check(
        replace(fit.results, estimate=replace(fit.results.estimate, converged=False))
    )
    table = checks.table().query("check != 'alignment' and not evidence.str.contains('everyone')")
    assert set(table.check) >= {"exposure", "trend", "recurrences", "basis", "risk period"}
    assert set(table.verdict) == {"inconclusive"}
    assert table.value.isna().all()
    assert not table.evidence.str.contains(r"\d").any()
    with pytest.raises(sccs.InputError, match="The days before x cannot be checked"):
        sccs.plots.check(checks, "exposure")


def test_a_corrected_fit_is_checked_and_reported():
    cases = broken_cases("exposure")
    fit = sccs.Model(STEPS, AGE, correction=CORRECTION).fit(cases, warn=False)
    table = rows(fit)
    assert "concern" not in set(table.verdict)
    assert table.evidence["exposure"].startswith("The correction allows for")
    assert table.evidence["exposure"] in export.report(fit)
    ageless = sccs.Model(STEPS, correction=CORRECTION).fit(cases, warn=False)
    assert rows(ageless).verdict["trend"] == "concern"
    fatal = broken_cases("observation")
    assert rows(fit.model.fit(fatal, warn=False)).verdict["observation"] == "concern"


@pytest.mark.monte_carlo
def test_the_trend_of_a_corrected_fit_has_its_size():
    results = simulations.replicate(trials.corrected_trend, [{"cases": 400}], runs=60)
    assert stats.kstest(results.p, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("population", "verdict"), [(10_000, "fine"), (2000, "inconclusive"), (200, "concern")]
)
def test_an_outcome_that_counts_once_must_be_rare(population, verdict):
    model, cases = sccs.Model(sccs.Exposure("x", windows=[(0, 14)])), sample(200, events=2)
    assert rows(model.fit(cases), population=population).verdict["rare outcome"] == "fine"
    fit = model.fit(sccs.select_events(cases, first_event_only=True))
    unchecked = rows(fit)
    assert unchecked.verdict["rare outcome"] == "too little data"
    assert "recurrences" not in unchecked.index and "population" in unchecked.advice["rare outcome"]
    checks = fit.check(population=population)
    found = checks.find("rare outcome", None)
    assert (found.verdict, found.value) == (verdict, 200 / population)
    exact = stats.binomtest(200, population).proportion_ci()
    assert f"{100 * exact.low:.3g}% to {100 * exact.high:.3g}%" in found.evidence.text()
    assert found.evidence.values["cases"] == Count(200, "case")  # so that a mask can act on it
    if verdict != "fine":
        assert followed(fit, found.advice[0]).cases.n_events == cases.n_events


@pytest.mark.parametrize("population", [0, 49, 1e3 + 0.5, "many"])
def test_a_population_must_hold_the_cases(population):
    with pytest.raises(sccs.InputError, match="population"):
        sccs.Model(sccs.Exposure("x", windows=[(0, 14)])).fit(sample(50)).check(
            population=population
        )


def spike(cases=600):
    return simulations.shape_cases(lambda day: 1 + 9 * np.exp(-(((day - 9) / 2) ** 2)), cases, 0)


@pytest.mark.parametrize("settings", [{"smoothing": "reml"}, {"scale": "identity"}])
def test_knots_are_judged_by_the_curve_that_the_fit_draws(settings):
    model = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 48), knots=8), **settings)
    fit = model.fit(spike(2000), warn=False)  # with 600, the identity scale's CV score is flat
    basis = fit.check().find("basis", "vaccine")
    coarse, fine = (
        each.curve("vaccine").ri.max() for each in (fit, followed(fit, basis.advice[0]))
    )
    assert f"its peak from {coarse:.2f} to {fine:.2f}" in basis.evidence.text()
    assert fine > 1.2 * coarse and basis.verdict in ("inconclusive", "concern")


def test_knots_cannot_limit_an_edge_following_curve():
    model = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 48), knots=3))
    few, many = (model.with_term("vaccine", knots=n).fit(spike(), warn=False) for n in (3, 30))
    np.testing.assert_allclose(few.curve("vaccine").ri, many.curve("vaccine").ri, rtol=0.01)
    assert rows(few).verdict["basis"] == "fine"


def test_the_papers_knots_are_too_few_for_condat():
    terms = sccs.Exposure("mmr", smooth=(0, 50), knots=12), sccs.Age(smooth=True, knots=12)
    fit = sccs.Model(*terms, scale="identity", smoothing="cv-separate").fit(condat(), warn=False)
    assert fit.check().find("basis", "mmr").verdict == "concern"
