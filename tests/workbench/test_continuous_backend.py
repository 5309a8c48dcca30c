"""A large study in continuous time gives what the plain backend and brute force give."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oracle
import sccs_workbench as sccs
from sccs_workbench._backends import choice, continuous, nodes
from sccs_workbench._backends import likelihood as likelihoods
from sccs_workbench._backends.continuous import ContinuousBackend
from sccs_workbench._backends.likelihood import Likelihood
from sccs_workbench._backends.plain import PlainBackend
from sccs_workbench._estimation.core.frame import Frame
from sccs_workbench._support import threads
from support import read, sample, winter

CURVE = sccs.Exposure("x", smooth=(0, 30), knots=6)
AGE = sccs.Age(smooth=True, knots=5)
MODELS = [
    [CURVE, AGE],
    [sccs.Exposure("x", windows=[(0, 9), (10, 30)]), AGE],
    [
        sccs.Exposure("x", smooth=(0, 30), windows=[(-9, -1)], by="dose"),
        sccs.Age(cuts=[60, 999], by="sex"),
    ],
    [CURVE, sccs.Exposure("y", smooth=(0, 9), windows=[(10, np.inf)]), AGE],
    [CURVE, AGE, sccs.Season(smooth=True), sccs.Calendar(cuts=["2017-01-01"])],
]


@cache
def cases_of(size):
    table, rng = sample(size, season=winter).table, np.random.default_rng(0)
    start, end, event, x = rng.random((4, len(table)))
    table = table.assign(
        start=table.start - 1 - start, end=table.end + end, event=table.event - event, x=table.x - x
    )
    table = table.assign(y=table.x + table.case % 25 - 5.3, x2=table.x + 20.1, sex=table.case % 2)
    table = pd.concat([table, table[::3].assign(start=460.5, end=500.25)])
    return read(table, birth_date="birth", exposures={"x": ["x", "x2"], "y": "y"})


def both(frame, components, weights=None):
    return (
        Likelihood(backend.build(frame.observation, components), weights)
        for backend in (ContinuousBackend, PlainBackend)
    )


@settings(max_examples=20)
@given(st.sampled_from(MODELS), st.booleans(), st.booleans(), st.integers(0, 10**6))
def test_the_sums_are_the_plain_backends(terms, overlaps, valued, seed):
    frame, rng = Frame.of(cases_of(40), terms, False), np.random.default_rng(seed)
    *others, last = frame.components
    stretches = last.stretches
    if overlaps:
        twice = stretches.take(np.arange(len(stretches)).repeat(2))
        shift = np.tile([0, 0.37], len(stretches))
        stretches = replace(
            twice, lo=twice.lo + shift, hi=twice.hi + shift, origin=twice.origin + shift
        )
    if valued:
        stretches = replace(stretches, value=rng.choice([-1, 0, 0.5], len(stretches)))
    components = [*others, replace(last, stretches=stretches, overlaps=overlaps)]
    ours, theirs = both(frame, components, rng.integers(0, 3, frame.cases.n_events).astype(float))
    theta = rng.normal(size=ours.size)
    ours, theirs = ours.at(theta), theirs.at(theta)
    for quantity in ("loglik", "gradient", "information"):
        np.testing.assert_allclose(getattr(ours, quantity), getattr(theirs, quantity), atol=1e-7)


def test_against_a_fine_grid():
    table = pd.DataFrame({"case": [1, 2], "start": [0.5, 20.25], "end": [90.5, 70.75]})
    table = table.assign(event=[33.3, 41.7], x=[25.25, 50.5])
    frame = Frame.of(read(table), [CURVE, AGE], False)
    likelihood = Likelihood(ContinuousBackend.build(frame.observation, frame.components))
    theta = np.random.default_rng(0).normal(size=likelihood.size)

    def covariates(time, dose):
        lag = time - dose
        at_risk = ((lag > 0) & (lag <= 30))[:, None]
        curve = oracle.b_splines(np.clip(lag, 0, 30), 0, 30, 6) * at_risk
        return np.hstack([oracle.b_splines(time, 0.5, 90.5, 5), curve])

    loglik, gradient, information, step = 0, 0, 0, 1 / 1024
    for row in table.itertuples():
        x = covariates(np.arange(row.start + step / 2, row.end, step), row.x)
        rate, at_event = np.exp(x @ theta) * step, covariates(np.array([row.event]), row.x)[0]
        loglik += at_event @ theta - np.log(rate.sum())
        gradient += at_event - rate @ x / rate.sum()
        information += np.cov(x.T, aweights=rate, ddof=0)
    point = likelihood.at(theta)
    assert point.loglik == pytest.approx(loglik, abs=1e-7)
    np.testing.assert_allclose(point.gradient, gradient, atol=1e-7)
    np.testing.assert_allclose(point.information, information, atol=1e-7)


@pytest.mark.parametrize("dive", [1, 8, 25, 40])
def test_the_events_expected_without_a_steep_curve(dive):
    frame = Frame.of(cases_of(200), MODELS[0], False)
    sums = []
    for likelihood in both(frame, frame.components):
        theta = np.zeros(likelihood.size)
        theta[-5:] = -dive
        point, reading = likelihood.at(theta), likelihood.factors[-1].rows.reading
        without = (point.expected[-1] / point.values[-1])[1:]
        sums.append([*np.histogram(reading, 5, (0, 30), weights=without)[0], *point.gradient])
    np.testing.assert_allclose(*sums, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("terms", MODELS[1:3])
def test_the_fits_agree(terms, monkeypatch):
    cases, model = cases_of(200), sccs.Model(*terms)
    plain = model.fit(cases, warn=False)
    monkeypatch.setattr(choice, "_MANY_IN_CONTINUOUS_TIME", 0)
    monkeypatch.setattr(continuous, "_EVENTS_AT_ONCE", 70)
    monkeypatch.setattr(continuous, "_PARTS_AT_ONCE", 500)
    monkeypatch.setattr(threads, "_SMALLEST_PART", 70)
    fit = model.fit(cases, warn=False)
    assert isinstance(fit.results.frame.backend, ContinuousBackend)
    assert (fit.warnings, fit.finding) == (plain.warnings, plain.finding)
    ours, theirs = fit.results.estimate, plain.results.estimate
    np.testing.assert_allclose(ours.theta, theirs.theta, atol=1e-7)
    np.testing.assert_allclose(ours.covariance, theirs.covariance, atol=1e-7)
    for one, other in zip(ours.averaged.values(), theirs.averaged.values(), strict=True):
        np.testing.assert_allclose(one.cell_means, other.cell_means, atol=1e-6)
    assert ours.loglik == pytest.approx(theirs.loglik, abs=0.01)


@pytest.mark.parametrize("terms", [MODELS[0], MODELS[1], MODELS[3]])
def test_the_background_needs_no_nodes(terms, monkeypatch):
    cases, model, backgrounds = cases_of(200), sccs.Model(*terms), []
    for is_large in (False, True):
        if is_large:
            monkeypatch.setattr(choice, "_MANY_IN_CONTINUOUS_TIME", 0)
            monkeypatch.setattr(nodes, "_MOST_IN_CONTINUOUS_TIME", 0)
        fit = model.fit(cases, warn=False)
        rows = [
            fit.attributable("x", days, level).iloc[0]
            for level in fit.levels("x")
            for days in [(0, 30), (3.3, 17.5)]
        ]
        backgrounds.append(
            [(r.events - r.attributable, r.attributable_upper + r.events) for r in rows]
        )
    assert np.min(backgrounds) > 0
    np.testing.assert_allclose(*backgrounds, rtol=1e-6)


def test_too_many_nodes_or_too_little_memory_is_an_input_error(monkeypatch):
    cases, model = cases_of(40), sccs.Model(CURVE, AGE)
    monkeypatch.setattr(nodes, "_MOST_IN_CONTINUOUS_TIME", 1000)
    with pytest.raises(sccs.InputError) as caught:
        model.fit(cases)
    assert caught.value.code == "too many times"
    assert caught.value.values["most"] == 1000
    monkeypatch.setattr(nodes, "split", lambda *_: np.empty(2**58))
    with pytest.raises(sccs.InputError, match="memory"):
        model.fit(cases)


def test_a_search_for_lambda_may_drop_its_nodes(monkeypatch):
    cases, model = sample(300), sccs.Model(CURVE, AGE, scale="identity")
    kept = model.fit(cases, warn=False).results.estimate
    monkeypatch.setattr(likelihoods, "_MANY_NODES", 0)
    np.testing.assert_array_equal(model.fit(cases, warn=False).results.estimate.theta, kept.theta)
