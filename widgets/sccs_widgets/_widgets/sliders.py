"""The curve explorer and the basis demonstration, in plain ipywidgets."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets
import numpy as np
from bokeh.layouts import row
from markupsafe import Markup

import sccs_workbench as sccs

from .._editors.estimator import smoothness
from .._editors.model import model_editor
from .._notebook.live import LiveFigures, show, with_scripts
from .._notebook.user_outputs import expect_user_outputs
from .._page import markup
from .._page.form import Control, Form, Track
from .._state.state import StudyState
from .._study.estimators import EDGES, estimator_of
from .._study.opening import Source, opening
from .._study.wording import in_plain_words

_KEYS = (".last_day", ".knots", ".lambda", ".automatic")
_ALIGNED = {"style": {"description_width": "150px"}, "layout": {"width": "420px"}}


class _Sliders(ipywidgets.VBox):
    def __init__(self, children: list[Any]) -> None:
        super().__init__(children)
        self.add_class("sccs-widget")
        expect_user_outputs()

    def _ipython_display_(self) -> None:
        show(self, repr(self))


class CurveSliders(_Sliders):
    """The exposure and age curves under their sliders.

    Args:
        source: As for `Explorer`.
        model: As for `Explorer`.
    """

    def __init__(self, source: Source = None, model: sccs.Model | None = None) -> None:
        self._state = state = StudyState(opening(source, model))
        fit = state.settled_fit()
        if state.problem:
            raise sccs.InputError(state.problem)
        assert fit is not None
        self._form, self._is_following = Form(state), False
        self._used = ""  # the key of the control that was used last
        self._widgets: dict[str, Any] = {}
        self._figures, self._columns = {}, {}
        for role, name in [("exposure", state.exposure), ("age", "age")]:
            if shown := state.shown(name):
                self._figures[shown[0]] = figure = sccs.plots.curve(fit, *shown, **self._layers())
                figure.name, figure.height = f"sliders-{role}", 320
                self._columns[role] = ipywidgets.VBox()
        self._estimator, self._status = ipywidgets.VBox(), ipywidgets.HTML()
        self._live = LiveFigures(row(list(self._figures.values()), sizing_mode="stretch_width"))
        columns = ipywidgets.HBox(list(self._columns.values())).add_class("sccs-wraps")
        super().__init__([self._estimator, columns, with_scripts(self._live), self._status])
        state.on_change = self._redraw
        self._redraw()

    @property
    def fit(self) -> sccs.Fit | None:
        """The fit on screen."""
        return self._state.settled_fit()

    def __repr__(self) -> str:
        return "<CurveSliders: run this cell to use it>"

    def _answer(self, key: str, shown: Any) -> None:
        if not self._is_following:
            self._used = key
            self._form.answer(key, shown)
            if self._form.error(key):
                self._redraw()

    def _redraw(self) -> None:
        state, form, fit = self._state, self._form, self._state.fit
        assert fit is not None
        form.clear()
        model_editor(form)
        self._is_following = True
        try:
            self._estimator.children = [self._widget(k) for k in form.controls if k == "estimator"]
            for role, column in self._columns.items():
                keys = [k for k in form.controls if k.startswith(role) and k.endswith(_KEYS)]
                column.children = [self._widget(key) for key in keys]
        finally:
            self._is_following = False
        self._status.value = str(self._words(fit))
        if not state.is_stale:
            with self._live.in_one_message():
                for name, figure in self._figures.items():
                    sccs.plots.curve(fit, *state.shown(name) or (), into=figure, **self._layers())

    def _widget(self, key: str) -> Any:
        """That of a control, brought up to date."""
        control, answer = self._form.controls[key], partial(self._answer, key)
        if control.track:
            if key not in self._widgets:
                self._widgets[key] = _Slider(key, self._form, self._answer)
            self._widgets[key].follow(is_held=key == self._used)
            return self._widgets[key]
        if key not in self._widgets:
            self._widgets[key] = (
                ipywidgets.ToggleButtons(options=control.choices, style={"button_width": "auto"})
                if control.choices
                else ipywidgets.Checkbox(tooltip=control.help, **_ALIGNED)
            )
            self._widgets[key].observe(lambda change: answer(change.new), "value")
        self._widgets[key].description, self._widgets[key].value = control.label, control.value
        return self._widgets[key]

    def _layers(self) -> dict[str, Any]:
        has_knots = estimator_of(self._state.setup) != EDGES
        wanted = {"knots": has_knots, "raised": self._state.has_finding}
        return {"layers": tuple(name for name, is_wanted in wanted.items() if is_wanted)}

    def _words(self, fit: sccs.Fit) -> Markup:
        state = self._state
        if state.problem:
            words = f"{in_plain_words(state.problem)} What is shown is the last fit that worked."
            return markup.paragraph(words, "sccs-problem")
        if state.has_finding:
            finding = markup.finding(fit)
        else:
            finding = markup.paragraph(state.describing.problem or "The finding is on its way.")
        return markup.joined(markup.paragraph(smoothness(state)), finding)


class _Slider(ipywidgets.VBox):
    """With a box for any other value. A slider's own readout would force it onto the track."""

    def __init__(self, key: str, form: Form, answer: Callable[[str, Any], None]) -> None:
        self._key, self._form, self._answer = key, form, answer
        self._track: Track | None = None
        self._slider: Any = None
        self._box = ipywidgets.Text(continuous_update=False, layout={"width": "84px"})
        self._box.observe(self._typed, "value")
        self._row, self._refusal = ipywidgets.HBox(), ipywidgets.HTML()
        super().__init__([self._row, self._refusal])

    def follow(self, is_held: bool) -> None:
        """One that `is_held` keeps its track."""
        control, typed = (self._form.controls[self._key + end] for end in ("", ".typed"))
        # A slider whose ends were changed would report a move that nobody made.
        if control.track and control.track != self._track and (self._track is None or not is_held):
            self._renew(control, control.track)
        assert self._track
        self._slider.value = round(control.value / self._track.step)
        refusal = self._form.error(typed.key)
        self._refusal.value = str(markup.paragraph(refusal, "sccs-problem"))
        self._refusal.layout.display = None if refusal else "none"
        if not refusal:  # what was refused stays, to be corrected
            self._box.value, self._box.placeholder = typed.value, control.reading

    def _renew(self, control: Control, track: Track) -> None:
        old, self._track = self._slider, track
        self._slider = ipywidgets.IntSlider(
            *(round(position / track.step) for position in (control.value, track.low, track.high)),
            description=f"Age {control.label.lower()}"
            if self._key.startswith("age")
            else control.label,
            tooltip=control.help,
            readout=False,
            style=_ALIGNED["style"],
            layout={"width": "336px"},
        )
        self._slider.observe(self._slid, "value")
        self._row.children = [self._slider, self._box]
        if old:
            old.close()

    def _slid(self, change: Any) -> None:
        assert self._track
        self._answer(self._key, change.new * self._track.step)

    def _typed(self, change: Any) -> None:
        self._answer(f"{self._key}.typed", change.new)


