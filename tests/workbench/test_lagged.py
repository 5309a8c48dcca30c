"""ConvSCCS."""

import itertools
import json
import sys
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import convex
import oracle
import sccs_workbench as sccs
from drug_trials import bought_together, of_profiles, trial
from sccs_workbench._estimation.convsccs import cross_validation
from sccs_workbench._estimation.convsccs import proximal_kernels as kernels
from support import COLUMNS, ROOT, read, sample, says, winter

sys.path.append(str(ROOT / "benchmarks"))
from drug_penalties import CASES, grid_errors

TABLE = {"case": "case", "name": "drug", "start": "day"}
EVERY = sccs.Exposure("*", lagged=(0, 49))


def small(seed):
    """Short histories in which episodes overlap, with each other and with entry and exit."""
    rng = np.random.default_rng(seed)
    people = pd.DataFrame(
        {"case": range(70), "start": rng.integers(1, 6, 70), "end": rng.integers(22, 31, 70)}
    )
    bought = pd.DataFrame(
        {
            "case": rng.integers(0, 70, 330),
            "drug": rng.choice(list("abc"), 330),
            "day": rng.integers(-4, 30, 330),
        }
    ).drop_duplicates()
    soon = bought[bought.drug == "a"].groupby("case").day.first().reindex(range(70)).fillna(
        9
    ) + rng.integers(1, 3, 70)
    event = np.where(rng.random(70) < 0.5, soon, rng.integers(1, 31, 70))
    people["event"] = np.clip(event, people.start, people.end)
    return people, bought


@pytest.mark.parametrize(
    ("seed", "tv", "group", "interval"),
    [
        (0, 0.01, 0.01, 1),
        (1, 0.0, 0.06, 1),
        (2, 0.03, 0.0, 1),
        (3, 0.005, 0.09, 2),
        (4, 0.0, 0.0, 3),
    ],
)
def test_the_solver_equals_a_generic_convex_solver(seed, tv, group, interval):
    people, bought = small(seed)
    width = 6 // interval

    def columns(row, days):
        of_case = bought[bought.case == row.case]
        ranges = [(first, first + interval - 1) for first in range(0, 6, interval)]
        lags = [
            sum(
                (
                    oracle.indicators(days - day, ranges)
                    for day in of_case.day[of_case.drug == drug]
                ),
                np.zeros((len(days), width)),
            )
            for drug in "abc"
        ]
        return np.column_stack([*lags, days >= 15])

    days = oracle.PersonDays(people, columns)
    curves = np.arange(3 * width).reshape(3, width)
    best = convex.minimise(days.histories, curves, tv, group)

    def loss(beta):
        return -days.terms(beta).mean()

    def objective(beta):
        jumps, norms = np.abs(np.diff(beta[curves])), np.linalg.norm(beta[curves], axis=1)
        return loss(beta) + tv * jumps.sum() + group * norms.sum()

    terms = sccs.Exposure("*", lagged=(0, 5), interval=interval), sccs.Age(cuts=[15])
    model = sccs.Model(*terms, tv=tv, group_lasso=group, bootstrap=0)
    fit = model.fit(read(people, exposure_table={"file": bought, **TABLE}))
    ours = np.r_[*(np.log(fit.curve(drug).ri[::interval]) for drug in "abc"), fit.steps().log_ri[1]]
    np.testing.assert_allclose(ours, best, atol=2e-3)
    assert fit.converged
    assert objective(ours) <= objective(best) + 1e-8
    assert fit.loglik == pytest.approx(-70 * loss(ours))


@given(st.lists(st.floats(-5, 5), min_size=1, max_size=20), st.floats(0, 4))
def test_total_variation_step_meets_its_optimality_conditions(values, weight):
    flat = np.array(values)
    kernels.shrink(flat, np.array([0, len(flat)]), np.ones(len(flat)), weight, 0.0)
    sums, jumps = np.cumsum(values - flat), np.diff(flat)
    assert abs(sums[-1]) < 1e-9
    assert (np.abs(sums) <= weight + 1e-9).all()
    moved = np.abs(jumps) > 1e-9
    np.testing.assert_allclose(sums[:-1][moved], -weight * np.sign(jumps[moved]), atol=1e-9)


