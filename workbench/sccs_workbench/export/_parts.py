"""An export's tables, figures, record and summary, each on its own."""

from dataclasses import replace
from typing import Any

import pandas as pd

from .._figures.figure import Figure, draw
from .._reporting.presentation import Result
from .._study.study import Study
from .._support.notices import PYTHON, Wording
from .._tables.document import Document
from .._tables.grid import laid_out
from ._contents import Contents, asks_for_checks, with_companions


def tables(
    fit: Result, *results: Result, mask_below: int = 0, study: Study | None = None
) -> dict[str, pd.DataFrame]:
    """Every table that has rows, by name. Without a mask, the numbers are to full precision.

    Args:
        fit: The fit to table, or any other result, such as a screen.
        *results: Further results, such as the fit's `Scan`, `Checks` and `Variants`.
        mask_below: Counts from 1 to just under this read "masked", as do the estimates that rest
            on them and whatever would give them back. Other numbers are rounded. Exports of the
            same arguments are masked alike.
        study: Its contrasts are added, and its [report] applies. Of two masks, the stricter holds.

    Returns:
        DataFrames by names such as "cases", "results", "effects", "curves" and "attrition".

    Example:
        >>> import sccs_workbench as sccs
        >>> from sccs_workbench import export
        >>> tables = export.tables(sccs.example("fractures").fit())
        >>> tables["effects"].term.unique().tolist()
        ['drug']
    """
    contents = Contents.of(fit, *results, mask_below=mask_below, study=study)
    return {name: table.frame() for name, table in contents.tables.items()}


def figures(
    fit: Result, *results: Result, mask_below: int = 0, study: Study | None = None
) -> dict[str, Figure]:
    """The figures of a report, by a name that suits a file.

    Args:
        fit: The fit whose curves and windows are drawn.
        *results: As in `tables`.
        mask_below: As in `tables`. The figures' data is masked and rounded too, and those that
            show single days or events are left out, such as the scan.
        study: As in `tables`.

    Returns:
        Bokeh figures, by names that start with their number.

    Example:
        >>> import sccs_workbench as sccs
        >>> list(sccs.export.figures(sccs.example("convulsions").fit()))
        ['01-exposure', '02-age', '03-flow']
    """
    contents = Contents.of(fit, *results, mask_below=mask_below, study=study)
    return {name: draw(drawn.description) for name, drawn in contents.figures.items()}


def record(
    fit: Result, *results: Result, mask_below: int = 0, study: Study | None = None
) -> dict[str, Any]:
    """The result record of `Fit.to_dict`, fit to share: its warnings name no case.

    Args:
        fit: The fit to record.
        *results: As in `tables`. All are masked together with the fit. `Variants` and `Checks`
            are recorded, as `variants` and `checks`.
        mask_below: As in `tables`. What is withheld is "masked", and the key `masking` says what
            was done.
        study: As in `tables`. Its contrasts are recorded. If it has a `population`, the checks are
            run unless they are among `results`.

    Returns:
        Plain values, ready for `json.dumps`.

    Example:
        >>> import sccs_workbench as sccs
        >>> record = sccs.export.record(sccs.example("fractures").fit(), mask_below=5)
        >>> record["events"], record["loglik"]
        (1255, 'masked')
    """
    every = with_companions(fit, results, study) if asks_for_checks(study) else [fit, *results]
    return Contents.of(*every, mask_below=mask_below, study=study).record()


def summary(fit: Result, *results: Result, mask_below: int = 0, study: Study | None = None) -> str:
    """The finding, the results table, the contrasts and the variants, as plain text.

    Args:
        fit: The fit to summarise.
        *results: As in `tables`.
        mask_below: As in `tables`. Without a mask the text starts with the fit's own `summary`,
            whose warnings can name cases.
        study: As in `tables`.

    Returns:
        The text, which is what `sccs-workbench fit` prints.

    Example:
        >>> import sccs_workbench as sccs
        >>> "masked" in sccs.export.summary(sccs.example("fractures").fit(), mask_below=5)
        True
    """
    return summary_text(Contents.of(fit, *results, mask_below=mask_below, study=study))


def summary_text(contents: Contents, wording: Wording = PYTHON) -> str:
    """Without a mask it starts with the main result's own summary, whose warnings name cases."""
    brief = [table for table in contents.tables.values() if table.is_brief]
    if contents.mask is None:
        summary = contents.main.document(wording)
        grids = [laid_out(table, wording) for table in brief]
        # The results table has more rows where the study asks for them.
        by_caption = {grid.caption: grid for grid in (*summary.grids, *grids)}
        of_others = [s.text(wording) for s in contents.further_warnings]
        return replace(
            summary, grids=list(by_caption.values()), warnings=[*summary.warnings, *of_others]
        ).text()
    names = {table.name for table in (*contents.main.summary_tables(), *brief)}
    return Document(
        [statement.text(wording) for statement in contents.said("finding")],
        [contents.overview, contents.masking],
        [laid_out(table, wording) for table in contents.tables.values() if table.name in names],
        [statement.text(wording) for statement in contents.said("warning")],
    ).text()
