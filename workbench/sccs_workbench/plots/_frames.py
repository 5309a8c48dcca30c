"""A user's DataFrame as a `Table`. It may be masked, rounded, or read back from a CSV file."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._analyses.compare.types import MODELS
from .._api.fit import Fit
from .._api.variants import Variants
from .._data.cases.cases import Cases
from .._figures import parts
from .._figures.forest import ESTIMATE
from .._results.counts.person_time import BASELINE
from .._results.tabled.rows import effect_row
from .._support.errors import InputError, refusal, require_kind
from .._support.formatting import days_phrase, describe, named, plain
from .._support.levels import shown_level
from .._support.units import singular
from .._tables.cells import spelled
from .._tables.columns import Column, Role, column, usual_role
from .._tables.table import MASKED, Row, Table, is_blank, is_masked

_NAMES = ("label", "variant", "group", "model", "term", "level")  # never numbers, and never masked
_NOT_NAMES = ("ri", "lower", "upper", "events", "cases", "time", "p_value", "interval", "note")
# As `export.csv` writes a window, with what keeps a spreadsheet from running it.
_WINDOW = re.compile(r"'?(?:from )?(-?[\d.]+|-inf|end(?:[+-][\d.]+)?)(?: to (\S+))?")


def as_table(
    frame: pd.DataFrame, of: Fit | Variants | Cases | None, numbers: Iterable[str] = ()
) -> Table:
    """Only settings are read from `of`, so the table learns no count from it.

    `numbers` are the columns that are drawn, which can hold no text and nothing below 0.
    """
    require_kind("of", of, Fit, Variants, Cases, optional=True)
    fits = of.fits if isinstance(of, Variants) else {"": of} if isinstance(of, Fit) else {}
    cases = [of] if isinstance(of, Cases) else [fit.cases for fit in fits.values()]
    unit = cases[0].unit if cases else None
    records = [_cells(record) for record in frame.astype(object).to_dict("records")]
    for name in numbers:
        _require_ratios(name, [cells.get(name) for cells in records], frame.index)
    rows = [_row(cells, fits, unit or "days") for cells in records]
    columns = [_column(name, unit) for name in frame.columns if name != MASKED]
    is_synthetic = any(item.synthetic for item in cases)
    return Table("table", "", columns, rows, unit=unit or "days", is_synthetic=is_synthetic)


def as_estimates(frame: pd.DataFrame, of: Fit | Variants | Cases | None) -> Table:
    """With a name for every row, and the reason where one has no estimate."""
    table = as_table(frame, of, numbers=ESTIMATE)
    crossed = parts.numbers(table, "lower") > parts.numbers(table, "upper")
    if crossed.any():
        raise refusal(
            "limits crossed",
            "'lower' is above 'upper' in {rows}.",
            "Check which column is which.",
            key="result",
            rows=named("row", frame.index[crossed]),
        )
    has_masks = any(is_masked(cell) for row in table.rows for cell in row.cells.values())
    spec = _rounded_to(table)
    rows = []
    for index, row in zip(frame.index, table.rows, strict=True):
        labels = dict(row.labels)
        if "effect" in table and "versus" in table:
            contrast = (
                words(row["name"]) or f"{words(row['effect'])} against {words(row['versus'])}"
            )
            labels = {"label": labels.get("label") or contrast}
        if not labels:
            labels["label"] = _first_text(row) or words(index)
        if row["ri"] is None and (reason := _why_missing(row, has_masks)):
            labels["ri"] = reason
        if spec and all(isinstance(row[name], Real) and row[name] < np.inf for name in ESTIMATE):
            ri, lower, upper = (_as_given(row[name], spec) for name in ESTIMATE)
            labels["ri"] = f"{ri} ({lower} to {upper})"
        rows.append(replace(row, labels=labels))
    return replace(table, rows=rows)


def words(cell: Any) -> str:
    """On one line. A column with gaps turns dose 2 into 2.0."""
    if is_blank(cell):
        return ""
    return f"{cell:.10g}" if isinstance(cell, float) else " ".join(str(cell).split())


def _rounded_to(table: Table) -> str | None:
    """How a table's estimates were rounded, if more coarsely than they would be printed."""
    values = np.concatenate([parts.numbers(table, name) for name in ESTIMATE])
    values = values[np.isfinite(values)]
    specs = (".2g", ".1f", ".3g") if (values >= 10).any() else (".1f", ".2g")
    return next((spec for spec in specs if all(float(f"{v:{spec}}") == v for v in values)), None)


def _as_given(value: float, spec: str) -> str:
    if value == 0 or value >= 100:
        return f"{value:,.0f}"
    return f"{value:#{'.2g' if value < 1 and spec == '.3g' else spec}}".rstrip(".")


