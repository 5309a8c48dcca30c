"""Overdispersed counts, against a Poisson regression with a row for each case and day."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sccs_workbench as sccs
from count_trials import WINDOW, Counts, cases_of

DESIGN = Counts(6, 3, cases=8, spread=0.4)
ONLY_AGE = sccs.Model(sccs.Age(cuts=[20]))


@pytest.fixture(scope="module")
def table():
    return DESIGN.table(0)


@pytest.fixture(scope="module")
def fit(table):
    return DESIGN.model().fit(cases_of(table), warn=False)


def regression(table, columns=("later", "at_risk")):
    """Its design, with a column for each case first; its coefficients; and its means."""
    design = np.column_stack([pd.get_dummies(table.case), table[list(columns)]]).astype(float)
    counts = table.n.to_numpy()
    beta = np.linalg.lstsq(design, np.log(counts + 1))[0]
    for _ in range(30):
        mean = np.exp(design @ beta)
        beta += np.linalg.solve(design.T * mean @ design, design.T @ (counts - mean))
    return design, beta, mean


def test_the_dispersion_is_pearsons_and_the_variance_rises_with_the_mean(table, fit):
    design, beta, mean = regression(table)
    squares = (table.n.to_numpy() - mean) ** 2 / mean
    scale = len(table) / (len(table) - design.shape[1])
    assert mean.min() > 1
    assert fit.to_dict()["dispersion"] == pytest.approx(squares.mean() * scale, rel=1e-6)

    line = np.polyval(np.polyfit(mean, squares * scale, 1), mean)
    bread = np.linalg.inv(design.T * mean @ design)
    sandwich = bread @ (design.T * (mean * line) @ design) @ bread
    (effect,) = fit.effects().itertuples()
    assert effect.events == table.n[table.at_risk].sum()
    assert effect.log_ri == pytest.approx(beta[-1], abs=1e-6)
    assert effect.se == pytest.approx(np.sqrt(sandwich[-1, -1]), rel=0.01)
    assert effect.se > 1.5 * np.sqrt(bread[-1, -1])


def test_profile_limits_and_tests_agree_with_walds(table, fit):
    wald, profile = (fit.effects(interval=kind).iloc[0] for kind in ("wald", "profile"))
    assert [profile.lower, profile.upper] == pytest.approx([wald.lower, wald.upper], rel=0.01)

    test = sccs.likelihood_ratio_test(ONLY_AGE.fit(cases_of(table)), fit)
    means = regression(table)[2], regression(table, ["later"])[2]
    assert test.deviance == pytest.approx(2 * table.n @ np.log(means[0] / means[1]))
    assert test.larger_loglik == pytest.approx(fit.loglik)
    assert stats.norm.isf(test.p_value / 2) == pytest.approx(wald.log_ri / wald.se, rel=0.05)


def test_every_route_to_the_window_is_scaled_and_counts_whole_events(table, fit):
    effect = fit.effects().iloc[0]
    curve = DESIGN.model(smooth=WINDOW).fit(fit.cases, warn=False)
    stated = curve.average("dose", WINDOW)
    assert [stated.lower, stated.upper] == pytest.approx([effect.lower, effect.upper], rel=0.01)
    windows = fit.scan("dose", (0, 13), redraws=19).table().set_index(["first", "last"])
    assert windows.events[WINDOW] == effect.events


def test_fitting_a_fits_own_cases_changes_nothing(fit):
    again = DESIGN.model().fit(fit.cases, reuse=fit, warn=False)
    pd.testing.assert_frame_equal(again.effects(), fit.effects())


def test_poisson_counts_are_not_scaled():
    design = Counts(6, None)
    table = design.table(0)
    fit = design.model().fit(cases_of(table))
    columns, _, mean = regression(table)
    variance = np.linalg.inv(columns.T * mean @ columns)[-1, -1]
    assert fit.effects().se[0] == pytest.approx(np.sqrt(variance), rel=1e-5)
    assert "taken as Poisson" in " ".join(str(fit).split())


def test_one_event_at_an_unlikely_time_does_not_decide_the_dispersion():
    design = Counts(0.001, None, cases=300, ri=3000)
    table = design.table(0)
    assert 0 < table.n[~table.at_risk].sum() < 20
    table.loc[table.index[~table.at_risk][0], "n"] = 3
    assert design.model().fit(cases_of(table)).to_dict()["dispersion"] < 1.1


def test_the_summary_and_the_report_state_the_dispersion(fit):
    dispersion = f"{fit.to_dict()['dispersion']:.2f}"
    assert f"dispersion of {dispersion}" in " ".join(str(fit).split())
    assert f"was {dispersion}, so we used the quasi" in sccs.export.report(fit, mask_below=5)


@pytest.mark.monte_carlo
def test_intervals_cover_overdispersed_counts():
    runs = 100
    trials = pd.DataFrame([Counts(5, 1, cases=6).trial(run) for run in range(runs)])
    assert trials.unscaled.mean() < 0.7
    assert trials[["wald", "profile"]].mean().min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)
