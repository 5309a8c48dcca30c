"""What a number rests on. A row or a statement lists these, and a mask judges them."""

from dataclasses import dataclass
from typing import Any

from .._estimation.core.frame import Block
from .._support.estimates import RelativeIncidence
from .._support.levels import Level
from .results import Results


@dataclass(frozen=True, eq=False)
class OfFit:
    """Some of the events of one fit."""

    results: Results


@dataclass(frozen=True, eq=False)
class LevelName(OfFit):
    """The cases who have one level of a term. If they are few, its name points to them."""

    term: str
    level: Level


@dataclass(frozen=True, eq=False)
class OnDays(LevelName):
    """The events in a step, or on any days of an exposure's steps and curve."""

    window: Any


@dataclass(frozen=True, eq=False)
class InBaseline(OfFit):
    """The events outside all of an exposure's windows."""

    term: str


@dataclass(frozen=True, eq=False)
class UnderCurve(LevelName):
    """The events on all the days of a curve or of lags, as one count."""


@dataclass(frozen=True, eq=False)
class WholeBlock(OfFit):
    """The events under each step of a block, or under each feature of its curve."""

    block: Block


@dataclass(frozen=True, eq=False)
class WholeTerm(OfFit):
    """Every block of a term, and its baseline."""

    term: str


@dataclass(frozen=True, eq=False)
class PooledDays(OfFit):
    """The events on some days after an exposure, in all its levels together."""

    term: str
    days: tuple[float, float]


@dataclass(frozen=True, eq=False)
class AgainstBaseline(OfFit):
    """A further estimate, of events that the fit has no row for, against its baseline."""

    estimate: RelativeIncidence


@dataclass(frozen=True)
class HeldBy:
    """A value, such as a date, that so many cases share."""

    cases: int


@dataclass(frozen=True)
class Exact:
    """Single days or events. No mask lets it pass."""
