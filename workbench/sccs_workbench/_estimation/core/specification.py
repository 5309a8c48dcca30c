"""What a model says: its terms, and how they are to be estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from ..._data.cases.cases import Cases
from ..._support.errors import (
    InputError,
    require_choice,
    require_number,
    require_text,
    require_whole,
)
from ..._support.formatting import call, suggestion
from ..._support.settings import Described, setting
from ..._terms.term import EVERY, Term

EXPOSURE, OBSERVATION = "event-dependent-exposure", "event-dependent-observation"

_FEWEST_REDRAWS = 40


@dataclass(frozen=True, init=False, repr=False)
class Specification(Described):
    """All of a `Model` but its `fit`, so that the layers below `Fit` can vary a model."""

    __internal__ = (*Described.__internal__, "lagged", "spelled_out", "term")

    terms: tuple[Term, ...]
    scale: str = setting(
        "choice",
        "Scale",
        "The log scale draws sharp peaks better, and allows any terms.",
        "log",
        choices=(("log", "Log"), ("identity", "Identity (the papers' M-splines)")),
    )
    smoothing: str = setting(
        "choice",
        "How lambda is chosen",
        "Automatic follows edges where the data show them. The others give a plain spline.",
        "auto",
        choices=(
            ("auto", "Automatic"),
            ("reml", "REML"),
            ("cv", "Cross-validation, jointly"),
            ("cv-separate", "Cross-validation, term by term (the papers')"),
        ),
    )
    correction: str | None = setting(
        "choice",
        "Correction",
        "For events that cancel or delay later doses, or that end observation early, as by death.",
        choices=(
            (None, "None"),
            (EXPOSURE, "Event-dependent exposure"),
            (OBSERVATION, "Event-dependent observation"),
        ),
    )
    seed: int = setting("whole", "Seed", "For the random draws behind bands and tests.", 0)
    tv: float | None = setting(
        "number", "Total variation", "The price of a jump from day to day.", needs="lagged"
    )
    group_lasso: float | None = setting(
        "number", "Group lasso", "The price of keeping a drug in the model.", needs="lagged"
    )
    folds: int = setting(
        "whole", "Folds", "Of the penalties' cross-validation.", 5, usual=(2, 10), needs="lagged"
    )
    bootstrap: int = setting(
        "whole",
        "Bootstrap redraws",
        "The number of redraws behind the intervals; 0 for none.",
        200,
        usual=(0, 1000),
        needs="lagged",
    )
    survival_covariates: tuple[str, ...] | None = setting(
        "names",
        "Covariates of survival",
        'What the time from event to an early end depends on: columns, or "age at event".',
        needs="correction",
    )

    def __init__(
        self,
        *terms: Term,
        scale: str = "log",
        smoothing: str = "auto",
        correction: str | None = None,
        seed: int = 0,
        tv: float | None = None,
        group_lasso: float | None = None,
        folds: int = 5,
        bootstrap: int = 200,
        survival_covariates: str | Sequence[str] | None = None,
    ) -> None:
        self._settle("terms", terms)
        self._choose(scale=scale, smoothing=smoothing, correction=correction)
        self._settle("seed", require_whole("seed", seed, 0, 2**53))
        for name, weight in [("tv", tv), ("group_lasso", group_lasso)]:
            self._settle(name, None if weight is None else require_number(name, weight, 0, 1e9))
        self._settle("folds", require_whole("folds", folds, 2, 100))
        fewest = _FEWEST_REDRAWS if bootstrap != 0 else 0
        self._settle("bootstrap", require_whole("bootstrap", bootstrap, fewest, 1e5))
        self._settle("survival_covariates", _names("survival_covariates", survival_covariates))
        if self.survival_covariates and correction != OBSERVATION:
            raise InputError(
                f'`survival_covariates` belongs to correction = "{OBSERVATION}". Set that, or '
                "leave them out."
            )
        self._check_terms()
        if self.lagged and correction is not None:
            raise InputError("The correction needs `windows` or `smooth`, not lagged exposures.")
        if not self.lagged and (tv, group_lasso) != (None, None):
            raise InputError("`tv` and `group_lasso` act on lagged exposures, and there are none.")
        if scale == "identity":
            self._check_identity()
        if correction == EXPOSURE and smoothing.startswith("cv"):
            raise InputError(
                "A fit with a correction has no likelihood to cross-validate. Leave `smoothing` "
                "out, or give each lambda."
            )

    def with_term(self, name: str, **changes: Any) -> Self:
        """Make a copy in which one term has other settings.

        Args:
            name: The term's name.
            **changes: Its new settings, such as `knots=30`.

        Returns:
            The new model.
        """
        changed = self.term(name).with_settings(**changes)
        return self.with_settings(terms=[changed if t.name == name else t for t in self.terms])

    def with_settings(self, **changes: Any) -> Self:
        """Make a copy with other terms or other settings.

        Args:
            **changes: New `terms`, or settings such as `scale`.

        Returns:
            The new model.
        """
        settings = {"terms": self.terms, **self.given(), **changes}
        return type(self)(*settings.pop("terms"), **settings)

    def __repr__(self) -> str:
        return call(type(self).__name__, [*map(repr, self.terms), *self.arguments()])

    def term(self, name: str) -> Term:
        for term in self.terms:
            if term.name == name:
                return term
        known = [term.name for term in self.terms]
        raise InputError(f"The model has no term {name!r}. {suggestion(name, known)}")

    @property
    def lagged(self) -> list[Term]:
        """The terms that the fused penalty acts on."""
        return [term for term in self.terms if term.timing and term.timing.lags]

    def spelled_out(self, cases: Cases) -> Self:
        """With a term for each exposure that "*" stands for, and each bound to the others."""
        terms = self._named_terms(cases)
        return self.with_settings(terms=[term.bound_to(terms) for term in terms])

    def _named_terms(self, cases: Cases) -> list[Term]:
        named = [term.name for term in self.terms]
        if EVERY not in named:
            return list(self.terms)
        if not cases.exposures:
            raise InputError(f'"{EVERY}" stands for every exposure, but the cases have none.')
        place, others = named.index(EVERY), [name for name in cases.exposures if name not in named]
        terms = list(self.terms)
        terms[place : place + 1] = [terms[place].with_settings(name=name) for name in others]
        return terms

    def _choose(self, **chosen: str | None) -> None:
        for item in self.settings():
            if item.name in chosen:
                value, choices = chosen[item.name], [value for value, _ in item.choices]
                if value is not None or None not in choices:
                    require_choice(item.name, value, [choice for choice in choices if choice])
                self._settle(item.name, value)

    def _check_terms(self) -> None:
        if not self.terms:
            raise InputError(
                "A model needs at least one term: an exposure, age, season or calendar."
            )
        names = set()
        for term in self.terms:
            if not isinstance(term, Term):
                raise InputError(f"A term is an Exposure, Age, Season or Calendar, not {term!r}.")
            if term.name in names:
                raise InputError(
                    f"Two terms are named {term.name!r}. Rename one; a curve and windows of the "
                    "same exposure belong together in one term."
                )
            names.add(term.name)
        shown = [term.shown_name for term in self.terms]
        for term in self.terms:
            if term.label and shown.count(term.label) > 1:
                raise InputError(
                    f"Two terms would be shown as {term.label!r}. Give {term.name!r} another "
                    "`label`."
                )

    def _check_identity(self) -> None:
        beyond = [term.beyond_identity for term in self.terms if term.beyond_identity]
        if sum(term.timing is not None for term in self.terms) > 1:
            beyond.insert(0, "several exposures")
        if any({*term.splits} - {"dose", "type"} for term in self.terms):
            beyond.append("effects by a covariate")
        if self.correction is not None:
            beyond.append("a correction")
        if self.smoothing == "reml":
            beyond.append("REML")
        if beyond:
            raise InputError(
                "The identity scale is the papers' model, with age, one exposure, its doses and "
                f'event types. It does not support {beyond[0]}: use scale = "log".'
            )


def _names(setting: str, given: str | Sequence[str] | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = given if isinstance(given, list | tuple) else [given]
    return tuple(dict.fromkeys(require_text(f"`{setting}`", name) for name in names)) or None
