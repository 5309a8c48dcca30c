"""Counting events, cases and person-time in stretches of the events' histories.

Each event has a history of its own, but a case's time counts once.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..._data.cases.events import Events
from ..._support.arrays import Bools, Floats, Ints, group, run_starts, totals
from ..._support.cache import lazy
from ..._support.intervals import Intervals, merged, paint
from ..._terms.component import Stretches

_ROUNDING = 1e-9  # as a share of a case's observation

_Parts = TypeVar("_Parts", bound=Intervals)


@dataclass(frozen=True)
class Counts:
    events: int
    cases: int  # those with any time
    time: float


@dataclass(frozen=True, eq=False)
class Tally:
    """Stretches are sorted by event. Only those that `overlap` may do so within a history."""

    events: Events

    def observed(self, stretches: Stretches) -> Stretches:
        """Their parts within the periods of observation."""
        periods = self.events.periods
        if len(periods) > len(self.events):
            periods = periods.for_owners(stretches.owner)
            stretches, lo, hi = stretches.take(periods.owner), periods.lo, periods.hi
        else:
            lo, hi = periods.lo[stretches.owner], periods.hi[stretches.owner]
        cut = replace(stretches, lo=np.maximum(stretches.lo, lo), hi=np.minimum(stretches.hi, hi))
        return cut.take(cut.lo < cut.hi)

    def events_in(self, parts: Intervals) -> int:
        return int(run_starts(parts.owner[parts.hold_event(self.events.time)]).sum())

    def time_in(self, parts: Intervals, overlap: bool) -> Floats:
        """Of each case."""
        by_case = Intervals(self.events.case[parts.owner], parts.lo, parts.hi)
        if overlap:
            return self._lengths(merged(by_case))
        shared = self._is_shared(parts)
        if not shared.any():
            return self._lengths(by_case)
        return self._lengths(by_case.take(~shared)) + self._lengths(merged(by_case.take(shared)))

    def counts(self, events: int, time: Floats) -> Counts:
        """From each case's time."""
        has_time = time > _ROUNDING * self.whole
        return Counts(events, int(has_time.sum()), float(time[has_time].sum()))

    def unrepeated(self, parts: _Parts) -> _Parts:
        """Without the histories that only repeat that of their case's first event. Nearly all
        later events' do, and dropping them spares the sorting of their stretches."""
        if not self._recurs:
            return parts
        sizes, first = np.bincount(parts.owner, minlength=len(self.events)), self._first
        repeats = (sizes == sizes[first]) & (first != np.arange(len(first)))
        starts, later = np.cumsum(sizes) - sizes, np.flatnonzero(repeats[parts.owner])
        twin = later + (starts[first] - starts)[parts.owner[later]]
        columns: list[Floats | Ints] = [parts.lo, parts.hi]
        if isinstance(parts, Stretches):
            columns += [parts.state, parts.origin]
        for column in columns:
            repeats[parts.owner[later[column[later] != column[twin]]]] = False
        return parts.take(~repeats[parts.owner])

    def agreed(self, parts: Stretches, by_type: bool) -> Stretches:
        """One account of each case's time. Where its events' histories put a day in different
        stretches, the earliest event's stands. With `by_type`, each type has its own account."""
        shared = self._is_shared(parts)
        if not shared.any():
            return parts
        events, several = self.events, parts.take(shared)
        several = several.take(np.argsort(events.time[several.owner], kind="stable")[::-1])
        account = events.case[several.owner]
        if by_type:
            account = group(account, events.type[several.owner])[0]
        shown, top = paint(Intervals(account, several.lo, several.hi))
        return together([parts.take(~shared), replace(several.take(top), lo=shown.lo, hi=shown.hi)])

    @lazy
    def whole(self) -> Floats:
        """Each case's time under observation."""
        return self.time_in(self.unrepeated(self.events.periods), overlap=False)

    def _is_shared(self, parts: Intervals) -> Bools:
        """Whether each is of a case that has more than one history among them."""
        if not self._recurs:
            return np.zeros(len(parts), dtype=bool)
        case = self.events.case[parts.owner]
        return np.bincount(case[run_starts(parts.owner)])[case] > 1

    @lazy
    def _recurs(self) -> bool:
        return bool(np.bincount(self.events.case).max() > 1)

    @lazy
    def _first(self) -> Ints:
        """For each event, the first of its case."""
        case, time = self.events.case, self.events.time
        earliest, first = np.full(self._size, np.inf), np.full(self._size, len(case))
        np.minimum.at(earliest, case, time)
        candidates = np.flatnonzero(time == earliest[case])
        np.minimum.at(first, case[candidates], candidates)
        return first[case]

    @lazy
    def _size(self) -> int:
        return int(self.events.case.max()) + 1

    def _lengths(self, by_case: Intervals) -> Floats:
        return totals(by_case.owner, by_case.hi - by_case.lo, self._size)


def together(parts: list[Stretches]) -> Stretches:
    """Sorted by event, and without their values."""
    if len(parts) == 1:
        return parts[0]
    columns = zip(*((p.owner, p.lo, p.hi, p.state, p.origin) for p in parts), strict=True)
    owner, lo, hi, state, origin = map(np.concatenate, columns)
    return Stretches(owner, lo, hi, state, origin).take(np.argsort(owner, kind="stable"))


def by_state(parts: Stretches, states: int) -> list[Stretches]:
    if states == 1:
        return [parts]
    # NumPy sorts small integers in linear time.
    order: Ints = np.argsort(parts.state.astype(np.min_scalar_type(states)), kind="stable")
    ends = np.cumsum(np.bincount(parts.state, minlength=states))
    return [parts.take(rows) for rows in np.split(order, ends[:-1])]
