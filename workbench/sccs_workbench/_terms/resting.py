"""What the terms share that act on the risk windows of a model's exposures."""

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, Self

from .._support.errors import InputError
from .._support.formatting import suggestion
from .exposure import Exposure
from .term import Term


class Resting(Term):
    """It keeps those exposures as they were in the model, so that it stays the same while a scan
    or a check varies them."""

    __internal__ = (*Term.__internal__, "rests_on")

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
                raise InputError(
                    f"{self.name!r} needs the exposure {name!r} in the model. "
                    + suggestion(name, known)
                )
        days = {"knots": None, "lambda_": None, "by": None}
        return self._keeping(tuple(known[name].with_settings(**days) for name in self.exposures))

    def with_settings(self, **changes: Any) -> Self:
        """Make a copy with other settings.

        Args:
            **changes: The new values, by the name of the argument.

        Returns:
            The copy, checked like any other.
        """
        return super().with_settings(**changes)._keeping(self.bound)

    def _keeping(self, terms: tuple[Term, ...]) -> Self:
        bound = copy.copy(self)
        bound._settle("bound", terms)
        return bound
