import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from pictures import SVG, Svg, forest_lines, source
from sccs_workbench import export, plots
from sccs_workbench._figures.forest import describe_forest
from sccs_workbench.plots._frames import as_estimates

WINDOWS = [(-14, -1), (0, 5), (6, 11), (12, 28)]


@pytest.fixture(scope="module")
def cases():
    return sccs.example("convulsions").cases()


@pytest.fixture(scope="module")
def fit(cases):
    exposure = sccs.Exposure("mmr", windows=WINDOWS, primary=(6, 11), label="$MMR$ <b>")
    return sccs.Model(exposure).fit(cases)


def table_of(*rows):
    return pd.DataFrame(rows, columns=["label", "events", "ri", "lower", "upper"])


def test_each_interval_and_number_lies_beside_its_name(cases):
    fit = sccs.Model(sccs.Exposure("mmr", windows=WINDOWS)).fit(cases)
    svg, effects = Svg(export.image(plots.forest(fit))), fit.effects()
    bars = np.array(svg.paths("intervals", log_x=True, named_y=True))
    squares = svg.markers("estimates", log_x=True, named_y=True)
    np.testing.assert_allclose(bars[:, :, 0], effects[["lower", "upper"]], rtol=1e-4)
    np.testing.assert_allclose(squares[:, 0], effects.ri, rtol=1e-4)
    np.testing.assert_allclose(squares[:, 1], bars[:, 0, 1], atol=1e-3)
    texts = [(float(text.get("y")), text.text) for text in svg.root.iter(f"{SVG}text")]
    for row, y in zip(effects.itertuples(), squares[:, 1], strict=True):
        # Text stands on its baseline, a little under its middle. Rows are 15 points apart.
        assert [text for at, text in texts if 0 < at - y < 4] == [
            f"mmr, days {row.window[0]} to {row.window[1]}",
            f"{row.events:,}",
            f"{row.ri:.2f} ({row.lower:.2f} to {row.upper:.2f})",
        ]


def test_the_whole_table_has_headings_a_reference_and_the_primary_window(fit):
    figure = plots.forest(fit, rows="all", columns=["events", "cases", "time", "ri"])
    head, heading, baseline, *rows = forest_lines(figure)
    table = fit.table()
    assert head == ["Events", "Cases", "Person- years", "RI (95% CI)"]
    assert heading == ["$MMR$ <b>"]
    counts = [f"{table.events[0]:,}", f"{table.cases[0]:,}", f"{table.time[0] / 365.25:,.1f}"]
    assert baseline == ["baseline", *counts, "1 (reference)"]
    assert [row[0] for row in rows if "primary" in row[0]] == ["days 6 to 11 (primary)"]
    assert len(source(figure, "references")["x"]) == 1
    np.testing.assert_array_equal(source(figure, "estimates")["ri"], table.ri[1:])
    assert "$MMR$ <b>" in Svg(export.image(figure)).texts


def test_rows_come_in_the_order_asked_for(fit):
    def drawn(rows):
        return list(source(plots.forest(fit, rows=rows), "estimates")["ri"])

    ri = fit.effects().ri
    assert drawn({"window": [(6, 11), (0, 5)]}) == drawn([3, 2]) == [ri[2], ri[1]]
    assert drawn("primary") == drawn({"window": (6, 11)}) == drawn({"window": [6, 11]}) == [ri[2]]
    with pytest.raises(sccs.InputError, match="'6 to 11'") as refused:
        drawn({"window": (6, 12)})
    assert (refused.value.code, refused.value.key) == ("no such row", "rows")


def test_a_curve_has_a_row_for_its_primary_window(cases):
    exposure = sccs.Exposure("mmr", smooth=(0, 50), windows=[(-14, -1)], primary=(6, 11))
    fit = sccs.Model(exposure).fit(cases)
    expected = [fit.effects().ri[0], fit.average("mmr", days=(6, 11)).ri]
    np.testing.assert_allclose(source(plots.forest(fit), "estimates")["ri"], expected)


def test_several_fits_say_their_common_effect_once(cases):
    mmr = sccs.Exposure("mmr", windows=[(6, 11)])
    fits = {"Crude": sccs.Model(mmr), "By age": sccs.Model(mmr, sccs.Age(cuts=[500]))}
    fits = {name: model.fit(cases) for name, model in fits.items()}
    for result in (fits, sccs.Variants(fits)):
        figure = plots.forest(result)
        assert [line[0] for line in forest_lines(figure)] == [
            "mmr, days 6 to 11",
            "Crude",
            "By age",
        ]
        expected = [fit.effects().ri[0] for fit in fits.values()]
        np.testing.assert_allclose(source(figure, "estimates")["ri"], expected)


