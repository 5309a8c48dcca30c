"""One visitor's work: the study being edited, the last fit that worked, and what is in view."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Notice
from sccs_workbench.frontend.results import checked_population, smooths_table

from .._study.opening import Opening
from .._study.setup import Setup, exposure_names, is_control
from .._study.studies import main_keys
from .analyses import Analyses
from .cache import Cache
from .history import History, Move
from .reader import Reader
from .tasks import Jobs, Task

_FIRST_PATIENCE = 3.0  # seconds: a page that opens finished is worth a short wait
# The page sends a drag's next position once this one is answered. So a quick fit is waited for:
# were it dropped for the next, no curve would be drawn until the drag ended.
_LIVE_PATIENCE = 0.5
_PAINTING = 0.06  # seconds to paint a curve, or to hear of the next move, before its finding


def _nothing() -> None:
    """Until a page listens."""


def _model_of(setup: Setup) -> sccs.Model:
    return sccs.Study.from_dict(main_keys(setup.study)).model


class StudyState:
    """Views read it, and change it through `edit` and `look` alone."""

    def __init__(self, start: Opening, jobs: Jobs | None = None) -> None:
        self.jobs = jobs or Jobs()
        self.may_upload = True  # false for a server's visitor who lacks its secret
        self.may_read_paths = True  # of this machine; on a server, for its owner alone
        self.history = History(start.setup)
        self.reader, self.analyses = Reader(), Analyses()
        self.screen: Mapping[str, Any] = {}  # what is in view, which is no part of the study
        self.cases: sccs.Cases | None = None  # the set-up's, or the last that could be read
        self.fitting: Task[sccs.Fit] = Task(self.jobs, "Fitting", self._fit_ended)
        self.fitted: Setup | None = None  # what `fit` is the fit of
        # A spline's finding takes a further fit, and a lagged fit's intervals may take a bootstrap.
        # Their curves are shown first. The value is the last fit whose finding was ready.
        self.describing: Task[sccs.Fit] = Task(self.jobs, "", self._changed)
        self.answered = ""  # the page's last message that was acted on
        # While the visitor has changed nothing: the set-up, and the name of its example.
        self.tour: tuple[Setup, str] | None = None
        self.on_change: Callable[[], None] = _nothing
        self._kept: dict[str, tuple[sccs.Fit, Any, str]] = {}
        self._smooths: Cache[list[dict[str, Any]]] = Cache()
        if start.cases is not None:
            self.reader.keep(start.setup, start.cases)
        self.refit(patience=_FIRST_PATIENCE)

    @property
    def setup(self) -> Setup:
        return self.history.present

    @property
    def fit(self) -> sccs.Fit | None:
        """The last that worked."""
        return self.fitting.value

    @property
    def problem(self) -> Notice | None:
        """Why the set-up has no fit."""
        return self.fitting.problem

    @property
    def is_stale(self) -> bool:
        """Whether the fit is not that of the set-up, or not yet."""
        return self.fitted is not self.setup

    @property
    def has_finding(self) -> bool:
        """Whether the fit's summary is computed, so that its finding and raised days are cheap."""
        return self.fit is not None and self.analyses.is_described(self.fit)

    @property
    def is_described(self) -> bool:
        """Whether its intervals are cheap. Only those of lags come after the fit."""
        return self.fit is None or not self.fit.model.lagged or self.has_finding

    @property
    def smooths(self) -> list[dict[str, Any]]:
        """The rows of the fit's `smooths`, which every drawing of the controls needs."""
        fit = self.fit
        return self._smooths.get(fit, lambda: smooths_table(fit.results).records()) if fit else []

    @property
    def exposures(self) -> list[str]:
        """The model's, with those that "*" stands for once the data is read."""
        names = [name for name in exposure_names(self.setup) if isinstance(name, str)]
        if "*" in names and self.cases is not None:
            names += self.cases.exposures
        return [n for n in dict.fromkeys(names) if n != "*" and not is_control(self.setup, n)]

    @property
    def exposure(self) -> str | None:
        """The name of the exposure in view."""
        names, chosen = self.exposures, self.screen.get("exposure")
        names = names or ["*"] * ("*" in exposure_names(self.setup))
        return chosen if chosen in names else next(iter(names), None)

    def shown(self, term: str | None) -> tuple[str, Any] | None:
        """The name and level under which the fit has a term to draw, if it has."""
        if self.fit is None or term not in [item.name for item in self.fit.model.terms]:
            return None
        levels, level = self.fit.levels(term), self.screen.get("level")
        return str(term), level if level in levels else levels[0]

    def population(self, fit: sccs.Fit) -> int | None:
        """That of the study, if it can hold the fit's cases."""
        try:
            return checked_population(self.setup.get(("report", "population")), fit.cases)
        except sccs.InputError:
            return None

    def look(self, changes: Mapping[str, Any]) -> None:
        self.screen = {**self.screen, **changes}
        self.on_change()

    def edit(
        self, change: Callable[[Setup], Setup], move: Move | None = None, moving: bool = False
    ) -> None:
        self._go(self.history.edited(change, move, moving))

    def open(self, start: Opening) -> None:
        """Put another study in place of this one, which Undo brings back."""
        if start.cases is not None:
            self.reader.keep(start.setup, start.cases)
        self.edit(lambda _: start.setup)

    def undo(self) -> None:
        self._go(self.history.undone())

    def redo(self) -> None:
        self._go(self.history.redone())

    def keep(self, name: str, fit: sccs.Fit, result: object, code: str) -> None:
        """A further result that a view has shown, with the code that makes it, for Take away."""
        self._kept = {**self._kept, name: (fit, result, code)}

    def kept(self, fit: sccs.Fit) -> list[tuple[Any, str]]:
        return [(result, code) for owner, result, code in self._kept.values() if owner is fit]

    def settled_fit(self) -> sccs.Fit | None:
        self.jobs.wait(self.fitting, self.describing)
        return self.fit

    def fork(self) -> "StudyState":
        """The same work, for another page. Nothing runs in it until `resume`."""
        other = copy.copy(self)
        other.jobs, other.on_change = Jobs(), _nothing
        other.fitting = replace(self.fitting, jobs=other.jobs, ended=other._fit_ended)
        other.describing = replace(self.describing, jobs=other.jobs, ended=other._changed)
        other.reader, other.analyses = self.reader.copy(), self.analyses.copy()
        other._smooths = Cache()
        return other

    def resume(self) -> None:
        """Take up whatever was under way when this was forked."""
        if self.fitting.is_running:
            self.refit()
        elif not self.describing.problem:
            self.describe()

    def stop(self) -> None:
        """Its work is no longer wanted."""
        self.fitting.pause()
        self.describing.pause()

    def describe(self) -> None:
        fit, task = self.fit, self.describing
        task.reset()
        if fit is None or self.has_finding:
            task.value = fit
        else:
            task.label = "Bootstrapping" if fit.model.lagged else "Finding the raised days"
            task.ask(fit, partial(self.analyses.describe, fit), delay=_PAINTING)

    def refit(self, **timing: float) -> None:
        setup, earlier, cases = self.setup, self.fit, self.reader.known(self.setup)

        def work() -> sccs.Fit:
            cases = self.reader.cases(setup)  # first, so that a fault of the data is told first
            return self.analyses.fit(_model_of(setup), cases, earlier)

        self.cases = cases or self.cases
        if self.analyses.are_quick and cases:
            timing = {"patience": _LIVE_PATIENCE, **timing}
        self.stop()
        self.fitting.reset()
        self.fitting.ask(setup, work, **timing)
        self.on_change()

    def _changed(self) -> None:
        self.on_change()

    def _fit_ended(self) -> None:
        if self.fit is not None and self.fitting.is_current:
            self.fitted, self.cases = self.setup, self.fit.cases
        self.cases = self.reader.known(self.setup) or self.cases
        if not self.fitting.is_cancelled:
            self.describe()
        self.on_change()

    def _go(self, history: History) -> None:
        was_fitted, before, self.history = not self.is_stale, self.setup, history
        if history.present == before:
            self.fitted = self.setup if was_fitted else self.fitted
            self.on_change()
            return
        if not set((self.fitted or before).used_files) <= set(self.setup.used_files):
            # Of other data, they would mislead.
            self.fitting.value = self.describing.value = self.fitted = self.cases = None
            self._kept = {}
        self.refit()
