"""Where each exposure and each measure is in the data."""

from contextlib import suppress
from functools import partial
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import refusal

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.aside import settled
from .._study.data_keys import UNCHOSEN, has_counts, with_column
from .._study.opening import exposure_columns, first_risk
from .._study.renaming import named_for_all_doses, removed, renamed
from .._study.setup import Place, Setup, as_list, one_or_several
from .keys import column_select, columns_of, key_of, paired_controls, pairs, setting_at

_MOST_OPEN = 4  # exposures; more are folded away
_OF_DOSES = ("start", "end", "attributes")  # these keys have a control for each dose


def exposures_editor(form: Form) -> Part:
    setup = form.state.setup
    count = len(setup.get(("exposure",), ()))

    def every() -> Part:
        return markup.joined(*(_exposure(form, number) for number in range(count)))

    listed = every() if count <= _MOST_OPEN else form.fold("exposures", f"{count} exposures", every)
    used = [table["name"] for table in setup.get(("exposure",), ())]
    spare = ", ".join([name for name in exposure_columns(setup) if name not in used][:8])
    also = markup.paragraph(spare and f"Perhaps also exposures, not in the model: {spare}", "quiet")
    return markup.joined(listed, _adding(form), also, _measures(form))


def _has_table(setup: Setup) -> bool:
    return "exposure_table" in setup.study or "omop" in setup.study


def _exposure(form: Form, number: int) -> Part:
    setup, key = form.state.setup, f"columns.{number}"
    table = setup.get(("exposure", number))
    name = table["name"]
    remove = form.button(
        f"{key}.remove",
        f"Remove the exposure {name}",
        face="Remove",
        style="plain",
        edit=lambda setup: settled(setup, removed(setup, number)),
    )
    settings = schema.sections()["exposure"].at_stage("layout")
    settings = [item for item in settings if item.key not in _OF_DOSES]
    others = paired_controls(form, ("exposure", number), settings)
    if name == "*" or ("start" not in table and _has_table(setup)):
        text = "All the exposures in the data" if name == "*" else f"{name}, from its table"
        heading = markup.row(markup.paragraph(text, "strong"), remove)
        return markup.group("card", heading, others, key=key)
    title = form.text(
        f"{key}.name",
        "Name",
        name,
        help="What the results call this exposure.",
        edit=lambda setup, new: renamed(_spelled_out(setup, number), number, new),
    )
    starts = as_list(table.get("start", name))
    doses = [_dose(form, number, dose, len(starts)) for dose in range(len(starts))]
    add = column_select(
        form,
        f"{key}.add",
        "Add a dose",
        None,
        partial(_with_dose, number),
        help="Another column of this exposure, such as its second dose.",
        repeats=True,
    )
    attribute = column_select(
        form,
        f"{key}.attribute",
        "Add an attribute",
        None,
        partial(_with_attribute, number),
        help="A column that says something of the first dose, such as its brand.",
        repeats=True,
    )
    names = [
        attribute_name(form, ("exposure", number), column, n)
        for n, column in enumerate(table.get("attributes", {}))
    ]
    parts = [markup.row(title, remove), *doses, pairs(add, attribute), *names, others]
    return markup.group("card", *parts, key=key)


def _dose(form: Form, number: int, dose: int, doses: int) -> Part:
    table = form.state.setup.get(("exposure", number))
    key, which = f"columns.{number}.{dose}", f"dose {dose + 1}"

    def select(label: str, value: Any, *place: str, **options: Any) -> Part:
        items = as_list(value)
        column = items[dose] if dose < len(items) else None
        edit = partial(_with_dose_column, number, place, dose)
        return column_select(form, ".".join([key, *place]), label, column or None, edit, **options)

    start = select(
        which.capitalize(),
        table.get("start", table["name"]),
        "start",
        optional=doses > 1,
        help=setting_at(form, ("exposure", "start")).help,
    )
    end = select(
        f"End of {which}",
        table.get("end"),
        "end",
        optional=True,
        help=setting_at(form, ("exposure", "end")).help,
    )
    attributes = [
        select(f"{name} of {which}", _for_each(columns, doses), "attributes", name)
        for name, columns in table.get("attributes", {}).items()
    ]
    return pairs(start, end, *attributes)


def attribute_name(form: Form, owner: Place, name: str, number: int) -> Part:
    key = key_of("attribute", *owner, number)
    box = form.text(
        key, "Name of the attribute", name, edit=partial(_with_attribute_name, owner, name)
    )
    remove = form.button(
        f"{key}.remove",
        f"Remove the attribute {name}",
        face="Remove",
        style="plain",
        edit=lambda setup: setup.put((*owner, "attributes", name), None),
    )
    return markup.row(box, remove)


def _with_attribute_name(owner: Place, old: str, setup: Setup, new: str | None) -> Setup:
    """Effects that differ by it follow."""
    attributes = setup.get((*owner, "attributes"))
    if new is None or (new != old and new in attributes):
        raise refusal("name taken", "Give each attribute a name of its own, such as brand.")
    attributes = {new if name == old else name: columns for name, columns in attributes.items()}
    setup = setup.put((*owner, "attributes"), attributes)
    for number, table in enumerate(setup.get(("exposure",), ())):
        is_owner = owner == (("exposure", number) if "start" in table else ("exposure_table",))
        if is_owner and old in as_list(table.get("by")):
            by = [new if name == old else name for name in as_list(table["by"])]
            setup = setup.put(("exposure", number, "by"), one_or_several(by))
    return setup


