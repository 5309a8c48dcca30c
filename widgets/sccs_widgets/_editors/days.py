"""The controls of an exposure's days. Each changes one end of one range, and nothing else."""

import math
from functools import partial
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

from .._page import markup
from .._page.form import Form, Track
from .._page.markup import Part
from .._study import windows
from .._study.forms import day_length
from .._study.setup import Place, Setup
from .._study.spelling import RANGE, RANGES
from .._study.wording import LONGEST_RISK, unit_of, worded
from .keys import key_of

_TRACKS = 16  # times the longest of usual risk periods


def risk_period(form: Form, place: Place) -> Part:
    """The last day of the curve, or of the last window. It stops short of the next window."""
    table, cases = form.state.setup.get(place), form.state.cases
    steps, day = windows.at_risk(table.get("windows", ())), day_length(cases)
    key = next((key for key in ("smooth", "lagged") if table.get(key)), None)
    if key is None and not steps:
        return None
    last_range = (*place, key) if key else (*place, "windows", table["windows"].index(steps[-1]))
    first, last = form.state.setup.get(last_range)
    if not (windows.is_fixed(first) and windows.is_fixed(last)):
        return None
    shortest = math.ceil(first) + (2 if key else 1 - day)
    longest = _longest(cases, last)
    later = [math.floor(step[0]) - day for step in steps if step[0] >= last + day]
    return form.slider(
        key_of(*place, "last_day"),
        worded("Risk period, last {unit}", unit_of(cases)),
        last,
        Track(shortest, max(shortest, min([longest, *later]))),
        help=worded(
            "After this many {units} since exposure, the risk is taken to be back at its baseline. "
            "Arrow keys move it by one, and any number can be typed.",
            unit_of(cases),
        ),
        edit=partial(_with_last, last_range),
    )


def pre_exposure(form: Form, place: Place) -> Part:
    """The first day of the earliest window before exposure."""
    cases, every = form.state.cases, form.state.setup.get((*place, "windows"), [])
    before = windows.in_order([window for window in every if windows.is_before(window)])
    day, unit = day_length(cases), unit_of(cases)
    ranges = [*every, windows.curve_range(form.state.setup.get(place)) or [0, 0]]
    if before and not all(map(windows.is_fixed, before[0])):
        return None
    if not before and any(windows.day_of(window[0]) < 0 for window in ranges):
        return None  # those days are at risk
    is_simple = not before or (len(before) == 1 and before[0][1] == -day)

    def edit(setup: Setup, days: float | None) -> Setup:
        every = list(setup.get((*place, "windows"), []))
        old = min(filter(windows.is_before, every), key=lambda window: window[0], default=None)
        at = every.index(old) if old else 0
        new = [[-abs(days), old[1] if old else -day]] if days else []
        every[at : at + 1 if old else 0] = new
        return setup.put((*place, "windows"), every or None)

    return form.slider(
        key_of(*place, "days_before"),
        worded("Pre-exposure window, {units}", unit),
        -before[0][0] if before else 0,
        Track(0 if is_simple else math.floor(1 - day - before[0][1]), LONGEST_RISK[unit] // 2),
        help=worded(
            "Gives the {units} before exposure an effect of their own, in case an event delays it.",
            unit,
        ),
        edit=edit,
    )


def window_list(form: Form, place: Place) -> Part:
    """A box for each window, and one for more."""
    place, unit = (*place, "windows"), unit_of(form.state.cases)
    every = form.state.setup.get(place, [])
    rows = [
        markup.group(
            "item",
            form.text(
                key_of(*place, n),
                f"Window {n + 1}",
                [window],
                RANGES,
                quiet=True,
                edit=partial(_with_windows, place, n),
            ),
            form.button(
                key_of(*place, n, "remove"),
                f"Remove the window {RANGE.show(window)}",
                face="\u00d7",
                style="plain",
                edit=partial(_with_windows, place, n, new=None),
            ),
        )
        for n, window in enumerate(every)
    ]
    more = form.text(
        key_of(*place, "add"),
        "Add windows",
        None,
        RANGES,
        placeholder="Add more, such as 0 to 7, 8 to 14",
        quiet=True,
        edit=partial(_with_windows, place, len(every)),
        repeats=True,
    )
    help = "Ranges of {units} since exposure, such as -14 to -1, 15 to end, or end+1 to end+30."
    return form.boxes(
        key_of(*place), "Windows", [*rows, more], help=worded(help, unit), style="list"
    )


def _longest(cases: sccs.Cases | None, last: float) -> int:
    """The longest observation. Decades would leave no pixel for the usual days, so on such data
    the track grows each time that its end is reached."""
    longest = _TRACKS * LONGEST_RISK[unit_of(cases)]
    while longest <= last:
        longest *= 2
    if cases is None:
        return longest
    observed = cases.events.extent
    return min(longest, math.ceil((observed.hi - observed.lo).max()))


def _with_last(place: Place, setup: Setup, last: float | None) -> Setup:
    if last is None:
        raise refusal("empty entry", "The risk period needs an end. Type a number.")
    return setup.put((*place, 1), last)


def _with_windows(place: Place, n: int, setup: Setup, new: list[Any] | None) -> Setup:
    every = list(setup.get(place, []))
    is_added = n == len(every)
    every[n : n + 1] = [window for window in new or () if not (is_added and window in every)]
    return setup.put(place, (windows.in_order(every) if is_added else every) or None)
