"""Synthetic case series with known curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._data.cases.cases import Cases
from .._data.cases.reader import read_cases
from .._support import dates
from .._support.arrays import Bools, Floats, Ints, group
from .._support.errors import refusal, require_choice, require_number, require_whole
from .._support.notices import Key
from .exposure import Doses, TrueExposure, exposure_table
from .factors import RateFactor, age_factor, calendar_factor, event_times, measured, season_factor
from .given import Draw, Rate, draw, draw_like, name_taken


def simulate(
    cases: int,
    *exposures: TrueExposure,
    age: Rate = 1.0,
    season: Rate | None = None,
    observation: tuple[Draw, Draw] = (1, 730),
    births: tuple[str, str] | None = None,
    events: Draw = 1,
    time: str = "days",
    seed: int | Sequence[int] | np.random.Generator = 0,
    calendar: Rate | None = None,
    covariates: Mapping[str, Draw] | None = None,
    interactions: Mapping[tuple[str, ...], float] | None = None,
    measures: Mapping[str, ArrayLike] | None = None,
    prescriptions: Mapping[str, Any] | None = None,
    survival: Draw | None = None,
    unit: str | None = None,
) -> Cases:
    """Draw each case's events from its own rate: the product of all the effects given.

    Args:
        cases: The number of cases.
        *exposures: The exposures. They multiply.
        age: The age effect, as a function of an array of ages.
        season: The seasonal effect, as a function of an array of days of the year (1 to 366).
        observation: The first and last day observed. Each is given like `TrueExposure.ages`.
        births: The earliest and latest date of birth, for a `birth` column. A season or calendar
            needs one, and then gets 2015 to 2019 by default.
        events: The number of events of each case. Two on the same day count as one.
        time: "days" or "continuous".
        seed: The same seed gives the same cases.
        calendar: The effect of calendar time, as a function of an array of NumPy dates.
        covariates: For each name, the cases' fixed values, given like `TrueExposure.ages`.
        interactions: One more factor while some exposures all act, such as `{("a", "b"): 2}`.
        measures: For each name, the relative incidence for one unit more; or a list of them, at
            lags 0, 1, 2 and so on. Each day's value is drawn from the standard normal.
        prescriptions: Writes the exposures that have a `duration` as raw prescriptions, such as
            `{"supply": 28, "grace": 14, "stockpile": True}`. Refills come early or late.
        survival: The days from each case's event to its death, given like `TrueExposure.ages`;
            `inf` for none. A death ends observation and doses, and makes `censored` 1.
        unit: What the numbers count; see `read_cases`.

    Returns:
        Synthetic cases. Their `table` has the columns `case`, `start`, `end`, `event`, one for
        each covariate, and one for each dose, its end and each of its attributes.

    Example:
        >>> import sccs_workbench as sccs
        >>> cases = sccs.simulate(2000, sccs.TrueExposure("vaccine", 3.0, days=(0, 27)))
        >>> fit = sccs.Model(sccs.Exposure("vaccine", windows=[(0, 27)])).fit(cases)
        >>> round(fit.effects().ri[0])
        3
    """
    size = require_whole("cases", cases, 1, 50_000_000)
    require_choice("time", time, ("days", "continuous"))
    rng = np.random.default_rng(seed)
    day = 1.0 if time == "days" else 0.0  # a whole day t is the time from t - 1 to t
    if not day and (measures or prescriptions is not None):
        raise refusal(
            "needs whole days",
            "{key:measures} and {key:prescriptions} are drawn by the day.",
            "Set {set:time=days}.",
            key="time",
        )
    start, end = (draw("observation", given, rng, size, day)[:, 0] for given in observation)
    if not (start - day < end).all():
        raise refusal(
            "empty simulated observation",
            "Every simulated observation period must end after it starts.",
            key="observation",
        )
    table: dict[str, Any] = {"case": np.arange(1, size + 1), "start": start, "end": end}
    options: dict[str, Any] = {"time": time, "unit": unit, "synthetic": True}
    factors = [age_factor(age, start.min(), end.max(), day)]
    if season is not None or births is not None or calendar is not None:
        if unit not in (None, "days"):
            raise refusal(
                "needs ages in days",
                "{key:births}, {key:season} and {key:calendar} need ages in days.",
                "Remove {key}.",
                key="unit",
            )
        earliest, latest = map(dates.day_number, births or ("2015-01-01", "2019-12-31"))
        born = rng.integers(earliest, latest + 1, size)
        table["birth"], options["birth_date"] = born.astype("datetime64[D]"), "birth"
        factors.append(season_factor(1.0 if season is None else season, born))
        if calendar is not None:
            factors.append(calendar_factor(calendar, born, start - 1 + day, end))
    fixed = {
        name: draw_like(name, given, rng, (size, 1))[:, 0]
        for name, given in (covariates or {}).items()
    }
    _add(table, fixed, "covariate")
    doses = [Doses.drawn(exposure, (start, end), fixed, rng, day) for exposure in exposures]
    factors += [planned.factor(end) for planned in doses]
    factors += [_interaction(names, ri, doses) for names, ri in (interactions or {}).items()]
    if measures:
        values, factor = measured(dict(measures), start, end, rng)
        options["measure_table"] = {"file": pd.DataFrame(values), "case": "case", "at": "at"}
        options["measures"] = list(measures)
        factors.append(factor)
    has_consequences = survival is not None or any(exposure.cancelled for exposure in exposures)
    owner = _owners(draw("events", events, rng, size, 1.0)[:, 0], has_consequences)
    when = event_times(factors, owner, start - day, end, day, rng)
    death = np.full(size, np.inf)
    if survival is not None:
        death = when + _survival(survival, rng, size, day)
        _add(table, {"censored": (death < end).astype(int)}, "covariate")
        table["end"], options["censored"] = np.minimum(end, death), "censored"
    death = np.where(death < end, death, np.inf)
    given = [(planned, _given(planned, when, death, rng)) for planned in doses]
    if prescriptions is not None:
        drugs = [pair for pair in given if pair[0].truth.duration is not None]
        given = [pair for pair in given if pair[0].truth.duration is None]
        options["exposure_table"] = exposure_table(prescriptions, drugs, rng)
    return _read(table, given, owner, when, options)


def _add(table: dict[str, Any], columns: Mapping[str, Any], what: str) -> None:
    for name, values in columns.items():
        if name in table or name == "event":
            raise name_taken(name, what)
        table[name] = values


def _interaction(names: tuple[str, ...], ri: float, doses: list[Doses]) -> RateFactor:
    known = {planned.truth.name: planned for planned in doses}
    if not isinstance(names, tuple) or len(set(names)) < 2 or not set(names) <= set(known):
        raise refusal(
            "impossible interaction",
            "A key of {key} is a tuple of two or more exposures' names, not {value:value}.",
            key="interactions",
            value=names,
        )
    ri = require_number(Key("interactions", of=" and ".join(names)), ri, 0, 1e6)

    def value(case: Ints, t: Floats) -> Floats:
        return np.where(np.all([known[name].at_risk(case, t) for name in names], axis=0), ri, 1.0)

    return RateFactor(value, max(1.0, ri))


def _owners(counts: Floats, has_consequences: bool) -> Ints:
    if not (counts >= 1).all():
        raise refusal(
            "no simulated event", "Every simulated case needs at least one event.", key="events"
        )
    if has_consequences and (counts > 1).any():
        raise refusal(
            "needs single events",
            "{key:survival} and {key:cancelled} need one event a case.",
            "Remove {key}.",
            key="events",
        )
    return np.repeat(np.arange(len(counts)), counts.astype(int))


def _survival(given: Draw, rng: np.random.Generator, size: int, day: float) -> Floats:
    days = draw("survival", given, rng, size, day)[:, 0]
    if not (days >= 0).all():
        raise refusal(
            "negative survival",
            "{key} must be 0 or more for every case, and inf for no death.",
            key="survival",
        )
    return days


def _given(doses: Doses, event: Floats, death: Floats, rng: np.random.Generator) -> Bools:
    """The planned doses that neither a death nor the event prevented."""
    until = death
    if doses.truth.cancelled:
        until = np.where(rng.random(len(event)) < doses.truth.cancelled, event, death)
    return doses.start <= until[:, None]


def _read(
    table: dict[str, Any],
    exposures: list[tuple[Doses, Bools]],
    owner: Ints,
    when: Floats,
    options: dict[str, Any],
) -> Cases:
    layouts, times = {}, ["case", "start", "end", "event"]
    for doses, given in exposures:
        columns, layout = doses.columns(given)
        _add(table, columns, "exposure")
        times += layout["start"] + layout.get("end", [])
        layouts[doses.truth.name] = layout if len(layout) > 1 else layout["start"]
    _, rows = group(owner, when)  # two events at one time count as one
    frame = pd.DataFrame({name: values[owner[rows]] for name, values in table.items()})
    frame.insert(3, "event", when[rows])
    if options["time"] == "days":
        frame = frame.astype(dict.fromkeys(times, "Int64"))
    return read_cases(
        frame, case="case", start="start", end="end", event="event", exposures=layouts, **options
    )
