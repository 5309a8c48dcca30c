"""What the terms share that act on the risk windows of a model's exposures."""

import copy
from collections.abc import Sequence
from typing import ClassVar, Self

from .._support.errors import refusal
from .._support.formatting import suggestion
from .exposure import Exposure
from .term import Term


class Resting(Term):
    """It keeps those exposures as they were in the model, so that it stays the same while a scan
    or a check varies them."""

    __internal__ = ("rests_on",)

    is_repeated: ClassVar[bool] = True

    @property
    def rests_on(self) -> list[Exposure]:
        return [term for term in self.bound if isinstance(term, Exposure)]

    @property
    def _shown_exposures(self) -> list[str]:
        return [term.shown_name for term in self.bound] or list(self.exposures)

    def bound_to(self, terms: Sequence[Term]) -> Self:
        known = {term.name: term for term in (*self.bound, *terms) if isinstance(term, Exposure)}
        for name in self.exposures:
            if name not in known:
                raise refusal(
                    "exposure not in model",
                    "{name!r} needs the exposure {exposure!r} in the model. {hint}",
                    key=self.section,
                    name=self.name,
                    exposure=name,
                    hint=suggestion(name, known),
                )
        # Only their days at risk matter here.
        unshaped = {"knots": None, "lambda_": None, "by": None}
        bound = copy.copy(self)
        bound._settle(
            "bound", tuple(known[name].with_settings(**unshaped) for name in self.exposures)
        )
        return bound
