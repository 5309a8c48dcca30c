"""What views have in common."""

from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn

import sccs_workbench as sccs

from .. import _page as page
from .. import _text as markup
from .._state import StudyState


class View:
    """Draws the state while it is on screen, and catches up when it comes back."""

    title: ClassVar[str]
    follows: ClassVar[tuple[str, ...]] = ("fit", "exposure", "level")
    has_sidebar: ClassVar[bool] = True

    def __init__(self, state: StudyState) -> None:
        self.state = state
        self.note = page.html(visible=False)
        self.body = pn.Column(sizing_mode="stretch_width")
        self.layout = pn.Column(self.note, self.body, sizing_mode="stretch_width", visible=False)
        self._behind, self._finished = True, False
        self._keys: set[str] = set()
        state.param.watch(self._clear, "cases")
        state.param.watch(self.refresh, list(self.follows))

    @property
    def fit(self) -> sccs.Fit | None:
        """The fit that this view shows, once any that is under way has ended."""
        return self.state.settled_fit()

    def show(self, visible: bool) -> None:
        self.layout.visible = visible
        if visible and self._behind:
            self.refresh()

    def refresh(self, *_: object) -> None:
        self._behind = not self.layout.visible
        if not self._behind:
            self.batched(self.draw)

    def draw(self) -> None:
        raise NotImplementedError

    def forget(self) -> None:
        """Slow work has failed or was cancelled, so the next `draw` must ask for it again."""

    def say(self, text: str, kind: str = "quiet", instead: bool = True) -> None:
        """Show a note, `instead` of the view's body or above it. No text restores the body."""
        self.note.param.update(object=markup.paragraph(text, kind), visible=bool(text))
        self.body.visible = not (text and instead)

    def later(
        self, key: str, label: str, work: Callable[[], Any], done: Callable[[Any], None]
    ) -> None:
        """Slow work, begun once the sliders rest. Until it is done, the view is dimmed."""
        self.body.styles = {"opacity": "0.45"}

        def finish(result: Any) -> None:
            self.body.styles, self._finished = {"opacity": "1"}, True
            self.say("")
            self.batched(lambda: done(result))

        def fail(problem: str) -> None:
            self._behind = True
            self.forget()
            stale = bool(self._finished) and "What is shown is stale, of earlier settings."
            self.say(f"{problem} {stale or ''}", "problem", instead=not stale)

        self._keys.add(key)
        self.state.jobs.run(key, label, work, finish, fail, delay=0.05)

    def _clear(self, *_: object) -> None:
        """Work on other cases must not turn up later."""
        self._finished = False
        for key in self._keys:
            self.state.jobs.drop(key)

    def batched(self, change: Callable[[], None]) -> None:
        with pn.io.hold():
            change()
        pn.io.push_notebook(self.layout)


class Chart:
    """A place for one figure, which is made once and then redrawn in place."""

    def __init__(
        self,
        name: str,
        height: int | None,
        equip: Callable[[Any], None] | None = None,
        width: int = 420,
    ) -> None:
        self.figure: Any = None
        self._name, self._height, self._equip = name, height, equip
        styles = {"flex": f"1 1 {width}px", "min-width": "0"}
        self.pane = pn.Column(
            sizing_mode="stretch_width", visible=False, margin=(0, 5), styles=styles
        )

    def draw(self, plot: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        figure = plot(*arguments, into=self.figure, **options)
        if self.figure is None:
            figure.name, figure.height = self._name, self._height or figure.height
            if self._equip:
                self._equip(figure)
            self.figure = figure
            self.pane.append(pn.pane.Bokeh(figure, sizing_mode="stretch_width", margin=0))
        self.pane.visible = True

    def dim(self, stale: bool) -> None:
        self.pane.styles = {**self.pane.styles, "opacity": "0.45" if stale else "1"}

    def hide(self) -> None:
        self.pane.visible = False


def row(*charts: Chart) -> pn.Row:
    return pn.Row(
        *(chart.pane for chart in charts), sizing_mode="stretch_width", styles={"flex-wrap": "wrap"}
    )
