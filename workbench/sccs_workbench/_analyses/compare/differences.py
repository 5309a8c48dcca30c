"""How one analysis differs from another, in words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..._estimation.core.specification import Specification
from ..._schema.sections import DATA, DECLARED, EXPOSURE_COLUMNS, LINKED, OMOP, SELECT
from ..._schema.sections import NEGATIVE_CONTROLS as CONTROLS
from ..._schema.settings import Setting
from ..._support.formatting import days_phrase, duration, listing

Options = Mapping[str, Any]  # the checked arguments of `read_cases` or `read_omop`

_CORRECTED = "corrected for event-dependent "
# By a key's path, or by its name in any section: the words for a value, and for none. A key that
# is not here goes by its label.
_PHRASES: dict[str, tuple[str | Mapping[Any, str], str]] = {
    "first_event_only": (
        {True: "first events only", "each": "first events of each type only"},
        "recurrent events included",
    ),
    "data.types": ("only events of the type {either}", "events of every type"),
    "precedence": (
        "one event kept at a time, in the order {value}",
        "simultaneous events all kept",
    ),
    "from": ("the study period begins at {value}", "no first day of the study"),
    "until": ("the study period ends at {value}", "no last day of the study"),
    "periods": ("time counted only from {ranges}", "no separate study periods"),
    "min_age": ("time counted from the age of {length}", "no lower limit of age"),
    "max_age": ("time counted up to the age of {length}", "no upper limit of age"),
    "run_in": ("the first {length} of observation left out", "no run-in"),
    "event_gap": ("events within {length} of each other counted once", "close events all counted"),
    "grace": (
        "refills joined across gaps of up to {length}",
        "refills joined only if they overlap",
    ),
    "stockpile": ("early refills carried forward", "early refills not carried forward"),
    "exposure.start": ("{term} dated by the column {value}", "{term} dated by its own name"),
    "exposure.smooth": ("a curve for {term} on {days}", "no curve for {term}"),
    "windows": ("windows for {term} on {days}", "no windows for {term}"),
    "lagged": ("daily lags for {term} on {days}", "no daily lags for {term}"),
    "primary": ("{days} as the primary window of {term}", "no primary window for {term}"),
    "control": ("{term} compared only with {days}", "{term} compared with all other time"),
    "overlap": (
        {
            "later": "the later of two overlapping periods of {term} counted",
            "multiply": "the effects of overlapping periods of {term} multiplied",
            "takeover": "pre-exposure windows of {term} counted before earlier risk windows",
        },
        "",
    ),
    "adjust": ("{term} only adjusted for", "{term} reported"),
    "by": ("a separate effect of {term} for each {value}", "one effect of {term} for all"),
    "knots": ("{value} knots for {term}", "the usual knots for {term}"),
    "lambda": ("a lambda of {value} for {term}", "the lambda of {term} chosen from the data"),
    "smooth": ("a spline for {term}", "no spline for {term}"),
    "cuts": ("{term} in groups that start at {value}", "no groups for {term}"),
    "correction": (
        {
            "event-dependent-exposure": _CORRECTED + "exposure",
            "event-dependent-observation": _CORRECTED + "observation",
        },
        "not corrected for event dependence",
    ),
    "negative_controls.types": ("{value} as control outcomes", "no control outcomes"),
    "negative_controls.exposures": ("{value} as control exposures", "no control exposures"),
}


def kept_values(options: Options) -> dict[str, list[Any]]:
    """The rules of `where`, equal wherever their meaning is."""
    return {
        column: sorted(values if isinstance(values, list) else [values], key=str)
        for column, values in options.get("where", {}).items()
    }


def differences(
    main: Specification, main_options: Options, model: Specification, options: Options
) -> str:
    """Such as 'only where sex is F; not adjusted for age'. Empty if there are none."""
    unit = options.get("unit", "days")
    of_model = _of_settings(model.settings(), main.given(), model.given(), unit)
    of_cases = _of_cases(main_options, options, unit)
    return "; ".join([*of_cases, *_of_terms(main, model, unit), *of_model])


def _of_cases(before: Options, after: Options, unit: str) -> Iterator[str]:
    was, now = kept_values(before), kept_values(after)
    for column in {**was, **now}:
        if column not in now:
            yield f"any {column}"
        elif now[column] != was.get(column):
            yield f"only where {column} is {' or '.join(map(str, now[column]))}"
    # Exposures and measures that come or go do so with their terms.
    for name, columns in before.get("exposures", {}).items():
        changed = after.get("exposures", {}).get(name, columns)
        yield from _of_settings(EXPOSURE_COLUMNS, columns, changed, unit, name)
    for name in LINKED:
        noun = f"the {name.replace('_', ' ')}"
        if name in before and name in after:
            yield from _of_settings(DECLARED[name], before[name], after[name], unit, noun)
        elif name in before or name in after:
            yield f"{'with' if name in after else 'without'} {noun}"
    of_fit = Specification.schema().at_stage("layout")
    settings = {item.name: item for item in (*OMOP, *DATA, *SELECT, *of_fit)}
    del settings["where"], settings["synthetic"], settings["outcome"]
    yield from _of_settings(settings.values(), before, after, unit)
    was, now = before.get(CONTROLS.name, {}), after.get(CONTROLS.name, {})
    yield from _of_settings(CONTROLS, was, now, unit)


def _of_terms(main: Specification, model: Specification, unit: str) -> Iterator[str]:
    before = {term.name: term for term in main.terms}
    after = {term.name: term for term in model.terms}
    for name, term in {**before, **after}.items():
        adjusts = not term.is_reported
        if name not in after:
            yield f"{'not adjusted for' if adjusts else 'without'} {term.shown_name}"
        elif type(before.get(name)) is not type(term):
            yield f"{'adjusted for' if adjusts else 'with'} {term.shown_name}"
        else:
            was, now = before[name].given(), term.given()
            yield from _of_settings(term.settings(), was, now, unit, term.shown_name)


def _of_settings(
    settings: Iterable[Setting], before: Options, after: Options, unit: str, term: str = ""
) -> Iterator[str]:
    for item in settings:
        if item.kind not in ("file", "folder"):
            value = after.get(item.name, item.default)
            if value != before.get(item.name, item.default):
                yield _change(item.in_unit(unit), value, unit, term)


def _change(item: Setting, value: Any, unit: str, term: str) -> str:
    subject = f"\u201c{item.label}\u201d" + (" of {term}" if term else "")
    by_label = f"{subject} set" + ("" if value is True else " to {value}"), f"{subject} not set"
    given, absent = _PHRASES.get(item.path) or _PHRASES.get(item.key, by_label)
    is_zero = value == 0 and item.key in ("grace", "run_in")
    if value is None or value is False or value == () or is_zero:
        return absent.format(term=term)
    if isinstance(given, Mapping):
        return given[value].format(term=term)
    if item.key == "cuts" and isinstance(value, str):
        return f"{term} in groups of a {value}"
    words = {"term": term, "value": _text(dict(item.choices).get(value) if item.choices else value)}
    if item.kind in ("range", "ranges"):
        words["days"] = days_phrase([value] if item.kind == "range" else value, unit)
    elif item.kind == "periods":
        words["ranges"] = listing([f"{first} to {last}" for first, last in value])
    elif item.kind == "types":
        words["either"] = " or ".join(map(str, value))
    words["length"] = duration(value, unit) if isinstance(value, int | float) else words["value"]
    return given.format_map(words)


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return listing([f"{key} = {_text(item)}" for key, item in value.items()])
    if isinstance(value, list | tuple):
        return listing([_text(item) for item in value])
    return f"{value:g}" if isinstance(value, float) else str(value)
