"""Dates as people write them. Where two readings fit and differ, neither is taken."""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats
from ..._support.dates import day_number
from ..._support.errors import refusal
from .values import Column

FORMAT_KEY = "data.date_format"
FIRST_DAY, _LAST_DAY = day_number("1800-01-01"), day_number("9999-12-31")
PIVOT = day_number("2040-01-01")  # a two-digit year is in the hundred years before this
# What databases and programs write for no date. The first are older than any study's doses.
OLD_FLOORS = tuple(
    day_number(date)
    for date in (
        *("1800-01-01", "1840-12-31", "1841-01-01", "1858-11-17", "1899-12-30", "1899-12-31"),
        *("1900-01-01", "1901-01-01", "1904-01-01"),
    )
)
FLOORS = (*OLD_FLOORS, day_number("1960-01-01"), day_number("1970-01-01"))
_PLAIN = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%b %d, %Y", "%B %d, %Y", "%b %d %Y", "%B %d %Y"),
    *(
        f"%d{gap}{month}{gap}{year}"
        for gap in ("", "-", " ", "/")
        for month in ("%b", "%B")
        for year in ("%Y", "%y")
    ),
)
_DAY_FIRST = ("%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d/%m/%y", "%d.%m.%y", "%d-%m-%y")
_MONTH_FIRST = ("%m/%d/%Y", "%m.%d.%Y", "%m-%d-%Y", "%m/%d/%y", "%m.%d.%y", "%m-%d-%y")
_YEAR_FIRST = ("%y/%m/%d", "%y.%m.%d", "%y-%m-%d")
DIGITS = ("%Y%m%d", "%d%m%Y", "%m%d%Y")
_TIME_OF_DAY = re.compile(
    r"[T :]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?( ?(Z|UTC|[+-]\d\d(:?\d\d)?))?$", re.IGNORECASE
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_SHORT = re.compile(r"(\d\d)[/.-]\d\d?[/.-](\d\d?)\b")
_FULL_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)|\d{7}")


def read_dates(columns: list[Column], layout: str | None) -> dict[Column, Floats]:
    """Days since 1970 for each distinct value. The columns of a table share one order of day and
    month, so a day above 12 in any of them settles it."""
    dates: dict[Column, Floats] = {}
    groups: dict[tuple[str, bool], list[Column]] = {}
    for column in columns:
        digits = all(re.fullmatch(r"\d{7,8}", text) for text in column.texts()[:200])
        groups.setdefault((column.table, digits), []).append(column)
    for (_, digits), group in groups.items():
        readings: list[tuple[str, ...]] = [(form,) for form in DIGITS] if digits else _orders(group)
        # The format is for the dates that need it; other tables may be spelled otherwise.
        if layout is not None and (
            any(np.isfinite(parse(column, (layout,))).any() for column in group)
            or (len(groups) == 1 and all(np.isnan(parse(c, _PLAIN)).all() for c in group))
        ):
            readings = [(layout, *_PLAIN)]
        dates |= _one_reading(group, readings, layout)
    return dates


def loose_dates(column: Column) -> Floats:
    """By the reading that fits most values; for telling dates from other things."""
    readings = [parse(column, formats) for formats in _orders([column])]
    return min(readings, key=lambda days: int(np.isnan(days).sum()))


def has_short_year(column: Column) -> Bools:
    """Which of the distinct dates are written without their century."""
    return np.array([not _FULL_YEAR.search(text) for text in column.texts()], dtype=bool)


