"""The report's tables hold the fit's numbers, and its methods say what was done."""

import re

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from reports import Report
from sccs_workbench import export
from sccs_workbench._reporting.references import PAPERS
from sccs_workbench.export import _report
from support import read, sample


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    """Drawing takes most of a report's time, and test_export.py looks at the pictures."""
    monkeypatch.setattr(_report, "picture", lambda *_, **__: b"")


def report_of(fit, *results, **options):
    return Report(export.report(fit, *results, **options))


def dated(**options):
    """Each case has dates of its own."""
    table, origin = sample(150).table, pd.Timestamp("2020-01-01")
    for column in ("start", "end", "event", "x"):
        table[column] = origin + pd.to_timedelta(table[column] + table.case, "D")
    table["sex"] = np.where(table.case % 3, "F", "M")
    table = table.drop(columns="birth", errors="ignore")
    model = sccs.Model(sccs.Exposure("x", windows=[(-14, -1), (0, 30)], label="Drug X"))
    return model.fit(read(table, **options), warn=False)


def test_the_results_table_has_the_fits_numbers_under_display_names():
    fit = dated()
    header, heading, *rows = report_of(fit).table("Events, person-time")
    assert header == ["Days", "Events", "Cases", "Person-years", "RI (95% CI)", "p"]
    assert heading == ["Drug X"]
    assert [row[0] for row in rows] == ["baseline", "-14 to -1", "0 to 30"]
    assert rows[0][4:] == ["1 (reference)", ""]
    for shown, row in zip(rows, fit.table().itertuples(), strict=True):
        assert shown[1:4] == [str(row.events), str(row.cases), f"{row.time / 365.25:.1f}"]
    last = fit.effects().iloc[-1]
    assert rows[-1][4] == f"{last.ri:.2f} ({last.lower:.2f} to {last.upper:.2f})"


def test_the_table_of_cases_has_a_column_for_each_group():
    fit = dated()
    settings = sccs.Study.from_model(fit.model, fit.cases).to_dict() | {"report": {"by": "sex"}}
    header, cases, *_ = report_of(fit, study=sccs.Study.from_dict(settings)).table("The cases")
    counts = fit.cases.table.groupby("sex").case.nunique()
    assert header == ["Characteristic", "All", "sex F", "sex M"]
    sizes = [counts.sum(), counts.F, counts.M]
    assert cases == ["Cases, n (%)", *(f"{n} ({100 * n / counts.sum():.1f})" for n in sizes)]


def test_adults_age_groups_are_given_in_years_too():
    cases = sccs.example("prescriptions").cases()
    model = sccs.Model(
        sccs.Exposure("drug", windows=[(0, 29)]), sccs.Age(cuts=["60 years", "70 years"])
    )
    rows = report_of(model.fit(cases, warn=False)).table("The groups of time")
    assert rows[3][0] == "21915 to 25567 days (60.0 to 70.0 years)"


def test_the_methods_give_the_dates_and_the_selection():
    fit = dated(where={"sex": "F"}, run_in=10, from_="2020-03-01", first_event_only=True)
    methods, steps = report_of(fit).methods, fit.cases.attrition()
    for words in [
        "The study period began on 1 March 2020.",
        "A run-in of 10 days",
        "Only each case's first event was used.",
        "Cases were eligible if sex was F.",
        f"The data held {steps.events[0]} events in {steps.cases[0]} cases.",
        f"That left {fit.cases.n_events} events in {fit.cases.n_cases} cases",
        "not adjusted for age, season or calendar time",
        "all observed time outside its periods",
        "Drug X",
    ]:
        assert words in methods


def test_a_mask_keeps_one_persons_date_out_of_the_methods():
    fit = dated()
    last = fit.cases.dates[1]
    assert f"{last.day} {last:%B %Y}" in report_of(fit).methods
    assert str(last.year) not in report_of(fit, mask_below=5).methods


def test_the_methods_say_how_prescriptions_became_episodes():
    methods = report_of(sccs.example("prescriptions").fit(warn=False)).methods
    assert "at most 14 days went uncovered" in methods
    assert "was not carried forward" in methods


@pytest.mark.parametrize(
    ("terms", "options", "papers"),
    [
        ([sccs.Exposure("x", windows=[(0, 30)])], {}, []),
        ([sccs.Exposure("x", smooth=(0, 30))], {}, ["splines", "reml"]),
        ([sccs.Exposure("x", smooth=(0, 30), lambda_=10)], {}, ["splines"]),
        (
            [sccs.Exposure("x", windows=[(0, 30)])],
            {"correction": "event-dependent-exposure"},
            ["event-dependent-exposure"],
        ),
        (
            [sccs.Exposure("x", lagged=(0, 9)), sccs.Age(semiparametric=True)],
            {"folds": 2, "bootstrap": 0},
            ["semiparametric", "convsccs", "fdr"],
        ),
    ],
)
def test_the_references_are_those_of_the_methods_used_in_order(terms, options, papers):
    page = report_of(sccs.Model(*terms, **options).fit(sample(80), warn=False))
    expected = [PAPERS[key] for key in ("sccs", "tutorial", *papers)]
    assert page.texts("li") == [f"{p.text} doi:{p.doi}" if p.doi else p.text for p in expected]
    marks = re.findall(r"\d+", " ".join(re.findall(r"\[[\d, ]+\]", page.methods)))
    assert list(dict.fromkeys(map(int, marks))) == list(range(1, len(expected) + 1))


def test_any_fits_can_be_reported_side_by_side():
    fit = dated()
    other = sccs.Model(sccs.Exposure("y", windows=[(0, 9)])).fit(
        read(sample(90).table.rename(columns={"x": "y"}), exposures="y"), warn=False
    )
    page = report_of(fit, sccs.Variants({"Here": fit, "<b>There</b>": other}))
    rows = page.table("The main analysis")
    assert [row[0] for row in rows[1:]] == ["Drug X", "Here", "y", "<b>There</b>"]
    assert rows[-1][2] == str(other.effects().events[0])
    assert "repeated in 1 variant" in page.methods


def test_the_reports_study_file_keeps_the_mask_that_was_used():
    (text,) = report_of(dated(), mask_below=7).texts("pre")
    assert sccs.Study.from_toml(text).report == {"mask_below": 7}