@cache
def two_exposures():
    table = sample(600, season=winter).table
    table = table.assign(sex=table.case % 2, y=table.x + table.case % 40)
    return read(table, birth_date="birth", exposures=["x", "y"])


@pytest.mark.parametrize(
    "others",
    [
        (),
        (sccs.Age(semiparametric=True),),
        (sccs.Age(smooth=True, lambda_=1e4), sccs.Season(cuts=["01-01", "07-01"])),
        (sccs.Age(cuts=[90], by="sex"), sccs.Exposure("y", smooth=(0, 20), lambda_=50)),
    ],
)
def test_unpenalised_lags_equal_windows_beside_any_terms(others):
    cases = two_exposures()
    lagged = sccs.Exposure("x", lagged=(0, 29), interval=10, windows=[(-9, -1)])
    fit = sccs.Model(lagged, *others, tv=0, group_lasso=0, bootstrap=200).fit(cases)
    steps = sccs.Model(
        sccs.Exposure("x", windows=[(-9, -1), (0, 9), (10, 19), (20, 29)]), *others
    ).fit(cases)
    expected, curve = steps.effects().query("term == 'x'"), fit.curve("x")[::10]
    assert fit.loglik == pytest.approx(steps.loglik, abs=1e-4)
    np.testing.assert_allclose(curve.ri, expected.ri[1:], rtol=1e-4)
    # 200 redraws give a standard error to about 5%, and a 95% interval's width to about 7%.
    np.testing.assert_allclose(np.log(curve.upper / curve.lower) / 3.92, expected.se[1:], rtol=0.25)
    assert fit.effects().se[0] == pytest.approx(expected.se[0], rel=0.25)


@pytest.mark.slow
def test_cross_validation_finds_the_harmful_drugs():
    truth = sccs.simulations.drug_profiles(2) ** 1.5
    cases = sccs.simulations.drug_cases(4000, truth)
    fit = sccs.Model(EVERY, sccs.Age(smooth=True), folds=3).fit(cases)
    surface, ranking = fit.cv_surface(), fit.ranking()
    assert surface.loc[surface.chosen, ["tv", "group_lasso"]].to_dict("records") == [fit.penalties]
    assert not ranking.term[:5].str.startswith("null").any()
    assert ranking.raised[0]
    error = np.mean([np.abs(fit.curve(name).ri - truth[name]).mean() for name in truth])
    assert error < 0.5 * np.abs(truth - 1).to_numpy().mean()
    record = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert [curve["term"] for curve in record["curves"]] == [*cases.exposures, "age"]
    assert not says(fit, "conditional on that selection")
    assert ranking.term[0] in fit.summary()


@given(st.integers(0, 1000), st.integers(1, 4))
def test_the_posterior_of_levels_equals_a_sum_over_all_curves(seed, days):
    rng = np.random.default_rng(seed)
    likelihood, jumps = rng.random((days, 3)), np.array([0.0, 2.0])
    fresh = np.array([[0, 1, 0], rng.dirichlet(np.ones(3))])
    joint = np.zeros((days, 2, 3))
    for kind, path in itertools.product(range(2), itertools.product(range(3), repeat=days)):
        stay, chance = np.exp(-jumps[kind] / days), fresh[kind, path[0]]
        for before, after in itertools.pairwise(path):
            chance *= stay * (before == after) + (1 - stay) * fresh[kind, after]
        joint[range(days), kind, path] += chance * likelihood[range(days), path].prod()
    total = joint[0].sum(axis=1)
    np.testing.assert_allclose(
        cross_validation.filtered(likelihood, jumps, fresh)[0], np.log(total)
    )
    np.testing.assert_allclose(
        cross_validation.smoothed(likelihood, jumps, fresh), joint / total[:, None]
    )


@pytest.mark.parametrize("ri", [0.2, 3, 50, 500])
def test_many_events_leave_little_doubt_of_a_curve(ri):
    truth, expected = np.repeat([1, ri, 1, 1], [10, 5, 35, 50]), np.full(100, 1e4)
    posterior = cross_validation.posterior(truth * expected, expected, np.array([0, 50, 100]))
    assert posterior.harmless[0] < 1e-6
    assert posterior.harmless[1] > 0.5  # a step function, too, may stay at 1
    assert posterior.error(np.ones(100)) == pytest.approx(np.abs(truth - 1).mean(), rel=0.2)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("profiles", [1, 2, 3])
