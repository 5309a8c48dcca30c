"""Where on each segment the rate is evaluated, and with what weight.

This is all that differs between days, continuous time and the semiparametric model.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from .._support.arrays import Floats, Ints, expand, group
from .._support.errors import refusal
from .._support.intervals import Intervals, split
from .._terms.bases import Atoms
from .._terms.component import Component, Readings
from .factors import Factor, Rows, columns_of
from .tracks import TrackLayer, Tracks

# Each fits in 8 GB. In continuous time a node has rows of its own in the tables, and on the
# identity scale each point of a fit has its own copy of those.
MOST_NODES = 40_000_000
_MOST_IN_CONTINUOUS_TIME = 20_000_000
_MOST_ON_THE_IDENTITY_SCALE = 8_000_000  # in continuous time

# Between knots, a product of two cubics is integrated exactly by 4 Gauss-Legendre nodes. The
# exponential of a cubic is not a polynomial; 12 nodes give it to about 1e-12.
_POLYNOMIAL_ORDER = 4
EXPONENTIAL_ORDER = 12


@dataclass(frozen=True, eq=False)
class Nodes:
    segment: Ints  # sorted
    time: Floats  # on the segment's track
    weight: Floats


def place_nodes(tracks: Tracks, components: Sequence[Component], in_days: bool) -> Nodes:
    track = tracks.segments.owner
    parts = Intervals(np.arange(len(track)), tracks.segments.lo, tracks.segments.hi)
    smooth, most = np.zeros(len(track), dtype=bool), _most_nodes(components, in_days)
    for layer in tracks.layers:
        component, origin = components[layer.index], layer.origin
        if isinstance(component.basis, Atoms):
            return _at_atoms(parts, component.basis.times)
        if component.basis.is_smooth:
            smooth |= ~np.isnan(origin[track])
        if not (in_days and component.basis.is_smooth):
            parts = split(parts, component.basis.breaks, origin[track[parts.owner]])

    # Where only steps act, the rate is constant and one node stands for the whole part.
    curved, length = smooth[parts.owner], parts.hi - parts.lo
    polynomial = all(c.identity for c in components if c.basis.is_smooth)
    order = _POLYNOMIAL_ORDER if polynomial else EXPONENTIAL_ORDER
    count = np.where(curved, length if in_days else order, 1).astype(np.int64)
    part, index = _enumerate(count, most)
    curved, lo, length = curved[part], parts.lo[part], length[part]
    if in_days:
        offset, weight = index + 1.0, np.ones(len(part))
    else:
        points, weights = leggauss(order)
        offset, weight = (points[index] + 1) * length / 2, weights[index] * length / 2
    time = lo + np.where(curved, offset, length / 2)
    return Nodes(parts.owner[part], time, np.where(curved, weight, length))


def daily_nodes(tracks: Tracks, components: Sequence[Component]) -> Nodes:
    """A node on every day, even where the rate is constant or zero."""
    segment, index = _enumerate((tracks.segments.hi - tracks.segments.lo).astype(np.int64))
    time, weight = tracks.segments.lo[segment] + index + 1.0, np.ones(len(segment))
    for component in components:
        if isinstance(component.basis, Atoms):
            weight[~np.isin(time, component.basis.times)] = 0
    return Nodes(segment, time, weight)


def _at_atoms(parts: Intervals, times: Floats) -> Nodes:
    # Age is always the first clock, so a track's time is age.
    first = np.searchsorted(times, parts.lo, "right")
    part, index = _enumerate(np.searchsorted(times, parts.hi, "right") - first)
    return Nodes(parts.owner[part], times[first[part] + index], np.ones(len(part)))


def _most_nodes(components: Sequence[Component], in_days: bool) -> int:
    if in_days:
        return MOST_NODES
    if any(component.identity for component in components):
        return _MOST_ON_THE_IDENTITY_SCALE
    return _MOST_IN_CONTINUOUS_TIME


def _enumerate(count: Ints, most: int = MOST_NODES) -> tuple[Ints, Ints]:
    if count.sum() > most:
        raise refusal(
            "too many times",
            "This model needs the rate at {size:,} distinct times, and the limit is {most:,}.",
            "Round the times to whole days, shorten the smooth risk period, "
            "or use windows or groups for a term.",
            size=int(count.sum()),
            most=most,
        )
    return expand(np.zeros(len(count), dtype=int), count)


def tabulate(
    components: Sequence[Component], tracks: Tracks, nodes: Nodes, event_time: Floats
) -> tuple[tuple[Factor, ...], list[tuple[int, Ints]]]:
    """A factor for each component; and for each layer, its factor and its row at each node."""
    track, events = tracks.segments.owner[nodes.segment], np.arange(len(event_time))
    factors, node_rows = [], []
    for index, columns in enumerate(columns_of(components)):
        layers = [layer for layer in tracks.layers if layer.index == index]
        at_nodes = [_at_nodes(layer, track, nodes.time) for layer in layers]
        at_events = [layer.stretches.at(events, event_time) for layer in layers]
        rows, numbers = _distinct_rows(components[index], [*at_nodes, *at_events])
        for readings, number in zip(at_nodes, numbers, strict=False):
            by_node: Ints = np.zeros(len(track), dtype=np.intp)
            by_node[readings.acts] = number
            node_rows.append((index, by_node))
        event = np.concatenate([readings.acts for readings in at_events])
        event_row = np.concatenate(numbers[len(layers) :])
        factors.append(Factor.of(components[index], rows, columns, event, event_row))
    return tuple(factors), node_rows


def _at_nodes(layer: TrackLayer, track: Ints, time: Floats) -> Readings:
    acts = np.flatnonzero(layer.state[track] >= 0)
    track = track[acts]
    value = None if layer.value is None else layer.value[track]
    return Readings(acts, layer.state[track], time[acts] - layer.origin[track], value)


def _distinct_rows(component: Component, sets: list[Readings]) -> tuple[Rows, list[Ints]]:
    """The rows that some sets of readings need, and for each set the row of each reading."""
    state = np.concatenate([readings.state for readings in sets])
    reading = component.basis.reading(np.concatenate([readings.clock for readings in sets]))
    values = [readings.value for readings in sets if readings.value is not None]
    if values:
        value = np.concatenate(values)
        number, example = group(reading, state, value)
        rows = Rows(state[example], reading[example], value[example])
    else:
        number, example = group(reading, state)
        rows = Rows(state[example], reading[example], None)
    return rows, np.split(number + 1, np.cumsum([len(readings.acts) for readings in sets[:-1]]))
