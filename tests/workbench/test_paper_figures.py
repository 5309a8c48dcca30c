"""The flow diagram, the power curve, ages in years, and arguments of the wrong type."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from pictures import Svg, placed_text, source
from sccs_workbench import export, plots
from support import network_shares

COLUMNS = ["table", "step", "rows_left_out", "rows", "events", "cases"]


@pytest.fixture(scope="module")
def children():
    return sccs.example("convulsions").fit()


@pytest.fixture(scope="module")
def adults():
    return sccs.example("fractures").fit()


def boxes(figure):
    text, edges = placed_text(figure).sort_values("y", ascending=False), source(figure, "boxes")
    return [
        " ".join(" ".join(text.text[text.y.between(bottom, top)]).split())
        for bottom, top in zip(edges["bottom"], edges["top"], strict=True)
    ]


def test_the_flow_follows_each_table():
    table = pd.DataFrame(
        [
            ("data", "Read", 0, 1500, 1400, 1200),
            ("data", "Not $first$ event", 300, 1200, 1200, 1200),
            ("data", "Died", 1, 1199, 1199, 1199),
            ("exposure_table", "Read", 0, 900, 1199, 1199),
            ("exposure_table", "Person has no event", 40, 860, 1199, 1199),
        ],
        columns=COLUMNS,
    )
    figure = plots.attrition(table)
    assert boxes(figure) == [
        "Event table read 1,200 cases, 1,400 events (1,500 rows)",
        "Left out: 300 rows Not $first$ event",
        "Remaining 1,200 cases, 1,200 events (1,200 rows)",
        "Left out: 1 row Died",
        "Analysed 1,199 cases, 1,199 events (1,199 rows)",
        "Exposure table read 900 rows",
        "Left out: 40 rows Person has no event",
        "Kept 860 rows",
    ]
    assert "Not $first$ event" in Svg(export.image(figure)).texts


def test_the_flow_does_not_call_refills_left_out():
    said = boxes(plots.attrition(sccs.example("prescriptions").cases()))
    (refills,) = [box for box in said if "Refill" in box]
    assert re.fullmatch(r"Combined: [\d,]+ rows Refill, joined to its episode", refills)


def test_the_flow_works_nothing_out(children):
    table = pd.DataFrame(
        [
            ("data", "Read", 0, 103, 103, "masked"),
            ("data", "No event", "masked", "masked", "masked", "masked"),
            ("data", "Died", 20, 80, 80, 75),
        ],
        columns=COLUMNS,
    )
    figure = plots.attrition(table, of=children)
    assert set(re.findall(r"\d+", " ".join(boxes(figure)))) == {"103", "20", "80", "75"}
    assert boxes(figure)[1] == "Left out: number masked No event"
    assert "synthetic" in figure.title.text


def test_the_flow_of_a_fit_ends_with_its_cases_and_is_redrawn(children):
    figure = plots.attrition(sccs.example("prescriptions").cases())
    assert plots.attrition(children, into=figure) is figure
    cases = children.cases
    assert f"{cases.n_cases:,} cases, {cases.n_events:,} events" in boxes(figure)[-1]
    assert export.image(figure) == export.image(plots.attrition(cases))


def test_power_has_a_curve_for_each_window_and_marks_what_it_can_detect():
    table = pd.DataFrame(
        {
            "term": "mmr",
            "window": [(0, 5)] * 3 + [(6, 11)] * 3,
            "ri": [3, 1, 2] * 2,
            "power": [0.9, 0.05, 0.6, 0.5, 0.05, 0.2],
            "detectable": [2.5432] * 3 + [4.321] * 3,
        }
    )
    figure = plots.power(table)
    curves = source(figure, "curves")
    np.testing.assert_array_equal(curves["ys"][:2], [[0.05, 0.6, 0.9], [0.05, 0.2, 0.5]])
    names = ["mmr, days 0 to 5: 80% at RI 2.54", "mmr, days 6 to 11: 80% at RI 4.32"]
    assert curves["name"][:2] == names
    assert source(figure, "detectable")["x"] == [2.5432]
    assert source(figure, "target")["y0"] == [0.8]
    assert set(names) <= set(Svg(export.image(figure)).texts)


def test_power_along_events():
    table = pd.DataFrame({"events": [10, 20, 30] * 2, "ri": [2] * 3 + [3.5] * 3, "power": 0.5})
    figure = plots.power(table)
    assert figure.xaxis[0].axis_label == "Events"
    assert source(figure, "curves")["name"][:2] == ["RI 2", "RI 3.5"]
    for wrong, code in [
        (table.drop(columns="ri"), "several powers"),
        (table.assign(power=50), "power above 1"),
        (table.head(1), "no axis of power"),
    ]:
        with pytest.raises(sccs.InputError) as refused:
            plots.power(wrong)
        assert refused.value.code == code


def test_adults_ages_are_labelled_in_years_and_stored_in_days(adults):
    figure, table = plots.curve(adults, "age"), adults.curve("age")
    np.testing.assert_array_equal(source(figure, "curve")["x"], table.t)
    np.testing.assert_allclose(source(figure, "curve")["years"], table.t / 365.25)
    (line,) = Svg(export.image(figure)).paths("curve")
    np.testing.assert_allclose(line[[0, -1], 0], table.t.iloc[[0, -1]] / 365.25, rtol=1e-4)
    steps = sccs.Model(sccs.Exposure("drug", windows=[(0, 30)])).fit(adults.cases)
    trend = plots.check(steps.check(), "trend", "age")
    for other in (figure, plots.levels(adults, "age"), plots.timeline(adults.cases), trend):
        assert other.xaxis[0].axis_label == "Age (years)"


def test_a_redrawing_goes_between_years_and_days(adults, children):
    figure = plots.curve(adults, "age")
    for fit, term in [(children, "age"), (adults, "age"), (children, "mmr")]:
        new = plots.curve(fit, term)
        plots.curve(fit, term, into=figure)
        assert figure.xaxis[0].axis_label == new.xaxis[0].axis_label
        assert type(figure.xaxis[0].formatter) is type(new.xaxis[0].formatter)
        assert [tool.tooltips for tool in figure.hover] == [tool.tooltips for tool in new.hover]
    assert plots.curve(children, "age").xaxis[0].axis_label == "Age (days)"


@pytest.fixture(scope="module")
def good(children):
    types = sccs.example("convulsion-types").cases()
    by_type = sccs.Model(sccs.Exposure("mmr", smooth=(0, 50), by="type")).fit(types)
    first, second = by_type.levels("mmr")[:2]
    curve = {"fit": children, "term": "mmr"}
    return {
        "attrition": {"cases": children.cases.attrition()},
        "basis": {"splines": sccs.SplineBasis(0, 9, 8)},
        "check": {"checks": children.check(), "name": "exposure"},
        "curve": curve,
        "cv": {**curve, "table": children.cv_table("mmr")},
        "forest": {"result": children.table()},
        "levels": curve,
        "power": {"table": pd.DataFrame({"ri": [1, 2], "power": [0.05, 0.5]})},
        "ratio": {"fit": by_type, "term": "mmr", "level": first, "versus": second},
        "scan": {"result": children.scan("mmr", redraws=19)},
        "timeline": {"cases": children.cases},
        "sites": {"pooled": (pooled := sccs.pool(network_shares()[:2]))},
        "pooled_curve": {"pooled": pooled},
        "funnel": {"calibration": pooled.calibration()},
    }


@pytest.mark.parametrize("name", plots.__all__)
def test_an_argument_of_the_wrong_type_is_an_input_error(name, good, children):
    function = getattr(plots, name)
    wrong = [object(), [object()], {"a": object()}, pd.DataFrame({"a": [1, 2]}), np.ones((2, 3))]
    if name in good:
        valid, arguments = good[name], inspect.signature(function).parameters
    else:
        valid = {"term": "mmr"} if name == "sensitivity" else {}
        arguments = ["fit"]
    for argument in arguments:
        for value in wrong:
            with pytest.raises(sccs.InputError):
                function(**{**valid, argument: value})
    if name in ("cv_surface", "drugs", "survival"):
        with pytest.raises(sccs.InputError):
            function(children)  # it has neither lags nor a correction
