"""The estimates of several analyses in one table, and as a document."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._results.document import Document, Table
from ..._results.results import Results
from ..._results.summary import with_notes
from ..._support.formatting import counted, decimals_for, describe, listing, p_text, ratio, span
from .variant_rows import variant_rows

_LABELS = ["variant", "group", "term", "level", "window"]
_NUMBERS = ["events", "cases", "time", "ri", "lower", "upper", "p_value"]


def variant_table(
    outcomes: Mapping[str, Results | str], groups: Mapping[str, str], confidence: float
) -> pd.DataFrame:
    main = next(own for own in outcomes.values() if isinstance(own, Results))
    rows = []
    for name, own in outcomes.items():
        found = [] if isinstance(own, str) else list(variant_rows(own, main, confidence))
        why = f"Not fitted. {own}" if isinstance(own, str) else "The model has no effect to report."
        labels = {"variant": name, "group": groups.get(name, "")}
        rows += [labels | row for row in found or [{"note": why}]]
    # As objects, so that doses beside None stay whole numbers.
    columns = {key: pd.Series([row.get(key) for row in rows], dtype=object) for key in _LABELS}
    for key in _NUMBERS:
        columns[key] = pd.Series([row.get(key, np.nan) for row in rows])
    return pd.DataFrame(columns).assign(note=[row["note"] for row in rows])


def variant_document(
    table: pd.DataFrame,
    fits: Mapping[str, Results],
    problems: Mapping[str, str],
    changes: Mapping[str, str],
) -> Document:
    name, main = next(iter(fits.items()))
    lead = f"{name}, of {main.cases.description}, beside {counted(len(changes) - 1, 'variant')}."
    if problems:
        lead += f" {len(problems)} could not be fitted."
    facts = [f"{name}: {change}." for name, change in changes.items() if change]
    warnings = [f"{name} could not be fitted. {why}" for name, why in problems.items()]
    return Document([lead], facts, _estimates(table, fits), warnings + _warnings(fits))


def _estimates(table: pd.DataFrame, fits: Mapping[str, Results]) -> list[Table]:
    """A table for each effect, in which the variants stand together to be compared."""
    by_title: dict[str, list[Any]] = {}
    for row in table[table.term.notna()].itertuples():
        title = fits[row.variant].model.term(row.term).title(row.level)
        by_title.setdefault(title, []).append(row)
    unit = next(iter(fits.values())).cases.unit
    header = ["analysis", unit, "events", "RI", "95% CI", "p"]
    return [_table(title, header, rows) for title, rows in by_title.items()]


def _table(title: str, header: list[str], rows: list[Any]) -> Table:
    if len({row.variant for row in rows}) < len(rows):  # then each window's rows stand together
        windows = list(dict.fromkeys(row.window for row in rows))
        rows = sorted(rows, key=lambda row: windows.index(row.window))
    table = Table(title, header, [_cells(row) for row in rows], left=2)
    return with_notes(table, [row.note for row in rows])


def _cells(row: Any) -> list[str]:
    decimals = 2 if row.window else decimals_for(row.lower, row.upper)
    events = "-" if np.isnan(row.events) else f"{row.events:,.0f}"
    estimate = ratio(row.ri, decimals), span(row.lower, row.upper, decimals)
    return [row.variant, describe(row.window), events, *estimate, p_text(row.p_value)]


def _warnings(fits: Mapping[str, Results]) -> list[str]:
    """Each sentence once, after the analyses that it is about."""
    about: dict[str, list[str]] = {}
    for name, results in fits.items():
        for notice in results.warnings:
            about.setdefault(notice.text(), []).append(name)
    return [
        f"{'Every analysis' if len(names) == len(fits) else listing(names)}: {sentence}"
        for sentence, names in about.items()
    ]
