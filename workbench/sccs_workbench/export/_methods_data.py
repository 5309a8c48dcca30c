"""The methods of a report, first half: who was observed and when, and what counted."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._data.cases.cases import Cases
from .._data.omop.notices import DESCENDANTS
from .._data.omop.rows import CONDITION_ERA, DRUG_EXPOSURE
from .._support.formatting import counted, duration, listing
from .._support.units import singular
from ._contents import Contents
from ._spreadsheets import is_masked

_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)


def observation(contents: Contents) -> list[str]:
    cases = contents.fit.cases
    options, unit = cases.options, cases.unit
    sentences = ["The data were synthetic."] if cases.synthetic else []
    if cases.omop is not None:
        is_era = options["event"] == CONDITION_ERA.start
        sentences.append(
            "The data were in the OMOP common data model, and an event was the start of a "
            f"condition {'era' if is_era else 'occurrence'}."
        )
        if any(notice.kind == DESCENDANTS for notice in cases.notices):
            sentences.append("Each concept included its descendants.")
    sentences += _study_period(cases, options) + _observed_dates(cases, contents.mask_below)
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


def selection(contents: Contents) -> list[str]:
    """In the order in which the steps were taken."""
    cases = contents.fit.cases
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
    return sentences + _attrition(contents)


def _omop_episodes(table: str | None, grace: Any) -> list[str]:
    is_records = table == DRUG_EXPOSURE.table
    if grace is None and not is_records:
        return []

    def gap(days: float | None) -> str:
        return f"at most {duration(days, 'days')}" if days else "no time"

    rule = f"{gap(None if isinstance(grace, Mapping) else grace)} went uncovered between them"
    if isinstance(grace, Mapping) and grace:
        rule += f" ({listing([f'for {name}, {gap(days)}' for name, days in grace.items()], 100)})"
    rows = "Drug exposure records" if is_records else "Eras"
    return [f"{rows} of one drug were joined into an episode if {rule}."]


def episodes(contents: Contents) -> list[str]:
    """How the rows of an exposure table became episodes."""
    cases = contents.fit.cases
    table, unit = cases.options.get("exposure_table", {}), cases.unit
    if cases.omop is not None:
        return _omop_episodes(table.get("label"), cases.omop["grace"])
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
    first, last = (_moment(options.get(key), cases.unit) for key in ("from_", "until"))
    if first and last:
        return [f"The study period was {first} to {last}."]
    if first or last:
        return [f"The study period {f'began on {first}' if first else f'ended on {last}'}."]
    return []


def _observed_dates(cases: Cases, mask_below: int) -> list[str]:
    """Under a mask, only dates that enough cases share: the extremes may be one person's."""
    events, options = cases.events, cases.options
    if cases.dates is None or events.day_zero is None:
        return []
    if cases.dates == (options.get("from_"), options.get("until")):
        return []
    starts, ends = events.extent.lo + events.day_zero, events.extent.hi + events.day_zero
    sharing = [
        len(np.unique(events.case[own])) for own in (starts == starts.min(), ends == ends.max())
    ]
    if min(sharing) < mask_below:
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


def _attrition(contents: Contents) -> list[str]:
    """From the table as it is exported, so that the words hide whatever it hides."""
    if "attrition" not in contents.tables:
        return []
    steps = list(contents.tables["attrition"].query("table == 'data'").itertuples())
    first, last = steps[0], steps[-1]
    about = "about " if contents.mask_below else ""  # a mask rounds the counts that it shows
    taken = [step for step in steps[1:] if step.rows_left_out != 0]
    kept = _events_in_cases(last, about)
    if not taken:
        return [f"The data held {kept}, all of which were analysed."] if kept else []
    reasons = [f"\u201c{step.step}\u201d ({_rows(step.rows_left_out, about)})" for step in taken]
    read = _events_in_cases(first, about)
    sentences = [f"The data held {read}."] if read else []
    noun = "this reason" if len(reasons) == 1 else "these reasons, in turn"
    sentences.append(f"Rows of data were left out for {noun}: {listing(reasons, 100)}.")
    return [*sentences, f"That left {kept} for analysis."] if kept else sentences


def _rows(count: Any, about: str) -> str:
    return "number masked" if is_masked(count) else about + counted(count, "row")


def _events_in_cases(step: Any, about: str) -> str:
    if is_masked(step.events) or is_masked(step.cases):
        return ""
    return (
        f"{about}{counted(int(step.events), 'event')} in {about}{counted(int(step.cases), 'case')}"
    )
