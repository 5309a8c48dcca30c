"""The choice of lambda, against what each criterion approximates."""

from functools import cache

import numpy as np
import pytest

import oracle
import sccs_workbench as sccs
from support import read, sample


def curve(**options):
    return sccs.Exposure("x", smooth=(0, 30), knots=8, **options)


@pytest.fixture(scope="module")
def leaving_one_out():
    """All the cases; and for each, the others, and the curve's basis on its own days."""
    cases = sample(160, curve=lambda day: 2 + 9 * np.exp(-(((day - 12) / 5) ** 2)))
    table, folds = cases.table, []
    for row in table.astype(float).itertuples():
        lag = np.arange(row.start, row.end + 1) - row.x
        basis, at_risk = np.nan_to_num(oracle.b_splines(lag, 0, 30, 8)), (lag >= 0) & (lag <= 30)
        folds.append(
            (read(table.drop(index=row.Index)), basis, at_risk, int(row.event - row.start))
        )
    return cases, folds


@pytest.mark.parametrize(
    ("scale", "lambdas"), [("log", [3, 30, 300, 3e3, 3e5]), ("identity", [3, 30, 300, 3e3, 3e4])]
)
@pytest.mark.slow
def test_cv_score_tracks_leaving_one_case_out(scale, lambdas, leaving_one_out):
    everyone, folds = leaving_one_out
    models = [sccs.Model(curve(lambda_=weight), scale=scale) for weight in lambdas]
    exact = np.zeros(len(models))
    for others, basis, at_risk, event_day in folds:
        fit = None
        for n, model in enumerate(models):
            fit = model.fit(others, reuse=fit, warn=False)
            linear = basis @ fit.results.estimate.theta
            rate = np.exp(linear) if scale == "log" else np.where(at_risk, linear, 1)
            exact[n] += np.log(rate[event_day] / rate.sum())
    fits = [model.fit(everyone) for model in models]
    approximate, fitted = np.array([(fit.cv_score, fit.loglik) for fit in fits]).T
    assert np.abs((approximate - exact) / (fitted - exact)).max() < 0.3
    assert np.argmax(approximate) == np.argmax(exact)


def test_reml_is_near_the_maximum_of_the_laplace_approximation():
    cases = sample(500)
    days = oracle.PersonDays(cases.table, lambda row, t: oracle.b_splines(t - row.x, 0, 30, 8))
    roughness = oracle.roughness(0, 30, 8)

    def evidence(weight):
        beta, covariance = days.fit(weight * roughness)
        top = days.terms(beta).sum() - weight * beta @ roughness @ beta
        return top + (8 * np.log(weight) + np.linalg.slogdet(covariance)[1]) / 2

    chosen = sccs.Model(curve(), smoothing="reml").fit(cases).smooths()["lambda"][0]
    rivals = [evidence(chosen * factor) for factor in (0.01, 0.3, 0.8, 1.25, 3, 100, 1e4)]
    assert evidence(chosen) > max(rivals) - 0.01


@cache
def both_curves(scale, smoothing):
    model = sccs.Model(curve(), sccs.Age(smooth=True, knots=8), scale=scale, smoothing=smoothing)
    return model.fit(sample(600))


@pytest.mark.parametrize("scale", ["log", "identity"])
def test_joint_choice_is_best_on_each_grid(scale):
    joint, separate = both_curves(scale, "cv"), both_curves(scale, "cv-separate")
    assert joint.cv_score >= separate.cv_score - 1e-2
    for term in ("x", "age"):
        table = joint.cv_table(term)
        assert table.cv_score.max() <= joint.cv_score + 1e-2
        assert table.edf.iloc[0] > 7
        assert table.edf.iloc[-1] < 2.1


def test_the_papers_choose_each_lambda_without_the_other_term():
    both = both_curves("identity", "cv-separate")
    for term, chosen in zip(both.model.terms, both.smooths()["lambda"], strict=True):
        alone = sccs.Model(term, scale="identity", smoothing="cv").fit(both.cases)
        assert alone.smooths()["lambda"][0] == pytest.approx(chosen)
        np.testing.assert_allclose(both.cv_table(term.name), alone.cv_table(term.name), atol=1e-3)


def test_cv_table_equals_separate_fits():
    cases = sample()
    table = sccs.Model(curve()).fit(cases).cv_table("x", lambdas=[1, 100])
    scores = [sccs.Model(curve(lambda_=weight)).fit(cases).cv_score for weight in (1, 100)]
    np.testing.assert_allclose(table.cv_score, scores, atol=1e-4)


def test_a_huge_lambda_gives_a_straight_line():
    fit = sccs.Model(curve(lambda_=1e30)).fit(sample())
    assert fit.edf == pytest.approx(2, abs=1e-3)
    assert np.abs(np.diff(np.log(fit.curve("x").ri), 2)).max() < 1e-8


@cache
def before_a_move(scale):
    model = sccs.Model(curve(lambda_=3), sccs.Age(smooth=True, lambda_=1e8), scale=scale)
    return model.fit(sample())


@pytest.mark.parametrize("scale", ["log", "identity"])
@pytest.mark.parametrize(
    "change", [{"lambda_": 500}, {"lambda_": None}, {"knots": 5}, {"smooth": (0, 20)}]
)
def test_reuse_changes_nothing(scale, change):
    earlier = before_a_move(scale)
    moved = earlier.model.with_term("x", **change)
    again, fresh = moved.fit(earlier.cases, reuse=earlier), moved.fit(earlier.cases)
    np.testing.assert_allclose(again.curve("x"), fresh.curve("x"), rtol=5e-3, atol=1e-4)


@pytest.mark.parametrize("scale", ["log", "identity"])
@pytest.mark.parametrize(("term", "weight", "seed"), [("x", 500, 0), ("age", 1, 0), ("x", 3, 1)])
def test_a_reused_test_of_no_effect_is_that_of_a_fresh_fit(scale, term, weight, seed):
    cases = sccs.simulate(
        300, sccs.TrueExposure("x", lambda day: 1.3 + 0 * day, days=(0, 30)), seed=1
    )
    model = sccs.Model(curve(lambda_=3), sccs.Age(smooth=True, lambda_=1e8), scale=scale)
    earlier = model.fit(cases)
    earlier.signal("x")
    moved = model.with_term(term, lambda_=weight).with_settings(seed=seed)
    again, fresh = moved.fit(cases, reuse=earlier), moved.fit(cases)
    assert again.signal("x").p_value == pytest.approx(fresh.signal("x").p_value, rel=1e-6)
