"""The effect of an exposure on one type of event, divided by its effect on another."""

import math
from itertools import combinations
from typing import Any

import pandas as pd

import sccs_workbench as sccs

from .._study.spelling import RANGE
from .._study.wording import in_plain_words
from .cells import ratio_text

Pair = tuple[Any, Any]  # the level above the line, and the one below it
_MOST_FOR_ALL_PAIRS = 4


def pair_in_view(levels: tuple[Any, ...], chosen: Pair | None) -> Pair:
    if chosen and all(level in levels for level in chosen):
        return chosen
    return levels[1], levels[0]


def ratio_table(fit: sccs.Fit, name: str, pair: Pair) -> pd.DataFrame:
    """The pair in view comes first. Of many types, each is set against that pair's second."""
    levels = fit.levels(name)
    others = [(later, earlier) for earlier, later in combinations(levels, 2)]
    if len(levels) > _MOST_FOR_ALL_PAIRS:
        others = [(level, pair[1]) for level in levels if level != pair[1]]
    pairs = [pair, *(other for other in others if set(other) != set(pair))]
    term: Any = fit.model.term(name)
    ranges = [own for own in (*term.windows, term.smooth, term.lagged) if own]
    if term.smooth:
        fit.ratio(name, *pair)  # computes here what the figure needs
    table = pd.DataFrame([_row(fit, name, own, days) for own in pairs for days in ranges])
    return table if table.Note.any() else table.drop(columns="Note")


def _row(fit: sccs.Fit, name: str, pair: Pair, days: Any) -> dict[str, str]:
    row = {"Type": str(pair[0]), "Against": str(pair[1])}
    row[fit.cases.unit.capitalize()] = RANGE.show(list(days))
    above, below = ({"term": name, "level": level, "days": days} for level in pair)
    try:
        found = fit.contrast(above, below).iloc[0]
    except sccs.InputError as error:
        return row | {"Ratio": "", "95% CI": "", "Note": in_plain_words(error)}
    limits = ""
    if not math.isnan(found.lower):
        limits = f"{ratio_text(found.lower)} to {ratio_text(found.upper)}"
    note = found.note if isinstance(found.note, str) else ""
    return row | {"Ratio": ratio_text(found.ri), "95% CI": limits, "Note": note}
