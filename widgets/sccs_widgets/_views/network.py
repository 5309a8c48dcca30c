"""The sites of a network: their share files, the forest plot and the pooled curve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import sccs_workbench as sccs
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import Notice
from sccs_workbench.frontend.results import Document, formatting

from .._editors.keys import setting_control
from .._page import markup
from .._page.form import Form
from .._page.markup import Part
from .._study.spelling import RANGE
from .._study.wording import DASHBOARD, in_plain_words, worded
from .base import DRAWING, View
from .picking import DayBox, stated_text

Files = Mapping[str, Any]  # by its name: a share or a table, as `pool` takes it

_EXAMPLE_SITES = ("North", "South", "East", "West", "Island")
_DOWNLOADS = {"network.html": "Report", "network.xlsx": "Workbook"}


@dataclass(frozen=True, eq=False)
class _Shown:
    pooled: sccs.Pooled
    document: Document


class NetworkView(View):
    title = "Network"
    shows_early, is_of_study = True, False

    def __init__(self, form: Form, download: Callable[[str, bytes], None]) -> None:
        super().__init__(form, download)
        self._box = DayBox(self._dragged)
        self._refused: dict[str, Notice] = {}  # by the name of the file

    @property
    def _whole(self) -> sccs.Pooled | None:
        """Of all the files that were taken."""
        return self.state.screen.get("network", ({}, None))[1]

    @property
    def _files(self) -> Files:
        return self.state.screen.get("network", ({}, None))[0]

    @property
    def _without(self) -> tuple[str, ...]:
        sites = self._whole.sites if self._whole else ()
        return tuple(site for site in sites if site in self.state.screen.get("network.without", ()))

    def side(self) -> Part:
        form, drop = self.form, None
        if self.state.may_upload:
            drop = form.drop(
                "shares",
                "Drop share files here, or click to choose",
                help="Or one table of published estimates. They are kept in memory only.",
                do=lambda dropped: self._take(*dropped),
            )
        refusals = [self._refusal(name) for name in self._refused]
        whole = self._whole
        if whole is None:
            return markup.section("sites", "Sites", drop, *refusals)
        clear = form.button("network.clear", "Remove all", style="plain", do=lambda: self._keep({}))
        boxes = [self._site(whole, site) for site in whole.sites]
        return markup.joined(
            markup.section("sites", "Sites", drop, *refusals, *boxes, markup.row(clear)),
            self._downloads(),
        )

    def main(self) -> Part:
        whole, without = self._whole, self._without
        if whole is None:
            return self._offer()
        if len(without) == len(whole.sites):
            return markup.paragraph("Tick at least one site.", "problem")
        task = self.slow(
            "pool", (whole, without), "Pooling", partial(_pooled, whole, without), 0, whole
        )
        return self.outcome(task, partial(self._result, not task.is_current))

    def _offer(self) -> Part:
        why = (
            "Sites that fit one study file can be pooled without any row leaving them. Each makes "
            "its share file under Take away. Drop those files here."
        )
        example = self.form.button(
            "network.example", "Open the five-site example", do=self._open_example, style="primary"
        )
        note = markup.paragraph("The example is synthetic.", "quiet")
        return markup.group("offer", markup.stack(markup.paragraph(why), markup.row(example), note))

    def _site(self, whole: sccs.Pooled, site: str) -> Part:
        def tick(is_on: bool) -> None:
            others = [other for other in self._without if other != site]
            self.state.look({"network.without": others if is_on else [*others, site]})

        box = self.form.check(f"site.{site}", site, site not in self._without, do=tick)
        doubts = formatting.listing([f'"{words}"' for words in whole.concerns.get(site, ())])
        return markup.joined(box, markup.paragraph(doubts and f"In doubt: {doubts}.", "warning"))

    def _refusal(self, name: str) -> Part:
        dismiss = self.form.button(
            f"dismiss.{name}", "Dismiss", style="plain", do=lambda: self._refused.pop(name)
        )
        text = f"{name} is not taken. {in_plain_words(self._refused[name])}"
        return markup.stack(markup.paragraph(text, "problem"), markup.row(dismiss))

    def _downloads(self) -> Part:
        mask = setting_control(
            self.form,
            "network.mask",
            setting := schema.sections()["report"]["mask_below"],
            self.state.screen.get("network.mask"),
            do=lambda below: self.state.look({"network.mask": setting.checked(below)}),
        )
        buttons = [
            self.form.button(f"download.{name}", label, do=partial(self._make, name))
            for name, label in _DOWNLOADS.items()
        ]
        return markup.section("network.files", "Take away", mask, markup.row(*buttons))

    def _result(self, is_stale: bool, shown: _Shown) -> Part:
        pooled, document = shown.pooled, shown.document
        finding = markup.stack(
            markup.paragraph(" ".join(document.lead), "finding"),
            markup.notes(" ".join(document.facts), document.warnings),
        )
        subject, choice = self._effect(pooled)
        return markup.joined(
            markup.stack(markup.group("tex2jax_ignore mathjax_ignore", finding), stale=is_stale),
            self._of_effect(pooled, subject, choice, is_stale) if subject else None,
            self.form.fold("network", "The numbers", lambda: markup.document(document)),
        )

    def _effect(self, pooled: sccs.Pooled) -> tuple[Any, Part]:
        """The subject in view, and the control that chooses it."""
        network = pooled.network
        subjects = [one.subject for one in network.estimates() if not one.subject.is_contrast]
        subjects.sort(key=lambda subject: not subject.is_quoted)
        by_name = {subject.phrase(network.unit): subject for subject in subjects}
        name = self.state.screen.get("network.effect")
        name = name if name in by_name else next(iter(by_name), None)
        if name is None or len(by_name) == 1:
            return by_name.get(name or ""), None
        return by_name[name], self.form.select(
            "network.effect",
            "Effect in view",
            name,
            {name: name for name in by_name},
            quiet=True,
            do=lambda name: self.state.look({"network.effect": name, "network.days": None}),
        )

    def _of_effect(self, pooled: sccs.Pooled, subject: Any, choice: Part, is_stale: bool) -> Part:
        network, effect = pooled.network, (pooled, subject.term, subject.level)
        curves = [c.subject for c in network.curves() if c.subject.key[:2] == subject.key[:2]]
        days, chart = subject.window, partial(self.chart, stale=is_stale)
        curve = picker = None
        if curves:
            curve = chart("pooled", sccs.plots.pooled_curve, *effect, equip=self._box.equip)
            picked, picker = self._picker(pooled, subject)
            days = picked or days
            self._box.outline(picked, network.day)
        forest = chart("sites", sccs.plots.sites, *effect, days=days, width=520)
        return markup.joined(choice, markup.row(curve, forest), picker)

    def _picker(self, pooled: sccs.Pooled, subject: Any) -> tuple[Any, Part]:
        """The days that were picked, if they can be pooled, and what is said of them."""
        days, unit = self.state.screen.get("network.days"), pooled.network.unit
        box = self.form.text(
            "network.days",
            worded("{Units} to pool", unit),
            days,
            RANGE,
            quiet=True,
            style="short",
            do=lambda days: self.state.look({"network.days": days and tuple(days)}),
        )
        if days is None:
            hint = worded("Type some {units}, or drag across the curve, to pool those.", unit)
            return None, markup.row(box, markup.paragraph(hint, "quiet"))
        try:
            estimate = stated_text(pooled, subject.term, days, subject.level)
        except sccs.InputError as error:
            return None, markup.row(box, markup.paragraph(error, "warning"))
        sentence = (
            f"{unit.capitalize()} {RANGE.show(days)}: common relative incidence {estimate}. "
            "A window picked by eye tends to overstate the risk."
        )
        return days, markup.row(box, markup.paragraph(sentence))

    def _dragged(self, first: float, last: float) -> None:
        if self._whole is not None:
            subject, _ = self._effect(self._whole)
            curve = self._whole.network.curve(subject.term, subject.level)
            self.state.look({"network.days": curve.nearest_days(first, last)})

    def _take(self, name: str, content: bytes) -> None:
        """A file of the same name is replaced, and a table of estimates stands alone."""
        self._refused.pop(name, None)
        shares = {known: file for known, file in self._files.items() if _is_share(known)}
        try:
            if _is_share(name):
                sccs.pool([content])  # its own faults first
                self._keep({**shares, name: content})
            else:
                self._keep({name: sccs.read_table(content)})
        except sccs.InputError as error:
            self._refused[name] = error.notice

    def _keep(self, files: Files) -> None:
        whole = sccs.pool(list(files.values())) if files else None
        self.state.look({"network": (files, whole), "network.days": None})

    def _open_example(self) -> None:
        failed = partial(self._failed, "The example")
        self.state.jobs.run("network", "Fitting five sites", _example, self._keep, failed)

    def _make(self, name: str) -> None:
        assert self._whole is not None
        pooled = self._whole.without(*self._without)
        below = self.state.screen.get("network.mask") or 0

        def work() -> bytes:
            if name.endswith(".xlsx"):
                return sccs.export.workbook(pooled, mask_below=below)
            with DRAWING:
                return sccs.export.report(pooled, mask_below=below).encode()

        label, done = f"Making the {_DOWNLOADS[name].lower()}", partial(self.download, name)
        self.state.jobs.run(name, label, work, done, partial(self._failed, name))

    def _failed(self, name: str, problem: Notice) -> None:
        self._refused[name] = problem
        self.state.on_change()


def _is_share(name: str) -> bool:
    return name.casefold().endswith(".json")


def _pooled(whole: sccs.Pooled, without: tuple[str, ...]) -> _Shown:
    pooled = whole.without(*without)
    for curve in pooled.network.curves():
        for evidence in curve.evidence.values():
            _ = evidence.smoothed.ri
    return _Shown(pooled, pooled.presentation().document(DASHBOARD))


def _example() -> Files:
    study, files = sccs.example("network"), {}
    for site in _EXAMPLE_SITES:
        fit = study.fit(study.folder / f"synthetic-network-{site.lower()}.csv", warn=False)
        files[f"{site}.json"] = sccs.export.share(fit, site=site, study=study)
    return files
