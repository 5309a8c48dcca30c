"""Excel's workbooks."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import pandas as pd

from ..._support.errors import refusal
from .delimited import TOP, Record, gathered, tabulated
from .libraries import chosen, library
from .limits import check_shape
from .unknown import FROM_1904, Unknown

_FORMULA = re.compile(rb"<(\w+:)?f[ />]")
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_UNCALCULATED = Unknown(
    "=?",
    "formula not calculated",
    "has a formula that was never calculated",
    "Open the workbook in Excel, and save it.",
)
_NO_VALUE = ("#N/A", "#NULL!")  # a look-up that found nothing, and SPSS's missing value


def read_xlsx(raw: bytes, sheet: str | None) -> pd.DataFrame:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    parts = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
    if not parts:
        raise refusal(
            "not a workbook",
            "This archive is not an .xlsx workbook.",
            "Unpack it, or save the data as CSV.",
        )
    book = _opened(raw, data_only=True)
    sheets: dict[str, Iterable[Iterable[Any]]] = {}
    # openpyxl gives either formulas or their values, and a second reading doubles the time.
    if any(_FORMULA.search(archive.read(name)) for name in parts):
        is_stale = bool(_RECALCULATE.search(archive.read("xl/workbook.xml")))
        formulas = _opened(raw, data_only=False)
        for page in book.worksheets:
            sheets[page.title] = _calculated(page, formulas[page.title], is_stale)
    else:
        for page in book.worksheets:
            sheets[page.title] = (map(_xlsx_value, row) for row in page.iter_rows())
    return _table(sheets, sheet, from_1904=book.epoch.year == 1904)


def _opened(raw: bytes, data_only: bool) -> Any:
    book = library("openpyxl").load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
    for page in book.worksheets:
        page.reset_dimensions()  # the stated size is often wrong, in either direction
    return book


def _calculated(values: Any, formulas: Any, is_stale: bool) -> Iterator[list[Any]]:
    """Programs that cannot calculate store no value, or store 0 and ask Excel to recalculate."""
    for row, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        cells = []
        for cell, formula in zip(row, written, strict=True):
            has_value = cell.value is not None or cell.data_type == "str"
            if formula.data_type == "f" and (is_stale or not has_value):
                cells.append(_UNCALCULATED)
            else:
                cells.append(_xlsx_value(cell))
        yield cells


def _xlsx_value(cell: Any) -> Any:
    return _error(cell.value) if cell.data_type == "e" else cell.value


def read_xls(raw: bytes, sheet: str | None) -> pd.DataFrame:
    xlrd = library("xlrd")
    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return _error(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype != xlrd.XL_CELL_DATE:
            return cell.value
        try:
            date = xlrd.xldate_as_datetime(cell.value, book.datemode)
        except OverflowError:
            return _error("#VALUE!")  # as openpyxl has it
        return date.time() if 0 <= cell.value < 1 else date

    sheets = {page.name: (map(value, row) for row in page.get_rows()) for page in book.sheets()}
    return _table(sheets, sheet, from_1904=book.datemode == 1)


def _error(text: str) -> str | Unknown:
    if text in _NO_VALUE:
        return text
    remedy = "Repair the cell, and save the file again."
    return Unknown(text, "spreadsheet error", "has a spreadsheet's error", remedy)


def _table(
    sheets: Mapping[str, Iterable[Iterable[Any]]], sheet: str | None, from_1904: bool
) -> pd.DataFrame:
    """Sheets that hold only notes are passed over."""
    tables = {}
    for name, rows in sheets.items():
        records = _filled_rows(rows)
        top = list(islice(records, TOP))
        filled = [sum(cell is not None for cell in cells) for _, cells in top]
        wide_rows = sum(count > 1 for count in filled)
        if wide_rows > 1:
            tables[name] = max(len(cells) for _, cells in top), chain(top, records)
    width, records = chosen(tables, sheet)
    padded = ((n, cells + [None] * (width - len(cells))) for n, cells in records)
    top = list(islice(padded, TOP))
    table = gathered(tabulated(top, (([n], [cells]) for n, cells in padded), width))
    if from_1904:
        table.attrs[FROM_1904] = True
    return table


def _filled_rows(rows: Iterable[Iterable[Any]]) -> Iterator[Record]:
    for number, row in enumerate(rows, 1):
        cells = [_as_text(cell) for cell in row]
        check_shape(number, 1)
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            yield number, cells


def _as_text(cell: Any) -> str | Unknown | None:
    if isinstance(cell, Unknown):
        return cell
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        # Excel keeps 15 digits, and an identifier that is longer must be seen to have lost some.
        return f"{cell:.14e}" if abs(cell) >= 1e15 or cell != int(cell) else str(int(cell))
    return None if cell is None or not str(cell).strip() else str(cell)
