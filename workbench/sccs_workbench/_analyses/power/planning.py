"""Sample size and power of a study that is being planned."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Floats
from ..._support.errors import InputError, require_number
from ..._support.formatting import suggestion
from .planned_design import planned_groups
from .signed_root import SignedRoot, detectable, usual_effects

Groups = tuple[Floats, Floats]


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
    groups = planned_groups(window, observation, exposed, age_cuts, age_effects, doses, gap)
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
    groups = planned_groups(window, observation, exposed, age_cuts, age_effects, doses, gap)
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
        raise InputError("Give `events`, `ri` or both, such as events=200.")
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


def _groups(design: dict[str, Any]) -> Groups:
    defaults: dict[str, Any] = {
        "exposed": 1.0,
        "age_cuts": (),
        "age_effects": (),
        "doses": 1,
        "gap": None,
    }
    needed = ("window", "observation")
    for key in design:
        if key not in (*needed, *defaults):
            raise InputError(f"A design has no `{key}`. {suggestion(key, [*needed, *defaults])}")
    if not all(key in design for key in needed):
        raise InputError("Give `window` and `observation`, such as 21 and (366, 730).")
    return planned_groups(**(defaults | design))


def _several(name: str, values: Any, least: float) -> list[float]:
    found = [require_number(name, value, least) for value in np.ravel(values).tolist()]
    if not found:
        raise InputError(f"`{name}` is empty. Give at least one value.")
    return found


def _effect(ri: float) -> float:
    if abs(math.log(require_number("ri", ri, 1e-6))) < 1e-6:
        raise InputError(
            "No number of events can detect ri = 1. Give the effect that would matter."
        )
    return ri


def _power(groups: Groups, events: float, alpha: float, ri: float) -> float:
    return _test(groups, ri).power(events, alpha)


def _test(groups: Groups, ri: float) -> SignedRoot:
    """An effect makes cases of more of the exposed."""
    people, at_risk = groups
    events = people * (at_risk * ri + 1 - at_risk)
    return SignedRoot.of(ri, events / events.sum(), at_risk)
