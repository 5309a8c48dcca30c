"""Ranges of days, counted from an episode's start or from its end."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from .._schema.settings import Setting, as_table, checks
from .._schema.values import as_steps, wrong_shape
from .._support.arrays import Floats
from .._support.errors import refusal, require_number, require_text
from .._support.formatting import describe, plain
from .._support.notices import Key

Range: TypeAlias = Sequence[float | str]

_FROM_END = re.compile(r"end(?:([+-])(\d{1,12}(?:\.\d+)?))?", re.ASCII)
_DAYS = Key("days")
_EXAMPLE = [[0, 14], [15, 28]]


@dataclass(frozen=True)
class Edge:
    days: float
    from_end: bool = False

    @classmethod
    def parse(cls, value: object, key: Key = _DAYS) -> "Edge":
        if not isinstance(value, str):
            if isinstance(value, float) and math.isinf(value):
                return cls(value)
            return cls(require_number(key, value, -1e12, 1e12))
        text = value.replace(" ", "").casefold()
        if text in ("inf", "+inf", "-inf"):
            return cls(float(text))
        match = _FROM_END.fullmatch(text)
        if match is None:
            raise refusal(
                "not an end of a window",
                "{value:value} cannot be an end of a window.",
                'Write a number, inf, "end" or "end+7".',
                key=key,
                value=value,
            )
        return cls(float(match[1] + match[2]) if match[1] else 0.0, from_end=True)

    @property
    def spelling(self) -> float | str:
        """As in a study file, but with infinity as text, since JSON has none."""
        if self.from_end:
            return f"end{plain(self.days):+}" if self.days else "end"
        return plain(self.days) if math.isfinite(self.days) else str(self.days)


class Window(tuple[Any, Any]):
    """A range as users write it, such as (15, "end"), that keeps its ends as they were parsed."""

    first: Edge
    last: Edge

    def __new__(cls, ends: Iterable[object], key: Key = _DAYS) -> Self:
        first, last = (Edge.parse(end, key) for end in ends)
        window = super().__new__(cls, (first.spelling, last.spelling))
        window.first, window.last = first, last
        return window

    @classmethod
    def parse(cls, value: object, exposure: str | None, path: str = "days") -> "Window":
        if isinstance(value, Window):
            return value
        key = Key(path, of=exposure)
        if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
            template = (
                "A range in {key} must be a first and a last {unit}, such as {example:value}, not "
                "{value:value}."
            )
            raise refusal("not a range", template, key=key, example=_EXAMPLE[0], value=value)
        window = cls(value, key)
        first, last = window.first, window.last
        if first.from_end and not last.from_end and last.days != math.inf:
            raise refusal(
                "range leaves the end",
                "The range {days} in {key} starts from the episode's end, so it must also stop at "
                '"end+N" or inf.',
                key=key,
                days=window.text,
            )
        backwards = first.from_end == last.from_end and first.days > last.days
        if backwards or first.days == math.inf or last.days == -math.inf:
            raise refusal(
                "range runs backwards",
                "The range {days} in {key} ends before it starts.",
                "Swap them.",
                key=key,
                days=window.text,
            )
        return window

    @property
    def text(self) -> str:
        return describe(self)

    @property
    def needs_end(self) -> bool:
        return self.first.from_end or self.last.from_end

    @property
    def is_fixed(self) -> bool:
        """Whether it is the same, finite, days in every episode."""
        return not self.needs_end and math.isfinite(self.last.days - self.first.days)

    @property
    def is_numbered(self) -> bool:
        """Whether it has a set length, counted from the start of an episode or from its end."""
        is_on_one_clock = self.first.from_end == self.last.from_end
        return is_on_one_clock and math.isfinite(self.last.days - self.first.days)

    @property
    def precedes_exposure(self) -> bool:
        return not self.needs_end and self.first.days < 0 and self.last.days <= 0

    @property
    def order(self) -> tuple[tuple[bool, float], tuple[bool, float]]:
        """Its two ends, in an order in which those from an episode's end come last. A numbered
        range stops at that end, so if it is open, that is where it lasts to."""
        first = self.first.from_end, self.first.days
        if self.last.days == math.inf:
            return first, (True, math.inf if self.first.from_end else 0.0)
        return first, (self.last.from_end, self.last.days)

    def holds(self, other: "Window") -> bool:
        return self.order[0] <= other.order[0] and other.order[1] <= self.order[1]

    def meets(self, other: "Window", day: float) -> bool:
        """Whether they share any time. In continuous time, each leaves out its start."""
        first, last = max(self.order[0], other.order[0]), min(self.order[1], other.order[1])
        return first <= last if day else first < last

    def shared_with(self, other: "Window") -> "Window":
        """Of two that meet."""
        first = max(self, other, key=lambda days: days.order[0])[0]
        last = min(self, other, key=lambda days: days.order[1])[1]
        return Window((first, last))

    def without(self, other: "Window", day: float) -> list["Window"]:
        """What is left of it before and after another."""
        if not self.meets(other, day):
            return [self]
        (first, last), (other_first, other_last), left = self.order, other.order, []
        if first < other_first:
            left.append((self[0], Edge(other_first[1] - day, other_first[0]).spelling))
        if other_last < last:
            after = Edge(other_last[1] + day, other_last[0]).spelling
            if not other_last[0] and last > (True, 0.0):  # a short episode ends before `after`
                left += [(after, "end"), (Edge(day, from_end=True).spelling, self[1])]
            else:
                left.append((after, self[1]))
        return [Window(ends) for ends in left]

    def is_washout(self, day: float) -> bool:
        """Whether it starts after the episode's end."""
        return self.first.from_end and self.first.days >= day

    def place(self, start: Floats, end: Floats, day: float) -> tuple[Floats, Floats]:
        """The interval (lo, hi] that the window covers in each episode; it may be empty."""
        lo = (end if self.first.from_end else start) + self.first.days - day
        hi = (end if self.last.from_end else start) + self.last.days
        return lo, hi if self.needs_end else np.fmin(hi, end)


