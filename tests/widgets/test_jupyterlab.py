"""Widgets in the real JupyterLab of the `lab` command.

Opening a notebook and importing the widgets takes many seconds. So only the tests that need a new
page or a new kernel open one, and the rest share one.
"""

import itertools
import re
from functools import cache

import nbformat
import pytest

import sccs_workbench as sccs
from browser import FIND, jupyterlab
from first_screen import sliders_mean_what_they_say
from small_study import follows_the_sliders, page_of_the_docs

RECORD_SENDING = """() => {
    const send = WebSocket.prototype.send, sent = []
    WebSocket.prototype.send = function (data) {
        sent.push(typeof data == "string" ? data : new TextDecoder().decode(data))
        send.call(this, data)
    }
    window.stopRecording = () => (WebSocket.prototype.send = send, sent.join())
}"""
NOTICES = """() => [...document.querySelectorAll(".jp-OutputArea .jupyter-widgets")].filter(
    box => getComputedStyle(box, "::before").content.includes("reload the browser")).length"""
NUMBERS = itertools.count(20)  # a notebook's first two letters name its workspace
SHARED = set()  # the notebooks that tests may share
PANE = "import panel as pn\npn.pane.Str('my ' + 'pane')"
FIGURE = """import bokeh.io, sccs_workbench as sccs
figure = sccs.plots.curve(sccs.example().fit(), 'mmr')
figure.name = 'mine'
bokeh.io.show(figure)"""


@cache
def fitted(**changes):
    study = sccs.example()
    return study.model.with_term("mmr", **changes).with_settings(smoothing="cv").fit(study.cases())


def curve(**changes):
    return fitted(**changes).curve("mmr").ri


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with jupyterlab(folder) as address:
        yield folder, address


def written(lab, sources, after=None):
    """The path and the address of a new notebook, which may start as one of the course does."""
    folder, address = lab
    cells = nbformat.read(folder / after, 4).cells if after else []
    cells += [nbformat.v4.new_code_cell(source) for source in sources]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    path = folder / f"{next(NUMBERS)}.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)
    return path, address(path.name)


def run(visitor, lab, *sources, height=1500, after=None):
    visitor.path, address = written(lab, sources, after)
    visitor.open(address, height)
    visitor.run_all()


@pytest.fixture
def visitor(window, lab):
    """On a notebook of three cells without output, whose kernel has imported the widgets."""
    if getattr(window, "path", None) not in SHARED:
        # As in a JupyterLab that `lab` did not start: no request may leave from there either.
        first = "import os\ndel os.environ['PANEL_CDN_ROOT']\nfrom sccs_widgets import Explorer"
        run(window, lab, first + "\nprint('all', 'imported')", "", "")
        SHARED.add(window.path)
        window.reads("all imported")
    window.command("Edit", "editmenu:clear-all")
    window.until(lambda: not window.page.locator(".jp-OutputArea-child").count())
    return window


def show_an_explorer(visitor):
    visitor.run_cell(0, "explorer = Explorer(); explorer")
    visitor.settle()
    visitor.sees("exposure", curve())


def save(visitor, press=None):
    """By the menu, or by Ctrl+S on a control."""
    before = visitor.path.read_bytes()
    if press:
        press.press("Control+s")
    else:
        visitor.command("File", "docmanager:save")
    visitor.until(lambda: visitor.path.read_bytes() not in (before, b""))
    visitor.page.locator(".jp-mod-dirty").wait_for(state="detached")


def shorten_risk_period(visitor):
    slider = visitor.page.locator(".widget-slider").filter(has_text="Risk period")
    slider.locator(".noUi-handle").press("ArrowLeft")


def type_lambdas(visitor):
    row = visitor.page.locator(".widget-hbox:has(> .widget-slider)").filter(has_text="Lambda").first
    box = row.locator("input")
    chosen = fitted().smooths()["lambda"][0]
    assert float(box.get_attribute("placeholder")) == float(f"{chosen:.3g}")
    for text, weight in [("1e9", 1e9), ("1,000", 1000)]:  # beyond the slider's track, and on it
        box.fill(text)
        box.press("Enter")
        visitor.sees("sliders-exposure", curve(lambda_=weight))
    box.fill("many")
    box.press("Enter")
    visitor.reads('Cannot read "many"')
    visitor.sees("sliders-exposure", curve(lambda_=1000))


def raise_first_coefficient(visitor):
    before = visitor.data("sliders-basis", "sum")["y"][0]
    visitor.page.locator(".widget-vslider .noUi-handle").first.press("ArrowUp")
    visitor.until(lambda: visitor.data("sliders-basis", "sum")["y"][0] > before)
    return visitor.data("sliders-basis", "sum")["y"]


def reload(visitor, *sources):
    """JupyterLab sometimes draws an output before it has asked the kernel for the widget, and then
    gives up on it. Its user reloads once more."""
    assert not visitor.faults
    for _ in range(3):
        visitor.faults.clear()
        visitor.page.reload()
        visitor.until(
            lambda: visitor.faults or all(visitor.page.evaluate(FIND, list(one)) for one in sources)
        )
        if not any("widget model not found" in fault for fault in visitor.faults):
            return


