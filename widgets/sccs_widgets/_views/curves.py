"""The exposure curve, the baseline curves, and the CV score against each lambda."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

import sccs_workbench as sccs

from .._editors.estimator import smoothness
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._state.tasks import Task
from .._study import windows
from .._study.estimators import DELAYED_DOSES, EDGES, estimator_of
from .._study.forms import day_length
from .._study.setup import place_of
from .base import View, on_click
from .picking import WindowPicker
from .pinned import PINNED, Pinning

_CRUDE_STEPS = 16
_CURVE_HEIGHT, _SCORE_HEIGHT = 305, 200
_REST = 0.3  # seconds that the sliders rest before the extras are computed
_OFFERED = {
    "knots": "Knots",
    "crude": "Crude windows",
    "simultaneous": "Simultaneous band",
    "probability": "Probability raised",
}
_SEPARATE = (
    "As in the papers, each CV plot scores its curve alone, without the other terms, so the plots' "
    "scores differ."
)


class CurvesView(View):
    title = "Curves"
    example = "convulsions"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self._picker, self._pinning = WindowPicker(form), Pinning(form)
        self._scored: dict[str, str] = {}  # the term in each CV plot
        self._grids: Cache[pd.DataFrame] = Cache(4)  # of CV scores, which a lambda moves along

    def suits(self) -> bool:
        return bool(self.state.smooths) and not (self.state.fit and self.state.fit.model.lagged)

    def main(self) -> Part:
        state, fit = self.state, self.state.fit
        if fit is None:
            return self.status()
        clocks = [term.name for term in fit.model.terms if term.is_baseline]
        others = [
            t.name for t in fit.model.terms if t.has_curve and not (t.is_baseline or t.exposures)
        ]
        first = next(iter(clocks), None)
        return markup.joined(
            self.status(),
            markup.row(self._exposure_curve(fit), self._curve(fit, first)),
            self._layer_choice(fit),
            self._picker.controls(self._pinning.button()),
            self._pinning.comparison(),
            self._scores(fit, {"exposure": state.exposure, "age": first}),
            markup.row(*(self._curve(fit, name, 280) for name in [*clocks[1:], *others])),
            self.chart("forest", sccs.plots.forest, fit) if self._has_steps(fit) else None,
            self.numbers("numbers", "The fit in numbers", fit) if state.has_finding else None,
        )

    def _layer_choice(self, fit: sccs.Fit) -> Part:
        shown = self.state.shown(self.state.exposure)
        form = shown and fit.results.effect(*shown).block.form
        names = {"curve": [*_OFFERED], "lags": ["simultaneous"]}.get(str(form), [])
        if form == "curve" and self._follows_edges:
            names.remove("knots")
        if not self._spline(fit, self.state.exposure) and "crude" in names:
            names.remove("crude")
        boxes = [
            self.form.check(f"layer.{n}", _OFFERED[n], self._shows(n), do=partial(self._show, n))
            for n in names
        ]
        return markup.group("offered", self.form.boxes("layers", "Also show", boxes))

    def _shows(self, layer: str) -> bool:
        return bool(self.state.screen.get(f"layer.{layer}"))

    def _show(self, layer: str, is_on: bool) -> None:
        self.state.look({f"layer.{layer}": is_on})

    @property
    def _follows_edges(self) -> bool:
        return estimator_of(self.state.fitted or self.state.setup) == EDGES

    def _backdrop(self) -> dict[str, Any]:
        """The arguments of `plots.curve` that all the curves share."""
        ready = ["knots", "simultaneous", *(["probability"] if self.state.has_finding else [])]
        layers = [*filter(self._shows, ready), *(["raised"] if self.state.has_finding else [])]
        return {"layers": tuple(layers), "compare": self._pinning.fit, "compare_label": PINNED}

    def _has_steps(self, fit: sccs.Fit) -> bool:
        """Whether `effects` has rows. The table itself takes as long as a curve to make."""
        terms = [term for term in fit.model.terms if not term.is_baseline]
        return any(term.timing.windows if term.timing else not term.has_curve for term in terms)

    def _curve(self, fit: sccs.Fit, name: str | None, height: int = _CURVE_HEIGHT) -> Part:
        shown = self.state.shown(name)
        if shown is None:
            return None
        return self.chart(
            shown[0],
            sccs.plots.curve,
            fit,
            *shown,
            height=height,
            width=330,
            grows=True,
            **self._backdrop(),
        )

    def _exposure_curve(self, fit: sccs.Fit) -> Part:
        shown = self.state.shown(self.state.exposure)
        if shown is None:
            return None
        term = next(term for term in fit.model.terms if term.name == shown[0])
        steps = term.timing.windows if term.timing and not term.timing.lags else ()
        if steps and not term.has_curve and not any(windows.is_fixed(step[0]) for step in steps):
            return None  # all count from the end of treatment, and the forest plot has them
        return self.chart(
            "exposure",
            sccs.plots.curve,
            fit,
            *shown,
            steps=self._crude_steps(fit) if self._shows("crude") else None,
            height=_CURVE_HEIGHT,
            width=560,
            equip=self._picker.equip,
            grows=True,
            **self._backdrop(),
        )

    def _spline(self, fit: sccs.Fit, name: str | None) -> tuple[str, Any] | None:
        """A curve that has a CV score."""
        has_score = fit.model.correction != DELAYED_DOSES and not fit.model.lagged
        is_spline = any(row["term"] == name for row in self.state.smooths)
        return self.state.shown(name) if has_score and is_spline else None

    def _crude_steps(self, fit: sccs.Fit) -> sccs.Fit | None:
        """The fit with narrow steps in place of the curve, once it is ready."""
        shown = self._spline(fit, self.state.exposure)
        term: Any = shown and next(term for term in fit.model.terms if term.name == shown[0])
        if not term or not windows.is_fixed(term.smooth[0]):
            return None
        days = fit.knots(term.name)
        steps = windows.equal_steps(days[0], days[-1], _CRUDE_STEPS, day_length(fit.cases))
        plain = {"smooth": None, "knots": None, "lambda_": None, "primary": None}
        model = fit.model.with_term(term.name, windows=[*term.windows, *steps], **plain)
        for other in model.terms:
            if other.lambda_ is not None:
                model = model.with_term(other.name, lambda_=None)
        model = model.with_settings(scale="log", smoothing="reml")

        def work() -> sccs.Fit:
            crude = model.fit(fit.cases, warn=False)
            crude.effects()
            return crude

        task = self.slow("crude", model, "Fitting crude windows", work, _REST)
        return task.value if task.is_current else None

    def _scores(self, fit: sccs.Fit, terms: dict[str, str | None]) -> Part:
        """The CV plots of the terms, which are given by their roles. An edge-following fit has
        none, since its score is not that of any lambda."""
        plots, failure = [], None
        for role, name in terms.items():
            if not self._follows_edges and (shown := self._spline(fit, name)):
                task = self._cross_validation(fit, role, shown)
                plots.append(self._score(fit, role, shown, task))
                failure = failure or self.failure(task)
        hint = "Click a plot to set its lambda."
        hint = _SEPARATE if fit.model.smoothing == "cv-separate" and len(plots) > 1 else hint
        line = markup.paragraph(
            f"{smoothness(self.state)} {hint if plots else ''}".strip(), "quiet"
        )
        line = markup.stack(line, stale=self.state.is_stale, key="smoothness")
        return markup.joined(markup.row(*plots), line, failure)

    def _cross_validation(self, fit: sccs.Fit, role: str, shown: tuple[str, Any]) -> Task[Any]:
        """Of a grid of lambdas, and of the fit's own."""
        lambdas = {(row["term"], row["level"]): row["lambda"] for row in self.state.smooths}
        in_use = lambdas.pop(shown)
        # With the other lambdas as they are, a curve's own has no bearing on its grid.
        key = fit.model.with_term(shown[0], lambda_=None), shown, lambdas

        def work() -> tuple[sccs.Fit, pd.DataFrame]:
            grid = self._grids.get(key, lambda: fit.cv_table(*shown), of=fit.cases)
            table = pd.concat([fit.cv_table(*shown, lambdas=[in_use]), grid])
            return fit, table.drop_duplicates("lambda").sort_values("lambda")

        delay = _REST if self._grids.known(key, of=fit.cases) is None else 0
        return self.slow(f"cv-{role}", fit, "Cross-validating", work, delay, shown)

    def _score(self, fit: sccs.Fit, role: str, shown: tuple[str, Any], task: Task[Any]) -> Part:
        width = 560 if role == "exposure" else 330
        if task.value is None:
            waiting = "" if task.problem else "Cross-validating\u2026"
            return markup.macro("parts.html", "awaited", waiting, width, _SCORE_HEIGHT)
        self._scored[role] = shown[0]
        scored_fit, table = task.value
        # A faded plot is left alone, unless it has a lambda of the visitor's to follow.
        follows = task.is_current or fit.model.term(shown[0]).lambda_ is not None
        return self.chart(
            f"cv-{role}",
            sccs.plots.cv,
            fit if follows else scored_fit,
            *shown,
            table=table,
            height=_SCORE_HEIGHT,
            width=width,
            stale=not task.is_current,
            equip=partial(on_click, partial(self._clicked, role)),
            grows=True,
        )

    def _clicked(self, role: str, lambda_: float, _: float) -> None:
        place = place_of(self.state.setup, self._scored[role])
        # The plot may be of a spline that the study no longer has.
        if place and self.state.setup.get((*place, "smooth")):
            self.state.edit(lambda setup: setup.put((*place, "lambda"), float(f"{lambda_:.3g}")))
