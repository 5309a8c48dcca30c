import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sccs_workbench as sccs
from support import hump, read, reference, sample, says

STEPS = sccs.Model(sccs.Exposure("x", windows=[(0, 14), (15, 30)]), sccs.Age(cuts=[70, 120]))
CURVES = sccs.Model(sccs.Exposure("x", smooth=(0, 30), knots=10), sccs.Age(smooth=True, knots=6))


def two_types(seed=0, curves=(hump, hump), sizes=(400, 150)):
    parts = [
        sample(size, 2 * seed + n, curve).table.assign(
            type=name, case=lambda t, n=n: t.case + 10**6 * n
        )
        for n, (name, size, curve) in enumerate(zip("ab", sizes, curves, strict=True))
    ]
    return read(pd.concat(parts, ignore_index=True), type="type")


def test_everything_by_type_equals_separate_fits():
    cases = two_types()
    comparison = sccs.compare_types(STEPS, cases)
    together = comparison.fits["separate"]
    apart = [STEPS.fit(sccs.select_events(cases, types=[name])) for name in "ab"]
    assert together.loglik == pytest.approx(sum(fit.loglik for fit in apart))
    for method in (sccs.Fit.effects, sccs.Fit.steps):
        expected = pd.concat(method(fit) for fit in apart)[["log_ri", "se"]]
        np.testing.assert_allclose(method(together)[["log_ri", "se"]], expected, atol=1e-5)
    tests = comparison.tests()
    assert list(tests.df[1:]) == [2, 2]
    np.testing.assert_allclose(tests.deviance[1:], 2 * np.diff(tests.loglik), atol=1e-6)
    np.testing.assert_allclose(tests.p_value[1:], stats.chi2.sf(tests.deviance[1:], 2))
    assert list(comparison.table().level) == [None, None, *"aabb", *"aabb"]
    # Separate fits are independent, so the variances of their logarithms add.
    ratio, (a, b) = together.ratio("x", "a", "b"), (fit.effects() for fit in apart)
    np.testing.assert_allclose(
        ratio.upper, a.ri / b.ri * np.exp(1.959964 * np.hypot(a.se, b.se)), rtol=1e-4
    )


def test_the_three_models_are_the_reference_studies():
    studies = [
        sccs.Study.load(reference("studies", f"types-{n}.toml"))
        for n in ("shared", "exposure", "separate")
    ]
    comparison = sccs.compare_types(studies[1].model, studies[1].cases())
    np.testing.assert_allclose(comparison.tests().loglik, [study.fit().loglik for study in studies])
    assert list(comparison.tests().df[1:]) == [1, 5]


def test_the_untidy_rows_of_febdat_are_named():
    table = pd.read_csv(reference("data", "febdat.tsv"), sep="\t")
    with pytest.warns(sccs.DataWarning):
        fit = sccs.Study.load(reference("studies", "types-shared.toml")).fit()
    assert says(fit, "outside the observation", f"case {table.case[table.conv > table.end].item()}")
    differing = table.groupby("case").mmr.nunique(dropna=False).loc[lambda n: n > 1].index
    assert says(fit, f"In {len(differing)} cases", "'mmr'", f"cases {differing[0]}, {differing[1]}")


EVENTS = pd.DataFrame(
    {
        "case": [1, 1, 1, 2, 2, 3],
        "event": [5, 9, 12, 7, 7, 3],
        "type": ["hip", "arm", "hip", "arm", "spine", "skull"],
    }
).assign(start=1, end=20, x=4)
ORDER = ["spine", "hip", "arm"]


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ({}, [0, 1, 2, 3, 4, 5]),
        ({"precedence": ORDER}, [0, 1, 2, 4, 5]),
        ({"first_event_only": "each"}, [0, 1, 3, 4, 5]),
        ({"first_event_only": True, "precedence": ORDER}, [0, 4, 5]),
        ({"types": ["arm"]}, [1, 3]),
        ({"first_event_only": True, "precedence": ORDER, "types": ["arm", "spine"]}, [4]),
    ],
)
def test_selection_worked_by_hand(options, rows):
    cases = read(EVENTS, type="type", **options)
    assert sorted(set(EVENTS.index) - set(cases.left_out().row)) == rows
    assert cases.attrition().events.iloc[-1] == cases.n_events == len(rows)


def test_a_tie_for_the_first_event_needs_a_precedence():
    with pytest.raises(sccs.InputError, match=r"case 2.*precedence"):
        read(EVENTS, type="type", first_event_only=True)


