"""Observation time, folded so that what cases have in common is computed once.

A history is cut into segments in which no component starts or stops. Segments whose components are
in the same states, with their clocks the same distance apart, have the same rate as a function of
the first clock. They lie on one *track*. All unexposed time under an age curve is one track; all
children vaccinated at 400 days share another. A track is cut at the ends of all that lies on it, so
that each segment of a history is a run of the track's own segments.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Floats, Ints, group
from .._support.intervals import Intervals, disjoint, overlay
from .._terms.component import Component, Stretches


@dataclass(frozen=True, eq=False)
class TrackLayer:
    """Some stretches of a component that do not overlap, and what holds on each track."""

    index: int  # of the component
    stretches: Stretches
    state: Ints  # -1 where it does not act
    origin: Floats  # the zero of its clock in the track's time, or NaN
    value: Floats | None


@dataclass(frozen=True, eq=False)
class Tracks:
    segments: Intervals  # owned by tracks, in each track's own time
    layers: list[TrackLayer]
    # The histories' segments, as runs of those.
    run_event: Ints
    run_lo: Floats  # in the event's own time
    run_first: Ints
    run_stop: Ints


def lay_tracks(periods: Intervals, components: Sequence[Component]) -> Tracks:
    sources = [(n, layer) for n, component in enumerate(components) for layer in component.layers()]
    segments, holders = overlay(periods, [stretches for _, stretches in sources])
    zero = np.full(len(segments), np.nan)  # of the first clock that acts
    holding = []
    for (index, stretches), holder in zip(sources, holders, strict=True):
        origin = np.full(len(segments), np.nan)
        if components[index].basis.has_clock:
            origin = np.append(stretches.origin, np.nan)[holder]
            zero = np.where(np.isnan(zero), origin, zero)
        value = None if stretches.value is None else np.append(stretches.value, 0.0)[holder]
        holding.append((np.append(stretches.state, -1)[holder], origin - zero, value))
    zero = np.where(np.isnan(zero), segments.lo, zero)  # without a clock, only length matters

    keys = [column for columns in holding for column in columns if column is not None]
    track, example = group(np.zeros(len(segments), dtype=np.int8), *keys)
    layers = []
    for source, (state, origin, value) in zip(sources, holding, strict=True):
        value = None if value is None else value[example]
        layers.append(TrackLayer(*source, state[example], origin[example], value))
    shared, first, stop = disjoint(Intervals(track, segments.lo - zero, segments.hi - zero))
    kept = first < stop  # in continuous time, rounding can close a sliver of a segment
    return Tracks(shared, layers, segments.owner[kept], segments.lo[kept], first[kept], stop[kept])
