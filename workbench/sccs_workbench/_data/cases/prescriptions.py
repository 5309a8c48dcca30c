"""Episodes of treatment, built from the fills of prescriptions."""

import numpy as np
import pandas as pd

from ..._support.arrays import Floats, Ints, rank_within, run_starts
from .attributes import agreed
from .events import Episodes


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
    order = np.lexsort((start, owner))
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
