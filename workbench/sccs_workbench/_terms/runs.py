"""A range of days as a run of a term's own ranges: whole windows, and days of its curve or lags."""

import math

from .._support.errors import InputError, refusal
from .._support.formatting import describe, listing
from .._support.notices import Key
from .windows import Edge, Timing, Window

Piece = tuple[Window, Window]  # one of the term's ranges, and the part of it that is taken


def run_of(timing: Timing, days: Window, day: float) -> list[Piece] | None:
    """The pieces that make up `days` without a gap; None if there are no such."""
    if days in timing.windows:
        return [(days, days)]
    pieces: list[Piece] = []
    first = days.first
    for _ in range(len(timing.windows) + 1):
        piece = _piece_from(timing, first, days.last, day)
        if piece is None:
            return None
        pieces.append(piece)
        last = piece[1].last
        if last == days.last:
            # Lags are selected and refitted, so they cannot be averaged with a window.
            has_lags = any(whole == timing.lags for whole, _ in pieces)
            return None if has_lags and len(pieces) > 1 else pieces
        first = Edge(last.days + day, last.from_end)
    return None


def no_run(key: Key | str, timing: Timing, days: Window) -> InputError:
    choices = []
    if timing.windows:
        choices.append("one of its windows ({windows}), or a run of them without a gap")
    if timing.curve:
        choices.append("{units} within its curve ({curve}), counted as the curve is")
    if timing.lags:
        choices.append("some of its lagged {units} ({lags})")
    return refusal(
        "no estimate for days",
        "{key} is {days}, for which the model has no estimate.",
        "Choose " + "; or ".join(choices) + ".",
        key=key,
        days=days.text,
        windows=listing([window.text for window in timing.windows], 20),
        curve=describe(timing.curve),
        lags=describe(timing.lags),
    )


def _piece_from(timing: Timing, first: Edge, last: Edge, day: float) -> Piece | None:
    for window in timing.windows:
        if window.first == first:
            return window, window
    whole = timing.curve or timing.lags
    if whole is None or not _holds(whole, first):
        return None
    is_inside = _holds(whole, last) and last.days - first.days + day > 0
    stop = last if is_inside else whole.last
    if not day and stop == first:
        return None
    return whole, Window((first.spelling, stop.spelling))


def _holds(whole: Window, edge: Edge) -> bool:
    """Whether a day can be found on the clock of a curve, whatever the episode's length."""
    if edge.from_end != whole.first.from_end or not whole.first.days <= edge.days < math.inf:
        return False
    return whole.last.from_end != edge.from_end or edge.days <= whole.last.days
