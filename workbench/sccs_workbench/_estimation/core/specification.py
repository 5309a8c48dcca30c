"""What a model says: its terms, and how they are to be estimated."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from ..._data.cases.cases import Cases
from ..._schema.sections import TIME
from ..._schema.settings import Described, Setting, setting
from ..._support.errors import refusal, require_whole
from ..._support.formatting import call, suggestion
from ..._support.notices import Key
from ..._terms.term import EVERY, Term

EXPOSURE, OBSERVATION = "event-dependent-exposure", "event-dependent-observation"

_FEWEST_REDRAWS = 40


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Specification(Described):
    """All of a `Model` but its `fit`, so that the layers below `Fit` can vary a model."""

    __internal__ = ("lagged", "spelled_out", "covariates", "term", "timed_data")

    section: ClassVar[str] = "fit"
    data_settings: ClassVar[tuple[Setting, ...]] = (TIME,)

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
        "Edge-following keeps the edges that the data show. The others give a plain spline.",
        "auto",
        choices=(
            ("auto", "Edge-following"),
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
    interval: str = setting(
        "choice",
        "Intervals of windows and groups",
        "Automatic gives Wald's, or the profile likelihood's for one with under five events.",
        "auto",
        choices=(
            ("auto", "Automatic"),
            ("wald", "Wald"),
            ("profile", "Profile likelihood"),
            ("exact", "Exact"),
        ),
    )
    seed: int = setting(
        "whole", "Seed", "For the random draws behind bands and tests.", 0, least=0, most=2**53
    )
    tv: float | None = setting(
        "number",
        "Total variation",
        "The price of a jump from {unit} to {unit}.",
        least=0,
        most=1e9,
        needs="lagged",
    )
    group_lasso: float | None = setting(
        "number",
        "Group lasso",
        "The price of keeping a drug in the model.",
        least=0,
        most=1e9,
        needs="lagged",
    )
    folds: int = setting(
        "whole",
        "Folds",
        "Of the penalties' cross-validation.",
        5,
        least=2,
        most=100,
        usual=(2, 10),
        needs="lagged",
    )
    bootstrap: int | None = setting(
        "whole",
        "Bootstrap redraws",
        "Giving a number asks for the paper's curves and bootstrap limits; 0 for no limits.",
        least=0,
        most=100_000,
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
        bootstrap: int | None = None,
        survival_covariates: str | Sequence[str] | None = None,
        interval: str = "auto",
        **more: Any,
    ) -> None:
        arguments = {**locals(), **more}
        del arguments["self"], arguments["more"]
        self._settle("terms", arguments.pop("terms"))
        self._take(arguments)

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
        changed = copy.copy(self)
        changed._settle("terms", tuple(changes.pop("terms", self.terms)))
        changed._take(changes)
        return changed

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self.terms, *super()._identity

    def __repr__(self) -> str:
        return call(type(self).__name__, [*map(repr, self.terms), *self.arguments()])

    def term(self, name: str) -> Term:
        for term in self.terms:
            if term.name == name:
                return term
        hint = suggestion(name, [term.name for term in self.terms])
        raise refusal(
            "no such term", "The model has no term {name!r}. {hint}", name=name, hint=hint
        )

    @property
    def lagged(self) -> list[Term]:
        """The terms that the fused penalty acts on."""
        return [term for term in self.terms if term.timing and term.timing.lags]

    @property
    def covariates(self) -> list[str]:
        """The names that it may look for among the columns of the cases."""
        of_terms = [name for term in self.terms for name in term.covariates]
        return [*of_terms, *(self.survival_covariates or ())]

    def timed_data(self, cases: Cases) -> list[str]:
        """The exposures and measures of the cases that it reads."""
        names = [name for term in self.terms for name in (*term.exposures, *term.measures)]
        return [*names, *cases.exposures] if EVERY in names else names

    def spelled_out(self, cases: Cases) -> Self:
        """With a term for each exposure that "*" stands for, and each bound to the others."""
        terms = self._named_terms(cases)
        return self.with_settings(terms=[term.bound_to(terms) for term in terms])

    def _named_terms(self, cases: Cases) -> list[Term]:
        named = [term.name for term in self.terms]
        if EVERY not in named:
            return list(self.terms)
        if not cases.exposures:
            raise refusal(
                "no exposures",
                '"*" stands for every exposure, but the cases have none.',
                key="exposure.name",
            )
        place, others = named.index(EVERY), [name for name in cases.exposures if name not in named]
        terms = list(self.terms)
        terms[place : place + 1] = [terms[place].with_settings(name=name) for name in others]
        return terms

    def _check_together(self) -> None:
        if self.bootstrap:
            require_whole("fit.bootstrap", self.bootstrap, _FEWEST_REDRAWS)
        if self.survival_covariates and self.correction != OBSERVATION:
            raise refusal(
                "needs the correction",
                "{key} belongs to {set:fit.correction=event-dependent-observation}.",
                "Set that, or leave them out.",
                key="fit.survival_covariates",
            )
        self._check_terms()
        if self.correction is not None and self.lagged:
            raise refusal(
                "correction with lags",
                "The correction needs {key:exposure.windows} or {key:exposure.smooth}, not lagged "
                "exposures.",
                key="fit.correction",
            )
        if (self.tv, self.group_lasso) != (None, None) and not self.lagged:
            raise refusal(
                "penalty without lags",
                "{key:fit.tv} and {key:fit.group_lasso} act on lagged exposures, and there are "
                "none.",
                key="fit.group_lasso" if self.tv is None else "fit.tv",
            )
        if self.scale == "identity":
            self._check_identity()
        if self.correction == EXPOSURE and self.smoothing in ("cv", "cv-separate"):
            raise refusal(
                "correction with cross-validation",
                "A fit with a correction has no likelihood to cross-validate.",
                "Set {set:fit.smoothing=auto}, or give each lambda.",
                key="fit.smoothing",
            )

    def _check_terms(self) -> None:
        if not self.terms:
            template = "A model needs at least one term: an exposure, age, season or calendar."
            raise refusal("no terms", template)
        names = set()
        for term in self.terms:
            if not isinstance(term, Term):
                template = "A term is an Exposure, Age, Season or Calendar, not {value:value}."
                raise refusal("not a term", template, key="terms", value=term)
            if term.name in names:
                raise refusal(
                    "same name twice",
                    "Two terms are named {name!r}.",
                    "Rename one; a curve and windows of the same exposure belong together in one "
                    "term.",
                    key=term.schema().name,
                    name=term.name,
                )
            names.add(term.name)
        shown = [term.shown_name for term in self.terms]
        for term in self.terms:
            if term.label and shown.count(term.label) > 1:
                raise refusal(
                    "same label twice",
                    "Two terms would be shown as {label!r}.",
                    "Change {key}.",
                    key=Key(f"{term.section}.label", of=term.name),
                    label=term.label,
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
            raise refusal(
                "beyond the identity scale",
                "The identity scale is the papers' model, with age, one exposure, its doses and "
                "event types. It does not support {feature}.",
                "Use {set:fit.scale=log}.",
                key="fit.scale",
                feature=beyond[0],
            )
