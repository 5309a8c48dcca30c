"""A known truth, samples from it, and what the method makes of them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, PointDrawTool

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal
from sccs_workbench.frontend.results import formatting

from .._editors.terms import TermEditor
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._state.state import StudyState
from .._study.opening import Opening, of_cases
from .._study.setup import Setup
from .._study.spelling import NUMBER, listed
from .base import View
from .lesson import BREAKS, NAME, SHAPES, Dots, Lesson

_SIZES = (50, 100, 200, 500, 1000, 2000, 5000, 10_000)
_REPEATS = 20
_DAYS_BEFORE = 10  # of a pre-exposure window are shown, or it would squeeze the curve
_REST = 0.3  # seconds that the sliders rest before the study is repeated


class ClassroomView(View):
    """It has a study of its own, and leaves the visitor's alone.

    That study's set-up remembers the lesson, so Undo brings it back with its sample.
    """

    title = "Classroom"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        self.shared = shared = form.state
        history = shared.screen.get("classroom")
        start = Opening(history.present) if history else _opening(Lesson())
        state = StudyState(start, shared.jobs)
        state.history = history or state.history
        state.on_change = self._changed
        super().__init__(Form(state), download)
        self._dots = ColumnDataSource({"x": [], "y": []}, name="handles")
        self._dots_shown: Dots = ()
        self._dots.on_change("data", self._dragged)
        self._repeated: Cache[list[Any]] = Cache()
        self._pieces: Cache[tuple[sccs.SplineBasis, Any] | None] = Cache()

    @property
    def _lesson(self) -> Lesson:
        return _lesson_of(self.state.setup)

    def side(self) -> Part:
        form, lesson = self.form, self._lesson
        shapes: dict[str, str | None] = {name.capitalize(): name for name in SHAPES}
        if lesson.drawn:
            shapes["Your own"] = None
        truth = [
            form.select("shape", "True curve", lesson.shape, shapes, edit=self._setting("shape")),
            form.select(
                "size",
                "Cases",
                lesson.size,
                {f"{size:,}": size for size in _SIZES},
                help="Each case has one event in two years of observation.",
                edit=self._setting("size"),
            ),
            form.button(
                "sample",
                "Draw a new sample",
                help="The truth stays; only chance changes.",
                style="primary",
                edit=lambda setup: self._with(setup, sample=_lesson_of(setup).sample + 1),
            ),
            form.fold("dots", "Type the heights of the dots", self._heights),
        ]
        editor = TermEditor(form, ("exposure", 0))
        estimate = [editor.control(s) for s in editor.settings if s.key in ("knots", "lambda")]
        broken = form.buttons(
            "broken",
            "Break an assumption",
            lesson.broken,
            {fault.story: name for name, fault in BREAKS.items()},
            style="upright",
            edit=lambda setup, name: self._with(setup, broken=name, remedied=False),
        )
        return markup.joined(
            markup.section("truth", "The truth", *truth),
            markup.section("broken", "", broken),
            markup.section("estimate", "The estimate", *estimate),
        )

    def main(self) -> Part:
        state, fit = self.state, self.state.fit
        self._show_dots()
        if fit is None or state.fitted is None:
            return markup.joined(self._remedy(), self.status())
        lesson = _lesson_of(state.fitted)
        repeats, failure = self._repeats(fit, lesson)
        curve = self.chart(
            "classroom", _plot, fit, lesson, repeats, height=420, grows=True, equip=self._equip
        )
        hint = "Drag the white dots to draw a smooth true curve of your own."
        if repeats:
            hint += f" The thin lines are the estimates from {_REPEATS} other samples."
        pieces, basis = self._pieces.get(fit, partial(_pieces, fit)), None
        if pieces:
            options: dict[str, Any] = {"kind": "B", "quantity": "Log relative incidence"}
            basis = self.chart(
                "basis", sccs.plots.basis, *pieces, height=280, equip=_enlarge, **options
            )
        coverage = markup.paragraph(_coverage(fit, lesson), "coverage")
        heights = markup.paragraph(_mean_heights(fit, lesson, repeats), "hint")
        return markup.group(
            "stack classroom",
            markup.stack(coverage, heights, stale=state.is_stale, key="coverage"),
            self.status() if state.problem else None,
            markup.row(curve),
            markup.paragraph(hint, "hint"),
            self._remedy(),
            failure,
            None if state.problem else self.status(),
            markup.row(basis),
        )

    def _remedy(self) -> Part:
        lesson = self._lesson
        if lesson.broken is None:
            return None
        switch = self.form.check(
            "remedy", "Apply the remedy", lesson.remedied, edit=self._setting("remedied")
        )
        harm, remedy = markup.paragraph(lesson.fault.harm), markup.paragraph(lesson.fault.remedy)
        return markup.group("remedy", harm, markup.row(switch, remedy), key="remedy")

    def _changed(self) -> None:
        self.shared.look({"classroom": self.state.history})

    def _setting(self, name: str) -> Callable[[Setup, Any], Setup]:
        return lambda setup, value: self._with(setup, **{name: value})

    def _with(self, setup: Setup, **changes: Any) -> Setup:
        """With another lesson and its sample, and the estimate's settings as they are."""
        start = _opening(replace(_lesson_of(setup), **changes))
        settings = setup.get(("exposure", 0))
        new = start.setup
        for key in ("knots", "lambda"):
            new = new.put(("exposure", 0, key), settings.get(key))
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

    def _repeats(self, fit: sccs.Fit, lesson: Lesson) -> tuple[Any, Part]:
        """The curves of other samples once they are ready, and any reason why they are not."""
        key = replace(lesson, sample=0), fit.model  # a new sample does not change them
        if (curves := self._repeated.known(key)) is not None:
            return curves, None

        def work() -> list[Any]:
            samples = (lesson.cases(n) for n in range(1, _REPEATS + 1))
            curves = [fit.model.fit(cases, warn=False).curve(NAME) for cases in samples]
            return self._repeated.keep(key, curves)

        task = self.slow("repeats", key, "Repeating the study", work, _REST)
        return task.value if task.is_current else (), self.failure(task)

    def _show_dots(self) -> None:
        dots = self._lesson.dots
        if dots != self._dots_shown:
            self._dots_shown = dots
            self._dots.data = {"x": [x for x, _ in dots], "y": [y for _, y in dots]}

    def _dragged(self, _: str, old: Any, new: Any) -> None:
        dots = tuple(zip(new["x"], new["y"], strict=True))
        if dots == self._dots_shown:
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


