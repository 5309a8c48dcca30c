"""The table of cases and the attrition, masked."""

from typing import Any

import numpy as np
import pandas as pd

from ..._data.cases.characteristics import ALL, MISSING
from .policy import MASKED, Policy, rounded
from .rows import framed

_SUMMARIES = ("median", "q1", "q3", "mean", "sd")
_OUR_CATEGORIES = {"", "exposed", "unexposed", "early", "planned", MISSING}
_NUMBERED = ("events per case", "doses of ", "episodes of ")  # their categories are ours too
_TOTALS = ["rows", "events", "cases"]


def masked_cases(table: pd.DataFrame, policy: Policy, rare: set[str]) -> pd.DataFrame:
    """`rare` has the names of levels that are already known to be held by few cases."""
    sizes = table[(table.characteristic == "cases") & (table.category == "")]
    sizes = sizes[sizes.group != ALL].set_index("group")["count"]
    hidden_groups = set(sizes.index[policy.cover(list(sizes), [False] * len(sizes))])
    hidden = table.group.isin(hidden_groups)
    unnamed = pd.Series(False, table.index)
    for name, own in table[table.category != ""].groupby("characteristic", sort=False):
        overall = own[own.group == ALL].set_index("category")["count"]
        if not str(name).startswith(_NUMBERED):
            few = {key for key, count in overall.items() if count < policy.below or key in rare}
            unnamed[own.index] = own.category.isin(few - _OUR_CATEGORIES)
        hidden[own.index] = _covered(own, hidden[own.index] | unnamed[own.index], policy)
    rows = []
    for (_, row), is_hidden, is_unnamed in zip(table.iterrows(), hidden, unnamed, strict=True):
        found = _row(row, is_hidden or policy.is_small(row["count"]), policy)
        if is_unnamed:
            found["category"] = MASKED
        if row.group != ALL and sizes[row.group] < policy.below:
            found["group"] = MASKED
        rows.append(found)
    # Even the number of rare levels would say how many cases have one.
    found = framed(rows, table)
    is_repeat = found.duplicated(["group", "characteristic", "category"])
    return found[~(is_repeat & (found["count"] == MASKED))].reset_index(drop=True)


def _covered(own: pd.DataFrame, hidden: pd.Series, policy: Policy) -> pd.Series:
    """One characteristic, whose counts add up over categories and over groups."""
    groups = own[own.group != ALL]
    lines = [*own.groupby("group").groups.values(), *groups.groupby("category").groups.values()]
    hidden = hidden.copy()
    while True:
        before = hidden.sum()
        for line in lines:
            hidden[line] = policy.cover(list(own["count"][line]), list(hidden[line]))
        hidden |= own.category.isin(own.category[hidden & (own.group == ALL)])
        if hidden.sum() == before:
            return hidden


def _row(row: pd.Series, is_hidden: bool, policy: Policy) -> dict[str, Any]:
    count, percent = row["count"], row["percent"]
    found = {name: row[name] for name in ("group", "characteristic", "category", "unit")}
    found["count"] = MASKED if is_hidden else rounded(count)
    is_quantity = row.category == "" and pd.isna(percent)
    if is_hidden and not is_quantity:
        found["percent"] = MASKED
    elif is_quantity or not count:
        found["percent"] = percent
    else:
        found["percent"] = round(100 * rounded(count) / rounded(100 * count / percent), 0)
    for name in _SUMMARIES:
        if is_quantity and (is_hidden or 0 < count < policy.ample):
            found[name] = MASKED
        else:
            found[name] = _to_spread(row[name], row["sd"])
    return found


def _to_spread(value: float, sd: float) -> float:
    """To the second digit of the standard deviation, since a quartile is somebody's own value."""
    if not sd > 1e-9 * abs(value):
        return value
    return round(float(value), 1 - int(np.floor(np.log10(sd))))


def masked_attrition(table: pd.DataFrame, policy: Policy) -> pd.DataFrame:
    """Before a step that leaves out only a few, no total stays: later ones would give it back."""
    hidden = pd.DataFrame(False, table.index, ["rows_left_out", *_TOTALS])
    for name, own in table.groupby("table", sort=False):
        totals = _TOTALS if name == "data" else ["rows"]
        steps = own[totals].diff().abs().assign(left_out=own.rows_left_out)
        is_small = steps.map(policy.is_small).any(axis=1)
        hidden.loc[own.index, "rows_left_out"] = is_small
        if is_small.any():
            hidden.loc[own.index[own.index < is_small[is_small].index[-1]], totals] = True
    counts = table[hidden.columns].map(policy.count)
    if hidden.to_numpy().any():
        counts = counts.astype(object).mask(hidden, MASKED)
    return table[["table", "step"]].join(counts)