def test_a_table_from_a_file_gives_the_same_figure(fit):
    back = pd.read_csv(io.StringIO(export.csv(fit.table())))
    assert forest_lines(plots.forest(back, of=fit)) == forest_lines(plots.forest(fit, rows="all"))


def test_a_figure_of_a_masked_table_holds_only_what_it_shows(fit):
    table = table_of(("a", "masked", "masked", "masked", "masked"), ("b", 20, 2.3, 1.5, 3.6))
    table = table.assign(se=[0.577351, 0.223607], cases=[31337, 31338])
    figure = plots.forest(table, of=fit, title="Risk")
    assert forest_lines(figure)[1:] == [
        ["a", "masked", "masked"],
        ["b", "20", "2.3 (1.5 to 3.6)"],
    ]
    assert figure.title.text == "Risk (synthetic data)"
    plain = plots.forest(table.drop(columns=["se", "cases"]), title="Risk (synthetic data)")
    for one, other in zip(figure.renderers, plain.renderers, strict=True):
        np.testing.assert_equal(dict(one.data_source.data), dict(other.data_source.data))
    assert export.image(figure) == export.image(plain)


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((2.0, 0.91, 4.25), "2.00 (0.91 to 4.25)"),
        ((2.0, 0.9, 14.3), "2.0 (0.9 to 14.3)"),
        ((2.0, 0.91, 14), "2.0 (0.91 to 14)"),
        ((2.05, 0.91, 14.2), "2.05 (0.91 to 14.2)"),
        ((1.00123, 1.00071, 1.00173), "1.0012 (1.0007 to 1.0017)"),
        ((1, np.nan, np.nan), "1 (reference)"),
        ((2.34567, 1.23456, 14.5678), "2.35 (1.23 to 14.57)"),
        ((0, 0, 3.14159), "0 (0 to 3.14)"),
        ((np.inf, 3.14159, np.inf), "\N{INFINITY} (3.14 to \N{INFINITY})"),
        ((np.nan, np.nan, np.nan), "not estimable"),
    ],
)
def test_an_estimate_is_written_as_in_every_table(values, text):
    assert forest_lines(plots.forest(table_of(("a", 9, *values))))[1] == ["a", "9", text]


def test_an_interval_that_leaves_the_axis_ends_in_an_arrow():
    rows = [("in", 1, 2, 1, 3), ("left", 1, 0, 0, 2), ("right", 1, 3, 1, 9), ("off", 1, 7, 6, 8)]
    figure = plots.forest(table_of(*rows), limits=(0.5, 4))
    y = source(figure, "estimates")["y"]
    assert list(source(figure, "left_arrows")["y"]) == [y[1]]
    assert list(source(figure, "right_arrows")["y"]) == [y[2], y[3]]
    np.testing.assert_array_equal(source(figure, "estimates")["x"], [2, np.nan, 3, np.nan])


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ((0.2, -0.1, 0.5), "not a ratio"),
        ((2, "low", 3), "not a ratio"),
        ((2, 3, 1), "limits crossed"),
    ],
)
def test_numbers_that_are_no_interval_are_refused(values, code):
    with pytest.raises(sccs.InputError, match="'lower'") as refused:
        plots.forest(table_of(("a", 9, 2, 1, 3), ("b", 9, *values)))
    assert (refused.value.code, refused.value.values["rows"]) == (code, "row 1")


def test_a_table_keeps_its_own_text_and_unit_of_time(fit):
    table = table_of(("a", "<5", 2, 1, 3), ("b", "1200", None, None, None)).assign(time=[400, 900])
    head, first, second = forest_lines(plots.forest(table, columns=["events", "time", "ri"]))
    assert (head[1], first[1:3]) == ("Person- time", ["<5", "400"])
    assert second[1:] == ["1,200", "900", "not estimable"]
    assert forest_lines(plots.forest(table, columns="time", of=fit))[0] == ["Person- days"]
    table.loc[0, "events"] = "masked"
    assert forest_lines(plots.forest(table))[2][-1] == "not shown"


def test_nested_models_have_the_colours_of_their_types_curves():
    model = sccs.Model(sccs.Exposure("mmr", windows=[(6, 11)]))
    comparison = sccs.compare_types(model, sccs.example("convulsion-types").cases())
    curves = source(plots.levels(comparison.fits["exposure"], "mmr"), "curves")
    names = [f"Exposure by type: {name}" for name in dict.fromkeys(curves["name"])]
    for figure in (plots.forest(comparison), plots.forest(comparison.table())):
        shown = [line[0] for line in forest_lines(figure)]
        assert shown == ["mmr, days 6 to 11", "All shared", *names]
        assert source(figure, "estimates")["colour"][1:] == curves["colour"][: len(names)]


