"""The average over priors, and what is said about a whole curve."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import oracle
import sccs_workbench as sccs
import trials
from sccs_workbench import simulations
from sccs_workbench._estimation.mixture.marginal import Marginal
from sccs_workbench._estimation.mixture.priors import likely_shapes
from support import condat, hump, read, sample


def test_the_marginal_likelihood_gives_the_posteriors_of_the_full_one():
    cases = sample(300)
    terms = sccs.Exposure("x", smooth=(0, 30), knots=8), sccs.Age(cuts=[60, 100, 140])
    estimate = sccs.Model(*terms, smoothing="reml").fit(cases).results.estimate
    block, solution = estimate.frame.curves[0], estimate.maximum
    marginal = Marginal.at(
        solution.point,
        solution.penalty.hessian,
        block.index,
        block.columns,
        estimate.frame.likelihood.free,
    )
    priors = np.array(likely_shapes(block.component.basis)[::3]) / 2 + 1e-4 * np.eye(10)
    posteriors = marginal.posteriors(priors)
    groups = [(60, 99), (100, 139), (140, 999)]
    days = oracle.PersonDays(
        cases.table,
        lambda row, t: np.c_[oracle.b_splines(t - row.x, 0, 30, 8), oracle.indicators(t, groups)],
    )
    evidence = []
    for prior, mean, covariance in zip(priors, posteriors.mean, posteriors.covariance, strict=True):
        penalty = np.pad(np.linalg.inv(prior) / 2, (0, 3))
        beta, spread = days.fit(penalty)
        volume = np.linalg.slogdet(spread)[1] - np.linalg.slogdet(prior)[1]
        evidence.append(days.terms(beta).sum() - beta @ penalty @ beta + volume / 2)
        errors = np.sqrt(np.diag(spread))[:10]
        assert np.abs((mean - beta[:10]) / errors).max() < 0.1
        np.testing.assert_allclose(np.sqrt(np.diag(covariance)), errors, rtol=0.05)
    weights = [
        np.exp(logs - logsumexp(logs)) for logs in (posteriors.log_evidence, np.array(evidence))
    ]
    np.testing.assert_allclose(*weights, atol=0.02)


@pytest.mark.monte_carlo
def test_the_default_beats_the_papers_procedure_and_covers():
    def trial(rng, shape):
        return trials.errors_beside_the_papers(trials.default_fit(rng, shape, 1000), shape)

    scenarios = [{"shape": shape} for shape in simulations.SHAPES]
    results = simulations.replicate(trial, scenarios, runs=25).groupby("shape")
    ratios = results.squared_error.median() / results.papers.median()
    # With 25 runs a shape this is known to about 12%; the benchmark has 500.
    assert stats.gmean(ratios) < 0.8
    assert results.coverage.mean().min() > 0.9


@pytest.mark.monte_carlo
def test_no_effect_is_seldom_found():
    def trial(rng):
        return trials.claims_of_an_effect(trials.default_fit(rng, "null", 300))

    results = simulations.replicate(trial, runs=120)
    assert results.raised.mean() <= 0.06
    for p in (results.p_value, results.scan):
        assert stats.binomtest(int((p <= 0.05).sum()), 120, 0.05).pvalue > 0.01
        assert stats.kstest(p, "uniform").pvalue > 0.01


def test_the_window_on_condat():
    fit = sccs.Model(sccs.Exposure("mmr", smooth=(0, 50)), sccs.Age(smooth=True)).fit(condat())
    signal = fit.signal("mmr")
    ((first, last),) = signal.raised
    assert 6 <= first <= 8
    assert 10 <= last <= 11
    assert signal.peak_days[0] <= signal.peak_day == 9 <= signal.peak_days[1]
    assert signal.peak.lower < 4.2 < signal.peak.upper
    assert fit.summary().startswith(f"After mmr, the risk is raised on days {first} to {last}")
    assert fit.scan("mmr").window == (8, 10)
    assert fit.smooths()["lambda"].equals(
        fit.model.with_settings(smoothing="reml").fit(condat()).smooths()["lambda"]
    )


def test_the_simultaneous_band_holds_95_percent_of_posterior_curves():
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 30), knots=8), smoothing="reml").fit(sample(800))
    draws = np.random.default_rng(0).multivariate_normal(
        fit.results.estimate.theta, fit.results.estimate.covariance, 20_000
    )
    curves, band = np.exp(draws @ oracle.b_splines(np.arange(31), 0, 30, 8).T), fit.curve("x")
    inside = (curves > band.band_lower.to_numpy()) & (curves < band.band_upper.to_numpy())
    assert inside.all(axis=1).mean() == pytest.approx(0.95, abs=0.008)


def test_no_lambda_changes_the_test():
    model = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), sccs.Age(cuts=[100]))
    cases = sample(curve=1.4)
    fits = [model.with_term("x", lambda_=weight).fit(cases) for weight in (None, 1, 1e6)]
    p = [fit.signal("x").p_value for fit in fits]
    np.testing.assert_allclose(p, p[0], rtol=0.02)


def test_the_finding_claims_only_what_the_bands_show():
    model = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), sccs.Age(smooth=True))
    lowered = model.fit(sample(5000, curve=lambda day: 1 / hump(day)))
    assert "risk is lowered on days" in lowered.finding
    assert not lowered.signal("x").raised
    assert "does not rule one out" in model.fit(sample(curve=1.0)).finding
    many = sccs.Model(
        sccs.Exposure("x", windows=[(n, n) for n in range(30)]), sccs.Age(smooth=True)
    )
    assert many.fit(sample(2000, curve=1.0)).finding.endswith("could be chance.")


def test_continuous_time_gives_nearly_the_curve_of_days():
    table = sample(1500).table.astype(float)
    in_days = sccs.Model(sccs.Exposure("x", smooth=(0, 30))).fit(read(table))
    moved = table.assign(
        start=table.start - 0.5, end=table.end + 0.5, x=table.x + 1e-6 * table.case
    )
    smooth = sccs.Model(sccs.Exposure("x", smooth=(-0.5, 30.5))).fit(read(moved))
    # Only in days can day 0 stand apart.
    np.testing.assert_allclose(smooth.curve("x").ri[2:-1], in_days.curve("x").ri[1:], rtol=0.05)
