"""Several analyses of one question, side by side."""

from collections.abc import Mapping
from typing import Self

import pandas as pd

from .._analyses.compare.differences import differences
from .._analyses.compare.variant_table import variant_document, variant_table
from .._results.document import Document, Summarised
from .._support.errors import InputError, require_text
from .._support.estimates import CONFIDENCE, normal_quantile
from .._support.formatting import suggestion
from .._support.threads import one_thread
from .fit import Fit


class Variants(Summarised):
    """A main analysis beside its variants. `Study.fit_variants` fits them; this wraps any fits.

    Args:
        fits: The fits by name, the main analysis first.
        groups: For some of those names, a heading such as "Subgroups".

    Example:
        >>> cases = sccs.example("convulsions").cases()
        >>> mmr = sccs.Exposure("mmr", windows=[(6, 11)])
        >>> adjusted, crude = sccs.Model(mmr, sccs.Age(smooth=True)), sccs.Model(mmr)
        >>> variants = sccs.Variants({"Adjusted": adjusted.fit(cases), "Crude": crude.fit(cases)})
        >>> variants.changes["Crude"]
        'without age'
    """

    __internal__ = ("of",)

    def __init__(self, fits: Mapping[str, Fit], *, groups: Mapping[str, str] | None = None) -> None:
        if not isinstance(fits, Mapping) or not fits:
            raise InputError('Give fits by name, such as {"Main": fit, "Women": other_fit}.')
        for name, fit in fits.items():
            require_text("A variant's name", name)
            if not isinstance(fit, Fit):
                raise InputError(f"Variant {name!r} must be a Fit, not {type(fit).__name__}.")
        if not isinstance(groups, Mapping | None):
            raise InputError('`groups` must be like {"Women": "Subgroups"}.')
        for name, group in (groups or {}).items():
            if name not in fits:
                raise InputError(f"`groups` names no fit with {name!r}. {suggestion(name, fits)}")
            require_text(f"The group of {name!r}", group)
        main = next(iter(fits.values()))
        self._outcomes: dict[str, Fit | str] = dict(fits)
        self._groups = dict(groups or {})
        self._changes = {name: _change(main, fit) for name, fit in fits.items()}

    @classmethod
    def of(
        cls,
        outcomes: Mapping[str, Fit | str],
        groups: Mapping[str, str],
        changes: Mapping[str, str],
    ) -> Self:
        """From each variant's fit, or why it has none."""
        made = cls.__new__(cls)
        made._outcomes, made._groups, made._changes = dict(outcomes), dict(groups), dict(changes)
        return made

    @property
    def fits(self) -> dict[str, Fit]:
        """Those that could be fitted, by name. The main analysis is first."""
        return {name: own for name, own in self._outcomes.items() if isinstance(own, Fit)}

    @property
    def problems(self) -> dict[str, str]:
        """Why each of the others could not."""
        return {name: own for name, own in self._outcomes.items() if isinstance(own, str)}

    @property
    def changes(self) -> dict[str, str]:
        """How each differs from the main analysis, in words."""
        return dict(self._changes)

    @property
    def warnings(self) -> dict[str, tuple[str, ...]]:
        """Each fit's warnings."""
        return {name: fit.warnings for name, fit in self.fits.items()}

    @one_thread
    def table(self, *, confidence: float = CONFIDENCE) -> pd.DataFrame:
        """The estimates of all the analyses.

        An exposure has a row for its primary window, or else for each risk window. A curve without
        a primary window is averaged over the days that the main analysis quotes. Terms that only
        adjust are left out.

        Args:
            confidence: The level of the intervals.

        Returns:
            Rows with the `variant`, its `group`, the `term`, `level` and `window`, the `events`,
            `cases` and `time` in it, `ri`, `lower`, `upper`, `p_value` and a `note`. A variant that
            could not be fitted has one row, whose note says why.
        """
        normal_quantile(confidence)
        outcomes = {
            name: own.results if isinstance(own, Fit) else own
            for name, own in self._outcomes.items()
        }
        return variant_table(outcomes, self._groups, confidence)

    def _document(self) -> Document:
        results = {name: fit.results for name, fit in self.fits.items()}
        return variant_document(self.table(), results, self.problems, self._changes)


def _change(main: Fit, fit: Fit) -> str:
    before, after = (own.cases.options | {"time": own.cases.time} for own in (main, fit))
    found = differences(main.model, before, fit.model, after)
    if fit.cases.table.equals(main.cases.table):
        return found
    return "; ".join(filter(None, ["other data", found]))
