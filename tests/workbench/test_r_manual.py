"""The examples in the manual of R's SCCS 1.7 that no reference study already is.

The manual prints no results, so step models are held to a day-by-day sum.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sccs_workbench as sccs
from support import reference

ITP_AGE = sccs.Age(cuts=[427, 488, 549, 610, 671])
ONE = sccs.Exposure("mmr", windows=[(0, 42)])
THREE = sccs.Exposure("mmr", windows=[(0, 14), (15, 28), (29, 42)])
DOSES = {"dtp": ["dtp", "dtpd2", "dtpd3"], "hib": ["hib", "hibd2", "hibd3"]}
INFANT_AGE = sccs.Age(cuts=list(range(57, 338, 28)))


def cases_of(name, event, exposures):
    table = pd.read_csv(reference("data", f"{name}.tsv"), sep="\t")
    return sccs.read_cases(
        table, case="case", start="sta", end="end", event=event, exposures=exposures
    )


@cache
def itp():
    return cases_of("itpdat", "itp", "mmr")


def summed(fit, event, doses):
    """The log-likelihood at the estimates, where each row is an event and the later dose wins."""
    total, effects = 0.0, list(fit.effects().itertuples())
    ages = fit.steps().query("term == 'age'")
    firsts, by_age = [first for first, _ in ages.window], ages.log_ri.to_numpy(float)
    for row in fit.cases.table.to_dict("records"):
        days = np.arange(row["sta"], row["end"] + 1)
        log_rate = np.zeros(len(days))
        if firsts:
            log_rate += by_age[np.searchsorted(firsts, days, side="right") - 1]
        for name, columns in doses.items():
            own = np.zeros(len(days))
            for dose, column in enumerate(columns, 1):
                for step in (step for step in effects if step.term == name):
                    if pd.notna(row[column]) and (pd.isna(step.level) or step.level == dose):
                        since = days - row[column]
                        own[(step.window[0] <= since) & (since <= step.window[1])] = step.log_ri
            log_rate += own
        total += log_rate[days == row[event]][0] - np.logaddexp.reduce(log_rate)
    return total


@pytest.mark.parametrize("age", [[], [ITP_AGE]])
def test_one_window_with_and_without_age(age):
    fit = sccs.Model(ONE, *age).fit(itp())
    assert fit.loglik == pytest.approx(summed(fit, "itp", {"mmr": ["mmr"]}))


@pytest.mark.parametrize(
    ("dtp", "by", "hib"),
    [([(0, 3), (4, 7), (8, 14)], None, [(0, 7), (8, 14)]), ([(0, 3)], "dose", [(0, 7)])],
)
def test_two_vaccines_of_three_doses(dtp, by, hib):
    terms = sccs.Exposure("dtp", windows=dtp, by=by), sccs.Exposure("hib", windows=hib)
    fit = sccs.Model(*terms, INFANT_AGE).fit(cases_of("hibdat", "conv", DOSES))
    assert fit.loglik == pytest.approx(summed(fit, "conv", DOSES))


def test_forty_age_groups_with_the_twenty_first_as_reference():
    cases = cases_of("gidat", "bleed", {"ns": {"start": "ns", "end": "endns"}})
    events = cases.table.drop_duplicates("case").bleed
    cuts = np.floor(np.quantile(events, np.arange(1, 40) / 40)).tolist()
    first, chosen = (
        sccs.Model(sccs.Exposure("ns", windows=[(0, "end")]), age).fit(cases)
        for age in (sccs.Age(cuts=cuts), sccs.Age(cuts=cuts, reference=cuts[19]))
    )
    assert chosen.steps().query("term == 'age'").interval.iloc[20] == "reference"
    assert chosen.effects().ri[0] == pytest.approx(first.effects().ri[0], rel=1e-4)


def test_likelihood_ratio_tests():
    full = sccs.Model(THREE, ITP_AGE).fit(itp())
    for terms, df in [([ITP_AGE], 3), ([ONE, ITP_AGE], 2)]:
        smaller = sccs.Model(*terms).fit(itp())
        test = sccs.likelihood_ratio_test(full, smaller)
        assert test.p_value == pytest.approx(stats.chi2.sf(2 * (full.loglik - smaller.loglik), df))


def test_semiparametric_age_with_an_effect_by_sex():
    shared, by_sex = (
        sccs.Model(THREE.with_settings(by=by), sccs.Age(semiparametric=True)).fit(itp())
        for by in (None, "sex")
    )
    assert len(by_sex.effects()) == 6 and by_sex.loglik > shared.loglik


@pytest.mark.parametrize(
    "terms",
    [
        (THREE, sccs.Age(smooth=True, knots=12, lambda_=2800)),
        (sccs.Exposure("mmr", smooth=(0, 42), knots=12, lambda_=10), ITP_AGE),
        (
            sccs.Exposure("mmr", smooth=(0, 42), knots=12, lambda_=1200),
            sccs.Age(smooth=True, knots=12, lambda_=28000),
        ),
    ],
    ids=["smoothagesccs", "smoothexposccs", "nonparasccs"],
)
def test_splines_find_the_risk_that_steps_find(terms):
    fit = sccs.Model(*terms, scale="identity").fit(itp())
    ri = fit.curve("mmr").ri[21] if terms[0].smooth else fit.effects().ri[1]
    steps = sccs.Model(THREE, ITP_AGE).fit(itp()).effects()
    assert fit.converged and steps.lower[1] < ri < steps.upper[1]


def test_one_window_with_event_dependent_exposure():
    study = sccs.Study.load(reference("studies", "rotavirus-event-dependent.toml"))
    one = study.model.with_term("rv", windows=[(1, 21)]).fit(study.cases()).effects()
    two = study.fit().effects()
    assert two.ri.min() < one.ri[0] < two.ri.max()


def test_observation_that_starts_at_exposure_and_ends_at_death():
    """The form of the example on `nrtdat`, on synthetic cases."""
    weeks = sccs.TrueExposure("nrt", lambda day: 3 - day // 15, days=(0, 28), ages=20_000)
    table = sccs.simulate(
        3000,
        weeks,
        observation=(20_000, 20_365),
        survival=lambda rng, size: rng.exponential(np.where(rng.random(size) < 0.2, 10, 3000)),
    ).table
    cases = sccs.read_cases(
        table,
        case="case",
        start="nrt",
        end="end",
        event="event",
        exposures="nrt",
        censored="censored",
    )
    term = sccs.Exposure("nrt", windows=[(0, 7), (8, 14), (15, 21), (22, 28)])
    effects = sccs.Model(term, correction="event-dependent-observation").fit(cases).effects()
    assert (np.abs(effects.log_ri - np.log([3, 3, 2, 2])) < 4 * effects.se).all()


@pytest.mark.parametrize("age", [[], [ITP_AGE]], ids=["no age", "six age groups"])
def test_formatdata(age):
    """Each event's days, gathered into runs with the same window and age group."""
    expected = []
    for row in itp().table.itertuples():
        days = np.arange(row.sta, row.end + 1)
        window = np.searchsorted([0, 15, 29, 43], days - row.mmr, side="right") % 4
        group = np.searchsorted(ITP_AGE.cuts if age else [], days, side="right")
        for run in np.split(days, np.flatnonzero(np.diff(window + 4 * group)) + 1):
            states = window[run[0] - row.sta], group[run[0] - row.sta]
            expected.append((row.case, row.itp, run[0], run[-1], len(run), row.itp in run, *states))
    table = sccs.Model(THREE, *age).fit(itp()).intervals()
    table = table.assign(mmr=table.mmr.cat.codes, age=table.age.cat.codes if age else 0)
    columns = ["case", "event_at", "start", "end", "time", "events", "mmr", "age"]
    assert sorted(table[columns].itertuples(index=False, name=None)) == sorted(expected)
