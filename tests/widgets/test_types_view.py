"""The Event types view, without a browser."""

from itertools import combinations

import numpy as np
import pytest

import sccs_workbench as sccs
from driver import Driver, plotted

TABLE = sccs.simulations.shape_cases("peak", 450, 1).table
TABLE = TABLE.assign(type=np.resize(["a; b", "<i>c", "d"], len(TABLE)))
COLUMNS = {"case": "case", "start": "start", "end": "end", "event": "event"}
STEPS = sccs.Model(sccs.Exposure("vaccine", windows=[(0, 14), (15, 40)]), sccs.Age(cuts=[365]))


def cases_of(table=TABLE, **options):
    return sccs.read_cases(
        table, **COLUMNS, exposures={"vaccine": "vaccine"}, warn=False, **options
    )


def shows(driver, comparison):
    estimates = plotted(driver, "types-forest", "estimates")["ri"]
    np.testing.assert_allclose(estimates, comparison.table().ri, rtol=1e-3)
    assert comparison.finding in driver.text


def test_the_models_follow_the_sliders_and_the_ticks():
    cases = cases_of(type="type")
    driver = Driver(cases, STEPS, views="types")
    before = driver.study
    shows(driver, sccs.compare_types(STEPS, cases))
    ((comparison, _),) = driver.state.kept(driver.explorer.fit)
    assert comparison.fits["shared"] is driver.explorer.fit
    driver.set("types.of.d", False)
    assert set(driver.study["data"]["types"]) == {"a; b", "<i>c"}
    shows(driver, sccs.compare_types(STEPS, cases, types=["a; b", "<i>c"]))
    driver.set("types.of.<i>c", False)
    assert "Only one type of event is left" in driver.text
    driver.set("types.of.a; b", False)
    assert "At least one type must stay ticked" in driver.text
    driver.set("types.of.d", True)
    driver.set("types.of.<i>c", True)
    assert driver.study == before
    driver.set("exposure.0.last_day", 30)
    longer = STEPS.with_term("vaccine", windows=[(0, 14), (15, 30)])
    shows(driver, sccs.compare_types(longer, cases))
    assert "<i>" not in driver.explorer._page.main + driver.explorer._page.side


def test_first_events_on_one_day_ask_for_a_precedence():
    table = TABLE.iloc[[*range(len(TABLE)), 0]].reset_index(drop=True)
    table.loc[len(TABLE), "type"] = "d"
    cases = cases_of(table, type="type")
    driver = Driver(cases, STEPS, views="types")
    driver.set("types.first", "The first only")
    assert "Their first event is not clear" in driver.text
    driver.set("types.precedence.d", True)
    driver.set("types.precedence.a; b", True)
    assert "Kept first: d, then a; b." in driver.text
    shows(driver, sccs.compare_types(STEPS, cases, first_event_only=True, precedence=["d", "a; b"]))


def test_every_pair_of_types_has_the_ratios_of_its_steps():
    cases = cases_of(type="type")
    driver = Driver(cases, STEPS, views="types")
    fit = sccs.compare_types(STEPS, cases).fits["separate"]
    for below, above in combinations(fit.levels("vaccine"), 2):
        ratios = fit.ratio("vaccine", above, below)
        for days, row in zip(["0 to 14", "15 to 40"], ratios.itertuples(), strict=True):
            numbers = f"{row.ri:.2f} ({row.lower:.2f} to {row.upper:.2f})"
            assert f"{above} {below} {days} {numbers}" in driver.text


@pytest.mark.slow
def test_any_pair_of_curves_can_be_drawn():
    cases, model = cases_of(type="type"), sccs.Model(sccs.Exposure("vaccine", smooth=(0, 40)))
    driver = Driver(cases, model, views="types")
    fit = sccs.compare_types(model, cases).fits["exposure"]
    driver.set("Type", "a; b")
    driver.set("Against", "d")
    for pair in [("a; b", "d"), ("d", "a; b")]:
        driver.set("Type", pair[0])  # the second time, the two change places
        drawn = plotted(driver, "types-ratio", "curve")["y"]
        np.testing.assert_allclose(drawn, fit.ratio("vaccine", *pair).ri, rtol=1e-3)


def test_a_likely_column_and_the_example_are_offered():
    driver = Driver(cases_of(), STEPS, views="types")
    before = driver.study
    assert 'The column "type" seems to hold them' in driver.text
    driver.press("types.use")
    shows(driver, sccs.compare_types(STEPS, cases_of(type="type")))
    driver.press("undo")
    driver.press("offer")
    example = sccs.example("convulsion-types")
    shows(driver, sccs.compare_types(example.model, example.cases()))
    driver.press("undo")
    assert driver.study == before


@pytest.mark.slow
def test_a_comparison_that_reuses_another_gives_the_same_answer():
    cases = cases_of(type="type")
    first = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 40), knots=6), sccs.Age(smooth=True))
    earlier, second = sccs.compare_types(first, cases), first.with_term("vaccine", knots=8)
    assert sccs.compare_types(first, cases, reuse=earlier).fits == earlier.fits
    reused, afresh = (sccs.compare_types(second, cases, reuse=own) for own in (earlier, None))
    np.testing.assert_allclose(reused.table().ri, afresh.table().ri, rtol=1e-3)
    np.testing.assert_allclose(reused.differences().p_value, afresh.differences().p_value, 0.02)
    fewer = sccs.compare_types(first, cases, types=["a; b", "d"], reuse=earlier)
    assert fewer.fits["shared"].cases.n_events == 300
    with pytest.raises(sccs.InputError) as refused:
        sccs.compare_types(first, cases, reuse=first)
    assert refused.value.key == "reuse"


def test_weeks_are_called_weeks():
    weekly = TABLE.assign(
        **{name: TABLE[name] // 7 for name in ("start", "end", "event", "vaccine")}
    )
    model = sccs.Model(sccs.Exposure("vaccine", windows=[(0, 5)]))
    driver = Driver(cases_of(weekly, type="type", unit="weeks"), model, views=["types", "drugs"])
    assert "Two types in one week" in driver.text
    assert "Against Weeks Ratio" in driver.text
    driver.tab("Many drugs")
    assert "an effect for each week" in driver.text


def test_the_types_of_a_cross_validated_spline_are_compared_by_reml_and_it_is_said():
    cases = sccs.example("convulsion-types").cases()
    model = sccs.Model(sccs.Exposure("mmr", smooth=(0, 25), knots=4), smoothing="cv")
    driver = Driver(cases, model, views="types")
    ((shown, code),) = driver.state.kept(driver.state.fit)
    names = {"sccs": sccs, "model": model, "cases": cases}
    exec(code, names)
    assert names["types"].finding == shown.finding in driver.text
    assert {fit.model.smoothing for fit in shown.fits.values()} == {"reml"}
    assert "REML chooses any lambda" in driver.text
