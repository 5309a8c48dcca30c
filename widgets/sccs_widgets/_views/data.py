"""Choosing the data, saying which column is which, and seeing what is analysed."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Notice
from sccs_workbench.frontend.results import attrition_table

from .._editors.exposures import exposures_editor
from .._editors.selection import selection_count, selection_editor
from .._editors.sources import (
    event_columns,
    folder_box,
    layout,
    linked_editor,
    omop_editor,
    omop_parsing,
)
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._study.data_keys import ROLES, unfinished
from .._study.draft import draft_of
from .._study.opening import doubts
from .._study.roles import STUDY_FILE
from .._study.setup import TABLES, Setup
from .._study.wording import LAYOUT_FOLD, SELECTION_FOLD, in_plain_words, title_of
from .base import View
from .uploads import Uploads

_ROWS_SHOWN = 6
_COLUMNS_SHOWN = 40
_MOST_LEFT_OUT = 100


class DataView(View):
    title = "Data"
    shows_early = True

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self._uploads = Uploads(form)
        self._drawn: dict[str, Cache[Part]] = defaultdict(Cache)  # by the table on the page

    def side(self) -> Part:
        form, setup = self.form, self.state.setup
        parts: list[Part] = [markup.section("files", "1. Choose the data", self._uploads.chooser())]
        is_omop = "omop" in setup.study
        if is_omop:
            folder, parsing = self._of_files(folder_box, form), self._of_files(omop_parsing, form)
            parts.append(markup.section("omop", "2. OMOP", folder, omop_editor(form), parsing))
        elif setup.file("data") or setup.get(("data", "case")):
            columns = event_columns(form), self._of_files(self._uploads.guess_again)
            parts.append(self._table("columns", "2. Check the columns", "data", *columns))
        has_data = len(parts) > 1
        for section in TABLES[1:]:
            if section in setup.study:
                editor = linked_editor(form, section)
                parts.append(self._table(section, self._title(section), section, editor))
        if has_data:
            parts.append(markup.section("exposures", "3. Exposures", exposures_editor(form)))
            count = selection_count(setup)
            title = f"{SELECTION_FOLD} ({count} set)" if count else SELECTION_FOLD
            parts.append(form.fold("select", title, partial(selection_editor, form)))
        if has_data and not is_omop:
            parts.append(form.fold("layout", LAYOUT_FOLD, self._layout))
        if self.state.may_upload and not is_omop:
            parts.append(
                self._of_files(form.fold, "omop", "OMOP tables", partial(folder_box, form))
            )
        return markup.group("wide", *parts)

    def main(self) -> Part:
        state = self.state
        setup, cases = state.setup, state.reader.known(state.setup)
        self._parse_again(setup)
        # The verdict names the columns that are still needed, whichever file is to supply them.
        unsure = [doubt for doubt in doubts(setup) if doubt.code != "no column fits"]
        sentences = [in_plain_words(doubt, self.title) for doubt in unsure]
        sentences += self._uploads.notes()
        notes = [markup.paragraph(note, "warning") for note in sentences]
        verdict = self._verdict(cases) if cases else self._problem(setup)
        parts: list[Part] = [markup.group("verdict stack", *verdict, *notes, key="verdict")]
        for section in setup.sources:
            table = setup.known_table(section)
            if table is not None:
                draw = partial(_first_rows, section, table)
                parts.append(self._drawn[section].get(None, draw, of=table))
        if cases is not None:
            parts.append(self._drawn["attrition"].get(None, partial(_attrition, cases), of=cases))
        return markup.joined(*parts)

    def _of_files(self, draw: Callable[..., Part], *arguments: object) -> Part:
        """Controls that find or parse a file. A variant has none: it shares the study's tables."""
        return None if draft_of(self.state.setup) else draw(*arguments)

    def _table(self, key: str, title: str, section: str, *editor: Part) -> Part:
        sheet = self._of_files(self._uploads.table_tools, section)
        text = self._of_files(self._uploads.text_tools, section)
        return markup.section(key, title, sheet, *editor, text)

    def _title(self, section: str) -> str:
        name = self.state.setup.file_name(section)
        return ROLES[section] if name.startswith("[") else f"{ROLES[section]}: {name}"

    def _layout(self) -> Part:
        return markup.joined(layout(self.form), self._of_files(self._uploads.other_sheets))

    def _verdict(self, cases: sccs.Cases) -> list[Part]:
        state, form = self.state, self.form
        setup = state.setup
        parts: list[Part] = [markup.paragraph(f"{cases.description}.", "good")]
        if setup.guessed:
            checked = form.button(
                "checked", "They are right", edit=lambda setup: replace(setup, guessed=False)
            )
            guess = markup.paragraph("The columns are a guess: check each one.", "warning")
            parts.append(markup.row(guess, checked))
        if not setup.get(("exposure",)) and not setup.get(("measure",)):
            parts.append(markup.paragraph("No exposure is chosen yet. Add one.", "warning"))
        elif state.problem:
            parts.append(self.fit_failure())
        parts.append(self._unadjusted(cases))
        warnings = [
            in_plain_words(notice.in_unit(cases.unit), self.title) for notice in cases.notices
        ]
        return parts + [markup.paragraph(sentence, "warning") for sentence in warnings]

    def _unadjusted(self, cases: sccs.Cases) -> Part:
        """A study whose columns could not be guessed has no first model."""
        clocks = [name for name, kind in sccs.Term.kinds().items() if kind.is_baseline]
        setup = self.state.setup
        if STUDY_FILE in setup.remembered or any(name in setup.study for name in clocks):
            return None
        clock = cases.clocks[0]
        name = title_of(clock).lower()
        adjust = self.form.button(
            "adjust", f"Adjust for {name}", edit=lambda setup: setup.put((clock, "smooth"), True)
        )
        return markup.row(
            markup.paragraph(f"The model has no effect of {name}.", "warning"), adjust
        )

    def _problem(self, setup: Setup) -> list[Part]:
        for section in setup.sources:
            file = setup.file(section)
            table = None if file is None else file.known(setup.parsing(section))
            if isinstance(table, Notice):
                text = f"{setup.file_name(section)}: {in_plain_words(table, self.title)}"
                return [markup.paragraph(text, "problem")]
        todo = unfinished(setup, where="")
        if todo:
            return [markup.paragraph(in_plain_words(todo, self.title), "warning")]
        if self.state.problem:
            return [self.fit_failure()]
        return [markup.paragraph("Reading the data\u2026", "quiet stale")]

    def _parse_again(self, setup: Setup) -> None:
        """Files whose sheet, encoding or separator has been set since they were dropped."""
        wanted = [
            (file, setup.parsing(section))
            for section in setup.sources
            for file in filter(None, [setup.file(section)])
            if not file.is_omop and file.known(setup.parsing(section)) is None
        ]

        def parse() -> None:
            for file, parsing in wanted:
                with suppress(sccs.InputError):  # the file remembers why
                    file.table(parsing)

        if wanted:
            self.slow("sheets", wanted, "Reading", parse)


