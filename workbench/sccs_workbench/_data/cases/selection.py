"""Which events are analysed: precedence, first events, the types of interest, and eligibility."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.arrays import Bools, Floats, Ints, group
from ..._support.errors import InputError, require_choice
from ..._support.formatting import listing, suggestion
from ..._support.notices import Kind
from .cases import Cases
from .eligibility import CRITERIA, eligible, plain_criterion

_TIES = Kind(
    "ties",
    "Events of different types fall on the same day{names}. All are counted; give a `precedence` "
    "of types to keep one a day.",
)


def select_events(
    cases: Cases,
    *,
    first_event_only: bool | str | None = None,
    types: Sequence[str | int] | None = None,
    precedence: Sequence[str | int] | None = None,
    where: Mapping[str, Any] | None = None,
    run_in: float | None = None,
    from_: float | datetime.date | str | None = None,
    until: float | datetime.date | str | None = None,
    min_age: float | str | None = None,
    max_age: float | str | None = None,
    event_gap: float | None = None,
) -> Cases:
    """Narrow cases down to some of their events. The rest are counted in the attrition table.

    The steps run in the order below, so that a case whose first event is of a competing type
    contributes nothing, nor does one whose first event falls in the run-in. They start again from
    all events read: a setting that is given replaces an earlier one, and False or an empty list
    lifts it.

    Args:
        cases: The cases to narrow.
        precedence: Event types, most important first. Of a case's events on one day, only the one
            that comes first here is kept.
        first_event_only: True or "any" keeps each case's first observed event; "each" keeps its
            first of each type.
        types: The event types of interest.
        where: Fixed covariates, each with the value to keep or a list of them.
        run_in: The days dropped from the start of each period of observation.
        from_: The first day of the study period, as a date or in the data's numbers.
        until: Its last day.
        min_age: The first age observed, in the data's unit or like "18 years".
        max_age: The last. "65 years" lasts until the age of 66.
        event_gap: An event at most so many days after the last one kept, of the same case and
            type, is the same illness and is left out.

    Returns:
        The narrowed cases.
    """
    if first_event_only is not None and not isinstance(first_event_only, bool):
        require_choice("first_event_only", first_event_only, ("any", "each"))
    given: dict[str, Any] = {"first_event_only": first_event_only, "types": types}
    given |= {"precedence": precedence, "where": where, "run_in": run_in, "from_": from_}
    given |= {"until": until, "min_age": min_age, "max_age": max_age, "event_gap": event_gap}
    options = dict(cases._options)
    for setting, value in given.items():
        if value is False or (isinstance(value, list | tuple | Mapping) and not value):
            options.pop(setting, None)
        elif value is not None and setting in CRITERIA:
            options[setting] = plain_criterion(setting, value)
        elif value is not None:
            options[setting] = list(value) if isinstance(value, tuple) else value
    whole = cases._unselected or cases
    chosen = _select(whole, *map(options.get, ("first_event_only", "types", "precedence")))
    return replace(_note_ties(eligible(chosen, options)), _options=options, _unselected=whole)


def _select(cases: Cases, first_event_only: object, types: Any, precedence: Any) -> Cases:
    if precedence is not None:
        cases = _by_precedence(cases, precedence)
    events = cases.events
    if first_event_only == "each":
        later = _not_least(group(events.case, events.type)[0], events.time) | _copies(cases)
        cases = cases.without(later, "Not the case's first event of its type")
    elif first_event_only:
        later = _not_least(events.case, events.time) | _copies(cases)
        cases = cases.without(later, "Not the case's first event")
        _refuse_ties(cases, "Their first event is not clear. Give a `precedence` of types.")
    if types is not None:
        other = ~np.isin(cases.events.type, _type_codes(cases, "types", types))
        cases = cases.without(other, "Event type is not of interest")
    return cases


def _copies(cases: Cases) -> Bools:
    """All but the first of the events that one row counts."""
    events = cases.events
    slot, first = group(events.case, events.time, events.type)
    return first[slot] != np.arange(len(events))


def _same_day(cases: Cases) -> Bools:
    """The events that share their case and time with an event of another type."""
    day = group(cases.events.case, cases.events.time)[0]
    return np.bincount(day, ~_copies(cases))[day] > 1


def _by_precedence(cases: Cases, precedence: Sequence[str | int]) -> Cases:
    codes = _type_codes(cases, "precedence", precedence)
    rank = np.full(len(cases.type_levels), np.inf)
    rank[codes[::-1]] = np.arange(len(codes))[::-1]
    events = cases.events
    outranked = _not_least(group(events.case, events.time)[0], rank[events.type])
    cases = cases.without(outranked, "Same day as an event that takes precedence")
    _refuse_ties(cases, "Add their types to `precedence`.")
    return cases


def _refuse_ties(cases: Cases, remedy: str) -> None:
    tied = _same_day(cases)
    if tied.any():
        types = listing([repr(cases.type_levels[n]) for n in np.unique(cases.events.type[tied])])
        raise InputError(
            f"Events of types {types} fall on the same day in {cases.name_cases(tied)}. {remedy}"
        )


def _not_least(owner: Ints, values: Floats) -> Bools:
    least = np.full(owner.max() + 1, np.inf)
    np.minimum.at(least, owner, values)
    return values > least[owner]


def _type_codes(cases: Cases, setting: str, types: Sequence[str | int]) -> Ints:
    if not cases.type_levels:
        raise InputError(f"`{setting}` needs event types. Name their column with `type`.")
    if not isinstance(types, list | tuple) or not types:
        raise InputError(f"`{setting}` must be a list of event types, not {types!r}.")
    known = {str(level).casefold(): code for code, level in enumerate(cases.type_levels)}
    for name in types:
        if str(name).casefold() not in known:
            raise InputError(
                f"`{setting}` names the event type {name!r}, which the data does not have. "
                + suggestion(name, cases.type_levels)
            )
    return np.array([known[str(name).casefold()] for name in types])


def _note_ties(cases: Cases) -> Cases:
    if not cases.type_levels:
        return cases
    tied = _same_day(cases)
    return cases.with_notice(_TIES(names=cases.name_cases(tied))) if tied.any() else cases
