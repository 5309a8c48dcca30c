"""The periods for which a term has rows in a table: its windows, and chosen days of its curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..._estimation.core.frame import Block, Frame
from ..._support.errors import refusal
from ..._support.formatting import plain
from ..._support.notices import Key
from ..._terms.runs import Piece, no_run, run_of
from ..._terms.windows import Edge, Range, Timing, Window, day_range

Days: TypeAlias = Mapping[str, Sequence[Range]] | None

_MOST_WINDOWS = 1000
_EXAMPLE = {"mmr": [(0, 5), (6, 11)]}


@dataclass(frozen=True, eq=False)
class Period:
    """One step of a block; or else an average over some pieces of a term's ranges."""

    block: Block  # the curve, if it takes any of that
    window: Range
    step: int | None = None
    pieces: Sequence[Piece] = ()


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
    """Level by level. A curve's rows come before the first window that starts after the curve, and
    windows that are pooled come last."""
    levels: dict[int, list[Block]] = {}
    for block in frame.blocks:
        if block.name == name:
            levels.setdefault(block.state, []).append(block)
    rows = []
    for blocks in levels.values():
        steps = [row for block in blocks for row in step_rows(block)]
        averages = _averages(frame, blocks, asked)
        curve = [row for row in averages if row.block.form != "steps"]
        place = len(steps)
        if curve:
            start = _start(_whole(blocks[-1]))
            place = next((n for n, row in enumerate(steps) if _start(row.window) > start), place)
        pooled = [row for row in averages if row not in curve]
        rows += [*steps[:place], *curve, *steps[place:], *pooled]
    return rows


def _start(window: Range) -> tuple[bool, float]:
    first = Window(window).first
    return first.from_end, first.days


def _averages(frame: Frame, blocks: list[Block], asked: Sequence[Window]) -> list[Period]:
    """Those asked for, or else the primary; and the whole curve, if they take none of it."""
    last, term = blocks[-1], blocks[-1].term
    if not asked and term.primary:
        asked = [Window(term.primary)]
    windows = dict.fromkeys(_on_its_clock(last, window) for window in asked)
    steps = blocks[0].component.steps
    rows = [_average(frame, blocks, window) for window in windows if window not in steps]
    if last.form != "steps" and not any(row.block is last for row in rows):
        rows.append(_average(frame, blocks, _whole(last)))
    return rows


def _on_its_clock(curve: Block, window: Window) -> Window:
    """Plain days of a curve from the end of treatment count from there, as in `average`."""
    timing = curve.term.timing
    if not curve.component.from_end or not window.is_fixed or timing is None:
        return window
    if window in timing.windows or window == curve.term.primary:
        return window
    return Window(Edge(edge.days, from_end=True).spelling for edge in (window.first, window.last))


def _whole(curve: Block) -> Window:
    timing, knots = curve.term.timing, curve.component.basis.breaks
    named = None if timing is None else timing.curve or timing.lags
    return named or Window((plain(knots[0]), plain(knots[-1])))


def _average(frame: Frame, blocks: list[Block], window: Window) -> Period:
    name, day = blocks[0].name, frame.cases.day
    timing = blocks[0].term.timing or Timing((), _whole(blocks[-1]))
    if window.is_fixed:
        day_range(window, name, day)
    pieces = run_of(timing, window, day)
    if pieces is None:
        raise no_run(Key("days", of=name), timing, window)
    is_of_steps = all(whole in timing.windows for whole, _ in pieces)
    return Period(blocks[0] if is_of_steps else blocks[-1], window, pieces=pieces)