def _lesson_of(setup: Setup) -> Lesson:
    lesson: Lesson = setup.remembered["lesson"]
    return lesson


def _plot(fit: sccs.Fit, lesson: Lesson, repeats: Any, into: Any = None) -> Any:
    """`plots.curve` joins the truth's days with slopes and stops where the estimate does. So it
    only makes room for the truth, whose own outline is then put in."""
    outline = lesson.outline()
    highest = outline["y"].max()
    figure = sccs.plots.curve(fit, NAME, truth=lambda _: highest, repeats=repeats, into=into)
    _truth_line(figure).data_source.data = outline
    margin = 0.02 * lesson.last_day
    start = np.clip(figure.x_range.start, -_DAYS_BEFORE, -margin)
    end = lesson.last_day + margin
    figure.x_range.update(start=start, end=end, reset_start=start, reset_end=end)
    return figure


def _truth_line(figure: Any) -> Any:
    return next(line for line in figure.renderers if line.data_source.name == "truth")


def _enlarge(figure: Any) -> None:
    """For the back of the room."""
    figure.title.text_font_size = "17px"
    for axis in figure.axis:
        axis.update(axis_label_text_font_size="17px", major_label_text_font_size="16px")
    for legend in figure.legend:
        legend.update(label_text_font_size="17px", label_height=20, glyph_width=30, glyph_height=18)
        legend.update(spacing=10, margin=8)


def _pieces(fit: sccs.Fit) -> tuple[sccs.SplineBasis, Any] | None:
    """The spline on the fit's knots that is nearest to its curve."""
    table = fit.curve(NAME)
    if table.ri.isna().any():
        return None
    basis = sccs.SplineBasis(0, table.t.max(), len(fit.knots(NAME)))
    return basis, np.linalg.lstsq(basis.b_splines(table.t), np.log(table.ri))[0]


def _coverage(fit: sccs.Fit, lesson: Lesson) -> str:
    table = fit.curve(NAME)
    if table.lower.isna().any():
        return ""
    truth = lesson.truth(table.t)
    covered, days = ((table.lower <= truth) & (truth <= table.upper)).sum(), len(table)
    share = covered / days
    return f"The 95% pointwise band holds the truth on {covered} of its {days} days ({share:.0%})."


def _mean_heights(fit: sccs.Fit, lesson: Lesson, repeats: Any) -> str:
    """A band can be wide enough to hide a bias, which the other samples then show."""
    table = fit.curve(NAME)
    heights = {"the truth": lesson.truth(table.t).mean(), "this estimate": np.mean(table.ri.values)}
    if repeats:
        heights["the other samples"] = np.mean([other.ri for other in repeats])
    known = [
        f"{name} {formatting.ratio(height)}"
        for name, height in heights.items()
        if np.isfinite(height)
    ]
    return f"Mean height on days 0 to {table.t.max():.0f}: {', '.join(known)}."