def look_like_dates(numbers: Floats) -> bool:
    """Whether distinct numbers, which no known layout fits, have the digits of dates.

    Beyond 200 years they can be no ages in days, and a few such digits prove it. Below, ages and
    day numbers can have them by chance, though not across several months and in few years.
    """
    if len(numbers) < 3 or np.median(numbers) < 10_000 or (numbers != np.rint(numbers)).any():
        return False
    first, middle, last = numbers // 10_000, numbers // 100 % 100, numbers % 100
    is_large = np.median(numbers) > 73_050

    def fit(*parts: tuple[Floats, int, int]) -> bool:
        inside = [(least <= part) & (part <= most) for part, least, most in parts]
        return bool(np.all(inside, axis=0).mean() >= 0.9)

    has_months = len(numbers) >= 12 and len(np.unique(middle)) >= 4
    has_few_years = len(numbers) >= 20 and len(np.unique(last)) <= min(len(numbers) / 4, 12)
    year_first = fit((middle, 1, 12), (last, 1, 31))
    year_last = fit((first, 1, 31), (middle, 1, 12)) or fit((first, 1, 12), (middle, 1, 31))
    year_and_month = fit((numbers // 100, 1900, 2099), (last, 1, 12))
    year_and_day = fit((numbers // 1000, 1900, 2099), (numbers % 1000, 1, 366))
    return bool(
        (year_first and (is_large or has_months))
        or (year_last and (is_large or (has_few_years and np.ptp(first) > 1)))
        or year_and_month
        or year_and_day
    )


def century_before(days: Floats) -> Floats:
    dates = pd.DatetimeIndex(days.astype("datetime64[D]")) - pd.DateOffset(years=100)
    return dates.to_numpy("datetime64[D]").astype(float)


def _orders(columns: list[Column]) -> list[tuple[str, ...]]:
    """15/03/21 could be year first too. That is considered only if its first part varies less."""
    texts = [text for column in columns for text in column.texts()]
    if all(map(_ISO.fullmatch, texts)):  # no other order could fit, and trying them is slow
        return [_PLAIN]
    short = list(filter(None, map(_SHORT.match, texts)))
    orders: list[tuple[str, ...]] = [_DAY_FIRST, _MONTH_FIRST]
    if short and len({match[1] for match in short}) <= len({match[2] for match in short}):
        orders.append(_YEAR_FIRST)
    return [order + _PLAIN for order in orders]


def _one_reading(
    columns: list[Column], readings: list[tuple[str, ...]], layout: str | None
) -> dict[Column, Floats]:
    tried = {
        reading: {column: parse(column, reading) for column in columns} for reading in readings
    }
    failures = {
        reading: sum(np.isnan(days).sum() for days in tried[reading].values()) for reading in tried
    }
    best = tried[min(readings, key=failures.__getitem__)]
    for column in columns:
        if np.isnan(best[column]).any():
            remedy = 'Correct it, or give its spelling as {key}, such as "%d%m%Y".'
            if layout:
                remedy = "Correct it, or change {key}, which is {layout:value}."
            problem = "has a value that is not a date from 1800 to 9999"
            raise column.refuse_values(
                np.isnan(best[column]), "not a date", problem, remedy, key=FORMAT_KEY, layout=layout
            )
    fitting = [reading for reading in readings if not failures[reading]]
    for column in columns:
        differ = np.any([tried[reading][column] != best[column] for reading in fitting], axis=0)
        if differ.any():
            layouts = [_commonest(column, reading) for reading in fitting]
            choices = " or ".join(f'"{choice}"' for choice in layouts)
            problem = "has dates that can be read in more than one order"
            raise column.refuse_values(
                differ,
                "which date order",
                problem,
                "Say which: set {key} to {choices}.",
                key=FORMAT_KEY,
                choices=choices,
            )
    return best


def _commonest(column: Column, formats: tuple[str, ...]) -> str:
    return max(formats, key=lambda layout: int(np.isfinite(parse(column, (layout,))).sum()))


def parse(column: Column, formats: tuple[str, ...]) -> Floats:
    """Days since 1970 for each distinct value, by the first format that fits; else NaN."""
    if column.values.dtype.kind == "M":
        return _in_range(column.values.astype("datetime64[D]").astype(float))
    texts = [re.sub(r"^(\d+)\.0$", r"\1", " ".join(text.split())) for text in column.texts()]
    whole = np.array(texts, dtype=object)
    bare = np.array([_TIME_OF_DAY.sub("", text) for text in texts], dtype=object)
    days = np.full(len(texts), np.nan)
    for layout in formats:
        todo = np.isnan(days)
        if not todo.any():
            break
        codes, cells = pd.factorize((whole if "%H" in layout or "%I" in layout else bare)[todo])
        days[todo] = _by_format(pd.Series(cells, dtype=object), layout)[codes]
    return days


def _by_format(cells: "pd.Series[str]", layout: str) -> Floats:
    if layout in DIGITS:  # a spreadsheet drops the leading zero, and 1021995 could be 10 February
        cells = cells.str.zfill(8)
    elif re.fullmatch("(%[dmy]){3}", layout):
        cells = cells.str.zfill(6)
    cells = cells.replace(["now", "today"], "")  # pandas would read the clock
    try:
        if not all(re.search(part, layout) for part in ("%[Yy]", "%[dj]")):
            raise ValueError
        parsed = pd.to_datetime(cells, format=layout, errors="coerce").dt.tz_localize(None)
    except (ValueError, re.error):
        raise refusal(
            "not a date format",
            "{key} cannot be {value:value}, which is not a format.",
            'Write one like "%d/%m/%Y"; or, for day numbers, "excel", "excel-1904", "r", "sas" or '
            '"stata".',
            key=FORMAT_KEY,
            value=layout,
        ) from None
    dates = parsed.to_numpy("datetime64[D]", copy=True)
    if parsed.dtype == "datetime64[ns]":  # pandas 2 has no dates after 2262
        for n in np.flatnonzero(parsed.isna() & cells.str.contains(r"2[2-9]\d\d|[3-9]\d{3}")):
            with suppress(ValueError):
                dates[n] = datetime.datetime.strptime(cells[n], layout).date()
    days = _in_range(dates.astype(float))
    if "%y" in layout:
        days[days >= PIVOT] = century_before(days[days >= PIVOT])
    return days


def _in_range(days: Floats) -> Floats:
    return np.where((days >= FIRST_DAY) & (days <= _LAST_DAY), days, np.nan)
