"""The cells of a report's tables. Any number may be masked, and then its cell says so."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support.formatting import decimals_for, p_text, ratio, span
from .._support.units import DAYS_IN
from ._disclosure.policy import significant
from ._spreadsheets import is_masked, spelled

_MARKS = "abcdefghijklmnopqrstuvwxyz"


def text(value: Any) -> str:
    value = spelled(value)
    return "" if pd.isna(value) else str(value)


def capital(words: str) -> str:
    """Unlike `str.capitalize`, it keeps the capitals of "MMR vaccine" and of "mRNA"."""
    return words[:1].upper() + words[1:] if words[1:2].islower() or len(words) < 2 else words


def number(value: Any, form: str | Callable[[float], str] = ",.0f") -> str:
    if isinstance(value, str) or pd.isna(value):
        return text(value)
    return format(value, form) if isinstance(form, str) else form(value)


def p_value(value: Any) -> str:
    return number(value, p_text)


def estimate(row: Any) -> str:
    """A row's relative incidence and its limits."""
    if getattr(row, "interval", "") == "reference" or _is_baseline(row):
        return "1 (reference)"
    if is_masked(row.ri):
        return text(row.ri)
    if pd.isna(row.ri):
        return "not estimable"
    if is_masked(row.lower) or is_masked(row.upper):
        return f"{ratio(row.ri)} (masked)"
    if pd.isna(row.lower):
        return f"{ratio(row.ri)} (no interval)"
    # An effect for each unit has no window, and can be too small for two decimals to show.
    is_fine = not text(row.window) or ratio(row.lower) == ratio(row.upper)
    decimals = decimals_for(row.lower, row.upper) if is_fine else 2
    shown = f"{ratio(row.ri, decimals)} ({span(row.lower, row.upper, decimals)})"
    return shown.replace("inf", "\u221e")


def person_time(times: Sequence[Any], unit: str, is_rounded: bool) -> tuple[str, list[str]]:
    """A heading and its cells: in years, unless some row would have less than one."""
    known = np.array([time for time in times if not isinstance(time, str)], dtype=float)
    known, scale = known[known > 0], 1.0
    if len(known) and known.min() * DAYS_IN[unit] >= DAYS_IN["years"]:
        scale, unit = DAYS_IN[unit] / DAYS_IN["years"], "years"
    form = ",.0f" if scale == 1 and np.all(known == np.round(known)) else ",.1f"
    if len(known) and known.min() * scale < 1:
        form = ",.3f"

    def shown(time: float) -> str:
        if is_rounded:  # to two digits, which the change of unit must not seem to add to
            return f"{significant(time * scale):,.12g}"
        return format(time * scale, form)

    return f"Person-{unit}", [number(time, shown) for time in times]


class Footnotes:
    """Called with a cell and its note, it gives the cell with a mark."""

    def __init__(self) -> None:
        self._marks: dict[str, str] = {}

    def __call__(self, cell: str, note: Any) -> str:
        if not text(note):
            return cell
        rounds, place = divmod(len(self._marks), len(_MARKS))
        mark = self._marks.setdefault(text(note), _MARKS[place] * (rounds + 1))
        return f"{cell} [{mark}]".strip()

    @property
    def notes(self) -> list[str]:
        return [f"[{mark}] {capital(note).rstrip('.')}." for note, mark in self._marks.items()]


def _is_baseline(row: Any) -> bool:
    return isinstance(row.window, str) and row.window == "baseline"