def _first_rows(section: str, table: pd.DataFrame) -> Part:
    title = f"{ROLES[section]}: the first rows of {len(table):,}"
    # As text, so that no day or identifier is shown rounded.
    rows = table.iloc[:_ROWS_SHOWN, :_COLUMNS_SHOWN].rename_axis(index=None, columns="row")
    cells = rows.astype(object).where(rows.notna(), "").map(_cell)
    return markup.section(f"rows.{section}", title, markup.table(cells, index=True))


def _cell(value: object) -> str:
    text = str(value).removesuffix(" 00:00:00")
    return text.removesuffix(".0") if isinstance(value, float) else text


def _attrition(cases: sccs.Cases) -> Part:
    steps = attrition_table(cases)
    if len(steps) == 1:  # the rows that were read, which the verdict has counted
        return markup.NOTHING
    analysed = markup.section("attrition", "What is analysed", markup.result_table(steps))
    rows = cases.left_out()
    if rows.empty:
        return analysed
    title = "Rows left out"
    if len(rows) > _MOST_LEFT_OUT:
        title += f": the first {_MOST_LEFT_OUT} of {len(rows):,}"
    shown = rows.head(_MOST_LEFT_OUT).replace({"table": ROLES}).map(_cell)
    return markup.joined(analysed, markup.section("left-out", title, markup.table(shown)))
