"""What views have in common.

A view is drawn whole after every change, from the state alone. That is cheap, because `chart`
redraws a figure only for new arguments, and `slow` starts work only for a new key.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, TypeVar

from markupsafe import Markup

import sccs_workbench as sccs

from .._editors.model import model_editor
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.jobs import CANCELLED
from .._state.state import StudyState
from .._study.opening import of_study
from .._study.setup import Setup
from .._study.wording import in_plain_words, without_calls

T = TypeVar("T")
_FILLER, _SPARE_LETTERS = "risk on days ", 60


@dataclass(frozen=True)
class Slow(Generic[T]):
    """Work that is done off the interface's thread."""

    key: Any = None  # what was last asked for
    value: T | None = None  # the last that was found, perhaps for an earlier key
    is_current: bool = False
    problem: str = ""


@dataclass(eq=False)
class _Chart:
    figure: Any
    drawn: list[Any]


class View:
    title: ClassVar[str]
    example: ClassVar[str | None] = None  # one that shows it at work

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        self.form, self.download = form, download
        self.state: StudyState = form.state
        self._charts: dict[str, _Chart] = {}
        self._slow: dict[str, Slow[Any]] = {}
        self._cases: sccs.Cases | None = None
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

    def look_ahead(self, setups: Callable[[], list[Setup]]) -> None:
        """Get ready for the set-ups that are one step of a slider away."""
        self.state.prepare(setups)

    def leave(self) -> None:
        """Another view is in sight, so unfinished work can wait until this one is again."""
        for name, slow in self._slow.items():
            if not slow.is_current and not slow.problem:
                self.state.jobs.drop(self._job(name))
                self._slow[name] = replace(slow, key=None)

    def status(self) -> Markup:
        """The finding, or why there is none."""
        state, fit = self.state, self.state.fit
        if state.problem:
            stale = " What is shown is the last fit that worked, not these settings." if fit else ""
            again = self._again("fit", state.problem, state.refit)
            parts = [markup.row(markup.paragraph(state.problem + stale, "problem"), again)]
        elif fit is None:
            parts = [markup.paragraph("Fitting\u2026", "quiet")]
        elif not state.is_described:
            why = state.undescribed
            waiting = markup.paragraph("The intervals are on their way.", "quiet")
            again = self._again("describe", why, state.describe)
            parts = [markup.row(markup.paragraph(why, "problem"), again) if why else waiting]
        else:
            role = "count" if state.setup.get(("data", "count")) else "event"
            column = state.setup.get(("data", role))
            named = f" ({role}: {column})" if column else ""
            guess = f"Columns were guessed{named}; check them under Data."
            parts = [markup.finding(fit, guess if state.setup.guessed else "")]
            self._make_room(len(fit.finding))
        is_waiting = state.is_stale and not state.problem
        room = _FILLER * (self._room // len(_FILLER))
        return markup.macro("parts.html", "status", markup.joined(*parts), room, is_waiting)

    def offer(self, reason: str, *others: Part) -> Markup:
        """In place of a view that the study does not suit."""
        assert self.example
        example = self.form.button(
            "offer",
            f"Open the {self.example} example",
            do=lambda: self.state.open(of_study(sccs.example(str(self.example)))),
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
        return markup.macro(
            "parts.html", "figure", figure, title, width, stale or self.state.is_stale
        )

    def slow(
        self, name: str, key: Any, label: str, work: Callable[[], T], delay: float = 0.05
    ) -> Slow[T]:
        """What `work` finds for `key`, begun once the sliders have rested for `delay` seconds."""
        if self.state.cases is not self._cases:  # results of other cases must not turn up
            for other in self._slow:
                self.state.jobs.drop(self._job(other))
            self._slow, self._cases = {}, self.state.cases
        known = self._slow.get(name, Slow())
        if known.key is not None and known.key == key:
            return known

        def finish(**outcome: Any) -> None:
            self._slow[name] = replace(self._slow[name], **outcome)
            self.state.on_change()

        self._slow[name] = Slow(key, known.value)
        self.state.jobs.run(
            self._job(name),
            label,
            work,
            lambda value: finish(value=value, is_current=True),
            lambda problem: finish(problem=in_plain_words(problem)),
            delay=delay,
        )
        return self._slow[name]

    def failure(self, name: str) -> Part:
        """Why some slow work has no result, with a way to run it again if it was cancelled."""
        slow = self._slow.get(name)
        if slow is None or not slow.problem:
            return None
        again = self._again(
            name, slow.problem, lambda: self._slow.update({name: Slow(None, slow.value)})
        )
        stale = "" if slow.value is None else " What is faded is of earlier settings."
        return markup.row(markup.paragraph(slow.problem + stale, "problem"), again)

    def numbers(self, name: str, title: str, result: Any) -> Markup:
        """A result's full summary, folded away."""
        return self.form.fold(
            name, title, lambda: markup.group("table", Markup(without_calls(result._repr_html_())))
        )

    def _make_room(self, letters: int) -> None:
        """With some to spare, so that the plots stay put as the finding's length varies."""
        if not letters <= self._room <= 3 * letters:
            self._room = letters + _SPARE_LETTERS

    def _again(self, name: str, problem: str, run: Callable[[], None]) -> Part:
        if problem != CANCELLED:
            return None
        return self.form.button(f"again.{name}", "Run again", do=run, style="primary")

    def _job(self, name: str) -> str:
        return f"{self.title}: {name}"


def _same(these: list[Any], those: list[Any]) -> bool:
    """Tables and fits are the same only if they are one object."""
    plain = (str, int, float, tuple)
    return len(these) == len(those) and all(
        this is that or (isinstance(this, plain) and isinstance(that, plain) and this == that)
        for this, that in zip(these, those, strict=True)
    )
