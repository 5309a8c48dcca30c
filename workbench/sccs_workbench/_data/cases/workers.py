"""What other processes and machines get of the users' tables."""

from collections.abc import Collection, Iterator

import pandas as pd

from ..._support.parallel import StandIn
from ..files.values import columns_named
from .cases import Cases


def stand_ins(cases: Cases, columns: Collection[str]) -> Iterator[StandIn]:
    """Each table that the cases keep, with only those columns. The events, periods and doses have
    been read from the others already."""
    for table in (cases._table, *cases._tables.values()):
        yield table, _narrowed(table, columns)
    if isinstance(cases.omop_source, bytes):
        yield cases.omop_source, b"the export"
    if cases._unselected is not None:
        yield from stand_ins(cases._unselected, columns)


def _narrowed(table: pd.DataFrame, columns: Collection[str]) -> pd.DataFrame:
    return table[list(dict.fromkeys(columns_named(table, list(columns))))].copy()
