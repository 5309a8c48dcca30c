"""The design: everything about the cases and terms that does not depend on the coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._arrays import Floats, Ints, Matrix, fingerprints, group
from .._intervals import Intervals
from .._terms.component import Component
from .nodes import Nodes, place_nodes
from .spans import SpanSums
from .tracks import Tracks, lay_tracks

_LARGEST_DENSE_TABLE = 400_000
_WIDEST_DENSE_TABLE = 110


@dataclass(frozen=True, eq=False)
class Factor:
    """A component as a look-up table. Row 0 stands for where it does not act."""

    table: Matrix  # the basis at each distinct state and clock reading
    node_rows: Ints
    event_rows: Ints
    columns: slice  # its place among the model's coefficients
    identity: bool


@dataclass(frozen=True, eq=False)
class Design:
    """The rate at a node is its weight times one row of each factor. Nodes add up to pieces, and
    pieces to the total of each pattern: a history that one or more events share."""

    factors: tuple[Factor, ...]
    weight: Floats
    node_piece: Ints
    piece_starts: Ints  # each piece's first node, and then the number of nodes
    spans: SpanSums
    event_pattern: Ints
    held: Floats  # the value of each coefficient held fixed, else NaN

    @property
    def size(self) -> int:
        return len(self.held)

    @property
    def patterns(self) -> int:
        return int(self.spans.cover.shape[0])


def build_design(
    components: Sequence[Component], periods: Intervals, event_time: Floats, in_days: bool
) -> Design:
    """Event i happened at `event_time[i]`, and owns the periods and stretches numbered i."""
    tracks = lay_tracks(periods, components)
    nodes = place_nodes(tracks, components, in_days)
    spans, event_pattern = _collapse(tracks, len(event_time))
    return Design(
        tabulate(components, tracks, nodes, event_time),
        nodes.weight,
        nodes.piece,
        np.searchsorted(nodes.piece, np.arange(len(tracks.pieces) + 1)),
        spans,
        event_pattern,
        np.concatenate([np.empty(0), *(component.held.ravel() for component in components)]),
    )


def tabulate(
    components: Sequence[Component], tracks: Tracks, nodes: Nodes, event_time: Floats
) -> tuple[Factor, ...]:
    track = tracks.pieces.owner[nodes.piece]
    factors = []
    column = 0
    for component, state, origin in zip(components, tracks.states, tracks.origins, strict=True):
        event_state, event_clock = component.at(np.arange(len(event_time)), event_time)
        table, rows = _table(
            component,
            np.concatenate([state[track], event_state]),
            np.concatenate([nodes.time - origin[track], event_clock]),
        )
        columns = slice(column, column := column + component.held.size)
        factors.append(
            Factor(table, rows[: len(track)], rows[len(track) :], columns, component.identity)
        )
    return tuple(factors)


def _table(component: Component, state: Ints, clock: Floats) -> tuple[Matrix, Ints]:
    acts = np.flatnonzero(state >= 0)
    state, reading = state[acts], component.basis.reading(clock[acts])
    row, example = group(reading, state)
    rows = np.zeros(len(clock), dtype=np.intp)
    rows[acts] = row + 1
    values = component.basis.values(reading[example])
    shift = np.repeat(state[example] * component.basis.size, np.diff(values.indptr))
    shape = (len(example) + 1, component.held.size)
    table = sparse.csr_array(
        (values.data, values.indices + shift, np.append(0, values.indptr)), shape=shape
    )
    small = shape[0] * shape[1] <= _LARGEST_DENSE_TABLE and shape[1] <= _WIDEST_DENSE_TABLE
    return (table.toarray() if small else table), rows


def _collapse(tracks: Tracks, events: int) -> tuple[SpanSums, Ints]:
    """Merge events that have the same spans into one pattern."""
    owner, first, stop = tracks.span_event, tracks.span_first, tracks.span_stop
    span = group(first * (len(tracks.pieces) + 1) + stop)[0]
    pattern, example = group(*fingerprints(owner, span, events))
    kept = example[pattern[owner]] == owner
    shape = (len(example), len(tracks.pieces))
    return SpanSums.build(pattern[owner[kept]], first[kept], stop[kept], shape), pattern
