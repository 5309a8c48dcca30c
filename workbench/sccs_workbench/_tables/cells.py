"""The cells of a table as a reader sees them. Their numbers come from the one formatter."""

from typing import Any

import numpy as np
import pandas as pd

from .._support import formatting
from .._support.levels import shown_level
from .._support.notices import PYTHON, Wording
from .._support.units import DAYS_IN
from .columns import Column, Role
from .table import Row, Statement, Table, is_blank, is_masked

_COUNTS = (Role.COUNT, Role.PEOPLE, Role.LEFT_OUT, Role.REMAINING, Role.BAR)


def cell_texts(table: Table, name: str, wording: Wording = PYTHON) -> list[str]:
    """A column's cell in each row, with its parts."""
    column = table.column(name)
    if column.role is Role.PERSON_TIME:
        return _person_time(table, name)[1]
    return [_text(table, row, column, wording) for row in table.rows]


def heading_text(table: Table, name: str) -> str:
    column = table.column(name)
    if column.role is Role.PERSON_TIME:
        return f"Person-{_person_time(table, name)[0]}"
    if column.heading is None:
        return name
    return column.heading.replace("{Units}", table.unit.capitalize()).replace("{units}", table.unit)


def spelled(value: Any) -> Any:
    """A date, a range of days, or a list of ranges, as text. Any other value stays as it is."""
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    if not isinstance(value, list | tuple):
        return value
    if all(isinstance(item, list | tuple) for item in value):
        return formatting.listing([formatting.describe(run) for run in value], 1000)
    return formatting.describe(value) if len(value) == 2 else formatting.listing(value, 1000)


def _text(table: Table, row: Row, column: Column, wording: Wording) -> str:
    cell, role = row[column.name], row.roles.get(column.name, column.role)
    if role is Role.ESTIMATE:
        return _estimate(row, column)
    if isinstance(cell, Statement):
        return cell.text(wording)
    if role in (Role.LABEL, Role.LEVEL) or column.spec == "label":
        words, *parts = (_words(row, name) for name in (column.name, *column.parts))
        return f"{words} ({', '.join(parts)})" if any(parts) else words
    if is_blank(cell):
        return ""
    if isinstance(cell, str | tuple | list):
        return str(spelled(cell))
    text = _number(cell, role, column.spec)
    parts = [row[name] for name in column.parts]
    if not parts or any(is_blank(part) or is_masked(part) for part in parts):
        return text
    if role is Role.COUNT:
        return f"{text} ({parts[0]:.{0 if table.is_rounded else 1}f})"
    return f"{text} ({' to '.join(_number(part, role, column.spec) for part in parts)})"


def _words(row: Row, name: str) -> str:
    if name in row.labels:
        return row.labels[name]
    return "" if is_blank(row[name]) else str(spelled(shown_level(row[name])))


def _number(value: Any, role: Role, spec: str) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if role in _COUNTS:
        return formatting.quantity(value)
    if role in (Role.LIMIT, Role.CURVE):
        return formatting.ratio(value)
    if role is Role.P_VALUE:
        return formatting.p_text(value)
    if role is Role.SHARE:
        return formatting.percent(value)
    if role in (Role.QUANTITY, Role.SPREAD, Role.EXPECTED):
        return formatting.quantity(value)
    return format(float(value), spec)


def _estimate(row: Row, column: Column) -> str:
    cell, limits = row[column.name], [row[name] for name in column.parts]
    if column.name in row.labels:
        return row.labels[column.name]
    if row.is_reference:
        return "1 (reference)"
    if is_masked(cell):
        return str(cell)
    ri = np.nan if is_blank(cell) else float(cell)
    if not limits:
        return "" if np.isnan(ri) else formatting.ratio(ri)
    if any(map(is_masked, limits)):
        return f"{formatting.ratio(ri)} (masked)"
    lower, upper = (np.nan if is_blank(limit) else float(limit) for limit in limits)
    return formatting.estimate_text(ri, lower, upper, row.is_per_unit, infinity="\N{INFINITY}")


def _person_time(table: Table, name: str) -> tuple[str, list[str]]:
    """Its unit and its cells: in years, unless some row would have less than one."""
    times, unit, scale = table[name], table.unit, 1.0
    known = np.array([time for time in times if not isinstance(time, str | None)], dtype=float)
    known = known[known > 0]
    if len(known) and known.min() * DAYS_IN[unit] >= DAYS_IN["years"]:
        scale, unit = DAYS_IN[unit] / DAYS_IN["years"], "years"
    spec = ",.0f" if scale == 1 and np.all(known == np.round(known)) else ",.1f"
    if len(known) and known.min() * scale < 1:
        spec = ",.3f"

    def text(time: Any) -> str:
        if is_blank(time) or isinstance(time, str):
            return "" if is_blank(time) else time
        if table.is_rounded:  # to two digits, which the change of unit must not seem to add to
            return f"{formatting.significant(time * scale):,.12g}"
        return format(time * scale, spec)

    return unit, [text(time) for time in times]
