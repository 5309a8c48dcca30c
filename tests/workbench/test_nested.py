import numpy as np
import pytest
from scipy import stats

import sccs_workbench as sccs
from support import read, sample


def steps(*windows, age=None):
    return sccs.Model(sccs.Exposure("x", windows=windows), age or sccs.Age(cuts=[100]))


def test_splitting_a_window_in_either_order():
    cases = sample()
    small, large = steps((0, 30)).fit(cases), steps((0, 7), (8, 14), (15, 30)).fit(cases)
    test = sccs.likelihood_ratio_test(small, large)
    assert (test.df, test.method) == (2, "chi-square")
    assert test.p_value == pytest.approx(stats.chi2.sf(2 * (large.loglik - small.loglik), 2))
    assert sccs.likelihood_ratio_test(large, small) == test


def test_effect_modification_by_a_covariate():
    cases = read(sample(600).table.assign(sex=lambda t: t.case % 2))
    model = steps((0, 30), age=sccs.Age(smooth=True))
    large = model.with_term("x", by="sex").fit(cases)
    test, ratio = (
        sccs.likelihood_ratio_test(model.fit(cases), large),
        large.ratio("x", 1, 0).iloc[0],
    )
    wald = 1.959964 * np.log(ratio.ri) / np.log(ratio.upper / ratio.ri)
    assert test.df == 1
    assert test.deviance == pytest.approx(wald**2, rel=0.02)


def test_a_window_is_nested_in_a_curve_over_the_same_days():
    cases = sample(1000)
    curve = sccs.Model(sccs.Exposure("x", smooth=(0, 30)), sccs.Age(cuts=[100])).fit(cases)
    test = sccs.likelihood_ratio_test(steps((0, 30)).fit(cases), curve)
    assert test.method == "simulated"
    assert test.p_value < 0.001


def test_beside_a_semiparametric_age_effect():
    cases, age = sample(120), sccs.Age(semiparametric=True)
    small, large = sccs.Model(age).fit(cases), steps((0, 30), age=age).fit(cases)
    test = sccs.likelihood_ratio_test(small, large)
    assert (test.deviance, test.df) == (pytest.approx(2 * (large.loglik - small.loglik)), 1)


@pytest.mark.parametrize(
    ("model", "size", "code"),
    [
        (steps((0, 20), (21, 40)), 300, "not nested"),
        (steps((0, 30), age=sccs.Age(smooth=True)), 300, "not nested"),
        (steps((0, 30), age=sccs.Age(semiparametric=True)), 300, "semiparametric test"),
        (steps((0, 7), (8, 30)), 299, "different events"),
    ],
)
def test_fits_that_cannot_be_compared(model, size, code):
    with pytest.raises(sccs.InputError) as refused:
        sccs.likelihood_ratio_test(steps((0, 30)).fit(sample()), model.fit(sample(size)))
    assert refused.value.code == code
