"""What is known of each dose or episode, such as its brand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._support.arrays import Ints
from ..._support.errors import InputError, refusal
from ..._support.levels import Level
from ..._support.notices import Key, Notice
from ..files.numbers import AMOUNT, with_plain_numbers
from ..files.values import NUMBER, Column, find_column
from .events import CONTRADICTED

_RESERVED = ("dose", "type")  # as `by`, these mean the dose's number and the event's type
_MOST_LEVELS = 1000
_MILLIGRAMS = {"g": 1e3, "mg": 1.0, "mcg": 1e-3, "ug": 1e-3, "\u03bcg": 1e-3}


@dataclass(frozen=True, eq=False)
class Attribute:
    codes: Ints  # into `levels`; -1 where the cell is empty
    levels: tuple[Level, ...]


def read_attribute(
    table: pd.DataFrame,
    names: Sequence[str],
    decimal: str | None,
    key: Key | str | None = None,
    label: str = "",
) -> Attribute:
    """Some columns, one below the other, with the levels that they share."""
    parts = [table[find_column(table, name, key)] for name in names]
    column = Column.of(pd.concat(parts).to_frame(names[0]), names[0], label, labels=True, key=key)
    if len(column.values) > _MOST_LEVELS:
        raise refusal(
            "too many attribute values",
            "Column {column!r} has {values:,} different values, and the limit for an attribute is "
            "{most:,}.",
            "Group the values into a few categories.",
            key=key,
            column=names[0],
            values=len(column.values),
            most=_MOST_LEVELS,
        )
    codes, levels = with_plain_numbers(column, table, decimal).levels()
    order = np.argsort(_ranks(parts, codes, levels), kind="stable")
    place = np.append(np.argsort(order), -1).astype(np.int16)
    return Attribute(place[codes], tuple(levels[n] for n in order))


def _ranks(parts: "list[pd.Series]", codes: Ints, levels: Sequence[Level]) -> list[float]:
    """The order of ordered categories, or of amounts such as "5 mg"; else the order as it is."""
    kinds = [part.dtype for part in parts]
    ordered = [kind for kind in kinds if isinstance(kind, pd.CategoricalDtype) and kind.ordered]
    if ordered:
        categories = max((kind.categories for kind in ordered), key=len)
        present, first = np.unique(codes, return_index=True)
        ranks = categories.get_indexer(pd.Index(pd.concat(parts).iloc[first[present >= 0]]))
        return [rank if rank >= 0 else np.inf for rank in ranks]
    amounts = [AMOUNT.fullmatch(str(level)) for level in levels]
    sizes = [
        (float(m[1]), m[2].strip().casefold()) for m in amounts if m and NUMBER.fullmatch(m[1])
    ]
    units = {unit for _, unit in sizes}
    if len(sizes) == len(levels) and (len(units) == 1 or units <= _MILLIGRAMS.keys()):
        return [number * _MILLIGRAMS.get(unit, 1) for number, unit in sizes]
    return list(range(len(levels)))


def other_columns(
    table: pd.DataFrame, taken: Collection[str], decimal: str | None, label: str
) -> tuple[dict[str, Attribute], dict[str, Notice]]:
    """The columns that can be attributes, and what is wrong with each that cannot.

    Nobody has asked for them yet, so none is an error.
    """
    skipped = {name.casefold() for name in (*taken, *_RESERVED)}
    attributes, faults = {}, {}
    for name in table.columns:
        if name.casefold() not in skipped:
            try:
                if len(set(map(str, table[name].head(2 * _MOST_LEVELS)))) > _MOST_LEVELS:
                    read_attribute(table.head(2 * _MOST_LEVELS), [name], decimal)  # gives up early
                attributes[name] = read_attribute(table, [name], decimal, label=label)
            except InputError as error:
                faults[name] = error.notice
    return attributes, faults


def as_matrix(attributes: Mapping[str, Attribute]) -> Ints | None:
    return (
        np.column_stack([attribute.codes for attribute in attributes.values()])
        if attributes
        else None
    )


def agreed(codes: Ints, episode: Ints, episodes: int) -> Ints:
    """Each episode's attributes from those of its rows, where an empty cell contradicts none."""
    by_episode = np.full((episodes, codes.shape[1]), -1, dtype=codes.dtype)
    for level, column in zip(by_episode.T, codes.T, strict=True):
        filled = column >= 0
        level[episode[filled]] = column[filled]
        level[episode[filled & (column != level[episode])]] = CONTRADICTED
    return by_episode
