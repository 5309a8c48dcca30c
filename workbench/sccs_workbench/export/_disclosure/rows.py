"""The tables of estimates, masked. A column that is not listed here is left out."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._results.counts.person_time import BASELINE
from ..._support.formatting import decimals_for, ratio
from .audit import FitAudit
from .policy import MASKED, Policy, rescaled, rounded_p, significant

Row = Mapping[str, Any]

_LABELS = {
    *("term", "level", "window", "model", "variant", "group", "name", "effect", "versus"),
    *("versus_term", "versus_level", "versus_window", "first", "last", "tested", "given"),
    *("mixture", "parameters", "converged", "chosen", "knots", "tv", "group_lasso", "primary"),
}
# These say something of an estimate, and so go with it.
_ASIDES = {
    *("interval", "note", "method", "selected", "raised", "lowered", "t"),
    *("possibly_raised", "possibly_lowered", "peak_day", "peak_days"),
}
_RATIOS = {"ri", "lower", "upper", "mean_ri", "peak_ri", "peak_refit", "detectable"}
_P_VALUES = {"p_value", "q_value"}
_ROUGH = {
    *("log_ri", "se", "lambda", "lambda_min", "lambda_max", "edf", "evidence", "deviance", "df"),
    "power",
}
_WITHHELD = {
    *("loglik", "aic", "smaller_loglik", "larger_loglik", "cv_score", "expected_error"),
    *("llr", "plausible", "probability_raised"),
}
_KNOWN = _LABELS | _ASIDES | _RATIOS | _P_VALUES | _ROUGH | _WITHHELD | {"events", "cases", "time"}
CURVE_COLUMNS = ("ri", "refit", "lower", "upper", "band_lower", "band_upper")


def masked_row(
    row: Row, policy: Policy, *, shows_estimate: bool, shows_events: bool | None = None
) -> dict[str, Any]:
    """The events go with the estimate, unless `shows_events` says otherwise."""
    has_few_people = policy.is_small(row.get("cases", 0))
    shows_events = (shows_estimate if shows_events is None else shows_events) and not has_few_people
    found = {}
    for name, value in row.items():
        if name not in _KNOWN:
            continue
        if name in _LABELS:
            found[name] = value
        elif name in ("cases", "time"):
            found[name] = _observed(name, row, policy)
        elif name == "events":
            found[name] = _unless_blank(policy.count, value) if shows_events else MASKED
        elif name in _WITHHELD or not shows_estimate or has_few_people:
            found[name] = "" if name == "note" else MASKED
        else:
            found[name] = _coarse(name, row)
    return found


def of_a_fit(row: Row, audit: FitAudit) -> dict[str, Any]:
    """A row that has a `term`, a `level` and a `window`."""
    name, level, window = row["term"], row["level"], row["window"]
    if window == BASELINE:
        is_shown = audit.shows_baseline(name)
        return masked_row(row, audit.policy, shows_estimate=True, shows_events=is_shown)
    found = masked_row(row, audit.policy, shows_estimate=audit.shows(name, level, window))
    return named(found, audit)


def of_a_curve(row: Row, audit: FitAudit) -> dict[str, Any]:
    """A row about the whole of a curve or of some lags."""
    block = audit.frame.find(row["term"], row["level"])[-1]
    shows = {"shows_estimate": audit.shows_curve(block), "shows_events": audit.shows_total(block)}
    return named(masked_row(row, audit.policy, **shows), audit)


def named(row: dict[str, Any], audit: FitAudit) -> dict[str, Any]:
    """Without the name of a level that few cases have."""
    return row | {"level": MASKED} if audit.is_rare(row["term"], row["level"]) else row


def framed(rows: list[dict[str, Any]], like: pd.DataFrame) -> pd.DataFrame:
    """In the order of another table's columns. Those without a masked cell keep their type."""
    names = [name for name in like.columns if any(name in row for row in rows)]
    columns = {name: pd.Series([row.get(name) for row in rows], dtype=object) for name in names}
    for name in names:
        if like[name].dtype != object:
            columns[name] = columns[name].infer_objects()
    return pd.DataFrame(columns)


def _observed(name: str, row: Row, policy: Policy) -> Any:
    cases = row["cases"]
    if pd.isna(cases):
        return np.nan
    if policy.is_small(cases):
        return MASKED
    return policy.count(cases) if name == "cases" else rescaled(row["time"], cases)


def _coarse(name: str, row: Row) -> Any:
    value = row[name]
    if name in _ASIDES:
        return value
    if name in _P_VALUES:
        return _unless_blank(rounded_p, value)
    if name in _ROUGH:
        return _unless_blank(significant, value)
    # An effect for each unit has no window, and can be too small for two decimals to show.
    is_per_unit = "window" in row and not row["window"] and "lower" in row
    decimals = decimals_for(row["lower"], row["upper"]) if is_per_unit else 2
    return _unless_blank(lambda ri: float(ratio(ri, decimals).replace(",", "")), value)


def _unless_blank(coarsen: Callable[[float], Any], value: Any) -> Any:
    return value if pd.isna(value) else coarsen(value)
