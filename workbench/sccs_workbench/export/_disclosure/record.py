"""The result record, masked. A key that is not listed here is left out."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..._results.counts.person_time import recorded_person_time
from ..._results.record import jsonable
from .audit import FitAudit
from .policy import MASKED, significant
from .rows import CURVE_COLUMNS, masked_row, of_a_curve, of_a_fit

_SETTINGS = {
    *("version", "software", "converged", "synthetic", "time", "unit", "scale", "smoothing"),
    "correction",
}
_ROUGH = {"edf", "tv", "group_lasso", "optimality"}
_TABLES = {"effects", "steps", "attrition", "ranking", "cv_surface", "mixtures"}


def masked_record(
    whole: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], audit: FitAudit
) -> dict[str, Any]:
    """Without its warnings. `tables` are masked already."""
    found: dict[str, Any] = {}
    for key, value in whole.items():
        if key in _SETTINGS or value is None or value == []:
            found[key] = value
        elif key in ("cases", "events"):
            found[key] = audit.policy.count(value)
        elif key in ("loglik", "cv_score"):
            found[key] = MASKED
        elif key in _ROUGH:
            found[key] = significant(value)
        elif key in _TABLES:
            found[key] = tables[key][[name for name in value[0] if name in tables[key]]]
        elif key == "person_time":
            rows: Any = recorded_person_time(audit.results).astype(object).to_dict("records")
            found[key] = [of_a_fit(row, audit) for row in rows]
        elif key == "curves":
            entries = [effect.entry() for effect in audit.results.effects.values()]
            found[key] = [_curve(entry, audit) for entry in entries if entry]
    masked: dict[str, Any] = jsonable(found)
    return masked


def _curve(entry: dict[str, Any], audit: FitAudit) -> dict[str, Any]:
    is_shown = audit.shows_curve(audit.frame.find(entry["term"], entry["level"])[-1])
    found = of_a_curve({k: v for k, v in entry.items() if k not in CURVE_COLUMNS}, audit)
    for key in entry.keys() & set(CURVE_COLUMNS):
        found[key] = [significant(value, 3) for value in entry[key]] if is_shown else MASKED
    for key in entry.keys() & {"peak", "estimate"}:
        limits = masked_row(entry[key], audit.policy, shows_estimate=True)
        found[key] = limits | {"confidence": entry[key]["confidence"]} if is_shown else MASKED
    if "window" in entry and not is_shown:  # the days to quote, which the events chose
        found["window"] = MASKED
    return {key: found[key] for key in entry if key in found}
