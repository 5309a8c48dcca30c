"""The backend for large studies in continuous time, which stores no nodes.

A *part* of a segment lies within one span of every component, so the logarithm of its rate is one
cubic. The plain backend's quadrature gives seven moments of that rate, and all the sums follow
from those. Parts are cut anew in each pass, for a few histories at a time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.legendre import legval, legvander

from .._support.arrays import Bools, Floats, Ints, Matrix, totals
from .._support.cache import lazy
from .._support.intervals import overlay
from .._support.progress import heartbeat
from .._support.threads import sum_in_parts
from .._terms.bases import Atoms
from .._terms.component import Component
from .cubics import ENTRIES, MOMENTS, NODES, POWERS, TO_CUBIC, WEIGHTS, Spans, weights_with
from .factors import Factor, columns_of
from .protocol import MANY_HISTORIES, Observation, require_support

_EVENTS_AT_ONCE = 20_000
_PARTS_AT_ONCE = 8000  # they fit in the processor's cache
_STEEP = 3.0  # the range of a curve's logarithm on one span
_AT_NODES = POWERS[:, :4].T.copy()
_TO_MOMENTS = WEIGHTS[:, None] * POWERS
_TO_LEGENDRE = np.linalg.inv(legvander(NODES, len(NODES) - 1))


class _Parts(NamedTuple):
    history: Ints  # counted from the first of the batch
    half: Floats  # of its length
    span: Ints  # of each layer, on which x = a + b u
    a: Floats
    b: Floats


@dataclass(frozen=True, eq=False)
class ContinuousBackend:
    factors: tuple[Factor, ...]
    observation: Observation
    # Of each factor: its place among all spans, and the rows of its table that each span has.
    places: list[tuple[slice, int]]
    # Of each span, after one that stands for where a layer does not act.
    geometry: Floats
    columns: Ints
    cubics: Floats
    # Of each segment; the last two have a column for each layer.
    owner: Ints
    lo: Floats
    hi: Floats
    first_span: Ints
    origin: Floats
    # Before each history, and after the last.
    segments_before: Ints
    most_parts_before: Ints

    @property
    def information_is_costly(self) -> bool:
        # A smaller study takes the plain backend's very steps, and so stops at the same place.
        return self.patterns >= MANY_HISTORIES

    @property
    def patterns(self) -> int:
        return self.observation.events

    @property
    def event_pattern(self) -> Ints:
        return np.arange(self.patterns)

    @classmethod
    def supports(cls, observation: Observation, components: Sequence[Component]) -> bool:
        if observation.in_days or not components:
            return False
        if any(item.identity or isinstance(item.basis, Atoms) for item in components):
            return False
        return all(Spans.of(item).is_cubic() for item in components)

    @classmethod
    def build(cls, observation: Observation, components: Sequence[Component]) -> Self:
        require_support(cls, observation, components)
        tables = [Spans.of(component) for component in components]
        firsts = np.cumsum([1, *(table.count for table in tables)])
        pairs = list(zip(tables, columns_of(components), strict=True))
        polynomials = [table.polynomials(place.start) for table, place in pairs]
        columns, cubics = zip(*polynomials, strict=True)
        batches = [
            _segments(observation, tables, firsts, first)
            for first in range(0, observation.events, _EVENTS_AT_ONCE)
        ]
        owner, lo, hi, span, origin, most = map(np.concatenate, zip(*batches, strict=True))
        before = np.searchsorted(owner, np.arange(observation.events + 1))
        return cls(
            tuple(table.factor(place, observation.event_time) for table, place in pairs),
            observation,
            [(slice(firsts[n], firsts[n + 1]), table.rows_each) for n, table in enumerate(tables)],
            np.vstack([[np.inf, 0, 0], *(table.geometry() for table in tables)]),
            np.vstack([np.zeros(ENTRIES), *columns]).astype(np.uint32),
            np.concatenate([np.zeros((1, ENTRIES, 4)), *cubics]),
            owner,
            lo,
            hi,
            span,
            origin,
            before,
            np.append(0, np.cumsum(most))[before],
        )

    def with_bases(self, components: Sequence[Component]) -> Self:
        return self.build(self.observation, components)  # the spans move with the knots

    def sums(self, values: list[Floats], events: Floats) -> "ContinuousSums":
        return ContinuousSums(self, values, events)

    def batches(self, first: int, stop: int) -> Iterator[slice]:
        """Runs of histories that have few parts in all."""
        before = self.most_parts_before
        while first < stop:
            end = min(stop, int(np.searchsorted(before, before[first] + _PARTS_AT_ONCE)))
            yield slice(first, end)
            first = end

    def parts(self, batch: slice, logs: Floats) -> tuple[_Parts, Floats]:
        """With the cubic in u of the log rate on each, given that in x of each span's factor."""
        from .continuous_kernels import cut

        rows = slice(self.segments_before[batch.start], self.segments_before[batch.stop])
        history = self.owner[rows] - batch.start
        segments = history, self.lo[rows], self.hi[rows], self.first_span[rows], self.origin[rows]
        most = self.most_parts_before[batch.stop] - self.most_parts_before[batch.start]
        shape = most, self.origin.shape[1]
        owner, span = np.empty(most, dtype=np.intp), np.empty(shape, dtype=np.uint32)
        room = owner, np.empty(most), span, np.empty(shape), np.empty(shape)
        cubic, current_span = np.empty((most, 4)), np.empty(shape[1], dtype=np.uint32)
        count = cut(segments, self.geometry, logs, current_span, room, cubic)
        return _Parts(*(column[:count] for column in room)), cubic[:count]


