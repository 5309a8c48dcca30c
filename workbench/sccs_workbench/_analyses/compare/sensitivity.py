"""One curve under other knots, lambdas, risk periods and scales.

A finding takes its days from the edge-following estimator, which no knots or lambda can move. So a
row here describes the curve that its own settings draw.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._data.cases.cases import Cases
from ..._data.cases.workers import stand_ins
from ..._estimation.core.specification import Specification
from ..._results.curves.bands import runs
from ..._results.effects import CurveEffect
from ..._results.estimands.estimand import estimand
from ..._results.estimands.signal import highest
from ..._results.results import Results
from ..._support.errors import InputError, refusal
from ..._support.formatting import plain
from ..._support.levels import GivenLevel, Level
from ..._support.parallel import Executor, each
from ..._support.units import singular
from ..._terms.windows import Range

_COLUMNS = [
    *("setting", "value", "p_value", "raised", "lowered", "peak_day", "peak_ri", "first", "last"),
    *("days", "ri", "lower", "upper", "problem", "estimator"),
]


def sensitivity(
    results: Results,
    name: str,
    level: GivenLevel,
    days: Range | None,
    knots: Sequence[int] | None,
    lambdas: Sequence[float] | None,
    last_days: Sequence[float] | None,
    executor: Executor,
) -> pd.DataFrame:
    timing = results.frame.find_any(name).term.timing
    if timing is not None and timing.curve is None:
        raise refusal(
            "no curve to vary",
            "{name!r} has no curve, so it has no knots or lambda to vary.",
            "For other windows, subgroups or corrections, give the study variants: see "
            "Study.with_variant and Study.fit_variants, and Study.from_model to make the study.",
            name=name,
        )
    effect, model = results.curve(name, level), results.model
    block, term = effect.block, effect.block.term
    if term.timing is None or term.timing.curve is None:
        raise refusal(
            "not an exposure",
            "Sensitivity is for an exposure's curve, not for {name!r}.",
            name=name,
        )
    first, last = plain(effect.curve.knots[0]), plain(effect.curve.knots[-1])
    if days is None:
        days = term.primary or (
            term.timing.curve if term.timing.curve_is_from_end else (first, last)
        )
    if lambdas is None:
        lambdas = [
            float(f"{results.estimate.lambda_of(block) * factor:.3g}")
            for factor in (0.01, 0.1, 1, 10, 100)
        ]
    if last_days is not None and term.timing.curve_is_from_end:
        raise refusal(
            "curve from the end",
            "The curve of {name!r} counts from the end of episodes.",
            "Leave {key} out.",
            key="last_days",
            name=name,
        )
    if last_days is None and term.timing.curve.is_fixed:
        is_whole = results.cases.day or last - first > 5
        stretched = (first + (last - first) * factor for factor in (0.6, 1.5, 2))
        last_days = [plain(np.ceil(day) if is_whole else day) for day in stretched]
    other = "identity" if model.scale == "log" else "log"
    variants = [
        ("as fitted", None),
        *(("knots", count) for count in ((8, 12, 30) if knots is None else knots)),
        *(("lambda", weight) for weight in dict.fromkeys(lambdas)),
        *(("last", day) for day in (() if last_days is None else last_days)),
        ("scale", other),
    ]
    work = partial(_row, model, results.cases, name, block.level, days)
    tables = stand_ins(results.cases, model.covariates, model.timed_data(results.cases))
    rows = each(work, variants, executor, "Varying the model", stand_ins=tables)
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.assign(value=pd.Series([value for _, value in variants], dtype=object))


def _row(
    model: Specification,
    cases: Cases,
    name: str,
    level: Level,
    days: Range,
    variant: tuple[str, Any],
) -> dict[str, Any]:
    setting, value = variant
    row: dict[str, Any] = {
        "setting": f"last {singular(cases.unit)}" if setting == "last" else setting,
        "raised": (),
        "lowered": (),
        "days": tuple(days),
        "problem": "",
    }
    try:
        results = Results.of(_varied(model, name, setting, value), cases)
    except InputError as error:
        return row | {"problem": error.notice.text()}
    effect = results.curve(name, level)
    knots = effect.curve.knots
    row |= _described(effect) | {"first": knots[0], "last": knots[-1]}
    stated = estimand(results.estimate, name, level, days)
    row |= {"ri": stated.ri, "lower": stated.lower, "upper": stated.upper}
    return row | {"problem": "" if results.estimate.converged else "The fit did not converge."}


def _described(effect: CurveEffect) -> dict[str, Any]:
    """A spline's days are those on which its simultaneous band leaves out 1."""
    curve = effect.curve
    if curve.mixed is not None:
        signal = effect.signal()
        p_value, raised, lowered = signal.p_value, signal.raised, signal.lowered
    else:
        band = effect.whole_band()
        p_value = band.p_value
        raised, lowered = (
            tuple(runs(curve.grid, days)) for days in (band.lower > 1, band.upper < 1)
        )
    top = highest(curve, raised)
    return {
        "estimator": "spline" if curve.mixed is None else "edge-following",
        "p_value": p_value,
        "raised": raised,
        "lowered": lowered,
        "peak_day": np.nan if top is None else plain(curve.grid[top]),
        "peak_ri": np.nan if top is None else float(curve.on_grid[0][top]),
    }


def _varied(model: Specification, name: str, setting: str, value: Any) -> Specification:
    if setting == "scale":
        terms = [t.with_settings(lambda_=None) if t.has_curve else t for t in model.terms]
        smoothing = "cv-separate" if value == "identity" else "auto"
        return model.with_settings(terms=terms, scale=value, smoothing=smoothing)
    if setting == "last":
        timing = model.term(name).timing
        assert timing is not None and timing.curve is not None
        first = timing.curve[0]
        kept = [w for w in timing.windows if isinstance(w[0], str) or not first <= w[0] <= value]
        return model.with_term(name, smooth=(first, value), windows=kept)
    if setting == "knots":
        is_edge_following = (model.smoothing, model.scale) == ("auto", "log")
        spline = model.with_settings(smoothing="reml") if is_edge_following else model
        return spline.with_term(name, knots=value)
    if setting == "lambda":
        return model.with_term(name, lambda_=value)
    return model
