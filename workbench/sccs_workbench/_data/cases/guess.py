"""A first guess at which column is which."""

import re
import warnings
from collections.abc import Iterable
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

# What the names of columns suggest.
_OBSERVED = (
    r"(obs|observation|study|followup|fu|a)?(period)?({})(obs|fu|followup)?(day|date|dt|age)?"
)
_ROLES = {
    "case": r"(case|indiv|individual|person|patient|subject|subj|child|pat|p)?(id|no|number)?",
    "start": _OBSERVED.format("sta|start|begin|entry|from"),
    "end": _OBSERVED.format("end|stop|exit|to"),
    "type": r"(event|outcome)?(type|kind|site)",
    "birth_date": r"dob|born|birth(date|day|dt)?|dateofbirth",
}
# Each of these is looked for among a name's words.
_EVENT = r"event|outcome|onset|diag|\bdx\b"
_ILLNESS = (
    r"itis\b|admi(ss|t)|hospital|fracture|stroke|seizure|convuls|bleed|thromb|infarct|embol|palsy"
    r"|anaphyla|intussus|\b(gbs|itp|mi|ami|vte)\b"
)
_DOSE = r"dose|vax|vacc|immuni[sz]|booster|\b(jab|shot)\b"
_EXPOSURE = rf"{_DOSE}|drug|expos|prescri|dispens|treat|medic|\brx\b"
_DEATH = r"death|\b(died|dod)\b"
_NO_TIME = r"discharge|censor|weight|height|\b(bmi|year|mg|supply|lot|batch|count|id)\b"

_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4", "fifth": "5"}
_FILLERS = r"\b(date|dt|day|age|time|at|of|on|st|nd|rd|th)\b|date\b"
_END = r"^(end|stop)|(end|stop)$"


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
    for role, pattern in _ROLES.items():
        alike = [name for name in rest if _compact(name) and re.fullmatch(pattern, _compact(name))]
        # Beside obs_start, a bare start_date may be a drug's; beside person_id, id may be a row's.
        alike.sort(key=lambda name: not _says(r"obs|study|follow|\bfu\b|person|patient", name))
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
    groups = _grouped(inside)
    doses = {name for group in groups if len(group["start"]) > 1 for name in group["start"]}
    free = [
        name
        for name in sorted(columns, key=lambda name: -inside.get(name, 0))
        if _says(_EVENT, name) or not (_says(_EXPOSURE, name) or name in doses)
    ]
    named = [name for name in free if _says(_EVENT, name)]
    named.sort(key=lambda name: _says(_EXPOSURE, name))
    likely = [name for name in named if inside.get(name, 0) > 0.5]
    if not likely:
        likely = [name for name in free if _says(_ILLNESS, name) and inside.get(name, 0) > 0.5]
    if likely:
        guess.choose("event", likely)
        return
    timed = [name for name in free if inside.get(name, 0) > 0.8 and not _says(_NO_TIME, name)]
    timed.sort(key=lambda name: _says(_DEATH, name))
    # A column that is named as the event and cannot be read must not give way to an exposure.
    unfit = [name for name in named if name in inside]
    candidates = unfit + timed or named
    guess.choose("event", candidates)
    if len(candidates) == 1 and inside:
        reason = "its times lie within observation" if timed else "of its name"
        guess.doubt(_WEAK_EVENT(column=candidates[0], reason=reason))


def _choose_exposures(guess: Guess, table: pd.DataFrame, inside: dict[str, float]) -> None:
    others = f"{_EVENT}|{_DEATH}|{_NO_TIME}"
    columns = [
        name
        for name in inside
        if name != guess.get("event") and (_says(_DOSE, name) or not _says(others, name))
    ]
    ranks, exposures = {}, {}
    for group in _grouped(columns):
        starts = group["start"]
        share = max(inside[name] for name in starts)
        is_named = _says(_EXPOSURE, starts[0])
        if share > 0.02:
            exposures[starts[0]], ranks[starts[0]] = group, (not is_named, -share)
            if len(starts) > 1 and is_named and not _says(_DOSE, starts[-1]):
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


def _compact(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.casefold())


def _words(name: str) -> list[str]:
    """Of Dose1Date: dose, 1 and date."""
    return re.findall(r"[^\W\d_]+|[0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _says(pattern: str, name: str) -> bool:
    return bool(re.search(pattern, " ".join(_words(name))))


def _parts(name: str) -> tuple[str, int, str]:
    """What it is a time of, the number of the dose, and whether it is a start or an end."""
    words = [_ORDINALS.get(word, word) for word in _words(name)]
    places = [n for n, word in enumerate(words) if word.isdecimal()]
    number = int(words.pop(places[-1])[:9]) if places else 1
    stem = re.sub(_FILLERS, "", " ".join(words)).replace(" ", "")
    role = "end" if re.search(_END, stem) else "start"
    return re.sub(rf"{_END}|^start|start$", "", stem), number, role


def _dose_number(name: str) -> int:
    return _parts(name)[1]


def _grouped(names: Iterable[str]) -> list[dict[str, list[str]]]:
    """Group columns like dtp, dtpd2, dtpd3 as doses, and ones like ad, endad as an episode."""
    parts = {name: _parts(name) for name in names}
    stems = {stem for stem, _, _ in parts.values()}
    by_stem: dict[str, dict[str, list[str]]] = {}
    for name, (stem, _, role) in parts.items():
        shorter = re.sub(r"(dose|d)$", "", stem)
        columns = by_stem.setdefault(
            shorter if shorter in stems else stem, {"start": [], "end": []}
        )
        columns[role].append(name)
    groups = []
    for columns in by_stem.values():
        starts, ends = (sorted(columns[role], key=_dose_number) for role in ("start", "end"))
        numbers = list(map(_dose_number, starts))
        if not starts:
            continue
        if numbers == list(range(numbers[0], numbers[0] + len(numbers))) or (
            _says("dose", starts[-1]) and len(set(numbers)) == len(numbers)
        ):
            all_end = list(map(_dose_number, ends)) == numbers
            groups.append({"start": starts, "end": ends} if all_end else {"start": starts})
        else:  # pcv7 and pcv13 are two vaccines
            groups += [{"start": [name]} for name in starts]
    return groups
