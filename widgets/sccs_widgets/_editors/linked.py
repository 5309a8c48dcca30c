"""The columns of the tables beside that of the events, and the settings of OMOP tables."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import sccs_workbench as sccs

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.data_keys import COLUMN_KEYS, label_of
from .._study.roles import with_folder
from .._study.setup import Setup, as_list, putting
from .._study.spelling import WHOLE, Spelling
from .columns import column, column_select, date_format, flag, key_box, pairs
from .exposures import attribute_name, unused


def linked_editor(form: Form, section: str) -> Part:
    columns = [column(form, section, key) for key in COLUMN_KEYS[section]]
    if section != "exposure_table":
        return pairs(*columns)
    stockpile = flag(
        form,
        (section, "stockpile"),
        label_of(form.state.setup, section, "stockpile"),
        "An early refill then starts when the earlier supply runs out.",
    )
    attributes = form.fold("attributes", "Attributes, such as brand", partial(_attributes, form))
    return markup.joined(pairs(*columns, _grace(form, section)), stockpile, attributes)


def omop_editor(form: Form) -> Part:
    setup = form.state.setup
    helps = {
        "outcomes": ("Condition concept ids, on a line for each outcome.", "bleeding = 21, 22"),
        "drugs": ("Drug concept ids, on a line for each exposure.", "Every drug of the cases"),
    }
    boxes = [
        key_box(
            form,
            "omop",
            key,
            _CONCEPTS,
            lines=3,
            help=help_text,
            placeholder=placeholder,
        )
        for key, (help_text, placeholder) in helps.items()
    ]
    ends = flag(form, ("omop", "ends"), label_of(setup, "omop", "ends"))
    grace = key_box(
        form,
        "omop",
        "grace",
        _GRACES,
        help="Refills after a gap up to this long join one episode. To keep a vaccine's doses "
        'apart, name the drugs to join, as in "aspirin = 30; statin = 60".',
    )
    return markup.joined(
        *boxes,
        _on_by_default(form, "descendants", "If concept_ancestor is among the tables."),
        _on_by_default(
            form, "eras", "Where they have rows; otherwise condition_occurrence and drug_exposure."
        ),
        ends,
        pairs(grace, date_format(form, "omop")),
        flag(form, ("omop", "synthetic"), "The data is synthetic", "Every result then says so."),
        form.fold("omop.parsing", "Encoding and separator", partial(_parsing, form)),
    )


def _parsing(form: Form) -> Part:
    text = Spelling(str, str)
    boxes = (
        key_box(form, "omop", key, text, placeholder="As found")
        for key in ("encoding", "separator")
    )
    return pairs(*boxes)


def _on_by_default(form: Form, key: str, help_text: str) -> Part:
    setup = form.state.setup
    return form.check(
        f"omop.{key}",
        label_of(setup, "omop", key),
        setup.get(("omop", key)) is not False,
        help=help_text,
        edit=lambda setup, on: setup.put(("omop", key), None if on else False),
    )


def folder_box(form: Form) -> Part:
    if not form.state.may_read_paths:
        return markup.paragraph(
            "This page may not read folders. Drop the tables as a zip.", "quiet"
        )
    return form.text(
        "omop.folder",
        "Folder of OMOP tables",
        form.state.setup.allowed_folder,
        help="On the machine that runs the workbench. It holds person, observation_period, "
        "and the tables of drugs and conditions. A zip of them can be dropped instead.",
        edit=with_folder,
    )


def _grace(form: Form, section: str) -> Part:
    return key_box(
        form,
        section,
        "grace",
        WHOLE,
        help="A gap in treatment up to this long is bridged, which makes one episode.",
    )


def _attributes(form: Form) -> Part:
    section = "exposure_table"
    attributes = form.state.setup.get((section, "attributes"), {})
    parts: list[Part] = [
        markup.paragraph(
            "Each other column is an attribute already. Add one here to rename it.", "quiet"
        )
    ]
    for number, (name, own) in enumerate(attributes.items()):
        edit = putting(section, "attributes", name)
        key = f"{section}.attributes.{number}"
        parts.append(column_select(form, key, f"Column of {name}", own, edit, section))
        parts.append(attribute_name(form, (section,), name, number))

    def add(setup: Setup, new: str | None) -> Setup:
        name = unused(str(new), ["dose", "type", *attributes])
        return setup.put((section, "attributes", name), new)

    key = f"{section}.attributes.add"
    parts.append(column_select(form, key, "Add an attribute", None, add, section, repeats=True))
    return markup.joined(*parts)


def _show_concepts(concepts: Any) -> str:
    if isinstance(concepts, Mapping):
        return "\n".join(f"{name} = {_show_concepts(ids)}" for name, ids in concepts.items())
    return ", ".join(map(str, as_list(concepts)))


def _read_concepts(text: str) -> Any:
    if "=" not in text:
        return _ids(text)
    found = {}
    for line in filter(str.strip, text.splitlines()):
        name, _, ids = (part.strip() for part in line.rpartition("="))
        if (name or ids) in found:
            raise sccs.InputError(f"{name or ids} is on two lines. Put its ids on one.")
        found[name or ids] = _ids(ids)
    return found


def _ids(text: str) -> list[int]:
    parts = re.findall(r"[^\s,;]+", text)
    if not parts or not all(re.fullmatch("[0-9]{1,18}", part) for part in parts):
        raise sccs.InputError(
            f'Cannot read "{text}". Write concept ids, as in "bleeding = 21, 22".'
        )
    return [int(part) for part in parts]


def _show_graces(grace: Any) -> str:
    if isinstance(grace, Mapping):
        return "; ".join(f"{name} = {WHOLE.show(days)}" for name, days in grace.items())
    return WHOLE.show(grace)


def _read_graces(text: str) -> Any:
    if "=" not in text:
        return WHOLE.read(text)
    parts = (part.rpartition("=") for part in text.split(";") if part.strip())
    return {name.strip(): WHOLE.read(days.strip()) for name, _, days in parts}


_CONCEPTS = Spelling(_show_concepts, _read_concepts)
_GRACES = Spelling(_show_graces, _read_graces)
