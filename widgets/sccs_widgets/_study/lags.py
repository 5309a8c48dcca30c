"""Edits of all the exposures at once: to daily lags, and back."""

from collections.abc import Callable
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

from .aside import PENALTIES
from .data_keys import exposure_data_keys
from .opening import exposure_columns
from .setup import Place, Setup
from .wording import FIRST_RISK, unit_of

_BEFORE = "before lags"
# These rest on the exposures' forms, or do not go with lags.
_SET_ASIDE: tuple[Place, ...] = (
    *(("exposure",), ("interaction",), ("variant",), ("contrast",)),
    *(("fit", "correction"), ("fit", "survival_covariates"), ("fit", "scale")),
)
_KEPT_KEYS = ("label",)


def lagged_places(setup: Setup) -> list[Place]:
    tables = setup.get(("exposure",), ())
    return [("exposure", n) for n, table in enumerate(tables) if "lagged" in table]


def lagged_setup(setup: Setup, cases: sccs.Cases | None) -> Setup:
    """With every exposure of the data lagged, unless some exposure is lagged already."""
    if lagged_places(setup) or cases is None:
        return setup
    columns = exposure_columns(setup)
    old = {table.get("name"): table for table in setup.get(("exposure",), ())}
    names = [name for name in dict.fromkeys([*old, *columns]) if name != "*"]
    if set(cases.exposures) - set(names):
        names.append("*")
    if not names:
        return setup
    aside = list(_SET_ASIDE)
    if setup.get(("fit", "scale")) == "identity":  # its lambdas mean nothing on the log scale
        aside += [(name, "lambda") for name, kind in sccs.Term.kinds().items() if kind.is_baseline]
    before = {place: setup.get(place) for place in aside if setup.get(place) is not None}
    for place in before:
        setup = setup.put(place, None)
    days = [0, FIRST_RISK[unit_of(cases)] - 1]
    tables = []
    for name in names:
        kept = {key: value for key, value in old.get(name, {}).items() if key in _KEPT_KEYS}
        tables.append({"name": name, **columns.get(name, {}), **kept, "lagged": days})
    return setup.put(("exposure",), tables).remember("columns", columns).remember(_BEFORE, before)


def set_aside(setup: Setup) -> list[str]:
    """What `lagged_setup` would take out besides the exposures' forms, in words."""
    words: dict[Place, str] = {
        ("fit", "correction"): "the correction",
        ("interaction",): "the interactions",
        ("variant",): "the variants",
        ("contrast",): "the contrasts",
    }
    parts = [word for place, word in words.items() if setup.get(place)]
    if setup.get(("fit", "scale")) == "identity":
        parts.append("the identity scale")
    return parts


def can_go_back(setup: Setup) -> bool:
    return bool(setup.remembered.get(_BEFORE))


def without_lags(setup: Setup) -> Setup:
    """With what `lagged_setup` set aside. Edits of the data and the baseline since then stay."""
    before, columns = setup.remembered[_BEFORE], exposure_columns(setup)
    setup = setup.put(("exposure",), None)
    for item in sccs.Model.settings():
        if item.needs == "lagged":
            setup = setup.put(("fit", item.key), None)
    for place, value in before.items():
        setup = setup.put(place, value)
    for n, table in enumerate(setup.get(("exposure",), ())):
        if table.get("name") in columns:
            settings = {k: v for k, v in table.items() if k not in exposure_data_keys()}
            setup = setup.put(("exposure", n), settings | columns[table["name"]])
    return setup.remember("columns", columns).remember(_BEFORE, None)


def putting_in_all(*within: str | int) -> Callable[[Setup, Any], Setup]:
    """The edit of a control that stands for one key of every lagged exposure."""

    def edit(setup: Setup, value: Any) -> Setup:
        if value is None and within[0] == "lagged":
            raise refusal("empty entry", "The risk period needs an end. Type a number.")
        for place in lagged_places(setup):
            setup = setup.put((*place, *within), value)
        return setup

    return edit


def with_penalties(penalties: dict[str, float], setup: Setup) -> Setup:
    """Those that are not given are cross-validated."""
    for name in PENALTIES:
        setup = setup.put(("fit", name), penalties.get(name))
    return setup
