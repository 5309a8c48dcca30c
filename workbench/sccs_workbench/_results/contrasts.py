"""Any effect divided by any other, and the covariance of the coefficients."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._estimation.core.frame import Block
from .._estimation.estimate import Estimate
from .._support.errors import InputError, require_text
from .._support.estimates import CONFIDENCE, normal_quantile
from .._support.formatting import describe, suggestion
from .estimands.empty_windows import empty_ratio
from .estimands.estimand import Estimand, estimand
from .estimands.joint import Inference, infer
from .estimands.steps import Step, block_steps
from .tables import level_column

_KEYS = ("term", "level", "days")
_FAULTS = {"zero": "has no events", "infinite": "has no events to be compared with"}


def named_estimand(estimate: Estimate, effect: object, confidence: float) -> Estimand:
    """From a term's name, or a mapping of `term`, `level` and `days`."""
    given = {"term": effect} if isinstance(effect, str) else effect
    if not isinstance(given, Mapping) or "term" not in given:
        raise InputError(
            'An effect is a term\'s name, or a dict such as {"term": "mmr", "level": 2, "days": '
            f"(0, 14)}}, not {effect!r}."
        )
    for key in given:
        if key not in _KEYS:
            raise InputError(f"An effect has an unknown key {key!r}. {suggestion(key, _KEYS)}")
    name = require_text("An effect's `term`", given["term"])
    return estimand(estimate, name, given.get("level"), given.get("days"), confidence)


def contrast_table(
    estimate: Estimate, effect: object, versus: object, confidence: float
) -> pd.DataFrame:
    one, other = (named_estimand(estimate, item, confidence) for item in (effect, versus))
    if one.total is None or other.total is None:
        name = (one if one.total is None else other).block.name
        raise InputError(
            f"{name!r} is lagged, and what the penalties select has no sound interval for a ratio. "
            "Fit it with `smooth` or `windows`."
        )
    if (one.block, one.window) == (other.block, other.window):
        raise InputError("A contrast needs two different effects. Change a term, level or days.")
    unit = estimate.frame.cases.unit
    found = _by_profile(estimate, one.step, other.step, confidence)
    found = found or infer(one.total, other.total, confidence)
    with np.errstate(divide="ignore"):
        log_ri = float(np.log(found.ri))
    row: dict[str, Any] = {"effect": _text(one, unit), "versus": _text(other, unit)}
    for prefix, side in (("", one), ("versus_", other)):
        row[f"{prefix}term"] = side.block.name
        row[f"{prefix}level"] = level_column([side.block.level])
        row[f"{prefix}window"] = pd.Series([side.window], dtype=object)
    row |= {"log_ri": log_ri, "se": found.se, "ri": found.ri}
    row |= {"lower": found.lower, "upper": found.upper, "p_value": found.p_value}
    notes = [_note(side, unit, found.interval) for side in (one, other)]
    return pd.DataFrame({**row, "note": ". ".join(filter(None, notes))})


def _by_profile(
    estimate: Estimate, one: Step | None, other: Step | None, confidence: float
) -> Inference | None:
    """For two steps of which just one has no events."""
    if one is None or other is None or not estimate.is_likelihood:
        return None
    if (one.fault, other.fault) == ("zero", None):
        return empty_ratio(estimate, one, other, confidence)
    if (one.fault, other.fault) == (None, "zero"):
        inverse = empty_ratio(estimate, other, one, confidence)
        return replace(inverse, ri=np.inf, lower=1 / inverse.upper, upper=np.inf)
    return None


def _text(found: Estimand, unit: str) -> str:
    block = found.block
    if found.window is None:
        return block.title
    if block.term.is_baseline:
        return f"{block.title} {describe(found.window)}"
    return f"{block.title} {block.term.when(found.window, unit)}"


def _note(found: Estimand, unit: str, interval: str) -> str:
    if found.total is not None and not found.total.is_regular:
        fault = "zero" if found.ri == 0 else "infinite" if found.ri == np.inf else ""
        lead = "Profile interval" if interval == "profile" else "No interval"
        return f"{lead}: {_text(found, unit)} {_FAULTS.get(fault, 'has none of its own')}"
    return f"{_text(found, unit)}: {found.note}" if found.note and found.window else ""


def covariance_table(estimate: Estimate) -> pd.DataFrame:
    """Without the lags, and the coefficients that are held fixed."""
    blocks = [block for block in estimate.frame.blocks if not block.component.fused]
    rows = [
        row
        for block in sorted(blocks, key=lambda block: block.term.is_baseline)
        for row in _coefficients(estimate, block)
    ]
    labels, columns = [row[0] for row in rows], np.array([row[1] for row in rows], dtype=int)
    unknown = ~np.array([row[2] for row in rows], dtype=bool)
    matrix = estimate.covariance[np.ix_(columns, columns)].astype(float)
    unknown |= ~np.isfinite(np.diag(matrix))
    matrix[unknown], matrix[:, unknown] = np.nan, np.nan
    return pd.DataFrame(matrix, index=pd.Index(labels, name="coefficient"), columns=labels)


def _coefficients(estimate: Estimate, block: Block) -> list[tuple[str, int, bool]]:
    """Each one's label, its column, and whether it is estimable."""
    name = block.name if block.level is None else f"{block.name} ({block.level})"
    if block.form == "steps":
        steps = block_steps(estimate, block, normal_quantile(CONFIDENCE), profile=False)
        return [
            (f"{name}: {describe(s.window)}" if s.window else name, s.column, not s.fault)
            for s in steps
            if s.interval != "reference"
        ]
    noun, component = "spline" if block.is_curve else "jump", block.component
    known = estimate.estimable(block.columns, np.eye(component.width))
    return [
        (f"{name}: {noun} {number + 1}", block.columns.start + number, bool(known[number]))
        for number in np.flatnonzero(np.isnan(component.held[block.state])).tolist()
    ]
