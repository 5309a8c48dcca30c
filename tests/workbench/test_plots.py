import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from bokeh.document import Document

import sccs_workbench as sccs
from pictures import Svg, source
from sccs_workbench import export, plots
from sccs_workbench._figures.curves import describe_curve, describe_tabled_curve
from sccs_workbench._figures.figure import draw
from sccs_workbench._results.tabled.curves import curves_table
from sccs_workbench._results.tabled.estimates import effects_table, steps_table
from sccs_workbench._tables.table import MASKED
from support import sample


@pytest.fixture(scope="module")
def fit():
    return sccs.example("convulsions").fit()


def steps(fit, *windows):
    return sccs.Model(sccs.Exposure("mmr", windows=windows)).fit(fit.cases)


def changes(figure):
    """A list that gains each change that a browser would be sent."""
    document, sent = Document(), []
    document.add_root(figure)
    document.on_change(lambda event: sent.append((event.model.name, event.attr)))
    return sent


def on_screen(figure):
    return {
        "data": {r.data_source.name: dict(r.data_source.data) for r in figure.renderers},
        "colours": [getattr(r.glyph, "line_color", None) for r in figure.renderers],
        "legend": [item.visible for legend in figure.legend for item in legend.items],
        "ticks": dict(figure.yaxis[0].major_label_overrides),
        "height": figure.height,
        "title": figure.title.text,
        "picture": export.image(figure),
    }


def test_a_redrawn_figure_equals_a_new_one(fit):
    one, three = steps(fit, (6, 11)), steps(fit, (0, 5), (6, 11), (12, 50))
    for plot, before, after in [
        (plots.curve, (fit, "mmr"), (three, "mmr")),
        (plots.curve, (three, "mmr"), (fit, "age")),
        (plots.forest, (three,), (one,)),
        (plots.basis, (sccs.SplineBasis(0, 9, 8),), (sccs.SplineBasis(0, 5, 4), np.arange(6))),
    ]:
        figure = plot(*before)
        assert plot(*after, into=figure) is figure
        np.testing.assert_equal(on_screen(figure), on_screen(plot(*after)))


def test_a_redrawing_sends_only_what_changed(fit):
    figure = plots.curve(fit, "mmr")
    figure.height = 200
    sent = changes(figure)
    plots.curve(fit, "mmr", into=figure)
    assert sent == []
    plots.curve(fit, "mmr", compare=fit, into=figure)
    assert sent == [("pinned", "data"), (None, "visible"), (None, "nrows")]


def test_unknown_values_and_users_text_are_not_sent_again(fit):
    cases = sccs.read_cases(
        fit.cases.table.rename(columns={"mmr": "$mmr$"}),
        case="case",
        start="start",
        end="end",
        event="event",
        exposures="$mmr$",
    )
    exposure = sccs.Exposure("$mmr$", windows=[(0, 5), (6, 11)])
    odd = sccs.Model(exposure, sccs.Age(semiparametric=True)).fit(cases)
    for plot, arguments in [(plots.forest, ()), (plots.curve, ("$mmr$",)), (plots.curve, ("age",))]:
        figure = plot(odd, *arguments)
        sent = changes(figure)
        plot(odd, *arguments, into=figure)
        assert sent == []


def test_only_a_figure_of_the_same_kind_is_redrawn(fit):
    with pytest.raises(sccs.InputError) as refused:
        plots.curve(fit, "mmr", into=plots.forest(fit))
    assert (refused.value.code, refused.value.key) == ("other kind of figure", "into")


