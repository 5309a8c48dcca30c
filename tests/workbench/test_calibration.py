"""Negative controls: how a study fits them, and what they make of an estimate."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import network_trials as trials
import sccs_workbench as sccs
from reports import Report
from support import network_shares, reference

STUDY = sccs.example("network")
CALIBRATED = ["calibrated_ri", "calibrated_lower", "calibrated_upper", "calibrated_p"]


@cache
def north():
    return STUDY.fit(warn=False)


def table_of(log_ri, se):
    """The first row is of interest."""
    table = pd.DataFrame({"log_ri": log_ri, "se": se})
    return table.assign(negative_control=table.index > 0)


def test_the_published_answer():
    calibration = sccs.calibrate(reference("network", "negative-controls.csv"))
    assert [calibration.mean, calibration.sd] == pytest.approx([0.792, 0.283], abs=0.001)
    row = calibration.table().query("drug == 'Sertraline'").iloc[0]
    assert row.calibrated_ri == pytest.approx(0.94, abs=0.005)
    # The published 0.53 to 1.67 takes the mean and the SD as known.
    assert 0.48 < row.calibrated_lower < 0.53
    assert 1.67 < row.calibrated_upper < 1.85
    assert row.calibrated_p == pytest.approx(0.839, abs=0.03)


def test_the_bias_is_that_of_maximum_likelihood():
    log_ri, se = np.array([1, 0.1, 0.7, 0.3, -0.2, 0.5, 0.9]), np.linspace(0.1, 0.3, 7)
    calibration = sccs.calibrate(table_of(log_ri, se))

    def cost(pair):
        return -stats.norm.logpdf(log_ri[1:], pair[0], np.hypot(pair[1], se[1:])).sum()

    mean, sd = optimize.minimize(cost, [0.3, 0.3]).x
    assert [calibration.mean, calibration.sd] == pytest.approx([mean, sd], abs=1e-3)
    expected = stats.foldnorm.mean(mean / sd, scale=sd)
    assert calibration.systematic_error == pytest.approx(expected, abs=1e-3)


@settings(max_examples=8)
@given(st.lists(st.floats(-1, 1), min_size=6, max_size=12), st.floats(0.05, 0.5))
def test_the_interval_is_wider_and_agrees_with_its_p_value(log_ri, se):
    rows = sccs.calibrate(table_of(log_ri, se)).table()
    assert (np.log(rows.calibrated_upper / rows.calibrated_lower) > 2 * 1.96 * se).all()
    holds_one = (rows.calibrated_lower <= 1) & (rows.calibrated_upper >= 1)
    assert (holds_one == (rows.calibrated_p >= 0.05)).all()


def test_under_five_usable_controls_are_refused():
    with pytest.raises(sccs.InputError, match=r"4 of the negative controls.*at least 5"):
        sccs.calibrate(table_of([1, 0.1, 0.2, 0.3, 0.1, np.nan], 0.2))


def test_control_outcomes_stay_out_and_get_the_primary_window():
    def alone(outcome):
        cases = sccs.read_cases(
            north().cases.table.query("outcome == @outcome"),
            **{"case": "case", "event": "event", "exposures": "vaccine"},
            **{key: STUDY.to_dict()["data"][key] for key in ("start", "end")},
        )
        return STUDY.model.fit(cases, warn=False).average("vaccine", (1, 14))

    assert north().average("vaccine", (1, 14)).ri == pytest.approx(alone("palsy").ri)
    burn, own = north().calibration().controls().set_index("control").loc["burn"], alone("burn")
    assert [burn.ri, burn.lower, burn.upper] == pytest.approx([own.ri, own.lower, own.upper], 2e-3)


def test_every_route_gives_the_same_calibrated_estimate():
    wanted = north().calibration().table().loc[0, CALIBRATED].tolist()
    variants = STUDY.fit_variants(main=north())
    routes = [
        north().to_dict()["calibrated"][0],
        sccs.export.tables(north())["calibrated"].iloc[0],
        variants.table().iloc[0],
        sccs.pool(network_shares()[:1]).calibration().table().iloc[0],
    ]
    for row in routes:
        assert [row[name] for name in CALIBRATED] == pytest.approx(wanted, rel=1e-3)
    quoted = "{:.2f} (95% CI {:.2f} to {:.2f})".format(*wanted)
    assert quoted in " ".join(north().summary().split())
    html = sccs.export.report(north(), variants, study=STUDY)
    assert quoted in html
    assert "The negative controls were left out" in Report(html).methods


def test_a_study_with_controls_is_written_as_it_was_read():
    again = sccs.Study.from_model(north().model, north().cases)
    assert again.to_dict()["negative_controls"] == STUDY.to_dict()["negative_controls"]
    assert "negative_controls=" in sccs.export.code(north())


@cache
def drugs():
    names = ["drug", *(f"control {n}" for n in range(6))]
    exposures = [sccs.TrueExposure(name, 1.5, days=(0, 27)) for name in names]
    return sccs.simulate(600, *exposures, seed=0), names[1:]


def test_control_exposures_take_the_place_of_the_exposure_as_in_a_screen():
    cases, controls = drugs()
    chosen = sccs.select_events(cases, negative_controls={"exposures": controls})
    model = sccs.Model(sccs.Exposure("*", windows=[(0, 27)]), interval="profile")
    fit = model.fit(chosen)
    assert fit.effects().term.tolist() == ["drug"]
    screen = sccs.screen(model, cases)
    estimates = fit.calibration().controls().set_index("control").ri
    assert estimates.to_dict() == pytest.approx(
        screen.set_index("exposure").ri[controls].to_dict(), rel=1e-4
    )
    of_screen = sccs.calibrate(screen, negative=controls)
    assert of_screen.mean == pytest.approx(fit.calibration().mean, abs=0.02)
    assert of_screen.table().exposure.tolist() == screen.exposure.tolist()


def test_controls_in_their_own_clearest_windows_are_refused():
    cases, controls = drugs()
    screen = sccs.screen(sccs.Model(sccs.Exposure("*", windows=[(0, 6), (7, 27)])), cases)
    with pytest.raises(sccs.InputError, match="luck would pass for bias"):
        sccs.calibrate(screen, negative=controls)


def test_a_mask_hides_the_controls_with_few_events():
    fit = STUDY.fit(STUDY.folder / "synthetic-network-east.csv", warn=False)
    exact, masked = fit.calibration().controls(), sccs.export.tables(fit, mask_below=5)
    few = exact.control[exact.events.between(1, 4)]
    assert len(few)
    assert (masked["negative_controls"].set_index("control").ri[few] == "masked").all()


def test_the_funnel_has_each_control():
    calibration = north().calibration()
    dots = sccs.plots.funnel(calibration).select_one({"name": "controls"}).data
    assert list(dots["y"]) == pytest.approx(list(calibration.controls().se))


@pytest.mark.monte_carlo
def test_calibrated_intervals_cover():
    """The bound is three standard errors below 95%."""
    assert trials.repeated(trials.calibration_trial, 150, 10, 0.25).covered.mean() >= 0.89
