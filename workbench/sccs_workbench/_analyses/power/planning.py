"""Sample size and power of a study that is being planned."""

import inspect
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Floats
from ..._support.errors import refusal, require_number, require_whole
from ..._support.formatting import suggestion
from .signed_root import SignedRoot, detectable, usual_effects

Groups = tuple[Floats, Floats]

_MOST_DOSES = 1000


def sample_size(
    ri: float,
    *,
    window: float,
    observation: tuple[float, float],
    exposed: float | Sequence[float] = 1.0,
    age_cuts: Sequence[float] = (),
    age_effects: Sequence[float] = (),
    doses: int | Sequence[float] = 1,
    gap: float | None = None,
    alpha: float = 0.05,
    power: float = 0.8,
) -> int:
    """The number of events needed, exposed or not, to detect a relative incidence.

    Args:
        ri: The relative incidence to detect.
        window: The length of the risk window after each dose, in days.
        observation: The first and last day observed, the same for everyone.
        exposed: The share of the population that is exposed; with age groups, in each group.
        age_cuts: The first day of each age group after the first.
        age_effects: The rate in each of those groups, relative to the first.
        doses: The number of doses, or the share of the exposed who get each, such as [1, 0.8].
            They share one relative incidence, and one person's doses fall in one age group.
        gap: The days from one dose to the next, if their windows overlap.
        alpha: The level of the two-sided test.
        power: The chance of detection.

    Returns:
        The number of events, rounded up, by the signed root of the likelihood ratio.

    Example:
        >>> import sccs_workbench as sccs
        >>> sccs.sample_size(3, window=14, observation=(366, 730))
        99

    References:
        Musonda, Farrington and Whitaker (2006). Sample sizes for self-controlled case series
        studies. Statistics in Medicine 25, 2618-2631.
    """
    groups = _planned_groups(window, observation, exposed, age_cuts, age_effects, doses, gap)
    return _test(groups, _effect(ri)).events(power, alpha)


def power(
    events: float,
    ri: float,
    *,
    window: float,
    observation: tuple[float, float],
    exposed: float | Sequence[float] = 1.0,
    age_cuts: Sequence[float] = (),
    age_effects: Sequence[float] = (),
    doses: int | Sequence[float] = 1,
    gap: float | None = None,
    alpha: float = 0.05,
) -> float:
    """The chance that so many events detect a relative incidence.

    Args:
        events: The number of events, exposed or not.
        ri: The relative incidence to detect.
        window: The length of the risk window after each dose, in days.
        observation: The first and last day observed, the same for everyone.
        exposed: The share of the population that is exposed; with age groups, in each group.
        age_cuts: The first day of each age group after the first.
        age_effects: The rate in each of those groups, relative to the first.
        doses: The number of doses, or the share of the exposed who get each, such as [1, 0.8].
            They share one relative incidence, and one person's doses fall in one age group.
        gap: The days from one dose to the next, if their windows overlap.
        alpha: The level of the two-sided test.

    Returns:
        The power, from 0 to 1, by the signed root of the likelihood ratio.

    Example:
        >>> import sccs_workbench as sccs
        >>> round(sccs.power(100, 3, window=14, observation=(366, 730)), 2)
        0.81

    References:
        Musonda, Farrington and Whitaker (2006). Sample sizes for self-controlled case series
        studies. Statistics in Medicine 25, 2618-2631.
    """
    groups = _planned_groups(window, observation, exposed, age_cuts, age_effects, doses, gap)
    return _power(groups, require_number("events", events, 1), alpha, _effect(ri))


def detectable_ri(
    events: float,
    *,
    direction: str = "raised",
    power: float = 0.8,
    alpha: float = 0.05,
    **design: Any,
) -> float:
    """The relative incidence nearest to 1 that so many events can detect.

    Args:
        events: The number of events, exposed or not.
        direction: Whether the risk is "raised" or "lowered".
        power: The chance of detection.
        alpha: The level of the two-sided test.
        **design: `window`, `observation` and the rest, as in `sample_size`.

    Returns:
        The relative incidence; NaN if none has that power, as no lowered risk has when few events
        are expected in the window.

    Example:
        >>> import sccs_workbench as sccs
        >>> round(sccs.detectable_ri(100, window=14, observation=(366, 730), doses=2), 1)
        2.4
    """
    events = require_number("events", events, 1)
    return detectable(partial(_power, _groups(design), events, alpha), power, direction)


