"""Fitting a study's negative controls, each in the study's own design."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..._data.cases.cases import Cases
from ..._data.cases.controls import spelled_as
from ..._data.cases.selection import select_afresh
from ..._estimation.core.specification import Specification
from ..._estimation.estimator import before_averaging
from ..._results.results import Results
from ..._schema.sections import CONTROLS, selecting
from ..._support.errors import InputError
from ..._support.progress import tracked
from ..._terms.term import Term
from .evidence import Evidence, as_control, quoted_evidence, quoted_windows


@dataclass(frozen=True, eq=False)
class Control:
    name: str
    is_outcome: bool
    fits: list[tuple[Cases, Evidence]]  # none if it is absent, or cannot be fitted


def named_controls(cases: Cases) -> Mapping[str, list[Any]]:
    named: Mapping[str, list[Any]] = cases.options.get(CONTROLS.name, {})
    return named


def controls_of(results: Results) -> list[Control]:
    def compute() -> list[Control]:
        named = named_controls(results.cases)
        asked = [(name, True) for name in named.get("types", ())]
        asked += [(name, False) for name in named.get("exposures", ())]
        fitted = (_control(results, name, is_outcome) for name, is_outcome in asked)
        return tracked(fitted, len(asked), "Fitting the negative controls")

    return results.estimate.cache.get("negative controls", compute)


def _control(results: Results, name: Any, is_outcome: bool) -> Control:
    try:
        fits = list((_of_outcome if is_outcome else _of_exposure)(results, name))
    except InputError:  # it has no events here, say
        fits = []
    return Control(str(name), is_outcome, fits)


def _of_outcome(results: Results, name: Any) -> Iterator[tuple[Cases, Evidence]]:
    """Every other type is set aside, so that none competes with it for a first event."""
    types, model = results.cases.type_levels, results.model
    control = spelled_as(name, types)
    if control is None:
        return
    others = [level for level in types if level != control]
    cases = _selected(results.cases, {"types": others}, types=None, precedence=None)
    terms = [_split_by(term, [n for n in term.splits if n != "type"]) for term in model.terms]
    fit = _fitted(model.with_settings(terms=terms), cases)
    for term in terms:
        for evidence in quoted_evidence(fit, term):
            yield fit.cases, as_control(evidence, str(name), term)


def _of_exposure(results: Results, name: str) -> Iterator[tuple[Cases, Evidence]]:
    """As in a screen, it takes the place of all the exposures that are reported."""
    model, named = results.model, named_controls(results.cases)["exposures"]
    cases = _selected(results.cases, {"exposures": [other for other in named if other != name]})
    control = spelled_as(name, cases.exposures)
    if control is None:
        return
    reported = [term for term in model.terms if quoted_windows(term)]
    gone = {term.name for term in reported}
    kept = [term for term in model.terms if gone.isdisjoint(term.exposures)]
    by_design: dict[Term, tuple[Cases, list[Evidence]]] = {}
    for term in reported:
        splits = [
            split
            for split in term.splits
            if cases.has_attribute(control, split) or not cases.has_attribute(term.name, split)
        ]
        stand_in = _split_by(term, splits).with_settings(name=control, label=None)
        if stand_in not in by_design:
            fit = _fitted(model.with_settings(terms=[stand_in, *kept]), cases)
            by_design[stand_in] = fit.cases, list(quoted_evidence(fit, stand_in))
        analysed, estimates = by_design[stand_in]
        yield from ((analysed, as_control(evidence, name, term)) for evidence in estimates)


def _selected(cases: Cases, set_aside: Mapping[str, list[Any]], **changes: Any) -> Cases:
    options = cases.options
    selection = {item.name: options.get(item.name) for item in selecting()} | changes
    selection[CONTROLS.name] = {**options[CONTROLS.name], **set_aside}
    return select_afresh(
        cases, {key: value for key, value in selection.items() if value is not None}
    )


def _split_by(term: Term, splits: list[str]) -> Term:
    return term if len(splits) == len(term.splits) else term.with_settings(by=splits or None)


def _fitted(model: Specification, cases: Cases) -> Results:
    """Only stated days are read off it, so no curve need follow edges."""
    model = model.spelled_out(cases)
    return Results(model, before_averaging(model, cases, None, None))
