"""The default estimator's mixture: its parts against brute force, and its claims."""

from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import edge_trials
import oracle
import sccs_workbench as sccs
from edge_trials import MODEL, window
from sccs_workbench import simulations
from sccs_workbench._estimation.mixture import edge_shapes
from sccs_workbench._estimation.mixture.day_counts import DayCounts
from sccs_workbench._estimation.mixture.mixture import WEIGHTS
from sccs_workbench._estimation.mixture.priors import library
from sccs_workbench._estimation.mixture.smooth_shapes import SmoothShapes
from support import reference, sample, says


def counts_of(events, background, baseline_events, knots=2):
    days = np.arange(len(events))
    return DayCounts(
        np.arange(-1.0, len(events)),
        0,
        np.array(events, dtype=float),
        np.full(len(events), float(background)),
        baseline_events,
        oracle.b_splines(days, 0, days[-1], knots),
        np.zeros((len(events), 1)),
    )


def every_step_curve(counts, jumps):
    """Each way to cut the days and to give the steps states: its weight, and its mean log curve."""
    jump, cells = edge_shapes._jump_chances(counts, jumps), counts.cells
    shifts = np.linspace(-1.2, 1.2, 49)[:, None]
    shift_prior = stats.loggamma.pdf(
        shifts[:, 0] + np.log(counts.baseline_events), counts.baseline_events
    )
    log_ri = np.r_[np.arange(-9, -0.5, 0.01), np.arange(-0.5, 0.5, 0.002), np.arange(0.5, 9, 0.01)]
    ri, step = np.exp(log_ri), {}
    for state, levels in enumerate(edge_shapes._LEVELS):
        prior = sum(w * stats.gamma.pdf(ri, shape, scale=mean / shape) for mean, shape, w in levels)
        for first, stop in product(range(cells + 1), repeat=2):
            observed, expected = counts.seen[first:stop].sum(), counts.background[first:stop].sum()
            both = (
                prior * ri * np.exp(observed * (log_ri + shifts) - expected * ri * np.exp(shifts))
            )
            mass = np.trapezoid(both, log_ri)
            step[state, first, stop] = mass, np.trapezoid(both * log_ri, log_ri) / mass
    moves = [[0, 1], [1 - jumps.goes_on, jumps.goes_on]]
    for cuts in product((False, True), repeat=cells - 1):
        steps = list(pairwise([0, *(np.flatnonzero(cuts) + 1), cells]))
        for states in product((0, 1), repeat=len(steps)):
            weight = shift_prior * 0.05 * (jumps.at_once if states[0] else 1 - jumps.at_once)
            curve = np.zeros((len(shifts), cells))
            for n, (state, (first, stop)) in enumerate(zip(states, steps, strict=True)):
                weight = (
                    weight
                    * step[state, first, stop][0]
                    * np.prod(1 - jump[state, first + 1 : stop])
                )
                if stop < cells:
                    weight = weight * jump[state, stop] * moves[state][states[n + 1]]
                curve[:, first:stop] = step[state, first, stop][1][:, None]
            yield weight.sum(), weight @ curve


@pytest.mark.parametrize("family", ["long windows", "staircases"])
def test_the_recursion_equals_a_sum_over_every_step_curve(family):
    counts = counts_of([9, 1, 6, 7, 0], 1.5, 60)
    weights, curves = zip(*every_step_curve(counts, edge_shapes.JUMP_PRIORS[family]), strict=True)
    edges = edge_shapes.EdgeShapes(counts, {family: 1.0})
    assert edges.log_evidence[family] == pytest.approx(np.log(sum(weights)), abs=0.005)
    draws, _, mean = edges.draw(100_000, np.random.default_rng(0))
    np.testing.assert_allclose(mean, np.sum(curves, axis=0) / sum(weights), atol=0.01)
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.01)


def test_smooth_evidence_equals_sampling_from_the_priors():
    counts, rng = counts_of([3, 6, 9, 8, 4, 5, 2, 3], 3, 80, knots=4), np.random.default_rng(0)
    priors, families, shares = library(4)
    chances = shares * [WEIGHTS.families[name] for name in families]
    chosen = rng.choice(len(priors), 400_000, p=chances / chances.sum())
    normal = rng.standard_normal((len(chosen), 6, 1))
    roots = np.linalg.cholesky(priors + 1e-10 * np.eye(6))
    curves = (roots[chosen] @ normal)[..., 0] @ counts.basis.T
    curves[:, 0] += 1.6 * rng.standard_normal(len(chosen)) * (rng.random(len(chosen)) < 0.3)
    loglik = counts.loglik(curves)
    smooth = SmoothShapes(counts, WEIGHTS.families, 0.3, np.zeros(8), most=1000)
    evidence = logsumexp(loglik) + np.log(chances.sum() / len(chosen))
    assert smooth.log_evidence == pytest.approx(evidence, abs=0.03)
    mean = np.exp(loglik - logsumexp(loglik)) @ curves
    np.testing.assert_allclose(smooth.basis @ smooth.coefficients, mean, atol=0.05)


def test_day_counts_have_the_likelihood_of_cases_that_are_alike():
    exposure = sccs.TrueExposure("x", window(2, 9, 9), days=(0, 9), ages=20)
    cases = sccs.simulate(120, exposure, observation=(1, 60))
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 9))).fit(cases)
    (mixture,) = fit.results.estimate.averaged.values()
    days = oracle.PersonDays(cases.table, lambda row, t: np.equal.outer(t - 20, range(10)) * 1.0)
    curves = np.random.default_rng(0).normal(size=(5, 10))
    exact = [days.terms(curve).sum() for curve in curves]
    np.testing.assert_allclose(np.diff(mixture.counts.loglik(curves)), np.diff(exact), atol=0.02)
    assert fit.loglik == pytest.approx(days.terms(np.log(fit.curve("x").ri.to_numpy())).sum())


