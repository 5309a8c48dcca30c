"""The spline paper's simulation study (its section 6)."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._api.fit import Model
from .._data.cases.cases import Cases
from .._simulator.draw import simulate
from .._simulator.exposure import TrueExposure
from .._support.arrays import Floats
from .._support.errors import require_choice
from .._support.parallel import Executor
from .._terms.age import Age
from .._terms.exposure import Exposure
from ._replicate import Row, Seed, curve_errors, on_days, replicate

DAYS = 730
RISK = (0, 48)

# The paper shows its four curves only as pictures, so these are look-alikes; the last two are ours.
SHAPES: Mapping[str, Callable[[Floats], Floats]] = MappingProxyType(
    {
        "peak": lambda day: 1 + 2.6 * np.exp(-(((day - 19.5) / 11) ** 2)),
        "flat": lambda day: np.full(np.shape(day), 4.0),
        "shoulder": lambda day: 1 + 2 * np.exp(-(((day + 0.5) / 19) ** 2)),
        "decay": lambda day: 1 + 3 * np.exp(-(day + 0.5) / 14),
        "spike": lambda day: 1 + 2 * np.exp(-(((day - 8.5) / 2.5) ** 2)),
        "null": lambda day: np.ones(np.shape(day)),
    }
)


def baseline(age: Floats) -> Floats:
    return 8 * np.sin(0.01 * age) + 9


def exposure_ages(rng: np.random.Generator, size: int) -> Floats:
    """Exponential with rate 0.003, cut off at the end of observation."""
    return -np.log1p(rng.random(size) * np.expm1(-0.003 * DAYS)) / 0.003


def curve_of(shape: str | Callable[[Floats], ArrayLike]) -> Callable[[Floats], ArrayLike]:
    if callable(shape):
        return shape
    require_choice("shape", shape, SHAPES)
    return SHAPES[shape]


def shape_cases(shape: str | Callable[[Floats], ArrayLike], cases: int, seed: Seed = 0) -> Cases:
    """Synthetic cases of the spline paper's design: days 1 to 730, and one event each.

    Args:
        shape: The true curve: a name in `SHAPES`, or a function of an array of days since exposure.
        cases: The number of cases.
        seed: The same seed gives the same cases.

    Returns:
        The cases, with an exposure named "vaccine" that acts on days 0 to 48.

    Example:
        >>> from sccs_workbench import simulations
        >>> simulations.shape_cases("peak", 200).n_cases
        200

    References:
        Ghebremichael-Weldeselassie, Whitaker and Farrington (2017). Spline-based self-controlled
        case series method, section 6.
    """
    exposure = TrueExposure("vaccine", curve_of(shape), days=RISK, ages=exposure_ages)
    return simulate(cases, exposure, age=baseline, observation=(1, DAYS), seed=seed)


def spline_study(
    shapes: Sequence[str] = ("peak", "flat", "shoulder", "decay"),
    cases: Sequence[int] = (100, 200, 1000),
    *,
    models: Mapping[str, Model] | None = None,
    runs: int = 100,
    seed: int = 0,
    executor: Executor = None,
) -> pd.DataFrame:
    """The integrated squared error of both curves, by `shape`, `cases` and `method`.

    Args:
        shapes: The true curves: names in `SHAPES`.
        cases: The numbers of cases. Each makes a scenario with each shape.
        models: Models of the exposure "vaccine" by name, in place of the paper's methods.
        runs: The number of runs of each scenario.
        seed: The same seed gives the same table.
        executor: As in `Model.fit`.

    Returns:
        A row for each scenario, `run` and `method`. The columns are those of `curve_errors`, and
        `age_error`, the mean squared error of the age curve at an average of 1.

    References:
        Ghebremichael-Weldeselassie, Whitaker and Farrington (2017). Spline-based self-controlled
        case series method, section 6.
    """
    methods = dict(models or _papers_methods())

    def trial(rng: np.random.Generator, shape: str, cases: int) -> list[Row]:
        sample, rows = shape_cases(shape, cases, rng), []
        ages = np.arange(1.0, DAYS + 1)
        for method, model in methods.items():
            fit = model.fit(sample, warn=False)
            by_age = on_days(fit, "age", ages)[0]
            gap = by_age / by_age.mean() - baseline(ages) / baseline(ages).mean()
            errors = curve_errors(fit, "vaccine", SHAPES[shape], np.arange(RISK[1] + 1))
            rows.append({"method": method, **errors, "age_error": float(np.mean(gap**2))})
        return list(rows)

    scenarios = [{"shape": shape, "cases": size} for size in cases for shape in shapes]
    return replicate(trial, scenarios, runs=runs, seed=seed, executor=executor)


def _papers_methods() -> dict[str, Model]:
    curve, age = Exposure("vaccine", smooth=RISK, knots=14), Age(smooth=True, knots=14)
    methods = {
        "spline age": (
            Exposure("vaccine", windows=[(day, day + 6) for day in range(0, 49, 7)]),
            age,
        ),
        "spline exposure, 6 age groups": (curve, Age(cuts=range(121, 602, 120))),
        "spline exposure, 3 age groups": (curve, Age(cuts=[241, 481])),
        "both splines": (curve, age),
    }
    return {
        name: Model(*terms, scale="identity", smoothing="cv-separate")
        for name, terms in methods.items()
    }
