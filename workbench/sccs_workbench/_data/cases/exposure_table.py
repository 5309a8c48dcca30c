"""A table with a row for each dose, episode or fill, to each exposure's episodes by case."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..._support.arrays import Floats, Ints
from ..._support.errors import refusal, require_text
from ..._support.levels import Level
from ..._support.notices import Notice
from ..files.numbers import row_numbers
from ..files.values import Column, columns_named, folded
from .attributes import Attribute, as_matrix, other_columns, read_attribute
from .dose_numbers import recorded_numbers, renumbered
from .episodes import check_episode, gather_episodes, join_fills
from .events import Episodes
from .linked import Linked

MOST_EXPOSURES = 20_000
_UNNAMED = "exposure"


@dataclass(frozen=True, eq=False)
class Listed:
    """What an exposure table holds."""

    episodes: dict[str, Episodes]
    attributes: dict[str, dict[str, tuple[Level, ...]]]
    steps: dict[str, Ints]  # the rows that start no episode, by the code of their step of attrition
    faults: dict[str, Notice] = field(default_factory=dict)  # of columns that are no attributes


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
    attributes, faults = _attributes(table, covariates, decimal)
    if "name" not in table.columns:
        _refuse_other_drugs(names[0], attributes)
    renamed = columns_named(table.options["file"], table.options.get("attributes"))
    numbers = recorded_numbers(table.options["file"], [*table.column_names, *renamed])
    matrix = as_matrix(attributes)
    order = np.flatnonzero((table.case >= 0) & ~np.isnan(start))
    order = order[np.argsort(codes[order], kind="stable")]
    edges = np.searchsorted(codes[order], np.arange(len(names) + 1))
    by_exposure, levels, refills = {}, {}, [order[:0]]
    for n, name in enumerate(names):
        rows = order[edges[n] : edges[n + 1]]
        case, of_rows = table.case[rows], None if matrix is None else matrix[rows]
        if grace is None or end is None:
            episodes = gather_episodes(
                case, [start[rows]], [] if end is None else [end[rows]], of_rows
            )
            episodes = renumbered(episodes, case, start[rows], [each[rows] for each in numbers])
        else:
            episodes, joined = join_fills(
                case, start[rows], end[rows], of_rows, grace=grace, stockpile=stockpile, day=day
            )
            refills.append(rows[joined])
        if episodes.attributes is not None:
            filled = (episodes.attributes != -1).any(axis=0)
            kept = [key for key, is_filled in zip(attributes, filled, strict=True) if is_filled]
            levels[name] = {key: attributes[key].levels for key in kept}
            episodes = replace(
                episodes, attributes=episodes.attributes[:, filled] if kept else None
            )
        by_exposure[name] = episodes
    undated = np.flatnonzero((table.case >= 0) & np.isnan(start))
    steps: dict[str, Ints] = {"no date": undated} if len(undated) else {}
    if grace is not None:
        steps["refill"] = np.sort(np.concatenate(refills))
    return Listed(by_exposure, levels, steps, faults)


def _names(table: Linked) -> tuple[Ints, list[str]]:
    name = table.columns.get("name")
    for column in filter(None, (name, table.columns["start"])):
        remedy = "Each row is one exposure on one day. Fill it in, or remove the row."
        column.require_filled(remedy, among=table.case >= 0)
    if name is None:
        return np.zeros(len(table.case), dtype=int), [table.options.get("exposure", _UNNAMED)]
    codes, names = name.levels()
    if len(names) > MOST_EXPOSURES:
        raise refusal(
            "too many exposures",
            "Column {column!r} has {exposures:,} different exposures, and the limit is {most:,}.",
            "Check that it is the column of their names.",
            key="exposure_table.name",
            column=name.name,
            exposures=len(names),
            most=MOST_EXPOSURES,
        )
    return codes, [require_text("exposure_table.name", str(label)) for label in names]


def _refuse_other_drugs(exposure: str, attributes: Mapping[str, Attribute]) -> None:
    for column, attribute in attributes.items():
        if len(attribute.levels) > 1 and folded(exposure) in map(folded, attribute.levels):
            raise refusal(
                "other exposures",
                "Without {key}, every row of the exposure table would count as {name!r}, but "
                "column {column!r} lists that among others.",
                "Set {key} to that column.",
                key="exposure_table.name",
                name=exposure,
                column=column,
            )


def _ends(
    table: Linked, times: Mapping[Column, Floats], day: float, decimal: str | None
) -> Floats | None:
    """The last time that each row covers by itself."""
    start, end, supply = (table.columns.get(role) for role in ("start", "end", "supply"))
    assert start is not None
    if end is not None and supply is not None:
        raise refusal(
            "end and supply",
            "{key} cannot go with a column of ends.",
            "Keep one.",
            key="exposure_table.supply",
        )
    if end is not None:
        check_episode(start, end, times[start], times[end])
        return times[end]
    if supply is None:
        return None
    lengths, used = row_numbers(supply, decimal), table.case >= 0
    remedy = "Give each fill the length of its supply, or remove the row."
    supply.require_filled(remedy, among=used)
    if (exhausted := used & (lengths <= 0)).any():
        raise supply.refuse(exhausted, "no supply", "is not above 0", remedy)
    fractional = used & (lengths != np.rint(lengths))
    if day and fractional.any():
        raise supply.refuse(
            fractional,
            "fraction of a unit",
            "is not a whole number",
            "Round it, as the times are whole.",
        )
    return times[start] + lengths - day


def _joining(table: Linked) -> tuple[float | None, bool]:
    """The grace, which is None where each row is an episode, and whether to stockpile."""
    grace, stockpile = table.options.get("grace"), table.options.get("stockpile", False)
    if grace is None and not stockpile and "supply" not in table.columns:
        return None, False
    if not {"end", "supply"} & table.columns.keys():
        raise refusal(
            "fills without length",
            "{key} needs to know how long each fill lasts.",
            "Name the column {key:exposure_table.supply} or {key:exposure_table.end}.",
            key="exposure_table.stockpile" if grace is None else "exposure_table.grace",
        )
    return float(grace or 0), stockpile


def _attributes(
    table: Linked, covariates: Collection[str], decimal: str | None
) -> tuple[dict[str, Attribute], dict[str, Notice]]:
    rows, label = table.options["file"], table.columns["case"].table
    given, key = table.options.get("attributes", {}), "exposure_table.attributes"
    named = {
        name: read_attribute(rows, [column], decimal, key, label) for name, column in given.items()
    }
    others, faults = other_columns(rows, [*table.column_names, *covariates, *named], decimal, label)
    return named | others, faults