def test_the_chosen_penalties_are_nearly_the_best_on_the_grid(profiles):
    truth, chosen, best = sccs.simulations.drug_profiles(profiles), [], []
    model = sccs.Model(EVERY, sccs.Age(smooth=True), bootstrap=0)
    for seed in range(4):
        fit = model.fit(sccs.simulations.drug_cases(CASES, profiles, seed=seed), warn=False)
        errors = grid_errors(fit, truth[list(fit.cases.exposures)].to_numpy().T.ravel())
        chosen.append(errors[fit.cv_surface().chosen.argmax()])
        best.append(min(errors))
    assert np.mean(chosen) <= 1.15 * np.mean(best)


def test_the_reported_penalties_give_the_reported_curves():
    people, bought = small(1)
    cases = read(people, exposure_table={"file": bought, **TABLE})
    model = sccs.Model(sccs.Exposure("*", lagged=(0, 5)), bootstrap=40)
    fit = model.fit(cases)
    again = model.with_settings(**fit.penalties).fit(cases)
    assert fit.ranking().selected.any()
    assert all(again.curve(drug).equals(fit.curve(drug)) for drug in "abc")


@pytest.mark.parametrize(("profiles", "tv", "group"), [(2, 0.002, 0.0005), (3, 0.001, 0.001)])
def test_the_headline_the_ranking_and_the_bootstraps_limits_agree(profiles, tv, group):
    model = sccs.Model(EVERY, sccs.Age(smooth=True), tv=tv, group_lasso=group, bootstrap=40)
    fit = model.fit(sccs.simulations.drug_cases(4000, profiles))
    ranking = fit.ranking()
    assert says(fit, "conditional on that selection")
    assert 0 < ranking.raised.map(bool).sum() < ranking.selected.sum()
    for row in ranking.itertuples():
        curve = fit.curve(row.term).dropna()
        days = [day for first, last in row.raised for day in range(int(first), int(last) + 1)]
        assert days == curve.t[curve.band_lower > 1].tolist()
        assert (f" {row.term}" in fit.finding) == (row.q_value <= 0.05)
        assert np.isnan(row.peak_refit) != row.selected
        assert not days or row.peak_day in days
        for line in (curve.ri, curve.refit):
            assert line.between(curve.lower, curve.upper).all()
        assert ((curve.band_lower <= curve.lower) & (curve.upper <= curve.band_upper)).all()
        if row.q_value > 0.05:
            assert ((curve.lower <= 1) & (curve.upper >= 1)).all()


def days_in(ranges):
    return [day for first, last in ranges for day in range(int(first), int(last) + 1)]


def test_the_headline_the_ranking_and_the_default_limits_agree():
    model = sccs.Model(EVERY, sccs.Age(smooth=True), tv=0.002, group_lasso=0.0005)
    cases = sccs.simulations.drug_cases(2000, 2)
    fit, papers = model.fit(cases), model.with_settings(bootstrap=0).fit(cases, warn=False)
    ranking = fit.ranking()
    assert not fit.warnings
    assert ranking.p_value.is_monotonic_increasing
    assert 0 < ranking.raised.map(bool).sum() < len(ranking)
    assert fit.loglik == pytest.approx(papers.loglik)
    for row in ranking.itertuples():
        curve, raised = fit.curve(row.term), days_in(row.raised)
        ordered = curve[["band_lower", "lower", "ri", "upper", "band_upper"]].to_numpy()
        assert (np.diff(ordered) >= 0).all()
        assert {*curve.t[curve.band_lower > 1]} <= {*raised} <= {*curve.t[curve.lower > 1]}
        assert (f" {row.term}" in fit.finding) == (row.q_value <= 0.05)
        assert not raised or (row.q_value <= 0.05 and row.peak_day in raised)
        assert row.mean_ri == pytest.approx(curve.ri.mean())
        assert curve.penalised.equals(papers.curve(row.term).ri)


