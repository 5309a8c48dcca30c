"""The backend that supports everything, in NumPy alone.

The rate is evaluated at nodes, which cases share wherever their rates are the same function of
time. Nodes add up to the segments of tracks, and those to the total of each pattern.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import combinations
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from .._data.files.limits import within_memory
from .._support.arrays import Floats, Ints, Matrix, dense, expand, fingerprints, group, totals
from .._support.cache import lazy
from .._terms.component import Component
from .factors import Factor, with_bases
from .nodes import place_nodes, tabulate
from .protocol import Observation
from .tracks import Tracks, lay_tracks

_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class RunSums:
    """Adds up, for each owner, the segments in its runs.

    Differences of cumulative sums would do this too, but they cancel catastrophically once one
    rate dwarfs another, which is just when an estimate is diverging and must be diagnosed. Here a
    run is a few aligned blocks of 1, 2, 4, ... segments, so nothing is ever subtracted.
    """

    blocks: Matrix  # blocks by segments
    cover: Matrix  # owners by blocks
    _blocks_t: Matrix
    _cover_t: Matrix

    @classmethod
    def build(cls, owner: Ints, first: Ints, stop: Ints, shape: tuple[int, int]) -> "RunSums":
        """From runs that cover the segments first, ..., stop - 1. `shape` is owners by segments."""
        pieces: list[tuple[Ints, Ints, Ints]] = []
        size = 1
        while len(owner):
            left, right = first % 2 == 1, stop % 2 == 1
            for side, block in ((left, first), (right, stop - 1)):
                pieces.append((owner[side], block[side] * size, np.full(side.sum(), size)))
            first, stop, size = (first + 1) // 2, stop // 2, size * 2
            going = first < stop
            owner, first, stop = owner[going], first[going], stop[going]
        owners, starts, sizes = (np.concatenate(part) for part in zip(*pieces, strict=True))
        block, example = group(2 * starts + sizes)
        blocks = _ones(*expand(starts[example], sizes[example]), (len(example), shape[1]))
        cover = _ones(owners, block, (shape[0], len(example)))
        return cls(blocks, cover, blocks.T, cover.T)

    def add_up(self, by_segment: Matrix) -> Matrix:
        """Each owner's sum, of a vector or of the rows of a matrix."""
        return self.cover @ (self.blocks @ by_segment)

    def hand_out(self, by_owner: Floats) -> Floats:
        """The transpose: each segment's sum over the owners that cover it."""
        result: Floats = self._blocks_t @ (self._cover_t @ by_owner)
        return result


