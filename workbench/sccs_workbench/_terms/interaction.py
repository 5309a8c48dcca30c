"""What two exposures do together, beyond the product of their effects."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, MISSING, dataclass
from typing import ClassVar

import numpy as np

from .._data.cases.cases import Cases
from .._schema.settings import setting
from .._support.formatting import listing
from .._support.intervals import merged, overlay
from .component import Component, Stretches, single_effect
from .resting import Resting
from .term import adjust_setting, by_setting, label_setting
from .windows import Range


@dataclass(frozen=True, repr=False, eq=False)
class Interaction(Resting):
    """One more factor, on the days when all of some exposures are in a risk window.

    Its relative incidence is their joint effect over the product of their own. It is named like
    "nsaid x ssri".

    Args:
        terms: The names of two or more of the model's exposures.
        by: One effect for each event "type", or for each level of a fixed covariate.
        adjust: Keep it in the model and the tables, but out of the finding.
        label: What sentences and figures call it. Tables and arguments keep its name.

    Example:
        >>> sccs.Interaction(["nsaid", "ssri"]).name
        'nsaid x ssri'
    """

    section: ClassVar[str] = "interaction"
    order: ClassVar[int] = 4

    terms: Sequence[str] = setting(
        "names", "Exposures", "Two or more of the model's exposures.", MISSING, least=2
    )
    by: str | Sequence[str] | None = by_setting("event type or level of a fixed covariate")
    _: KW_ONLY
    adjust: bool = adjust_setting()
    label: str | None = label_setting()

    @property
    def name(self) -> str:  # type: ignore[override]
        """The exposures' names, joined by " x "."""
        return " x ".join(self.terms)

    @property
    def shown_name(self) -> str:
        return self.label or " x ".join(self._shown_exposures)

    @property
    def exposures(self) -> tuple[str, ...]:
        return tuple(self.terms)

    def components(self, cases: Cases, identity: bool) -> list[Component]:
        first, *others = (merged(term.at_risk(cases)) for term in self.rests_on)
        segments, holders = overlay(first, others)
        joint = merged(segments.take(np.all([holder >= 0 for holder in holders], axis=0)))
        level, levels = cases.levels(self.splits)
        stretches = Stretches(joint.owner, joint.lo, joint.hi, level[joint.owner], joint.lo)
        return [single_effect(stretches, levels)]

    def when(self, step: Range, unit: str = "days") -> str:
        return "of the exposures together, over the product of their own,"

    def method(self, laid: list[Component], unit: str = "days", cases: Cases | None = None) -> str:
        every = "both" if len(self.terms) == 2 else "all"
        return self._method(
            f"An interaction between {listing(self._shown_exposures)} was estimated as a further "
            f"factor at times when {every} were in a risk period"
        )
