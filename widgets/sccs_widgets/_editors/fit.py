"""The controls of a study's [fit]."""

from functools import partial

import sccs_workbench as sccs

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.setup import putting
from . import offers
from .aside import EARLY_ENDS, PENALTIES, set_aside
from .settings import faults, names_control, setting_control, weight_control
from .tables import has_lags, suits

_USUAL_PENALTIES = (1e-5, 1e-1)
_TIMES = {"As the data has it": None, "Whole units": "days", "Continuous": "continuous"}


def penalties(form: Form) -> Part:
    setup, fit = form.state.setup, form.state.fit
    if not has_lags(setup):
        return None
    chosen = fit.penalties if fit and fit.model.lagged else {}
    controls = [
        weight_control(
            form,
            ("fit",),
            item,
            chosen.get(item.key),
            _USUAL_PENALTIES,
            f"Cross-validate the {item.label.lower()}",
        )
        for item in sccs.Model.settings()
        if item.key in PENALTIES and suits(item, setup.get(("fit", item.key)))
    ]
    return markup.section("penalties", "Penalties of the daily lags", *controls)


def fit_fold(form: Form) -> Part:
    """While it is shut, it names the choices within that are not the usual ones."""
    found = faults(form, ("fit",), sccs.Model.settings(), ("time",))
    if found:
        return markup.section("faults", "Corrections and expert settings", found)
    unusual = [
        label
        for item in sccs.Model.settings()
        for value, label in item.choices
        if value != item.default and value == form.state.setup.get(("fit", item.key))
    ]
    content = partial(_settings, form)
    return form.fold("fit", "Corrections and expert settings", content, note="; ".join(unusual))


def _settings(form: Form) -> Part:
    setup = form.state.setup
    has_early_ends = setup.get(("fit", "correction")) == EARLY_ENDS
    applies = {None: True, "lagged": has_lags(setup), "correction": has_early_ends}
    parts: list[Part] = [markup.paragraph(own, "aside") for own in set_aside(setup, ("fit",))]
    for item in sccs.Model.settings():
        if item.key in PENALTIES and applies["lagged"]:
            continue
        if not applies.get(item.needs) and setup.get(("fit", item.key)) is None:
            continue
        if item.kind == "names":
            offered = offers.names_for(form.state, "fit", item.key, {})
            parts.append(names_control(form, ("fit",), item, offered or []))
        else:
            parts.append(setting_control(form, ("fit",), item))
        if item.key == "correction" and has_early_ends:
            parts.append(_early_ends(form))
    time = form.select(
        "fit.time",
        "Time",
        setup.get(("fit", "time")),
        _TIMES,
        help="In continuous time, a range leaves out its start.",
        edit=putting("fit", "time"),
    )
    return markup.joined(*parts, time)


def _early_ends(form: Form) -> Part:
    """The column that the correction needs, where the need arises."""
    setup = form.state.setup
    try:
        table = setup.table("data")
    except sccs.InputError:
        return None
    if table is None:
        return None
    return form.select(
        "fit.censored",
        "Column that marks an early end",
        setup.get(("data", "censored")),
        {str(name): str(name) for name in table.columns},
        help="It holds 1 where observation ended before its planned end, as by death, and else 0.",
        edit=putting("data", "censored"),
    )
