"""One visitor's work: the study being edited, the last fit that worked, and what is in view."""

import copy
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import sccs_workbench as sccs

from .._study.opening import Opening
from .._study.setup import Setup
from .._study.studies import main_keys
from .._study.wording import in_plain_words
from .fits import Fits
from .history import History, Move
from .jobs import CANCELLED, Jobs
from .reading import Reader

Further = Callable[[sccs.Fit], object]  # work on a fit, whose result its view keeps

_FIRST_PATIENCE = 3.0  # seconds: a page that opens finished is worth a short wait
# The page sends a drag's next position once this one is answered. So a quick fit is waited for:
# were it dropped for the next, no curve would be drawn until the drag ended.
_LIVE_PATIENCE = 0.5


def _nothing() -> None:
    """Until a page listens."""


def _model_of(setup: Setup) -> sccs.Model:
    return sccs.Study.from_dict(main_keys(setup.study)).model


class StudyState:
    """Views read it, and change it through `edit` and `look` alone."""

    def __init__(self, start: Opening, jobs: Jobs | None = None, key: str = "fit") -> None:
        self.jobs, self._key = jobs or Jobs(), key
        self.may_upload = True  # false for a server's visitor who lacks its secret
        self.may_read_paths = True  # of this machine; on a server, for its owner alone
        self.history = History(start.setup)
        self.reader = Reader()
        self.screen: Mapping[str, Any] = {}  # what is in view, which is no part of the study
        self.cases: sccs.Cases | None = None  # the set-up's, or the last that could be read
        self.fit: sccs.Fit | None = None  # the last that worked
        self.fitted: Setup | None = None  # what that is the fit of
        self.problem = ""  # why the set-up has no fit
        self.undescribed = ""  # why the fit has no intervals, if they are not on their way
        self.answered = ""  # the page's last message that was acted on
        # While the visitor has changed nothing: the set-up, and the name of its example.
        self.tour: tuple[Setup, str] | None = None
        self.results: dict[str, tuple[sccs.Fit, Any, str]] = {}  # further analyses, with their code
        self.on_change: Callable[[], None] = _nothing
        self._smooths: tuple[sccs.Fit | None, list[dict[str, Any]]] = (None, [])
        self._described: sccs.Fit | None = None
        self._prepared: tuple[sccs.Fit, Further | None] | None = None
        self._fits = Fits()
        if start.cases is not None:
            self.reader.keep(start.setup, start.cases)
        self.refit(patience=_FIRST_PATIENCE)

    @property
    def setup(self) -> Setup:
        return self.history.present

    @property
    def is_stale(self) -> bool:
        """Whether the fit is not that of the set-up, or not yet."""
        return self.fitted is not self.setup

    @property
    def is_described(self) -> bool:
        """Whether the fit's summary is computed, so that its finding and intervals are cheap."""
        return self.fit is None or self._described is self.fit

    @property
    def smooths(self) -> list[dict[str, Any]]:
        """The rows of the fit's `smooths`, which every drawing of the controls needs."""
        if self._smooths[0] is not self.fit:
            self._smooths = self.fit, self.fit.smooths().to_dict("records") if self.fit else []
        return self._smooths[1]

    @property
    def exposure(self) -> str | None:
        """The name of the exposure in view."""
        names = [table.get("name") for table in self.setup.get(("exposure",), ())]
        if "*" in names and self.cases is not None:
            names = [n for n in dict.fromkeys([*names, *self.cases.exposures]) if n != "*"]
        chosen = self.screen.get("exposure")
        return chosen if chosen in names else next(iter(names), None)

    def shown(self, term: str | None) -> tuple[str, Any] | None:
        """The name and level under which the fit has a term to draw, if it has."""
        if self.fit is None or term not in [item.name for item in self.fit.model.terms]:
            return None
        levels, level = self.fit.levels(term), self.screen.get("level")
        return str(term), level if level in levels else levels[0]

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

    def settled_fit(self) -> sccs.Fit | None:
        self.jobs.wait(self._key, self._describing)
        return self.fit

    def fork(self) -> "StudyState":
        """The same work, for another page. Nothing runs in it until `resume`."""
        other = copy.copy(self)
        other.jobs, other.on_change = Jobs(), _nothing
        other._fits, other._prepared = copy.copy(self._fits), None
        other.reader, other.results = copy.copy(self.reader), dict(self.results)
        return other

    def resume(self) -> None:
        """Take up whatever was under way when this was forked."""
        if self.is_stale and not self.problem:
            self.refit()
        elif not self.undescribed:
            self.describe()

    def describe(self) -> None:
        """A lagged fit's intervals take a bootstrap, so its estimates are shown before them."""
        fit, self.undescribed = self.fit, ""
        if fit is None or self.is_described:
            return

        def done(_: object) -> None:
            self._described = fit
            self.on_change()

        def failed(problem: str) -> None:
            self.undescribed = in_plain_words(problem)
            self.on_change()

        self.jobs.run(self._describing, "Bootstrapping", fit.summary, done, failed)

    def keep(self, name: str, fit: sccs.Fit, result: object, code: str) -> None:
        """A further analysis, for Take away."""
        self.results[name] = fit, result, code

    def refit(self, **timing: float) -> None:
        setup, earlier = self.setup, self.fit
        self.problem, self.cases = "", self.reader.known(setup) or self.cases

        def work() -> sccs.Fit:
            cases = self.reader.cases(setup)  # first, as its faults are in the controls' words
            return self._fits.fit(_model_of(setup), cases, earlier)

        def done(fit: sccs.Fit) -> None:
            self.fit, self.fitted, self.cases = (
                fit,
                self.setup,
                self.reader.known(setup) or fit.cases,
            )
            if not fit.model.lagged:
                self._described = fit
            self.describe()
            self.on_change()

        def failed(problem: str) -> None:
            self.problem, self.cases = (
                in_plain_words(problem),
                self.reader.known(setup) or self.cases,
            )
            if problem != CANCELLED:
                self.describe()
            elif not self.is_described:
                self.undescribed = CANCELLED
            self.on_change()

        self.jobs.drop(self._describing)
        self.jobs.drop(self._preparing)
        if self._fits.are_quick and self.reader.known(setup):
            timing = {"patience": _LIVE_PATIENCE, **timing}
        self.jobs.run(self._key, "Fitting", work, done, failed, **timing)
        self.on_change()

    def prepare(self, setups: Callable[[], list[Setup]], then: Further | None = None) -> None:
        """Fit, while nothing else is asked, what the visitor is likely to ask for next."""
        fit, cases = self.fit, self.reader.known(self.setup)
        if self.is_stale or (fit, then) == self._prepared or not self._fits.are_quick:
            return
        if fit is None or cases is None:
            return
        self._prepared = fit, then

        def work() -> None:
            for setup in setups():
                with suppress(sccs.InputError):  # it is reported if the slider ever gets there
                    if self._fits.are_quick:
                        ahead = self._fits.fit(_model_of(setup), cases, fit)
                        if then:
                            then(ahead)

        self.jobs.when_idle(self._preparing, work)

    @property
    def _preparing(self) -> str:
        return f"{self._key}: ahead"

    @property
    def _describing(self) -> str:
        return f"{self._key}: intervals"

    def _go(self, history: History) -> None:
        was_fitted, before, self.history = not self.is_stale, self.setup, history
        if history.present == before:
            self.fitted = self.setup if was_fitted else self.fitted
            self.on_change()
            return
        if not set((self.fitted or before).used_files) <= set(self.setup.used_files):
            self.fit = self.fitted = self.cases = None  # those of other data would mislead
            self.results = {}
        self.refit()
