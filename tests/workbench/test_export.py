import base64
import io
import re
import runpy

import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps, colors, image

import sccs_workbench as sccs
from pictures import Svg
from sccs_workbench import export, plots
from support import read, sample, winter


@pytest.fixture(scope="module")
def fit():
    table = sample(300, season=winter).table.assign(
        type=lambda t: np.where(t.case % 4, "=1+1", "$b$"),
        case=lambda t: t.case.map("secret-{}".format),
    )
    table.loc[0, "event"] = 999
    exposure = sccs.Exposure(
        "x", smooth=(0, 30), windows=[(-20, -2), (-1, -1), (31, 60)], by="type"
    )
    model = sccs.Model(
        exposure,
        sccs.Age(cuts=[3, 100]),
        sccs.Season(cuts=["02-01", "10-01"]),
        sccs.Calendar(smooth=True),
    )
    return model.fit(read(table, type="type", birth_date="birth", synthetic=True))


@pytest.fixture(scope="module")
def convulsions():
    return sccs.example("convulsions").fit()


def test_exported_tables_equal_the_fit_and_hold_no_formula(fit):
    back = {
        name: pd.read_csv(io.StringIO(export.csv(table)), dtype=str)
        for name, table in export.tables(fit).items()
    }
    numbers = ["events", "ri", "lower", "upper"]
    np.testing.assert_array_equal(back["effects"][numbers].map(float), fit.effects()[numbers])
    np.testing.assert_array_equal(
        back["curves"].query("level == '$b$'").band_lower.map(float),
        fit.curve("x", "$b$").band_lower,
    )
    assert set(back["effects"].level) == {"'=1+1", "$b$"}
    assert back["effects"].window[0] == "from -20 to -2"
    assert (back["effects"].log_ri.map(float) < 0).any()


def test_small_counts_are_masked_and_cannot_be_subtracted_out(fit):
    masked, whole = export.tables(fit, mask_below=5), export.tables(fit)
    assert whole["steps"].events.between(1, 4).any() or whole["effects"].events.between(1, 4).any()
    for name, table in masked.items():
        for column in {"events", "cases", "rows", "rows_left_out"} & set(table):
            assert not pd.to_numeric(table[column], errors="coerce").between(1, 4).any(), name
    hidden = masked["effects"][masked["effects"].events == "masked"]
    assert len(hidden)
    assert (hidden[["log_ri", "se", "ri", "lower", "upper"]] == "masked").all(axis=None)
    assert list(masked["attrition"].events) == ["masked", 300]
    checks = fit.check()
    assert checks.counts("exposure").observed.between(1, 4).any()
    figure = export.figures(fit, checks, mask_below=5)
    heights = [
        plot.select_one({"name": "observed"}).data["top"]
        for name, plot in figure.items()
        if "check" in name
    ]
    assert not np.isin(np.concatenate(heights), [1, 2, 3, 4]).any()
    assert "Left out fewer than 5 events" in export.report(fit, checks, mask_below=5)


def test_the_report_names_no_case(fit):
    report = export.report(fit, fit.scan("x", redraws=19), sccs.compare_types(fit.model, fit.cases))
    assert "secret-" in fit.summary()
    assert "secret-" not in report
    assert "<script" not in report
    assert all(
        word in report for word in ("synthetic", "Methods", "Checks", "numpy", "Scan of all")
    )


def test_every_plot_becomes_a_picture(fit):
    lagged = sccs.Model(
        sccs.Exposure("x", lagged=(0, 9)), sccs.Age(semiparametric=True), folds=2, bootstrap=40
    ).fit(sample(80))
    figures = [
        *export.figures(lagged).values(),
        plots.cv_surface(lagged),
        plots.cv(fit, "x", "$b$"),
        plots.levels(fit, "x"),
        plots.levels(fit, "season"),
        plots.ratio(fit, "x", "$b$", "=1+1"),
        plots.sensitivity(
            fit, "x", "$b$", table=fit.sensitivity("x", "$b$", knots=[5], lambdas=[], last_days=[])
        ),
        plots.timeline(fit.cases),
    ]
    for figure in figures:
        assert "synthetic" in " ".join(Svg(export.image(figure)).texts)
    assert {"$b$", "=1+1"} <= set(Svg(export.image(plots.levels(fit, "x"))).texts)


def test_a_picture_shows_the_curve_its_bands_and_the_raised_days(convulsions):
    svg, table = Svg(export.image(plots.curve(convulsions, "mmr"))), convulsions.curve("mmr")
    (line,) = svg.paths("curve")
    np.testing.assert_allclose(line, table[["t", "ri"]], atol=1e-4)
    for name, prefix in [("pointwise", ""), ("simultaneous", "band_")]:
        (outline,) = svg.paths(name)
        limits = np.append(table[f"{prefix}lower"], table[f"{prefix}upper"][::-1])
        np.testing.assert_allclose(outline[: len(limits), 1], limits, atol=1e-4)
    shaded = [[box[:, 0].min() + 0.5, box[:, 0].max() - 0.5] for box in svg.paths("raised")]
    np.testing.assert_allclose(shaded, convulsions.signal("mmr").raised, atol=1e-4)
    spline = convulsions.model.with_term("mmr", lambda_=30).fit(convulsions.cases)
    knots = Svg(export.image(plots.curve(spline, "mmr"))).markers("knots")[:, 0]
    np.testing.assert_allclose(knots, spline.knots("mmr"), atol=1e-4)
    np.testing.assert_allclose(svg.paths("one")[0][:, 1], 1, atol=1e-4)
    assert {"Estimate", "Raised risk", "Relative incidence"} <= set(svg.texts)
    assert "Truth" not in svg.texts


