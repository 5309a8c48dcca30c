"""The figures of an export, and any figure as a picture."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from .._analyses.checks.verdicts import Checks, Verdict
from .._analyses.scan.scan import Scan
from .._api.comparison import TypeComparison
from .._api.fit import Fit
from .._api.variants import Variants
from .._estimation.corrections.observation import weights_in
from .._support.errors import require_choice, require_number
from .._support.levels import Level
from ..plots._checks import describe_check
from ..plots._curve import describe_curve
from ..plots._description import Description
from ..plots._drugs import describe_drugs
from ..plots._figure import Figure, described
from ..plots._flow import describe_attrition
from ..plots._forest import describe_forest
from ..plots._matplotlib import picture
from ..plots._power import describe_power
from ..plots._survival import describe_survival
from ..plots._windows import describe_scan
from ._disclosure.audit import FitAudit
from ._disclosure.figures import masked_bars, masked_curve
from ._tables import MASKED, Result, last_of

_MOST_DRUGS = 12

Named = Iterator[tuple[str, Description]]


def image(figure: Figure, format: str = "svg", *, width: float = 6.5, dpi: float = 300) -> bytes:
    """A figure from `plots` as "svg", "pdf" or "png". `width` is in inches.

    The picture follows any title, axis labels, ranges and height that you have set on the figure.
    It does not follow other changes, such as glyphs that you have added. A forest plot whose height
    you have not set grows to hold its wrapped names.

    Args:
        figure: A result of a function of `plots`, or one of `figures`.
        format: "svg", "pdf" or "png".
        width: In inches, from 2 to 30. The height is the figure's, at 100 pixels to the inch.
        dpi: Dots to the inch of a PNG, from 30 to 1,200.

    Returns:
        The contents of the file, which `save` writes.

    Example:
        >>> import sccs_workbench as sccs
        >>> figure = sccs.plots.curve(sccs.example("convulsions").fit(), "mmr")
        >>> figure.title.text = "Convulsions after MMR"
        >>> b"Convulsions after MMR" in sccs.export.image(figure, "svg")
        True
    """
    require_choice("format", format, ("svg", "pdf", "png"))
    width, dpi = require_number("width", width, 2, 30), require_number("dpi", dpi, 30, 1200)
    return picture(described(figure), format, width, dpi)


def figures_of(
    fit: Fit,
    results: Sequence[Result],
    tables: Mapping[str, pd.DataFrame],
    audit: FitAudit | None,
) -> dict[str, Description]:
    """Under a mask, `audit` is the fit's and `tables` are masked already."""
    found = list(_curves(fit, audit))
    if "effects" in tables:
        found.append(("windows", describe_forest(tables["effects"], of=fit)))
    if weights_in(fit.results.frame):
        found.append(("survival", _bars(describe_survival(fit, 0), audit)))
    for result in results:
        found += _of_result(result, audit)
    # These come last, so that the figures before them keep their numbers.
    comparison, variants = last_of(TypeComparison, results), last_of(Variants, results)
    if comparison and audit:
        separate = list(comparison.fits.values())[-1]
        found.append(("types", describe_forest(tables["types"], of=separate)))
    found.append(("flow", describe_attrition(tables["attrition"], of=fit)))
    if variants:
        found.append(("variants", describe_forest(tables["variants"], of=variants)))
    if "power_curve" in tables:
        power = tables["power_curve"][tables["power_curve"].power != MASKED]
        if len(power):
            found.append(("power", describe_power(power, of=fit)))
    if audit:
        found = [(name, _said_to_be_rounded(name, figure)) for name, figure in found]
    return {f"{n:02}-{name}": description for n, (name, description) in enumerate(found, 1)}


def _said_to_be_rounded(name: str, figure: Description) -> Description:
    """A figure may travel without the statement of what was masked."""
    if name not in ("windows", "types", "flow", "variants"):
        return figure
    title, bracket, rest = figure.title.partition(" (synthetic")
    return replace(figure, title=f"{title}, counts rounded{bracket}{rest}")


def _curves(fit: Fit, audit: FitAudit | None) -> Named:
    if fit.model.lagged:
        if audit is None:
            yield "drugs", describe_drugs(fit)
        for row in fit.ranking().query("selected").head(_MOST_DRUGS).itertuples():
            yield from _curve("drug", fit, row.term, row.level, audit)
    for term in fit.model.terms:
        forms = {block.form for block in fit.results.frame.blocks if block.name == term.name}
        if not forms or not (term.is_baseline or "curve" in forms):
            continue  # the forest plot has its windows
        for level in fit.levels(term.name):
            yield from _curve(term.section, fit, term.name, level, audit)


def _curve(title: str, fit: Fit, term: str, level: Level, audit: FitAudit | None) -> Named:
    if audit is None:
        yield title, describe_curve(fit, term, level)
        return
    blocks = fit.results.frame.find(term, level)
    if audit.shows_block(blocks[-1]):
        shows_steps = all(map(audit.shows_block, blocks))
        yield title, masked_curve(describe_curve(fit, term, level), shows_steps)


def _of_result(result: Result, audit: FitAudit | None) -> Named:
    if isinstance(result, Checks):
        for verdict in result.verdicts:
            if verdict.counts is not None and (audit is None or _may_chart(verdict, audit)):
                figure = describe_check(result, verdict.check, verdict.term, 0)
                yield f"check-{verdict.check}", _bars(figure, audit)
    elif audit is None and isinstance(result, Scan):  # its diagonal holds single days
        yield "scan", describe_scan(result)
    elif audit is None and isinstance(result, TypeComparison):
        yield "types", describe_forest(result)


def _may_chart(verdict: Verdict, audit: FitAudit) -> bool:
    """Bars along the same clock as a withheld row would add up to it."""
    terms = audit.frame.terms
    if verdict.check == "exposure":
        return all(audit.shows_term(term.name) for term in terms if not term.is_baseline)
    if verdict.check == "trend":
        return all(audit.shows_term(term.name) for term in terms if term.is_baseline)
    return verdict.check in ("observation", "recurrences")


def _bars(figure: Description, audit: FitAudit | None) -> Description:
    if audit is None:
        return figure
    return masked_bars(figure, audit.policy, audit.frame.cases.n_events)
