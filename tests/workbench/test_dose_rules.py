"""Which dose a day belongs to, worked day by day; and ages that may be years."""

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs


def cases_of(events, **more):
    table = pd.DataFrame({"event": events}).assign(
        case=range(len(events)), start=1, end=300, first=100, second=120, **more
    )
    return sccs.read_cases(
        table,
        case="case",
        start="start",
        end="end",
        event="event",
        exposures={"vaccine": ["first", "second"]},
        warn=False,
    )


EVENTS = [*range(3, 300, 5), *range(100, 148, 2)]


def ratio_on(days, baseline):
    """Everyone has the same history, so an estimate is a ratio of two rates."""
    rates = [np.isin(EVENTS, list(some)).sum() / len(some) for some in (days, baseline)]
    return rates[0] / rates[1]


def days(*ranges):
    return {day for first, last in ranges for day in range(first, last + 1)}


@pytest.mark.parametrize(
    ("overlap", "before", "risk"),
    [
        ("later", days((86, 99)), days((100, 147))),
        ("takeover", days((86, 99), (106, 119)), days((100, 105), (120, 147))),
    ],
)
def test_a_pre_exposure_window_takes_over_only_when_asked(overlap, before, risk):
    term = sccs.Exposure("vaccine", windows=[(-14, -1), (0, 27)], overlap=overlap)
    fit = sccs.Model(term).fit(cases_of(EVENTS), warn=False)
    baseline = days((1, 300)) - before - risk
    expected = [ratio_on(before, baseline), ratio_on(risk, baseline)]
    assert fit.effects().ri.tolist() == pytest.approx(expected)
    assert fit.average("vaccine", days=(0, 27)).ri == pytest.approx(expected[1])
    assert term.at_risk(fit.cases).hi.sum() - term.at_risk(fit.cases).lo.sum() == pytest.approx(
        len(risk) * len(EVENTS)
    )
    says_so = "pre-exposure windows included" in sccs.export.report(fit)
    assert says_so == (overlap == "takeover")


@pytest.mark.parametrize(
    ("doses", "control"),
    [
        ("each", days((70, 90), (90, 110), (115, 130), (135, 150))),
        ("outer", days((70, 90), (135, 150))),
    ],
)
def test_control_days_lie_around_each_dose_or_outside_them_all(doses, control):
    term = sccs.Exposure(
        "vaccine", windows=[(1, 7)], control=[(-30, -10), (15, 30)], control_doses=doses
    )
    fit = sccs.Model(term).fit(cases_of(EVENTS), warn=False)
    risk = days((101, 107), (121, 127))
    assert fit.cases.n_events == np.isin(EVENTS, list(risk | control)).sum()
    assert fit.effects().ri[0] == pytest.approx(ratio_on(risk, control - risk))


def children(years):
    rng = np.random.default_rng(5)
    end = round(365.25 * years)
    table = pd.DataFrame({"case": range(80), "start": 0, "end": end})
    table["event"] = rng.integers(0, end, 80)
    return sccs.read_cases(table, case="case", start="start", end="end", event="event")


@pytest.mark.parametrize("cuts", [[1, 5], [1, 5, 18], [2]])
def test_age_cuts_that_look_like_years_are_refused(cuts):
    with pytest.raises(sccs.InputError, match=f"'{cuts[0]} years'"):
        sccs.Model(sccs.Age(cuts=cuts)).fit(children(10))


@pytest.mark.parametrize(
    ("years", "cuts", "starts"),
    [(10, ["1 year", "5 years"], [0, 366, 1827]), (10, ["5 days"], [0, 5]), (1, [28], [0, 28])],
)
def test_age_cuts_that_can_mean_one_thing_are_taken(years, cuts, starts):
    fit = sccs.Model(sccs.Age(cuts=cuts)).fit(children(years), warn=False)
    assert [step[0] for step in fit.results.frame.blocks[0].component.steps] == starts
