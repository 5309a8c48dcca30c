"""The rows of a forest plot: which of a table's, under what headings, and in what words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from .._figures import parts
from .._figures.text import shortened
from .._support.arrays import Floats
from .._support.errors import InputError
from .._support.formatting import named, suggestion
from ._cells import estimate_texts, is_masked, numbers, words
from ._origin import Origin

ESTIMATE = ["ri", "lower", "upper"]
_LONGEST_NAME, _LONGEST_NOTE = 90, 300


@dataclass(frozen=True)
class Row:
    """One row. Its `values` are the estimate and limits, and `estimate` is their text."""

    heading: str
    label: str
    note: str
    values: Floats
    estimate: str
    colour: str
    is_reference: bool
    is_primary: bool


def chosen(table: pd.DataFrame, rows: Any, origin: Origin) -> pd.DataFrame:
    """The rows that `forest` was asked for."""
    if isinstance(rows, str):
        if rows not in ("all", "primary"):
            raise InputError(f"rows cannot be {rows!r}. {suggestion(rows, ('all', 'primary'))}")
        if rows == "all":
            return table
        table = table.loc[[_is_primary(cells, origin) for cells in _records(table)]]
        if table.empty:
            raise InputError("No row is of a primary window. Declare one in Exposure(primary=).")
        return table
    if isinstance(rows, Mapping):
        for column, wanted in rows.items():
            table = _matching(table, column, wanted)
        return table
    if isinstance(rows, Sequence | np.ndarray) and np.iterable(rows) and len(rows):
        whole = all(isinstance(row, Integral) and not isinstance(row, bool) for row in rows)
        if whole and all(-len(table) <= row < len(table) for row in rows):
            return table.iloc[list(rows)]
    raise InputError(
        'rows must be "all", "primary", a dict such as {"term": "mmr"}, or a list of positions '
        f"from 0 to {len(table) - 1}."
    )


def _matching(table: pd.DataFrame, column: Any, wanted: Any) -> pd.DataFrame:
    """In the order asked for. A pair is one window, and a list is several values."""
    require_column("rows", table, column)
    is_one = not isinstance(wanted, list | tuple) or (
        column == "window" and all(isinstance(end, int | float) for end in wanted)
    )
    if column == "window" and isinstance(wanted, tuple) and len(wanted) == 2:
        is_one = not any(isinstance(end, list | tuple) for end in wanted)
    present = [_key(cell) for cell in table[column]]
    places = []
    for value in dict.fromkeys(map(_key, [wanted] if is_one else wanted)):
        if value not in present:
            raise InputError(f"No row has the {column} {value!r}. {suggestion(value, present)}")
        places += [place for place, own in enumerate(present) if own == value]
    if not places:
        raise InputError(f"rows gives no value of {column!r}. Give one, or leave it out.")
    return table.iloc[places]


def _key(cell: Any) -> str:
    if isinstance(cell, tuple | list):
        return " to ".join(dict.fromkeys(map(words, cell)))
    return words(cell)


def require_column(argument: str, table: pd.DataFrame, column: Any) -> None:
    if not isinstance(column, str) or column not in table.columns:
        raise InputError(
            f"{argument} names {column!r}, which is not a column. "
            f"{suggestion(column, table.columns)}"
        )


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).to_dict("records")


def _is_primary(cells: Mapping[str, Any], origin: Origin) -> bool:
    if "primary" in cells:
        return words(cells["primary"]).lower() in ("true", "1")
    term, variant = words(cells.get("term")), words(cells.get("variant"))
    return origin.is_primary(term, cells.get("window"), variant)


def _is_reference(cells: Mapping[str, Any]) -> bool:
    return words(cells.get("interval")) == "reference" or words(cells.get("window")) == "baseline"


def worded(table: pd.DataFrame, group: list[str] | None, origin: Origin) -> tuple[list[Row], str]:
    """The table's rows in its order, and what they all have in common but do not say."""
    records = _records(table)
    values = _values(table)
    pieces = [_pieces(cells, origin) for cells in records]
    if group is None:
        group = _usual_group(records, pieces)
    # Beside the names of variants, the effect that they all estimate need be said only once.
    common = _common(pieces) if "variant" in table else {}
    common = {name: text for name, text in common.items() if name not in group}
    primary = [_is_primary(cells, origin) for cells in records]
    # A mark that every analysis has would tell the reader nothing.
    fitted = [flag for flag, own in zip(primary, pieces, strict=True) if "term" in own]
    if "variant" in table and all(fitted):
        primary = [False] * len(records)
    # Reference rows have no colour, and so do not use one up.
    order = sorted(range(len(records)), key=lambda n: _is_reference(records[n]))
    effects = list(dict.fromkeys(_effect(pieces[n]) for n in order))
    is_masked_table = any(is_masked(cell) for cells in records for cell in cells.values())
    rows = []
    for n, text in enumerate(estimate_texts(values)):
        cells, own = records[n], pieces[n]
        has_no_interval = np.isnan(values[n, 1:]).all()
        is_reference = _is_reference(cells) or (values[n, 0] == 1 and has_no_interval)
        if is_reference:
            text = "1 (reference)"
        elif np.isnan(values[n]).all():
            text = _why_missing(cells, is_masked_table)
        left = {name: piece for name, piece in own.items() if name not in (*group, *common)}
        label = _name(cells.get("label")) or _phrase(left) or _phrase(own)
        label = label or _any_name(cells, group) or words(table.index[n])
        note = shortened(words(cells.get("note")), _LONGEST_NOTE)
        if note and "window" in cells and "window" not in own and text[0].isdigit():
            # "for each unit" stands in for a window.
            label, note = f"{label}, {note}" if left or "label" in cells else note, ""
        rows.append(
            Row(
                heading=_heading(cells, own, group),
                label=f"{label} (primary)" if primary[n] else label,
                note=note,
                values=values[n],
                estimate=text,
                colour=parts.nth_colour(effects.index(_effect(own))),
                is_reference=bool(is_reference),
                is_primary=primary[n],
            )
        )
    return rows, _phrase(common)


