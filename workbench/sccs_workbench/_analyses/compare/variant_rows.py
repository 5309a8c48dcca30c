"""Which effects of a fit are set beside those of the main analysis, and their numbers."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from ..._results.counts.person_time import counted
from ..._results.effects import CurveEffect
from ..._results.estimands.estimand import estimand
from ..._results.estimands.stated import as_counted
from ..._results.results import Results
from ..._results.tabled.rows import effect_row
from ..._support.errors import InputError
from ..._support.formatting import plain
from ..._support.levels import Level
from ..._support.notices import Notice
from ..._tables.table import Row, Statement
from ..._terms.term import Term
from ..._terms.windows import Edge, Window

_CHOSEN = "the data chose these {unit}; unlike the finding, this does not allow for that"

Asked = tuple[Window, str]  # with a note on where the days are from


def variant_rows(results: Results, main: Results, confidence: float) -> Iterator[Row]:
    for term in results.model.terms:
        if not term.is_reported:
            continue
        counts = _counts(results, term, None)
        for level in results.frame.find_any(term.name).component.levels:
            if term.timing is None:
                asked = [(window, "") for of_level, window in counts if of_level == level]
            else:
                asked = _windows(results, term, level, main)
            for window, note in asked:
                if term.timing:
                    window = as_counted(term, window)
                row = _estimate(results, term, level, window, confidence)
                row |= counts.get((level, window)) or counts_of_days(results, term, level, window)
                if note:  # days that were chosen by the data cannot be tested on it
                    row["p_value"] = np.nan
                if isinstance(row["note"], Notice):
                    row["note"] = Statement([row["note"]], ())
                else:
                    row["note"] = "; ".join(filter(None, [row["note"], note]))
                yield effect_row(results, term.name, level, window, row)


def _windows(results: Results, term: Term, level: Level, main: Results) -> list[Asked]:
    timing = term.timing
    assert timing is not None
    if term.primary is not None:
        return [(Window(term.primary), "")]
    steps = [window for window in timing.windows if window not in timing.before]
    whole = timing.curve or timing.lags
    if whole is None:
        return [(window, "") for window in steps or timing.windows]
    quoted = _quoted(main, term.name, level) or [(whole, "")]
    asked = [*quoted, *((window, "") for window in steps if window not in dict(quoted))]
    return sorted(asked, key=lambda item: (item[0].first.from_end, item[0].first.days))


def _quoted(main: Results, name: str, level: Level) -> list[Asked]:
    """The days that every variant with a curve estimates."""
    term = next((term for term in main.model.terms if term.name == name), None)
    if term is None or term.timing is None:
        return []
    timing = term.timing
    if term.primary is not None:
        return [(Window(term.primary), "")]
    if timing.lags is not None:
        return [(timing.lags, "")]
    if timing.curve is None:
        return [(window, "") for window in timing.windows if window not in timing.before]
    curves = [effect for effect in main.curves if effect.block.name == name]
    same = [effect for effect in curves if effect.block.level == level]
    signal = (same[0] if same else min(curves, key=_p_value)).signal()
    if not signal.is_chosen:
        return [(timing.curve, "")]
    days = Window(Edge(plain(day), timing.curve_is_from_end).spelling for day in signal.window)
    return [(days, _CHOSEN.format(unit=main.cases.unit))]


def _p_value(effect: CurveEffect) -> float:
    return float(np.nan_to_num(effect.signal().p_value, nan=1.0))


def _estimate(
    results: Results, term: Term, level: Level, window: Window | None, confidence: float
) -> dict[str, Any]:
    if not results.estimate.converged:
        return {"note": "the fit did not converge"}
    try:
        effect = estimand(results.estimate, term.name, level, window, confidence)
    except InputError as error:
        return {"note": error.notice}
    note = effect.note or ("cannot be estimated" if np.isnan(effect.ri) else "")
    limits = {"lower": effect.lower, "upper": effect.upper}
    return {"ri": effect.ri, **limits, "p_value": effect.p_value, "note": note}


def _counts(
    results: Results, term: Term, window: Window | None
) -> dict[tuple[Level, Any], dict[str, float]]:
    """By level and window: of the term's steps, and of some days of its curve."""
    periods = counted(results.frame, [term], None if window is None else {term.name: [window]})
    return {
        (row.block.level, tuple(row.window) or None): asdict(counts)
        for _, row, counts in periods
        if row is not None
    }


def counts_of_days(results: Results, term: Term, level: Level, window: Window) -> dict[str, float]:
    """Of days that are no row of the term's own table. Empty if the cases have no such days."""
    with suppress(InputError):
        return _counts(results, term, window).get((level, window), {})
    return {}
