"""The intervals in which a model of steps has a constant rate: the data of a Poisson regression."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..._data.cases.cases import Cases
from ..._estimation.core.frame import Frame
from ..._estimation.corrections.exposure import stacked, stacked_histories
from ..._support.arrays import Floats, Ints, expand, run_starts
from ..._support.dates import as_dates
from ..._support.errors import refusal
from ..._support.formatting import describe, plain
from ..._support.intervals import Intervals, Ruler, overlay
from ..._support.levels import Level, shown_level
from ..._tables.table import unused_name
from ..._terms.bases import Atoms
from ..._terms.component import Component, Stretches
from ..._terms.term import Term
from ..._terms.windows import Range
from ..results import Results
from .person_time import BASELINE, by_coefficient

_MOST_INSTANTS = 20_000_000

Columns = Iterator[tuple[str, Any]]


def interval_table(results: Results) -> pd.DataFrame:
    """A stratum is one event's history, since a case's events need not share theirs."""
    frame, cases = results.frame, results.cases
    _require_steps(frame)
    event, periods, components, weights = _strata(results)
    time = cases.events.time[event]
    layers = [_layers(component) for component in components]
    atoms = next((c.basis for c in components if isinstance(c.basis, Atoms)), None)
    if atoms is None:
        rows = overlay(periods, list(chain.from_iterable(layers)))[0]
    else:
        rows = _instants(periods, atoms.times, cases.day)
    effects: list[tuple[str, Any]] = []
    for (term, _), component, stretches in zip(
        frame.term_components, components, layers, strict=True
    ):
        effects += _columns(cases, term, component, stretches, rows)
    if atoms is None:
        rows, effects = _joined(rows, effects)
        length = rows.hi - rows.lo
        has_event = rows.hold_event(time)
    else:
        length, has_event = np.ones(len(rows)), time[rows.owner] == rows.hi
    owner = rows.owner
    table = {
        "case": cases.ids[event[owner]],
        "stratum": owner + 1,
        "event_at": _shown(cases, time[owner]),
        "start": _shown(cases, rows.lo + cases.day),
        "end": _shown(cases, rows.hi),
        "time": length,
        "events": has_event * weights[owner],
    }
    for name, column in [*effects, *_covariates(frame, event[owner])]:
        table[unused_name(name, table)] = column
    return pd.DataFrame(table)


def _require_steps(frame: Frame) -> None:
    for term, component in frame.term_components:
        if component.basis.form in ("curve", "lags"):
            form = "a curve" if component.basis.is_smooth else "penalised daily lags"
            raise refusal(
                "not a model of steps",
                "Only a model without curves has a table of intervals, and {name!r} has {form}.",
                "Give each exposure {key:exposure.windows}, and age, season and calendar time "
                "{key:age.cuts}.",
                name=term.name,
                form=form,
            )


def _strata(results: Results) -> tuple[Ints, Intervals, Sequence[Component], Floats | Ints]:
    """Each stratum's event, its periods, the components laid on them, and what its event counts."""
    frame, events = results.frame, results.cases.events
    if results.estimate.is_corrected:
        return *stacked_histories(frame), stacked(frame).weights(results.estimate.theta)
    return np.arange(len(events)), events.periods, frame.components, np.ones(len(events), int)


def _layers(component: Component) -> list[Stretches]:
    """Disjoint stretches, with the coefficient as the state."""
    if component.basis.has_clock and component.steps:
        return [by_coefficient(component)]
    return component.layers()


def _instants(periods: Intervals, times: Floats, day: float) -> Intervals:
    """A semiparametric rate is zero but at the ages of events, so only those are rows."""
    first = np.searchsorted(times, periods.lo, "right")
    count = np.searchsorted(times, periods.hi, "right") - first
    if count.sum() > _MOST_INSTANTS:
        raise refusal(
            "too many intervals",
            "With a semiparametric age effect, the table would have {rows:,} rows, and the limit "
            "is {most:,}.",
            "Give age {key}.",
            key="age.cuts",
            rows=int(count.sum()),
            most=_MOST_INSTANTS,
        )
    period, atom = expand(first, count)
    return Intervals(periods.owner[period], times[atom] - day, times[atom])


