"""The one form to which every term is reduced."""

from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Floats, Ints, expand, rank_within
from .._support.intervals import Intervals, disjoint, locate
from .._support.levels import Level
from .bases import Basis
from .windows import Range


@dataclass(frozen=True, eq=False)
class Stretches(Intervals):
    """Where a component acts in each event's history, sorted by event and by time.

    At time t in a stretch, the logarithm of the factor is the stretch's value times the basis at
    clock t - origin, with the coefficients of the stretch's state. Outside all stretches it is 0.
    """

    state: Ints
    origin: Floats
    value: Floats | None = None  # None for 1 throughout

    def at(self, owner: Ints, time: Floats) -> "Readings":
        """What holds at some times. The stretches must not overlap."""
        stretch = locate(self, owner, time)
        acts = np.flatnonzero(stretch >= 0)
        stretch = stretch[acts]
        value = None if self.value is None else self.value[stretch]
        return Readings(acts, self.state[stretch], time[acts] - self.origin[stretch], value)


@dataclass(frozen=True, eq=False)
class Readings:
    """A component's state, clock and value at those of some times at which it acts."""

    acts: Ints  # the places of those times among all
    state: Ints
    clock: Floats
    value: Floats | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Component:
    """One factor of the rate. An exposure with a curve and windows lays two; most terms, one."""

    stretches: Stretches
    basis: Basis
    held: Floats  # a row for each level: the value of each coefficient held fixed, else NaN
    levels: tuple[Level, ...] = (None,)  # none for an offset, which has no effect to report
    steps: tuple[Range, ...] = ()  # each step's first and last day, as they are reported
    from_end: bool = False  # its clock counts from the end of an episode
    overlaps: bool = False  # a history's stretches may overlap, and then multiply
    identity: bool = False  # the basis gives the factor itself, not its logarithm
    roughness: Floats | None = None  # R, for the penalty lambda |R coefficients|^2
    fused: bool = False  # the penalty is total variation and the group lasso

    @classmethod
    def offset(cls, stretches: Stretches) -> "Component":
        """A known factor, whose logarithm is each stretch's value."""
        return cls(stretches=stretches, basis=Basis(), held=np.ones((1, 1)), levels=())

    @property
    def width(self) -> int:
        """The number of coefficients of one level."""
        return int(self.held.shape[1])

    @property
    def states(self) -> int:
        """The number of sets of coefficients that a stretch can choose from."""
        return self.held.size // self.basis.size

    def layers(self) -> list[Stretches]:
        """The stretches in the fewest sets within which none overlap."""
        if not self.overlaps or not len(self.stretches):
            return [self.stretches]
        segments, first, stop = disjoint(self.stretches)
        stretch, segment = expand(first, stop - first)
        order = np.argsort(segment, kind="stable")
        stretch, segment = stretch[order], segment[order]
        cut = replace(
            self.stretches.take(stretch), lo=segments.lo[segment], hi=segments.hi[segment]
        )
        depth = rank_within(segment)
        return [cut.take(depth == layer) for layer in range(depth.max() + 1)]


def estimated(levels: tuple[Level, ...], width: int) -> Floats:
    """The `held` of a component whose coefficients are all free."""
    return np.full((len(levels), width), np.nan)


def single_effect(stretches: Stretches, levels: tuple[Level, ...]) -> Component:
    """One coefficient in each level, which is of no particular days."""
    held = estimated(levels, 1)
    return Component(stretches=stretches, basis=Basis(), held=held, levels=levels, steps=((),))
