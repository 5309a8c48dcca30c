"""The cells of one column, as labels or as numbers."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arrays import Bools, Floats, Ints
from .._errors import InputError, named, require_text, suggestion

_MISSING = frozenset(
    ["", ".", "-", "na", "n/a", "#n/a", "n.a.", "nan", "nat", "<na>", "null", "none", "\\n"]
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)


@dataclass(frozen=True, eq=False)
class Column:
    """A column as its distinct values, so that each is parsed once."""

    name: str
    rows: "pd.Index[Any]"
    codes: Ints  # into `values`; -1 where the cell is missing
    values: NDArray[Any]  # numbers, datetimes, or stripped strings
    table: str = ""  # its name, if it is not the main one

    @classmethod
    def of(cls, table: pd.DataFrame, name: str, label: str = "") -> "Column":
        name = find_column(table, name)
        series = table[name]
        if isinstance(series.dtype, pd.DatetimeTZDtype):
            series = series.dt.tz_localize(None)
        if series.dtype.kind == "m":
            series = series / pd.Timedelta(days=1)
        codes, found = pd.factorize(series)
        values = np.asarray(found)
        if values.dtype.kind not in "iufM":
            texts = [str(value).strip() for value in values]
            kept = np.array([None if t.casefold() in _MISSING else t for t in texts], dtype=object)
            merged, values = pd.factorize(kept)
            codes = np.append(merged, -1)[codes]
        return cls(name, table.index, codes, values, label)

    @property
    def missing(self) -> Bools:
        return self.codes < 0

    def spread(self, parsed: Floats) -> Floats:
        """From one number for each distinct value to one for each row."""
        return np.append(parsed, np.nan)[self.codes]

    def fault(self, bad: Bools, problem: str, remedy: str) -> InputError:
        """An error about the rows marked in `bad`."""
        rows = np.flatnonzero(bad)
        code = self.codes[rows[0]]
        example = f" ({str(self.values[code])[:40]!r})" if code >= 0 else ""
        where = named("row", self.rows[rows].unique()) + f" of {self.table}" * bool(self.table)
        return InputError(f"Column {self.name!r} {problem}{example} in {where}. {remedy}")

    def value_fault(self, bad_values: Bools, problem: str, remedy: str) -> InputError:
        """An error about the rows that hold the distinct values marked."""
        return self.fault(np.append(bad_values, False)[self.codes], problem, remedy)

    def texts(self) -> list[str]:
        """Each distinct value as text; a whole number has no decimal point."""
        if self.values.dtype.kind == "f":
            return [str(int(value)) if value.is_integer() else str(value) for value in self.values]
        return list(map(str, self.values))

    def numbers(self) -> Floats:
        """Each distinct value as a number; NaN where it is not one."""
        if self.values.dtype.kind == "M":
            return np.full(len(self.values), np.nan)
        if self.values.dtype.kind != "O":
            return self.values.astype(float)
        texts = list(self.values)
        commas = [text for text in texts if _DECIMAL_COMMA.fullmatch(text)]
        if commas and all(_MAYBE_THOUSANDS.fullmatch(text) for text in commas):
            raise self.value_fault(
                np.isin(self.values, commas),
                "has a comma that may mark either thousands or decimals",
                "Save the numbers without thousands separators, and with a decimal point.",
            )
        if commas and not any("." in text for text in texts):
            texts = [text.replace(",", ".") for text in texts]
        return np.array([float(text) if _NUMBER.fullmatch(text) else np.nan for text in texts])

    def levels(self) -> tuple[Ints, tuple[str | int, ...]]:
        """Each row's level (-1 if missing), and the levels in numeric or alphabetical order.

        Spellings that differ only in letter case are one level.
        """
        labels = [_label(value) for value in self.values]
        spelling: dict[str, str | int] = {}
        for label in labels:
            spelling.setdefault(str(label).casefold(), label)
        ordered = sorted(spelling.values(), key=_natural_order)
        place = {str(label).casefold(): n for n, label in enumerate(ordered)}
        codes = np.array([place[str(label).casefold()] for label in labels] + [-1])
        return codes[self.codes], tuple(ordered)


def _label(value: object) -> str | int:
    text = str(value)
    whole = re.fullmatch(r"(0|-?[1-9]\d{0,17})(\.0+)?", text, re.ASCII)
    return int(whole[1]) if whole else text


def _natural_order(label: str | int) -> tuple[float, str]:
    text = str(label)
    return (float(text) if _NUMBER.fullmatch(text) else np.inf, text.casefold())


def check_ids(ids: Column) -> None:
    if ids.missing.any():
        raise ids.fault(ids.missing, "is empty", "Every row needs a case identifier.")
    if ids.values.dtype.kind == "f" and (rounded := np.abs(ids.values) >= 2**53).any():
        remedy = "Different cases may have merged. Read the identifiers as text."
        raise ids.value_fault(rounded, "has lost digits as a floating-point number", remedy)


def find_column(table: pd.DataFrame, name: str) -> str:
    """The table's own spelling of a column name, forgiving letter case and outer spaces."""
    if require_text("A column name", name) in table.columns:
        return name
    alike = [c for c in table.columns if c.strip().casefold() == name.strip().casefold()]
    if len(alike) != 1:
        raise InputError(f"The data has no column {name!r}. {suggestion(name, table.columns)}")
    return alike[0]
