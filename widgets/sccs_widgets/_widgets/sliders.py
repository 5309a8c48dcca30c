"""The curve explorer and the basis demonstration, in plain ipywidgets."""

from typing import Any

import ipywidgets
import numpy as np
from bokeh.layouts import row

import sccs_workbench as sccs

from .._editors.model import model_editor
from .._notebook.live import LiveFigures, show, with_scripts
from .._notebook.user_outputs import expect_user_outputs
from .._page import markup
from .._page.form import Control, Form
from .._state.state import StudyState
from .._study.opening import Source, opening
from .._study.wording import in_plain_words

_KEYS = (".last_day", ".knots", ".lambda", ".automatic")
_WIDE = {"style": {"description_width": "150px"}, "layout": {"width": "420px"}}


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
        self._widgets: dict[str, Any] = {}
        self._boxes: dict[str, ipywidgets.Text] = {}
        model_editor(self._form)
        columns, self._figures = [], {}
        for role, name in [("exposure", state.exposure), ("age", "age")]:
            shown = state.shown(name)
            if shown:
                self._figures[shown[0]] = figure = sccs.plots.curve(fit, *shown)
                figure.name, figure.height = f"sliders-{role}", 320
                keys = [k for k in self._form.controls if k.startswith(role) and k.endswith(_KEYS)]
                columns.append(ipywidgets.VBox([self._widget(key) for key in keys]))
        self._status = ipywidgets.HTML()
        self._live = LiveFigures(row(list(self._figures.values()), sizing_mode="stretch_width"))
        super().__init__([ipywidgets.HBox(columns), self._status, with_scripts(self._live)])
        state.on_change = self._redraw
        self._redraw()

    @property
    def fit(self) -> sccs.Fit | None:
        """The fit on screen."""
        return self._state.settled_fit()

    def __repr__(self) -> str:
        return "<CurveSliders: run this cell to use it>"

    def _widget(self, key: str) -> Any:
        control = self._form.controls[key]
        track, label = control.track, control.label
        if track and key.startswith("age"):
            label = f"Age {label.lower()}"
        options = {"description": label, "tooltip": control.help, **_WIDE}
        if track is None:
            widget = ipywidgets.Checkbox(**options)
        elif track.is_log:
            widget = ipywidgets.FloatLogSlider(step=track.step, readout=False, **options)
        else:
            widget = ipywidgets.IntSlider(**options)

        def lead(change: Any) -> None:
            shown = track.position(change.new) if track else change.new
            if not self._is_following and shown != self._form.controls[key].value:
                self._form.answer(key, shown)

        widget.observe(lead, "value")
        self._widgets[key] = widget
        if not (track and track.is_log):
            return widget
        widget.layout.width = "336px"
        return ipywidgets.HBox([widget, self._box(key)])

    def _box(self, key: str) -> ipywidgets.Text:
        """A slider's own readout would round an automatic lambda to the nearest step."""
        self._boxes[key] = box = ipywidgets.Text(continuous_update=False, layout={"width": "84px"})

        def lead(change: Any) -> None:
            if not self._is_following:
                self._form.answer(f"{key}.typed", change.new)
                self._redraw()  # which puts the number back, if that was none

        box.observe(lead, "value")
        return box

    def _redraw(self) -> None:
        state, fit = self._state, self._state.fit
        assert fit is not None
        model_editor(self._form)
        self._is_following = True
        for key, widget in self._widgets.items():
            _follow(widget, self._form.controls[key])
        for key, box in self._boxes.items():
            box.value = self._form.controls[key].reading
        self._is_following = False
        if state.problem:
            words = f"{in_plain_words(state.problem)} What is shown is the last fit that worked."
            self._status.value = str(markup.paragraph(words))
        else:
            self._status.value = str(markup.finding(fit))
        if not state.is_stale:
            with self._live.in_one_message():
                for name, figure in self._figures.items():
                    sccs.plots.curve(fit, *state.shown(name) or (), into=figure)


def _follow(widget: Any, control: Control) -> None:
    track = control.track
    with widget.hold_trait_notifications():
        if track:
            widget.min, widget.max = track.low, track.high
        widget.value = 10.0**control.value if track and track.is_log else control.value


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
        self._weights = ipywidgets.HBox().add_class("sccs-weights")
        self._knots.observe(self._rebuild, "value")
        self._kind.observe(self._redraw, "value")
        self._weights.children = self._sliders()
        self._figure = sccs.plots.basis(self.basis, self.coefficients, kind=self._kind.value)
        self._figure.name = "sliders-basis"
        self._live = LiveFigures(self._figure)
        super().__init__(
            [ipywidgets.HBox([self._knots, self._kind]), with_scripts(self._live), self._weights]
        )

    @property
    def basis(self) -> sccs.SplineBasis:
        """The basis on screen."""
        return sccs.SplineBasis(0, self._last, self._knots.value)

    @property
    def coefficients(self) -> np.ndarray:
        """Where its sliders are."""
        return np.array([slider.value for slider in self._weights.children])

    def __repr__(self) -> str:
        return "<BasisSliders: run this cell to use it>"

    def _rebuild(self, *_: object) -> None:
        self._weights.children = self._sliders()
        self._redraw()

    def _sliders(self) -> list[Any]:
        style = {
            "max": 3,
            "orientation": "vertical",
            "layout": {"height": "180px", "width": "55px"},
        }
        sliders = [
            ipywidgets.FloatSlider(1, description=str(n + 1), **style)
            for n in range(self.basis.size)
        ]
        for slider in sliders:
            slider.observe(self._redraw, "value")
        return sliders

    def _redraw(self, *_: object) -> None:
        with self._live.in_one_message():
            sccs.plots.basis(
                self.basis, self.coefficients, kind=self._kind.value, into=self._figure
            )