def _common(pieces: list[dict[str, str]]) -> dict[str, str]:
    fitted = [own for own in pieces if "term" in own]  # a variant that failed names no effect
    return {
        name: text
        for name, text in (fitted[0] if fitted else {}).items()
        if name != "variant" and all(own.get(name) == text for own in fitted)
    }


def _values(table: pd.DataFrame) -> Floats:
    values = np.column_stack([numbers(table, column) for column in ESTIMATE])
    crossed = values[:, 1] > values[:, 2]
    if crossed.any():
        rows = named("row", table.index[crossed])
        raise InputError(f"'lower' is above 'upper' in {rows}. Check which column is which.")
    return values


def _why_missing(cells: Mapping[str, Any], is_masked_table: bool) -> str:
    if words(cells.get("variant")) and "term" in cells and not words(cells["term"]):
        return "not fitted"
    if any(map(is_masked, cells.values())):
        return "masked"
    # An estimate may have been withheld for the sake of another row.
    return "not shown" if is_masked_table else "not estimable"


def _usual_group(records: list[dict[str, Any]], pieces: list[dict[str, str]]) -> list[str]:
    """Like stands beside like: analyses of several effects are gathered by effect."""
    fitted = [own for own in pieces if "variant" in own and "term" in own]

    def count(*names: str) -> int:
        return len({tuple(own.get(name) for name in names) for own in fitted})

    has_several = count("variant") < len(fitted)
    if has_several and count("term", "level") > 1:
        has_one_window = count("variant", "term", "level") == len(fitted)
        names = ["term", "level"] if has_one_window else ["term", "level", "window"]
        return [name for name in names if name in records[0]]
    if has_several and 1 < count("window") <= len(fitted) / 2:
        return ["window"]
    if any(words(cells.get("group")) for cells in records):
        return ["group"]
    if has_several:
        return ["variant"]
    effects = [_effect(own) for own in pieces if "term" in own and "variant" not in own]
    has_baseline = any(map(_is_reference, records))
    if not effects or not (has_baseline or 1 < len(set(effects)) < len(effects)):
        return []
    # Levels with one window each need no headings of their own.
    steps = [_effect(own) for own in pieces if own.get("window") != "baseline"]
    is_by_level = "level" in records[0] and len(set(steps)) < len(steps)
    return ["term", "level"] if is_by_level else ["term"]


def _name(cell: Any) -> str:
    return shortened(words(cell), _LONGEST_NAME)


def _pieces(cells: Mapping[str, Any], origin: Origin) -> dict[str, str]:
    """The words for each column that tells rows apart."""
    if "versus" in cells and "effect" in cells:
        both = f"{_name(cells['effect'])} against {_name(cells['versus'])}"
        return {"effect": _name(cells.get("name")) or both}
    term, variant = words(cells.get("term")), words(cells.get("variant"))
    pieces = {
        "variant": variant,
        "model": cells.get("model"),
        "term": origin.name(term, variant),
        "level": origin.level(term, cells.get("level"), variant),
        "window": origin.when(term, cells.get("window"), variant),
    }
    return {name: _name(text) for name, text in pieces.items() if words(text)}


def _effect(pieces: Mapping[str, str]) -> tuple[str | None, ...]:
    return pieces.get("term"), pieces.get("level")


def _phrase(pieces: Mapping[str, str]) -> str:
    """'mmr (dose 2), days 0 to 14'."""
    pieces = dict(pieces)
    if "term" in pieces and "level" in pieces:
        pieces["term"] += f" ({pieces.pop('level')})"
    return ", ".join(pieces.values())


def _heading(cells: Mapping[str, Any], pieces: Mapping[str, str], group: list[str]) -> str:
    texts = {name: pieces.get(name) or _name(cells[name]) for name in group}
    return _phrase({name: text for name, text in texts.items() if text})


def _any_name(cells: Mapping[str, Any], group: list[str]) -> str:
    """A table of the user's own is named by its first column of text."""
    others = (*group, *ESTIMATE, "events", "cases", "time", "p_value", "interval", "note")
    texts = (cell for name, cell in cells.items() if name not in others and isinstance(cell, str))
    return _name(next(texts, None))