def forgive_sending(visitor):
    """Jupyter logs whatever is sent to a kernel that is out of reach."""
    visitor.faults[:] = [fault for fault in visitor.faults if fault.startswith("Request to")]


def test_widgets_outlast_a_reload_and_cleared_outputs_and_say_when_their_kernel_is_lost(
    window, lab
):
    visitor, page = window, window.page
    run(
        visitor,
        lab,
        "import sccs_widgets as w\nexplorer = w.Explorer()\nexplorer",
        "w.CurveSliders()",
        "w.BasisSliders()",
        height=3000,
    )
    visitor.sees("sliders-exposure", curve())
    type_lambdas(visitor)
    page.locator(".widget-checkbox input").first.check()
    visitor.sees("sliders-exposure", curve())
    knots = int(visitor.slide("Knots", 0.1, "exposure"))
    visitor.sees("exposure", curve(knots=knots))
    shorten_risk_period(visitor)
    visitor.sees("sliders-exposure", curve(smooth=(0, 49)))
    first = visitor.data("sliders-basis", "sum")["y"][0]
    summed = raise_first_coefficient(visitor)
    assert summed[0] == pytest.approx(1.1 * first)
    for slider in page.locator(".widget-vslider").all():  # its numbers are whole
        assert slider.evaluate("box => box.scrollHeight <= box.clientHeight")
    save(visitor, page.locator(".noUi-handle").first)
    assert visitor.path.stat().st_size < 9_000

    assert not visitor.faults
    visitor.command("File", "application:close")
    page.locator(".jp-DirListing-item", has_text=visitor.path.name).dblclick()
    visitor.until(lambda: page.evaluate(NOTICES) == 3)  # whose advice is to reload
    visitor.reads("| Idle")
    forgive_sending(visitor)
    reload(visitor, ("exposure", "curve"), ("sliders-exposure", "curve"), ("sliders-basis", "sum"))
    visitor.sees("exposure", curve(knots=knots))
    visitor.sees("sliders-exposure", curve(smooth=(0, 49)))
    visitor.sees("sliders-basis", summed, "sum")
    knots = int(visitor.slide("Knots", 0.25, "exposure"))
    visitor.sees("exposure", curve(knots=knots))
    shorten_risk_period(visitor)
    visitor.sees("sliders-exposure", curve(smooth=(0, 48)))
    assert page.evaluate(NOTICES) == 0

    visitor.command("Edit", "editmenu:clear-all")
    save(visitor)
    page.reload()
    visitor.reads("| Idle")
    visitor.run_cell(2, "w.BasisSliders(6)")
    raise_first_coefficient(visitor)
    for cell in (1, 0):  # two views of one Explorer
        visitor.run_cell(cell, "explorer")
    visitor.until(lambda: page.locator(".tabs").count() == 2)
    visitor.sees("exposure", curve(knots=knots))
    visitor.type("Knots, as a number", 7)
    visitor.sees("exposure", curve(knots=7))
    visitor.settle()
    save(visitor, visitor.control("Knots", "exposure"))

    visitor.command("Kernel", "kernelmenu:restart")
    page.locator(".jp-Dialog .jp-mod-accept").click()
    visitor.until(lambda: page.evaluate(NOTICES) == 3)
    assert page.locator("input[type=range], .noUi-handle").locator("visible=true").count() == 0
    visitor.reads("| Idle")

    page.reload()
    visitor.until(lambda: page.evaluate(NOTICES) == 3)
    visitor.reads("| Idle")
    visitor.run_cell(0, "import sccs_widgets as w; w.Explorer()")
    visitor.sees("exposure", curve())
    visitor.run_cell(1, PANE)  # the course's test shows the figure first
    visitor.reads("my pane")
    visitor.run_cell(1, FIGURE)
    visitor.data("mine")
    visitor.settle()
    visitor.command("Kernel", "kernelmenu:shutdown")
    visitor.until(lambda: page.evaluate(NOTICES) == 2)
    # ipywidgets logs each widget that the kernel does not have.
    visitor.faults[:] = [fault for fault in visitor.faults if "model not found" not in fault]


def test_widgets_work_in_the_course_beside_a_figure_until_their_kernel_is_replaced(window, lab):
    visitor, page = window, window.page
    explorer = "import sccs_widgets as w\nw.Explorer(views='curves')"
    run(visitor, lab, FIGURE, PANE, explorer, after="03-splines.ipynb", height=8000)
    visitor.reads("my pane")
    visitor.sees("mine", sccs.example().fit().curve("mmr").ri)
    assert visitor.data("sliders-basis", "sum")["y"]
    assert visitor.data("sliders-exposure")["y"]
    assert page.locator(".jp-RenderedImage img").count() == 3
    visitor.data("cv-age", "cv")
    visitor.settle()

    widgets = page.locator(".sccs-widget")
    for widget in widgets.all():
        widget.hover()
    assert page.evaluate(NOTICES) == 0
    assert not visitor.faults

    visitor.command("Kernel", "kernelmenu:change")
    page.locator(".jp-Dialog select").select_option(index=0)
    page.locator(".jp-Dialog .jp-mod-accept").click()

    def are_marked():
        for widget in widgets.all():
            widget.hover()
        return page.evaluate(NOTICES) == 3

    visitor.until(are_marked)
    visitor.reads("| Idle")
    forgive_sending(visitor)


