"""Primary windows, terms that only adjust, labels, and findings by level."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import contrast_trials as trials
import sccs_workbench as sccs
from support import read

WINDOWS = [(-14, -1), (0, 0), (1, 14), (15, 27)]
LAGS = {"tv": 0.002, "group_lasso": 0.001, "bootstrap": 40}


@cache
def artefact():
    """Events recorded at the visit, and no other effect of `a`."""
    exposures = [trials.true("a", 12.0, days=(0, 0)), trials.true("b", 3.0)]
    return trials.drawn(exposures, 600, 0, age=1.0)


@cache
def treated():
    drug = trials.true(
        "a",
        2.0,
        days=(0, np.inf),
        ages=lambda rng, size: rng.integers(1, 80, size),
        duration=lambda rng, size: rng.integers(5, 60, size),
        washout=(1.5, 20),
    )
    return trials.drawn([drug], 400, 0, age=1.0)


def fitted(*others, cases=None, options=None, **settings):
    model = sccs.Model(sccs.Exposure("a", **settings), *others, **(options or {}))
    return model.fit(cases or artefact(), warn=False)


def numbers(found):
    return found.ri, found.lower, found.upper


@pytest.mark.parametrize(
    "form",
    [{"windows": WINDOWS}, {"smooth": (0, 40)}, {"windows": [(0, 0)], "smooth": (1, 40)}],
    ids=str,
)
@pytest.mark.parametrize("primary", [(1, 14), (1, 27), (0, 27)], ids=str)
def test_the_primary_window_leads_and_day_zero_follows(form, primary):
    fit = fitted(**form, primary=primary)
    expected = fit.average("a", primary)
    assert numbers(fit.results.primary("a", None)) == pytest.approx(numbers(expected))
    days = f"days {primary[0]} to {primary[1]}"
    lead, secondary = fit.finding.split(" Secondary finding: ")[:2]
    assert lead.startswith(
        f"For a, the relative incidence in the primary window, {days}, is {expected}"
    )
    assert "on day 0" in secondary


def test_without_a_primary_window_day_zero_leads():
    plain, declared = fitted(windows=WINDOWS), fitted(windows=WINDOWS, primary=(1, 14))
    assert plain.finding.startswith("For a, the relative incidence on day 0 is")
    assert plain.results.primary("a", None) is None
    pd.testing.assert_frame_equal(plain.effects(), declared.effects())


def test_a_primary_window_comes_before_other_terms():
    terms = trials.steps("b"), sccs.Exposure("a", windows=WINDOWS, primary=(1, 14))
    finding = sccs.Model(*terms).fit(artefact()).finding
    assert finding.startswith("For a,") and "For b," in finding


def test_a_run_with_an_empty_window_keeps_its_interval():
    table = {"case": range(40), "start": 1, "end": 100, "x": 10}
    cases = read({**table, "event": [15] * 10 + [70] * 30})
    term = sccs.Exposure("x", windows=[(0, 0), (1, 19)], primary=(0, 19))
    found = sccs.Model(term).fit(cases, warn=False).results.primary("x", None)
    assert (found.ri, found.se) == pytest.approx((10 / 20 / (30 / 80), np.sqrt(1 / 10 + 1 / 30)))


def test_a_run_without_events_has_the_limit_of_one_merged_window():
    cases = read({"case": range(40), "start": 1, "end": 100, "x": 10, "event": 70})
    fits = [
        sccs.Model(sccs.Exposure("x", windows=windows, primary=(0, 19))).fit(cases, warn=False)
        for windows in ([(0, 0), (1, 19)], [(0, 19)])
    ]
    run, merged = (fit.results.primary("x", None) for fit in fits)
    assert (*numbers(run), run.p_value) == pytest.approx((0, 0, merged.upper, merged.p_value), 1e-4)


def test_days_to_the_end_of_treatment_are_one_window():
    by_hand = fitted(windows=[(0, "end"), ("end+1", "end+20")], cases=treated()).effects().iloc[0]
    for form in (
        {"windows": [(0, 9), (10, "end"), ("end+1", "end+20")]},
        {"smooth": (0, "end"), "windows": [("end+1", "end+20")]},
        {"smooth": (0, "end+20")},
    ):
        fit = fitted(**form, primary=(0, "end"), cases=treated())
        assert numbers(fit.results.primary("a", None)) == pytest.approx(numbers(by_hand))


def test_days_of_a_curve_from_the_end():
    form = {"windows": [(0, "end")], "smooth": ("end+1", "end+40")}
    fit = fitted(**form, primary=("end+1", "end+20"), cases=treated())
    assert numbers(fit.results.primary("a", None)) == pytest.approx(
        numbers(fit.average("a", (1, 20)))
    )


def test_days_that_nobody_reaches_are_named():
    fit = fitted(windows=[(0, 29), (30, 99)], primary=(0, 99), cases=treated())
    assert "observed only on days 0 to 58" in fit.finding
    lost = fitted(windows=[(0, 79), (80, 99)], primary=(80, 99), cases=treated())
    assert lost.finding.startswith("No conclusion can be drawn about a in the primary window")
    assert "nobody is observed on these days" in lost.finding


def test_lagged_days():
    fit = fitted(lagged=(0, 20), primary=(0, 6), options=LAGS)
    assert f"days 0 to 6, is {fit.average('a', (0, 6))}" in fit.finding.split("The penalties")[0]
    dropped = fitted(lagged=(0, 20), primary=(0, 6), options={**LAGS, "group_lasso": 10})
    assert f"days 0 to 6, is {fit.average('a', (0, 6))}" in dropped.finding


def test_each_level_has_its_primary_sentence_first():
    cases = trials.drawn([trials.DOSES], 500, 0, age=1.0)
    fit = fitted(windows=[(0, 9), (10, 29)], primary=(10, 29), by="dose", cases=cases)
    lead = fit.finding.split("Secondary")[0]
    for dose in (1, 2):
        assert (
            f"(dose {dose}), the relative incidence in the primary window, days 10 to 29, is "
            f"{fit.average('a', (10, 29), dose)}"
        ) in lead


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"smooth": (0, 20), "primary": (0, "end")}, "end of an episode"),
        ({"windows": WINDOWS, "primary": 27}, "a first and a last day"),
        ({"smooth": (0, 20), "primary": (0.5, 7)}, "whole days"),
        ({"windows": WINDOWS, "primary": (1, 14), "adjust": True}, "Remove one"),
        ({"windows": WINDOWS, "adjust": "yes"}, "(?i)true or false"),
        ({"windows": WINDOWS, "label": " "}, "must be text"),
        ({"windows": WINDOWS, "label": "a\0b"}, "plain text"),
        ({"windows": WINDOWS, "label": "b"}, "Two terms would be shown"),
    ],
)
def test_what_cannot_be_is_refused(settings, message):
    with pytest.raises(sccs.InputError, match=message):
        fitted(trials.steps("b"), **settings)


def test_in_continuous_time_windows_meet_at_a_point():
    cases = trials.drawn([trials.true("a", 2.0)], 200, 0, time="continuous")
    fit = fitted(windows=[(0, 10), (10, 30)], primary=(0, 30), cases=cases)
    assert fit.results.primary("a", None).ri == pytest.approx(fit.average("a", (0, 30)).ri)
    by_hand = fitted(windows=[(0, 5), (5, 20), (20, 30)], cases=cases).effects().iloc[1]
    assert numbers(fit.average("a", (5, 20))) == pytest.approx(numbers(by_hand))


def test_a_copy_keeps_the_primary_window_unless_it_only_adjusts():
    term = sccs.Exposure("a", windows=WINDOWS, primary=(1, 27))
    assert term.with_settings(windows=[(0, 42)]).primary == (1, 27)
    assert term.with_settings(adjust=True).primary is None


def test_refits_are_not_upset():
    plain, declared = (fitted(smooth=(0, 30), primary=days) for days in (None, (1, 27)))
    assert declared.scan("a", redraws=19).window == plain.scan("a", redraws=19).window
    pd.testing.assert_series_equal(declared.check().table().verdict, plain.check().table().verdict)
    table = declared.sensitivity("a", knots=[], lambdas=[], last_days=[10])
    assert table.problem.tolist()[:2] == ["", ""]
    relabelled = declared.model.with_term("a", primary=(1, 7), label="A").fit(
        artefact(), reuse=declared
    )
    assert relabelled.finding.startswith("For A,") and "days 1 to 7" in relabelled.finding


def test_a_study_file_holds_the_settings():
    term = sccs.Exposure("mmr", windows=[(0, 9), (10, 27)], primary=(0, 27), label='M "MR"')
    study = sccs.example()
    settings = study.to_dict()
    settings["exposure"] = [{"start": settings["exposure"][0]["start"], **term.given()}]
    assert sccs.Study.from_toml(sccs.Study.from_dict(settings).to_toml()).model.terms[0] == term


def test_an_adjusting_term_is_in_the_tables_but_not_the_finding():
    plain = fitted(trials.steps("b"), windows=WINDOWS)
    fit = fitted(trials.steps("b", adjust=True), windows=WINDOWS)
    pd.testing.assert_frame_equal(fit.effects(), plain.effects())
    assert fit.finding == plain.finding.split(" For b")[0]
    assert fitted(windows=WINDOWS, adjust=True).finding.startswith("There is no finding")


def test_an_adjusting_lagged_term_is_ranked_but_not_discovered():
    other = sccs.Exposure("b", lagged=(0, 29), adjust=True)
    fit = fitted(other, lagged=(0, 9), label="Drug A", options=LAGS)
    assert fit.finding.endswith("raised after Drug A.") and "of 1 lagged" in fit.finding
    ranking = fit.ranking()
    assert set(ranking.term) == {"a", "b"} and (ranking.q_value == ranking.p_value).all()


def test_types_are_compared_on_the_reported_exposures_alone():
    table = artefact().table.assign(kind=["one", "two"] * 300)
    cases = read(table, exposures=["a", "b"], type="kind")
    model = sccs.Model(trials.steps("a", primary=(0, 29)), trials.steps("b", adjust=True))
    types = sccs.compare_types(model, cases)
    assert types.fits["exposure"].levels("b") == (None,)
    assert types.differences().df.tolist() == [1, 1, 1]
    assert "only adjusted for" in types.finding


def test_a_label_is_text_in_sentences_and_figures():
    label = "<b>{term}</b> $5$ vaccine"
    fit = fitted(smooth=(0, 30), label=label)
    assert fit.finding.startswith(f"After {label}, ")
    assert label in sccs.plots.curve(fit, "a")._description.title
    assert "<b>{term}" not in fit._repr_html_()
    assert fit.smooths().term.tolist() == ["a"]


def claims_an_effect(fit):
    effects = fit.effects()
    seems = effects.level[(effects.lower > 1) | (effects.upper < 1)]
    if seems.empty:
        return False
    sentences = dict(zip("wxyz", fit.finding.split("For ")[1:], strict=True))
    return any("could be chance" not in sentences[site] for site in seems)


@pytest.mark.monte_carlo
def test_chance_findings_in_four_levels_are_seldom_worded_as_clear():
    forms = [(0, 29)], [(0, 14), (15, 29)]
    models = [sccs.Model(sccs.Exposure("a", windows=windows, by="site")) for windows in forms]
    runs, sites, claims = 300, {"site": list("wxyz") * 200}, []
    for seed in range(runs):
        cases = trials.drawn([trials.true("a", 1.0)], 800, seed, age=1.0, covariates=sites)
        claims.append([claims_an_effect(model.fit(cases)) for model in models])
    assert np.mean(claims, axis=0).max() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / runs)


MMR = sccs.Exposure("a", windows=[(0, 0), (1, 14), (15, 27)], primary=(1, 27), label="MMR")


@pytest.fixture(scope="module")
def cases():
    return trials.drawn([trials.true("a", 12.0, days=(0, 0)), trials.true("b", 3.0)], 600, 0)


def test_a_screen_tests_the_primary_window_and_adjusts(cases):
    model = sccs.Model(MMR, trials.steps("b", adjust=True), trials.AGE)
    (row,), primary = sccs.screen(model, cases).itertuples(), model.fit(cases).average("a", (1, 27))
    assert (row.exposure, list(row.days)) == ("a", [1, 27])
    assert (row.ri, row.lower) == pytest.approx((primary.ri, primary.lower))
    assert (row.p_value < 0.05) == (primary.lower > 1 or primary.upper < 1)


def test_a_scan_speaks_of_the_label(cases):
    scan = sccs.Model(MMR).fit(cases).scan("a", redraws=39)
    assert scan.term == "a" and scan.finding.startswith("After MMR,")


def test_a_label_does_not_change_a_nested_test(cases):
    curve = trials.curve("b")
    small = sccs.Model(curve).fit(cases)
    larger = [sccs.Model(own, MMR).fit(cases) for own in (curve, curve.with_settings(label="B"))]
    plain, labelled = (sccs.likelihood_ratio_test(small, fit) for fit in larger)
    assert labelled == plain
