"""Figures of a table, which may be a result's or the user's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._api.comparison import TypeComparison
from .._api.fit import Fit
from .._api.variants import Variants
from .._data.cases.attrition import REASONS
from .._data.cases.cases import Cases
from .._figures import parts
from .._figures.figure import Figure, draw
from .._figures.flow import describe_flow
from .._figures.forest import ESTIMATE, describe_forest
from .._figures.power import describe_power
from .._results.tabled.cases import attrition_row, attrition_table
from .._results.tabled.estimates import effects_table, results_table
from .._support.errors import (
    InputError,
    refusal,
    require_choice,
    require_kind,
    require_number,
    require_text,
)
from .._support.estimates import CONFIDENCE
from .._support.formatting import named, suggestion
from .._support.levels import shown_level
from .._support.notices import Key
from .._support.threads import one_thread
from .._tables.columns import Column, Role
from .._tables.table import Row, Table
from ._arguments import require_table
from ._frames import as_estimates, as_table, words

Result: TypeAlias = Fit | Variants | TypeComparison | Mapping[str, Fit] | pd.DataFrame
Rows: TypeAlias = str | Mapping[str, Any] | Sequence[int] | None
Names: TypeAlias = str | Sequence[str] | None

_ATTRITION_COLUMNS = ("table", "step", "rows_left_out", "rows", "events", "cases")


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
        >>> figure.title.text
        'Exposure windows (synthetic data)'
    """
    require_kind("result", result, Fit, Variants, TypeComparison, Mapping, pd.DataFrame)
    group, columns = _names("group", group), _names("columns", columns)
    confidence = require_number("confidence", confidence, 0.5, 1)
    if isinstance(result, pd.DataFrame):
        require_table("result", result, ESTIMATE, "Fit.table")
        table = as_estimates(result, of)
    elif of is not None or confidence != CONFIDENCE:
        raise _only_for_a_table("confidence" if of is None else "of")
    else:
        table = _estimates_of(result, rows is not None, {*(group or ()), *(columns or ())})
    if "time" in (columns or ()):
        _require_one_unit(of or result)
    if rows is not None:
        table = replace(table, rows=_chosen(table, rows))
    for argument, names in [("group", group), ("columns", columns)]:
        for name in names or ():
            _require_column(argument, table, name)
    description = describe_forest(
        _titled(table, title),
        title=title,
        group=group,
        columns=columns,
        limits=_limits(limits),
        confidence=confidence,
    )
    return draw(description, into)


def attrition(
    cases: Cases | Fit | pd.DataFrame,
    *,
    title: str | None = None,
    of: Fit | Cases | None = None,
    into: Figure | None = None,
) -> Figure:
    """A flow diagram from the rows that were read to the cases that were analysed.

    Args:
        cases: Cases, a fit, or a table from `Cases.attrition`, which may be masked or rounded.
        title: Instead of the usual one. That of synthetic data still says so.
        of: The fit or cases that a table is of, which say whether the data is synthetic.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with the words of its boxes in the data sources "bold" and "text".

    Example:
        >>> import sccs_workbench as sccs
        >>> sccs.plots.attrition(sccs.example("prescriptions").cases()).title.text
        'Selection of cases (synthetic data)'
    """
    require_kind("cases", cases, Cases, Fit, pd.DataFrame)
    if isinstance(cases, pd.DataFrame):
        require_table("cases", cases, _ATTRITION_COLUMNS, "Cases.attrition")
        if cases.empty:
            remedy = "Give one such as Cases.attrition gives."
            raise refusal("no rows", "The table has no rows.", remedy, key="cases")
        table = as_table(cases, of)
        codes = {reason: code for code, reason in REASONS.items()}
        table = replace(
            table, rows=[attrition_row(row.cells, codes.get(row["step"])) for row in table.rows]
        )
    elif of is not None:
        raise _only_for_a_table("of")
    else:
        table = attrition_table(cases.cases if isinstance(cases, Fit) else cases)
    return draw(describe_flow(_titled(table, title), title=title), into)


