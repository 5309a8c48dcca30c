"""Events, cases and person-time in each row of a table, and in each exposure's baseline."""

from dataclasses import dataclass, replace

import numpy as np

from ..._estimation.core.frame import Frame
from ..._support.cache import lazy
from ..._support.intervals import split
from ..._terms.component import Component, Stretches
from ..._terms.term import Term
from ..._terms.windows import Window
from ..results import Results
from .rows import Days, Period, checked_days, step_rows, term_rows
from .tally import Counts, Tally, by_state, together

BASELINE = "baseline"

Counted = tuple[Term, Period | None, Counts]  # None stands for the baseline


def recorded_periods(results: Results) -> list[Counted]:
    """Beside each baseline, the record has only the rows of its `effects`."""
    frame, periods = results.frame, []
    for term in exposures_of(frame):
        blocks = [block for block in frame.blocks if block.name == term.name]
        steps = [row for block in blocks for row in step_rows(block)]
        periods += _TermTime(frame, term).count(steps)
    return periods


def exposures_of(frame: Frame) -> list[Term]:
    return [term for term in frame.terms if term.timing is not None]


def counted(frame: Frame, terms: list[Term], days: Days) -> list[Counted]:
    asked, periods = checked_days(frame, days), []
    for term in terms:
        rows = term_rows(frame, term.name, asked.get(term.name, ()))
        periods += _TermTime(frame, term).count(rows)
    return periods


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

    def count(self, rows: list[Period]) -> list[Counted]:
        periods: list[Counted] = [] if self.term.timing is None else [self._baseline()]
        for row in rows:
            events = self._tally.events_in(self._within(row, self._by_history))
            parts = self._within(row, self._agreed)
            time = self._tally.time_in(parts, row.block.component.overlaps)
            periods.append((self.term, row, self._tally.counts(events, time)))
        return periods

    def _baseline(self) -> Counted:
        tally = self._tally
        events = len(tally.events) - tally.events_in(self._parts)
        time = tally.whole - tally.time_in(self._unrepeated, self._overlaps)
        return self.term, None, tally.counts(events, time)

    def _within(self, row: Period, states: list[Stretches]) -> Stretches:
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
            stretches = by_coefficient(component) if component.steps else component.stretches
            parts.append(replace(stretches, state=stretches.state + first, value=None))
        return self._tally.observed(together(parts))

    @lazy
    def _unrepeated(self) -> Stretches:
        return self._tally.unrepeated(self._parts)

    @lazy
    def _by_history(self) -> list[Stretches]:
        """In each state, by each event's own history."""
        return by_state(self._parts, self._firsts[-1])

    @lazy
    def _agreed(self) -> list[Stretches]:
        """In each state, by one account of each case. Where episodes multiply, a day can rightly
        be in several states, so there is nothing to settle."""
        agreed = self._unrepeated
        if not self._overlaps:
            agreed = self._tally.agreed(agreed, "type" in self.term.splits)
        return self._by_history if agreed is self._parts else by_state(agreed, self._firsts[-1])
