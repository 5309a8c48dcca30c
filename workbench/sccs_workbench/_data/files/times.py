"""Columns of ages, dates or day numbers, put on one time line."""

from dataclasses import dataclass

import numpy as np

from ..._support.arrays import Bools, Floats
from ..._support.errors import InputError
from ..._support.notices import Kind, Notice
from .date_columns import (
    DIGITS,
    FIRST_DAY,
    FORMAT_KEY,
    PIVOT,
    has_short_year,
    look_like_dates,
    loose_dates,
    parse,
    read_dates,
)
from .numbers import read_numbers
from .values import Column

# The day that each program numbers 0, in days since 1970.
ORIGINS = {"excel": -25569, "excel-1904": -24107, "r": 0, "sas": -3653, "stata": -3653}
_PROGRAMS = '"excel", "excel-1904", "r", "sas" or "stata"'
_LARGEST_TIME = 1e12
_LARGEST_DAY_NUMBER = 1e6  # longer numbers are dates in digits
_CENTURY = 36525
_ONLY_EXCEL = -ORIGINS["excel"]  # 1970; as R's or SAS's, a larger number is after 2029
_ASSUMED = Kind(
    "day numbers",
    "The numbers in column {column!r} were read as Excel's dates.",
    "To confirm that, or to name another program, set {key} to " + _PROGRAMS + ".",
    key=FORMAT_KEY,
    of_design=True,
)
_EITHER = Kind(
    "ages or day numbers",
    "The times could be ages or day numbers, and were read as {reading}.",
    "If that is wrong, write column {column!r} as dates: the times are then day numbers with "
    "{key}, and else ages.",
    key=FORMAT_KEY,
    of_design=True,
)

Values = dict[Column, Floats]


@dataclass(frozen=True, eq=False)
class TimeLine:
    times: Values  # of each row: numbers as they stand, or days since 1970
    dated: bool
    day_zero: float | None  # the date at time 0, where that is the same for all
    short_births: Bools | None  # the rows whose year of birth has two digits
    notices: tuple[Notice, ...]


def read_times(
    columns: list[Column], birth: Column | None, date_format: str | None, decimal: str | None
) -> TimeLine:
    named = date_format in ORIGINS
    values = read_numbers(columns if birth is None else [*columns, birth], decimal)
    written = _read_written(values, None if named else date_format)
    study = [column for column in columns if column in written]
    counted = [column for column in written if not written[column].all()]
    if not named:
        numbers = {column: values[column][~written[column]] for column in counted}
        _refuse_digits({column: numbers[column] for column in counted if column is not birth})
        _refuse_digits({column: numbers[column] for column in counted if column is birth})
    program = str(date_format) if named else "excel"
    if program == "excel" and any(column.from_1904 for column in counted):
        program = "excel-1904"

    real = np.concatenate([[], *(values[column][written[column]] for column in study)])
    dated = bool(real.size) or named
    notices: list[Notice] = []
    if real.size and not named:
        for column in counted:
            if column is not birth:
                _check_beside_dates(column, values[column], written[column], real, ORIGINS[program])
            elif counted == [birth]:  # else the times have shown whose numbers these are
                _check_birth_beside_dates(column, values[column], written[column], real)
    elif not real.size and study and birth in written:
        medians = [float(np.median(values[column])) for column in study]
        dated, notices = _are_dates(medians, birth, values[birth], written[birth], program, named)

    counted = [column for column in counted if dated or column is birth]
    for column in counted:
        _from_origin(column, values[column], ~written[column], program)
    day_zero = 0.0 if dated else None
    if not dated and birth is None:
        typical = min((float(np.median(values[column])) for column in study), default=0)
        if _CENTURY < typical < 2 * _CENTURY:  # too large for ages
            day_zero, counted = float(ORIGINS[program]), study
    if counted and not named:
        notices.append(_ASSUMED(column=counted[0].name))
    short = birth.rows_with(has_short_year(birth) & written[birth]) if birth in written else None
    times = {column: column.spread(distinct) for column, distinct in values.items()}
    return TimeLine(times, dated, day_zero, short, tuple(notices))


def _read_written(values: Values, layout: str | None) -> dict[Column, Bools]:
    """Put the dates that are written out among the numbers, in place, and mark them."""
    written = {c: _written(c, numbers, layout) for c, numbers in values.items() if numbers.size}
    parts = {column: column.only(marked) for column, marked in written.items() if marked.any()}
    dates = read_dates(list(parts.values()), layout)
    for column, part in parts.items():
        values[column][written[column]] = dates[part]
    return written


def _refuse_digits(numbers: Values) -> None:
    """Dates such as 200525 would pass for ages, with 70 days between one month and the next."""
    for table in dict.fromkeys(column.table for column in numbers):
        columns = [column for column in numbers if column.table == table]
        if look_like_dates(np.unique(np.concatenate([numbers[column] for column in columns]))):
            remedy = (
                'Give their spelling as {key}, such as "%y%m%d", or write them like 2020-05-25. '
                "To dates of Taiwan's calendar, such as 1090525, add 19110000."
            )
            problem = "holds numbers that look like dates written in digits"
            raise columns[0].refuse(
                ~columns[0].missing, "dates in digits", problem, remedy, key=FORMAT_KEY
            )


