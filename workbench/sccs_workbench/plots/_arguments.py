"""Arguments of the wrong kind, refused before they are looked into."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._api.fit import Fit
from .._support.arrays import Floats
from .._support.errors import InputError, require_kind
from .._support.formatting import listing, named


def require_effect(fit: object, term: object, *levels: object) -> None:
    require_kind("fit", fit, Fit)
    require_kind("term", term, str)
    for level in levels:
        if not pd.api.types.is_scalar(level) and not isinstance(level, tuple | list | dict):
            raise InputError(f"A level is one of Fit.levels, not a {type(level).__name__}.")


def require_numbers(argument: str, values: Any) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{argument} must be a list of numbers.") from None


def require_table(argument: str, table: object, columns: Iterable[str], source: str) -> None:
    """`source` is a call that makes such a table."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"{argument} must be a DataFrame such as {source} gives, not {type(table).__name__}."
        )
    missing = [repr(name) for name in columns if name not in table.columns]
    if missing:
        raise InputError(
            f"{argument} lacks the {named('column', missing)}. Give a table such as {source} gives."
        )
    repeated = table.columns[table.columns.duplicated()].unique()
    if len(repeated):
        raise InputError(f"{argument} has several columns named {listing(repeated)}. Keep one.")
