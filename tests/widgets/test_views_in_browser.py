"""Each view in Chromium: keys, drags, clicks and downloads, and what is then plotted."""

import io
import json
import random
import zipfile

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from browser import served
from sccs_workbench import simulations

RISK = "Risk period, last day"
AGE_LABELS = """() => {
    const view = [...Bokeh.index.all_views()].find(v => v.model.name === "age" && v.model.below);
    const axis = view.model.below[0], range = view.model.x_range;
    const ticks = axis.ticker.get_ticks(range.start, range.end, range, 0).major;
    return axis.formatter.doFormat(ticks, {loc: 0}).map(Number);
}"""


def shown(visitor):
    """What each control beside the plots says, once the page has answered."""
    visitor.page.locator(".page:has(> aside):not(.waiting)").wait_for()
    return visitor.page.locator("aside").evaluate(
        """side => [...side.querySelectorAll("[type=text], select, [type=checkbox], .choices")].map(
            box => box.dataset.value ?? box.querySelector("[aria-pressed=true]")?.value)"""
    )


def test_real_keys_and_drags_can_be_taken_back(visit, dashboard):
    visitor, chance = visit(dashboard), random.Random(0)
    keyboard = visitor.page.keyboard
    visitor.data("cv-age", "cv")
    visitor.settle()
    visitor.press("More about mmr")
    visitor.type("Primary window", "6 to 50")
    visitor.type("Knots, as a number", 9)
    visitor.until(lambda: "9" in shown(visitor))
    start = shown(visitor)
    for label in chance.sample([RISK, "Knots", "Pre-exposure window, days"], 3):
        there, back = ("ArrowRight", "ArrowLeft") if "Pre" in label else ("ArrowLeft", "ArrowRight")
        presses = chance.randint(1, 3)
        for key, is_back in [(there, False), (back, True)]:
            for _ in range(presses):
                visitor.control(label).press(key)
            visitor.until(lambda is_back=is_back: (shown(visitor) == start) == is_back)
        visitor.slide(label, chance.uniform(0.6, 0.9))
        visitor.until(lambda: shown(visitor) != start)
        visitor.settle()
        moved = shown(visitor)
        for key, expected in [("Control+z", start), ("Control+y", moved), ("Control+z", start)]:
            keyboard.press(key)
            visitor.until(lambda expected=expected: shown(visitor) == expected)


def test_the_keyboard_reaches_everything_and_the_plots_stay_put(visit, dashboard):
    visitor = visit(dashboard)
    page, keyboard = visitor.page, visitor.page.keyboard
    visitor.data("cv-age", "cv")
    plots = page.locator("figure")
    places = [plot.bounding_box() for plot in plots.all()]
    visitor.type("Pre-exposure window, days, as a number", 0)
    visitor.type(f"{RISK}, as a number", 8)
    visitor.data("cv-exposure", "cv")
    visitor.settle()
    assert [plot.bounding_box() for plot in plots.all()] == places

    page.get_by_role("button", name="Daily lags").focus()
    keyboard.press("Tab")
    page.get_by_role("tooltip").filter(has_text="A smooth curve over").wait_for()
    keyboard.press("Escape")
    assert not page.get_by_role("tooltip").count()
    while (shut := page.locator("aside [aria-expanded=false]")).count():
        name = shut.first.inner_text()
        shut.first.press("Enter")
        page.get_by_role("button", name=name, expanded=True).wait_for()
    visitor.control("Days to average").focus()
    keyboard.type("2 to 5\n")
    visitor.reads("Days 2 to 5: relative incidence")

    nodes = visitor.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    roles = {"button", "slider", "textbox", "combobox", "checkbox", "note"}
    controls = [node for node in nodes if node.get("role", {}).get("value") in roles]
    assert len(controls) > 50
    assert [node for node in controls if not node["name"]["value"].strip()] == []

    visitor.press("Pin this fit")
    page.set_viewport_size({"width": 820, "height": 1000})
    visitor.until(lambda: page.evaluate("document.documentElement.scrollWidth <= innerWidth"))


def as_opened(example):
    study = sccs.example(example)
    return study.model.with_settings(smoothing="cv").fit(study.cases())


