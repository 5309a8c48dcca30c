"""Advice, as words and as the change that follows it. None is offered that would be refused."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..._estimation.core.specification import EXPOSURE, OBSERVATION, Specification
from ..._estimation.corrections.exposure import before_the_event
from ..._results.results import Results
from ..._schema.sections import selecting
from ..._schema.settings import Described
from ..._support.errors import InputError
from ..._support.formatting import in_unit, plain
from ..._support.notices import Kind, Notice
from ..._support.splines import MOST_KNOTS
from ..._terms.age import Age
from ..._terms.calendar import Calendar
from ..._terms.season import Season
from ..._terms.term import Term
from ..._terms.windows import Range, Window

_TWO_YEARS = 730  # it takes that long to tell a season from a trend

_ADD_TERM = Kind("add a term", "Add a smooth {term} term.")
_ADD_ON_LOG = Kind("add a term on log", "Add a smooth {term} term, which needs the log scale.")
_TO_SPLINE = Kind("spline for steps", "Replace the {term} groups by a spline.")
_FREE_LAMBDA = Kind("choose lambda", "Leave out the lambda of {term}, so that the data choose it.")
_MORE_KNOTS = Kind("more knots", "Give {term} {knots} knots.")
_MORE_AND_FREE = Kind("more knots", "Give {term} {knots} knots, and leave out its lambda.")
_ADD_WINDOW = Kind("add a window", "Give {term} a window on {days:days}.")
_MORE_DATA = Kind("more data", "Add cases, or observe them for longer.")
_LENGTHEN = Kind("lengthen", "Lengthen the curve of {term} to {unit} {last:g}.")


@dataclass(frozen=True, eq=False)
class Remedy:
    """With neither `model` nor `selection`, it takes other data or the user's judgement."""

    words: Notice
    model: Specification | None = None  # to fit instead
    selection: Mapping[str, Any] | None = None  # arguments of `select_events`

    def changes(self, model: Specification) -> dict[str, Any] | None:
        """What makes it of `model`, as the keyword arguments of `Study.with_variant`."""
        changes: dict[str, Any] = {}
        for item in selecting():
            if self.selection and item.name in self.selection:
                changes.setdefault(item.section, {})[item.key] = self.selection[item.name]
        if self.model is not None:
            before = {term.name: term for term in model.terms}
            for term in self.model.terms:
                changed = _changed(before.get(term.name), term)
                if changed and term.is_repeated:
                    changes.setdefault(term.section, {})[term.name] = changed
                elif changed:
                    changes[term.section] = changed
            changes["fit"] = _changed(model, self.model)
        return {section: table for section, table in changes.items() if table} or None


def _changed(before: Described | None, after: Described) -> dict[str, Any]:
    """By the keys of a study file. None is a setting that goes back to its default."""
    old, new = before.written() if before else {}, after.written()
    return {key: new.get(key) for key in after.schema().settings if old.get(key) != new.get(key)}


MORE_CASES: tuple[Remedy, ...] = (Remedy(_MORE_DATA()),)


def corrected_model(results: Results) -> Specification | None:
    """With the correction in place of any pre-exposure windows, if it can take the model."""
    if results.model.correction == OBSERVATION:  # a model has only one
        return None
    try:
        terms = [_without_days_before(term) for term in results.model.terms]
        before_the_event(results.cases, terms)
        # A corrected fit has no likelihood to cross-validate.
        smoothing = "auto" if results.model.smoothing == "auto" else "reml"
        model = results.model.with_settings(terms=terms, correction=EXPOSURE, smoothing=smoothing)
    except InputError:
        return None
    ranges = [window for term in terms if term.timing for window in term.timing.ranges]
    return model if ranges and all(window.is_fixed for window in ranges) else None


def weighted_model(results: Results) -> Specification | None:
    """With the correction for event-dependent observation, if it can take the cases and model."""
    cases, model = results.cases, results.model
    if model.correction or cases.events.censored is None or not cases.events.censored.any():
        return None
    if any(term.narrowed(cases) is not cases for term in model.terms):
        return None
    try:
        return model.with_settings(correction=OBSERVATION)
    except InputError:
        return None


