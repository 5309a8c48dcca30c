"""The table that describes the cases, overall and by group."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, Ints, group, run_starts, totals
from ..._support.cache import lazy
from ..._support.formatting import capital
from ..._support.intervals import Intervals, merged
from ..._support.levels import Level, level_phrase, shown_level
from ..._support.units import DAYS_IN
from ..._tables.columns import Column, Role, having
from ..._tables.table import Row, Table
from .events import Events

ALL = "all"
MISSING = "missing"
_MOST_CATEGORIES = 12  # a column of numbers with more is a quantity
_MOST_EVENTS, _MOST_DOSES = 3, 5  # from which on they are counted together
_YEARS_FROM = 5  # the median, in years, from which a time is given in years
_COLUMNS = [
    Column("group", Role.LEVEL, "Group"),
    Column("characteristic", Role.LABEL),
    Column("category", Role.LEVEL, "Characteristic"),
    Column("count", Role.COUNT, "n", parts=("percent",)),
    Column("percent", Role.PERCENT),
    Column("median", Role.QUANTITY, "Median", parts=("q1", "q3")),
    *having(Role.QUANTITY, "q1", "q3", "mean"),
    Column("sd", Role.SPREAD),
    Column("unit", Role.LABEL),
]

Rows = Iterator[Row]
Covariate = tuple[str, Ints, tuple[Level, ...]]  # with each event's level, or -1


@dataclass(frozen=True, eq=False, kw_only=True)
class CaseFacts:
    """What the table is made from."""

    events: Events
    n_cases: int
    unit: str
    day: float
    has_ages: bool
    synthetic: bool
    types: tuple[Ints, tuple[Level, ...]] | None  # each event's level, and the levels
    covariates: list[Covariate]
    attribute_levels: Mapping[str, Mapping[str, tuple[Level, ...]]]  # by exposure
    labels: Mapping[str, str]  # the display names of exposures and measures


def characteristics_table(
    cases: CaseFacts, by: Sequence[str], codes: Ints, levels: Sequence[Level]
) -> Table:
    """Overall, and for each of the `levels` of `by`. `codes` has each event's."""
    everyone = _Group(cases, np.ones(len(cases.events), dtype=bool))
    overall = list(everyone.rows())
    rows = [_in_group(row, ALL, "All") for row in overall]
    sums, size, firsts = _categories_of(overall), len(overall), []
    for code, level in enumerate(levels if by else ()):
        subgroup, first = _Group(cases, codes == code, everyone), len(rows)
        name = f"{by[0]} {level}" if level == ALL else str(shown_level(level))
        firsts.append(first)
        for n, row in enumerate(subgroup.rows()):
            row = _in_group(row, name, level_phrase(by, level))
            holders = {**overall[n].holders, "group": len(subgroup.first)}
            holders["count"] = row.holders.get("count", 0)
            within = (first, n) if row["category"] else (first,)
            events = None if n else ("group", subgroup.chosen)
            rows.append(replace(row, holders=holders, within=within, events=events))
        sums += [[first + n for n in line] for line in _categories_of(overall)]
    # The groups' cases add up, and so do their counts in each category.
    sums += [[first + n for first in firsts] for n in range(size) if not n or rows[n]["category"]]
    return Table(
        "cases",
        f"The cases, overall and by {', '.join(by)}." if by else "The cases.",
        _COLUMNS,
        rows,
        unit=cases.unit,
        is_synthetic=cases.synthetic,
        section="The cases",
        notes=["IQR, interquartile range."],
        across=("group", "median", "count"),
        sums=sums,
    )


def _in_group(row: Row, name: str, label: str) -> Row:
    return replace(row, cells={"group": name, **row.cells}, labels={**row.labels, "group": label})


def _categories_of(rows: list[Row]) -> list[list[int]]:
    """The places of each characteristic's categories."""
    places: dict[str, list[int]] = {}
    for n, row in enumerate(rows):
        if row["category"]:
            places.setdefault(row["characteristic"], []).append(n)
    return list(places.values())


@dataclass(frozen=True, eq=False)
class _Doses:
    """Each case's distinct doses or episodes, in order of case and time."""

    case: Ints
    episode: Ints  # its place among the events' episodes

    @lazy
    def firsts(self) -> Ints:
        return np.flatnonzero(run_starts(self.case))

    @property
    def numbers(self) -> Ints:
        """Of each exposed case."""
        return np.diff(self.firsts, append=len(self.case))


