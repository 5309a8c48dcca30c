"""Dropping files, and the list of those at hand."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Notice

from .._editors.keys import key_control
from .._editors.sources import parsing_editor, parsing_fold
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study import roles
from .._study.data_keys import (
    ROLES,
    columns_used,
    comparable,
    missing_files,
    wanted_file,
)
from .._study.draft import closed, draft_of
from .._study.opening import of_example
from .._study.roles import STUDY_FILE, Dropped
from .._study.setup import AS_FOUND, TABLES, File, Parsing, Setup
from .._study.study_file import study_keys
from .._study.wording import in_plain_words, is_about

_WITH_SHEETS = (".xlsx", ".xlsm", ".xls", ".rda", ".rdata")
_NOT_TEXT = (*_WITH_SHEETS, ".dta", ".parquet", ".rds", ".sas7bdat", ".sav", ".xpt")
_UNUSED = "Not used"


class Uploads:
    """Every file is parsed off the interface's thread, and only then changes the set-up."""

    def __init__(self, form: Form) -> None:
        self.form, self.state = form, form.state
        self._refused: dict[str, Notice] = {}  # by the name of the file
        self._last = "", b"", AS_FOUND  # the file dropped last, to be tried with other settings
        self._replaced: tuple[Setup, str] | None = None

    def chooser(self) -> Part:
        form, state = self.form, self.state
        file, named = state.setup.file("data"), state.setup.file_name("data")
        examples = {f"{name} (synthetic)": name for name in sccs.examples()}
        shown = [name for name in examples.values() if named.startswith(f"synthetic-{name}")]
        example = form.select(
            "example",
            "Example",
            shown[0] if shown and file and file.is_example else None,
            examples,
            help="Made-up data, for trying the workbench out. Undo brings your study back.",
            do=self._open_example,
        )
        if not state.may_upload:
            why = "Only the owner of this workbench can open files, so here are the examples alone."
            return markup.joined(example, markup.paragraph(why, "quiet"))
        drop = form.drop(
            "files",
            "Drop files here, or click to choose",
            help="Data, linked tables, a zip of OMOP tables or a saved study, in any order. "
            "They are kept in memory only.",
            do=lambda dropped: self._take(*dropped),
        )
        refused = [self._refusal(name) for name in self._refused]
        if draft_of(state.setup):
            shared = (
                "A variant reads the main analysis's files, so dropping one closes the variant."
            )
            return markup.joined(drop, *refused, markup.paragraph(shared, "quiet"))
        return markup.joined(drop, *refused, self._listed(), example)

    def notes(self) -> list[str]:
        """What the last file did that the user may not expect."""
        setup, notes = self.state.setup, []
        if self._replaced and self._replaced[0] is setup and self._replaced[1]:
            notes.append(self._replaced[1])
        for section in setup.sources:
            wanted = roles.stands_in_for(setup, section)
            if wanted:
                notes.append(f"{setup.file_name(section)} stands in for the study's {wanted}.")
        return notes

    def table_tools(self, section: str) -> Part:
        """Its sheet, if it is in a workbook."""
        setup = self.state.setup
        name, parsing = setup.file_name(section), setup.parsing(section)
        file = setup.file(section)
        if file is None or not isinstance(file.content, bytes):
            return markup.paragraph(parsing.sheet and f"Sheet: {parsing.sheet}", "quiet")
        if parsing.sheet is None and not name.casefold().endswith(_WITH_SHEETS):
            return None
        return key_control(
            self.form,
            (section, "sheet"),
            placeholder="The only one",
            do=lambda new: self._parse(section, file, parsing._replace(sheet=new)),
        )

    def text_tools(self, section: str) -> Part:
        """Its encoding and separator, if it is text."""
        setup = self.state.setup
        file, table = setup.file(section), setup.known_table(section)
        is_assumed = table is not None and bool(table.attrs.get("encoding_assumed"))
        if file is None or setup.file_name(section).casefold().endswith(_NOT_TEXT):
            return None
        if not isinstance(file.content, bytes):
            hint = 'To set its "Encoding", drop the file above.'
            return markup.paragraph(hint, "quiet") if is_assumed else None
        is_open = is_assumed or table is None or setup.parsing(section) != AS_FOUND
        return parsing_fold(self.form, section, partial(self._parse, section, file), is_open)

    def _parse(self, section: str, file: File, parsing: Parsing) -> None:
        def change(setup: Setup, dropped: Dropped) -> Setup:
            if columns_used(setup, section):
                return setup.with_parsing(section, parsing)
            return roles.with_guess(setup, dropped, section)

        self._read(self.state.setup.file_name(section), file, change, parsing)

    def other_sheets(self) -> Part:
        """Further roles for a workbook that has one already."""
        setup, buttons = self.state.setup, []
        name, file = setup.file_name("data"), setup.file("data")
        if file and isinstance(file.content, bytes) and name.casefold().endswith(_WITH_SHEETS):
            for section in TABLES[1:]:
                if section not in setup.study:
                    change = partial(_with_sheet_of, name, section)
                    label = f"Take {ROLES[section].lower()} from another sheet"
                    buttons.append(self.form.button(f"sheet.{section}", label, edit=change))
        return markup.row(*buttons)

    def guess_again(self) -> Part:
        """For a file that lacks some of the study's columns."""
        setup = self.state.setup
        name, file = setup.file_name("data"), setup.file("data")
        table = setup.known_table("data")
        if file is None or table is None:
            return None
        if columns_used(setup, "data") <= {comparable(column) for column in table.columns}:
            return None
        change = partial(roles.with_guess, section="data")
        return self.form.button(
            "guess",
            "Start again from this file",
            help="Guesses its columns, and puts a first model in place of this one.",
            do=lambda: self._read(name, file, change, setup.parsing("data")),
        )

    def _listed(self) -> Part:
        setup = self.state.setup
        rows = [self._study_row()] if STUDY_FILE in setup.remembered else []
        rows += [self._row(name, file) for name, file in setup.files.items()]
        for section in missing_files(setup):
            text = f"Still needed: {wanted_file(setup, section)}"
            without = None
            if section in TABLES[1:]:
                without = self.form.button(
                    f"without.{section}",
                    f"Do without {wanted_file(setup, section)}",
                    face="Do without",
                    style="plain",
                    edit=partial(roles.without_table, section=section),
                )
            rows.append(markup.group("file needed", markup.paragraph(text), without))
        return markup.group("files", *rows)

    def _row(self, name: str, file: File) -> Part:
        setup = self.state.setup
        sections = roles.roles_of(setup, name)
        shown = f"A table from Python {name}" if name.strip("[]") in ROLES else name
        choices: dict[str, Any] = {
            ROLES[section]: section for section in ROLES if section in TABLES
        }
        if file.is_omop:
            choices = {ROLES["omop"]: "omop"}
        choices[_UNUSED] = None
        value: Any = sections[0] if sections else None
        if len(sections) > 1:
            value = "several"
            choices = {"Several tables": value, **choices}

        def chosen(role: str | None) -> None:
            if role != value:
                self._read(name, file, partial(roles.with_role, section=role))

        role = self.form.select(
            f"role.{name}", f"Role of {shown}", value, choices, quiet=True, do=chosen
        )
        remove = self._remove(name, shown, edit=partial(roles.without_file, name=name))
        problem = None if sections else file.known()
        why = in_plain_words(problem, here="Data") if isinstance(problem, Notice) else ""
        row = markup.group("file", markup.paragraph(shown), role, remove, key=f"file {name}")
        return markup.joined(row, markup.paragraph(why, "error"))

    def _study_row(self) -> Part:
        setup = self.state.setup
        data = setup.file_name(setup.sources[0])

        def remove() -> None:
            if data in setup.files:
                self._read(data, setup.files[data], roles.without_study, setup.parsing("data"))
            else:
                self.state.edit(lambda setup: roles.without_study(setup, None))

        name = setup.remembered[STUDY_FILE]
        role = markup.paragraph("Study file", "quiet")
        return markup.group(
            "file", markup.paragraph(name), role, self._remove(name, name, do=remove)
        )

    def _refusal(self, name: str) -> Part:
        problem = self._refused[name]
        dismiss = self.form.button(
            f"dismiss.{name}", "Dismiss", style="plain", do=lambda: self._refused.pop(name)
        )
        # A study file is mended in an editor, so its fault is told by its keys.
        reason = problem.text() if _is_study(name) else in_plain_words(problem, here="Data")
        text = f"{name} is not taken. {reason}"
        refusal = markup.row(markup.paragraph(text, "problem"), dismiss)
        last, content, parsing = self._last
        if name != last or not is_about(problem, "encoding", "separator"):
            return refusal
        again = partial(self._take, name, content)
        return markup.joined(refusal, parsing_editor(self.form, "refused", parsing, again))

    def _remove(self, name: str, shown: str, **act: Any) -> Part:
        return self.form.button(
            f"remove.{name}", f"Remove {shown}", face="\u00d7", style="plain", **act
        )

    def _open_example(self, name: str | None) -> None:
        if name is not None:
            self.state.open(of_example(name))

    def _take(self, name: str, content: bytes, parsing: Parsing = AS_FOUND) -> None:
        if _is_study(name):
            change = partial(_with_study, name)
            self._run(name, lambda: study_keys(content), change)
            return
        setup = self.state.setup
        parsings = {setup.parsing(section) for section in setup.sources} - {AS_FOUND}
        file = File(content)
        self._last = name, content, parsing

        def read() -> Dropped:
            dropped = Dropped.read(name, file, parsing)
            for other in parsings:  # to see whether it has the study's columns
                with suppress(sccs.InputError):
                    file.table(other)
            problem = file.known(parsing)
            if isinstance(problem, Notice) and not is_about(problem, "sheet"):
                usable = [other for other in parsings if not isinstance(file.known(other), Notice)]
                if not usable:
                    raise sccs.InputError(problem)
                return Dropped.read(name, file, usable[0])
            return dropped

        self._run(name, read, roles.with_file)

    def _read(
        self,
        name: str,
        file: File,
        change: Callable[[Setup, Dropped], Setup],
        parsing: Parsing = AS_FOUND,
    ) -> None:
        def if_at_hand(setup: Setup, dropped: Dropped) -> Setup:
            return change(setup, dropped) if setup.files.get(name) is file else setup

        self._run(name, lambda: Dropped.read(name, file, parsing), if_at_hand)

    def _run(self, name: str, work: Callable[[], Any], change: Callable[..., Setup]) -> None:
        state = self.state
        self._refused.pop(name, None)

        def failed(problem: Notice) -> None:
            self._refused[name] = problem
            state.on_change()

        def done(read: Any) -> None:
            before, of_variant = closed(state.setup)
            try:
                after = change(before, read)
            except sccs.InputError as error:
                failed(error.notice)
                return
            outcome = _outcome(name, before, after)
            doses = roles.unused_doses(after, read) if isinstance(read, Dropped) else []
            if doses:
                outcome += (
                    f' Perhaps further doses, not used: {", ".join(doses)}. See "Add a dose".'
                )
            self._replaced = after, f"{of_variant} {outcome.strip()}".strip()
            state.edit(lambda _: after)

        state.jobs.run(f"file {name}", f"Reading {name}", work, done, failed)


