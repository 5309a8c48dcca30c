"""A known truth, samples from it, and what the method makes of them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, PointDrawTool
from panel import widgets
from scipy.interpolate import PchipInterpolator

import sccs_workbench as sccs
from sccs_workbench import simulations

from .. import _page as page
from .. import _text as markup
from .._controls import ExposureControls
from .._opening import of_cases
from .._state import StudyState
from .base import Chart, View, row
from .sidebar import spline_controls

OWN = "your own"
_NAME = "vaccine"
_HANDLES = np.linspace(0, 48, 13)
_REPEATS = 20
_MODEL = sccs.Model(sccs.Exposure(_NAME, smooth=(0, 48)), sccs.Age(smooth=True))


class ClassroomView(View):
    """It has a study of its own, and leaves the visitor's alone."""

    title = "Classroom"
    follows = ("fit", "problem")
    has_sidebar = False

    def __init__(self, shared: StudyState) -> None:
        self.shape = widgets.Select(
            label="True curve", options=[*simulations.SHAPES, OWN], css_classes=["control-shape"]
        )
        self.size = widgets.DiscreteSlider(
            label="Cases",
            options=[50, 100, 200, 500, 1000, 2000, 5000, 10_000],
            value=1000,
            css_classes=["control-size"],
            stylesheets=[":host(.bk-Slider), :host(.bk-Div) { margin-left: 0 !important; }"],
        )
        breaks = {"Nothing": ""} | {text: name for name, text in simulations.BREAKS.items()}
        self.broken = widgets.RadioBoxGroup(
            options=breaks,
            value="",
            css_classes=["control-broken"],
            stylesheets=["label { white-space: normal; display: flex; align-items: baseline; }"],
        )
        self.seed, self._following = 0, False
        self.handles = ColumnDataSource(
            {"x": _HANDLES, "y": simulations.SHAPES["peak"](_HANDLES)}, name="handles"
        )
        self._truth: Callable[[Any], Any] = simulations.SHAPES["peak"]
        self._cloud: tuple[Any, list[Any]] = (None, [])
        super().__init__(
            StudyState(of_cases(self._sampler()(0), _MODEL), jobs=shared.jobs, key="classroom")
        )
        controls = ExposureControls(self.state)
        self.again = widgets.Button(
            label="Draw a new sample", color="primary", on_click=self._resample
        )
        for widget in (self.shape, self.size, self.broken):
            widget.param.watch(self._redesign, "value")
        self.handles.on_change("data", self._dragged)
        side = pn.Column(
            page.html(markup.heading("The truth")),
            page.helped(self.shape, "Pick a shape, or drag the dots on the plot to draw your own."),
            page.helped(self.size, "Each case has one event in two years of observation."),
            page.helped(self.again, "The truth stays; only chance changes."),
            page.html(markup.heading("The estimate")),
            spline_controls(controls),
            page.html(markup.heading("Break an assumption")),
            page.helped(
                self.broken, "The model does not know, so see what it does to the estimate."
            ),
            width=290,
            styles=page.SIDE,
        )
        self._finding = page.html(css_classes=["classroom"], min_height=42)
        self._curve, self._basis = Chart("classroom", 370, self._equip), Chart("basis", 240)
        self.body[:] = [self._finding, row(self._curve), row(self._basis)]
        self.layout[:] = [
            pn.Row(
                side,
                pn.Column(self.note, self.body, sizing_mode="stretch_width"),
                sizing_mode="stretch_width",
            )
        ]

    def draw(self) -> None:
        fit, problem = self.state.fit, self.state.problem
        self.say(problem and f"{problem} What is shown is stale.", "problem", instead=False)
        if fit is None:
            return
        key, table, truth = (
            (self._truth, self.size.value, self.broken.value, fit.model),
            fit.curve(_NAME),
            self._truth,
        )
        self._curve.draw(
            sccs.plots.curve,
            fit,
            _NAME,
            truth=truth,
            repeats=self._cloud[1] if self._cloud[0] == key else (),
        )
        if table.ri.notna().all():
            basis = sccs.SplineBasis(0, 48, len(fit.knots(_NAME)))
            coefficients = np.linalg.lstsq(basis.b_splines(table.t), np.log(table.ri))[0]
            self._basis.draw(
                sccs.plots.basis, basis, coefficients, kind="B", quantity="Log relative incidence"
            )
        else:
            self._basis.hide()
        errors = simulations.curve_errors(fit, _NAME, truth, table.t)
        held = f"The pointwise band holds the truth on {errors['coverage']:.0%} of the days."
        facts = f"{fit.cases.description}. {held}"
        self._finding.object = markup.paragraph(fit.finding, "finding") + markup.notes(
            facts, fit.warnings
        )
        if self._cloud[0] != key:
            sampler = self._sampler()

            def work() -> list[Any]:
                fits = (fit.model.fit(sampler(-n), warn=False) for n in range(1, _REPEATS + 1))
                return [other.curve(_NAME) for other in fits]

            def done(curves: list[Any]) -> None:
                self._cloud = key, curves
                self.refresh()

            self.state.jobs.run(
                "repeats", "Repeating the study", work, done, lambda _: None, delay=0.3
            )

    def _sampler(self) -> Callable[[int], sccs.Cases]:
        truth, size, broken = self._truth, self.size.value, self.broken.value

        def sample(number: int) -> sccs.Cases:
            seed = [abs(number), int(number < 0)]
            if broken:
                return simulations.broken_cases(broken, truth, size, seed)
            return simulations.shape_cases(truth, size, seed)

        return sample

    def _resample(self, event: Any = None) -> None:
        self.seed += event is not None
        self.state.open(
            of_cases(self._sampler()(self.seed), self.state.draft.model()), keep_fit=True
        )

    def _redesign(self, event: Any) -> None:
        if self._following:
            return
        if event.obj is self.shape and self.shape.value != OWN:
            self._truth = simulations.SHAPES[self.shape.value]
            self._following = True
            self.batched(
                lambda: self.handles.update(data={"x": _HANDLES, "y": self._truth(_HANDLES)})
            )
            self._following = False
        self._resample()

    def _dragged(self, _: str, old: Any, new: Any) -> None:
        days, first = np.unique(np.clip(np.asarray(new["x"], float), 0, 48), return_index=True)
        if self._following or len(days) < 2:
            return
        curve = PchipInterpolator(days, np.clip(np.asarray(new["y"], float)[first], 0.05, 50))
        self._truth = lambda day: curve(np.clip(day, days[0], days[-1]))
        self._following, self.shape.value = True, OWN
        self._following = False
        self._resample()

    def _equip(self, figure: Any) -> None:
        dots = figure.scatter(
            "x", "y", source=self.handles, size=11, fill_color="white", line_color="#222222"
        )
        tool = PointDrawTool(
            renderers=[dots], add=False, description="Drag the dots to draw a true curve"
        )
        figure.add_tools(tool)
        figure.toolbar.active_drag = figure.toolbar.active_tap = tool
