"""What a study asks to have made of its fit: [[contrast]], [report] and their like."""

from collections.abc import Mapping
from typing import Any

from .._estimation.core.specification import Specification
from .._schema.sections import CONTRAST, REPORT, VARIANT
from .._support.errors import InputError, refusal
from .._support.formatting import listing, suggestion
from .._support.levels import shown_level
from .._terms.term import EVERY
from .sections import sections, tables_of


def read_reporting(study: Mapping[str, Any], model: Specification) -> dict[str, Any]:
    """The tables of each such section that asks for anything, equal wherever their meaning is."""
    reporting = {}
    for name, section in sections().items():
        if section is CONTRAST:
            tables = enumerate(tables_of(study, section), 1)
            reporting[name] = [_contrast(table, number, model) for number, table in tables]
        elif section.stage == "report" and section is not VARIANT:
            reporting[name] = [section.given(table) for table in tables_of(study, section)]
    for report in reporting[REPORT.name]:
        for term in report.get("days", ()):
            _splits(term, model, "report.days")
        for term in report.get("doses", ()):
            _splits(term, model, "report.doses")
    return {name: tables for name, tables in reporting.items() if any(tables)}


def _contrast(table: Mapping[str, Any], number: int, model: Specification) -> dict[str, Any]:
    """Whether its levels exist, only the data can tell."""
    try:
        contrast = CONTRAST.given(table)
        for side in CONTRAST.keys(kinds=["effect"]):
            effect = contrast[side]
            splits = _splits(effect["term"], model, CONTRAST[side].path)
            if "level" in effect:
                effect["level"] = _comparable(effect["level"], splits)
        if contrast["effect"] == contrast["versus"]:
            template = "{key:contrast.effect} and {key} are the same."
            raise refusal("same effects", template, "Change one.", key="contrast.versus")
    except InputError as error:
        name, cause = table.get("name") or number, error.notice
        template = "In contrast {name!r}: {cause}"
        raise refusal("in contrast", template, key=cause.key, name=name, cause=cause) from None
    return contrast


def _splits(name: str, model: Specification, key: str) -> tuple[str, ...]:
    """The names in a term's `by`. What "*" stands for is not known until the data is read."""
    names = [term.name for term in model.terms]
    if name not in names and EVERY not in names:
        template = "{key} names the term {name!r}, which the model does not have. {hint}"
        raise refusal("no such term", template, key=key, name=name, hint=suggestion(name, names))
    return model.term(name if name in names else EVERY).splits


def _comparable(level: Any, splits: tuple[str, ...]) -> object:
    """One form for "B, 2", ["B", 2] and {brand = "B", dose = 2}."""
    if isinstance(level, Mapping):
        if level.keys() != set(splits):
            raise refusal(
                "level of other names",
                "{key} has the names {given:list}, but the term's effects are by {splits}.",
                key="effect.level",
                given=list(level),
                splits=listing(splits) or "none",
            )
        level = [level[name] for name in splits]
    parts = tuple(map(str, level)) if isinstance(level, list) else (str(level),)
    # Where a value holds a comma, two levels can be shown alike.
    is_ambiguous = len(parts) > 1 and any("," in part for part in parts)
    return parts if is_ambiguous else shown_level(parts)
