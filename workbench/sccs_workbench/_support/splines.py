"""Cubic spline bases on equidistant knots, and their exact roughness penalties."""

from dataclasses import dataclass

import numpy as np
import scipy  # loads `interpolate`, which is slow to import, when it is first used
from numpy.typing import ArrayLike
from scipy import sparse

from .arrays import Floats, Matrix, dense
from .cache import lazy
from .errors import refusal, require_number, require_whole

DEGREE = 3
MOST_KNOTS = 100


@dataclass(frozen=True)
class SplineBasis:
    """The cubic splines on `knots` equidistant knots from `first` to `last`, both ends counted.

    There are `knots + 2` basis functions.

    Args:
        first: The start of the range.
        last: The end of the range.
        knots: The number of knots, from 2 to 100.

    Example:
        >>> import sccs_workbench as sccs
        >>> basis = sccs.SplineBasis(0, 10, knots=3)
        >>> basis.b_splines([0, 5]).tolist()
        [[1.0, 0.0, 0.0, 0.0, 0.0], [0.0, 0.25, 0.5, 0.25, 0.0]]

    References:
        Ghebremichael-Weldeselassie, Whitaker and Farrington (2017). Spline-based self-controlled
        case series method.
    """

    first: float
    last: float
    knots: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "knots", require_whole("knots", self.knots, 2, MOST_KNOTS))
        if require_number("first", self.first) >= require_number("last", self.last):
            raise refusal(
                "empty spline range",
                "A spline needs a range of times, but this one runs from {first:g} to {last:g}.",
                "Lengthen the range, or use a window.",
                first=self.first,
                last=self.last,
            )

    @property
    def size(self) -> int:
        """The number of basis functions."""
        return self.knots + 2

    @property
    def positions(self) -> Floats:
        """Where the knots are."""
        return np.linspace(self.first, self.last, self.knots)

    def b_splines(self, t: ArrayLike) -> Floats:
        """B-splines, which sum to 1 at every time in the range.

        Args:
            t: The times. Outside the range, every function is 0.

        Returns:
            An array with a row for each time and a column for each function.
        """
        values: Floats = np.nan_to_num(self._functions(np.atleast_1d(t), extrapolate=False))
        return values

    def m_splines(self, t: ArrayLike) -> Floats:
        """M-splines: B-splines rescaled so that each integrates to 1.

        Args:
            t: The times. Outside the range, every function is 0.

        Returns:
            An array with a row for each time and a column for each function.
        """
        return self.b_splines(t) / areas(self)

    def i_splines(self, t: ArrayLike) -> Floats:
        """I-splines: the integrals of the M-splines, each rising from 0 to 1.

        Args:
            t: The times. Every function is 0 before the range, and 1 after it.

        Returns:
            An array with a row for each time and a column for each function.
        """
        within = np.clip(np.atleast_1d(t), self.first, self.last)
        integrals: Floats = self._functions.antiderivative()(within)
        return integrals / areas(self)

    def penalty(self) -> Floats:
        """The matrix A such that c'Ac is the integral of f''(t)^2, for M-spline coefficients c.

        Returns:
            A symmetric array, with a row and a column for each function.
        """
        root = roughness_root(self) / areas(self)
        return root.T @ root

    @lazy
    def _sequence(self) -> Floats:
        return np.concatenate([[self.first] * DEGREE, self.positions, [self.last] * DEGREE])

    @lazy
    def _functions(self) -> "scipy.interpolate.BSpline":
        return scipy.interpolate.BSpline(self._sequence, np.eye(self.size), DEGREE)


def areas(basis: SplineBasis) -> Floats:
    """The integral of each B-spline."""
    return (basis._sequence[DEGREE + 1 :] - basis._sequence[: -DEGREE - 1]) / (DEGREE + 1)


def sparse_b_splines(basis: SplineBasis, t: Floats) -> Matrix:
    """The four B-splines that are not zero at each time. Times are clipped to the range."""
    within = np.clip(t, basis.first, basis.last)
    return scipy.interpolate.BSpline.design_matrix(
        within, basis._sequence, DEGREE, extrapolate=True
    )


def spline_at(basis: SplineBasis, coefficients: Floats, t: Floats) -> Floats:
    """As `sparse_b_splines(basis, t) @ coefficients`, without the cost of a sparse matrix."""
    spline = scipy.interpolate.BSpline.construct_fast(
        basis._sequence, np.ascontiguousarray(coefficients), DEGREE
    )
    values: Floats = spline(np.clip(t, basis.first, basis.last))
    return values


def roughness_root(basis: SplineBasis) -> Floats:
    """R such that |Rc|^2 is the integral of f''(t)^2, for B-spline coefficients c."""
    return _root(basis._functions, basis.positions)


def _root(functions: "scipy.interpolate.BSpline", positions: Floats) -> Floats:
    # f'' is the broken line through its values at the knots, so the integral of its square is a
    # quadratic form in them. The root keeps straight lines exactly free under a huge lambda.
    count, gap = len(positions), positions[1] - positions[0]
    diagonal = np.full(count, 4.0)
    diagonal[[0, -1]] = 2.0
    products = np.diag(diagonal) + np.eye(count, k=1) + np.eye(count, k=-1)
    root: Floats = np.linalg.cholesky(products * gap / 6).T @ functions(positions, nu=2)
    return root


@dataclass(frozen=True)
class CyclicSplines:
    """Cubic B-splines that join smoothly where a period ends. Both end knots count, as one."""

    period: float
    knots: int

    @property
    def size(self) -> int:
        return self.knots - 1

    @property
    def positions(self) -> Floats:
        return np.linspace(0, self.period, self.knots)

    def values(self, t: Floats) -> Matrix:
        unwrapped = scipy.interpolate.BSpline.design_matrix(
            t % self.period, self._sequence, DEGREE, extrapolate=True
        )
        return sparse.csr_array(unwrapped @ self._wrap)

    def roughness_root(self) -> Floats:
        root = _root(
            scipy.interpolate.BSpline(self._sequence, dense(self._wrap), DEGREE), self.positions
        )
        # Only constants are free, so the rank is one less than the size.
        _, singular, rows = np.linalg.svd(root, full_matrices=False)
        reduced: Floats = (singular[:, None] * rows)[: self.size - 1]
        return reduced

    @property
    def _sequence(self) -> Floats:
        return np.arange(-DEGREE, self.knots + DEGREE) * (self.period / self.size)

    @property
    def _wrap(self) -> Matrix:
        rows = np.arange(self.size + DEGREE)
        return sparse.csr_array((np.ones(len(rows)), (rows, rows % self.size)))
