"""Gaussian priors on a spline's coefficients: the alternatives of the tests between curves."""

from collections.abc import Sequence

import numpy as np

from ..._support.arrays import Floats
from ..._support.splines import CyclicSplines
from ..._terms.bases import Basis, Spline

LENGTHS = (0.06, 0.15, 0.4, 1.5)  # over which a curve changes, as a share of its range
_FADES = (0.08, 0.25, 0.6)


def places(basis: Spline) -> Floats:
    """Where each B-spline is centred, from 0 to 1 (its Greville abscissa)."""
    if isinstance(basis.splines, CyclicSplines):
        return np.arange(basis.size) / basis.size
    knots = np.concatenate([[0, 0], np.linspace(0, 1, basis.splines.knots), [1, 1]])
    return (knots[:-2] + knots[1:-1] + knots[2:]) / 3


def correlation(basis: Basis, length: float) -> Floats:
    """Matern's, with two derivatives, between the coefficients of a spline."""
    assert isinstance(basis, Spline)
    return _correlations(basis, [length])[0]


def _correlations(basis: Spline, lengths: Sequence[float]) -> Floats:
    u = places(basis)
    apart = np.abs(np.subtract.outer(u, u))
    if isinstance(basis.splines, CyclicSplines):
        apart = np.sin(np.pi * apart) / np.pi
    distance = np.sqrt(5) * apart / np.reshape(lengths, (-1, 1, 1))
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


def likely_shapes(basis: Spline) -> list[Floats]:
    """A few shapes against which the test of no effect is to have power."""
    u = places(basis)
    bumps = [_bump(u, centre, 0.08) for centre in np.linspace(0, 1, 13)]
    return [
        *_correlations(basis, (*LENGTHS, *LENGTHS[2:])),
        *_within(basis, [np.exp(-u / span) for span in _FADES], [2 * span for span in _FADES]),
        *_within(basis, bumps, [0.16]),
    ]


def _bump(u: Floats, centre: float, width: float) -> Floats:
    return np.exp(-(((u - centre) / width) ** 2))


def _within(basis: Spline, outlines: Sequence[Floats], lengths: Sequence[float]) -> Floats:
    """For each outline, curves that follow it roughly."""
    rows = np.array(outlines)
    different, number = np.unique(lengths, return_inverse=True)
    likeness = 0.75 + 0.25 * _correlations(basis, different.tolist())
    priors: Floats = np.einsum("ki,kj->kij", rows, rows)
    priors *= likeness[number]
    return priors
