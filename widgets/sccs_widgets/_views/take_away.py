"""Downloads of what is on screen, each made when it is asked for."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import sccs_workbench as sccs

from .._editors.report import mask_editor, report_editor
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study import post_hoc as _post_hoc
from .._study.studies import with_main
from .._study.wording import in_plain_words
from .base import View
from .downloads import Further, Paper, Preview, study_file
from .tables import cases_table, results_table

_STUDY_FILE = "study.toml"
_DOWNLOADS = {
    "report.html": ("Report", "The findings, tables, figures, checks and methods."),
    _STUDY_FILE: ("Study file", "All the settings. Drop it under Data to carry on later."),
    "tables.xlsx": ("Workbook", "Every table, for Excel."),
    "tables.zip": ("Tables", "The same as CSV, for R or pandas."),
    "figures.zip": ("Figures", "Each as PDF, SVG and PNG, sized for a paper."),
    "analysis.py": ("Python code", "Gives the same numbers, unmasked, beside the data file."),
    "record.json": ("Record", "The results as JSON, for a program."),
}
_EARLIER = "earlier-fit-"


class TakeAwayView(View):
    title = "Take away"
    example = "campaign"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self._further: Further | None = None
        self._wanted: list[str] = []  # made one at a time, in this order
        self._is_making = False
        self._outcomes: dict[str, tuple[str, str]] = {}  # the last words on each, and their kind

    def side(self) -> Part:
        return markup.joined(mask_editor(self.form), report_editor(self.form))

    def main(self) -> Part:
        state = self.state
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
            self._preview() if state.fit else None,
        )

    def leave(self) -> None:
        super().leave()
        self._outcomes = {}

    def _caution(self) -> Part:
        if not any(map(_post_hoc.is_marked, self.state.setup.get(("exposure",), ()))):
            return None
        return markup.paragraph(f"The post hoc window {_post_hoc.CONSEQUENCE}", "warning")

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
        elif name not in self._wanted:
            self._wanted.append(name)
            self._make_next()

    def _make_next(self) -> None:
        """A fit that is under way is waited for."""
        state = self.state
        if self._is_making or not self._wanted or (state.is_stale and not state.problem):
            return
        if state.fit is None:
            self._give_up("There is no fit to make it of.")
            return
        name, paper = self._wanted[0], self._paper(state.fit)
        saved_as = _EARLIER + name if state.is_stale else name

        def done(content: bytes) -> None:
            self._is_making = False
            # If the mask has changed meanwhile, the file is made again.
            if paper.mask_below == state.setup.get(("report", "mask_below"), 0):
                self._wanted.remove(name)
                self.download(saved_as, content)
            self._make_next()
            state.on_change()

        def failed(problem: str) -> None:
            self._is_making = False
            self._give_up(in_plain_words(problem))
            state.on_change()

        self._is_making = True
        label = f"Making the {_DOWNLOADS[name][0].replace('Python ', '').lower()}"
        state.jobs.run(self._job("download"), label, partial(paper.file, name), done, failed)

    def _give_up(self, problem: str) -> None:
        self._outcomes |= dict.fromkeys(self._wanted, (f"Not made. {problem}", "problem"))
        self._wanted = []

    def _paper(self, fit: sccs.Fit) -> Paper:
        state = self.state
        assert state.fitted
        if self._further is None or self._further.fit is not fit:
            self._further = Further(fit)
        kept = [(result, line) for owner, result, line in state.results.values() if owner is fit]
        lines = [line for _, line in kept]
        shown, window = state.shown(state.exposure), state.screen.get("window")
        if shown and window:
            with suppress(sccs.InputError):  # days that the fit cannot average are not on screen
                fit.average(shown[0], window, shown[1])
                lines.append(f"print(fit.average({shown[0]!r}, {window!r}, {shown[1]!r}))")
        population = state.screen.get("population")
        return Paper(
            self._further,
            with_main(state.setup.study, state.fitted.study),
            population if population and population >= fit.cases.n_cases else None,
            tuple(result for result, _ in kept),
            tuple(lines),
        )

    def _preview(self) -> Part:
        assert self.state.fit
        paper = self._paper(self.state.fit)
        found = self.slow("tables", paper, "Making the tables", paper.preview)
        preview, failure = found.value, self.failure("tables")
        if preview is None:
            waiting = failure or markup.paragraph("Making the tables\u2026", "quiet")
            return markup.joined(self._contents(paper), waiting)
        return markup.joined(
            self._contents(paper),
            failure,
            markup.stack(
                *(markup.paragraph(fault, "problem") for fault in preview.faults),
                *self._tables(preview),
                stale=self.state.is_stale or not found.is_current,
                key="tables",
            ),
        )

    def _tables(self, preview: Preview) -> list[Part]:
        cases = None if preview.cases is None else cases_table(preview.cases)
        results = results_table(preview.results, preview.fit)
        return [
            results and markup.section("results", "Results", results),
            cases and markup.section("cases", "The cases", cases),
            self.form.fold(
                "code", "The analysis in Python", lambda: markup.preformatted(preview.code)
            ),
        ]

    def _contents(self, paper: Paper) -> Part:
        kinds: dict[Any, str] = {sccs.Scan: "the scan", sccs.TypeComparison: "the event types"}
        parts = ["the main analysis"]
        parts += [f"the {key}s" for key in ("variant", "contrast") if key in paper.keys]
        parts += [] if paper.fit.model.lagged else ["the checks"]
        parts += [kinds[type(result)] for result in paper.seen if type(result) in kinds]
        listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
        sentences = [f"The downloads cover {listed}."]
        if not paper.seen and not paper.fit.model.lagged:
            sentences.append("The scan and the event types join once you have looked at them.")
        if paper.is_masked:
            sentences.append(
                f"Counts below {paper.mask_below} are masked and the rest rounded, there and in "
                "the tables below."
            )
        sentences.append("No download holds a row of the data or names a case.")
        return markup.paragraph(" ".join(sentences), "quiet")
