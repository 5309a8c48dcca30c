"""What other processes and machines get of the users' data."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter, methodcaller
from typing import Any

import pandas as pd

from ..._support.arrays import Bools, Ints
from ..._support.parallel import StandIn
from ..files.values import columns_named, folded
from .cases import Cases


class _Withheld:
    """Stands for doses, attributes or measurements that stay here. A worker cannot read them, but
    it can take a part of them along with its events."""

    def for_owners(self, owners: Ints) -> "_Part":
        return _Part(methodcaller("for_owners", owners), self)

    def __getitem__(self, rows: Ints | Bools | slice) -> "_Part":
        return _Part(itemgetter(rows), self)


@dataclass(frozen=True, eq=False)
class _Part(_Withheld):
    take: Callable[[Any], Any]
    whole: _Withheld

    def __reduce__(self) -> tuple[Any, ...]:
        """On its return the whole is the real thing again, and only then is the part taken."""
        return self.take, (self.whole,)


def stand_ins(cases: Cases, columns: Collection[str], timed: Sequence[str]) -> Iterator[StandIn]:
    """What workers get in place of the cases' tables, and of the arrays that they will not read.

    Args:
        cases: Their events, periods and doses have been read from the tables already.
        columns: The covariates, and the attributes of doses, that the workers will read.
        timed: The exposures and measures that they will read.
    """
    for table in (cases._table, *cases._tables.values()):
        yield table, _narrowed(table, columns)
    for name, values in (*cases.events.episodes.items(), *cases.events.measures.items()):
        if name not in timed:
            yield values, _Withheld()
    wanted = set(map(folded, columns))
    for name, episodes in cases.events.episodes.items():
        if episodes.attributes is not None and wanted.isdisjoint(
            map(folded, cases.attributes(name))
        ):
            yield episodes.attributes, _Withheld()
    if isinstance(cases.omop_source, bytes):
        yield cases.omop_source, b"the export"
    if cases._unselected is not None:
        yield from stand_ins(cases._unselected, columns, timed)


def _narrowed(table: pd.DataFrame, columns: Collection[str]) -> pd.DataFrame:
    return table[list(dict.fromkeys(columns_named(table, list(columns))))].copy()
