"""Days, dates and levels, as the methods section of a paper gives them."""

import math
from collections.abc import Sequence

from .._support.formatting import days_phrase, duration, listing, plain
from .._support.units import singular
from .windows import Edge, Window

_ALL = 1000  # a methods section leaves no window out
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_LEVELS = {
    "dose": "dose",
    "type": "event type",
    "episode": "episode (first or later)",
}


def in_words(windows: Sequence[Window], unit: str) -> str:
    """'days 0 to 14 and 15 to 28', or 'day 0 and from day 1 until the end of treatment'."""
    if all(window.is_fixed for window in windows):
        if len(windows) == 1:
            return days_phrase(windows, unit)
        return f"{unit} {listing([window.text for window in windows], _ALL)}"
    if all(_is_after_end(window) for window in windows):
        numbered = [Window((window.first.days, window.last.days)) for window in windows]
        return f"{in_words(numbered, unit)} after the end of treatment"
    if len(windows) > 1:
        return listing([in_words([window], unit) for window in windows], _ALL)
    return f"from {_edge(windows[0].first, unit)} until {_edge(windows[0].last, unit)}"


def windows_were(noun: str, windows: Sequence[Window], unit: str, of: str = "") -> str:
    """'The risk windows for mmr were days 0 to 14 and 15 to 28', without the full stop."""
    subject = f"{noun}{of} was" if len(windows) == 1 else f"{noun}s{of} were"
    return f"The {subject} {in_words(windows, unit)}"


def each_level(splits: Sequence[str]) -> str:
    """'each dose', 'each level of sex', or 'each combination of brand and dose'."""
    if len(splits) > 1:
        return f"each combination of {listing([_LEVELS.get(name, name) for name in splits])}"
    return f"each {_LEVELS.get(splits[0], f'level of {splits[0]}')}"


def date_in_words(date: str) -> str:
    """'1 April' from '04-01', and '1 April 2021' from '2021-04-01', whatever the locale."""
    *year, month, day = date.split("-")
    return " ".join([str(int(day)), _MONTHS[int(month) - 1], *year])


def _is_after_end(window: Window) -> bool:
    return window.first.from_end and window.last.from_end and window.first.days >= 0


def _edge(edge: Edge, unit: str) -> str:
    if math.isinf(edge.days):
        return f"the {'end' if edge.days > 0 else 'start'} of observation"
    if not edge.from_end:
        return f"{singular(unit)} {plain(edge.days)}"
    if not edge.days:
        return "the end of treatment"
    side = "after" if edge.days > 0 else "before"
    return f"{duration(abs(edge.days), unit)} {side} the end of treatment"
