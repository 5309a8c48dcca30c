"""The report: one HTML file that runs no script and fetches nothing."""

import base64
import datetime
import platform
from importlib import metadata
from typing import Any, NamedTuple, cast

from .._api.fit import Model
from .._figures.picture import picture
from .._reporting.presentation import Result
from .._reporting.references import Citations
from .._study.study import Study
from .._support.formatting import listing
from .._support.markup import render
from .._support.version import __version__
from .._tables.grid import Grid, laid_out
from .._tables.table import Statement
from ._checklist import checklist
from ._contents import SYNTHETIC, Contents, Drawn, with_companions

# A result may name a section of its own, which then follows these.
_SECTIONS = (
    *("Findings", "The cases", "Results", "Variants of the analysis", "Power"),
    *("The rest of the model", "Checks of assumptions"),
)
_STYLES = ("finding", "remark", "warning")
_NARROW, _WIDE = 4.6, 7.4  # inches


class _Picture(NamedTuple):
    title: str
    caption: str
    base64: str  # of an SVG image
    is_wide: bool


class _Section(NamedTuple):
    title: str
    grids: list[Grid]
    statements: list[Statement]
    pictures: list[_Picture]


def report(fit: Result, *results: Result, mask_below: int = 0, study: Study | None = None) -> str:
    """A self-contained HTML report with all that goes into a paper, for the screen or for print.

    Args:
        fit: The fit to report, or any other result, such as a screen.
        *results: Further results, such as the fit's `Scan`, `Checks` and `Variants`. A fit's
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
    every = with_companions(fit, results, study)
    contents = Contents.of(*every, mask_below=mask_below, study=study)
    cite = Citations()
    return render(
        "export/templates/report.html",
        title=contents.title,
        overview=contents.overview,
        cautions=_cautions(contents),
        sections=_sections(contents),
        methods=contents.methods(cite),
        references=cite.references,
        checklist=(table := checklist(contents)) and laid_out(table),
        study_file=_study_file(contents),
        versions=_versions(),
    )


def _cautions(contents: Contents) -> list[str]:
    cautions = [SYNTHETIC] if contents.main.is_synthetic else []
    if contents.mask:
        cautions.append(f"{contents.mask.policy.gist} Other counts are rounded; see Methods.")
    return cautions


def _sections(contents: Contents) -> list[_Section]:
    tables, figures = contents.tables.values(), contents.figures.values()
    parts: list[Any] = [*tables, *contents.statements, *(drawn.figure for drawn in figures)]
    titles = dict.fromkeys([*_SECTIONS, *(part.section for part in parts if part.section)])
    sections = [
        _Section(
            title,
            [laid_out(table) for table in tables if table.section == title],
            [statement for style in _STYLES for statement in contents.said(style, title)],
            [_picture(drawn) for drawn in figures if drawn.figure.section == title],
        )
        for title in titles
    ]
    return [section for section in sections if any(section[1:])]


def _picture(drawn: Drawn) -> _Picture:
    figure, description = drawn
    svg = picture(description, "svg", width=_WIDE if figure.is_wide else _NARROW)
    caption = f"{description.title}. {figure.legend}".strip()
    return _Picture(
        description.shown_title, caption, base64.b64encode(svg).decode(), figure.is_wide
    )


def _study_file(contents: Contents) -> str:
    """It names the data that was analysed and the mask that was used, whatever the study named."""
    model, cases = contents.main.model, contents.cases
    if model is None or cases is None:
        return ""
    study = contents.study or Study.from_model(cast(Model, model), cases, file=cases.label)
    settings = study.to_dict()
    if cases.label and cases.omop is None:
        settings["data"]["file"] = cases.label
    if contents.mask_below:
        settings.setdefault("report", {})["mask_below"] = contents.mask_below
    return Study.from_dict(settings).to_toml()


def _versions() -> str:
    versions = [f"sccs-workbench {__version__}"]
    versions += [f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas")]
    versions.append(f"Python {platform.python_version()}")
    return f"Made on {datetime.date.today()} with {listing(versions)}."
