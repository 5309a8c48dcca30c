"""Sample size and power."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sccs_workbench as sccs

DESIGN = {"window": 21, "observation": (366, 730)}
AGES = {
    "age_cuts": [457, 548, 639],
    "age_effects": [1.2, 1.6, 2.0],
    "exposed": [0.5, 0.35, 0.1, 0.05],
}


@pytest.mark.parametrize(("options", "events"), [({}, 110), ({"exposed": 0.75}, 143), (AGES, 132)])
def test_sample_sizes_of_the_r_package(options, events):
    assert sccs.sample_size(2.5, **DESIGN, **options) == events
    assert (
        sccs.power(events - 1, 2.5, **DESIGN, **options)
        < 0.8
        <= sccs.power(events, 2.5, **DESIGN, **options)
    )


@pytest.mark.parametrize("ri", [0.6, 1.4])
def test_power_is_near_that_of_the_exact_binomial_likelihood_ratio(ri):
    events, share, k = 900, 21 / 365, np.arange(901)
    deviance = 2 * (
        stats.binom.logpmf(k, events, k / events) - stats.binom.logpmf(k, events, share)
    )
    exact = stats.binom.pmf(k, events, ri * share / (ri * share + 1 - share))[
        deviance > 3.8415
    ].sum()
    assert sccs.power(events, ri, **DESIGN) == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize(
    ("change", "code", "key"),
    [
        ({"ri": 1}, "no effect to detect", "ri"),
        ({"window": 400}, "window too long", "window"),
        ({"exposed": 0}, "shares exposed", "exposed"),
        ({"age_cuts": [400]}, "age groups differ", "age_cuts"),
        ({"doses": [0.5, 0.4]}, "uptake of doses", "doses"),
        ({"doses": [1, 0.4, 0.5]}, "uptake of doses", "doses"),
        ({"doses": 20}, "window too long", "window"),
    ],
)
@pytest.mark.parametrize("plan", [sccs.sample_size, sccs.power_curve])
def test_impossible_plans_are_refused(plan, change, code, key):
    with pytest.raises(sccs.InputError) as refused:
        plan(**{"ri": 2, **DESIGN, **change})
    assert (refused.value.code, refused.value.key) == (code, key)


def test_a_misspelt_part_of_a_design_is_named_with_the_nearest():
    with pytest.raises(sccs.InputError, match="doses") as refused:
        sccs.power_curve(100, **DESIGN, dose=2)
    assert refused.value.key == "dose"


def test_doses_that_everyone_gets_are_one_longer_window():
    one = {"observation": (366, 730), "exposed": 0.6}
    assert sccs.sample_size(2, window=21, doses=3, **one) == sccs.sample_size(2, window=63, **one)
    restarted = sccs.sample_size(2, window=28, doses=2, gap=21, **one)
    assert restarted == sccs.sample_size(2, window=49, **one)


def test_power_with_doses_that_some_miss_is_that_of_simulated_studies():
    """People are drawn from the population, and become cases in proportion to their rate."""
    rng, events, ri, runs = np.random.default_rng(0), 220, 1.7, 4000
    people, share = np.array([0.3, 0.7 * 0.4, 0.7 * 0.6]), np.array([0, 21, 42]) / 365
    rate = people * (1 + (ri - 1) * share)
    sizes = rng.multinomial(events, rate / rate.sum(), runs)
    inside = rng.binomial(sizes, ri * share / (1 + (ri - 1) * share)).sum(axis=1)
    grid = np.exp(np.linspace(0, 2, 400))
    gains = np.outer(inside, np.log(grid)) - sizes @ np.log1p(np.outer(share, grid - 1))
    found = (2 * gains.max(axis=1) > 3.8415).mean()
    planned = sccs.power(events, ri, **DESIGN, exposed=0.7, doses=[1, 0.6])
    assert planned == pytest.approx(found, abs=0.03)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.integers(300, 100_000),
    st.sampled_from(["raised", "lowered"]),
    st.floats(0.5, 0.95),
    st.integers(1, 3),
)
def test_the_detectable_effect_has_the_power_asked_for(events, direction, power, doses):
    ri = sccs.detectable_ri(events, direction=direction, power=power, doses=doses, **DESIGN)
    assert (ri > 1) == (direction == "raised")
    assert sccs.power(events, ri, doses=doses, **DESIGN) == pytest.approx(power)


def test_no_lowered_risk_can_be_detected_where_few_events_are_expected():
    assert np.isnan(sccs.detectable_ri(10, direction="lowered", **DESIGN))


def test_a_power_curve_rises_along_whichever_is_not_given():
    by_effect, by_size = sccs.power_curve(100, **DESIGN), sccs.power_curve(ri=2, **DESIGN)
    for table in (by_effect, by_size):
        assert table.power.is_monotonic_increasing and table.power.iloc[-1] > 0.99
    assert by_effect.power[0] == pytest.approx(0.025)
    assert by_size.power[20] == sccs.power(by_size.events[20], 2, **DESIGN)


def _trial(ri, seed, cases=300):
    """Doses come at much the same age, so the age groups cost the test information."""
    dose = sccs.TrueExposure("vax", ri, days=(0, 20), ages=lambda rng, n: rng.integers(95, 130, n))
    cases = sccs.simulate(cases, dose, age=lambda t: 1 + t / 200, observation=(1, 365), seed=seed)
    age = sccs.Age(cuts=[90, 120, 150, 250])
    return sccs.Model(sccs.Exposure("vax", windows=[(0, 20)]), age).fit(cases, warn=False)


def test_a_study_like_the_plan_has_the_planned_power():
    dose = sccs.TrueExposure("vax", 3.0, days=(0, 20), ages=lambda rng, n: np.full(n, 400))
    cases = sccs.simulate(150, dose, observation=(366, 730))
    for form in ({"windows": [(0, 20)]}, {"smooth": (0, 20)}):
        table = sccs.Model(sccs.Exposure("vax", **form)).fit(cases, warn=False).power(2)
        assert table.power.item() == pytest.approx(sccs.power(150, 2, **DESIGN))
        assert table.detectable.item() == pytest.approx(sccs.detectable_ri(150, **DESIGN))


@pytest.mark.monte_carlo
def test_a_studys_power_allows_for_its_other_terms():
    fits = [_trial(2.0, seed) for seed in range(400)]
    found = np.mean([fit.effects().lower.item() > 1 for fit in fits])
    stated = np.mean([fit.power(2.0).power.item() for fit in fits])
    assert stated == pytest.approx(found, abs=0.06)
    assert sccs.power(300, 2, window=21, observation=(1, 365)) > found + 0.15


@pytest.mark.parametrize(
    ("form", "days"),
    [
        ({"windows": [(0, 6), (7, 20), (21, 40)], "primary": (0, 20)}, 21),
        ({"smooth": (0, 40), "primary": (5, 14)}, 10),
    ],
)
def test_a_studys_power_is_that_of_its_primary_window(form, days):
    dose = sccs.TrueExposure("vax", 1.0, days=(0, 20), ages=lambda rng, n: np.full(n, 400))
    cases = sccs.simulate(3000, dose, observation=(366, 730))
    table = sccs.Model(sccs.Exposure("vax", **form)).fit(cases, warn=False).power(1.25)
    assert table.window.tolist() == [form["primary"]]
    planned = sccs.power(3000, 1.25, window=days, observation=(366, 730))
    assert table.power.item() == pytest.approx(planned, abs=0.03)
