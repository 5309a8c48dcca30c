"""The factors of a true rate, and events drawn from their product."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Floats, Ints
from .._support.errors import refusal
from .given import Rate, evaluate, largest, name_taken

_MOST_PROPOSALS = 2_000_000
_MOST_ROUNDS = 2000
_MOST_MEASUREMENTS = 20_000_000


@dataclass(frozen=True)
class RateFactor:
    value: Callable[[Ints, Floats], Floats]  # of cases and times
    bound: float


def age_factor(age: Rate, first: float, last: float, day: float) -> RateFactor:
    return RateFactor(lambda _, t: evaluate(age, t), largest(age, first, last, day))


def season_factor(season: Rate, born: Ints) -> RateFactor:
    def value(case: Ints, t: Floats) -> Floats:
        date = (born[case] + np.floor(t).astype(int)).astype("datetime64[D]")
        return evaluate(season, (date - date.astype("datetime64[Y]")).astype(int) + 1.0)

    return RateFactor(value, largest(season, 1, 366, 1.0))


def calendar_factor(calendar: Rate, born: Ints, start: Floats, end: Floats) -> RateFactor:
    first = int((born + np.floor(start)).min())
    dates = np.arange(first, int((born + np.floor(end)).max()) + 1).astype("datetime64[D]")
    daily = evaluate(calendar, dates)
    return RateFactor(
        lambda case, t: daily[born[case] + np.floor(t).astype(int) - first], daily.max()
    )


def measured(
    effects: dict[str, ArrayLike], start: Floats, end: Floats, rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], RateFactor]:
    """A table of daily values, which begins early enough for every lag; and their joint effect."""
    by_lag = {name: np.atleast_1d(np.asarray(ri, dtype=float)) for name, ri in effects.items()}
    if not all(len(ri) and (np.isfinite(ri) & (ri > 0)).all() for ri in by_lag.values()):
        raise refusal(
            "impossible measure effect",
            "Each of {key} needs a positive relative incidence for each lag.",
            key="measures",
        )
    before, days = max(map(len, by_lag.values())) - 1, int((end - start).max()) + 1
    if len(start) * (before + days) > _MOST_MEASUREMENTS:
        raise refusal(
            "too many measurements",
            "{key} would pass the limit of {most:,} values.",
            "Simulate fewer cases, or shorter observation.",
            key="measures",
            most=_MOST_MEASUREMENTS,
        )
    at = start[:, None] + np.arange(-before, days)
    kept = at <= end[:, None]
    table = {"case": np.nonzero(kept)[0] + 1, "at": at[kept].astype(int)}
    log_rate = np.zeros((len(start), days))
    for name, ri in by_lag.items():
        if name in table:
            raise name_taken(name, "measure")
        values = rng.normal(size=at.shape).round(2)
        table[name] = values[kept]
        for lag, effect in enumerate(np.log(ri)):
            log_rate += effect * values[:, before - lag : before - lag + days]
    log_rate[~kept[:, before:]] = -np.inf
    rate = np.exp(log_rate - log_rate.max(axis=1, keepdims=True))
    return table, RateFactor(lambda case, t: rate[case, (t - start[case]).astype(int)], 1.0)


def event_times(
    factors: list[RateFactor],
    owner: Ints,
    lo: Floats,
    hi: Floats,
    day: float,
    rng: np.random.Generator,
) -> Floats:
    """Rejection sampling: exact for any curves, with memory that does not grow with follow-up."""
    times = np.full(len(owner), np.nan)
    pending = np.arange(len(owner))
    for round_ in range(_MOST_ROUNDS):
        # Events that are still pending are hard to draw, so each round tries twice as often.
        most_tries = 4 * 2 ** min(round_, 12)
        tries = int(np.clip(_MOST_PROPOSALS // len(pending), 1, most_tries))
        case = np.repeat(owner[pending], tries)
        proposed = hi[case] - (hi - lo)[case] * rng.random(len(case))
        proposed = np.ceil(proposed) if day else proposed
        chance = np.ones(len(case))
        for factor in factors:
            chance *= factor.value(case, proposed) / max(factor.bound, 1e-300)
        if (chance > 1 + 1e-9).any():
            raise refusal(
                "narrow spike", "A true curve has a spike too narrow to simulate.", "Widen it."
            )
        accepted = (rng.random(len(case)) < chance).reshape(-1, tries)
        done = accepted.any(axis=1)
        times[pending[done]] = proposed.reshape(-1, tries)[done, accepted[done].argmax(axis=1)]
        pending = pending[~done]
        if not len(pending):
            return times
        if round_ > 20 and not chance.any():
            break
    raise refusal(
        "zero true rate",
        "The true rate is zero, or nearly, for the whole observation of some cases.",
    )