def without_early_ends(results: Results, words: Notice) -> Remedy:
    """It has a change only where a column says whose observation ended early."""
    cases, model = results.cases, results.model
    censored, column = cases.events.censored, cases.options.get("censored")
    if censored is None or column is None or not censored.any() or censored.all():
        return Remedy(words)
    codes, levels = cases.levels([column])
    early = set(codes[censored])
    planned = [levels[code] for code in sorted(set(codes) - early)]
    if not planned:  # the others are marked too, and end early after the study does
        return Remedy(words)
    where = {**cases.options.get("where", {}), column: planned}
    if model.correction == OBSERVATION:
        model = model.with_settings(correction=None, survival_covariates=())
    return Remedy(words, model, {"where": where})


def _without_days_before(term: Term) -> Term:
    if term.timing is None:
        return term
    return term.with_settings(windows=[w for w in term.timing.windows if not w.precedes_exposure])


def with_window(model: Specification, term: Term, days: Range) -> Specification:
    assert term.timing is not None
    return model.with_term(term.name, windows=[*term.timing.windows, days])


def for_trend(results: Results, clock: str, is_shown: bool) -> tuple[Remedy, ...]:
    """The next step towards a baseline that can follow the events along this clock.

    More knots are advised only where a misfit `is_shown`: otherwise they would change nothing.
    """
    names = {term.name for term in results.model.terms}
    wanted: list[Term] = [Age(smooth=True)]
    if clock == "calendar":
        assert results.cases.dates is not None
        first, last = results.cases.dates
        wanted = [Calendar(smooth=True)]
        if (last - first).days >= _TWO_YEARS or "season" in names:
            wanted.insert(0, Season(smooth=True))
    missing = [term for term in wanted if term.name not in names]
    if missing:
        return (_added(results.model, missing[0]),)
    remedies = [remedy for term in wanted for remedy in _loosened(results, term.name)]
    if is_shown:
        return tuple(remedies)
    return (
        tuple(remedy for remedy in remedies if remedy.words.code != _MORE_KNOTS.code) or MORE_CASES
    )


def _added(model: Specification, term: Term) -> Remedy:
    terms = [*model.terms, term]
    if model.scale == "log" or not term.beyond_identity:
        return Remedy(_ADD_TERM(term.name), model.with_settings(terms=terms))
    # A lambda of the identity scale means nothing on the log scale.
    terms = [item.with_settings(lambda_=None) if item.has_curve else item for item in terms]
    words = _ADD_ON_LOG(term.name)
    return Remedy(words, model.with_settings(terms=terms, scale="log"))


def _loosened(results: Results, name: str) -> tuple[Remedy, ...]:
    model, term = results.model, results.model.term(name)
    if term.smoothed() != term:
        return ()
    if not term.has_curve:
        return (Remedy(_TO_SPLINE(name), model.with_term(name, cuts=None, smooth=True)),)
    if term.lambda_ is not None:
        return (Remedy(_FREE_LAMBDA(name), model.with_term(name, lambda_=None)),)
    knots = len(results.frame.find_any(name).component.basis.breaks)
    return more_knots(model, name, min(2 * knots - 1, MOST_KNOTS)) if knots < MOST_KNOTS else ()


def more_knots(model: Specification, name: str, knots: int) -> tuple[Remedy, ...]:
    words = (_MORE_KNOTS if model.term(name).lambda_ is None else _MORE_AND_FREE)(name, knots=knots)
    return (Remedy(words, model.with_term(name, knots=knots, lambda_=None)),)


def longer_risk(results: Results, term: Term, final: Window, is_cut: bool) -> tuple[Remedy, ...]:
    """More days at risk after the `final` range, which the end of every episode may have cut."""
    assert term.timing is not None
    model, day, last = results.model, results.cases.day, final.last.days
    days: Range
    if final.last.from_end or is_cut:
        after = last if final.last.from_end else 0
        month = in_unit(30, results.cases.unit, bool(day))
        days = (f"end{plain(after + day):+}", f"end{plain(after + month):+}")
    elif final == term.timing.curve:
        last = plain(2 * last - final.first.days)
        longer = model.with_term(term.name, smooth=(final[0], last))
        return (Remedy(_LENGTHEN(term.name, last=last), longer),)
    else:
        days = (plain(last + day), plain(2 * last - final.first.days + day))
    return (Remedy(_ADD_WINDOW(term.name, days=[days]), with_window(model, term, days)),)
