"""The study's variants beside its main analysis, and its contrasts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sccs_workbench as sccs
from sccs_workbench.frontend import results
from sccs_workbench.frontend.messages import refusal

from .._editors.contrasts import Comparable, contrast_editor, effects_of
from .._editors.model import model_editor
from .._editors.selection import selection_editor
from .._editors.variants import variant_adder, variant_list
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._state.state import StudyState
from .._study.opening import Opening
from .._study.studies import MAIN, Keys, main_keys, sound, with_main
from .._study.variants import Draft, Table, usual
from .._study.wording import in_plain_words
from .base import View
from .beside import Beside

_DRAFT = "This variant"


class VariantsView(View):
    """While a variant is being changed, `state` and `form` are that variant's own."""

    title = "Variants"
    example = "campaign"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self.shared, self._shared_form = form.state, form
        self._usual: Cache[dict[str, list[Table]]] = Cache()
        self._effects: Cache[list[Comparable]] = Cache()
        if self._draft:  # after a reload
            self._begin(self._draft)

    @property
    def fit(self) -> sccs.Fit | None:
        return self.shared.settled_fit()

    def suits(self) -> bool:
        return bool({"variant", "contrast"} & self.shared.setup.study.keys())

    def side(self) -> Part:
        if self._draft:
            cases = self.form.fold(
                "draft.cases", "Which cases", partial(selection_editor, self.form)
            )
            return markup.joined(model_editor(self.form), cases)
        fit, fitted = self.state.fit, self.state.fitted
        listed = variant_list(self.form, self._change)
        if fit is None or fitted is None:
            return listed
        offers = self._usual.get(fit, lambda: usual(main_keys(fitted.study), fit.cases))
        return markup.joined(
            listed,
            None if self.state.problem else variant_adder(self.form, offers, self._change),
            contrast_editor(self.form, self._effects.get(fit, partial(effects_of, fit))),
        )

    def main(self) -> Part:
        if self._draft and not self._draft.is_of(self.shared.setup):
            self._follow_main(self._draft)
        if self._draft:
            return self._draft_main(self._draft)
        state, fit = self.state, self.state.fit
        if fit is None or state.fitted is None:
            return self.status()
        study = with_main(state.setup.study, state.fitted.study)
        if not self.suits():
            reason = (
                "A variant is the same study with something changed: a subgroup, other windows, a "
                "correction. Add one on the left, to see whether the finding holds."
            )
            return markup.joined(self.status(), self.offer(reason))
        return markup.joined(
            self.status(),
            self._variants(fit, study) if "variant" in study else None,
            self._contrasts(fit, study) if "contrast" in study else None,
        )

    def _variants(self, fit: sccs.Fit, study: Keys) -> Part:
        analyses = self.state.analyses

        def work() -> tuple[sccs.Variants, results.Table]:
            variants = analyses.variants(fit, study)
            return variants, variants.presentation().table()

        task = self.slow("variants", (fit, study["variant"]), "Fitting the variants", work)
        return self.outcome(task, lambda fitted: self._fitted(*fitted, self.is_stale(task)))

    def _fitted(self, variants: sccs.Variants, table: results.Table, is_stale: bool) -> Part:
        problems = [
            markup.paragraph(f'"{name}" cannot be fitted. {in_plain_words(outcome)}', "problem")
            for name, outcome in variants.outcomes.items()
            if not isinstance(outcome, sccs.Fit)
        ]
        caution = (
            "Variants share cases, so the overlap of their intervals tests nothing. To test "
            "whether subgroups differ, give the exposure an effect for each, and add a contrast."
        )
        return markup.joined(
            markup.stack(*problems, stale=is_stale, key="problems"),
            self._forest("variants", variants, table, is_stale),
            markup.stack(
                markup.paragraph(caution, "quiet"),
                _differences(variants),
                self.form.fold(
                    "variants.table",
                    "The table",
                    partial(_with_groups, table),
                ),
                stale=is_stale,
                key="variants",
            ),
        )

    def _forest(
        self, name: str, variants: sccs.Variants, table: results.Table, is_stale: bool
    ) -> Part:
        if not any(table["term"]):
            return None
        return self.chart(name, sccs.plots.forest, variants, stale=is_stale)

    def _contrasts(self, fit: sccs.Fit, study: Keys) -> Part:
        keys = main_keys(study) | {"contrast": study["contrast"]}
        task = self.slow("contrasts", (fit, keys), "Contrasting", partial(_contrasted, fit, keys))
        content = self.outcome(task, partial(markup.stack, stale=self.is_stale(task)))
        return markup.section("contrasted", "Contrasts, in the main analysis", content)

    @property
    def _draft(self) -> Draft | None:
        return self.shared.screen.get("draft")

    def _change(self, n: int | None = None) -> None:
        setup = self.shared.setup
        if self.shared.is_stale:
            raise refusal("no main fit", "The main analysis has no fit yet.")
        self._begin(Draft.of(setup, None if n is None else setup.get(("variant", n))))

    def _begin(self, draft: Draft) -> None:
        self._stop_draft()
        known = self.shared.reader.known(draft.setup)
        state = StudyState(Opening(draft.setup, known), self.shared.jobs)

        def on_change() -> None:
            if self.state is state and self._draft:
                self.shared.look({"draft": replace(self._draft, setup=state.setup)})

        state.on_change = on_change
        self.state, self.form = state, Form(state)
        self.shared.look({"draft": draft})

    def _end(self) -> None:
        self._stop_draft()
        self.state, self.form = self.shared, self._shared_form
        self.shared.look({"draft": None})

    def _stop_draft(self) -> None:
        if self.state is not self.shared:
            self.state.stop()

    def _follow_main(self, draft: Draft) -> None:
        """The main analysis was edited in another view. Other data ends the draft."""
        setup = self.shared.setup
        if setup.files.keys() != draft.main.files.keys():
            self._end()
            return
        try:
            followed = Draft.of(setup, draft.changes)
        except sccs.InputError:  # an unfinished draft has no changes to carry over
            followed = Draft.of(setup, None)
        self._begin(replace(followed, replaces=draft.replaces, name=draft.name))

    def _draft_main(self, draft: Draft) -> Part:
        form, state, main = self.form, self.state, self.shared.fit
        beside, is_stale, failure = None, True, None
        if main and state.fit and not self.shared.is_stale:
            work = partial(Beside.of, {MAIN: main, _DRAFT: state.fit})
            task = self.slow("draft", (main, state.fit), "Comparing", work)
            beside, is_stale, failure = task.value, self.is_stale(task), self.failure(task)
        words = beside.changes if beside and not is_stale else ""
        usual_name = words[:1].upper() + words[1:] or "Variant"
        name = form.text(
            "draft.name",
            "Name of the variant",
            draft.name,
            placeholder=usual_name,
            do=lambda name: self.shared.look({"draft": replace(draft, name=name)}),
        )
        save = form.button(
            "draft.save", "Save the variant", do=partial(self._save, usual_name), style="primary"
        )
        bar = markup.group(
            "trial stack",
            markup.paragraph(
                "The controls now change this variant, not the main analysis.", "strong"
            ),
            markup.row(name, save, form.button("draft.discard", "Discard", do=self._end)),
            key="draft",
        )
        status = self.status() if state.problem or beside is None else None
        if beside is None:
            return markup.joined(bar, status, failure)
        change = f"The change: {beside.changes}." if beside.changes else "Nothing differs yet."
        return markup.joined(
            bar,
            status,
            failure,
            markup.stack(markup.paragraph(change), beside.findings(), stale=is_stale, key="beside"),
            self._forest("draft", beside.both, beside.table, is_stale),
        )

    def _save(self, usual_name: str) -> None:
        draft = self._draft
        assert draft
        self.shared.edit(lambda setup: draft.saved_in(setup, usual_name))
        self._end()


def _differences(variants: sccs.Variants) -> Part:
    """How each differs, with the warnings that the main analysis does not have."""
    main, lines = variants.fits[MAIN].results.warnings, []
    for name, fit in list(variants.fits.items())[1:]:
        words = variants.changes[name] or "the same as the main analysis"
        warnings = [warning for warning in fit.results.warnings if warning not in main]
        lines.append(markup.notes(f"{name}: {words}.", warnings))
    return markup.group("differences", *lines)


def _with_groups(table: results.Table) -> Part:
    """Without its notes, since the differences stand above it."""
    columns = [replace(c, heading="Group") if c.name == "group" else c for c in table.columns]
    return markup.result_table(replace(table, columns=columns, notes=()))


def _contrasted(fit: sccs.Fit, keys: Keys) -> Part:
    checked = sound(keys, fit)
    faults = [markup.paragraph(fault, "problem") for fault in checked.faults]
    table = results.contrasts_table(fit.results, checked.study.contrasts)
    return markup.joined(*faults, markup.result_table(table))
