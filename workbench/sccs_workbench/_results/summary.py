"""A fit as a document: the finding, the facts, the tables and the warnings."""

from dataclasses import replace

from .._estimation.corrections.observation import weights_in
from .._support.estimates import CONFIDENCE
from .._support.formatting import decimals_for, describe, listing, p_text, ratio, span
from .counts.person_time import BASELINE, counted
from .document import Document, Table
from .estimands.ranking import Ranking
from .estimands.steps import Step
from .exact import why_not_exact
from .results import Results
from .results_table import estimates, tabled_terms

_FEW_EVENTS = 5
_MOST_RANKED = 25
_SMOOTHING = {
    "auto": "REML",
    "reml": "REML",
    "cv": "joint cross-validation",
    "cv-separate": "cross-validation, term by term",
}


def fit_document(results: Results) -> Document:
    windows = results.steps(baseline=False)
    tables = [
        _results_table(results),
        _curve_table(results),
        _step_table("Baseline steps", "group", results.steps(baseline=True)),
    ]
    if results.estimate.selection is not None:
        tables.insert(0, _ranking_table(results.ranking))
    lead = [notice.text() for notice in results.findings]
    warnings = [notice.text() for notice in results.warnings]
    return Document(lead, _facts(results, windows), tables, warnings)


def _facts(results: Results, windows: list[Step]) -> list[str]:
    estimate = results.estimate
    cases = estimate.frame.cases
    method = [f"Time in {cases.unit}"]
    if cases.time != "days":
        method = [
            "Time continuous" if cases.unit == "days" else f"Time continuous, in {cases.unit}"
        ]
    if results.curves:
        method.append(f"splines on the {'identity' if estimate.frame.identity else 'log'} scale")
    if None in estimate.given:
        method.append(f"lambda by {_SMOOTHING[estimate.smoothing]}")
    if estimate.averaged:
        method.append("exposure curves averaged over smooth shapes and shapes with edges")
    state = "Converged" if estimate.converged else "NOT CONVERGED"
    freedom = f"{estimate.edf.sum():.1f} {'effective ' if results.curves else ''}degrees of freedom"
    if estimate.is_likelihood:
        score = f", CV score {estimate.cv_score:.2f}" if results.curves else ""
        quality = f"{state}: log-likelihood {estimate.loglik:.2f} on {freedom}{score}."
    elif estimate.selection is not None:
        selection = estimate.selection
        penalties = ", ".join(f"{name} {value:.3g}" for name, value in selection.penalties.items())
        if selection.surface is not None:
            penalties += f", by {selection.folds}-fold cross-validation"
        quality = f"{state}: log-likelihood {estimate.loglik:.2f}. Penalties: {penalties}."
    else:
        quality = f"{state}. Corrected for event-dependent exposure, with sandwich intervals."
    facts = [f"{cases.description}. {'; '.join(method)}.", quality]
    weights = weights_in(results.frame)
    if weights:
        facts.append(
            "Corrected for event-dependent observation, with weights from a mixture of "
            f"{weights.ends.best.form.name}."
        )
    if estimate.is_likelihood and any(
        s.interval == "wald" and s.events < _FEW_EVENTS for s in windows
    ):
        facts.append(
            f"Wald intervals are rough below {_FEW_EVENTS} events; "
            'effects(interval="profile") is more accurate.'
        )
        if why_not_exact(results) is None:
            facts.append('This design is binomial, so effects(interval="exact") has exact limits.')
    return facts


def _results_table(results: Results) -> Table:
    """An exposure that has only lags is in the ranking."""
    frame, unit = results.frame, results.cases.unit
    shown = {term.name for term, component in frame.laid if not component.fused}
    found = counted(frame, [term for term in tabled_terms(results) if term.name in shown], None)
    cells, rows = estimates(results, found, "wald", CONFIDENCE), []
    for (term, row, counts), own in zip(found, cells, strict=True):
        names = [row.block.title, describe(row.window)] if row else [term.shown_name, BASELINE]
        is_per_unit = row and (not row.window or row.block.component.stretches.value is not None)
        decimals = decimals_for(own.lower, own.upper) if is_per_unit else 2
        time = f"{counts.time:,.0f}" if results.cases.day else f"{counts.time:,.2f}"
        numbers = [f"{counts.events:,}", f"{counts.cases:,}", time, ratio(own.ri, decimals)]
        limits = _limits(own.lower, own.upper, own.interval, decimals)
        rows.append([*names, *numbers, limits, p_text(own.p_value) if row else ""])
    header = ["term", unit, "events", "cases", f"person-{unit}", "RI", "95% CI", "p"]
    return with_notes(Table("Exposure windows", header, rows, left=2), [own.note for own in cells])


def _limits(lower: float, upper: float, interval: str, decimals: int) -> str:
    if interval == "reference":
        return interval
    limits = span(lower, upper, decimals)
    return f"{limits} (profile)" if interval == "profile" else limits


def _step_table(title: str, noun: str, steps: list[Step]) -> Table:
    rows = []
    for step in steps:
        ri, lower, upper = step.ratios
        rows.append(
            [
                step.block.title,
                describe(step.window),
                f"{step.events:,}",
                ratio(ri, step.decimals),
                _limits(lower, upper, step.interval, step.decimals),
            ]
        )
    table = Table(title, ["term", noun, "events", "RI", "95% CI"], rows, left=2)
    return with_notes(table, [step.note for step in steps])


def with_notes(table: Table, notes: list[str]) -> Table:
    """With a last column for the days that the estimates are really of, if any needs it."""
    if not any(notes):
        return table
    rows = [[*row, note] for row, note in zip(table.rows, notes, strict=True)]
    return replace(table, header=[*table.header, "note"], rows=rows)


def _curve_table(results: Results) -> Table:
    estimate, rows = results.estimate, []
    for effect in results.curves:
        block, curve = effect.block, effect.curve
        weight = f"{estimate.lambda_of(block):.3g}"
        if not estimate.was_chosen(block):
            weight += " (given)"
        edf = f"{estimate.edf_of(block):.1f}"
        rows.append([block.title, f"{curve.events:,}", str(len(curve.knots)), weight, edf])
    return Table("Curves", ["term", "events", "knots", "lambda", "edf"], rows)


def _ranking_table(ranking: Ranking) -> Table:
    table, rows = ranking.table(CONFIDENCE), []
    for name, row in zip(ranking.names[:_MOST_RANKED], table.itertuples(), strict=False):
        raised = listing([describe(run) for run in row.raised], 3)
        estimates = ["-", "-", "-", "-"]
        if row.selected:
            estimates = [ratio(ri) for ri in (row.mean_ri, row.peak_ri, row.peak_refit)]
            estimates.append(f"{row.evidence:.1f}")
        rows.append([name, raised, f"{row.events:,}", p_text(row.q_value), *estimates])
    title = "Lagged exposures"
    if len(table) > _MOST_RANKED:
        title += f", the first {_MOST_RANKED} of {len(table)}"
    title += " (RIs are penalised; the refit is the peak without shrinkage)"
    unit = ranking.estimate.frame.cases.unit
    header = ["term", f"raised {unit}", "events", "q", "mean RI", "peak RI", "refit", "evidence"]
    return Table(title, header, rows, left=2)
