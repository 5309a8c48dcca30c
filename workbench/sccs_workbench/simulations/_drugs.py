"""ConvSCCS's simulations: drugs bought by a Hawkes process (its supplement, section 5)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._api.fit import Model
from .._data.cases.cases import Cases
from .._data.cases.reader import read_cases
from .._support.arrays import Bools, Floats, Ints
from .._support.errors import refusal, require_number, require_whole
from .._support.parallel import Executor
from .._terms.age import Age
from .._terms.exposure import Exposure
from .._terms.term import EVERY
from ._replicate import Row, Seed, replicate
from ._splines import DAYS, SHAPES, baseline

_LAGS = 50
_MEMORY = 0.5  # the rate at which one purchase stops prompting others
_CASES_AT_ONCE = 4000
_NARROW = (  # the first day, the last, and the relative incidence
    (0, 3, 2.0),
    (0, 13, 1.5),
    (3, 9, 1.8),
    (7, 13, 2.0),
    (14, 23, 1.6),
    (25, 29, 2.0),
    (35, 44, 1.7),
)


def drug_profiles(number: int = 2) -> pd.DataFrame:
    """A set of true curves: a column for each drug, and a row for each of days 0 to 49.

    The supplement shows sets 1 and 2 only as pictures, so these are look-alikes. Set 3 is ours.

    Args:
        number: 1 for the set of 4 drugs; 2 for that of 14, of which 7 are harmless; or 3 for 7 with
            weak, narrow effects (1.5 to 2, for 4 to 14 days) and 7 harmless.

    Returns:
        The relative incidences, indexed by the day since the first purchase.

    References:
        Morel, Bacry, Gaïffas, Guilloux and Leroy. ConvSCCS: convolutional self-controlled case
        series model for lagged adverse event detection. Supplementary material, section 5.
    """
    number, day = require_whole("number", number, 1, 3), np.arange(float(_LAGS))
    harmless = {f"null {n}": np.ones(_LAGS) for n in range(1, 8)}
    if number == 3:
        narrow = {
            f"days {first} to {last}": np.where((day >= first) & (day <= last), ri, 1.0)
            for first, last, ri in _NARROW
        }
        return pd.DataFrame(narrow | harmless)
    curves = {
        "unimodal": 1 + (SHAPES["peak"](day) - 1) / 2.6,
        "constant": np.full(_LAGS, 1.5),
        "early": 1 + (SHAPES["shoulder"](day) - 1) / 2,
        "rapid": 1 + (SHAPES["decay"](day) - 1) / 3,
    }
    if number == 2:
        curves |= {
            "intermediate": 1 + np.exp(-(((day - 24) / 12) ** 2)) * (day < 30),
            "late": 1 + 0.8 * day / (_LAGS - 1),
            "delayed": 1 + 1 / (1 + np.exp((32 - day) / 3)),
            **harmless,
        }
    return pd.DataFrame(curves)


def drug_cases(
    cases: int = 2000,
    profiles: int | pd.DataFrame = 2,
    *,
    noise: float = 0,
    missing: float = 0,
    hidden: int = 0,
    hidden_ri: float | None = None,
    leaving: float = 0,
    seed: Seed = 0,
) -> Cases:
    """Synthetic cases observed on days 1 to 730, each exposed to a drug from its first purchase.

    Args:
        cases: The number of cases, with one event each.
        profiles: A set of `drug_profiles`, or a table like one.
        noise: Each recorded date is late by up to this many days.
        missing: Purchases go unrecorded for up to this many days after each purchase of a harmless
            hidden drug, which is tied to the others.
        hidden: The number of drugs that act but are not recorded.
        hidden_ri: The peak relative incidence of those; by default like the others'.
        leaving: The share of cases whose observation ends early, on a day after the 100th.
        seed: The same seed gives the same cases.

    Returns:
        Synthetic cases, with an exposure for each recorded drug that anyone bought.

    Example:
        >>> from sccs_workbench import simulations
        >>> sorted(simulations.drug_cases(200, profiles=1).exposures)
        ['constant', 'early', 'rapid', 'unimodal']

    References:
        Morel, Bacry, Gaïffas, Guilloux and Leroy. ConvSCCS: convolutional self-controlled case
        series model for lagged adverse event detection. Supplementary material, section 5.
    """
    size, rng = require_whole("cases", cases, 1, 1e7), np.random.default_rng(seed)
    table = _profiles(profiles)
    if not table.size or not (table.to_numpy(float) > 0).all():
        raise refusal(
            "impossible profiles",
            "{key} needs a column of positive relative incidences for each drug.",
            key="profiles",
        )
    recorded = table.shape[1]
    curves = _with_hidden(
        table.to_numpy(float).T, require_whole("hidden", hidden, 0, 1000), hidden_ri
    )
    if require_number("missing", missing, 0) > 0:
        curves = np.vstack([curves, np.ones(len(table))])  # the harmless drug that masks others
    process = _Hawkes(len(curves), rng)
    early = rng.random(size) < require_number("leaving", leaving, 0, 1)
    end = np.where(early, rng.integers(101, DAYS, size), DAYS)
    events, parts = [], []
    for first in range(0, size, _CASES_AT_ONCE):
        last_day = end[first : first + _CASES_AT_ONCE]
        case, drug, time = process.purchases(len(last_day), rng)
        starts = _first_purchases(case, drug, time, (len(last_day), len(curves)))
        events.append(_event_days(starts, curves, last_day, rng))
        if missing:
            kept = ~_masked(case, drug == len(curves) - 1, time, missing, rng)
            starts = _first_purchases(case[kept], drug[kept], time[kept], starts.shape)
        starts = starts[:, :recorded]
        starts = np.rint(starts + rng.uniform(0, require_number("noise", noise, 0), starts.shape))
        case, drug = np.nonzero(starts <= last_day[:, None])
        parts.append(np.column_stack([first + case + 1, drug, starts[case, drug]]).astype(np.int32))
    case, drug, day = np.concatenate(parts).T
    bought = pd.DataFrame(
        {"case": case, "drug": pd.Categorical.from_codes(drug, table.columns), "day": day}
    )
    people = {
        "case": np.arange(1, size + 1, dtype=np.int32),
        "start": 1,
        "end": end,
        "event": np.concatenate(events),
    }
    return read_cases(
        pd.DataFrame(people),
        case="case",
        start="start",
        end="end",
        event="event",
        exposure_table={"file": bought, "case": "case", "name": "drug", "start": "day"},
        synthetic=True,
    )


def drug_study(
    scenarios: Sequence[Row] = ({"profiles": 1}, {"profiles": 2}),
    *,
    model: Model | None = None,
    runs: int = 100,
    seed: int = 0,
    executor: Executor = None,
) -> pd.DataFrame:
    """ConvSCCS's mean `absolute_error` over all drugs and days, in several scenarios.

    Args:
        scenarios: Some arguments of `drug_cases` for each scenario. They become columns.
        model: The model to fit. By default every drug is lagged, the penalties are
            cross-validated, and the age effect is smooth.
        runs: The number of runs of each scenario.
        seed: The same seed gives the same table.
        executor: As in `Model.fit`.

    Returns:
        A row for each scenario and `run`, with its `absolute_error`.

    References:
        Morel, Bacry, Gaïffas, Guilloux and Leroy. ConvSCCS: convolutional self-controlled case
        series model for lagged adverse event detection. Supplementary material, section 5.
    """
    chosen = model or Model(Exposure(EVERY, lagged=(0, _LAGS - 1)), Age(smooth=True), bootstrap=0)

    def trial(rng: np.random.Generator, **scenario: Any) -> Row:
        fit = chosen.fit(drug_cases(**scenario, seed=rng), warn=False)
        truth = _profiles(scenario.get("profiles", 2))
        # A drug that nobody bought has no estimate, and counts as harmless.
        curves = {name: fit.curve(name).set_index("t").ri for name in fit.cases.exposures}
        estimates = pd.DataFrame(curves).reindex_like(truth.rename(columns=str)).fillna(1)
        errors = estimates - truth.to_numpy()
        return {"absolute_error": float(errors.abs().to_numpy().mean())}

    return replicate(trial, scenarios, runs=runs, seed=seed, executor=executor)


class _Hawkes:
    """Equation 5.1, drawn by generations: each purchase prompts a Poisson number of others."""

    def __init__(self, drugs: int, rng: np.random.Generator) -> None:
        self.rates = rng.uniform(0, 5e-3, drugs)
        self.prompts = np.diag(self.rates)
        others = np.flatnonzero(~np.eye(drugs, dtype=bool))
        # The supplement has 8 links among 4 drugs, and 24 among 14.
        links = rng.choice(others, min(len(others), round(1.6 * (drugs + 1))), replace=False)
        self.prompts.flat[links] = rng.uniform(0, 5e-3, len(links))
        self.prompts *= 0.1 / np.linalg.norm(self.prompts, 2)

    def purchases(self, cases: int, rng: np.random.Generator) -> tuple[Ints, Ints, Floats]:
        counts = rng.poisson(self.rates * DAYS, (cases, len(self.rates))).ravel()
        case, drug = np.divmod(np.repeat(np.arange(len(counts)), counts), len(self.rates))
        generations = [(case, drug, DAYS * (1 - rng.random(len(case))))]
        reach = np.cumsum(self.prompts, axis=0)
        while len(generations[-1][0]):
            case, drug, time = generations[-1]
            parent = np.repeat(np.arange(len(case)), rng.poisson(reach[-1, drug]))
            # The drug that is prompted, by inverting the parent's cumulative rates.
            drawn = rng.random(len(parent)) * reach[-1, drug[parent]]
            child = (reach[:, drug[parent]] < drawn).sum(axis=0)
            later = time[parent] + rng.exponential(1 / _MEMORY, len(parent))
            within = later <= DAYS
            generations.append((case[parent][within], child[within], later[within]))
        case, drug, time = (np.concatenate(part) for part in zip(*generations, strict=True))
        return case, drug, time


def _profiles(profiles: int | pd.DataFrame) -> pd.DataFrame:
    if isinstance(profiles, pd.DataFrame):
        return profiles
    return drug_profiles(require_whole("profiles", profiles, 1, 3))


def _with_hidden(curves: Floats, hidden: int, peak: float | None) -> Floats:
    extra = curves[np.arange(hidden) % len(curves)]
    if peak is not None:
        excess = np.maximum(extra.max(axis=1, keepdims=True) - 1, 1e-9)
        extra = 1 + np.maximum(extra - 1, 0) / excess * (require_number("hidden_ri", peak, 1) - 1)
    return np.vstack([curves, extra])


def _first_purchases(case: Ints, drug: Ints, time: Floats, shape: tuple[int, ...]) -> Floats:
    first = np.full(shape, np.inf)
    np.minimum.at(first, (case, drug), np.ceil(time))
    return first


def _masked(
    case: Ints, masks: Bools, time: Floats, longest: float, rng: np.random.Generator
) -> Bools:
    clock = case * (DAYS + longest + 1) + time  # all cases in a row, too far apart to interfere
    until = np.where(masks, clock + rng.uniform(0, longest, len(clock)), -np.inf)
    order, masked = np.argsort(clock), np.empty(len(clock), dtype=bool)
    masked[order] = clock[order] <= np.maximum.accumulate(until[order])
    return masked


def _event_days(starts: Floats, curves: Floats, end: Ints, rng: np.random.Generator) -> Ints:
    days = np.arange(DAYS + curves.shape[1] + 1.0)
    rate = baseline(days) * ((days >= 1) & (days <= end[:, None]))
    for start, curve in zip(starts.T, curves, strict=True):
        case = np.flatnonzero(np.isfinite(start) & (curve != 1).any())
        rate[case[:, None], start[case, None].astype(int) + np.arange(len(curve))] *= curve
    total = np.cumsum(rate, axis=1)
    return (total <= rng.random((len(end), 1)) * total[:, -1:]).sum(axis=1)
