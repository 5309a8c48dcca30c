import numpy as np
import pytest
from scipy import stats

import sccs_workbench as sccs
from support import hump, sample, wave


def test_event_days_follow_the_rate():
    exposure = sccs.TrueExposure("x", hump, days=(0, 30), ages=40)
    cases = sccs.simulate(100_000, exposure, age=wave, observation=(11, 110))
    days = np.arange(11, 111)
    rate = wave(days) * np.where((days >= 40) & (days <= 70), hump(days - 40), 1)
    events = np.bincount(cases.table.event.astype(int), minlength=111)[11:]
    assert stats.chisquare(events, 100_000 * rate / rate.sum()).pvalue > 0.001


def test_continuous_times_follow_the_rate():
    cases = sccs.simulate(20_000, age=lambda t: t, observation=(0, 1), time="continuous")
    assert stats.kstest(cases.table.event**2, "uniform").pvalue > 0.001


def test_a_seed_fixes_the_sample():
    assert sample(seed=3).table.equals(sample(seed=3).table)
    assert not sample(seed=3).table.equals(sample(seed=4).table)


def test_simulated_data_is_called_synthetic():
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 30))).fit(sample())
    assert "synthetic" in fit.summary()
    assert "synthetic" in sccs.plots.curve(fit, "x").title.text
    assert fit.to_dict()["synthetic"]


@pytest.mark.monte_carlo
def test_step_intervals_cover_the_truth():
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 30)]), sccs.Age(smooth=True, knots=6))
    averages = [
        model.fit(sample(200, seed, curve=2.5)).average("x", (0, 30)) for seed in range(200)
    ]
    assert 0.91 <= np.mean([one.lower < 2.5 < one.upper for one in averages]) <= 0.99


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"age": -1.0}, "impossible true curve"),
        ({"age": 0.0}, "zero true rate"),
        ({"observation": (9, 3)}, "empty simulated observation"),
        ({"events": 0}, "no simulated event"),
    ],
)
def test_impossible_designs_are_refused(options, code):
    with pytest.raises(sccs.InputError) as caught:
        sccs.simulate(5, **options)
    assert caught.value.code == code
