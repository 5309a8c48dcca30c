"""Events, cases and person-time in each row of a table, and in each exposure's baseline."""

from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd

from ..._estimation.core.frame import Frame
from ..._support.cache import lazy
from ..._support.intervals import split
from ..._terms.component import Component, Stretches
from ..._terms.term import Term
from ..._terms.windows import Window
from ..results import Results
from ..tables import level_column
from .rows import Days, Row, checked_days, step_rows, term_rows
from .tally import Counts, Tally, by_state, together

BASELINE = "baseline"

Counted = tuple[Term, Row | None, Counts]  # no row stands for the baseline


def person_time(results: Results, days: Days = None) -> pd.DataFrame:
    """Each exposure's baseline, windows, and days of its curve."""
    return counts_table(counted(results.frame, exposures_of(results.frame), days))


def recorded_person_time(results: Results) -> pd.DataFrame:
    """Beside each baseline, the record has only the rows of its `effects`."""
    frame, found = results.frame, list[Counted]()
    steps = [row for block in frame.blocks if block.term.timing for row in step_rows(block)]
    for term in exposures_of(frame):
        found += _TermTime(frame, term).count([row for row in steps if row.block.name == term.name])
    return counts_table(found)


def exposures_of(frame: Frame) -> list[Term]:
    return [term for term in frame.terms if term.timing is not None]


def counted(frame: Frame, terms: list[Term], days: Days) -> list[Counted]:
    asked, found = checked_days(frame, days), []
    for term in terms:
        found += _TermTime(frame, term).count(term_rows(frame, term.name, asked.get(term.name, ())))
    return found


def counts_table(found: list[Counted]) -> pd.DataFrame:
    rows = [
        [term.name, None, (tuple(row.window) or None) if row else BASELINE, *astuple(counts)]
        for term, row, counts in found
    ]
    table = pd.DataFrame(rows, columns=["term", "level", "window", "events", "cases", "time"])
    table = table.astype({"window": object, "events": int, "cases": int, "time": float})
    return table.assign(level=level_column(row.block.level if row else None for _, row, _ in found))


def by_coefficient(component: Component) -> Stretches:
    """A component of steps, cut wherever its coefficient changes, with that as the state."""
    stretches, basis = component.stretches, component.basis
    if basis.size == 1:
        return stretches
    numbered = replace(stretches, owner=np.arange(len(stretches)))
    cut = split(numbered, basis.breaks, stretches.origin)
    parts = replace(stretches.take(cut.owner), lo=cut.lo, hi=cut.hi).take(cut.lo < cut.hi)
    step = basis.reading((parts.lo + parts.hi) / 2 - parts.origin).astype(int)
    return replace(parts, state=parts.state * basis.size + step)


@dataclass(frozen=True, eq=False)
class _TermTime:
    """The observed time under one term. Its components' states are numbered one after another."""

    frame: Frame
    term: Term

    def count(self, rows: list[Row]) -> list[Counted]:
        found: list[Counted] = [] if self.term.timing is None else [self._baseline()]
        for row in rows:
            events = self._tally.events_in(self._within(row, self._own))
            parts = self._within(row, self._agreed)
            time = self._tally.time_in(parts, row.block.component.overlaps)
            found.append((self.term, row, self._tally.counts(events, time)))
        return found

    def _baseline(self) -> Counted:
        tally = self._tally
        events = len(tally.events) - tally.events_in(self._parts)
        time = tally.whole - tally.time_in(self._unrepeated, self._overlaps)
        return self.term, None, tally.counts(events, time)

    def _within(self, row: Row, states: list[Stretches]) -> Stretches:
        block = row.block
        if row.step is not None:
            return states[block.state * block.component.width + row.step]
        steps, parts = self._components[0].steps, []
        for whole, part in row.pieces:
            if whole in steps:
                parts.append(states[block.state * len(steps) + steps.index(whole)])
            else:
                parts.append(self._days_of(states[self._firsts[-2] + block.state], part))
        return together(parts)

    def _days_of(self, curve: Stretches, part: Window) -> Stretches:
        lo = np.maximum(curve.lo, curve.origin + part.first.days - self.frame.cases.day)
        hi = curve.hi
        if part.first.from_end == part.last.from_end:  # or it runs to the curve's own end
            hi = np.minimum(hi, curve.origin + part.last.days)
        return replace(curve, lo=lo, hi=hi).take(lo < hi)

    @lazy
    def _tally(self) -> Tally:
        return self.frame.cache.get("tally", lambda: Tally(self.frame.cases.events))

    @lazy
    def _components(self) -> list[Component]:
        return self.frame.components_of(self.term.name)

    @property
    def _overlaps(self) -> bool:
        return any(component.overlaps for component in self._components)

    @lazy
    def _firsts(self) -> list[int]:
        """Each component's first state, and then the number of all."""
        sizes = [c.held.size if c.steps else len(c.levels) for c in self._components]
        return [0, *np.cumsum(sizes).tolist()]

    @lazy
    def _parts(self) -> Stretches:
        parts = []
        for component, first in zip(self._components, self._firsts, strict=False):
            own = by_coefficient(component) if component.steps else component.stretches
            parts.append(replace(own, state=own.state + first, value=None))
        return self._tally.observed(together(parts))

    @lazy
    def _unrepeated(self) -> Stretches:
        return self._tally.unrepeated(self._parts)

    @lazy
    def _own(self) -> list[Stretches]:
        """In each state, by each event's own history."""
        return by_state(self._parts, self._firsts[-1])

    @lazy
    def _agreed(self) -> list[Stretches]:
        """In each state, by one account of each case. Where episodes multiply, a day can rightly
        be in several states, so there is nothing to settle."""
        agreed = self._unrepeated
        if not self._overlaps:
            agreed = self._tally.agreed(agreed, "type" in self.term.splits)
        return self._own if agreed is self._parts else by_state(agreed, self._firsts[-1])
