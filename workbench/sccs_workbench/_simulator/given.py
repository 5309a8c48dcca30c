"""The curves and values that a simulation is given."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._support.arrays import Floats
from .._support.errors import InputError, refusal
from .._support.notices import Key

Rate: TypeAlias = float | Callable[[Floats], ArrayLike]
Draw: TypeAlias = ArrayLike | Callable[[np.random.Generator, int], ArrayLike]

_FINE_GRID = 20_001


def draw(key: Key | str, given: Draw, rng: np.random.Generator, size: int, day: float) -> Floats:
    try:
        values = np.asarray(given(rng, size) if callable(given) else given, dtype=float)
        values = values.reshape(-1, 1) if values.ndim < 2 else values
        values = np.broadcast_to(values, (size, values.shape[1]))
    except ValueError:
        raise refusal(
            "wrong number of values", "{key} must give one number, or one for each case.", key=key
        ) from None
    return np.ceil(values) if day else values.copy()


def draw_like(
    key: Key | str, given: Draw, rng: np.random.Generator, shape: tuple[int, ...]
) -> np.ndarray:
    """Values of any type, with a row for each case and a column for each dose."""
    values = np.asarray(given(rng, shape[0]) if callable(given) else given)
    try:
        return np.broadcast_to(values.reshape(-1, 1) if values.ndim < 2 else values, shape)
    except ValueError:
        each = "case, or a column for each dose" if shape[1] > 1 else "case"
        raise refusal(
            "wrong number of values",
            "{key} must give one value, or one for each {each}.",
            key=key,
            each=each,
        ) from None


def evaluate(rate: Rate, t: Floats) -> Floats:
    values = np.broadcast_to(np.asarray(rate(t) if callable(rate) else rate, dtype=float), t.shape)
    if not (np.isfinite(values) & (values >= 0)).all():
        raise refusal(
            "impossible true curve",
            "A true curve must be finite and not negative over its whole range.",
        )
    return values


def largest(rate: Rate, first: float, last: float, day: float) -> float:
    if day:
        return float(evaluate(rate, np.arange(first, last + 1)).max(initial=0))
    return 1.05 * float(evaluate(rate, np.linspace(first, last, _FINE_GRID)).max())


def name_taken(name: str, what: str) -> InputError:
    template, remedy = "The name {name!r} is taken.", "Give the {what} another."
    return refusal("name taken", template, remedy, name=name, what=what)
