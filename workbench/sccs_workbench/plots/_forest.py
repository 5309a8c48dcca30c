"""Relative incidences and their intervals, one to a row."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from .._api.comparison import MODELS, TypeComparison
from .._api.fit import Fit
from .._api.variants import Variants
from .._data.cases.cases import Cases
from .._figures import parts
from .._figures.description import INK, Description
from .._figures.figure import Figure, draw
from .._figures.text import shortened, wrapped
from .._support.errors import InputError, require_number
from .._support.estimates import CONFIDENCE
from .._support.formatting import describe, p_text
from ._cells import count_text, is_blank, words
from ._forest_layout import Headings, laid_out
from ._forest_rows import Row, chosen, require_column, worded
from ._forest_tables import tabled
from ._origin import Origin

Result: TypeAlias = Fit | Variants | TypeComparison | Mapping[str, Fit] | pd.DataFrame
Rows: TypeAlias = str | Mapping[str, Any] | Sequence[int] | None
Names: TypeAlias = str | Sequence[str] | None

_WIDEST_CELL = 30  # in characters
_HEADINGS = {"events": "Events", "cases": "Cases", "p_value": "p"}


def forest(
    result: Result,
    *,
    rows: Rows = None,
    group: Names = None,
    columns: Names = None,
    title: str | None = None,
    limits: tuple[float, float] | None = None,
    of: Fit | Variants | Cases | None = None,
    confidence: float = CONFIDENCE,
    into: Figure | None = None,
) -> Figure:
    """A forest plot, with columns of events and estimates, of fits or of any table.

    Args:
        result: A fit, `Variants`, a dict of fits by name, a result of `compare_types`, or a table
            with the columns `ri`, `lower` and `upper`. A table may be masked or rounded, and its
            column `label`, if it has one, names the rows.
        rows: "all" for the whole of `Fit.table`, with its baseline rows and the windows of curves;
            "primary"; a dict of the values to keep, such as `{"window": [(0, 5), (6, 11)]}`; or
            positions in that table. By default a fit shows its steps and primary windows.
        group: The columns whose values become headings, such as "term". `()` gives none.
        columns: Those shown as text, in order: "events", "cases", "time", "ri", "p_value", or any
            other of the table. By default "events" and "ri".
        title: Instead of the usual one. That of synthetic data still says so.
        limits: The ends of the axis. An interval that goes beyond one ends in an arrow.
        of: What a table was made from, for display names, the unit of time, the primary window
            and whether the data is synthetic. No count or estimate is read from it.
        confidence: The level of a table's intervals, for the headings.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure. Its data source "estimates" has the columns "ri", "lower" and "upper".

    Example:
        >>> import sccs_workbench as sccs
        >>> figure = sccs.plots.forest(sccs.example("convulsion-types").fit())
        >>> list(figure.yaxis[0].major_label_overrides.values())
        ['mmr, days 0 to 25']
    """
    description = describe_forest(
        result,
        rows=rows,
        group=group,
        columns=columns,
        title=title,
        limits=limits,
        of=of,
        confidence=confidence,
    )
    return draw(description, into)


def describe_forest(
    result: Result,
    *,
    rows: Rows = None,
    group: Names = None,
    columns: Names = None,
    title: str | None = None,
    limits: tuple[float, float] | None = None,
    of: Fit | Variants | Cases | None = None,
    confidence: float = CONFIDENCE,
) -> Description:
    group, columns = _names("group", group), _names("columns", columns)
    confidence = require_number("confidence", confidence, 0.5, 1)
    if not isinstance(result, pd.DataFrame) and (of is not None or confidence != CONFIDENCE):
        raise InputError("of and confidence describe a table. Give one, or leave them out.")
    table, origin = tabled(result, of, rows is not None, {*(group or ()), *(columns or ())})
    if rows is not None:
        table = chosen(table, rows, origin)
    for name in group or ():
        require_column("group", table, name)
    if columns is None:
        columns = [name for name in ("events", "ri") if name in table]
    if _is_of_types(table):
        lines, common = _model_rows(table, group, origin), ""
    else:
        lines, common = worded(table, group, origin)

    level = f"{100 * confidence:g}% CI"
    is_ratio = "versus" in table
    headings = Headings(
        title=origin.titled(title, _usual_title(table)),
        names=common,
        estimates=f"{'Ratio' if is_ratio else 'RI'} ({level})",
        axis="Ratio of RIs (log scale)" if is_ratio else "Relative incidence (log scale)",
    )
    cells = {}
    for name in columns:
        require_column("columns", table, name)
        if name == "ri":
            cells[headings.estimates] = [line.estimate for line in lines]
        else:
            cells[_heading(name, table, origin)] = [_cell(name, cell) for cell in table[name]]
    if "ri" not in columns:
        headings = replace(headings, axis=headings.axis.replace("(", f"({level}, "))
    return laid_out(lines, cells, headings, _limits(limits))


def _names(argument: str, names: Any) -> list[str] | None:
    if names is None:
        return None
    if isinstance(names, str):
        return [names]
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{argument} must be the name of a column, or a list of them.")
    return list(names)


def _limits(limits: Any) -> tuple[float, float] | None:
    if limits is None:
        return None
    if isinstance(limits, list | tuple) and len(limits) == 2:
        low, high = (require_number("Each of limits", end, 1e-6, 1e6) for end in limits)
        if low <= 1 <= high and low < high:
            return low, high
    raise InputError("limits must be two numbers on either side of 1, such as (0.5, 10).")


def _usual_title(table: pd.DataFrame) -> str:
    if _is_of_types(table):
        return "The nested models"
    if "variant" in table:
        return "The analyses compared"
    if "versus" in table:
        return "Contrasts"
    is_of_windows = "window" in table and "term" in table
    if is_of_windows and not table.term.isin(["age", "season", "calendar"]).any():
        return "Exposure windows"
    return "Relative incidence"


def _heading(name: str, table: pd.DataFrame, origin: Origin) -> str:
    if name != "time":
        return _HEADINGS.get(name) or wrapped(shortened(name, _WIDEST_CELL), 90, bold=True)
    units = {cases.unit for cases in origin.cases}
    if len(units) > 1:
        raise InputError("These fits count time in different units. Leave out the column 'time'.")
    return f"Person-\n{units.pop() if units else 'time'}"


def _cell(column: str, cell: Any) -> str:
    if column == "p_value" and isinstance(cell, float) and not is_blank(cell):
        return p_text(cell)
    return shortened(count_text(cell), _WIDEST_CELL)


def _is_of_types(table: pd.DataFrame) -> bool:
    names = {"model", "term", "level", "window"}
    return names <= set(table.columns) and bool(table.model.isin(list(MODELS)).all())


def _model_rows(table: pd.DataFrame, group: list[str] | None, origin: Origin) -> list[Row]:
    """Each type has the colour of its curve in `levels`."""
    rows, _ = worded(table.assign(model=table.model.map(MODELS)), group or [], origin)
    levels = list(dict.fromkeys(filter(None, map(words, table.level))))
    has_several_windows = len(set(zip(table.term, map(str, table.window), strict=True))) > 1
    found = []
    for row, cells in zip(rows, table.itertuples(), strict=True):
        label, colour, level = MODELS[cells.model], INK, words(cells.level)
        if level:
            label += f": {level}"
            colour = parts.nth_colour(levels.index(level))
        if has_several_windows:
            is_pair = isinstance(cells.window, tuple)
            window = describe(cells.window) if is_pair else words(cells.window)
            label += f", {origin.name(cells.term)} {window}".rstrip()
        note = words(getattr(cells, "note", ""))
        own = row if group else replace(row, label=label, note=note, is_primary=False)
        found.append(replace(own, colour=colour))
    return found
