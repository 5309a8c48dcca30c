"""The verdict of one check, and how an interval is judged."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._support.estimates import RelativeIncidence
from ..._support.levels import Level
from ..._support.notices import Kind, Notice
from .remedies import Remedy

FINE, INCONCLUSIVE, CONCERN, UNKNOWN = "fine", "inconclusive", "concern", "too little data"
LEVEL = 0.01  # of the checks that are tests: there are several, and a false alarm misleads too
SMALL = (0.8, 1.25)  # relative incidences that are near enough to 1
HARMLESS = 0.03  # among very many cases, a misfit below this is significant but harmless
SMALL_MISFIT = 0.1  # as OHDSI's limit of 1.1 for observed against expected events
_WIDEST = 5.0  # an interval whose limits differ by more than this factor tells nothing

_WITHIN = Kind(
    "small departure",
    " The whole interval is near enough to 1: within {bounds[0]:g} to {bounds[1]:g}.",
)
_OUTSIDE = Kind(
    "large departure", " The whole interval is far from 1: outside {bounds[0]:g} to {bounds[1]:g}."
)
_LEANS = Kind("some departure", " That is {side} 1, and may be {side} {bound:g}.")
_OPEN = Kind(
    "possible departure",
    " The interval includes 1, but is too wide to reassure: it is not within {bounds[0]:g} to "
    "{bounds[1]:g}.",
)
_FAILED = Kind("check failed", "{what} cannot be checked: a fit that this needs did not converge.")
_SIMPLIFY = Kind("simplify", "Check a simpler model, with fewer terms or levels.")
_NOTHING = Kind("no change", "Nothing needs to change.")
_NO_REMEDY = Kind("no remedy", "No setting of this model mends that: report it as a limitation.")

ASSUMPTIONS = {
    "exposure": "Events do not affect exposure",
    "observation": "Events do not end observation",
    "trend": "No trend in time is left out",
    "recurrences": "Recurrences are independent",
    "rare outcome": "An outcome that counts only once is rare",
    "alignment": "Exposure can be told from age and date",
    "basis": "There are enough knots",
    "risk period": "The risk is over when its period ends",
}


@dataclass(frozen=True, eq=False)
class Verdict:
    check: str
    term: str | None
    verdict: str
    value: float
    evidence: Notice
    remedies: tuple[Remedy, ...] = ()
    counts: pd.DataFrame | None = None
    leans: bool = False  # there is a departure, though perhaps too small to matter
    level: Level = None  # of its term, if the check is of one level
    name: str | None = None  # of that term

    def in_unit(self, unit: str) -> "Verdict":
        remedies = tuple(replace(item, words=item.words.in_unit(unit)) for item in self.remedies)
        return replace(self, evidence=self.evidence.in_unit(unit), remedies=remedies)

    def labelled(self, labels: Mapping[str, str]) -> "Verdict":
        """Its sentences call each term by its label. Its `term` stays the name."""
        remedies = tuple(
            replace(item, words=_labelled(item.words, labels)) for item in self.remedies
        )
        return replace(self, evidence=_labelled(self.evidence, labels), remedies=remedies)

    @property
    def assumption(self) -> str:
        return ASSUMPTIONS[self.check]

    @property
    def advice(self) -> tuple[Remedy, ...]:
        if self.verdict == FINE:
            return (Remedy(_NOTHING()),)
        return self.remedies or (Remedy(_NO_REMEDY()),)

    @property
    def has_signs(self) -> bool:
        """Whether it is inconclusive with signs of a departure, and not for want of precision."""
        return self.verdict == INCONCLUSIVE and self.leans

    @property
    def notices(self) -> list[Notice]:
        """The evidence, then the advice."""
        return [self.evidence, *(remedy.words for remedy in self.advice)]


def _labelled(notice: Notice, labels: Mapping[str, str]) -> Notice:
    values = {
        name: _labelled(value, labels) if isinstance(value, Notice) else value
        for name, value in notice.values.items()
    }
    return replace(notice, term=labels.get(notice.term or "", notice.term), values=values)


def judged(estimate: RelativeIncidence, bounds: tuple[float, float]) -> tuple[str, Notice | None]:
    """The verdict on an interval, and a sentence that says why."""
    least, most = bounds
    if estimate.upper < least or estimate.lower > most:
        return CONCERN, _OUTSIDE(bounds=bounds)
    if least <= estimate.lower and estimate.upper <= most:
        return FINE, _WITHIN(bounds=bounds)
    if estimate.lower > 1:
        return INCONCLUSIVE, _LEANS(side="above", bound=most)
    if estimate.upper < 1:
        return INCONCLUSIVE, _LEANS(side="below", bound=least)
    if estimate.upper < _WIDEST * estimate.lower:
        return INCONCLUSIVE, _OPEN(bounds=bounds)
    return UNKNOWN, None


def excludes_one(estimate: RelativeIncidence) -> bool:
    return bool(estimate.lower > 1 or estimate.upper < 1)


def failed(check: str, term: str | None, what: str) -> Verdict:
    """No number is quoted or drawn from a fit that did not converge."""
    evidence = _FAILED(term, what=what)
    return Verdict(check, term, INCONCLUSIVE, np.nan, evidence, (Remedy(_SIMPLIFY()),))