def power(
    table: pd.DataFrame,
    *,
    title: str | None = None,
    of: Fit | Cases | None = None,
    into: Figure | None = None,
) -> Figure:
    """Power against the relative incidence or the number of events, with a line at 80%.

    Args:
        table: One with the column `power`, and `ri` or `events`: whichever takes more values is
            the axis. There is a curve for each value of the other, and of `term`, `level` and
            `window`, up to 12. Its `detectable`, the relative incidence at 80% power, is marked.
        title: Instead of the usual one. That of synthetic data still says so.
        of: The fit or cases that the table is of, for display names, the unit of time and whether
            the data is synthetic.
        into: A figure that this function made earlier against the same axis, to redraw in place.

    Returns:
        A Bokeh figure, with a row for each curve in its data source "curves".

    Example:
        >>> import pandas as pd
        >>> import sccs_workbench as sccs
        >>> table = pd.DataFrame({"ri": [1.5, 2, 3], "power": [0.3, 0.7, 0.98]})
        >>> sccs.plots.power(table).xaxis[0].axis_label
        'True relative incidence (log scale)'
    """
    require_table("table", table, ["power"], "power_curve")
    powers = as_table(table, of, numbers=("ri", "events", "power", "detectable"))
    if (is_above := parts.numbers(powers, "power") > 1).any():
        raise refusal(
            "power above 1",
            "'power' is above 1 in {rows}.",
            "Give shares, not percentages.",
            key="table",
            rows=named("row", table.index[is_above]),
        )
    return draw(describe_power(_titled(powers, title), title=title), into)


def _titled(table: Table, title: str | None) -> Table:
    """A user's title that says that the data is synthetic does not say so twice."""
    says_so = title is not None and "synthetic" in require_text("title", title).lower()
    return replace(table, is_synthetic=False) if says_so else table


def _only_for_a_table(argument: str) -> InputError:
    remedy = "Give one, or leave {key} out."
    return refusal("only for a table", "{key} describes a table.", remedy, key=argument)


def _names(argument: str, names: Any) -> list[str] | None:
    if names is None:
        return None
    if isinstance(names, str):
        return [names]
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        template = "{key} must be the name of a column, or a list of them."
        raise refusal("not names", template, key=argument)
    return list(dict.fromkeys(names))


def _limits(limits: Any) -> tuple[float, float] | None:
    if limits is None:
        return None
    if isinstance(limits, list | tuple) and len(limits) == 2:
        low, high = (require_number("limits", end, 1e-6, 1e6) for end in limits)
        if low <= 1 <= high and low < high:
            return low, high
    template = "{key} must be two numbers on either side of 1, such as {example:value}."
    raise refusal("not limits", template, key="limits", example=(0.5, 10))


def _require_column(argument: str, table: Table, name: Any) -> None:
    if name not in table:
        hint = suggestion(name, [column.name for column in table.columns])
        template = "{key} names {name!r}, which is not a column."
        raise refusal("no such column", template, "{hint}", key=argument, name=name, hint=hint)


def _require_one_unit(source: object) -> None:
    fits = source.fits if isinstance(source, Variants) else source
    if isinstance(fits, Mapping) and len({fit.cases.unit for fit in fits.values()}) > 1:
        template, remedy = "These fits count time in different units.", "Leave 'time' out of {key}."
        raise refusal("different units", template, remedy, key="columns")


