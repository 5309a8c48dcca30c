"""The controls of a study's [report] and [share]."""

from functools import partial

from sccs_workbench.frontend import schema

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.setup import putting
from .._study.spelling import RANGES, WHOLE
from .keys import key_control, key_controls, key_of, setting_at

_MASK = "mask_below"


def mask_editor(form: Form) -> Part:
    return markup.section("mask", "Small counts", key_control(form, ("report", _MASK)))


def report_editor(form: Form) -> Part:
    section = schema.sections()["report"]
    settings = [item for item in section.settings.values() if item.key != _MASK]
    special = {"by": partial(_groups, form), "days": partial(_days, form)}
    special["doses"] = partial(_doses, form)
    controls = key_controls(form, ("report",), [s for s in settings if not s.is_advanced], special)

    def account() -> Part:
        places = [("report", item.key) for item in settings if item.is_advanced]
        return markup.joined(*(key_control(form, place, lines=3) for place in places))

    fold = form.fold("account", "Data, definitions and limitations", account)
    return markup.section("report", section.title, *controls, fold)


def share_editor(form: Form) -> Part:
    section, state = schema.sections()["share"], form.state
    site = form.text(
        "site",
        "This site's name",
        state.screen.get("site"),
        help="The centre's tables and plots call it this.",
        do=lambda name: state.look({"site": name}),
    )
    return markup.section("share", section.title, site, *key_controls(form, ("share",), section))


def _groups(form: Form) -> Part:
    cases = form.state.cases
    offered = [*cases.covariates, *(["type"] if cases.types else [])] if cases else []
    return key_control(form, ("report", "by"), offered=offered)


def _doses(form: Form) -> Part:
    """A box for each level of each exposure that is reported."""
    fit, setting, boxes = form.state.fit, setting_at(form, ("report", "doses")), []
    for term in fit.model.terms if fit and not fit.model.lagged else ():
        for level in fit.levels(term.name) if fit and term.timing and term.is_reported else ():
            place = ("report", "doses", term.name, *([] if level is None else [str(level)]))
            about = term.name if level is None else f"{term.name} ({level})"
            given = form.state.setup.get(place[:3])
            is_apt = level is None or isinstance(given, dict)
            boxes.append(
                form.text(
                    key_of(*place),
                    f"{setting.label} of {about}",
                    form.state.setup.get(place) if is_apt else None,
                    WHOLE,
                    placeholder=setting.placeholder,
                    help=setting.help,
                    edit=putting(*place),
                )
            )
    return markup.joined(*boxes)


def _days(form: Form) -> Part:
    """A box for each exposure."""
    state, setting = form.state, setting_at(form, ("report", "days"))
    given = state.setup.get(("report", "days"), {})
    names = [table.get("name") for table in state.setup.get(("exposure",), ())]
    boxes = [
        form.text(
            f"report.days.{name}",
            f"{setting.label} for {name}",
            given.get(name),
            RANGES,
            help=setting.help,
            edit=putting("report", "days", name),
        )
        for name in dict.fromkeys([*names, state.exposure, *given])
        if name and name != "*"
    ]
    return markup.joined(*boxes)
