"""The warning that a file's encoding was assumed, with a value by which to check it."""

from collections.abc import Iterator

from ..._support.notices import Kind
from ..files.values import columns_named, find_column
from .cases import ROLES, Cases

_MOST_LEVELS = 12  # a column with more may identify people
_ASSUMED = Kind(
    "encoding assumed",
    "The {table} is not UTF-8, and was read as {encoding}.",
    "If its letters are wrong, set {key}{names}.",
    of_design=True,
)


def note_assumed_encodings(cases: Cases) -> Cases:
    for setting, table in cases._tables.items():
        if not table.attrs.get("encoding_assumed"):
            continue
        texts = (str(text) for text in _texts_used(cases, setting))
        shown = next((text for text in texts if not "".join(text.split()).isascii()), None)
        if shown is not None:
            name = "file" if setting == "data" else setting.removesuffix("_table") + " table"
            key = f"{setting}.encoding"
            # As `names`, the value stays out of every export.
            notice = _ASSUMED(
                key=key, table=name, encoding=table.attrs["encoding"], names=f"check {shown!r}"
            )
            cases = cases.with_notice(notice)
    return cases


def _texts_used(cases: Cases, setting: str) -> Iterator[object]:
    """One table's levels and names that a result can show, as the file spells them."""
    table = cases._tables[setting]
    options = cases._options if setting == "data" else cases._options[setting]
    ids = find_column(table, options["case"])
    kinds = set(columns_named(table, [options.get("type"), options.get("name")]))
    roles = [options.get(role) for role in (*ROLES, "supply", "attributes")]
    used = set(columns_named(table, [*roles, *cases.events.measures]))
    most = min(_MOST_LEVELS, cases.n_cases / 2)
    for name in table.columns:
        has_levels = name != ids and (name in kinds or table[name].nunique() <= most)
        if has_levels:
            yield from table[name].unique()
        if has_levels or name in used:
            yield name
