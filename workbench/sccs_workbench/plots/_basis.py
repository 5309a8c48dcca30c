"""Basis functions, and how they add up to a curve."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.errors import InputError, require_choice, require_kind
from .._support.splines import MOST_KNOTS, SplineBasis
from . import _parts as parts
from ._arguments import require_numbers
from ._description import BY_ROW, INK, PALETTE, Axis, Description, Layer
from ._figure import Figure, draw

_COLOURS = tuple(colour for colour in PALETTE if colour != INK)  # that one is the sum's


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
    return draw(describe_basis(splines, coefficients, kind, quantity), into)


def describe_basis(
    splines: SplineBasis, coefficients: ArrayLike | None, kind: str, quantity: str
) -> Description:
    require_kind("splines", splines, SplineBasis)
    require_kind("quantity", quantity, str)
    require_choice("kind", kind, ("M", "I", "B"))
    t = np.linspace(splines.first, splines.last, 241)
    values = {"M": splines.m_splines, "I": splines.i_splines, "B": splines.b_splines}[kind](t)
    total = {"x": np.empty(0), "y": np.empty(0)}
    if coefficients is not None:
        if require_numbers("coefficients", coefficients).shape != (splines.size,):
            raise InputError(f"{splines.knots} knots need {splines.size} coefficients.")
        values = values * np.asarray(coefficients, dtype=float)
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
