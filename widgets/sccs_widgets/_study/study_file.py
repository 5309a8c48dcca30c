"""The keys of a dropped study file. One that was saved unfinished opens as it was left."""

import datetime
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

import sccs_workbench as sccs

from .data_keys import COLUMN_KEYS
from .setup import as_list

Test = Callable[[Any], bool]

_MOST_BYTES = 5_000_000


def study_keys(content: bytes) -> dict[str, Any]:
    """Whatever the controls could not show, or not put right, is refused."""
    try:
        keys = sccs.Study.from_toml(content).to_dict()
    except sccs.InputError as refusal:
        try:
            keys = tomllib.loads(content.decode("utf-8-sig")) if len(content) < _MOST_BYTES else {}
        except (ValueError, RecursionError):
            raise refusal from None
        if not keys.keys() & {"data", "omop"} or _misfit(keys, _study()):
            raise
        return keys
    # Some keys are otherwise checked only when the data is read.
    misfit = _misfit({key: keys[key] for key in _DATA if key in keys}, _DATA)
    if misfit:
        raise sccs.InputError(f"Its {misfit} has a value of the wrong kind. Correct the file.")
    return keys


def _misfit(table: Mapping[str, Any], tests: Mapping[str, Test]) -> str:
    return next((f"[{k}]" for k, own in table.items() if k not in tests or not tests[k](own)), "")


def _of(*kinds: type) -> Test:
    return lambda value: isinstance(value, kinds)


def _table(tests: Mapping[str, Test], *required: str) -> Test:
    return lambda own: isinstance(own, dict) and {*required} <= {*own} and not _misfit(own, tests)


def _list(test: Test) -> Test:
    return lambda value: isinstance(value, list) and all(map(test, value))


def _some(test: Test) -> Test:
    """One, or a list."""
    return lambda value: all(map(test, as_list(value)))


def _named(test: Test) -> Test:
    return lambda value: isinstance(value, dict) and all(map(test, value.values()))


def _range(value: Any) -> bool:
    return _list(_of(int, float, str))(value) and len(value) == 2


def _grace(value: Any) -> bool:
    return _NUMBER(value) or _named(_NUMBER)(value)


def _concepts(value: Any) -> bool:
    return _VALUES(value) or _named(_VALUES)(value)


_TEXT, _NUMBER, _FLAG = _of(str), _of(int, float), _of(bool)
_VALUE = _of(str, int, float, datetime.date)
_TEXTS, _VALUES = _some(_TEXT), _some(_VALUE)
_FILE = {"file": _TEXT, "sheet": _of(str, int), "encoding": _TEXT, "separator": _TEXT}
_MORE_KEYS: dict[str, dict[str, Test]] = {
    "data": {
        **dict.fromkeys(("event", "type", "types", "precedence"), _VALUES),
        **dict.fromkeys(("unit", "date_format", "decimal"), _TEXT),
        "first_event_only": _of(bool, str),
        "synthetic": _FLAG,
    },
    "exposure_table": {"grace": _NUMBER, "stockpile": _FLAG, "attributes": _named(_TEXT)},
}
_DATA: dict[str, Test] = {
    section: _table(dict.fromkeys(keys, _VALUE) | _FILE | _MORE_KEYS.get(section, {}))
    for section, keys in COLUMN_KEYS.items()
}
_DATA["omop"] = _table(
    dict.fromkeys(("folder", "date_format", "encoding", "separator"), _TEXT)
    | dict.fromkeys(("ends", "eras", "descendants", "synthetic"), _FLAG)
    | {"outcomes": _concepts, "drugs": _concepts, "grace": _grace}
)
_DATA["select"] = _table(
    dict.fromkeys(("run_in", "from", "until", "min_age", "max_age", "event_gap"), _VALUE)
    | {"where": _named(_VALUES)}
)
# By the `kind` of a Setting. Any other takes plain values.
_SETTINGS: dict[str, Test] = {
    "text": _VALUE,
    "choice": _TEXT,
    "flag": _FLAG,
    "whole": _NUMBER,
    "number": _NUMBER,
    "range": _range,
    "ranges": _list(_range),
    "names": _TEXTS,
}


def _settings(kind: type[sccs.Term | sccs.Model]) -> dict[str, Test]:
    return {item.key: _SETTINGS.get(item.kind, _VALUES) for item in kind.settings()}


def _study() -> dict[str, Test]:
    tests = {**_DATA, "version": lambda version: version == 1}
    columns = {"name": _TEXT, "start": _TEXTS, "end": _TEXTS, "attributes": _named(_TEXTS)}
    for section, kind in sccs.Term.kinds().items():
        required = [item.key for item in kind.settings() if item.is_required]
        table = _table(_settings(kind) | (columns if kind.data_keys else {}), *required)
        tests[section] = _list(table) if kind.is_repeated else table
    tests["fit"] = _table(_settings(sccs.Model) | {"time": _TEXT})
    effect = _table({"term": _TEXT, "level": _VALUE, "days": _range}, "term")
    sides = dict.fromkeys(("effect", "versus"), lambda side: _TEXT(side) or effect(side))
    report = {"title": _TEXT, "mask_below": _of(int), "by": _TEXTS, "ri": _some(_NUMBER)}
    variant = dict.fromkeys(tests, lambda own: isinstance(own, dict) or _list(_of(dict))(own))
    return tests | {
        "variant": _list(
            _table(variant | {"name": _TEXT, "group": _TEXT, "remove": _TEXTS}, "name")
        ),
        "contrast": _list(_table({"name": _TEXT, **sides}, *sides)),
        "report": _table(report | {"days": _named(_list(_range))}),
    }