NAMES = st.text("aW $\\,\n", max_size=120)
RATIOS = st.lists(st.floats(1e-9, 1e9) | st.sampled_from([0, np.inf]), min_size=3, max_size=3)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(NAMES, st.sampled_from("ab"), RATIOS.map(sorted)), min_size=1, max_size=60)
)
def test_rows_never_overlap_and_every_mark_is_in_the_frame(rows):
    cells = [(name, group, ri, lower, upper) for name, group, (lower, ri, upper) in rows]
    table = pd.DataFrame(cells, columns=["label", "group", "ri", "lower", "upper"])
    forest = describe_forest(as_estimates(table, None))
    names = pd.concat([pd.DataFrame(forest.layer(name).data) for name in ("text", "bold")])
    names = names[names.x == 0].sort_values("y")
    pixels = (forest.height - 76) / (forest.y.end - forest.y.start)
    half = 7 * (names.text.str.count("\n").to_numpy() + 1)
    assert (np.diff(names.y) * pixels >= half[1:] + half[:-1]).all()
    bars = forest.layer("intervals").data
    assert len(bars["x0"]) == len(rows)
    assert ((forest.x.start < bars["x0"]) & (bars["x0"] <= bars["x1"])).all()
    assert (bars["x1"] < forest.x.end).all()
    assert forest.x.ticks[1] == "1"


def variants_of(*rows):
    table = pd.DataFrame(rows, columns=["variant", "group", "term", "level", "window"])
    ri = np.where(table.term.notna(), 2.0, np.nan)
    return table.assign(ri=ri, lower=ri / 2, upper=ri * 2)


def test_variants_of_one_effect_stand_under_their_groups():
    rows = [("Main", "", "x", None, (0, 5)), ("Men", "By sex", "x", None, (0, 5))]
    figure = plots.forest(variants_of(*rows, ("Women", "By sex", None, None, None)))
    assert [line[0] for line in forest_lines(figure)] == [
        "x, days 0 to 5",
        "Main",
        "By sex",
        "Men",
        "Women",
    ]
    assert forest_lines(figure)[-1][-1] == "not fitted"


def test_variants_of_several_effects_are_gathered_by_effect():
    rows = [(name, "", "x", dose, (0, 5)) for name in ("Main", "Men") for dose in (1, 2)]
    names = [line[0] for line in forest_lines(plots.forest(variants_of(*rows)))]
    assert names == ["days 0 to 5", "x (1)", "Main", "Men", "x (2)", "Main", "Men"]


def test_levels_of_several_names_are_each_beside_their_own():
    cases = sccs.example("campaign").cases()
    for by in (["dose", "brand"], ["brand", "dose"]):
        fit = sccs.Model(sccs.Exposure("vaccine", windows=[(0, 27)], by=by)).fit(cases)
        names = [line[0] for line in forest_lines(plots.forest(fit))[1:]]
        assert forest_lines(plots.forest(fit.effects(), of=fit)) == forest_lines(plots.forest(fit))
        for name, row in zip(names, fit.effects().itertuples(), strict=True):
            assert f"brand {row.brand}" in name
            assert f"dose {row.dose}" in name


def test_a_note_stands_once_under_the_figure():
    table = table_of(*((name, 9, 2, 1, 3) for name in "abc")).assign(
        note=["few days", "", "few days"]
    )
    figure = plots.forest(table)
    assert [line[0] for line in forest_lines(figure)[1:]] == ["a *", "b", "c *"]
    assert source(figure, "notes")["text"] == ["* few days"]


def test_a_picture_wraps_names_for_its_own_width_and_follows_edits():
    name = "A name that is too long for one line of a column"
    figure = plots.forest(table_of((name, 9, 2, 1, 3)))
    figure.title.text = "Mine"
    assert name not in Svg(export.image(figure, width=4)).texts
    assert {name, "Mine"} <= set(Svg(export.image(figure, width=9)).texts)
    figure.height = 500
    assert Svg(export.image(figure)).root.get("height") == "360pt"


def test_a_masked_row_is_still_masked_after_a_file():
    table = table_of(("a", "masked", "masked", "masked", "masked"), ("b", 20, 2.3, 1.5, 3.6))
    back = pd.read_csv(io.StringIO(export.csv(table)))
    assert forest_lines(plots.forest(back)) == forest_lines(plots.forest(table))


def test_a_primary_window_that_spans_steps_has_a_row(cases):
    fit = sccs.Model(sccs.Exposure("mmr", windows=WINDOWS, primary=(0, 11))).fit(cases)
    row = forest_lines(plots.forest(fit, rows="primary"))[1]
    assert row[0].startswith("mmr, days 0 to 11 (primary)")
    assert row[1] == f"{fit.effects().events[1:3].sum():,}"
