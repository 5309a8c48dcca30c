"""The counts that an export has given away, as sets of events."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._support.arrays import Bools, Ints


class Ledger:
    """Admits sets of events while no sum or difference of their sizes counts only a few.

    The sets cut the events into *parts*, whose events are in just the same sets. A combination of
    sizes that counts only small parts is one that vanishes on all the large ones. So there is none
    while the sets have the same rank on the large parts as on all.
    """

    def __init__(self, case: Ints, below: int) -> None:
        """`case` numbers each event's. A part is small if fewer than `below` cases have it."""
        self._case, self._below = case, below
        self._part = np.zeros(len(case), dtype=int)
        self._sets = np.zeros((0, 1), dtype=bool)  # a row for each set, a column for each part

    def guard(self, events: Bools) -> None:
        """Keep a masked set apart, so that it counts as small even among many like it."""
        self._part, sets = self._cut([events])
        self._sets = sets[:-1]

    def allows(self, new: Sequence[Bools]) -> bool:
        return self._shortfall(*self._cut(new)) <= self._shortfall(self._part, self._sets)

    def add(self, new: Sequence[Bools]) -> None:
        self._part, self._sets = self._cut(new)

    def _cut(self, new: Sequence[Bools]) -> tuple[np.ndarray, Bools]:
        part, sets = self._part, self._sets
        for events in new:
            part, codes = pd.factorize(2 * part + events)
            sets = np.vstack([sets[:, codes // 2], codes % 2 == 1])
        return part, sets

    def _shortfall(self, part: np.ndarray, sets: Bools) -> int:
        cases = int(self._case.max()) + 1
        people = np.bincount(pd.unique(part * cases + self._case) // cases)
        return _rank(sets) - _rank(sets[:, people >= self._below])


def _rank(sets: Bools) -> int:
    return int(np.linalg.matrix_rank(sets.astype(float))) if sets.size else 0
