import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from sccs_workbench import simulations
from sccs_workbench.simulations._drugs import _Hawkes


@pytest.mark.monte_carlo
def test_the_multi_type_table_1_is_reproduced():
    results = simulations.nuisance_study([0.5], runs=300)
    bias = simulations.summarise(results, "log_error", "term").set_index("term")
    printed = [-0.01, -0.04, -0.20, -0.45, -0.60]
    # The paper's 500 runs have a Monte Carlo error of their own.
    assert (np.abs(bias.log_error - printed) < 3 * bias.mc_error * np.sqrt(1 + 300 / 500)).all()
    assert results.left.mean() == pytest.approx(149.8, abs=1.5)


@pytest.mark.monte_carlo
def test_nuisance_events_remove_more_women():
    results = simulations.confounding_study([0.5], runs=40)
    assert results.female.mean() == pytest.approx(250 * (1 - 0.7 / 2), rel=0.04)
    assert results.male.mean() == pytest.approx(250 * (1 - 0.3 / 2), rel=0.04)
    assert (simulations.summarise(results, "log_error", "method").log_error.abs() < 0.1).all()


@pytest.mark.monte_carlo
def test_the_spline_study_ranks_the_methods_as_the_paper_does():
    results = simulations.spline_study(["shoulder"], [1000], runs=15)
    exposure, age = (
        simulations.summarise(results, column, "method", "median").set_index("method")[column]
        for column in ("squared_error", "age_error")
    )
    assert exposure["both splines"] < exposure["spline age"]
    assert (
        age["both splines"]
        < age["spline exposure, 6 age groups"]
        < age["spline exposure, 3 age groups"]
    )


def test_hawkes_purchases_have_their_stationary_rates():
    rng = np.random.default_rng(0)
    process = _Hawkes(4, rng)
    process.prompts *= 5  # strong enough for a mistake in the offspring to show
    counts = np.bincount(process.purchases(40_000, rng)[1]) / 40_000 / 730
    np.testing.assert_allclose(
        counts, np.linalg.solve(np.eye(4) - process.prompts, process.rates), rtol=0.03
    )


@pytest.mark.monte_carlo
def test_spoiled_dates_raise_the_error():
    model = sccs.Model(
        sccs.Exposure("*", lagged=(0, 49)),
        sccs.Age(smooth=True),
        tv=0.002,
        group_lasso=0.001,
        bootstrap=0,
    )
    scenarios = [
        {"cases": 6000, "profiles": 1, **more}
        for more in ({}, {"noise": 60}, {"hidden": 2, "hidden_ri": 3})
    ]
    errors = (
        simulations.drug_study(scenarios, model=model, runs=3)
        .absolute_error.to_numpy()
        .reshape(3, 3)
    )
    assert (errors[1] > 1.5 * errors[0]).all()
    assert (errors[2] < errors[1]).all()


def test_masked_purchases_are_recorded_later_or_never():
    def days(missing):
        return (
            simulations.drug_cases(500, missing=missing)
            .options["exposure_table"]["file"]
            .set_index(["case", "drug"])
            .day
        )

    whole, masked = days(1e-9), days(200)
    assert len(masked) < len(whole)
    assert (masked >= whole[masked.index]).all()


def test_a_study_of_your_own_keeps_its_failed_runs():
    def trial(rng, size):
        cases = simulations.shape_cases("flat", size, rng)
        fit = sccs.Model(sccs.Exposure("vaccine", windows=[(0, 23)])).fit(cases)
        errors = simulations.curve_errors(fit, "vaccine", simulations.SHAPES["flat"], range(49))
        return {**errors, "ri": fit.effects().ri[0]}

    results = simulations.replicate(trial, [{"size": 200}, {"size": 0}], runs=3)
    np.testing.assert_allclose(results.squared_error, 24 * (results.ri - 4) ** 2 + 25 * 9)
    assert list(simulations.summarise(results, "ri", "size").missing) == [0, 3]
    assert "`cases`" in results.error[3]


def test_one_true_curve_is_not_compared_with_several_levels():
    attributes = {"brand": lambda rng, size: rng.choice(["A", "B"], size)}
    cases = sccs.simulate(100, sccs.TrueExposure("x", 3, days=(0, 99), attributes=attributes))
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 99)], by=["brand", "dose"])).fit(cases)
    with pytest.raises(sccs.InputError) as caught:
        simulations.curve_errors(fit, "x", np.ones_like, range(100))
    assert caught.value.code == "several levels"


def test_the_monte_carlo_error_of_a_median():
    table = pd.DataFrame(
        {"x": np.random.default_rng(0).normal(size=10**6), "g": np.arange(10**6) % 100}
    )
    medians = simulations.summarise(table, "x", "g", "median")
    assert medians.mc_error.mean() == pytest.approx(np.sqrt(np.pi / 2) / 100, rel=0.05)
