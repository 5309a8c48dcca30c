"""The controls of a study's [[variant]] tables."""

import tomllib
from contextlib import suppress
from functools import partial

import tomlkit

import sccs_workbench as sccs
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import refusal

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.state import StudyState
from .._study import draft
from .._study.setup import Setup
from .._study.spelling import RANGES
from .._study.studies import MAIN, main_keys, variant_keys
from .._study.variants import (
    Table,
    about_variant,
    changes_of,
    difference,
    name_taken,
    other_windows,
    with_variants,
)
from .keys import key_control, key_controls


def variant_bar(form: Form) -> Part:
    """Says on every view that the controls edit a variant, while they do."""
    setup = form.state.setup
    variant = draft.draft_of(setup)
    if variant is None:
        return None
    summary = "It is unfinished."
    with suppress(sccs.InputError):  # the view says what is missing
        changes = draft.changes_in_words(setup)
        summary = f"What differs: {changes}." if changes else "Nothing differs yet."
    which = f'the variant "{variant.name}"' if variant.name else "a new variant"
    words = markup.stack(
        markup.paragraph(f"You are editing {which}, not the main analysis.", "strong"),
        markup.paragraph(summary),
    )
    name = form.text(
        "draft.name",
        "Name of the variant",
        variant.name,
        placeholder="Its name (optional)",
        quiet=True,
        edit=draft.named,
    )
    save = form.button("draft.save", "Save the variant", edit=draft.saved, style="primary")
    discard = form.button("draft.discard", "Discard changes", edit=draft.discarded)
    return markup.group("editing", markup.row(words, name, save, discard), key="editing")


def variant_list(form: Form) -> Part:
    tables = form.state.setup.get(("variant",), ())
    items = [
        markup.group(
            "item",
            form.fold(f"variant.{n}", str(table.get("name")), partial(_variant, form, n)),
            form.button(
                f"variant.{n}.remove",
                f"Remove {table.get('name')}",
                face="\u00d7",
                style="plain",
                edit=partial(_without, n),
            ),
        )
        for n, table in enumerate(tables)
    ]
    return markup.section("variants", "Variants", *items) if items else None


def variant_adder(form: Form, usual: dict[str, list[Table]]) -> Part:
    state = form.state
    present = [changes_of(table) for table in state.setup.get(("variant",), ())]
    parts: list[Part] = []
    for label, tables in (usual | _pinned(state)).items():
        new = [table for table in tables if changes_of(table) not in present]
        if new:
            add = partial(_with, new)
            parts.append(form.button(f"usual.{label}", label, edit=add, style="adding"))
    if state.exposure:
        parts.append(
            form.text(
                "usual.windows",
                f"Other risk windows for {state.exposure}",
                None,
                RANGES,
                help="They take the place of its curve or risk windows. Press Enter to add it.",
                edit=partial(_with_windows, state.exposure),
                repeats=True,
            )
        )
    other = partial(draft.opened, None)
    parts.append(form.button("usual.other", "Any other change\u2026", edit=other, style="adding"))
    return markup.section("adder", "Add a variant", *parts)


def _variant(form: Form, n: int) -> Part:
    key, table = f"variant.{n}", form.state.setup.get(("variant", n))

    def keys() -> Part:
        return form.text(
            f"{key}.keys",
            "Its keys in a study file",
            tomlkit.dumps(changes_of(table)).strip(),
            lines=6,
            quiet=True,
            edit=partial(_with_keys, n),
        )

    # What it removes is one of its changes, which the model's controls make.
    settings = [
        item for item in schema.sections()["variant"].settings.values() if item.key != "remove"
    ]
    name = partial(key_control, form, ("variant", n, "name"), edit=partial(_renamed, n))
    return markup.joined(
        *key_controls(form, ("variant", n), settings, {"name": name}),
        form.button(
            f"{key}.change",
            "Change its settings\u2026",
            edit=partial(draft.opened, n),
            disabled=form.state.problem is not None,
        ),
        form.fold(f"{key}.keys", "As in a study file", keys),
    )


def _renamed(n: int, setup: Setup, name: str | None) -> Setup:
    others = [table.get("name") for m, table in enumerate(setup.get(("variant",), ())) if m != n]
    if not name:
        raise refusal("no name", "A variant needs a name.")
    if name in (MAIN, *others):
        raise name_taken(name)
    return setup.put(("variant", n, "name"), name)


def _pinned(state: StudyState) -> dict[str, list[Table]]:
    """The fit that is pinned under Curves, if it is another of the same files."""
    pin = state.screen.get("pinned")
    if pin is None or state.fitted is None or pin.setup.files != state.fitted.files:
        return {}
    changes = difference(state.fitted.study, pin.setup.study)
    return {"The pinned fit": [{"name": "Pinned fit", **changes}]} if changes else {}


def _with(tables: list[Table], setup: Setup) -> Setup:
    return with_variants(setup, *tables)


def _without(n: int, setup: Setup) -> Setup:
    return setup.put(("variant", n), None)


def _with_windows(exposure: str, setup: Setup, windows: list[list[int]] | None) -> Setup:
    if not windows:
        return setup
    return with_variants(setup, other_windows(main_keys(setup.study), exposure, windows))


def _with_keys(n: int, setup: Setup, text: str | None) -> Setup:
    try:
        changes = changes_of(tomllib.loads(text or ""))
    except tomllib.TOMLDecodeError as error:
        template = "A study file cannot say this: {reason}."
        raise refusal("unreadable entry", template, reason=str(error)) from None
    old = setup.get(("variant", n))
    table = {key: old[key] for key in about_variant() if key in old} | changes
    variant_keys(main_keys(setup.study), table)
    return setup.put(("variant", n), table)
