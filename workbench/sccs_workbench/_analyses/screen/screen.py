"""Every exposure against every outcome, with the false discovery rate held."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._data.cases.cases import Cases
from ..._data.cases.workers import stand_ins
from ..._data.omop.notices import absent_outcomes, is_absent_drug
from ..._estimation.core.specification import Specification
from ..._estimation.estimator import plain_estimate
from ..._results.estimands.estimand import estimand
from ..._results.estimands.multiplicity import q_values
from ..._results.estimands.steps import Step, clearest
from ..._results.results import Results
from ..._support.errors import InputError, refusal, require_choice, require_number
from ..._support.estimates import CONFIDENCE
from ..._support.levels import Level, known_level
from ..._support.notices import paragraph
from ..._support.parallel import Executor, each
from ..._support.plain import jsonable
from ..._terms.term import EVERY, Term
from ..._terms.windows import Range, Window
from ..compare.nested import nested_test
from ..probe import log_terms
from ..risk_days import observed_days, risk_days
from .checkpoint import Checkpoint
from .result import Screen

_NUMBERS = ["events", "events_at_risk", "ri", "lower", "upper", "p_value", "log_ri", "se"]
_EMPTY: dict[str, Any] = {
    **dict.fromkeys(_NUMBERS),
    "days": None,
    "is_chosen": False,
    "raised": [],
    "finding": "",
    "problem": "",
}


def screen(
    model: Specification,
    cases: Cases,
    *,
    exposures: Sequence[str] | None = None,
    outcomes: Sequence[str | int] | None = None,
    fdr: float = 0.05,
    checkpoint: str | os.PathLike[str] | None = None,
    executor: Executor = None,
) -> Screen:
    """Fit each exposure to each event type on its own, and return a row for each pair.

    Args:
        model: With an exposure named "*", that term is tried on each exposure, adjusted for all the
            other terms. Otherwise each of its exposures is tried without the others, but for
            those with `adjust`, which are in every fit and are not tried.
        cases: Their event types are the outcomes.
        exposures: The exposures to try; by default all.
        outcomes: The event types to try; by default all.
        fdr: The false discovery rate.
        checkpoint: A file that keeps each pair as it finishes, so that a rerun does only the rest.
        executor: As in `Model.fit`.

    Returns:
        For each pair, the `events_at_risk` and relative incidence on `days`, with `log_ri` and
        `se`. The days are those of a curve and the risk windows beside it, as one step. Without a
        curve they are the clearest window, which `is_chosen` if there are several; its interval
        does not allow for that. Then come the `p_value` of no effect on any risk day, its
        `q_value`, whether it is a `discovery`, and the `finding` of the pair alone. One that cannot
        be estimated has a `problem`. With a `primary` window, the days, the estimate and the
        p-value are that window's. It is a DataFrame, which `export` takes as a result too.

    References:
        Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57, 289-300.
    """
    require_number("fdr", fdr, 1e-6, 0.5)
    tried = _tried(model, cases)
    for name in exposures or ():
        if name in cases.exposures or not is_absent_drug(cases, name):
            require_choice("exposures", name, tried)
    types = (*cases.types, *absent_outcomes(cases)) or (None,)
    chosen = [known_level("the outcome", ["type"], types, outcome) for outcome in outcomes or types]
    pairs = list(
        dict.fromkeys((name, outcome) for outcome in chosen for name in exposures or tried)
    )
    kept = Checkpoint(checkpoint, model, cases)
    left = [pair for pair in pairs if pair not in kept.rows]
    tables = stand_ins(cases, model.covariates, model.timed_data(cases))
    each(partial(_row, model, tried, cases), left, executor, "Screening", kept.add, tables)
    table = pd.DataFrame([_EMPTY | kept.rows[pair] for pair in pairs]).astype(
        dict.fromkeys(_NUMBERS, float)
    )
    table.insert(0, "exposure", [name for name, _ in pairs])
    table.insert(1, "outcome", pd.Series([outcome for _, outcome in pairs], dtype=object))
    q = q_values(table.p_value.to_numpy())
    table = table.assign(q_value=q, discovery=q <= fdr).astype(dict.fromkeys(_NUMBERS[:2], "Int64"))
    order = ["exposure", "outcome", *_NUMBERS[:2], "days", *_NUMBERS[2:6], "q_value", "discovery"]
    table = table[[*order, "raised", "finding", "problem", "log_ri", "se", "is_chosen"]]
    return Screen.of(
        table.sort_values("p_value", kind="stable", ignore_index=True), model, cases, fdr
    )


def _tried(model: Specification, cases: Cases) -> dict[str, Term]:
    named = {term.name: term for term in model.terms if term.timing and term.is_reported}
    tried = named
    if EVERY in named:
        in_model = [term.name for term in model.terms]
        others = [name for name in cases.exposures if name not in in_model]
        tried = {name: named[EVERY].with_settings(name=name) for name in others}
    if any(term.name == EVERY and term.adjust for term in model.terms):
        raise refusal(
            "screen adjusts for all",
            'A screen cannot adjust for "*".',
            "Name each exposure to adjust for.",
            key="exposure.adjust",
        )
    if not tried or model.lagged or model.correction or any(term.by for term in tried.values()):
        raise refusal(
            "nothing to screen",
            "A screen needs exposures with {key} or {key:exposure.windows}, and without "
            "{key:exposure.lagged}, {key:exposure.by}, {key:exposure.adjust} or a correction.",
            'Give the model a term such as Exposure("*", smooth=(0, 42)).',
            key="exposure.smooth",
        )
    for name in tried:
        if not is_absent_drug(cases, name):
            cases.episodes(name)
    return tried


def _row(
    model: Specification, tried: dict[str, Term], cases: Cases, pair: tuple[str, Level]
) -> dict[str, Any]:
    name, outcome = pair
    if outcome is not None and outcome not in cases.types:
        return {**_EMPTY, "events": 0, "problem": f"No case has an event of {outcome!r}."}
    if is_absent_drug(cases, name):
        events = int((cases.events.type == cases.type_levels.index(outcome)).sum())
        return {**_EMPTY, "events": events, "problem": f"No case has had {name!r}."}
    term = tried[name]
    terms = [term, *(other for other in model.terms if other.name not in (*tried, EVERY))]
    used = {
        exposure: cases.episodes(exposure)
        for each_term in terms
        for exposure in each_term.exposures
    }
    cases = replace(cases.with_events(replace(cases.events, episodes=used)), notices=())
    if outcome is not None:
        cases = cases.without(
            cases.events.type != cases.type_levels.index(outcome), "Other type", code="other type"
        )
    row = {**_EMPTY, "events": cases.n_events}
    try:
        results = Results.of(model.with_settings(terms=terms), cases)
        row |= _of_curve(results, term) if term.has_curve else _of_windows(results, term)
        primary = results.primary(name, None)
        if primary is not None and primary.step is not None:
            row |= _of_step(primary.step, primary.step.window) | {"p_value": primary.p_value}
        if np.isnan(row["p_value"]) or not results.estimate.converged:
            row["p_value"] = None
            row["problem"] = paragraph(results.warnings) or "There is nothing to test."
        row["finding"] = paragraph(results.findings)
    except InputError as error:
        row["problem"] = str(error)
    return jsonable(row)


def _of_curve(results: Results, term: Term) -> dict[str, Any]:
    """The curve, together with any risk windows beside it."""
    effect, steps = results.curve(term.name, None), _steps(results, term)
    signal, at_risk = effect.signal(), [step for step in steps if step.is_at_risk]
    row: dict[str, Any] = {
        "p_value": signal.p_value,
        "raised": signal.raised,
    }
    if at_risk:
        p_value = _test_windows(results, term, at_risk)
        row["p_value"] = _either(signal.p_value, p_value)
        if p_value <= 1 - CONFIDENCE:
            raised = [Window(days) for days in (*_raised(results, term, at_risk), *signal.raised)]
            row["raised"] = sorted(raised, key=lambda days: (days.first.from_end, days.first.days))
    days = observed_days(results.cases, term.name, risk_days(results, term))
    if effect.block.component.from_end:
        days = effect.block.term.timing.curve  # type: ignore[union-attr, assignment]
    whole = estimand(results.estimate, term.name, None, days)
    assert whole.step is not None
    row |= _of_step(whole.step, days)
    return row | _of_clearest(results, at_risk) if np.isnan(whole.ri) else row


def _of_windows(results: Results, term: Term) -> dict[str, Any]:
    every = _steps(results, term)
    steps = [step for step in every if step.is_at_risk] or every
    return {
        "p_value": _test_windows(results, term, steps),
        **_of_clearest(results, steps),
    }


def _steps(results: Results, term: Term, confidence: float = CONFIDENCE) -> list[Step]:
    return [step for step in results.steps(False, confidence) if step.block.name == term.name]


def _test_windows(results: Results, term: Term, steps: list[Step]) -> float:
    """The p-value for no effect in some windows, whatever the rest of the term does."""
    if clearest(steps) is None:
        return np.nan
    tested, *others = log_terms(results)
    kept = [step.window for step in _steps(results, term) if step not in steps]
    null = [*others, tested.with_settings(windows=kept)] if kept or tested.has_curve else others
    small, large = (plain_estimate(results.cases, terms) for terms in (null, [tested, *others]))
    test = nested_test(small, large, results.model.seed)
    return test.p_value if test else np.nan


def _either(one: float, other: float) -> float:
    """Simes's p-value for two hypotheses; or the one's, if the other has no test."""
    if np.isnan(one) or np.isnan(other):
        return float(np.fmin(one, other))
    return min(2 * min(one, other), max(one, other))


def _raised(results: Results, term: Term, at_risk: list[Step]) -> list[Range]:
    """The windows that are above 1, allowing for how many there are."""
    confidence = min(1 - (1 - CONFIDENCE) / len(at_risk), 0.9999)
    steps = _steps(results, term, confidence)
    return [_days(results, step) for step in steps if step.is_at_risk and step.lower > 0]


def _of_clearest(results: Results, steps: list[Step]) -> dict[str, Any]:
    top = clearest(steps)
    if top is None:
        return {}
    return _of_step(top, _days(results, top)) | {"is_chosen": len(steps) > 1}


def _of_step(step: Step, days: Range) -> dict[str, Any]:
    ri, lower, upper = step.ratios
    limits = {"lower": lower, "upper": upper, "log_ri": step.log_ri, "se": step.se}
    return {"days": days, "events_at_risk": step.events, "ri": ri, **limits, "is_chosen": False}


def _days(results: Results, step: Step) -> Range:
    """A window, less the days at either end on which nobody is observed."""
    window = Window.parse(step.window, step.block.name)
    if not window.is_fixed:
        return window
    return observed_days(results.cases, step.block.name, (window.first.days, window.last.days))
