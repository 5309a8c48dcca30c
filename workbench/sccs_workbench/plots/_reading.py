"""All that the figures read from the inside of fits and analyses, as plain values and tables."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._analyses.checks.verdicts import Checks
from .._api.fit import Fit
from .._data.cases.cases import Cases
from .._estimation.core.frame import Block
from .._results.estimands.ranking import days_of
from .._results.estimands.steps import Step
from .._support.arrays import Floats
from .._support.errors import InputError
from .._support.estimates import CONFIDENCE
from .._support.levels import Level
from .._terms.clock import Clock
from .._terms.term import Term
from .._terms.windows import Range
from ._parts import age_unit, day_length

_LINE_COLUMNS = pd.Index(["t", "ri", "lower", "upper"])
_STEP_COLUMNS = pd.Index(["x0", "x1", "ri", "lower", "upper"])


@dataclass(frozen=True)
class TermScale:
    """What a term's effect is drawn against, and what its values mean."""

    clock: Clock
    x_label: str
    y_label: str
    is_exposure: bool = False
    is_share: bool = False  # of a total, so that 1 does not mean no effect
    is_cumulative: bool = False
    per: float = 1  # as in `Axis`


@dataclass(frozen=True)
class Effect:
    """One level of a term. `knots` are in days, and none unless it has a spline."""

    heading: str
    level: Level
    knots: Floats


@dataclass(frozen=True)
class LaggedEffect:
    """One lagged exposure: its `Fit.curve`, and the first and last day of each raised run."""

    title: str
    table: pd.DataFrame
    raised: Any


def clock_of(name: str) -> Clock:
    """One of `Cases.clocks`."""
    return Term.kinds()[name](**{"smooth": True}).clock


def labelling(clock: Clock, cases: Cases) -> tuple[str, float]:
    """The label of a clock's axis, and the length of the unit that it names."""
    per, unit = 1.0, cases.unit
    if clock.label(unit) == clock_of("age").label(unit):
        per, unit = age_unit(cases)
    # Continuous times may count anything, unless their unit was named.
    is_named = cases.time == "days" or cases.unit != "days"
    return clock.label(unit if is_named else "the data's unit"), per


def scale_of(fit: Fit, term: str) -> TermScale:
    block = fit.results.frame.find_any(term)
    clock = block.term.clock
    if () in block.component.steps:
        raise InputError(f"The effect of {term!r} has no axis of time. `forest` draws it.")
    x_label, per = labelling(clock, fit.cases)
    scale = partial(TermScale, clock, x_label, per=per)
    if not block.term.is_baseline:
        return scale("Relative incidence", is_exposure=True)
    if block.form == "cumulative":
        return scale("Cumulative share of rate", is_share=True, is_cumulative=True)
    if block.component.identity:
        return scale("Relative rate (area 1)", is_share=True)
    return scale("Relative to the average" if block.is_curve else "Relative to the reference")


def effect_of(fit: Fit, term: str, level: Level) -> Effect:
    block = fit.results.effect(term, level).block
    knots = fit.knots(term) if block.is_curve else np.empty(0)
    return Effect(block.term.heading(block.level), block.level, knots)


def by_names(fit: Fit, term: str) -> tuple[str, ...]:
    return fit.results.frame.term(term).splits


def smoothing_of(fit: Fit, term: str, level: Level) -> tuple[str, float]:
    """A curve's title, and its lambda."""
    block = fit.results.frame.curve(term, level)
    return block.title, fit.results.estimate.lambda_of(block)


def _blocks(fit: Fit, term: str, level: Level) -> list[Block]:
    """Beside a curve that counts from the end of episodes, windows have no place on the axis."""
    blocks = [b for b in fit.results.frame.blocks if b.name == term and b.level in (level, None)]
    return [block for block in blocks if block.component.from_end] or blocks


def line_of(fit: Fit | None, term: str, level: Level, band: str | None = None) -> pd.DataFrame:
    """`Fit.curve`, with `t` as positions on the axis. It has no rows if there is no curve."""
    blocks = [] if fit is None else _blocks(fit, term, level)
    smooth = [block for block in blocks if block.form != "steps"]
    if fit is None or not smooth:
        return pd.DataFrame(np.empty((0, 4)), columns=_LINE_COLUMNS)
    table = fit.curve(term, smooth[0].level, band=band)
    if "cumulative" in table:
        return table.assign(ri=table.cumulative, lower=np.nan, upper=np.nan)
    return on_axis(table, smooth[0].term.clock)


def on_axis(table: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """A curve's table, with `t` as positions on the axis."""
    if not clock.is_dates:
        return table
    return table.assign(t=table.t.to_numpy().astype("datetime64[ms]").astype(float))


def steps_of(fit: Fit | None, term: str, level: Level) -> pd.DataFrame:
    """Each step's edges on the axis, `x0` and `x1`, with its estimate and limits."""
    rows = []
    if fit is not None:
        half = fit.cases.day / 2
        for block in _blocks(fit, term, level):
            clock, day = block.term.clock, day_length(block.term.clock)
            for step in fit.results.effects[block].steps():
                for first, last in clock.extents(_closed(step)) if step.window else ():
                    rows.append([(first - half) * day, (last + half) * day, *step.ratios])
    # In NumPy, since this runs for every move of a slider.
    values = np.array(sorted(rows, key=lambda row: row[0]), dtype=float).reshape(-1, 5)
    values[np.isposinf(values[:, 2]), 2] = np.nan
    return pd.DataFrame(values, columns=_STEP_COLUMNS)


def _closed(step: Step) -> Range:
    """A window that runs on to an end is drawn as far as anyone is observed in it."""
    first, last = step.window
    if isinstance(first, str) or not isinstance(last, str):
        return step.window
    own, state = step.block.component.stretches, step.column - step.block.columns.start
    own = own.take(own.state == step.block.state * step.block.component.width + state)
    return first, float((own.hi - own.origin).max(initial=first))


def lagged_effect(fit: Fit, term: str, level: Level) -> LaggedEffect | None:
    """None if the term is not lagged."""
    block = fit.results.effect(term, level).block
    if block.form != "lags":
        return None
    raised = fit.results.ranking.verdict(block, CONFIDENCE)["raised"]
    return LaggedEffect(block.title, fit.curve(term, level), raised)


def lagged_by_evidence(fit: Fit) -> list[tuple[str, Any, Floats]]:
    """The title, days and penalised estimates of each lagged exposure, the clearest first."""
    ranking = fit.results.ranking
    return [(block.title, days_of(block), ranking.penalised(block)) for block in ranking.blocks]


def check_counts(checks: Checks, name: str, term: str | None) -> tuple[Any, pd.DataFrame]:
    """The term that a check is of, and its counts."""
    found = checks.find(name, term)
    if found.counts is None:
        raise InputError(f"The check {name!r} has no plot here. {found.evidence.text()}")
    return found.term, found.counts
