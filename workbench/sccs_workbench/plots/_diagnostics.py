"""Figures by which a fit is judged: its window, its assumptions, and the cases behind it."""

import numpy as np
import pandas as pd

from .._analyses.checks.result import Checks
from .._analyses.scan.result import Scan
from .._api.fit import Fit
from .._data.cases.cases import Cases
from .._figures.counts import describe_check, describe_survival
from .._figures.figure import Figure, draw
from .._figures.timeline import describe_timeline
from .._figures.windows import describe_scan, describe_sensitivity
from .._masking.mask import Mask
from .._results.results import Results
from .._results.tabled.survival import survival_table
from .._schema.sections import MOST_MASK_BELOW
from .._support.errors import refusal, require_kind, require_text, require_whole
from .._support.levels import GivenLevel
from .._tables.table import Table
from ._arguments import require_effect, require_numbers, require_table

_SENSITIVITY_COLUMNS = (
    *("setting", "value", "first", "last", "raised", "lowered"),
    *("peak_day", "peak_ri", "problem", "estimator"),
)


def scan(
    result: Scan, *, picked: tuple[float, float] | None = None, into: Figure | None = None
) -> Figure:
    """A heat map of each window's log-likelihood ratio.

    The best window is marked, with those that fit about as well.

    Args:
        result: A result of `Fit.scan`.
        picked: The first and last day of a window of your own, to mark too.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with a window's last day across and its first day upwards.

    Example:
        >>> import sccs_workbench as sccs
        >>> result = sccs.example("convulsions").fit().scan("mmr", redraws=19)
        >>> sccs.plots.scan(result, picked=(6, 11)).title.text
        'Windows after mmr (synthetic data)'
    """
    require_kind("result", result, Scan)
    if picked is not None and require_numbers("picked", picked).shape not in ((0,), (2,)):
        template = "{key} must be the first and last day of a window, such as {example:value}."
        raise refusal("not a window", template, key="picked", example=(6, 11))
    table = result.table()  # thousands of rows, too slow to make anew whenever a window is picked
    return draw(describe_scan(table, result.cases, result.shown_name, result.window, picked), into)


def sensitivity(
    fit: Fit,
    term: str,
    level: GivenLevel = None,
    *,
    table: pd.DataFrame | None = None,
    into: Figure | None = None,
) -> Figure:
    """The days found raised or lowered, and the peak, under each setting of `Fit.sensitivity`.

    Args:
        fit: The fit whose settings are varied.
        term: The name of an exposure with a curve.
        level: The dose, event type or covariate level, if the term has `by`.
        table: A result of `Fit.sensitivity`. By default it is computed here.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with a row for each setting.
    """
    require_kind("fit", fit, Fit)
    if table is None:
        require_effect(fit, term, level=level)
        table = fit.sensitivity(term, level)
    require_table("table", table, _SENSITIVITY_COLUMNS, "Fit.sensitivity")
    return draw(describe_sensitivity(table, fit.cases), into)


def check(
    checks: Checks,
    name: str,
    term: str | None = None,
    *,
    mask_below: int = 0,
    into: Figure | None = None,
) -> Figure:
    """Observed against expected counts, for "exposure", "observation", "trend" or "recurrences".

    For "exposure", the expected counts are those without any effect of that exposure.

    Args:
        checks: A result of `Fit.check`.
        name: Which of the four checks to draw.
        term: The term that the check is of, if it was made for several.
        mask_below: Small counts are left out of the figure and of its data, and the others are
            rounded, as in `export.figures`. Release those, which are masked with all the tables.
        into: A figure of the same check, to redraw in place.

    Returns:
        A Bokeh figure, with the data sources "observed" and "expected".

    Example:
        >>> import sccs_workbench as sccs
        >>> checks = sccs.example("convulsions").fit().check()
        >>> sccs.plots.check(checks, "exposure", mask_below=5).title.text
        'Events around mmr, counts rounded (synthetic data)'
    """
    require_kind("checks", checks, Checks)
    require_text("name", name)
    require_kind("term", term, str, optional=True)
    verdict = checks.find(name, term)
    if verdict.counts is None:
        template = "The check {name!r} has no plot here. {cause}"
        raise refusal(
            "no plot",
            template,
            key="name",
            name=name,
            cause=verdict.evidence,
            unit=checks.cases.unit,
        )
    counts = _masked(checks.presentation().bars(verdict), checks.results, mask_below)
    shown_name = verdict.evidence.term or verdict.term
    return draw(describe_check(counts, checks.cases, name, verdict.term, shown_name), into)


def survival(fit: Fit, *, mask_below: int = 0, into: Figure | None = None) -> Figure:
    """Early ends of observation by time since the event, against those of the chosen mixture.

    Each bar spans twice the time of the one before, but for the first two.

    Args:
        fit: A fit with the correction for event-dependent observation.
        mask_below: Small counts are left out of the figure and of its data, and the others are
            rounded, as in `export.figures`. Release those, which are masked with all the tables.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with the data sources "observed" and "expected".
    """
    require_kind("fit", fit, Fit)
    counts = _masked(survival_table(fit.results.frame), fit.results, mask_below)
    return draw(describe_survival(counts, fit.results), into)


def _masked(counts: Table, results: Results, mask_below: int) -> Table:
    below = require_whole("mask_below", mask_below, 0, MOST_MASK_BELOW)
    if below <= 1:
        return counts
    masked = Mask(max(below, results.cases.mask_below), [results]).table(counts)
    if not masked.rows:
        template = "The mask withholds this chart, since it could give away what is masked."
        raise refusal("chart withheld", template, key="mask_below")
    return masked


def timeline(cases: Cases, *, most: int = 60, seed: int = 0, into: Figure | None = None) -> Figure:
    """Observation, exposures and events of a random `most` cases, in order of their first event.

    This figure holds case-level data, so do not share it. Reports leave it out.

    Args:
        cases: The cases to choose from.
        most: How many to draw, up to 5,000.
        seed: Decides which are chosen.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with a row for each case.

    Example:
        >>> import sccs_workbench as sccs
        >>> sccs.plots.timeline(sccs.example("convulsions").cases(), most=20).title.text
        'Timelines of 20 cases (synthetic data)'
    """
    most = require_whole("most", most, 1, 5000)
    require_kind("cases", cases, Cases)
    if seed is not None and not isinstance(seed, np.random.Generator):
        require_whole("seed", seed, 0)
    return draw(describe_timeline(cases, most, seed), into)
