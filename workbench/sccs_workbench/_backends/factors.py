"""Components as look-up tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np
from scipy import sparse

from .._support.arrays import Floats, Ints, Matrix, group, scale_rows, totals
from .._terms.bases import Lags
from .._terms.component import Component, Stretches

_LARGEST_DENSE_TABLE = 400_000
_WIDEST_DENSE_TABLE = 110


@dataclass(frozen=True, eq=False)
class Rows:
    """What each row of a table after the first stands for."""

    state: Ints
    reading: Floats
    value: Floats | None


@dataclass(frozen=True, eq=False)
class Factor:
    """A component as a look-up table. Row 0 stands for where it does not act."""

    table: Matrix  # the covariates of each row
    rows: Rows
    columns: slice  # its place among the model's coefficients
    held: Floats  # the value of each of those that is held fixed, else NaN
    identity: bool
    # Pairs of an event and a row that holds at its time. Where a component overlaps itself, an
    # event can have several.
    event: Ints
    event_row: Ints

    @classmethod
    def of(
        cls, component: Component, rows: Rows, columns: slice, event: Ints, event_row: Ints
    ) -> "Factor":
        table, held = look_up_table(component, rows), component.held.ravel()
        return cls(table, rows, columns, held, component.identity, event, event_row)

    def counts(self, weights: Floats | None) -> Floats:
        """The events in each row."""
        by_pair = None if weights is None else weights[self.event]
        return totals(self.event_row, by_pair, self.table.shape[0])

    def at_events(self, by_row: Matrix, events: int) -> Matrix:
        """Each event's sum of its rows of a matrix, such as the table."""
        pairs = np.ones(len(self.event)), (self.event, self.event_row)
        return sparse.csr_array(pairs, shape=(events, self.table.shape[0])) @ by_row


def columns_of(components: Sequence[Component]) -> list[slice]:
    edges = accumulate((component.held.size for component in components), initial=0)
    return [slice(first, stop) for first, stop in pairwise(edges)]


def with_bases(factors: Sequence[Factor], components: Sequence[Component]) -> tuple[Factor, ...]:
    """The same rows under splines with other knots."""
    return tuple(
        replace(old, table=look_up_table(new, old.rows), columns=columns, held=new.held.ravel())
        for old, new, columns in zip(factors, components, columns_of(components), strict=True)
    )


def look_up_table(component: Component, rows: Rows) -> Matrix:
    values = component.basis.values(rows.reading)
    if rows.value is not None:
        values = scale_rows(values, rows.value)
    row = np.repeat(np.arange(len(rows.state)), np.diff(values.indptr))
    column = values.indices + rows.state[row] * component.basis.size
    shape = (len(rows.state) + 1, component.held.size)
    if shape[0] * shape[1] > _LARGEST_DENSE_TABLE or shape[1] > _WIDEST_DENSE_TABLE:
        return sparse.csr_array((values.data, column, np.append(0, values.indptr)), shape=shape)
    table = np.zeros(shape)
    table[row + 1, column] = values.data
    return table


def sheets_of(component: Component, layers: list[Stretches]) -> tuple[Ints, Ints, Floats | None]:
    """The sheet of each stretch of some layers, and each sheet's state and value.

    A table repeats its clock for each *sheet*: a state, or where there are values, a state and a
    value.
    """
    states = [layer.state for layer in layers]
    state = states[0] if len(states) == 1 else np.concatenate(states)  # a copy can be large
    if component.stretches.value is None:
        return state, np.arange(component.states), None
    value = np.concatenate([np.asarray(layer.value) for layer in layers])
    sheet, example = group(state, value)
    return sheet, state[example], value[example]


@dataclass(frozen=True, eq=False)
class DayRows:
    """A table with a row for every day of each sheet, so that a loop can walk along it."""

    component: Component
    first_day: float
    days: int  # 1 without a clock
    sheet: Ints  # of each stretch
    sheet_state: Ints
    sheet_value: Floats | None

    @classmethod
    def of(cls, component: Component) -> "DayRows":
        stretches, basis = component.stretches, component.basis
        if isinstance(basis, Lags):
            first, last = basis.days[0], basis.days[-1]
        elif basis.has_clock and len(stretches):
            first = (stretches.lo - stretches.origin).min() + 1
            last = (stretches.hi - stretches.origin).max()
        else:
            first = last = 0
        days = int(last - first) + 1
        return cls(component, float(first), days, *sheets_of(component, [stretches]))

    @property
    def count(self) -> int:
        return len(self.sheet_state) * self.days

    def row(self, stretch: Ints | slice, time: Floats) -> Ints:
        """The row that holds at a time in each of some stretches."""
        first = 1 + self.sheet[stretch] * self.days
        if self.days == 1:
            return first
        clock = time - self.component.stretches.origin[stretch]
        return first + (clock - self.first_day).astype(int)

    def rows(self) -> Rows:
        sheet, day = np.divmod(np.arange(self.count), self.days)
        value = None if self.sheet_value is None else self.sheet_value[sheet]
        reading = self.component.basis.reading(self.first_day + day)
        return Rows(self.sheet_state[sheet], reading, value)

    def factor(self, columns: slice, event_time: Floats) -> Factor:
        stretches = self.component.stretches
        holds = np.flatnonzero(stretches.hold_event(event_time))
        event = stretches.owner[holds]
        event_row = self.row(holds, event_time[event])
        return Factor.of(self.component, self.rows(), columns, event, event_row)
