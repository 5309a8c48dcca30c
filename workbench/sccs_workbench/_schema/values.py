"""The kinds of value that a key can hold. Ranges of days are declared beside `Window`."""

import datetime
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._support import dates
from .._support.ages import age_in, parse_age
from .._support.errors import (
    InputError,
    refusal,
    require_choice,
    require_flag,
    require_number,
    require_text,
    require_whole,
)
from .._support.formatting import plain
from .._support.notices import Key
from .._support.units import singular
from .settings import Setting, checks

_MOST_ENTRIES = 1000  # of a list of steps
_MEANINGS_OF_BY = ("dose", "type")  # the dose's number and the event's type
CALENDAR_PERIODS = ("week", "month", "quarter", "year")
SEASONS = {
    period: tuple(f"{month:02}-01" for month in range(1, 13, months_apart))
    for period, months_apart in {"month": 1, "quarter": 3}.items()
}


def wrong_shape(key: Key | str, value: object, wanted: str, example: object) -> InputError:
    template = "{key} must be {wanted}, such as {example:value}, not {value:value}."
    return refusal("wrong shape", template, key=key, value=value, wanted=wanted, example=example)


def as_steps(value: object, key: Key, example: object) -> list[Any]:
    if not isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.Series):
        raise wrong_shape(key, value, "a list", example)
    if len(value) > _MOST_ENTRIES:
        template = "{key} passes the limit of {most} entries."
        raise refusal("too many steps", template, "Use a curve.", key=key, most=_MOST_ENTRIES)
    return list(value)


def _one_or_more(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _bounds(item: Setting) -> tuple[Any, Any]:
    least = -math.inf if item.least is None else item.least
    return least, math.inf if item.most is None else item.most


# Plain values.


@checks("flag", "true or false")
def _flag(value: Any, key: Key, item: Setting) -> bool:
    require_flag(key, value)
    return value


@checks("choice", "one of")
def _choice(value: Any, key: Key, item: Setting) -> Any:
    if isinstance(value, str) and value in item.aliases:
        return item.aliases[value]
    choices = [choice for choice, _ in item.choices]
    if not any(value is choice for choice in choices):
        words = [choice for choice in choices if isinstance(choice, str)]
        words += [alias for alias, choice in item.aliases.items() if choice not in words]
        require_choice(key, value, words)
    return value


@checks("whole", "a whole number")
def _whole(value: Any, key: Key, item: Setting) -> int:
    return require_whole(key, value, *_bounds(item))


@checks("number", "a number")
def _number(value: Any, key: Key, item: Setting) -> float:
    return require_number(key, value, *_bounds(item))


@checks("numbers", "a number, or a list of them")
def _numbers(value: Any, key: Key, item: Setting) -> list[float]:
    return [_number(number, key, item) for number in _one_or_more(value)]


@checks("text", "text")
@checks("date format", "a `strptime` format, or a program's name")
@checks("column", "a column")
def _text(value: Any, key: Key, item: Setting) -> str:
    return require_text(key, value)


@checks("character", "one character")
def _character(value: Any, key: Key, item: Setting) -> str:
    if not isinstance(value, str) or not value:
        raise wrong_shape(key, value, "one character", ";")
    return value


@checks("names", "a name, or a list of them")
def _names(value: Any, key: Key, item: Setting) -> tuple[str, ...]:
    listed = [require_text(key, name) for name in _one_or_more(value)]
    names = tuple(dict.fromkeys(listed))
    # Where their number matters, a repeat is likely a slip for another name.
    if item.least and len(names) < max(item.least, len(listed)):
        template = "{key} must be {least} or more different names, not {value:value}."
        raise refusal("too few names", template, key=key, least=item.least, value=value)
    return names


@checks("level", 'a level: `2`, `"B, 2"`, `["B", 2]` or `{ brand = "B", dose = 2 }`')
def _level(value: Any, key: Key, item: Setting) -> Any:
    parts = value.values() if isinstance(value, Mapping) else _one_or_more(value)
    if not parts or not all(isinstance(part, str | int | float) for part in parts):
        raise wrong_shape(key, value, "a value of each name in the term's levels", ["A", 2])
    return value


# Tables and their columns.


@checks("file", "the path of a file")
@checks("folder", "the path of a folder or a zip")
def _source(value: Any, key: Key, item: Setting) -> Any:
    """In Python it may be a table or its bytes, so only reading it can tell."""
    return value


@checks("columns", "a column, or a list of them")
def _columns(value: Any, key: Key, item: Setting) -> str | list[str]:
    columns = [require_text(key, name) for name in _one_or_more(value)]
    if len(columns) < (item.least or 0):
        raise wrong_shape(key, value, "a column or a list of them", ["first", "second"])
    return columns[0] if len(columns) == 1 else columns


@checks("column or time", "a column, a number or an unquoted date")
@checks("column or number", "a column or a number")
def _column_or_constant(value: Any, key: Key, item: Setting) -> str | float | datetime.date:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, datetime.date) and value is not pd.NaT:
        return datetime.date(value.year, value.month, value.day)
    if isinstance(value, Real) and not isinstance(value, bool):
        number = require_number(key, value)
        return plain(number) if abs(number) < 2**53 else number
    if not isinstance(value, str) or not value.strip():
        template = "{key} must be text, a number or a date, not {value:value}."
        raise refusal("not a column or constant", template, key=key, value=value)
    return value


@checks("attributes", 'names and their columns: `{ brand = "product" }`')
def _attributes(value: Any, key: Key, item: Setting) -> dict[str, str | list[str]]:
    if not isinstance(value, Mapping):
        raise wrong_shape(key, value, "names, each with its column", {"brand": "product"})
    for name in value:
        if require_text(key, name) in _MEANINGS_OF_BY:
            raise refusal(
                "reserved attribute",
                "One of {key} cannot be named {name!r}, which already has a meaning in "
                "{key:exposure.by}.",
                'Give it another name, such as "strength".',
                key=key,
                name=name,
            )
    check = _text if item.most == 1 else _columns
    return {name: check(columns, key, item) for name, columns in value.items()}


