"""The unit of time reaches every sentence, axis and default."""

import re
from dataclasses import replace

import numpy as np
import pytest

import sccs_workbench as sccs
from sccs_workbench import export
from sccs_workbench._figures.timeline import describe_timeline
from sccs_workbench._figures.windows import describe_sensitivity
from sccs_workbench.export._contents import Contents
from support import read, reference, sample

DAY = re.compile(r".{0,40}\b(?:days?|daily)\b.{0,40}", re.IGNORECASE)
WINDOWS = sccs.Exposure("x", windows=[(-5, -1), (0, 0), (1, 14), (15, 400), (500, 510)])
MODELS = {
    "steps": sccs.Model(WINDOWS, sccs.Age(cuts=[100])),
    "curve": sccs.Model(sccs.Exposure("x", smooth=(0, 30), knots=6), sccs.Age(smooth=True)),
    "open": sccs.Model(sccs.Exposure("x", windows=[(0, 5), (6, "inf")])),
    "lags": sccs.Model(sccs.Exposure("x", lagged=(0, 12)), tv=1e-3, group_lasso=1e-4, bootstrap=40),
}


def in_months(cases):
    return replace(cases, unit="months")


def labels(figure):
    texts = [figure.title, *figure.legend.values()]
    for axis in (figure.x, figure.y):
        texts += [axis.label, *(axis.ticks or {}).values()]
    return texts + [name for layer in figure.layers for name in layer.hover or ()]


@pytest.mark.parametrize("name", MODELS)
def test_nothing_speaks_of_days(name):
    fit = MODELS[name].fit(in_months(sample(300)), warn=False)
    results = [] if name == "lags" else [fit.check(), fit.scan("x", (0, 20), redraws=19)]
    figures = [drawn.description for drawn in Contents.of(fit, *results).figures.values()]
    figures.append(describe_timeline(fit.cases, 5, 0))
    texts = [item.summary() for item in (fit, *results)] + fit.to_dict()["warnings"]
    texts += [export.csv(table) for table in export.tables(fit, *results).values()]
    page = export.report(fit, *results)
    texts.append(re.sub(r'src="[^"]*"', "", page[: page.index("Study file")]))
    if name == "steps":
        texts += [str(fit.average("x", days)) for days in [(2, 5), (10, 300), (500, 505)]]
    if name == "curve":
        table = fit.sensitivity("x", knots=[], lambdas=[], last_days=[20])
        figures.append(describe_sensitivity(table, fit.cases))
    texts += [label for figure in figures for label in labels(figure)]
    assert DAY.findall("\n".join(texts)) == []
    assert "The month of exposure was month 0, and ranges of months include both ends." in page


def test_a_comparison_of_types_speaks_of_months():
    table = sample(200).table.assign(kind=lambda table: table.case % 2)
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 14), (15, 400)]))
    comparison = sccs.compare_types(model, in_months(read(table, type="kind")))
    assert "only on months 15 to" in comparison.summary()
    assert DAY.findall(comparison.summary()) == []


def test_users_text_stays_as_it_is():
    table = sample(200).table.rename(columns={"x": "7 days {unit}"})
    cases = in_months(read(table, exposures="7 days {unit}"))
    fit = sccs.Model(sccs.Exposure("7 days {unit}", windows=[(0, 0)])).fit(cases, warn=False)
    assert fit.finding.startswith("For 7 days {unit}, the relative incidence on month 0 is")


@pytest.mark.parametrize(
    ("unit", "before", "last"),
    [("days", "days -30 to -1", 50), ("weeks", "weeks -4 to -1", 7), ("months", "month -1", 2)],
)
def test_defaults_are_converted(unit, before, last):
    model = sccs.Model(sccs.Exposure("x", windows=[(0, "inf")]))
    fit = model.fit(replace(sample(300), unit=unit), warn=False)
    assert f"On {before} of x" in fit.check().table().set_index("check").evidence["exposure"]
    assert fit.scan("x", redraws=19).table()["last"].max() == last


def test_multiples_of_seven_months_are_not_taken_for_weeks():
    table = sample(300).table
    cases = read(table.assign(event=np.clip(table.event // 7 * 7, 35, 147)), warn=False)
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 14)]))
    assert "whole weeks" in model.fit(cases, warn=False).finding
    assert "week" not in model.fit(in_months(cases), warn=False).finding


def test_the_study_in_months():
    columns = {"case": "id", "start": "sta", "end": "end", "event": "ev", "exposures": "x"}
    cases = in_months(sccs.read_cases(reference("..", "faults", "time-in-months.csv"), **columns))
    windows = [(0, 0), (1, 3), (4, 6), (7, 12), (13, 18), (19, 24)]
    fit = sccs.Model(sccs.Exposure("x", windows=windows)).fit(cases)
    assert fit.effects().ri[1] == pytest.approx(5.012, abs=5e-4)
    assert "on months 1 to 3 is 5.01" in fit.finding
    checks = export.csv(fit.check().table())
    assert "On month -1 of x" in checks
    assert DAY.findall(fit.summary() + checks) == []