class BasisSliders(_Sliders):
    """Spline basis functions, with a slider for each one's coefficient.

    Args:
        knots: The number of knots to begin with, both ends counted.
        last_day: The functions run from day 0 to this day.
    """

    def __init__(self, knots: int = 5, last_day: float = 50) -> None:
        self._last = last_day
        sccs.SplineBasis(0, last_day, knots)
        self._knots = ipywidgets.IntSlider(knots, min=2, max=max(12, knots), description="Knots")
        self._kind = ipywidgets.Dropdown(
            options=["M", "I", "B"], description="Splines", layout={"width": "150px"}
        )
        self._weights = ipywidgets.HBox().add_class("sccs-wraps")
        self._knots.observe(self._rebuild, "value")
        self._kind.observe(self._redraw, "value")
        self._make_sliders()
        self._figure = sccs.plots.basis(self.basis, self.coefficients, kind=self._kind.value)
        self._figure.name = "sliders-basis"
        self._live = LiveFigures(self._figure)
        choices = ipywidgets.HBox([self._knots, _readout(self._knots, "d"), self._kind])
        super().__init__([choices, with_scripts(self._live), self._weights])

    @property
    def basis(self) -> sccs.SplineBasis:
        """The basis on screen."""
        return sccs.SplineBasis(0, self._last, self._knots.value)

    @property
    def coefficients(self) -> np.ndarray:
        """Where its sliders are."""
        return np.array([slider.value for slider in self._sliders])

    def __repr__(self) -> str:
        return "<BasisSliders: run this cell to use it>"

    def _rebuild(self, *_: object) -> None:
        self._make_sliders()
        self._redraw()

    def _make_sliders(self) -> None:
        style = {
            "max": 3,
            "orientation": "vertical",
            "layout": {"height": "160px", "width": "55px"},
        }
        self._sliders = [
            ipywidgets.FloatSlider(1, description=str(n + 1), **style)
            for n in range(self.basis.size)
        ]
        for slider in self._sliders:
            slider.observe(self._redraw, "value")
        self._weights.children = [
            ipywidgets.VBox([slider, _readout(slider, ".1f")], layout={"align_items": "center"})
            for slider in self._sliders
        ]

    def _redraw(self, *_: object) -> None:
        with self._live.in_one_message():
            sccs.plots.basis(
                self.basis, self.coefficients, kind=self._kind.value, into=self._figure
            )


def _readout(slider: Any, form: str) -> ipywidgets.Label:
    """In place of the slider's own, which would change a number that is typed into it."""
    slider.readout, label = False, ipywidgets.Label()
    ipywidgets.dlink((slider, "value"), (label, "value"), lambda value: format(value, form))
    return label
