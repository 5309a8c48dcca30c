"""Which column of a table is which."""

from functools import partial
from typing import Any

import sccs_workbench as sccs

from .._page import markup
from .._page.form import Edit, Form
from .._page.markup import Part
from .._study.data_keys import UNCHOSEN, comparable, has_counts, label_of, required_keys
from .._study.setup import Setup, as_list, putting
from .._study.spelling import DATE_FORMAT, VALUE, Spelling

NO_COLUMN = "(none)"
_CONSTANT = "The same for everyone\u2026"
_MAY_BE_CONSTANT = {
    "data": ("start", "end"),
    "observation": ("start", "end"),
    "exposure_table": ("supply",),
}
_HELP = {
    "case": "Identifies a person. Rows with the same value are one case.",
    "event": "The age or date of the event.",
    "start": "An age or a date.",
    "end": "An age or a date.",
    "type": "For comparing kinds of event, such as fracture sites.",
    "birth_date": "Gives dates their ages, and ages their season.",
    "censored": "A column that is 1 where observation ended before its planned end, and else 0.",
    "supply": "How long each fill lasts, in place of its end.",
    "name": "The column that says which exposure a row is of.",
}
_LAYOUT_KEYS = {False: ("event", "start", "end"), True: ("at", "count")}


def columns_of(setup: Setup, section: str) -> dict[str, Any]:
    table = setup.known_table(section)
    return {} if table is None else {name: name for name in table.columns}


def column_select(
    form: Form,
    key: str,
    label: str,
    value: Any,
    edit: Edit,
    section: str = "data",
    *,
    optional: bool = False,
    more: dict[str, Any] | None = None,
    **options: Any,
) -> Part:
    """`more` are choices other than columns."""
    columns = columns_of(form.state.setup, section)
    choices = {**({NO_COLUMN: None} if optional else {}), **columns, **(more or {})}
    if value is not None and value not in choices.values():
        same = [name for name in columns if comparable(name) == comparable(str(value))]
        if same:
            value = same[0]
        elif columns:
            choices = {f"{value} (not in the file)": value, **choices}
    return form.select(key, label, value, choices, edit=edit, **options)


def column(form: Form, section: str, key: str) -> Part:
    """The control of a key that names one column."""
    setup = form.state.setup
    value, label = setup.get((section, key)), label_of(setup, section, key)
    may_be_constant = key in _MAY_BE_CONSTANT.get(section, ())
    is_constant = may_be_constant and not (value is None or (value and isinstance(value, str)))

    def chosen(setup: Setup, new: Any) -> Setup:
        if new is None and key in _LAYOUT_KEYS[True] and section == "data":
            new = UNCHOSEN
        return setup.put((section, key), new)

    select = column_select(
        form,
        f"{section}.{key}",
        label,
        UNCHOSEN if is_constant else value or None,
        chosen,
        section,
        optional=key not in required_keys(setup, section),
        more={_CONSTANT: UNCHOSEN} if may_be_constant else None,
        help=_HELP.get(key, ""),
    )
    if not is_constant:
        return select
    box = form.text(
        f"{section}.{key}.constant",
        f"{label}, for everyone",
        None if value == UNCHOSEN else value,
        _TIME,
        quiet=True,
        edit=lambda setup, new: setup.put((section, key), UNCHOSEN if new is None else new),
    )
    return markup.stack(select, box)


def pairs(*parts: Part) -> Part:
    kept = [part for part in parts if part]
    return markup.group("pairs", *kept)


def event_columns(form: Form) -> Part:
    """Those that every study has."""
    setup = form.state.setup
    if has_counts(setup):
        return pairs(*(column(form, "data", key) for key in ("case", "at", "count", "type")))
    keys = [
        key
        for key in ("start", "end")
        if "observation" not in setup.study or setup.get(("data", key)) is not None
    ]
    return pairs(
        column(form, "data", "case"),
        _nth(form, "event", 0),
        *(column(form, "data", key) for key in keys),
        _nth(form, "type", 0),
        column(form, "data", "birth_date"),
    )


def layout(form: Form) -> Part:
    """The rarer keys of [data]."""
    setup = form.state.setup
    rows = form.select(
        "data.rows",
        "Each row is",
        has_counts(setup),
        {"An event, or a person": False, "A time, with its number of events": True},
        edit=_with_layout,
    )
    units = {"Days": None} | {n.capitalize(): n for n in ("hours", "weeks", "months", "years")}
    unit = str(setup.get(("data", "unit"), "days")).removesuffix("s").capitalize() + "s"
    return markup.joined(
        rows,
        column(form, "data", "birth_date") if has_counts(setup) else _further_events(form),
        pairs(
            form.select(
                "data.unit",
                label_of(setup, "data", "unit"),
                units.get(unit, unit),
                units,
                help="Risk periods and groups keep their numbers, so check those too.",
                edit=putting("data", "unit"),
            ),
            column(form, "data", "censored"),
            date_format(form, "data"),
            form.select(
                "data.decimal",
                label_of(setup, "data", "decimal"),
                setup.get(("data", "decimal")),
                {"As found": None, "Point": ".", "Comma": ","},
                help="Needed only when 1,234 could be thousands or decimals.",
                edit=putting("data", "decimal"),
            ),
        ),
        flag(
            form,
            ("data", "synthetic"),
            "The data is synthetic",
            "Every result then says so. Those of the examples always do.",
        ),
    )


