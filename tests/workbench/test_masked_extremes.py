"""No masked export shows one person's extreme age, date or follow-up."""

import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from sccs_workbench import export
from sccs_workbench.frontend.results import Contents, laid_out
from support import read

OLDEST, LONGEST, EARLIEST = 1873, 87, pd.Timestamp("2003-03-17")
ORDINARY_AGE, ORDINARY_EPISODE, ORDINARY_DATE = 800, 40, pd.Timestamp("2015-01-01")
DAY = pd.Timedelta(days=1)


@cache
def cases():
    """Case 0 is followed to a great age, case 1 is of long ago, and case 2 is treated for long."""
    rng, size = np.random.default_rng(0), 500
    birth = pd.Series(ORDINARY_DATE + DAY * rng.integers(0, 700, size))
    start, end = rng.integers(100, 300, size), rng.integers(600, ORDINARY_AGE + 1, size)
    dose, length = rng.integers(320, 480, size), rng.integers(20, ORDINARY_EPISODE + 1, size)
    is_caused = rng.random(size) < 0.45
    event = np.where(is_caused, dose + rng.integers(0, length + 1), rng.integers(start, end + 1))
    end[0], birth[1], length[2] = OLDEST, EARLIEST - DAY * int(start[1]), LONGEST
    ages = {"start": start, "end": end, "event": event, "x": dose, "stop": dose + length}
    table = pd.DataFrame({name: birth + DAY * age for name, age in ages.items()})
    return table.assign(case=range(size), birth=birth)


def study(exposure, **sections):
    data = {name: name for name in ("case", "start", "end", "event")} | {"birth_date": "birth"}
    exposure = {"name": "x", "start": "x", "end": "stop", **exposure}
    keys = {"version": 1, "data": data, "exposure": [exposure], "report": {"mask_below": 8}}
    return sccs.Study.from_dict(keys | sections)


OLD_AGAINST_YOUNG = {
    "effect": {"term": "age", "days": [550, OLDEST]},
    "versus": {"term": "age", "days": [300, 549]},
}
STUDIES = {
    "groups": study(
        {"windows": [[0, 14], [15, 120]]},
        age={"cuts": [300, 550]},
        calendar={"cuts": "year"},
        contrast=[OLD_AGAINST_YOUNG],
        variant=[{"name": "Crude", "remove": ["age"]}],
    ),
    "curves": study(
        {"smooth": [0, "end"]},
        age={"smooth": True},
        calendar={"smooth": True},
        variant=[{"name": "Crude", "remove": ["calendar"]}],
    ),
    "cut short": study({"smooth": [0, 10], "windows": [[11, "end"]], "primary": [0, 120]}),
    "lags": study({"lagged": [0, 90]}, fit={"tv": 0.01, "group_lasso": 0.001, "bootstrap": 0}),
}


@cache
def results(name):
    fit = STUDIES[name].fit(cases(), warn=False)
    if name == "lags":
        return [fit]
    if name == "cut short":
        return [fit, fit.check(), sccs.screen(STUDIES["groups"].model, fit.cases)]
    further = [fit.scan("x", redraws=19)] if name == "groups" else []
    return [fit, fit.check(), STUDIES[name].fit_variants(cases(), main=fit), *further]


def exported(name, mask_below=8):
    """Made directly, since the study's own mask would apply to the control too."""
    presentations = [result.presentation() for result in results(name)]
    return Contents(presentations, mask_below, STUDIES[name])


def quoted(contents):
    """The planted values, wherever they stand in words or cells, with what is around them."""
    tables, record = contents.tables.values(), contents.record()
    texts = [export.csv(table.frame().drop(columns="t", errors="ignore")) for table in tables]
    texts += [repr(laid_out(table)) for table in tables if table.section]
    texts += [statement.text() for statement in contents.statements]
    texts += [text for part in contents.methods(lambda *_: "").values() for text in part]
    texts.append(json.dumps(record | {"curves": [c | {"t": None} for c in record["curves"]]}))
    planted = rf"(?<![\d.-])(1,?873|{LONGEST}|2003)(?![\d%]|\.\d*[1-9])"
    return [
        text[max(match.start() - 80, 0) : match.end() + 30]
        for text in texts
        for match in re.finditer(planted, text)
    ]