def _spelled_out(setup: Setup, number: int) -> Setup:
    """An exposure without `start` is in the column of its name."""
    table = setup.get(("exposure", number))
    return setup.put(("exposure", number, "start"), table.get("start", table["name"]))


def _with_dose_column(number: int, key: Place, dose: int, setup: Setup, new: str | None) -> Setup:
    setup, place = _spelled_out(setup, number), ("exposure", number)
    starts = as_list(setup.get((*place, "start")))
    if key == ("start",) and new is None:
        for per_dose in _dose_places(setup, number):
            items = as_list(setup.get(per_dose))
            setup = setup.put(per_dose, one_or_several(items[:dose] + items[dose + 1 :]))
        return setup
    if new is None and key != ("end",):
        return setup
    columns = setup.get((*place, *key))
    if key[0] == "attributes":
        columns = _for_each(columns, len(starts))
    columns = with_column(columns, dose, new, len(starts))
    setup = setup.put((*place, *key), columns)
    if key == ("start",) and dose == 0 and setup.get((*place, "name")) == starts[0]:
        with suppress(sccs.InputError):  # named after its column, it would now be misnamed
            setup = renamed(setup, number, new)
    return setup


def _for_each(columns: Any, doses: int) -> list[Any]:
    """An attribute's one column serves all the doses."""
    items = as_list(columns)
    return items * doses if len(items) == 1 else items


def _dose_places(setup: Setup, number: int) -> list[Place]:
    """The keys that have a column for each dose."""
    table = setup.get(("exposure", number))
    keys: list[Place] = [(key,) for key in ("start", "end") if table.get(key)]
    doses = len(as_list(table["start"]))
    attributes = table.get("attributes", {})
    keys += [
        ("attributes", n) for n, columns in attributes.items() if len(as_list(columns)) == doses
    ]
    return [("exposure", number, *key) for key in keys]


def _with_dose(number: int, setup: Setup, column: str | None) -> Setup:
    if column is None:
        return setup
    setup = _spelled_out(setup, number)
    for place in _dose_places(setup, number):
        new = column if place[2] == "start" else UNCHOSEN
        setup = setup.put(place, [*as_list(setup.get(place)), new])
    return named_for_all_doses(setup, number)


def _with_attribute(number: int, setup: Setup, column: str | None) -> Setup:
    if column is None:
        return setup
    setup, place = _spelled_out(setup, number), ("exposure", number)
    taken = ["dose", "type", *setup.get((*place, "attributes"), {})]
    name = unused(column.rstrip("0123456789_ ") or column, taken)
    doses = len(as_list(setup.get((*place, "start"))))
    return setup.put((*place, "attributes", name), with_column(None, 0, column, doses))


def unused(name: str, taken: list[str]) -> str:
    names = [name, *(f"{name} {n}" for n in range(2, len(taken) + 2))]
    return next(free for free in names if free not in taken)


def _adding(form: Form) -> Part:
    state = form.state
    setup, cases = state.setup, state.cases
    used = [table["name"] for table in setup.get(("exposure",), ())]
    known = exposure_columns(setup)
    choices: dict[str, Any] = {name: {"name": name, **known[name]} for name in known}
    if cases is not None and _has_table(setup):
        choices |= {name: {"name": name} for name in cases.exposures if name not in known}
    choices = {name: table for name, table in choices.items() if name not in used}
    if _has_table(setup) and "*" not in used:
        choices["All the exposures in the data"] = {"name": "*"}
    for name in columns_of(setup, "data") if "omop" not in setup.study else ():
        label = f"Column {name}" if _has_table(setup) else name
        choices.setdefault(label, {"name": unused(name, used), "start": name})

    def add(setup: Setup, table: dict[str, Any] | None) -> Setup:
        if table is None:
            return setup
        shape: dict[str, Any] = {"smooth": first_risk(cases)}
        if table["name"] == "*":  # a curve for each of many drugs would be slow
            shape = {"windows": [first_risk(cases)]}
        return setup.put(("exposure", len(used)), {**table, **shape})

    return form.select(
        "columns.add",
        "Add an exposure",
        None,
        choices,
        help="A vaccine or drug. Its risk period is set under Curves.",
        edit=add,
        repeats=True,
    )


def _measures(form: Form) -> Part:
    setup = form.state.setup
    section = "measure_table" if "measure_table" in setup.study else "data"
    tables = setup.get(("measure",), ())
    if section == "data" and not has_counts(setup) and not tables:
        return None

    def chosen(number: int, setup: Setup, name: str | None) -> Setup:
        if name is None:
            return setup.put(("measure", number), None)
        return setup.put(("measure", number, "name"), name)

    selects = [
        column_select(
            form,
            f"columns.measure.{n}",
            f"Measure {n + 1}",
            table.get("name") or None,
            partial(chosen, n),
            section,
            optional=True,
        )
        for n, table in enumerate(tables)
    ]
    add = column_select(
        form,
        "columns.measure.add",
        "Add a measure",
        None,
        partial(chosen, len(tables)),
        section,
        help="A quantity measured over time, such as blood pressure.",
        repeats=True,
    )
    return pairs(*selects, add)
