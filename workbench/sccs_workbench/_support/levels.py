"""The levels of a term's `by`. One of several names is a tuple until it is shown."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from .errors import refusal
from .formatting import listing

Value: TypeAlias = str | int
Level: TypeAlias = Value | tuple[Value, ...] | None  # None where there is no `by`
GivenLevel: TypeAlias = Level | Sequence[Value] | Mapping[str, Value]


def crossed(levels: Sequence[Level], more: Sequence[Level]) -> tuple[Level, ...]:
    """Every pair of levels, such as ("febrile", 2)."""
    return tuple(
        new if old is None else (*values_of(old), *values_of(new)) for old in levels for new in more
    )


def values_of(level: Level) -> tuple[Value, ...]:
    if level is None:
        return ()
    return level if isinstance(level, tuple) else (level,)


def parts_of(names: Sequence[str], level: Level) -> dict[str, Value]:
    """Such as {"brand": "B", "dose": 2}."""
    return dict(zip(names, values_of(level), strict=False))


def shown_level(level: Level) -> Value | None:
    """As tables and records have it: "B, 2", or a single value as it is."""
    return ", ".join(map(str, level)) if isinstance(level, tuple) else level


def level_phrase(names: Sequence[str], level: Level) -> str:
    """'brand B, dose 2'."""
    return ", ".join(f"{name} {value}" for name, value in parts_of(names, level).items())


def known_level(
    term: str, names: Sequence[str], levels: Sequence[Level], given: GivenLevel
) -> Level:
    """The one of `levels` that a user means by "B, 2", ("B", 2) or {"brand": "B", "dose": 2}."""
    if given is None and len(levels) == 1:
        return levels[0]
    wanted: Any = given
    if isinstance(given, Mapping) and given.keys() == set(names):
        wanted = [given[name] for name in names]
    if isinstance(wanted, list | tuple):
        spellings = {level: [str(value) for value in values_of(level)] for level in levels}
        wanted = [str(value) for value in wanted]
    else:
        spellings = {level: [str(shown_level(level))] for level in levels}
        wanted = [str(wanted)]
    matches = [level for level in levels if spellings[level] == wanted] or [
        level for level in levels if _folded(spellings[level]) == _folded(wanted)
    ]
    if len(matches) == 1:
        return matches[0]
    if levels[0] is None:
        raise refusal(
            "no levels", "{name!r} has no levels.", "Leave out {key}.", key="level", name=term
        )
    # Where a value holds a comma, two levels can be shown alike. Only their tuples differ.
    choices = [repr(level if matches else shown_level(level)) for level in matches or levels]
    raise refusal(
        "which level",
        "{name!r} has several effects.",
        "Set {key} to one of {choices}.",
        key="level",
        name=term,
        choices=listing(choices),
    )


def _folded(values: list[str]) -> list[str]:
    return [value.casefold() for value in values]
