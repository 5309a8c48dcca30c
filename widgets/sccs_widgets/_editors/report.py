"""The controls of a study's [report]."""

from functools import partial
from typing import Any

import sccs_workbench as sccs

from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.setup import Setup, putting
from .._study.spelling import NUMBER, RANGES, WHOLE, listed
from .._study.wording import unit_of, worded

_MOST_MASKED = 1000
_LEAST_RI, _MOST_RI = 0.001, 1000


def mask_editor(form: Form) -> Part:
    box = form.text(
        "report.mask_below",
        "Mask counts below",
        form.state.setup.get(("report", "mask_below")),
        WHOLE,
        placeholder="nothing is masked",
        help="Many data holders forbid counts from 1 to 4: then enter 5.",
        edit=_with_mask,
    )
    return markup.section("mask", "Small counts", box)


def report_editor(form: Form) -> Part:
    setup = form.state.setup
    title = form.text(
        "report.title",
        "Title",
        setup.get(("report", "title")),
        placeholder="Self-controlled case series report",
        edit=putting("report", "title"),
    )
    power = form.text(
        "report.ri",
        "Power to find relative incidences of",
        setup.get(("report", "ri")),
        listed(NUMBER, "such as 1.5, 2"),
        help="With any here, the report has a section on the power of the study.",
        edit=_with_power,
    )
    return markup.section("report", "The report", title, _groups(form), *_days(form), power)


def _with_mask(setup: Setup, below: Any) -> Setup:
    if below is not None and (not isinstance(below, int) or not 0 <= below <= _MOST_MASKED):
        raise sccs.InputError(f"Write a whole number up to {_MOST_MASKED:,}, such as 5.")
    return setup.put(("report", "mask_below"), below)


def _with_power(setup: Setup, values: list[float] | None) -> Setup:
    if any(not _LEAST_RI <= value <= _MOST_RI for value in values or ()):
        raise sccs.InputError(f"Write numbers from {_LEAST_RI} to {_MOST_RI:,}, such as 1.5, 2.")
    return setup.put(("report", "ri"), values or None)


def _chosen_groups(setup: Setup) -> list[str]:
    by = setup.get(("report", "by"), ())
    return [by] if isinstance(by, str) else list(by)


def _groups(form: Form) -> Part:
    cases, chosen = form.state.cases, _chosen_groups(form.state.setup)
    offered = [*cases.covariates, *(["type"] if cases.types else [])] if cases else []
    boxes = [
        form.check(f"report.by.{name}", name, name in chosen, edit=partial(_with_group, name))
        for name in dict.fromkeys([*offered, *chosen])
    ]
    return form.boxes("report.by", "Split the table of cases by", boxes)


def _with_group(name: str, setup: Setup, is_on: bool) -> Setup:
    others = [own for own in _chosen_groups(setup) if own != name]
    return setup.put(("report", "by"), [*others, name] if is_on else others or None)


def _days(form: Form) -> list[Part]:
    state = form.state
    given = state.setup.get(("report", "days"), {})
    names = [own.get("name") for own in state.setup.get(("exposure",), ())]
    unit = unit_of(state.cases)
    return [
        form.text(
            f"report.days.{name}",
            worded("{Units} to table for ", unit) + name,
            given.get(name),
            RANGES,
            help="Each range gets a row in the results: part of a curve, or a run of windows.",
            edit=putting("report", "days", name),
        )
        for name in dict.fromkeys([*names, state.exposure, *given])
        if name and name != "*"
    ]
