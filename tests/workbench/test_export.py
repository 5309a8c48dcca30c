import io
import runpy
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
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
    assert back["effects"].window[0] == "'-20 to -2"
    assert (back["effects"].log_ri.map(float) < 0).any()


def test_small_counts_are_masked_and_cannot_be_subtracted_out(fit):
    masked, whole = export.tables(fit, mask_below=5), export.tables(fit)
    assert whole["steps"].events.between(1, 4).any() or whole["effects"].events.between(1, 4).any()
    for name, table in masked.items():
        for column in {"events", "cases", "rows", "rows_left_out"} & set(table):
            assert not pd.to_numeric(table[column], errors="coerce").between(1, 4).any(), name
    for _, own in masked["effects"].groupby("window"):
        assert (own.events == "masked").sum() != 1 or (own.events == 0).any()
    assert list(masked["attrition"].events) == ["masked", 299]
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
        assert "synthetic" in "".join(ElementTree.fromstring(export.image(figure)).itertext())
    assert "$b$" in export.image(plots.levels(fit, "x")).decode()
    assert export.image(plots.basis(sccs.SplineBasis(0, 9, 4), kind="I"), "png", dpi=50).startswith(
        b"\x89PNG"
    )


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
