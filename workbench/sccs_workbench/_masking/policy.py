"""Which counts are small, and how the numbers that stay are rounded."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._support.arrays import Bools
from .._support.formatting import significant
from .._tables.table import MASKED

BASE = 5


def rounded(count: float) -> int:
    return int(BASE * np.floor(count / BASE + 0.5))


def rounded_p(p: float) -> float:
    """As sentences quote it. The digits of a tiny one would give its z to several places."""
    if p < 0.001:
        return significant(p, 1)
    return round(p, 3 if p < 0.1 else 2)


def rescaled(total: float, among: int) -> float:
    """A sum over some cases or events, as it would be over their rounded number.

    Person-time and expected counts are often an exact multiple of that number.
    """
    return significant(total * rounded(among) / among) if among else 0.0


@dataclass(frozen=True)
class Policy:
    below: int

    @classmethod
    def of(cls, mask_below: int) -> Self:
        """A count that would be rounded into the masked range is masked too."""
        below = mask_below
        while rounded(below) < mask_below:
            below += 1
        return cls(below)

    @property
    def ample(self) -> int:
        """The fewest events for a curve, and the fewest cases for quartiles."""
        return 4 * self.below

    def is_small(self, count: float) -> bool:
        return 0 < count < self.below

    def count(self, count: float) -> int | str:
        return MASKED if self.is_small(count) else rounded(count)

    def cover(self, counts: Sequence[int], hidden: Sequence[bool] | Bools) -> Bools:
        """Add to the hidden ones among some counts that have a known total.

        They are taken in the order given, until those hidden could be shared out in many ways.
        Since neither the order nor the rule depends on how they are really shared out, the choice
        does not give that away. If the counts run out, zeros are hidden too.
        """
        values = np.array(counts, dtype=int)
        covered = np.array(hidden, dtype=bool) | ((values > 0) & (values < self.below))
        if not values[covered].any():
            return covered
        for n in np.flatnonzero(values):
            if self._has_room(values[covered]):
                return covered
            covered[n] = True
        return covered if self._has_room(values[covered]) else np.ones(len(values), dtype=bool)

    def _has_room(self, hidden: np.ndarray) -> bool:
        spare = np.maximum(hidden - 1, 0).sum()
        has_large = hidden.max() >= self.below
        return bool(np.count_nonzero(hidden) > 1 and has_large and spare >= 2 * (self.below - 1))

    @property
    def gist(self) -> str:
        return (
            f"Counts from 1 to {self.below - 1} are masked, with the estimates that rest on them."
        )

    @property
    def statement(self) -> str:
        return (
            f"{self.gist} "
            "So are counts of events that come from as few cases, and further counts and "
            "estimates from which they could be worked out, so a masked "
            f"count can be of any size. Other counts are rounded to the nearest {BASE}, and may "
            "not add up. Percentages, person-time and expected counts are those of the rounded "
            "numbers of cases or events. Relative incidences and p-values come from the exact "
            "data, and are given as in a paper; curves have three significant digits, and other "
            "figures two, or for the cases' ages and times the digits of their spread. "
            f"In charts, counts that come from 0 to {self.below} cases are masked. "
            "Log-likelihoods, covariances and the scan's single windows are withheld, as are "
            "levels that few cases have, and the ends of ages, dates and follow-up that few reach."
        )
