"""The control of any key of a study, drawn from the schema's description of it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from sccs_workbench.frontend import schema

from .._page import markup
from .._page.form import Edit, Form, Track
from .._page.markup import Part
from .._study.data_keys import UNCHOSEN, comparable
from .._study.setup import TABLES, Place, Setup, as_list, putting
from .._study.spelling import TIME, spelling_of

Special = Mapping[str, Callable[[], Part]]  # by its key, what is drawn in place of a usual control

NO_COLUMN = "(none)"
_CONSTANT = "The same for everyone\u2026"
_WIDE_KINDS = ("flag", "concepts", "attributes", "rules", "periods")
_LOG_STEP = 0.05


def key_of(*place: str | int) -> str:
    return ".".join(map(str, place))


def setting_at(form: Form, place: Place) -> schema.Setting:
    """The description of the key at a place such as ("exposure", 0, "knots")."""
    return schema.sections()[str(place[0])][str(place[-1])].in_unit(form.state.setup.unit)


def key_control(
    form: Form, place: Place, *, key: str = "", offered: Sequence[str] | None = None, **options: Any
) -> Part:
    """The control that shows and edits one key. `offered` are the names to choose from, if not
    any may be typed. `options` are those of `setting_control`."""
    setting, key = setting_at(form, place), key or key_of(*place)
    if offered is not None and setting.kind == "names":
        return _ticks(form, place, setting, offered)
    if offered is not None:
        setting = replace(setting, choices=tuple((name, name) for name in offered))
    if "do" not in options:
        options.setdefault("edit", partial(_with_value, place, setting))
    return setting_control(form, key, setting, form.state.setup.get(place), **options)


def key_controls(
    form: Form, table: Place, settings: Iterable[schema.Setting], special: Special | None = None
) -> list[Part]:
    special = special or {}
    return [
        special[item.key]() if item.key in special else key_control(form, (*table, item.key))
        for item in settings
    ]


def paired_controls(
    form: Form, table: Place, settings: Iterable[schema.Setting], special: Special | None = None
) -> Part:
    """Two to a row, but for those that need a row to themselves."""
    rows: list[Part] = []
    for is_wide, run in groupby(settings, lambda item: item.kind in _WIDE_KINDS):
        controls = key_controls(form, table, run, special)
        rows += controls if is_wide else [pairs(*controls)]
    return markup.joined(*rows)


def pairs(*parts: Part) -> Part:
    return markup.group("pairs", *parts)


def setting_control(
    form: Form, key: str, setting: schema.Setting, value: Any, *, label: str = "", **options: Any
) -> Part:
    """`options` are those of a `Control`, and take the place of what the setting says."""
    label, spelling = label or setting.label, spelling_of(setting)
    options.setdefault("help", f"{setting.help} {spelling.hint}".strip())
    if setting.kind == "flag":
        return form.check(key, label, setting.default if value is None else value, **options)
    if setting.choices:
        chosen = setting.default if value is None else setting.aliases.get(value, value)
        choices = {name: choice for choice, name in setting.choices}
        return form.select(key, label, chosen, choices, **options)
    if setting.kind in schema.COLUMN_KINDS and not isinstance(value, list):
        return _column(form, key, label, setting, value, **options)
    if setting.kind == "whole" and setting.usual:
        options.setdefault("usual", setting.default)
        return form.slider(key, label, value, Track(*setting.usual), **options)
    default = "" if setting.default in (None, ()) else spelling.show(setting.default)
    options.setdefault("placeholder", setting.placeholder or default)
    options.setdefault("lines", 3 if setting.kind == "concepts" else 1)
    return form.text(key, label, value, spelling, **options)


def weight_control(
    form: Form, place: Place, chosen: float | None, limits: tuple[float, float], automatic: str
) -> Part:
    """A penalty's weight, which is `chosen` from the data unless it is given."""
    setting, key, value = setting_at(form, place), key_of(*place), form.state.setup.get(place)
    if chosen is not None and not math.isfinite(chosen):
        chosen = None
    low, high = math.floor(math.log10(limits[0])), math.ceil(math.log10(limits[1]))
    track = Track(low, high, _LOG_STEP, is_log=True)
    fixed = float(f"{chosen or math.sqrt(limits[0] * limits[1]):.3g}")
    return markup.joined(
        form.slider(
            key, setting.label, value, track, usual=chosen, help=setting.help, edit=putting(*place)
        ),
        form.check(
            f"{key}.automatic",
            automatic,
            value is None,
            help="Moving the slider turns this off.",
            edit=lambda setup, is_on: setup.put(place, None if is_on else fixed),
        ),
    )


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


def _column(
    form: Form, key: str, label: str, setting: schema.Setting, value: Any, edit: Edit, help: str
) -> Part:
    """With a box below it, while one value stands for everyone's."""
    section = setting.section if setting.section in TABLES else "data"
    may_be_constant = setting.kind in ("column or time", "column or number")
    is_constant = may_be_constant and not (value is None or (value and isinstance(value, str)))
    select = column_select(
        form,
        key,
        label,
        UNCHOSEN if is_constant else value or None,
        edit,
        section,
        optional=setting.key not in schema.required_keys(section, form.state.setup.study),
        more={_CONSTANT: UNCHOSEN} if may_be_constant else None,
        help=help,
    )
    if not is_constant:
        return select
    box = form.text(
        f"{key}.constant",
        f"{label}, for everyone",
        None if value == UNCHOSEN else value,
        TIME,
        quiet=True,
        edit=lambda setup, new: edit(setup, UNCHOSEN if new is None else new),
    )
    return markup.stack(select, box)


def _ticks(form: Form, place: Place, setting: schema.Setting, offered: Sequence[str]) -> Part:
    """A box for each name. They are kept in the order in which they were ticked."""

    def tick(name: str, setup: Setup, is_on: bool) -> Setup:
        others = [other for other in as_list(setup.get(place)) if other != name]
        return setup.put(place, [*others, name] if is_on else others or None)

    ticked = as_list(form.state.setup.get(place))
    boxes = [
        form.check(key_of(*place, name), name, name in ticked, edit=partial(tick, name))
        for name in dict.fromkeys([*offered, *ticked])
    ]
    order = f"In the order {', '.join(ticked)}." if len(ticked) > 1 else ""
    return form.boxes(key_of(*place), setting.label, boxes, order, help=setting.help)


def _with_value(place: Place, setting: schema.Setting, setup: Setup, value: Any) -> Setup:
    is_chosen = setting.kind == "flag" or bool(setting.choices)
    if value == [] or (is_chosen and value == setting.default):
        value = None
    if value is not None and setting.stage == "report":  # no fit will say what is wrong with it
        setting.checked(value)
    return setup.put(place, value)
