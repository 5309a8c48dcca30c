"""Each assumption, with its verdict, its plot, and advice that can be tried."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import refusal

from .._editors.keys import key_control
from .._page import markup
from .._page.markup import Part
from .._state.analyses import Analyses
from .._state.tasks import Task
from .._study.draft import draft_of
from .._study.setup import Setup
from .._study.studies import Keys, main_keys, with_main
from .._study.variants import changed, difference, name_for, with_variants
from .._study.wording import in_plain_words
from .base import View
from .beside import Beside
from .controls import controls_section

# In the order in which they are shown.
_KINDS = {
    "concern": "problem",
    "inconclusive": "warning",
    "too little data": "warning",
    "fine": "good",
}
_ORDER = list(_KINDS)
_NOW, _TRIED = "Now", "With this advice"
_REST = 0.3  # seconds that the sliders rest before the checks are run


@dataclass(frozen=True, eq=False)
class _Checked:
    fit: sccs.Fit
    checks: sccs.Checks


@dataclass(frozen=True)
class _Trial:
    """A piece of advice that is being followed, without a change of the study yet."""

    fit: sccs.Fit
    check: str
    term: str | None
    words: str
    changes: Keys


class ChecksView(View):
    title = "Checks"
    example = "convulsions"

    def suits(self) -> bool:
        return not any("lagged" in table for table in self.state.setup.get(("exposure",), ()))

    def main(self) -> Part:
        return markup.joined(self._checks(), controls_section(self))

    def _checks(self) -> Part:
        fit = self.state.fit
        if not self.suits():
            return self.offer(
                "A fit with daily lags has no checks. Give the exposure of interest a curve or "
                "windows, and take the lags out."
            )
        if fit is None or fit.model.lagged:
            return self.status()
        task = self._checking("checks", "Checking", fit, _REST)
        return markup.joined(
            self.status(), self.outcome(task, partial(self._all_checks, self.is_stale(task)))
        )

    def _checking(self, name: str, label: str, fit: sccs.Fit, delay: float) -> Task[_Checked]:
        analyses, population = self.state.analyses, self.state.population(fit)
        return self.slow(
            name,
            (fit, population),
            label,
            lambda: _Checked(fit, analyses.checks(fit, population)),
            delay,
        )

    def _all_checks(self, is_stale: bool, checked: _Checked) -> Part:
        finding = markup.stack(markup.paragraph(checked.checks.finding, "strong"), stale=is_stale)
        rows = sorted(checked.checks.verdicts, key=_place)
        return markup.joined(
            finding,
            *(self._check(checked, row, is_stale) for row in rows),
        )

    def _population_box(self, fit: sccs.Fit) -> Part:
        place = ("report", "population")
        population, box = self.state.setup.get(place), key_control(self.form, place)
        if population and not self.state.population(fit):
            fewer = f"That cannot hold the {fit.cases.n_cases:,} cases, so it is not used."
            return markup.joined(box, markup.paragraph(fewer, "problem"))
        return box

    def _check(self, checked: _Checked, row: Any, is_stale: bool) -> Part:
        key, trial = f"check.{row.check}.{row.term}", self.state.screen.get("trial")
        if trial and (trial.fit, trial.check, trial.term) != (checked.fit, row.check, row.term):
            trial = None
        labels = {term.name: term.shown_name for term in checked.fit.model.terms}
        about = f" ({labels.get(row.term, row.term)})" if row.term else ""
        verdict = f"{row.assumption}{about}: {row.verdict}"
        words = markup.stack(
            markup.paragraph(verdict, f"strong {_KINDS[row.verdict]}"),
            markup.paragraph(row.evidence),
            *self._advice(key, checked, row, trial, is_stale),
            self._population_box(checked.fit) if row.check == "rare outcome" else None,
            stale=is_stale,
        )
        figures = self._figures(checked, row, is_stale)
        tried = self._trial(trial) if trial and not is_stale else None
        return markup.section(key, "", markup.row(words, *figures), tried)

    def _advice(
        self, key: str, checked: _Checked, row: Any, tried: _Trial | None, is_stale: bool
    ) -> list[Part]:
        if row.verdict == "fine":
            return []
        parts: list[Part] = []
        for number, remedy in enumerate(row.advice):
            words, changes = in_plain_words(remedy.words), remedy.changes(checked.fit.model)
            if remedy.words.code == "give the population":
                return []  # its box follows
            if number == 0 and row.verdict != "concern":
                parts.append(markup.paragraph("If in doubt:", "quiet"))
            if changes is None:  # it takes other data, or the user's own judgement
                parts.append(markup.group("advice", markup.paragraph(words)))
                continue
            trial = _Trial(checked.fit, row.check, row.term, words, changes)
            button = self.form.button(
                f"{key}.{number}",
                f"Try it: {words}",
                face="Try it",
                do=partial(self.state.look, {"trial": trial}),
                style="primary" if row.verdict == "concern" else "",
                disabled=is_stale or trial == tried,
            )
            parts.append(markup.group("advice", markup.paragraph(words), button))
        return parts

    def _figures(self, checked: _Checked, row: Any, is_stale: bool) -> list[Part]:
        fit, plots = checked.fit, sccs.plots
        name = f"check-{row.check}-{row.term}" if row.term else f"check-{row.check}"
        chart = partial(self.chart, height=215, width=400, stale=is_stale)
        figures: list[Part] = []
        if row.counts is not None:
            figures.append(chart(name, plots.check, checked.checks, row.check, row.term))
        elif row.check == "alignment":
            figures.append(chart(name, plots.timeline, fit.cases, most=40))
        elif row.check in ("basis", "risk period") and row.term in [
            t.name for t in fit.model.terms
        ]:
            figures.append(
                chart(name, plots.curve, fit, row.term, fit.levels(row.term)[0], height=280)
            )
        is_weighted = fit.model.correction == "event-dependent-observation"
        if row.check == "observation" and row.verdict != "fine" and is_weighted:
            figures.append(chart("survival", plots.survival, fit))
        return figures

    def _trial(self, trial: _Trial) -> Part:
        form, state = self.form, self.state
        work = partial(_tried, state.analyses, main_keys(state.setup.study), trial)
        task = self.slow("trial", trial, "Fitting with this advice", work)
        discard = form.button("trial.discard", "Discard", do=partial(state.look, {"trial": None}))
        if not task.is_current or task.value is None:
            return markup.group("trial stack", self.pending(task), markup.row(discard))
        beside = task.value
        keep = form.button(
            "trial.keep", "Keep it", do=partial(self._settle, _kept, trial), style="primary"
        )
        add = partial(self._settle, partial(_added, beside.changes), trial)
        as_variant = None
        if draft_of(state.setup) is None:  # a variant has no variants
            as_variant = form.button("trial.variant", "Add it as a variant", do=add)
        return markup.group(
            "trial stack",
            markup.paragraph(trial.words, "strong"),
            beside.estimates(),
            beside.new_warnings(),
            self._verdict_after(trial, beside.new),
            markup.row(keep, as_variant, discard),
        )

    def _verdict_after(self, trial: _Trial, fit: sccs.Fit) -> Part:
        task = self._checking("after", "Checking again", fit, 0.05)
        if not task.is_current or task.value is None:
            return self.pending(task)
        for row in task.value.checks.verdicts:
            if (row.check, row.term) == (trial.check, trial.term):
                words = f"With this advice: {row.verdict}. {in_plain_words(row.evidence)}"
                return markup.paragraph(words, _KINDS[row.verdict])
        return None

    def _settle(self, change: Any, trial: _Trial) -> None:
        self.state.edit(partial(change, trial.changes))
        self.state.look({"trial": None})


def _place(row: Any) -> float:
    """The gravest come first. The population's box stays where it is once it has been filled in."""
    place = _ORDER.index(row.verdict)
    is_settled = row.check == "rare outcome" and row.verdict in ("too little data", "fine")
    return _ORDER.index("fine") - 0.5 if is_settled else place


def _tried(analyses: Analyses, main: Keys, trial: _Trial) -> Beside:
    table = difference(main, changed(main, trial.changes))
    outcome, _ = analyses.variant(trial.fit, main, {"name": _TRIED, **table})
    if not isinstance(outcome, sccs.Fit):
        raise refusal("advice not fitted", "It cannot be fitted. {cause}", cause=outcome)
    return Beside.of({_NOW: trial.fit, _TRIED: outcome})


def _kept(changes: Keys, setup: Setup) -> Setup:
    return replace(setup, study=with_main(setup.study, changed(main_keys(setup.study), changes)))


def _added(words: str, changes: Keys, setup: Setup) -> Setup:
    main = main_keys(setup.study)
    table = {"name": name_for(words), "group": "Advice of the checks"}
    return with_variants(setup, table | difference(main, changed(main, changes)))
