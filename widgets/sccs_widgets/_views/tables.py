"""The library's tables, worded for the screen. Any number in them may be the word "masked"."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

import sccs_workbench as sccs

from .._page import markup
from .._page.markup import Part
from .._study.spelling import RANGE

RI = "Relative incidence (95% CI)"


def shown(rows: Sequence[dict[str, str]], *headings: str) -> Part:
    """Without its empty columns. In those that are `headings`, a value is not repeated."""
    if not rows:
        return None
    frame = pd.DataFrame(rows).fillna("")
    frame = frame.loc[:, (frame != "").any()]
    present = [name for name in headings if name in frame]
    for n in reversed(range(len(present))):
        above = frame[present[: n + 1]]
        frame.loc[(above == above.shift()).all(axis=1), present[n]] = ""
    kind = "worded noted" if frame.columns[-1] == "Note" else "worded"
    return markup.group(kind, markup.table(frame))


def estimate(row: Any) -> str:
    if isinstance(row.ri, str):
        return row.ri
    if getattr(row, "interval", "") == "reference":
        return "1 (reference)"
    if pd.isna(row.ri):
        return "not estimable"
    if isinstance(row.lower, str) or isinstance(row.upper, str):
        return f"{_ratio(row.ri)} (masked)"
    if pd.isna(row.lower):
        return f"{_ratio(row.ri)} (no interval)"
    # An effect for each unit of a measure can be too small for two decimals to show.
    width = row.upper - row.lower
    decimals = min(6, 1 - math.floor(math.log10(width))) if 0 < width < 0.1 else 2
    ri, lower, upper = (_ratio(value, decimals) for value in (row.ri, row.lower, row.upper))
    return f"{ri} ({lower} to {upper})"


def p_value(value: Any) -> str:
    if isinstance(value, str) or pd.isna(value):
        return text(value)
    return "< 0.001" if value < 0.001 else f"{value:.2g}"


def text(value: Any) -> str:
    if isinstance(value, tuple) and value and isinstance(value[0], tuple):
        return " and ".join(map(text, value))
    if isinstance(value, tuple):
        return RANGE.show(value)
    return "" if pd.isna(value) else str(value)


def effect_cells(row: Any, fit: sccs.Fit) -> dict[str, str]:
    """Which effect a row is of."""
    labels = {term.name: term.shown_name for term in fit.model.terms}
    return {
        "Effect of": labels.get(row.term, text(row.term)),
        "Level": text(row.level),
        fit.cases.unit.capitalize(): text(row.window),
    }


def results_table(table: pd.DataFrame, fit: sccs.Fit) -> Part:
    rows = [
        effect_cells(row, fit)
        | {
            "Events": count(row.events),
            "Cases": count(row.cases),
            f"Person-{fit.cases.unit}": count(row.time),
            RI: estimate(row),
            "p": p_value(row.p_value),
            "Note": text(getattr(row, "note", "")),
        }
        for row in table.itertuples()
    ]
    return shown(rows, "Effect of", "Level")


def cases_table(table: pd.DataFrame) -> Part:
    # A name can serve twice, as for a covariate and an exposure, so rows are told apart in turn.
    table = table.assign(turn=table.groupby(["group", "characteristic", "category"]).cumcount())
    rows: dict[Any, dict[str, str]] = {}
    for row in table.itertuples():
        name, category = text(row.characteristic), text(row.category)
        if category:
            among = "exposed cases" if name.startswith(("doses of ", "episodes of ")) else row.unit
            name, cell = f"{name}, n (% of {among})", _share(row)
        elif row.characteristic == row.unit:
            cell = count(row.count)
        else:
            name += f" in {row.unit}, median (quartiles)" if row.unit else ", median (quartiles)"
            cell = _quartiles(row)
        first = {"Characteristic": name, "Category": category}
        own = rows.setdefault((row.characteristic, category, row.turn), first)
        own["All" if row.group == "all" else f"{row.group} "] = cell
    return shown(list(rows.values()), "Characteristic")


def count(value: Any) -> str:
    if isinstance(value, str) or pd.isna(value):
        return text(value)
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _share(row: Any) -> str:
    if isinstance(row.percent, str) or pd.isna(row.percent):
        return count(row.count)
    return f"{count(row.count)} ({row.percent:.0f}%)"


def _quartiles(row: Any) -> str:
    if isinstance(row.median, str) or pd.isna(row.median):
        return text(row.median)
    return f"{count(row.median)} ({count(row.q1)} to {count(row.q3)})"


def _ratio(value: float, decimals: int = 2) -> str:
    if math.isinf(value):
        return "\u221e"
    return f"{value:.2g}" if 0 < value < 0.01 else f"{value:,.{decimals}f}"
