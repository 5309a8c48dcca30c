"""Which cases, time and events are analysed."""

from functools import partial
from typing import Any

from sccs_workbench.frontend import schema

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.setup import Setup, as_list
from .._study.spelling import LEVELS
from .keys import columns_of, key_controls, paired_controls, setting_at

_ROWS_SAMPLED = 200  # for examples of a column's values


def selection_count(setup: Setup) -> int:
    """How many rules are set."""
    rules = [setup.get(("data", key)) for key in schema.sections()["data"].keys("selection")]
    others = setup.get(("select",), {}).keys() - {"where"}
    return sum(map(bool, rules)) + len(others) + len(setup.get(("select", "where"), {}))


def selection_editor(form: Form) -> Part:
    setup, sections = form.state.setup, schema.sections()
    of_events = [
        item
        for item in sections["data"].at_stage("selection")
        if item.needs is None
        or "omop" in setup.study  # its outcomes are types
        or setup.get(("data", item.needs))
        or setup.get(("data", item.key))
    ]
    typed = [item for key, item in sections["select"].settings.items() if key != "where"]
    return markup.joined(
        *key_controls(form, ("data",), of_events[:1]),
        paired_controls(form, ("data",), of_events[1:]),
        paired_controls(form, ("select",), typed),
        _where(form),
    )


def _where(form: Form) -> Part:
    setup = form.state.setup
    rules, parts = setup.get(("select", "where"), {}), []
    table = setup.known_table("data")
    for name, values in rules.items():
        cells = (
            [] if table is None or name not in table else table[name].head(_ROWS_SAMPLED).dropna()
        )
        examples = ", ".join(sorted(set(map(str, cells)))[:4])
        box = form.text(
            f"select.where.{name}",
            f"Values of {name} to keep",
            values,
            LEVELS,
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
    choices = columns_of(setup, "data") | columns_of(setup, "observation")
    if "omop" in setup.study:
        choices = {"gender_concept_id": "gender_concept_id"}
    setting = setting_at(form, ("select", "where"))
    add = form.select(
        "select.add",
        setting.label,
        None,
        {name: name for name in choices if name not in rules},
        help=setting.help,
        edit=lambda setup, name: setup if name is None else _with_values(name, setup, []),
        repeats=True,
    )
    return markup.joined(*parts, add)


def _with_values(name: str, setup: Setup, values: Any) -> Setup:
    values = as_list(values)
    return setup.put(("select", "where", name), values[0] if len(values) == 1 else values)


def _without_rule(name: str, setup: Setup) -> Setup:
    return setup.put(("select", "where", name), None)
