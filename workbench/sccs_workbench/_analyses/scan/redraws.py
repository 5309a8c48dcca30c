"""New event times under a fitted model, each within its own case's observation."""

from collections.abc import Sequence

import numpy as np

from ..._backends.likelihood import Likelihood, Point
from ..._backends.plain import PlainBackend, PlainSums
from ..._support.arrays import Floats, Ints
from ..._support.errors import refusal
from ..._support.threads import map_in_threads

_DRAWS_HELD = 500_000
_DRAWS_AT_ONCE = 12_000


class Redraws:
    """Picks one of a history's blocks by its share of the rate, then a node within that block.

    `mean` is that of the `totals`, and `weight` gives their departures the likelihood's variance.
    """

    def __init__(self, point: Point) -> None:
        backend = point.likelihood.backend
        assert isinstance(backend, PlainBackend) and isinstance(point.sums, PlainSums)
        blocks, cover = backend.runs.blocks, backend.runs.cover
        so_far = np.append(0, np.cumsum(point.sums.rate))
        first = backend.segment_starts[blocks.indices[blocks.indptr[:-1]]]
        stop = backend.segment_starts[blocks.indices[blocks.indptr[1:] - 1] + 1]
        self._before = so_far[first][cover.indices]
        self._mass = so_far[stop][cover.indices] - self._before
        # Each pattern's blocks share out the unit interval above its own number.
        pattern = np.repeat(np.arange(backend.patterns), np.diff(cover.indptr))
        covered = self._mass * cover.data  # without a clock, a history may cover a block twice
        total = np.bincount(pattern, covered)
        if not np.allclose(total, point.total, rtol=1e-3, atol=0):  # lost in the running sum
            raise refusal(
                "cannot redraw",
                "Events cannot be redrawn, because the fitted baseline is all but zero for some "
                "cases.",
                "Use fewer age groups or knots.",
            )
        ladder = np.cumsum(covered / total[pattern])
        # Overdispersed counts are redrawn as fewer and heavier events, evenly spread. One for every
        # 2 * dispersion - 1 gives them the skewness of negative binomial counts.
        events, worth = len(backend.event_pattern), float(point.likelihood.events.sum())
        redrawn = max(round(events / (2 * events / worth - 1)), 1)
        self.weight = (worth / redrawn) ** 0.5
        chosen = np.argsort(backend.event_pattern)[np.arange(redrawn) * events // redrawn]
        self._floor = np.append(0, ladder)[cover.indptr[backend.event_pattern[chosen]]]
        at_chosen = Likelihood(backend, np.isin(np.arange(events), chosen).astype(float)).at(
            point.theta
        )
        parts = zip(backend.factors, at_chosen.expected, strict=True)
        self.mean = np.concatenate([factor.table.T @ by_row for factor, by_row in parts])
        self._blocks, self._nodes = _Ladder(ladder), _Ladder(so_far)
        self._factors, self._node_rows = backend.factors, backend.node_rows

    def nodes(self, rng: np.random.Generator) -> Ints:
        return self._nodes_of([rng])[0]

    def totals(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """For each generator, the sum of each coefficient's covariate over one redraw of all the
        events."""
        step = max(1, _DRAWS_HELD // len(self._floor))
        firsts = range(0, len(rngs), step)
        return np.vstack([*map_in_threads(lambda n: self._totals(rngs[n : n + step]), firsts)])

    def _totals(self, rngs: Sequence[np.random.Generator]) -> Floats:
        totals = np.zeros((len(rngs), self._factors[-1].columns.stop))
        for redraw, nodes in zip(totals, self._nodes_of(rngs), strict=True):
            for index, rows in self._node_rows:
                factor = self._factors[index]
                counts = np.bincount(rows.take(nodes), minlength=factor.table.shape[0])
                redraw[factor.columns] += counts @ factor.table
        return totals

    def _nodes_of(self, rngs: Sequence[np.random.Generator]) -> Ints:
        """A few events at a time are drawn for all generators, while their blocks are at hand in
        the processor's cache."""
        events = len(self._floor)
        chances = np.array([rng.uniform(1e-9, 1 - 1e-9, (2, events)) for rng in rngs])
        nodes = np.empty((len(rngs), events), dtype=int)
        step = max(1, _DRAWS_AT_ONCE // len(rngs))
        for first in range(0, events, step):
            batch = slice(first, first + step)
            block = self._blocks.find((self._floor[batch] + chances[:, 0, batch]).ravel())
            within = self._before.take(block) + chances[:, 1, batch].ravel() * self._mass.take(
                block
            )
            nodes[:, batch] = self._nodes.find(within).reshape(len(rngs), -1) - 1
        return nodes


class _Ladder:
    """`np.searchsorted` in rising values that are not negative, for many keys. A table says where
    to start for each of some equal cells (Chen and Asau, 1974), so few keys need a search."""

    def __init__(self, values: Floats) -> None:
        self._values = np.append(values, np.inf)
        self._scale = 2 * len(values) / values[-1]
        in_cell = np.bincount((values * self._scale).astype(int))
        self._first = np.append(0, in_cell.cumsum()).astype(np.int32)

    def find(self, keys: Floats) -> Ints:
        place = self._first.take((keys * self._scale).astype(int), mode="clip").astype(int)
        place += self._values.take(place) < keys
        further = np.flatnonzero(self._values.take(place) < keys)
        place[further] = np.searchsorted(self._values, keys[further])
        return place
