"""The study's variants beside its main analysis, and its contrasts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import sccs_workbench as sccs

from .._editors.contrasts import Effect, contrast_editor, effects_of
from .._editors.model import model_editor
from .._editors.selection import selection_editor
from .._editors.variants import variant_adder, variant_list
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.state import StudyState
from .._state.variant_fits import Fitted, VariantFits, contrasts
from .._study.draft import Draft
from .._study.opening import Opening
from .._study.studies import MAIN, main_keys, with_main
from .._study.variants import Table, usual
from .base import View
from .beside import Beside
from .tables import RI, count, effect_cells, estimate, p_value, shown, text

_DRAFT = "This variant"


class VariantsView(View):
    """While a variant is being changed, `state` and `form` are that variant's own."""

    title = "Variants"
    example = "campaign"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self.shared, self._shared_form = form.state, form
        self._fits: VariantFits | None = None
        self._usual: dict[str, list[Table]] = {}
        self._effects: list[Effect] = []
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
        is_ready = self.state.fit is not None and not self.state.problem
        return markup.joined(
            variant_list(self.form, self._change),
            variant_adder(self.form, self._usual, self._change) if is_ready else None,
            contrast_editor(self.form, self._effects) if self.state.fit else None,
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
        if self._fits is None or self._fits.fit is not fit:
            self._fits, self._effects = VariantFits(fit), effects_of(fit)
            self._usual = usual(main_keys(study), fit.cases)
        if not self.suits():
            reason = (
                "A variant is the same study with something changed: a subgroup, other windows, a "
                "correction. Add one on the left, to see whether the finding holds."
            )
            return markup.joined(self.status(), self.offer(reason))
        return markup.joined(
            self.status(), self._variants(self._fits, study), self._contrasts(fit, study)
        )

    def _variants(self, fits: VariantFits, study: Table) -> Part:
        if "variant" not in study:
            return None
        key = fits, study["variant"]
        found = self.slow("variants", key, "Fitting the variants", partial(fits.of, study))
        fitted, is_stale = found.value, not found.is_current or self.state.is_stale
        if fitted is None:
            return self.failure("variants") or markup.paragraph(
                "Fitting the variants\u2026", "quiet"
            )
        problems = [
            markup.paragraph(f'"{name}" cannot be fitted. {problem}', "problem")
            for name, problem in fitted.problems.items()
        ]
        caution = (
            "Variants share cases, so the overlap of their intervals tests nothing. To test "
            "whether subgroups differ, give the exposure an effect for each, and add a contrast."
        )
        return markup.joined(
            self.failure("variants"),
            markup.stack(*problems, stale=is_stale, key="problems"),
            self._forest("variants", fitted.variants, len(fitted.table), is_stale),
            markup.stack(
                markup.paragraph(caution, "quiet"),
                _differences(fitted.variants),
                self.form.fold("variants.table", "The table", partial(_table, fitted)),
                stale=is_stale,
                key="variants",
            ),
        )

    def _forest(self, name: str, variants: sccs.Variants, rows: int, is_stale: bool) -> Part:
        return self.chart(name, sccs.plots.forest, variants, stale=is_stale) if rows else None

    def _contrasts(self, fit: sccs.Fit, study: Table) -> Part:
        if "contrast" not in study:
            return None
        key = fit, study["contrast"]
        found = self.slow("contrasts", key, "Contrasting", partial(contrasts, study, fit))
        problems, rows = [], []
        for name, row in found.value or ():
            if isinstance(row, str):
                problems.append(markup.paragraph(f'"{name}" has no result. {row}', "problem"))
            else:
                rows.append(_contrast_cells(name, row))
        results = markup.stack(
            *problems, shown(rows), stale=not found.is_current or self.state.is_stale
        )
        title, failure = "Contrasts, in the main analysis", self.failure("contrasts")
        if not results and not failure:
            results = markup.paragraph("Contrasting\u2026", "quiet")
        return markup.section("contrasted", title, failure, results)

    @property
    def _draft(self) -> Draft | None:
        return self.shared.screen.get("draft")

    def _change(self, n: int | None = None) -> None:
        setup = self.shared.setup
        if self.shared.is_stale:
            raise sccs.InputError("The main analysis has no fit yet.")
        self._begin(Draft.of(setup, None if n is None else setup.get(("variant", n))))

    def _begin(self, draft: Draft) -> None:
        known = self.shared.reader.known(draft.setup)
        state = StudyState(Opening(draft.setup, known), self.shared.jobs, key="variant")

        def on_change() -> None:
            if self.state is state and self._draft:
                self.shared.look({"draft": replace(self._draft, setup=state.setup)})

        state.on_change = on_change
        self.state, self.form = state, Form(state)
        self.shared.look({"draft": draft})

    def _end(self) -> None:
        self.shared.jobs.drop("variant")
        self.state, self.form = self.shared, self._shared_form
        self.shared.look({"draft": None})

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
        beside, is_stale = None, True
        if main and state.fit and not self.shared.is_stale:
            work = partial(Beside.of, {MAIN: main, _DRAFT: state.fit})
            found = self.slow("draft", (main, state.fit), "Comparing", work)
            beside, is_stale = found.value, not found.is_current or state.is_stale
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
            return markup.joined(bar, status, self.failure("draft"))
        change = f"The change: {beside.changes}." if beside.changes else "Nothing differs yet."
        return markup.joined(
            bar,
            status,
            self.failure("draft"),
            markup.stack(markup.paragraph(change), beside.findings(), stale=is_stale, key="beside"),
            self._forest("draft", beside.both, len(beside.table), is_stale),
        )

    def _save(self, usual_name: str) -> None:
        draft = self._draft
        assert draft
        self.shared.edit(lambda setup: draft.saved_in(setup, usual_name))
        self._end()


def _differences(variants: sccs.Variants) -> Part:
    """How each differs, with the warnings that the main analysis does not have."""
    main, lines = variants.warnings[MAIN], []
    for name, fit in list(variants.fits.items())[1:]:
        words = variants.changes[name] or "the same as the main analysis"
        warnings = [own for own in fit.warnings if own not in main]
        lines.append(markup.notes(f"{name}: {words}.", warnings))
    return markup.group("differences", *lines)


def _table(fitted: Fitted) -> Part:
    rows = [
        {"Group": text(row.group), "Analysis": row.variant}
        | effect_cells(row, fitted.variants.fits[row.variant])
        | {"Events": count(row.events), "Cases": count(row.cases), RI: estimate(row)}
        | {"p": p_value(row.p_value), "Note": text(row.note)}
        for row in fitted.table.itertuples()
    ]
    return shown(rows, "Group", "Analysis", "Effect of")


def _contrast_cells(name: str, row: Any) -> dict[str, str]:
    return {
        "Name": name,
        "Effect": row.effect,
        "Divided by": row.versus,
        "Ratio (95% CI)": estimate(row),
        "p": p_value(row.p_value),
        "Note": text(row.note),
    }
