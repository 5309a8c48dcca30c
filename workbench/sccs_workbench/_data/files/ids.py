"""Identifiers of people: which are sound, and which of two tables' are the same person's."""

import re

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Ints
from .values import Column

_SPREADSHEET_ERRORS = ("#DIV/0!", "#NAME?", "#NUM!", "#REF!", "#VALUE!")
_EXPONENT = re.compile(r"\d([.,]\d+)?e\+\d+", re.ASCII | re.IGNORECASE)
_AS_FLOAT = re.compile(r"[1-9]\d{0,14}\.0+|\d(\.\d+)?[eE]\+\d\d?", re.ASCII)


def check_ids(ids: Column) -> None:
    ids.require_filled("Every row needs a case identifier.")
    if ids.values.dtype.kind == "O":
        if "".join(ids.texts()).isalnum():  # as most are, which spares a look at each
            return
        failed = pd.Index(ids.values, dtype=object, copy=False).isin(_SPREADSHEET_ERRORS)
        if failed.any():
            remedy = "Different cases would merge. Repair the formula, and save the file again."
            raise ids.refuse_values(
                failed, "spreadsheet error", "has a spreadsheet's error", remedy
            )
    rounded = _are_rounded(ids)
    if rounded.any():
        problem = "has lost digits as a floating-point number"
        remedy = "Different cases may have merged. Export the identifiers again, as text."
        raise ids.refuse_values(rounded, "rounded ids", problem, remedy)


def _are_rounded(ids: Column) -> Bools:
    if ids.values.dtype.kind == "f":
        return np.abs(ids.values) >= 2.0 ** (np.finfo(ids.values.dtype).nmant + 1)
    if ids.values.dtype.kind == "O":
        return np.array(["+" in text and _is_rounded(text) for text in ids.values], dtype=bool)
    return np.zeros(len(ids.values), dtype=bool)


def _is_rounded(text: str) -> bool:
    """R writes 100000 as 1e+05, and has lost nothing by it."""
    return bool(_EXPONENT.fullmatch(text)) and float(text.replace(",", ".")) >= 1e11


def case_of_rows(ids: Column, cases: Column) -> Ints:
    """Each row's place among the identifiers of the events' table; -1 for someone else."""
    place = places_among(ids, cases)
    unmatched = place < 0
    if unmatched.any() and not _are_same_numbers(ids, cases):
        unclaimed = np.ones(len(cases.values), dtype=bool)
        unclaimed[place[~unmatched]] = False
        others = ids.only(unmatched)
        near = resemble(others, set(loose_ids(cases.only(unclaimed))))
        if near.any():
            problem = "spells a case otherwise than the events do"
            remedy = "Write each identifier the same way in every table, with its leading zeros."
            raise others.refuse(near, "ids spelled otherwise", problem, remedy)
    if unmatched.all():
        problem = "matches no case in {other!r}"
        remedy = "Check that both columns hold the same identifiers."
        raise ids.refuse_values(unmatched, "no id matches", problem, remedy, other=cases.name)
    return place[ids.codes]


def places_among(ids: Column, known: Column) -> Ints:
    """Of each distinct identifier, or -1. They are compared as text, so 007 is not 7."""
    if _are_same_numbers(ids, known):
        return pd.Index(known.values).get_indexer(pd.Index(ids.values))
    index, texts = pd.Index(known.texts(), dtype=object), ids.texts()
    place = index.get_indexer(pd.Index(texts, dtype=object))
    unmatched = np.flatnonzero(place < 0)
    respelled = [_as_integer(texts[n]) for n in unmatched]
    place[unmatched] = index.get_indexer(pd.Index(respelled, dtype=object))
    return place


def loose_ids(ids: Column) -> list[str]:
    """The distinct identifiers without what programs lose or add: case, leading zeros and ".0".

    Two that agree only in this form may be one person or two, so linking them is refused.
    """
    return [
        text.lstrip("0")
        if text.isdigit()
        else _as_integer(text).casefold().lstrip("0").removesuffix(".0")
        for text in ids.texts()
    ]


def resemble(ids: Column, people: set[str]) -> Bools:
    """The rows whose identifier is among some `loose_ids`."""
    return ids.rows_with(np.array([text in people for text in loose_ids(ids)], dtype=bool))


def _are_same_numbers(ids: Column, others: Column) -> bool:
    return ids.values.dtype == others.values.dtype and ids.values.dtype.kind != "O"


def _as_integer(text: str) -> str:
    """A program that holds identifiers as numbers may write 100000 as 1e+05 or 100000.0."""
    is_whole = _AS_FLOAT.fullmatch(text) and float(text).is_integer()
    return f"{float(text):.0f}" if is_whole else text
