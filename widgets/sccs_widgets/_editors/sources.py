"""The controls of a study's tables: which column is which, how text is read, and OMOP's keys."""

from collections.abc import Callable
from functools import partial

from sccs_workbench.frontend import schema

from .._page import markup
from .._page.form import Edit, Form
from .._page.markup import Part
from .._study.data_keys import UNCHOSEN, has_counts, with_column
from .._study.roles import with_folder
from .._study.setup import Parsing, Setup, as_list, file_place, one_or_several, putting
from .exposures import attribute_name, unused
from .keys import (
    column_select,
    paired_controls,
    pairs,
    setting_at,
    setting_control,
)

_LAYOUT_KEYS = {False: ("event", "start", "end"), True: ("at", "count")}  # by `has_counts`


def event_columns(form: Form) -> Part:
    """The keys of [data] that most studies have."""
    setup = form.state.setup
    counts = has_counts(setup)
    unused_keys = list(_LAYOUT_KEYS[not counts])
    if "observation" in setup.study:
        unused_keys += [key for key in ("start", "end") if setup.get(("data", key)) is None]
    settings = [
        item for item in _settings("data") if not item.is_advanced and item.key not in unused_keys
    ]
    required = schema.required_keys("data", setup.study)
    settings.sort(key=lambda item: item.key not in required)
    special = {key: partial(_nth, form, key, 0) for key in ("event", "type")}
    return paired_controls(form, ("data",), settings, special)


def layout(form: Form) -> Part:
    """The rarer keys of [data]."""
    counts = has_counts(form.state.setup)
    rows = form.select(
        "data.rows",
        "Each row is",
        counts,
        {"An event, or a person": False, "A time, with its number of events": True},
        edit=_with_layout,
    )
    settings = [item for item in _settings("data") if item.is_advanced]
    events = None if counts else _further_events(form)
    return markup.joined(rows, events, paired_controls(form, ("data",), settings))


def linked_editor(form: Form, section: str) -> Part:
    def attributes() -> Part:
        title = setting_at(form, (section, "attributes")).label
        return form.fold("attributes", title, partial(_attributes, form))

    return paired_controls(form, (section,), _settings(section), {"attributes": attributes})


def omop_editor(form: Form) -> Part:
    return paired_controls(form, ("omop",), _settings("omop"))


def omop_parsing(form: Form) -> Part:
    def read(parsing: Parsing) -> None:
        form.state.edit(lambda setup: setup.with_parsing("omop", parsing))

    return parsing_fold(form, "omop", read)


def folder_box(form: Form) -> Part:
    if not form.state.may_read_paths:
        return markup.paragraph(
            "This page may not read folders. Drop the tables as a zip.", "quiet"
        )
    setting = setting_at(form, file_place("omop"))
    help = f"On the machine that runs the workbench. {setting.help}"
    folder = form.state.setup.allowed_folder
    return setting_control(form, setting.path, setting, folder, help=help, edit=with_folder)


def parsing_fold(
    form: Form, section: str, read: Callable[[Parsing], None], is_open: bool = False
) -> Part:
    editor = partial(parsing_editor, form, section, form.state.setup.parsing(section), read)
    return form.fold(f"{section}.parsing", "Encoding and separator", editor, is_open)


def parsing_editor(form: Form, key: str, parsing: Parsing, read: Callable[[Parsing], None]) -> Part:
    """Of a text file, which need not be one of the study's yet."""

    def control(name: str) -> Part:
        return setting_control(
            form,
            f"{key}.{name}",
            setting_at(form, ("data", name)),
            getattr(parsing, name),
            do=lambda new: read(parsing._replace(**{name: new})),
        )

    return pairs(control("encoding"), control("separator"))


def _settings(section: str) -> list[schema.Setting]:
    """But for those that find and parse the file, and those that select."""
    elsewhere = (file_place(section)[-1], *Parsing._fields)
    return [
        item
        for item in schema.sections()[section].settings.values()
        if item.key not in elsewhere and not (section == "data" and item.stage == "selection")
    ]


def _nth(form: Form, key: str, number: int) -> Part:
    setup = form.state.setup
    values = as_list(setup.get(("data", key)))
    setting = setting_at(form, ("data", key))

    def chosen(setup: Setup, new: str | None) -> Setup:
        items = as_list(with_column(setup.get(("data", key)), number, new))
        while items and not items[-1]:
            items.pop()
        setup = setup.put(("data", key), one_or_several(items))
        if key == "type" and not items:  # these mean nothing without types
            setup = setup.put(("data", "types"), None).put(("data", "precedence"), None)
        return setup

    return column_select(
        form,
        f"data.{key}.{number}" if number else f"data.{key}",
        f"{setting.label} {number + 1}" if number else setting.label,
        (values[number] or None) if number < len(values) else None,
        partial(_without_event, number, chosen) if key == "event" and number else chosen,
        optional=key == "type" or number > 0,
        help=setting.help,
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


def _attributes(form: Form) -> Part:
    section = "exposure_table"
    attributes = form.state.setup.get((section, "attributes"), {})
    parts: list[Part] = [markup.paragraph(setting_at(form, (section, "attributes")).help, "quiet")]
    for number, (name, column) in enumerate(attributes.items()):
        edit = putting(section, "attributes", name)
        key = f"{section}.attributes.{number}"
        parts.append(column_select(form, key, f"Column of {name}", column, edit, section))
        parts.append(attribute_name(form, (section,), name, number))

    def add(setup: Setup, new: str | None) -> Setup:
        name = unused(str(new), ["dose", "type", *attributes])
        return setup.put((section, "attributes", name), new)

    key = f"{section}.attributes.add"
    parts.append(column_select(form, key, "Add an attribute", None, add, section, repeats=True))
    return markup.joined(*parts)
