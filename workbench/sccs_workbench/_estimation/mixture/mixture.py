"""The edge-following estimator: curves with edges and smooth curves, weighted by their evidence.

In any one cell the posterior is a mixture of normal distributions, so the curve, its limits and its
chances of a change need no random numbers. Only functions of several cells are read off `draws`.
"""

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from ..._support.arrays import Floats, symmetric_power
from ..._support.cache import Cache, constant, lazy
from ..._support.normals import both_below, mixture_quantiles
from .day_counts import MOST_CELLS, DayCounts, cell_of
from .edge_shapes import EdgeShapes
from .prior import PRIOR, Prior
from .smooth_shapes import RANK, SmoothShapes

DRAWS = 8000


class Mixture:
    """The posterior of one curve's logarithm, on the cells of its `counts`."""

    def __init__(self, counts: DayCounts, prior: Prior = PRIOR) -> None:
        counts = counts.in_few_cells()
        self.counts, self.prior, self.cache = counts, prior, Cache()
        self._edges = EdgeShapes(counts, prior)
        self._edge_means = self._edges.chances @ self._edges.levels
        self._smooth = SmoothShapes(counts, prior, self._edge_means)
        edge_evidence = self._edges.log_evidence + np.log(prior.edges)
        smooth_evidence = self._smooth.log_evidence + np.log1p(-prior.edges)
        self.edge_share = float(np.exp(edge_evidence - logsumexp([edge_evidence, smooth_evidence])))
        # How much better edges explain the events than both smooth curves and no effect.
        no_effect = float(counts.loglik(np.zeros(counts.cells)))
        self.log_edge_ratio = float(edge_evidence - max(smooth_evidence, no_effect))
        self.cell_means = self.log_ri(counts.times)

    def log_ri(self, time: Floats) -> Floats:
        """The posterior mean at any times since exposure."""
        edges = self._edge_means[cell_of(self.counts.edges, time)]
        return self.edge_share * edges + (1 - self.edge_share) * self._smooth.mean(time)

    def quantiles(self, shares: Floats) -> Floats:
        """A row for each share of the posterior, with the value in each cell that it lies below."""
        edges, smooth, cells = self._edges, self._smooth, self.counts.cells
        chances = np.hstack(
            [
                self.edge_share * edges.chances,
                np.tile((1 - self.edge_share) * smooth.chances, (cells, 1)),
            ]
        )
        means = np.hstack([np.tile(edges.levels, (cells, 1)), smooth.means.T])
        variances = np.hstack([np.tile(edges.level_variances, (cells, 1)), smooth.variances.T])
        variances += np.diag(self._noise)[:, None]
        return mixture_quantiles(chances, means, np.sqrt(variances), shares)

    def unchanged(self, sign: int, edge_share: float) -> tuple[Floats, Floats]:
        """By cell, the chance that the curve is not above 1 (below 1, for a `sign` of -1), and that
        it is not in the next cell either, if curves with edges have some share."""
        by_edges, by_smooth = self.cache.get(("unchanged", sign), lambda: self._unchanged(sign))
        alone, with_next = (
            edge_share * edges + (1 - edge_share) * smooth
            for edges, smooth in zip(by_edges, by_smooth, strict=True)
        )
        return np.clip(alone, 0, 1), with_next

    def _unchanged(self, sign: int) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        smooth, offset = self._smooth, self.counts.offset_root @ self.counts.offset_root.T
        errors = np.sqrt(smooth.variances + np.diag(offset) + 1e-12)
        scores = -sign * smooth.means / errors
        correlations = (smooth.covariances + np.diag(offset, 1)) / errors[:, :-1] / errors[:, 1:]
        both = both_below(scores[:, :-1], scores[:, 1:], correlations)
        by_edges = self._edges.unchanged(sign, np.sqrt(np.diag(offset)))
        return by_edges, (smooth.chances @ ndtr(scores), smooth.chances @ both)

    @lazy
    def draws(self) -> Floats:
        """Log curves, a row for each, from fixed stratified numbers."""
        normals = _stratified(0)[1][-self.counts.cells :]
        return self._shapes + (symmetric_power(self._noise, 0.5) @ normals).T

    @property
    def edf(self) -> float:
        """The trace of the information times the covariance, as for a spline."""
        expected = self.counts.expected(self.cell_means)
        common = (self._shapes @ expected).var() / self.counts.level_shape
        return float(self._shapes.var(axis=0) @ expected - common)

    @lazy
    def _shapes(self) -> Floats:
        """The draws, before any noise."""
        (uniforms, normals), cells, share = _stratified(0), self.counts.cells, self.edge_share
        has_edges = uniforms[0] < share
        shapes = np.empty((DRAWS, cells))
        shapes[has_edges] = self._edges.draw(
            uniforms[1 : cells + 1, has_edges], normals[0, has_edges]
        )
        chances = (uniforms[0, ~has_edges] - share) / (1 - share)
        shapes[~has_edges] = self._smooth.draw(chances, normals[:RANK, ~has_edges].T)
        return shapes

    @property
    def misfit(self) -> Floats:
        """The posterior mean of the roughness: where nearby events pull the log curve."""
        return self._roughness @ (self.counts.events - self.counts.expected(self.cell_means))

    @lazy
    def _roughness(self) -> Floats:
        """The posterior covariance of a real risk's departures from the log curve."""
        counts, prior = self.counts, self.prior
        span = prior.rough_span * (counts.edges[-1] - counts.edges[0])
        apart = np.abs(np.subtract.outer(counts.times, counts.times))
        covariance = prior.roughness**2 * np.exp(-apart / span)
        system = np.eye(counts.cells) + covariance * counts.expected(self.cell_means)
        return np.linalg.solve(system, covariance)

    @lazy
    def _noise(self) -> Floats:
        """The covariance of the other terms' offset, and each cell's variance from roughness."""
        root = self.counts.offset_root
        return root @ root.T + np.diag(np.diag(self._roughness) + 1e-12)


@constant
def _stratified(seed: int) -> tuple[Floats, Floats]:
    """Uniform numbers and normal ones. Each row has one in each of `DRAWS` equally likely parts."""
    rng, middles = np.random.default_rng(seed), (np.arange(DRAWS) + 0.5) / DRAWS
    uniforms = rng.permuted(np.tile(middles, (MOST_CELLS + 1, 1)), axis=1)
    return uniforms, rng.permuted(np.tile(ndtri(middles), (RANK + MOST_CELLS, 1)), axis=1)