def _cells(record: Mapping[str, Any]) -> dict[str, Any]:
    """An exported CSV file leaves masked cells empty, and names their columns in a last one."""
    masked = words(record.get(MASKED)).split()
    return {
        name: MASKED if name in masked else _cell(name, value)
        for name, value in record.items()
        if name != MASKED
    }


def _cell(name: str, value: Any) -> Any:
    """None, `MASKED`, a number, a window's pair, or text such as "<5"."""
    if is_blank(value):
        return None
    if name in _NAMES:
        return words(shown_level(value))
    if name == "window":
        return _window(value)
    if isinstance(value, Real | np.bool_):
        return value
    text = words(spelled(value))
    return MASKED if text == MASKED else _number_or_text(text)


def _window(value: Any) -> Any:
    if isinstance(value, tuple | list) and len(value) == 2:
        return tuple(value)
    if ends := _WINDOW.fullmatch(words(value)):
        pair = ends[1], ends[2] or ends[1]
        return tuple(end if end in ("inf", "-inf") else _number_or_text(end) for end in pair)
    return words(value)


def _number_or_text(text: str) -> float | str:
    try:
        return plain(float(text))
    except ValueError:
        return text


def _require_ratios(name: str, cells: list[Any], index: pd.Index) -> None:
    wrong = [
        row
        for row, cell in zip(index, cells, strict=True)
        if cell is not None and not is_masked(cell) and (isinstance(cell, str) or cell < 0)
    ]
    if wrong:
        raise refusal(
            "not a ratio",
            "The column {column!r} is not a number of 0 or more in {rows}.",
            'Give a number that is not on the log scale, nothing, or "masked".',
            column=name,
            rows=named("row", wrong),
        )


def _column(name: str, unit: str | None) -> Column:
    """Person-time stays in the table's own unit, which only `of` can name."""
    if name == "time":
        return Column(name, Role.QUANTITY, f"Person-{unit or 'time'}")
    if name in ("ri", "events", "cases", "p_value"):
        return column(name)
    return Column(name, Role.LABEL if name in _NAMES else usual_role(name) or Role.QUANTITY)


def _row(cells: dict[str, Any], fits: Mapping[str, Fit], unit: str) -> Row:
    term, window, variant = cells.get("term"), cells.get("window"), cells.get("variant") or ""
    labels = {
        name: cells[name] for name in ("label", "variant", "term", "level") if cells.get(name)
    }
    if cells.get("model") in MODELS and "term" in cells:
        labels["model"] = MODELS[cells["model"]]
    elif cells.get("model"):
        labels["variant"] = ", ".join(filter(None, [variant, cells["model"]]))
    if window:
        labels["window"] = _period(term, window, unit) if isinstance(window, tuple) else window

    is_primary, is_per_unit = False, "window" in cells and window is None
    # Another analysis may have another `by` or primary window, so it gives only a term's name.
    fit = fits.get(variant) or next(iter(fits.values()), None)
    if fit and term and term in (known.name for known in fit.model.terms):
        labels["term"] = fit.model.term(term).shown_name
        if (variant in fits or not variant) and (known := _known_row(fit, term, cells)):
            labels |= known.labels
            is_primary, is_per_unit = known.is_primary, known.is_per_unit
    if "primary" in cells:
        is_primary = words(cells["primary"]).lower() in ("true", "1")
    has_no_interval = cells.get("lower") is None and cells.get("upper") is None
    is_reference = (
        cells.get("interval") == "reference"
        or window == BASELINE
        or (cells.get("ri") == 1 and has_no_interval and "interval" not in cells)
    )
    return Row(
        cells,
        labels=labels,
        is_primary=is_primary,
        is_reference=is_reference,
        is_per_unit=is_per_unit,
    )


def _period(term: str | None, window: tuple[Any, ...], unit: str) -> str:
    if term in parts.BASELINES:
        return describe(window)
    is_open = window[1] == "inf"
    return f"{singular(unit)} {window[0]} onwards" if is_open else days_phrase([window], unit)


def _known_row(fit: Fit, term: str, cells: Mapping[str, Any]) -> Row | None:
    """The row as the fit would label it, if the fit has its level."""
    level, window = cells.get("level"), cells.get("window")
    with suppress(InputError):
        level = fit.results.frame.find(term, level)[-1].level if level else None
        return effect_row(fit.results, term, level, window if isinstance(window, tuple) else (), {})
    return None


def _first_text(row: Row) -> str:
    """A table of the user's own is named by its first column of text."""
    cells = (cell for name, cell in row.cells.items() if name not in ("group", *_NOT_NAMES))
    return next((cell for cell in cells if isinstance(cell, str)), "")


def _why_missing(row: Row, has_masks: bool) -> str:
    if row["variant"] and "term" in row.cells and not row["term"]:
        return "not fitted"
    if any(map(is_masked, row.cells.values())):
        return "masked"
    # An estimate may have been withheld for the sake of another row.
    return "not shown" if has_masks else ""
