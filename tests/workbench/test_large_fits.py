"""The short cuts of a large study end where a small study's plain steps do."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from sccs_workbench._backends import choice, likelihood, streamed
from sccs_workbench._estimation import warm_start
from sccs_workbench._estimation.core.frame import Frame
from sccs_workbench._support import threads
from support import read, sample, winter

CURVE = sccs.Exposure("x", smooth=(0, 30), knots=6)
AGE = sccs.Age(smooth=True)
MODELS = [
    sccs.Model(CURVE, AGE),
    sccs.Model(CURVE, AGE, sccs.Season(smooth=True), sccs.Exposure("y", windows=[(-5, 20)])),
    sccs.Model(
        sccs.Exposure("x", smooth=(0, 30), knots=5, by="sex"),
        sccs.Age(cuts=[60, 120], by="sex"),
        sccs.Calendar(smooth=True, knots=5),
    ),
]
# No event falls in the last age group, so its limit is profiled.
EMPTY_GROUP = sccs.Model(CURVE, sccs.Age(cuts=[60, 200]))


@cache
def study(change):
    table = sample(1500, season=winter).table
    table = change(table.assign(y=table.x + table.case % 25 - 5, sex=table.case % 2))
    return read(table, birth_date="birth", exposures=["x", "y"])


def treat_as_large(monkeypatch):
    monkeypatch.setattr(choice, "_MANY_EVENTS", 0)
    monkeypatch.setattr(likelihood, "MANY_HISTORIES", 0)
    monkeypatch.setattr(warm_start, "_PILOT_EVENTS", 300)
    monkeypatch.setattr(streamed, "_EVENTS_AT_ONCE", 400)
    monkeypatch.setattr(threads, "_SMALLEST_PART", 400)


def with_gaps(table):
    return pd.concat([table, table[::3].assign(start=260, end=300)])


@pytest.mark.parametrize("model", MODELS)
def test_the_flat_diagonal_is_that_of_the_plain_information(model, monkeypatch):
    cases = study(with_gaps)
    weights = np.random.default_rng(0).integers(0, 4, cases.n_events).astype(float)
    plain = likelihood.Likelihood(Frame.of(cases, model.terms, False).backend, weights)
    treat_as_large(monkeypatch)
    backend = Frame.of(cases, model.terms, False).backend
    assert isinstance(backend, streamed.StreamedBackend) and plain.backend is not backend
    np.testing.assert_allclose(
        backend.diagonal_when_flat(weights), np.diag(plain.neutral.information), atol=1e-9
    )


def unseen_by_the_pilot(table):
    return table.assign(x=table.x.where(np.arange(len(table)) % 5 > 0))


def never_at_risk(table):
    return table[~(table.event - table.x).between(0, 30)]


def at_risk_outside_the_pilot(table):
    is_hidden = (table.event - table.x).between(0, 30) & (np.arange(len(table)) % 5 == 0)
    return table.assign(event=table.event.mask(is_hidden, table.start))


@pytest.mark.parametrize(
    ("model", "change"),
    [
        *((model, with_gaps) for model in [*MODELS, EMPTY_GROUP]),
        (MODELS[0], unseen_by_the_pilot),
        (MODELS[0], at_risk_outside_the_pilot),
        (MODELS[0], never_at_risk),
    ],
)
def test_a_pilot_and_rough_steps_change_no_result(model, change, monkeypatch):
    cases = study(change)
    small = model.fit(cases, warn=False)
    treat_as_large(monkeypatch)
    large = model.fit(cases, warn=False)
    assert large.results.frame.likelihood.is_large and not small.results.frame.likelihood.is_large
    assert large.warnings == small.warnings
    assert large.finding == small.finding
    ours, theirs = large.results.estimate, small.results.estimate
    assert ours.maximum.flat.shape == theirs.maximum.flat.shape
    if not theirs.maximum.flat.size:
        np.testing.assert_allclose(ours.theta, theirs.theta, atol=5e-3)


@pytest.mark.parametrize("is_large", [False, True])
def test_steps_start_near_their_maximum_and_end_at_it(is_large, monkeypatch):
    cases, age = study(with_gaps), sccs.Age(cuts=[60, 120], by="sex")
    steps = sccs.Model(sccs.Exposure("x", windows=[(0, 5), (6, 14), (15, 30)], by="sex"), age)
    afresh = steps.fit(cases, warn=False).results.estimate
    if is_large:
        treat_as_large(monkeypatch)
    curve = sccs.Model(CURVE.with_settings(by="sex"), age).fit(cases, warn=False)
    refit = steps.fit(cases, reuse=curve, warn=False).results.estimate
    start = warm_start.warm_start(refit.frame, curve.results.estimate)
    assert (
        afresh.loglik - start.loglik < (afresh.loglik - refit.frame.likelihood.neutral.loglik) / 100
    )
    np.testing.assert_allclose(refit.theta, afresh.theta, atol=1e-5)
    np.testing.assert_allclose(refit.covariance, afresh.covariance, atol=1e-6)
