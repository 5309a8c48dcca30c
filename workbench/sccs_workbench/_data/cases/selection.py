"""Which events are analysed: precedence, first events, the types of interest, and eligibility."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._schema.sections import selecting
from ..._schema.settings import refuse_unknown
from ..._support.arrays import Bools, Floats, Ints, group
from ..._support.errors import refusal
from ..._support.formatting import suggestion
from ..._support.notices import Key, Kind
from .cases import Cases
from .controls import without_controls
from .eligibility import eligible
from .faults import as_one_error
from .stand_ins import unclosed

_TIES = Kind(
    "ties",
    "Events of different types fall on the same {unit}{names}. All are counted.",
    "To keep only one of them, give {key}.",
    key="data.precedence",
    of_design=True,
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
    periods: Sequence[Sequence[float | datetime.date | str]] | None = None,
    min_age: float | str | None = None,
    max_age: float | str | None = None,
    event_gap: float | None = None,
    negative_controls: Mapping[str, Sequence[str | int]] | None = None,
    **more: Any,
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
        periods: Several study periods, each as its first and last day. No other day is observed.
        min_age: The first age observed, in the data's unit or like "18 years".
        max_age: The last. "65 years" lasts until the age of 66.
        event_gap: An event at most so many days after the last one kept, of the same case and
            type, is the same illness and is left out.
        negative_controls: Outcomes as `types`, or `exposures`, whose true effect is 1. They are set
            aside before any other step, and calibrate the fits of the rest.
        **more: Any further key of a study's [select].

    Returns:
        The narrowed cases.
    """
    arguments = {**locals(), **more}
    refuse_unknown("", more, [item.name for item in selecting()])
    options = dict(cases._options)
    for item in selecting():
        value = arguments.get(item.name)
        if value is not None:
            is_empty = isinstance(value, list | tuple | Mapping) and not value
            value = item.default if value is False or is_empty else item.checked(value)
            options[item.name] = value
            if item.is_default(value):
                del options[item.name]
    whole = cases._unselected or cases
    if faults := unclosed(whole._open_periods, options):
        raise as_one_error(faults)
    closed = whole
    for each in whole._open_periods:
        if each.otherwise and each.is_open(options):
            closed = each.otherwise(closed)
    closed = without_controls(closed, options)
    chosen = _note_ties(eligible(_of_interest(closed, options), options))
    return replace(chosen, _options=options, _unselected=whole)


def select_afresh(cases: Cases, selection: Mapping[str, Any]) -> Cases:
    """With these arguments of `select_events`, and none that the cases had before."""
    lifted = {item.name: False for item in selecting()}
    return select_events(cases, **{**lifted, **selection})


def with_first_events(cases: Cases) -> Cases:
    """For a model that needs them. The options still say what the study itself selects."""
    return replace(select_events(cases, first_event_only=True), _options=cases._options)


def _of_interest(cases: Cases, options: Mapping[str, Any]) -> Cases:
    if "precedence" in options:
        cases = _by_precedence(cases, options["precedence"])
    events = cases.events
    if options.get("first_event_only") == "each":
        later = _not_least(group(events.case, events.type)[0], events.time) | _copies(cases)
        reason = "Not the case's first event of its type"
        cases = cases.without(later, reason, code="first_event_only")
    elif options.get("first_event_only"):
        later = _not_least(events.case, events.time) | _copies(cases)
        cases = cases.without(later, "Not the case's first event", code="first_event_only")
        _refuse_ties(cases, "first event tied", "Their first event is not clear. Give {key}.")
    if "types" in options:
        other = ~np.isin(cases.events.type, _type_codes(cases, "data.types", options["types"]))
        cases = cases.without(other, "Event type is not of interest", code="types")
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
    codes = _type_codes(cases, "data.precedence", precedence)
    rank = np.full(len(cases.type_levels), np.inf)
    rank[codes[::-1]] = np.arange(len(codes))[::-1]
    events = cases.events
    outranked = _not_least(group(events.case, events.time)[0], rank[events.type])
    cases = cases.without(
        outranked, "Same day as an event that takes precedence", code="precedence"
    )
    _refuse_ties(cases, "tied despite precedence", "Add their types to {key}.")
    return cases


def _refuse_ties(cases: Cases, code: str, remedy: str) -> None:
    tied = _same_day(cases)
    if tied.any():
        types = [repr(cases.type_levels[n]) for n in np.unique(cases.events.type[tied])]
        raise refusal(
            code,
            "Events of types {types:list} fall on the same {unit}{names}.",
            remedy,
            key="data.precedence",
            types=types,
            names=cases.name_cases(tied),
            unit=cases.unit,
        )


def _not_least(owner: Ints, values: Floats) -> Bools:
    least = np.full(owner.max() + 1, np.inf)
    np.minimum.at(least, owner, values)
    return values > least[owner]


def _type_codes(cases: Cases, key: str, types: Sequence[str | int]) -> Ints:
    if not cases.type_levels:
        raise refusal(
            "no event types",
            "{asked} needs event types.",
            "Read the cases with their column as {key}.",
            key="data.type",
            asked=Key(key),
        )
    known = {str(level).casefold(): code for code, level in enumerate(cases.type_levels)}
    for name in types:
        if str(name).casefold() not in known:
            raise refusal(
                "no such type",
                "{key} names the event type {name!r}, which the data does not have. {hint}",
                key=key,
                name=name,
                hint=suggestion(name, cases.type_levels),
            )
    return np.array([known[str(name).casefold()] for name in types])


def _note_ties(cases: Cases) -> Cases:
    if not cases.type_levels:
        return cases
    tied = _same_day(cases)
    return cases.with_notice(_TIES(names=cases.name_cases(tied))) if tied.any() else cases
