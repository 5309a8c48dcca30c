"""The controls of an exposure's days. Each changes one end of one range, and nothing else."""

import math
import re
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
from .._study.spelling import RANGE, RANGES, WHOLE, Spelling
from .._study.wording import FIRST_RISK, LONGEST_RISK, unit_of, worded
from .keys import key_of

_USEFUL = 70  # days that each have a position on the risk period's slider
_FROM_END = re.compile(r"end([+-]\d+(?:\.\d+)?)?")
_LAST_DAY = Spelling(
    WHOLE.show, lambda text: math.inf if text.casefold() == "inf" else WHOLE.read(text)
)


def risk_period(form: Form, place: Place) -> Part:
    """The last day of the curve, or of the last window. It stops short of the next window."""
    table, cases = form.state.setup.get(place), form.state.cases
    steps = [step for step in table.get("windows", ()) if not windows.is_before(step)]
    key = next((key for key in ("smooth", "lagged") if table.get(key)), None)
    if key is None and not steps:
        return None
    final = max(steps, key=_order, default=None)
    last_range = (*place, key) if key else (*place, "windows", table["windows"].index(final))
    first, last = form.state.setup.get(last_range)
    day, unit = day_length(cases), unit_of(cases)
    least = 2 if key else 1 - day  # from its first day to its last
    if (after_end := _after_end(last)) is not None:
        start = _after_end(first)
        return form.slider(
            key_of(*place, "last_day"),
            worded("{Units} at risk after treatment", unit),
            after_end,
            _track(0 if start is None else math.ceil(start) + least, cases),
            help=worded(
                "This many {units} after the end of treatment, the risk is taken to be back at "
                "its baseline.",
                unit,
            ),
            edit=partial(_with_days_after_end, last_range),
        )
    if not windows.is_fixed(first):
        return None
    last = windows.day_of(last) if isinstance(last, str) else last
    later = [step[0] for step in steps if windows.day_of(step[0]) > first]
    stops = [math.floor(start) - day for start in later if windows.is_fixed(start)]
    track = _track(math.ceil(first) + least, cases, *stops)
    if key != "lagged" and not later:
        track = track.then(math.inf)
    return form.slider(
        key_of(*place, "last_day"),
        worded("Risk period, last {unit}", unit),
        last,
        track,
        spelling=_LAST_DAY,
        help=worded(
            "After this many {units} since exposure, the risk is taken to be back at its baseline. "
            'Any number can be typed, or "inf" for the rest of observation.',
            unit,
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


def _track(shortest: int, cases: sccs.Cases | None, *stops: int) -> Track:
    """Up to the longest observation. Most of it goes to the usual lengths of a risk period."""
    longest = LONGEST_RISK[unit_of(cases)]
    if cases is not None:
        observed = cases.events.extent
        longest = math.ceil((observed.hi - observed.lo).max())
    useful = max(shortest, 0) + max(_USEFUL, FIRST_RISK[unit_of(cases)])
    return Track.favouring(shortest, useful // 10 * 10, min([longest, *stops]))


def _after_end(edge: Any) -> float | None:
    """The days from the end of treatment, if an edge counts from there."""
    match = _FROM_END.fullmatch(str(edge).replace(" ", "").casefold())
    return match and WHOLE.read(match[1] or "0")


def _order(window: windows.Window) -> tuple[float, float]:
    return windows.day_of(window[0]), _after_end(window[0]) or 0


def _with_last(place: Place, setup: Setup, last: float | str | None) -> Setup:
    if last is None:
        raise refusal("empty entry", "The risk period needs an end. Type a number.")
    return setup.put((*place, 1), last)


def _with_days_after_end(place: Place, setup: Setup, days: float | None) -> Setup:
    if days is None:
        return _with_last(place, setup, None)
    return _with_last(place, setup, f"end{days:+.12g}" if days else "end")


def _with_windows(place: Place, n: int, setup: Setup, new: list[Any] | None) -> Setup:
    every = list(setup.get(place, []))
    is_added = n == len(every)
    every[n : n + 1] = [window for window in new or () if not (is_added and window in every)]
    return setup.put(place, (windows.in_order(every) if is_added else every) or None)
