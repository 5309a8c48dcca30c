"""The result record: a fit as strict JSON."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._estimation.corrections.observation import weights_in
from .._support.estimates import CONFIDENCE
from .._support.version import __version__
from .counts.person_time import recorded_person_time
from .results import Results
from .survival import mixture_table
from .tables import step_table

RECORD_VERSION = 1


def jsonable(value: Any) -> Any:
    """Plain Python values, with null for NaN and infinity."""
    if isinstance(value, float | np.floating):  # nearly all are
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        return jsonable(value.to_dict("records"))
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        return [jsonable(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return value.item() if isinstance(value, np.generic) else value


def record(results: Results) -> dict[str, Any]:
    estimate, cases = results.estimate, results.cases
    entries = [effect.entry() for effect in results.effects.values()]
    parts = {
        "version": RECORD_VERSION,
        "software": f"sccs-workbench {__version__}",
        "converged": estimate.converged,
        "cases": cases.n_cases,
        "events": cases.n_events,
        "synthetic": cases.synthetic,
        "warnings": [notice.text() for notice in results.warnings],
        "time": cases.time,
        "scale": results.model.scale,
        "smoothing": estimate.smoothing,
        "correction": results.model.correction,
        "loglik": estimate.loglik,
        "edf": estimate.total_edf,
        "cv_score": estimate.cv_score,
        "effects": step_table(results.steps(baseline=False)),
        "person_time": recorded_person_time(results),
        "steps": step_table(results.steps(baseline=True)),
        "curves": [entry for entry in entries if entry],
        "attrition": cases.attrition(),
    }
    if estimate.selection is not None:
        parts |= estimate.selection.penalties
        parts["optimality"] = estimate.selection.maximum.optimality
        parts["ranking"] = results.ranking.table(CONFIDENCE)
        parts["cv_surface"] = estimate.selection.surface
    if weights_in(results.frame):
        parts["mixtures"] = mixture_table(results.frame)
    return jsonable(parts)
