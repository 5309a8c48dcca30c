"""Setting a study's negative controls aside."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._schema.sections import CONTROLS
from ..._support.errors import refusal
from ..._support.notices import Kind
from ..files.values import folded
from .cases import Cases

_ALIKE = 0.8  # two names, by difflib's ratio
_ABSENT = Kind(
    "controls absent",
    "The data has none of the negative controls {controls:list}.",
    "Check their spelling in {key}.",
    of_design=True,
)


def spelled_as(name: object, known: Iterable[Any]) -> Any:
    """The data's own spelling of a control's name; None if it has none."""
    return next((item for item in known if folded(item) == folded(name)), None)


def without_controls(cases: Cases, options: Mapping[str, Any]) -> Cases:
    """A small site may lack a control altogether, so that is no error."""
    controls = options.get(CONTROLS.name, {})
    if "types" in controls:
        if not cases.type_levels:
            raise refusal(
                "no event types",
                "{key:negative_controls.types} needs event types.",
                "Read the cases with their column as {key}.",
                key="data.type",
            )
        present, cases = _present(cases, "types", controls["types"], cases.type_levels)
        if "types" not in options:
            _refuse_slips(cases, controls["types"], present)
        codes = [cases.type_levels.index(name) for name in present]
        reason = "Event of a negative control"
        cases = cases.without(np.isin(cases.events.type, codes), reason, code="negative controls")
    if "exposures" in controls:
        present, cases = _present(cases, "exposures", controls["exposures"], cases.exposures)
        kept = {name: doses for name, doses in cases.events.episodes.items() if name not in present}
        cases = cases.with_events(replace(cases.events, episodes=kept))
    return cases


def _present(
    cases: Cases, key: str, names: list[Any], known: Iterable[Any]
) -> tuple[list[Any], Cases]:
    """Those that the data has, and the cases with a warning of any others."""
    spellings = {name: spelled_as(name, known) for name in names}
    if absent := [repr(name) for name, spelling in spellings.items() if spelling is None]:
        cases = cases.with_notice(_ABSENT(controls=absent, key=f"{CONTROLS.name}.{key}"))
    return [spelling for spelling in spellings.values() if spelling is not None], cases


def _refuse_slips(cases: Cases, names: list[Any], present: list[Any]) -> None:
    """The events of a misspelled control would count as the outcome."""
    others = {folded(level): level for level in cases.type_levels if level not in present}
    for name in names if cases.omop is None else ():
        alike = difflib.get_close_matches(folded(name), others, n=1, cutoff=_ALIKE)
        if alike and spelled_as(name, cases.type_levels) is None:
            raise refusal(
                "control misspelled",
                "{key} names {name!r}, which the data lacks, while {alike!r} would count as the "
                "outcome.",
                "Correct the name, or list the outcome's types under {key:data.types}.",
                key="negative_controls.types",
                name=name,
                alike=others[alike[0]],
            )