def test_a_png_has_the_curve_where_the_fit_puts_it(convulsions):
    figure, table = plots.curve(convulsions, "mmr"), convulsions.curve("mmr")
    pixels = image.imread(io.BytesIO(export.image(figure, "png", width=6, dpi=200)))[..., :3]
    assert pixels.shape[:2] == (680, 1200)
    # The axes are the longest black lines.
    black = (pixels < 0.2).all(axis=2)
    bottom, left = black.sum(axis=1).argmax(), black.sum(axis=0).argmax()
    right, top = np.flatnonzero(black[bottom]).max(), np.flatnonzero(black[:, left])
    top = top[np.flatnonzero(np.diff(top, prepend=-9) > 1)[-1:]].item()
    blue = np.isclose(pixels, colors.to_rgb("#0072B2"), atol=0.02).all(axis=2)
    x, y = figure.x_range, figure.y_range
    clear = table[(table.ri - 1).abs() > 0.03]  # of the dashed line, which is drawn on top
    assert len(clear) > 10
    for day in clear.itertuples():
        column = round(np.interp(day.t, [x.start, x.end], [left, right]))
        rows = top + np.flatnonzero(blue[top:bottom, column - 1 : column + 2].any(axis=1))
        expected = np.interp(day.ri, [y.start, y.end], [bottom, top])
        assert np.abs(rows - expected).min() <= 2


def test_a_heat_map_colours_each_window_by_its_own_score(convulsions):
    scan = convulsions.scan("mmr", redraws=19)
    svg, table = Svg(export.image(plots.scan(scan))), scan.table()
    centres = [(cell.min(axis=0) + cell.max(axis=0)) / 2 for cell in svg.paths("scan")]
    np.testing.assert_allclose(centres, table[["last", "first"]], atol=1e-3)
    expected = colormaps["viridis"](table.llr.to_numpy() / table.llr.max())
    assert svg.fills("scan") == [colors.to_hex(colour) for colour in expected]
    np.testing.assert_allclose(svg.markers("best"), [scan.window[::-1]], atol=1e-3)


def test_the_pictures_of_a_report_show_the_fit_and_no_masked_count(convulsions):
    checks = convulsions.check()
    report = export.report(convulsions, checks, mask_below=10)
    found = re.findall(r'alt="(.*?) \(synthetic data\)" src="[^,]*,(.*?)"', report)
    svgs = {title: Svg(base64.b64decode(data)) for title, data in found}
    (line,) = svgs["Risk after mmr"].paths("curve")
    np.testing.assert_allclose(
        line[:, 1], [float(f"{ri:.3g}") for ri in convulsions.curve("mmr").ri], atol=1e-4
    )
    svg, counts = svgs["Events around mmr, counts rounded"], checks.counts("exposure")
    assert counts.observed.between(1, 9).any()
    bars = {round(bar[:, 0].max() - 0.5): round(bar[:, 1].max()) for bar in svg.paths("observed")}
    assert (
        bars.items() <= dict(zip(counts.until, (counts.observed + 2) // 5 * 5, strict=True)).items()
    )
    assert not set(bars.values()) & set(range(1, 10))
    assert len(bars) + len(svg.markers("masked")) == len(counts)


def test_a_picture_follows_the_title_labels_and_ranges_set_on_its_figure(convulsions):
    figure = plots.curve(convulsions, "mmr")
    figure.title.text, figure.xaxis.axis_label, figure.yaxis.axis_label = "Mine", "Day", "RI"
    figure.x_range.start, figure.x_range.end, figure.y_range.end = 5, 20, 9
    svg = Svg(export.image(figure))
    assert {"Mine", "Day", "RI"} <= set(svg.texts)
    assert "Relative incidence" not in svg.texts
    (frame,) = svg.paths("frame")
    corners = [[5, figure.y_range.start], [20, 9]]  # the strip of probabilities lies under 0
    np.testing.assert_allclose([frame.min(axis=0), frame.max(axis=0)], corners, atol=1e-4)
    figure.line([5, 20], [2, 2])
    with pytest.warns(UserWarning, match="left out of its picture"):
        export.image(figure)
    with pytest.raises(sccs.InputError, match="is not a figure of this package"):
        export.image(convulsions)


def test_a_window_without_an_end_is_drawn_as_far_as_it_is_observed():
    fit = sccs.example("fractures").fit()
    table = fit.cases.table[["end", "drug"]].astype(int)
    steps = plots.curve(fit, "drug").select_one({"name": "steps"}).data
    assert list(steps["x1"]) == [(table.end - table.drug).max() + 0.5]


@pytest.mark.parametrize("name", ["fractures", "drugs"])
def test_the_code_gives_the_fit(name, tmp_path):
    fit = sccs.example(name).fit()
    export.save(tmp_path / "analysis.py", export.code(fit))
    assert runpy.run_path(tmp_path / "analysis.py")["fit"].to_dict() == fit.to_dict()


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path):
    export.save(tmp_path / "report.html", "old")
    with pytest.raises(UnicodeError):
        export.save(tmp_path / "report.html", "new \ud800", overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
