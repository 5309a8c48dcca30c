"""What a number rests on. A row or a statement lists these, and a mask judges them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from .._data.cases.cases import Cases
from .._estimation.core.frame import Block
from .._support.errors import InputError
from .._support.estimates import RelativeIncidence
from .._support.levels import Level
from .._terms.component import Stretches
from .._terms.placing import since_exposure
from .._terms.windows import Window
from .estimands.reach import step_stretches
from .estimands.stated import placed_steps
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
    days: tuple[str, tuple[float, float]] | None = None  # an exposure, and the days since it


@dataclass(frozen=True)
class Screened:
    """The events on some days since an exposure, which a fit in the same export may count too."""

    term: str
    days: Window


@dataclass(frozen=True)
class HeldBy:
    """A value, such as a date, that so many cases share."""

    cases: int


@dataclass(frozen=True)
class Tallied:
    """Events or cases that are known only by their numbers, as another site's are."""

    counts: tuple[float, ...]  # none of which may be small
    under_curve: float = math.inf  # the cases with an event under a curve, who must be ample


@dataclass(frozen=True)
class PartOfTotal:
    """One of some numbers of events whose total is shown."""

    events: tuple[int, ...]
    fewest_cases: tuple[int, ...]  # behind each, or behind what it is compared with
    place: int


@dataclass(frozen=True)
class Exact:
    """Single days or events. No mask lets it pass."""


@dataclass(frozen=True, eq=False)
class Ends:
    """The first and last times observed in some stretches, and the edges of any gaps between.

    Each may be one person's age, date or follow-up. Only a mask asks for the stretches.
    """

    cases: Cases
    stretches: Callable[[], Iterable[Stretches]]


def ends_of(results: Results, block: Block, days: Any = None) -> Ends:
    """Those that a block's sentences and notes may quote, or those of some days of an exposure."""

    def stretches() -> Iterator[Stretches]:
        if block.term.timing is None:
            if block.term.is_baseline:
                yield from (block.stretches, block.component.stretches)
        elif days:
            yield from _of_days(results, block, Window(days))
        elif block.form == "steps":
            for step in block.component.steps:
                yield from _of_days(results, block, Window(step))
        else:  # the range of a curve is that of all its levels
            yield from (block.stretches, block.component.stretches)

    return Ends(results.cases, stretches)


def ends_since(cases: Cases, name: str, first: float, last: float) -> Ends:
    """Of some days since an exposure, whatever the model makes of them."""
    return Ends(cases, lambda: [since_exposure(cases, name, first, last)])


def _of_days(results: Results, block: Block, days: Window) -> Iterator[Stretches]:
    if not days.is_fixed:  # of which no note says how far it is observed
        return
    blocks = [block]
    if days not in block.component.steps:
        try:
            blocks = list(placed_steps(results.frame, block.name, days).blocks)
        except InputError:  # a variant's cases may have no such days
            return
    for placed in blocks:
        if placed.level == block.level:
            yield step_stretches(placed, placed.component.steps.index(days))
