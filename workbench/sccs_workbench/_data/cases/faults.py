"""Every kind of faulty row in one error, so that a file can be mended in one go."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import pandas as pd

from ..._schema.sections import LINKED
from ..._support.errors import InputError, refusal
from ..._support.notices import Notice
from ..files.values import FaultyRows
from .assembly import assemble
from .cases import Cases
from .linked import linked_table
from .stand_ins import unclosed

_MOST_FAULTS = 10
# These are about a whole column, and may arise only because other rows were set aside.
_OF_READING = ("which date order", "which decimal mark", "whose day numbers", "dates in digits")


def as_one_error(faults: Sequence[Notice]) -> InputError:
    if len(faults) == 1:
        return InputError(faults[0])
    numbered: dict[str, Any] = {f"fault{n}": fault for n, fault in enumerate(faults, 1)}
    listed = " ".join(f"({n}) {{{name}}}" for n, name in enumerate(numbered, 1))
    template = "The data has several faults. " + listed
    return refusal("several faults", template, key=faults[0].key, **numbered)


def assembled(
    table: pd.DataFrame, label: str, options: dict[str, Any], selection: Mapping[str, Any]
) -> Cases:
    try:
        return assemble(table, label, options)
    except FaultyRows as error:
        further = islice(_further_faults(error, table, options, selection), _MOST_FAULTS - 1)
        raise as_one_error([error.notice, *further]) from None


def _further_faults(
    error: FaultyRows, table: pd.DataFrame, options: dict[str, Any], selection: Mapping[str, Any]
) -> Iterator[Notice]:
    """Those of the rows that the error is not about."""
    if error.code in _OF_READING:
        return
    options = dict(options)
    try:
        table = table if error.table else _without(table, error)
        for name in LINKED:
            if name in options and error.table == (options[name]["label"] or name):
                rows = _without(linked_table(name, options[name]), error)
                options[name] = {**options[name], "file": rows}
        yield from unclosed(assemble(table, "", options)._open_periods, selection)
    except FaultyRows as further:
        if further.code not in _OF_READING:
            yield further.notice
            yield from _further_faults(further, table, options, selection)
    except InputError:
        return  # what is left is no study


def _without(table: pd.DataFrame, error: FaultyRows) -> pd.DataFrame:
    rest = table[~table.index.isin(error.rows)]
    if len(rest) in (0, len(table)):
        raise InputError(error.notice)
    return rest
