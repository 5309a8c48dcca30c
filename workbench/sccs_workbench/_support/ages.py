"""Ages, as numbers in the data's unit or in words such as "65 years"."""

import math
import re
from collections.abc import Sequence

from .errors import refusal, require_number
from .notices import Key
from .units import DAYS_IN

_MOST_YEARS = 120
_AGE = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*(hour|day|week|month|year)s?\s*", re.IGNORECASE)


def parse_age(age: object, key: Key | str = "age") -> tuple[float, str | None]:
    """An age's number, and its unit unless that is the data's own."""
    if not isinstance(age, str):
        return require_number(key, age), None
    match = _AGE.fullmatch(age)
    if match is None:
        remedy = 'Write a number, or one like "65 years".'
        raise refusal("not an age", "{value!r} is not an age.", remedy, key=key, value=age)
    return float(match[1]), f"{match[2].lower()}s"


def age_in(unit: str, age: object) -> float:
    """An age in the data's unit. One in words begins with the first whole unit that reaches it."""
    number, given_unit = parse_age(age)
    if given_unit is None or given_unit == unit:
        return number
    exact = number * DAYS_IN[given_unit] / DAYS_IN[unit]
    return exact if DAYS_IN[given_unit] < DAYS_IN[unit] else math.ceil(exact - 1e-9)


def refuse_years_as_days(key: str, ages: Sequence[object], unit: str, oldest: float) -> None:
    """Small bare numbers count days, but where people are that many years old they mean years."""
    numbers = [age for age in ages if isinstance(age, int | float) and age > 0]
    if unit != "days" or not numbers or max(numbers) > _MOST_YEARS:
        return
    reached = [number for number in numbers if number * DAYS_IN["years"] <= oldest]
    if 2 * len(reached) > len(numbers):
        raise refusal(
            "age may be years",
            "{key} has {age:g}, which counts days, but the cases' ages make years likely.",
            "Write {years:value}, or {days:value} if you mean that.",
            key=key,
            age=numbers[0],
            years=f"{numbers[0]:g} years",
            days=f"{numbers[0]:g} days",
        )