def _outcome(name: str, before: Setup, after: Setup) -> str:
    """What has become of a file that has just been dropped, unless that goes without saying."""
    file, sections = after.files.get(name), roles.roles_of(after, name)
    if file is None or file is before.files.get(name):
        return ""
    if not sections:
        return f"{name} is not used yet: its columns are not the study's. Choose its role."
    section = before.sources[0] if sections[0] == after.sources[0] else sections[0]
    old, earlier = before.file(section), before.file_name(section)
    if old is None:
        return ""
    is_kept = not after.guessed or before.guessed
    is_kept &= all(after.get((kind,)) == before.get((kind,)) for kind in sccs.Term.kinds())
    if old.is_example:
        return f"{name} has the example's columns, so it has its model too." if is_kept else ""
    if earlier in (name, f"[{section}]"):
        earlier = "the earlier data"
    outcome = "The set-up is kept." if is_kept else "Undo brings the earlier study back."
    return f"{name} has replaced {earlier}. {outcome}"


def _is_study(name: str) -> bool:
    return name.casefold().endswith(".toml")


def _with_study(name: str, setup: Setup, keys: dict[str, Any]) -> Setup:
    return roles.with_study(setup, name, keys)


def _with_sheet_of(name: str, section: str, setup: Setup) -> Setup:
    return roles.with_linked(setup, section, {"file": name})
