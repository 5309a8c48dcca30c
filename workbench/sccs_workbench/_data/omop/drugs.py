"""Episodes of treatment, from the eras or the single records of OMOP drugs."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, Ints, group
from ..._support.errors import require_choice
from ..._support.formatting import listing, named
from ..._support.notices import Count, Kind, Notice
from ..cases.episodes import join_fills
from .rows import DRUG_EXPOSURE, Named, optional_numbers

Grace: TypeAlias = float | Mapping[str, float] | None

ERA_GAP = 30  # days, within which OMOP's own eras join records
_NO_END = Kind(
    "no end date",
    "Found neither an end date nor a days_supply in {rows} of drug_exposure{names}. Each is "
    "taken to cover one day.",
    of_design=True,
)
_RESTARTS = Kind(
    "early restarts",
    "Of {drugs}, {episodes} began within 30 days of the end of the one before, each with a day 0 "
    "of its own. That is right for the doses of a vaccine.",
    "If they are refills, set {key}, such as 30, to join them.",
    key="omop.grace",
    of_design=True,
)


def check_grace(grace: Grace, drugs: Named | None) -> None:
    if isinstance(grace, Mapping) and drugs:
        for name in grace:
            require_choice("omop.grace", name, drugs)


def filled_ends(rows: pd.DataFrame, start: Floats, end: Floats) -> tuple[Floats, list[Notice]]:
    """A record without an end lasts as long as its supply, or else for one day."""
    unended = np.flatnonzero(np.isnan(end))
    supply = optional_numbers(rows.iloc[unended], "days_supply", DRUG_EXPOSURE.table)
    end = end.copy()
    end[unended] = start[unended] + np.fmax(np.ceil(supply), 1) - 1
    unknown = rows.index[unended[np.isnan(supply)]].unique()
    if not len(unknown):
        return end, []
    return end, [_NO_END(rows=Count(len(unknown), "row"), names=named("row", unknown))]


def joined(
    rows: pd.DataFrame, person: Ints, start: Floats, end: Floats, grace: Grace
) -> tuple[Bools, Floats, list[Notice]]:
    """Which rows are refills, and the last day of each row's episode."""
    drug, names = pd.factorize(rows["name"])
    if isinstance(grace, Mapping):
        given = np.array([grace.get(name, np.nan) for name in names], dtype=float)
    else:
        given = np.full(len(names), np.nan if grace is None else grace)
    gap = np.floor(np.nan_to_num(given))[drug]
    owner = group(drug, person)[0]
    # Each row is lengthened by its drug's grace, so that all drugs are joined in one pass.
    episodes, later = join_fills(owner, start, end + gap, grace=0, stockpile=False, day=1)
    opens = np.ones(len(rows), dtype=bool)
    opens[later] = False
    order = np.lexsort((start, owner))
    episode = np.empty(len(rows), dtype=int)
    episode[order] = np.cumsum(opens[order]) - 1

    pause = episodes.start[1:] - episodes.end[:-1] - 1
    is_early = np.append(False, (np.diff(episodes.owner) == 0) & (pause <= ERA_GAP))
    doubtful = opens & is_early[episode] & np.isnan(given)[drug]
    notices = []
    if doubtful.any():
        drugs = listing([repr(name) for name in names[np.unique(drug[doubtful])]])
        notices.append(_RESTARTS(drugs=drugs, episodes=Count(int(doubtful.sum()), "episode")))
    return start > episodes.start[episode], episodes.end[episode] - gap, notices