def _segments(
    observation: Observation, tables: list[Spans], firsts: Ints, first: int
) -> tuple[Ints, Floats, Floats, Ints, Floats, Ints]:
    """Of some histories: the segments, each layer's first span and origin, and the most parts."""
    heartbeat("Laying out")
    layers = [
        (table, first_span, layer, sheet)
        for table, first_span in zip(tables, firsts, strict=False)
        for layer, sheet in zip(table.layers, table.sheets, strict=True)
    ]
    segments, holders = overlay(
        observation.periods.between(first, _EVENTS_AT_ONCE),
        [layer.between(first, _EVENTS_AT_ONCE) for _, _, layer, _ in layers],
    )
    span = np.zeros((len(segments), len(layers)), dtype=np.uint32)
    origin, most = np.zeros(span.shape), np.ones(len(segments), dtype=np.intp)
    for n, (table, first_span, layer, sheet) in enumerate(layers):
        acts = np.flatnonzero(holders[n] >= 0)
        stretch = np.searchsorted(layer.owner, first) + holders[n][acts]
        if table.component.basis.has_clock:
            origin[acts, n] = layer.origin[stretch]
        inner, clock_zero = table.edges[1:-1], origin[acts, n]
        lo, hi = segments.lo[acts], segments.hi[acts]
        passed = np.searchsorted(inner, lo - clock_zero, "right")
        span[acts, n] = first_span + sheet[stretch] * table.per_sheet + passed
        # The kernel adds the origin to an edge, which rounds otherwise, and it checks no bounds.
        rounding = 1e-12 * (np.abs(hi) + np.abs(clock_zero))
        most[acts] += np.searchsorted(inner, hi - clock_zero + rounding, "right") - passed
    return segments.owner + first, segments.lo, segments.hi, span, origin, most