def test_no_renderer_is_imported_until_something_is_drawn():
    program = (
        "import sys, sccs_workbench.plots; assert not {'bokeh', 'matplotlib'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_title_says_what_the_data_is_until_the_user_sets_one(fit):
    figure = draw(replace(describe_curve(fit.results, "mmr"), is_rounded=True))
    assert figure.title.text == "Risk after mmr, counts rounded (synthetic data)"
    assert figure.title.text in Svg(export.image(figure)).texts
    figure.title.text = "Mine"
    assert "Mine" in Svg(export.image(figure)).texts


def tables_of(fit):
    tables = [make(fit.results) for make in (curves_table, effects_table, steps_table)]
    return {table.name: table for table in tables}


def with_cells(table, places, **cells):
    rows = [
        replace(row, cells={**row.cells, **cells}) if n in places else row
        for n, row in enumerate(table.rows)
    ]
    return replace(table, rows=rows)


def drawn(description):
    return {layer.name: layer.data for layer in description.layers}, description.y.limits


@pytest.fixture(scope="module")
def mixed(fit):
    exposure = sccs.Exposure("mmr", smooth=(0, 50), windows=[(-28, -15), (-14, -1)])
    return sccs.Model(exposure, sccs.Age(cuts=[500])).fit(fit.cases)


def test_a_curve_from_tables_is_that_of_its_fit(fit, mixed):
    lagged = sccs.Exposure("x", lagged=(0, 20))
    lags = sccs.Model(lagged, sccs.Age(cuts=[100]), tv=1, group_lasso=0.1).fit(
        sample(100), warn=False
    )
    for whole, term in [(mixed, "mmr"), (mixed, "age"), (fit, "age"), (lags, "x")]:
        tabled = describe_tabled_curve(whole.results, term, None, tables_of(whole))
        np.testing.assert_equal(drawn(tabled), drawn(describe_curve(whole.results, term)))


def test_a_curve_from_masked_tables_shows_nothing_that_they_withhold(mixed):
    tables = tables_of(mixed)
    curves, everywhere = tables["curves"], range(len(tables["curves"]))

    def described(term, **changed):
        return describe_tabled_curve(mixed.results, term, None, tables | changed)

    assert described("mmr", curves=with_cells(curves, everywhere, ri=MASKED)) is None
    assert described("age", steps=with_cells(tables["steps"], [1], ri=MASKED)) is None
    flat = dict.fromkeys(["ri", "lower", "upper", "band_lower", "band_upper"], 1.1)
    effects = with_cells(with_cells(tables["effects"], [0], ri=MASKED), [1], ri=50)
    curves = with_cells(curves, everywhere, probability_raised=MASKED, **flat)
    figure = described("mmr", curves=curves, effects=effects)
    assert all(figure.layer(name).is_empty for name in ("steps", "intervals", "probability"))
    assert set(figure.layer("curve").data["y"]) == {1.1}
    assert figure.y.limits == (0, 1.5)


def test_a_level_of_several_names_is_drawn_however_it_is_given():
    model = sccs.Model(sccs.Exposure("vaccine", windows=[(0, 27)], by=["brand", "dose"]))
    fit = model.fit(sccs.example("campaign").cases())
    effects = fit.effects().set_index("level").ri
    for level in ("B, 2", ("B", 2), {"brand": "B", "dose": 2}):
        assert source(plots.curve(fit, "vaccine", level), "steps")["y0"] == [effects["B, 2"]]
    curves = source(plots.levels(fit, "vaccine"), "curves")
    for name, line in zip(curves["name"][: len(effects)], curves["ys"], strict=False):
        np.testing.assert_array_equal(line, [effects[name]] * 2)


def test_no_line_crosses_the_days_between_two_windows(fit):
    apart = steps(fit, (0, 5), (6, 11), (30, 40))
    pinned = source(plots.curve(fit, "mmr", compare=apart), "pinned")
    assert list(pinned["x"][np.isnan(pinned["y"])]) == [11.5, 29.5]
    np.testing.assert_array_equal(pinned["y"][[0, 2, -1]], apart.effects().ri)


def test_a_masked_check_has_the_bars_of_a_masked_export(fit):
    checks = fit.check()
    exported = export.figures(fit, checks, mask_below=10)
    figure = plots.check(checks, "exposure", mask_below=10)
    (twin,) = [other for other in exported.values() if other.title.text == figure.title.text]
    for name in ("observed", "masked", "expected"):
        np.testing.assert_equal(dict(source(figure, name)), dict(source(twin, name)))
    observed = checks.counts("exposure").observed
    assert len(source(figure, "masked")["x"]) == (observed <= 10).sum() > 0
    redrawn = plots.check(checks, "exposure", mask_below=10, into=plots.check(checks, "exposure"))
    assert redrawn.legend[0].items[-1].label.value == "Masked: 0 to 10 cases"


def test_a_band_that_runs_off_the_axes_is_outlined_and_does_not_set_them():
    study = sccs.example("fractures")
    by_site = study.model.with_term("age", by="type").fit(study.cases(), warn=False)
    figure = plots.levels(by_site, "age")
    bands, limits = (source(figure, name)["ys"] for name in ("bands", "limits"))
    for row, site in enumerate(by_site.levels("age")):
        upper = by_site.curve("age", site).upper
        assert (upper.max() > figure.y_range.end) == (site == "spine")
        assert np.isfinite(limits[row]).any() == (site == "spine")
        assert np.isfinite(bands[row]).any() == (site != "spine")
