"""A table whose columns have roles, and whose rows say what they are and what they rest on."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from .._support.arrays import Bools
from .._support.levels import Level, shown_level
from .._support.notices import PYTHON, Notice, Share, Wording, paragraph
from .columns import Column, Role


class _Masked(str):
    """Unlike a user's own word "masked"."""


MASKED = _Masked("masked")


def is_masked(cell: object) -> bool:
    return isinstance(cell, _Masked)


def is_blank(cell: object) -> bool:
    return bool(pd.api.types.is_scalar(cell) and (pd.isna(cell) or cell == ""))


Sources = tuple[object, ...]  # of `_masking.sources`: the events behind some numbers


@dataclass(frozen=True, eq=False)
class Statement:
    """A paragraph of a result.

    Attributes:
        notices: Its sentences.
        rests_on: What a mask must let pass if it is to stand. If nothing is given, it stands only
            where all its kinds of notice are `of_design`.
        otherwise: Gives what to say if it may not stand. By default, that something is withheld.
        style: A "finding" leads, a "warning" is marked, and a "remark" is plain.
        section: Of a report.
    """

    notices: Sequence[Notice]
    rests_on: Sources | None = None
    _: KW_ONLY
    otherwise: Callable[[], Iterable["Statement"]] | None = None
    style: Literal["finding", "remark", "warning"] = "remark"
    section: str = "Findings"

    def text(self, wording: Wording = PYTHON) -> str:
        return paragraph(self.notices, wording)

    def __str__(self) -> str:
        return self.text()

    def anonymous(self) -> "Statement":
        return replace(self, notices=[notice.anonymous() for notice in self.notices])


@dataclass(frozen=True, eq=False)
class Row:
    """One row.

    Attributes:
        cells: Values by the name of their column. A level of several names is a tuple.
        rests_on: What a mask must let pass if its numbers are to stand. If nothing is given, the
            mask judges by its own counts, and by the width of its interval.
        labels: Words for its cells that can stand alone, such as "MMR vaccine", "brand B, dose 2"
            and "days 0 to 14"; and a "heading" that it shares with other rows.
        remark: A footnote to its estimate, beside any in its cells.
        is_primary: Whether it is of the days that the study set out to test.
        is_reference: Whether the other rows are compared with it.
        is_per_unit: Whether its estimate is for each unit of something, and so may be tiny.
        is_listed: Whether a reader sees it.
        count_rests_on: In place of `rests_on`, for its counts.
        cells_rest_on: By column, what a mask must also let pass if that one cell is to stand.
        with_windows: Gives the row as it reads with other ends for the windows that it rests on.
        extent: How far a figure draws its window, where a mask has settled that.
        holders: For a level's column, the number of cases who have that level. For a count of
            anything but cases, the number of cases behind it.
        events: The name of a characteristic, and the events in the row's category of it.
        within: The places of rows that it is a part of, and would give away.
        roles: For any cell whose role is not its column's.
    """

    cells: Mapping[str, Any]
    rests_on: Sources | None = None
    _: KW_ONLY
    labels: Mapping[str, str] = field(default_factory=dict)
    remark: str = ""
    is_primary: bool = False
    is_reference: bool = False
    is_per_unit: bool = False
    is_listed: bool = True
    count_rests_on: Sources | None = None
    cells_rest_on: Mapping[str, Sources] = field(default_factory=dict)
    with_windows: Callable[["Row", Sequence[Any]], "Row"] | None = None
    extent: tuple[Any, Any] | None = None
    holders: Mapping[str, int] = field(default_factory=dict)
    events: tuple[str, Bools] | None = None
    within: tuple[int, ...] = ()
    roles: Mapping[str, Role] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        return self.cells.get(name)


@dataclass(frozen=True, eq=False)
class Table:
    """One table of a result.

    Attributes:
        name: Of its sheet or file, and its key in `export.tables`.
        caption: What it holds, as a sentence.
        columns: In order.
        rows: In order.
        unit: Of its windows and person-time.
        is_synthetic: Whether its data is made up.
        is_rounded: Whether a mask has rounded it.
        section: Of a report. Without one it is only in the workbook and the files.
        is_exported: False for one that is only there to be drawn.
        is_brief: Whether it belongs in a summary.
        notes: Under it.
        headed_by: The column whose cells stand as headings over their rows.
        across: A column, for each of whose values a reader gets a column; then the columns whose
            first cell that is not blank fills it.
        rests_on: What a mask must let pass if the table is to be there at all.
        sums: The places of rows whose counts add up to a total that is known.
        series: The column that tells series of steps apart.
        along: The column that has the times along each curve.
    """

    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    _: KW_ONLY
    unit: str = "days"
    is_synthetic: bool = False
    is_rounded: bool = False
    section: str | None = None
    is_exported: bool = True
    is_brief: bool = False
    notes: Sequence[str] = ()
    headed_by: str | None = None
    across: tuple[str, ...] = ()
    rests_on: Sources = ()
    sums: Sequence[Sequence[int]] = ()
    series: str | None = None
    along: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def __getitem__(self, name: str) -> list[Any]:
        return [row[name] for row in self.rows]

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def named(self, *roles: Role) -> list[str]:
        return [column.name for column in self.columns if column.role in roles]

    def where(self, keep: Callable[[Row], object]) -> "Table":
        """Some of its rows. Rows lose their places, so mask a table first."""
        return replace(self, rows=[row for row in self.rows if keep(row)], sums=())

    def anonymous(self) -> "Table":
        """Without the names of cases in its sentences."""
        names = self.named(Role.SENTENCE, Role.NOTE)

        def without_names(row: Row) -> Row:
            cells = {n: row[n].anonymous() for n in names if isinstance(row[n], Statement)}
            return replace(row, cells={**row.cells, **cells}) if cells else row

        return replace(self, rows=[without_names(row) for row in self.rows])

    def frame(self) -> pd.DataFrame:
        """Its values, to full precision."""
        series = {}
        for column in self.columns:
            values = [_plain(cell, column.role) for cell in self[column.name]]
            # pandas would make NaN of a None, and floats of the whole numbers beside it.
            has_gaps = column.role.is_words and any(value is None for value in values)
            if has_gaps or column.role in (Role.LEVEL, Role.WINDOW):
                series[column.name] = pd.Series(values, dtype=object)
            else:
                series[column.name] = pd.Series([math.nan if v is None else v for v in values])
        return pd.DataFrame(series)

    def records(self) -> list[dict[str, Any]]:
        """Each row's values, without the columns that it has no cell for."""
        return [
            {c.name: _plain(row[c.name], c.role) for c in self.columns if c.name in row.cells}
            for row in self.rows
        ]


def level_column(levels: Iterable[Level]) -> "pd.Series[object]":
    """Without this, pandas would turn doses beside None into floats."""
    return pd.Series([shown_level(level) for level in levels], dtype=object)


def unused_name(name: str, taken: Collection[str]) -> str:
    """Users' names become columns beside ours."""
    while name in taken:
        name += "_"
    return name


def _plain(cell: Any, role: Role) -> Any:
    if isinstance(cell, Statement):
        return cell.text()
    if isinstance(cell, Share):
        return float(cell)
    if is_masked(cell):
        return str(cell)
    return shown_level(cell) if role is Role.LEVEL else cell
