"""Each design is drawn by the simulator, which shares no code with the terms, and then fitted."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from support import ROOT

sys.path.append(str(ROOT / "benchmarks"))
import designs

DESIGNS = designs.PLAIN | {f"{name}, corrected": one for name, one in designs.CORRECTED.items()}
VACCINE, WINDOW = designs.VACCINE, designs.WINDOW
DRUG = sccs.TrueExposure(
    "drug",
    lambda day: np.where(day < 10, 4, 2),
    days=(0, np.inf),
    ages=lambda rng, size: np.sort(rng.integers(-20, 200, (size, 2))),
    duration=lambda rng, size: rng.integers(1, 90, (size, 2)),
    washout=(1.5, 20),
)
COURSE = sccs.Exposure("drug", windows=[(0, 9), (10, "end"), ("end+1", "end+20")])


def drawn(*exposures, size=8000, **options):
    return sccs.simulate(size, *exposures, **{"observation": (1, 240), **options})


def assert_recovers(table, truth):
    assert (table.se < 0.15).all()
    assert (np.abs(table.log_ri - np.log(truth)) < 4 * table.se).all()


@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_is_recovered(name):
    design = DESIGNS[name]
    assert_recovers(design.model.fit(design.cases(8000, 0)).effects(), design.truth)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("name", DESIGNS)
def test_a_design_is_unbiased_and_its_intervals_cover(name):
    runs = 80
    errors, covered = DESIGNS[name].errors(1200, runs)
    assert (np.abs(errors.mean(axis=0)) < 4 * errors.std(axis=0) / np.sqrt(runs)).all()
    assert covered.mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)


def test_cancelled_doses_bias_a_fit_without_the_correction():
    (design,) = designs.UNCORRECTED.values()
    effects = design.model.fit(design.cases(8000, 0)).effects()
    assert (effects.lower > design.truth).any()


@pytest.mark.parametrize("name", ["Trend", "Interaction"])
def test_the_correction_refuses_a_trend_or_an_interaction(name):
    design = designs.cancelling(designs.PLAIN[name])
    with pytest.raises(sccs.InputError) as caught:
        design.model.fit(design.cases(100, 0))
    assert caught.value.code == "correction with a trend or interaction"


def test_the_correction_refuses_control_days():
    model = sccs.Model(WINDOW.with_settings(control=[(42, 83)]), correction=designs.CORRECTION)
    with pytest.raises(sccs.InputError) as caught:
        model.fit(drawn(VACCINE, size=100))
    assert caught.value.code == "correction needs whole observation"


@pytest.mark.parametrize("time", ["days", "continuous"])
@pytest.mark.parametrize("overlap", ["later", "multiply"])
def test_episodes_and_washouts_are_recovered(overlap, time):
    course = COURSE.with_settings(overlap=overlap)
    if time == "continuous":
        course = course.with_settings(windows=[(0, 10), (10, "end"), ("end", "end+20")])
    cases = drawn(replace(DRUG, overlap=overlap), time=time)
    assert_recovers(sccs.Model(course).fit(cases).effects(), [4, 2, 1.5])


def test_a_curve_since_the_end_is_recovered():
    def rebound(day):
        return 1 + 2 * np.exp(-day / 8)

    term = sccs.Exposure("drug", windows=[(0, 9), (10, "end")], smooth=("end+1", "end+30"))
    curve = sccs.Model(term).fit(drawn(replace(DRUG, washout=(rebound, 30)))).curve("drug")
    assert rebound(curve.t).between(curve.band_lower, curve.band_upper).all()
    assert curve.band_lower[2] > 1.5


@settings(max_examples=25)
@given(st.integers(0, 99), st.integers(1, 60), st.integers(0, 20), st.booleans())
def test_prescriptions_make_the_episodes_that_were_drawn(seed, supply, grace, stockpile):
    apart = replace(DRUG, ages=[[-5, 120]], attributes={"mg": [[10, 20]]}, share=0.8)
    fills = {"supply": supply, "grace": grace, "stockpile": stockpile}
    whole, filled = (drawn(apart, size=30, seed=seed, prescriptions=raw) for raw in (None, fills))
    for part in ("owner", "start", "end", "dose", "attributes"):
        np.testing.assert_array_equal(
            getattr(filled.episodes("drug"), part), getattr(whole.episodes("drug"), part)
        )
    assert filled.options["exposure_table"]["file"].supply.max() <= supply


def test_lags_of_a_measure_are_recovered():
    true = np.exp(0.3 * np.exp(-np.arange(6) / 2.5))
    cases = drawn(size=1500, measures={"m": true}, observation=(1, np.arange(1500) % 10 + 15))
    fit = sccs.Model(sccs.Measure("m", lags=(0, 5))).fit(cases)
    curve = fit.curve("m")
    assert ((curve.band_lower < true) & (true < curve.band_upper)).all()
    assert fit.cases.n_events == 1500 and curve.band_lower[0] > 1.15


def test_calendar_time_and_a_covariate_are_recovered():
    cases = drawn(
        replace(VACCINE, curve=lambda day, sex: np.where(sex == "F", 1.5, 3), by="sex"),
        covariates={"sex": lambda rng, size: rng.choice(["F", "M"], size)},
        births=("2020-01-01", "2020-03-01"),
        calendar=lambda date: np.where(date < np.datetime64("2020-06-01"), 1, 2),
    )
    fit = sccs.Model(WINDOW.with_settings(by="sex"), sccs.Calendar(cuts=["2020-06-01"])).fit(cases)
    assert_recovers(fit.effects(), [1.5, 3])
    assert_recovers(fit.steps().query("term == 'calendar'")[1:], [2])


def test_another_unit():
    cases = drawn(sccs.TrueExposure("x", 3, days=(0, 2)), observation=(1, 24), unit="months")
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 2)])).fit(cases)
    assert_recovers(fit.effects(), [3])
    assert "months 0 to 2" in fit.finding


def test_a_death_ends_observation_and_doses():
    days = np.where(np.arange(500) % 2, 5, np.inf)
    alive, table = (drawn(VACCINE, size=500, survival=given).table for given in (None, days))
    assert table.event.equals(alive.event)
    assert (table.end == np.minimum(table.event + days, 240)).all()
    assert (table.censored == (table.end < 240)).all()
    assert table.vaccine_2.equals(alive.vaccine_2.where(alive.vaccine_2 <= table.end))


def test_an_event_cancels_later_doses():
    planned, table = (drawn(replace(VACCINE, cancelled=chance)).table for chance in (0, 0.3))
    later = planned.vaccine > planned.event
    assert table.vaccine[~later].equals(planned.vaccine[~later])
    assert table.vaccine[later].isna().mean() == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize(
    ("changes", "options", "code", "key"),
    [
        ({"by": "brand"}, {}, "not a choice", "by"),
        ({"duration": None}, {}, "impossible washout", "washout"),
        ({"duration": 0}, {}, "impossible duration", "duration"),
        ({"attributes": {"mg": [1, 2, 3]}}, {}, "wrong number of values", "mg"),
        ({"cancelled": 1, "days": (-5, 9)}, {}, "cancelled dose acts beforehand", "days"),
        ({"cancelled": 1}, {"events": 2}, "needs single events", "events"),
        ({}, {"survival": -1}, "negative survival", "survival"),
        ({}, {"prescriptions": {"supply": 28}}, "episodes would join", "grace"),
        ({}, {"prescriptions": {"days": 28}}, "unknown key", "prescriptions"),
        ({}, {"interactions": {("drug", "x"): 2}}, "impossible interaction", "interactions"),
        ({}, {"covariates": {"end": 1}}, "name taken", None),
        ({}, {"measures": {"m": 0}}, "impossible measure effect", "measures"),
        ({}, {"measures": {"m": 2}, "time": "continuous"}, "needs whole days", "time"),
        ({}, {"calendar": 1, "unit": "months"}, "needs ages in days", "unit"),
    ],
)
def test_a_faulty_design_is_refused(changes, options, code, key):
    with pytest.raises(sccs.InputError) as caught:
        drawn(replace(DRUG, **changes), size=50, **options)
    assert (caught.value.code, caught.value.key) == (code, key)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("campaign", [1, 2, 1, 4, 1, 1, 1, 2, 5]),
        ("prescriptions", [3, 1.5, 1.3, 4.5, 2.25, 1.3, 1.5, 1]),
    ],
)
def test_an_example_gives_its_truth_without_warnings(name, truth):
    fit = sccs.example(name).fit()
    effects = fit.effects()
    assert not fit.warnings and not fit.cases.warnings
    assert (np.abs(effects.log_ri - np.log(truth)) < 3 * effects.se).all()
