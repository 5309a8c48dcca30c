"""The warning that a file's encoding was assumed, with a value by which to check it."""

from collections.abc import Iterator

from ..._support.notices import Kind
from ..files.values import find_column
from .cases import Cases

_MOST_LEVELS = 12  # a column with more may identify people
_ASSUMED = Kind(
    "encoding assumed",
    "The {table} is not UTF-8, and was read as {encoding}. If its letters are wrong, set "
    "`encoding`{names}.",
)


def note_assumed_encodings(cases: Cases) -> Cases:
    for setting, table in cases._tables.items():
        if not table.attrs.get("encoding_assumed"):
            continue
        texts = (str(text) for text in _texts_used(cases, setting))
        shown = next((text for text in texts if not "".join(text.split()).isascii()), None)
        if shown is not None:
            name = "file" if setting == "data" else f"file of `{setting}`"
            # As `names`, the value stays out of every export.
            notice = _ASSUMED(
                table=name, encoding=table.attrs["encoding"], names=f"check {shown!r}"
            )
            cases = cases.with_notice(notice)
    return cases


def _texts_used(cases: Cases, setting: str) -> Iterator[object]:
    """One table's levels and names that a result can show, as the file spells them."""
    table = cases._tables[setting]
    options = cases._options if setting == "data" else cases._options[setting]
    roles = {key: own for key, own in options.items() if key not in ("file", *cases._tables)}
    ids = find_column(table, roles["case"])
    kinds = repr([roles.get("type"), roles.get("name")]).casefold()
    used = repr([*roles.values(), *cases.events.measures]).casefold()
    most = min(_MOST_LEVELS, cases.n_cases / 2)
    for name in table.columns:
        spelled = repr(name).casefold()
        has_levels = name != ids and (spelled in kinds or table[name].nunique() <= most)
        if has_levels:
            yield from table[name].unique()
        if has_levels or spelled in used:
            yield name