@dataclass(frozen=True, eq=False)
class _Group:
    """Some events and their cases. The group of all settles the rows and units of every other."""

    cases: CaseFacts
    chosen: Bools
    within: "_Group | None" = None

    @property
    def everyone(self) -> "_Group":
        return self.within or self

    @lazy
    def first(self) -> Ints:
        """Each case's first event, in order of case."""
        events, chosen = self.cases.events, np.flatnonzero(self.chosen)
        chosen = chosen[np.lexsort((events.time[chosen], events.case[chosen]))]
        return chosen[run_starts(events.case[chosen])]

    @lazy
    def case(self) -> Ints:
        """Each chosen event's case, numbered within the group."""
        case = self.cases.events.case
        return np.searchsorted(case[self.first], case)

    @lazy
    def periods(self) -> Intervals:
        """Of each case, over all its events."""
        periods = self.cases.events.periods
        periods = periods.take(self.chosen[periods.owner])
        return merged(Intervals(self.case[periods.owner], periods.lo, periods.hi))

    @lazy
    def follow_up(self) -> Floats:
        return totals(self.periods.owner, self.periods.hi - self.periods.lo, len(self.first))

    @lazy
    def doses(self) -> dict[str, _Doses]:
        doses = {}
        for name, episodes in self.cases.events.episodes.items():
            chosen = np.flatnonzero(self.chosen[episodes.owner])
            case, start = self.case[episodes.owner[chosen]], episodes.start[chosen]
            kept = group(case, start)[1]
            kept = kept[np.lexsort((start[kept], case[kept]))]
            doses[name] = _Doses(case[kept], chosen[kept])
        return doses

    @lazy
    def age_unit(self) -> str:
        return self._unit_for(self.cases.events.time[self.first])

    def rows(self) -> Rows:
        """Every group has the same rows, in the same order."""
        cases, events = self.cases, self.cases.events
        yield _total("cases", len(self.first), cases.n_cases)
        yield _total("events", int(self.chosen.sum()), len(cases.events))
        if len(cases.events) > cases.n_cases:
            most = min(int(np.bincount(events.case).max()), _MOST_EVENTS + 1)
            numbers = np.bincount(self.case[self.chosen])
            yield from _numbers(_ours("events per case"), numbers, most, _MOST_EVENTS, "cases")
        if cases.types:
            codes, levels = cases.types
            holder = self.case[self.chosen]
            rows = _categories(_ours("event type"), codes[self.chosen], levels, "events", holder)
            yield from _with_events(rows, codes)
        entry = self.periods.lo[run_starts(self.periods.owner)] + cases.day
        yield from self._age(_ours("age at start of observation"), entry)
        yield from self._age(_ours("age at first event"), events.time[self.first])
        unit = self._unit_for(self.everyone.follow_up)
        yield self._time(_ours("time observed"), self.follow_up, unit)
        if events.censored is not None:
            early = self._by_case(events.censored) > 0
            title = _ours("end of observation")
            yield from _categories(title, 1 - early, ("early", "planned"), "cases")
        for name, codes, levels in cases.covariates:
            yield from self._covariate(name, codes, levels)
        for name in events.episodes:
            yield from self._exposure(name)
        for name in events.measures:
            yield self._measure(name)

    def _by_case(self, values: Bools) -> Floats:
        return totals(self.case[self.chosen], values[self.chosen].astype(float), len(self.first))

    def _about(self, words: str, name: str) -> "_Title":
        """Such as 'doses of' an exposure."""
        return _Title(f"{words} {name}", capital(f"{words} {self.cases.labels.get(name, name)}"))

    def _covariate(self, name: str, codes: Ints, levels: tuple[Level, ...]) -> Rows:
        title = _Title(name, name)  # a column's name keeps its case: "Mg" is not "mg"
        by_case, numbers = codes[self.first], pd.to_numeric(pd.Series(levels), errors="coerce")
        if len(levels) > _MOST_CATEGORIES and numbers.notna().all():
            yield _quantity(title, numbers.to_numpy(float)[by_case[by_case >= 0]], "")
            return
        holder = np.arange(len(by_case))
        by_event, kept = _among(codes, np.unique(codes), levels)
        rows = _categories(title, by_event[self.first], kept, "cases", holder)
        yield from _with_events(rows, by_event)

    def _exposure(self, name: str) -> Rows:
        cases, episodes = self.cases, self.cases.events.episodes[name]
        doses, every = self.doses[name], self.everyone.doses[name]
        exposed, size, label = len(doses.firsts), len(self.first), self.cases.labels.get(name, name)
        labels = {"category": f"Exposed to {label}, n (%)"}
        yield Row(_count(name, "exposed", exposed, size, "cases"), (), labels=labels)
        yield Row(_count(name, "unexposed", size - exposed, size, "cases"), (), is_listed=False)
        if not len(every.case):
            return
        has_ends = bool(np.isfinite(episodes.end).any())
        nouns = "episodes" if has_ends else "doses"
        most = int(every.numbers.max())
        if most > 1:
            title = self._about(f"{nouns} of", name)
            yield from _numbers(title, doses.numbers, most, _MOST_DOSES, "exposed cases")
        starts = episodes.start[doses.episode[doses.firsts]]
        yield from self._age(self._about("age at first exposure to", name), starts)
        if has_ends:
            lengths = (episodes.end - episodes.start + cases.day)[doses.episode]
            lengths = lengths[np.isfinite(lengths)]  # an episode may have no end
            yield _quantity(self._about("length of episodes of", name), lengths, cases.unit)
        for column, (attribute, levels) in enumerate(cases.attribute_levels[name].items()):
            assert episodes.attributes is not None
            codes = np.maximum(episodes.attributes[:, column], -1)
            title = _Title(f"{attribute} of {name}", f"{attribute} of {label}")
            numbers = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce")
            present, codes = np.unique(codes), codes[doses.episode]
            if len(present) <= _MOST_CATEGORIES:
                yield from _categories(title, *_among(codes, present, levels), nouns, doses.case)
            elif numbers.notna().all():
                yield _quantity(title, numbers.to_numpy(float)[codes[codes >= 0]], "")

    def _measure(self, name: str) -> Row:
        """Of each case's mean."""
        values, is_first = (
            self.cases.events.measures[name],
            np.zeros(len(self.cases.events), dtype=bool),
        )
        is_first[self.first] = True
        values = values.take(is_first[values.owner])
        sums, counts = (totals(values.owner, part, len(is_first)) for part in (values.value, None))
        return _quantity(self._about("mean", name), sums[counts > 0] / counts[counts > 0], "")

    def _age(self, title: "_Title", ages: Floats) -> Rows:
        if self.cases.has_ages:
            yield self._time(title, ages, self.everyone.age_unit)

    def _time(self, title: "_Title", times: Floats, unit: str) -> Row:
        if unit != self.cases.unit:
            times = times * DAYS_IN[self.cases.unit] / DAYS_IN[unit]
        return _quantity(title, times, unit)

    def _unit_for(self, times: Floats) -> str:
        years = np.median(times) * DAYS_IN.get(self.cases.unit, 0) / DAYS_IN["years"]
        return "years" if years >= _YEARS_FROM else self.cases.unit


