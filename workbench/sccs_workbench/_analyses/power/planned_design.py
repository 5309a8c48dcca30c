"""A planned study, as groups of people who have the same share of their rate at risk."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Floats
from ..._support.errors import InputError, require_number, require_whole

_MOST_DOSES = 1000


def planned_groups(
    window: float,
    observation: tuple[float, float],
    exposed: float | Sequence[float],
    age_cuts: Sequence[float],
    age_effects: Sequence[float],
    doses: int | Sequence[float],
    gap: float | None,
) -> tuple[Floats, Floats]:
    """Each group's share of the population, and the share of its baseline rate that is at risk.

    There is a group for each age at exposure and number of doses, and a last for the unexposed.
    """
    lengths, rates, shares = _age_groups(observation, exposed, age_cuts, age_effects)
    stopping = _last_dose(doses)
    window = require_number("window", window, 1e-9)
    # A later dose restarts the clock, so a dose within the window adds only the gap.
    added = window if gap is None else min(window, require_number("gap", gap, 1e-9))
    days = window + added * np.arange(len(stopping))
    longest = days[stopping > 0].max()
    if longest > lengths.min() or longest >= lengths.sum():
        what = "The window" if len(days) == 1 else "The windows of all doses together"
        raise InputError(
            f"{what} must be shorter than observation and fit within each age group, and the "
            "cuts must rise inside observation."
        )
    people = np.outer(shares, stopping).ravel()
    at_risk = np.outer(rates, np.minimum(days, longest)).ravel() / (rates @ lengths)
    return np.append(people, max(1 - shares.sum(), 0)), np.append(at_risk, 0)


def _age_groups(
    observation: tuple[float, float],
    exposed: float | Sequence[float],
    cuts: Sequence[float],
    effects: Sequence[float],
) -> tuple[Floats, Floats, Floats]:
    if np.shape(observation) != (2,):
        raise InputError("`observation` must be the first and last day, such as (366, 730).")
    first, last = (require_number("A day of `observation`", day) for day in observation)
    lengths = np.diff([first, *(require_number("An age cut", cut) for cut in cuts), last + 1])
    rates = np.array([1.0, *(require_number("An age effect", rate, 1e-9) for rate in effects)])
    shares = np.array([require_number("`exposed`", p, 0, 1) for p in np.atleast_1d(exposed)])
    if not len(lengths) == len(rates) == len(shares):
        raise InputError(
            f"{len(lengths)} age groups need {len(lengths) - 1} `age_effects` and {len(lengths)} "
            f"shares in `exposed`, not {len(rates) - 1} and {len(shares)}."
        )
    if not 0 < shares.sum() <= 1 + 1e-9:
        raise InputError("The shares in `exposed` must add up to more than 0 and at most 1.")
    return lengths, rates, shares


def _last_dose(doses: int | Sequence[float]) -> Floats:
    """The share of the exposed who stop after one dose, after two, and so on."""
    if np.ndim(doses) == 0:
        uptake = np.ones(require_whole("doses", doses, 1, _MOST_DOSES))
    else:
        uptake = np.array([require_number("A share in `doses`", p, 0, 1) for p in np.ravel(doses)])
    if not len(uptake) or uptake[0] != 1 or (np.diff(uptake) > 0).any():
        raise InputError(
            "`doses` is their number, or the share of the exposed who get each: 1 for the first, "
            "and no more for any than for the one before, such as [1, 0.8]."
        )
    return -np.diff(uptake, append=0)
