"""A trend in an exposure's effect, across an ordered attribute or a number."""

import copy
from dataclasses import KW_ONLY, MISSING, dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .._data.cases.cases import Cases
from .._schema.settings import setting
from .._support.arrays import Floats
from .component import Component, single_effect
from .resting import Resting
from .term import adjust_setting, label_setting
from .windows import Range


@dataclass(frozen=True, repr=False, eq=False)
class Trend(Resting):
    """The factor by which an exposure's effect grows for each unit of something, such as strength.

    It acts in all the exposure's risk windows, whose own effects are then those at the lowest
    value. It is named like "drug by strength".

    Args:
        exposure: The name of one of the model's exposures.
        over: "dose", an attribute of its doses or episodes, or a fixed covariate that is a number.
            An attribute that is not a number counts 0, 1, 2, ... along its sorted levels.
        adjust: Keep it in the model and the tables, but out of the finding.
        label: What sentences and figures call it. Tables and arguments keep its name.

    Example:
        >>> sccs.Trend("drug", over="strength").name
        'drug by strength'
    """

    section: ClassVar[str] = "trend"
    order: ClassVar[int] = 6
    _is_by_rank: ClassVar[bool] = False  # until `suited_to` has seen the values

    exposure: str = setting("text", "Exposure", "An exposure of the model.", MISSING)
    over: str = setting("text", "Across", 'An attribute or a covariate, or "dose".', MISSING)
    _: KW_ONLY
    adjust: bool = adjust_setting()
    label: str | None = label_setting()

    @property
    def name(self) -> str:  # type: ignore[override]
        """The exposure's name and `over`, joined by " by "."""
        return f"{self.exposure} by {self.over}"

    @property
    def shown_name(self) -> str:
        return self.label or f"{self._shown_exposures[0]} by {self.over}"

    @property
    def exposures(self) -> tuple[str, ...]:
        return (self.exposure,)

    @property
    def covariates(self) -> tuple[str, ...]:
        return (self.over,)

    def suited_to(self, cases: Cases) -> Self:
        if self.over == "dose" or not cases.has_attribute(self.exposure, self.over):
            return self
        suited = copy.copy(self)
        suited._settle("_is_by_rank", cases.attribute_numbers(self.exposure, self.over) is None)
        return suited

    def narrowed(self, cases: Cases) -> Cases:
        if self.over == "dose" or cases.has_attribute(self.exposure, self.over):
            return cases
        return cases.with_known(self.over)

    def components(self, cases: Cases, identity: bool) -> list[Component]:
        (term,), scores = self.rests_on, self._scores(cases)
        at_risk = term.at_risk(cases)
        value = scores[at_risk.state] - scores.min(initial=np.inf)
        stretches = replace(at_risk, state=np.zeros(len(at_risk), dtype=int), value=value)
        return [replace(single_effect(stretches, (None,)), overlaps=term.multiplies)]

    def when(self, step: Range, unit: str = "days") -> str:
        return f"for each {'rank' if self._is_by_rank else 'unit'} more of {self.over}"

    def method(self, laid: list[Component], unit: str = "days", cases: Cases | None = None) -> str:
        over = f"the ranks of {self.over}, in sorted order" if self._is_by_rank else self.over
        return self._method(
            f"The relative incidence for {self._shown_exposures[0]} had a log-linear trend across "
            f"{over}, the same in all its risk periods, whose own estimates are those at the "
            "lowest value"
        )

    def _scores(self, cases: Cases) -> Floats:
        episodes = cases.episodes(self.exposure)
        if self.over == "dose":
            return episodes.dose.astype(float)
        if not cases.has_attribute(self.exposure, self.over):
            return cases.numbers(self.over)[episodes.owner]
        numbers = cases.attribute_numbers(self.exposure, self.over)
        if numbers is None:
            return cases.attribute(self.exposure, self.over)[0].astype(float)
        return numbers
