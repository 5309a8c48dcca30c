"""Episodes of exposure, from columns of doses or from the fills of prescriptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._support.arrays import Floats, Ints, group, rank_within, run_starts, sorted_within
from ..._support.errors import refusal
from ..._support.notices import Key
from ..files.values import Column
from .attributes import agreed
from .events import Episodes

Names: TypeAlias = str | Sequence[str]
Exposures: TypeAlias = Names | Mapping[str, Names | Mapping[str, Any]]


@dataclass(frozen=True)
class ExposureColumns:
    """The columns of one exposure: a start for each dose, and an end for each or for none."""

    starts: tuple[str, ...]
    ends: tuple[str, ...] = ()
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


def as_names(names: Names) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def exposure_columns(exposures: Mapping[str, Mapping[str, Any]]) -> dict[str, ExposureColumns]:
    """From each exposure's keys, as a study file has them."""
    return {name: _columns_of(name, keys) for name, keys in exposures.items()}


def _columns_of(exposure: str, keys: Mapping[str, Any]) -> ExposureColumns:
    starts, ends = as_names(keys["start"]), as_names(keys.get("end", ()))
    if not starts or len(ends) not in (0, len(starts)):
        raise refusal(
            "starts and ends differ",
            "Exposure {name!r} has {starts} start and {ends} end columns.",
            "Give at least one start, and an end for each start or for none.",
            key=Key("exposure.end" if starts else "exposure.start", of=exposure),
            name=exposure,
            starts=len(starts),
            ends=len(ends),
        )
    attributes = {name: as_names(columns) for name, columns in keys.get("attributes", {}).items()}
    for attribute, columns in attributes.items():
        if len(columns) not in (1, len(starts)):
            raise refusal(
                "starts and attributes differ",
                "Exposure {name!r} has {starts} start and {columns} {attribute!r} columns.",
                "Give one for each start, or one for them all.",
                key=Key("exposure.attributes", of=exposure),
                name=exposure,
                starts=len(starts),
                columns=len(columns),
                attribute=attribute,
            )
    return ExposureColumns(starts, ends, attributes)


def check_episode(start: Column, end: Column, starts: Floats, ends: Floats) -> None:
    unended = ~np.isnan(starts) & np.isnan(ends)
    if unended.any():
        remedy = "Give each episode its last day; if it is ongoing, the last day observed."
        raise end.refuse(
            unended,
            "episode without end",
            "is empty although {start!r} is not",
            remedy,
            start=start.name,
        )
    unstarted = np.isnan(starts) & ~np.isnan(ends)
    if unstarted.any():
        remedy = "Give each episode its first day, or leave both cells empty."
        raise start.refuse(
            unstarted,
            "episode without start",
            "is empty although {end!r} is not",
            remedy,
            end=end.name,
        )
    if (ends < starts).any():
        remedy = "Correct the episode, or check that the two columns are not swapped."
        raise end.refuse(
            ends < starts, "end before start", "comes before {start!r}", remedy, start=start.name
        )


def gather_episodes(
    row_event: Ints, starts: list[Floats], ends: list[Floats], attributes: Ints | None = None
) -> Episodes:
    """Collect each event's distinct episodes from its rows.

    With a column for each dose, the column gives the dose's number. With one column, order does.
    `attributes` has the rows of the first dose, then those of the second, and so on.
    """
    owner = np.tile(row_event, len(starts))
    start = np.concatenate(starts)
    end = np.concatenate(ends) if ends else np.full(len(start), np.nan)
    dose = np.repeat(np.arange(1, len(starts) + 1), len(row_event))
    listed = Episodes(owner, start, end, dose, attributes=attributes)
    listed = listed.take((owner >= 0) & ~np.isnan(start))
    episodes = listed.take(np.argsort(listed.owner, kind="stable"))
    is_in_order = (np.diff(episodes.owner) > 0) | (np.diff(episodes.start) > 0)
    if not is_in_order.all():  # most tables are, and so are spared a slow sort
        episodes = _distinct_in_order(listed)
    if len(starts) > 1:
        return episodes
    return replace(episodes, dose=rank_within(episodes.owner) + 1)


def _distinct_in_order(listed: Episodes) -> Episodes:
    episode, distinct = group(listed.owner, listed.start, listed.end, listed.dose)
    episodes = listed.take(distinct)
    if listed.attributes is not None:
        episodes = replace(episodes, attributes=agreed(listed.attributes, episode, len(distinct)))
    return episodes.take(np.lexsort((episodes.end, episodes.dose, episodes.start, episodes.owner)))


def join_fills(
    owner: Ints,
    start: Floats,
    end: Floats,
    attributes: Ints | None = None,
    *,
    grace: float,
    stockpile: bool,
    day: float,
) -> tuple[Episodes, Ints]:
    """Join the fills of one drug, in any order. Each alone would cover `start` to `end`.

    Returns the episodes, and the places of the fills that continue an episode.
    """
    order = sorted_within(owner, start)
    owner, start, end = owner[order], start[order], end[order]
    if stockpile:
        # The stock lasts longest when counted from the last fill that found it empty.
        supply = end - start + day
        total = pd.Series(supply).groupby(owner, sort=False).cumsum().to_numpy()
        covered = total + _running_maximum(owner, start - (total - supply)) - day
    else:
        covered = _running_maximum(owner, end)
    opens = run_starts(owner)
    opens[1:] |= start[1:] - covered[:-1] - day > grace
    first, last = np.flatnonzero(opens), np.flatnonzero(np.roll(opens, -1))
    if attributes is not None:
        episode = np.cumsum(opens) - 1
        on_first_day = start == start[first][episode]
        attributes = agreed(attributes[order[on_first_day]], episode[on_first_day], len(first))
    dose = rank_within(owner[first]) + 1
    episodes = Episodes(owner[first], start[first], covered[last], dose, attributes=attributes)
    return episodes, order[~opens]


def _running_maximum(owner: Ints, values: Floats) -> Floats:
    return pd.Series(values).groupby(owner, sort=False).cummax().to_numpy()
