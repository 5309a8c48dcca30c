"""The cells of a table that is drawn. It may be masked, rounded, or read back from a file."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._support.arrays import Floats
from .._support.errors import InputError
from .._support.formatting import decimals_for, named, ratio

MASKED = "masked"


def is_blank(cell: Any) -> bool:
    return bool(pd.api.types.is_scalar(cell) and (pd.isna(cell) or cell == ""))


def is_masked(cell: Any) -> bool:
    return isinstance(cell, str) and cell == MASKED


def with_masks(table: pd.DataFrame) -> pd.DataFrame:
    """An exported CSV file leaves masked cells empty, and names their columns in a last one."""
    if MASKED not in table:
        return table
    named_in = [re.findall(r"\w+", words(cell)) for cell in table[MASKED]]
    hidden = [[column in names for column in table.columns] for names in named_in]
    cells = np.where(np.reshape(hidden, table.shape), MASKED, table.to_numpy(dtype=object))
    return pd.DataFrame(cells, table.index, table.columns).drop(columns=MASKED)


def words(cell: Any) -> str:
    """On one line. A column with gaps turns dose 2 into 2.0."""
    if is_blank(cell):
        return ""
    return f"{cell:.10g}" if isinstance(cell, float) else " ".join(str(cell).split())


def count_text(cell: Any) -> str:
    """A count or a length of time. Text, such as "masked" or "<5", stays as it is."""
    text = words(cell)
    try:
        number = float(text)
    except ValueError:
        return text
    return f"{number:,.0f}" if number.is_integer() or number >= 100 else f"{number:.3g}"


def numbers(table: pd.DataFrame, column: str) -> Floats:
    """A column of numbers that cannot be negative, with NaN where it is empty or masked."""
    values, wrong = np.full(len(table), np.nan), []
    for place, (row, cell) in enumerate(table[column].items()):
        if is_blank(cell) or is_masked(cell):
            continue
        try:
            values[place] = float(cell)
        except (TypeError, ValueError):
            wrong.append(row)
        if values[place] < 0:
            wrong.append(row)
    if wrong:
        raise InputError(
            f"The column {column!r} is not a number of 0 or more in {named('row', wrong)}. "
            f'Give a number that is not on the log scale, nothing, or "{MASKED}".'
        )
    return values


def estimate_texts(values: Floats) -> list[str]:
    """'2.31 (1.50 to 3.56)' for each row of estimate and limits, never finer than it is given."""
    common, texts = _rounding(values), []
    for row in values:
        # A table may have rounded only the rows of small counts.
        own = _two_digits if _all_are(row, ".2g") else partial(ratio, decimals=_decimals(row))
        ri, lower, upper = (_spelled(value, common or own) for value in row)
        texts.append(ri if np.isnan(row[1:]).all() else f"{ri} ({lower} to {upper})")
    return texts


def _rounding(values: Floats) -> Callable[[float], str] | None:
    """The spelling of a table that has been rounded throughout."""
    has_tens = (values[np.isfinite(values)] >= 10).any()
    if _all_are(values, ".2g") and (has_tens or not _all_are(values, ".1f")):
        return _two_digits
    if _all_are(values, ".1f"):
        return partial(_at_most, decimals=1)
    if _all_are(values, ".3g") and has_tens:
        return _three_digits
    return partial(_at_most, decimals=2) if _all_are(values, ".2f") else None


def _all_are(values: Floats, form: str) -> bool:
    return all(float(format(value, form)) == value for value in values[np.isfinite(values)])


def _decimals(row: Floats) -> int:
    """More than two only for a narrow interval, as an effect for each unit has."""
    _, lower, upper = map(float, row)
    if upper - lower >= 0.02:
        return 2
    given = next((decimals for decimals in range(2, 12) if _all_are(row, f".{decimals}f")), 12)
    return min(decimals_for(lower, upper), given)


def _at_most(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if value < 100 else ratio(value)


def _three_digits(value: float) -> str:
    return ratio(value, 2 if value < 10 else 1)


def _two_digits(value: float) -> str:
    return f"{value:#.2g}" if value < 10 else ratio(value, 0)


def _spelled(value: float, spell: Callable[[float], str]) -> str:
    if np.isnan(value):
        return "-"
    if np.isinf(value):
        return "\N{INFINITY}"
    return spell(value) if value else "0"
