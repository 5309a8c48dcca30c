"""The cells that a mask lets stand, rounded by their roles."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.estimates import RelativeIncidence
from .._support.formatting import quoted_decimals, ratio, significant
from .._support.notices import Share
from .._tables.columns import Column, Role
from .._tables.table import MASKED, Row, Table, is_blank
from .policy import Policy, rescaled, rounded, rounded_p


def coarsened(table: Table, row: Row, column: Column, policy: Policy) -> Any:
    """A cell of a row that is shown. It is still masked if it is small, or of few values."""
    cell, role = row[column.name], row.roles.get(column.name, column.role)

    def beside(role: Role) -> Any:
        return row[table.named(role)[0]]

    if role.is_words or is_blank(cell):
        return cell
    if isinstance(cell, Share):
        is_small = cell.count < policy.below
        return MASKED if is_small else significant(rounded(cell.count) / rounded(cell.among))
    match role:
        case Role.COUNT | Role.PEOPLE | Role.LEFT_OUT | Role.REMAINING:
            return policy.count(cell)
        case Role.BAR:
            # The masked range reaches past the small counts at both ends. So whichever way a total
            # and the rounded bars push a masked one, it cannot be pinned to a small count.
            return rounded(cell) if row.holders[column.name] > policy.below else MASKED
        case Role.EXPECTED:
            return rescaled(cell, row.holders[column.name])
        case Role.PERSON_TIME:
            people = beside(Role.PEOPLE)
            return MASKED if policy.is_small(people) else rescaled(cell, people)
        case Role.PERCENT:
            count = beside(Role.COUNT)
            return round(100 * rounded(count) / rounded(100 * count / cell), 0) if count else cell
        case Role.QUANTITY | Role.SPREAD:
            is_few = beside(Role.COUNT) < policy.ample
            return MASKED if is_few else _to_spread(cell, beside(Role.SPREAD))
        case Role.ESTIMATE | Role.LIMIT:
            return _as_quoted(table, row, cell)
        case Role.CURVE:
            return _each(lambda value: significant(value, 3), cell)
        case Role.P_VALUE:
            return rounded_p(cell)
        case Role.SHARE | Role.STATISTIC:
            return significant(cell)
    return MASKED


def _each(coarsen: Callable[[float], float], cell: Any) -> Any:
    """A record has a whole curve in one cell."""
    return coarsen(cell) if pd.api.types.is_scalar(cell) else [coarsen(value) for value in cell]


def _as_quoted(table: Table, row: Row, cell: Any) -> Any:
    """With the digits that a sentence or a table would give it."""
    limits = [row[name] for name in table.named(Role.LIMIT)][:2]
    if isinstance(cell, RelativeIncidence):
        limits = [cell.lower, cell.upper]
    decimals = 2
    if row.is_per_unit and len(limits) == 2 and not any(map(is_blank, limits)):
        decimals = quoted_decimals(limits[0], limits[1], is_per_unit=True)

    def quoted(ri: float) -> float:
        return float(ratio(ri, decimals).replace(",", "")) if np.isfinite(ri) else ri

    if isinstance(cell, RelativeIncidence):
        return replace(cell, ri=quoted(cell.ri), lower=quoted(cell.lower), upper=quoted(cell.upper))
    return quoted(cell)


def _to_spread(value: float, sd: Any) -> float:
    """To the second digit of the standard deviation, since a quartile is somebody's own value."""
    if is_blank(sd) or not sd > 1e-9 * abs(value):
        return value
    return round(float(value), 1 - int(np.floor(np.log10(sd))))
