"""The multi-type paper's simulations: a competing event removes some of the cases (section 4)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._api.fit import Model
from .._data.cases.cases import Cases
from .._data.cases.reader import read_cases
from .._simulator.draw import simulate
from .._simulator.exposure import TrueExposure
from .._support.arrays import Floats
from .._support.errors import require_number
from .._support.formatting import describe
from .._support.parallel import Executor
from .._terms.age import Age
from .._terms.exposure import Exposure
from ._replicate import Row, replicate

_CUTS = [150, 300, 450, 600]
_AGE_EFFECTS = np.array([1.0, 2.0, 5.0, 3.0, 2.0])
_RI, _WINDOW = 4.0, (0, 20)
_MODEL = Model(Exposure("vaccine", windows=[_WINDOW]), Age(cuts=_CUTS))


def nuisance_study(
    shares: Sequence[float] = (0.01, 0.05, 0.08, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5),
    *,
    cases: int = 200,
    runs: int = 500,
    seed: int = 0,
    executor: Executor = None,
) -> pd.DataFrame:
    """The errors of the estimates when a nuisance event removes some cases: the paper's Table 1.

    Args:
        shares: The share of the population that has a nuisance event, in each scenario.
        cases: The number of cases before any is removed.
        runs: The number of runs of each scenario.
        seed: The same seed gives the same table.
        executor: As in `Model.fit`.

    Returns:
        A row for each `share`, `run` and `term`, which is "exposure" or an age group. It has the
        `log_error` of the relative incidence, and the number of cases `left`.

    References:
        Ghebremichael-Weldeselassie, Whitaker, Douglas, Smeeth and Farrington (2017).
        Self-controlled case series with multiple event types, section 4. Computational Statistics
        & Data Analysis 113, 64-72.
    """

    def trial(rng: np.random.Generator, share: float) -> list[Row]:
        sample = _survivors(rng, cases, share, 0.5)
        fit = _MODEL.fit(sample, warn=False)
        ages = fit.steps()
        terms = ["exposure", *(f"age {describe(window)}" for window in ages.window[1:])]
        log_ri = np.r_[fit.effects().log_ri, ages.log_ri[1:] - ages.log_ri[0]]
        errors = np.where(np.isfinite(log_ri), log_ri - np.log([_RI, *_AGE_EFFECTS[1:]]), np.nan)
        return [
            {"left": sample.n_cases, "term": term, "log_error": error}
            for term, error in zip(terms, errors, strict=True)
        ]

    return replicate(
        trial, [{"share": share} for share in shares], runs=runs, seed=seed, executor=executor
    )


def confounding_study(
    shares: Sequence[float] = (0.15, 0.2, 0.3, 0.4, 0.5),
    *,
    cases: int = 500,
    runs: int = 500,
    seed: int = 0,
    executor: Executor = None,
) -> pd.DataFrame:
    """The exposure's error with a shared age effect and with one by sex: the paper's Table 2.

    Of those who have the nuisance event, 70% are female.

    Args:
        shares: The share of the population that has a nuisance event, in each scenario.
        cases: The number of cases before any is removed.
        runs: The number of runs of each scenario.
        seed: The same seed gives the same table.
        executor: As in `Model.fit`.

    Returns:
        A row for each `share`, `run` and `method`. It has the `log_error` of the relative
        incidence, and the numbers of `female` and `male` cases left.

    References:
        Ghebremichael-Weldeselassie, Whitaker, Douglas, Smeeth and Farrington (2017).
        Self-controlled case series with multiple event types, section 4. Computational Statistics
        & Data Analysis 113, 64-72.
    """

    def trial(rng: np.random.Generator, share: float) -> list[Row]:
        sample = _survivors(rng, cases, share, 0.7)
        left = sample.table.sex.value_counts().to_dict()
        models = {"shared age": _MODEL, "age by sex": _MODEL.with_term("age", by="sex")}
        fits = {method: model.fit(sample, warn=False) for method, model in models.items()}
        return [
            {**left, "method": method, "log_error": fit.effects().log_ri[0] - np.log(_RI)}
            for method, fit in fits.items()
        ]

    return replicate(
        trial, [{"share": share} for share in shares], runs=runs, seed=seed, executor=executor
    )


def _age(t: Floats) -> Floats:
    return _AGE_EFFECTS[np.searchsorted(_CUTS, t)]


def _survivors(rng: np.random.Generator, cases: int, share: float, female: float) -> Cases:
    """Those whose event of interest came before any nuisance event.

    The two events strike independently, so the rest of the population need not be drawn.
    """
    require_number("shares", share, 0, 0.5 / female)
    exposure = TrueExposure("vaccine", _RI, days=_WINDOW)
    design: dict[str, Any] = {"age": _age, "observation": (0, 730), "time": "continuous"}
    drawn = simulate(cases, exposure, **design, seed=rng)
    nuisance = simulate(cases, **design, seed=rng).table
    is_female = rng.random(cases) < 0.5
    struck = rng.random(cases) < 2 * share * np.where(is_female, female, 1 - female)
    table = drawn.table.assign(sex=np.where(is_female, "female", "male"))
    removed = struck & (nuisance.event < table.event)
    return read_cases(table[~removed], **drawn.options)
