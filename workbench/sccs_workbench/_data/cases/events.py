"""Events as arrays, each with its periods of observation, its episodes and its measurements."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from ..._support.arrays import Bools, Floats, Ints, run_starts
from ..._support.cache import lazy
from ..._support.intervals import Intervals, Owned

CONTRADICTED = -2  # in place of an attribute's level, where an episode's rows disagree
_OVERDISPERSED = 1.1


@dataclass(frozen=True)
class Dispersion:
    """The variance of a count over its mean, as a line in that mean."""

    pearson: float  # on average over times; NaN where the model leaves no degrees of freedom
    of_events: float = 1.0  # on average over events, which fall mostly where the mean is high
    centre: float = 0.0  # the mean at which it is that
    slope: float = 0.0

    @property
    def scale(self) -> float:
        """The events that count as one."""
        return self.of_events if self.pearson > _OVERDISPERSED else 1.0


@dataclass(frozen=True, eq=False)
class Episodes(Owned):
    """One exposure's episodes, sorted by event and then by start."""

    start: Floats
    end: Floats  # NaN throughout when the exposure has no end column
    dose: Ints  # counted from 1
    _: KW_ONLY
    attributes: Ints | None = None  # a column for each, of places among its levels; -1 if empty


@dataclass(frozen=True, eq=False)
class Measurements(Owned):
    """One quantity's values, sorted by event and then by time."""

    time: Floats
    value: Floats


@dataclass(frozen=True, eq=False)
class Events:
    """Events as arrays. Each owns its history: its periods of observation and its episodes."""

    case: Ints
    time: Floats
    type: Ints
    day_zero: Floats | None  # the date at time 0, in days since 1970
    periods: Intervals
    episodes: Mapping[str, Episodes]
    measures: Mapping[str, Measurements] = field(default_factory=dict)
    censored: Bools | None = None  # whether observation ended before its planned end

    def __len__(self) -> int:
        return len(self.time)

    def take(self, events: Ints) -> "Events":
        return Events(
            self.case[events],
            self.time[events],
            self.type[events],
            None if self.day_zero is None else self.day_zero[events],
            self.periods.for_owners(events),
            {name: episodes.for_owners(events) for name, episodes in self.episodes.items()},
            {name: values.for_owners(events) for name, values in self.measures.items()},
            None if self.censored is None else self.censored[events],
        )

    @lazy
    def extent(self) -> Intervals:
        """From the start of each event's first period to the end of its last."""
        first = np.flatnonzero(run_starts(self.periods.owner))
        last = np.append(first[1:], len(self.periods)) - 1
        return Intervals(np.arange(len(self)), self.periods.lo[first], self.periods.hi[last])