@checks("rules", 'columns and their values: `{ sex = "F", site = [1, 2] }`')
def _rules(value: Any, key: Key, item: Setting) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise wrong_shape(key, value, "columns, each with its values", {"sex": "F"})
    return {require_text(key, name): _kept(name, kept, key) for name, kept in value.items()}


def _kept(column: str, given: Any, key: Key) -> Any:
    if hasattr(given, "tolist"):
        given = given.tolist()
    is_list = isinstance(given, list | tuple | range)
    values = [np.asarray(value).tolist() for value in (given if is_list else [given])]
    if not values or not all(isinstance(value, str | int | float) for value in values):
        template = "{key} needs a value of {column!r}, or a list of them, not {value:value}."
        raise refusal("no value to keep", template, key=key, column=column, value=given)
    return values if is_list else values[0]


@checks("types", "a list of event types")
def _types(value: Any, key: Key, item: Setting) -> list[Any]:
    if value is not False and not isinstance(value, list | tuple):
        raise wrong_shape(key, value, "a list of event types", ["hip", "wrist"])
    return list(value or ())


@checks("concepts", "concept ids, or names for them: `{ bleeding = [21, 22] }`")
def _concepts(value: Any, key: Key, item: Setting) -> Any:
    """Concept ids, or names that each have some."""
    if isinstance(value, Mapping) and value:
        return {name: _concept_ids(ids, key) for name, ids in value.items()}
    return _concept_ids([] if isinstance(value, Mapping) else value, key)


def _concept_ids(value: Any, key: Key) -> int | list[int]:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple | range):
        return require_whole(key, value, 1)
    if not value:
        remedy = "Give at least one id for each."
        raise refusal("no concepts", "No concept was given in {key}.", remedy, key=key)
    return [require_whole(key, concept, 1) for concept in value]


# Times.


@checks("duration", "a length of time")
def _duration(value: Any, key: Key, item: Setting) -> float:
    return plain(require_number(key, value, 0))


@checks("durations", "a length of time, or one for each name: `{ aspirin = 30 }`")
def _durations(value: Any, key: Key, item: Setting) -> float | dict[str, float]:
    """One for all, or one for each of some names."""
    if isinstance(value, Mapping):
        return {name: _duration(length, key, item) for name, length in value.items()}
    return _duration(value, key, item)


@checks("time", "a number or a date")
def _time(value: Any, key: Key, item: Setting) -> Any:
    """A number as the data counts time, or a date."""
    if isinstance(value, str):
        return datetime.date.fromisoformat(_date(value, key, item))
    return _column_or_constant(value, key, item)


@checks("age", 'an age: `427` or `"65 years"`')
def _age(value: Any, key: Key, item: Setting) -> float | str:
    number, unit = parse_age(value, key)
    if unit is None:
        return plain(number)
    return f"{plain(number)} {singular(unit) if number == 1 else unit}"


@checks("date", "a date, or a day of the study")
def _date(value: Any, key: Key, item: Setting) -> Any:
    """In its ISO spelling; or a number, where the times are days of the study."""
    if isinstance(value, Real):
        return plain(require_number(key, value))
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]")
    return dates.iso_date(_with_key(dates.day_number, value, key))


@checks("day of the year", 'a month and day: `"10-01"`')
def _day_of_year(value: Any, key: Key, item: Setting) -> str:
    return dates.month_day(_with_key(dates.seasonal_day, value, key))


def _with_key(read: Callable[[object], int], value: object, key: Key) -> int:
    try:
        return read(value)
    except InputError as error:
        raise InputError(replace(error.notice, key=key)) from None


@checks("ages", "a list of rising ages")
def _ages(value: Any, key: Key, item: Setting) -> tuple[Any, ...]:
    example = [427, 488]
    ages = [_age(age, key, item) for age in as_steps(value, key, example)]
    return _rising(ages, [age_in("hours", age) for age in ages], key, example)


@checks("dates", 'a list of rising dates, or `"week"`, `"month"`, `"quarter"` or `"year"`')
def _dates(value: Any, key: Key, item: Setting) -> str | tuple[Any, ...]:
    if isinstance(value, str):
        require_choice(key, value, CALENDAR_PERIODS)
        return value
    example = ["2021-01-01"]
    cuts = [_date(cut, key, item) for cut in as_steps(value, key, example)]
    return _rising(cuts, cuts, key, example)


@checks("days of the year", 'a list such as `["04-01", "10-01"]`, or `"month"` or `"quarter"`')
def _days_of_year(value: Any, key: Key, item: Setting) -> tuple[Any, ...]:
    if isinstance(value, str) and value in SEASONS:
        return SEASONS[value]
    example = ["04-01", "10-01"]
    cuts = [_day_of_year(cut, key, item) for cut in as_steps(value, key, example)]
    if len(cuts) < 2:
        template, remedy = "A year needs at least two seasons.", "Give {key} like {example:value}."
        raise refusal("one season", template, remedy, key=key, example=example)
    return _rising(cuts, cuts, key, example)


def _rising(cuts: list[Any], order: list[Any], key: Key, example: object) -> tuple[Any, ...]:
    are_alike = len({isinstance(cut, str) for cut in cuts}) == 1
    if not are_alike or not all(earlier < later for earlier, later in pairwise(order)):
        template = "{key} must rise, without repeats, as in {example:value}."
        raise refusal("cuts do not rise", template, key=key, example=example)
    return tuple(cuts)
