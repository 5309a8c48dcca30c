"""What a study asks to have reported: its [[contrast]] tables, and [report]."""

from collections.abc import Mapping
from typing import Any

from .._data.cases.episodes import as_names
from .._estimation.core.specification import Specification
from .._support.errors import InputError, require_number, require_text, require_whole
from .._terms.term import EVERY
from .._terms.windows import Window
from .keys import as_table, check_keys, repeated, section_of

CONTRAST_KEYS = ("name", "effect", "versus")
EFFECT_KEYS = ("term", "level", "days")
REPORT_KEYS = ("title", "mask_below", "by", "days", "ri")


def read_contrasts(settings: Mapping[str, Any], model: Specification) -> list[dict[str, Any]]:
    """In a form that is equal wherever the meaning is. Levels are checked only by the data."""
    found = []
    for number, table in enumerate(repeated(settings, "contrast"), 1):
        name = table.get("name")
        try:
            check_keys("[[contrast]]", table, CONTRAST_KEYS)
            if name is not None:
                require_text("`name`", name)
            sides = {key: _effect(key, table.get(key), model) for key in ("effect", "versus")}
            if sides["effect"] == sides["versus"]:
                raise InputError("`effect` and `versus` are the same. Change one.")
        except InputError as error:
            raise InputError(f"In contrast {name or number!r}: {error}") from None
        found.append({"name": name, **sides})
    return found


def read_report(settings: Mapping[str, Any], model: Specification) -> dict[str, Any]:
    """In a form that is equal wherever the meaning is."""
    report = dict(section_of(settings, "report", REPORT_KEYS))
    if "title" in report:
        require_text("`title` in [report]", report["title"])
    mask = report.get("mask_below", 0)
    report["mask_below"] = require_whole("`mask_below` in [report]", mask, 0, 1e6)
    report["by"] = as_names("`by` in [report]", report.get("by", ()))
    days = as_table("`days` in [report]", report.get("days", {}))
    report["days"] = {name: _windows(name, ranges, model) for name, ranges in days.items()}
    given = report.get("ri", [])
    report["ri"] = [
        require_number("`ri` in [report]", ri, 0.001, 1000)
        for ri in (given if isinstance(given, list) else [given])
    ]
    return report


def _effect(key: str, given: object, model: Specification) -> dict[str, Any]:
    effect = {"term": given} if isinstance(given, str) else given
    if not isinstance(effect, Mapping):
        raise InputError(
            f'`{key}` must be the name of a term, or a table like {{ term = "mmr", level = 2, '
            "days = [0, 14] }."
        )
    check_keys(f"`{key}`", effect, EFFECT_KEYS)
    name = require_text(f"`term` of `{key}`", effect.get("term"))
    _check_term(name, model)
    level = effect.get("level")
    parts = level if isinstance(level, list) else [level]
    if level is not None and not all(isinstance(part, str | int | float) for part in parts):
        raise InputError(f'`level` of `{key}` must be like 2 or "A, 2", not {level!r}.')
    days = Window.parse(effect["days"], name) if "days" in effect else None
    return {"term": name, "level": level, "days": days}


def _windows(name: str, ranges: object, model: Specification) -> list[Window]:
    try:
        _check_term(require_text("A term", name), model)
        if not isinstance(ranges, list) or not ranges:
            raise InputError(f"{name!r} needs a list of ranges, such as [[0, 5], [6, 11]].")
        return [Window.parse(item, name) for item in ranges]
    except InputError as error:
        raise InputError(f"In `days` of [report]: {error}") from None


def _check_term(name: str, model: Specification) -> None:
    """What "*" stands for is not known until the data is read."""
    if all(term.name != EVERY for term in model.terms):
        model.term(name)
