"""Figures of several sites, and of negative controls."""

from .._analyses.network.calibration import Calibration
from .._analyses.network.pooled import Pooled
from .._figures.figure import Figure, draw
from .._support.errors import require_kind, require_whole
from .._support.levels import GivenLevel
from .._support.threads import one_thread
from .._terms.windows import Range
from ._arguments import require_levels


@one_thread
def sites(
    pooled: Pooled,
    term: str | None = None,
    level: GivenLevel = None,
    *,
    days: Range | None = None,
    into: Figure | None = None,
) -> Figure:
    """A forest plot of one effect at each site, with weights, the pooled effects and heterogeneity.

    Args:
        pooled: A result of `pool`.
        term: The exposure. By default, the first.
        level: The level, if the term has `by`.
        days: As in `Pooled.average`. By default the primary window, or else the first at risk.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with the data sources "estimates" and "diamonds".

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"site": ["A", "B"], "log_ri": [0.5, 0.9], "se": 0.2})
        >>> sccs.plots.sites(sccs.pool(table)).title.text
        'The exposure, by site'
    """
    _require_effect(pooled, term, level)
    combined = pooled.network.estimate(term, level, days)
    return draw(pooled.presentation().forest_of(combined), into)


@one_thread
def pooled_curve(
    pooled: Pooled, term: str | None = None, level: GivenLevel = None, *, into: Figure | None = None
) -> Figure:
    """The pooled curve of an exposure, with its limits and raised days, and each site's curve.

    Args:
        pooled: A result of `pool`.
        term: The exposure. By default, the first that has a curve.
        level: The level, if the term has `by`.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with the data sources "curve" and "sites".
    """
    _require_effect(pooled, term, level)
    return draw(pooled.presentation().curve_of(pooled.network.curve(term, level)), into)


@one_thread
def funnel(calibration: Calibration, bias: int = 1, *, into: Figure | None = None) -> Figure:
    """The estimates of the negative controls against their standard errors.

    Args:
        calibration: A result of `calibrate`, `Fit.calibration` or `Pooled.calibration`.
        bias: Which effect's controls, by the column `bias` of `Calibration.biases`.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, which shades the estimates that have a calibrated p under 0.05.
    """
    require_kind("calibration", calibration, Calibration)
    number = require_whole("bias", bias, 1, len(calibration.groups)) - 1
    presentation = calibration.presentation()
    tables = {table.name: table for table in (presentation.controls(), presentation.calibrated())}
    return draw(presentation.funnel(number, tables), into)


def _require_effect(pooled: object, term: object, level: object) -> None:
    require_kind("pooled", pooled, Pooled)
    require_kind("term", term, str, optional=True)
    require_levels(level=level)