@one_thread
def _estimates_of(result: Result, is_whole: bool, asked: set[str]) -> Table:
    """`is_whole` asks for every row of a fit's table, and `asked` for columns of it."""
    if isinstance(result, Variants):
        return result.presentation().table()
    if isinstance(result, TypeComparison):
        return result.presentation().estimates
    if isinstance(result, Fit):
        return _of_fit(result, is_whole, asked)
    if not result:
        raise refusal("no fits", "{key} has no fits.", "Give a dict of fits by name.", key="result")
    columns, rows = {"variant": Column("variant", Role.LABEL)}, []
    for name, fit in result.items():
        require_kind(Key("result", of=name), fit, Fit)
        table = _of_fit(fit, is_whole, asked)
        columns |= {column.name: column for column in table.columns}
        rows += [replace(row, cells={**row.cells, "variant": words(name)}) for row in table.rows]
    is_synthetic = any(fit.cases.synthetic for fit in result.values())
    return replace(table, columns=list(columns.values()), rows=rows, is_synthetic=is_synthetic)


def _of_fit(fit: Fit, is_whole: bool, asked: set[str]) -> Table:
    if is_whole:
        return results_table(fit.results)
    steps = effects_table(fit.results)
    has_primary = any(term.primary for term in fit.model.terms)
    if len(steps) and not has_primary and all(name in steps for name in asked):
        return steps  # a dashboard redraws this one, and person-time takes longer to count
    table = results_table(fit.results)
    if not len(steps):
        return table.where(lambda row: not row.is_reference)
    windows = set(zip(steps["term"], steps["window"], strict=True))
    return table.where(lambda row: row.is_primary or (row["term"], row["window"]) in windows)


def _chosen(table: Table, rows: Any) -> Sequence[Row]:
    """The rows that `forest` was asked for."""
    if isinstance(rows, str):
        require_choice("rows", rows, ("all", "primary"))
        chosen = [row for row in table.rows if rows == "all" or row.is_primary]
        if rows == "primary" and not chosen:
            template, remedy = (
                "No row is of a primary window.",
                "Declare one with {key:exposure.primary}.",
            )
            raise refusal("no primary window", template, remedy, key="rows")
        return chosen
    if isinstance(rows, Mapping):
        for column, wanted in rows.items():
            table = replace(table, rows=_matching(table, column, wanted))
        return table.rows
    if isinstance(rows, Sequence | np.ndarray) and np.iterable(rows) and len(rows):
        are_whole = all(isinstance(row, Integral) and not isinstance(row, bool) for row in rows)
        if are_whole and all(-len(table) <= row < len(table) for row in rows):
            return [table.rows[row] for row in rows]
    raise refusal(
        "not rows",
        '{key} must be "all", "primary", a dict such as {example:value}, or a list of positions '
        "from 0 to {last}.",
        key="rows",
        example={"term": "mmr"},
        last=len(table) - 1,
    )


def _matching(table: Table, column: Any, wanted: Any) -> list[Row]:
    """In the order asked for. A pair is one window, and a list is several values."""
    _require_column("rows", table, column)
    is_one = not isinstance(wanted, list | tuple) or (
        column == "window" and all(isinstance(end, int | float) for end in wanted)
    )
    if column == "window" and isinstance(wanted, tuple) and len(wanted) == 2:
        is_one = not any(isinstance(end, list | tuple) for end in wanted)
    present = [_spelling(column, cell) for cell in table[column]]
    rows = []
    for value in dict.fromkeys(
        _spelling(column, cell) for cell in ([wanted] if is_one else wanted)
    ):
        if value not in present:
            template, hint = "No row has the {column} {value!r}.", suggestion(value, present)
            raise refusal(
                "no such row", template, "{hint}", key="rows", column=column, value=value, hint=hint
            )
        rows += [row for row, cell in zip(table.rows, present, strict=True) if cell == value]
    if not rows:
        template, remedy = "{key} gives no value of {column!r}.", "Give one, or leave it out."
        raise refusal("no values", template, remedy, key="rows", column=column)
    return rows


def _spelling(column: str, cell: Any) -> str:
    if column == "level" or not isinstance(cell, tuple | list):
        return words(shown_level(cell))
    return " to ".join(dict.fromkeys(map(words, cell)))
