"""Which events are compared: first events, the types of interest, and their precedence."""

from functools import partial
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._study.setup import File, Parsing, Setup
from .._study.wording import is_about, unit_of, worded
from .keys import key_control

_TYPES, _PRECEDENCE = ("data", "types"), ("data", "precedence")
_MOST_TYPES = 30  # a column with more is no column of types


class TypeChoices:
    def __init__(self, form: Form) -> None:
        self._form, self._state = form, form.state
        self._likely: Cache[list[str]] = Cache()

    @property
    def has_types(self) -> bool:
        cases, setup = self._state.cases, self._state.setup
        return bool(
            setup.get(("data", "type")) or ("omop" in setup.study and cases and cases.types)
        )

    def likely_column(self) -> str | None:
        setup = self._state.setup
        file = setup.files.get(setup.file_name("data"))
        if file is None:
            return None
        parsing = setup.parsing("data")
        columns = self._likely.get(parsing, partial(_likely_columns, file, parsing), of=file)
        return next(iter(columns), None)

    def controls(self) -> Part:
        form, setup = self._form, self._state.setup
        if not self.has_types:
            return None
        events = key_control(form, ("data", "first_event_only"), key="types.first")
        title = worded("Two types in one {unit}", unit_of(self._state.cases))
        # The library asks for a precedence when it needs one.
        is_needed = bool(setup.get(_PRECEDENCE)) or is_about(self._state.problem, "precedence")
        precedence = form.fold("precedence", title, self._precedence, is_needed)
        return markup.section("events", "", events, self._types(), precedence)

    def _every(self) -> list[Any]:
        """The types that are left out too, and any that the study names but the data lacks."""
        cases, setup = self._state.cases, self._state.setup
        named = [*setup.get(_TYPES, ()), *setup.get(_PRECEDENCE, ())]
        every: dict[str, Any] = {}
        for name in [*(cases.type_levels if cases else ()), *named]:
            every.setdefault(_folded(name), name)
        return list(every.values())

    def _types(self) -> Part:
        every = self._every()
        ticked = set(map(_folded, self._state.setup.get(_TYPES) or every))
        boxes = [
            self._form.check(
                f"types.of.{name}",
                str(name),
                _folded(name) in ticked,
                edit=partial(_with_type, every, name),
            )
            for name in every
        ]
        return self._form.boxes(
            "types.of", "Types of interest", boxes, help="Events of other types are left out."
        )

    def _precedence(self) -> Part:
        order = self._state.setup.get(_PRECEDENCE, ())
        boxes = [
            self._form.check(
                f"types.precedence.{name}",
                str(name),
                _folded(name) in map(_folded, order),
                edit=partial(_with_precedence, name),
            )
            for name in self._every()
        ]
        note = "Both are counted. To keep one, tick the types, the most important first."
        if order:
            note = f"Kept first: {', then '.join(map(str, order))}."
        return self._form.boxes("types.precedence", "Precedence", boxes, note)


def _folded(name: Any) -> str:
    """The library matches the names of types so."""
    return str(name).casefold()


def _with_type(every: list[Any], name: Any, setup: Setup, is_on: bool) -> Setup:
    ticked = [level for level in setup.get(_TYPES) or every if _folded(level) != _folded(name)]
    if is_on:
        ticked.append(name)
    if not ticked:
        raise refusal("no type ticked", "At least one type must stay ticked.")
    kept = [level for level in every if _folded(level) in map(_folded, ticked)]
    return setup.put(_TYPES, None if kept == every else kept)


def _with_precedence(name: Any, setup: Setup, is_on: bool) -> Setup:
    order = [level for level in setup.get(_PRECEDENCE, ()) if _folded(level) != _folded(name)]
    if is_on:
        order.append(name)
    return setup.put(_PRECEDENCE, order or None)


def _likely_columns(file: File, parsing: Parsing) -> list[str]:
    """The one that seems to hold types of event, or none."""
    table = file.table(parsing)
    column = sccs.guess_columns(table, warn=False).get("type")
    return [column] if column and 2 <= table[column].nunique() <= _MOST_TYPES else []
