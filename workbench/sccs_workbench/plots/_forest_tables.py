"""Whatever `forest` is given, as one table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._api.comparison import TypeComparison
from .._api.fit import Fit
from .._api.variants import Variants
from .._support.errors import InputError, require_kind
from ._arguments import require_table
from ._cells import with_masks, words
from ._forest_rows import ESTIMATE
from ._origin import Origin


def tabled(result: Any, of: Any, whole: bool, asked: set[str]) -> tuple[pd.DataFrame, Origin]:
    """`whole` asks for every row of a fit's table, and `asked` for columns of it."""
    require_kind("result", result, Fit, Variants, TypeComparison, Mapping, pd.DataFrame)
    if isinstance(result, pd.DataFrame):
        require_table("result", result, ESTIMATE, "Fit.table")
        return with_masks(result), Origin.of(of)
    if isinstance(result, Variants):
        return result.table(), Origin.of(result)
    if isinstance(result, TypeComparison):
        return result.table(), Origin.of(list(result.fits.values())[-1])
    if isinstance(result, Fit):
        return _of_fit(result, whole, asked), Origin.of(result)
    if not result:
        raise InputError("result has no fits. Give a dict of fits by name.")
    tables = []
    for name, fit in result.items():
        require_kind(f"result[{name!r}]", fit, Fit)
        tables.append(_of_fit(fit, whole, asked).assign(variant=words(name)))
    joined = pd.concat([table.astype(object) for table in tables], ignore_index=True)
    return joined, Origin.of_fits(result)


def _of_fit(fit: Fit, whole: bool, asked: set[str]) -> pd.DataFrame:
    steps = fit.effects()
    primary = {(term.name, term.primary) for term in fit.model.terms if term.primary}
    if len(steps) and not whole and not primary and asked <= set(steps.columns):
        return steps  # a dashboard redraws this one, and person-time takes longer to count
    table = fit.table()
    if whole:
        return table
    if steps.empty:
        return table[table.interval != "reference"]
    kept = primary | set(_windows(steps))
    return table.loc[[key in kept for key in _windows(table)]]


def _windows(table: pd.DataFrame) -> list[tuple[str, Any]]:
    return list(zip(table.term, table.window, strict=True))
