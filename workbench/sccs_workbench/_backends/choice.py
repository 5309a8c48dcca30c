"""Which backend sums a model."""

from collections.abc import Sequence

import numpy as np

from .._terms.component import Component
from .continuous import ContinuousBackend
from .cubics import Spans
from .daily import DailyBackend, as_lags
from .factors import DayRows
from .plain import PlainBackend
from .protocol import Backend, Observation
from .streamed import StreamedBackend

BACKENDS: tuple[type[Backend], ...] = (
    PlainBackend,
    StreamedBackend,
    DailyBackend,
    ContinuousBackend,
)

_MANY_EVENTS = 20_000  # below this, shared nodes are as fast, and nothing need be compiled
_MANY_STRETCHES = 50_000  # of exposures, as when each case has many doses
_MANY_IN_CONTINUOUS_TIME = 2500  # events; there, hardly any two share a node
_MOST_ROWS = 2_000_000  # of the tables in continuous time
_MANY_OVERLAPS = 24  # windows whose episodes multiply; hardly two days then share a node
_MANY_EXPOSURES = 12  # with windows; shared nodes cost as the square of their number
_MANY_DAYS = 5_000_000  # under two clocks, few person-days share a node
_MOST_CELLS = 30_000_000  # of the running sums of the streamed tables


def fastest_backend(observation: Observation, components: Sequence[Component]) -> Backend:
    if any(item.fused for item in components) or _has_many_windows(observation, components):
        return DailyBackend.build(observation, components)
    if _is_worth_streaming(observation, components):
        return StreamedBackend.build(observation, components)
    if _has_too_many_nodes(observation, components):
        return ContinuousBackend.build(observation, components)
    return PlainBackend.build(observation, components)


def _has_many_windows(observation: Observation, components: Sequence[Component]) -> bool:
    windows = as_lags(components)
    multiplied = sum(item.held.size for item in windows if item.overlaps)
    are_many = multiplied >= _MANY_OVERLAPS or len(windows) >= _MANY_EXPOSURES
    return are_many and DailyBackend.supports(observation, components)


def _is_worth_streaming(observation: Observation, components: Sequence[Component]) -> bool:
    days = _length(observation)
    at_risk = sum(len(item.stretches) for item in components if np.isnan(item.held).all())
    is_large = observation.events >= _MANY_EVENTS or at_risk >= _MANY_STRETCHES
    if not is_large and not (days > _MANY_DAYS and _clocks_cross(components, days)):
        return False
    if not observation.in_days:
        return False
    cells = sum(DayRows.of(item).count * item.held.size for item in components)
    return cells < _MOST_CELLS and StreamedBackend.supports(observation, components)


def _has_too_many_nodes(observation: Observation, components: Sequence[Component]) -> bool:
    if observation.in_days or observation.events < _MANY_IN_CONTINUOUS_TIME:
        return False
    curves = [item.stretches for item in components if item.basis.is_smooth]
    if not curves:
        return False
    # Under an exposure's curve alone, cases do share their nodes.
    is_alone = sum(item.basis.has_clock for item in components) == 1
    if is_alone and (curves[0].hi - curves[0].lo).sum() < _length(observation) / 2:
        return False
    rows = sum(spans.count * spans.rows_each for spans in map(Spans.of, components))
    return rows < _MOST_ROWS and ContinuousBackend.supports(observation, components)


def _clocks_cross(components: Sequence[Component], days: float) -> bool:
    """Whether two clocks act throughout observation, with a curve along one."""
    throughout = [
        item
        for item in components
        if item.basis.has_clock and (item.stretches.hi - item.stretches.lo).sum() >= days
    ]
    return len(throughout) > 1 and any(item.basis.is_smooth for item in throughout)


def _length(observation: Observation) -> float:
    return float((observation.periods.hi - observation.periods.lo).sum())
