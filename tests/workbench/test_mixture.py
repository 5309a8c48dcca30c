"""The edge-following estimator: its parts against brute force, and its claims."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import edge_trials
import oracle
import sccs_workbench as sccs
from edge_trials import MODEL, window
from sccs_workbench import export, simulations
from sccs_workbench._estimation.mixture import mixture as mixtures
from sccs_workbench._estimation.mixture.day_counts import DayCounts
from sccs_workbench._estimation.mixture.edge_shapes import EdgeShapes
from sccs_workbench._estimation.mixture.mixture import Mixture
from sccs_workbench._estimation.mixture.prior import PRIOR
from sccs_workbench._estimation.mixture.smooth_shapes import SmoothShapes, families
from sccs_workbench._results.curves.mixed_curve import MixedCurve
from support import read, reference, sample, says


def counts_of(events, background, baseline_events):
    edges, background = np.arange(-1, len(events)), np.full(len(events), float(background))
    return DayCounts.of(edges, np.array(events), background, baseline_events)


def itp_cases():
    return sccs.Study.load(reference("studies", "itp-windows.toml")).cases()


def every_step_curve(counts, lowest, highest):
    """Each way to cut the days and to give the steps states, as docs/methods.md has them: its
    weight, and by day its mean log curve, its chance not to be raised, and that of two days."""
    cells, shifts = counts.cells, np.linspace(-1.2, 1.2, 49)[:, None]
    known = counts.baseline_events
    shift_prior = 0.05 * stats.loggamma.pdf(shifts[:, 0] + np.log(known), known)
    levels = np.arange(lowest + 0.005, highest, 0.01)
    level_prior = stats.t.pdf(levels, 2, PRIOR.level_centre, PRIOR.level_scale)
    priors = (np.zeros(1), np.ones(1)), (levels, level_prior / level_prior.sum())
    jump = np.tile([[PRIOR.starts], [PRIOR.ends]], cells)
    jump[:, 1] = PRIOR.starts_on_day_one, PRIOR.day_zero
    moves = [[0, 1], [1 - PRIOR.goes_on, PRIOR.goes_on]]
    for cuts in product((False, True), repeat=cells - 1):
        steps = list(pairwise([0, *(np.flatnonzero(cuts) + 1), cells]))
        for states in product((0, 1), repeat=len(steps)):
            weight = shift_prior * (PRIOR.starts if states[0] else 1 - PRIOR.starts)
            curve, unraised = np.zeros((2, len(shifts), cells))
            for n, (state, (first, stop)) in enumerate(zip(states, steps, strict=True)):
                level, prior = priors[state]
                events, expected = (
                    counts.events[first:stop].sum(),
                    counts.background[first:stop].sum(),
                )
                both = prior * np.exp(events * (level + shifts) - expected * np.exp(level + shifts))
                mass = both.sum(axis=1)
                weight = weight * mass * np.prod(1 - jump[state, first + 1 : stop])
                if stop < cells:
                    weight = weight * jump[state, stop] * moves[state][states[n + 1]]
                curve[:, first:stop] = (both @ level / mass)[:, None]
                unraised[:, first:stop] = (both @ (level <= 0) / mass)[:, None]
            pairs = unraised[:, :-1] * np.where(cuts, unraised[:, 1:], 1)
            yield weight.sum(), weight @ curve, weight @ unraised, weight @ pairs


def test_the_recursion_equals_a_sum_over_every_step_curve():
    counts = counts_of([9, 1, 6, 4, 0], 1.5, 60)
    edges = EdgeShapes(counts, PRIOR)
    half = (edges.levels[2] - edges.levels[1]) / 2
    curves = every_step_curve(counts, edges.levels[1] - half, edges.levels[-1] + half)
    evidence, *sums = (np.sum(part, axis=0) for part in zip(*curves, strict=True))
    mean, unraised, pairs = (part / evidence for part in sums)
    assert edges.log_evidence == pytest.approx(np.log(evidence), abs=0.002)
    np.testing.assert_allclose(edges.chances @ edges.levels, mean, atol=0.002)
    for ours, theirs in zip(edges.unchanged(+1, np.zeros(5)), (unraised, pairs), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=0.002)
    draws = edges.draw(np.random.default_rng(0).random((5, 100_000)), np.zeros(100_000))
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.01)
    np.testing.assert_allclose(
        ((draws[:, 1:] <= 0) & (draws[:, :-1] <= 0)).mean(0), pairs, atol=0.01
    )


def test_smooth_evidence_equals_sampling_from_the_priors():
    counts, rng = counts_of([3, 6, 9, 8, 4, 5, 2, 3], 3, 80), np.random.default_rng(0)
    parts = []
    for chances, functions in families((np.arange(8) + 0.5) / 8, PRIOR):
        shapes = np.repeat(np.arange(len(functions)), np.rint(400_000 * chances).astype(int))
        normals = rng.standard_normal((len(shapes), functions.shape[2], 1))
        parts.append((functions[shapes] @ normals)[..., 0])
    curves = np.vstack(parts)
    stands_apart = rng.random(len(curves)) < PRIOR.day_zero
    curves[:, 0] += PRIOR.size * rng.standard_normal(len(curves)) * stands_apart
    loglik = counts.loglik(curves)
    smooth = SmoothShapes(counts, PRIOR, np.zeros(8))
    assert smooth.log_evidence == pytest.approx(logsumexp(loglik) - np.log(len(curves)), abs=0.03)
    mean = np.exp(loglik - logsumexp(loglik)) @ curves
    np.testing.assert_allclose(smooth.mean(counts.times), mean, atol=0.05)


def test_the_exact_limits_and_chances_are_those_of_the_draws():
    counts = counts_of([2, 3, 9, 12, 8, 9, 5, 2, 3, 1, 4, 2], 2.5, 300)
    mixture, shares = Mixture(counts), np.array([0.025, 0.5, 0.975])
    assert 0.1 < mixture.edge_share < 0.9
    for share, quantiles in zip(shares, mixture.quantiles(shares), strict=True):
        error = np.sqrt(share * (1 - share) / mixtures.DRAWS)
        np.testing.assert_allclose((mixture.draws < quantiles).mean(axis=0), share, atol=4 * error)
    bare = Mixture(counts, replace(PRIOR, roughness=0, least_edges=0))
    is_raised = bare.draws > 1e-4
    alone, with_next = bare.unchanged(+1, bare.edge_share)
    np.testing.assert_allclose(alone, (~is_raised).mean(axis=0), atol=0.03)
    np.testing.assert_allclose(
        with_next, (~is_raised[:, 1:] & ~is_raised[:, :-1]).mean(0), atol=0.03
    )
    sure = MixedCurve(bare).change(+1, 0.95).sure
    assert sure.sum() >= 3 and is_raised[:, sure].all(axis=1).mean() >= 0.95


def test_the_limits_do_not_rule_out_an_effect_too_faint_to_be_found():
    """A week has 1.7 times its expected events; elsewhere they are as expected."""
    events = np.where((np.arange(50) >= 20) & (np.arange(50) < 27), 5, 3)
    curve = MixedCurve(Mixture(counts_of(events, 3, 1000)))
    upper = curve.limits(np.arange(50.0), 0.95)[1]
    assert not curve.change(+1, 0.95).sure.any()
    assert upper[40:].max() < 5 / 3 < upper[20:27].min()


@pytest.mark.parametrize("correction", [None, "event-dependent-exposure"])
def test_neither_knots_nor_lambda_move_the_estimate(correction):
    cases = edge_trials.sample(edge_trials.bump(4, 9, 4), 500, np.random.default_rng(0))
    model = MODEL.with_settings(correction=correction)
    usual = fit = model.fit(cases, warn=False)
    days = edge_trials.DAYS.astype(float)
    expected = usual.results.curves[0].curve.evidence
    assert usual.signal("x").raised
    for changes in [{"knots": 3}, {"knots": 30}, {"lambda_": 0.01}, {"knots": 6, "lambda_": 1e6}]:
        for earlier in (None, fit):
            fit = model.with_term("x", **changes).fit(cases, reuse=earlier, warn=False)
            curve = fit.results.curves[0].curve.evidence
            np.testing.assert_allclose(curve.log_ri(days), expected.log_ri(days), atol=1e-6)
            np.testing.assert_allclose(curve.limits(days, 0.95), expected.limits(days, 0.95), 1e-6)
        assert fit.signal("x").raised == usual.signal("x").raised
        if correction is None and "lambda_" not in changes:
            pd.testing.assert_frame_equal(fit.curve("x"), usual.curve("x"), rtol=1e-6)
            assert fit.finding == usual.finding and not says(fit, "knots")


def test_the_seed_does_not_decide_a_finding(monkeypatch):
    """Nor would any other set of the fixed numbers behind the limits of a mean."""
    model = sccs.Model(sccs.Exposure("mmr", smooth=(0, 42)), sccs.Age(smooth=True))
    cases, stratified = itp_cases(), mixtures._stratified
    usual, means = model.fit(cases, warn=False), []
    for seed in range(1, 31):
        fit = model.with_settings(seed=seed).fit(cases, warn=False)
        assert fit.finding == usual.finding
        pd.testing.assert_frame_equal(fit.curve("mmr"), usual.curve("mmr"), check_exact=True)
    counts = usual.results.curves[0].curve.mixed.mixture.counts
    for seed in range(1, 31):
        monkeypatch.setattr(mixtures, "_stratified", lambda _, seed=seed: stratified(seed))
        curve = MixedCurve(Mixture(counts))
        assert curve.runs(curve.change(+1, 0.95).sure) == usual.signal("mmr").raised
        mean = curve.average(np.arange(15.0, 29), np.ones(14), 0.95)
        means.append(np.log([mean.lower, mean.upper]))
    assert np.std(means, axis=0).max() < 0.03


def test_two_levels_do_not_share_their_draws():
    table = edge_trials.sample(window(0, *[3] * 43), 500, np.random.default_rng(0)).table
    twins = pd.concat([table.assign(sex="f"), table.assign(sex="m", case=table.case + 1000)])
    cases = read(twins)
    fit = MODEL.with_term("x", by="sex").fit(cases)
    one, ratio = fit.curve("x", "f"), fit.ratio("x", "f", "m")
    widths = np.log(ratio.upper / ratio.lower) / np.log(one.upper / one.lower)
    assert widths.median() == pytest.approx(np.sqrt(2), rel=0.1)


def test_the_report_describes_the_estimator():
    fit = MODEL.fit(edge_trials.sample(window(3, 6, 6, 6), 400, np.random.default_rng(0)))
    text = " ".join(export.report(fit).split())
    assert "The edge-following estimator is a Bayesian model average" in text
    assert "95% credible limits are the 2.5% and 97.5% points" in text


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
    assert 0.97 < signal.estimate.ri / fit.average("x", (2, 4)).ri <= 1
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
    assert "by the edge-following estimator and not by the spline" in stiff.finding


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
    fit = sccs.Model(sccs.Exposure("mmr", smooth=(0, 42)), sccs.Age(smooth=True)).fit(itp_cases())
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
        assert signal.window in signal.raised and signal.estimate.lower >= 1
        assert any(first <= signal.peak_day <= last for first, last in signal.raised)
        means = curve.ri.loc[slice(*signal.window)].mean(), fit.average("x", signal.window).ri
        assert signal.estimate.ri == pytest.approx(min(means) if signal.is_chosen else means[1])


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
    def trial(rng, shape):
        return edge_trials.judged(edge_trials.fitted(rng, shape), shape)

    results = simulations.replicate(trial, [{"shape": s} for s in edge_trials.SHAPES], runs=7)
    # 126 runs in all; benchmarks/edges.py has 500 of each shape.
    assert results.false.mean() <= 0.06
    assert results.found.mean() >= 0.7
    assert results.covered.mean() >= 0.93
