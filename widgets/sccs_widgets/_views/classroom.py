"""A known truth, samples from it, and what the method makes of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, LegendItem, PointDrawTool

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

from .._editors.estimator import estimator_choice
from .._editors.terms import TermEditor
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._state.state import StudyState
from .._study.aside import settled
from .._study.estimators import EDGES, PAPERS, estimator_of
from .._study.opening import Opening, of_cases
from .._study.setup import Place, Setup
from .._study.spelling import NUMBER, listed
from . import repeats
from .base import View
from .lesson import BREAKS, NAME, SHAPES, Dots, Lesson

_SIZES = (50, 100, 200, 500, 1000, 2000, 5000, 10_000)
_REPEATS = 20
_DAYS_BEFORE = 10  # of a pre-exposure window are shown, or it would squeeze the curve
_REST = 0.3  # seconds that the sliders rest before the study is repeated
_HEADROOM = 1.15  # above the truth and the mean, so that the highest dot can be dragged up
_KNOTS, _LAMBDA = ("exposure", 0, "knots"), ("exposure", 0, "lambda")
_ESTIMATOR = ("fit", "smoothing"), ("fit", "scale")


class _LessonState(StudyState):
    def describe(self) -> None:
        """The classroom shows no finding, which would take a further fit."""


class ClassroomView(View):
    """It has a study of its own, and leaves the visitor's alone.

    That study's set-up remembers the lesson, so Undo brings it back with its sample.
    """

    title = "Classroom"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        self.shared = shared = form.state
        history = shared.screen.get("classroom")
        start = Opening(history.present) if history else _opening(Lesson())
        state = _LessonState(start, shared.jobs)
        state.history = history or state.history
        state.on_change = self._changed
        super().__init__(Form(state), download)
        self._dots = ColumnDataSource({"x": [], "y": []}, name="handles")
        self._dots_shown: Dots = ()
        self._dots_sent: set[Dots] = set()  # a notebook echoes them, perhaps late
        self._dots.on_change("data", self._dragged)
        self._mean = ColumnDataSource({"x": [], "y": []}, name="mean")
        self._mean_of: Sequence[Any] = ()
        self._repeated: Cache[list[Any]] = Cache()
        self._pieces: Cache[tuple[sccs.SplineBasis, Any]] = Cache()

    @property
    def _lesson(self) -> Lesson:
        return _lesson_of(self.state.setup)

    def side(self) -> Part:
        form, lesson = self.form, self._lesson
        shapes: dict[str, str | None] = {name.capitalize(): name for name in SHAPES}
        if lesson.drawn:
            shapes["Your own"] = None
        shape = form.select(
            "shape", "True curve", lesson.shape, shapes, edit=self._setting("shape")
        )
        size = form.select(
            "size",
            "Cases",
            lesson.size,
            {f"{size:,}": size for size in _SIZES},
            help="Each case has one event in two years of observation.",
            edit=self._setting("size"),
        )
        broken = form.select(
            "broken",
            "Break an assumption",
            lesson.broken,
            {fault.title: name for name, fault in BREAKS.items()},
            edit=lambda setup, name: self._with(setup, broken=name, remedied=False),
        )
        sample = form.button(
            "sample",
            "Draw a new sample",
            help="The truth stays; only chance changes.",
            style="primary",
            edit=lambda setup: self._with(setup, sample=_lesson_of(setup).sample + 1),
        )
        dots = form.fold("dots", "Type the heights of the dots", self._heights)
        with form.settling(settled):
            editor = TermEditor(form, ("exposure", 0))
            estimate = [estimator_choice(form)]
            estimate += [editor.control(s) for s in editor.settings if s.key in ("knots", "lambda")]
        return markup.joined(
            markup.section("truth", "The truth", shape, size, broken, sample, dots),
            markup.section("estimate", "", *estimate),
        )

    def main(self) -> Part:
        state, fit = self.state, self.state.fit
        self._show_dots()
        if fit is None or state.fitted is None:
            return markup.group("stack classroom", self.status(), self._remedy())
        lesson = _lesson_of(state.fitted)
        curves, lead = self._repeats(fit, lesson)
        self._show_mean(curves)
        others = repeats.coverage(curves, lesson), repeats.one_sample(fit.curve(NAME), lesson)
        details = markup.paragraph(" ".join(others).strip(), "hint")
        plot = self.chart(
            "classroom", _plot, fit, lesson, curves, height=440, grows=True, equip=self._equip
        )
        return markup.group(
            "stack classroom",
            markup.group("lead stale" if state.is_stale else "lead", lead, details, key="lead"),
            self.fit_failure(),
            markup.row(plot),
            self._remedy(),
            markup.paragraph("Drag the white dots to draw a true curve of your own.", "hint"),
            self._basis(fit, state.fitted),
        )

    def _basis(self, fit: sccs.Fit, fitted: Setup) -> Part:
        """The pieces of a spline. An edge-following curve is made of no such pieces."""
        estimator = estimator_of(fitted)
        if estimator == EDGES or fit.curve(NAME).ri.isna().any():
            return None
        quantity, total = "Log relative incidence", "the logarithm of the estimate"
        if estimator == PAPERS:
            quantity, total = "Relative incidence", "the estimate"
        pieces = self._pieces.get(fit, partial(_pieces, fit))
        figure = self.chart(
            "basis",
            sccs.plots.basis,
            *pieces,
            height=320,
            equip=_enlarge,
            kind="B",
            quantity=quantity,
        )
        caption = markup.paragraph(f"The pieces below add up to {total}.", "hint")
        return markup.joined(caption, markup.row(figure))

    def _remedy(self) -> Part:
        lesson = self._lesson
        if lesson.broken is None:
            return None
        switch = self.form.check(
            "remedy", "Apply the remedy", lesson.remedied, edit=self._setting("remedied")
        )
        fault = lesson.fault
        harm, remedy = (
            markup.paragraph(f"{fault.story}. {fault.harm}"),
            markup.paragraph(fault.remedy),
        )
        return markup.group("remedy", harm, markup.row(switch, remedy), key="remedy")

    def _changed(self) -> None:
        self.shared.look({"classroom": self.state.history})

    def _setting(self, name: str) -> Callable[[Setup, Any], Setup]:
        return lambda setup, value: self._with(setup, **{name: value})

    def _with(self, setup: Setup, **changes: Any) -> Setup:
        """With another lesson and its sample, and the estimate's settings as far as they apply."""
        start = _opening(replace(_lesson_of(setup), **changes))
        chosen = _ESTIMATOR if estimator_of(setup) in (PAPERS, EDGES) else ()
        new = _copied(setup, start.setup, _KNOTS, _LAMBDA, *chosen)
        try:
            sccs.Study.from_dict(new.study)
        except sccs.InputError:  # the papers' procedure has no season, and no correction
            new = _copied(setup, start.setup, _KNOTS)
        assert start.cases is not None
        self.state.reader.keep(new, start.cases)
        return new

    def _heights(self) -> Part:
        days, values = zip(*self._lesson.dots, strict=True)

        def edit(setup: Setup, heights: list[float] | None) -> Setup:
            if len(heights or ()) != len(days) or min(heights or ()) <= 0:
                template = "Type {count} numbers above 0, between commas."
                raise refusal("bad heights", template, count=len(days))
            return self._with(setup, shape=None, drawn=self._lesson.tidied(days, heights))

        label = f"Relative incidence on days {', '.join(f'{day:.0f}' for day in days)}"
        shown = [round(value, 2) for value in values]
        return self.form.text("dots", label, shown, listed(NUMBER), edit=edit)

    def _repeats(self, fit: sccs.Fit, lesson: Lesson) -> tuple[Sequence[Any], Part]:
        """The curves of other samples with the verdict on them; or why there is none yet."""
        key = replace(lesson, sample=0), fit.model  # a new sample does not change them

        def work() -> list[Any]:
            return self._repeated.keep(key, repeats.repeated(fit.model, lesson, _REPEATS))

        if self._repeated.known(key) is None:
            task = self.slow("repeats", key, "Repeating the study", work, _REST)
            if not task.is_current:
                waiting = f"Repeating the study in {_REPEATS} samples\u2026"
                return (), self.failure(task) or markup.paragraph(waiting, "verdict quiet")
        curves = self._repeated.get(key, work)
        return curves, markup.paragraph(repeats.verdict(curves, lesson), "verdict")

    def _show_mean(self, curves: Sequence[Any]) -> None:
        if curves is not self._mean_of:
            self._mean_of = curves
            days = curves[0].t.tolist() if curves else []
            self._mean.data = {"x": days, "y": _mean(curves)}

    def _show_dots(self) -> None:
        dots = self._lesson.dots
        if dots != self._dots_shown:
            self._dots_shown = dots
            self._dots_sent.add(dots)
            self._dots.data = {"x": [x for x, _ in dots], "y": [y for _, y in dots]}

    def _dragged(self, _: str, old: Any, new: Any) -> None:
        dots = tuple(zip(new["x"], new["y"], strict=True))
        if dots == self._dots_shown or dots in self._dots_sent:
            return
        self._dots_shown = dots
        try:
            drawn = self._lesson.tidied(new["x"], new["y"])
        except sccs.InputError:  # the dots were deleted, and the next drawing puts them back
            self._changed()
        else:
            self.state.edit(partial(self._with, shape=None, drawn=drawn))

    def _equip(self, figure: Any) -> None:
        _enlarge(figure)
        _truth_line(figure).glyph.update(line_width=3, line_dash=[6, 3])
        mean = figure.line("x", "y", source=self._mean, line_color="#7B3294", line_width=4)
        figure.legend[0].items.append(LegendItem(label="Mean of the samples", renderers=[mean]))
        dots = figure.scatter("x", "y", source=self._dots, size=13, fill_color="white")
        dots.glyph.update(line_color="#222222", line_width=2)
        dots.nonselection_glyph = None
        tool = PointDrawTool(
            renderers=[dots], add=False, description="Drag the dots to draw a true curve"
        )
        figure.add_tools(tool)
        figure.toolbar.active_drag = figure.toolbar.active_tap = tool


