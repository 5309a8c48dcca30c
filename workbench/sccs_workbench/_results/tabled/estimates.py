"""The tables of a fit's windows: their estimates, their counts, and both together."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..._estimation.core.specification import EXPOSURE, OBSERVATION
from ..._support.errors import require_choice
from ..._support.estimates import CONFIDENCE, normal_quantile
from ..._tables.columns import Column, column, unshown
from ..._tables.table import Row, Table
from ..counts.person_time import Counted, counted, exposures_of
from ..counts.rows import Days, Period
from ..estimands.estimand import estimand
from ..estimands.exact import require_exact
from ..estimands.steps import Step
from ..results import Results
from .rows import baseline_row, effect_row, table_of, with_level_columns

ABBREVIATIONS = "RI, relative incidence; CI, confidence interval."
_COUNTS_ARE_OF = {
    EXPOSURE: "first events, without later doses",
    OBSERVATION: "first events; time is unweighted",
}
_PROFILE = "the interval is from the profile likelihood"
_COUNTS = [column("events"), column("cases"), column("time")]


def effects_table(
    results: Results, interval: str | None = None, confidence: float = CONFIDENCE
) -> Table:
    caption = "Each exposure window's estimate, also on the log scale with its standard error."
    steps = _steps(results, interval, confidence, baseline=False)
    return _of_steps(results, "effects", caption, column("window"), steps)


def steps_table(
    results: Results, interval: str | None = None, confidence: float = CONFIDENCE
) -> Table:
    caption = "The groups of time that the model adjusts for."
    steps = _steps(results, interval, confidence, baseline=True)
    groups = column("window", "Group", spec="label")
    return _of_steps(results, "steps", caption, groups, steps, section="The rest of the model")


def person_time_table(results: Results, periods: Sequence[Counted]) -> Table:
    rows = [_counted_row(results, counts, {}) for counts in periods]
    columns = [column("term"), *unshown("level"), column("window"), *_COUNTS]
    caption = "Events and person-time in each period."
    return table_of(results.cases, "person_time", caption, columns, rows, headed_by="term")


def results_table(
    results: Results,
    days: Days = None,
    interval: str | None = None,
    confidence: float = CONFIDENCE,
    *,
    with_lags: bool = True,
) -> Table:
    """The results table of a paper. Without lags, it need not refit the model for them."""
    frame, unit = results.frame, results.cases.unit
    terms = exposures_of(frame) + [t for t in frame.terms if not t.is_baseline and not t.timing]
    if not with_lags:
        unfused = {term.name for term, component in frame.term_components if not component.fused}
        terms = [term for term in terms if term.name in unfused]
    steps = {step.column: step for step in _steps(results, interval, confidence, False)}
    rows = []
    for term, period, counts in counted(frame, terms, days):
        if period is None:
            note = _COUNTS_ARE_OF.get(results.model.correction or "", "")
            cells = _estimate(1.0, np.nan, np.nan, np.nan, "reference", note)
        elif period.step is not None and not period.is_stated:
            step = steps[period.block.columns.start + period.step]
            cells = _estimate(*step.ratios, step.p_value, step.interval, step.note)
        else:
            cells = _of_days(results, period, confidence, interval)
        heading = term.shown_name + (" (adjusted for)" if term.adjust else "")
        details = {"labels": {"heading": heading}, "remark": _remark(cells)}
        rows.append(_counted_row(results, (term, period, counts), cells, **details))

    legend = [ABBREVIATIONS]
    if any(term.timing for term in terms):
        legend.append(f"{unit.capitalize()} count from the start of exposure.")
    if any(days.needs_end for term in terms if term.timing for days in term.timing.ranges):
        legend.append("\u201cEnd\u201d is the end of the episode of treatment.")
    legend.append(
        "Events and person-time are those in the period, and cases are the people observed in it, "
        "with or without an event. An RI compares the period with the baseline, and p tests that "
        "it is 1."
    )
    columns = [*unshown("term", "level"), column("window"), *_COUNTS, column("ri")]
    columns += [*unshown("lower", "upper"), column("p_value"), *unshown("interval", "note")]
    caption = "Events, person-time and relative incidence in each period."
    table = table_of(results.cases, "results", caption, columns, rows, section="Results")
    table = replace(table, notes=[" ".join(legend)], is_brief=bool(days))
    return with_level_columns(table, results, 2, is_shown=True)


def _steps(results: Results, interval: str | None, confidence: float, baseline: bool) -> list[Step]:
    """Those of the baseline terms or of the others, with the kind of interval asked for."""
    choices = ("auto", "wald", "profile") if baseline else ("auto", "wald", "profile", "exact")
    if interval is not None:
        require_choice("interval", interval, choices)
    normal_quantile(confidence)
    if interval == "exact":
        require_exact(results.estimate)
    if interval == "profile":
        results.estimate.require_likelihood("profile likelihood")
    return results.steps(baseline, confidence, interval)


def _of_steps(
    results: Results, name: str, caption: str, window: Column, steps: list[Step], **details: Any
) -> Table:
    rows = []
    for step in steps:
        cells = _estimate(*step.ratios, step.p_value, step.interval, step.note)
        cells |= {"events": step.events, "log_ri": step.log_ri, "se": step.se}
        block, remark = step.block, _remark(cells)
        rows.append(effect_row(results, block.name, block.level, step.window, cells, remark=remark))
    columns = [column("term"), *unshown("level"), window, column("events")]
    columns += [*unshown("log_ri", "se"), column("ri")]
    columns += unshown("lower", "upper", "interval", "note")
    table = table_of(results.cases, name, caption, columns, rows, headed_by="term", **details)
    return with_level_columns(table, results, len(columns), is_shown=False)


def _counted_row(
    results: Results, counted_period: Counted, estimate: dict[str, Any], **details: Any
) -> Row:
    term, period, counts = counted_period
    cells = asdict(counts) | {"time": float(counts.time)} | estimate
    if period is None:
        return baseline_row(results, term, cells, **details)
    return effect_row(results, term.name, period.block.level, period.window, cells, **details)


def _estimate(
    ri: float, lower: float, upper: float, p_value: float, interval: str, note: str
) -> dict[str, Any]:
    limits = {"lower": lower, "upper": upper}
    return {"ri": ri, **limits, "p_value": p_value, "interval": interval, "note": note}


def _of_days(
    results: Results, period: Period, confidence: float, interval: str | None
) -> dict[str, Any]:
    block = period.block
    effect = estimand(
        results.estimate, block.name, block.level, period.window, confidence, interval
    )
    notes = [effect.note]
    if block.component.stretches.value is not None:
        notes.insert(0, block.term.when(period.window, results.cases.unit))
    note = "; ".join(filter(None, notes))
    return _estimate(effect.ri, effect.lower, effect.upper, effect.p_value, effect.interval, note)


def _remark(cells: dict[str, Any]) -> str:
    return _PROFILE if cells["interval"] == "profile" else ""
