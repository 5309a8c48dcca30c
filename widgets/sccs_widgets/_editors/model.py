"""The model's controls, as they stand beside the views."""

from functools import partial

import sccs_workbench as sccs

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.opening import exposure_columns, first_risk
from .._study.setup import Place, Setup
from .._study.wording import title_of
from . import offers
from .aside import settled
from .fit import fit_fold, penalties
from .settings import key_of, unusable
from .tables import exposure_names, misshapen, places
from .terms import TermEditor


def model_editor(form: Form) -> Part:
    setup, cases = form.state.setup, form.state.cases
    faults = [unusable(form, place) for place in misshapen(setup)]
    if faults:
        return markup.section("faults", "The study file has a fault", *faults)
    clocks = [name for name, kind in sccs.Term.kinds().items() if kind.is_baseline]
    # Study days can stand in for dates, so calendar steps suit any data.
    possible = (*cases.clocks, "calendar") if cases else ()
    clocks = [name for name in clocks if name in setup.study or name in possible]
    first, others = clocks[:1], clocks[1:]
    folded = [s for s in sccs.Term.kinds() if s in setup.study and s not in ("exposure", *first)]
    note = ", ".join(title_of(section).lower() for section in folded)
    with form.settling(settled):
        return markup.joined(
            _exposure(form),
            penalties(form),
            *(_term(form, (name,), title_of(name)) for name in first),
            form.fold("terms", "Further terms", partial(_further, form, others), note=note),
            fit_fold(form),
        )


def _term(form: Form, place: Place, title: str, *above: Part) -> Part:
    editor, key = TermEditor(form, place), key_of(*place)
    faults = editor.faults()
    if faults:
        return markup.section(key, title, *above, faults)

    def more() -> Part:
        if editor.kind.is_baseline:
            return editor.rest()
        remove = form.button(
            f"{key}.remove", "Take it out of the model", edit=partial(_without, place)
        )
        return markup.joined(editor.rest(), remove)

    fold = form.fold(key, f"More about {editor.about}", more) if editor.table else None
    return markup.section(key, title, *above, editor.first(), fold)


def _exposure(form: Form) -> Part:
    """The one in view."""
    state = form.state
    names, choices = exposure_names(state.setup), offers.exposures(state)
    if not names:
        return markup.section("exposure", "Exposure", _new_exposure(form))
    name, in_view, shared = state.exposure, None, None
    if len(choices) > 1:
        in_view = form.select(
            "exposure",
            "Exposure in view",
            name,
            {own: own for own in choices},
            do=lambda name: state.look({"exposure": name}),
            quiet=True,
        )
    place: Place = ("exposure", names.index(name if name in names else "*"))
    if name not in names:
        own = form.button(
            "exposure.own",
            f"Give {name} its own",
            style="plain",
            edit=lambda setup: setup.put(
                ("exposure", len(names)), {**setup.get(place), "name": name}
            ),
        )
        whose = "All exposures" if len(names) == 1 else "Several exposures"
        shared = markup.group("shared", markup.paragraph(f"{whose} share these settings."), own)
    title = "Exposure" if in_view or name is None else f"Exposure: {name}"
    return _term(form, place, title, in_view, _level(form), shared)


def _level(form: Form) -> Part:
    state = form.state
    if state.fit is None:
        return None
    terms = [
        term.name
        for term in state.fit.model.terms
        if term.name == state.exposure or not term.exposures
    ]
    levels = {str(own): own for name in terms for own in state.fit.levels(name) if own is not None}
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