def _opening(lesson: Lesson) -> Opening:
    start = of_cases(lesson.cases(), lesson.model)
    return replace(start, setup=start.setup.remember("lesson", lesson))


def _copied(old: Setup, new: Setup, *places: Place) -> Setup:
    for place in places:
        new = new.put(place, old.get(place))
    return new


def _lesson_of(setup: Setup) -> Lesson:
    lesson: Lesson = setup.remembered["lesson"]
    return lesson


def _plot(fit: sccs.Fit, lesson: Lesson, curves: Any, into: Any = None) -> Any:
    """`plots.curve` joins the truth's days with slopes and stops where the estimate does. So it
    only makes room for the truth, whose own outline is then put in."""
    outline = lesson.outline()
    highest = _HEADROOM * np.max([*outline["y"], *_mean(curves)])
    figure = sccs.plots.curve(
        fit, NAME, layers=["knots"], truth=lambda _: highest, repeats=curves, into=into
    )
    _truth_line(figure).data_source.data = outline
    margin = 0.02 * lesson.last_day
    start = np.clip(figure.x_range.start, -_DAYS_BEFORE, -margin)
    end = lesson.last_day + margin
    figure.x_range.update(start=start, end=end, reset_start=start, reset_end=end)
    return figure


def _mean(curves: Sequence[Any]) -> list[float]:
    return list(np.mean([curve.ri for curve in curves], axis=0)) if curves else []


def _truth_line(figure: Any) -> Any:
    return next(line for line in figure.renderers if line.data_source.name == "truth")


def _enlarge(figure: Any) -> None:
    """For the back of the room."""
    figure.title.text_font_size = "17px"
    for axis in figure.axis:
        axis.update(axis_label_text_font_size="17px", major_label_text_font_size="16px")
    for legend in figure.legend:
        legend.update(label_text_font_size="15px", label_height=18, glyph_width=26, glyph_height=16)
        legend.update(spacing=10, margin=8)


def _pieces(fit: sccs.Fit) -> tuple[sccs.SplineBasis, Any]:
    """The spline's B-splines, and their fitted coefficients."""
    knots, results = fit.knots(NAME), fit.results
    coefficients = results.estimate.theta[results.curve(NAME, None).block.columns]
    return sccs.SplineBasis(knots[0], knots[-1], len(knots)), coefficients
