"""The cells of one column, and its levels."""

import datetime
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.arrays import Bools, Floats, Ints
from ..._support.errors import InputError, refusal, require_text
from ..._support.formatting import named, suggestion
from ..._support.notices import Key, Kind
from .unknown import FROM_1904, Unknown, spreadsheet_error, wall_clock

_MISSING = {
    *("", ".", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "n.a.", "<na>"),
    *("nan", "nat", "null", "#null!", "\\n"),
    *("#nv", "#n/d", "#n/b", "#i/t", "#saknas!", "#puuttuu!"),  # #N/A in other languages
}
_WORDS = {"none", "missing"}  # missing among numbers, dates and identifiers, but good labels
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_DIGITS = re.compile("[0-9]+")
# A spreadsheet's errors as it writes them to text, in any language, and a cell that is too narrow.
_ERROR = re.compile(r"#(?!N/A)[^\s\d]\S*[!?]|#{3,}|Err:\d{3}")
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\d) (?=[^\W\d])")
_COUNTS_AS_EMPTY = Kind("counts as empty", " {blank!r} counts as empty.")


class FaultyRows(InputError):
    """An error about some rows, without which the rest of their table can still be checked."""

    table: str  # as `Column.table`
    rows: "pd.Index[Any]"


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
    key: Key | str | None = None  # of the study, which names it

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        name: str,
        label: str = "",
        *,
        labels: bool = False,
        key: Key | str | None = None,
    ) -> "Column":
        """With `labels`, the cells name things such as types or drugs."""
        name = find_column(table, name, key)
        series = table[name]
        if isinstance(series.dtype, pd.DatetimeTZDtype):
            series = wall_clock(series)
        if series.dtype.kind == "m":
            series = series / pd.Timedelta(days=1)
        try:
            codes, distinct = pd.factorize(series)
        except (TypeError, NotImplementedError):
            template, remedy = "Column {column!r} holds lists.", "Give each cell one value."
            raise refusal("nested column", template, remedy, key=key, column=name) from None
        column = cls(
            name, table.index, codes, np.asarray(distinct), label, FROM_1904 in table.attrs, key=key
        )
        return column if column.values.dtype.kind in "iufM" else column._as_text(labels)

    def _as_text(self, labels: bool) -> "Column":
        """With each value as stripped text, and without those that stand for an empty cell."""
        types = set(map(type, self.values))
        if types == {str} and all(self.values) and _DIGITS.fullmatch("".join(self.values)):
            return self  # as most identifiers are, which are too many to tidy one by one
        if Unknown in types:
            cell = next(value for value in self.values if isinstance(value, Unknown))
            raise self._refuse_unknown(self.values == cell, cell)
        texts = [
            (value if type(value) is str and value.isascii() else _text(value)).strip()
            for value in self.values
        ]
        stripped, empty = np.array(texts, dtype=object), _empty(texts, labels)
        if errors := list(filter(_ERROR.fullmatch, stripped[~empty])):
            raise self._refuse_unknown(np.isin(stripped, errors), spreadsheet_error(errors[0]))
        merged, values = pd.factorize(np.where(empty, np.array(None), stripped))
        blank = next(filter(None, stripped[empty]), "")
        return replace(self, codes=np.append(merged, -1)[self.codes], values=values, blank=blank)

    def _refuse_unknown(self, marked_values: Bools, cell: Unknown) -> InputError:
        return self.refuse_values(
            marked_values, cell.code, cell.problem, cell.remedy, shown=cell.shown
        )

    @classmethod
    def or_constant(
        cls, table: pd.DataFrame, role: str, given: Any, label: str = "", *, key: str | None = None
    ) -> "Column":
        """The column of that name; or one that holds the same number or date in every row."""
        if isinstance(given, str):
            return cls.of(table, given, label, key=key)
        value = np.datetime64(given, "s") if isinstance(given, datetime.date) else given
        codes = np.zeros(len(table), dtype=int)
        return cls(role, table.index, codes, np.array([value]), label, key=key)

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

    def cells(self, marked: Bools) -> str:
        """Such as "'12 days' in rows 4 and 9", for the `names` of a notice."""
        code = self.codes[np.argmax(marked)]
        example = f"{str(self.values[code])[:40]!r} in " if code >= 0 else ""
        table = f" of {self.table}" if self.table else ""
        return example + named("row", self.rows[marked].unique()) + table

    def refuse(
        self, rows: Bools, code: str, problem: str, remedy: str, /, **values: Any
    ) -> InputError:
        """The error about the rows marked. The template `problem` follows "Column 'dose'"."""
        is_spelled = self.blank and self.missing[rows].all()
        notice = Kind(code, "Column {column!r} " + problem + "{names}.{blank}", remedy)(
            column=self.name,
            names=self.cells(rows),
            blank=_COUNTS_AS_EMPTY(blank=self.blank) if is_spelled else None,
            **{"key": self.key, **values},
        )
        error = FaultyRows(notice)
        error.table, error.rows = self.table, self.rows[rows]
        return error

    def refuse_values(
        self, marked_values: Bools, code: str, problem: str, remedy: str, /, **values: Any
    ) -> InputError:
        """The same for the rows that hold the distinct values marked."""
        return self.refuse(self.rows_with(marked_values), code, problem, remedy, **values)

    def require_filled(self, remedy: str, among: Bools | bool = True) -> None:
        empty = self.missing & among
        if empty.any():
            raise self.refuse(empty, "empty cell", "is empty", remedy)

    def texts(self) -> list[str]:
        """Each distinct value as text; a whole number has no decimal point."""
        if self.values.dtype.kind == "O":
            return self.values.tolist()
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
            spelling.setdefault(folded(label), label)
        ordered = sorted(spelling.values(), key=_natural_order)
        place = {folded(label): n for n, label in enumerate(ordered)}
        codes = np.array([place[folded(label)] for label in labels] + [-1])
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


def folded(level: object) -> str:
    """What all spellings of a level share, such as "5 mg" and "5MG"."""
    return _SPACE_BEFORE_UNIT.sub("", str(level).casefold())


def _natural_order(label: str | int) -> tuple[float, str]:
    text = str(label)
    return (float(text) if NUMBER.fullmatch(text) else np.inf, text.casefold())


def find_column(table: pd.DataFrame, name: str, key: Key | str | None = None) -> str:
    """The table's spelling of a column's name, forgiving letter case and stray spaces."""
    alike = _alike(table, require_text(key or "column", name))
    if len(alike) != 1:
        template, hint = "The data has no column {column!r}.", suggestion(name, table.columns)
        raise refusal("no such column", template, "{hint}", key=key, column=name, hint=hint)
    return alike[0]


def columns_named(table: pd.DataFrame, given: object) -> Iterator[str]:
    """The table's columns among some names, which may lie in lists and in mappings' values."""
    if isinstance(given, str):
        yield from _alike(table, given)
    elif isinstance(given, Mapping | list | tuple):
        for part in given.values() if isinstance(given, Mapping) else given:
            yield from columns_named(table, part)


def _alike(table: pd.DataFrame, name: str) -> list[str]:
    if name in table.columns:
        return [name]
    return [c for c in table.columns if c.casefold().split() == name.casefold().split()]
