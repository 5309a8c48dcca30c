"""Arguments of the wrong kind, refused before they are looked into."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._api.fit import Fit
from .._support.arrays import Floats
from .._support.errors import refusal, require_kind
from .._support.formatting import named


def require_effect(fit: object, term: object, **levels: object) -> None:
    require_kind("fit", fit, Fit)
    require_kind("term", term, str)
    require_levels(**levels)


def require_levels(**levels: object) -> None:
    for argument, level in levels.items():
        if not pd.api.types.is_scalar(level) and not isinstance(level, tuple | list | dict):
            raise refusal(
                "not a level",
                "{key} must be a level, not a {given}.",
                "Give one of Fit.levels.",
                key=argument,
                given=type(level).__name__,
            )


def require_numbers(argument: str, values: Any) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise refusal("not numbers", "{key} must hold numbers.", key=argument) from None


def require_table(argument: str, table: object, columns: Iterable[str], source: str) -> None:
    """`source` is a call that makes such a table."""
    remedy = "Give a DataFrame such as {source} gives."
    if not isinstance(table, pd.DataFrame):
        template, given = "{key} needs a table, not a {given}.", type(table).__name__
        raise refusal("not a table", template, remedy, key=argument, source=source, given=given)
    if missing := [repr(name) for name in columns if name not in table.columns]:
        template, lacking = "{key} lacks the {columns}.", named("column", missing)
        raise refusal(
            "missing columns", template, remedy, key=argument, source=source, columns=lacking
        )
    if repeated := list(table.columns[table.columns.duplicated()].unique()):
        template = "{key} has several columns named {columns:list}."
        raise refusal("repeated columns", template, "Keep one.", key=argument, columns=repeated)
