"""Checks: advice is followed beside the present fit, and then kept, made a variant or discarded."""

import re

import numpy as np
import pytest

import sccs_workbench as sccs
from driver import Driver
from sccs_widgets._study.variants import changed
from support import sample

WINDOW = "check.exposure.mmr.0"


@pytest.fixture
def page():
    return Driver(sccs.example("convulsions"), views="checks")


def side_by_side(now, tried):
    """Both on the days of the present finding, and each with those days as one step."""
    days = now.signal("mmr").window
    estimates = [fit.average("mmr", days) for fit in (now, tried)]
    cells = [f"{own.ri:.2f} ({own.lower:.2f} to {own.upper:.2f})" for own in estimates]
    return f"Now With this advice mmr {days[0]} to {days[1]} {' '.join(cells)}"


def test_advice_that_moves_the_finding_is_compared_on_the_present_days():
    study = sccs.example("convulsions")
    page = Driver(study, study.model.with_settings(smoothing="cv"), views="checks")
    now = page.explorer.fit
    page.press("check.exposure.mmr.1")
    model = now.model.with_settings(correction="event-dependent-exposure", smoothing="reml")
    tried = model.fit(now.cases, warn=False)
    assert side_by_side(now, tried) in page.text
    assert tried.finding not in page.text and "first event only" in page.text


def test_advice_is_shown_beside_the_fit_and_kept_by_an_edit_that_can_be_undone(page):
    before, study = page.explorer.fit, page.study
    expected = before.model.with_term("mmr", windows=[(-30, -1)]).fit(before.cases, warn=False)
    page.press(WINDOW)
    assert side_by_side(before, expected) in page.text
    assert "With this advice: fine" in page.text
    assert page.study == study
    page.press("Keep it")
    assert page.explorer.fit.model == expected.model
    assert "With this advice" not in page.text
    page.press("Undo")
    assert page.study == study


def test_advice_becomes_a_variant_or_is_discarded(page):
    study = page.study
    page.press(WINDOW)
    page.press("trial.discard")
    assert page.study == study and "With this advice" not in page.text
    page.press("check.recurrences.None.0")
    page.press("Add it as a variant")
    variant = page.explorer.study.variants["First events only"].cases(warn=False)
    assert variant.n_events == variant.n_cases < page.explorer.fit.cases.n_events


def test_the_population_adds_its_check():
    page = Driver(sample(80), sccs.Model(sccs.Exposure("x", windows=[(0, 20)])), views="checks")
    assert "counts only once is rare: too little data" in page.text
    page.set("Size of the population", "500,000")
    assert page.explorer.study.report["population"] == 500_000
    assert "among 500,000 people" in page.text
    page.set("Size of the population", "5")
    assert "so it is not used" in page.text and "among 5" not in page.text
    page.set("Size of the population", "many")
    assert "Write a number" in page.text


def test_no_advice_speaks_python():
    page = Driver(sccs.example("convulsion-types"), views="checks")
    assert "If in doubt" in page.text
    assert not re.search(r"`|plots\.|\w_\w", page.text)


def assert_changes_make_each_remedy(study, fit):
    checks, followed = fit.check(), []
    for verdict in checks.verdicts:
        public = checks.remedies(verdict.check, verdict.term)
        for remedy, (words, changes) in zip(verdict.advice, public, strict=True):
            assert (changes is not None) == bool(remedy.model or remedy.selection)
            if changes:
                own = sccs.Study.from_dict(changed(study.to_dict(), changes))
                cases = own.cases({"data": fit.cases.table}, warn=False)
                assert own.model == (remedy.model or fit.model)
                wanted = sccs.select_events(fit.cases, **remedy.selection or {})
                assert np.array_equal(cases.events.time, wanted.events.time)
                followed.append((words, own, cases))
    assert followed
    return followed


@pytest.mark.parametrize(
    "model",
    [
        sccs.Model(sccs.Exposure("x", windows=[(-7, -1), (0, 14)]), sccs.Age(cuts=[99])),
        sccs.Model(sccs.Exposure("x", smooth=(0, 30), lambda_=9), scale="identity"),
        sccs.Model(sccs.Exposure("x", smooth=(0, 30)), sccs.Age(smooth=True, lambda_=1e6)),
    ],
)
def test_the_changes_of_each_remedy_make_its_model_and_cases(model):
    fit = model.fit(sample(150, events=2), warn=False)
    assert_changes_make_each_remedy(sccs.Study.from_model(model, fit.cases), fit)


def test_early_ends_are_left_out_by_their_column():
    keys = sccs.example("campaign").to_dict()
    keys = {key: keys[key] for key in ("data", "exposure")}
    study = sccs.Study.from_dict(keys, folder=sccs.example("campaign").folder)
    followed = assert_changes_make_each_remedy(study, study.fit(warn=False))
    (cases,) = [cases for words, _, cases in followed if words.startswith("Fit again without")]
    assert cases.n_cases > 1000 and not cases.events.censored.any()


def test_advice_on_one_of_many_exposures_changes_that_one_alone():
    main = {"omop": {"folder": "cdm", "outcomes": {"a": [1]}}}
    main["exposure"] = [{"name": "*", "windows": [[0, 30]]}]
    keys = changed(main, {"exposure": {"b": {"windows": [[-30, -1], [0, 30]]}}})
    assert keys["exposure"] == [*main["exposure"], {"name": "b", "windows": [[-30, -1], [0, 30]]}]
