"""Windows of days, placed in each event's episodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import cast

import numpy as np

from .._data.cases.cases import Cases
from .._data.cases.events import Episodes
from .._support.arrays import Bools, Floats, Ints
from .._support.errors import refusal
from .._support.intervals import Intervals, paint
from .._support.levels import Level, crossed
from .._support.notices import Key
from .component import Stretches
from .windows import Window

_MOST_LEVELS = 100


@dataclass(frozen=True, eq=False)
class Levelled(Episodes):
    level: Ints


def levelled_episodes(
    cases: Cases, exposure: str, splits: Sequence[str] = ()
) -> tuple[Levelled, tuple[Level, ...]]:
    """An exposure's episodes, each with its place among the levels of `by`; and those levels."""
    episodes = cases.episodes(exposure)
    level, levels = np.zeros(len(episodes), dtype=int), cast(tuple[Level, ...], (None,))
    fixed = [name for name in splits if not varies_by_episode(cases, exposure, name)]
    if list(splits) in (fixed, [*fixed, "dose"]):
        # Every level of the cases is kept, with every dose, even if nobody had it.
        by_event, levels = cases.levels(fixed)
        level = by_event[episodes.owner]
        if "dose" in splits:
            codes, doses = _split(cases, exposure, "dose")
            level, levels = level * len(doses) + codes, crossed(levels, doses)
    elif len(episodes):
        for name in splits:
            codes, more = _split(cases, exposure, name)
            present, level = np.unique(level * len(more) + codes, return_inverse=True)
            if len(present) > _MOST_LEVELS:
                raise refusal(
                    "too many levels",
                    "{key} gives {count:,} levels with {name!r}, and the limit is {most}.",
                    "Group the values into a few categories.",
                    key=Key("exposure.by", of=exposure),
                    count=len(present),
                    name=name,
                    most=_MOST_LEVELS,
                )
            every = crossed(levels, more)
            levels = tuple(every[n] for n in present)
    return Levelled(episodes.owner, episodes.start, episodes.end, episodes.dose, level), levels


def varies_by_episode(cases: Cases, exposure: str, name: str) -> bool:
    if name == "episode":  # unless the data has a covariate of that name
        return name not in cases.covariates
    return name == "dose" or cases.has_attribute(exposure, name)


def _split(cases: Cases, exposure: str, name: str) -> tuple[Ints, Sequence[Level]]:
    episodes = cases.episodes(exposure)
    if name == "dose":
        return episodes.dose - 1, range(1, int(episodes.dose.max(initial=1)) + 1)
    if cases.has_attribute(exposure, name):
        return cases.attribute(exposure, name)
    if varies_by_episode(cases, exposure, name):
        return (episodes.dose > 1).astype(int), ("first", "later")
    by_event, levels = cases.levels([name])
    return by_event[episodes.owner], levels


