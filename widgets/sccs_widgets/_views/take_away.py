"""Downloads of what is on screen. All are made from the same results, and so are masked alike."""

import io
import json
import re
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import tomlkit

import sccs_workbench as sccs
from sccs_workbench.frontend.commands import figure_files, table_files
from sccs_workbench.frontend.messages import Notice
from sccs_workbench.frontend.results import Contents, Result, as_text, formatting, share_of

from .._editors.report import mask_editor, report_editor, share_editor
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.analyses import Analyses
from .._state.tasks import Task
from .._study import post_hoc
from .._study.draft import draft_of
from .._study.studies import Keys, sound, with_main
from .._study.wording import in_plain_words
from .base import DRAWING, View

_STUDY_FILE, _SHARE = "study.toml", "share.json"
_DOWNLOADS = {
    "report.html": ("Report", "The findings, tables, figures, checks and methods."),
    _STUDY_FILE: ("Study file", "All the settings. Drop it under Data to carry on later."),
    "tables.xlsx": ("Workbook", "Every table, for Excel."),
    "tables.zip": ("Tables", "The same as CSV, for R or pandas."),
    "figures.zip": ("Figures", "Each as PDF, SVG and PNG, sized for a paper."),
    "analysis.py": ("Python code", "Gives the same numbers, unmasked, beside the data file."),
    "record.json": ("Record", "The results as JSON, for a program."),
    _SHARE: ("Share file", "This site's part in a network. It is not masked."),
}
_PREVIEWED = {"results": "Results", "cases": "The cases"}  # tables, with their titles
_EARLIER = "earlier-fit-"


@dataclass(frozen=True)
class _Preview:
    faults: list[Notice]
    tables: list[Part]
    code: str


@dataclass(frozen=True)
class _Paper:
    """What the downloads are of. Its methods are slow, so they belong in a task."""

    analyses: Analyses
    fit: sccs.Fit
    keys: Keys  # of a study whose main analysis is the fit's
    population: int | None
    viewed: tuple[Result, ...]  # the results that other views have shown
    lines: tuple[str, ...]  # the code of those, and of anything else in view
    site: str

    @property
    def mask_below(self) -> Any:
        return self.keys.get("report", {}).get("mask_below", 0)

    @property
    def threshold(self) -> Any:
        """Cases that a study has read keep its mask, whatever the control says."""
        of_cases = self.fit.cases.mask_below
        return max(self.mask_below, of_cases) if isinstance(self.mask_below, int) else of_cases

    @property
    def is_masked(self) -> bool:
        return self.mask_below not in (0, 1) or self.threshold > 1

    def preview(self) -> _Preview:
        checked = sound(self.keys, self.fit)
        # Without a mask, the other results have no bearing on these two tables.
        results = self._results(checked.study) if self.is_masked else []
        tables = Contents.of(self.fit, *results, study=checked.study).tables
        sections: list[Part] = [
            markup.section(name, title, markup.result_table(tables[name]))
            for name, title in _PREVIEWED.items()
            if name in tables
        ]
        return _Preview(checked.faults, sections, self._code(checked.study))

    def file(self, name: str) -> bytes:
        fit, export, study = self.fit, sccs.export, sound(self.keys, self.fit).study
        if name == "analysis.py":
            return self._code(study).encode()
        results = self._results(study)
        if name == _SHARE:
            return as_text(share_of(fit, results, self.site, study)).encode()
        if name == "tables.xlsx":
            return export.workbook(fit, *results, study=study)
        if name == "tables.zip":
            return _zipped(table_files(Contents.of(fit, *results, study=study)))
        if name == "record.json":
            return json.dumps(export.record(fit, *results, study=study), allow_nan=False).encode()
        with DRAWING:
            if name == "report.html":
                return export.report(fit, *results, study=study).encode()
            return _zipped(figure_files(Contents.of(fit, *results, study=study)))

    def _results(self, study: sccs.Study) -> list[Result]:
        """In the order of the command, which thus masks its files in the same way."""
        variants = [self.analyses.variants(self.fit, study.to_dict())] if study.variants else []
        checks = [] if self.fit.model.lagged else [self.analyses.checks(self.fit, self.population)]
        return [*variants, *self.viewed, *checks]

    def _code(self, study: sccs.Study) -> str:
        lines = [*self.lines]
        if not self.fit.model.lagged and self.population is None:  # with one, the study has them
            lines.append("checks = fit.check()\nprint(checks)")
        return "\n".join(
            [sccs.export.code(self.fit, study=study), *(f"{line}\n" for line in lines)]
        )


