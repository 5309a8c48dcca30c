"""The cross-validation score against lambda."""

import numpy as np
import pandas as pd

from .._api.fit import Fit
from .._support.levels import Level
from . import _parts as parts
from . import _reading as read
from ._arguments import require_effect, require_numbers, require_table
from ._description import BLUE, INK, ORANGE, Axis, Description, Layer
from ._figure import Figure, draw

_HOVER = {"Lambda": "@x", "CV score": "@y{0.00}", "Degrees of freedom": "@edf{0.0}"}


def cv(
    fit: Fit,
    term: str,
    level: Level = None,
    *,
    table: pd.DataFrame | None = None,
    into: Figure | None = None,
) -> Figure:
    """The CV score against one curve's lambda, with the best value and the fit's own marked.

    Args:
        fit: The fit whose lambda is marked.
        term: The name of a term with a curve.
        level: The dose, event type or covariate level, if the term has `by`.
        table: A result of `Fit.cv_table`. By default it is computed here.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with the scores in its data source "cv".

    Example:
        >>> import sccs_workbench as sccs
        >>> sccs.plots.cv(sccs.example("convulsions").fit(), "mmr").title.text
        'Smoothing of mmr (synthetic data)'
    """
    return draw(describe_cv(fit, term, level, table), into)


def describe_cv(fit: Fit, term: str, level: Level, table: pd.DataFrame | None) -> Description:
    require_effect(fit, term, level)
    title, in_use = read.smoothing_of(fit, term, level)
    if table is None:
        table = fit.cv_table(term, level)
    require_table("table", table, ["lambda", "cv_score", "edf"], "Fit.cv_table")
    require_numbers("The lambdas and scores of table", table[["lambda", "cv_score"]])
    table = table[(table["lambda"] > 0) & table.cv_score.notna()]
    lambdas, scores = table["lambda"], table.cv_score
    margin = max(0.08 * (scores.max() - scores.min()), 0.05)
    low, high = scores.min() - margin, scores.max() + margin
    used = {}
    if len(table):
        # A lambda beyond the table, such as 0, is marked just past its end.
        place = np.clip(in_use, lambdas.min() / 1.5, lambdas.max() * 1.5)
        used = {"x0": [place], "x1": [place], "y0": [low], "y1": [high]}
    is_best = scores == scores.max()
    best = {"x": lambdas[is_best], "y": scores[is_best]}
    line = {"x": lambdas, "y": scores, "edf": table.edf}
    layers = [
        Layer("cv", "line", line, INK, width=2, hover=_HOVER),
        Layer("best", "scatter", best, ORANGE, outline=INK, size=9),
        Layer("used", "segment", used, BLUE, width=2),
    ]
    return Description(
        parts.titled(f"Smoothing of {title}", fit.cases),
        Axis("Lambda (larger is smoother)", lambdas.min() / 2, lambdas.max() * 2, scale="log"),
        Axis("CV score", low, high),
        layers,
        {"used": "Lambda in use", "best": "Best (highest) score"},
        height=260,
    )
