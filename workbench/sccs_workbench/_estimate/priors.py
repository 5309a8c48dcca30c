"""Gaussian priors on a curve's coefficients."""

import numpy as np

from .._arrays import Floats
from .._splines import CyclicSplines
from .._terms.bases import Basis, Spline

LENGTHS = (0.06, 0.15, 0.4, 1.5)  # over which a curve changes, as a share of its range


def places(basis: Spline) -> Floats:
    """Where each B-spline is centred, from 0 to 1 (its Greville abscissa)."""
    if isinstance(basis.splines, CyclicSplines):
        return np.arange(basis.size) / basis.size
    knots = np.pad(np.linspace(0, 1, basis.splines.knots), 2, mode="edge")
    return (knots[:-2] + knots[1:-1] + knots[2:]) / 3


def correlation(basis: Basis, length: float) -> Floats:
    """Matern's, with two derivatives, between the coefficients of a spline."""
    assert isinstance(basis, Spline)
    apart = np.abs(np.subtract.outer(places(basis), places(basis)))
    if isinstance(basis.splines, CyclicSplines):
        apart = np.sin(np.pi * apart) / np.pi
    distance = np.sqrt(5) * apart / length
    return (1 + distance + distance**2 / 3) * np.exp(-distance)
