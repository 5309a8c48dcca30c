"""How one analysis differs from another, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..._data.cases.cases import LINKED
from ..._data.omop.reader import ON_BY_DEFAULT
from ..._estimation.core.specification import Specification
from ..._schema.settings import Described
from ..._support.formatting import describe, listing
from ..._support.units import singular

_CRITERIA = {
    "first_event_only": "the limit to first events",
    "types": "event types",
    "precedence": "precedence of types",
    "run_in": "run-in",
    "from_": "first day of the study",
    "until": "last day of the study",
    "min_age": "lowest age",
    "max_age": "highest age",
    "event_gap": "gap between events",
}
_NAMES_OR_NAME = ("event", "type")


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `read_cases`, without files, and equal wherever their meaning is."""
    found = {key: value for key, value in options.items() if _is_given(value)}
    for key in ON_BY_DEFAULT:
        found.pop(key, None)
        if options.get(key) is False:
            found[key] = "off"
    for name in LINKED:
        if name in found:
            own = {key: value for key, value in found[name].items() if key not in ("file", "label")}
            found[name] = {key: value for key, value in own.items() if _is_given(value)}
    for key in _NAMES_OR_NAME:
        if isinstance(found.get(key), list | tuple):
            found[key] = found[key][0] if len(found[key]) == 1 else list(found[key])
    if "where" in found:
        found["where"] = {
            column: sorted(own if isinstance(own, list) else [own], key=str)
            for column, own in found["where"].items()
        }
    if found.get("first_event_only") == "any":
        found["first_event_only"] = True
    if isinstance(found.get("unit"), str):
        found["unit"] = singular(found["unit"])
    if found.get("unit") == "day":
        del found["unit"]
    return found


def _is_given(value: object) -> bool:
    is_empty = isinstance(value, list | tuple | Mapping) and not value
    return value is not None and value is not False and not is_empty


def differences(
    main: Specification,
    main_options: Mapping[str, Any],
    model: Specification,
    options: Mapping[str, Any],
) -> str:
    """Such as 'only where sex is F; without correction'. Empty if there are none."""
    before, after = plain_options(main_options), plain_options(options)
    return "; ".join([*_of_cases(before, after), *_of_terms(main, model), *_of(main, model, "")])


def _of_cases(before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    was, now = before.pop("where", {}), after.pop("where", {})
    for column in {**was, **now}:
        if column not in now:
            yield f"any {column}"
        elif now[column] != was.get(column):
            yield f"only where {column} is {' or '.join(map(str, now[column]))}"
    # Exposures and measures that come or go do so with their terms.
    was, now = before.pop("exposures", {}), after.pop("exposures", {})
    for name in was:
        if name in now:
            yield from _of_keys(was[name], now[name], f" of {name}")
    for key in {**before, **after}:
        old, new = before.get(key), after.get(key)
        if old == new or key in ("measures", "synthetic"):
            continue
        if key in LINKED and old and new:
            yield from _of_keys(old, new, f" in the {key.replace('_', ' ')}")
        elif key == "first_event_only" and new:
            yield "first events of each type only" if new == "each" else "first events only"
        else:
            yield _change(_CRITERIA.get(key, key.replace("_", " ")), new)


def _of_keys(before: Mapping[str, Any], after: Mapping[str, Any], owner: str) -> Iterator[str]:
    for key in {**before, **after}:
        if before.get(key) != after.get(key):
            yield _change(f"{key}{owner}", after.get(key))


def _of_terms(main: Specification, model: Specification) -> Iterator[str]:
    before, after = ({term.name: term for term in own.terms} for own in (main, model))
    for name in {**before, **after}:
        shown = (after.get(name) or before[name]).shown_name
        if name not in after:
            yield f"without {shown}"
        elif name not in before or type(before[name]) is not type(after[name]):
            yield f"with {shown}"
        else:
            yield from _of(before[name], after[name], f" of {shown}")


def _of(before: Described, after: Described, owner: str) -> Iterator[str]:
    for item in after.settings():
        value = getattr(after, item.name)
        if value == getattr(before, item.name):
            continue
        if item.kind == "range" and value:
            value = describe(value)
        elif item.kind == "ranges":
            value = [describe(window) for window in value]
        noun = {"smooth": "curve", "primary": "primary window"}.get(item.key, item.key)
        if item.key == "by":
            yield f"effect{owner} by {_text(value)}" if value else f"one effect{owner}"
        else:
            yield _change(f"{noun.replace('_', ' ')}{owner}", value)


def _change(subject: str, value: object) -> str:
    if not _is_given(value):
        return f"without {subject}"
    return f"with {subject}" if value is True else f"{subject}: {_text(value)}"


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return listing([f"{key} = {_text(own)}" for key, own in value.items()])
    if isinstance(value, list | tuple):
        return listing([_text(item) for item in value])
    return f"{value:g}" if isinstance(value, float) else str(value)
