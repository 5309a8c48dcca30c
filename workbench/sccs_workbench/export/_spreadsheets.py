"""Tables as CSV, which R and pandas read as it stands and in which a spreadsheet runs nothing."""

import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._tables.cells import spelled
from .._tables.table import MASKED

_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_NEGATIVE = re.compile(r"-\d+(\.\d+)?", re.ASCII)
_NAMES = ("term", "level", "group", "category", "variant")  # where "masked" is the user's own word


def csv(table: pd.DataFrame) -> str:
    """A table as CSV, for R, pandas or a spreadsheet.

    A masked number is an empty cell, and a last column, `masked`, then names the columns masked in
    each row. A range that starts below 0 reads "from -14 to -1". Your own text gets an apostrophe
    in front if a spreadsheet would run it.

    Args:
        table: Any table, such as one from `tables`. Its index is left out.

    Returns:
        The text of the file, for `save`.

    Example:
        >>> import pandas as pd
        >>> from sccs_workbench import export
        >>> table = pd.DataFrame({"level": ["=1+1"], "window": [(-14, -1)], "log_ri": [-0.5]})
        >>> export.csv(table).splitlines()
        ['level,window,log_ri', "'=1+1,from -14 to -1,-0.5"]
    """
    cells = _without_masked(table.astype(object))
    # Built as objects, since `map` would turn whole numbers beside an empty cell into floats.
    rows = [[_cell(value) for value in row] for row in cells.to_numpy()]
    written = pd.DataFrame(rows, columns=[_cell(name) for name in cells.columns], dtype=object)
    return written.to_csv(index=False, lineterminator="\n")


def _is_masked(value: Any) -> bool:
    return isinstance(value, str) and value == MASKED


def _without_masked(table: pd.DataFrame) -> pd.DataFrame:
    """One word in a column of numbers would make all of it text."""
    hidden = np.zeros(table.shape, dtype=bool)
    for n, (name, column) in enumerate(table.items()):
        words = np.array([_is_masked(value) for value in column], dtype=bool)
        others = column[~words].dropna()
        if name not in _NAMES and all(isinstance(value, Real | np.bool_) for value in others):
            hidden[:, n] = words
    if not hidden.any():
        return table
    names = [" ".join(map(str, table.columns[row])) for row in hidden]
    return table.mask(hidden).assign(masked=names)


def _cell(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"  # R takes "True" for text
    if isinstance(value, float) and np.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    text = spelled(value)
    if not isinstance(text, str):
        return text
    text = re.sub(r"\r\n?", "\n", text)  # a lone return is not quoted, and would start a row
    if not _FORMULA.match(text) or _NEGATIVE.fullmatch(text):
        return text
    return f"from {text}" if isinstance(value, list | tuple) else f"'{text}"