def power_curve(
    events: float | Sequence[float] | None = None,
    ri: float | Sequence[float] | None = None,
    *,
    alpha: float = 0.05,
    **design: Any,
) -> pd.DataFrame:
    """The power along the relative incidence, or along the number of events.

    Args:
        events: One number of events or several. By default, up to as many as are all but sure to
            detect each `ri`.
        ri: One relative incidence or several. By default, from 1 to one that is all but sure to be
            detected. Give this or `events`.
        alpha: The level of the two-sided test.
        **design: `window`, `observation` and the rest, as in `sample_size`.

    Returns:
        The `power` at each pair of `events` and `ri`, for `plots.power`.

    Example:
        >>> import sccs_workbench as sccs
        >>> table = sccs.power_curve([50, 100], 3, window=14, observation=(366, 730))
        >>> table.power.round(2).tolist()
        [0.54, 0.81]
    """
    groups = _groups(design)
    if events is None and ri is None:
        raise refusal("events or ri", "Give {key}, {key:ri} or both.", key="events")
    if events is None:
        effects = [_effect(value) for value in _several("ri", ri, 1e-6)]
        most = max(_test(groups, value).events(0.995, alpha) for value in effects)
        events = np.unique(np.linspace(1, most, 61).round().astype(int)).tolist()
    sizes = _several("events", events, 1)
    if ri is None:
        ri = usual_effects(partial(_power, groups, min(sizes), alpha)).tolist()
    rows = [
        (size, value, _power(groups, size, alpha, value))
        for size in sizes
        for value in _several("ri", ri, 1e-6)
    ]
    return pd.DataFrame(rows, columns=["events", "ri", "power"])


def _several(name: str, values: Any, least: float) -> list[float]:
    numbers = [require_number(name, value, least) for value in np.ravel(values).tolist()]
    if not numbers:
        raise refusal("no values", "{key} is empty.", "Give at least one value.", key=name)
    return numbers


def _effect(ri: float) -> float:
    if abs(math.log(require_number("ri", ri, 1e-6))) < 1e-6:
        raise refusal(
            "no effect to detect",
            "No number of events can detect a relative incidence of 1.",
            "Give the effect that would matter.",
            key="ri",
        )
    return ri


def _power(groups: Groups, events: float, alpha: float, ri: float) -> float:
    return _test(groups, ri).power(events, alpha)


def _test(groups: Groups, ri: float) -> SignedRoot:
    """An effect makes cases of more of the exposed."""
    people, at_risk = groups
    events = people * (at_risk * ri + 1 - at_risk)
    return SignedRoot.of(ri, events / events.sum(), at_risk)


def _groups(design: dict[str, Any]) -> Groups:
    known = inspect.signature(_planned_groups).parameters
    for name in design:
        if name not in known:
            hint = suggestion(name, known)
            raise refusal(
                "not of a design", "A design has no {key}.", "{hint}", key=name, hint=hint
            )
    for name in ("window", "observation"):
        if name not in design:
            template = "Give {key:window} and {key:observation}, such as 21 and (366, 730)."
            raise refusal("design incomplete", template, key=name)
    return _planned_groups(**design)


def _planned_groups(
    window: float,
    observation: tuple[float, float],
    exposed: float | Sequence[float] = 1.0,
    age_cuts: Sequence[float] = (),
    age_effects: Sequence[float] = (),
    doses: int | Sequence[float] = 1,
    gap: float | None = None,
) -> Groups:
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
        raise refusal(
            "window too long",
            "{what} must be shorter than observation and fit within each age group, and the cuts "
            "must rise inside observation.",
            key="window",
            what=what,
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
        raise refusal(
            "not first and last day",
            "{key} must be the first and last day, such as (366, 730).",
            key="observation",
        )
    first, last = (require_number("observation", day) for day in observation)
    lengths = np.diff([first, *(require_number("age_cuts", cut) for cut in cuts), last + 1])
    rates = np.array([1.0, *(require_number("age_effects", rate, 1e-9) for rate in effects)])
    shares = np.array([require_number("exposed", p, 0, 1) for p in np.atleast_1d(exposed)])
    if not len(lengths) == len(rates) == len(shares):
        raise refusal(
            "age groups differ",
            "{groups} age groups need {later} {key:age_effects} and {groups} shares in "
            "{key:exposed}, not {effects} and {shares}.",
            key="age_cuts",
            groups=len(lengths),
            later=len(lengths) - 1,
            effects=len(rates) - 1,
            shares=len(shares),
        )
    if not 0 < shares.sum() <= 1 + 1e-9:
        raise refusal(
            "shares exposed",
            "The shares in {key} must add up to more than 0 and at most 1.",
            key="exposed",
        )
    return lengths, rates, shares


def _last_dose(doses: int | Sequence[float]) -> Floats:
    """The share of the exposed who stop after one dose, after two, and so on."""
    if np.ndim(doses) == 0:
        uptake = np.ones(require_whole("doses", doses, 1, _MOST_DOSES))
    else:
        uptake = np.array([require_number("doses", p, 0, 1) for p in np.ravel(doses)])
    if not len(uptake) or uptake[0] != 1 or (np.diff(uptake) > 0).any():
        raise refusal(
            "uptake of doses",
            "{key} is their number, or the share of the exposed who get each: 1 for the first, "
            "and no more for any than for the one before, such as {example:value}.",
            key="doses",
            example=[1, 0.8],
        )
    return -np.diff(uptake, append=0)
