"""The control of any setting, from its own description."""

import json
import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import Any

import sccs_workbench as sccs

from .._page import markup
from .._page.form import Form, Track
from .._page.markup import Part
from .._study.setup import Place, Setup, as_list, putting
from .._study.spelling import SPELLINGS
from .._study.wording import in_unit, unit_of
from .tables import suits

LOG_STEP = 0.05


def key_of(*place: str | int) -> str:
    return ".".join(map(str, place))


def setting_control(form: Form, place: Place, setting: sccs.Setting, **options: Any) -> Part:
    """`place` is that of the table which holds the setting. `options` are those of a control,
    or a `label`, `spelling` or `choices` in place of the setting's own."""
    place, unit = (*place, setting.key), unit_of(form.state.cases)
    key, value = key_of(*place), form.state.setup.get(place)
    label = in_unit(options.pop("label", setting.label), unit)
    options = {"edit": putting(*place), **options}
    options["help"] = in_unit(options.get("help", setting.help), unit)
    if setting.kind in ("flag", "choice"):
        options["edit"] = lambda setup, new: setup.put(
            place, None if new == setting.default else new
        )
        value = setting.default if value is None else value
    if setting.kind == "flag":
        return form.check(key, label, value, **options)
    if setting.kind == "choice" or "choices" in options:
        choices = options.pop("choices", {name: own for own, name in setting.choices})
        return form.select(key, label, value, choices, **options)
    if setting.kind == "whole" and setting.usual:
        options.setdefault("usual", setting.default)
        return form.slider(key, label, value, Track(*setting.usual), **options)
    if setting.default not in (None, ()):
        options["placeholder"] = str(setting.default)
    spelling = options.pop("spelling", SPELLINGS[setting.kind])
    return form.text(key, label, value, spelling, **options)


def faults(
    form: Form, place: Place, settings: Sequence[sccs.Setting], others: Sequence[str]
) -> Part:
    """The keys of a table that are unknown, or hold the wrong kind of value."""
    known = {item.key: item for item in settings}
    return markup.joined(
        *(
            unusable(form, (*place, key))
            for key, value in form.state.setup.get(place, {}).items()
            if key not in others and not (key in known and suits(known[key], value))
        )
    )


def unusable(form: Form, place: Place) -> Part:
    name = next(step for step in reversed(place) if isinstance(step, str))
    value = textwrap.shorten(json.dumps(form.state.setup.get(place), default=str), 60)
    return markup.stack(
        markup.paragraph(f"The study file has {name} = {value}, which cannot be used.", "problem"),
        form.button(
            key_of(*place, "discard"), f"Remove {name}", edit=lambda setup: setup.put(place, None)
        ),
    )


def weight_control(
    form: Form,
    place: Place,
    setting: sccs.Setting,
    chosen: float | None,
    limits: tuple[float, float],
    automatic: str,
) -> Part:
    """A penalty's weight, which is `chosen` from the data unless it is given."""
    place = (*place, setting.key)
    key, value = key_of(*place), form.state.setup.get(place)
    if chosen is not None and not math.isfinite(chosen):
        chosen = None
    low, high = math.floor(math.log10(limits[0])), math.ceil(math.log10(limits[1]))
    track = Track(low, high, LOG_STEP, is_log=True)
    help = in_unit(setting.help, unit_of(form.state.cases))
    fixed = float(f"{chosen or math.sqrt(limits[0] * limits[1]):.3g}")
    return markup.joined(
        form.slider(
            key, setting.label, value, track, usual=chosen, help=help, edit=putting(*place)
        ),
        form.check(
            f"{key}.automatic",
            automatic,
            value is None,
            help="Moving the slider turns this off.",
            edit=lambda setup, is_on: setup.put(place, None if is_on else fixed),
        ),
    )


def names_control(form: Form, place: Place, setting: sccs.Setting, offered: list[str]) -> Part:
    """A box to tick for each name. They are kept in the order in which they were ticked."""
    place = (*place, setting.key)
    ticked = as_list(form.state.setup.get(place))
    boxes = [
        form.check(key_of(*place, name), name, name in ticked, edit=partial(_tick, place, name))
        for name in dict.fromkeys([*offered, *ticked])
    ]
    order = f"In the order {', '.join(ticked)}." if len(ticked) > 1 else ""
    return form.boxes(key_of(*place), setting.label, boxes, order, help=setting.help)


def _tick(place: Place, name: str, setup: Setup, is_on: bool) -> Setup:
    names = [own for own in as_list(setup.get(place)) if own != name]
    if is_on:
        names.append(name)
    return setup.put(place, names or None)