@checks("range", "a range: `[0, 14]`")
def _range(value: Any, key: Key, item: Setting) -> Window:
    return Window.parse(value, key.of, key.path)


@checks("ranges", 'a list of ranges: `[[0, 14], [15, "end"]]`')
def _ranges(value: Any, key: Key, item: Setting) -> tuple[Window, ...]:
    ranges = as_steps(value, key, _EXAMPLE)
    if ranges and not any(isinstance(days, list | tuple | np.ndarray) for days in ranges):
        raise wrong_shape(key, value, "a list of ranges", _EXAMPLE)
    return tuple(_range(days, key, item) for days in ranges)


@checks("ranges by term", "ranges for each term: `{ mmr = [[0, 6], [7, 13]] }`")
def _ranges_by_term(value: Any, key: Key, item: Setting) -> dict[str, tuple[Window, ...]]:
    by_term = {}
    for name, ranges in as_table(key, value).items():
        term_key = Key(key.path, of=require_text(key, name))
        by_term[name] = _ranges(ranges, term_key, item)
        if not by_term[name]:
            raise wrong_shape(term_key, ranges, "a list of ranges", _EXAMPLE)
    return by_term


@dataclass(frozen=True)
class Timing:
    """The days since a dose or episode on which a term acts."""

    windows: tuple[Window, ...]
    curve: Window | None = None
    lags: Window | None = None

    @property
    def ranges(self) -> tuple[Window, ...]:
        """The windows, and then the curve's range."""
        return (*self.windows, self.curve) if self.curve else self.windows

    @property
    def curve_is_from_end(self) -> bool:
        """Whether the curve counts from the end of episodes, and so not days since exposure."""
        return self.curve is not None and self.curve.first.from_end

    @property
    def steps_for_a_scan(self) -> tuple[Window, ...]:
        """The windows, with a curve from the end as one more."""
        return self.ranges if self.curve_is_from_end else self.windows

    def cut_at(self, stated: Sequence[Window], day: float) -> list[Window]:
        """All its days as windows, with one for the stated days; or, where two sets of those share
        some, one for each part of them."""
        cut: list[Window] = []
        for window in stated:
            new = [window]
            for earlier in cut:
                new = [part for whole in new for part in whole.without(earlier, day)]
            cut = [part for earlier in cut for part in _parted(earlier, window, day)] + new
        rest = [*self.ranges, *([self.lags] if self.lags else [])]
        for window in stated:
            rest = [part for whole in rest for part in whole.without(window, day)]
        return sorted([*cut, *rest], key=lambda window: window.order)

    @property
    def before(self) -> tuple[Window, ...]:
        """The pre-exposure windows."""
        return tuple(window for window in self.windows if window.precedes_exposure)


def _parted(window: Window, other: Window, day: float) -> list[Window]:
    """A window in as many as three parts: before another, within it, and after it."""
    if not window.meets(other, day):
        return [window]
    return [window.shared_with(other), *window.without(other, day)]


def day_range(days: Range, name: str, day: float) -> tuple[float, float]:
    """A finite range of days since exposure, as the interval (lo, hi]."""
    window = Window.parse(days, name)
    first, last = window.first.days, window.last.days
    whole = not day or (first.is_integer() and last.is_integer())
    if window.needs_end or not 0 < last - first + day < 1e6 or not whole:
        raise refusal(
            "not a range",
            "{key} must be a first and a last {unit}, such as {example:value}, not {value:value}.",
            key="days",
            example=(6, 11),
            value=days,
        )
    return first - day, last