class _Title(NamedTuple):
    """A characteristic, as the table's column has it and as a reader sees it."""

    name: str
    label: str


def _ours(name: str) -> _Title:
    return _Title(name, capital(name))


def _count(name: str, category: str, count: int, among: int, unit: str) -> dict[str, Any]:
    percent = 100 * count / among if among else np.nan
    cells = {"characteristic": name, "category": category, "count": count}
    return cells | {"percent": percent, "unit": unit}


def _total(name: str, count: int, among: int) -> Row:
    return Row(
        _count(name, "", count, among, name), (), labels={"category": f"{capital(name)}, n (%)"}
    )


def _categories(
    title: _Title, codes: Ints, levels: Sequence[Level], unit: str, holder: Ints | None = None
) -> Rows:
    """Where the levels are the user's, `holder` has the case behind each code."""
    counts = np.bincount(codes, minlength=len(levels)).tolist()
    labels = {"heading": f"{title.label}, n (% of {unit})"}
    for code, (level, count) in enumerate(zip(levels, counts, strict=True)):
        holders = {} if holder is None else {"count": len(pd.unique(holder[codes == code]))}
        if holders and level != MISSING:
            holders["category"] = holders["count"]
        cells = _count(title.name, str(level), count, len(codes), unit)
        yield Row(cells, (), labels=labels, holders=holders)


def _with_events(rows: Rows, codes: Ints) -> Rows:
    """For categories that a variant could select. `codes` has each event's."""
    for code, row in enumerate(rows):
        yield replace(row, events=(row["characteristic"], codes == code))


def _among(codes: Ints, present: Ints, levels: Sequence[Level]) -> tuple[Ints, list[Level]]:
    """Places among the levels that anyone has, with the missing last."""
    kept = [*present[present >= 0], *present[present < 0]]
    place = np.zeros(len(levels) + 1, dtype=int)
    place[kept] = np.arange(len(kept))
    missing = "empty" if MISSING in levels else MISSING
    return place[codes], [levels[code] if code >= 0 else missing for code in kept]


def _numbers(title: _Title, numbers: Ints, most: int, limit: int, among: str) -> Rows:
    """The cases with 1, 2 and so on, where `most` is the greatest number in any group."""
    levels = [str(number) for number in range(1, min(most, limit) + 1)]
    if most > limit:
        levels[-1] += " or more"
    for row in _categories(title, np.minimum(numbers, limit) - 1, levels, "cases"):
        yield replace(row, labels={"heading": f"{title.label}, n (% of {among})"})


def _quantity(title: _Title, values: Floats, unit: str) -> Row:
    """Never the least or the greatest value, which are one person's."""
    cells = {"characteristic": title.name, "category": "", "count": len(values), "unit": unit}
    if len(values):
        q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75])
        sd = values.std(ddof=1) if len(values) > 1 else np.nan
        cells |= {"median": median, "q1": q1, "q3": q3, "mean": values.mean(), "sd": sd}
    label = f"{title.label}{f' in {unit}' if unit else ''}, median (IQR)"
    return Row(cells, (), labels={"category": label})
