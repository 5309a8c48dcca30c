"""A model: terms, and how to estimate them."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

from ._data.cases import Cases
from ._errors import EstimationWarning, InputError, require_choice, require_whole, suggestion
from ._estimate.correction import before_the_event, corrected
from ._estimate.estimate import Estimate, estimate, given_lambdas
from ._estimate.layout import Layout
from ._fit import Fit
from ._inference.results import Results
from ._terms.spec import Age, Calendar, Exposure, Season, Term, splits
from ._threads import one_thread


@dataclass(frozen=True, init=False)
class Model:
    """A self-controlled case series model, whose terms multiply the rate.

    Args:
        *terms: Any of `Exposure`, `Age`, `Season` and `Calendar`.
        scale: "log", or "identity" for the papers' M-splines with non-negative coefficients.
        smoothing: How a lambda that is not given is chosen: "auto", "reml", "cv" (jointly) or
            "cv-separate" (the papers' procedure). On the identity scale, "auto" is "cv".
        correction: None, or "event-dependent-exposure".
        seed: For the random draws behind simultaneous bands and tests.
    """

    terms: tuple[Term, ...]
    scale: str
    smoothing: str
    correction: str | None
    seed: int

    def __init__(
        self,
        *terms: Term,
        scale: str = "log",
        smoothing: str = "auto",
        correction: str | None = None,
        seed: int = 0,
    ) -> None:
        require_choice("scale", scale, ("log", "identity"))
        require_choice("smoothing", smoothing, ("auto", "reml", "cv", "cv-separate"))
        if correction is not None:
            require_choice("correction", correction, ("event-dependent-exposure",))
        settings = {"scale": scale, "smoothing": smoothing, "correction": correction}
        vars(self).update(settings, terms=terms, seed=require_whole("seed", seed, 0, 2**53))
        _check_terms(terms)
        if scale == "identity":
            _check_identity(self)
        if correction is not None and smoothing.startswith("cv"):
            raise InputError(
                "A fit with a correction has no likelihood to cross-validate. Leave `smoothing` "
                "out, or give each lambda."
            )

    @one_thread
    def fit(self, cases: Cases, *, reuse: Fit | None = None, warn: bool = True) -> Fit:
        """Estimate the model.

        Args:
            cases: From `read_cases` or `simulate`.
            reuse: An earlier fit. Whatever it computed that still holds is not computed again.
            warn: Whether to raise an `EstimationWarning` for each of the fit's own warnings.
        """
        if not isinstance(cases, Cases):
            raise InputError(
                f"A model is fitted to Cases, not {type(cases).__name__}: use read_cases."
            )
        results = Results(self._estimate(cases, reuse._estimate if reuse else None), self.seed)
        for sentence in results.warnings if warn else ():
            warnings.warn(sentence, EstimationWarning, stacklevel=3)
        return Fit(self, results)

    def with_term(self, name: str, **changes: Any) -> "Model":
        """A copy in which one term has other settings, such as `knots=30`."""
        known = [term.name for term in self.terms]
        if name not in known:
            raise InputError(f"The model has no term {name!r}. {suggestion(name, known)}")
        terms = [replace(term, **changes) if term.name == name else term for term in self.terms]
        return self.with_settings(terms=terms)

    def with_settings(self, **changes: Any) -> "Model":
        """A copy with other `terms`, `scale`, `smoothing`, `correction` or `seed`."""
        settings = {**vars(self), **changes}
        return Model(*settings.pop("terms"), **settings)

    def _estimate(self, cases: Cases, earlier: Estimate | None) -> Estimate:
        identity = self.scale == "identity"
        smoothing = self.smoothing
        if smoothing == "auto":
            smoothing = "cv" if identity else "reml"
        if self.correction is not None:
            layout = Layout.of(before_the_event(cases, self.terms), self.terms, identity)
            return corrected(layout, given_lambdas(layout, self.terms), smoothing)
        start = None
        if earlier is not None and earlier.layout.serves(cases, self.terms, identity):
            layout = earlier.layout
            if earlier.is_likelihood and not earlier.solution.flat.size:
                start = earlier.solution.point
        else:
            layout = Layout.of(cases, self.terms, identity)
        return estimate(layout, given_lambdas(layout, self.terms), smoothing, start)


def _check_terms(terms: tuple[Term, ...]) -> None:
    if not terms:
        raise InputError("A model needs at least one term: an exposure, age, season or calendar.")
    names = set()
    for term in terms:
        if not isinstance(term, Term):
            raise InputError(f"A term is an Exposure, Age, Season or Calendar, not {term!r}.")
        if term.name in names:
            raise InputError(
                f"Two terms are named {term.name!r}. Rename one; a curve and windows of the same "
                "exposure belong together in one term."
            )
        names.add(term.name)


def _check_identity(model: Model) -> None:
    beyond = {
        "several exposures": sum(isinstance(term, Exposure) for term in model.terms) > 1,
        "season or calendar time": any(isinstance(t, Season | Calendar) for t in model.terms),
        "a semiparametric age effect": any(
            isinstance(term, Age) and term.semiparametric for term in model.terms
        ),
        "effects by a covariate": any({*splits(t)} - {"dose", "type"} for t in model.terms),
        "a correction": model.correction is not None,
        "REML": model.smoothing == "reml",
    }
    for feature, wanted in beyond.items():
        if wanted:
            raise InputError(
                f"The identity scale is the papers' model, with age, one exposure, its doses and "
                f'event types. It does not support {feature}: use scale = "log".'
            )
