"""Any effect divided by any other, and the covariance of the coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.errors import refusal, require_text
from ..._support.estimates import CONFIDENCE
from ..._support.formatting import describe, suggestion
from ..._support.levels import shown_level
from ..._tables.columns import Column, Role, column, having, unshown
from ..._tables.table import Row, Table
from ..._terms.windows import Window
from ..estimands.estimand import Estimand, estimand
from ..estimands.ratio import ratio_of
from ..estimands.steps import block_steps
from ..results import Results
from ..sources import Exact, OnDays, ends_of
from .rows import describe_group, table_of

_KEYS = ("term", "level", "days")
_FAULTS = {"zero": "has no events", "infinite": "has no events to be compared with"}


def contrasts_table(
    results: Results, contrasts: Sequence[Mapping[str, Any]], confidence: float = CONFIDENCE
) -> Table:
    """Each contrast has an `effect` and a `versus`, and may have a `name`."""
    columns = [
        Column("name", Role.LABEL, "Contrast"),
        Column("effect", Role.LEVEL, "Effect"),
        Column("versus", Role.LEVEL, "Divided by"),
        *unshown("term", "level", "window"),
        Column("versus_term", Role.LABEL),
        Column("versus_level", Role.LEVEL),
        Column("versus_window", Role.WINDOW),
        *unshown("log_ri", "se"),
        column("ri", "Ratio (95% CI)"),
        *unshown("lower", "upper"),
        column("p_value"),
        *unshown("note"),
    ]
    rows = [_contrast_row(results, contrast, confidence) for contrast in contrasts]
    caption = "Ratios of relative incidences."
    return table_of(
        results.cases, "contrasts", caption, columns, rows, section="Results", is_brief=True
    )


def _contrast_row(results: Results, contrast: Mapping[str, Any], confidence: float) -> Row:
    estimate, unit = results.estimate, results.cases.unit
    one, other = (
        named_effect(estimate, key, contrast[key], confidence) for key in ("effect", "versus")
    )
    if (one.block, one.window) == (other.block, other.window):
        raise refusal(
            "same effects",
            "A contrast needs two different effects.",
            "Change a term, level or days.",
            key="contrast.versus",
        )
    ratio = ratio_of(estimate, one, other, confidence)
    with np.errstate(divide="ignore"):
        log_ri = float(np.log(ratio.ri))
    cells: dict[str, Any] = {"name": contrast.get("name") or ""}
    for prefix, side in (("", one), ("versus_", other)):
        cells[f"{prefix}term"], cells[f"{prefix}level"] = side.block.name, side.block.level
    cells |= {"log_ri": log_ri, "se": ratio.se, "ri": ratio.ri}
    cells |= {"lower": ratio.lower, "upper": ratio.upper, "p_value": ratio.p_value}
    timed = [side for side in (one, other) if side.block.term.timing]
    with_windows = partial(_with_windows, (one, other), unit, ratio.interval)
    row = Row(
        cells,
        _sources(results, one, other),
        is_per_unit=not one.window,
        cells_rest_on={"note": tuple(ends_of(results, side.block, side.window) for side in timed)},
        with_windows=with_windows,
    )
    return with_windows(row, [one.window, other.window])


def _with_windows(
    sides: Sequence[Estimand], unit: str, interval: str, row: Row, windows: Sequence[Any]
) -> Row:
    """The row with all the cells that name the days of its two sides."""
    one, other = (replace(side, window=days) for side, days in zip(sides, windows, strict=False))
    notes = [_note(side, unit, interval) for side in (one, other)]
    if interval == "profile" and one.is_regular and other.is_regular:
        notes.insert(0, "Profile interval")
    cells = {"effect": _text(one, unit), "window": one.window}
    cells |= {"versus": _text(other, unit), "versus_window": other.window}
    return replace(row, cells={**row.cells, **cells, "note": ". ".join(filter(None, notes))})


def _sources(results: Results, one: Estimand, other: Estimand) -> tuple[OnDays, ...]:
    """Where the two share days, the ratio's standard error tells the events on those too."""
    sides = [OnDays(results, s.block.name, s.block.level, s.window) for s in (one, other)]
    if one.block is other.block and one.block.term.timing:
        days, other_days = Window(one.window or ()), Window(other.window or ())
        if days.meets(other_days, results.cases.day):
            sides.append(replace(sides[0], window=days.shared_with(other_days)))
    return tuple(sides)


def named_effect(estimate: Estimate, key: str, effect: object, confidence: float) -> Estimand:
    """From a term's name, or a mapping of `term`, `level` and `days`."""
    given = {"term": effect} if isinstance(effect, str) else effect
    if not isinstance(given, Mapping) or "term" not in given:
        raise refusal(
            "not an effect",
            "{key} must be a term's name, or like {example:value}, not {value:value}.",
            key=key,
            example={"term": "mmr", "level": 2, "days": (0, 14)},
            value=effect,
        )
    for name in given:
        if name not in _KEYS:
            template, hint = "{key} has an unknown key {name!r}.", suggestion(name, _KEYS)
            raise refusal("unknown key", template, "{hint}", key=key, name=name, hint=hint)
    name = require_text("term", given["term"])
    levels = estimate.frame.find_any(name).component.levels
    if given.get("level") is None and len(levels) > 1:
        raise refusal(
            "effect without a level",
            "{key} names {name!r}, which has several effects.",
            "Give it with its level, as in {example:value}.",
            key=key,
            name=name,
            example={"term": name, "level": shown_level(levels[0])},
        )
    return estimand(estimate, name, given.get("level"), given.get("days"), confidence)


def _text(effect: Estimand, unit: str) -> str:
    block = effect.block
    if effect.window is None:
        return block.title
    if block.term.is_baseline:
        return f"{block.title} {describe_group(effect.window)}"
    return f"{block.title} {block.term.when(effect.window, unit)}"


def _note(effect: Estimand, unit: str, interval: str) -> str:
    if not effect.is_regular:
        fault = "zero" if effect.ri == 0 else "infinite" if effect.ri == np.inf else ""
        lead = "Profile interval" if interval == "profile" else "No interval"
        return f"{lead}: {_text(effect, unit)} {_FAULTS.get(fault, 'has none of its own')}"
    return f"{_text(effect, unit)}: {effect.note}" if effect.note and effect.window else ""


def covariance_matrix(estimate: Estimate) -> pd.DataFrame:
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


def covariance_table(results: Results) -> Table:
    matrix = covariance_matrix(results.estimate)
    columns = [Column("coefficient", Role.LEVEL), *having(Role.EXACT, *matrix.columns)]
    rows = [
        Row({"coefficient": name, **dict(zip(matrix.columns, values, strict=True))})
        for name, values in zip(matrix.index, matrix.to_numpy().tolist(), strict=True)
    ]
    caption = "The covariance matrix of the coefficients."
    return table_of(results.cases, "covariance", caption, columns, rows, rests_on=(Exact(),))


def _coefficients(estimate: Estimate, block: Block) -> list[tuple[str, int, bool]]:
    """Each one's label, its column, and whether it is estimable."""
    name = block.name if block.level is None else f"{block.name} ({shown_level(block.level)})"
    if block.form == "steps":
        steps = block_steps(estimate, block, interval="wald")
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
