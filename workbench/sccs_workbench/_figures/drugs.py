"""Lagged exposures: all drugs at once, and the choice of penalties."""

import numpy as np
import pandas as pd

from .._data.cases.cases import Cases
from .._estimation.convsccs.selection import days_of
from .._results.results import Results
from .._support.arrays import Floats
from .._support.threads import one_thread
from .._support.units import singular
from . import parts
from .description import INK, RED, Axis, ColourScale, Description, Layer

_FINE_TICKS = (0.1, 0.2, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10)
_COARSE_TICKS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)


@one_thread
def describe_drugs(results: Results, most: int | None = 40) -> Description:
    """The estimates of the `most` lagged exposures that rank first."""
    ranking, cases = results.ranking, results.cases
    blocks = ranking.blocks[:most]
    names, days = [block.title for block in blocks], [days_of(block) for block in blocks]
    x, ri = np.concatenate(days), np.concatenate([ranking.ri(block) for block in blocks])
    cells = {
        "x": x,
        "y": np.repeat(parts.row_positions(len(names)), [len(lags) for lags in days]),
        "width": np.full(len(x), 1.02),  # an overlap, or seams would show between days
        "height": np.full(len(x), 0.92),
        "value": ri,
    }
    # The scale reaches equally far on both sides of 1, so that white means no effect.
    with np.errstate(divide="ignore"):
        reach = float(np.clip(parts.largest(ri, 1 / ri), 1.5, 100))
    ticks = _FINE_TICKS if reach <= 10 else _COARSE_TICKS
    label = "Relative incidence" if ranking.follows_edges else "Penalised RI"
    scale = ColourScale(label, 1 / reach, reach, "blue to red", True, ticks)
    hover = {singular(cases.unit).capitalize(): "@x", label: "@value{0.00}"}
    title = "Drugs by evidence"
    if len(names) < len(ranking.blocks):
        title += f", first {len(names)} of {len(ranking.blocks)}"
    return Description(
        title,
        Axis(parts.since_exposure(cases), x.min() - 0.5, x.max() + 0.5, grid=False),
        parts.row_axis(names, margin=0.5),
        [Layer("drugs", "rect", cells, scale, hover=hover)],
        height=max(280, 80 + 18 * len(names)),
        is_synthetic=cases.synthetic,
    )


def describe_cv_surface(table: pd.DataFrame, cases: Cases) -> Description:
    """`table` is `Fit.cv_surface`."""
    tv, column = np.unique(table.tv, return_inverse=True)
    group_lasso, row = np.unique(table.group_lasso, return_inverse=True)
    behind = (table.cv_score - table.cv_score.max()).to_numpy()
    cells = {
        "x": column,
        "y": row,
        "width": np.ones(len(table)),
        "height": np.ones(len(table)),
        "value": behind,
        "tv": table.tv,
        "group": table.group_lasso,
        "error": table.expected_error,
    }
    # The worst scores share one colour, or they would hide the differences among the good ones.
    scale = ColourScale("CV score, less the best", min(np.quantile(behind, 0.15), -1.0), 0)
    hover = {
        "tv": "@tv",
        "Group lasso": "@group",
        "Score": "@value{0.0}",
        "Expected error": "@error{0.000}",
    }
    best, chosen = (
        {"x": column[[at]], "y": row[[at]]} for at in (behind.argmax(), table.chosen.argmax())
    )
    layers = [
        Layer("surface", "rect", cells, scale, outline="white", hover=hover),
        Layer("chosen", "scatter", chosen, INK, marker="star", size=20),
        Layer("best", "scatter", best, RED, size=6),
    ]
    return Description(
        "Cross-validation",
        _penalty_axis("Total-variation penalty", tv),
        _penalty_axis("Group-lasso penalty", group_lasso),
        layers,
        {"chosen": "Chosen, by expected error", "best": "Best score"},
        height=280,
        is_synthetic=cases.synthetic,
    )


def _penalty_axis(label: str, values: Floats) -> Axis:
    ticks = {float(place): f"{value:.2g}" for place, value in enumerate(values)}
    return Axis(label, -0.5, len(values) - 0.5, ticks=ticks, grid=False)