def test_a_drug_that_the_penalties_drop_is_still_found():
    fit = sccs.Model(sccs.Exposure("*", lagged=(0, 29)), tv=1, group_lasso=1).fit(
        bought_together(0)[0]
    )
    brief = fit.ranking().set_index("term").loc["brief"]
    assert not brief.selected
    assert {3, 4, 5} <= {*days_in(brief.raised)} <= {2, 3, 4, 5, 6}


def test_one_step_of_lags_adjusts_other_terms_as_a_window_does():
    others = sccs.Exposure("y", windows=[(0, 9)]), sccs.Age(cuts=[90])
    lagged = sccs.Exposure("x", lagged=(0, 14), interval=15)
    fit = sccs.Model(lagged, *others, tv=0.1, group_lasso=0.1).fit(two_exposures())
    plain = sccs.Model(sccs.Exposure("x", windows=[(0, 14)]), *others).fit(two_exposures())
    ours, expected = (each.effects().set_index("term") for each in (fit, plain))
    assert ours.log_ri["y"] == pytest.approx(expected.log_ri["y"], abs=0.01)
    assert ours.se["y"] == pytest.approx(expected.se["y"], rel=0.01)
    curve = fit.curve("x")
    assert curve.ri.nunique() == 1
    assert expected.lower["x"] < curve.ri[0] < expected.upper["x"]


def test_a_curve_beside_lags_follows_edges():
    cases, truth = bought_together(1)
    terms = sccs.Exposure("*", lagged=(0, 29)), sccs.Exposure("brief", smooth=(0, 29))
    model = sccs.Model(*terms, sccs.Age(smooth=True), tv=0.004, group_lasso=0.003)
    fit = model.fit(cases)
    assert fit.signal("brief").raised == ((2, 6),)
    assert fit.signal("brief").p_value < 1e-6
    assert np.abs(np.log(fit.curve("brief").ri / truth.brief)).max() < 0.5
    coarse = model.with_term("brief", knots=3).fit(cases, warn=False)
    pd.testing.assert_frame_equal(coarse.curve("brief"), fit.curve("brief"), rtol=1e-6)
    stiff = model.with_term("brief", lambda_=1e4).fit(cases, warn=False)
    assert stiff.signal("brief").raised == ((2, 6),)
    chances = [each.curve("brief").probability_raised for each in (stiff, fit)]
    np.testing.assert_allclose(*chances, atol=1e-6)


def test_stated_days_are_adjusted_for_the_shape_of_a_drug_bought_with_them():
    model = sccs.Model(sccs.Exposure("*", lagged=(0, 29)), tv=0.004, group_lasso=0.003)
    fits = (model.fit(bought_together(seed)[0]) for seed in range(8))
    # With one step for the other drug, this is about 3. The mean has a standard error of 0.1.
    assert abs(np.mean([np.log(fit.average("harmless", (2, 6)).ri) for fit in fits])) < 0.35


@pytest.mark.monte_carlo
@pytest.mark.parametrize(
    ("study", "runs"),
    [(partial(bought_together, refills=2), 16), (partial(of_profiles, number=3), 12)],
)
def test_the_default_limits_cover_and_seldom_name_a_false_day(study, runs):
    """benchmarks/many_drugs.py has the precise figures. Twelve runs give coverage to about 0.02."""
    trials = pd.DataFrame(
        [trial(*study(seed), tv=0.003, group_lasso=0.001) for seed in range(runs)]
    )
    assert trials.covered.sum() >= 0.9 * trials.days_at_risk.sum()
    assert (trials.false_days > 0).sum() <= 2
    assert trials.true_days.sum() > runs


def test_lags_that_a_window_repeats_cannot_be_estimated():
    cases = read(sample().table.assign(twin=lambda t: t.x), exposures=["x", "twin"])
    terms = sccs.Exposure("x", lagged=(0, 9)), sccs.Exposure("twin", windows=[(0, 9)])
    fit = sccs.Model(*terms, tv=0.01, group_lasso=0.001).fit(cases, warn=False)
    assert says(fit, "x", "from another term")
    assert fit.curve("x").ri.isna().all()


