"""Results as DataFrames."""

from collections.abc import Iterable

import pandas as pd

from .._support.levels import Level, shown_level
from .estimands.steps import Step
from .results import Results

_STEP_COLUMNS = ["term", "level", "window", "events", "log_ri", "se", "ri", "lower", "upper"]
_SMOOTH_COLUMNS = ["term", "level", "events", "knots", "lambda", "chosen", "edf"]


def level_column(levels: Iterable[Level]) -> "pd.Series[object]":
    """Without this, pandas would turn doses beside None into floats."""
    return pd.Series([shown_level(level) for level in levels], dtype=object)


def window_cell(step: Step) -> tuple[float | str, ...] | None:
    return tuple(step.window) or None


def step_table(steps: list[Step]) -> pd.DataFrame:
    rows = [
        [s.block.name, None, window_cell(s), s.events, s.log_ri, s.se, *s.ratios, s.interval]
        for s in steps
    ]
    table = pd.DataFrame(rows, columns=[*_STEP_COLUMNS, "interval"])
    return table.assign(
        level=level_column(step.block.level for step in steps), note=[step.note for step in steps]
    )


def smooth_table(results: Results) -> pd.DataFrame:
    estimate, rows = results.estimate, []
    for effect in results.curves:
        block, roughness = effect.block, estimate.roughness_of(effect.block)
        smoothing = estimate.lambda_of(block), estimate.was_chosen(block), estimate.edf_of(block)
        size = effect.curve.events, len(effect.curve.knots)
        rows.append([block.name, None, *size, *smoothing, roughness.lowest, roughness.highest])
    table = pd.DataFrame(rows, columns=[*_SMOOTH_COLUMNS, "lambda_min", "lambda_max"])
    return table.assign(level=level_column(effect.block.level for effect in results.curves))
