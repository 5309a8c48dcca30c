"""What a reviewer asks of the results: unadjusted estimates, the days that the finding quotes,
absolute risks, and tests of interaction. They take further fits, so only exports have them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._estimation.estimator import before_averaging
from ..._results.estimands.attributable import attributable, risk_periods
from ..._results.estimands.estimand import estimand
from ..._results.results import Results
from ..._results.sources import OnDays, WholeBlock
from ..._results.tabled.estimates import results_table
from ..._results.tabled.rows import effect_row, table_of
from ..._support.errors import InputError, refusal
from ..._support.estimates import CONFIDENCE
from ..._support.formatting import listing
from ..._support.levels import Level, known_level
from ..._support.notices import Key
from ..._tables.columns import Column, Role, column, having
from ..._tables.table import Row, Table
from ..._terms.term import Term
from ..._terms.windows import Edge, Window
from .nested import nested_test
from .variant_rows import counts_of_days

_MOST_UNADJUSTED = 20  # exposures
_UNADJUSTED = ("unadjusted_ri", "unadjusted_lower", "unadjusted_upper")
_EXCESS = ("per_million_doses", "per_million_doses_lower", "per_million_doses_upper")
_CHOSEN = (
    "the data chose these {unit}. The RI allows for that, and has a credible interval. Their "
    "events also count in any row that overlaps them"
)


def paper_results(results: Results, report: Mapping[str, Any]) -> Table:
    table = results_table(results, report.get("days") or None)
    rows = [_with_unadjusted(results, row) for row in table.rows]
    for term, level, doses in doses_by_level(results, report.get("doses", {})):
        rows = [_with_excess(results, row, term, level, doses) for row in rows]
    for chosen in _chosen_rows(results):
        same = [n for n, row in enumerate(rows) if _effect(row) == _effect(chosen)]
        if all(rows[n]["window"] != chosen["window"] for n in same):
            labels = {**rows[same[-1]].labels, **chosen.labels}
            rows.insert(same[-1] + 1, replace(chosen, labels=labels))
    columns, legend = list(table.columns), [*table.notes]
    place = columns.index(table.column("ri"))
    if unadjusted_fits(results):
        columns[place] = column("ri", "Adjusted RI (95% CI)")
        crude = Column(_UNADJUSTED[0], Role.ESTIMATE, "Unadjusted RI (95% CI)", _UNADJUSTED[1:])
        columns[place:place] = [crude, *having(Role.LIMIT, *_UNADJUSTED[1:])]
        adjusting = listing([term.shown_name for term in results.model.terms], 20)
        legend.append(
            "An unadjusted RI is from a model of that exposure alone. An adjusted one, and p, are "
            f"from the model of {adjusting} together."
        )
    if report.get("doses"):
        heading = "Excess per million doses (95% CI)"
        columns.append(Column(_EXCESS[0], Role.STATISTIC, heading, _EXCESS[1:], ",.1f"))
        columns += having(Role.STATISTIC, *_EXCESS[1:])
        legend.append("The excess is the events attributable to the exposure, if it is causal.")
    return replace(table, columns=columns, rows=rows, notes=[" ".join(legend)])


def unadjusted_fits(results: Results) -> dict[str, Results]:
    """Each reported exposure alone, under the same correction. None if there is nothing else."""
    model = results.model

    def compute() -> dict[str, Results]:
        exposures = [term for term in model.terms if term.timing and term.is_reported]
        if len(model.terms) == 1 or model.lagged or len(exposures) > _MOST_UNADJUSTED:
            return {}
        fits = {}
        for term in exposures:
            alone = model.with_settings(
                terms=[term.as_steps((), results.cases.day)], scale="log", smoothing="auto"
            )
            with suppress(InputError):
                estimate = before_averaging(alone, results.cases, results.estimate, None)
                fits[term.name] = Results(alone, estimate)
        return fits

    return results.estimate.cache.get("unadjusted", compute)


def doses_by_level(
    results: Results, doses: Mapping[str, Any]
) -> Iterator[tuple[Term, Level, float]]:
    for name, given in doses.items():
        term, levels = results.model.term(name), results.frame.find_any(name).component.levels
        if term.timing is None or isinstance(given, Mapping) != bool(term.splits):
            raise refusal(
                "doses of other levels",
                "{key} must be one number for an exposure with one effect, and a number for each "
                "level of one with several.",
                key=Key("report.doses", of=name),
            )
        for level, number in given.items() if term.splits else [(None, given)]:
            yield term, known_level(name, term.splits, levels, level), number


def interactions_table(results: Results) -> Table:
    """For each name in an exposure's `by`. Event types have tests of their own."""
    model, rows = results.model, []
    exposures = [term for term in model.terms if term.timing and term.is_reported]
    for term in exposures if results.estimate.is_likelihood and results.estimate.converged else ():
        blocks = [block for block in results.frame.blocks if block.name == term.name]
        for split in [name for name in term.splits if name != "type"]:
            others = [name for name in term.splits if name != split]
            with suppress(InputError):
                pooled = model.with_term(term.name, by=others or None)
                smaller = before_averaging(pooled, results.cases, results.estimate, None)
                if smaller.converged and (
                    test := nested_test(smaller, results.estimate, model.seed)
                ):
                    cells = {"term": term.name, "by": split, "df": test.df, "p_value": test.p_value}
                    sources = tuple(WholeBlock(results, block) for block in blocks)
                    rows.append(Row(cells, sources, labels={"term": term.shown_name}))
    columns = [Column("term", Role.LABEL, "Exposure"), Column("by", Role.LABEL, "Differs by")]
    note = (
        "Each p is of a likelihood-ratio test against the same model without that split, over all "
        "the exposure's periods; df, degrees of freedom."
    )
    return table_of(
        results.cases,
        "interactions",
        "Tests of interaction.",
        [*columns, column("df"), column("p_value")],
        rows,
        section="Results",
        notes=[note],
    )


