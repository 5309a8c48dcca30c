"""Numbers as people write them: with decimal commas, or with marks between the thousands."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.arrays import Floats
from .values import NUMBER, Column

_OTHER = {".": ",", ",": "."}
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u00a0\u202f\u2019]\d{3})+([.,]\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{_OTHER[mark]}]\d+)?", re.ASCII)
    for mark in ".,"
}
_MARKED = re.compile(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_EITHER = re.compile(r"[+-]?[1-9]\d?([.,])\d{3}", re.ASCII)  # as thousands, under 100,000 days
AMOUNT = re.compile(r"([+\u2212-]?[.,]?\d(?:[\d.,' \u2019]*\d)?(?:[eE][+-]\d+)?)( ?[^\d.,]\D*|)")
_PLAIN = re.compile(r"[+-]?\d*\.?\d+", re.ASCII)
_ROWS_SAMPLED = 200  # of a table's other columns, for their decimal mark


def read_numbers(columns: list[Column], decimal: str | None) -> dict[Column, Floats]:
    """Each column's distinct values as numbers; NaN where one is not a number."""
    texts = {c: [_tidy(text) for text in c.values] for c in columns if c.values.dtype.kind == "O"}
    marks = {
        table: decimal or _decimal_mark({c: texts[c] for c in texts if c.table == table})
        for table in {column.table for column in texts}
    }
    numbers: dict[Column, Floats] = {}
    for column in columns:
        if column in texts:
            numbers[column] = np.array(
                [_number(text, marks[column.table]) for text in texts[column]]
            )
        elif column.values.dtype.kind == "M":  # dates
            numbers[column] = np.full(len(column.values), np.nan)
        else:
            numbers[column] = column.values.astype(float)
    return numbers


def row_numbers(column: Column, decimal: str | None) -> Floats:
    """Each row's number; NaN where the cell is empty."""
    values = read_numbers([column], decimal)[column]
    unread = ~np.isfinite(values)
    if unread.any():
        raise column.refuse_values(
            unread, "cell not a number", "is not a number", "Correct it, or leave it empty."
        )
    return column.spread(values)


def with_plain_numbers(column: Column, table: pd.DataFrame, decimal: str | None) -> Column:
    """A column of levels, with numbers and amounts such as "2,5 mg" spelled as Python has them.

    What is plain already stays as it is written, so that a code such as 01 or 250.10 does.
    """
    _refuse_infinity(column)
    if column.values.dtype.kind != "O":
        return column
    matches = [AMOUNT.fullmatch(text) for text in column.values]
    amounts = {n: match for n, match in enumerate(matches) if match and _is_number(match[1])}
    spelled = [match[1] for match in amounts.values()]
    if all(_PLAIN.fullmatch(text) and not _EITHER.fullmatch(text) for text in spelled):
        return column
    is_amount = np.isin(np.arange(len(matches)), list(amounts))
    bare = replace(column.only(is_amount), values=np.array(spelled, dtype=object))
    numbers = read_numbers([bare], decimal or _mark_among(spelled) or _mark_of(table))[bare]
    if np.isnan(numbers).any():
        problem, remedy = "has numbers with different decimal marks", "Write them all one way."
        raise bare.refuse_values(np.isnan(numbers), "mixed decimal marks", problem, remedy)
    values = column.values.copy()
    for (place, match), number in zip(amounts.items(), numbers, strict=True):
        if not match[1].isdigit():
            values[place] = f"{number:.15g}{match[2]}"
    return replace(column, values=values)


def _refuse_infinity(column: Column) -> None:
    """Among numbers, that is. Among words, INF may be a code."""
    texts = column.texts()
    infinite = np.array([text.casefold().lstrip("+-") in ("inf", "infinity") for text in texts])
    if infinite.any() and sum(map(_is_number, texts)) == (~infinite).sum():
        remedy = "Correct it, or leave it empty."
        raise column.refuse_values(infinite, "cell not a number", "is not a number", remedy)


def _is_number(text: str) -> bool:
    return any(np.isfinite(_number(_tidy(text), mark)) for mark in ".,")


def _mark_among(texts: list[str]) -> str | None:
    clear = (text for text in map(_tidy, texts) if not _EITHER.fullmatch(text))
    return next(filter(None, map(_mark_shown, clear)), None)


def _mark_of(table: pd.DataFrame) -> str | None:
    cells = table.head(_ROWS_SAMPLED).to_numpy(object).ravel()
    return _mark_among([cell.strip() for cell in cells if isinstance(cell, str)])


def _tidy(text: str) -> str:
    if text.isdigit():
        return text
    text = text.replace("\u2212", "-")
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text


def _number(text: str, decimal: str) -> float:
    if not (text.isascii() and text.isdigit()):
        other = _OTHER[decimal]
        if other in text and not _GROUPED[other].fullmatch(text):
            return np.nan
        text = text.replace(other, "").replace(",", ".")
        if not NUMBER.fullmatch(text):
            return np.nan
    return float(text)


def _mark_shown(text: str) -> str | None:
    """The decimal mark that a number has, or that its mark between thousands leaves."""
    marked = _MARKED.fullmatch(text)
    if marked:
        return marked[1]
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(text):
            return _OTHER[mark]
    return None


def _decimal_mark(texts: dict[Column, list[str]]) -> str:
    """1.234 and 1,234 can each be read in two ways, so the table's other marks must decide."""
    unsure: dict[Column, list[str]] = {}
    for column, cells in texts.items():
        for text in cells:
            if "." not in text and "," not in text:
                continue
            if _EITHER.fullmatch(text):
                unsure.setdefault(column, []).append(text)
                continue
            shown = _mark_shown(text)
            if shown:
                return shown
    if not unsure:
        return "."
    for column, ambiguous in unsure.items():
        # No format of decimals writes both 350 and 1.250: it would be 350.000, or 1.25.
        digits = max((len(text) for text in texts[column] if text.isdigit()), default=0)
        padded = [text for text in ambiguous if text.endswith("0")]
        if digits == 3 and padded:
            return _OTHER[padded[0][-4]]
    column = next(iter(unsure))
    raise column.refuse_values(
        np.isin(texts[column], unsure[column]),
        "which decimal mark",
        "has a mark that may stand for either thousands or decimals",
        "Say which mark is the decimal one, with {set:data.decimal=.} or {set:data.decimal=,}.",
        key="data.decimal",
    )