def key_box(form: Form, section: str, key: str, spelling: Spelling, **options: Any) -> Part:
    """A box in which one key of a section is typed."""
    setup = form.state.setup
    label, value = label_of(setup, section, key), setup.get((section, key))
    edit = putting(section, key)
    return form.text(f"{section}.{key}", label, value, spelling, edit=edit, **options)


def date_format(form: Form, section: str) -> Part:
    return key_box(
        form,
        section,
        "date_format",
        DATE_FORMAT,
        placeholder="As found",
        help="Needed only when it is unclear. 31/12/2021 is dd/mm/yyyy, 12/31/21 is mm/dd/yy, and "
        "day numbers are one of: excel, excel-1904, r, sas, stata",
    )


def flag(form: Form, place: tuple[str, str], label: str, help_text: str = "") -> Part:
    return form.check(
        ".".join(place),
        label,
        form.state.setup.get(place),
        help=help_text,
        edit=lambda setup, on: setup.put(place, True if on else None),
    )


def with_item(value: Any, number: int, item: str | None, length: int = 0) -> Any:
    """A key's columns with one changed, and at least `length` of them, unless none is chosen."""
    items = as_list(value)
    items += [UNCHOSEN] * (max(number + 1, length) - len(items))
    items[number] = item or UNCHOSEN
    return one_or_several(items)


def one_or_several(items: list[Any]) -> Any:
    if not any(items):
        return None
    return items[0] if len(items) == 1 else items


def _nth(form: Form, key: str, number: int) -> Part:
    setup = form.state.setup
    values = as_list(setup.get(("data", key)))
    label = label_of(setup, "data", key)

    def chosen(setup: Setup, new: str | None) -> Setup:
        items = as_list(with_item(setup.get(("data", key)), number, new))
        while items and not items[-1]:
            items.pop()
        setup = setup.put(("data", key), one_or_several(items))
        if key == "type" and not items:  # these mean nothing without types
            setup = setup.put(("data", "types"), None).put(("data", "precedence"), None)
        return setup

    return column_select(
        form,
        f"data.{key}.{number}" if number else f"data.{key}",
        f"{label} {number + 1}" if number else label,
        (values[number] or None) if number < len(values) else None,
        partial(_without_event, number, chosen) if key == "event" and number else chosen,
        optional=key == "type" or number > 0,
        help=_HELP[key],
    )


def _without_event(number: int, otherwise: Edit, setup: Setup, new: str | None) -> Setup:
    """An event column that is emptied takes its column of types along."""
    if new is not None:
        return otherwise(setup, new)
    for key in ("event", "type"):
        items = as_list(setup.get(("data", key)))
        setup = setup.put(("data", key), one_or_several(items[:number] + items[number + 1 :]))
    return setup


def _further_events(form: Form) -> Part:
    count = len(as_list(form.state.setup.get(("data", "event"))))
    add = column_select(
        form,
        "data.event.add",
        "Add an event column",
        None,
        lambda setup, new: setup.put(
            ("data", "event"), one_or_several(as_list(setup.get(("data", "event"))) + as_list(new))
        ),
        help="For a file with one row for each person, and a column for each of their events.",
        repeats=True,
    )
    selects = [_nth(form, key, n) for n in range(1, count) for key in ("event", "type")]
    return markup.joined(pairs(*selects), add)


def _with_layout(setup: Setup, counts: bool) -> Setup:
    if counts == has_counts(setup):
        return setup
    old = {key: setup.get(("data", key)) for key in _LAYOUT_KEYS[not counts]}
    new = setup.remembered.get(("layout", counts), {"at": UNCHOSEN} if counts else {})
    for key, value in {**new, **dict.fromkeys(old)}.items():
        setup = setup.put(("data", key), value)
    return setup.remember(("layout", not counts), old)


def _time(text: str) -> Any:
    value = VALUE.read(text)
    if isinstance(value, str):
        raise sccs.InputError(f'Cannot read "{text}". Write a number, or a date as 2021-12-31.')
    return value


_TIME = Spelling(VALUE.show, _time, "such as 366 or 2021-01-01")
