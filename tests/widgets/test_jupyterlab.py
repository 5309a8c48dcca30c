"""Widgets in the real JupyterLab of the `lab` command.

Opening a notebook and importing the widgets takes many seconds. So only the tests that need a new
page or a new kernel open one, and the rest share one.
"""

import itertools
from functools import cache

import nbformat
import pytest

import sccs_workbench as sccs
from browser import FIND, Visitor, jupyterlab

SLOW_LINK = """() => {
    const send = WebSocket.prototype.send
    WebSocket.prototype.send = function (data) { setTimeout(() => send.call(this, data), 2500) }
    window.mendLink = () => { WebSocket.prototype.send = send }
}"""
NOTICES = """() => [...document.querySelectorAll(".jp-OutputArea .jupyter-widgets")].filter(
    box => getComputedStyle(box, "::before").content.includes("Run this cell again")).length"""
NUMBERS = itertools.count(20)  # a notebook's first two letters name its workspace
PANE = "import panel as pn\npn.pane.Str('my ' + 'pane')"
FIGURE = """import bokeh.io, sccs_workbench as sccs
figure = sccs.plots.curve(sccs.example().fit(), 'mmr')
figure.name = 'mine'
bokeh.io.show(figure)"""


@cache
def fitted(**changes):
    study = sccs.example()
    return study.model.with_term("mmr", **changes).fit(study.cases())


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


@pytest.fixture
def notebook(visit, lab):
    def run(*sources, height=1500, after=None):
        path, address = written(lab, sources, after)
        visitor = visit(address, height=height)
        visitor.path = path
        visitor.run_all()
        return visitor

    return run


@pytest.fixture(scope="module")
def shared_page(browser, lab):
    # As in a JupyterLab that `lab` did not start: no request may leave from there either.
    first = "import os\ndel os.environ['PANEL_CDN_ROOT']\nfrom sccs_widgets import Explorer"
    _, address = written(lab, [first + "\nprint('all', 'imported')", "", ""])
    visitor = Visitor(browser, address, height=1500)
    visitor.run_all()
    visitor.reads("all imported")
    return visitor


@pytest.fixture
def visitor(shared_page):
    """On a notebook of three cells without output."""
    shared_page.command("Edit", "editmenu:clear-all")
    shared_page.until(lambda: not shared_page.page.locator(".jp-OutputArea-child").count())
    yield shared_page
    faults, shared_page.faults[:] = list(shared_page.faults), []
    assert not faults


def show_an_explorer(visitor):
    visitor.run_cell(0, "explorer = Explorer(); explorer")
    visitor.settle()
    visitor.sees("exposure", curve())


def save(visitor):
    before = visitor.path.read_bytes()
    visitor.command("File", "docmanager:save")
    visitor.until(lambda: visitor.path.read_bytes() not in (before, b""))


def shorten_risk_period(visitor):
    slider = visitor.page.locator(".widget-slider").filter(has_text="Risk period")
    slider.locator(".noUi-handle").press("ArrowLeft")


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


def test_widgets_outlast_a_reload_and_cleared_outputs_and_say_when_their_kernel_ends(notebook):
    visitor = notebook(
        "import sccs_widgets as w\nexplorer = w.Explorer()\nexplorer",
        "w.CurveSliders()",
        "w.BasisSliders()",
        height=3000,
    )
    page = visitor.page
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
    save(visitor)
    assert visitor.path.stat().st_size < 9_000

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
    save(visitor)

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
    visitor.settle()
    visitor.command("Kernel", "kernelmenu:shutdown")
    visitor.until(lambda: page.evaluate(NOTICES) == 3)
    # ipywidgets logs each widget that the kernel does not have.
    visitor.faults[:] = [fault for fault in visitor.faults if "model not found" not in fault]


def test_a_notebook_of_the_course_renders_and_then_a_users_figure_and_pane(notebook):
    visitor = notebook(FIGURE, PANE, after="03-splines.ipynb", height=7000)
    visitor.reads("my pane")
    visitor.sees("mine", curve())
    assert visitor.data("sliders-basis", "sum")["y"]
    assert visitor.data("sliders-exposure")["y"]
    assert visitor.page.locator(".jp-RenderedImage img").count() == 3


def type_a_lambda(visitor):
    box = visitor.page.locator(".widget-text input").first
    assert float(box.input_value()) == float(f"{fitted().smooths()['lambda'][0]:.3g}")
    box.fill("1234")
    box.press("Enter")
    visitor.sees("sliders-exposure", curve(lambda_=1234))
    box.fill("many")
    box.press("Enter")
    visitor.until(lambda: box.input_value() == "1234")


def test_widgets_work_beside_a_pane_and_a_figure_until_their_kernel_is_replaced(notebook):
    sliders, explorer = "import sccs_widgets as w\nw.CurveSliders()", "w.Explorer(views='curves')"
    visitor = notebook(sliders, PANE, FIGURE, explorer, height=3000)
    visitor.reads("my pane")
    visitor.sees("mine", curve())
    visitor.data("cv-age", "cv")
    type_a_lambda(visitor)

    page, widgets = visitor.page, visitor.page.locator(".sccs-widget")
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
        return page.evaluate(NOTICES) == 2

    visitor.until(are_marked)
    visitor.reads("| Idle")
    # Jupyter logs whatever is sent to a kernel that is ending, or has ended.
    visitor.faults[:] = [fault for fault in visitor.faults if fault.startswith("Request to")]


def test_an_explorer_in_a_panel_layout_is_inert_after_a_reload(notebook):
    visitor = notebook("import panel as pn, sccs_widgets as w\npn.Column(w.Explorer())")
    visitor.data("cv-age", "cv")
    assert visitor.page.locator(".page[inert], .unanswered").count() == 0
    save(visitor)
    visitor.page.reload()
    visitor.reads("run this cell again")
    visitor.reads("| Idle")
    assert visitor.page.locator(".page[inert]").count() == 1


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
    knots = int(visitor.slide("Knots", 0.1, "exposure"))
    fit = fitted(knots=knots)
    visitor.sees("exposure", fit.curve("mmr").ri)
    visitor.sees("cv-exposure", fit.cv_table("mmr").cv_score, "cv", rtol=1e-7)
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
    visitor.sees("cv-exposure", fitted().cv_table("mmr").cv_score, "cv", rtol=1e-7)
    visitor.page.evaluate(SLOW_LINK)  # anything sent about the first fit arrives after the second
    visitor.run_cell(
        1,
        "import time; [(setattr(explorer, 'model', explorer.model.with_term('mmr', knots=n)), "
        "explorer.fit, time.sleep(1)) for n in (5, 9)]; print('both', 'fitted')",
    )
    visitor.reads("both fitted")
    fit = fitted(knots=9)
    visitor.sees("cv-exposure", fit.cv_table("mmr").cv_score, "cv", rtol=1e-7)
    visitor.run_cell(2, "print('lambdas:', [term.lambda_ for term in explorer.model.terms])")
    visitor.reads("lambdas: [None, None]")
    visitor.sees("exposure", fit.curve("mmr").ri)
    visitor.page.evaluate("mendLink()")


def test_an_upload_may_be_larger_than_a_message_of_jupyters(visitor, tmp_path):
    show_an_explorer(visitor)
    visitor.tab("Data")
    table = sccs.example().cases().table.head(1000).assign(note="x" * 25_000)
    table.to_csv(tmp_path / "large.csv", index=False)
    visitor.upload(tmp_path / "large.csv")
    visitor.reads("1,000 events")
