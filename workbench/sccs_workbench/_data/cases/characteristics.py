"""The table that describes the cases, overall and by group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, Ints, group, run_starts, totals
from ..._support.cache import lazy
from ..._support.intervals import Intervals, merged
from ..._support.levels import Level, shown_level
from ..._support.units import DAYS_IN

if TYPE_CHECKING:
    from .cases import Cases

ALL = "all"
MISSING = "missing"
_SUMMARIES = ["median", "q1", "q3", "mean", "sd"]
_COLUMNS = ["group", "characteristic", "category", "count", "percent", *_SUMMARIES, "unit"]
_MOST_CATEGORIES = 12  # a column of numbers with more is a quantity
_MOST_EVENTS, _MOST_DOSES = 3, 5  # from which on they are counted together
_YEARS_FROM = 5  # the median, in years, from which a time is given in years

Rows = Iterator[dict[str, Any]]
Covariate = tuple[str, Ints, tuple[Level, ...]]  # with each event's level, or -1


def characteristics(cases: "Cases", by: Sequence[str], covariates: list[Covariate]) -> pd.DataFrame:
    everyone = _Group(cases, np.ones(cases.n_events, dtype=bool), covariates)
    groups = {ALL: everyone}
    if by:
        codes, levels = cases.levels(by)
        for code, level in enumerate(levels):
            name = f"{by[0]} {level}" if level == ALL else str(shown_level(level))
            groups[name] = _Group(cases, codes == code, covariates, everyone)
    rows = [{"group": name, **row} for name, own in groups.items() for row in own.rows()]
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_SUMMARIES, float))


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

    cases: "Cases"
    chosen: Bools
    covariates: list[Covariate]
    within: "_Group | None" = None

    @property
    def everyone(self) -> "_Group":
        return self.within or self

    @lazy
    def first(self) -> Ints:
        """Each case's first event, in order of case."""
        events, own = self.cases.events, np.flatnonzero(self.chosen)
        own = own[np.lexsort((events.time[own], events.case[own]))]
        return own[run_starts(events.case[own])]

    @lazy
    def case(self) -> Ints:
        """Each chosen event's case, numbered within the group."""
        case = self.cases.events.case
        return np.searchsorted(case[self.first], case)

    @lazy
    def periods(self) -> Intervals:
        """Of each case, over all its events."""
        own = self.cases.events.periods
        own = own.take(self.chosen[own.owner])
        return merged(Intervals(self.case[own.owner], own.lo, own.hi))

    @lazy
    def follow_up(self) -> Floats:
        return totals(self.periods.owner, self.periods.hi - self.periods.lo, len(self.first))

    @lazy
    def doses(self) -> dict[str, _Doses]:
        found = {}
        for name, episodes in self.cases.events.episodes.items():
            own = np.flatnonzero(self.chosen[episodes.owner])
            case, start = self.case[episodes.owner[own]], episodes.start[own]
            kept = group(case, start)[1]
            kept = kept[np.lexsort((start[kept], case[kept]))]
            found[name] = _Doses(case[kept], own[kept])
        return found

    @lazy
    def age_unit(self) -> str:
        return self._unit_for(self.cases.events.time[self.first])

    def rows(self) -> Rows:
        cases, events = self.cases, self.cases.events
        yield _count("cases", "", len(self.first), cases.n_cases, "cases")
        yield _count("events", "", int(self.chosen.sum()), cases.n_events, "events")
        if cases.n_events > cases.n_cases:
            most = min(int(np.bincount(events.case).max()), _MOST_EVENTS + 1)
            numbers = np.bincount(self.case[self.chosen])
            yield from _numbers("events per case", numbers, most, _MOST_EVENTS)
        if cases.types:
            codes, levels = cases.levels(["type"])
            yield from _categories("event type", codes[self.chosen], levels, "events")
        entry = self.periods.lo[run_starts(self.periods.owner)] + cases.day
        yield from self._age("age at start of observation", entry)
        yield from self._age("age at first event", events.time[self.first])
        unit = self._unit_for(self.everyone.follow_up)
        yield self._time("time observed", self.follow_up, unit)
        if events.censored is not None:
            early = self._by_case(events.censored) > 0
            yield from _categories("end of observation", 1 - early, ("early", "planned"), "cases")
        for name, codes, levels in self.covariates:
            yield from self._covariate(name, codes, levels)
        for name in cases.exposures:
            yield from self._exposure(name)
        for name in events.measures:
            yield self._measure(name)

    def _by_case(self, values: Bools) -> Floats:
        return totals(self.case[self.chosen], values[self.chosen].astype(float), len(self.first))

    def _covariate(self, name: str, codes: Ints, levels: tuple[Level, ...]) -> Rows:
        own, numbers = codes[self.first], pd.to_numeric(pd.Series(levels), errors="coerce")
        if len(levels) > _MOST_CATEGORIES and numbers.notna().all():
            yield _quantity(name, numbers.to_numpy(float)[own[own >= 0]], "")
            return
        present = np.unique(codes)
        yield from _categories(name, *_among(own, present, levels), "cases")

    def _exposure(self, name: str) -> Rows:
        cases, episodes = self.cases, self.cases.episodes(name)
        own, every = self.doses[name], self.everyone.doses[name]
        exposed = len(own.firsts)
        yield _count(name, "exposed", exposed, len(self.first), "cases")
        yield _count(name, "unexposed", len(self.first) - exposed, len(self.first), "cases")
        if not len(every.case):
            return
        has_ends = bool(np.isfinite(episodes.end).any())
        noun = "episode" if has_ends else "dose"
        most = int(every.numbers.max())
        if most > 1:
            yield from _numbers(f"{noun}s of {name}", own.numbers, most, _MOST_DOSES)
        starts = episodes.start[own.episode[own.firsts]]
        yield from self._age(f"age at first exposure to {name}", starts)
        if has_ends:
            lengths = (episodes.end - episodes.start + cases.day)[own.episode]
            lengths = lengths[np.isfinite(lengths)]  # an episode may have no end
            yield _quantity(f"length of episodes of {name}", lengths, cases.unit)
        for column, (attribute, levels) in enumerate(cases.attribute_levels(name).items()):
            assert episodes.attributes is not None
            codes = np.maximum(episodes.attributes[:, column], -1)
            title, present = f"{attribute} of {name}", np.unique(codes)
            numbers = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce")
            codes = codes[own.episode]
            if len(present) <= _MOST_CATEGORIES:
                yield from _categories(title, *_among(codes, present, levels), f"{noun}s")
            elif numbers.notna().all():
                yield _quantity(title, numbers.to_numpy(float)[codes[codes >= 0]], "")

    def _measure(self, name: str) -> dict[str, Any]:
        """Of each case's mean."""
        values, is_first = self.cases.measure(name), np.zeros(self.cases.n_events, dtype=bool)
        is_first[self.first] = True
        values = values.take(is_first[values.owner])
        sums, counts = (totals(values.owner, own, len(is_first)) for own in (values.value, None))
        return _quantity(f"mean {name}", sums[counts > 0] / counts[counts > 0], "")

    def _age(self, title: str, ages: Floats) -> Rows:
        if self.cases.has_ages:
            yield self._time(title, ages, self.everyone.age_unit)

    def _time(self, title: str, times: Floats, unit: str) -> dict[str, Any]:
        if unit != self.cases.unit:
            times = times * DAYS_IN[self.cases.unit] / DAYS_IN[unit]
        return _quantity(title, times, unit)

    def _unit_for(self, times: Floats) -> str:
        years = np.median(times) * DAYS_IN.get(self.cases.unit, 0) / DAYS_IN["years"]
        return "years" if years >= _YEARS_FROM else self.cases.unit


