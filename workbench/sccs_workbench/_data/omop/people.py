"""The cases' dates of birth and genders, from OMOP tables."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError
from ..cases.births import EXACT, ROUGH_AGES, TO_THE_MONTH, TO_THE_YEAR
from ..cases.cases import Cases
from ..files.date_columns import OLD_FLOORS
from ..files.ids import places_among
from ..files.values import Column, find_column
from .rows import column, days_of, has_column, numbers, optional_numbers

_FEWEST_ALIKE = 10  # so many births on one day of the year or month can be more than chance
_HEAP = 8  # times as many as chance would give


def of_people(
    person: pd.DataFrame, ids: Column, date_format: str | None
) -> tuple[dict[str, Any], Ints]:
    """Each case's `birth` and covariates, and how precise the birth is."""
    person = person.iloc[_rows(person, ids)]
    births, precision = _births(person, date_format)
    columns = {"birth": births}
    if has_column(person, "gender_concept_id"):
        gender = person[find_column(person, "gender_concept_id")]
        columns["gender_concept_id"] = gender.to_numpy()
    return columns, precision


def latest_births(births: NDArray[Any], precision: Ints) -> Floats:
    """For each, a day by which the case was surely born."""
    return births.astype("datetime64[D]").astype(float) + np.choose(precision, [0, 30, 365])


def with_precision(cases: Cases, precision: Ints) -> Cases:
    """A whole date of birth can be rough too, which `read_cases` cannot see."""
    if not precision.any():
        return cases
    rough = replace(cases, birth_precision=precision)
    return rough.with_notice(ROUGH_AGES()) if cases.birth_precision is None else rough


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
    return row


def _births(person: pd.DataFrame, date_format: str | None) -> tuple[NDArray[Any], Ints]:
    """Each as much of a date as is recorded, such as "2017-04"; and its precision."""
    year = numbers(person, "year_of_birth", "person")
    month = optional_numbers(person, "month_of_birth", "person")
    day = optional_numbers(person, "day_of_birth", "person")
    is_floor = np.isin(_date(year, month, day), OLD_FLOORS)  # as for the very old, or the unknown
    month = np.where(is_floor, np.nan, month)
    has_month, is_rough = ~np.isnan(month), np.isnan(month + day)
    earliest = _date(year, np.where(has_month, month, 1), np.where(is_rough, 1, day))
    if np.isnan(earliest).any():
        raise column(person, "year_of_birth", "person").refuse(
            np.isnan(earliest), "no date of birth", "gives no date of birth", "Correct it."
        )
    stated = np.full(len(person), np.nan)
    if is_rough.any() and has_column(person, "birth_datetime"):
        with suppress(InputError):  # the column is optional, and the ages are then called rough
            moments = column(person[is_rough], "birth_datetime", "person")
            stated[is_rough] = days_of([moments], date_format)[0][moments]
    dates = pd.DatetimeIndex(stated.astype("datetime64[D]"))
    agrees = (dates.year == year) & (~has_month | (dates.month == month))
    agrees &= ~np.isin(stated, OLD_FLOORS)
    births = np.where(agrees, stated, earliest).astype("datetime64[D]")

    precision = np.where(is_rough, np.where(has_month, TO_THE_MONTH, TO_THE_YEAR), EXACT)
    is_whole = agrees | ~is_rough
    months, years = (births.astype(f"datetime64[{unit}]").astype(str) for unit in "MY")
    texts = np.where(has_month, months, years)
    precision[is_whole] = _imputed(pd.DatetimeIndex(births[is_whole]))
    # The model's own rule for a year alone is 15 June, or an infant's earliest record in that year.
    by_rule = agrees & ~has_month & (dates.month == 6) & (dates.day == 15)
    if (precision[by_rule] == TO_THE_YEAR).any():
        precision[~has_month] = TO_THE_YEAR
    return np.where(is_whole, births.astype(str), texts), precision


def _imputed(births: pd.DatetimeIndex) -> Ints:
    """The precision of whole dates. If far too many share a customary day, the database has made
    them up from a month or a year."""
    precision = np.full(len(births), EXACT)
    of_month, of_year = np.asarray(births.day), np.asarray(100 * births.month + births.day)
    for level, days, customary, chance in [
        (TO_THE_YEAR, of_year, (101, 601, 615, 630, 701, 702, 1231), 1 / 365),
        (TO_THE_MONTH, of_month, (1, 15), 1 / 30),
    ]:
        least = max(_FEWEST_ALIKE, _HEAP * chance * np.count_nonzero(precision == EXACT))
        for day in customary:
            on_day = (days == day) & (precision == EXACT)
            if np.count_nonzero(on_day) >= least:
                precision[on_day] = level
    return precision


def _date(year: Floats, month: Floats | int, day: Floats | int) -> Floats:
    parts = pd.DataFrame({"year": year, "month": month, "day": day})
    dates = pd.to_datetime(parts, errors="coerce").to_numpy().astype("datetime64[D]")
    return np.where(np.isnat(dates), np.nan, dates.astype(float))
