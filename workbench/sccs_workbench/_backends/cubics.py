"""A component in continuous time, as a cubic between each two breaks of its clock.

A *span* is such an interval on one sheet: a state, or a state and a value. Along it, x runs from -1
to 1. A curve's table has a row at each Gauss-Legendre node of each span, and a step's has one row
a span. After those come the rows of the events' own times, at which nothing is expected.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyvander

from .._support.arrays import Floats, Ints, dense, group
from .._support.cache import lazy
from .._terms.component import Component, Stretches
from .factors import Factor, Rows, sheets_of
from .nodes import EXPONENTIAL_ORDER

MOMENTS = 7  # the information multiplies two cubics
ENTRIES = 4  # basis functions that act on a span
NODES, WEIGHTS = leggauss(EXPONENTIAL_ORDER)
POWERS = polyvander(NODES, MOMENTS - 1)
TO_CUBIC = np.linalg.pinv(POWERS[:, :4]).T  # from values at the nodes to coefficients
_SHARES_LEFT = np.array([0.4, 0.15, 0.05, 0.015, 0.004, 0.001, 0])


@dataclass(frozen=True, eq=False)
class Spans:
    component: Component
    layers: list[Stretches]
    edges: Floats  # of the spans of one sheet, on the clock
    sheets: list[Ints]  # of each stretch of each layer
    sheet_state: Ints
    sheet_value: Floats | None

    @classmethod
    def of(cls, component: Component) -> "Spans":
        layers = component.layers()
        sheet, state, value = sheets_of(component, layers)
        sheets = np.split(sheet, np.cumsum([len(layer) for layer in layers[:-1]]))
        return cls(component, layers, _edges(component), sheets, state, value)

    @property
    def per_sheet(self) -> int:
        return len(self.edges) - 1

    @property
    def count(self) -> int:
        return len(self.sheet_state) * self.per_sheet

    @property
    def rows_each(self) -> int:
        return len(NODES) if self.component.basis.is_smooth else 1

    def geometry(self) -> Floats:
        """For each span: where the next starts, its middle, and the rise of x per unit of time."""
        ends = np.append(self.edges[1:-1], np.inf)
        rise = 2 / np.diff(self.edges) if self.component.basis.is_smooth else np.zeros(len(ends))
        return np.tile(np.column_stack([ends, self._middles, rise]), (len(self.sheet_state), 1))

    def is_cubic(self) -> bool:
        """Whether at most four functions of the basis act on each span, and each is a cubic."""
        values = self._basis_values
        if (values != 0).any(axis=1).sum(axis=1).max() > ENTRIES:
            return False
        if self.rows_each == 1:
            return True
        return bool(np.abs(POWERS[:, :4] @ TO_CUBIC.T @ values - values).max() < 1e-10)

    def polynomials(self, first_column: int) -> tuple[Ints, Floats]:
        """For each span, the columns of the covariates that act on it, and their cubics in x."""
        values, size = self._basis_values, self.component.basis.size
        acting = np.argsort(~(values != 0).any(axis=1), axis=1, kind="stable")[:, :ENTRIES]
        at_nodes = np.take_along_axis(values, acting[:, None, :], axis=2).transpose(0, 2, 1)
        columns = np.zeros((self.per_sheet, ENTRIES), dtype=np.intp)
        cubics = np.zeros((self.per_sheet, ENTRIES, 4))
        columns[:, :size] = acting
        if self.rows_each == 1:
            cubics[:, :size, :1] = at_nodes
        else:
            cubics[:, :size] = at_nodes @ TO_CUBIC
        value = np.ones(len(self.sheet_state)) if self.sheet_value is None else self.sheet_value
        by_sheet = first_column + size * self.sheet_state[:, None, None] + columns
        scaled = value[:, None, None, None] * cubics
        return by_sheet.reshape(-1, ENTRIES), scaled.reshape(-1, ENTRIES, 4)

    def factor(self, columns: slice, event_time: Floats) -> Factor:
        sheet = np.arange(len(self.sheet_state)).repeat(len(self._readings))
        reading = np.tile(self._readings, len(self.sheet_state))
        if self.component.basis.is_smooth:
            # No row may suggest that a level is observed at times when it is not.
            first, last = _reach(self.component)[:, self.sheet_state[sheet]]
            reading = np.clip(reading, first, last)
        at_events = []
        for layer, sheets in zip(self.layers, self.sheets, strict=True):
            holds = np.flatnonzero(layer.hold_event(event_time))
            owner = layer.owner[holds]
            at_events.append((owner, sheets[holds], event_time[owner] - layer.origin[holds]))
        event, event_sheet, clock = (np.concatenate(part) for part in zip(*at_events, strict=True))
        event_reading = self.component.basis.reading(clock)
        number, example = group(event_reading, event_sheet)
        event_row = 1 + len(sheet) + number
        sheet = np.append(sheet, event_sheet[example])
        value = None if self.sheet_value is None else self.sheet_value[sheet]
        rows = Rows(self.sheet_state[sheet], np.append(reading, event_reading[example]), value)
        return Factor.of(self.component, rows, columns, event, event_row)

    @property
    def _middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @lazy
    def _readings(self) -> Floats:
        """Of the rows of one sheet."""
        basis, clock = self.component.basis, self._middles
        if basis.is_smooth:
            clock = (clock[:, None] + np.diff(self.edges)[:, None] / 2 * NODES).ravel()
        return basis.reading(clock)

    @lazy
    def _basis_values(self) -> Floats:
        """By span of one sheet, row and function."""
        values = dense(self.component.basis.values(self._readings))
        return values.reshape(self.per_sheet, self.rows_each, -1)


def _edges(component: Component) -> Floats:
    stretches, basis = component.stretches, component.basis
    if not (basis.has_clock and len(stretches)):
        return basis.breaks if basis.is_smooth else np.array([0.0, 1.0])
    first, last = (stretches.lo - stretches.origin).min(), (stretches.hi - stretches.origin).max()
    breaks, margin = basis.breaks, 0.0
    if basis.is_smooth:
        # A clock is a difference, whose rounding must not open a span beside a knot.
        margin = 1e-10 * (last - first)
        for time in _where_cases_thin_out(component):
            if np.abs(breaks - time).min() > margin:
                breaks = np.sort(np.append(breaks, time))
    inside = (breaks > first + margin) & (breaks < last - margin)
    return np.concatenate([[first], breaks[inside], [last]])


def _where_cases_thin_out(component: Component) -> Floats:
    """Times between which each level's number at risk changes a few times over at most.

    That keeps the events expected at each node positive, as the test of an exposure's curve needs.
    A baseline curve, which holds one coefficient, needs only each level's first and last time.
    """
    stretches = component.stretches
    shares = _SHARES_LEFT if np.isnan(component.held).all() else np.zeros(1)
    times = []
    for state in np.unique(stretches.state):
        level = stretches.take(stretches.state == state)
        times.append(np.quantile(level.lo - level.origin, shares))
        times.append(np.quantile(level.hi - level.origin, 1 - shares))
    return np.concatenate(times)


def _reach(component: Component) -> Floats:
    """Each state's first and last time on the clock; for one without stretches, the first knot."""
    stretches = component.stretches
    reach = np.full((2, component.states), component.basis.breaks[0])
    for state in np.unique(stretches.state):
        level = stretches.take(stretches.state == state)
        reach[:, state] = (level.lo - level.origin).min(), (level.hi - level.origin).max()
    return reach


def weights_with(moments: Floats, logs: Floats, without: Floats) -> Floats:
    """The events to expect at the nodes of some spans, so that they have the given moments of x.

    Of all such weights, these are the nearest to the curve's own shape, given by its `logs` at the
    nodes. So the events expected `without` the curve are right too, if it is mild. Where that
    number is not NaN, it is one more condition.
    """
    least = logs.min(axis=1, keepdims=True)
    shape = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -20))
    root = np.sqrt(WEIGHTS * shape)
    is_given = ~np.isnan(without[:, None])
    conditions = np.empty((len(logs), MOMENTS + 1, len(NODES)))
    conditions[:, :MOMENTS] = POWERS.T
    conditions[:, MOMENTS] = np.where(is_given, np.exp(least - logs), 0)
    targets = np.hstack([moments, np.where(is_given, without[:, None] * np.exp(least), 0)])
    inverse = np.linalg.pinv(conditions * root[:, None, :], rcond=1e-13)
    weights = np.zeros_like(logs)
    for _ in range(2):  # the second round removes the rounding of the first
        missing = targets - np.einsum("scn,sn->sc", conditions, weights)
        weights += root * np.einsum("snc,sc->sn", inverse, missing)
    return weights
