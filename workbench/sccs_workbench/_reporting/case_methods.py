"""What the methods of a report say of the design, of who was observed, and of what counted."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._data.cases.cases import Cases
from .._data.omop.methods import about_episodes, about_events
from .._results.sources import HeldBy
from .._support.formatting import counted, duration, listing
from .._support.units import singular
from .._tables.table import Row, Table, is_masked
from .presentation import MethodsContext

_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)


def case_methods(cases: Cases, context: MethodsContext) -> Iterator[tuple[str, str]]:
    yield (
        "Design",
        (
            f"We used the self-controlled case series method {context.cite('sccs', 'tutorial')}. "
            "It includes only people who had the event, and compares each one's rate of events "
            "during risk windows with the same person's rate at other times. The ratio of these "
            "rates is the relative incidence (RI). Characteristics that are constant over a "
            "person's observation and multiply the rate are controlled for by design."
        ),
    )
    yield "Observation and cases", " ".join(_observation(cases, context))
    attrition = _attrition(context.tables["attrition"])
    yield "Observation and cases", " ".join([*_selection(cases), *attrition])
    yield "Exposures and risk windows", " ".join(_episodes(cases))


def _observation(cases: Cases, context: MethodsContext) -> list[str]:
    options, unit = cases.options, cases.unit
    sentences = ["The data were synthetic."] if cases.synthetic else []
    if cases.outcome:
        sentences.append(f"The outcome was {cases.outcome}.")
    if cases.omop is not None:
        sentences += about_events(cases)
    sentences += _study_period(cases, options) + _observed_dates(cases, context)
    if "at" in options:
        sentences.append("Each case was observed at the times at which its events were counted.")
    elif "observation" in options:
        sentences.append(
            "Each case was observed in its recorded periods of observation, and not in any gaps "
            "between them."
        )
    elif not isinstance(options["start"], str) and not isinstance(options["end"], str):
        first, last = (_moment(options[key], unit) for key in ("start", "end"))
        sentences.append(f"Every case's observation period was {first} to {last}.")
    else:
        sentences.append("Each case's observation period ran between its recorded start and end.")
    if options.get("run_in"):
        sentences.append(
            f"A run-in of {duration(options['run_in'], unit)} was removed from the start of each "
            "period."
        )
    return sentences + _age_limits(options, unit)


def _selection(cases: Cases) -> list[str]:
    """In the order in which the steps were taken."""
    options, sentences = cases.options, []
    if options.get("precedence"):
        sentences.append(
            "Of a case's events at one time, one was kept, in this order of precedence: "
            f"{', '.join(map(str, options['precedence']))}."
        )
    if options.get("first_event_only") == "each":
        sentences.append("Only each case's first event of each type was used.")
    elif options.get("first_event_only"):
        sentences.append("Only each case's first event was used.")
    if options.get("types"):
        sentences.append(f"The event types of interest were {listing(options['types'], 100)}.")
    if options.get("where"):
        rules = [f"{name} was {_any_of(values)}" for name, values in options["where"].items()]
        sentences.append(f"Cases were eligible if {listing(rules, 100)}.")
    if "event_gap" in options:
        same = " of the same type" if cases.types else ""
        sentences.append(
            f"An event within {duration(options['event_gap'], cases.unit)} of the case's last "
            f"counted event{same} was taken to be the same illness, and was not counted."
        )
    return sentences


def _episodes(cases: Cases) -> list[str]:
    """How the rows of an exposure table became episodes."""
    table, unit = cases.options.get("exposure_table", {}), cases.unit
    if cases.omop is not None:
        return about_episodes(cases)
    is_joined = "supply" in table or table.get("grace") is not None or table.get("stockpile")
    if not is_joined:
        return []
    extent = "the length of its supply" if "supply" in table else "the time to its recorded end"
    sentences = [
        f"Episodes of treatment were built from prescriptions, each of which covered {extent}."
    ]
    if table.get("stockpile"):
        sentences.append("An early refill was taken to start when the earlier supply ran out.")
    else:
        sentences.append("Supply that overlapped an early refill was not carried forward.")
    grace = table.get("grace")
    gap = f"at most {duration(grace, unit)}" if grace else "no time"
    sentences.append(
        f"Prescriptions of one drug were joined into an episode if {gap} went uncovered between "
        "them, and the episode ended when its supply did."
    )
    return sentences


def _study_period(cases: Cases, options: Mapping[str, Any]) -> list[str]:
    spans = [
        " to ".join(_moment(edge, cases.unit) for edge in period)
        for period in options.get("periods", ())
    ]
    only = [f"Time was counted only from {listing(spans, 100)}."] if spans else []
    return _outer_period(cases, options) + only


def _outer_period(cases: Cases, options: Mapping[str, Any]) -> list[str]:
    first, last = (_moment(options.get(key), cases.unit) for key in ("from_", "until"))
    if first and last:
        return [f"The study period was {first} to {last}."]
    if first or last:
        return [f"The study period {f'began on {first}' if first else f'ended on {last}'}."]
    return []


def _observed_dates(cases: Cases, context: MethodsContext) -> list[str]:
    """Under a mask, only dates that enough cases share: the extremes may be one person's."""
    events, options = cases.events, cases.options
    if cases.dates is None or events.day_zero is None:
        return []
    if cases.dates == (options.get("from_"), options.get("until")):
        return []
    starts, ends = events.extent.lo + events.day_zero, events.extent.hi + events.day_zero
    sharing = [
        len(np.unique(events.case[chosen]))
        for chosen in (starts == starts.min(), ends == ends.max())
    ]
    if not context.allows((HeldBy(min(sharing)),)):
        return []
    first, last = (_moment(date, cases.unit) for date in cases.dates)
    return [f"Cases were observed between {first} and {last}."]


