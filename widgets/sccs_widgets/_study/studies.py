"""A set-up's main analysis, and the variants, contrasts and report that hang on it.

An edit of the main analysis can break any of those. Each is then set aside, with the reason.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Kind, Notice
from sccs_workbench.frontend.results import checked_population, doses_by_level

Keys = Mapping[str, Any]

MAIN = "Main analysis"
_DEPENDENT = ("variant", "contrast", "report", "share")
_REPORT_PARTS = {
    "title": "title",
    "by": "groups",
    "days": "further rows",
    "ri": "power",
    "population": "population",
    "doses": "absolute risks",
}
_LEFT_OUT = Kind("left out of the study", 'The {what} "{name}" is left out. {cause}')
_REPORT_WITHOUT = Kind("left out of the report", "The report is without its {part}. {cause}")


@dataclass(frozen=True)
class Sound:
    study: sccs.Study  # without what is broken
    faults: list[Notice]


def main_keys(study: Keys) -> dict[str, Any]:
    return {key: value for key, value in study.items() if key not in _DEPENDENT}


def with_main(study: Keys, main: Keys) -> dict[str, Any]:
    """Another main analysis under the same variants, contrasts and report."""
    return main_keys(main) | {key: study[key] for key in _DEPENDENT if key in study}


def variant_keys(main: Keys, table: Keys) -> dict[str, Any]:
    """The study that a [[variant]] makes of the main analysis."""
    try:
        study = sccs.Study.from_dict({**main, "variant": [table]})
    except sccs.InputError as error:
        raise sccs.InputError(_cause(error)) from None
    return next(iter(study.variants.values())).to_dict()


def sound(study: Keys, fit: sccs.Fit) -> Sound:
    """`fit` is that of the main analysis. A faulty mask is never set aside: it raises."""
    main, faults = main_keys(study), []
    kept: dict[str, Any] = {
        "variant": [],
        "contrast": [],
        "report": {},
        "share": study.get("share"),
    }
    for table in study.get("variant", ()):
        try:
            variant_keys(main, table)
            kept["variant"].append(table)
        except sccs.InputError as error:
            faults.append(_LEFT_OUT(what="variant", name=table.get("name"), cause=error.notice))
    for number, table in enumerate(study.get("contrast", ()), 1):
        try:
            _check_contrast(main, table, fit)
            kept["contrast"].append(table)
        except sccs.InputError as error:
            name = table.get("name") or f"Contrast {number}"
            faults.append(_LEFT_OUT(what="contrast", name=name, cause=error.notice))
    for key, value in study.get("report", {}).items():
        try:
            _check_report(main, key, value, fit)
            kept["report"][key] = value
        except sccs.InputError as error:
            if key not in _REPORT_PARTS:
                raise
            faults.append(_REPORT_WITHOUT(part=_REPORT_PARTS[key], cause=error.notice))
    whole = sccs.Study.from_dict(main | {key: value for key, value in kept.items() if value})
    return Sound(whole, faults)


def _check_contrast(main: Keys, table: Keys, fit: sccs.Fit) -> None:
    try:
        sccs.Study.from_dict({**main, "contrast": [table]})
    except sccs.InputError as error:
        raise sccs.InputError(_cause(error)) from None
    fit.contrast(table["effect"], table["versus"])


def _check_report(main: Keys, key: str, value: Any, fit: sccs.Fit) -> None:
    sccs.Study.from_dict({**main, "report": {key: value}})
    if key == "by":
        fit.cases.characteristics(value)
    elif key == "days":
        fit.person_time(value)
    elif key == "ri":
        fit.power(value)
    elif key == "doses":
        list(doses_by_level(fit.results, value))
    elif key == "population":
        checked_population(value, fit.cases)


def _cause(error: sccs.InputError) -> Notice:
    """Without the library's word of which variant or contrast has the fault: the page shows it."""
    cause: Notice = error.values.get("cause", error.notice)
    return cause
