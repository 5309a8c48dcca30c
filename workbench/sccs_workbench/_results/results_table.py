"""The results table of a paper: counts beside estimates, with each exposure's baseline."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._estimation.core.specification import EXPOSURE, OBSERVATION
from .._support.errors import require_choice
from .._support.estimates import CONFIDENCE, normal_quantile
from .._terms.term import Term
from .counts.person_time import Counted, counted, counts_table, exposures_of
from .counts.rows import Days, Row
from .estimands.estimand import Estimand, estimand
from .estimands.steps import Step
from .exact import exact_steps
from .level_columns import level_columns
from .results import Results

_COUNTS_ARE_OF = {
    EXPOSURE: "first events, without later doses",
    OBSERVATION: "first events; time is unweighted",
}


class Cells(NamedTuple):
    ri: float
    lower: float
    upper: float
    p_value: float
    interval: str
    note: str


def steps_with(results: Results, interval: str, confidence: float, baseline: bool) -> list[Step]:
    """Those of the baseline terms or of the others, with the kind of interval asked for."""
    choices = ("wald", "profile") if baseline else ("wald", "profile", "exact")
    require_choice("interval", interval, choices)
    normal_quantile(confidence)
    if interval == "exact":
        return exact_steps(results, confidence)
    if interval == "profile":
        results.estimate.require_likelihood("profile likelihood")
    return results.steps(baseline, confidence, interval == "profile")


def results_table(
    results: Results, days: Days = None, interval: str = "wald", confidence: float = CONFIDENCE
) -> pd.DataFrame:
    found = counted(results.frame, tabled_terms(results), days)
    cells = estimates(results, found, interval, confidence)
    table = counts_table(found).join(pd.DataFrame(cells, columns=list(Cells._fields)))
    return pd.concat([table.iloc[:, :2], level_columns(results, table), table.iloc[:, 2:]], axis=1)


def tabled_terms(results: Results) -> list[Term]:
    """The exposures, and then the other terms that are not of the baseline."""
    others = [term for term in results.frame.terms if not term.is_baseline and not term.timing]
    return [*exposures_of(results.frame), *others]


def estimates(
    results: Results, found: list[Counted], interval: str, confidence: float
) -> list[Cells]:
    steps = {step.column: step for step in steps_with(results, interval, confidence, False)}
    cells = []
    for _, row, _ in found:
        if row is None:
            note = _COUNTS_ARE_OF.get(results.model.correction or "", "")
            cells.append(Cells(1.0, np.nan, np.nan, np.nan, "reference", note))
        elif row.step is not None:
            step = steps[row.block.columns.start + row.step]
            cells.append(Cells(*step.ratios, step.p_value, step.interval, step.note))
        else:
            cells.append(_average(results, row, confidence))
    return cells


def tested_p_value(found: Estimand) -> float:
    """A plain spline lends days some of their neighbours' effect, so a test of those days alone
    would not keep its level. The default's mixture allows for edges, and does."""
    return found.p_value if found.block.form == "steps" or found.interval == "mixture" else np.nan


def _average(results: Results, row: Row, confidence: float) -> Cells:
    block = row.block
    found = estimand(results.estimate, block.name, block.level, row.window, confidence)
    notes = [found.pooling, found.note]
    if block.component.stretches.value is not None:
        notes.insert(0, block.term.when(row.window, results.cases.unit))
    interval = "none" if np.isnan(found.lower) else "average"
    note = "; ".join(filter(None, notes))
    return Cells(found.ri, found.lower, found.upper, tested_p_value(found), interval, note)
