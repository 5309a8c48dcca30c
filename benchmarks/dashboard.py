"""Slider to repaint, and ten visitors at once: `python benchmarks/dashboard.py`."""

import sys
import time
from statistics import median

import sccs_workbench as sccs
from harness import REFERENCE, ROOT, condat, duration, machine, publish

sys.path.insert(0, str(ROOT / "tests"))
from browser import Visitor, chromium, running, served

MODEL = sccs.Model(
    sccs.Exposure("mmr", smooth=(0, 50), lambda_=10), sccs.Age(smooth=True, lambda_=1e7)
)
MOVE = """async value => {
    const views = [...Bokeh.index.all_views()]
    const slider = views.find(v => v.model.css_classes?.includes("control-log_lambda")).model
    const plot = views.find(v => v.model.name == "exposure").model
    const source = plot.renderers.find(r => r.data_source.name == "curve").data_source
    const frame = () => new Promise(requestAnimationFrame)
    const before = source.data.y[9], start = performance.now()
    slider.value = value
    while (source.data.y[9] == before) await frame()
    await frame(); await frame()
    return (performance.now() - start) / 1000
}"""


def remembering_server() -> None:
    """The same page, except that a model fitted before costs nothing to fit again."""
    from sccs_widgets._serve import serve

    fit, remembered = sccs.Model.fit, {}

    def recall(model: sccs.Model, cases: sccs.Cases, **options: bool) -> sccs.Fit:
        if (model, cases) not in remembered:
            remembered[model, cases] = fit(model, cases, **options)
        return remembered[model, cases]

    sccs.Model.fit = recall
    serve(sys.argv[2], 0, show=False)


def main() -> None:
    study, cases = ROOT / "dist" / "condat.toml", condat()
    study.parent.mkdir(exist_ok=True)
    sccs.Study.from_model(MODEL, cases, file=REFERENCE / "data" / "condat.tsv").save(
        study, overwrite=True
    )
    with chromium() as browser, running(sys.executable, __file__, "remember", study) as address:
        visitor = Visitor(browser, address)
        visitor.data("cv-age", "cv")

        def move(value: float, rest: int = 1500) -> float:
            seconds = visitor.page.evaluate(MOVE, value)
            visitor.page.wait_for_timeout(rest)
            return seconds

        known = [1.5 + step / 10 for step in range(15)]
        for value in known:
            move(value, rest=300)
        # New and remembered fits take turns, so that a warming browser favours neither.
        pairs = [(move(value + 0.05), move(value)) for value in known]
        fitting, idle = map(median, zip(*pairs, strict=True))
        visitor.context.close()
    with chromium() as browser, served(study) as address:
        visitors = [Visitor(browser, address) for _ in range(10)]
        for visitor in visitors:
            visitor.data("cv-age", "cv")
        curves = [
            MODEL.with_term("mmr", lambda_=10 ** (1.2 + n / 4)).fit(cases).curve("mmr")
            for n in range(10)
        ]
        start = time.perf_counter()
        for n, visitor in enumerate(visitors):
            visitor.page.evaluate(f"() => {{ ({MOVE})({1.2 + n / 4}) }}")
        for visitor, curve in zip(visitors, curves, strict=True):
            visitor.sees("exposure", curve.ri)
            assert not visitor.faults
        together = time.perf_counter() - start
    text = (
        f"From the lambda slider to the repaint takes {duration(fitting)}, against "
        f"{duration(idle)} for the same update with no fit: a ratio of {fitting / idle:.2f}. "
        f"Ten visitors who move it at once each see their own right curve within "
        f"{duration(together)}, with all ten browsers on the same two cores.\n\n{machine()}."
    )
    publish("performance.md", "dashboard", text)


if __name__ == "__main__":
    remembering_server() if sys.argv[1:2] == ["remember"] else main()
