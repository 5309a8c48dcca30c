"""From a key to the paint, and from the command to the first plot, beside a bare Bokeh page.

Give part names to run fewer; only a run of all is written into docs/performance.md.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import nbformat
import numpy as np

import sccs_workbench as sccs
from harness import ROOT, Row, condat, duration, machine, publish, reference_data, table

sys.path.insert(0, str(ROOT / "tests"))
from browser import BROWSERS, SHELL, Visitor, chromium, jupyterlab, running, served

BARE = [sys.executable, Path(__file__).with_name("bare_page.py")]
SLIDERS = {"Risk period": "Risk period, last day", "Knots": "Knots", "Lambda": "Lambda"}
MOVES, REST = 5, 1000  # milliseconds between moves

# Each frame, note whether the figure's numbers have changed. The next frame follows their paint.
WATCH = """([name, page]) => {
    const numbers = () => {
        const plot = Bokeh.index.roots.flatMap(view => [view, ...view.child_views ?? []])
            .findLast(view => view.model.name == name).model
        const sources = plot.renderers.map(item => item.data_source)
        const {y, ys} = sources.find(source => source.name?.startsWith("curve")).data
        return Array.from(y ?? ys, value => value?.buffer ? [...value] : value).join()
    }
    const watch = window.watch = {name, paints: [], pressed: null, found: null}
    let shown = numbers()
    addEventListener("keydown", event => watch.pressed = event.timeStamp, {capture: true})
    const frame = () => {
        if (window.watch !== watch) return
        const now = numbers()
        if (now != shown) requestAnimationFrame(() => watch.paints.push(performance.now()))
        const isAwaited = page?.querySelector(".status :is(.stale, .pending), .stale .status")
        if (watch.paints.length && !isAwaited) watch.found ??= performance.now()
        shown = now
        requestAnimationFrame(frame)
    }
    frame()
}"""


def watch(visitor: Visitor, figure: str) -> None:
    pages = visitor.page.locator(".page:has(> main)").element_handles()
    visitor.page.evaluate(WATCH, [figure, pages[0] if pages else None])


def press(visitor: Visitor, handle, key: str, figure: str = "exposure") -> np.ndarray:
    """Seconds from a key on a slider to the repaint, and to the finding."""
    page = visitor.page
    watch(visitor, figure)
    handle.focus()
    page.keyboard.press(key)
    page.wait_for_function("watch.found", polling=250)
    pressed, *ends = page.evaluate("[watch.pressed, watch.paints[0], watch.found]")
    page.evaluate("watch = null")
    return (np.array(ends) - pressed) / 1000


def curves_in_a_drag(visitor: Visitor, label: str) -> int:
    """Drag for two seconds."""
    page, slider = visitor.page, visitor.control(label, "exposure")
    box = slider.bounding_box()
    low, high = (float(slider.get_attribute(end)) for end in ("min", "max"))
    start = box["x"] + 8 + (box["width"] - 16) * (float(slider.input_value()) - low) / (high - low)
    middle = box["y"] + box["height"] / 2
    reach = box["width"] * {"Knots": 0.5, "Lambda": 0.4}.get(label, -0.4)
    page.mouse.move(start, middle)
    watch(visitor, "exposure")
    page.mouse.down()
    began = time.perf_counter()
    while (share := (time.perf_counter() - began) / 2) < 1:
        page.mouse.move(start + share * reach, middle)
    count = page.evaluate("watch.paints.length")
    page.mouse.up()
    visitor.settle()
    page.evaluate("watch = null")
    return count


class Race:
    """Moves on the bare page take turns with ours, so that a busy machine slows both."""

    def __init__(self, bare: Visitor) -> None:
        self.bare, self.handle = bare, bare.page.locator(".noUi-handle")
        self.bare_times: list[float] = []

    def jumps(self, visitor: Visitor, label: str, figure: str = "exposure") -> list[str]:
        """To the curve, and to the finding. Each is a tenth of the track, to a new position."""
        ours, theirs = [], []
        for n in range(MOVES):
            visitor.settle()
            visitor.page.wait_for_timeout(REST)
            theirs.append(press(self.bare, self.handle, ["ArrowRight", "ArrowLeft"][n % 2])[0])
            key = "PageUp" if n < 2 else "PageDown"
            if n == 2:
                visitor.control(label, "exposure").press("ArrowLeft")
                visitor.page.wait_for_timeout(REST)
                visitor.settle()
            ours.append(press(visitor, visitor.control(label, "exposure"), key, figure))
        self.bare_times += theirs
        return [f"{duration(t)}, **{t / median(theirs):.1f}**" for t in np.median(ours, axis=0)]

    def sliders(self, name: str, visitor: Visitor, study: sccs.Study) -> list[Row]:
        rows, cases = [], study.cases(warn=False)
        spline = study.model.with_settings(smoothing="cv")
        for slider, label in SLIDERS.items():
            visitor.data("cv-age", "cv")
            jumps = self.jumps(visitor, label)
            curves = curves_in_a_drag(visitor, label)
            # The last curve of the drag is that of the slider's last position.
            value = float(visitor.control(f"{label}, as a number", "exposure").input_value())
            change = {"Knots": {"knots": int(value)}, "Lambda": {"lambda_": value}}
            model = spline.with_term("mmr", **change.get(label, {"smooth": (0, value)}))
            visitor.sees("exposure", model.fit(cases, warn=False).curve("mmr").ri)
            rows.append([name, slider, *jumps, curves])
            print(rows[-1], flush=True)
            visitor.type(f"{label}, as a number", 50 if slider == "Risk period" else "", "exposure")
        visitor.context.close()
        return rows


def first_plot(browser, command) -> float:
    began = time.perf_counter()
    with command() as address:
        visitor = Visitor(browser, address)
        visitor.page.locator("canvas").first.wait_for()
        visitor.data("exposure")
        visitor.page.evaluate("new Promise(requestAnimationFrame)")
        taken = time.perf_counter() - began
        visitor.context.close()
    return taken


def start(browser) -> str:
    commands = (served, lambda: running(*BARE))
    ours, bare = np.median([[first_plot(browser, c) for c in commands] for _ in range(3)], axis=0)
    return (
        f"From the command to the first plot takes {duration(ours)}, against the bare page's "
        f"{duration(bare)}: **{ours / bare:.1f}** times as long."
    )


def in_lab(browser, race: Race, folder: Path) -> list[Row]:
    cell = nbformat.v4.new_code_cell("from sccs_widgets import Explorer\nExplorer()")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), folder / "live.ipynb")
    with jupyterlab(folder) as address:
        visitor = Visitor(browser, address("live.ipynb"), height=1100)
        visitor.run_all()
        return race.sliders("The example, in JupyterLab", visitor, sccs.example())


def event_types(browser, race: Race, folder: Path) -> list[Row]:
    study = sccs.example("convulsion-types")
    cases, rows = study.cases(), []
    spline = sccs.example().model.with_settings(smoothing="cv")
    models = {"windows, as the example opens": study.model, "a spline": spline}
    for name, model in models.items():
        file = folder / "types.toml"
        sccs.Study.from_model(model, cases, file=study.data_file).save(file, overwrite=True)
        with served(file) as address:
            visitor = Visitor(browser, address)
            visitor.tab("Event types")
            jumps = race.jumps(visitor, SLIDERS["Risk period"], "types-exposure")
            rows.append([f"Event types, with {name}", "Risk period", *jumps, ""])
            print(rows[-1], flush=True)
            visitor.context.close()
    return rows


def main(parts: list[str], folder: Path) -> None:
    rows: list[Row] = []
    with chromium([*BROWSERS, SHELL]) as browser, running(*BARE) as bare:
        opening = start(browser) if "start" in parts else ""
        print(opening, flush=True)
        race = Race(Visitor(browser, bare))
        race.bare.data("exposure")
        if "example" in parts:
            with served() as address:
                rows += race.sliders("The example", Visitor(browser, address), sccs.example())
        if "condat" in parts:
            data, file = reference_data("condat"), folder / "condat.toml"
            spline = sccs.example().model.with_settings(smoothing="cv")
            study = sccs.Study.from_model(spline, condat(), file=data)
            study.save(file)
            with served(file) as address:
                rows += race.sliders("condat", Visitor(browser, address), study)
        if "lab" in parts:
            rows += in_lab(browser, race, folder)
        if "types" in parts:
            rows += event_types(browser, race, folder)
    print(f"The bare page: {duration(median(race.bare_times or [0]))}")
    if len(parts) == len(PARTS):
        header = ["Page", "Slider", "A jump, to the curve", "To the finding", "Curves in a drag"]
        bare_time = f"A move on the bare page takes {duration(median(race.bare_times))}."
        text = f"{table(header, rows)}\n\n{bare_time} {opening}\n\n{machine()}."
        publish("performance.md", "dashboard", text)


PARTS = ["start", "example", "condat", "lab", "types"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS)
    with tempfile.TemporaryDirectory() as temporary:
        main(parser.parse_args().parts, Path(temporary))
