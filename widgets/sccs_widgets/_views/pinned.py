"""A pinned fit: how its settings differ from the present ones, and the numbers of both."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

import sccs_workbench as sccs
from sccs_workbench.frontend import schema

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._state.state import StudyState
from .._study.setup import READING, TABLES, Place, Setup, term_tables
from .._study.spelling import RANGE
from .._study.wording import key_label, shown_value, title_of, unit_of
from .picking import stated_text

PINNED = "Pinned fit"
_ABSENT = "\u2013"
_MOST_ROWS = 12


@dataclass(frozen=True, eq=False)
class _Pin:
    fit: sccs.Fit
    setup: Setup


class Pinning:
    def __init__(self, form: Form) -> None:
        self._form, self._state = form, form.state
        self._comparison: Cache[Part] = Cache()

    @property
    def fit(self) -> sccs.Fit | None:
        pin = _pin(self._state)
        return pin.fit if pin else None

    def button(self) -> Part:
        state, form = self._state, self._form
        if _pin(state):
            return form.button("pin", "Unpin", do=lambda: state.look({"pinned": None}))
        pin = _Pin(state.fit, state.fitted) if state.fit and state.fitted else None
        return form.button(
            "pin",
            "Pin this fit",
            do=lambda: state.look({"pinned": pin}),
            help="Keep it on the plots, to compare with the next.",
        )

    def comparison(self) -> Part:
        state, pin = self._state, _pin(self._state)
        if pin is None or state.fit is None or state.fitted is None:
            return None
        now, shown = _Pin(state.fit, state.fitted), state.shown(state.exposure)
        window = state.screen.get("window")
        key = pin, now.fit, now.setup, shown, window
        comparison = self._comparison.get(key, lambda: _compared(pin, now, shown, window))
        return markup.group("pinned stale" if state.is_stale else "pinned", comparison)


def _pin(state: StudyState) -> _Pin | None:
    """That of other files is out of sight, until Undo brings them back."""
    pin: _Pin | None = state.screen.get("pinned")
    if pin is None or state.fitted is None or _sources(pin.setup) != _sources(state.fitted):
        return None
    return pin


def _sources(setup: Setup) -> list[Any]:
    files = [setup.files.get(setup.file_name(section)) for section in TABLES]
    return [*files, setup.get(("omop", "folder"))]


def _compared(pin: _Pin, now: _Pin, shown: tuple[str, Any] | None, window: Any) -> Part:
    old, new = _settings(pin), _settings(now)
    rows = [
        [name, old.get(name, _ABSENT), new.get(name, _ABSENT)]
        for name in {**old, **new}
        if old.get(name) != new.get(name)
    ]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [[f"and {len(rows) - _MOST_ROWS} more", "", ""]]
    settings = markup.paragraph("Change a setting to compare the two fits.", "quiet")
    if rows:
        settings = markup.table(pd.DataFrame(rows, columns=["What differs", PINNED, "Present fit"]))
    fits, numbers, note = (pin.fit, now.fit), [], None
    if shown:
        window = window or next(t.primary for t in now.fit.model.terms if t.name == shown[0])
    if shown and window:
        label = f"Relative incidence, {unit_of(now.fit.cases)} {RANGE.show(window)}"
        numbers.append([label, *(_estimate(fit, shown, window) for fit in fits)])
    if _likelihood(pin) == _likelihood(now):
        numbers.append(["CV score (higher is better)", *(_number(f, "cv_score") for f in fits)])
    else:
        numbers.append(["Events", *(f"{fit.cases.n_events:,}" for fit in fits)])
        note = "The fits differ in their data or correction, so CV scores cannot be compared."
    numbers.append(["Total degrees of freedom", *(_number(fit, "edf") for fit in fits)])
    table = markup.table(pd.DataFrame(numbers, columns=["Result", PINNED, "Present fit"]))
    return markup.joined(markup.row(settings, table), markup.paragraph(note, "warning"))


def _likelihood(pin: _Pin) -> list[Any]:
    """Two scores are of the same events and time only if all this is the same."""
    setup, model, periods = pin.setup, pin.fit.model, pin.fit.cases.events.periods
    reading = [setup.get((section,)) for section in READING]
    observed = pin.fit.cases.n_events, periods.lo.sum(), periods.hi.sum()
    return [reading, observed, pin.fit.cases.time, model.correction, model.survival_covariates]


def _estimate(fit: sccs.Fit, shown: tuple[str, Any], window: Any) -> str:
    try:
        level = shown[1] if fit.levels(shown[0]) != (None,) else None
        return stated_text(fit, shown[0], window, level)
    except sccs.InputError:
        return _ABSENT


def _number(fit: sccs.Fit, name: str) -> str:
    try:
        value = getattr(fit, name)
    except sccs.InputError:  # lags and one correction have no likelihood to score
        return _ABSENT
    return _ABSENT if pd.isna(value) else f"{value:,.1f}"


def _settings(pin: _Pin) -> dict[str, str]:
    """Each setting as text, by a label that names its term or section."""
    setup, unit, texts = pin.setup, pin.fit.cases.unit, {}

    def add(owner: str, section: str, table: Mapping[str, Any]) -> None:
        for key, value in table.items():
            path = f"{section}.{key}"
            texts[f"{owner}: {key_label(path, unit).lower()}"] = shown_value(path, value)

    for place, table in term_tables(setup):
        section, name = schema.sections()[str(place[0])], _term_name(place, table)
        add(name, section.name, {key: value for key, value in table.items() if key != "name"})
        if table.keys() == {"name"}:
            texts[name] = "yes"
        for key in ("knots", "lambda"):
            if key not in table and key in section.settings and section[key].needs in table:
                texts[f"{name}: {key}"] = "automatic"
    for key, setting in schema.sections()["fit"].settings.items():
        value = pin.fit.cases.time if key == "time" else setup.get(("fit", key), setting.default)
        if value is not None or setting.choices:
            texts[key_label(setting.path, unit)] = shown_value(setting.path, value)
    for name in READING:
        add(title_of(name), name, setup.get((name,), {}))
    return texts


def _term_name(place: Place, table: Mapping[str, Any]) -> str:
    if "name" in table:
        return "All exposures" if table["name"] == "*" else str(table["name"])
    title, is_first = title_of(str(place[0])), place[1:] in ((), (0,))
    return title if is_first else f"{title} {int(place[1]) + 1}"
