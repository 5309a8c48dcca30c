"""A program written against release 0bcd00a keeps working.

`released/names.json` has what its docs showed to users, and nothing ever leaves that file.
Names, optional parameters, flags, columns and keys may be added.
"""

import json

import pytest

from released import names

RELEASED = json.loads(names.FILE.read_text(encoding="utf-8"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def broken_calls(old, new):
    """How a call that suited the old parameters could fail, or mean something else."""
    required = {name for name, _, default in old if default == "required"}
    # A parameter that was required may gain a default: every old call still gives it.
    new = [[name, kind, "required" if name in required else default] for name, kind, default in new]
    problems = [f"{entry} is gone or changed" for entry in old if entry not in new]
    by_position = [entry for entry in old if entry[1] in BY_POSITION]
    if new[: len(by_position)] != by_position:
        problems.append("the order of the positional parameters changed")
    for name, kind, default in (entry for entry in new if entry not in old):
        if default == "required" and not kind.startswith("VAR_"):
            problems.append(f"{name} is required")
    return problems


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        (lambda a, b=1, *, c=2: None, False),
        (lambda a, b=1, d=0, *, e=0, c=2: None, False),
        (lambda a=0, b=1, *, c=2: None, False),
        (lambda a, d=0, b=1, *, c=2: None, True),
        (lambda a, b=2, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
        (lambda a, b=1: None, True),
    ],
)
def test_what_counts_as_a_break(new, is_broken):
    old = names.parameters(lambda a, b=1, *, c=2: None)
    assert bool(broken_calls(old, names.parameters(new))) == is_broken


def test_names_and_signatures():
    present, problems = names.public_names(), []
    for name, old in RELEASED["names"].items():
        new = present.get(name, {})
        if new.get("kind") != old["kind"]:
            problems.append(f"{name} is no longer a {old['kind']}")
            continue
        for problem in broken_calls(old.get("parameters", []), new.get("parameters", [])):
            problems.append(f"{name}: {problem}")
        for lost in set(old.get("bases", [])) - set(new.get("bases", [])):
            problems.append(f"{name} is no longer a {lost}")
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_and_flags(command):
    present = names.flags(names.help_of(*command.split()))
    assert RELEASED["commands"][command].items() <= present.items()
