"""The model's controls, as they stand beside the views."""

from functools import partial

import sccs_workbench as sccs
from sccs_workbench.frontend import schema

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.aside import EARLY_ENDS, PENALTIES, set_aside, settled
from .._study.estimators import KEYS, SPLINE, estimator_of
from .._study.opening import exposure_columns, first_risk
from .._study.setup import Place, Setup, exposure_names, has_lags, places
from .._study.wording import FIT_FOLD, title_of
from . import offers
from .estimator import estimator_choice
from .keys import key_control, key_of, weight_control
from .terms import TermEditor

_USUAL_PENALTIES = (1e-5, 1e-1)


def model_editor(form: Form, has_splines: bool = True) -> Part:
    """`has_splines` is false beside a view that draws the edge-following curve in any case."""
    setup, cases = form.state.setup, form.state.cases
    clocks = [name for name, kind in sccs.Term.kinds().items() if kind.is_baseline]
    # Study days can stand in for dates, so calendar steps suit any data.
    possible = (*cases.clocks, "calendar") if cases else ()
    clocks = [name for name in clocks if name in setup.study or name in possible]
    in_sight = 1 if has_splines else 0
    first, others = clocks[:in_sight], clocks[in_sight:]
    folded = [s for s in sccs.Term.kinds() if s in setup.study and s not in ("exposure", *first)]
    note = ", ".join(title_of(section).lower() for section in folded)
    with form.settling(settled):
        return markup.joined(
            markup.section("estimator", "", estimator_choice(form)) if has_splines else None,
            _exposure(form, has_splines),
            _penalties(form),
            *(_term(form, (name,), title_of(name)) for name in first),
            form.fold("terms", "Further terms", partial(_further, form, others), note=note),
            _fit_fold(form),
        )


def _term(form: Form, place: Place, title: str, *above: Part, has_splines: bool = True) -> Part:
    editor, key = TermEditor(form, place, has_splines), key_of(*place)

    def more() -> Part:
        if editor.kind.is_baseline:
            return editor.rest()
        remove = form.button(
            f"{key}.remove", "Take it out of the model", edit=partial(_without, place)
        )
        return markup.joined(editor.rest(), remove)

    fold = form.fold(key, f"More about {editor.about}", more) if editor.table else None
    return markup.section(key, title, *above, editor.first(), fold)


def _exposure(form: Form, has_splines: bool) -> Part:
    """The one in view."""
    state = form.state
    names, choices = exposure_names(state.setup), state.exposures
    if not choices and "*" not in names:
        return markup.section("exposure", "Exposure", _new_exposure(form))
    name, in_view, shared = state.exposure, None, None
    if len(choices) > 1:
        in_view = form.select(
            "exposure",
            "Exposure in view",
            name,
            {choice: choice for choice in choices},
            do=lambda name: state.look({"exposure": name}),
            quiet=True,
        )
    place: Place = ("exposure", names.index(name if name in names else "*"))
    if name not in names:
        separate = form.button(
            "exposure.own",
            f"Give {name} its own",
            style="plain",
            edit=lambda setup: setup.put(
                ("exposure", len(names)), {**setup.get(place), "name": name}
            ),
        )
        whose = "All exposures" if len(names) == 1 else "Several exposures"
        note = markup.paragraph(f"{whose} share these settings.")
        shared = markup.group("shared", note, separate)
    title = "Exposure" if in_view or name is None else f"Exposure: {name}"
    return _term(form, place, title, in_view, _level(form), shared, has_splines=has_splines)


def _level(form: Form) -> Part:
    state = form.state
    if state.fit is None:
        return None
    terms = [
        term.name
        for term in state.fit.model.terms
        if term.name == state.exposure or not term.exposures
    ]
    levels = {
        str(level): level for name in terms for level in state.fit.levels(name) if level is not None
    }
    if len(levels) < 2:
        return None
    level = state.screen.get("level")
    return form.select(
        "level",
        "Level in view",
        level if level in levels.values() else next(iter(levels.values())),
        levels,
        help="Which of the separate effects is drawn.",
        do=lambda level: state.look({"level": level}),
    )


