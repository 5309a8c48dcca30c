"""The cases' dates of birth, genders and ends of observation, from OMOP tables."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError
from ..._support.formatting import named
from ..._support.notices import Count, Kind, Notice
from ..files.ids import case_of_rows, places_among
from ..files.values import Column, find_column
from .rows import column, days_of, has_column, numbers, optional_numbers

_FAR = 3653  # days: an end ten years after the last start or event may be a stand-in too
_NEVER = 73050  # days: two centuries, which nobody is observed for
_ROUGH_AGES = Kind(
    "rough ages",
    "Some dates of birth are known only to the month or year, so ages are rough.",
    of_design=True,
)
_OPEN_END = Kind(
    "open end",
    "In {cases}, observation ends centuries in the future, and was cut at the latest other date in "
    "the cases' data{names}.",
    "If the database ends sooner, set {key} to its last day.",
    key="select.until",
    of_design=True,
)


def of_people(
    person: pd.DataFrame, ids: Column, first_day: Floats, date_format: str | None
) -> tuple[Floats, dict[str, Any], list[Notice]]:
    """Each event's date of birth, and its covariates. `first_day` is that of its case."""
    person = person.iloc[_rows(person, ids)]
    birth, notices = _births(person, first_day, date_format)
    covariates = {}
    if has_column(person, "gender_concept_id"):
        gender = person[find_column(person, "gender_concept_id")]
        covariates["gender_concept_id"] = gender.to_numpy()
    return birth, covariates, notices


def first_days(ids: Column, events: Floats, observed: Column, starts: Floats) -> Floats:
    """For each event, the first day on which its case is observed or has an event."""
    first, case = np.full(len(ids.values), np.inf), case_of_rows(observed, ids)
    np.fmin.at(first, ids.codes, events)
    np.fmin.at(first, case[case >= 0], starts[case >= 0])
    return first[ids.codes]


def closed_ends(ids: Column, ends: Floats, latest: float) -> tuple[Floats, list[Notice]]:
    """The ends of observation, judged by the `latest` start or event and never by the clock."""
    is_open = ends > latest + _NEVER
    if not is_open.any():
        return ends, []
    cases = ids.values[pd.unique(ids.codes[is_open])]
    notice = _OPEN_END(cases=Count(len(cases), "case"), names=named("case", cases))
    last = ends[ends <= latest + _FAR].max(initial=latest)
    return np.where(is_open, last, ends), [notice]


def _rows(person: pd.DataFrame, ids: Column) -> Ints:
    known = column(person, "person_id", "person")
    if len(known.values) < len(person):
        twice = pd.Series(known.codes).duplicated().to_numpy()
        raise known.refuse(
            twice, "person repeated", "is empty or repeated", "Keep one row for each person."
        )
    row = places_among(ids, known)
    if (row < 0).any():
        raise ids.refuse_values(
            row < 0, "unknown person", "is not in the person table", "Add the person there."
        )
    return row[ids.codes]


def _births(
    person: pd.DataFrame, first_day: Floats, date_format: str | None
) -> tuple[Floats, list[Notice]]:
    year = numbers(person, "year_of_birth", "person")
    month = optional_numbers(person, "month_of_birth", "person")
    day = optional_numbers(person, "day_of_birth", "person")
    is_rough = np.isnan(month + day)
    has_month = ~np.isnan(month)
    earliest = _date(year, np.where(has_month, month, 1), np.where(is_rough, 1, day))
    if np.isnan(earliest).any():
        raise column(person, "year_of_birth", "person").refuse(
            np.isnan(earliest), "no date of birth", "gives no date of birth", "Correct it."
        )
    middle = np.where(has_month, earliest + 14, _date(year, 7, 1))
    birth = np.where(is_rough, np.clip(first_day, earliest, middle), earliest)

    stated = np.full(len(person), np.nan)
    if is_rough.any() and has_column(person, "birth_datetime"):
        with suppress(InputError):  # the column is optional, and the ages are then called rough
            moments = column(person[is_rough], "birth_datetime", "person")
            stated[is_rough] = days_of([moments], date_format)[0][0]
    dates = pd.DatetimeIndex(stated.astype("datetime64[D]"))
    agrees = (dates.year == year) & (~has_month | (dates.month == month))
    notices = [_ROUGH_AGES()] if (is_rough & ~agrees).any() else []
    return np.where(agrees, stated, birth), notices


def _date(year: Floats, month: Floats | int, day: Floats | int) -> Floats:
    parts = pd.DataFrame({"year": year, "month": month, "day": day})
    dates = pd.to_datetime(parts, errors="coerce").to_numpy().astype("datetime64[D]")
    return np.where(np.isnat(dates), np.nan, dates.astype(float))
