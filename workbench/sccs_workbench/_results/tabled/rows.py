"""What the tables of all fits share: the row of an effect, and the table of some cases."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..._data.cases.cases import Cases
from ..._support.formatting import days_phrase, describe
from ..._support.levels import Level, level_phrase, parts_of
from ..._support.units import DAYS_IN, singular
from ..._tables.columns import Column, Role
from ..._tables.table import Row, Table, unused_name
from ..._terms.term import Term
from ..counts.person_time import BASELINE
from ..results import Results
from ..sources import InBaseline, OnDays, UnderCurve, WholeBlock, ends_of

_ADULT = 10  # years; beyond it, nobody thinks of an age in days
_ALONG_A_CURVE = (
    *("knots", "window", "peak_day", "peak_days"),
    *("raised", "lowered", "possibly_raised", "possibly_lowered"),
)


def table_of(
    cases: Cases,
    name: str,
    caption: str,
    columns: Sequence[Column],
    rows: Iterable[Row],
    **details: Any,
) -> Table:
    rows = list(rows)
    return Table(
        name, caption, columns, rows, unit=cases.unit, is_synthetic=cases.synthetic, **details
    )


def effect_row(
    results: Results, name: str, level: Level, window: Any, cells: Mapping[str, Any], **details: Any
) -> Row:
    """The row of a term, in one level, on some days."""
    term, window = results.frame.term(name), tuple(window or ()) or None
    labels = effect_labels(term, level)
    if window:
        labels["window"] = _period(term, window, results.cases)
    details.setdefault("is_reference", cells.get("interval") == "reference")
    ends = ends_of(results, results.frame.find(name, level)[0], window)
    return Row(
        {**_effect_cells(term, level), "window": window, **cells},
        (OnDays(results, name, level, window),),
        cells_rest_on={"note": (ends,)} if window and term.timing else {},
        with_windows=partial(_with_window, term, results.cases),
        labels=labels | details.pop("labels", {}),
        is_primary=bool(window and term.primary) and window == tuple(term.primary or ()),
        is_per_unit=not window or _has_values(results, name),
        **details,
    )


def baseline_row(results: Results, term: Term, cells: Mapping[str, Any], **details: Any) -> Row:
    return Row(
        {**_effect_cells(term, None), "window": BASELINE, **cells},
        (),
        labels={"term": term.shown_name, "window": BASELINE} | details.pop("labels", {}),
        is_reference=True,
        count_rests_on=(InBaseline(results, term.name),),
        **details,
    )


def curve_row(
    results: Results, name: str, level: Level, cells: Mapping[str, Any], **details: Any
) -> Row:
    """A row about the whole of a curve or of some lags."""
    block = results.frame.find(name, level)[-1]
    # An exposure's range, which these can tell, may be the longest that anyone is observed.
    ends = () if block.term.is_baseline else (ends_of(results, block),)
    return Row(
        {**_effect_cells(block.term, level), **cells},
        (WholeBlock(results, block),),
        labels=effect_labels(block.term, level) | details.pop("labels", {}),
        cells_rest_on=dict.fromkeys(_ALONG_A_CURVE, ends),
        count_rests_on=(UnderCurve(results, name, level),),
        **details,
    )


def effect_labels(term: Term, level: Level) -> dict[str, str]:
    labels = {"term": term.shown_name}
    if level is not None:
        labels["level"] = level_phrase(term.splits, level)
    return labels


def with_level_columns(table: Table, results: Results, place: int, is_shown: bool) -> Table:
    """With a column for each name in `by`, in the order asked for."""
    tabled = set(table["term"])
    names = [name for term in results.model.terms if term.name in tabled for name in term.splits]
    columns: dict[str, Column] = {}
    for name in dict.fromkeys(names):
        taken = [column.name for column in (*table.columns, *columns.values())]
        columns[name] = Column(unused_name(name, taken), Role.LEVEL, name if is_shown else None)

    def with_parts(row: Row) -> Row:
        parts = {column.name: row["parts"].get(name) for name, column in columns.items()}
        return replace(row, cells={**row.cells, **parts})

    return replace(
        table,
        columns=[*table.columns[:place], *columns.values(), *table.columns[place:]],
        rows=[with_parts(row) for row in table.rows] if columns else table.rows,
    )


def describe_group(window: Sequence[Any], unit: str = "") -> str:
    """A group of age or date, of which a mask may have left an end open."""
    first, last = (f"{end} {unit}".strip() for end in window)
    if window[0] == "-inf":
        return f"up to {last}"
    return f"{first} onwards" if window[1] == "inf" else f"{describe(window)} {unit}".strip()


def _with_window(term: Term, cases: Cases, row: Row, windows: Sequence[Any]) -> Row:
    labels = {**row.labels, "window": _period(term, windows[0], cases)}
    return replace(row, cells={**row.cells, "window": windows[0]}, labels=labels)


def _effect_cells(term: Term, level: Level) -> dict[str, Any]:
    return {"term": term.name, "level": level, "parts": parts_of(term.splits, level)}


def _has_values(results: Results, name: str) -> bool:
    return any(part.stretches.value is not None for part in results.frame.components_of(name))


def _period(term: Term, window: tuple[Any, ...], cases: Cases) -> str:
    """'days 0 to 14', or a group of age, season or date."""
    if not term.is_baseline:
        is_open = window[1] in ("inf", math.inf)
        onwards = f"{singular(cases.unit)} {window[0]} onwards"
        return onwards if is_open else days_phrase([window], cases.unit)
    if term.name != "age":
        return describe_group(window)
    ages = [float(age) * DAYS_IN[cases.unit] / DAYS_IN["years"] for age in window]
    known = [age for age in ages if math.isfinite(age)]
    is_adult = cases.unit != "years" and bool(known) and known[-1] > _ADULT
    years = f" ({' to '.join(f'{age:.1f}' for age in known)} years)" if is_adult else ""
    return describe_group(window, cases.unit) + years
