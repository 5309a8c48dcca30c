"""Calibrating a table of estimates, and a fit whose study names negative controls."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._data.files.files import Source, read_table
from ..._data.files.values import Column, folded
from ..._reporting.presentation import Request
from ..._results.estimands.estimand import estimand
from ..._results.results import Results
from ..._results.sources import Tallied
from ..._results.tabled.rows import effect_row
from ..._support.arrays import Bools
from ..._support.errors import InputError, refusal
from ..._support.formatting import suggestion
from ..._support.progress import tracked
from ..._support.threads import one_thread
from ..._tables.table import Row, Sources
from ..screen.result import Screen
from .calibration import Calibration, Estimated, Group, Origin, grouped, plain_cells
from .controls import controls_of, named_controls
from .evidence import Evidence, quoted_evidence
from .published import has_columns, numbers_in, row_likelihoods

MOST_ROWS = 100_000
_YES, _NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")
_PAIR = ("exposure", "outcome")


@one_thread
def calibrate(table: Source, negative: str | Sequence[str] = "negative_control") -> Calibration:
    """Allow for the systematic error that negative controls show, in every row of a table.

    Args:
        table: A screen; or any table or file with `log_ri` and `se`, or with `ri` and its 95%
            limits `lower` and `upper`.
        negative: The column that is 1 or true for each control. For a screen, it may instead be
            a list of the exposures or outcomes that are controls.

    Returns:
        The `mean` and `sd` of the bias, and the calibrated `table()`.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"log_ri": [0.9, 0.3, 0.1, 0.2, 0.4, 0.0], "se": 0.1})
        >>> table["negative_control"] = [0, 1, 1, 1, 1, 1]
        >>> round(sccs.calibrate(table).mean, 2)
        0.2

    References:
        Schuemie, Ryan, DuMouchel, Suchard and Madigan (2014), Statistics in Medicine 33, 209-218.
    """
    frame = read_table(table)
    if len(frame) > MOST_ROWS:
        template, remedy = "The table passes the limit of {most:,} rows.", "Calibrate it in parts."
        raise refusal("too many rows", template, remedy, key="table", most=MOST_ROWS)
    likelihoods = row_likelihoods(frame)
    is_control = _marked(frame, negative) if isinstance(negative, str) else _named(frame, negative)
    _require_stated_days(frame, is_control)
    origin, sources = _origin(table, len(frame))
    estimated = [
        Estimated(Row({"control" if marked else "name": name, **cells}, rests_on), likelihood)
        for marked, name, cells, rests_on, likelihood in zip(
            is_control, _names(frame), _plain(frame, likelihoods), sources, likelihoods, strict=True
        )
    ]
    controls = [one for one, marked in zip(estimated, is_control, strict=True) if marked]
    group = Group(controls, [one for one in estimated if one.row["control"] is None])
    if group.bias is None:
        raise InputError(group.shortage)
    rows = tracked((group.calibrated(one) for one in likelihoods), len(frame), "Calibrating")
    given = pd.DataFrame(table) if isinstance(table, pd.DataFrame) else frame
    added = {name: column.to_numpy() for name, column in pd.DataFrame(rows).items()}
    return Calibration([group], origin, given=given.assign(**added))


def calibration_of(results: Results) -> Calibration | None:
    """None for a fit without negative controls."""
    if not named_controls(results.cases):
        return None
    return results.estimate.cache.get("calibration", lambda: _of_fit(results))


def control_row(evidence: Evidence, unit: str) -> Row:
    subject = evidence.subject
    cells = {"control": subject.control, **subject.cells(), "events": evidence.events}
    return Row(
        cells | plain_cells(evidence.likelihood),
        (Tallied((evidence.cases, evidence.cases_outside)),),
        labels=subject.labels(unit),
        holders={"level": evidence.cases + evidence.cases_outside} if subject.parts else {},
    )


def _of_fit(results: Results) -> Calibration | None:
    unit, targets = results.cases.unit, []
    for term in results.model.terms:
        for evidence in quoted_evidence(results, term):
            subject = evidence.subject
            effect = estimand(results.estimate, term.name, subject.level, subject.window)
            assert effect.step is not None
            cells = {"log_ri": effect.step.log_ri, "se": effect.se, "ri": effect.ri}
            cells |= {"lower": effect.lower, "upper": effect.upper}
            row = effect_row(results, term.name, subject.level, subject.window, cells)
            targets.append((subject, Estimated(row, evidence.likelihood)))
    if not targets:
        return None
    fitted = controls_of(results)
    controls = [
        (evidence.subject, Estimated(control_row(evidence, unit), evidence.likelihood))
        for control in fitted
        for _, evidence in control.fits
    ]
    unfitted = [one.name for one in fitted if not any(e.likelihood for _, e in one.fits)]
    return Calibration(
        grouped(targets, controls, unit), Origin.of(results.cases, results), unfitted
    )


def _marked(table: pd.DataFrame, name: str) -> Bools:
    column = Column.of(table, name, key="negative")
    texts = [text.casefold() for text in column.texts()]
    if (is_unclear := ~np.isin(texts, [*_YES, *_NO])).any():
        remedy = "Give 1 or true for a negative control, and 0, false or nothing for the rest."
        raise column.refuse_values(is_unclear, "not a flag", "is neither yes nor no", remedy)
    return column.rows_with(np.isin(texts, _YES))


def _named(table: pd.DataFrame, names: Sequence[Any]) -> Bools:
    if not has_columns(table, *_PAIR) or not isinstance(names, list | tuple | set):
        template = "{key} must name a column; or, for a screen, list exposures or outcomes."
        raise refusal("not a column", template, key="negative")
    pairs = table[list(_PAIR)].astype(str)
    spellings = pairs.map(folded).to_numpy()
    for name in names:
        if folded(name) not in spellings:
            hint = suggestion(name, np.unique(pairs))
            template = "No pair has the exposure or outcome {name!r}. {hint}"
            raise refusal("no such control", template, key="negative", name=name, hint=hint)
    return np.asarray(np.isin(spellings, [folded(name) for name in names]).any(axis=1))


def _require_stated_days(table: pd.DataFrame, is_control: Bools) -> None:
    if has_columns(table, "is_chosen") and _marked(table, "is_chosen")[is_control].any():
        raise refusal(
            "controls on chosen days",
            "Each control is estimated in its own clearest window, so luck would pass for bias.",
            "Screen again with {key}, or with a single window.",
            key="exposure.primary",
        )


def _origin(table: Source, rows: int) -> tuple[Origin, list[Sources]]:
    """Another table's numbers are the user's own, and rest on nothing that a mask could judge."""
    if not isinstance(table, Screen):
        return Origin(), [()] * rows
    presentation, sources = table.presentation(), []
    for row in next(presentation.tables(Request())).rows:
        events, at_risk = row["events"] or 0, row["events_at_risk"] or 0
        sources.append((Tallied((at_risk, events - at_risk, *row.holders.values())),))
    return Origin.of(presentation.cases), list(sources)


def _names(table: pd.DataFrame) -> list[str]:
    """A pair of a screen; or else the first column that tells the rows apart by words."""
    if has_columns(table, *_PAIR):
        pairs = zip(table["exposure"], table["outcome"], strict=True)
        return [" and ".join(str(part) for part in pair if pd.notna(part)) for pair in pairs]
    for _, cells in table.items():
        texts = cells.astype(str)
        if texts.str.contains(r"[^\W\d_]{2}").all() and texts.nunique() > len(table) / 2:
            return list(texts)
    return [f"row {index}" for index in table.index]


def _plain(table: pd.DataFrame, likelihoods: Sequence[Any]) -> list[dict[str, float]]:
    """With the table's own limits, if it has them."""
    rows = [plain_cells(likelihood) for likelihood in likelihoods]
    if has_columns(table, "ri", "lower", "upper"):
        for row, *given in zip(rows, *numbers_in(table, "ri", "lower", "upper"), strict=True):
            row.update(zip(("ri", "lower", "upper"), given, strict=True))
    return rows
