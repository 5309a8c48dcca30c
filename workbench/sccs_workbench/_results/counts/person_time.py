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
        periods += _count(frame, term, steps)
    return periods


def exposures_of(frame: Frame) -> list[Term]:
    return [term for term in frame.terms if term.timing is not None]


def counted(frame: Frame, terms: list[Term], days: Days) -> list[Counted]:
    asked, periods = checked_days(frame, days), []
    for term in terms:
        rows = term_rows(frame, term.name, asked.get(term.name, ()))
        periods += _count(frame, term, rows)
    return periods


def _count(frame: Frame, term: Term, rows: list[Period]) -> list[Counted]:
    """Stated days are counted in the steps that were placed for them."""
    tally = frame.cache.get("tally", lambda: Tally(frame.cases.events))
    fitted = _TermTime(term, frame.components_of(term.name), tally, frame.cases.day)
    stated = {row.block.component: None for row in rows if row.is_stated}
    placed = {component: replace(fitted, components=[component]) for component in stated}
    counts: list[Counted] = [] if term.timing is None else [(term, None, fitted.baseline())]
    return counts + [
        (term, row, placed.get(row.block.component, fitted).count(row)) for row in rows
    ]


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

    term: Term
    components: list[Component]
    tally: Tally
    day: float

    def count(self, row: Period) -> Counts:
        events = self.tally.events_in(self._within(row, self._by_history))
        time = self.tally.time_in(self._within(row, self._agreed), row.block.component.overlaps)
        return self.tally.counts(events, time)

    def baseline(self) -> Counts:
        tally = self.tally
        events = len(tally.events) - tally.events_in(self._parts)
        return tally.counts(events, tally.whole - tally.time_in(self._unrepeated, self._overlaps))

    def _within(self, row: Period, states: list[Stretches]) -> Stretches:
        block = row.block
        if row.step is not None:
            return states[block.state * block.component.width + row.step]
        curve, days = states[self._firsts[-2] + block.state], Window(row.window)
        lo = np.maximum(curve.lo, curve.origin + days.first.days - self.day)
        hi = np.minimum(curve.hi, curve.origin + days.last.days)
        return replace(curve, lo=lo, hi=hi).take(lo < hi)

    @property
    def _overlaps(self) -> bool:
        return any(component.overlaps for component in self.components)

    @lazy
    def _firsts(self) -> list[int]:
        """Each component's first state, and then the number of all."""
        sizes = [c.held.size if c.steps else len(c.levels) for c in self.components]
        return [0, *np.cumsum(sizes).tolist()]

    @lazy
    def _parts(self) -> Stretches:
        parts = []
        for component, first in zip(self.components, self._firsts, strict=False):
            stretches = by_coefficient(component) if component.steps else component.stretches
            parts.append(replace(stretches, state=stretches.state + first, value=None))
        return self.tally.observed(together(parts))

    @lazy
    def _unrepeated(self) -> Stretches:
        return self.tally.unrepeated(self._parts)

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
            agreed = self.tally.agreed(agreed, "type" in self.term.splits)
        return self._by_history if agreed is self._parts else by_state(agreed, self._firsts[-1])
