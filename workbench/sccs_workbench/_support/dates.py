"""Dates as days since 1970, and days of the year."""

import datetime

import numpy as np
import pandas as pd

from .arrays import Floats, Ints
from .errors import refusal

YEAR = 365.25

# The seasonal year starts on 1 March. The leap day is then its last day, and every other date
# keeps the same number in every year.
_MARCH = datetime.date(1999, 3, 1)
_EPOCH = datetime.date(1970, 1, 1)
NEW_YEAR = (datetime.date(2000, 1, 1) - _MARCH).days


def day_number(date: object) -> int:
    """Days since 1970 of a date or its ISO spelling."""
    if isinstance(date, datetime.datetime):
        date = date.date()
    try:
        return (datetime.date.fromisoformat(str(date)) - _EPOCH).days
    except ValueError:
        raise refusal(
            "not a date", "{value!r} is not a date.", 'Write it like "2021-03-31".', value=date
        ) from None


def iso_date(day: float) -> str:
    return str(np.datetime64(int(np.floor(day)), "D"))


def as_dates(days: Floats | Ints) -> pd.DatetimeIndex:
    """In seconds, since nanoseconds end in 2262."""
    return pd.DatetimeIndex(np.rint(np.asarray(days) * 86400.0).astype("datetime64[s]"))


def seasonal_day(month_day: object) -> int:
    """Days since 1 March of a spelling like "10-01"."""
    try:
        month, day = map(int, str(month_day).split("-"))
        return (datetime.date(2000 if month < 3 else 1999, month, day) - _MARCH).days
    except (ValueError, OverflowError):
        raise refusal(
            "not a day of the year",
            "{value!r} is not a day of the year.",
            'Write month and day, like "10-01".',
            value=month_day,
        ) from None


def month_day(seasonal: float) -> str:
    return f"{_MARCH + datetime.timedelta(days=int(seasonal) % 366):%m-%d}"


def seasonal_year(day: Floats) -> Ints:
    """Years since 1970 of the last 1 March on or before each day."""
    months = np.floor(day).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")
    return (months.astype(np.int64) - 2) // 12


def first_of_march(year: Ints) -> Floats:
    months = (year * 12 + 2).astype("datetime64[M]")
    return months.astype("datetime64[D]").astype(np.int64).astype(float)