def _moment(value: float | datetime.date | None, unit: str) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.date):  # strftime would follow the locale
        return f"{value.day} {_MONTHS[value.month - 1]} {value.year}"
    return f"{singular(unit)} {value}"


def _age_limits(options: Mapping[str, Any], unit: str) -> list[str]:
    limits = []
    for key, words in (
        ("min_age", "from the age of"),
        ("max_age", "up to and including the age of"),
    ):
        if key in options:
            age = options[key]
            limits.append(f"{words} {age.strip() if isinstance(age, str) else duration(age, unit)}")
    return [f"Time was counted only {' and '.join(limits)}."] if limits else []


def _any_of(values: Any) -> str:
    return " or ".join(map(str, values)) if isinstance(values, list) else str(values)


def _attrition(table: Table) -> list[str]:
    """From the table as it is exported, so that the words hide whatever it hides."""
    first, *steps = (row for row in table.rows if row["table"] == "data")
    about = "about " if table.is_rounded else ""
    kept = _events_in_cases(steps[-1] if steps else first, about)
    taken = [step for step in steps if step["rows_left_out"] != 0]
    if not taken:
        return [f"The data held {kept}, all of which were analysed."] if kept else []
    read = _events_in_cases(first, about)
    sentences = [f"The data held {read}."] if read else []
    reasons = [f"\u201c{step['step']}\u201d ({_rows(step, about)})" for step in taken]
    noun = "this reason" if len(reasons) == 1 else "these reasons, in turn"
    sentences.append(f"Rows of data were left out or combined for {noun}: {listing(reasons, 100)}.")
    return [*sentences, f"That left {kept} for analysis."] if kept else sentences


def _rows(step: Row, about: str) -> str:
    count = step["rows_left_out"]
    return "number masked" if is_masked(count) else about + counted(count, "row")


def _events_in_cases(step: Row, about: str) -> str:
    if is_masked(step["events"]) or is_masked(step["cases"]):
        return ""
    return f"{about}{counted(step['events'], 'event')} in {about}{counted(step['cases'], 'case')}"
