"""Giving a term another form. What the old form needed is remembered until that form is back."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal
from sccs_workbench.frontend.results import age_precision

from . import windows
from .opening import first_risk
from .setup import Place, Setup

_FIRST_STEPS = 4
# A wide group leaves some of the effect of age to the exposure, so there are as many as suit.
_FIRST_GROUPS, _MOST_FIRST_GROUPS, _EVENTS_A_GROUP = 6, 30, 30
_YEAR = 365.25


def forms(kind: type[sccs.Term]) -> dict[str, str]:
    """Each form's key, by its label."""
    return {item.label: item.key for item in kind.settings() if item.is_form}


def form_of(kind: type[sccs.Term], table: Mapping[str, Any]) -> str | None:
    """Windows may stand beside a curve, which is then the form."""
    present = [key for key in forms(kind).values() if table.get(key) not in (None, False, [])]
    return min(present, key=lambda key: key == "windows", default=None)


def with_form(setup: Setup, place: Place, new: str | None, cases: sccs.Cases | None) -> Setup:
    """None takes a baseline term out of the study, and leaves any other with one effect."""
    kind, name = sccs.Term.kinds()[str(place[0])], setup.get((*place, "name"))
    table = dict(setup.get(place) or _recalled(setup, (place[0], None)))
    if new is None and kind.is_baseline:
        return _remembering(setup, (place[0], None), table).put(place, None)
    old = form_of(kind, table)
    if old == new:
        return setup.put(place, table)
    restored = _recalled(setup, (place[0], name, new))
    if new and not restored:
        restored = {new: _first_form(kind, table, new, cases)}
    leaving = [item.key for item in kind.settings() if old and old in (item.key, item.needs)]
    left = {key: table.pop(key) for key in leaving if key in table}
    if new == "windows":
        restored["windows"] = windows.in_order([*table.get("windows", ()), *restored["windows"]])
    elif old == "windows":
        # Those that the curve leaves free stay beside it.
        every = left.pop("windows")
        taken = [
            window
            for window in every
            if windows.overlap(window, restored[str(new)], day_length(cases))
        ]
        left = {"windows": taken} if taken else {}
        restored["windows"] = [window for window in every if window not in taken] or None
    table = {key: value for key, value in (table | restored).items() if value is not None}
    return _remembering(setup, (place[0], name, old), left).put(place, table)


def _remembering(setup: Setup, key: Any, settings: Mapping[str, Any]) -> Setup:
    return setup.remember(("form", key), (setup.get(("fit", "scale"), "log"), settings))


def _recalled(setup: Setup, key: Any) -> dict[str, Any]:
    """A lambda holds only on the scale for which it was given."""
    scale, settings = setup.remembered.get(("form", key), (None, {}))
    is_same = scale == setup.get(("fit", "scale"), "log")
    return {name: value for name, value in settings.items() if is_same or name != "lambda"}


def day_length(cases: sccs.Cases | None) -> int:
    """In continuous time, one range starts where the other ends."""
    return int(cases is None or cases.time == "days")


def equal_groups(cases: sccs.Cases, groups: int, are_ages: bool = False) -> list[Any]:
    first, last = cases.span
    if are_ages and (precision := age_precision(cases)):
        groups = min(groups, max(2, int((last - first) // precision)))
    edges = np.linspace(first, last, groups + 1)[1:-1]
    if are_ages and cases.unit == "days" and (last - first) / groups >= _YEAR:
        return [f"{round(edge / _YEAR)} years" for edge in edges]
    if day_length(cases):
        return np.unique(np.ceil(edges).astype(int)).tolist()
    return np.unique(edges.round(2)).tolist()


def _first_form(
    kind: type[sccs.Term], table: Mapping[str, Any], key: str, cases: sccs.Cases | None
) -> Any:
    holds = next(item.kind for item in kind.settings() if item.key == key)
    if holds == "range":
        return _first_range(table, key, cases)
    if holds == "ranges":
        return _first_windows(table, cases)
    if holds == "days of the year":
        return [f"{month:02}-01" for month in range(1, 13)]
    if holds == "flag":
        return True
    if cases is None:
        raise refusal("no data yet", "Groups are laid out from the data, which cannot be read yet.")
    if holds == "ages" or cases.dates is None:
        groups = int(np.clip(cases.n_events // _EVENTS_A_GROUP, _FIRST_GROUPS, _MOST_FIRST_GROUPS))
        years = int((cases.span[1] - cases.span[0]) // _YEAR)
        if cases.unit == "days" and years >= 2 * _FIRST_GROUPS:  # adults' cuts are whole years
            groups = min(groups, years)
        return equal_groups(cases, groups, are_ages=holds == "ages")
    first, last = cases.dates
    return sorted({first + (last - first) * n / _FIRST_GROUPS for n in range(1, _FIRST_GROUPS)})


def _first_range(table: Mapping[str, Any], key: str, cases: sccs.Cases | None) -> list[Any]:
    """The days that are at risk now."""
    if key == "lags":  # those of a measure, each of which costs a day of observation
        return [0, max(2, first_risk(cases)[1] // 4)]
    steps = windows.at_risk(table.get("windows", ()))
    days: Any = windows.curve_range(table) or (steps and [steps[0][0], steps[-1][1]])
    if not days or (key == "lagged" and not all(map(windows.is_fixed, days))):
        return first_risk(cases)
    return [math.floor(days[0]), math.ceil(days[1])] if key == "lagged" else list(days)


def _first_windows(table: Mapping[str, Any], cases: sccs.Cases | None) -> list[Any]:
    """Steps over the curve's days, of which a primary window is one."""
    first, last = windows.curve_range(table) or first_risk(cases)
    day, primary = day_length(cases), table.get("primary")
    if not (windows.is_fixed(first) and windows.is_fixed(last)):
        return [[first, last]]
    if not primary or not first <= windows.day_of(primary[0]) <= windows.day_of(primary[1]) <= last:
        return windows.equal_steps(first, last, _FIRST_STEPS, day)
    steps = [[first, primary[0] - day], list(primary), [primary[1] + day, last]]
    return [step for step in steps if step[1] - step[0] + day > 0]
