"""What each term says of itself in the methods of a report."""

from functools import cache

import numpy as np
import pytest

import sccs_workbench as sccs
from sccs_workbench._estimation.core.frame import Frame


@cache
def adults():
    vaccine = sccs.TrueExposure("x", 2.0, days=(0, 27))
    drug = sccs.TrueExposure("drug", 2.0, days=(0, np.inf), duration=60)
    return sccs.simulate(
        200,
        vaccine,
        drug,
        observation=(14_000, 19_000),
        births=("1970-01-01", "1971-01-01"),
        covariates={"sex": ["F", "M"] * 100},
    )


def method(*terms):
    cases = adults()
    terms = sccs.Model(*terms).spelled_out(cases).terms
    laid = Frame.of(cases, terms, identity=False).components_of(terms[0].name)
    return terms[0].method(laid, cases.unit, cases)


def test_a_vaccine():
    windows = [(-14, -1), (0, 0), (1, 14), (15, 27)]
    term = sccs.Exposure("x", windows=windows, primary=(1, 27), by="sex", label="MMR vaccine")
    assert method(term) == (
        "For MMR vaccine, days were counted from each exposure. The risk windows were days 0, "
        "1 to 14 and 15 to 27. The pre-exposure window was days -14 to -1. "
        "Where the periods of two exposures overlapped, the later took precedence, except "
        "that a pre-exposure window never replaced time at risk. Effects were estimated for each "
        "level of sex. The primary window for MMR vaccine was days 1 to 27; its estimate is from "
        "a refit with one window on those days, and with the rest of the time at risk before and "
        "after them in windows of its own."
    )


def test_a_drug():
    windows = [(0, 9), (10, "end"), ("end+1", "end+30"), ("end+31", "end+60")]
    assert method(sccs.Exposure("drug", windows=windows, adjust=True)) == (
        "For drug, days were counted from the start of each episode of treatment. The risk windows "
        "were days 0 to 9 and from day 10 until the end of treatment. The washout windows were "
        "days 1 to 30 and 31 to 60 after the end of treatment. A range given only in days from the "
        "start was cut short if treatment ended first. "
        "Where the periods of two episodes overlapped, the later took precedence, except that time "
        "on treatment never counted as time after its end. The model included drug only to adjust "
        "for it."
    )


@pytest.mark.parametrize(
    ("term", "words"),
    [
        (
            sccs.Exposure("x", smooth=(0, 42), knots=9, lambda_=30),
            "over days 0 to 42 was modelled by a penalised cubic spline with 9 equally spaced "
            "knots and a smoothing parameter of 30.",
        ),
        (sccs.Exposure("x", windows=[(0, np.inf)]), "from day 0 until the end of observation."),
        (sccs.Exposure("x", windows=[(0, 9)], overlap="multiply"), "their effects multiplied."),
        (
            sccs.Exposure("x", windows=[(0, 9)], control=[(60, 99)]),
            "The control interval was days 60 to 99, and no other time was analysed",
        ),
        (
            sccs.Exposure("drug", smooth=(0, "end+7"), primary=(0, "end+7")),
            "was from day 0 until 7 days after the end of treatment; its estimate is from a refit "
            "with one window on those days",
        ),
        (sccs.Age(cuts=[14_610, 16_437]), "for age in 3 groups, divided at 40 and 45 years."),
        (sccs.Age(cuts=[15_000, 17_000]), "divided at about 41.1 and 46.5 years."),
        (sccs.Age(cuts=[15_000, 15_030]), "divided at 15000 and 15030 days."),
        (sccs.Age(cuts=["20 years", "45 years", "90 years"]), "2 groups, divided at 45 years."),
        (sccs.Age(smooth=True, lambda_=0, by="sex"), "unpenalised cubic spline with 12 equally"),
        (sccs.Age(semiparametric=True), "for age semiparametrically"),
        (sccs.Season(cuts="month"), "with a separate rate in each month of the year."),
        (sccs.Season(cuts=["04-01", "10-15"]), "starting on 1 April and 15 October."),
        (sccs.Season(smooth=True), "cyclic cubic spline"),
        (sccs.Calendar(cuts=["1990-01-01", "2015-07-01"]), "2 periods, divided at 1 July 2015."),
        (sccs.Calendar(cuts="year"), "calendar time with a separate rate in each year."),
    ],
    ids=repr,
)
def test_a_term_says_what_was_fitted(term, words):
    assert words in method(term)


def test_an_interaction_uses_the_labels_of_its_exposures():
    exposures = [sccs.Exposure(name, windows=[(0, 9)], label=name * 2) for name in ("x", "drug")]
    assert "between xx and drugdrug" in method(sccs.Interaction(["x", "drug"]), *exposures)
