"""The periods for which a term has rows in a table: its windows, and any stated days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._estimation.core.frame import Block, Frame
from ..._support.errors import refusal
from ..._support.formatting import plain
from ..._support.notices import Key
from ..._terms.windows import Range, Window
from ..estimands.stated import placed_steps, stated_window, step_block

Days: TypeAlias = Mapping[str, Sequence[Range]] | None

_MOST_WINDOWS = 1000
_EXAMPLE = {"mmr": [(0, 5), (6, 11)]}


@dataclass(frozen=True, eq=False)
class Period:
    """One step of a block, or some days of a measure's curve."""

    block: Block  # for stated days, of the term with a step on them
    window: Range
    step: int | None = None
    is_stated: bool = False  # whether the fit itself has no such step


def checked_days(frame: Frame, days: Days) -> dict[str, list[Window]]:
    """The windows that were asked for, by the name of their term."""
    if days is None:
        return {}
    if not isinstance(days, Mapping):
        template = "{key} must give each curve's windows, as in {example}, not {value:value}."
        raise refusal("not days by term", template, key="days", example=_EXAMPLE, value=days)
    checked = {}
    for name, windows in days.items():
        term = frame.term(name)
        if term.is_baseline or not term.has_average:
            raise refusal(
                "no days since exposure",
                "{key} chooses days since an exposure, and {name!r} has none.",
                "Leave it out.",
                key="days",
                name=name,
            )
        is_list = isinstance(windows, list | tuple) and 0 < len(windows) <= _MOST_WINDOWS
        if not is_list or not all(isinstance(pair, list | tuple | np.ndarray) for pair in windows):
            raise refusal(
                "not a list of ranges",
                "{key} must be a list of 1 to {most:,} ranges, as in {example}.",
                key=Key("days", of=name),
                most=_MOST_WINDOWS,
                example=_EXAMPLE,
            )
        checked[name] = [Window.parse(pair, name) for pair in windows]
    return checked


def step_rows(block: Block) -> list[Period]:
    return [Period(block, window, step) for step, window in enumerate(block.component.steps)]


def term_rows(frame: Frame, name: str, asked: Sequence[Window] = ()) -> list[Period]:
    """Level by level. Stated days that meet a curve come before the first window that starts after
    the curve, and other stated days come last."""
    last = frame.find_any(name)
    curve = None if last.form == "steps" else _whole(last)
    windows = _stated(frame, last, curve, asked)
    placed = {days: placed_steps(frame, name, days) for days in windows if last.term.timing}
    rows = []
    for level in last.component.levels:
        blocks = frame.find(name, level)
        steps = [row for block in blocks for row in step_rows(block)]
        within: list[Period] = []
        beyond: list[Period] = []
        for window in windows:
            period = Period(blocks[-1], window)
            if window in placed:
                block = step_block(placed[window], name, level)
                period = Period(block, window, block.component.steps.index(window), is_stated=True)
            (within if curve and curve.meets(window, frame.cases.day) else beyond).append(period)
        later = [curve and Window(row.window).order[0] > curve.order[0] for row in steps]
        place = next((n for n, is_later in enumerate(later) if is_later), len(steps))
        rows += [*steps[:place], *within, *steps[place:], *beyond]
    return rows


def _stated(
    frame: Frame, last: Block, curve: Window | None, asked: Sequence[Window]
) -> list[Window]:
    """Those asked for, or else the primary; and the whole curve, if they take none of it."""
    term, windows = last.term, list(asked)
    if term.timing:
        asked = asked or ([Window(term.primary)] if term.primary else [])
        windows = [stated_window(frame, term.name, days) for days in asked]
        windows = [window for window in windows if window not in term.timing.windows]
    if curve and not any(curve.meets(window, frame.cases.day) for window in windows):
        windows.append(curve)
    return list(dict.fromkeys(windows))


def _whole(curve: Block) -> Window:
    timing, knots = curve.term.timing, curve.component.basis.breaks
    named = None if timing is None else timing.curve or timing.lags
    return named or Window((plain(knots[0]), plain(knots[-1])))