def test_a_forest_plot_gains_and_loses_rows_and_ages_change_their_unit(visit, dashboard):
    first = as_opened("fractures")
    visitor = visit(dashboard)
    visitor.tab("Curves")
    visitor.data("age")
    assert max(visitor.page.evaluate(AGE_LABELS)) > 500  # days, in the first example
    visitor.example("fractures")
    visitor.tab("Curves")
    visitor.sees("forest", first.effects().ri, "estimates", "ri")
    visitor.until(lambda: visitor.page.evaluate(AGE_LABELS) == [40, 50, 60, 70, 80, 90])
    for windows in ([(0, 30), (31, 365), (366, 9000)], [(0, 100)]):
        if len(windows) == 1:
            for days in ("366 to 9000", "31 to 365"):
                visitor.press(f"Remove the window {days}")
                visitor.settle()
        visitor.type("Window 1", ", ".join(f"{first} to {last}" for first, last in windows))
        effects = first.model.with_term("drug", windows=windows).fit(first.cases).effects()
        visitor.sees("forest", effects.ri, "estimates", "ri")
        assert f"drug, days 0 to {windows[0][1]}" in visitor.data("forest", "text")["text"]


def heat(fit):
    return np.concatenate([fit.curve(name).ri for name in fit.ranking().term])


def test_a_first_visit_shows_each_view_at_work_and_ends_where_it_began(visit, dashboard):
    visitor, first = visit(dashboard), as_opened("convulsions")
    visitor.tab("Event types")
    types = sccs.example("convulsion-types")
    comparison = sccs.compare_types(types.model, types.cases())
    visitor.sees("types-forest", comparison.table().ri, "estimates", "ri")
    visitor.reads(comparison.finding)

    visitor.tab("Many drugs")
    visitor.press("Cancel")
    visitor.press("Run again")
    drugs = len(sccs.example("drugs").cases().exposures)
    visitor.until(lambda: len(visitor.data("drugs", "drugs")["value"]) == drugs * 50)
    visitor.page.get_by_text("The intervals are on their way").wait_for(state="detached")
    visitor.settle()
    visitor.reads("delayed")
    rows = np.reshape(visitor.data("drugs", "drugs")["value"], (drugs, 50))
    assert rows[2].max() > 1.2
    visitor.page.mouse.click(*visitor.place("drugs", 20, -2))
    visitor.sees("drug", rows[2].repeat(2))

    visitor.tab("Risk window")
    visitor.sees("scan", first.scan("mmr").table().llr, "scan", "value")
    visitor.page.mouse.click(*visitor.place("scan", 20, 5))
    visitor.reads(f"Days 5 to 20: relative incidence {first.average('mmr', (5, 20))}")
    visitor.drag(visitor.place("window-curve", 8), visitor.place("window-curve", 30))
    visitor.sees("scan", [30], "picked", "x")
    visitor.tab("Curves")
    visitor.sees("exposure", first.curve("mmr").ri)

    visitor.tab("Risk window")
    visitor.press("Make days 8 to 30 the model's window")
    step = first.model.with_term("mmr", smooth=None, knots=None, windows=[(8, 30)])
    visitor.sees("window-curve", step.fit(first.cases).effects().ri, "steps", "y0")
    visitor.tab("Event types")  # the study is now the visitor's own, and is not replaced unasked
    visitor.press("Open the convulsion-types example")
    visitor.choose("Events of a case", "The first only")
    last = visitor.slide("Risk period, last day", 0.2)
    model = types.model.with_term("mmr", windows=[(0, last)])
    comparison = sccs.compare_types(model, types.cases(), first_event_only=True)
    visitor.sees("types-forest", comparison.table().ri, "estimates", "ri")
    visitor.reads(comparison.finding)