def _columns(
    cases: Cases, term: Term, component: Component, layers: list[Stretches], rows: Intervals
) -> Columns:
    """One factor where the term is in one state at a time, and else a number for each effect."""
    readings = [layer.at(rows.owner, rows.hi) for layer in layers]
    has_values = component.stretches.value is not None
    if component.levels and not (has_values or component.overlaps or component.steps == ((),)):
        state, (reading,) = np.full(len(rows), -1), readings
        state[reading.acts] = reading.state
        if isinstance(component.basis, Atoms):
            state = state * component.width + component.basis.reading(rows.hi).astype(int)
        yield term.name, _factor(term, component, state)
        return
    values = np.zeros((len(rows), component.held.size), dtype=float if has_values else int)
    for reading in readings:
        if term.measures:  # the component's values are centred
            values[reading.acts, reading.state] = _measured(
                cases, term.measures[0], rows.take(reading.acts)
            )
        else:
            values[reading.acts, reading.state] += 1 if reading.value is None else reading.value
    if not component.levels:
        yield "weight", np.exp(values[:, 0])
        return
    for label, column in zip(_labels(component), values.T, strict=True):
        yield f"{term.name}: {label}" if label else term.name, column


def _labels(component: Component) -> list[str]:
    """Of each coefficient, such as '0 to 14', or '2: 0 to 14' in level 2."""

    def label(level: Level, step: Range | float) -> str:
        days = describe(step) if isinstance(step, Sequence) else str(plain(step))
        return ": ".join(filter(None, ["" if level is None else str(shown_level(level)), days]))

    basis = component.basis
    steps = basis.times.tolist() if isinstance(basis, Atoms) else component.steps
    return [label(level, step) for level in component.levels for step in steps]


def _factor(term: Term, component: Component, state: Ints) -> "pd.Categorical[Any]":
    """Its first category is what the others are compared with, as regressions expect."""
    labels, is_reference = _labels(component), component.held.ravel() == 0
    first = BASELINE
    if term.is_baseline:
        first = labels[is_reference.argmax()] if is_reference.sum() == 1 else "reference"
    others = [label for label, is_held in zip(labels, is_reference, strict=True) if not is_held]
    codes = np.append(np.where(is_reference, 0, np.cumsum(~is_reference)), 0)[state]
    return pd.Categorical.from_codes(codes, pd.Index([first, *others]))


def _measured(cases: Cases, name: str, rows: Intervals) -> Floats:
    """The latest value in each row."""
    measure = cases.measure(name)
    ruler = Ruler(measure.time - cases.day, rows.hi)
    starts = ruler.key(measure.owner, measure.time - cases.day)
    return measure.value[np.searchsorted(starts, ruler.key(rows.owner, rows.hi)) - 1]


def _joined(
    rows: Intervals, effects: list[tuple[str, Any]]
) -> tuple[Intervals, list[tuple[str, Any]]]:
    """Neighbours that differ in nothing become one row."""
    starts = run_starts(rows.owner)
    starts[1:] |= rows.lo[1:] > rows.hi[:-1]
    for _, column in effects:
        starts |= run_starts(column.codes if isinstance(column, pd.Categorical) else column)
    joined = Intervals(rows.owner[starts], rows.lo[starts], rows.hi[np.roll(starts, -1)])
    return joined, [(name, column[starts]) for name, column in effects]


def _covariates(frame: Frame, event: Ints) -> Columns:
    cases = frame.cases
    for name in dict.fromkeys([*(["type"] if cases.types else []), *cases.covariates]):
        codes, levels = cases.levels([name])
        yield name, pd.Categorical.from_codes(codes[event], pd.Index(levels))


def _shown(cases: Cases, times: Floats) -> Any:
    """Ages, or without them dates."""
    if not cases.has_ages:
        return as_dates(times)
    return times.astype(int) if cases.day else times
