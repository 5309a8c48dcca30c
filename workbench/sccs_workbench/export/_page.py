"""The report: one HTML file that runs no script and fetches nothing.

Each section is a function of the export's `Contents`. To add one, write it and list it in `report`.
"""

import datetime
import platform
from importlib import metadata

from .._analyses.checks.verdicts import Checks
from .._api.fit import Fit
from .._study.study import Study
from .._support.formatting import listing
from .._support.markup import render
from .._support.version import __version__
from ._contents import Contents
from ._grids import cases_grid, contrasts_grid, power_grid, results_grid, variants_grid
from ._layout import Heading, Paragraph, Part, Preformatted, References, Section
from ._methods import methods
from ._model_grids import (
    checks_grid,
    differences_grid,
    mixtures_grid,
    ranking_grid,
    smooths_grid,
    steps_grid,
    types_grid,
)
from ._pictures import pictures
from ._references import Citations
from ._tables import Result

SYNTHETIC = "This data is synthetic. Its results are evidence of nothing."


def report(fit: Fit, *results: Result, mask_below: int = 0, study: Study | None = None) -> str:
    """A self-contained HTML report with all that goes into a paper, for the screen or for print.

    Args:
        fit: The fit to report.
        *results: Any of the fit's `Scan`, `Checks` and `Variants`, and a `TypeComparison`. The
            checks are run unless they are among them.
        mask_below: Mask counts from 1 to just under this, as `tables` does.
        study: The fit's study, for its [report] and [[contrast]] tables. Its variants are shown
            only if their fits are among `results`.

    Returns:
        The page, as text. It runs no script and fetches nothing.

    Example:
        >>> import sccs_workbench as sccs
        >>> from sccs_workbench import export
        >>> page = export.report(sccs.example("fractures").fit(), mask_below=5)
        >>> "Counts from 1 to 4 are masked" in page
        True
    """
    if not fit.model.lagged and not any(isinstance(item, Checks) for item in results):
        results = (*results, fit.check())
    contents = Contents.of(fit, *results, mask_below=mask_below, study=study)
    sections = (
        *(_opening, _findings, _cases, _results, _variants, _power, _adjustments, _checks),
        *(_methods, _study_file, _versions),
    )
    return render(
        "export/templates/report.html",
        title=title_of(contents),
        sections=[section(contents) for section in sections],
    )


def title_of(contents: Contents) -> str:
    given = contents.study.report.get("title") if contents.study else None
    return given or "Self-controlled case series report"


def _section(title: str, *parts: Part | None) -> Section:
    return Section(title, [part for part in parts if part is not None])


def _opening(contents: Contents) -> Section:
    parts = [Paragraph(f"{contents.overview}.")]
    if contents.fit.cases.synthetic:
        parts.append(Paragraph(SYNTHETIC, "warning"))
    if contents.statement:
        gist = contents.statement.partition(". ")[0]
        parts.append(Paragraph(f"{gist}. Other counts are rounded; see Methods.", "warning"))
    return Section("", parts)


def _findings(contents: Contents) -> Section:
    return _section(
        "Findings",
        *(Paragraph(sentence, "finding") for sentence in contents.findings),
        *map(Paragraph, contents.further_findings),
        Paragraph(contents.checks_finding) if contents.checks_finding else None,
        *(Paragraph(sentence, "warning") for sentence in contents.warnings),
    )


def _cases(contents: Contents) -> Section:
    flow = pictures(contents, "cases")
    return _section("The cases", *flow, cases_grid(contents))


def _results(contents: Contents) -> Section:
    return _section(
        "Results",
        ranking_grid(contents),
        results_grid(contents),
        *pictures(contents, "results"),
        contrasts_grid(contents),
        types_grid(contents),
        differences_grid(contents),
    )


def _variants(contents: Contents) -> Section:
    title = "Variants of the analysis"
    warnings = [Paragraph(sentence, "warning") for sentence in contents.variant_warnings]
    return _section(title, variants_grid(contents), *warnings, *pictures(contents, "variants"))


def _power(contents: Contents) -> Section:
    return _section("Power", power_grid(contents), *pictures(contents, "power"))


def _adjustments(contents: Contents) -> Section:
    return _section(
        "The rest of the model",
        *pictures(contents, "model"),
        steps_grid(contents),
        smooths_grid(contents),
        mixtures_grid(contents),
    )


def _checks(contents: Contents) -> Section:
    title = "Checks of assumptions"
    if "checks" not in contents.tables and contents.fit.model.lagged:
        return _section(title, Paragraph("The checks do not apply to a fit with lagged exposures."))
    doubts = [Paragraph(doubt, "warning") for doubt in contents.doubts]
    return _section(title, checks_grid(contents), *doubts, *pictures(contents, "checks"))


def _methods(contents: Contents) -> Section:
    cite, parts = Citations(), list[Part]()
    for heading, paragraphs in methods(contents, cite).items():
        parts += [Heading(heading), *map(Paragraph, paragraphs)]
    return _section("Methods", *parts, Heading("References"), References(cite.references))


def _study_file(contents: Contents) -> Section:
    """It names the data that was fitted and the mask that was used, whatever the study named."""
    fit = contents.fit
    study = contents.study or Study.from_model(fit.model, fit.cases, file=fit.cases.label)
    settings = study.to_dict()
    if fit.cases.label and fit.cases.omop is None:
        settings["data"]["file"] = fit.cases.label
    if contents.mask_below:
        settings.setdefault("report", {})["mask_below"] = contents.mask_below
    return _section("Study file", Preformatted(Study.from_dict(settings).to_toml()))


def _versions(contents: Contents) -> Section:
    versions = [f"sccs-workbench {__version__}"]
    versions += [f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas")]
    versions.append(f"Python {platform.python_version()}")
    made = f"Made on {datetime.date.today()} with {listing(versions)}."
    return _section("Versions", Paragraph(made))
