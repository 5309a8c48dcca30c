"""Tables of estimates that others have made: normal ones, and profile log-likelihoods."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._data.files.numbers import read_numbers
from ..._data.files.values import Column, columns_named
from ..._support.arrays import Floats
from ..._support.errors import refusal
from ..._support.estimates import CONFIDENCE, normal_quantile
from ..compare.variants import MAIN
from .evidence import Evidence, Subject
from .likelihoods import LogLikelihood
from .share import Analysis, Share

_INFINITE = ("inf", "+inf", "-inf", "infinity", "-infinity")
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|overall|pooled|combined|summary|all (sites|studies)"
    r"|(common|fixed|random)[ -]effects?)( estimate| effect| model)?:? ?(\(.*\))?",
    re.IGNORECASE,
)
_SUBJECT = Subject("exposure", "the exposure", is_quoted=True)
_DESIGN: dict[str, Any] = {"unit": "days", "time": "days", "adjusted_for": [], "correction": None}


def has_columns(table: pd.DataFrame, *names: str) -> bool:
    return all(any(columns_named(table, name)) for name in names)


def numbers_in(table: pd.DataFrame, *names: str) -> list[Floats]:
    """NaN where a cell is empty or infinite."""
    columns = [Column.of(table, name) for name in names]
    numbers = read_numbers(columns, None)
    for column in columns:
        is_infinite = np.array([text.casefold() in _INFINITE for text in column.texts()], bool)
        if (unread := np.isnan(numbers[column]) & ~is_infinite).any():
            remedy = "Correct it, or leave it empty."
            raise column.refuse_values(unread, "cell not a number", "is not a number", remedy)
    rows = [column.spread(numbers[column]) for column in columns]
    return [np.where(np.isfinite(values), values, np.nan) for values in rows]


def row_likelihoods(table: pd.DataFrame) -> list[LogLikelihood | None]:
    """From `log_ri` and `se`, or else from `ri`, `lower` and `upper`. A row whose `ri` is 0 had no
    events, and its `upper` says how many it expected. Any other without an estimate is None."""
    has_limits = has_columns(table, "ri", "lower", "upper")
    ri, lower, upper = np.full((3, len(table)), np.nan)
    if has_limits:
        ri, lower, upper = numbers_in(table, "ri", "lower", "upper")
    if has_columns(table, "log_ri", "se"):
        log_ri, se = numbers_in(table, "log_ri", "se")
        if (se <= 0).any():
            remedy = "Give each standard error of the logarithm, or leave it empty."
            raise Column.of(table, "se").refuse(
                se <= 0, "se not positive", "is not above 0", remedy
            )
    elif has_limits:
        if (
            is_faulty := (ri > 0) & ((lower <= 0) | (lower >= ri) | (ri >= upper)) | (ri < 0)
        ).any():
            problem, remedy = "is not between positive limits", "Give ratios, not their logarithms."
            raise Column.of(table, "ri").refuse(is_faulty, "limits crossed", problem, remedy)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_ri, se = np.log(ri), np.log(upper / lower) / (2 * normal_quantile(CONFIDENCE))
    else:
        raise refusal(
            "missing columns",
            "The table has no estimates. Its columns are {columns:list}.",
            "Give it 'log_ri' and 'se'; or 'ri' with its 95% limits 'lower' and 'upper'.",
            columns=[repr(name) for name in table.columns],
        )
    likelihoods: list[LogLikelihood | None] = []
    for n in range(len(table)):
        if np.isfinite(log_ri[n]) and np.isfinite(se[n]):
            likelihoods.append(LogLikelihood.normal(log_ri[n], se[n]))
        else:
            is_empty = ri[n] == 0 and upper[n] > 0
            likelihoods.append(LogLikelihood.of_no_events(upper[n]) if is_empty else None)
    return likelihoods


def published_shares(table: pd.DataFrame) -> list[Share]:
    """A share for each row; or for each site, if the rows are points of its profile."""
    column = Column.of(table, "site", labels=True)
    column.require_filled("Give each row the name of its site or study.")
    codes, names = column.levels()
    is_summary = np.array([bool(_SUMMARY.fullmatch(str(name))) for name in names])[codes]
    if is_summary.any():
        remedy = "Remove that row, or its sites would count twice. If it is a site, rename it."
        raise column.refuse(is_summary, "row of totals", "has a summary of the other rows", remedy)
    if has_columns(table, "point", "value"):
        profiles = _profiles(table, codes)
        pairs = [(names[code], likelihood) for code, likelihood in profiles.items()]
    else:
        likelihoods = row_likelihoods(table)
        if (is_blank := np.array([one is None for one in likelihoods])).any():
            raise column.refuse(
                is_blank,
                "no estimate",
                "has a site without an estimate",
                "Leaving out a site whose window is empty biases the pool. Give it 'ri' of 0 with "
                "'lower' of 0 and its profile limit 'upper', or pool profile likelihoods.",
            )
        pairs = [(names[code], one) for code, one in zip(codes, likelihoods, strict=True) if one]
    return [
        Share(
            site=str(name),
            analyses={MAIN: Analysis([Evidence(_SUBJECT, likelihood)], [])},
            protocol={},
            design=_DESIGN,
        )
        for name, likelihood in pairs
    ]


def _profiles(table: pd.DataFrame, codes: np.ndarray) -> dict[int, LogLikelihood]:
    from scipy.interpolate import CubicSpline

    points, values = numbers_in(table, "point", "value")
    for name, numbers in (("point", points), ("value", values)):
        if np.isnan(numbers).any():
            column, remedy = Column.of(table, name), "Remove those rows."
            raise column.refuse(np.isnan(numbers), "empty cell", "is empty or infinite", remedy)
    profiles = {}
    for code, rows in pd.Series(np.arange(len(table))).groupby(codes, sort=False):
        order = rows.to_numpy()[np.argsort(points[rows])]
        x, y = points[order], values[order] - values[order].max()
        marked = np.isin(np.arange(len(table)), order)
        if len(order) < 5 or not (np.diff(x) > 0).all():
            problem = "does not have five or more different points for a site"
            remedy = "Give each site's profile of one effect, once."
            raise Column.of(table, "point").refuse(marked, "too few points", problem, remedy)
        if np.diff(np.diff(y) / np.diff(x)).sum() > 1e-6:
            problem = "curves upwards, as no log-likelihood does"
            remedy = "Give the log-likelihood, and not minus that or the likelihood itself."
            raise Column.of(table, "value").refuse(marked, "not a log-likelihood", problem, remedy)
        profiles[int(code)] = LogLikelihood(x, y, CubicSpline(x, y)(x, 1))
    return profiles
