"""The tables of a fit's curves and lags."""

from ..._estimation.core.frame import Block
from ..._support.errors import refusal
from ..._support.estimates import CONFIDENCE
from ..._tables.columns import Column, Role, column, having, unshown
from ..._tables.table import Row, Table
from ..results import Results
from ..sources import Exact
from .rows import curve_row, table_of

# The columns of `Fit.curve`. A probability follows single days' counts.
CURVE_COLUMNS = [
    Column("t", Role.DETAIL),
    *having(Role.CURVE, "ri", "penalised", "refit", "lower", "upper", "band_lower", "band_upper"),
    *having(Role.EXACT, "probability_raised", "cumulative"),
]


def curves_table(results: Results) -> Table:
    rows = [
        row
        for term in results.model.terms
        for block in results.frame.blocks
        if block.name == term.name and block.form != "steps"
        for row in _curve_rows(results, block)
    ]
    present = {name for row in rows for name in row.cells}
    columns = [*unshown("term", "level"), *(c for c in CURVE_COLUMNS if c.name in present)]
    caption = "Each curve's relative incidence at each time t, with its limits."
    return table_of(results.cases, "curves", caption, columns, rows, along="t")


def _curve_rows(results: Results, block: Block) -> list[Row]:
    whole = curve_row(results, block.name, block.level, {})
    # A semiparametric effect lists the time of every event.
    sources = (Exact(), *(whole.rests_on or ())) if block.form == "cumulative" else whole.rests_on
    points = results.effects[block].table().astype(object).to_dict("records")
    return [Row({**whole.cells, **point}, sources, labels=whole.labels) for point in points]


def smooths_table(results: Results) -> Table:
    estimate, rows = results.estimate, []
    for effect in results.curves:
        block, roughness = effect.block, estimate.roughness_of(effect.block)
        cells = {
            "events": effect.curve.events,
            "knots": len(effect.curve.knots),
            "lambda": estimate.lambda_of(block),
            "chosen": estimate.was_chosen(block),
            "edf": estimate.edf_of(block),
            "lambda_min": roughness.lowest,
            "lambda_max": roughness.highest,
        }
        labels = {"chosen": "the data" if cells["chosen"] else "the study"}
        rows.append(curve_row(results, block.name, block.level, cells, labels=labels))
    columns = [column("term", "Curve"), *unshown("level"), column("events"), column("knots")]
    columns += [column("lambda"), Column("chosen", Role.LABEL, "Set by"), column("edf")]
    columns += having(Role.STATISTIC, "lambda_min", "lambda_max")
    caption = "How each curve was smoothed."
    return table_of(
        results.cases, "smooths", caption, columns, rows, section="The rest of the model"
    )


def ranking_table(results: Results, confidence: float = CONFIDENCE) -> Table:
    ranking, rows = results.ranking, []
    records = ranking.table(confidence).astype(object).to_dict("records")
    for block, cells in zip(ranking.blocks, records, strict=True):
        unselected = {"mean_ri": "not selected", "peak_ri": ""}
        labels = {} if cells["selected"] or ranking.follows_edges else unselected
        cells["level"] = block.level
        rows.append(curve_row(results, block.name, block.level, cells, labels=labels))
    refit_heading = None if ranking.follows_edges else "Refitted peak"
    columns = [
        column("term"),
        *unshown("level"),
        column("events"),
        Column("selected", Role.DETAIL),
        Column("evidence", Role.STATISTIC, "Evidence", spec=".1f"),
        Column("mean_ri", Role.ESTIMATE, "Mean RI"),
        Column("peak_ri", Role.ESTIMATE, "Peak RI"),
        Column("peak_day", Role.DETAIL),
        *unshown("p_value"),
        column("q_value"),
        column("raised"),
        column("lowered"),
        Column("peak_refit", Role.ESTIMATE, refit_heading),
    ]
    source = "are shrunk by the penalties; the refitted peak is not"
    if ranking.follows_edges:
        source = "are those of the edge-following curve"
    note = (
        f"The mean and peak {source}. Evidence is the log-likelihood that the exposure adds. q is "
        "the least false discovery rate at which it is a discovery."
    )
    caption = "The lagged exposures, by their evidence."
    return table_of(
        results.cases, "ranking", caption, columns, rows, section="Results", notes=[note]
    )


def cv_surface_table(results: Results) -> Table:
    surface = results.ranking.selection.surface
    if surface is None:
        raise refusal(
            "penalties given",
            "Both penalties were given.",
            "Leave out {key} or {key:fit.group_lasso} to cross-validate it.",
            key="fit.tv",
        )
    roles = {"cv_score": Role.EXACT, "expected_error": Role.EXACT, "se": Role.STATISTIC}
    roles |= dict.fromkeys(("tv", "group_lasso", "chosen"), Role.LABEL)
    columns = [Column(name, roles[name]) for name in surface.columns]
    rows = [Row(cells, ()) for cells in surface.astype(object).to_dict("records")]
    caption = "The cross-validation of the lagged exposures' penalties."
    return table_of(results.cases, "cv_surface", caption, columns, rows)
