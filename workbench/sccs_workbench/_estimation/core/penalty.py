"""Roughness penalties: lambda times the integral of a curve's squared second derivative."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Roughness:
    """The penalty of one curve, with the range of lambda over which it makes a difference."""

    columns: slice
    root: Floats  # R, of full row rank: the penalty is lambda |R theta[columns]|^2
    lowest: float  # the curve is all but unpenalised
    highest: float  # the curve is all but straight
    ceiling: float  # beyond this, rounding would swamp the data, and the curve no longer changes

    @classmethod
    def against(cls, information: float, columns: slice, root: Floats) -> "Roughness":
        """Scale the range by the information that the data hold about a coefficient."""
        typical = max(information, 1e-3)
        stiffness = 2 * np.linalg.svd(root, compute_uv=False) ** 2
        ceiling = 1e11 * typical / stiffness[0]
        highest = min(1e3 * typical / stiffness[-1], ceiling)
        return cls(columns, root, 1e-2 * typical / stiffness[0], highest, ceiling)

    @property
    def moderate(self) -> float:
        return float(np.sqrt(self.lowest * self.highest))


class Penalty:
    """The sum of some roughness penalties at given lambdas, as half of |root theta|^2, and of
    any ridge."""

    def __init__(
        self, curves: Sequence[Roughness], lambdas: Sequence[float], ridge: Floats
    ) -> None:
        """`ridge` is the precision of any prior of its own on each coefficient."""
        self.ridge = ridge
        self.root = np.zeros((sum(len(curve.root) for curve in curves), len(ridge)))
        row = 0
        for curve, weight in zip(curves, lambdas, strict=True):
            rows = slice(row, row + len(curve.root))
            row = rows.stop
            self.root[rows, curve.columns] = np.sqrt(2 * min(weight, curve.ceiling)) * curve.root
        self.hessian: Floats = self.root.T @ self.root
        self.hessian.flat[:: len(ridge) + 1] += ridge

    def value(self, theta: Floats) -> float:
        return float(np.sum((self.root @ theta) ** 2) + self.ridge @ theta**2) / 2

    def gradient(self, theta: Floats) -> Floats:
        return self.root.T @ (self.root @ theta) + self.ridge * theta
