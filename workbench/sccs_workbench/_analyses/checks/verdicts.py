"""Verdicts, and their summary."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._data.cases.cases import Cases
from ..._estimation.core.specification import Specification
from ..._results.document import Document, Summarised, Table
from ..._results.record import jsonable
from ..._support.errors import InputError
from ..._support.estimates import RelativeIncidence
from ..._support.formatting import listing, suggestion
from ..._support.notices import Kind, Notice, paragraph
from .remedies import Remedy

FINE, INCONCLUSIVE, CONCERN, UNKNOWN = "fine", "inconclusive", "concern", "too little data"
LEVEL = 0.01  # of the checks that are tests: there are several, and a false alarm misleads too
SMALL = (0.8, 1.25)  # relative incidences that are near enough to 1
HARMLESS = 0.03  # among very many cases, a misfit below this is significant but harmless
SMALL_MISFIT = 0.1  # as OHDSI's limit of 1.1 for observed against expected events
_WIDEST = 5.0  # an interval whose limits differ by more than this factor tells nothing

_WITHIN = Kind("small departure", " That is within {bounds[0]:g} to {bounds[1]:g}.")
_OUTSIDE = Kind("large departure", " That is outside {bounds[0]:g} to {bounds[1]:g}.")
_LEANS = Kind("some departure", " That is {side} 1, and may be {side} {bound:g}.")
_OPEN = Kind(
    "possible departure", " That may be 1, but may be outside {bounds[0]:g} to {bounds[1]:g}."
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

    def in_unit(self, unit: str) -> "Verdict":
        remedies = tuple(replace(item, words=item.words.in_unit(unit)) for item in self.remedies)
        return replace(self, evidence=self.evidence.in_unit(unit), remedies=remedies)

    def labelled(self, labels: Mapping[str, str]) -> "Verdict":
        """Its sentences call each term by its label. Its `term` stays the name."""
        remedies = tuple(replace(own, words=_labelled(own.words, labels)) for own in self.remedies)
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
    facts = {
        key: _labelled(fact, labels) if isinstance(fact, Notice) else fact
        for key, fact in notice.values.items()
    }
    return replace(notice, term=labels.get(notice.term or "", notice.term), values=facts)


def judged(found: RelativeIncidence, bounds: tuple[float, float]) -> tuple[str, Notice | None]:
    """The verdict on an interval, and a sentence that says why."""
    least, most = bounds
    if found.upper < least or found.lower > most:
        return CONCERN, _OUTSIDE(bounds=bounds)
    if least <= found.lower and found.upper <= most:
        return FINE, _WITHIN(bounds=bounds)
    if found.lower > 1:
        return INCONCLUSIVE, _LEANS(side="above", bound=most)
    if found.upper < 1:
        return INCONCLUSIVE, _LEANS(side="below", bound=least)
    if found.upper < _WIDEST * found.lower:
        return INCONCLUSIVE, _OPEN(bounds=bounds)
    return UNKNOWN, None


def excludes_one(found: RelativeIncidence) -> bool:
    return bool(found.lower > 1 or found.upper < 1)


def failed(check: str, term: str | None, what: str) -> Verdict:
    """No number is quoted or drawn from a fit that did not converge."""
    evidence = _FAILED(term, what=what)
    return Verdict(check, term, INCONCLUSIVE, np.nan, evidence, (Remedy(_SIMPLIFY()),))


def _assumptions(verdicts: list[Verdict]) -> str:
    return listing(dict.fromkeys(f'"{ASSUMPTIONS[item.check]}"' for item in verdicts), 10)


class Checks(Summarised):
    """The result of `Fit.check`."""

    __internal__ = ("cases", "doubts", "find", "verdicts", "worded")

    def __init__(
        self, verdicts: list[Verdict], cases: Cases, model: Specification | None = None
    ) -> None:
        verdicts = [item.in_unit(cases.unit) for item in verdicts]
        self.verdicts = sorted(verdicts, key=lambda item: list(ASSUMPTIONS).index(item.check))
        self.cases, self._model = cases, model

    @property
    def finding(self) -> str:
        """Which assumptions are in doubt, in a sentence."""
        concerns = [item for item in self.verdicts if item.verdict == CONCERN]
        signs = [item for item in self.verdicts if item.has_signs]
        verdicts = [item.verdict for item in self.verdicts]
        undecided, unknown = verdicts.count(INCONCLUSIVE), verdicts.count(UNKNOWN)
        parts = [f"In doubt: {_assumptions(concerns)}" if concerns else "No check raises a concern"]
        if undecided:
            against = f", with signs against {_assumptions(signs)}" if signs else ""
            parts.append(f"{undecided} {'is' if undecided == 1 else 'are'} inconclusive{against}")
        if unknown:
            parts.append(f"{unknown} had too little data to tell")
        return f"{'; '.join(parts)}."

    @property
    def doubts(self) -> list[Verdict]:
        """The concerns, and then the checks with signs of a departure."""
        concerns = [item for item in self.verdicts if item.verdict == CONCERN]
        return concerns + [item for item in self.verdicts if item.has_signs]

    def table(self) -> pd.DataFrame:
        """List the checks.

        Returns:
            Each `check` and `term`, with its `assumption`, `verdict` ("fine", "inconclusive",
            "concern" or "too little data"), `value`, that value in words as `evidence`, and
            `advice`. "Fine" means that any departure is small, or that the model allows for it.
        """
        return self.worded(mask_below=0)

    def worded(self, mask_below: int) -> pd.DataFrame:
        """The table, with the small counts in its sentences masked."""
        rows = []
        for v in self.verdicts:
            evidence, *advice = (notice.text() for notice in v.notices)
            known = [v.check, v.term, ASSUMPTIONS[v.check], v.verdict, v.value]
            rows.append([*known, evidence, " ".join(advice)])
        columns = ["check", "term", "assumption", "verdict", "value", "evidence", "advice"]
        terms = pd.Series([item.term for item in self.verdicts], dtype=object)
        return pd.DataFrame(rows, columns=columns).assign(term=terms)

    def counts(self, check: str, term: str | None = None) -> pd.DataFrame | None:
        """Give the numbers behind a check's plot.

        Args:
            check: A `check` of the table.
            term: Its `term`; by default the first.

        Returns:
            The events `observed` and `expected`, in bins from just `after` one time `until`
            another. None for a check that has no plot.
        """
        found = self.find(check, term).counts
        return None if found is None else found.copy()

    def remedies(
        self, check: str, term: str | None = None
    ) -> list[tuple[str, dict[str, Any] | None]]:
        """Give a check's advice, with the changes to the study that follow it.

        Args:
            check: A `check` of the table.
            term: Its `term`; by default the first.

        Returns:
            Each piece of advice in words, with the keyword arguments of `Study.with_variant`. Those
            are None where it takes other data or your own judgement, and where all is fine.

        Example:
            >>> study = sccs.example("convulsions")
            >>> words, changes = study.fit().check().remedies("exposure")[0]
            >>> changes
            {'exposure': {'mmr': {'windows': [[-30, -1]]}}}
            >>> study = study.with_variant("Days before", **changes)
        """
        assert self._model is not None
        advice = self.find(check, term).advice
        return [(own.words.text(), own.changes(self._model)) for own in advice]

    def to_dict(self) -> dict[str, Any]:
        """Put the checks in plain values.

        Returns:
            The table as `checks`, ready for `json.dumps`.
        """
        return jsonable({"checks": self.table()})

    def find(self, check: str, term: str | None) -> Verdict:
        named = [item for item in self.verdicts if item.check == check]
        if not named:
            known = dict.fromkeys(item.check for item in self.verdicts)
            raise InputError(f"There is no check {check!r} of this fit. {suggestion(check, known)}")
        for item in named:
            if term in (None, item.term):
                return item
        raise InputError(
            f"That check has no term {term!r}. {suggestion(term, [v.term for v in named])}"
        )

    def _document(self) -> Document:
        rows = [
            [
                ASSUMPTIONS[v.check],
                v.term or "",
                v.verdict,
                "" if np.isnan(v.value) else f"{v.value:.3g}",
            ]
            for v in self.verdicts
        ]
        doubts = [paragraph(item.notices) for item in self.doubts]
        table = Table("Checks", ["assumption", "term", "verdict", "value"], rows, left=3)
        return Document([self.finding], [f"{self.cases.description}."], [table], doubts)
