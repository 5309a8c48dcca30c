"""All that the data say about one exposure curve: the events on each day, and those expected.

With f the log relative incidence, a day's events are Poisson with mean background * exp(f + u).
The common factor exp(u) is the unknown level of the baseline. It is gamma, as if from some number
of `baseline_events`, which is exact where the cases are alike. What else is unknown about the
other terms, such as the shape of the age curve, tilts the background by a Gaussian offset.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.special import gammaln, xlogy

from ..._support.arrays import Floats, Ints, symmetric_power, totals
from ..core.frame import Block
from ..core.problem import SmoothMaximum
from .marginal import Marginal

MOST_CELLS = 130  # a longer curve has single days only where an edge is likely
_FIRST_DAYS, _SPREAD_CELLS = 22, 50
_EDGE_SCALES = (1, 2, 4, 8, 16, 32, 64)
_FEWEST_UNITS = 20  # of continuous time, for cells of one unit


@dataclass(frozen=True, eq=False)
class DayCounts:
    edges: Floats  # cell k is (edges[k], edges[k + 1]] since exposure: a day, or some days
    day: float  # 1 where time is in whole days, and 0 where it is continuous
    events: Floats
    background: Floats
    baseline_events: float
    offset_root: Floats  # a root of the offset's covariance, a row for each cell

    @classmethod
    def of(
        cls,
        edges: Floats,
        events: Floats,
        background: Floats,
        baseline_events: float,
        offset_root: Floats | None = None,
        day: float = 1,
    ) -> "DayCounts":
        root = np.zeros((len(events), 0)) if offset_root is None else offset_root
        edges, events = np.asarray(edges, dtype=float), np.asarray(events, dtype=float)
        return cls(edges, day, events, background, float(np.clip(baseline_events, 0.5, 1e8)), root)

    @classmethod
    def at(cls, maximum: SmoothMaximum, block: Block, day: float, extra: Floats) -> "DayCounts":
        """`extra` is any covariance of the coefficients beyond the likelihood's own."""
        point, basis = maximum.point, block.component.basis
        rows = point.likelihood.factors[block.index].rows
        in_level = np.flatnonzero(rows.state == block.state)
        time, events = rows.reading[in_level], point.likelihood.counts[block.index][in_level + 1]
        expected = point.expected[block.index][in_level + 1]
        background = expected / np.maximum(point.values[block.index][in_level + 1], 1e-300)

        edges = _finest_edges(basis.breaks, day)
        events_by_cell = totals(cell_of(edges, time), events, len(edges) - 1)
        if day:
            background_by_cell = totals(cell_of(edges, time), background, len(edges) - 1)
        else:
            background_by_cell = _from_nodes(basis.breaks, time, background, edges)
        values = basis.table((edges[:-1] + edges[1:] + day) / 2)

        free = np.diag(maximum.covariance) > 0
        marginal = Marginal.at(point, maximum.penalty.hessian, block.index, block.columns, free)
        positive_part = symmetric_power(extra, 1)
        offset_covariance = marginal.offset_covariance + positive_part
        level = marginal.expected @ marginal.basis / marginal.expected.sum()
        return cls.of(
            edges,
            events_by_cell,
            background_by_cell,
            1 / max(level @ offset_covariance @ level, 1e-12),
            (values - level) @ symmetric_power(offset_covariance, 0.5),
            day,
        )

    def in_few_cells(self) -> "DayCounts":
        """With the days of a long curve joined."""
        if self.cells <= MOST_CELLS:
            return self
        kept = _kept_edges(self.edges, self.events, self.background)
        return replace(
            self,
            edges=self.edges[kept],
            events=np.add.reduceat(self.events, kept[:-1]),
            background=np.add.reduceat(self.background, kept[:-1]),
            offset_root=np.add.reduceat(self.offset_root, kept[:-1]) / np.diff(kept)[:, None],
        )

    @property
    def day_zero(self) -> int | None:
        """Its cell, where time is in days and the curve has it."""
        has_day_zero = self.day and self.edges[0] < 0 <= self.edges[-1]
        return int(cell_of(self.edges, np.zeros(1))[0]) if has_day_zero else None

    @property
    def times(self) -> Floats:
        """The middle of each cell."""
        return (self.edges[:-1] + self.edges[1:] + self.day) / 2

    @property
    def cells(self) -> int:
        return len(self.events)

    @property
    def level_shape(self) -> float:
        """The shape of the gamma posterior of the baseline's level."""
        return self.baseline_events + float(self.events.sum())

    def loglik(self, log_ri: Floats) -> Floats:
        """Of each row f, with the level of the baseline integrated out.

        With y the cells' events, n their sum and b the baseline events, it is, up to a constant,
        y . f - (b + n) log(1 + sum(background * exp(f)) / b).
        """
        known, events = self.baseline_events, self.events.sum()
        total = np.exp(log_ri) @ self.background
        constant = gammaln(known + events) - gammaln(known) - events * np.log(known)
        return log_ri @ self.events - (known + events) * np.log1p(total / known) + constant

    def expected(self, log_ri: Floats) -> Floats:
        """The events in each cell, for each row, at the likeliest level of the baseline."""
        means, known = np.exp(log_ri) * self.background, self.baseline_events
        return means * self.level_shape / (known + means.sum(axis=-1, keepdims=True))


