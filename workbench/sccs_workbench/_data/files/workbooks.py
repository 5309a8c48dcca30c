"""Excel's workbooks."""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import pandas as pd

from ..._support.errors import refusal
from .delimited import TOP, Record, gathered, tabulated
from .libraries import chosen, library
from .limits import check_shape
from .unknown import FROM_1904, Unknown, spreadsheet_error

_FORMULA = re.compile(rb"<(\w+:)?f[ />]")
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_UNCALCULATED = Unknown(
    "=?",
    "formula not calculated",
    "has a formula that was never calculated",
    "Open the workbook in Excel, and save it.",
)
# Records of an .xls file; and the results of a formula that are 0, or empty text.
_SHEET_RECORD, _FORMULA_RECORD, _CALCULATED_RECORD = 0x0085, 0x0006, 0x01C1
_NO_RESULT = re.compile(rb"\0{8}|\x03.{5}\xff\xff", re.DOTALL)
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

    def rows(number: int) -> Iterator[list[Any]]:
        for row, cells in enumerate(book.sheet_by_index(number).get_rows()):
            yield [
                _UNCALCULATED if (number, row, column) in uncalculated else value(cell)
                for column, cell in enumerate(cells)
            ]

    document = library("xlrd.compdoc").CompDoc(raw, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book")
    uncalculated = _uncalculated_cells(stream)
    sheets = {name: rows(number) for number, name in enumerate(book.sheet_names())}
    return _table(sheets, sheet, from_1904=book.datemode == 1)


def _uncalculated_cells(stream: bytes) -> set[tuple[int, int, int]]:
    """The sheet, row and column of each formula, if none has a result and Excel never saw them.

    xlrd gives only the stored results, which programs that cannot calculate leave empty or 0.
    """
    sheet_starts, cells, place = [], set(), 0
    while place + 4 <= len(stream):
        record, size = struct.unpack_from("<HH", stream, place)
        body = stream[place + 4 : place + 4 + size]
        if record == _CALCULATED_RECORD:
            return set()
        if record == _SHEET_RECORD and body[5] == 0:  # a worksheet, and no chart
            sheet_starts.append(int.from_bytes(body[:4], "little"))
        elif record == _FORMULA_RECORD:
            if not _NO_RESULT.fullmatch(body[6:14]):
                return set()
            sheet = sheet_starts.index(max(start for start in sheet_starts if start <= place))
            row, column = struct.unpack_from("<HH", body)
            cells.add((sheet, row, column))
        place += 4 + size
    return cells


def _error(text: str) -> str | Unknown:
    if text in _NO_VALUE:
        return text
    return spreadsheet_error(text)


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