def _count(title: str, category: str, count: int, among: int, unit: str) -> dict[str, Any]:
    percent = 100 * count / among if among else np.nan
    row = {"characteristic": title, "category": category, "count": count}
    return row | {"percent": percent, "unit": unit}


def _categories(title: str, codes: Ints, levels: Sequence[Level], unit: str) -> Rows:
    counts = np.bincount(codes, minlength=len(levels)).tolist()
    for level, count in zip(levels, counts, strict=True):
        yield _count(title, str(level), count, len(codes), unit)


def _among(codes: Ints, present: Ints, levels: Sequence[Level]) -> tuple[Ints, list[Level]]:
    """Places among the levels that anyone has, with the missing last."""
    kept = [*present[present >= 0], *present[present < 0]]
    place = np.zeros(len(levels) + 1, dtype=int)
    place[kept] = np.arange(len(kept))
    missing = "empty" if MISSING in levels else MISSING
    return place[codes], [levels[code] if code >= 0 else missing for code in kept]


def _numbers(title: str, numbers: Ints, most: int, limit: int) -> Rows:
    """The cases with 1, 2 and so on, where `most` is the greatest number in any group."""
    levels = [str(number) for number in range(1, min(most, limit) + 1)]
    if most > limit:
        levels[-1] += " or more"
    return _categories(title, np.minimum(numbers, limit) - 1, levels, "cases")


def _quantity(title: str, values: Floats, unit: str) -> dict[str, Any]:
    """Never the least or the greatest value, which are one person's."""
    row = {"characteristic": title, "category": "", "count": len(values), "unit": unit}
    if len(values):
        q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75])
        sd = values.std(ddof=1) if len(values) > 1 else np.nan
        row |= {"median": median, "q1": q1, "q3": q3, "mean": values.mean(), "sd": sd}
    return row
