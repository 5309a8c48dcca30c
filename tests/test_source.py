"""Errors are data, and variables are named for what they hold, throughout the source."""

import pytest

from source_rules import SOURCE, Module, faults, report

LATE = 'LATE = Kind("late", "{term} is {days:duration} late.", "Set {key}.", key="fit.seed")\n'


def test_the_source_keeps_the_rules():
    lines = report(SOURCE)
    assert not lines, "\n".join(lines)


@pytest.mark.parametrize(
    "code",
    [
        'InputError("No.")',
        'errors.InputError(f"No {x}.")',
        "InputError(str(error))",
        'text = "No " + x\nDataWarning(text)',
        'refusal("no", f"No {x}.")',
        'refusal("no", "No.", "Try " + f"{x}.")',
        'def check(x):\n template = "No." if x else f"{x}"\n refusal("no", template)',
        'column.refuse(rows, "no", f"has {x}", "")',
        'Kind("no", "No.", remedy=f"{x}")',
        'refusal("no", "No {x}.", "Try {y!r}.", x=1)',
        'refusal("no", "Set {key}.")',
        'template, hint = "No {x.name}.", ""\nrefusal("no", template)',
        LATE + 'LATE("mmr")',
        LATE + "LATE(days=3)",
        'require_number("The seed", 1)',
        'require_number(f"`knots` of {name}", 1)',
        "own = 1",
        "[1 for found in x]",
        "lambda own: 1",
        "self._found = 1",
    ],
)
def test_a_fault_is_noticed(code):
    assert len(list(faults(Module(code)))) == 1


@pytest.mark.parametrize(
    "code",
    [
        "InputError(error.notice.in_unit(unit))",
        'refusal("no", "{x} {units}.", "{set:fit.scale=log} {key:fit.seed}", x=f"{x}")',
        'refusal("no", "No {x}.", **values)',
        'template = "{x}"\ntemplate = "{y}"\nrefusal("no", template, y=1)',
        LATE + 'InputError(LATE("mmr", days=3))',
        'require_number("fit.seed", 1)',
        'require_number(Key(f"{section}.knots", of=name), 1)',
        'known = "own"',
    ],
)
def test_what_keeps_the_rules_passes(code):
    assert not list(faults(Module(code)))
