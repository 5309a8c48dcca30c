"""What the readers of other programs' files share."""

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._support.errors import InputError
from ..._support.formatting import listing, suggestion


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"This kind of file needs the package {name.split('.')[0]}. Install it with "
            f"`pip install {name.split('.')[0]}`, or save the data as CSV."
        ) from None


def numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=str).set_axis(np.arange(1, len(table) + 1))


def chosen(tables: Mapping[str, Any], sheet: str | None) -> Any:
    if sheet is None and len(tables) > 1:
        names = listing([repr(name) for name in tables])
        raise InputError(
            f"The file holds the tables {names}. Name one with `sheet`, or save it alone."
        )
    if not tables:
        raise InputError("The file holds no table. It needs a header, then one row for each event.")
    if sheet is not None and str(sheet) not in tables:
        raise InputError(f"The file has no table {sheet!r}. {suggestion(sheet, tables)}")
    return next(iter(tables.values())) if sheet is None else tables[str(sheet)]
