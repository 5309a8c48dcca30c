"""Gaussian priors on a curve's coefficients."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._support.arrays import Floats
from ..._support.cache import constant
from ..._support.splines import CyclicSplines, SplineBasis
from ..._terms.bases import Basis, Spline

LENGTHS = (0.06, 0.15, 0.4, 1.5)  # over which a curve changes, as a share of its range
_FADES = (0.04, 0.08, 0.15, 0.25, 0.4, 0.6)

Family = tuple[Floats, Floats]  # of weights, and a covariance matrix for each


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


@constant
def library(knots: int) -> tuple[Floats, NDArray[np.str_], Floats]:
    """The smooth priors of the default estimator, with each one's family and share of it.

    Risk curves are seldom equally rough everywhere, which one lambda must assume. So beside curves
    that wander throughout, there are effects that fade and bumps, each with a size of
    either sign that is left to the data. Sizes are standard deviations of log relative incidence.
    """
    basis = Spline(SplineBasis(0, 1, knots))
    u = places(basis)
    apart = np.subtract.outer(u, u)
    ripple = 0.075**2 * correlation(basis, 0.17)  # no prior is sure that a curve is exactly flat
    background = 0.4**2 * correlation(basis, 0.17) + 0.3**2

    def wandering(shapes: Floats, sizes: tuple[float, ...]) -> Floats:
        varying = np.square(sizes)[:, None, None, None] * shapes[:, None, None]
        return (np.square([0.3, 1.5])[:, None, None] + varying).reshape(-1, *apart.shape)

    def alike(priors: Floats) -> Family:
        return np.ones(len(priors)), priors

    def local(name: str, outlines: list[tuple[float, Floats, float]]) -> dict[str, Family]:
        chances, shapes, lengths = zip(*outlines, strict=True)
        weights, priors = np.array(chances), _within(basis, shapes, lengths)
        return {
            name: (weights, priors),
            f"large {name}": (weights, 2.2**2 * priors),
            f"{name} on a background": (weights, 1.2**2 * priors + background),
        }

    bumps = [
        (width**0.7 * np.exp(-centre), _bump(u, centre, width), 2 * width)
        for width in (0.05, 0.09, 0.16, 0.28)
        for centre in np.arange(0.7 * width, 1 + 0.3 * width, 0.6 * width)
    ]
    fades = [(1.0, np.exp(-((u / span) ** power)), 2 * span) for span in _FADES for power in (1, 2)]
    rough = _correlations(basis, (0.05, 0.1, 0.2, 0.4, 0.8, 1.6))
    rolling = np.exp(-((apart / np.reshape([0.05, 0.08, 0.13, 0.2, 0.35], (-1, 1, 1))) ** 2) / 2)
    families = {
        "levels": alike(np.array([np.full_like(apart, level**2) for level in (0.15, 0.6, 1.8)])),
        "rough": alike(wandering(rough, (0.2, 0.45, 1))),
        "rolling": alike(wandering(rolling, (0.35, 0.7))),
        "wild": alike(np.concatenate([wandering(rough, (2.2,)), wandering(rolling, (1.5,))])),
        **local("fades", fades),
        **local("bumps", bumps),
    }
    priors = np.concatenate([covariances for _, covariances in families.values()])
    priors += ripple
    names = np.repeat(list(families), [len(weights) for weights, _ in families.values()])
    return (
        priors,
        names,
        np.concatenate([chances / chances.sum() for chances, _ in families.values()]),
    )


def likely_shapes(basis: Spline) -> list[Floats]:
    """A few shapes against which the test of no effect is to have power."""
    u = places(basis)
    bumps = [_bump(u, centre, 0.08) for centre in np.linspace(0, 1, 13)]
    spans = _FADES[1::2]
    return [
        *_correlations(basis, (*LENGTHS, *LENGTHS[2:])),
        *_within(basis, [np.exp(-u / span) for span in spans], [2 * span for span in spans]),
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