def _are_dates(
    medians: list[float], birth: Column, values: Floats, written: Bools, program: str, named: bool
) -> tuple[bool, list[Notice]]:
    """Whether times with these medians are day numbers, and not ages, given the births."""
    origin, typical, numbers = ORIGINS[program], min(medians), values[~written]
    if numbers.size and not named and max(typical, float(np.median(numbers))) <= _ONLY_EXCEL:
        raise _unknown_origin(birth, ~written)
    latest, births = max(medians) + origin, values + np.where(written, 0, origin)
    births[written & has_short_year(birth) & (births > latest)] -= _CENTURY
    born = float(np.median(births))
    may_be_dates, may_be_ages = latest >= born, typical < _CENTURY and born + typical < PIVOT
    if not named:
        return may_be_dates and not may_be_ages and typical > _ONLY_EXCEL, []
    if may_be_dates and may_be_ages and numbers.size:
        dated = not program.startswith("excel")  # whose dates would be before 2000
        return dated, [_EITHER(reading="day numbers" if dated else "ages", column=birth.name)]
    return may_be_dates, []


def loose_times(column: Column) -> Floats:
    """Each row's number or date, by the reading that fits most; NaN elsewhere. For guessing."""
    readings = [read_numbers([column], mark)[column] for mark in ".,"]
    if np.isnan(readings[0]).any():
        readings.append(loose_dates(column))
    elif (readings[0] > _LARGEST_DAY_NUMBER).all():
        as_dates = [parse(column, (layout,)) for layout in DIGITS]
        readings = [*as_dates, *readings]  # first, so that they win a tie
    return column.spread(min(readings, key=lambda values: int(np.isnan(values).sum())))


def _written(column: Column, numbers: Floats, layout: str | None) -> Bools:
    """Which of the distinct values are written as dates, and not as numbers."""
    unread = np.isnan(numbers)
    if unread.any() and (
        column.values.dtype.kind == "M"
        or (layout is not None and unread.all())
        or np.isfinite(loose_dates(column.only(unread))).any()
    ):
        return unread | (np.abs(numbers) >= _LARGEST_DAY_NUMBER)
    bad = unread | (np.abs(numbers) >= _LARGEST_TIME)
    if bad.any():
        remedy = "Correct it, write NA if it is missing, or give the spelling of dates as {key}."
        raise column.refuse_values(
            bad, "not a time", "has a value that is not a number or date", remedy, key=FORMAT_KEY
        )
    layouts = [*DIGITS] if np.median(numbers) >= _LARGEST_DAY_NUMBER else []
    if layout is not None and np.median(numbers) >= 10_000:  # such as 210331
        layouts.append(layout)
    # A few impossible dates among digits are mistakes to report, and no proof of plain numbers.
    are_dates = any(np.isfinite(parse(column, (form,))).mean() > 0.6 for form in layouts)
    return np.full(len(numbers), are_dates)


def _check_beside_dates(
    column: Column, values: Floats, written: Bools, dates: Floats, origin: int
) -> None:
    """Unasked, numbers are Excel's only if no other origin brings them nearer the real dates."""

    def distance(start: int) -> float:
        days = values[~written] + start
        return float(np.abs(days - np.clip(days, dates.min(), dates.max())).mean())

    stray = ~written & ((values < 10_000) | (values > 2 * _CENTURY))  # not from 1927 to 2099
    if stray.any():
        raise _unknown_origin(column, stray)
    if min(map(distance, ORIGINS.values())) < distance(origin):
        raise _unknown_origin(column, ~written)


def _check_birth_beside_dates(birth: Column, values: Floats, written: Bools, dates: Floats) -> None:
    """Unasked, births are Excel's only if as SAS's or R's someone is born after the study."""
    if values[~written].max() + ORIGINS["sas"] <= dates.max():
        raise _unknown_origin(birth, ~written)


def _unknown_origin(column: Column, bad: Bools) -> InputError:
    remedy = (
        "If they are day numbers, say whose: set {key} to " + _PROGRAMS + ". Otherwise write them "
        "as dates, or give every time of the study as an age."
    )
    return column.refuse_values(
        bad, "whose day numbers", "holds numbers, not dates", remedy, key=FORMAT_KEY
    )


def _from_origin(column: Column, values: Floats, counted: Bools, program: str) -> None:
    """Turn day numbers into days since 1970, in place."""
    origin = ORIGINS[program]
    # Excel counts 29 February 1900, which never was, and shows an empty cell's date as 0.
    least = 61 if program.startswith("excel") else FIRST_DAY - origin
    bad = counted & ((values < least) | (values >= _LARGEST_DAY_NUMBER))
    if bad.any():
        remedy = "Correct it, or set {key} to one of " + _PROGRAMS + "."
        problem = "is not a date as {program:value} numbers them"
        raise column.refuse_values(
            bad, "not a day number", problem, remedy, key=FORMAT_KEY, program=program
        )
    values[counted] = np.floor(values[counted]) + origin
