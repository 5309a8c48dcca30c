"""A set-up's main analysis, and the variants, contrasts and report that hang on it.

An edit of the main analysis can break any of those. Each is then set aside, with the reason.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sccs_workbench as sccs

from .wording import in_plain_words

Keys = Mapping[str, Any]

MAIN = "Main analysis"
_DEPENDENT = ("variant", "contrast", "report")
_REPORT_LABELS = {"title": "title", "by": "groups", "days": "further rows", "ri": "power"}


@dataclass(frozen=True)
class Sound:
    study: sccs.Study  # without what is broken
    faults: list[str]


def main_keys(study: Keys) -> dict[str, Any]:
    return {key: own for key, own in study.items() if key not in _DEPENDENT}


def with_main(study: Keys, main: Keys) -> dict[str, Any]:
    """Another main analysis under the same variants, contrasts and report."""
    return main_keys(main) | {key: study[key] for key in _DEPENDENT if key in study}


def variant_keys(main: Keys, table: Keys) -> dict[str, Any]:
    """The study that a [[variant]] makes of the main analysis."""
    try:
        study = sccs.Study.from_dict({**main, "variant": [table]})
    except sccs.InputError as error:
        reason = str(error).removeprefix(f"In variant {table.get('name')!r}: ")
        if "which the study does not have" in reason and "Did you mean" not in reason:
            reason = f"{reason.partition('. It has ')[0]}. Change its settings, or remove it."
        raise sccs.InputError(reason.partition(" (A variant keeps")[0]) from None
    return next(iter(study.variants.values())).to_dict()


def sound(study: Keys, fit: sccs.Fit) -> Sound:
    """`fit` is that of the main analysis. A faulty mask is never set aside: it raises."""
    main, faults = main_keys(study), []
    kept: dict[str, Any] = {"variant": [], "contrast": [], "report": {}}
    for table in study.get("variant", ()):
        try:
            variant_keys(main, table)
            kept["variant"].append(table)
        except sccs.InputError as error:
            faults.append(f'The variant "{table.get("name")}" is left out. {error}')
    for number, table in enumerate(study.get("contrast", ()), 1):
        try:
            sccs.Study.from_dict({**main, "contrast": [table]})
            fit.contrast(table["effect"], table["versus"])
            kept["contrast"].append(table)
        except sccs.InputError as error:
            name = table.get("name") or f"Contrast {number}"
            reason = str(error).removeprefix(f"In contrast {table.get('name') or 1!r}: ")
            faults.append(f'The contrast "{name}" is left out. {in_plain_words(reason)}')
    for key, value in study.get("report", {}).items():
        try:
            sccs.Study.from_dict({**main, "report": {key: value}})
            if key == "by":
                fit.cases.characteristics(value)
            elif key == "days":
                fit.person_time(value)
            elif key == "ri":
                fit.power(value)
            kept["report"][key] = value
        except sccs.InputError as error:
            if key not in _REPORT_LABELS:
                raise
            faults.append(f"The report is without its {_REPORT_LABELS[key]}. {error}")
    whole = sccs.Study.from_dict(main | {key: own for key, own in kept.items() if own})
    return Sound(whole, [in_plain_words(fault) for fault in faults])
