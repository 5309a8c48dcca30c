"""Figures of a fit's terms: their curves and levels, their smoothing, and many drugs at once."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._api.fit import Fit
from .._figures.curves import LAYERS, describe_curve, describe_levels, describe_ratio
from .._figures.drugs import describe_cv_surface, describe_drugs
from .._figures.figure import Figure, draw
from .._figures.splines import describe_basis, describe_cv
from .._support.arrays import Floats
from .._support.errors import refusal, require_choice, require_kind, require_text, require_whole
from .._support.levels import GivenLevel
from .._support.splines import SplineBasis
from ._arguments import require_effect, require_numbers, require_table


def curve(
    fit: Fit,
    term: str,
    level: GivenLevel = None,
    *,
    band: str | None = None,
    steps: Fit | None = None,
    compare: Fit | None = None,
    compare_label: str = "Other fit",
    truth: Callable[[Floats], ArrayLike] | None = None,
    repeats: Sequence[pd.DataFrame] = (),
    layers: Sequence[str] = LAYERS,
    into: Figure | None = None,
) -> Figure:
    """A term's curve with its bands and knots, its steps with their intervals, or both.

    Windows that start from an episode's end have no place on this axis; `forest` shows them.
    A lagged exposure takes no `band`, `steps` or `repeats`. With `bootstrap`, its refit is drawn.

    Args:
        fit: The fit to draw.
        term: An exposure's name, "age", "season" or "calendar".
        level: The dose, event type or covariate level, if the term has `by`.
        band: As in `Fit.curve`.
        steps: A fit whose windows of this exposure are drawn behind the curve.
        compare: A fit whose estimate of the same term is drawn as a dashed line, if it is on the
            same axes. They grow to hold it.
        compare_label: What the legend calls that fit.
        truth: The true curve of a simulation, as a function of an array of times.
        repeats: Results of `Fit.curve` in other samples, drawn as a cloud.
        layers: What is drawn besides a curve and its pointwise band: any of the "raised" days, the
            "simultaneous" band, each day's "probability" of a raised risk, and a spline's "knots".
        into: A figure of the same kind of term, to redraw in place.

    Returns:
        A Bokeh figure. The estimate is in its data source named "curve", or "steps".

    Example:
        >>> import sccs_workbench as sccs
        >>> fit = sccs.example("convulsions").fit()
        >>> figure = sccs.plots.curve(fit, "mmr")
        >>> figure.title.text
        'Risk after mmr (synthetic data)'
        >>> sccs.plots.curve(fit, "mmr", compare=fit, into=figure) is figure
        True
    """
    require_effect(fit, term, level=level)
    require_kind("steps", steps, Fit, optional=True)
    require_kind("compare", compare, Fit, optional=True)
    require_kind("compare_label", compare_label, str)
    layers = list(layers) if isinstance(layers, list | tuple | set) else [str(layers)]
    for layer in layers:
        require_choice("layers", layer, LAYERS)
    if band is not None:
        require_text("band", band)
    if not np.iterable(repeats):
        template, remedy = "{key} must be a list of tables.", "Give some such as Fit.curve gives."
        raise refusal("not a list", template, remedy, key="repeats")
    repeats = list(repeats)
    for table in repeats:
        require_table("repeats", table, ["t", "ri"], "Fit.curve")
    if truth is not None and not callable(truth):
        template = "{key} must be a function that takes an array of times."
        raise refusal("not a function", template, key="truth")
    description = describe_curve(
        fit.results,
        term,
        level,
        band=band,
        steps=None if steps is None else steps.results,
        compare=None if compare is None else compare.results,
        compare_label=compare_label,
        layers=layers,
        truth=None if truth is None else partial(_true_values, truth),
        repeats=repeats,
    )
    return draw(description, into)


def _true_values(truth: Callable[[Floats], ArrayLike], times: Floats) -> Floats:
    values = truth(times.copy())
    try:
        return np.broadcast_to(np.asarray(values, dtype=float), len(times))
    except (TypeError, ValueError):
        template = "{key} must return one number for each time that it is given."
        raise refusal("not one for each time", template, key="truth") from None


def levels(fit: Fit, term: str, *, into: Figure | None = None) -> Figure:
    """A term's effect in each event type, dose or covariate level (the first 24).

    Args:
        fit: The fit to draw.
        term: An exposure's name, "age", "season" or "calendar".
        into: A figure of the same kind of term, to redraw in place.

    Returns:
        A Bokeh figure, with a line and a 95% pointwise band for each level. Among several,
        a band that runs off the axes is not shaded, and has dotted limits.

    Example:
        >>> import sccs_workbench as sccs
        >>> model = sccs.Model(sccs.Exposure("mmr", smooth=(0, 50), by="type"))
        >>> fit = model.fit(sccs.example("convulsion-types").cases())
        >>> sccs.plots.levels(fit, "mmr").title.text
        'Effect of mmr by type (synthetic data)'
    """
    require_effect(fit, term)
    return draw(describe_levels(fit.results, term), into)


def ratio(
    fit: Fit, term: str, level: GivenLevel, versus: GivenLevel, *, into: Figure | None = None
) -> Figure:
    """One level's curve divided by another's, with both bands.

    Args:
        fit: The fit to draw.
        term: The name of a term with a curve and `by`.
        level: The level in the numerator.
        versus: The level in the denominator.
        into: A figure of the same kind of term, to redraw in place.

    Returns:
        A Bokeh figure of `Fit.ratio`.
    """
    require_effect(fit, term, level=level, versus=versus)
    table = fit.ratio(term, level, versus)
    if "t" not in table:
        remedy = "The ratios of its windows are in Fit.ratio."
        raise refusal("no curve", "{name!r} has no curve.", remedy, key="term", name=term)
    return draw(describe_ratio(fit.results, term, level, versus, table), into)


def cv(
    fit: Fit,
    term: str,
    level: GivenLevel = None,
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
    require_effect(fit, term, level=level)
    block = fit.results.frame.curve(term, level)
    if table is None:
        table = fit.cv_table(term, level)
    require_table("table", table, ["lambda", "cv_score", "edf"], "Fit.cv_table")
    require_numbers("table", table[["lambda", "cv_score"]])
    return draw(describe_cv(fit.results, block, table), into)


def basis(
    splines: SplineBasis,
    coefficients: ArrayLike | None = None,
    *,
    kind: str = "M",
    quantity: str = "Value",
    into: Figure | None = None,
) -> Figure:
    """The "M", "I" or "B" splines of a basis; with `coefficients`, scaled by them and summed.

    Args:
        splines: The basis.
        coefficients: One number for each of its functions.
        kind: "M" for splines of area 1, "I" for their integrals, or "B" for those that sum to 1.
        quantity: The label of the vertical axis.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure.

    Example:
        >>> import sccs_workbench as sccs
        >>> sccs.plots.basis(sccs.SplineBasis(0, 50, 5), kind="B").title.text
        '7 cubic B-splines on 5 knots'
    """
    require_kind("splines", splines, SplineBasis)
    require_kind("quantity", quantity, str)
    require_choice("kind", kind, ("M", "I", "B"))
    weights = None if coefficients is None else require_numbers("coefficients", coefficients)
    if weights is not None and weights.shape != (splines.size,):
        raise refusal(
            "wrong number of coefficients",
            "{knots} knots need {size} coefficients.",
            key="coefficients",
            knots=splines.knots,
            size=splines.size,
        )
    return draw(describe_basis(splines, weights, kind, quantity), into)


def drugs(fit: Fit, *, most: int = 40, into: Figure | None = None) -> Figure:
    """A heat map of the estimates by drug and day, for the `most` that rank first.

    Args:
        fit: A fit with lagged exposures.
        most: How many drugs to draw.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with the estimates in the column "value" of its data source "drugs".
    """
    require_kind("fit", fit, Fit)
    limit = None if most is None else require_whole("most", most, 1)
    return draw(describe_drugs(fit.results, limit), into)


def cv_surface(fit: Fit, *, into: Figure | None = None) -> Figure:
    """The held-out log-likelihood at each pair of penalties, with the chosen pair starred.

    Args:
        fit: A fit with lagged exposures.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure of `Fit.cv_surface`, with each score less the best.
    """
    require_kind("fit", fit, Fit)
    return draw(describe_cv_surface(fit.cv_surface(), fit.cases), into)
