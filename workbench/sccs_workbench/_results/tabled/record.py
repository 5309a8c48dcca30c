"""The result record: a fit as strict JSON. It is made of tables, and so is masked like them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..._estimation.corrections.observation import weights_in
from ..._support.plain import jsonable
from ..._support.version import __version__
from ..._tables.columns import Column, Role, having, unshown
from ..._tables.table import Row, Table
from ..counts.person_time import recorded_periods
from ..results import Results
from ..sources import ends_of
from .cases import attrition_table
from .curves import CURVE_COLUMNS, cv_surface_table, ranking_table
from .estimates import effects_table, person_time_table, steps_table
from .rows import curve_row, effect_row, table_of
from .survival import mixtures_table

RECORD_VERSION = 1

_ENTRY_COLUMNS = [
    *unshown("term", "level", "parts"),
    *CURVE_COLUMNS,
    *unshown("lambda", "edf", "knots", "events", "p_value", "q_value", "raised", "lowered"),
    Column("peak", Role.ESTIMATE),
    *having(Role.DETAIL, "peak_day", "peak_days", "possibly_raised", "possibly_lowered", "window"),
    *having(Role.DETAIL, "is_chosen", "has_few_events"),
    Column("estimate", Role.ESTIMATE),
]
_PRIMARY_KEYS = ("se", "ri", "lower", "upper", "p_value", "interval", "note")
_OVERALL_ROLES = {
    **dict.fromkeys(("cases", "events"), Role.PEOPLE),
    **dict.fromkeys(("loglik", "cv_score"), Role.EXACT),
    **dict.fromkeys(("edf", "dispersion", "tv", "group_lasso", "optimality"), Role.STATISTIC),
}


def record(
    results: Results, warnings: Sequence[str], masked: Callable[[Table], Table] = lambda t: t
) -> dict[str, Any]:
    """`masked` gives each table as it may be shown."""
    estimate, cases = results.estimate, results.cases
    settings = {
        "version": RECORD_VERSION,
        "software": f"sccs-workbench {__version__}",
        "converged": estimate.converged,
        "synthetic": cases.synthetic,
        "time": cases.time,
        "scale": results.model.scale,
        "smoothing": estimate.smoothing,
        "correction": results.model.correction,
    }
    numbers: dict[str, Any] = {
        "cases": cases.n_cases,
        "events": cases.n_events,
        "loglik": estimate.loglik,
        "edf": estimate.total_edf,
        "cv_score": estimate.cv_score,
    }
    tables = [
        _with_parts(effects_table(results)),
        _with_parts(person_time_table(results, recorded_periods(results))),
        _with_parts(steps_table(results)),
        _entries(results),
        attrition_table(cases),
    ]
    if any(term.primary for term in results.frame.terms):
        tables.append(_primary(results))
    lists: dict[str, Any] = {}
    if estimate.dispersion is not None:
        numbers["dispersion"] = estimate.dispersion.pearson
    if estimate.selection is not None:
        numbers |= estimate.selection.penalties
        numbers["optimality"] = estimate.selection.maximum.optimality
        tables.append(_with_parts(ranking_table(results)))
        lists["cv_surface"] = None
        if estimate.selection.surface is not None:
            tables.append(cv_surface_table(results))
    if weights_in(results.frame):
        tables.append(mixtures_table(results.frame))
    columns = [Column(name, _OVERALL_ROLES[name]) for name in numbers]
    # With a rate for each month, say, the degrees of freedom tell how many months there are.
    periodic = [b for b in results.frame.blocks if isinstance(getattr(b.term, "cuts", None), str)]
    ends = tuple(ends_of(results, block) for block in periodic if block.name == "calendar")
    overall = Row(numbers, (), cells_rest_on={"edf": ends})
    (numbers,) = masked(table_of(cases, "fit", "The fit.", columns, [overall])).records()
    lists |= {table.name: masked(table).records() for table in tables}
    return jsonable({**settings, **numbers, "warnings": warnings, **lists})


def _with_parts(table: Table) -> Table:
    """The level's parts stand under one key, and not each in a column of its own."""
    term, level, *rest = table.columns
    rest = [column for column in rest if column.role is not Role.LEVEL]
    return replace(table, columns=[term, level, *unshown("parts"), *rest])


def _primary(results: Results) -> Table:
    """A row for each level of each exposure that has a primary window."""
    rows = []
    for name, level in dict.fromkeys((block.name, block.level) for block in results.effects):
        effect = results.primary(name, level)
        if effect is not None and effect.step is not None:
            cells = {key: getattr(effect, key) for key in _PRIMARY_KEYS}
            cells |= {"events": effect.step.events, "log_ri": effect.step.log_ri}
            rows.append(effect_row(results, name, level, effect.window, cells))
    columns = unshown("term", "level", "parts", "window", "events", "log_ri", *_PRIMARY_KEYS)
    return table_of(results.cases, "primary", "Each primary window.", columns, rows)


def _entries(results: Results) -> Table:
    entries = [(block, effect.entry()) for block, effect in results.effects.items()]
    rows = [curve_row(results, block.name, block.level, entry) for block, entry in entries if entry]
    return table_of(results.cases, "curves", "Each curve.", _ENTRY_COLUMNS, rows, along="t")
