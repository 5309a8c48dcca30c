"""A finding covers all of a term, and has the cautions that the data call for."""

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from support import condat, read, reference, sample, says

WINDOW = sccs.Exposure("x", windows=[(0, 14)])
CURVE = sccs.Exposure("x", smooth=(0, 28), knots=6)
SIZE = 600


def fitted(cases, *terms, **settings):
    return sccs.Model(*terms, smoothing="reml", **settings).fit(cases, warn=False)


def spike():
    return sample(500, curve=lambda day: np.where(day < 2, 40.0, 1.0))


def test_a_risk_window_beside_a_curve_is_in_the_finding():
    fit = fitted(spike(), sccs.Exposure("x", windows=[(-7, -1), (0, 1)], smooth=(2, 30), knots=6))
    assert fit.finding.startswith(
        f"For x, the relative incidence on days 0 to 1 is {fit.effects().ri[1]:.2f} ("
    )
    assert len(fit.results.findings) == 2
    assert "-7" not in fit.finding


def test_a_risk_window_beside_lags_is_in_the_finding():
    term = sccs.Exposure("x", windows=[(0, 1)], lagged=(2, 9))
    fit = fitted(spike(), term, tv=0.01, group_lasso=0.01, bootstrap=40)
    assert "on days 0 to 1 (apart from its lagged days) is" in fit.finding


def test_a_pre_exposure_window_stays_out():
    fit = fitted(sample(), CURVE.with_settings(windows=[(-7, -1)]))
    assert len(fit.results.findings) == 1


def test_no_conclusion_about_a_curve_does_not_deny_its_window():
    table = spike().table
    cases = read(table[~(table.event - table.x).between(2, 30)])
    fit = fitted(cases, sccs.Exposure("x", windows=[(0, 1)], smooth=(2, 30), knots=6))
    assert "on days 0 to 1 is" in fit.finding
    assert "No conclusion can be drawn about x on days 2 to 30;" in fit.finding


def test_a_lowered_window_does_not_hide_a_raised_one():
    cases = sample(2000, curve=lambda day: np.where(day < 15, 0.1, 2.0))
    fit = fitted(cases, sccs.Exposure("x", windows=[(0, 14), (15, 30)]), sccs.Age(cuts=[70, 120]))
    assert "on days 0 to 14 is 0." in fit.finding
    assert fit.finding.endswith("The risk is also clearly raised on days 15 to 30.")


def test_an_empty_window_whose_interval_holds_1_could_be_chance():
    table = sample(40, curve=1.0).table
    cases = read(table[~(table.event - table.x).between(0, 3)])
    fit = fitted(cases, sccs.Exposure("x", windows=[(0, 1), (2, 3)]))
    assert (fit.effects().upper > 1).all()
    assert fit.finding.endswith("which could be chance.")


def year(dose, event):
    """Cases observed through 2021, with days of that year."""
    days = {"start": np.zeros(SIZE), "end": np.full(SIZE, 364), "event": event, "x": dose}
    dates = {
        name: pd.Timestamp("2021-01-01") + pd.to_timedelta(own, "D") for name, own in days.items()
    }
    return read({"case": range(SIZE), **dates})


def anywhen(seed):
    return np.random.default_rng(seed).integers(0, 365, SIZE)


def campaign():
    """No effect; everyone is vaccinated in one week, and a wave of illness follows."""
    rng = np.random.default_rng(0)
    wave = rng.normal(112, 4, SIZE).round()
    return rng.integers(100, 107, SIZE), np.where(rng.random(SIZE) < 0.2, wave, anywhen(1))


@pytest.mark.parametrize("term", [WINDOW, CURVE])
@pytest.mark.parametrize("baseline", [[], [sccs.Calendar(smooth=True, knots=6)]])
def test_a_campaign_of_one_week_is_in_the_finding(term, baseline):
    dose, event = campaign()
    fit = fitted(year(dose, event), term, *baseline)
    share = max(np.mean(dose < 106), np.mean(dose > 100))
    assert "% of the doses of x were given in one 6-day period, so" in fit.finding
    assert 0.8 <= fit.results.caveats[0].sentence.values["share"] <= share
    assert says(fit, "on the same date", "Add cases")


def test_one_week_of_age_is_in_the_finding_and_warned_of():
    dose, event = campaign()
    cases = read({"case": range(SIZE), "start": 0, "end": 364, "event": event, "x": dose})
    with pytest.warns(sccs.EstimationWarning, match="at the same age"):
        assert "6-day period of age" in sccs.Model(WINDOW).fit(cases).finding


def test_unexposed_cases_help_only_a_model_that_adjusts():
    dose, event = campaign()
    cases = year(np.where(np.arange(SIZE) % 2, dose, np.nan), event)
    assert "Caution" in fitted(cases, WINDOW).finding
    assert "Caution" not in fitted(cases, WINDOW, sccs.Calendar(smooth=True, knots=6)).finding


def to_month(days):
    starts = pd.date_range("2021-01-01", periods=12, freq="MS").day_of_year.to_numpy() - 1
    return starts[np.searchsorted(starts, days, "right") - 1] + 14


@pytest.mark.parametrize(("unit", "rounded"), [("week", lambda d: d // 7 * 7), ("month", to_month)])
def test_rounded_dates_are_in_the_finding(unit, rounded):
    dose, event = anywhen(0), anywhen(1)
    for cases, what in [
        (year(dose, rounded(event)), "the events"),
        (year(rounded(dose), event), "the doses of x"),
    ]:
        fit = fitted(cases, CURVE)
        assert f"Caution: 100% of {what} fall on one day of the {unit}" in fit.finding
        assert says(fit, what, f"rounded to the {unit}", "exact dates")
        assert "Caution" not in fitted(cases, sccs.Exposure("x", windows=[(0, 200)])).finding


@pytest.mark.parametrize(("unit", "length"), [("week", 7), ("month", 30), ("month", 30.4375)])
def test_rounded_ages_are_in_the_finding(unit, length):
    event = np.round(anywhen(1) // length * length)
    cases = read({"case": range(SIZE), "start": 0, "end": 364, "event": event, "x": anywhen(0)})
    assert f"events fall at ages whole {unit}s apart" in fitted(cases, WINDOW).finding


def test_weekday_clinics_and_one_busy_day_are_not_rounding():
    weekdays = np.flatnonzero(pd.date_range("2021-01-01", periods=365).day_of_week < 5)
    dose, event = np.random.default_rng(0).choice(weekdays, (2, SIZE))
    dose[: SIZE // 3] = 130
    assert not fitted(year(dose, event), WINDOW).results.caveats


def test_the_examples_need_no_caution():
    for name in sccs.examples():
        cases = sccs.example(name).cases()
        assert not fitted(cases, WINDOW.with_settings(name=cases.exposures[0])).results.caveats


def test_real_schedules_need_no_caution():
    dtp = sccs.Study.load(reference("studies", "dtp-doses.toml")).cases()
    for cases in (condat(), dtp):
        term = sccs.Exposure(cases.exposures[0], windows=[(0, 7), (8, 42)])
        assert not fitted(cases, term).results.caveats