def test_an_edge_is_followed_and_no_slider_widens_the_claim():
    cases = edge_trials.sample(window(2, 50, 50, 50), 2000, np.random.default_rng(0))
    fit = MODEL.fit(cases)
    curve, signal = fit.curve("x").set_index("t"), fit.signal("x")
    assert (signal.raised, signal.lowered, signal.window) == (((2, 4),), (), (2, 4))
    assert curve.lower[1] < 1 < curve.upper[1] < 4
    assert curve.probability_raised[[1, 5]].max() < 0.5 < curve.probability_raised[[2, 3, 4]].min()
    assert signal.estimate == fit.average("x", (2, 4))
    assert "days 2 to 4" in fit.finding and str(signal.estimate) in fit.finding
    stiff = MODEL.with_term("x", lambda_=1e6).fit(cases)
    assert stiff.signal("x").raised == ((2, 4),)
    for model in [
        MODEL.with_term("x", lambda_=0.01),
        MODEL.with_term("x", knots=3),
        MODEL.with_term("x", smooth=(0, 90)),
        MODEL.with_settings(smoothing="reml"),
        MODEL.with_settings(smoothing="cv-separate", scale="identity"),
    ]:
        assert model.fit(cases, warn=False).signal("x").raised == ((2, 4),)
    assert np.abs(np.diff(np.log(stiff.curve("x").ri), 2)).max() < 0.01
    assert "by the default estimator and not by this spline" in stiff.finding


@pytest.mark.parametrize("shape", [window(0, 500), window(2, 500, 500, 500), window(40, 500, 500)])
def test_huge_effects_converge(shape):
    true = shape(edge_trials.DAYS)
    for seed in range(4):
        fit = MODEL.fit(edge_trials.sample(shape, 50, np.random.default_rng(seed)), warn=False)
        first, last = fit.signal("x").window
        assert fit.converged and true[first : last + 1].min() == 500


@pytest.mark.parametrize("first", [0, 400])
def test_a_week_is_resolved_under_three_years(first):
    rng = np.random.default_rng(first)
    ages = rng.integers(1, 700, 3000)
    exposure = sccs.TrueExposure("x", window(first, *[8] * 7), days=(0, 1095), ages=ages)
    cases = sccs.simulate(3000, exposure, observation=(1, 2500), seed=rng)
    signal = MODEL.with_term("x", smooth=(0, 1095)).fit(cases).signal("x")
    ((start, end),) = signal.raised
    assert first <= start < start + 4 <= end <= first + 6
    assert signal.p_value < 1e-6 and signal.estimate.lower < 8 < signal.estimate.upper


def test_a_curve_with_few_events_has_an_answer():
    study = sccs.Study.load(reference("studies", "itp-windows.toml"))
    fit = sccs.Model(sccs.Exposure("mmr", smooth=(0, 42)), sccs.Age(smooth=True)).fit(study.cases())
    step = fit.model.with_term("mmr", smooth=None, windows=[(0, 42)]).fit(fit.cases).effects()
    mean = fit.average("mmr", (0, 42))
    assert "No conclusion" not in fit.finding and says(fit, "13 events", "quote an average")
    assert 1 < mean.lower < step.ri[0] < mean.upper


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(0, 20), st.integers(1, 10), st.floats(0.1, 30))
def test_the_parts_of_a_signal_agree(seed, first, days, level):
    cases = sample(150, seed, window(first, *[level] * days))
    fit = MODEL.with_term("x", smooth=(0, 30)).fit(cases, warn=False)
    curve, signal = fit.curve("x").set_index("t"), fit.signal("x")
    limits = curve[["band_lower", "lower", "ri", "upper", "band_upper"]]
    assert (limits.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    for first, last in signal.raised:
        assert curve.probability_raised.loc[first:last].min() >= 0.95
        assert any(a <= first and last <= b for a, b in signal.possibly_raised)
    if signal.raised:
        assert signal.window in signal.raised and signal.estimate.lower > 1
        assert any(first <= signal.peak_day <= last for first, last in signal.raised)
    assert signal.estimate.ri == pytest.approx(curve.ri.loc[slice(*signal.window)].mean())


def test_doubt_about_the_age_curve_widens_the_limits():
    """Doses within three weeks of one age leave the age curve and a slope hard to tell apart."""
    rng = np.random.default_rng(0)
    exposure = sccs.TrueExposure("x", 3.0, days=(0, 42), ages=rng.integers(100, 121, 3000))
    cases = sccs.simulate(3000, exposure, observation=(1, 365))
    loose = sccs.Model(MODEL.terms[0], sccs.Age(cuts=list(range(90, 180, 10))))
    means = [
        model.fit(cases).average("x", (20, 30)) for model in (sccs.Model(MODEL.terms[0]), loose)
    ]
    known, unknown = (np.log(mean.upper / mean.lower) for mean in means)
    step = loose.with_term("x", smooth=None, windows=[(0, 42)]).fit(cases).effects()
    assert unknown > max(1.5 * known, 0.9 * np.log(step.upper[0] / step.lower[0]))


@pytest.mark.monte_carlo
def test_claims_hold_on_risks_with_edges():
    scenarios = [{"shape": shape} for shape in edge_trials.SHAPES]
    results = simulations.replicate(edge_trials.judged, scenarios, runs=10)
    assert results.converged.all()
    # 180 runs in all; benchmarks/edges.py has 300 of each shape.
    assert results[["false", "false_given"]].mean().max() <= 0.07
    assert results.found.mean() >= 0.7
    assert results[["covered", "quoted"]].mean().min() >= 0.9