class TakeAwayView(View):
    title = "Take away"
    example = "campaign"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self._wanted: list[str] = []  # made one at a time, in this order
        self._making: Task[bytes] = Task(self.state.jobs, "", self._made)
        self._outcomes: dict[str, tuple[str, str]] = {}  # the last words on each, and their kind

    def side(self) -> Part:
        if draft_of(self.state.setup):
            return None
        return markup.joined(
            mask_editor(self.form), report_editor(self.form), share_editor(self.form)
        )

    def main(self) -> Part:
        state = self.state
        if draft_of(state.setup):
            advice = "Save the variant first, or discard its changes."
            return markup.paragraph(f"The downloads are of the whole study. {advice}")
        self._make_next()
        earlier = None
        if state.problem and state.fit:
            earlier = markup.paragraph(
                "The study file has the present settings. The other downloads are of the last fit "
                f'that worked, so their names start with "{_EARLIER}".',
                "warning",
            )
        return markup.joined(
            self.status(),
            earlier,
            self._caution(),
            markup.group("downloads", *map(self._download, _DOWNLOADS), key="downloads"),
            self._preview() if state.fitted and not draft_of(state.fitted) else None,
        )

    def leave(self) -> None:
        super().leave()
        self._outcomes = {}

    def _caution(self) -> Part:
        if not any(map(post_hoc.is_marked, self.state.setup.get(("exposure",), ()))):
            return None
        return markup.paragraph(f"The post hoc window {post_hoc.CONSEQUENCE}", "warning")

    def _download(self, name: str) -> Part:
        label, about = _DOWNLOADS[name]
        words, kind = self._outcomes.get(name, (about, "quiet"))
        if name in self._wanted:
            words, kind = "Being made\u2026", "strong"
        button = self.form.button(
            f"download.{name}",
            label,
            do=partial(self._ask, name),
            style="primary" if name == "report.html" else "",
            disabled=name != _STUDY_FILE and self.state.fit is None and bool(self.state.problem),
        )
        return markup.group("download", button, markup.paragraph(words, kind))

    def _ask(self, name: str) -> None:
        self._outcomes.pop(name, None)
        if name == _STUDY_FILE:
            self.download(name, study_file(self.state.setup.study))
        elif name == _SHARE and not self.state.screen.get("site"):
            self._outcomes[name] = 'Give "This site\'s name" first.', "problem"
        elif name not in self._wanted:
            self._wanted.append(name)
            self._make_next()

    def _make_next(self) -> None:
        """A fit that is under way is waited for."""
        state = self.state
        if self._making.is_running or not self._wanted or (state.is_stale and not state.problem):
            return
        if state.fit is None or state.fitted is None or draft_of(state.fitted):
            self._give_up("There is no fit to make it of.")
            return
        name, paper = self._wanted[0], self._paper(state.fit)
        saved_as = _EARLIER + name if state.is_stale else name
        self._making.label = f"Making the {_DOWNLOADS[name][0].removeprefix('Python ').lower()}"
        self._making.ask((saved_as, paper.mask_below), partial(paper.file, name))

    def _made(self) -> None:
        task = self._making
        (saved_as, mask_below), content, problem = task.key, task.value, task.problem
        task.reset()
        task.value = None
        if problem:
            self._give_up(in_plain_words(problem))
        # If the mask has changed meanwhile, the file is made again.
        elif content is not None and mask_below == self.state.setup.get(
            ("report", "mask_below"), 0
        ):
            if self._wanted.pop(0) == _SHARE:
                share = json.loads(content)
                saved_as = saved_as.replace("share", "share-" + re.sub(r"\W", "_", share["site"]))
                self._outcomes[_SHARE] = " ".join(["It reveals:", *share["reveals"]]), "warning"
            self.download(saved_as, content)
        self._make_next()
        self.state.on_change()

    def _give_up(self, problem: str) -> None:
        self._outcomes |= dict.fromkeys(self._wanted, (f"Not made. {problem}", "problem"))
        self._wanted = []

    def _paper(self, fit: sccs.Fit) -> _Paper:
        state = self.state
        assert state.fitted
        kept = state.kept(fit)
        lines = [line for _, line in kept]
        shown, window = state.shown(state.exposure), state.screen.get("window")
        if shown and window:
            with suppress(sccs.InputError):  # days that the fit cannot average are not on screen
                fit.average(shown[0], window, shown[1])
                lines.append(f"print(fit.average({shown[0]!r}, {window!r}, {shown[1]!r}))")
        return _Paper(
            state.analyses,
            fit,
            with_main(state.setup.study, state.fitted.study),
            state.population(fit),
            tuple(result for result, _ in kept),
            tuple(lines),
            state.screen.get("site") or "",
        )

    def _preview(self) -> Part:
        assert self.state.fit
        paper = self._paper(self.state.fit)
        task = self.slow("tables", paper, "Making the tables", paper.preview)
        tables = self.outcome(task, partial(self._tables, self.is_stale(task)))
        return markup.joined(self._contents(paper), tables)

    def _tables(self, is_stale: bool, preview: _Preview) -> Part:
        return markup.stack(
            *(markup.paragraph(fault, "problem") for fault in preview.faults),
            *preview.tables,
            self.form.fold(
                "code", "The analysis in Python", lambda: markup.preformatted(preview.code)
            ),
            stale=is_stale,
            key="tables",
        )

    def _contents(self, paper: _Paper) -> Part:
        parts = ["the main analysis"]
        parts += [f"the {key}s" for key in ("variant", "contrast") if key in paper.keys]
        parts += [] if paper.fit.model.lagged else ["the checks"]
        parts += [f"the {result.presentation().noun}" for result in paper.viewed]
        sentences = [f"The downloads cover {formatting.listing(parts)}."]
        if not paper.viewed and not paper.fit.model.lagged:
            sentences.append("The scan and the event types join once you have looked at them.")
        if paper.is_masked:
            sentences.append(
                f"Counts below {paper.threshold} are masked and the rest rounded, there and in "
                "the tables below."
            )
        sentences.append("No download holds a row of the data or names a case.")
        return markup.paragraph(" ".join(sentences), "quiet")


def study_file(study: Keys) -> bytes:
    """The keys as they are, whether or not they make a study yet."""
    return tomlkit.dumps(study).encode()


def _zipped(files: Mapping[str, bytes]) -> bytes:
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return output.getvalue()