def place_windows(
    name: str,
    windows: Sequence[Window],
    episodes: Levelled,
    extent: Intervals,
    day: float,
    overlap: str = "later",
) -> tuple[Stretches, Ints, Ints]:
    """The observed stretches under some windows, with the level as state; and each one's window
    and episode.

    Unless they "multiply", the later of two episodes wins. But a washout replaces no time on
    treatment, and a pre-exposure window replaces no other window, except in a "takeover".
    """
    check_windows(name, windows, episodes, day)
    placed = [window.place(episodes.start, episodes.end, day) for window in windows]
    check_apart(name, windows, placed)
    lo, hi = (np.column_stack(ends) for ends in zip(*placed, strict=True))
    np.maximum(lo, extent.lo[episodes.owner, None], out=lo)
    np.minimum(hi, extent.hi[episodes.owner, None], out=hi)
    source = np.flatnonzero(lo < hi)  # among the episodes' windows, one episode after another
    shown = Intervals(episodes.owner[source // len(windows)], lo.take(source), hi.take(source))
    if overlap != "multiply":
        washouts = np.array([item.is_washout(day) for item in windows])
        if washouts.any():
            is_washout = washouts[source % len(windows)]
            treated = Intervals(episodes.owner, episodes.start - day, episodes.end)
            shown, kept = _off_treatment(shown, is_washout, treated.take(treated.lo < treated.hi))
            source = source[kept]
        wins = np.array([overlap == "takeover" or not item.precedes_exposure for item in windows])
        if not wins.all():
            order = np.argsort(wins[source % len(windows)], kind="stable")
            shown, source = shown.take(order), source[order]
        shown, top = paint(shown)
        source = source[top]
    episode, window = np.divmod(source, len(windows))
    level, origin = episodes.level[episode], episodes.start[episode]
    return Stretches(shown.owner, shown.lo, shown.hi, level, origin), window, episode


def _off_treatment(
    placed: Intervals, is_washout: Bools, treated: Intervals
) -> tuple[Intervals, Ints]:
    """The intervals in their order, with the washouts cut down to what treatment leaves of them;
    and the one that each comes from."""
    washouts, others = np.flatnonzero(is_washout), np.flatnonzero(~is_washout)
    shown, top = paint(joined(placed.take(washouts), treated))
    left = top < len(washouts)
    source = np.concatenate([others, washouts[top[left]]])
    order = np.argsort(source, kind="stable")
    return joined(placed.take(others), shown.take(left)).take(order), source[order]


def joined(*parts: Intervals) -> Intervals:
    """In no order."""
    columns = zip(*((part.owner, part.lo, part.hi) for part in parts), strict=True)
    return Intervals(*map(np.concatenate, columns))


def place_overlapping(
    window: Window, episodes: Levelled, extent: Intervals, day: float
) -> Stretches:
    """A stretch for the window in each episode, whatever other episodes do."""
    lo, hi = window.place(episodes.start, episodes.end, day)
    lo = np.maximum(lo, extent.lo[episodes.owner])
    hi = np.minimum(hi, extent.hi[episodes.owner])
    return Stretches(episodes.owner, lo, hi, episodes.level, episodes.start).take(lo < hi)


def since_exposure(
    cases: Cases, exposure: str, first: float, last: float, taking_over: Sequence[Window] = ()
) -> Stretches:
    """Some days after each dose or episode, with all levels pooled, but for those that a later
    dose's pre-exposure windows are `taking_over`."""
    episodes = levelled_episodes(cases, exposure)[0]
    days = Window.parse((first, last), exposure)
    windows = [days, *(part for other in taking_over for part in other.without(days, cases.day))]
    stretches, window, _ = place_windows(
        exposure, windows, episodes, cases.events.extent, cases.day, "takeover"
    )
    return stretches.take(window == 0)


def check_windows(
    name: str,
    windows: Sequence[Window],
    episodes: Episodes,
    day: float,
    path: str = "exposure.windows",
) -> None:
    for window in windows:
        if window.needs_end and np.isnan(episodes.end).any():
            raise refusal(
                "no episode ends",
                "The range {days} of {name!r} counts from the end of an episode, but the exposure "
                "has no {key} column.",
                "Read the cases with one, or count in {units} from the start.",
                key="exposure.end",
                days=window.text,
                name=name,
            )
        if day and any(edge.days != np.floor(edge.days) for edge in (window.first, window.last)):
            raise refusal(
                "range not whole",
                "The range {days} of {name!r} is not in whole {units}.",
                "Round it, or read the cases with {set:fit.time=continuous}.",
                key=Key(path, of=name),
                days=window.text,
                name=name,
            )
        if not day and window.first == window.last:
            raise refusal(
                "empty range",
                "The range {days} of {name!r} is empty, because in continuous time a range "
                "excludes its start.",
                "Write the first {unit} after exposure as {example:value}.",
                key=Key(path, of=name),
                days=window.text,
                name=name,
                example=[0, 1],
            )


def check_apart(name: str, windows: Sequence[Window], placed: list[tuple[Floats, Floats]]) -> None:
    for one, other in combinations(range(len(windows)), 2):
        (lo, hi), (other_lo, other_hi) = placed[one], placed[other]
        if (np.maximum(lo, other_lo) < np.minimum(hi, other_hi)).any():
            raise refusal(
                "ranges overlap",
                "The ranges {one} and {other} of {name!r} overlap.",
                "Make each start after the other ends; in whole {units}, a range includes both of "
                "its ends.",
                key=Key("exposure.windows", of=name),
                one=windows[one].text,
                other=windows[other].text,
                name=name,
            )