@dataclass(frozen=True, eq=False)
class ContinuousSums:
    backend: ContinuousBackend
    values: list[Floats]
    events: Floats

    @property
    def total(self) -> Floats:
        return self._sweep[0]

    @lazy
    def expected(self) -> list[Floats]:
        moments, expected = self._sweep[1], [np.zeros(len(value)) for value in self.values]
        without = np.where(self._is_steep, moments[:, MOMENTS], np.nan)
        for in_table, (spans, rows_each) in zip(expected, self.backend.places, strict=True):
            by_row = moments[spans, 0]
            if rows_each > 1:
                by_row = weights_with(moments[spans, :MOMENTS], self._logs[spans], without[spans])
            in_table[1 : 1 + by_row.size] = by_row.ravel()
            in_table[0] = max(self.events.sum() - in_table.sum(), 0.0)
        return list(expected)

    def between_rows(self, slopes: list[Matrix]) -> Floats:
        """On the log scale the slopes are the tables, whose cubics the backend has."""
        from .continuous_kernels import add_products

        backend, size = self.backend, self.backend.factors[-1].columns.stop
        shares = self.events / self.total

        def products_from(first: int, stop: int) -> Floats:
            result, cross = np.zeros((2, size, size))
            in_u = np.empty((backend.origin.shape[1], ENTRIES, 4))
            for batch in backend.batches(first, stop):
                parts, cubic = backend.parts(batch, self._log_cubics[0])
                share = shares[batch][parts.history] * parts.half
                means = np.zeros((batch.stop - batch.start, size))
                given = tuple(parts), share, self._moments(parts, cubic)
                add_products(*given, backend.columns, backend.cubics, in_u, means, cross)
                means /= np.sqrt(np.maximum(self.events[batch, None], 1e-300))
                result -= means.T @ means
            return result + cross + cross.T

        return sum_in_parts(products_from, backend.patterns)

    @lazy
    def _sweep(self) -> tuple[Floats, Floats]:
        """Each history's total rate. For each span, the moments of x over the events expected on
        it; and, if it is steep, the events expected without its own factor."""
        from .continuous_kernels import add_moments

        total, is_steep = np.empty(self.backend.patterns), self._is_steep

        def moments_from(first: int, stop: int) -> Floats:
            by_span = np.zeros((len(is_steep), MOMENTS + 1))
            with np.errstate(all="ignore"):  # a trial step may overflow, and is then refused
                for batch in self.backend.batches(first, stop):
                    parts, cubic = self.backend.parts(batch, self._log_cubics[0])
                    moments, count = self._moments(parts, cubic), batch.stop - batch.start
                    total[batch] = totals(parts.history, moments[:, 0] * parts.half, count)
                    share = (self.events[batch] / total[batch])[parts.history] * parts.half
                    add_moments(parts.span, parts.a, parts.b, share, moments, by_span)
                    for steep, span, x in _on_spans(parts, is_steep):
                        some = _Parts._make(item[steep] for item in parts)
                        rate = self._rates(some, cubic[steep])
                        rest = rate / np.exp(_through(self._logs[span], x))
                        without = share[steep] * (rest @ WEIGHTS)
                        by_span[:, MOMENTS] += totals(span, without, len(by_span))
            return by_span

        return total, sum_in_parts(moments_from, len(total))

    def _moments(self, parts: _Parts, cubic: Floats) -> Floats:
        from .continuous_kernels import BLOCK, integrate

        moments, work = np.empty((len(cubic), MOMENTS)), np.zeros(11 * BLOCK)
        if not self._log_cubics[2].any() and integrate(cubic, NODES, WEIGHTS, work, moments):
            return moments
        return self._rates(parts, cubic) @ _TO_MOMENTS

    def _rates(self, parts: _Parts, cubic: Floats) -> Floats:
        """At the nodes of some parts."""
        _, rest, has_rest = self._log_cubics
        logs = cubic @ _AT_NODES
        for uneven, span, x in _on_spans(parts, has_rest):
            logs[uneven] += _through(rest[span], x)
        return np.exp(logs)

    @lazy
    def _logs(self) -> Floats:
        """Of each span's factor, at its nodes."""
        logs = np.zeros((len(self.backend.geometry), len(NODES)))
        for value, (spans, rows_each) in zip(self.values, self.backend.places, strict=True):
            rows = value[1 : 1 + (spans.stop - spans.start) * rows_each]
            logs[spans] = np.log(np.clip(rows, 1e-300, 1e300)).reshape(-1, rows_each)
        return logs

    @lazy
    def _log_cubics(self) -> tuple[Floats, Floats, Bools]:
        """The nearest cubics, what they leave, and where that is more than rounding: a mixture of
        shapes is no spline."""
        level = self._logs[:, :1]
        cubics = (self._logs - level) @ TO_CUBIC
        cubics[:, :1] += level
        rest = self._logs - cubics @ _AT_NODES
        return cubics, rest, np.abs(rest).max(axis=1) > 1e-10

    @lazy
    def _is_steep(self) -> Bools:
        is_steep: Bools = np.ptp(self._logs, axis=1) > _STEEP
        return is_steep


def _on_spans(parts: _Parts, chosen: Bools) -> Iterator[tuple[Ints, Ints, Floats]]:
    """For each layer: the parts that lie on chosen spans, those spans, and x at their nodes."""
    if not chosen.any():
        return
    for layer, span in enumerate(parts.span.T):
        part = np.flatnonzero(chosen[span])
        yield part, span[part], parts.a[part, layer, None] + parts.b[part, layer, None] * NODES


def _through(at_nodes: Floats, x: Floats) -> Floats:
    """Each row's polynomial through its values at the nodes, at its row of x."""
    values: Floats = legval(x, (_TO_LEGENDRE @ at_nodes.T)[:, :, None], tensor=False)
    return values
