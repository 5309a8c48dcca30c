"""The events behind each row of a fit's tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._backends.factors import look_up_table
from .._estimation.core.frame import Block, Frame
from .._results.counts.person_time import by_coefficient
from .._results.estimands.reach import step_stretches
from .._results.estimands.stated import placed_steps
from .._support.arrays import Bools, Ints
from .._support.levels import Level
from .._terms.component import Stretches
from .._terms.windows import Window


@dataclass(frozen=True, eq=False)
class Cell:
    """One step, or a whole curve, which then has no window."""

    block: Block
    window: tuple[Any, ...] | None
    events: Bools
    people: int  # the cases who spend time in it

    def meets(self, days: Window, day: float) -> bool:
        """Whether it may have events on some days since exposure."""
        timing = self.block.term.timing
        if timing is None:
            return True
        return Window(self.window or timing.curve or timing.lags or ()).meets(days, day)


@dataclass(frozen=True, eq=False)
class Family:
    """Cells that are compared with the same `reference` events, and add up with them."""

    cells: list[Cell]
    reference: Bools


def families_of(frame: Frame, name: str) -> list[Family]:
    """A term has one for each level, unless its levels share cases, as doses do."""
    blocks = [b for b in frame.blocks if b.name == name and b.form != "cumulative"]
    by_level: dict[Level, list[Cell]] = {}
    for block in blocks:
        by_level.setdefault(block.level, []).extend(_cells(frame, block))
    groups = list(by_level.values())
    reached = [reached_by(frame, [cell.block for cell in cells]) for cells in groups]
    if any((one & other).any() for one, other in combinations(reached, 2)):
        groups = [[cell for cells in groups for cell in cells]]
        reached = [np.logical_or.reduce(reached)]
    families = []
    for cells, events in zip(groups, reached, strict=True):
        others = [cell.events for cell in cells if not is_reference(cell)]
        families.append(Family(cells, events & ~np.any(others, axis=0)))
    return families


def is_reference(cell: Cell) -> bool:
    """Whether it is the group of age, season or date that the others are compared with."""
    component = cell.block.component
    if cell.window is None or not cell.block.term.is_baseline:
        return False
    step = [tuple(window) for window in component.steps].index(cell.window)
    return not np.isnan(component.held[cell.block.state, step])


def reached_by(frame: Frame, blocks: Sequence[Block]) -> Bools:
    """The events of the cases who spend time under any of some blocks."""
    chosen = np.zeros(frame.cases.n_events, dtype=bool)
    for block in dict.fromkeys(blocks):
        chosen[block.stretches.owner] = True
    return chosen


def cases_among(frame: Frame, events: Bools | Ints) -> int:
    return len(pd.unique(frame.cases.events.case[events]))


def on_days(frame: Frame, stretches: Stretches, first: float, last: float) -> Bools:
    """The events within some stretches, from the `first` to the `last` day of their clock."""
    time = frame.cases.events.time
    day = time[stretches.owner] - stretches.origin
    holds = stretches.hold_event(time) & (first - frame.cases.day < day) & (day <= last)
    chosen = np.zeros(frame.cases.n_events, dtype=bool)
    chosen[stretches.owner[holds]] = True
    return chosen


def events_on(frame: Frame, name: str, days: Window) -> dict[Level, Bools]:
    """In each level, the events on stated days of an exposure, or of a measure's lags."""
    if frame.term(name).timing is None:
        blocks = [block for block in frame.blocks if block.name == name]
        ends = days.first.days, days.last.days
        return {block.level: on_days(frame, block.stretches, *ends) for block in blocks}
    events = {}
    for block in placed_steps(frame, name, days).blocks:
        stretches = step_stretches(block, block.component.steps.index(days))
        events[block.level] = on_days(frame, stretches, -np.inf, np.inf)
    return events


def _cells(frame: Frame, block: Block) -> Iterator[Cell]:
    if block.form != "steps":
        events = on_days(frame, block.stretches, -np.inf, np.inf)
        yield Cell(block, None, events, cases_among(frame, block.stretches.owner))
        return
    factor, component = frame.factor(block), block.component
    table = sparse.csc_array(look_up_table(component, replace(factor.rows, value=None)))
    stretches = by_coefficient(component)
    for n, window in enumerate(component.steps):
        column = block.state * component.width + n
        rows = table[:, [column]].toarray().ravel() != 0
        events = np.zeros(frame.cases.n_events, dtype=bool)
        events[factor.event[rows[factor.event_row]]] = True
        people = cases_among(frame, stretches.owner[stretches.state == column])
        yield Cell(block, tuple(window), events, people)
