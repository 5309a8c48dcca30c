"""An exposure's ranges of days, as a study file has them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

Window = Sequence[Any]


def day_of(edge: Any) -> float:
    """Where an end of a range lies. Those that count from the end of treatment come last."""
    if isinstance(edge, str):
        return -math.inf if edge.strip().startswith("-") else math.inf
    return float(edge)


def is_fixed(edge: Any) -> bool:
    return math.isfinite(day_of(edge))


def is_before(window: Window) -> bool:
    return day_of(window[0]) < 0 and day_of(window[1]) <= 0


def at_risk(windows: Sequence[Window]) -> list[Window]:
    """Those that start some days after exposure does, in order."""
    return in_order([window for window in windows if is_fixed(window[0]) and not is_before(window)])


def in_order(windows: Sequence[Window]) -> list[Window]:
    return sorted(windows, key=lambda window: day_of(window[0]))


def curve_range(table: Mapping[str, Any]) -> Window | None:
    return table.get("smooth") or table.get("lagged")


def overlap(one: Window, other: Window, day: int) -> bool:
    if not is_fixed(one[0]) or not is_fixed(other[0]):
        return is_fixed(one[0]) == is_fixed(other[0]) and not is_before(one)
    return day_of(one[0]) - day < day_of(other[1]) and day_of(other[0]) - day < day_of(one[1])


def equal_steps(first: float, last: float, count: int, day: int) -> list[Window]:
    """About `count` windows of equal whole length that cover the days."""
    width = max(1, round((last - first + day) / count))
    starts = [first + n * width for n in range(max(1, round((last - first + day) / width)))]
    ends = [start - day for start in starts[1:]] + [last]
    return [[start, end] for start, end in zip(starts, ends, strict=True)]
