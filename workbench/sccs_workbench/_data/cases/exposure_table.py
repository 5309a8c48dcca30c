"""A table with a row for each dose, episode or fill, to each exposure's episodes by case."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError, require_flag, require_number, require_text
from ..._support.levels import Level
from ..files.numbers import row_numbers
from ..files.values import Column
from .attributes import Attribute, as_matrix, attribute_names, other_columns, read_attribute
from .episodes import check_episode, gather_episodes
from .events import Episodes
from .linked import Linked
from .prescriptions import join_fills

MOST_EXPOSURES = 20_000


@dataclass(frozen=True, eq=False)
class Listed:
    """What an exposure table holds."""

    episodes: dict[str, Episodes]
    attributes: dict[str, dict[str, tuple[Level, ...]]]
    refills: Ints | None  # the rows that continue an episode, where rows are joined


def read_exposures(
    table: Linked,
    times: Mapping[Column, Floats],
    day: float,
    decimal: str | None,
    covariates: Collection[str],
) -> Listed:
    """`covariates` are the events' own columns, which keep their meaning in `by`."""
    codes, names = _names(table)
    start = times[table.columns["start"]]
    end = _ends(table, times, day, decimal)
    grace, stockpile = _joining(table)
    attributes = _attributes(table, covariates)
    matrix = as_matrix(attributes)
    order = np.flatnonzero(table.case >= 0)
    order = order[np.argsort(codes[order], kind="stable")]
    edges = np.searchsorted(codes[order], np.arange(len(names) + 1))
    found, levels, refills = {}, {}, [order[:0]]
    for n, name in enumerate(names):
        rows = order[edges[n] : edges[n + 1]]
        case, own = table.case[rows], None if matrix is None else matrix[rows]
        if grace is None or end is None:
            episodes = gather_episodes(case, [start[rows]], [] if end is None else [end[rows]], own)
        else:
            episodes, joined = join_fills(
                case, start[rows], end[rows], own, grace=grace, stockpile=stockpile, day=day
            )
            refills.append(rows[joined])
        if episodes.attributes is not None:
            filled = (episodes.attributes != -1).any(axis=0)
            kept = [key for key, is_filled in zip(attributes, filled, strict=True) if is_filled]
            levels[name] = {key: attributes[key].levels for key in kept}
            episodes = replace(
                episodes, attributes=episodes.attributes[:, filled] if kept else None
            )
        found[name] = episodes
    return Listed(found, levels, None if grace is None else np.sort(np.concatenate(refills)))


def _names(table: Linked) -> tuple[Ints, list[str]]:
    name = table.columns["name"]
    for column in (name, table.columns["start"]):
        empty = column.missing & (table.case >= 0)
        if empty.any():
            remedy = "Each row is one exposure on one day. Fill it in, or remove the row."
            raise column.fault(empty, "is empty", remedy)
    codes, names = name.levels()
    if len(names) > MOST_EXPOSURES:
        raise InputError(
            f"Column {name.name!r} has {len(names):,} different exposures, and the limit is "
            f"{MOST_EXPOSURES:,}. Check that it is the column of their names."
        )
    return codes, [require_text("An exposure's name", str(label)) for label in names]


def _ends(
    table: Linked, times: Mapping[Column, Floats], day: float, decimal: str | None
) -> Floats | None:
    """The last time that each row covers by itself."""
    start, end, supply = (table.columns.get(role) for role in ("start", "end", "supply"))
    assert start is not None
    if end is not None and supply is not None:
        raise InputError("`exposure_table` has both `end` and `supply`. Keep one.")
    if end is not None:
        check_episode(start, end, times[start], times[end])
        return times[end]
    if supply is None:
        return None
    lengths, used = row_numbers(supply, decimal), table.case >= 0
    remedy = "Give each fill the length of its supply, or remove the row."
    for bad, problem in [(supply.missing, "is empty"), (lengths <= 0, "is not above 0")]:
        if (bad & used).any():
            raise supply.fault(bad & used, problem, remedy)
    fractional = used & (lengths != np.rint(lengths))
    if day and fractional.any():
        raise supply.fault(fractional, "is not a whole number", "Round it, as the times are whole.")
    return times[start] + lengths - day


def _joining(table: Linked) -> tuple[float | None, bool]:
    """The grace, which is None where each row is an episode, and whether to stockpile."""
    grace, stockpile = table.options.get("grace"), table.options.get("stockpile", False)
    require_flag("stockpile", stockpile)
    if grace is None and not stockpile and "supply" not in table.columns:
        return None, False
    if not {"end", "supply"} & table.columns.keys():
        raise InputError(
            "`grace` and `stockpile` need to know how long each fill lasts. "
            "Name the column `supply` or `end` in `exposure_table`."
        )
    return require_number("grace", 0 if grace is None else grace, 0), stockpile


def _attributes(table: Linked, covariates: Collection[str]) -> dict[str, Attribute]:
    rows = table.options["file"]
    given = attribute_names("`exposure_table`", table.options.get("attributes", {}))
    named = {
        name: read_attribute(rows, [require_text(f"The column of {name!r}", column)])
        for name, column in given.items()
    }
    roles = [column.name for column in table.columns.values()]
    return named | other_columns(rows, [*roles, *covariates, *named])
