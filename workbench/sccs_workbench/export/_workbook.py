"""All the tables of an export as one Excel workbook."""

import datetime
import io
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._reporting.presentation import Result
from .._study.study import Study
from .._support.version import __version__
from .._tables.cells import spelled
from ._contents import SYNTHETIC, Contents

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST = 60  # characters
_SAMPLED = 200  # rows, from which a column's width is judged


def workbook(
    fit: Result, *results: Result, mask_below: int = 0, study: Study | None = None
) -> bytes:
    """Every table of `tables` as a sheet of one Excel workbook, after a sheet that explains them.

    Numbers are numbers, and no text is ever a formula. Excel has no infinity, so that reads "Inf".

    Args:
        fit: The fit to table.
        *results: As in `tables`.
        mask_below: As in `tables`.
        study: As in `tables`.

    Returns:
        The contents of an .xlsx file, which `save` writes.

    Example:
        >>> import io
        >>> import pandas as pd
        >>> import sccs_workbench as sccs
        >>> book = sccs.export.workbook(sccs.example("fractures").fit())
        >>> pd.read_excel(io.BytesIO(book), sheet_name="effects").term.unique().tolist()
        ['drug']
    """
    from openpyxl import Workbook

    contents, book = Contents.of(fit, *results, mask_below=mask_below, study=study), Workbook()
    book.properties.creator = "SCCS Workbench"
    book.remove(book.worksheets[0])
    _explain(book.create_sheet("about"), contents)
    for name, table in contents.tables.items():
        _fill(book.create_sheet(name), table.frame())
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _explain(sheet: "Worksheet", contents: Contents) -> None:
    from openpyxl.styles import Alignment, Font

    unit = contents.main.unit
    made = f"{datetime.date.today()}, with SCCS Workbench {__version__}"
    rows = [
        ("Study", contents.title),
        ("Data", contents.overview),
        *([("Synthetic", SYNTHETIC)] if contents.main.is_synthetic else []),
        ("Masking", contents.masking or "None. Small counts are shown as they are."),
        *([("Units", f"Windows and person-time (time) are in {unit}.")] if unit else []),
        ("Estimates", "ri is the relative incidence; lower and upper are its 95% limits."),
        ("Made", made),
        (None, None),
        ("Sheet", "What it holds"),
        *((name, table.caption) for name, table in contents.tables.items()),
    ]
    _write(sheet, rows)
    for name, text in sheet.iter_rows():
        name.font, name.alignment = Font(bold=True), Alignment(vertical="top")
        text.alignment = Alignment(vertical="top", wrap_text=True)
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 18, 100


def _fill(sheet: "Worksheet", table: pd.DataFrame) -> None:
    from openpyxl.styles import Font

    _write(sheet, [table.columns, *table.astype(object).to_numpy()])
    sheet.freeze_panes = "A2"
    for column in sheet.iter_cols(max_row=min(_SAMPLED, sheet.max_row)):
        column[0].font = Font(bold=True)
        longest = max(len(cell.value) if isinstance(cell.value, str) else 9 for cell in column)
        sheet.column_dimensions[column[0].column_letter].width = min(longest, _WIDEST) + 2


def _write(sheet: "Worksheet", rows: Iterable[Iterable[Any]]) -> None:
    for down, row in enumerate(rows, 1):
        for across, value in enumerate(map(_storable, row), 1):
            cell = sheet.cell(down, across, value)
            if isinstance(value, str):
                # openpyxl takes "=1+1" for a formula, and so would Excel once the cell is edited.
                cell.data_type, cell.quotePrefix = "s", True


def _storable(value: Any) -> Any:
    value = spelled(value)
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) or value == "":
        return None
    if isinstance(value, float) and np.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    if isinstance(value, int | float):
        return value
    return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], str(value))
