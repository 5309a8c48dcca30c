"""What a table does not say of itself: display names, the unit, and whether it is synthetic.

Only settings are read here, so a figure of a masked table learns no count from its fit.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .._api.fit import Fit
from .._api.variants import Variants
from .._data.cases.cases import Cases
from .._figures import parts
from .._support.errors import require_kind, require_text
from .._support.formatting import days_phrase, describe
from .._support.units import singular
from .._terms.term import Term
from ._cells import is_blank, words

_BASELINES = ("age", "season", "calendar")


@dataclass(frozen=True)
class Origin:
    """The fits behind a table, by the name in its column `variant`. The first is the main one."""

    fits: Mapping[str, Fit] = field(default_factory=dict)
    cases: tuple[Cases, ...] = ()

    @classmethod
    def of(cls, source: Any) -> "Origin":
        require_kind("of", source, Fit, Variants, Cases, optional=True)
        if isinstance(source, Variants):
            return cls.of_fits(source.fits)
        if isinstance(source, Fit):
            return cls.of_fits({"": source})
        return cls() if source is None else cls(cases=(source,))

    @classmethod
    def of_fits(cls, fits: Mapping[str, Fit]) -> "Origin":
        named = {words(name): fit for name, fit in fits.items()}
        return cls(named, tuple(fit.cases for fit in fits.values()))

    def unit(self, variant: str = "") -> str:
        if variant in self.fits:
            return self.fits[variant].cases.unit
        return self.cases[0].unit if self.cases else "days"

    def titled(self, title: str | None, default: str) -> str:
        title = default if title is None else require_text("title", title)
        synthetic = [cases for cases in self.cases if cases.synthetic]
        if not synthetic or "synthetic" in title.lower():
            return title
        return f"{title} (synthetic data)"

    def term(self, name: str, variant: str = "") -> Term | None:
        fit = self.fits.get(variant) or next(iter(self.fits.values()), None)
        # Not the model's, whose `by` may be in another order than the levels are spelled in.
        terms = fit.results.frame.terms if fit else ()
        return next((term for term in terms if term.name == name), None)

    def name(self, name: str, variant: str = "") -> str:
        term = self.term(name, variant)
        return term.shown_name if term else name

    def level(self, name: str, level: Any, variant: str = "") -> str:
        """'brand A, dose 2', or just 'A, 2' if the term is not known."""
        term = self.term(name, variant)
        is_known = not variant or variant in self.fits  # a variant may have another `by`
        if is_blank(level) or term is None or not term.splits or not is_known:
            return words(level)
        values = words(level).split(", ") if len(term.splits) > 1 else [words(level)]
        if len(values) != len(term.splits):  # one of them has a comma
            return f"{', '.join(term.splits)}: {words(level)}"
        return ", ".join(map(" ".join, zip(term.splits, values, strict=True)))

    def when(self, name: str, window: Any, variant: str = "") -> str:
        """'days 0 to 14', from a pair or from its spelling in a file."""
        is_pair = isinstance(window, tuple | list) and len(window) == 2
        if name in _BASELINES:
            return self._period(name, window) if is_pair else words(window)
        if not is_pair:
            text = words(window).removeprefix("'").removeprefix("from ")  # as CSV files guard it
            found = re.fullmatch(r"(-?[\d.]+|-inf|end(?:[+-][\d.]+)?)(?: to (\S+))?", text)
            if found is None:
                return text
            window = found[1], found[2] or found[1]
        if window[1] == "inf":
            return f"{singular(self.unit(variant))} {window[0]} onwards"
        return days_phrase([window], self.unit(variant))

    def _period(self, name: str, window: Any) -> str:
        if name != "age" or not self.cases:
            return describe(window)
        per, unit = parts.age_unit(self.cases[0])
        if per == 1:
            return f"{describe(window)} {unit}"
        return f"{window[0] / per:.1f} to {window[1] / per:.1f} {unit}"

    def is_primary(self, name: str, window: Any, variant: str = "") -> bool:
        """Only by the row's own fit, since a variant may declare another window."""
        term = self.term(name, variant) if variant in self.fits else None
        if term is None or term.primary is None:
            return False
        return self.when(name, window, variant) == self.when(name, term.primary, variant)
