"""The controls of a study's [[variant]] tables."""

import tomllib
from collections.abc import Callable
from functools import partial

import tomlkit

from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import refusal

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.state import StudyState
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


def variant_list(form: Form, change: Callable[[int], None]) -> Part:
    """`change` opens a variant, by its number, in the model's controls."""
    tables = form.state.setup.get(("variant",), ())
    items = [
        markup.group(
            "item",
            form.fold(f"variant.{n}", str(table.get("name")), partial(_variant, form, n, change)),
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


def variant_adder(form: Form, usual: dict[str, list[Table]], other: Callable[[], None]) -> Part:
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
    parts.append(form.button("usual.other", "Any other change\u2026", do=other, style="adding"))
    return markup.section("adder", "Add a variant", *parts)


def _variant(form: Form, n: int, change: Callable[[int], None]) -> Part:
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
        form.button(f"{key}.change", "Change its settings\u2026", do=partial(change, n)),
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
