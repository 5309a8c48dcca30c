"""The default estimator: curves with edges and smooth curves, weighted by their evidence.

The posterior chance of a family of shapes is in proportion to its prior chance times its marginal
likelihood. `edge_share` is that of all the families with edges together.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..._support.arrays import Floats, Ints
from ..._support.cache import Cache, constant
from ..._support.splines import spline_at
from ..._terms.bases import Basis
from .day_counts import DayCounts, cell_of
from .edge_shapes import JUMP_PRIORS, EdgeShapes
from .smooth_shapes import SmoothShapes

DRAWS = 2000
# No family has the day-to-day roughness of a real risk, and limits without it miss at edges. Its
# standard deviation, on a day without events to go by:
_ROUGHNESS = 0.2


@dataclass(frozen=True)
class PriorWeights:
    """The prior chance of each family of shapes. benchmarks/tune_mixture.py sets them."""

    families: dict[str, float]
    day_zero: float  # that a smooth curve has a day 0 of its own


WEIGHTS = PriorWeights(
    {
        "long windows": 0.057,
        "short windows": 0.065,
        "single days": 0.047,
        "staircases": 0.047,
        "levels": 0.125,
        "rough": 0.034,
        "rolling": 0.029,
        "wild": 0.031,
        "fades": 0.117,
        "large fades": 0.093,
        "bumps": 0.068,
        "large bumps": 0.239,
        "fades on a background": 0.025,
        "bumps on a background": 0.026,
    },
    day_zero=0.27,
)


@dataclass(frozen=True, eq=False)
class _RandomNumbers:
    """The random numbers of a mixture, but for those of its edges. Each draw has a row."""

    order: Ints
    priors: Floats
    coefficients: Floats
    offset: Floats
    roughness: Floats

    @classmethod
    def of(cls, seed: list[int], coefficients: int, offset: int, cells: int) -> "_RandomNumbers":
        # Rounded up, so that a curve's streams still serve when its risk period or knots move.
        lengths = [-(-columns // 48) * 48 * DRAWS for columns in (coefficients, offset + cells)]
        order, priors, smooth, other = _streams(tuple(seed), *lengths)
        return cls(
            order,
            priors,
            smooth[: DRAWS * coefficients].reshape(DRAWS, -1),
            other[: DRAWS * offset].reshape(DRAWS, -1),
            other[DRAWS * offset : DRAWS * (offset + cells)].reshape(DRAWS, -1),
        )


@constant
def _streams(seed: tuple[int, ...], smooth: int, other: int) -> tuple[Ints, Floats, Floats, Floats]:
    _, smooth_rng, rng = np.random.default_rng(seed).spawn(3)
    order, priors = np.argsort(rng.permutation(DRAWS)), smooth_rng.random(DRAWS)
    return order, priors, smooth_rng.standard_normal(smooth), rng.standard_normal(other)


def _first_smooth(edge_share: float) -> int:
    return int(np.count_nonzero((np.arange(DRAWS) + 0.5) / DRAWS < edge_share))


class Mixture:
    """The posterior of one curve's logarithm, as draws on the cells of its `counts`."""

    def __init__(self, counts: DayCounts, weights: PriorWeights = WEIGHTS) -> None:
        seed = [0, 6, 0]
        self.counts, self.cache = counts, Cache()
        edge_rng = np.random.default_rng(seed).spawn(1)[0]
        edges = EdgeShapes(counts, {name: weights.families[name] for name in JUMP_PRIORS})
        edge_draws, is_changed, self._edge_mean = edges.draw(DRAWS, edge_rng)
        smooth = SmoothShapes(counts, weights.families, weights.day_zero, self._edge_mean)
        self._splines, self._coefficients = smooth.splines, smooth.coefficients
        edge_evidence = np.logaddexp.reduce(list(edges.log_evidence.values()))
        self.edge_share = float(expit(edge_evidence - smooth.log_evidence))
        # How much better edges explain the events than both smooth curves and no effect.
        no_effect = float(counts.loglik(np.zeros(counts.cells)))
        self.log_edge_ratio = float(edge_evidence - max(smooth.log_evidence, no_effect))
        self.cell_means = self._average(self._edge_mean, smooth.basis @ smooth.coefficients)

        sizes = smooth.basis.shape[1], counts.offset_root.shape[1], counts.cells
        numbers = _RandomNumbers.of(seed, *sizes)
        # The draws with edges are the first in this order, and the rest are smooth.
        order, cut = numbers.order, _first_smooth(self.edge_share)
        rest = order[cut:]
        smooth_draws = smooth.draw(numbers.priors[rest], numbers.coefficients[rest])
        draws = edge_draws.copy()
        draws[rest] = smooth_draws
        self.edf = self._effective_df(draws)
        offset = numbers.offset @ counts.offset_root.T
        self._smooth_draws = smooth_draws + offset[rest]
        edge_draws += offset
        edge_draws *= is_changed
        self._changed_levels = edge_draws[order]
        expected = counts.expected(self.cell_means)
        roughness_sd = _ROUGHNESS / np.sqrt(1 + 2 * _ROUGHNESS**2 * expected)
        roughness_sd /= np.sqrt(np.maximum(np.diff(counts.edges), 1))
        draws += offset
        draws += roughness_sd * numbers.roughness
        self.draws = draws

    def mean(self, basis: Basis, time: Floats) -> Floats:
        return self.log_ri(time)

    def log_ri(self, time: Floats) -> Floats:
        """The posterior mean at any times since exposure."""
        cell = cell_of(self.counts.edges, time)
        smooth = spline_at(self._splines, self._coefficients[:-1], time)
        smooth += self._coefficients[-1] * (cell == self.counts.day_zero)
        return self._average(self._edge_mean[cell], smooth)

    def parts(self, least_edge_share: float = 0.0) -> tuple[Floats, Floats]:
        """The draws with edges, which are 0 where a step is at the baseline, and the smooth ones,
        by their shares. Neither has the day-to-day roughness."""
        cut = _first_smooth(max(self.edge_share, least_edge_share))
        return self._changed_levels[:cut], self._smooth_draws[
            cut - _first_smooth(self.edge_share) :
        ]

    def _average(self, edges: Floats, smooth: Floats) -> Floats:
        return self.edge_share * edges + (1 - self.edge_share) * smooth

    def _effective_df(self, draws: Floats) -> float:
        """The trace of the information times the covariance, as for a spline."""
        counts, expected = self.counts, self.counts.expected(self.cell_means)
        common = (draws @ expected).var() / counts.level_shape
        return float(draws.var(axis=0) @ expected - common)
