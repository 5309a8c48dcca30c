"""Repeating a trial, measuring a fit against the truth, and summing up."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._api.fit import Fit
from .._support.arrays import Floats
from .._support.errors import InputError, refusal, require_choice, require_whole
from .._support.parallel import Executor, each

Row: TypeAlias = Mapping[str, Any]
Seed: TypeAlias = int | Sequence[int] | np.random.Generator


def replicate(
    trial: Callable[..., Row | Sequence[Row]],
    scenarios: Sequence[Row] = ({},),
    *,
    runs: int = 100,
    seed: int = 0,
    executor: Executor = None,
) -> pd.DataFrame:
    """Call `trial(rng, **scenario)` `runs` times for each scenario, and collect its rows.

    Run n gets the same generator in every scenario and on every executor, so scenarios are compared
    on common random numbers. A run that raises `InputError` is a row with its message in `error`.

    Args:
        trial: Draws data with `rng`, analyses it, and returns a dict, or a list of dicts.
        scenarios: The keyword arguments of each scenario. They become columns.
        runs: The number of runs of each.
        seed: The same seed gives the same table.
        executor: As in `Model.fit`.

    Returns:
        The trials' rows, each after its scenario's arguments and the number of its `run`.

    Example:
        >>> from sccs_workbench import simulations
        >>> def trial(rng, size):
        ...     return {"mean": rng.normal(size=size).mean()}
        >>> results = simulations.replicate(trial, [{"size": 10}, {"size": 100}], runs=50)
        >>> results.shape, list(results.columns)
        ((100, 3), ['size', 'run', 'mean'])
    """
    count = require_whole("runs", runs, 1, 10_000_000)
    tasks = [(dict(scenario), run) for scenario in scenarios for run in range(count)]
    work = partial(_run, trial, require_whole("seed", seed, 0, 2**53))
    return pd.DataFrame([row for rows in each(work, tasks, executor, "Simulating") for row in rows])


def _run(trial: Callable[..., Any], seed: int, task: tuple[Row, int]) -> list[Row]:
    scenario, run = task
    try:
        rows = trial(np.random.default_rng([seed, run]), **scenario)
    except InputError as error:
        rows = {"error": str(error)}
    if isinstance(rows, Mapping):
        rows = [rows]
    return [{**scenario, "run": run, **row} for row in rows]


def curve_errors(
    fit: Fit, term: str, truth: Callable[[Floats], ArrayLike], days: ArrayLike
) -> dict[str, float]:
    """How far an exposure's estimate is from its true curve on some whole days.

    Args:
        fit: The fit to judge. Steps count as a curve.
        term: The exposure's name.
        truth: The true relative incidence, as a function of an array of days since exposure.
        days: The days on which to compare them.

    Returns:
        The summed `squared_error`, the mean `absolute_error`, and the `coverage`: the share of the
        days on which the pointwise 95% interval holds the truth.
    """
    if term not in [exposure.name for exposure in fit.model.terms if exposure.timing]:
        raise refusal(
            "no such exposure", "The model has no exposure {name!r}.", key="term", name=term
        )
    if len(fit.levels(term)) > 1:
        raise refusal(
            "several levels",
            "{name!r} has an effect for each level, so there is no one curve to judge.",
            "Fit it without {key:exposure.by}.",
            key="term",
            name=term,
        )
    t = np.asarray(days, dtype=float)
    ri, lower, upper = on_days(fit, term, t)
    true = np.asarray(truth(t), dtype=float)
    return {
        "squared_error": float(np.sum((ri - true) ** 2)),
        "absolute_error": float(np.mean(np.abs(ri - true))),
        "coverage": float(np.mean((lower <= true) & (true <= upper))),
    }


def on_days(fit: Fit, term: str, t: Floats) -> Floats:
    """Rows of a term's estimate and limits; 1 outside its ranges."""
    values, columns = np.ones((3, len(t))), ["ri", "lower", "upper"]
    for table in (fit.effects(), fit.steps()):
        for row in table[table.term == term].itertuples():
            within = (t >= float(row.window[0])) & (t <= float(row.window[1]))
            values[:, within] = [[row.ri], [row.lower], [row.upper]]
    if any(b.name == term and b.form in ("curve", "lags") for b in fit.results.frame.blocks):
        curve = fit.curve(term)
        within = (t >= curve.t.iloc[0]) & (t <= curve.t.iloc[-1])
        values[:, within] = [np.interp(t[within], curve.t, curve[name]) for name in columns]
    return values


def summarise(
    results: pd.DataFrame, column: str, by: str | Sequence[str], statistic: str = "mean"
) -> pd.DataFrame:
    """The "mean" or "median" of a column in each group, with its Monte Carlo error `mc_error`.

    Args:
        results: A table from `replicate` or from one of the studies.
        column: The column to summarise.
        by: The column, or columns, whose values make the groups.
        statistic: "mean" or "median".

    Returns:
        A row for each group. `runs` counts the rows that have a value, and `missing` those that
        do not.

    Example:
        >>> import pandas as pd
        >>> from sccs_workbench import simulations
        >>> results = pd.DataFrame({"method": "spline", "bias": [1.0, 3.0, None]})
        >>> simulations.summarise(results, "bias", by="method")
           method  bias  mc_error  runs  missing
        0  spline   2.0       1.0     2        1
    """
    require_choice("statistic", statistic, ("mean", "median"))
    require_choice("column", column, list(results.columns))
    keys = by if isinstance(by, str) else list(by)
    groups = results.groupby(keys, sort=False, dropna=False)[column]
    error = groups.sem() if statistic == "mean" else groups.agg(_median_error)
    counts = {"runs": groups.count(), "missing": groups.size() - groups.count()}
    return pd.DataFrame({column: groups.agg(statistic), "mc_error": error, **counts}).reset_index()


def _median_error(values: "pd.Series[float]") -> float:
    """Half the distance between the order statistics one binomial standard error either side."""
    half = 0.5 / np.sqrt(max(values.count(), 1))
    return float(values.quantile(0.5 + half) - values.quantile(0.5 - half)) / 2
