"""The spline paper's design, with one assumption of the method broken."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._data.cases.cases import Cases
from .._data.cases.reader import read_cases
from .._simulator.draw import simulate
from .._simulator.exposure import TrueExposure
from .._support.arrays import Floats
from .._support.errors import require_choice, require_whole
from ._replicate import Seed
from ._splines import DAYS, RISK, baseline, curve_of, exposure_ages

# Named like the checks that should notice them.
BREAKS: Mapping[str, str] = MappingProxyType(
    {
        "exposure": "An event cancels a dose that was due within two months",
        "observation": "Half of the events are soon fatal",
        "trend": "Events are commoner in winter, and the vaccine is given in autumn",
        "recurrences": "Four in ten events are followed by another within a week",
        "alignment": "Everyone is vaccinated at nearly the same age",
        "risk period": "The effect lasts three times as long as the model allows",
    }
)


def broken_cases(
    assumption: str, shape: str | Callable[[Floats], ArrayLike], cases: int, seed: Seed = 0
) -> Cases:
    """As `shape_cases`, but with one of `BREAKS`.

    Args:
        assumption: The one to break: a name in `BREAKS`.
        shape: The true curve: a name in `SHAPES`, or a function of an array of days since exposure.
        cases: The number of cases.
        seed: The same seed gives the same cases.

    Returns:
        Synthetic cases, with an exposure named "vaccine".
    """
    require_choice("assumption", assumption, BREAKS)
    rng, curve = np.random.default_rng(seed), curve_of(shape)
    exposure: dict[str, Any] = {"curve": curve, "days": RISK, "ages": exposure_ages}
    if assumption == "trend":
        return _seasonal(curve, cases, rng)
    if assumption == "alignment":
        exposure["ages"] = lambda rng, size: rng.integers(198, 203, size)
    elif assumption == "risk period":
        exposure |= {"curve": lambda day: curve(day / 3), "days": (0, 3 * RISK[1])}
    drawn = simulate(
        cases,
        TrueExposure("vaccine", **exposure),
        age=baseline,
        observation=(1, DAYS),
        seed=rng,
    )
    table, size = drawn.table, drawn.n_cases
    if assumption == "exposure":
        table["vaccine"] = table.vaccine.mask((table.vaccine - table.event).between(1, 60))
    elif assumption == "observation":
        death = table.event + rng.geometric(0.1, size) - 1
        table["end"] = table.end.mask((rng.random(size) < 0.5) & (death < table.end), death)
        table["vaccine"] = table.vaccine.mask(table.vaccine > table.end)
    elif assumption == "recurrences":
        again = table.assign(event=table.event + rng.integers(1, 8, size))[rng.random(size) < 0.4]
        table = pd.concat([table, again[again.event <= DAYS]], ignore_index=True)
    return read_cases(table, **drawn.options)


def _seasonal(curve: Callable[[Floats], ArrayLike], cases: int, rng: np.random.Generator) -> Cases:
    """A cohort for each month of birth, each vaccinated around 1 November."""
    sizes = rng.multinomial(require_whole("cases", cases, 1), [1 / 12] * 12)
    cohorts = []
    for month, size in enumerate(sizes):
        if not size:
            continue
        day_of_year = rng.normal(290, 15, size)
        ages = (day_of_year - 30.4 * month) % 365 + 1
        cohort = simulate(
            size,
            TrueExposure("vaccine", curve, days=RISK, ages=ages),
            age=baseline,
            season=lambda day: np.exp(np.cos(2 * np.pi * (day + 10) / 365)),
            births=(f"2020-{month + 1:02}-01", f"2020-{month + 1:02}-28"),
            seed=rng,
        )
        cohorts.append(cohort)
    table = pd.concat([cohort.table for cohort in cohorts], ignore_index=True)
    return read_cases(table.assign(case=table.index + 1), **cohorts[0].options)
