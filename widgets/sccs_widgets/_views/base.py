"""What views have in common.

A view is drawn whole after every change, from the state alone. That is cheap, because `chart`
redraws a figure only for new arguments, and `slow` starts work only for a new key.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from bokeh.events import Tap
from markupsafe import Markup

import sccs_workbench as sccs
from sccs_workbench.frontend.results import Result

from .._editors.model import model_editor
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.state import StudyState
from .._state.tasks import Task
from .._study.opening import of_example
from .._study.wording import in_plain_words

T = TypeVar("T")
DRAWING = threading.Lock()  # Matplotlib is not safe in several threads
_FILLER, _SPARE_LETTERS = "risk on days ", 30
_USUAL_ROOM = 300  # letters, for a spline's finding


@dataclass(eq=False)
class _Chart:
    figure: Any
    drawn: list[Any]


class View:
    title: ClassVar[str]
    example: ClassVar[str | None] = None  # one that shows it at work
    shows_early: ClassVar[bool] = False  # whether it can be drawn before a lagged fit's intervals
    is_of_study: ClassVar[bool] = True  # whether its figures fade while the study has no fit

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        self.form, self.download = form, download
        self.state: StudyState = form.state
        self._charts: dict[str, _Chart] = {}
        self._tasks: dict[str, Task[Any]] = {}
        self._subjects: dict[str, tuple[Any, ...]] = {}
        self._room = 0  # for the finding, in letters

    @property
    def fit(self) -> sccs.Fit | None:
        """The fit that this view shows, once any that is under way has ended."""
        return self.state.settled_fit()

    @property
    def figures(self) -> list[Any]:
        return [chart.figure for chart in self._charts.values()]

    def suits(self) -> bool:
        """Whether the study gives this view something to show."""
        return True

    def side(self) -> Part:
        return model_editor(self.form)

    def main(self) -> Part:
        raise NotImplementedError

    def leave(self) -> None:
        """Another view is in sight, so unfinished work can wait until this one is again."""
        for task in self._tasks.values():
            task.pause()

    def slow(
        self,
        name: str,
        key: Any,
        label: str,
        work: Callable[[], T],
        delay: float = 0.05,
        of: Any = None,
    ) -> Task[T]:
        """The task that does `work` for `key`, once the sliders have rested for `delay` seconds.

        An earlier key's value stays meanwhile, unless it is of other cases, or `of` something else.
        """
        if name not in self._tasks:
            self._tasks[name] = Task(self.state.jobs, label, lambda: self.state.on_change())
        task, subject = self._tasks[name], (self.state.cases, of)
        if self._subjects.get(name) != subject:
            self._subjects[name], task.value = subject, None
            task.reset()
        return task.ask(key, work, delay=delay)

    def is_stale(self, task: Task[Any]) -> bool:
        """Whether the task's value is of earlier settings than those of the controls."""
        return not task.is_current or self.state.is_stale

    def outcome(self, task: Task[T], draw: Callable[[T], Part]) -> Part:
        """The task's value, under any problem; without either, that it is under way."""
        if task.value is None:
            return self.pending(task)
        return markup.joined(self.failure(task), draw(task.value))

    def pending(self, task: Task[Any]) -> Part:
        """In place of a value that is not there."""
        return self.failure(task) or markup.paragraph(f"{task.label}\u2026", "quiet")

    def failure(self, task: Task[Any]) -> Part:
        """Why a task has no result, if it has ended."""
        faded = "" if task.value is None else " What is faded is of earlier settings."
        return self._failure_row(task, task.reset, faded)

    def fit_failure(self, more: str = "") -> Part:
        return self._failure_row(self.state.fitting, self.state.refit, more)

    def intervals_failure(self) -> Part:
        return self._failure_row(self.state.describing, self.state.describe)

    def status(self, drawn: sccs.Fit | None = None) -> Markup:
        """The finding, or why there is none. `drawn` is a fit that the view shows in its place."""
        state, fit = self.state, self.state.fit
        if state.problem:
            stale = " What is shown is the last fit that worked, not these settings." if fit else ""
            content = self.fit_failure(stale)
        elif fit is None:
            content = self.pending(state.fitting)
        elif not state.is_described:
            waiting = markup.paragraph("The intervals are on their way.", "quiet")
            content = self.intervals_failure() or waiting
        elif not state.has_finding and drawn is None:
            content = self.intervals_failure() or self._awaited_finding()
        else:
            fit = drawn or fit
            role = "count" if state.setup.get(("data", "count")) else "event"
            column = state.setup.get(("data", role))
            named = f" ({role}: {column})" if column else ""
            guess = f"Columns were guessed{named}; check them under Data."
            content = markup.finding(fit, guess if state.setup.guessed else "")
            self._make_room(len(fit.finding))
        is_waiting = state.is_stale and not state.problem
        room = _FILLER * (self._room // len(_FILLER))
        return markup.macro("parts.html", "status", content, room, is_waiting)

    def offer(self, reason: str, *others: Part) -> Markup:
        """In place of a view that the study does not suit."""
        assert self.example
        example = self.form.button(
            "offer",
            f"Open the {self.example} example",
            do=lambda: self.state.open(of_example(str(self.example))),
            style="primary",
        )
        note = markup.paragraph("The example is synthetic. Undo brings your study back.", "quiet")
        offered = markup.stack(markup.paragraph(reason), markup.row(*others, example), note)
        return markup.group("offer", offered)

    def chart(
        self,
        name: str,
        plot: Callable[..., Any],
        *arguments: Any,
        height: int | None = None,
        width: int = 420,
        stale: bool = False,
        grows: bool = False,
        equip: Callable[[Any], None] | None = None,
        **options: Any,
    ) -> Markup:
        """A figure of `plots`, made once and then redrawn in place. `width` is its least. One
        that `grows` is taller on a large screen."""
        chart, drawn = self._charts.get(name), [plot, *arguments, *options, *options.values()]
        if chart and not _same(chart.drawn, drawn):
            try:
                plot(*arguments, into=chart.figure, **options)
                chart.drawn = drawn
            except sccs.InputError:  # another kind of figure is needed, or there is none
                del self._charts[name]
        if name not in self._charts:
            figure = plot(*arguments, **options)
            figure.update(name=name, height=height or figure.height)
            if grows:
                figure.sizing_mode = "stretch_both"
            if equip:
                equip(figure)
            self._charts[name] = _Chart(figure, drawn)
        figure = self._charts[name].figure
        title = getattr(figure.title.text, "text", figure.title.text)
        stale = stale or (self.is_of_study and self.state.is_stale)
        return markup.macro("parts.html", "figure", figure, title, width, stale)

    def numbers(self, name: str, title: str, result: Result) -> Markup:
        """A result's summary, folded away. A fit's calibration is under Checks."""
        shown = result.presentation().uncalibrated() if isinstance(result, sccs.Fit) else result
        return self.form.fold(name, title, lambda: markup.summary(shown.presentation()))

    def _awaited_finding(self) -> Part:
        """Under the last one, faded, if there was one."""
        waiting, earlier = "The finding is on its way\u2026", self.state.describing.value
        last = markup.paragraph(earlier.finding, "finding stale") if earlier else None
        self._room = self._room or _USUAL_ROOM
        return markup.stack(last, markup.paragraph(waiting, "quiet pending"))

    def _failure_row(self, task: Task[Any], again: Callable[[], None], more: str = "") -> Part:
        if task.problem is None:
            return None
        button = None
        if task.is_cancelled:
            button = self.form.button(f"again.{task.label}", "Run again", do=again, style="primary")
        return markup.row(markup.paragraph(in_plain_words(task.problem) + more, "problem"), button)

    def _make_room(self, letters: int) -> None:
        """With some to spare, so that the plots stay put as the finding's length varies."""
        if not letters <= self._room <= 2 * letters + _SPARE_LETTERS:
            self._room = letters + _SPARE_LETTERS


def on_click(act: Callable[[float, float], None], figure: Any) -> None:
    """`act` gets the x and y of each click within the axes."""

    def clicked(event: Any) -> None:
        # A click on a legend, an axis or a colour bar has a place too, outside the ranges.
        pairs = [(figure.x_range, event.x), (figure.y_range, event.y)]
        if all(at is not None and axis.start <= at <= axis.end for axis, at in pairs):
            act(event.x, event.y)

    figure.on_event(Tap, clicked)
    figure.styles = {**figure.styles, "cursor": "pointer"}


def _same(these: list[Any], those: list[Any]) -> bool:
    """Tables and fits are the same only if they are one object."""
    plain = (str, int, float, tuple)
    return len(these) == len(those) and all(
        this is that or (isinstance(this, plain) and isinstance(that, plain) and this == that)
        for this, that in zip(these, those, strict=True)
    )
