"""Sets of time intervals, for all cases at once.

Every interval is open on the left: (lo, hi]. In days, day d is the interval (d - 1, d], so the same
arithmetic serves both kinds of time.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from .arrays import Bools, Floats, Ints, distinct, expand, run_starts


@dataclass(frozen=True, eq=False)
class Owned:
    """Parallel arrays whose rows each belong to an owner, sorted by owner."""

    owner: Ints

    def __len__(self) -> int:
        return len(self.owner)

    def take(self, rows: Ints | Bools | slice) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: c[rows] for name, c in columns.items() if c is not None})

    def between(self, first: int, count: int) -> Self:
        """As `for_owners`, for a run of them."""
        rows = slice(*np.searchsorted(self.owner, [first, first + count]))
        return replace(self.take(rows), owner=self.owner[rows] - first)

    def for_owners(self, owners: Ints) -> Self:
        """The rows of the listed owners, which are renumbered by their place in the list."""
        first = np.searchsorted(self.owner, owners)
        owner, rows = expand(first, np.searchsorted(self.owner, owners, "right") - first)
        return replace(self.take(rows), owner=owner)


@dataclass(frozen=True, eq=False)
class Intervals(Owned):
    lo: Floats
    hi: Floats

    def hold_event(self, event_time: Floats) -> Bools:
        """Which of them hold their owner's event, given each owner's time."""
        time = event_time[self.owner]
        return (self.lo < time) & (time <= self.hi)


class Ruler:
    """Turns (owner, time) pairs into integers that sort the same way, and back, exactly."""

    def __init__(self, *times: Floats) -> None:
        values = np.concatenate([*times, [0.0]])
        self._least = float(values.min())
        extent = values.max() - self._least
        whole = extent < 2**31 and bool((values == np.rint(values)).all())
        self._marks = None if whole else distinct(values)
        self._size = int(extent) + 1 if self._marks is None else len(self._marks)

    def key(self, owner: Ints, time: Floats) -> Ints:
        if self._marks is None:
            mark = (time - self._least).astype(np.int64)
        else:
            mark = np.searchsorted(self._marks, time)
        return owner.astype(np.int64) * self._size + mark

    def ends(self, intervals: Intervals) -> tuple[Ints, Ints]:
        return self.key(intervals.owner, intervals.lo), self.key(intervals.owner, intervals.hi)

    def between(self, lo: Ints, hi: Ints) -> Intervals:
        owner = lo // self._size
        return Intervals(owner, *(self._time(key - owner * self._size) for key in (lo, hi)))

    def _time(self, mark: Ints) -> Floats:
        return mark + self._least if self._marks is None else self._marks[mark]


def _holder(lo: Ints, hi: Ints, keys: Ints) -> Ints:
    index = np.searchsorted(hi, keys)
    return np.where(np.append(lo, np.iinfo(np.int64).max)[index] < keys, index, -1)


def locate(intervals: Intervals, owner: Ints, time: Floats) -> Ints:
    """Which of the sorted, disjoint intervals holds each owner's time; -1 for none."""
    ruler = Ruler(intervals.lo, intervals.hi, time)
    return _holder(*ruler.ends(intervals), ruler.key(owner, time))


def overlay(base: Intervals, layers: list[Intervals]) -> tuple[Intervals, list[Ints]]:
    """Cut `base` wherever a layer changes. All are sorted and disjoint within an owner.

    Returns the segments, and for each layer the interval that holds each segment (-1 for none).
    """
    ruler = Ruler(*(end for layer in [base, *layers] for end in (layer.lo, layer.hi)))
    ends = [ruler.ends(layer) for layer in [base, *layers]]
    cuts = distinct(np.concatenate([keys for pair in ends for keys in pair]))
    inside = _holder(*ends[0], cuts[1:]) >= 0
    lo, hi = cuts[:-1][inside], cuts[1:][inside]
    return ruler.between(lo, hi), [_holder(*pair, hi) for pair in ends[1:]]


def disjoint(intervals: Intervals) -> tuple[Intervals, Ints, Ints]:
    """Cut intervals that may overlap, in any order, into the disjoint segments that they cover.

    Returns the sorted segments, and each interval's first segment and the one after its last.
    """
    ruler = Ruler(intervals.lo, intervals.hi)
    ends = ruler.ends(intervals)
    cuts = distinct(np.concatenate(ends))
    first, stop = (np.searchsorted(cuts, keys) for keys in ends)
    change = np.bincount(first, minlength=len(cuts)) - np.bincount(stop, minlength=len(cuts))
    covered = np.cumsum(change) > 0
    before: Ints = np.cumsum(covered) - covered
    kept = np.flatnonzero(covered)
    return ruler.between(cuts[kept], cuts[kept + 1]), before[first], before[stop]


def merged(intervals: Intervals) -> Intervals:
    """The time that each owner's intervals cover, as the fewest sorted intervals."""
    parts = disjoint(intervals.take(intervals.lo < intervals.hi))[0]
    starts = run_starts(parts.owner)
    starts[1:] |= parts.lo[1:] > parts.hi[:-1]
    return Intervals(parts.owner[starts], parts.lo[starts], parts.hi[np.roll(starts, -1)])


def paint(intervals: Intervals) -> tuple[Intervals, Ints]:
    """Lay intervals down in order, later over earlier. Returns what shows, and whose it is."""
    if _are_in_order(intervals):
        return Intervals(intervals.owner, intervals.lo, intervals.hi), np.arange(len(intervals))
    parts, first, stop = disjoint(intervals)
    source, part = expand(first, stop - first)
    top = np.full(len(parts), -1)
    np.maximum.at(top, part, source)
    starts = np.flatnonzero(run_starts(top))
    last = np.append(starts[1:], len(top))[: len(starts)] - 1
    return Intervals(parts.owner[starts], parts.lo[starts], parts.hi[last]), top[starts]


def _are_in_order(intervals: Intervals) -> bool:
    """Whether they are sorted and disjoint already, and none is empty."""
    lo, hi, next_owner = intervals.lo, intervals.hi, np.diff(intervals.owner)
    follows = (next_owner > 0) | ((next_owner == 0) & (lo[1:] >= hi[:-1]))
    return bool(follows.all() and (lo < hi).all())


def split(intervals: Intervals, breaks: Floats, shift: Floats) -> Intervals:
    """Cut each interval at the sorted breaks plus its own shift; a shift of NaN leaves it whole."""
    first = np.searchsorted(breaks, intervals.lo - shift, "right")
    inside = np.maximum(np.searchsorted(breaks, intervals.hi - shift) - first, 0)
    if not inside.any():
        return intervals
    parent, index = expand(first, inside + 1)
    lo, hi = intervals.lo[parent], intervals.hi[parent]
    later = np.flatnonzero(~run_starts(parent))
    cut = np.clip(breaks[index[later] - 1] + shift[parent[later]], lo[later], hi[later])
    lo[later] = hi[later - 1] = cut
    return Intervals(intervals.owner[parent], lo, hi)
