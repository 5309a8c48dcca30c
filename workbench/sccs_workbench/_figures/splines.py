"""How a smooth curve is made: its basis functions, and the choice of its smoothing."""

import numpy as np
import pandas as pd

from .._estimation.core.frame import Block
from .._results.results import Results
from .._support.arrays import Floats
from .._support.splines import MOST_KNOTS, SplineBasis
from . import parts
from .description import BLUE, BY_ROW, INK, ORANGE, PALETTE, Axis, Description, Layer

_COLOURS = tuple(colour for colour in PALETTE if colour != INK)  # that one is the sum's
_LEVEL = 0.01  # a difference of CV scores
_HOVER = {"Lambda": "@x", "CV score": "@y{0.00}", "Degrees of freedom": "@edf{0.0}"}


def describe_basis(
    splines: SplineBasis, coefficients: Floats | None, kind: str, quantity: str
) -> Description:
    t = np.linspace(splines.first, splines.last, 241)
    values = {"M": splines.m_splines, "I": splines.i_splines, "B": splines.b_splines}[kind](t)
    total = {"x": np.empty(0), "y": np.empty(0)}
    if coefficients is not None:
        values = values * coefficients
        total = {"x": t, "y": values.sum(axis=1)}
    top = parts.ceiling([values, total["y"]])
    bottom = -1.05 * parts.largest(-values, -total["y"])
    functions = {
        "xs": [t] * splines.size,
        "ys": list(values.T.copy()),
        "colour": [_COLOURS[n % len(_COLOURS)] for n in range(splines.size)],
    }
    layers = [
        Layer("functions", "multi_line", functions, BY_ROW, width=1.5, most_rows=MOST_KNOTS + 2),
        Layer("sum", "line", total, INK, width=3),
        parts.knots_layer(splines.positions, bottom, top),
    ]
    return Description(
        f"{splines.size} cubic {kind}-splines on {splines.knots} knots",
        Axis("Time (days)", splines.first, splines.last),
        Axis(quantity, bottom, top),
        layers,
        {"functions": "Basis functions", "sum": "Their sum", "knots": "Knots"},
        height=300,
    )


def describe_cv(results: Results, block: Block, table: pd.DataFrame) -> Description:
    """`table` is the block's `Fit.cv_table`."""
    table = table[(table["lambda"] > 0) & table.cv_score.notna()]
    lambdas, scores = table["lambda"], table.cv_score
    margin = max(0.08 * (scores.max() - scores.min()), 0.05)
    low, high = scores.min() - margin, scores.max() + margin
    used = {}
    if len(table):
        # A lambda beyond the table, such as 0, is marked just past its end.
        in_use = results.estimate.lambda_of(block)
        place = np.clip(in_use, lambdas.min() / 1.5, lambdas.max() * 1.5)
        used = {"x0": [place], "x1": [place], "y0": [low], "y1": [high]}
    is_best = scores == scores.max()
    if results.estimate.was_chosen(block):  # the search stops where the score is level
        is_own = (lambdas == results.estimate.lambda_of(block)) & (scores > scores.max() - _LEVEL)
        is_best = is_own if is_own.any() else is_best
    best = {"x": lambdas[is_best], "y": scores[is_best]}
    line = {"x": lambdas, "y": scores, "edf": table.edf}
    layers = [
        Layer("cv", "line", line, INK, width=2, hover=_HOVER),
        Layer("best", "scatter", best, ORANGE, outline=INK, size=9),
        Layer("used", "segment", used, BLUE, width=2),
    ]
    return Description(
        f"Smoothing of {block.title}",
        Axis("Lambda (larger is smoother)", lambdas.min() / 2, lambdas.max() * 2, scale="log"),
        Axis("CV score", low, high),
        layers,
        {"used": "Lambda in use", "best": "Best score"},
        height=260,
        is_synthetic=results.cases.synthetic,
    )
