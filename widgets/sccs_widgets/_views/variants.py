"""The study's variants beside its main analysis, and its contrasts."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sccs_workbench as sccs
from sccs_workbench.frontend import results

from .._editors.contrasts import Comparable, contrast_editor, effects_of
from .._editors.model import model_editor
from .._editors.selection import selection_editor
from .._editors.variants import variant_adder, variant_list
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._state.cache import Cache
from .._study.draft import draft_of
from .._study.setup import Setup
from .._study.studies import MAIN, Keys, main_keys, sound, with_main
from .._study.variants import Table, usual
from .._study.wording import SELECTION_FOLD, in_plain_words
from .base import View
from .beside import Beside

_DRAFT = "This variant"


class VariantsView(View):
    title = "Variants"
    example = "campaign"

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self._usual: Cache[dict[str, list[Table]]] = Cache()
        self._effects: Cache[list[Comparable]] = Cache()
        self._main: Cache[sccs.Fit] = Cache()  # kept to stand beside a variant that is opened

    def suits(self) -> bool:
        return bool({"variant", "contrast"} & self.state.setup.study.keys())

    def side(self) -> Part:
        form, fit, fitted = self.form, self.state.fit, self.state.fitted
        if draft_of(self.state.setup):
            cases = form.fold("select", SELECTION_FOLD, partial(selection_editor, form))
            return markup.joined(model_editor(form), cases)
        listed = variant_list(form)
        if fit is None or fitted is None or draft_of(fitted):
            return listed
        offers = self._usual.get(fit, lambda: usual(main_keys(fitted.study), fit.cases))
        return markup.joined(
            listed,
            None if self.state.problem else variant_adder(form, offers),
            contrast_editor(form, self._effects.get(fit, partial(effects_of, fit))),
        )

    def main(self) -> Part:
        state, fit = self.state, self.state.fit
        if fit is None or state.fitted is None:
            return self.status()
        if draft := draft_of(state.setup):
            return self._beside_main(fit, draft.whole)
        if draft_of(state.fitted):  # the main analysis is being fitted again
            return self.pending(state.fitting)
        self._main.keep(state.fitted, fit)
        study = with_main(state.setup.study, state.fitted.study)
        if not self.suits():
            reason = (
                "A variant is the same study with something changed: a subgroup, other windows, a "
                "correction. Add one on the left, to see whether the finding holds."
            )
            return markup.joined(self.status(), self.offer(reason))
        return markup.joined(
            # Beside variants, the finding would only repeat the main analysis's rows.
            self.fit_failure() if "variant" in study else self.status(),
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
        main = variants.fits[MAIN]
        facts = markup.notes(f"{MAIN}: {main.cases.description}.", main.results.warnings)
        caution = (
            "Variants share cases, so the overlap of their intervals tests nothing. To test "
            "whether subgroups differ, give the exposure an effect for each, and add a contrast."
        )
        return markup.joined(
            markup.stack(facts, *problems, stale=is_stale, key="problems"),
            self._forest("variants", variants, table, is_stale),
            markup.stack(
                markup.paragraph(caution, "quiet"),
                _differences(variants),
                self.form.fold(
                    "variants.table",
                    "The table",
                    lambda: markup.result_table(replace(table, notes=())),  # they stand above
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

    def _beside_main(self, fit: sccs.Fit, whole: Setup) -> Part:
        reader = self.state.reader

        def fit_main() -> sccs.Fit:
            model = sccs.Study.from_dict(main_keys(whole.study)).model
            return model.fit(reader.cases(whole), warn=False)

        def work() -> Beside:
            return Beside.of({MAIN: self._main.get(whole, fit_main), _DRAFT: fit})

        def draw(beside: Beside) -> Part:
            is_stale = self.is_stale(task)
            return markup.joined(
                self._forest("draft", beside.both, beside.table, is_stale),
                markup.stack(beside.new_warnings(), stale=is_stale, key="beside"),
            )

        task = self.slow("draft", (whole, fit), "Comparing", work, of=whole)
        hint = "Change it on the left, under Data, or in any other view."
        return markup.joined(
            self.fit_failure(), markup.paragraph(hint, "quiet"), self.outcome(task, draw)
        )


def _differences(variants: sccs.Variants) -> Part:
    """How each differs, with the warnings that the main analysis does not have."""
    main, lines = variants.fits[MAIN].results.warnings, []
    for name, fit in list(variants.fits.items())[1:]:
        words = variants.changes[name] or "the same as the main analysis"
        warnings = [warning for warning in fit.results.warnings if warning not in main]
        lines.append(markup.notes(f"{name}: {words}.", warnings))
    return markup.group("differences", *lines)


def _contrasted(fit: sccs.Fit, keys: Keys) -> Part:
    checked = sound(keys, fit)
    faults = [markup.paragraph(fault, "problem") for fault in checked.faults]
    table = results.contrasts_table(fit.results, checked.study.contrasts)
    return markup.joined(*faults, markup.result_table(table))
