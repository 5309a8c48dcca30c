"""Progress of long work, and the chance to stop it."""

import html
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Listener: TypeAlias = Callable[[str, float | None], None]

_DELAY = 2  # seconds before a bar appears
_BETWEEN_DRAWINGS = 0.2  # seconds

_T = TypeVar("_T")
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_tracking: ContextVar[bool] = ContextVar("tracking", default=False)


@contextmanager
def on_progress(listener: Listener | None) -> Iterator[None]:
    """Within this block, report progress to `listener` instead of drawing bars; None is silence.

    Args:
        listener: Is called often with what is being done and the fraction done, or None when that
            is unknown. An exception that it raises stops the work.

    Returns:
        A context manager, for a `with` statement.

    Example:
        >>> import sccs_workbench as sccs
        >>> with sccs.on_progress(print):
        ...     table = sccs.simulations.replicate(lambda rng: {"x": rng.random()}, runs=2)
        Simulating 0.0
        Simulating 0.5
        Simulating 1.0
    """
    token = _listener.set(listener or (lambda *_: None))
    try:
        yield
    finally:
        _listener.reset(token)


def heartbeat(label: str) -> None:
    """Let a listener interrupt work of unknown length."""
    listener = _listener.get()
    if listener:
        listener(label, None)


def tracked(items: Iterable[_T], total: int, label: str) -> list[_T]:
    """Collect items that are slow to come. Work nested in theirs shows no progress of its own."""
    if _tracking.get():
        return list(items)
    token = _tracking.set(True)
    try:
        listener = _listener.get()
        if listener is None and type(sys.stderr).__module__.startswith("ipykernel"):
            return _under_notebook_bar(items, total, label)
        if listener is None:
            from tqdm import tqdm

            watched = sys.stderr is not None and sys.stderr.isatty()
            return list(tqdm(items, label, total, leave=False, delay=_DELAY, disable=not watched))
        collected = []
        listener(label, 0.0)
        for item in items:
            collected.append(item)
            listener(label, len(collected) / total)
        return collected
    finally:
        _tracking.reset(token)


def _under_notebook_bar(items: Iterable[_T], total: int, label: str) -> list[_T]:
    """A bar on stderr would leave an empty box in the colour of an error."""
    from IPython.display import DisplayHandle

    bar, is_shown = DisplayHandle(), False
    collected, next_drawing = [], time.monotonic() + _DELAY
    try:
        for item in items:
            collected.append(item)
            if time.monotonic() >= next_drawing:
                done = len(collected)
                meter = f'<progress value="{done}" max="{total}"></progress>'
                text = f"{html.escape(label)} {meter} {done:,} of {total:,}"
                draw = bar.update if is_shown else bar.display
                draw({"text/html": text}, raw=True)
                is_shown, next_drawing = True, time.monotonic() + _BETWEEN_DRAWINGS
    finally:
        if is_shown:
            bar.update({"text/html": ""}, raw=True)
    return collected
