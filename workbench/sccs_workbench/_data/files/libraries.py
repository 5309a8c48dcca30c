"""What the readers of other programs' files share."""

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._support.errors import refusal
from ..._support.formatting import suggestion


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise refusal(
            "package missing",
            "This kind of file needs the package {package}.",
            'Install it with "pip install {package}", or save the data as CSV.',
            package=name.partition(".")[0],
        ) from None


def numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=str).set_axis(np.arange(1, len(table) + 1))


def chosen(tables: Mapping[str, Any], sheet: str | None) -> Any:
    if sheet is None and len(tables) > 1:
        names = [repr(name) for name in tables]
        raise refusal(
            "which sheet",
            "The file holds the tables {sheets:list}.",
            "Name one with {key}, or save it alone.",
            key="data.sheet",
            sheets=names,
        )
    if not tables:
        raise refusal(
            "file without a table",
            "The file holds no table.",
            "It needs a header, then one row for each event.",
        )
    if sheet is not None and str(sheet) not in tables:
        raise refusal(
            "no such sheet",
            "The file has no table {sheet!r}.",
            "{hint}",
            key="data.sheet",
            sheet=sheet,
            hint=suggestion(sheet, tables),
        )
    return next(iter(tables.values())) if sheet is None else tables[str(sheet)]