def _effect(row: Row) -> tuple[Any, Any, bool]:
    return row["term"], row["level"], row.is_reference


def _with_unadjusted(results: Results, row: Row) -> Row:
    alone = unadjusted_fits(results).get(row["term"])
    if alone is None or row.is_reference:
        return replace(row, labels={**row.labels, _UNADJUSTED[0]: ""})
    effect = estimand(alone.estimate, row["term"], row["level"], row["window"])
    cells = dict(zip(_UNADJUSTED, (effect.ri, effect.lower, effect.upper), strict=True))
    # Without other terms, an estimate is nearer to a plain ratio of two counts.
    sources = dict.fromkeys(_UNADJUSTED, (OnDays(alone, row["term"], row["level"], row["window"]),))
    return replace(
        row, cells={**row.cells, **cells}, cells_rest_on={**row.cells_rest_on, **sources}
    )


def _with_excess(results: Results, row: Row, term: Term, level: Level, doses: float) -> Row:
    if _effect(row) != (term.name, level, False):
        return row
    block, window = results.frame.find(term.name, level)[-1], Window(row["window"])
    if not any(window.meets(period, results.cases.day) for period in risk_periods(block)):
        return row
    excess = attributable(results.estimate, block, window, doses, CONFIDENCE).iloc[0]
    return replace(row, cells={**row.cells, **{name: float(excess[name]) for name in _EXCESS}})


def _chosen_rows(results: Results) -> Iterator[Row]:
    for effect in results.curves:
        block, timing = effect.block, effect.block.term.timing
        if not (timing and block.term.is_reported and (signal := effect.signal()).is_chosen):
            continue
        days = Window(Edge(day, timing.curve_is_from_end).spelling for day in signal.window)
        estimate = signal.estimate
        cells = counts_of_days(results, block.term, block.level, days) | {
            **{"ri": estimate.ri, "lower": estimate.lower, "upper": estimate.upper},
            **{"p_value": np.nan, "interval": "chosen", "note": ""},
        }
        remark, labels = _CHOSEN.format(unit=results.cases.unit), {_UNADJUSTED[0]: ""}
        row = effect_row(
            results, block.name, block.level, days, cells, remark=remark, labels=labels
        )
        yield replace(row, rests_on=(WholeBlock(results, block), *(row.rests_on or ())))
