"""The controls of a study's [[contrast]] tables."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend import schema

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.setup import Place, Setup
from .._study.spelling import RANGE
from .._study.wording import unit_of, worded
from .keys import key_controls, setting_at

_SIDES = {"effect": "{Units} of the effect", "versus": "{Units} to divide by"}  # and their days


@dataclass(frozen=True)
class Comparable:
    """A term at one of its levels."""

    label: str
    term: str
    level: Any
    windows: list[list[Any]]  # two halves of a curve, if it has one
    has_curve: bool

    def on(self, days: Any) -> dict[str, Any]:
        keys = {"term": self.term, "level": self.level, "days": days}
        return {key: value for key, value in keys.items() if value is not None}


def effects_of(fit: sccs.Fit) -> list[Comparable]:
    effects, steps = [], fit.effects()
    for term in fit.model.terms:
        if term.is_baseline or getattr(term, "lagged", None):  # lags give a ratio no interval
            continue
        windows = [
            list(window)
            for window in dict.fromkeys(steps.window[steps.term == term.name])
            if window
        ]
        windows.sort(key=lambda days: isinstance(days[0], int | float) and days[0] < 0)
        primary = getattr(term, "primary", None)
        curve = getattr(term, "smooth", None)
        if isinstance(curve, tuple):
            windows = _halves(curve)
        elif primary:
            windows = [list(primary), *(window for window in windows if window != list(primary))]
        for level in fit.levels(term.name):
            label = term.shown_name if level is None else f"{term.shown_name} ({level})"
            effects.append(Comparable(label, term.name, level, windows, bool(curve)))
    return effects


def contrast_editor(form: Form, effects: list[Comparable]) -> Part:
    tables = form.state.setup.get(("contrast",), ())
    items: list[Part] = []
    for n, table in enumerate(tables):
        name = str(table.get("name") or f"Contrast {n + 1}")
        remove = form.button(
            f"contrast.{n}.remove",
            f"Remove {name}",
            face="\u00d7",
            style="plain",
            edit=partial(_without, n),
        )
        fold = form.fold(f"contrast.{n}", name, partial(_contrast, form, n, effects))
        items.append(markup.group("item", fold, remove))
    pair = _first_pair(effects)
    if pair:
        add = partial(_add, form, pair)
        items.append(form.button("contrast.add", "Add a contrast", do=add, style="adding"))
    else:
        need = "A contrast divides one effect by another, so it needs a curve or two windows."
        items.append(markup.paragraph(need, "quiet"))
    return markup.section("contrasts", "Contrasts", *items)


def _halves(curve: tuple[Any, ...]) -> list[list[Any]]:
    first, last = curve
    if isinstance(first, str) or isinstance(last, str) or last - first < 3:
        return [list(curve)]
    middle = int((first + last) // 2)
    return [[first, middle], [middle + 1, last]]


def _first_pair(effects: list[Comparable]) -> list[dict[str, Any]]:
    if len(effects) > 1:
        return [effect.on(next(iter(effect.windows), None)) for effect in effects[:2]]
    pair = [effect.on(days) for effect in effects for days in effect.windows[:2]]
    return pair if len(pair) == 2 else []


def _add(form: Form, pair: list[dict[str, Any]]) -> None:
    n = len(form.state.setup.get(("contrast",), ()))
    form.state.edit(lambda setup: setup.put(("contrast", n), dict(zip(_SIDES, pair, strict=True))))
    form.state.look({f"fold.contrast.{n}": True})


def _without(n: int, setup: Setup) -> Setup:
    return setup.put(("contrast", n), None)


def _contrast(form: Form, n: int, effects: list[Comparable]) -> Part:
    settings = schema.sections()["contrast"].settings.values()
    special = {side: partial(_side, form, n, side, effects) for side in _SIDES}
    return markup.joined(*key_controls(form, ("contrast", n), settings, special))


def _side(form: Form, n: int, side: str, effects: list[Comparable]) -> Part:
    key, place = f"contrast.{n}.{side}", ("contrast", n, side)
    given = _given(form.state.setup, place)
    level = given.get("level")
    level = ", ".join(map(str, level)) if isinstance(level, list) else str(level)
    chosen = next(
        (e for e in effects if (e.term, str(e.level)) == (given.get("term"), level)), None
    )
    choices = {effect.label: effect for effect in effects}
    title = setting_at(form, place).label
    which = form.select(key, title, chosen, choices, edit=partial(_with_effect, place))
    days, unit = given.get("days"), unit_of(form.state.cases)
    label = worded(_SIDES[side], unit)
    options: dict[str, Any] = {"edit": partial(_with_days, place)}
    if chosen is None or not chosen.windows:
        return which
    if chosen.has_curve:
        return markup.joined(which, form.text(f"{key}.days", label, days, RANGE, **options))
    windows = {RANGE.show(window): window for window in [*chosen.windows, days] if window}
    if days is None:
        windows = {"The risk period": None, **windows}
    return markup.joined(which, form.select(f"{key}.window", label, days, windows, **options))


def _given(setup: Setup, place: Place) -> dict[str, Any]:
    given = setup.get(place, {})
    return {"term": given} if isinstance(given, str) else dict(given)


def _with_effect(place: Place, setup: Setup, effect: Comparable | None) -> Setup:
    if effect is None:
        return setup
    given = _given(setup, place)
    days = given.get("days")
    if given.get("term") != effect.term and days not in effect.windows:
        days = next(iter(effect.windows), None)
    return setup.put(place, effect.on(days))


def _with_days(place: Place, setup: Setup, days: Any) -> Setup:
    return setup.put(place, _given(setup, place)).put((*place, "days"), days)