def test_types_cross_with_doses_and_covariates():
    table = two_types().table.assign(
        sex=lambda t: np.where(t.case % 2, "F", "M"), x2=lambda t: t.x + 45
    )
    cases = read(table, type="type", exposures={"x": ["x", "x2"]})
    model = STEPS.with_term("x", by="dose").with_term("age", by="sex")
    fit = sccs.compare_types(model, cases).fits["separate"]
    assert fit.levels("x") == ("a, 1", "a, 2", "b, 1", "b, 2")
    assert fit.levels("age") == ("a, F", "a, M", "b, F", "b, M")
    alone = model.fit(sccs.select_events(cases, types=["b"]))
    np.testing.assert_allclose(fit.effects().log_ri[4:], alone.effects().log_ri, atol=1e-5)


@pytest.mark.parametrize("scale", ["log", "identity"])
def test_different_curves_are_told_apart(scale):
    cases = two_types(curves=(hump, 1.0), sizes=(1500, 1500))
    comparison = sccs.compare_types(CURVES.with_settings(scale=scale), cases)
    assert comparison.tests().p_value[1] < 0.001
    assert comparison.finding.startswith("The exposure's effect differs")
    ratio = comparison.fits["exposure"].ratio("x", "a", "b")
    assert ratio.band_lower[10] > 1
    assert (
        (ratio.band_lower < hump(ratio.t)).mean() > 0.9 < (hump(ratio.t) < ratio.band_upper).mean()
    )


@pytest.mark.monte_carlo
def test_the_test_of_a_shared_curve_has_its_size():
    model = CURVES.with_settings(smoothing="reml")
    p = np.array(
        [sccs.compare_types(model, two_types(seed)).tests().p_value[1:] for seed in range(150)]
    )
    for column in p.T:
        assert stats.binomtest(int((column < 0.05).sum()), 150, 0.05).pvalue > 0.01
        assert stats.kstest(column, "uniform").pvalue > 0.01


def differing_baselines(seed):
    """One effect for both types. Type b comes at the ages of exposure, and type a later."""
    parts = []
    for n, (name, slope) in enumerate([("a", 0.5), ("b", -0.5)]):
        ages = np.random.default_rng([seed, n, 1]).uniform(1, 60, 250)
        exposure = sccs.TrueExposure("x", 2.0, days=(0, 30), ages=ages)
        cases = sccs.simulate(
            250,
            exposure,
            age=lambda age, slope=slope: np.exp(slope * np.where(age < 70, -1, 1)),
            observation=(1, 200),
            seed=2 * seed + n,
        )
        parts.append(cases.table.assign(type=name, case=cases.table.case + 10**6 * n))
    return read(pd.concat(parts, ignore_index=True), type="type")


def test_a_difference_in_baselines_is_not_called_a_difference_in_effect():
    cases = differing_baselines(0)
    comparison = sccs.compare_types(STEPS, cases)
    assert comparison.tests().p_value[1] < 0.05  # a shared baseline makes it seem to differ
    assert comparison.finding.startswith("The exposure's effect does not clearly differ")
    assert "The baseline differs" in comparison.finding
    null = STEPS.with_term("age", by="type").fit(cases)
    gain = comparison.fits["separate"].loglik - null.loglik
    assert comparison.differences().p_value[0] == pytest.approx(stats.chi2.sf(2 * gain, 2))


@pytest.mark.monte_carlo
def test_the_test_of_the_effect_has_its_size_when_baselines_differ():
    comparisons = [sccs.compare_types(STEPS, differing_baselines(seed)) for seed in range(100)]
    p = np.array([comparison.differences().p_value[0] for comparison in comparisons])
    assert stats.binomtest(int((p < 0.05).sum()), 100, 0.05).pvalue > 0.01
    assert stats.kstest(p, "uniform").pvalue > 0.01


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", [CURVES, sccs.Model(STEPS.terms[0], CURVES.terms[1])])
def test_deviances_add_up_and_are_gains(model, seed):
    comparison = sccs.compare_types(model.with_settings(smoothing="reml"), two_types(seed))
    tests = comparison.differences()
    np.testing.assert_allclose(tests.deviance, 2 * (tests.larger_loglik - tests.smaller_loglik))
    assert (tests.deviance > 0).all()
    assert (tests.df > 0).all()
    shared, exposure, separate = comparison.tests().loglik
    assert tests.smaller_loglik[1:].tolist() == [exposure, shared]
    assert tests.larger_loglik.tolist() == [separate, separate, exposure]
    assert f"{tests.smaller_loglik[0]:,.2f}" in comparison.summary()


def test_each_types_curve_is_tabled_as_one_step():
    study = sccs.example("fractures")
    model = sccs.Model(sccs.Exposure("drug", smooth=(0, np.inf), knots=4), smoothing="reml")
    comparison = sccs.compare_types(model, study.cases())
    hip = comparison.table().set_index("level").loc["hip"]
    step = model.with_term("drug", smooth=None, knots=None, windows=[(0, np.inf)], by="type")
    assert hip.ri == pytest.approx(step.fit(study.cases()).effects().set_index("level").ri["hip"])
