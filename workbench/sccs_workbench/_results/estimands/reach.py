"""The days that a window's estimate is really of.

The end of an episode, a later dose or the end of observation can each cut a window short.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._estimation.core.frame import Block, Frame
from ..._support.arrays import Floats, distinct
from ..._support.formatting import days_phrase, plain
from ..._terms.component import Stretches
from ..._terms.windows import Window

Span: TypeAlias = tuple[float, float]  # the interval (lo, hi] of a clock

_ROUNDING = 1e-6
_LOPSIDED = 0.15  # how far the busy days' share of the time must pass their share of the days


@dataclass(frozen=True)
class Reach:
    """What is observed of one window."""

    days: Span | None = None  # the first and last day observed, if the window names more
    busy: Span | None = None  # the first and last of some days that far outweigh the others
    busy_share: float = np.nan  # of all the time observed in the window
    gaps: tuple[Span, ...] = ()  # the first and last day of each stretch that nobody is observed in

    def note(self, unit: str) -> str:
        """A clause for the side of an estimate; empty if the window's name says it all."""
        cut = f"observed only on {days_phrase([self.days], unit)}" if self.days else ""
        return "; ".join(filter(None, [cut, gaps_note(self.gaps, unit), self.weighting(unit)]))

    def weighting(self, unit: str) -> str:
        if self.busy is None:
            return ""
        share = min(self.busy_share, 0.99)  # the other days do count for something
        return f"{share:.0%} of the time observed is on {days_phrase([self.busy], unit)}"


def gaps_note(gaps: Sequence[Span], unit: str) -> str:
    return f"without {days_phrase(gaps, unit)}, when nobody is observed" if gaps else ""


def window_reach(frame: Frame, block: Block, step: int) -> Reach | None:
    """None for a step that is not counted from the start of an exposure."""
    if block.term.timing is None:
        return None
    window = Window.parse(block.component.steps[step], block.name)
    if window.needs_end:
        return None
    return frame.cache.get(("reach", block, step), lambda: _reach(frame, block, step, window))


def step_stretches(block: Block, step: int) -> Stretches:
    """Where one step of a block acts."""
    stretches = block.component.stretches
    return stretches.take(stretches.state == block.state * block.component.width + step)


def observed_readings(frame: Frame, stretches: Stretches) -> tuple[Floats, Floats]:
    """The times since exposure at which observed stretches start, and stop; each sorted."""
    events = frame.cases.events
    lo, hi, origin = stretches.lo, stretches.hi, stretches.origin
    if len(events.periods) > len(events) and len(stretches):  # observation has gaps
        periods = events.periods.for_owners(stretches.owner)  # now owned by stretches
        origin = origin[periods.owner]
        lo, hi = (
            np.maximum(lo[periods.owner], periods.lo),
            np.minimum(hi[periods.owner], periods.hi),
        )
        lo, hi, origin = lo[lo < hi], hi[lo < hi], origin[lo < hi]
    return np.sort(lo - origin), np.sort(hi - origin)


def named_days(span: Span, day: float) -> Span:
    """An interval's first and last day, as they are quoted."""
    return plain(round(span[0] + day, 2)), plain(round(span[1], 2))


def without(spans: Sequence[Span], removed: Sequence[Span]) -> list[Span]:
    """What is left of some sorted, disjoint intervals."""
    left = list(spans)
    for start, stop in removed:
        parts = [part for lo, hi in left for part in [(lo, min(hi, start)), (max(lo, stop), hi)]]
        left = [(lo, hi) for lo, hi in parts if hi - lo > _ROUNDING]
    return left


def _reach(frame: Frame, block: Block, step: int, window: Window) -> Reach:
    day = frame.cases.day
    lo, hi = observed_readings(frame, step_stretches(block, step))
    if not (len(lo) and window.is_fixed):
        return Reach()
    days = named_days((lo[0], hi[-1]), day)
    is_whole = days == named_days((window.first.days - day, window.last.days), day)
    busy, share = _busy(lo, hi)
    before_gaps = np.flatnonzero(lo[1:] > hi[:-1] + _ROUNDING)
    gaps = tuple(named_days((hi[n], lo[n + 1]), day) for n in before_gaps)
    busy_days = busy and named_days(busy, day)
    return Reach(None if is_whole else days, busy_days, share, gaps)


def _busy(lo: Floats, hi: Floats) -> tuple[Span | None, float]:
    """The part in which over half as many are observed as at the most, if it outweighs the rest."""
    marks = distinct(np.concatenate([lo, hi]))
    observed = np.searchsorted(lo, marks[:-1], "right") - np.searchsorted(hi, marks[:-1], "right")
    first, last = np.flatnonzero(observed > observed.max() / 2)[[0, -1]]
    time = observed * np.diff(marks)
    share = float(time[first : last + 1].sum() / time.sum())
    busy = float(marks[first]), float(marks[last + 1])
    if share - (busy[1] - busy[0]) / (marks[-1] - marks[0]) < _LOPSIDED:
        return None, np.nan
    return busy, share
