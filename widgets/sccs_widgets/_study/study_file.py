"""The keys of a dropped study file. One that was saved unfinished opens as it was left.

This is the only way by which keys that no `Study` has checked reach the controls. So the controls
can rely on the shape of each value, if not on its sense.
"""

import datetime
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend import schema

from .setup import as_list
from .spelling import is_range

Test = Callable[[Any], bool]

_MOST_BYTES = 5_000_000


def study_keys(content: bytes) -> dict[str, Any]:
    """Whatever the controls could not show, or not put right, is refused."""
    try:
        return sccs.Study.from_toml(content).to_dict()
    except sccs.InputError as fault:
        try:
            keys = tomllib.loads(content.decode("utf-8-sig")) if len(content) < _MOST_BYTES else {}
        except (ValueError, RecursionError):
            raise fault from None
        if keys.keys() & {"data", "omop"} and can_be_shown(keys):
            return keys
        raise


def can_be_shown(study: Mapping[str, Any]) -> bool:
    sections = schema.sections()
    return study.get("version", 1) == 1 and all(
        name in sections and _is_section(sections[name], value)
        for name, value in study.items()
        if name != "version"
    )


def _is_section(section: schema.Section, value: Any) -> bool:
    if not section.is_repeated:
        return _is_table(section, value)
    return isinstance(value, list) and all(_is_table(section, table) for table in value)


def _is_table(section: schema.Section, table: Any) -> bool:
    if not isinstance(table, dict):
        return False
    # Columns may be still to choose, but a term, a variant or a contrast is known by these keys.
    required = {key for key, item in section.settings.items() if item.is_required}
    if section.stage != "layout" and not required <= table.keys():
        return False
    return all(_is_entry(section, key, value) for key, value in table.items())


def _is_entry(section: schema.Section, key: str, value: Any) -> bool:
    if key in section.settings:
        return _SHAPES.get(section[key].kind, _is_single)(value)
    is_change = section.name == "variant" and key in schema.sections()
    return is_change and all(isinstance(table, dict) for table in as_list(value))


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not _is_flag(value) and abs(value) < 1e300


def _is_single(value: Any) -> bool:
    return isinstance(value, str | bool | datetime.date) or _is_number(value)


def _list_of(test: Test) -> Test:
    return lambda value: isinstance(value, list) and all(map(test, value))


def _one_or_more(test: Test) -> Test:
    return lambda value: all(map(test, as_list(value)))


def _by_name(test: Test) -> Test:
    return lambda value: isinstance(value, dict) and all(map(test, value.values()))


def _one_or_by_name(test: Test) -> Test:
    return lambda value: test(value) or _by_name(test)(value)


# By the `kind` of a setting. Any other holds a single value.
_SHAPES: dict[str, Test] = {
    **dict.fromkeys(("text", "column", "character", "date format", "file", "folder"), _is_text),
    **dict.fromkeys(("whole", "number", "duration"), _is_number),
    **dict.fromkeys(("names", "columns"), _one_or_more(_is_text)),
    **dict.fromkeys(("ages", "dates", "days of the year", "level"), _one_or_more(_is_single)),
    "flag": _is_flag,
    "numbers": _one_or_more(_is_number),
    "types": _list_of(_is_single),
    "range": is_range,
    "ranges": _list_of(is_range),
    "periods": _list_of(_list_of(_is_single)),
    "ranges by term": _by_name(_list_of(is_range)),
    "attributes": _by_name(_one_or_more(_is_text)),
    "rules": _by_name(_one_or_more(_is_single)),
    "durations": _one_or_by_name(_is_number),
    "concepts": _one_or_by_name(_one_or_more(_is_single)),
    "effect": lambda value: _is_text(value) or _is_table(schema.EFFECT, value),
}