def _further(form: Form, clocks: list[str]) -> Part:
    setup = form.state.setup
    parts = [_new_exposure(form) if exposure_names(setup) else None]
    parts += [_term(form, (name,), title_of(name)) for name in clocks]
    adding = []
    for section, kind in sccs.Term.kinds().items():
        if kind.is_baseline or section == "exposure":
            continue
        present = places(setup, section) if kind.is_repeated else []
        parts += [_term(form, place, title_of(section)) for place in present]
        new: Place = (section, len(present)) if kind.is_repeated else (section,)
        if section in offers.NEEDS:
            adding.append(_adding(form, new))
        else:  # it joins the study once a setting is typed
            parts.append(_term(form, new, title_of(section)))
    return markup.joined(*parts, markup.group("adding", *adding))


def _adding(form: Form, place: Place) -> Part:
    section = str(place[0])
    table = offers.new_table(form.state, section)
    if table is not None:
        return form.button(f"add.{section}", f"Add {section}", edit=lambda s: s.put(place, table))
    if place[1]:
        return None
    return markup.paragraph(f"{title_of(section)}: needs {offers.NEEDS[section]}.", "quiet")


def _new_exposure(form: Form) -> Part:
    setup, cases = form.state.setup, form.state.cases
    columns, used = exposure_columns(setup), exposure_names(setup)
    if "*" in used:
        return None
    known = [*columns, *(cases.exposures if cases else ())]
    choices = {name: name for name in known if name not in used}
    if not choices:
        return markup.paragraph("To add an exposure, choose its column under Data.", "quiet")
    if len(choices) > 1 and not any(columns.values()):
        choices = {**choices, "All the others" if used else "All of them": "*"}

    def add(setup: Setup, name: str | None) -> Setup:
        if name is None:
            return setup
        new = setup.remembered.get(("exposure", name)) or {
            "name": name,
            "smooth": first_risk(cases),
        }
        form.state.screen = {**form.state.screen, "exposure": name}
        return setup.put(("exposure", len(used)), {**new, **columns.get(name, {})})

    return form.select(
        "add.exposure",
        "Add an exposure",
        None,
        choices,
        help="Their effects multiply, so each is adjusted for the others.",
        edit=add,
        repeats=True,
    )


def _without(place: Place, setup: Setup) -> Setup:
    table = setup.get(place)
    setup = setup.remember("columns", exposure_columns(setup))
    return setup.remember((place[0], table.get("name")), table).put(place, None)


def _penalties(form: Form) -> Part:
    fit = form.state.fit
    if not has_lags(form.state.setup):
        return None
    chosen = fit.penalties if fit and fit.model.lagged else {}
    controls = [
        weight_control(
            form,
            ("fit", key),
            chosen.get(key),
            _USUAL_PENALTIES,
            f"Cross-validate the {schema.sections()['fit'][key].label.lower()}",
        )
        for key in PENALTIES
    ]
    return markup.section("penalties", "Penalties of the daily lags", *controls)


def _fit_fold(form: Form) -> Part:
    """While it is shut, it names the model's choices within that are not the usual ones."""
    setup = form.state.setup
    usual = KEYS[estimator_of(setup) or SPLINE]
    unusual = [
        label
        for item in sccs.Model.settings()
        for value, label in item.choices
        if value not in (item.default, usual.get(item.key))
        and value == setup.get(("fit", item.key))
    ]
    return form.fold("fit", FIT_FOLD, partial(_fit_settings, form), note="; ".join(unusual))


def _fit_settings(form: Form) -> Part:
    setup = form.state.setup
    has_early_ends = setup.get(("fit", "correction")) == EARLY_ENDS
    applies = {"lagged": has_lags(setup), "correction": has_early_ends}
    parts: list[Part] = [markup.paragraph(note, "aside") for note in set_aside(setup, ("fit",))]
    for item in _in_order(schema.sections()["fit"]):
        key = item.key
        if key in PENALTIES and applies["lagged"]:
            continue
        if item.needs and not applies.get(item.needs, True) and setup.get(("fit", key)) is None:
            continue
        offered = offers.names_for(form.state, "fit", key, {})
        parts.append(key_control(form, ("fit", key), offered=offered))
        if key == "correction" and has_early_ends and setup.known_table("data") is not None:
            label = "Column that marks an early end"  # under Data too, but the need arises here
            parts.append(key_control(form, ("data", "censored"), key="fit.censored", label=label))
    return markup.joined(*parts)


def _in_order(section: schema.Section) -> list[schema.Setting]:
    """Each setting below the one that it needs, if that is in the section."""
    rank: dict[str | None, int] = {key: n for n, key in enumerate(section.settings)}
    return sorted(section.settings.values(), key=lambda item: rank.get(item.needs, rank[item.key]))
