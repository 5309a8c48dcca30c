"""A large study, streamed, gives what the plain backend gives."""

import re

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from sccs_workbench._backends import choice, streamed
from sccs_workbench._support import threads
from support import read, sample, winter

CURVE = sccs.Exposure("x", smooth=(0, 30), knots=6)
MODELS = [
    sccs.Model(CURVE, sccs.Age(smooth=True)),
    sccs.Model(
        sccs.Exposure("x", windows=[(0, 9), (10, 30)]), sccs.Exposure("y", windows=[(-5, 20)])
    ),
    sccs.Model(
        sccs.Exposure("x", smooth=(0, 30), windows=[(-9, -1)], by="dose"),
        sccs.Age(cuts=[60, 999], by="sex"),
    ),
    sccs.Model(
        CURVE,
        sccs.Exposure("y", smooth=(0, 9), windows=[(10, np.inf)]),
        sccs.Age(smooth=True, knots=5),
        sccs.Season(smooth=True),
        sccs.Calendar(cuts=["2017-01-01"]),
    ),
]


@pytest.fixture(scope="module")
def cases():
    table = sample(500, season=winter).table.assign(
        y=lambda t: t.x + t.case % 25 - 5, x2=lambda t: t.x + 20, sex=lambda t: t.case % 2
    )
    table = pd.concat([table, table[::3].assign(start=260, end=300)])
    return read(table, birth_date="birth", exposures={"x": ["x", "x2"], "y": "y"})


@pytest.mark.parametrize("model", MODELS)
def test_both_backends_agree(model, cases, monkeypatch):
    with_nodes = model.fit(cases)
    monkeypatch.setattr(choice, "_MANY_EVENTS", 0)
    monkeypatch.setattr(streamed, "_EVENTS_AT_ONCE", 130)
    monkeypatch.setattr(threads, "_SMALLEST_PART", 70)
    fit = model.fit(cases)
    assert isinstance(fit.results.frame.backend, streamed.StreamedBackend)
    theta = np.random.default_rng(0).normal(size=len(fit.results.estimate.theta))
    ours, theirs = (either.results.frame.likelihood.at(theta) for either in (fit, with_nodes))
    for quantity in ("loglik", "gradient", "information"):
        np.testing.assert_allclose(getattr(ours, quantity), getattr(theirs, quantity), atol=1e-8)
    assert fit.warnings == with_nodes.warnings
    ours, theirs = (re.split(r"(\d+\.\d+)", either.finding) for either in (fit, with_nodes))
    assert ours[::2] == theirs[::2]
    # A number that the two give alike may still be rounded in two ways.
    np.testing.assert_allclose(np.double(ours[1::2]), np.double(theirs[1::2]), atol=0.0101)
    np.testing.assert_allclose(
        fit.results.estimate.theta, with_nodes.results.estimate.theta, atol=5e-3
    )
    assert list(fit.check().table().verdict) == list(with_nodes.check().table().verdict)
    assert fit.scan("x", redraws=19).window == with_nodes.scan("x", redraws=19).window


@pytest.fixture(scope="module")
def large():
    """On one core. Its sums are made in four parts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(threads, "_cores", lambda: 1)
        fit = MODELS[0].fit(sample(40_000))
        return fit, fit.to_dict()


def test_a_slider_move_on_a_large_study(large):
    fit, moved = large[0], MODELS[0].with_term("x", knots=12)
    again, fresh = moved.fit(fit.cases, reuse=fit), moved.fit(fit.cases)
    np.testing.assert_allclose(again.curve("x"), fresh.curve("x"), rtol=1e-3)


def test_the_number_of_cores_changes_no_digit(large, monkeypatch):
    fit, record = large
    monkeypatch.setattr(threads, "_cores", lambda: 3)
    assert MODELS[0].fit(fit.cases).to_dict() == record
