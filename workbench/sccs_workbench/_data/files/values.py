"""The cells of one column, and its levels."""

import datetime
import re
import unicodedata
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.arrays import Bools, Floats, Ints
from ..._support.errors import InputError, require_number, require_text
from ..._support.formatting import named, suggestion
from .unknown import FROM_1904, Unknown, wall_clock

_MISSING = {
    *("", ".", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "n.a.", "<na>"),
    *("nan", "nat", "null", "#null!", "\\n"),
}
_WORDS = {"none", "missing"}  # missing among numbers, dates and identifiers, but good labels
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_SPREADSHEET_ERRORS = ("#DIV/0!", "#NAME?", "#NUM!", "#REF!", "#VALUE!")
_ROUNDED = re.compile(r"\d([.,]\d+)?e\+\d+", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Column:
    """A column as its distinct values, so that each is parsed once."""

    name: str
    rows: "pd.Index[Any]"
    codes: Ints  # into `values`; -1 where the cell is missing
    values: NDArray[Any]  # numbers, datetimes, or stripped strings
    table: str = ""  # its name, if it is not the main one
    from_1904: bool = False  # whether its workbook counts serial dates from 1904
    blank: str = ""  # a spelling, such as NA, that was taken for an empty cell

    @classmethod
    def of(
        cls, table: pd.DataFrame, name: str, label: str = "", *, labels: bool = False
    ) -> "Column":
        """With `labels`, the cells name things such as types or drugs."""
        name = find_column(table, name)
        series = table[name]
        if isinstance(series.dtype, pd.DatetimeTZDtype):
            series = wall_clock(series)
        if series.dtype.kind == "m":
            series = series / pd.Timedelta(days=1)
        try:
            codes, found = pd.factorize(series)
        except (TypeError, NotImplementedError):
            raise InputError(f"Column {name!r} holds lists. Give each cell one value.") from None
        values, blank = np.asarray(found), ""
        if values.dtype.kind not in "iufM":
            if Unknown in set(map(type, values)):
                first = next(value for value in values if isinstance(value, Unknown))
                stored = cls(name, table.index, codes, values, label)
                raise stored.value_fault(values == first, first.problem, first.remedy)
            texts = [
                (value if type(value) is str and value.isascii() else _text(value)).strip()
                for value in values
            ]
            kept = np.array(texts, dtype=object)
            empty = _empty(texts, labels)
            blank = next(filter(None, kept[empty]), "")
            merged, values = pd.factorize(np.where(empty, np.array(None), kept))
            codes = np.append(merged, -1)[codes]
        return cls(name, table.index, codes, values, label, FROM_1904 in table.attrs, blank)

    @classmethod
    def or_constant(cls, table: pd.DataFrame, role: str, given: Any, label: str = "") -> "Column":
        """The column of that name; or one that holds the same number or date in every row."""
        if isinstance(given, str):
            return cls.of(table, given, label)
        value = np.datetime64(given, "s") if isinstance(given, datetime.date) else given
        return cls(role, table.index, np.zeros(len(table), dtype=int), np.array([value]), label)

    @property
    def missing(self) -> Bools:
        return self.codes < 0

    def spread(self, parsed: Floats) -> Floats:
        """From one number for each distinct value to one for each row."""
        return np.append(parsed, np.nan)[self.codes]

    def rows_with(self, marked_values: Bools) -> Bools:
        return np.append(marked_values, False)[self.codes]

    def only(self, marked_values: Bools) -> "Column":
        """With its other values missing."""
        if marked_values.all():
            return self
        places = np.append(np.where(marked_values, np.cumsum(marked_values) - 1, -1), -1)
        return replace(self, codes=places[self.codes], values=self.values[marked_values])

    def where(self, marked: Bools) -> str:
        table = f" of {self.table}" if self.table else ""
        return named("row", self.rows[marked].unique()) + table

    def example(self, marked: Bools) -> str:
        code = self.codes[np.argmax(marked)]
        return f" ({str(self.values[code])[:40]!r})" if code >= 0 else ""

    def fault(self, bad: Bools, problem: str, remedy: str) -> InputError:
        """An error about the rows marked in `bad`."""
        if self.blank and self.missing[bad].all():
            remedy += f" {self.blank!r} counts as empty."
        cells = f"{self.example(bad)} in {self.where(bad)}"
        return InputError(f"Column {self.name!r} {problem}{cells}. {remedy}")

    def value_fault(self, bad_values: Bools, problem: str, remedy: str) -> InputError:
        """An error about the rows that hold the distinct values marked."""
        return self.fault(self.rows_with(bad_values), problem, remedy)

    def texts(self) -> list[str]:
        """Each distinct value as text; a whole number has no decimal point."""
        return list(map(_text, self.values))

    def levels(self) -> tuple[Ints, tuple[str | int, ...]]:
        """Each row's level (-1 if missing), and the levels in numeric or alphabetical order.

        Spellings that differ only in spaces or letter case are one level.
        """
        labels = [level_of(value) for value in self.values]
        spelling: dict[str, str | int] = {}
        # The commonest spelling names the level, whatever the order of the rows.
        counts = np.bincount(self.codes + 1, minlength=len(labels) + 1)[1:]
        commonest_first = sorted(
            zip(counts, labels, strict=True), key=lambda pair: (-pair[0], str(pair[1]))
        )
        for _, label in commonest_first:
            spelling.setdefault(str(label).casefold(), label)
        ordered = sorted(spelling.values(), key=_natural_order)
        place = {str(label).casefold(): n for n, label in enumerate(ordered)}
        codes = np.array([place[str(label).casefold()] for label in labels] + [-1])
        return codes[self.codes], tuple(ordered)


def _empty(texts: list[str], labels: bool) -> Bools:
    missing = _MISSING | _WORDS
    if labels:
        others = [text for text in texts if text.casefold() not in missing]
        if not others or not all(NUMBER.fullmatch(text.replace(",", ".")) for text in others):
            missing = _MISSING
    return np.array([text.casefold() in missing for text in texts], dtype=bool)


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 2**53:
        return f"{value:.0f}"
    return unicodedata.normalize("NFKC", str(value))


def level_of(value: object) -> str | int:
    text = " ".join(str(value).split()).removesuffix(".")
    whole = re.fullmatch(r"(0|-?[1-9]\d{0,17})(\.0+)?", text, re.ASCII)
    return int(whole[1]) if whole else text


def _natural_order(label: str | int) -> tuple[float, str]:
    text = str(label)
    return (float(text) if NUMBER.fullmatch(text) else np.inf, text.casefold())


def name_or_constant(setting: str, given: Any) -> str | float | datetime.date:
    """A column's name, a number or a date, as the plain value that a study file can hold."""
    if isinstance(given, np.datetime64):
        given = pd.Timestamp(given)
    if isinstance(given, datetime.date) and given is not pd.NaT:
        return datetime.date(given.year, given.month, given.day)
    if isinstance(given, Real) and not isinstance(given, bool):
        number = require_number(setting, given)
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    if not isinstance(given, str) or not given.strip():
        raise InputError(f"{setting} must be text, a number or a date, not {given!r}.")
    return given


def check_ids(ids: Column) -> None:
    if ids.missing.any():
        raise ids.fault(ids.missing, "is empty", "Every row needs a case identifier.")
    rounded = np.zeros(len(ids.values), dtype=bool)
    if ids.values.dtype.kind == "f":
        rounded = np.abs(ids.values) >= 2.0 ** (np.finfo(ids.values.dtype).nmant + 1)
    elif ids.values.dtype.kind == "O":  # R writes 100000 as 1e+05, and has lost nothing by it
        failed = pd.Index(ids.values).isin(_SPREADSHEET_ERRORS)
        if failed.any():
            remedy = "Different cases would merge. Repair the formula, and save the file again."
            raise ids.value_fault(failed, "has a spreadsheet's error", remedy)
        rounded[:] = ["+" in text and _is_rounded(text) for text in ids.values]
    if rounded.any():
        remedy = "Different cases may have merged. Export the identifiers again, as text."
        raise ids.value_fault(rounded, "has lost digits as a floating-point number", remedy)


def _is_rounded(text: str) -> bool:
    return bool(_ROUNDED.fullmatch(text)) and float(text.replace(",", ".")) >= 1e11


def find_column(table: pd.DataFrame, name: str) -> str:
    """The table's own spelling of a column name, forgiving letter case and outer spaces."""
    if require_text("A column name", name) in table.columns:
        return name
    alike = [c for c in table.columns if c.casefold().split() == name.casefold().split()]
    if len(alike) != 1:
        raise InputError(f"The data has no column {name!r}. {suggestion(name, table.columns)}")
    return alike[0]
