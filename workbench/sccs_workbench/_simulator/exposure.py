"""A true exposure, the doses or episodes drawn for it, and the prescriptions behind those."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support.arrays import Bools, Floats, Ints
from .._support.errors import refusal, require_choice, require_number, require_whole
from .._support.formatting import suggestion
from .._support.notices import Key
from .factors import RateFactor
from .given import Draw, Rate, draw, draw_like, evaluate, largest

_PRESCRIPTION_KEYS = ("supply", "grace", "stockpile")


@dataclass(frozen=True)
class TrueExposure:
    """An exposure to simulate.

    Args:
        name: The exposure's name, and that of its column.
        curve: The relative incidence: a number, or a function of an array of days since exposure.
        days: The first and last day on which `curve` applies. Elsewhere the effect is 1.
        ages: The ages at exposure: one for each case, a column for each dose, or a function of a
            NumPy generator and the number of cases that returns them. NaN is no dose. By default,
            uniform over each case's observation.
        share: The chance that a case is exposed at all.
        duration: The number of days in each episode of treatment, given like `ages`. Then `curve`
            stops at the episode's end.
        washout: A curve of the days since an episode's end, and its last day, such as `(1.5, 30)`.
        attributes: For each name, such as "brand", the doses' values, given like `ages`.
        by: Names among "dose", the attributes and the covariates. A function that is `curve` or
            `washout` gets an array of each after the days: `lambda day, brand, dose: ...`.
        overlap: Where two doses act at once, the "later" wins, or they "multiply".
        cancelled: The chance that a case's event cancels all its later doses.
    """

    name: str
    curve: float | Callable[..., ArrayLike]
    _: KW_ONLY
    days: tuple[float, float]
    ages: Draw | None = None
    share: float = 1.0
    duration: Draw | None = None
    washout: tuple[float | Callable[..., ArrayLike], float] | None = None
    attributes: Mapping[str, Draw] | None = None
    by: str | Sequence[str] = ()
    overlap: str = "later"
    cancelled: float = 0.0


@dataclass(frozen=True, eq=False)
class Doses:
    """Every array has a row for each case and a column for each dose."""

    truth: TrueExposure
    start: Floats  # NaN is no dose
    end: Floats  # infinite without a duration
    attributes: dict[str, np.ndarray]
    by: list[np.ndarray]
    day: float

    @classmethod
    def drawn(
        cls,
        truth: TrueExposure,
        observation: tuple[Floats, Floats],
        covariates: Mapping[str, np.ndarray],
        rng: np.random.Generator,
        day: float,
    ) -> Self:
        _check(truth)
        size = len(observation[0])
        ages = truth.ages
        if ages is None:
            ages = rng.uniform(observation[0] - day, observation[1])
        start = draw("ages", ages, rng, size, day)
        start[rng.random(size) >= require_number("share", truth.share, 0, 1)] = np.nan
        end = np.full(start.shape, np.inf)
        if truth.duration is not None:
            duration = draw_like("duration", truth.duration, rng, start.shape).astype(float)
            if not (np.isnan(start) | (np.isfinite(duration) & (duration > 0))).all():
                raise refusal(
                    "impossible duration",
                    "Each {key} must be a positive number.",
                    key=Key("duration", of=truth.name),
                )
            end = start + (np.ceil(duration) if day else duration) - day
        attributes = {
            name: draw_like(name, given, rng, start.shape)
            for name, given in (truth.attributes or {}).items()
        }
        known = {name: values[:, None] for name, values in covariates.items()}
        known |= {**attributes, "dose": np.arange(1, start.shape[1] + 1)}
        by = []
        for name in [truth.by] if isinstance(truth.by, str) else truth.by:
            require_choice(Key("by", of=truth.name), name, tuple(known))
            by.append(np.broadcast_to(known[name], start.shape))
        return cls(truth, start, end, attributes, by, day)

    def factor(self, observed_until: Floats) -> RateFactor:
        first, last = self.truth.days
        longest = np.fmax.reduce(observed_until[:, None] - self.start, axis=None, initial=first)
        bound = max(1.0, self._largest(self.truth.curve, first, min(last, longest)))
        if self.truth.washout:
            curve, days = self.truth.washout
            bound = max(bound, self._largest(curve, self.day, min(days, max(longest, self.day))))
        if self.truth.overlap == "multiply":
            bound **= self._most_at_once()
        return RateFactor(self._value, bound)

    def at_risk(self, case: Ints, t: Floats) -> Bools:
        treated, washing = self._acting(case, t)
        begun = t[:, None] > self.start[case] - self.day
        return np.asarray(((treated & begun) | washing).any(axis=1))

    def columns(self, given: Bools) -> tuple[dict[str, Any], dict[str, Any]]:
        """The columns for the doses that were given, and how `read_cases` is told of them."""
        name, table = self.truth.name, {}

        def add(stem: str, values: np.ndarray) -> list[str]:
            names = [stem] + [f"{stem}_{n + 1}" for n in range(1, values.shape[1])]
            for n, column in enumerate(names):
                table[column] = pd.Series(values[:, n]).where(given[:, n]).to_numpy()
            return names

        layout: dict[str, Any] = {"start": add(name, self.start)}
        if self.truth.duration is not None:
            layout["end"] = add(f"{name}_end", self.end)
        if self.attributes:
            layout["attributes"] = {
                key: add(f"{name}_{key}", values) for key, values in self.attributes.items()
            }
        return table, layout

    def _acting(self, case: Ints, t: Floats) -> tuple[Bools, Bools]:
        """The doses whose curve, and whose washout, covers each time."""
        (first, last), t = self.truth.days, t[:, None]
        lag, since_end = t - self.start[case], t - self.end[case]
        treated = (lag > first - self.day) & (lag <= last) & (since_end <= 0)
        if not self.truth.washout:
            return treated, np.zeros_like(treated)
        washing = (since_end > 0) & (since_end <= self.truth.washout[1])
        if self.truth.overlap == "later":
            washing &= ~((lag > -self.day) & (since_end <= 0)).any(axis=1, keepdims=True)
        return treated, washing

    def _value(self, case: Ints, t: Floats) -> Floats:
        treated, washing = self._acting(case, t)
        if self.truth.overlap == "later":
            latest = np.where(treated | washing, self.start[case], -np.inf).argmax(axis=1)
            wins = latest[:, None] == np.arange(self.start.shape[1])
            treated, washing = treated & wins, washing & wins
        parts = [(treated, self.truth.curve, self.start)]
        if self.truth.washout:
            parts.append((washing, self.truth.washout[0], self.end))
        effects = np.ones(treated.shape)
        for acts, curve, origin in parts:
            row, dose = np.nonzero(acts)
            of_days = _in_level(curve, [values[case[row], dose] for values in self.by])
            effects[row, dose] = evaluate(of_days, t[row] - origin[case[row], dose])
        return effects.prod(axis=1)

    def _largest(self, curve: Any, first: float, last: float) -> float:
        if not self.by:
            return largest(curve, first, last, self.day)
        exists = ~np.isnan(self.start)
        levels = set(zip(*(values[exists].tolist() for values in self.by), strict=True))
        return max(
            (largest(_in_level(curve, level), first, last, self.day) for level in levels),
            default=1.0,
        )

    def _most_at_once(self) -> int:
        first, last = self.truth.days
        opens, closes = self.start + min(first, 0), np.minimum(self.start + last, self.end)
        if self.truth.washout:
            closes = self.end + self.truth.washout[1]
        at_once = (((opens <= t[:, None]) & (t[:, None] <= closes)).sum(axis=1) for t in opens.T)
        return int(max(count.max() for count in at_once))


def _in_level(curve: Any, values: Sequence[Any]) -> Rate:
    """A curve as a function of the days alone."""
    if not callable(curve):
        return curve
    return lambda days: curve(days, *(np.broadcast_to(value, days.shape) for value in values))


def _check(truth: TrueExposure) -> None:
    require_choice(Key("overlap", of=truth.name), truth.overlap, ("later", "multiply"))
    require_number(Key("cancelled", of=truth.name), truth.cancelled, 0, 1)
    if truth.washout is not None:
        is_pair = isinstance(truth.washout, tuple | list) and len(truth.washout) == 2
        if truth.duration is None or not is_pair:
            raise refusal(
                "impossible washout",
                "{key} is a curve and its last day, such as (1.5, 30), and needs a {key:duration}.",
                key=Key("washout", of=truth.name),
            )
    if truth.cancelled and truth.days[0] < 0:
        raise refusal(
            "cancelled dose acts beforehand",
            "A dose of {name!r} that is {key:cancelled} cannot act beforehand.",
            "Start its {key:days} at 0 or later.",
            key=Key("days", of=truth.name),
            name=truth.name,
        )


def exposure_table(
    settings: Mapping[str, Any], drugs: Sequence[tuple[Doses, Bools]], rng: np.random.Generator
) -> dict[str, Any]:
    """The argument of `read_cases`: prescriptions that make the episodes that were given."""
    for key in settings:
        if key not in _PRESCRIPTION_KEYS:
            raise refusal(
                "unknown key",
                "{key} has no key {name!r}.",
                "{hint}",
                key="prescriptions",
                name=key,
                hint=suggestion(key, _PRESCRIPTION_KEYS),
            )
    supply = require_whole(Key("supply", of="prescriptions"), settings.get("supply"), 1, 100_000)
    grace = require_whole(Key("grace", of="prescriptions"), settings.get("grace", 0), 0, 100_000)
    stockpile = bool(settings.get("stockpile", False))
    if not drugs:
        raise refusal(
            "no duration", "{key} needs an exposure with a {key:duration}.", key="prescriptions"
        )
    fills = pd.concat(_fills(*drug, supply, grace, stockpile, rng) for drug in drugs)
    return {
        "file": fills.sort_values(["case", "name", "start"], ignore_index=True),
        **{column: column for column in ("case", "name", "start", "supply")},
        "grace": grace,
        "stockpile": stockpile,
    }


def _fills(
    doses: Doses, given: Bools, supply: int, grace: int, stockpile: bool, rng: np.random.Generator
) -> pd.DataFrame:
    """Refills come late by up to the grace, or early. The last supplies only what is left."""
    _check_apart(doses, grace)
    case, dose = np.nonzero(given)
    filled = begins = doses.start[given].astype(int)
    rounds = []
    while True:
        end = doses.end[case, dose].astype(int)
        runs_out = np.minimum(begins + supply - 1, end)
        fill = {"case": case + 1, "name": doses.truth.name, "start": filled}
        fill["supply"] = runs_out - begins + 1
        fill |= {name: values[case, dose] for name, values in doses.attributes.items()}
        rounds.append(pd.DataFrame(fill))
        more = runs_out < end
        if not more.any():
            return pd.concat(rounds)
        case, dose, runs_out = case[more], dose[more], runs_out[more]
        delay = rng.integers(-(supply // 4), grace + 1, len(case))
        filled = np.minimum(runs_out + 1 + delay, end[more])
        begins = np.maximum(filled, runs_out + 1) if stockpile else filled


def _check_apart(doses: Doses, grace: int) -> None:
    order = np.argsort(doses.start, axis=1)
    start, end = (np.take_along_axis(days, order, axis=1) for days in (doses.start, doses.end))
    if (start[:, 1:] - end[:, :-1] - 1 <= grace).any():
        raise refusal(
            "episodes would join",
            "Prescriptions would join two episodes of {name!r}.",
            "Leave more than {grace} days between them, or shorten {key}.",
            key=Key("grace", of="prescriptions"),
            name=doses.truth.name,
            grace=grace,
        )
