"""Exposure columns to episodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from ..._support.arrays import Floats, Ints, group, rank_within
from ..._support.errors import InputError, require_choice, require_text
from ..files.values import Column
from .attributes import agreed, attribute_names
from .events import Episodes

Names: TypeAlias = str | Sequence[str]
Exposures: TypeAlias = Names | Mapping[str, Names | Mapping[str, Any]]


@dataclass(frozen=True)
class ExposureColumns:
    """The columns of one exposure: a start for each dose, and an end for each or for none."""

    starts: tuple[str, ...]
    ends: tuple[str, ...] = ()
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def spelling(self) -> dict[str, Any]:
        """As in a study file."""
        parts: dict[str, Any] = {"start": _spelled(self.starts), "end": _spelled(self.ends)}
        parts["attributes"] = {name: _spelled(own) for name, own in self.attributes.items()}
        return {role: names for role, names in parts.items() if names}


def _spelled(names: tuple[str, ...]) -> str | list[str]:
    return names[0] if len(names) == 1 else list(names)


def as_names(setting: str, names: object) -> tuple[str, ...]:
    if isinstance(names, list | tuple):
        return tuple(require_text(setting, name) for name in names)
    return (require_text(setting, names),)


def exposure_columns(exposures: Exposures) -> dict[str, ExposureColumns]:
    """The columns of each exposure, from any of the forms that `read_cases` takes."""
    if not isinstance(exposures, Mapping):
        return {name: ExposureColumns((name,)) for name in as_names("exposures", exposures)}
    found = {}
    for name, given in exposures.items():
        parts = given if isinstance(given, Mapping) else {"start": given}
        for key in parts:
            require_choice(f"A key of exposure {name!r}", key, ("start", "end", "attributes"))
        starts = as_names(f"The start column of {name!r}", parts.get("start", name))
        ends = as_names(f"The end column of {name!r}", parts.get("end", ()))
        if not starts or len(ends) not in (0, len(starts)):
            raise InputError(
                f"Exposure {name!r} has {len(starts)} start and {len(ends)} end columns. "
                "Give at least one start, and an end for each start or for none."
            )
        attributes = _attribute_columns(name, parts.get("attributes", {}), len(starts))
        found[require_text("An exposure's name", name)] = ExposureColumns(starts, ends, attributes)
    return found


def _attribute_columns(exposure: str, given: object, doses: int) -> dict[str, tuple[str, ...]]:
    found = {}
    for name, columns in attribute_names(repr(exposure), given).items():
        found[name] = as_names(f"The column of {name!r}", columns)
        if len(found[name]) not in (1, doses):
            raise InputError(
                f"Exposure {exposure!r} has {doses} start and {len(found[name])} {name!r} columns. "
                "Give one for each start, or one for them all."
            )
    return found


def check_episode(start: Column, end: Column, starts: Floats, ends: Floats) -> None:
    unended = ~start.missing & end.missing
    if unended.any():
        remedy = "Give each episode its last day; if it is ongoing, the last day observed."
        raise end.fault(unended, f"is empty although {start.name!r} is not", remedy)
    unstarted = start.missing & ~end.missing
    if unstarted.any():
        remedy = "Give each episode its first day, or leave both cells empty."
        raise start.fault(unstarted, f"is empty although {end.name!r} is not", remedy)
    if (ends < starts).any():
        remedy = "Correct the episode, or check that the two columns are not swapped."
        raise end.fault(ends < starts, f"comes before {start.name!r}", remedy)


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
