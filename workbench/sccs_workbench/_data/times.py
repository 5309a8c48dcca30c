"""Columns of ages or dates, put on one time line."""

import re

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._errors import InputError, require_text
from .values import Column

_PLAIN_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d%b%Y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y"),
    *("%b %d, %Y", "%B %d, %Y"),
)
_DAY_FIRST = ("%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y")
_MONTH_FIRST = ("%m/%d/%Y", "%m.%d.%Y", "%m-%d-%Y")
_DIGIT_FORMATS = ("%Y%m%d", "%d%m%Y", "%m%d%Y")
_TIME_OF_DAY = re.compile(r"[T ]\d{1,2}:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?$")
_LARGEST_TIME = 1e12


def read_times(
    columns: list[Column], birth: Column | None, date_format: str | None
) -> tuple[dict[Column, Floats], bool]:
    """Each column's numbers, or days since 1970; and whether the times are dates.

    All are parsed together: they share one kind, and one order of day and month.
    """
    if date_format is not None:
        require_text("date_format", date_format)
    numbers = {column: column.numbers() for column in columns}
    kinds = {c: _holds_dates(c, numbers[c], date_format) for c in columns if c.values.size}
    dated = [column for column in columns if kinds.get(column)]
    if dated and not all(kinds.values()):
        plain = next(column for column, is_date in kinds.items() if not is_date)
        raise InputError(
            f"Column {dated[0].name!r} holds dates, but column {plain.name!r} holds numbers. "
            "Give every time as a date, or every time as an age."
        )
    parsed = numbers | _read_dates([*dated, birth] if birth else dated, date_format)
    return {column: column.spread(values) for column, values in parsed.items()}, bool(dated)


def loose_times(column: Column) -> Floats:
    """Each row's number or date, by the reading that fits most; NaN elsewhere. For guessing."""
    readings = [column.numbers()]
    if np.isnan(readings[0]).any():
        readings += [_parse(column, _PLAIN_FORMATS + order) for order in (_DAY_FIRST, _MONTH_FIRST)]
    return column.spread(min(readings, key=lambda values: int(np.isnan(values).sum())))


def _holds_dates(column: Column, numbers: Floats, date_format: str | None) -> bool:
    if column.values.dtype.kind == "M":
        return True
    unread = np.isnan(numbers)
    if unread.mean() > 0.5:
        return True
    if date_format in _DIGIT_FORMATS and (numbers[~unread] > 1e6).all():
        return True
    bad = ~(np.abs(numbers) < _LARGEST_TIME)
    if bad.any():
        raise column.value_fault(
            bad,
            "has a value that is not a usable time",
            "Correct it, or write NA if it is missing.",
        )
    if (numbers > 1e6).all():
        for layout in _DIGIT_FORMATS:
            if not np.isnan(_parse(column, (layout,))).any():
                raise column.value_fault(
                    ~unread,
                    "seems to hold dates written as digits",
                    f'Say how to read them, for example with date_format = "{layout}".',
                )
    return False


def _read_dates(columns: list[Column], date_format: str | None) -> dict[Column, Floats]:
    if date_format is not None:
        readings = [{c: _parse(c, (date_format, "%Y-%m-%d")) for c in columns}]
        remedy = f'Correct it, or change date_format = "{date_format}".'
    else:
        readings = [
            {c: _parse(c, _PLAIN_FORMATS + order) for c in columns}
            for order in (_DAY_FIRST, _MONTH_FIRST)
        ]
        remedy = 'Correct it, or give the spelling of dates, as in date_format = "%d%m%Y".'
    failures = [sum(np.isnan(days).sum() for days in dates.values()) for dates in readings]
    best = readings[int(np.argmin(failures))]
    for column in columns:
        unread = np.isnan(best[column])
        if unread.any():
            raise column.value_fault(unread, "has a value that is not a number or date", remedy)
    if failures == [0, 0]:
        for column in columns:
            differ = readings[0][column] != readings[1][column]
            if differ.any():
                raise column.value_fault(
                    differ,
                    "has dates that can be read day first or month first",
                    'Say which, as in date_format = "%d/%m/%Y" or "%m/%d/%Y".',
                )
    return best


def _parse(column: Column, formats: tuple[str, ...]) -> Floats:
    """Days since 1970 for each distinct value, by the first format that fits; else NaN."""
    if column.values.dtype.kind == "M":
        return column.values.astype("datetime64[D]").astype(np.int64).astype(float)
    texts = pd.Series([re.sub(r"^(\d+)\.0$", r"\1", str(value)) for value in column.values])
    days = np.full(len(texts), np.nan)
    for layout in formats:
        todo = np.flatnonzero(np.isnan(days))
        if not len(todo):
            break
        cells = texts.iloc[todo]
        if "%H" not in layout and "%I" not in layout:
            cells = cells.str.replace(_TIME_OF_DAY, "", regex=True)
        if layout in _DIGIT_FORMATS:
            # A spreadsheet drops the leading zero, and 1021995 could then be 10 February.
            cells = cells.str.zfill(8)
        try:
            parsed = pd.to_datetime(cells, format=layout, errors="coerce").dt.tz_localize(None)
        except (ValueError, re.error):
            raise InputError(
                f'date_format = "{layout}" is not a format. Write one like "%d/%m/%Y".'
            ) from None
        plausible = parsed.dt.year.between(1800, 2200).to_numpy()
        stamps = parsed.to_numpy()[plausible].astype("datetime64[D]")
        days[todo[plausible]] = stamps.astype(np.int64)
    return days
