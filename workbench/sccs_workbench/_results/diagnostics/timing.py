"""Two patterns in the times of doses and events that can mislead.

A bunch is doses so close in age or date that one wave of events could follow them all. A heap is
times that fall on one day of the week or of the month, as rounded ones do.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from ..._data.cases.cases import Cases
from ..._data.cases.precision import age_precision
from ..._support.arrays import Bools, Floats, Ints, distinct
from ..._support.units import DAYS_IN
from ..._terms.windows import Timing

_BULK = 0.8  # the share of the first doses, or of the second, that must lie together
_MOST_DOSES = 0.7  # the share of all doses that must be of such a number
_SHORT_WAVE = 14  # days; one outbreak can last this long, however short the risk period is
_FEWEST_DOSES = 10

_MOST_TIMES = 20_000  # enough to know a share to 1%
_CHANCE = 1e-6
_MONTH = 365.25 / 12
_DAYS = {"week": 7, "month": 30}
# The least share that counts as a heap. Real doses do keep to clinic days and to scheduled ages.
_OF_EVENTS, _OF_DOSES, _OF_DATES = 0.5, 0.8, 0.25


@dataclass(frozen=True)
class Bunch:
    clock: str  # "age" or "calendar"
    share: float  # of all doses, those that lie in the periods
    periods: int  # one for each dose of a course
    width: float  # of the longest period
    dosed: float  # the share of the cases observed at the time who have the dose then


def dose_bunch(cases: Cases, exposure: str, timing: Timing, clock: str) -> Bunch | None:
    events, episodes = cases.events, cases.episodes(exposure)
    shift = np.zeros(len(events)) if clock == "age" else events.day_zero
    assert shift is not None
    extent = events.extent
    is_given = episodes.start <= extent.hi[episodes.owner]
    times, dose = (episodes.start + shift[episodes.owner])[is_given], episodes.dose[is_given]
    counts = np.bincount(dose)
    # Doses that spread over much of observation are not bunched, however long the risk lasts.
    widest = min(_widest(timing, cases.day, cases.unit), float(np.mean(extent.hi - extent.lo)) / 4)
    # An imputed birth can make doses look closer in age than they are known to be.
    narrowest = age_precision(cases) if clock == "age" else 0
    widths, dosed, total, inside = [], [], 0, 0
    for number in np.flatnonzero(counts >= max(_FEWEST_DOSES, len(times) / 10)):
        dose_times = np.sort(times[dose == number])
        first, last = _shortest(dose_times)
        if not narrowest <= last - first + cases.day <= widest:
            continue
        inside += int(np.count_nonzero((dose_times >= first) & (dose_times <= last)))
        observed = int(((extent.lo + shift < last) & (last <= extent.hi + shift)).sum())
        widths.append(last - first + cases.day)
        dosed.append(min(len(dose_times) / max(observed, 1), 1.0))
        total += len(dose_times)
    if not total or total < _MOST_DOSES * len(times):
        return None
    return Bunch(clock, inside / len(times), len(widths), max(widths), max(dosed))


def _widest(timing: Timing, day: float, unit: str) -> float:
    """Within half a risk period of each other, cases are at risk mostly at the same time."""
    ranges = [item for item in (*timing.ranges, timing.lags) if item and item.is_fixed]
    length = sum(w.last.days - w.first.days + day for w in ranges if not w.precedes_exposure)
    return max(length / 2, _SHORT_WAVE / DAYS_IN[unit] * day)


def _shortest(times: Floats) -> tuple[float, float]:
    """The ends of the shortest interval that holds the bulk of some sorted times."""
    size = int(np.ceil(_BULK * len(times)))
    first = int(np.argmin(times[size - 1 :] - times[: len(times) - size + 1]))
    return float(times[first]), float(times[first + size - 1])


@dataclass(frozen=True)
class Heap:
    unit: str  # "week" or "month"
    where: str  # such as "on one day of the week"
    share: float

    @property
    def days(self) -> int:
        return _DAYS[self.unit]


def event_heap(cases: Cases) -> Heap | None:
    return _heap(cases, np.arange(cases.n_events), cases.events.time, _OF_EVENTS)


def dose_heap(cases: Cases, exposure: str) -> Heap | None:
    episodes = cases.episodes(exposure)
    # A prescription that was running on entry is often given the date of entry.
    inside = episodes.start > cases.events.extent.lo[episodes.owner] + cases.day
    return _heap(cases, episodes.owner[inside], episodes.start[inside], _OF_DOSES)


def _heap(cases: Cases, owner: Ints, times: Floats, least: float) -> Heap | None:
    if cases.time != "days" or cases.unit != "days" or not len(times):
        return None
    every = slice(None, None, len(times) // _MOST_TIMES + 1)
    owner, times = owner[every], times[every]
    people = len(distinct(cases.events.case[owner]))
    for unit, where, days, on_heap, chance, needed in _candidates(cases, owner, times, least):
        share = float(on_heap.mean())
        if share < needed or bdtrc(round(share * people) - 1, people, chance) > _CHANCE:
            continue
        # One busy day, such as a campaign's, is not rounding.
        heaps, counts = np.unique(days[on_heap], return_counts=True)
        if len(heaps) >= 3 and counts.sum() - counts.max() >= needed * (len(days) - counts.max()):
            return Heap(unit, where, share)
    return None


def _candidates(
    cases: Cases, owner: Ints, times: Floats, least: float
) -> Iterator[tuple[str, str, Floats, Bools, float, float]]:
    """Each way to round: its unit, its words, the days, which of them lie on its heaps, the share
    that would by chance, and the share that is needed."""
    if cases.events.day_zero is not None:
        days = np.floor(times + cases.events.day_zero[owner])
        dates = days.astype(np.int64).astype("datetime64[D]")
        months = dates.astype("datetime64[M]")
        of_month = (dates - months).astype(int)
        is_last = (dates + np.timedelta64(1, "D")).astype("datetime64[M]") != months
        for on_heap in (_commonest(of_month), is_last):
            yield "month", "on one day of the month", days, on_heap, 1 / 21, _OF_DATES
        yield "week", "on one day of the week", days, _commonest(days % 7), 1 / 5, least
    if cases.has_ages and not age_precision(cases):
        yield "month", "at ages whole months apart", times, _commonest(times % 30), 1 / 30, least
        # Months differ in length, so their multiples are only within a day or two of each other.
        phase = times % _MONTH
        middle = np.bincount(phase.astype(int)).argmax() + 0.5
        is_near = np.abs((phase - middle + _MONTH / 2) % _MONTH - _MONTH / 2) <= 1.5
        yield "month", "at ages whole months apart", times, is_near, 3 / _MONTH, max(least, 0.8)
        yield "week", "at ages whole weeks apart", times, _commonest(times % 7), 1 / 7, least


def _commonest(values: Floats | Ints) -> Bools:
    whole = values.astype(int)
    is_commonest: Bools = whole == np.bincount(whole).argmax()
    return is_commonest
