"""A first guess at which column is which."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Floats
from ..._support.errors import DataWarning, InputError
from ..._support.formatting import listing
from ..._support.notices import Kind, Notice
from ..files.files import Source, read_table
from ..files.times import loose_times
from ..files.values import Column
from . import column_names as names
from .column_names import says

_SAMPLE_ROWS = 5000
_NEEDED = {
    "case": "the case",
    "start": "the start of observation",
    "end": "the end of observation",
    "event": "the event",
}
_SEVERAL = Kind(
    "several columns fit",
    "{column!r} is taken for {role}, but {others} could be meant instead.",
    of_design=True,
)
_NONE = Kind("no column fits", "No column was recognised for {roles:list}.", of_design=True)
_WEAK_EVENT = Kind(
    "event unsure",
    "{column!r} is taken for the event only because {reason}.",
    key="data.event",
    of_design=True,
)
_GROUPED = Kind(
    "doses unsure", "{columns} are taken for one exposure, but may be several.", of_design=True
)
_PASSED_OVER = Kind(
    "exposure passed over",
    "{column!r} is not taken for an exposure: it cannot be read, or has few times within "
    "observation.",
    of_design=True,
)


class Guess(dict[str, Any]):
    """Arguments of `read_cases`, with a sentence for each doubt about them."""

    notices: tuple[Notice, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(notice.text() for notice in self.notices)

    def doubt(self, notice: Notice) -> None:
        self.notices += (notice,)

    def choose(self, role: str, candidates: list[str]) -> None:
        if candidates:
            self[role] = candidates[0]
        if len(candidates) > 1:
            words, others = _NEEDED.get(role, role), _quoted(candidates[1:])
            self.doubt(
                _SEVERAL(key=f"data.{role}", column=candidates[0], role=words, others=others)
            )


def guess_columns(source: Source, *, warn: bool = True) -> Guess:
    """Guess the arguments of `read_cases` from the columns' names and values. Check the result.

    Args:
        source: A DataFrame, or a file as `read_table` takes it.
        warn: Whether to issue a `DataWarning` for each doubt.

    Returns:
        A dict of keyword arguments for `read_cases`, whose attribute `warnings` has the doubts. A
        role with no likely column is absent. Numbered doses are one exposure. Exposures that are
        named as such come first, and then the most common.

    Example:
        >>> import sccs_workbench as sccs
        >>> guess = sccs.guess_columns(sccs.example("convulsions").data_file)
        >>> guess["event"], guess["exposures"]
        ('event', {'mmr': {'start': ['mmr']}})
    """
    table = read_table(source).head(_SAMPLE_ROWS)
    guess = Guess()
    rest = list(table.columns)
    for role, pattern in names.ROLES.items():
        alike = [
            name for name in rest if names.key(name) and re.fullmatch(pattern, names.key(name))
        ]
        # Beside obs_start, a bare start_date may be a drug's; beside person_id, id may be a row's.
        alike.sort(key=lambda name: not says(r"obs|study|follow|\bfu\b|person|patient", name))
        guess.choose(role, alike)
        rest = [name for name in rest if name != guess.get(role)]
    inside = _share_inside(table, guess, rest)
    _choose_event(guess, rest, inside)
    _choose_exposures(guess, table, inside)
    absent = [words for role, words in _NEEDED.items() if role not in guess]
    if absent:
        guess.doubt(_NONE(roles=absent))
    if warn:
        for notice in guess.notices:
            warnings.warn(DataWarning(notice), stacklevel=2)
    return guess


def _quoted(columns: list[str]) -> str:
    return listing([repr(name) for name in columns])


def _choose_event(guess: Guess, columns: list[str], inside: dict[str, float]) -> None:
    """Names come before values: a first dose is often more complete than the event."""
    groups = names.grouped(inside)
    doses = {name for group in groups if len(group["start"]) > 1 for name in group["start"]}
    free = [
        name
        for name in sorted(columns, key=lambda name: -inside.get(name, 0))
        if says(names.EVENT, name) or not (says(names.EXPOSURE, name) or name in doses)
    ]
    named = [name for name in free if says(names.EVENT, name)]
    named.sort(key=lambda name: says(names.EXPOSURE, name))
    likely = [name for name in named if inside.get(name, 0) > 0.5]
    if not likely:
        likely = [name for name in free if says(names.ILLNESS, name) and inside.get(name, 0) > 0.5]
    if likely:
        guess.choose("event", likely)
        return
    timed = [name for name in free if inside.get(name, 0) > 0.8 and not says(names.NO_TIME, name)]
    timed.sort(key=lambda name: says(names.DEATH, name))
    # A column that is named as the event and cannot be read must not give way to an exposure.
    unfit = [name for name in named if name in inside]
    candidates = unfit + timed or named
    guess.choose("event", candidates)
    if len(candidates) == 1 and inside:
        reason = "its times lie within observation" if timed else "of its name"
        guess.doubt(_WEAK_EVENT(column=candidates[0], reason=reason))


def _choose_exposures(guess: Guess, table: pd.DataFrame, inside: dict[str, float]) -> None:
    others = f"{names.EVENT}|{names.DEATH}|{names.NO_TIME}"
    columns = [
        name
        for name in inside
        if name != guess.get("event") and (says(names.DOSE, name) or not says(others, name))
    ]
    ranks, exposures = {}, {}
    for group in names.grouped(columns):
        starts = group["start"]
        share = max(inside[name] for name in starts)
        is_named = says(names.EXPOSURE, starts[0])
        if share > 0.02:
            exposures[starts[0]], ranks[starts[0]] = group, (not is_named, -share)
            if len(starts) > 1 and is_named and not says(names.DOSE, starts[-1]):
                guess.doubt(_GROUPED(columns=_quoted(starts)))
        elif is_named and table[starts].notna().any(axis=None):
            guess.doubt(_PASSED_OVER(column=starts[0]))
    guess["exposures"] = {name: exposures[name] for name in sorted(ranks, key=ranks.__getitem__)}


def _share_inside(table: pd.DataFrame, guess: Guess, columns: list[str]) -> dict[str, float]:
    """For each column that may hold times, the share of rows in which it lies within observation.

    It is 0 for an empty or unreadable one, which must stay among its fellow doses.
    """
    if "start" not in guess or "end" not in guess:
        return {}
    blank = np.full(len(table), np.nan)
    times: dict[str, Floats] = {}
    for name in (guess["start"], guess["end"], *columns):
        try:
            column = Column.of(table, name)
            values = loose_times(column) if column.values.size else blank
        except InputError:
            times[name] = blank
            continue
        if name not in columns or not column.values.size or not _is_code(values):
            times[name] = values
    start, end = times[guess["start"]], times[guess["end"]]
    return {
        name: float(((start <= times[name]) & (times[name] <= end)).mean())
        for name in columns
        if name in times
    }


def _is_code(values: Floats) -> bool:
    """Words, or a few small numbers, stand for categories such as sex, and are no times."""
    distinct = np.unique(values[~np.isnan(values)])
    return len(distinct) <= 6 and bool((distinct <= 5).all())
