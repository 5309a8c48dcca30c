"""The studies of a server's tabs, kept in memory alone so that a tab can come back to its own."""

import secrets
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from .analyses import Analyses
from .state import StudyState

HOURS = 24  # for which a closed tab's study is kept
MOST_CLOSED = 20


@dataclass(eq=False)
class _Kept:
    holder: Hashable
    state: StudyState
    closed: float | None = None
    copied: tuple[object, object] = (None, None)  # its history and screen, when last recalled

    @property
    def is_only_copy(self) -> bool:
        """Whether it holds work that no later tab took over."""
        history, screen = self.state.history, self.state.screen
        is_copied = self.copied[0] is history and self.copied[1] is screen
        return bool(history.past or history.future) and not is_copied


class Memory:
    """A study is given back only for its key, and only to the `holder` that it was kept for."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self._clock, self._run = clock, secrets.token_hex(3)
        self._kept: dict[str, _Kept] = {}

    def new_key(self) -> str:
        return self._run + secrets.token_hex(12)

    def gave(self, key: str) -> bool:
        """Whether the key is of this run of the server."""
        return key.startswith(self._run)

    def keep(self, key: str, holder: Hashable, state: StudyState) -> None:
        self._kept.setdefault(key, _Kept(holder, state))

    def recall(self, key: str, holder: Hashable) -> StudyState | None:
        """A copy, since the tab that had the key may still be open."""
        self.sweep()
        kept = self._kept.get(key)
        if kept is None or kept.holder != holder:
            return None
        kept.copied = kept.state.history, kept.state.screen
        return kept.state.fork()

    def close(self, key: str) -> None:
        if key in self._kept:
            kept = self._kept[key]
            kept.state, kept.closed = kept.state.fork(), self._clock()  # lets go of its page
            kept.state.analyses = Analyses()  # and of every fit but the one on screen
        self.sweep()

    def sweep(self) -> None:
        """Reloads and idle visits make room first, so that they push out nobody's work."""
        closed = sorted(
            (kept.is_only_copy, kept.closed, key)
            for key, kept in self._kept.items()
            if kept.closed is not None
        )
        fresh = [key for _, at, key in closed if self._clock() - at < HOURS * 3600]
        for _, _, key in closed:
            if key not in fresh[-MOST_CLOSED:]:
                del self._kept[key]
