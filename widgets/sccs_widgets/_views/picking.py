"""Picking a window of days on an exposure's curve, by dragging or by typing."""

import math
from collections.abc import Callable
from typing import Any

from bokeh.events import SelectionGeometry
from bokeh.models import BoxAnnotation, BoxSelectTool

import sccs_workbench as sccs
from sccs_workbench.frontend import results

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.spelling import RANGE
from .._study.windows import is_fixed
from .._study.wording import unit_of, worded


def stated_text(fit: sccs.Fit | sccs.Pooled, name: str, window: Any, level: Any) -> str:
    """The estimate for some days, with its p-value."""
    estimate = fit.average(name, window, level)
    if math.isnan(estimate.p_value):
        return str(estimate)
    return f"{estimate}; {results.formatting.p_phrase(estimate.p_value)}"


class DayBox:
    """Lets some days be dragged out on a figure, and outlines them. `picked` gets the two ends."""

    def __init__(self, picked: Callable[[float, float], None]) -> None:
        self._picked = picked
        self._box: Any = None

    def equip(self, figure: Any) -> None:
        style = {"line_color": "#222222", "line_alpha": 0.8, "line_dash": "dotted"}
        self._box = BoxAnnotation(visible=False, fill_color="#0072B2", fill_alpha=0.06, **style)
        tool = BoxSelectTool(dimensions="width", renderers=[], description="Pick a window")
        figure.add_tools(tool)
        figure.toolbar.active_drag = tool
        figure.add_layout(self._box)
        figure.on_event(SelectionGeometry, self._dragged)

    def outline(self, days: Any, day: float = 0) -> None:
        """`day` is 1 in whole days, and 0 in continuous time."""
        if self._box is None:
            return
        self._box.visible = days is not None and all(map(is_fixed, days))
        if self._box.visible:
            self._box.update(left=days[0] - day / 2, right=days[1] + day / 2)

    def _dragged(self, event: Any) -> None:
        if event.final:
            self._picked(*sorted(event.geometry[edge] for edge in ("x0", "x1")))


class WindowPicker:
    def __init__(self, form: Form) -> None:
        self._form, self._state = form, form.state
        self._box = DayBox(self._dragged)
        self.equip = self._box.equip

    def controls(self, *beside: Part) -> Part:
        """The box for the window, and what the fit says of it. It also outlines the window."""
        state, unit = self._state, unit_of(self._state.cases)
        box = self._form.text(
            "window",
            worded("{Units} to average", unit),
            state.screen.get("window"),
            RANGE,
            quiet=True,
            style="short",
            do=lambda days: state.look({"window": days and tuple(days)}),
        )
        return markup.row(box, self._sentence(), *beside)

    def _sentence(self) -> Part:
        state, shown = self._state, self._state.shown(self._state.exposure)
        window, fit = state.screen.get("window"), state.fit
        self._box.outline(None)
        if shown is None or fit is None or window is None:
            hint = "Type some {units}, or drag across the curve, for their relative incidence."
            return markup.paragraph(worded(hint, unit_of(state.cases)), "quiet")
        try:
            estimate = stated_text(fit, shown[0], window, shown[1])
        except sccs.InputError as error:
            return markup.paragraph(error, "warning")
        self._box.outline(window, fit.cases.day)
        return markup.paragraph(
            f"{fit.cases.unit.capitalize()} {RANGE.show(window)}: relative incidence {estimate}. "
            "A window picked by eye tends to overstate the risk.",
            "stale" if state.is_stale else "",
        )

    def _dragged(self, first: float, last: float) -> None:
        if self._state.fit is not None:
            digits = None if self._state.fit.cases.time == "days" else 2
            ends = round(first, digits), round(last, digits)
            self._state.look({"window": self._within_curve(*ends)})

    def _within_curve(self, first: float, last: float) -> tuple[Any, Any]:
        """A drag that runs past the curve stops at its end, and counts as the curve does."""
        fit, shown = self._state.fit, self._state.shown(self._state.exposure)
        term = (
            next((t for t in fit.model.terms if t.name == shown[0]), None)
            if fit and shown
            else None
        )
        if not (fit and term and term.timing and term.has_curve):
            return first, last
        low, high = fit.knots(term.name)[[0, -1]].tolist()
        if first <= high and last >= low and not (first < low and term.timing.before):
            first = max(first, int(low) if low.is_integer() else low)
        if first <= high:
            last = min(last, int(high) if high.is_integer() else high)
        if term.timing.curve_is_from_end:
            return f"end{first:+g}", f"end{last:+g}"
        return first, last