def beyond(contents):
    """The curves and figures that reach past the ordinary cases."""
    limits = {"age": ORDINARY_AGE, "x": ORDINARY_EPISODE}
    wrong = []
    tabled = contents.tables["curves"].rows if "curves" in contents.tables else []
    recorded = [(c["term"], t) for c in contents.record()["curves"] for t in c["t"]]
    for term, time in [(row["term"], row["t"]) for row in tabled] + recorded:
        if term == "calendar" and pd.Timestamp(time) < ORDINARY_DATE:
            wrong.append(term)
        if term in limits and not isinstance(time, str) and time > limits[term]:
            wrong.append(term)
    for name, (_, figure) in contents.figures.items():
        places = [figure.x.start, figure.x.end]
        for layer in figure.layers:
            for column in {"x", "x0", "x1", "xs", "left", "right"} & layer.data.keys():
                places += [place for part in layer.data[column] for place in np.ravel(part)]
        if figure.x.scale == "date":
            is_beyond = np.nanmin(places) < ORDINARY_DATE.timestamp() * 1000
        else:
            is_of_exposure = name.endswith(("exposure", "drug"))
            is_beyond = np.nanmax(places) > 1.1 * limits["x" if is_of_exposure else "age"]
        wrong += [name] if is_beyond else []
    return sorted(set(wrong))


@pytest.mark.parametrize("name", STUDIES)
def test_no_extreme_is_quoted_tabled_or_drawn(name):
    assert quoted(exported(name, 0)) + beyond(exported(name, 0))
    assert quoted(exported(name)) == []
    assert beyond(exported(name)) == []


def test_the_groups_of_age_stay_with_open_ends():
    contents = exported("groups")
    ages = contents.tables["steps"].where(lambda row: row["term"] == "age")
    assert ages["window"] == [("-inf", 299), (300, 549), (550, "inf")]
    assert [row.labels["window"] for row in ages.rows[::2]] == [
        "up to 299 days",
        "550 days onwards",
    ]
    whole = results("groups")[0].steps().query("term == 'age'")
    np.testing.assert_allclose(ages["ri"], whole.ri, atol=0.005)
    assert any(name.endswith("-age") for name in contents.figures)
    (contrast,) = contents.tables["contrasts"].rows
    assert (contrast["effect"], contrast["versus"]) == ("age 550 onwards", "age 300 to 549")
    assert contents.record()["edf"] == "masked"
    assert contents.tables["effects"]["note"] == [
        "",
        "few cases or none are observed in a part of that time",
    ]


def test_curves_stay_where_enough_cases_are_observed():
    contents, fit = exported("curves"), results("curves")[0]
    curves = contents.tables["curves"].frame()
    for term, last in (("age", 790), ("x", ORDINARY_EPISODE)):
        shown = curves[curves.term == term].astype({"t": int, "ri": float})
        assert last <= shown.t.max() and np.ptp(np.diff(shown.t)) == 0
        np.testing.assert_allclose(shown.ri, fit.curve(term).set_index("t").ri[shown.t], rtol=0.006)
    drawn = {name.partition("-")[2] for name in contents.figures}
    assert drawn >= {"age", "calendar", "exposure"}
    assert "CI" in contents.said("finding")[0].text()


def test_in_continuous_time_the_grid_does_not_give_the_range_back():
    rng, size = np.random.default_rng(0), 200
    end = np.r_[18.73, rng.uniform(6, 8, size - 1)]
    table = pd.DataFrame({"case": range(size), "start": rng.uniform(0, 1, size), "end": end})
    table = table.assign(event=rng.uniform(1, 6, size), x=rng.uniform(1, 5, size))
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 1)]), sccs.Age(smooth=True))
    fit = model.fit(read(table), warn=False)
    (curve,) = export.record(fit, mask_below=8)["curves"]
    assert fit.curve("age").t.max() == 18.73
    assert curve["t"][0] > table.start.nsmallest(7).max()
    assert 7.5 < curve["t"][-1] < table.end.nlargest(7).min()
    np.testing.assert_allclose(np.diff(curve["t"]), 0.05)


def test_the_chart_of_early_ends_stops_where_enough_cases_reach():
    rng, size = np.random.default_rng(0), 300
    event, gap = rng.integers(10, 300, size), np.r_[9000, rng.integers(1, 250, size - 1)]
    table = pd.DataFrame({"case": range(size), "start": 1, "end": event + gap, "event": event})
    table = table.assign(x=rng.integers(10, 300, size), early=np.arange(size) % 2)
    term = sccs.Exposure("x", windows=[(0, 60)])
    model = sccs.Model(term, correction="event-dependent-observation")
    fit = model.fit(read(table, censored="early"), warn=False)

    def last_tick(mask_below):
        figures = Contents.of(fit, mask_below=mask_below).figures
        (chart,) = [item for name, (_, item) in figures.items() if name.endswith("survival")]
        return int(list(chart.x.ticks.values())[-1].replace(",", ""))

    assert last_tick(0) > 9000
    assert last_tick(8) == 256
