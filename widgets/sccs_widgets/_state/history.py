"""Undo and redo."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .._study.setup import Setup

Move = tuple[str, Any, Any]  # a control's key, what it showed, and what it shows now
_MOST_STEPS = 200


@dataclass(frozen=True)
class _Run:
    """Moves of one control, with no other edit between them."""

    key: str
    first_shown: Any
    last_shown: Any
    before: Setup
    is_moving: bool  # whether the last was part of a drag that has not ended

    def goes_on(self, key: str, was_shown: Any) -> bool:
        """A control that shows something else than it was given now stands for something else,
        as a window's box does once two windows were typed into it."""
        return key == self.key and (self.is_moving or was_shown == self.last_shown)


@dataclass(frozen=True)
class History:
    present: Setup
    past: tuple[Setup, ...] = ()
    future: tuple[Setup, ...] = ()
    _run: _Run | None = None

    def edited(
        self, change: Callable[[Setup], Setup], move: Move | None = None, moving: bool = False
    ) -> "History":
        """Each move of a run starts from the set-up before the run. So a control that passes
        through a value loses nothing there, and one that is put back has changed nothing."""
        run, past = None, (*self.past, self.present)
        if move is None:
            setup = change(self.present)
        else:
            key, was_shown, shown = move
            run = _Run(key, was_shown, shown, self.present, moving)
            if self._run and self._run.goes_on(key, was_shown):
                run = replace(self._run, last_shown=shown, is_moving=moving)
                if self._run.is_moving:  # a whole drag is one step
                    past = self.past
            setup = run.before if shown == run.first_shown else change(run.before)
        if past and past[-1] == setup:
            run = run and replace(run, is_moving=False)
            future = self.future if setup == self.present else ()
            return History(setup, past[:-1], future, run)
        return History(setup, past[-_MOST_STEPS:], (), run)

    def undone(self) -> "History":
        if not self.past:
            return self
        return History(self.past[-1], self.past[:-1], (self.present, *self.future))

    def redone(self) -> "History":
        if not self.future:
            return self
        return History(self.future[0], (*self.past, self.present), self.future[1:])
