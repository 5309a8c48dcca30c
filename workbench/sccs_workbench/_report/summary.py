"""A fit as a document: the finding, the facts, the tables and the warnings."""

from collections.abc import Sequence

import numpy as np

from .._errors import listing
from .._estimate.layout import Block
from .._inference.results import Results
from .._inference.simultaneous import runs
from .._inference.steps import Step
from .._terms.windows import describe
from .document import Document, Table, p_phrase, ratio, span
from .lagged import lagged_finding, lagged_quality, lagged_table

_FEW_EVENTS = 5
_SMOOTHING = {
    "reml": "REML",
    "cv": "joint cross-validation",
    "cv-separate": "cross-validation, term by term",
}


def findings(results: Results) -> list[str]:
    exposures = [block for block in results.blocks if block.component.is_exposure]
    lagged = [lagged_finding(results.lagged)] if results.lagged else []
    return lagged + [
        _curve_finding(results, block) if block.is_curve else _step_finding(results, block)
        for block in exposures
        if block.is_curve or not any(b.is_curve and b.term == block.term for b in exposures)
    ]


def fit_document(results: Results, warnings: Sequence[str]) -> Document:
    steps = [step for own in results.steps.values() for step in own]
    windows = [step for step in steps if step.block.component.is_exposure]
    groups = [step for step in steps if not step.block.component.is_exposure]
    tables = [
        *([lagged_table(results.lagged)] if results.lagged else []),
        _step_table("Exposure windows", "days", windows),
        _curve_table(results),
        _step_table("Baseline steps", "group", groups),
    ]
    return Document(findings(results), _facts(results, windows), tables, warnings)


def _days(found: list[tuple[float, float]]) -> str:
    single = len(found) == 1 and found[0][0] == found[0][1]
    return f"day{'' if single else 's'} {listing([describe(run) for run in found])}"


def _curve_finding(results: Results, block: Block) -> str:
    curve, whole = results.curves[block], results.simultaneous(block)
    if np.isnan(whole.p_value) or not results.estimate.converged:
        return f"No conclusion can be drawn about {block.title}; see the warnings."
    raised, lowered = runs(curve.grid, whole.lower > 1), runs(curve.grid, whole.upper < 1)
    found = [f"{word} on {_days(r)}" for word, r in [("raised", raised), ("lowered", lowered)] if r]
    if not found:
        return (
            f"After {block.title}, no day shows a clearly raised or lowered risk "
            f"({p_phrase(whole.p_value)} for no effect), which does not rule one out."
        )
    values = curve.at(curve.grid)[0]
    peak = int(np.nanargmax(values))
    height = f", peaking at {ratio(values[peak])} on day {curve.grid[peak]:g}" if raised else ""
    evidence = p_phrase(whole.p_value)
    return f"After {block.title}, the risk is {' and '.join(found)}{height} ({evidence})."


def _step_finding(results: Results, block: Block) -> str:
    steps = results.steps[block]
    known = [step for step in steps if not np.isnan(step.lower)]
    if not known or not results.estimate.converged:
        return f"No conclusion can be drawn about {block.title}; see the warnings."
    top = max(known, key=lambda step: step.lower)
    ri, lower, upper = top.ratios
    which = f", the clearest of {len(steps)} windows" if len(steps) > 1 else ""
    return (
        f"For {block.title}, the relative incidence on days {describe(top.window)}{which} is "
        f"{ratio(ri)} (95% CI {span(lower, upper)})."
    )


def _facts(results: Results, windows: list[Step]) -> list[str]:
    estimate = results.estimate
    cases = estimate.layout.cases
    method = [f"Time {'in days' if cases.time == 'days' else 'continuous'}"]
    if results.curves:
        method.append(f"splines on the {'identity' if estimate.layout.identity else 'log'} scale")
    if None in estimate.given:
        method.append(f"lambda by {_SMOOTHING[estimate.smoothing]}")
    state = "Converged" if estimate.converged else "NOT CONVERGED"
    freedom = f"{estimate.edf.sum():.1f} {'effective ' if results.curves else ''}degrees of freedom"
    if estimate.is_likelihood:
        score = f", CV score {estimate.cv_score:.2f}" if results.curves else ""
        quality = f"{state}: log-likelihood {estimate.loglik:.2f} on {freedom}{score}."
    elif results.lagged:
        quality = f"{state}: {lagged_quality(results.lagged)}"
    else:
        quality = f"{state}. Corrected for event-dependent exposure, with sandwich intervals."
    facts = [f"{cases.description}. {'; '.join(method)}.", quality]
    if estimate.is_likelihood and any(
        s.interval == "wald" and s.events < _FEW_EVENTS for s in windows
    ):
        facts.append(
            f"Wald intervals are rough below {_FEW_EVENTS} events; "
            'effects(interval="profile") is more accurate.'
        )
    return facts


def _step_table(title: str, noun: str, steps: list[Step]) -> Table:
    rows = []
    for step in steps:
        ri, lower, upper = step.ratios
        interval = "reference" if step.interval == "reference" else span(lower, upper)
        note = " (profile)" if step.interval == "profile" else ""
        rows.append(
            [
                step.block.title,
                describe(step.window),
                f"{step.events:,}",
                ratio(ri),
                interval + note,
            ]
        )
    return Table(title, ["term", noun, "events", "RI", "95% CI"], rows, left=2)


def _curve_table(results: Results) -> Table:
    estimate = results.estimate
    rows = [
        [
            block.title,
            f"{curve.events:,}",
            str(len(curve.knots)),
            f"{estimate.lambda_of(block):.3g}" + ("" if estimate.was_chosen(block) else " (given)"),
            f"{estimate.edf_of(block):.1f}",
        ]
        for block, curve in results.curves.items()
    ]
    return Table("Curves", ["term", "events", "knots", "lambda", "edf"], rows)
