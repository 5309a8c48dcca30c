"""A window that was chosen after seeing the data.

Its exposure's label says so. The label is in the findings, the figures, the report and the saved
study, so the caution goes where the estimate is quoted.
"""

from collections.abc import Mapping
from typing import Any

from . import windows
from .setup import Place, Setup

_MARK = " (post hoc window)"
CONSEQUENCE = (
    "was chosen after seeing these data, so its estimate tends to overstate the effect, and its "
    "interval is too narrow. Say so if you quote it, or test it on other data."
)


def is_marked(table: Mapping[str, Any]) -> bool:
    return str(table.get("label")).endswith(_MARK)


def with_choice(setup: Setup, place: Place, step: list[Any], day: int) -> Setup:
    """`day` is the length of a range that starts where it ends."""
    setup = setup.remember(("step", setup.get((*place, "name"))), (tuple(step), day))
    return _marked(setup, place, True)


def chosen_steps(setup: Setup, table: Mapping[str, Any]) -> list[Any]:
    """A step that has been moved a little since is no more fixed beforehand than it was."""
    choice = setup.remembered.get(("step", table.get("name")))
    if choice is None:
        return []
    return [step for step in table.get("windows", ()) if windows.overlap(step, *choice)]


def following(before: Setup, after: Setup) -> Setup:
    """`after` an edit, with the mark gone if the step has gone, and back if that is back."""
    had = {old.get("name"): chosen_steps(before, old) for old in before.get(("exposure",), ())}
    for number, table in enumerate(after.get(("exposure",), ())):
        has_step = bool(chosen_steps(after, table))
        if has_step != bool(had.get(table.get("name"))):
            after = _marked(after, ("exposure", number), has_step)
    return after


def after_renaming(setup: Setup, place: Place, old: str) -> Setup:
    new = setup.get((*place, "name"))
    setup = setup.remember(("step", new), setup.remembered.get(("step", old))).remember(
        ("step", old), None
    )
    if setup.get((*place, "label")) == old + _MARK:
        return setup.put((*place, "label"), new + _MARK)
    return setup


def _marked(setup: Setup, place: Place, is_on: bool) -> Setup:
    name = setup.get((*place, "name"))
    label = str(setup.get((*place, "label"), name)).removesuffix(_MARK)
    if is_on:
        label += _MARK
    return setup.put((*place, "label"), None if label == name else label)