def test_a_progress_bar_leaves_nothing(visitor, tmp_path):
    hurry = tmp_path / "hurry"
    trial = f"lambda rng: {{'x': os.path.exists({str(hurry)!r}) or time.sleep(0.2) or 1}}"
    visitor.run_cell(
        0,
        f"import time, sccs_workbench as sccs; sccs.simulations.replicate({trial}, runs=600); "
        "print('all', 'done')",
    )
    visitor.page.locator(".jp-OutputArea progress").wait_for()
    hurry.touch()
    visitor.reads("all done")
    assert visitor.page.locator(".jp-OutputArea").first.inner_text().strip() == "all done"
    assert visitor.page.locator('[data-mime-type$="stderr"], .jp-OutputArea progress').count() == 0


def test_an_explorer_works_offline(visitor, tmp_path):
    show_an_explorer(visitor)
    fit = sliders_mean_what_they_say(visitor)
    knots = fit.model.term("mmr").knots
    visitor.drag(visitor.place("exposure", 6), visitor.place("exposure", 11))
    visitor.reads(f"relative incidence {fit.average('mmr', (6, 11))}")

    # Outside a box, each of these letters would add, delete, cut or convert a cell.
    visitor.press("More about mmr")
    visitor.control("Display name").click()
    visitor.page.keyboard.type("abddxm 12\n")
    visitor.reads("After abddxm 12,")
    visitor.control("Knots", "exposure").focus()
    visitor.page.keyboard.type("abddxm")
    visitor.page.keyboard.press("ArrowDown")
    visitor.until(lambda: visitor.control("Knots, as a number").input_value() == str(knots - 1))
    visitor.page.keyboard.press("Control+z")
    visitor.until(lambda: visitor.control("Knots, as a number").input_value() == str(knots))
    assert visitor.page.locator(".jp-Cell").count() == 3
    assert visitor.page.locator(".jp-CodeCell").count() == 3

    visitor.run_cell(1, "print('knots:', explorer.fit.smooths().knots[0])")
    visitor.reads(f"knots: {knots}")

    visitor.tab("Take away")
    saved = sccs.Study.load(visitor.download("Study file", tmp_path))
    assert saved.model.term("mmr").knots == knots


def test_changes_made_by_python_do_not_come_back_as_the_users(visitor):
    show_an_explorer(visitor)
    visitor.data("cv-exposure", "cv")
    visitor.page.evaluate(RECORD_SENDING)
    visitor.run_cell(
        1,
        "[(setattr(explorer, 'model', explorer.model.with_term('mmr', knots=n)), explorer.fit) "
        "for n in (5, 9)]; print('both', 'fitted')",
    )
    visitor.reads("both fitted")
    fit = fitted(knots=9)
    visitor.sees("cv-exposure", [fit.cv_score], "best", rtol=1e-7)
    visitor.settle()
    visitor.run_cell(2, "print('lambdas:', [term.lambda_ for term in explorer.model.terms])")
    visitor.reads("lambdas: [None, None]")
    visitor.sees("exposure", fit.curve("mmr").ri)
    sent = visitor.page.evaluate("stopRecording()")
    assert "lambdas" in sent
    assert set(re.findall(r'"attr":"(\w+)"', sent)) <= {"tags"}  # which try the kernel


def test_an_upload_may_be_larger_than_a_message_of_jupyters(visitor, tmp_path):
    show_an_explorer(visitor)
    visitor.tab("Data")
    table = sccs.example().cases().table.head(1000).assign(note="x" * 25_000)
    table.to_csv(tmp_path / "large.csv", index=False)
    visitor.upload(tmp_path / "large.csv")
    visitor.reads("1,000 events")


def test_a_users_own_pane_follows_an_explorer_which_is_inert_after_a_reload(visitor):
    visitor.run_cell(0, page_of_the_docs())
    visitor.settle()
    follows_the_sliders(visitor)
    visitor.run_cell(1, "curves.model = curves.model.with_term('mmr', knots=7)")
    visitor.sees("exposure", curve(knots=7))
    visitor.reads(f"CV score {fitted(knots=7).cv_score:.2f} (synthetic data)")
    visitor.settle()
    assert visitor.page.locator(".page[inert], .unanswered").count() == 0
    save(visitor, visitor.control("Knots", "exposure"))
    visitor.page.reload()
    visitor.reads("run this cell again")
    visitor.reads("| Idle")
    visitor.until(lambda: visitor.page.locator(".page[inert]").count() == 2)