def test_a_click_on_the_surface_sets_the_penalties_and_the_heat_map_comes_first(visit, tmp_path):
    cases = simulations.shape_cases("peak", 300, 1)
    model = sccs.Model(sccs.Exposure("vaccine", lagged=(0, 27), interval=4), bootstrap=100_000)
    cases.table.to_csv(tmp_path / "synthetic.csv", index=False)
    keys = sccs.Study.from_model(model, cases).to_dict()
    keys["data"]["file"] = "synthetic.csv"
    sccs.Study.from_dict(keys, folder=tmp_path).save(tmp_path / "study.toml")
    quick = model.with_settings(bootstrap=0)
    surface = quick.fit(cases, warn=False).cv_surface()
    given = {"tv": np.unique(surface.tv)[1], "group_lasso": np.unique(surface.group_lasso)[2]}
    with served(tmp_path / "study.toml") as address:
        visitor = visit(address)
        visitor.press("How the penalties were chosen")
        visitor.reads("The ring marks")
        visitor.press("Cancel")  # so that nothing moves under the click
        visitor.reads("Cancelled")
        visitor.data("surface", "surface")
        visitor.page.mouse.click(*visitor.place("surface", 1, 2))
        visitor.sees("surface", [2], "in use")
        expected = heat(quick.with_settings(**given).fit(cases, warn=False))
        visitor.sees("drugs", expected, "drugs", "value")
        visitor.reads("The intervals are on their way")
        visitor.press("Cancel")
        visitor.reads("Cancelled")
        visitor.press("Run again")
        visitor.reads("The intervals are on their way")
        visitor.press("Cancel")


def test_the_classrooms_dots_are_dragged_kept_and_undone(visit, dashboard):
    visitor, decay = visit(dashboard), simulations.SHAPES["decay"]
    model = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 48)), sccs.Age(smooth=True))
    model = model.with_settings(smoothing="cv")
    visitor.tab("Classroom")
    visitor.choose("True curve", "Decay")
    visitor.press("Draw a new sample")
    fit = model.fit(simulations.shape_cases("decay", 1000, [1, 0]))
    curve = fit.curve("vaccine")
    visitor.sees("classroom", curve.ri)
    visitor.until(lambda: len(visitor.data("classroom", "repeats")["ys"][0]) == 20 * 50)
    np.testing.assert_allclose(visitor.data("basis", "sum")["y"][::5], np.log(curve.ri), atol=1e-3)

    def is_dragged():
        return abs(visitor.data("classroom", "truth")["y"][40] - 3) < 0.1

    visitor.drag(visitor.place("classroom", 40, decay(40)), visitor.place("classroom", 40, 3))
    visitor.until(is_dragged)
    visitor.page.reload()
    visitor.until(is_dragged)
    visitor.press("Undo")
    visitor.sees("classroom", curve.ri)
    visitor.sees("classroom", decay(np.arange(0, 49, 4)), "handles")


def test_advice_and_a_variant_reach_each_download_at_its_first_click(visit, dashboard, tmp_path):
    visitor, fit = visit(dashboard), as_opened("convulsions")
    visitor.tab("Checks")
    visitor.press("Try it: If an event only delays exposure")
    kept = fit.model.with_term("mmr", windows=[(-30, -1)]).fit(fit.cases)
    visitor.press("Keep it")
    visitor.reads(kept.finding)
    visitor.tab("Variants")
    visitor.press("Without age")
    crude = kept.model.with_settings(terms=kept.model.terms[:1]).fit(fit.cases)
    both = sccs.Variants({"Main analysis": kept, "Without age": crude}).table()
    visitor.sees("variants", both.ri, "estimates", "ri")

    visitor.tab("Take away")
    visitor.control("Title").fill("Typed, and not entered")
    labels = ("Report", "Study file", "Python code", "Workbook", "Tables", "Record", "Figures")
    files = {label: visitor.download(label, tmp_path).read_bytes() for label in labels}
    assert b"<title>Typed, and not entered" in files["Report"]
    assert list(sccs.Study.from_toml(files["Study file"]).variants) == ["Without age"]
    assert b"with_variant" in files["Python code"]
    sheet = pd.read_excel(io.BytesIO(files["Workbook"]), "variants")
    assert sheet.ri.tolist() == pytest.approx(both.ri.tolist(), rel=1e-3)
    assert json.loads(files["Record"])["loglik"] == pytest.approx(kept.loglik)
    for label, ending in {"Tables": "variants.csv", "Figures": "variants.pdf"}.items():
        names = zipfile.ZipFile(io.BytesIO(files[label])).namelist()
        assert any(name.endswith(ending) for name in names)
