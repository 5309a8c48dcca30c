"""Which cases, time and events are analysed."""

from functools import partial
from typing import Any

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.data_keys import label_of
from .._study.setup import Setup, as_list, putting
from .._study.spelling import NAMES, VALUE, WHOLE, listed
from .columns import columns_of, key_box, pairs

_TYPED = {
    "from": (VALUE, "A date such as 2021-01-01, or a number as in the data."),
    "until": (VALUE, "A date such as 2021-12-31, or a number as in the data."),
    "min_age": (VALUE, 'A number as in the data, or such as "18 years".'),
    "max_age": (VALUE, 'A number as in the data, or such as "65 years", which lasts until 66.'),
    "run_in": (WHOLE, "So much is dropped from the start of each period of observation."),
    "event_gap": (WHOLE, "An event so soon after the last one kept is left out."),
}
_OF_TYPES = {
    "types": "Their names, between commas. Events of other types are left out.",
    "precedence": "Their names, most important first. Of events on one day, the first is kept.",
}
_FIRST_EVENTS = {"All": None, "The first only": True, "The first of each type": "each"}
_ROWS_SEEN = 200  # for examples of a column's values


def selection_count(setup: Setup) -> int:
    """How many rules are set."""
    rules = [setup.get(("select", key)) for key in _TYPED]
    rules += [setup.get(("data", key)) or None for key in ("first_event_only", *_OF_TYPES)]
    return sum(rule is not None for rule in rules) + len(setup.get(("select", "where"), {}))


def selection_editor(form: Form) -> Part:
    setup = form.state.setup
    first = setup.get(("data", "first_event_only")) or None
    events = form.select(
        "data.first_event_only",
        label_of(setup, "data", "first_event_only"),
        True if first == "any" else first,
        _FIRST_EVENTS,
        help="First events suit an illness that makes another more likely.",
        edit=putting("data", "first_event_only"),
    )
    has_types = setup.get(("data", "type")) or "omop" in setup.study
    types = [
        key_box(
            form,
            "data",
            key,
            NAMES,
            help=help_text,
        )
        for key, help_text in _OF_TYPES.items()
        if has_types or setup.get(("data", key))
    ]
    typed = [
        key_box(
            form,
            "select",
            key,
            spelling,
            help=help_text,
        )
        for key, (spelling, help_text) in _TYPED.items()
    ]
    return markup.joined(events, pairs(*types, *typed), _where(form))


def _where(form: Form) -> Part:
    setup = form.state.setup
    rules, parts = setup.get(("select", "where"), {}), []
    table = setup.known_table("data")
    for name, values in rules.items():
        seen = [] if table is None or name not in table else table[name].head(_ROWS_SEEN).dropna()
        examples = ", ".join(sorted(set(map(str, seen)))[:4])
        box = form.text(
            f"select.where.{name}",
            f"Values of {name} to keep",
            values,
            listed(VALUE),
            placeholder=examples and f"such as {examples}",
            edit=partial(_with_values, name),
        )
        remove = form.button(
            f"select.remove.{name}",
            f"Remove the rule on {name}",
            face="Remove",
            style="plain",
            edit=partial(_without_rule, name),
        )
        parts.append(markup.row(box, remove))
    choices = columns_of(setup, "data")
    if "omop" in setup.study:
        choices = {"gender_concept_id": "gender_concept_id"}
    add = form.select(
        "select.add",
        label_of(setup, "select", "where"),
        None,
        {name: name for name in choices if name not in rules},
        help="A column that has one value for each case, such as sex.",
        edit=lambda setup, name: setup if name is None else _with_values(name, setup, []),
        repeats=True,
    )
    return markup.joined(*parts, add)


def _with_values(name: str, setup: Setup, values: Any) -> Setup:
    values = as_list(values)
    return setup.put(("select", "where", name), values[0] if len(values) == 1 else values)


def _without_rule(name: str, setup: Setup) -> Setup:
    return setup.put(("select", "where", name), None)