def cell_of(edges: Floats, time: Floats) -> Ints:
    return np.searchsorted(edges[1:-1], time)


def _finest_edges(knots: Floats, day: float) -> Floats:
    first, last = knots[0], knots[-1]
    if day:
        return np.arange(first - 1, last + 1)
    if _FEWEST_UNITS <= last - first < 100_000:
        return np.append(np.arange(first, last - 1e-9), last)
    return np.linspace(first, last, 51)


def _from_nodes(knots: Floats, time: Floats, background: Floats, edges: Floats) -> Floats:
    """In continuous time, nodes give true sums only between knots. The background is smooth."""
    so_far = np.append(0, totals(cell_of(knots, time), background, len(knots) - 1).cumsum())
    by_cell = np.diff(scipy.interpolate.PchipInterpolator(knots, so_far)(edges))
    has_events = totals(cell_of(edges, time), None, len(by_cell)) > 0
    return np.maximum(by_cell, 1e-9 * has_events)


def _kept_edges(edges: Floats, observed: Floats, background: Floats) -> Ints:
    """The early ones, an even spread and the likeliest jumps."""
    cells = len(observed)
    exposure = np.searchsorted(edges, -1)
    kept = np.zeros(cells + 1, dtype=bool)
    kept[exposure : exposure + _FIRST_DAYS] = True
    kept[np.linspace(0, cells, _SPREAD_CELLS).astype(int)] = True
    others = np.flatnonzero(~kept)
    likeliest = np.argsort(-_jumps(observed, background)[others], kind="stable")
    kept[others[likeliest[: MOST_CELLS - kept.sum()]]] = True
    return np.flatnonzero(kept)


def _jumps(observed: Floats, background: Floats) -> Floats:
    """At each edge, the largest log-likelihood ratio between the days just before and after."""
    edge = np.arange(len(observed) + 1)
    events_so_far = np.append(0, observed.cumsum())
    expected_so_far = np.append(0, background.cumsum())

    def fit(first: Ints, stop: Ints) -> Floats:
        events = events_so_far[stop] - events_so_far[first]
        expected = expected_so_far[stop] - expected_so_far[first]
        return xlogy(events, events / np.maximum(expected, 1e-300))

    best = np.zeros(len(edge))
    for scale in _EDGE_SCALES:
        first, stop = np.maximum(edge - scale, 0), np.minimum(edge + scale, len(observed))
        # A wide comparison is high all around a jump, so it counts for less.
        best = np.maximum(
            best, (fit(first, edge) + fit(edge, stop) - fit(first, stop)) / scale**0.25
        )
    return best
