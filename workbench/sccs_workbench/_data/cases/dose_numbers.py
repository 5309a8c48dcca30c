"""A dose's number as it was recorded, which counts the doses that the data lacks."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.arrays import Floats, Ints, group, run_starts
from ..._support.errors import InputError
from ..files.values import Column
from .events import Episodes

_NAME = re.compile(r"dose[ _.]?(number|num|no|nr|seq|sequence)?", re.IGNORECASE)
_NUMBER = re.compile(r"(?:dose ?|d)?(\d+)(?:st|nd|rd|th|[.,]0*)?(?: dose)?", re.IGNORECASE)
_MOST_DOSES = 30
_USUAL = 0.8  # the least share of cells that are numbers, and of later doses whose number is higher


def recorded_numbers(table: pd.DataFrame, taken: Collection[str]) -> list[Floats]:
    """Each row's number, in each column that is named like one. It is NaN in an empty cell, and
    0 in one that holds anything else."""
    columns = []
    for name in table.columns:
        if _NAME.fullmatch(name.strip()) and name not in taken:
            try:
                column = Column.of(table, name)
            except InputError:  # nobody asked for it
                continue
            matches = map(_NUMBER.fullmatch, column.texts())
            columns.append(column.spread(np.array([float(m[1]) if m else 0 for m in matches])))
    return columns


def renumbered(episodes: Episodes, owner: Ints, start: Floats, columns: list[Floats]) -> Episodes:
    """With the numbers of the first column that counts doses, and is no strength.

    `owner`, `start` and the `columns` are of the rows that the episodes were gathered from.
    A dose without a number follows the one before it.
    """
    for numbers in columns:
        filled = numbers[~np.isnan(numbers) & ~np.isnan(start)]
        if not len(filled) or filled.max() > _MOST_DOSES or np.mean(filled > 0) < _USUAL:
            continue
        slot = group(np.r_[episodes.owner, owner], np.r_[episodes.start, start])[0]
        by_slot = np.zeros(slot.max() + 1)
        np.fmax.at(by_slot, slot[len(episodes) :], numbers)
        recorded = by_slot[slot[: len(episodes)]].astype(int)
        if _counts_doses(episodes.owner[recorded > 0], recorded[recorded > 0]):
            place = np.arange(len(episodes))
            is_anchor = (recorded > 0) | run_starts(episodes.owner)
            anchor = np.maximum.accumulate(np.where(is_anchor, place, 0))
            return replace(episodes, dose=np.maximum(recorded, 1)[anchor] + place - anchor)
    return episodes


def _counts_doses(owner: Ints, numbers: Ints) -> bool:
    """Numbers of doses rise within a case, mostly by one. Strengths stay, fall or leap."""
    steps = np.diff(numbers)[np.diff(owner) == 0]
    if len(steps):
        return bool(np.mean(steps > 0) >= _USUAL and np.mean(steps == 1) >= 0.5)
    distinct = np.unique(numbers)
    return len(distinct) > 1 and distinct[0] <= 2 and bool((np.diff(distinct) == 1).all())