def _ones(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Matrix:
    places = (rows.astype(np.int32), columns.astype(np.int32))
    return sparse.csr_array((np.ones(len(rows)), places), shape=shape)


@dataclass(frozen=True, eq=False)
class PlainBackend:
    information_is_costly: ClassVar[bool] = False

    factors: tuple[Factor, ...]
    node_rows: list[tuple[int, Ints]]  # for each layer, its factor and its row at each node
    weight: Floats
    segment_starts: Ints  # each segment's first node, and then the number of nodes
    runs: RunSums
    event_pattern: Ints

    @property
    def patterns(self) -> int:
        return int(self.runs.cover.shape[0])

    @classmethod
    def supports(cls, observation: Observation, components: Sequence[Component]) -> bool:
        return True

    @classmethod
    @within_memory()
    def build(cls, observation: Observation, components: Sequence[Component]) -> Self:
        tracks = lay_tracks(observation.periods, components)
        nodes = place_nodes(tracks, components, observation.in_days)
        starts = np.searchsorted(nodes.segment, np.arange(len(tracks.segments) + 1))
        runs, event_pattern = _collapse(tracks, observation.events)
        factors, node_rows = tabulate(components, tracks, nodes, observation.event_time)
        return cls(factors, node_rows, nodes.weight, starts, runs, event_pattern)

    def with_bases(self, components: Sequence[Component]) -> Self:
        return replace(self, factors=with_bases(self.factors, components))

    @lazy
    def segment_sizes(self) -> Ints:
        return np.diff(self.segment_starts)

    @lazy
    def by_segment(self) -> list[Matrix]:
        """For each layer, the nodes as a matrix of segments by rows."""
        segments = len(self.segment_starts) - 1
        return [
            sparse.csr_array(
                (self.weight, rows, self.segment_starts), shape=(segments, self._rows_of(index))
            )
            for index, rows in self.node_rows
        ]

    @lazy
    def crossings(self) -> list[tuple[int, int, Matrix]]:
        """For each two layers, their factors and the nodes as a matrix of rows by rows. The factor
        with fewer coefficients comes second, since it is multiplied at every node."""
        widest_first = sorted(self.node_rows, key=lambda layer: -self.factors[layer[0]].held.size)
        crossings = []
        for (one, rows), (other, other_rows) in combinations(widest_first, 2):
            shape = (self._rows_of(one), self._rows_of(other))
            nodes = sparse.coo_array((self.weight, (rows, other_rows)), shape=shape)
            crossings.append((one, other, nodes))
        return crossings

    def _rows_of(self, index: int) -> int:
        return int(self.factors[index].table.shape[0])

    def sums(self, values: list[Floats], events: Floats) -> "PlainSums":
        return PlainSums(self, values, events)


@dataclass(frozen=True, eq=False)
class PlainSums:
    backend: PlainBackend
    values: list[Floats]
    events: Floats

    @lazy
    def rate(self) -> Floats:
        """At each node, times its weight."""
        rate = self.backend.weight.copy()
        for index, rows in self.backend.node_rows:
            rate *= self.values[index].take(rows)
        return rate

    @lazy
    def total(self) -> Floats:
        backend = self.backend
        filled = backend.segment_sizes > 0  # under atoms, a segment may have no node
        by_segment = np.zeros(len(filled))
        by_segment[filled] = np.add.reduceat(self.rate, backend.segment_starts[:-1][filled])
        result: Floats = backend.runs.add_up(by_segment)
        return result

    @lazy
    def expected(self) -> list[Floats]:
        expected = [np.zeros(len(value)) for value in self.values]
        for index, rows in self.backend.node_rows:
            expected[index] += totals(rows, self._at_nodes, len(expected[index]))
        return list(expected)

    def mean_slopes(self, slopes: list[Matrix]) -> Floats:
        """Each pattern's slopes, averaged over its observation by the rate."""
        return self.backend.runs.add_up(self._slopes_by_segment(slopes)) / self.total[:, None]

    def between_rows(self, slopes: list[Matrix]) -> Floats:
        backend, by_segment = self.backend, self._slopes_by_segment(slopes)
        size = by_segment.shape[1]
        result = np.zeros((size, size))
        for one, other, nodes in backend.crossings:
            together = _holding(nodes, self._at_nodes)
            block = dense(slopes[one].T @ (together @ slopes[other]))
            columns, other_columns = backend.factors[one].columns, backend.factors[other].columns
            result[columns, other_columns] += block
            result[other_columns, columns] += block.T

        by_block = backend.runs.blocks @ by_segment
        scale = np.sqrt(self.events) / self.total
        step = max(1, _CELLS_AT_ONCE // max(1, size))
        for first in range(0, backend.patterns, step):
            patterns = slice(first, first + step)
            cover = backend.runs.cover[patterns] if step < backend.patterns else backend.runs.cover
            means = cover @ by_block
            means *= scale[patterns, None]
            result -= means.T @ means
        return result

    @lazy
    def _at_nodes(self) -> Floats:
        """The number of events expected at each node."""
        share = self.backend.runs.hand_out(self.events / self.total)
        return self.rate * share.repeat(self.backend.segment_sizes)

    def _slopes_by_segment(self, slopes: list[Matrix]) -> Floats:
        backend = self.backend
        segments = len(backend.segment_starts) - 1
        result = np.zeros((segments, sum(slope.shape[1] for slope in slopes)))
        for (index, _), nodes in zip(backend.node_rows, backend.by_segment, strict=True):
            by_row = _holding(nodes, self.rate)
            result[:, backend.factors[index].columns] += dense(by_row @ slopes[index])
        return result


def _holding(nodes: Matrix, values: Floats) -> Matrix:
    """A matrix of nodes with other values. To build it anew takes longer than most products."""
    matrix = copy(nodes)
    matrix.data = values
    return matrix


def _collapse(tracks: Tracks, events: int) -> tuple[RunSums, Ints]:
    """Merge events that have the same runs into one pattern."""
    owner, first, stop = tracks.run_event, tracks.run_first, tracks.run_stop
    run = group(first * (len(tracks.segments) + 1) + stop)[0]
    pattern, example = group(*fingerprints(owner, run, events))
    kept = example[pattern[owner]] == owner
    shape = (len(example), len(tracks.segments))
    return RunSums.build(pattern[owner[kept]], first[kept], stop[kept], shape), pattern