def test_cv_score_equals_fits_to_the_folds():
    people, bought = small(5)
    model = sccs.Model(sccs.Exposure("*", lagged=(0, 5)), tv=0.02, folds=70, bootstrap=0)
    row = model.fit(read(people, exposure_table={"file": bought, **TABLE})).cv_surface().iloc[3]
    score = 0
    for case in people.itertuples():
        rest = read(people.drop(index=case.Index), exposure_table={"file": bought, **TABLE})
        fit = model.with_settings(group_lasso=row.group_lasso).fit(rest)
        days, episodes = np.arange(case.start, case.end + 1), bought[bought.case == case.case]
        rate = np.ones(len(days))
        for drug, of_drug in episodes.groupby("drug"):
            ri = np.r_[1, fit.curve(drug).ri, 1]
            rate *= ri[np.clip(days[:, None] - of_drug.day.to_numpy(), -1, 6) + 1].prod(axis=1)
        score += np.log(rate[int(case.event - case.start)] / rate.sum())
    assert row.cv_score == pytest.approx(score, abs=0.15)


def test_redraws_stay_centred_when_half_the_cases_leave_early():
    cases = sccs.simulations.drug_cases(4000, 1, leaving=0.5)
    fit = sccs.Model(EVERY, sccs.Age(smooth=True), tv=0.005, group_lasso=0.001, bootstrap=400).fit(
        cases
    )
    selection = fit.results.estimate.selection
    columns = selection.others + selection.pieces[selection.pieces >= 0]
    lower, upper = np.quantile(selection.draws()[:, columns], [0.025, 0.975], axis=0)
    off_centre = ((upper + lower) / 2 - selection.refit[1].theta[columns]) / (upper - lower)
    assert len(columns) >= 100
    assert abs(off_centre.mean()) < 0.05
    assert np.abs(off_centre).max() < 0.2


@pytest.mark.monte_carlo
def test_harmless_drugs_are_seldom_found_to_raise_the_risk():
    model = sccs.Model(EVERY, sccs.Age(smooth=True), tv=0.003, group_lasso=0.0005, bootstrap=40)
    rankings = [
        model.fit(sccs.simulations.drug_cases(1000, seed=seed)).ranking() for seed in range(20)
    ]
    harmless = pd.concat(rankings).query("term.str.startswith('null')")
    assert harmless.selected.mean() > 0.3
    assert (harmless.p_value < 0.05).mean() < 0.1
    assert harmless.raised.map(bool).mean() < 0.03


def test_a_study_file_names_a_long_table_once(tmp_path):
    people, bought = small(0)
    people.to_csv(tmp_path / "cases.csv", index=False)
    bought.to_csv(tmp_path / "drugs.csv", index=False)
    settings = {
        "data": {"file": "cases.csv", **COLUMNS},
        "exposure_table": {"file": "drugs.csv", **TABLE},
        "exposure": [{"name": "*", "lagged": [0, 5]}, {"name": "c", "windows": [[0, 5]]}],
        "fit": {"tv": 0.01, "group_lasso": 0.01},
    }
    fit = sccs.Study.from_dict(settings, folder=tmp_path).fit()
    assert sorted(fit.ranking().term) == ["a", "b"]
    again = sccs.Study.from_toml(
        sccs.Study.from_model(fit.model, fit.cases).to_toml(), folder=tmp_path
    )
    assert again.fit().to_dict() == fit.to_dict()


def test_what_cannot_be_estimated_is_said():
    table = sample().table.assign(twin=lambda t: t.x, never=np.nan)
    model = sccs.Model(sccs.Exposure("*", lagged=(0, 9)), tv=0.01, group_lasso=0.001)
    fit = model.fit(read(table, exposures=["x", "twin", "never"]))
    assert says(fit, "x and twin", "identical")
    assert says(fit, "never", "nobody")
    assert all(fit.curve(name).ri.isna().all() for name in fit.cases.exposures)
    assert "identical" in fit.summary()


def test_a_huge_penalty_selects_nothing():
    fit = sccs.Model(
        sccs.Exposure("x", lagged=(0, 9)), sccs.Age(cuts=[90]), tv=1, group_lasso=1, bootstrap=40
    ).fit(sample())
    assert (fit.curve("x").ri == 1).all()
    assert fit.curve("x").lower.isna().all()
    assert "0 of 1" in fit.summary()
